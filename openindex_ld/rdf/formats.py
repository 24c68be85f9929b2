"""Lists the formats in which triples and query results are written, and keeps XML output well-formed."""

import re
from collections.abc import Callable
from typing import NamedTuple

from pyoxigraph import QueryResultsFormat, RdfFormat

from openindex_ld.errors import QueryError


class Format(NamedTuple):
    media_type: str
    oxigraph: RdfFormat | QueryResultsFormat


GRAPH_FORMATS = {
    "turtle": Format("text/turtle", RdfFormat.TURTLE),
    "ntriples": Format("application/n-triples", RdfFormat.N_TRIPLES),
    "jsonld": Format("application/ld+json", RdfFormat.JSON_LD),
    "rdfxml": Format("application/rdf+xml", RdfFormat.RDF_XML),
    "nquads": Format("application/n-quads", RdfFormat.N_QUADS),
    "trig": Format("application/trig", RdfFormat.TRIG),
}
RESULT_FORMATS = {
    "json": Format("application/sparql-results+json", QueryResultsFormat.JSON),
    "xml": Format("application/sparql-results+xml", QueryResultsFormat.XML),
    "csv": Format("text/csv", QueryResultsFormat.CSV),
    "tsv": Format("text/tab-separated-values", QueryResultsFormat.TSV),
}
_GRAPH_NAMES = {name: name for name in GRAPH_FORMATS} | {
    **dict.fromkeys(("ttl", "n3"), "turtle"),
    **dict.fromkeys(("json", "json-ld", "ldjson"), "jsonld"),
    **dict.fromkeys(("xml", "rdf", "rdf+xml"), "rdfxml"),
    "nt": "ntriples",
    "nq": "nquads",
}

_NOT_IN_XML = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]|\xef\xbf[\xbe\xbf]")
_NAMELESS_ELEMENT = re.compile(rb'<oxprefix: xmlns:oxprefix="([^"]*)')


def graph_format(name: str) -> str | None:
    """The graph format that a short name or media type stands for."""
    return _GRAPH_NAMES.get(name) or next((key for key, each in GRAPH_FORMATS.items() if each.media_type == name), None)


def result_format(name: str) -> str | None:
    return next((key for key, each in RESULT_FORMATS.items() if name in (key, each.media_type)), None)


def unwritable(error: Exception) -> QueryError | None:
    """Oxigraph's complaint as ours, if it is about a term that JSON-LD cannot hold."""
    if "JSON-LD does not support" in str(error):
        return QueryError("JSON-LD cannot write a triple term. Ask for Turtle.", "format")
    return None


def well_formed_xml(data: bytes) -> bytes:
    """Makes Oxigraph's XML well-formed.

    Oxigraph writes characters that XML 1.0 cannot hold, even escaped, and one would spoil the whole response. They
    become U+FFFD. A bare carriage return is escaped, or a parser would read a line feed.
    """
    if found := _NAMELESS_ELEMENT.search(data):
        predicate = found[1].decode(errors="replace")
        raise QueryError(f"RDF/XML cannot write the predicate <{predicate}>. Ask for Turtle or JSON-LD.", "format")
    return _NOT_IN_XML.sub("\ufffd".encode(), data).replace(b"\r", b"&#13;")


class XmlFilter:
    """`well_formed_xml` for a stream. It passes on whole tags only, so nothing is cut in two."""

    def __init__(self, write: Callable[[bytes], object]) -> None:
        self._write = write
        self._held: list[bytes] = []

    def write(self, data: bytes) -> int:
        whole, bracket, rest = bytes(data).rpartition(b">")
        if bracket:
            self._write(well_formed_xml(b"".join([*self._held, whole, bracket])))
            self._held.clear()
        self._held.append(rest)
        return len(data)

    def flush(self) -> None:
        """A document ends with a tag, so nothing but white space can be left."""
