"""The `shapes` command."""

import json
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from openindex_ld.cli import options
from openindex_ld.cli.terminal import tell
from openindex_ld.errors import OpenIndexError


def shapes(
    source: Annotated[Path, Argument(metavar="SOURCE", help="A DCTAP table, a lexicon, or the folder of a profile.")],
    format_name: Annotated[
        str, Option("--format", metavar="FORMAT", help="turtle (SHACL), json-schema or typescript.")
    ] = "turtle",
    prefixes: options.Prefixes = None,
    context: options.ContextFile = None,
) -> None:
    """Turn a TAP table or a lexicon into SHACL, JSON Schema or TypeScript."""
    from openindex_ld.profiles.folders import read_folder
    from openindex_ld.profiles.generated_files import json_schema_of
    from openindex_ld.profiles.own_shapes import OwnShapes
    from openindex_ld.shapes.shacl_writer import write_shacl
    from openindex_ld.shapes.typescript import write_typescript

    if format_name not in ("turtle", "json-schema", "typescript"):
        raise OpenIndexError(f"There is no format {format_name!r}. Use turtle, json-schema or typescript.")
    own = read_folder(source) if source.is_dir() else OwnShapes(source, prefixes, context)
    if format_name == "turtle":
        text = write_shacl(own.definition)
    else:
        text = own.json_schema() if isinstance(own, OwnShapes) else json_schema_of(own, own.definition)
        text = write_typescript(json.loads(text), own.definition) if format_name == "typescript" else text
    for note in own.definition.notes:
        tell(f"Note: {note}")
    sys.stdout.buffer.write(text.encode())
