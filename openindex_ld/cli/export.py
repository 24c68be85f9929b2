"""The `export` command."""

import shlex
import sys
from typing import Annotated

from typer import Option

from openindex_ld.cli import options
from openindex_ld.cli.terminal import tell

_BY_ENDING = {".csv": "csv", ".ris": "ris", ".ttl": "turtle", ".jsonld": "jsonld", ".json": "jsonld"}


def export(
    store: options.Store = options.DEFAULT_STORE,
    format_name: Annotated[
        str,
        Option(
            "--format",
            metavar="FORMAT",
            help="records (a folder), nquads, turtle, jsonld, csv, ris, solr, typesense, typesense-schema or formeta.",
        ),
    ] = "nquads",
    output: options.Output = None,
    profile: Annotated[
        list[str] | None, Option(metavar="NAME", help="Only records of this profile. Repeat it for more.")
    ] = None,
    grade: Annotated[
        list[str] | None, Option(metavar="A|B|C", help="Only records of this grade. Repeat it for more.")
    ] = None,
) -> None:
    """Write the records, or their graph."""
    from openindex_ld.index import Index

    profiles, grades = (
        [each.strip() for text in given or () for each in text.split(",")] for given in (profile, grade)
    )
    with Index(store) as index:
        index.export(output or sys.stdout.buffer, format=format_name, profile=profiles, grade=grades)
        if format_name == "nquads" and output and (meant := _BY_ENDING.get(output.suffix.lower())):
            tell(f"Warning: {output} holds N-Quads, whatever its name. You may want --format {meant}.")
        if format_name == "records":
            with index.store.snapshot() as tables:
                has_invalid = any(counts["C"] for counts in tables.revisions.grades().values())
            tell(f"To load it: openindex-ld load {shlex.quote(str(output))}{' --keep-invalid' * has_invalid}")
