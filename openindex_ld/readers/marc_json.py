"""Reads MARC from JSON: MARC-in-JSON, with its list of `fields`, or MARCXML's `controlfield` and `datafield`."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from openindex_ld.findings import quoted
from openindex_ld.limits import Limits
from openindex_ld.readers import marc_records
from openindex_ld.readers.decoding import NOT_DECODED, Decoder
from openindex_ld.readers.json_stream import Notice, Unreadable, Value, read_values
from openindex_ld.readers.marc_records import Field, MarcRecord, control_field, data_field
from openindex_ld.readers.streams import Stream, stream_of

SUFFIXES = {".mij", ".marcjson"}

_TELLING = re.compile(r'"(?:subfields?|controlfields?|leader)"\s*:', re.IGNORECASE)
_START = re.compile(
    r'[\s\[]*\{\s*(?:"(?:collection|records?)"\s*:[\s\[]*\{\s*|"[^"]*"\s*:\s*"[^"]*"\s*,\s*)*+'
    r'"(?:fields|controlfield|datafield)"\s*:\s*\[\s*\{\s*"(?:[0-9]{3}|@?tag|@?ind[12]?)"'
)
_TAG = re.compile(r"[0-9A-Za-z]{3}")
_LISTS = ("controlfield", "controlfields", "datafield", "datafields", "fields")
_WRAPPERS = ("collection", "records", "record")
_TEXT_KEYS = ("data", "value", "#text", "content", "text", "$", "_")
"""Each converter from XML has its own."""


class _MalformedError(ValueError):
    pass


def is_marc_json(text: str) -> bool:
    """Detects MARC by the first value that parses, or by how the text begins if it holds no whole one."""
    if not _TELLING.search(text):
        return False
    values = read_values(stream_of(text.encode()), Limits(), False, Decoder(), None)
    first = next((each for each in islice(values, 3) if isinstance(each, Value)), None)
    return bool(_START.match(text)) or (first is not None and any(map(_is_marc, _unwrapped(first.value)[:1])))


def read_marc_json(stream: Stream, decoder: Decoder, limits: Limits) -> Iterator[MarcRecord | Notice | Unreadable]:
    for item in read_values(stream, limits, False, decoder, None):
        if not isinstance(item, Value):
            yield item
            continue
        for value in _unwrapped(item.value):
            try:
                record = _record(item.line, value)
            except _MalformedError as error:
                yield Unreadable(item.line, "invalid MARC", str(error))
                continue
            if item.has_duplicate_keys:
                record.doubts.append("A key is given twice in one object, and only its last value was read. Part them.")
            yield record


def _unwrapped(value: Any) -> list[Any]:
    for key in _WRAPPERS:
        if isinstance(value, dict) and isinstance(value.get(key), dict | list) and not _field_values(value):
            value = value[key]
    return _listed(value) if value is not None else [None]


def _is_marc(value: Any) -> bool:
    """A record of another kind may have `fields` too, but not with the tags of MARC."""
    if not isinstance(value, dict) or "$type" in value or "@context" in value:
        return False
    members = [_members(each) for each in _field_values(value) if isinstance(each, dict)]
    tags = [str(tag) for each in members for tag in ([each["tag"]] if "tag" in each else each)]
    return any(len(tag) == 3 and tag.isdigit() for tag in tags)


def _record(line: int, value: Any) -> MarcRecord:
    if not isinstance(value, dict) or not (listed := _field_values(value)):
        raise _MalformedError(
            f'{_shown(value)} is no MARC record, as it has no "fields". Load it from a file of its own.'
        )
    leader, fields = _members(value).get("leader"), []
    for each in listed:
        for tag, content in _tagged(each):
            if tag in ("LDR", "000", "leader"):
                leader = leader or content
            else:
                fields.append(_field(tag, content))
    leader = _text_in(_members(leader)) if isinstance(leader, dict) else leader
    return MarcRecord(line, fields, marc_records.doubts_about(fields), _text(leader) if isinstance(leader, str) else "")


def _field_values(record: dict[str, Any]) -> list[Any]:
    members = _members(record)
    return [each for key in _LISTS for each in _listed(members.get(key))]


def _tagged(field: Any) -> list[tuple[str, Any]]:
    if not isinstance(field, dict):
        raise _MalformedError(f'{_shown(field)} is no field. Write it as {{"001": "…"}}.')
    tag = _members(field).get("tag")
    return list(field.items()) if tag is None else [(f"{tag:03}" if type(tag) is int else str(tag), field)]


def _field(tag: str, content: Any) -> Field:
    if not _TAG.fullmatch(tag):
        raise _MalformedError(f"{_shown(tag)} is no tag of a field. Give three digits.")
    members = _members(content) if isinstance(content, dict) else {"data": content}
    listed = members.get("subfields", members.get("subfield"))
    if listed is None:
        text = _text(_text_in(members))
        if text and tag.isdigit() and not marc_records.is_control(tag):
            raise _MalformedError(f'Field {tag} has a text, but no "subfields". Put the text in one.')
        return control_field(tag, text)
    both = members.get("ind") or members.get("indicators")
    is_pair = isinstance(both, str | list) and len(both) == 2
    first, second = list(both or ()) if is_pair else (members.get("ind1"), members.get("ind2"))
    subfields = [pair for each in _listed(listed) for pair in _subfields(tag, each)]
    return data_field(tag, _indicator(first), _indicator(second), subfields)


def _subfields(tag: str, subfield: Any) -> list[tuple[str, str]]:
    if isinstance(subfield, dict):
        members = _members(subfield)
        pairs = [(_text(members["code"]), _text_in(members))] if "code" in members else list(subfield.items())
        if all(len(code) == 1 for code, _ in pairs):
            return [
                (NOT_DECODED.sub("\ufffd", code), _text(text))
                for code, texts in pairs
                for text in _listed(texts) or [""]
            ]
    raise _MalformedError(f'In field {tag}, {_shown(subfield)} is no subfield. Write it as {{"a": "…"}}.')


def _indicator(value: Any) -> str:
    return NOT_DECODED.sub(" ", _text(value)[:1]).replace("\\", " ")  # FOLIO writes a blank as MarcEdit does.


def _members(value: dict[str, Any]) -> dict[str, Any]:
    """Without the mark that converters from XML put before an attribute's name."""
    return {key.removeprefix("@").lower(): each for key, each in value.items()}


def _text_in(members: dict[str, Any]) -> Any:
    return next((members[key] for key in _TEXT_KEYS if key in members), None)


def _text(value: Any) -> str:
    if isinstance(value, dict | list | bool):
        raise _MalformedError(f"{_shown(value)} stands where a text belongs. Write it as a string.")
    return "" if value is None else marc_records.whole_characters(str(value))


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


def _shown(value: Any) -> str:
    return quoted(value, 40).encode(errors="replace").decode()
