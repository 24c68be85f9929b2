"""Defines the catalogue CSV, which writes records of any profile as rows that load back as the same JSON values.

A value is written plainly if that reads back the same, and otherwise as `json:` and its JSON. Nothing is guessed.
"""

import json
import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import zip_longest
from typing import Any

from openindex_ld.crosswalks.values import typed
from openindex_ld.findings import FieldPath, quoted
from openindex_ld.limits import Limits
from openindex_ld.profiles import spelling
from openindex_ld.profiles.identity import id_from_content
from openindex_ld.profiles.profile import Profile
from openindex_ld.readers.delimited import Row
from openindex_ld.readers.records import RawRecord, read_records
from openindex_ld.readers.streams import stream_of
from openindex_ld.shapes.model import Field
from openindex_ld.text import guarded, tidy, unguarded

PROFILE, OTHER, MADE_ID = "_profile", "_other", "_id"
ENVELOPE = {"_uri": "uri", "_cid": "cid"}

_JSON, _BETWEEN = "json:", " | "
_MOST_PARTS, _MOST_LINES = 8, 50
_PLAIN_KEY = re.compile(r"[^\W\d_][\w. -]*\w|[^\W\d_]|\$type")


def cells_of(profile: Profile, record: dict[str, Any], envelope: dict[str, str]) -> dict[str, str]:
    """A record's cells, by heading. Keys that the profile does not know share the column `_other`."""
    cells, other = {PROFILE: profile.name}, {}
    for key, value in record.items():
        leaves = list(_leaves(value, (key,)))
        if all(_field_at(profile, path) for path, _ in leaves):
            cells |= {_heading(path): _cell(leaf, _field_at(profile, path)) for path, leaf in leaves}
        elif _field_at(profile, (key,)):
            cells[key] = _as_json(value)
        else:
            other[key] = value
    if made := _made_id(profile, record, envelope):
        cells[MADE_ID] = made
    cells |= {OTHER: _as_json(other)} if other else {}
    return cells | {heading: _cell(envelope[key], None) for heading, key in ENVELOPE.items() if key in envelope}


def cells_by_heading(header: list[str], row: Row) -> dict[str, str]:
    """A row's filled cells, by heading. Raises ValueError."""
    pairs = [pair for pair in zip_longest(header, row.cells, fillvalue="") if pair[1]]
    if row.fault or row.damage or "" in (cells := dict(pairs)):
        raise ValueError(row.fault or row.damage or "a cell has no heading. Quote each cell that holds the separator.")
    if len(cells) < len(pairs):
        raise ValueError("two columns have one heading. Keep one.")
    return cells


def record_of(profile: Profile, cells: dict[str, str], line: int, limits: Limits) -> RawRecord:
    """Reads a record back from its cells. Raises ValueError for a cell that cannot be read."""
    tree: dict[Any, Any] = {}
    for heading, cell in cells.items():
        if heading in (PROFILE, MADE_ID) or heading in ENVELOPE or not cell:
            continue
        path = tuple(
            int(step) if at and re.fullmatch("[0-9]{1,4}", step) else step for at, step in enumerate(heading.split("/"))
        )
        value = _value(cell, _field_at(profile, path), limits)
        for each, leaf in (
            (((key,), leaf) for key, leaf in value.items())
            if heading == OTHER and type(value) is dict
            else ((path, value),)
        ):
            _put(tree, each, leaf, heading)
    record = _with_lists(tree)
    envelope = {
        key: str(_value(cells[heading], None, limits)) for heading, key in ENVELOPE.items() if cells.get(heading)
    }
    # An id that came from the content must outlast an edit.
    if MADE_ID in cells and _made_id(profile, record, envelope) not in (None, cells[MADE_ID]):
        record[profile.manifest.id[0]] = cells[MADE_ID]
    return RawRecord(line, json.dumps(record, ensure_ascii=False), record, envelope if "uri" in envelope else {})


def _made_id(profile: Profile, record: dict[str, Any], envelope: dict[str, str]) -> str | None:
    manifest = profile.manifest
    if not manifest.id_from_content or (not manifest.explicit and envelope):
        return None
    has_id = any(key in manifest.id for key, _, _ in spelling.members(record, (), manifest.aliases, manifest))
    return None if has_id else id_from_content(manifest.id_from_content, record)


class _Branch(dict[Any, Any]):
    """An object that was built from column headings, not from a cell's own JSON."""


def _put(tree: dict[Any, Any], path: FieldPath, value: Any, heading: str) -> None:
    for step in path[:-1]:
        tree = tree.setdefault(step, _Branch())
        if type(tree) is not _Branch:
            break
    else:
        if path[-1] not in tree:
            tree[path[-1]] = value
            return
    raise ValueError(f"{quoted(heading)} and another column both give {path[0]}. Empty one of them.")


def _with_lists(tree: dict[Any, Any]) -> Any:
    inner = {key: _with_lists(value) if type(value) is _Branch else value for key, value in tree.items()}
    if inner and all(type(key) is int for key in inner):
        return [inner[key] for key in sorted(inner)]
    return {str(key): value for key, value in inner.items()}


def _leaves(value: Any, path: FieldPath) -> Iterator[tuple[FieldPath, Any]]:
    if type(value) is dict and value and len(path) < 4:
        for key, inner in value.items():
            yield from _leaves(inner, (*path, key))
    elif type(value) is list and 0 < len(value) <= _MOST_PARTS and all(type(item) is dict and item for item in value):
        for number, item in enumerate(value, 1):
            yield from _leaves(item, (*path, number))
    else:
        yield path, value


def _heading(path: FieldPath) -> str:
    return "/".join(map(str, path))


@lru_cache(maxsize=4096)
def _field_at(profile: Profile, path: FieldPath) -> Field | None:
    manifest, keys = profile.manifest, [step for step in path if isinstance(step, str)]
    if not all(map(_PLAIN_KEY.fullmatch, keys)):
        return None
    if keys[0] in manifest.flatten and len(keys) > 1:
        keys[:2] = [f"{keys[0]}.{keys[1]}"]
    elif len(keys) > 1 and any(field.nest == keys[0] for field in profile.root.fields.values()):
        keys = keys[1:]
    fields, aliases, field = profile.root.fields, manifest.aliases, None
    for key in keys:
        if (field := fields.get(aliases.get(key, key))) is None:
            is_top = len(keys) == 1 and (key in profile.context.terms or key in manifest.flatten)
            return Field(key=key, predicate="") if is_top else None
        shape = profile.definition.shapes.get(field.part or "")
        fields, aliases = shape.fields if shape else {}, manifest.parts.get(field.key, {}).get("aliases", {})
    return field


def _cell(value: Any, field: Field | None) -> str:
    items = value if type(value) is list else [value]
    text = _BETWEEN.join(item if type(item) is str else json.dumps(item) for item in items)
    cell = guarded(text)
    is_plain = text and tidy(text) == text and not text.startswith(_JSON) and text.count("\n") < _MOST_LINES
    return cell if is_plain and json.dumps(_plain(cell, field)) == json.dumps(value) else _as_json(value)


def _as_json(value: Any) -> str:
    text = json.dumps(value, ensure_ascii=False)
    return _JSON + (text if tidy(text) == text else json.dumps(value))


def _value(cell: str, field: Field | None, limits: Limits) -> Any:
    if not cell.startswith(_JSON):
        return _plain(cell, field)
    found = list(read_records(stream_of(f'{{"cell": {cell.removeprefix(_JSON)}}}'.encode()), limits, line_based=True))
    if len(found) != 1 or not isinstance(found[0], RawRecord) or found[0].problems or len(found[0].value) != 1:
        raise ValueError(f"{quoted(cell)} is not one JSON value after {_JSON} Mend it, or write plain text.")
    return found[0].value["cell"]


def _plain(cell: str, field: Field | None) -> Any:
    text = unguarded(cell)
    if field is None:
        return text
    return (
        [typed(item.strip(), field) for item in text.split("|") if item.strip()] if field.lists else typed(text, field)
    )
