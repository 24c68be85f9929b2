"""Reads the rows of another server's answer to a SELECT, in JSON or XML.

Oxigraph's parsers refuse a whole answer for one unknown key, such as QLever's `meta`, or for one invalid term.
Both readers raise ValueError for an answer that is unreadable or unfinished.
https://www.w3.org/TR/sparql12-results-json/ and https://www.w3.org/TR/sparql12-results-xml/
"""

import codecs
import io
import json
import re
from collections.abc import Iterable, Iterator
from typing import Any
from xml.etree import ElementTree

from openindex_ld.sparql.remote_terms import RemoteTerms

Row = tuple[Any, ...]
"""The terms of the variables that were asked for, with None where one is unbound."""


class BooleanResultError(Exception):
    """The answer is that of an ASK."""


def json_rows(pieces: Iterable[bytes], variables: list[str], needs_iris: bool = False) -> Iterator[Row]:
    """Yields each row as it arrives, so that a long answer is never held whole."""
    stream, terms, has_rows = _JsonStream(pieces), RemoteTerms(needs_iris), False
    for key in stream.keys():  # noqa: SIM118 - it is no dictionary
        if key != "results":
            if isinstance(stream.value(), bool) and key == "boolean":
                raise BooleanResultError
            continue
        for inner in stream.keys():  # noqa: SIM118
            if inner != "bindings":
                stream.value()
                continue
            has_rows = True
            for _ in stream.members("[", "]"):
                yield _row(stream.value(), variables, terms)
    if stream.next_mark():
        raise ValueError("more text follows the results")
    if not has_rows:
        raise ValueError("it holds no results")


def _row(bindings: Any, variables: list[str], terms: RemoteTerms) -> Row:
    try:
        return tuple([terms.read(found) if (found := bindings.get(name)) else None for name in variables])
    except (AttributeError, KeyError, TypeError, RecursionError):
        raise ValueError("a row holds something that is no RDF term") from None


# Numbers stay text, since a term's value is one. Some servers leave control characters unescaped.
_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, strict=False)
_MARK = re.compile(r"[^ \t\r\n]")
_AFTER_A_VALUE = re.compile(r"[ \t\r\n]*[,:\]}]")


class _JsonStream:
    """Steps through the outer objects and arrays of a JSON text, and decodes the values in them one at a time."""

    def __init__(self, pieces: Iterable[bytes]) -> None:
        self._pieces = codecs.iterdecode(pieces, "utf-8-sig", errors="replace")
        self._text, self._at = "", 0

    def keys(self) -> Iterator[Any]:
        """The keys of an object. The caller reads the value of each."""
        for _ in self.members("{", "}"):
            key = self.value()
            self._take(":")
            yield key

    def members(self, opening: str, closing: str) -> Iterator[None]:
        """Stops before each member, which the caller reads."""
        self._take(opening)
        if self.next_mark() == closing:
            self._take(closing)
            return
        yield
        while self._take(f",{closing}") == ",":
            yield

    def value(self) -> Any:
        self.next_mark()
        while True:
            try:
                value, end = _DECODER.raw_decode(self._text, self._at)
                if _AFTER_A_VALUE.match(self._text, end):  # Or a number may go on in the next piece.
                    self._at = end
                    return value
            except json.JSONDecodeError:
                pass
            except RecursionError:
                raise ValueError("its JSON nests too deeply") from None
            if not self._read_more():
                raise ValueError("its JSON is malformed or unfinished")

    def next_mark(self) -> str:
        """The next character that is no space. Empty at the end."""
        while (found := _MARK.search(self._text, self._at)) is None:
            self._at = len(self._text)
            if not self._read_more():
                return ""
        self._at = found.start()
        return found[0]

    def _take(self, marks: str) -> str:
        if not (mark := self.next_mark()) or mark not in marks:
            raise ValueError("its JSON is malformed or unfinished")
        self._at += 1
        return mark

    def _read_more(self) -> bool:
        """Doubles what is held, so that a long value is decoded only a few times."""
        held = [self._text[self._at :]]
        wanted = len(held[0])
        for piece in self._pieces:
            held.append(piece)
            if (wanted := wanted - len(piece)) < 0:
                break
        self._text, self._at = "".join(held), 0
        return len(held) > 1


_CONTROL = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]|&#0*([12]?[0-9]|3[01]);|&#x0*(1?[0-9A-Fa-f]);")
_STAND_INS = 0x10FF00
"""Servers write control characters that XML 1.0 forbids. They pass the parser as private-use characters from here."""
_RESTORED = {_STAND_INS + code: code for code in range(32)}


def xml_rows(body: bytes, variables: list[str]) -> Iterator[Row]:
    if re.search(rb"<!ENTITY\s", re.split(rb"<[A-Za-z]", body, maxsplit=1)[0]):
        raise ValueError("its XML declares entities")
    body, controls = _CONTROL.subn(_stand_in, body.lstrip())
    terms, has_rows = RemoteTerms(), False
    try:
        for _, element in ElementTree.iterparse(io.BytesIO(body)):
            name = _local(element.tag)
            if name == "boolean":
                raise BooleanResultError
            has_rows = has_rows or name == "results"
            if name == "result":
                bindings = {each.get("name"): _as_in_json(each, controls > 0) for each in element}
                yield _row(bindings, variables, terms)
                element.clear()
    except (ElementTree.ParseError, LookupError, RecursionError) as error:
        raise ValueError(f"its XML is malformed: {error}") from None
    if not has_rows:
        raise ValueError("it holds no results")


def _stand_in(control: re.Match[bytes]) -> bytes:
    code = int(control[1]) if control[1] else int(control[2], 16) if control[2] else control[0][0]
    return b"&#%d;" % (_STAND_INS + code) if control[0][:1] == b"&" else chr(_STAND_INS + code).encode()


def _as_in_json(holder: ElementTree.Element, has_stand_ins: bool) -> dict[str, Any] | None:
    """The term in a binding, or in a part of a triple."""
    term = next((each for each in holder if _local(each.tag) in ("uri", "literal", "bnode", "triple")), None)
    if term is None:
        return None
    kind, text = _local(term.tag), term.text or ""
    if kind == "triple":
        return {"type": kind, "value": {_local(part.tag): _as_in_json(part, has_stand_ins) for part in term}}
    text = text.translate(_RESTORED) if has_stand_ins else text
    attributes = {_local(name): value for name, value in term.items()}
    return {
        "type": kind,
        "value": text if kind == "literal" else text.strip(),
        "datatype": attributes.get("datatype"),
        "xml:lang": attributes.get("lang"),
        "its:dir": attributes.get("dir"),
    }


def _local(name: str) -> str:
    return name.rpartition("}")[2]
