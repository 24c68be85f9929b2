"""Parses one JSON value strictly (RFC 8259), finds places in its text, and explains syntax errors."""

import json
import math
import re
from collections.abc import Iterator
from json import JSONDecodeError
from typing import Any

from openindex_ld.findings import FieldPath

_PLAIN = json.JSONDecoder()
_GAP = re.compile(r"[ \t\r\n]*[,:]?[ \t\r\n]*")
_LINE_BREAK = re.compile(r"\r\n|\r|\n")


class UnusableNumberError(ValueError):
    pass


def _number(text: str) -> int | float:
    value = float(text)
    if not math.isfinite(value):
        raise UnusableNumberError(text)
    # 1.0 and 1 are one JSON value, to JSON Schema and JSON-LD alike.
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def _integer(text: str) -> int:
    if len(text) > 300:  # JSON-LD turns a long integer into a double, which this would overflow.
        raise UnusableNumberError(text)
    return int(text)


class Decoder(json.JSONDecoder):
    """A JSON decoder that refuses NaN and Infinity, and notices a key that is given twice."""

    def __init__(self) -> None:
        super().__init__(
            object_pairs_hook=self._object, parse_float=_number, parse_int=_integer, parse_constant=_number
        )
        self.saw_duplicate = False

    def _object(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        if len(members) != len(pairs):
            self.saw_duplicate = True
        return members


_AS_READ = json.JSONDecoder(parse_float=_number)
"""`json.loads` would make one for each call."""


def parse(text: str | bytes) -> Any:
    """The value of a text that was read before, just as it was read then."""
    return _AS_READ.decode(text if isinstance(text, str) else text.decode(json.detect_encoding(text), "surrogatepass"))


def children(text: str, start: int = 0) -> Iterator[tuple[str | int, int, int]]:
    """Key or position, start and end of each value in the well-formed object or array at `start`."""
    at = _past_gap(text, start)
    opener = text[at]
    if opener not in "{[":
        return
    at, position = _past_gap(text, at + 1), 0
    while text[at] not in "}]":
        step: str | int = position
        if opener == "{":
            step, at = _PLAIN.raw_decode(text, at)
            at = _past_gap(text, at)
        end = _PLAIN.raw_decode(text, at)[1]
        yield step, at, end
        at, position = _past_gap(text, end), position + 1


def _past_gap(text: str, at: int) -> int:
    return _GAP.match(text, at).end()  # type: ignore[union-attr]


def lines_before(text: str, offset: int) -> int:
    return len(_LINE_BREAK.findall(text, 0, offset))


class Outline:
    """Where the values of one text begin. Each object or array is scanned once, when first needed."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._first = _past_gap(text, 0)
        self._one_line = not _LINE_BREAK.search(text.strip())
        self._starts: dict[int, dict[str | int, int]] = {}

    def lines_to(self, path: FieldPath) -> int:
        """How many lines below the first a value is; its nearest ancestor stands in for a missing one."""
        if self._one_line:
            return 0
        at = self._first
        for step in path:
            if at not in self._starts:
                self._starts[at] = {key: start for key, start, _ in children(self._text, at)}
            if step not in self._starts[at]:
                break
            at = self._starts[at][step]
        return len(_LINE_BREAK.findall(self._text, self._first, at))


def duplicate_keys(text: str, start: int = 0, path: FieldPath = ()) -> Iterator[FieldPath]:
    seen = set()
    for step, at, _ in children(text, start):
        if step in seen:
            yield (*path, step)
        seen.add(step)
        yield from duplicate_keys(text, at, (*path, step))


def is_deeper_than(value: Any, levels: int) -> bool:
    layer = [value]
    for _ in range(levels + 1):
        containers = [item for item in layer if isinstance(item, dict | list)]
        if not containers:
            return False
        layer = [child for item in containers for child in (item.values() if isinstance(item, dict) else item)]
    return True


def explain(error: JSONDecodeError) -> tuple[int, str]:
    """The offset to point at, and the cause with its remedy."""
    text, at = error.doc, error.pos
    here, before = text[at : at + 1], text[max(0, at - 200) : at].rstrip()
    if "trailing comma" in error.msg:  # Python 3.13 and later say so themselves.
        return at, "a comma is followed by nothing. Remove the trailing comma."
    if here in ("}", "]") and before.endswith(","):
        return text.rindex(",", 0, at), "a comma is followed by nothing. Remove the trailing comma."
    if error.msg.startswith("Unterminated") or (error.msg.startswith("Invalid control") and here in "\r\n"):
        return at, 'a string is not closed on its line. Add the missing ", or write a line break as \\n.'
    if not here:
        return at, "the record ends before it is closed. Add what is missing."
    if error.msg.startswith("Invalid control"):
        return at, f"a string holds a raw control character. Write it as \\u{ord(here):04x}."
    if error.msg.startswith("Invalid \\"):
        return at, "a backslash starts no valid escape. Write a backslash as \\\\."
    if here in "'“”‘’„":
        return at, f'{here} is not a JSON quotation mark. Use straight double quotes (").'
    if here in "/#":
        return at, "JSON has no comments. Remove this one."
    if error.msg == "Extra data":
        return at, "more follows the end of the document. Keep one object in the file."
    wanted = error.msg.removeprefix("Expecting ").removesuffix(" delimiter")
    wanted = wanted if wanted.startswith("'") else f"a {wanted}"
    return at, f"{wanted} was expected, but {here!a} is there. Check the commas, quotes and brackets."
