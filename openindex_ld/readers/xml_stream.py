"""Streams the elements of an XML file of any size, handing over each as it closes.

A malformed record is reported with its place, and reading goes on at the next one. Nothing is fetched: expat reads
a DTD or an external entity only through a handler, and it is given none.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from html.entities import html5
from typing import Generic, TypeVar
from xml.parsers import expat

from openindex_ld.errors import OpenIndexError
from openindex_ld.limits import Limits, larger_than, variable
from openindex_ld.readers.decoding import Decoder, checked_encoding
from openindex_ld.readers.json_stream import Unreadable
from openindex_ld.readers.streams import Stream

Item = TypeVar("Item")

_TAG_BYTES = 20
_LONGEST_TAG = 1 << 16
_DEEPEST_SKIPPED = 100_000
"""expat keeps every open tag in memory."""
_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*\?>")
_ROOT = re.compile(
    r"(?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>\[]*(?:\[.*?\]\s*)?>)*+<(?:[\w.-]+:)?([^\W\d][\w.-]*)(?:\s|/?>)", re.DOTALL
)
# Exports often hold control characters, at the first of which a parser would give up the whole file.
_NOT_XML = re.compile(
    "[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]|&#(?:x0*(?:1?[0-8bcef]|1[9ad])|0*(?:[0-8]|1[124-9]|2[0-9]|3[01]));",
    re.IGNORECASE,
)
_NEXT_DOCUMENT = re.compile(rb"(?:\s|\xef\xbb\xbf|\xef\xbf\xbd)*+(?=<[^/]|\Z)")
_ANY_START = re.compile(rb"<[A-Za-z]")
_UNDECLARED = {
    "dc": "http://purl.org/dc/elements/1.1/",
    "dcterms": "http://purl.org/dc/terms/",
    "marc": "http://www.loc.gov/MARC21/slim",
}
"""A record that was cut out of a larger file has often lost the declarations of these."""


@dataclass(slots=True, eq=False)
class Element:
    tag: str
    """As it is written, with its prefix."""
    namespace: str
    name: str
    attributes: dict[str, str]
    line: int
    parent: "Element | None"
    scopes: tuple[dict[str, str], ...]
    """The namespaces by prefix, innermost first."""
    start: int
    content: "list[Element | str]" = field(default_factory=list)
    fault: str | None = None
    """The limit that it is past. Its content is then not kept."""
    is_record: bool = False
    """Set by a reader as soon as it can tell."""
    holds_records: bool = False

    @property
    def children(self) -> "list[Element]":
        return [each for each in self.content if isinstance(each, Element)]

    @property
    def text(self) -> str:
        """The element's text, with that of the elements within it."""
        if len(self.content) == 1 and isinstance(self.content[0], str):
            return self.content[0]
        return "".join([each for each in self.descendants() if isinstance(each, str)])

    def descendants(self) -> "Iterator[Element | str]":
        waiting = self.content[::-1]
        while waiting:
            yield (each := waiting.pop())
            if isinstance(each, Element):
                waiting += each.content[::-1]

    def ancestors(self) -> "Iterator[Element]":
        each = self.parent
        while each:
            yield each
            each = each.parent

    def child_text(self, name: str) -> str:
        return next((each.text.strip() for each in self.children if each.name == name), "")


def root_of(text: str) -> str | None:
    """The local name of the first element, if the text begins as XML does."""
    found = _ROOT.match(text)
    return found[1] if found else None


def declared_encoding(head: bytes) -> str | None:
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["'](?!utf)([\w.-]+)""", head, re.IGNORECASE)
    with suppress(OpenIndexError):
        return checked_encoding(declared[1].decode() if declared else None)
    return None


def scan(
    stream: Stream, decoder: Decoder, limits: Limits, on_close: Callable[[Element], Item | None]
) -> Iterator[Item | Unreadable]:
    """Whatever `on_close` makes of each element. An element that gave something is not kept in its parent."""
    scanner = _Scanner(limits, on_close)
    for data, is_last in _pieces(stream, decoder):
        scanner.feed(data, is_last)
        yield from scanner.found
        scanner.found.clear()
        if scanner.has_stopped:
            return


def _pieces(stream: Stream, decoder: Decoder) -> Iterator[tuple[bytes, bool]]:
    """UTF-8, cut before a tag, so that a search for one finds it whole."""
    held, is_first, is_last = "", True, False
    while not is_last:
        chunk = stream.read(1 << 18)
        is_last = not chunk
        text = held + decoder.decode(chunk, final=not stream.peek(1)) if chunk else held
        if is_first:
            text, is_first = _DECLARATION.sub(lambda found: "\n" * found.group().count("\n"), text), False
        cut = -1 if is_last else text.rfind("<", max(0, len(text) - _LONGEST_TAG))
        text, held = (text, "") if cut < 0 else (text[:cut], text[cut:])
        yield _NOT_XML.sub("\ufffd", text).encode(), is_last


class _RefusedError(Exception):
    """An error after which nothing more of the file is read."""


class _Scanner(Generic[Item]):
    def __init__(self, limits: Limits, on_close: Callable[[Element], Item | None]) -> None:
        self.found: list[Item | Unreadable] = []
        self.has_stopped = False
        self._limits = limits
        self._on_close = on_close
        self._open: list[Element] = []
        self._faulty = 0
        """How many of the open elements are past a limit. They are always the outermost."""
        self._skipped = 0
        """How many elements are open below the deepest level that is allowed."""
        self._size = self._silent_bytes = 0
        self._has_root = False
        self._last_record: Element | None = None
        self._line = 1
        """Where the bytes that are still to be fed begin."""
        self._wanted: re.Pattern[bytes] | None = None
        """After an error, the tag at which reading goes on."""
        self._error: Unreadable | None = None
        self._restart()

    def feed(self, data: bytes, is_last: bool) -> None:
        try:
            while (rest := self._parse(data, is_last)) is not None:
                data = rest
        except _RefusedError as refusal:
            self._report(*refusal.args)
            self.has_stopped = True
        if self._error and (is_last or self.has_stopped):
            self._end_error("Nothing after that was read.")

    def _parse(self, data: bytes, is_last: bool) -> bytes | None:
        """Returns what is left after an error."""
        if self._wanted:
            found = self._wanted.search(data)
            data = self._after(data, found.start() if found else len(data))
            if not found:
                return None
            self._end_error(f"Reading went on at line {self._line}.")
            self._restart()
        size, fed = self._size, self._fed
        try:
            self._parser.Parse(data, is_last)
        except expat.ExpatError as error:
            return self._recover(error, data, max(0, self._parser.ErrorByteIndex - fed))
        self._fed += len(data)
        self._after(data, len(data))
        self._silent_bytes = self._silent_bytes + len(data) if size == self._size else 0
        if self._silent_bytes > self._limits.record_bytes:
            self._report("past a limit", f"A tag or comment is {larger_than(self._limits.record_bytes)}")
            self._skip_record()
        return None

    def _recover(self, error: expat.ExpatError, data: bytes, at: int) -> bytes | None:
        has_moved = at > 0 or self._fed > self._primed
        if self._has_root and not self._open and has_moved and (gap := _NEXT_DOCUMENT.match(data, at)):
            # Responses or records that were joined into one file.
            data = self._after(data, gap.end())
            self._restart()
            return data
        cause = expat.ErrorString(error.code)
        if cause == expat.errors.XML_ERROR_NO_ELEMENTS:
            if self._has_root and not self._open:
                return None
            cause = "the file ends before its elements close"
        # On the line where a parser was restarted, it counts columns from the tags that it was primed with.
        column = f", column {error.offset + 1}" if error.lineno > 1 or not self._primed else ""
        self._report("invalid XML", f"Invalid XML at line {self._parser_line()}{column}: {cause}.")
        self._skip_record()
        return self._after(data, at if has_moved else 1)

    def _skip_record(self) -> None:
        """Closes the broken record unread, and looks for another like it."""
        last = self._last_record
        like = next((each for each in self._open if each.is_record and not each.holds_records), None)
        like = next((each for each in self._open if each.name == "record" and each.parent), like)
        if like is None and last and (last.parent is None or last.parent in self._open):
            like = last
        if like is None and self._open:
            like = self._open[min(1, len(self._open) - 1)]
        if self._error and like in self._open and like and like.line != self._error.line and like.is_record:
            self._error.message += f" The record from line {like.line} is not read."
        self._open = list(like.ancestors())[::-1] if like else []
        self._faulty, self._skipped = min(self._faulty, len(self._open)), 0
        self._wanted = re.compile(rb"<%b[\s>]" % re.escape(like.tag.encode())) if like else _ANY_START

    def _restart(self) -> None:
        parser = self._parser = expat.ParserCreate("utf-8")
        primer = "".join(f"<{each.tag}>" for each in self._open).encode()
        parser.Parse(primer)
        self._fed = self._primed = len(primer)
        self._first_line, self._wanted, self._silent_bytes = self._line, None, 0
        # The defaults in a DTD would be copied to every element.
        parser.specified_attributes = parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._text
        parser.EntityDeclHandler = self._refuse_entity
        parser.SkippedEntityHandler = lambda name, _: self._text(html5.get(f"{name};", "\ufffd"))

    def _after(self, data: bytes, at: int) -> bytes:
        self._line += data.count(b"\n", 0, at) + data.count(b"\r", 0, at) - data.count(b"\r\n", 0, at)
        return data[at:]

    def _parser_line(self) -> int:
        return self._first_line + self._parser.CurrentLineNumber - 1

    def _report(self, kind: str, message: str) -> None:
        self._error = Unreadable(self._parser_line(), kind, message)

    def _end_error(self, outcome: str) -> None:
        if error := self._error:
            error.message += f" {outcome}{' Mend it and try again.' * (error.kind == 'invalid XML')}"
            self.found.append(error)
        self._error = None

    def _refuse_entity(self, *_: object) -> None:
        raise _RefusedError(
            "invalid XML",
            f"The DOCTYPE at line {self._parser_line()} declares an entity. Entities are refused, as a file could "
            "define entities that grow without end: write out their text.",
        )

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._has_root, start = True, self._size
        self._grow(_TAG_BYTES + sum(map(len, attributes.values())))
        if self._skipped or len(self._open) >= self._limits.nesting_levels:
            self._skip_level()
            return
        parent = self._open[-1] if self._open else None
        scopes = parent.scopes if parent else (_UNDECLARED,)
        if declared := {key[6:]: value for key, value in attributes.items() if key.startswith("xmlns")}:
            scopes = (declared, *scopes)
        prefix, _, name = tag.rpartition(":")
        for scope in scopes:
            if (namespace := scope.get(prefix)) is not None:
                break
        self._open.append(Element(tag, namespace or "", name, attributes, self._parser_line(), parent, scopes, start))

    def _skip_level(self) -> None:
        self._skipped += 1
        fault = (
            f"nested deeper than {self._limits.nesting_levels} levels, which is the limit. "
            f"Flatten it, or raise {variable('nesting_levels')}."
        )
        if self._skipped > _DEEPEST_SKIPPED:
            raise _RefusedError("past a limit", f"The XML is {fault}")
        while self._faulty < len(self._open):
            self._give_up(fault)

    def _end(self, _: str) -> None:
        if self._skipped:
            self._skipped -= 1
            return
        element = self._open.pop()
        self._faulty = min(self._faulty, len(self._open))
        if (item := self._on_close(element)) is not None:
            self.found.append(item)
        if element.is_record:
            self._last_record = element
        if item is None and len(self._open) > self._faulty:
            self._open[-1].content.append(element)

    def _text(self, text: str) -> None:
        self._grow(len(text))
        if len(self._open) > self._faulty:
            self._open[-1].content.append(text)

    def _grow(self, size: int) -> None:
        """The root of a long file passes the limit too, which does no harm unless it is a record."""
        self._size += size
        longest = self._limits.record_bytes
        while self._faulty < len(self._open) and self._size - self._open[self._faulty].start > longest:
            self._give_up(larger_than(longest))

    def _give_up(self, fault: str) -> None:
        element = self._open[self._faulty]
        element.fault = fault
        element.content.clear()
        self._faulty += 1
