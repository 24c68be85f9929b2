"""Writes and reads RDF terms as N-Triples text.

Triples travel as tuples of such strings: they hash and compare cheaply, and both the store and the
validator read them as they are.
"""

import json
from collections.abc import Iterable
from json.encoder import encode_basestring
from typing import NamedTuple

from pyoxigraph import Literal as OxigraphLiteral
from pyoxigraph import NamedNode, RdfFormat, parse
from pyoxigraph import Triple as OxigraphTriple

from openindex_ld.rdf.prefixes import RDF, XSD

Triple = tuple[str, str, str]

TYPE = f"<{RDF}type>"
STRING = f"{XSD}string"

_LENIENT = json.JSONDecoder(strict=False)


class Literal(NamedTuple):
    value: str
    datatype: str
    language: str | None


def iri(value: str) -> str:
    return f"<{value}>"


def literal(value: str, datatype: str | None = None, language: str | None = None) -> str:
    # Every escape that JSON writes means the same in N-Triples.
    text = encode_basestring(value)
    if language:
        return f"{text}@{language.lower()}"
    return text if datatype in (None, STRING) else f"{text}^^<{datatype}>"


def read_literal(term: str) -> Literal:
    end = term.rindex('"') + 1
    value, suffix = _LENIENT.decode(term[:end]) if "\\" in term else term[1 : end - 1], term[end:]
    if suffix.startswith("@"):
        return Literal(value, f"{RDF}langString", suffix[1:])
    return Literal(value, suffix[3:-1] or STRING, None)


def plain(term: str) -> str:
    """The IRI, lexical form or blank node label."""
    if term[0] == '"':
        return read_literal(term).value if "\\" in term else term[1 : term.rindex('"')]
    return term[1:-1] if term[0] == "<" else term


def is_iri(value: str) -> bool:
    """Whether a text is an absolute IRI (RFC 3987)."""
    try:
        NamedNode(value)
    except ValueError:
        return False
    return True


def is_language_tag(value: str) -> bool:
    try:
        OxigraphLiteral("", language=value)
    except ValueError:
        return False
    return True


def ntriples(triples: Iterable[Triple]) -> str:
    return "".join([f"{s} {p} {o} .\n" for s, p, o in triples])


def spelled(term: object) -> str:
    """A term that Oxigraph gave, as `literal` would write it. Oxigraph escapes a few more characters."""
    text = str(term)
    if "\\u" in text and isinstance(term, OxigraphLiteral):
        return literal(term.value) + text[text.rindex('"') + 1 :]
    return f"<<( {text} )>>" if isinstance(term, OxigraphTriple) else text


def for_oxigraph(triples: Iterable[Triple]) -> list[OxigraphTriple]:
    return [quad.triple for quad in parse(ntriples(triples), RdfFormat.N_TRIPLES)]


def from_oxigraph(triple: OxigraphTriple) -> Triple:
    return str(triple.subject), str(triple.predicate), str(triple.object)
