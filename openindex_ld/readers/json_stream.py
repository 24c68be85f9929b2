"""Streams the JSON values of a file of any size: one object, an array, NDJSON, or the pages of an API.

A broken value is reported with its place, and reading goes on at the next one.
"""

import re
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from json import JSONDecodeError
from typing import Any

from openindex_ld.limits import Limits, variable
from openindex_ld.readers import decoding, json_pages, json_values
from openindex_ld.readers.json_values import Decoder, UnusableNumberError, is_deeper_than
from openindex_ld.readers.streams import Stream
from openindex_ld.readers.window import Window

_REST_OF_LINE = re.compile(r"[ \t]*(?=[\r\n]|\Z)")
_LONE_BRACKET = re.compile(r"[{\[][ \t]*[\r\n]")
_BLANK_TO_END = re.compile(r"[ \t\r\n]*\Z")
_FIRST_KEY = re.compile(r'\{\s*("[^"\\]*")\s*:')
_CODE_FENCE = re.compile(r"```\w*(?=[\r\n]|\Z)")
_NEXT_RECORD_WITHIN = 1 << 16
_TOKEN = re.compile(r'\\.?|["{}\[\],\n]', re.DOTALL)


@dataclass(slots=True)
class Value:
    line: int
    text: str
    """Exactly as in the file: all of it, the value's line, or the value alone."""
    value: Any
    has_duplicate_keys: bool = False
    is_from_server: bool = False
    """It came in a page of ZineCore2's server."""


@dataclass(slots=True)
class Unreadable:
    line: int | None
    kind: str
    message: str
    count: int = 1
    """One message may stand for many records, each of which counts as rejected."""


@dataclass(slots=True)
class Notice:
    """A warning about a file, or about a record that is rightly not loaded."""

    line: int | None
    kind: str
    message: str
    is_record: bool = False
    """It stands for one record, which is counted as skipped."""
    record_id: str | None = None


Items = Iterator[Value | Unreadable | Notice]


def read_values(
    stream: Stream, limits: Limits, line_based: bool, text: decoding.Decoder, is_known: Callable[[str], bool] | None
) -> Items:
    window = Window(stream, text)
    yield from _Scanner(window, limits, line_based).top_level(is_known)
    if window.failure:
        yield Unreadable(window.place()[0], "unreadable file", window.failure)


class _Scanner:
    def __init__(self, window: Window, limits: Limits, line_based: bool) -> None:
        self._window = window
        self._limits = limits
        self._line_based = line_based
        self._decoder = Decoder()
        self._unfinished: list[Notice] = []
        """For each page that names a next one, until that follows in the file."""

    def top_level(self, is_known: Callable[[str], bool] | None) -> Items:
        window, first = self._window, True
        while character := window.next_character():
            if is_known and self._line_based and window.skip_lines(is_known):
                pass
            elif opening := json_pages.opening_at(window.text, window.pos):
                yield from self._page(*opening)
            elif character == "[":
                yield from self._array()
            elif fence := _CODE_FENCE.match(window.text, window.pos):
                window.pos = fence.end()
            elif character == ",":
                yield self._here("a comma stands between records that are in no array. Remove it.")
                window.pos += 1
            elif isinstance(item := self._record(first), Value) and json_pages.is_whole_page(item.value):
                yield from self._whole_page(item)
            else:
                yield item
            first = False
        yield from self._unfinished

    def _record(self, first: bool) -> Value | Unreadable:
        window = self._window
        line, indent = window.place()[0], window.indent()
        item = self._decode()
        if isinstance(item, Unreadable):
            by_line = self._line_based and not _LONE_BRACKET.match(window.text, window.pos)
            window.skip_to(window.eol if by_line else window.eol + "{")
            return self._with_skipped(item, line)
        size = len(item.text)
        if first and not self._line_based and self._is_whole_file(size):
            item.text = window.text
        elif window.eol not in item.text:
            self._line_based = True
            if indent is not None and (rest := _REST_OF_LINE.match(window.text, window.pos + size)):
                item.text = indent + item.text + rest.group()
        window.pos += size
        return item

    def _is_whole_file(self, size: int) -> bool:
        window = self._window
        while window.has_start and _BLANK_TO_END.match(window.text, window.pos + size):
            if window.ahead > self._limits.record_bytes:
                return False
            if not window.more():
                return True
        return False

    def _page(self, layout: json_pages.Layout, opening: str) -> Items:
        window = self._window
        first_line, closing = window.place()[0], ""
        window.pos += len(opening)
        if (yield from self._array(layout.is_from_server)):
            window.next_character()
            if end := layout.closing.match(window.text, window.pos):
                window.pos, closing = end.end(), end.group()
            else:
                line = window.place()[0]
                item = self._here(f"{layout.rule}, and ends with }}.")
                window.skip_to(window.eol + "{")
                yield self._with_skipped(item, line)
        self._note_neighbours(first_line, json_pages.members_around(opening, closing))

    def _whole_page(self, page: Value) -> Items:
        """One that could not be told from a record by how it begins, such as one whose keys were reordered."""
        text, line, counted = page.text.strip(), page.line, 0
        for start in (start for key, start, _ in json_values.children(text) if key == "results"):
            for _, at, end in json_values.children(text, start) if text[start] == "[" else ():
                line, counted = line + json_values.lines_before(text[counted:at], at - counted), at
                self._decoder.saw_duplicate = False
                value = self._decoder.decode(text[at:end])
                yield Value(line, text[at:end], value, self._decoder.saw_duplicate, is_from_server=True)
        self._note_neighbours(page.line, page.value)

    def _note_neighbours(self, line: int, members: dict[str, Any]) -> None:
        if members.get("previous") and self._unfinished:
            self._unfinished.pop()
        if members.get("next"):
            self._unfinished.append(Notice(line, "more pages", json_pages.about_the_next(members)))

    def _array(self, is_from_server: bool = False) -> Generator[Value | Unreadable, None, bool]:
        """Returns whether the closing bracket was found."""
        window = self._window
        opened = window.place()[0]
        window.pos += 1
        comma: Unreadable | None = None
        wants_comma = broken = False
        while (character := window.next_character()) != "]":
            if not character:
                if not broken:
                    yield self._here(f"the array from line {opened} is never closed. Is the file cut short?")
                return False
            if character == ",":
                if not wants_comma:
                    yield self._here("a comma follows no record. Remove it.")
                comma = self._here("a comma is followed by nothing. Remove the trailing comma.")
                window.pos += 1
                wants_comma = False
                continue
            if wants_comma and not broken:
                if character == "{" and self._line_based and window.place()[1] == 1:
                    yield self._here(f"the array from line {opened} is never closed. Add the missing ].")
                    return False
                yield self._here("a comma is missing before this. Add it.")
            item = self._element()
            comma, wants_comma, broken = None, True, isinstance(item, Unreadable)
            if isinstance(item, Value):
                item.is_from_server = is_from_server
            yield item
        if comma:
            yield comma
        window.pos += 1
        return True

    def _element(self) -> Value | Unreadable:
        window = self._window
        line, indent = window.place()[0], window.indent()
        item = self._decode()
        if isinstance(item, Value):
            window.pos += len(item.text)
            return item
        # Where records are laid out one below another, the layout is a better guide than broken brackets.
        if indent is not None and window.text[window.pos] == "{":
            following = re.compile(rf"{window.eol}{indent}(?:\}},\s*)?(?=\{{)").search(window.text, window.pos)
            if following:
                window.pos = following.end()
                return self._with_skipped(item, line)
        column = window.place()[1]
        self._skip_brackets(self._next_like_this())
        if not window.next_character():
            item.message += " Nothing from this record to the end of the file was read."
        elif window.place()[0] == line:
            item.message += f" Columns {column} to {window.place()[1] - 1} were not read."
        return self._with_skipped(item, line)

    def _next_like_this(self) -> int | None:
        """The comma before the next object that has the same first key as the one at `pos`."""
        window = self._window
        if window.ahead < _NEXT_RECORD_WITHIN:
            window.more()
        key = _FIRST_KEY.match(window.text, window.pos)
        found = key and re.compile(rf",\s*\{{\s*{re.escape(key[1])}\s*:").search(window.text, window.pos)
        return found.start() if found else None

    def _skip_brackets(self, latest: int | None) -> None:
        """Moves to the comma or bracket that ends the element at `pos`. A stray quote or brace would lead
        past every later record, so the search ends at `latest`."""
        window, depth, in_string = self._window, 0, False
        while True:
            resume = len(window.text)
            for match in _TOKEN.finditer(window.text, window.pos, latest or resume):
                token = match.group()
                if token == "\\" and not window.ended:
                    resume = match.start()
                elif token in '"\n':
                    in_string = token == '"' and not in_string
                elif in_string:
                    continue
                elif token in ",]" and depth == 0:
                    window.pos = match.start()
                    return
                else:
                    depth = max(0, depth + (token in "{[") - (token in "}]"))
            window.pos = latest or resume
            if latest or not window.more():
                return

    def _decode(self) -> Value | Unreadable:
        """The value at `pos`, which stays where it is."""
        window, limits = self._window, self._limits
        while True:
            self._decoder.saw_duplicate = False
            try:
                value, end = self._decoder.raw_decode(window.text, window.pos)
                break
            except JSONDecodeError as error:
                may_go_on = error.pos > len(window.text) - 16 or error.msg.startswith("Unterminated")
                if may_go_on and window.ahead > limits.record_bytes:
                    return self._too_large()
                if not (may_go_on and window.more()):
                    return self._syntax_error(error)
            except RecursionError:
                return self._too_deep()
            except UnusableNumberError as error:
                return self._here(f"{str(error)[:30]} is not a usable number. Write it in quotes, or remove it.")
        text = window.text[window.pos : end]
        if len(text) * 4 > limits.record_bytes and len(text.encode(errors="replace")) > limits.record_bytes:
            return self._too_large()
        levels = limits.nesting_levels
        if text.count("{") + text.count("[") > levels and is_deeper_than(value, levels):
            return self._too_deep()
        return Value(window.place()[0], text, value, self._decoder.saw_duplicate)

    def _syntax_error(self, error: JSONDecodeError) -> Unreadable:
        window = self._window
        line_end = window.text.find(window.eol, window.pos, error.pos)
        if line_end > 0 and window.text.startswith("{", line_end + 1):
            # A line that is cut short: the parser only noticed in the next record.
            try:
                self._decoder.raw_decode(window.text[:line_end].rstrip("\r"), window.pos)
            except JSONDecodeError as own_error:
                error = own_error
        at, cause = json_values.explain(error)
        line, column = window.place()
        if breaks := window.text.count(window.eol, window.pos, at):
            return _invalid(line + breaks, at - window.text.rindex(window.eol, window.pos, at), cause)
        return _invalid(line, column + at - window.pos, cause)

    def _with_skipped(self, item: Unreadable, first_line: int) -> Unreadable:
        window = self._window
        line = window.place()[0]
        last_line = line - (window.indent() is not None)
        if last_line > first_line:
            item.message += f" Lines {first_line} to {last_line} were not read."
        return item

    def _here(self, cause: str) -> Unreadable:
        return _invalid(*self._window.place(), cause)

    def _too_large(self) -> Unreadable:
        return self._past_limit(f"larger than {self._limits.record_bytes:,} bytes", "record_bytes")

    def _too_deep(self) -> Unreadable:
        return self._past_limit(f"nested deeper than {self._limits.nesting_levels} levels", "nesting_levels")

    def _past_limit(self, what: str, limit: str) -> Unreadable:
        message = f"The record is {what}, which is the limit. Split it, or raise {variable(limit)}."
        return Unreadable(self._window.place()[0], "past a limit", message)


def _invalid(line: int, column: int, cause: str) -> Unreadable:
    return Unreadable(line, "invalid JSON", f"Invalid JSON at line {line}, column {column}: {cause}")
