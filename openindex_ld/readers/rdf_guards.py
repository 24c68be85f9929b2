"""Checks an RDF file's nesting and XML entities before Oxigraph parses it.

Oxigraph has no limits of its own on either: it would run out of memory or of stack, and end the process.
"""

import io
import mmap
import re
from contextlib import nullcontext
from typing import IO
from xml.parsers import expat

LONGEST_TERM = (16 << 20) - 1024
"""In bytes. Oxigraph's parsers hold no more."""
TERM_TOO_LONG = "A value is larger than 16 MB, which is Oxigraph's limit. Shorten it."

_DEEPEST = 2000
_LONGEST_ENTITY = 1024
_DOCTYPE_WITHIN = 1 << 20
_ENTITY = re.compile(rb"""<!ENTITY[ \t\r\n]+(?:%[ \t]+)?([\w.:-]+)[ \t\r\n]+("[^"<]*"|'[^'<]*')|<!ENTITY""")
_STRING = rb'"(?:[^"\\]++|\\.)*+"?'
_JSON_NESTING = re.compile(rb"(?P<opens>[{\[])|(?P<closes>[}\]])|" + _STRING, re.DOTALL)
_TURTLE_NESTING = re.compile(
    rb"(?P<opens><<)|(?P<closes>>>)|<[^>]*+>?|#[^\r\n]*|\\."
    + b"".join(
        rb"|QQQ(?:[^Q\\]++|\\.|Q(?!QQ))*+(?:QQQ)?|Q(?:[^Q\\]++|\\.)*+Q?".replace(b"Q", quote) for quote in (b'"', b"'")
    ),
    re.DOTALL,
)


class RdfSyntaxError(ValueError):
    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line


def check(file: IO[bytes], syntax: str) -> None:
    """Raises RdfSyntaxError for a file that is unsafe to parse. The file must be UTF-8, and keeps its position."""
    start = file.tell()
    if syntax == "rdf":
        _Xml(file).check()
    elif file.seek(0, io.SEEK_END):
        is_json = syntax == "jsonld"
        with (
            nullcontext(file.getvalue())
            if isinstance(file, io.BytesIO)
            else mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        ) as text:
            if is_json or text.find(b"<<") >= 0:
                _check_nesting(text, _JSON_NESTING if is_json else _TURTLE_NESTING)
    file.seek(start)


def too_deep(levels: int, line: int | None = None) -> RdfSyntaxError:
    return RdfSyntaxError(f"The file is nested deeper than {levels:,} levels, which is the limit. Flatten it.", line)


def _check_nesting(text: bytes | mmap.mmap, tokens: re.Pattern[bytes]) -> None:
    depth, end = 0, 0
    for token in tokens.finditer(text):
        depth += (token.lastgroup == "opens") - (token.lastgroup == "closes")
        if depth > _DEEPEST:
            end = token.start()
            break
    if end:
        raise too_deep(
            _DEEPEST, 1 + sum(text[at : min(at + (1 << 20), end)].count(b"\n") for at in range(0, end, 1 << 20))
        )


class _Xml:
    """Checks RDF/XML with expat.

    Oxigraph's parser also takes a file that is cut short for a whole one, and names no line in its errors.
    """

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._parser = parser = expat.ParserCreate("utf-8")
        self._depth = self._run = 0
        start = file.tell()
        self._head = file.read(_DOCTYPE_WITHIN)
        file.seek(start)
        parser.buffer_text = True
        parser.EndDoctypeDeclHandler = self._check_entities
        parser.StartElementHandler = lambda *_: self._step(1)
        parser.EndElementHandler = lambda _: self._step(-1)
        parser.CharacterDataHandler = self._text

    def check(self) -> None:
        read = 0
        try:
            while chunk := self._file.read(1 << 20):
                self._parser.Parse(chunk)
                read += len(chunk)
                if read - self._parser.CurrentByteIndex > LONGEST_TERM + len(chunk):  # A tag that does not end.
                    raise RdfSyntaxError(TERM_TOO_LONG, self._parser.CurrentLineNumber)
            self._parser.Parse(b"", True)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code).replace("no element found", "the file ends before its elements close")
            place = f"line {error.lineno}, column {error.offset + 1}"
            raise RdfSyntaxError(f"Invalid XML at {place}: {cause}. Mend it and try again.", error.lineno) from None

    def _step(self, levels: int) -> None:
        self._depth, self._run = self._depth + levels, 0
        if self._depth > _DEEPEST:
            raise too_deep(_DEEPEST, self._parser.CurrentLineNumber)

    def _text(self, text: str) -> None:
        self._run += len(text)
        if self._run > LONGEST_TERM:
            raise RdfSyntaxError(TERM_TOO_LONG, self._parser.CurrentLineNumber)

    def _check_entities(self) -> None:
        """They may abbreviate namespaces, as ontology editors have them do, but not multiply. Oxigraph expands
        each one as it is declared, even one in a comment."""
        end, line = self._parser.CurrentByteIndex, self._parser.CurrentLineNumber
        if end >= len(self._head):
            raise RdfSyntaxError("The DOCTYPE runs past the first megabyte, which is the limit. Shorten it.", line)
        sizes: dict[bytes, int] = {}
        for name, value in _ENTITY.findall(self._head, 0, end):
            if not name:
                raise RdfSyntaxError(
                    "An XML entity is not a plain name for a plain text, and none is ever fetched. Write its text out.",
                    line,
                )
            sizes[name] = len(value) + sum(sizes.get(used, 0) for used in re.findall(rb"&([^;&]+);", value))
            if sizes[name] > _LONGEST_ENTITY:
                raise RdfSyntaxError(
                    f"The XML entity {name.decode()} grows past {_LONGEST_ENTITY:,} bytes, "
                    "which is the limit. Write its text out in the file.",
                    line,
                )
