"""Parses RDF files into quads."""

import io
import re
from collections.abc import Iterator
from typing import IO, Any

from pyoxigraph import BlankNode, DefaultGraph, Quad, RdfFormat, Triple, parse

from openindex_ld.readers import rdf_guards
from openindex_ld.readers.decoding import unicode_encoding
from openindex_ld.readers.rdf_guards import LONGEST_TERM, TERM_TOO_LONG, RdfSyntaxError, too_deep

Row = tuple[str, str, str, str | None]
"""Subject, predicate, object and graph name, as N-Quads terms."""

# Each is read by the parser of its most general relative, since files are often named loosely.
SYNTAXES = {
    "ttl": RdfFormat.TRIG,
    "trig": RdfFormat.TRIG,
    "n3": RdfFormat.TRIG,
    "nt": RdfFormat.N_QUADS,
    "nq": RdfFormat.N_QUADS,
    "rdf": RdfFormat.RDF_XML,
    "jsonld": RdfFormat.JSON_LD,
}
_XML = re.compile(r"\s*(<\?xml|<!DOCTYPE|<!--|<([\w.-]+:)?RDF[\s>])")
_RDF_XML = re.compile(r"<([\w.-]+:)?RDF[\s>]|22-rdf-syntax-ns#")
_COMMENTS = r"(\s*#[^\r\n]*[\r\n])*\s*"
_TURTLE = re.compile(rf"{_COMMENTS}(@prefix|@base|prefix\s|base\s|<[^\s<>]*>\s*(<|a\s|\{{)|_:)", re.IGNORECASE)
_TERM = r'(<[^>]*>|_:\S+|"([^"\\]|\\.)*"(@[\w-]+|\^\^<[^>]*>)?)'
_N_QUAD = re.compile(rf"^\s*({_TERM}[ \t]+){{3}}(<[^>]*>|_:\S+)[ \t]*\.\s*$", re.MULTILINE)
_DEEPEST_TRIPLE_TERM = 200
_PLACE = re.compile(r"^Parser error (at|between) line[^:]*: ")


def syntax_of(suffix: str, head: bytes) -> str | None:
    """The RDF syntax of a file, by its name or else by how it begins; None if it is not RDF."""
    text = head.decode(unicode_encoding(head), errors="ignore")
    if _XML.match(text):
        return "rdf" if suffix in (".rdf", ".owl") or _RDF_XML.search(text) else None
    if suffix[1:] in SYNTAXES and suffix not in (".jsonld", ".rdf"):
        return suffix[1:]
    if _TURTLE.match(text):
        return "nq" if _N_QUAD.search(text) else "ttl"
    return "rdf" if suffix in (".rdf", ".owl") else None


def read_rows(file: IO[bytes], syntax: str, base: str, label: str, is_admitted: bool = False) -> Iterator[Row]:
    """The quads of a file. Blank nodes are numbered as they appear, so each reading gives the same.

    A file that the ledger holds is not checked again: a stricter release must still rebuild it.
    """
    yield from _rows(_as_utf8(file) if is_admitted else _checked(file, syntax), syntax, base, label)


def read_rows_with_lines(file: IO[bytes], syntax: str, base: str) -> Iterator[tuple[Row, int]]:
    """Each quad with the line that the parser had reached: it is handed one line at a time."""
    lines = _LineByLine(_checked(file, syntax))
    for row in _rows(lines, syntax, base, "b"):
        yield row, lines.number


def _rows(source: Any, syntax: str, base: str, label: str) -> Iterator[Row]:
    names: dict[BlankNode, str] = {}

    def text(term: Any, depth: int = 0) -> str:
        if isinstance(term, BlankNode):
            return names.setdefault(term, f"_:{label}{len(names)}")
        if isinstance(term, Triple):
            if depth == _DEEPEST_TRIPLE_TERM:
                raise too_deep(depth)
            return f"<<( {text(term.subject)} {term.predicate} {text(term.object, depth + 1)} )>>"
        written = str(term)
        if len(written) * 4 > LONGEST_TERM and len(written.encode()) > LONGEST_TERM:
            raise RdfSyntaxError(TERM_TOO_LONG)
        return written

    for quad in _quads(source, syntax, base):
        graph = None if isinstance(quad.graph_name, DefaultGraph) else text(quad.graph_name)
        yield text(quad.subject), text(quad.predicate), text(quad.object), graph


def _quads(source: Any, syntax: str, base: str) -> Iterator[Quad]:
    try:
        yield from parse(source, SYNTAXES[syntax], base_iri=base)
    except MemoryError as error:
        if "buffer" not in str(error):
            raise
        raise RdfSyntaxError(TERM_TOO_LONG) from None
    except SyntaxError as error:
        name = "Turtle" if SYNTAXES[syntax] == RdfFormat.TRIG else SYNTAXES[syntax].name
        place = f" at line {error.lineno}, column {error.offset}" if error.lineno else ""
        cause = _PLACE.sub("", error.msg).rstrip(".")
        remedy = "Mend it and try again."
        if "LoadDocumentCallback" in cause:
            cause, remedy = "it names a remote @context, and none is ever fetched", "Paste the context in."
        raise RdfSyntaxError(f"Invalid {name}{place}: {cause}. {remedy}", error.lineno) from None


def _checked(file: IO[bytes], syntax: str) -> IO[bytes]:
    file = _as_utf8(file)
    rdf_guards.check(file, syntax)
    return file


def _as_utf8(file: IO[bytes]) -> IO[bytes]:
    """The parsers take UTF-8 only, with no byte-order mark."""
    file.seek(0)
    head = file.read(1 << 20)
    encoding = unicode_encoding(head)
    declared = re.match(rb"""<\?xml[^>]*encoding=["']([\w.-]+)""", head)
    if declared and declared[1].lower() not in (b"utf-8", b"utf8"):
        encoding = declared[1].decode()
    file.seek(3 if head.startswith(b"\xef\xbb\xbf") else 0)
    if encoding != "utf-8-sig":
        try:
            file = io.BytesIO(re.sub(r"\A<\?xml[^>]*\?>", "", file.read().decode(encoding)).encode())
        except (LookupError, UnicodeError):
            raise RdfSyntaxError(f"The file cannot be read as {encoding}. Save it as UTF-8.") from None
    return file


class _LineByLine:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._at_line_start = True
        self.number = 0

    def read(self, size: int = -1) -> bytes:
        piece = self._file.readline(size)
        if piece:
            self.number += self._at_line_start
            self._at_line_start = piece.endswith(b"\n")
        return piece
