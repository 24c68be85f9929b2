"""RDF files to quads."""

import io
import re
from collections.abc import Iterator
from typing import IO, Any
from xml.parsers import expat

from pyoxigraph import BlankNode, DefaultGraph, Quad, RdfFormat, Triple, parse

from openindex_ld.readers.decoding import unicode_encoding

Row = tuple[str, str, str, str | None]
"""Subject, predicate, object and graph name, as N-Quads terms."""

# Each is read by the parser of its most general relative, since files are often named loosely.
_SYNTAXES = {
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
_ENTITY = re.compile(rb"<!ENTITY\s+%?\s*(\S+)\s+(\"[^\"]*\"|'[^']*')")
_LONGEST_ENTITY = 1024
_PLACE = re.compile(r"^Parser error (at|between) line[^:]*: ")


class RdfSyntaxError(ValueError):
    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line


def syntax_of(suffix: str, head: bytes) -> str | None:
    """The RDF syntax of a file, by its name or else by how it begins; None if it is not RDF."""
    text = head.decode(unicode_encoding(head), errors="ignore")
    if _XML.match(text):
        return "rdf" if suffix in (".rdf", ".owl") or _RDF_XML.search(text) else None
    if suffix[1:] in _SYNTAXES and suffix not in (".jsonld", ".rdf"):
        return suffix[1:]
    if _TURTLE.match(text):
        return "nq" if _N_QUAD.search(text) else "ttl"
    return "rdf" if suffix in (".rdf", ".owl") else None


def read_rows(file: IO[bytes], syntax: str, base: str, label: str) -> Iterator[Row]:
    """The quads of a file. Blank nodes are numbered as they appear, so each reading gives the same."""
    names: dict[BlankNode, str] = {}

    def text(term: Any) -> str:
        if isinstance(term, BlankNode):
            return names.setdefault(term, f"_:{label}{len(names)}")
        if isinstance(term, Triple):
            return f"<<( {text(term.subject)} {term.predicate} {text(term.object)} )>>"
        return str(term)

    for quad in _quads(file, syntax, base):
        graph = None if isinstance(quad.graph_name, DefaultGraph) else text(quad.graph_name)
        yield text(quad.subject), str(quad.predicate), text(quad.object), graph


def read_rows_with_lines(file: IO[bytes], syntax: str, base: str) -> Iterator[tuple[Row, int]]:
    """Each quad with the line that the parser had reached: it is handed one line at a time."""
    lines = _LineByLine(_as_utf8(file, syntax))
    for row in read_rows(lines, syntax, base, "b"):  # type: ignore[arg-type]
        yield row, lines.number


def _quads(file: IO[bytes], syntax: str, base: str) -> Iterator[Quad]:
    try:
        source = file if isinstance(file, _LineByLine) else _as_utf8(file, syntax)
        yield from parse(source, _SYNTAXES[syntax], base_iri=base)
    except SyntaxError as error:
        name = "Turtle" if _SYNTAXES[syntax] == RdfFormat.TRIG else _SYNTAXES[syntax].name
        place = f" at line {error.lineno}, column {error.offset}" if error.lineno else ""
        cause = _PLACE.sub("", error.msg).rstrip(".")
        remedy = "Mend it and try again."
        if "LoadDocumentCallback" in cause:
            cause, remedy = "it names a remote @context, and none is ever fetched", "Paste the context in."
        raise RdfSyntaxError(f"Invalid {name}{place}: {cause}. {remedy}", error.lineno) from None


def _as_utf8(file: IO[bytes], syntax: str) -> IO[bytes]:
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
            text = file.read().decode(encoding)
        except (LookupError, UnicodeError):
            raise RdfSyntaxError(f"The file cannot be read as {encoding}. Save it as UTF-8.") from None
        head = re.sub(r"\A<\?xml[^>]*\?>", "", text).encode()
        file = io.BytesIO(head)
    if syntax == "rdf":
        _refuse_entity_growth(head)
        _refuse_broken_xml(file)
    return file


def _refuse_broken_xml(file: IO[bytes]) -> None:
    """The RDF/XML parser takes a file that is cut short for a whole one, and names no line in its errors."""
    start = file.tell()
    try:
        expat.ParserCreate("utf-8").ParseFile(file)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code).replace("no element found", "the file ends before its elements close")
        place = f"line {error.lineno}, column {error.offset + 1}"
        raise RdfSyntaxError(f"Invalid XML at {place}: {cause}. Mend it and try again.", error.lineno) from None
    file.seek(start)


def _refuse_entity_growth(head: bytes) -> None:
    """Entities may abbreviate namespaces, as ontology editors have them do, but not multiply."""
    sizes: dict[bytes, int] = {}
    for name, value in _ENTITY.findall(head):
        sizes[name] = len(value) + sum(sizes.get(used, 0) for used in re.findall(rb"&([^;&]+);", value))
        if sizes[name] > _LONGEST_ENTITY:
            raise RdfSyntaxError(
                f"The XML entity {name.decode(errors='replace')} grows past {_LONGEST_ENTITY:,} bytes, "
                "which is the limit. Write its text out in the file."
            )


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
