"""Reads the `--map` file, in which a user says which column fills which field."""

from pathlib import Path
from typing import Any, NamedTuple

from openindex_ld.errors import DefinitionError
from openindex_ld.readers import tables
from openindex_ld.shapes.source_files import failures_explained, is_json, parse_json, read_text, read_toml
from openindex_ld.text import name_key


class MapFile(NamedTuple):
    name: str
    content: dict[str, Any]


def read_map(path: Path) -> MapFile:
    """Reads TOML or JSON, or a table whose rows are a heading and a field."""
    if path.suffix.lower() in tables.SUFFIXES:
        with failures_explained(path):
            table, rows, _ = tables.read_small_table(path, lambda cells: len(cells) > 1)
        pairs = [[*cells, ""] for cells in (table.header, *(row.cells for row in rows))] if table else []
        has_header = bool(pairs) and name_key(pairs[0][1]) in ("field", "to", "target", "key", "zinecore2")
        content: Any = {"columns": {cells[0]: cells[1] for cells in pairs[has_header:]}}
    else:
        content = parse_json(path, read_text(path)[0]) if is_json(path) else read_toml(path)
    if not isinstance(content, dict):
        raise DefinitionError(f'{path}: a map is one object, such as {{"Zine name": "title"}}.')
    return MapFile(str(path), content)
