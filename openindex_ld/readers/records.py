"""Reads records from JSON: each is an object, taken out of any AT Protocol envelope, with its exact text."""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from openindex_ld.findings import VIOLATION, WARNING, Problem, quoted
from openindex_ld.limits import Limits
from openindex_ld.readers import json_agents, json_values
from openindex_ld.readers.decoding import NOT_DECODED, Decoder, explain_undecoded
from openindex_ld.readers.json_stream import Notice, Unreadable, Value, read_values
from openindex_ld.readers.streams import Stream

_ESCAPED_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")
_ENVELOPE_KEYS = ("uri", "cid")


@dataclass(slots=True)
class RawRecord:
    line: int
    text: str
    value: dict[str, Any]
    envelope: dict[str, str] = field(default_factory=dict)
    """The `uri` and `cid` that came with the record."""
    problems: list[Problem] = field(default_factory=list)
    remarks: list[Problem] = field(default_factory=list)
    """About how it was read, such as from a table or from MARC. They have no part in its grade."""
    columns: dict[str, str] = field(default_factory=dict)
    """The heading of the column that gave each key."""
    guessed_encoding: str | None = None
    has_local_id: bool = False
    """Its id is a number of one catalogue, which another catalogue may use too."""
    is_stored_row: bool = False
    """It is read from the row that gave the stored record of its id."""


def read_records(
    stream: Stream,
    limits: Limits,
    line_based: bool,
    decoder: Decoder | None = None,
    is_known: Callable[[str], bool] | None = None,
) -> Iterator[RawRecord | Unreadable | Notice]:
    """Yields the records of a stream. A line for which `is_known` is true is passed over."""
    for item in read_values(stream, limits, line_based, decoder or Decoder(), is_known):
        yield (_not_unicode(item) or _record(item)) if isinstance(item, Value) else item


def _not_unicode(item: Value) -> Unreadable | None:
    if not item.text.isascii() and (found := NOT_DECODED.search(item.text)):
        skipped = len(item.text) - len(item.text.lstrip())
        line = item.line + json_values.lines_before(item.text[skipped:], found.start() - skipped)
        return Unreadable(line, "not UTF-8", explain_undecoded(item.text, found.start()))
    message = half_character(item.text, item.value)
    return Unreadable(item.line, "not UTF-8", message) if message else None


def half_character(text: str, value: Any) -> str | None:
    """What to say of a lone surrogate, which JSON can spell and UTF-8 cannot."""
    if _ESCAPED_SURROGATE.search(text) and (found := NOT_DECODED.search(json.dumps(value, ensure_ascii=False))):
        return f"The escape \\u{ord(found.group()):x} is half of a character. Complete it, or remove it."
    return None


def _record(item: Value) -> RawRecord | Unreadable | Notice:
    if not isinstance(item.value, dict):
        message = f"{quoted(item.value, 40)} is not a record. A record is a JSON object, in {{braces}}."
        return Unreadable(item.line, "not a record", message)
    record = RawRecord(item.line, item.text, item.value)
    if item.has_duplicate_keys:
        record.problems += map(_duplicate, json_values.duplicate_keys(item.text))
    if isinstance(item.value.get("value"), dict) and isinstance(item.value.get("uri"), str):
        record = _out_of_envelope(record)
    agents = json_agents.nested_agents(record.value, record.text)
    if item.is_from_server and json_agents.is_agent(record.value):
        if json_agents.is_hidden(record.value):
            return Notice(item.line, json_agents.LEFT_OUT, "This agent is not public, so it is not loaded.", True)
        agents.append(((), record.value))
    if agents:
        record.remarks += json_agents.remove_private(record.value, agents)
        if record.remarks or item.has_duplicate_keys:
            record.text = json.dumps(record.value, ensure_ascii=False)
        else:  # Every legal name was empty, so the exact text can stay.
            record.value = json_values.parse(record.text)
    return record


def _duplicate(path: tuple[str | int, ...]) -> Problem:
    message = f"The key {quoted(path[-1])} is given twice, and the first value would be lost. Keep one."
    return Problem(VIOLATION, "duplicate key", message, path)


def _out_of_envelope(outer: RawRecord) -> RawRecord:
    text = outer.text.strip()
    start, end = [(start, end) for key, start, end in json_values.children(text) if key == "value"][-1]
    record = RawRecord(outer.line + json_values.lines_before(text, start), text[start:end], outer.value["value"])
    for problem in outer.problems:
        inside = len(problem.path) > 1 and problem.path[0] == "value"
        record.problems.append(_duplicate(problem.path[1:]) if inside else problem)
    for key, value in outer.value.items():
        if key in _ENVELOPE_KEYS and isinstance(value, str):
            record.envelope[key] = value
        elif key != "value" and value is not None:
            message = f'{quoted(key)} beside "value" is not kept. Move it into the record, or remove it.'
            record.problems.append(Problem(WARNING, "unknown field", message, (key,)))
    return record
