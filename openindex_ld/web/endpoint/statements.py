"""Builds the triples of the endpoint's own descriptions, such as VoID, from prefixed names as in Turtle."""

from pyoxigraph import BlankNode, Literal, NamedNode, Triple

from openindex_ld.rdf.prefixes import PREFIXES

MORE_PREFIXES = {
    "foaf": "http://xmlns.com/foaf/0.1/",
    "hydra": "http://www.w3.org/ns/hydra/core#",
    "sd": "http://www.w3.org/ns/sparql-service-description#",
}
_ALL = PREFIXES | MORE_PREFIXES

Value = NamedNode | BlankNode | Literal | str | int


def term(name: str) -> NamedNode:
    prefix, _, local = name.partition(":")
    return NamedNode(_ALL[prefix] + local)


def about(subject: NamedNode | BlankNode, *facts: tuple[str, Value]) -> list[Triple]:
    """Triples about one subject. A text or number is a literal. The predicate `a` takes a prefixed name."""
    return [
        Triple(subject, term("rdf:type"), term(str(value)))
        if predicate == "a"
        else Triple(subject, term(predicate), Literal(value) if isinstance(value, str | int) else value)
        for predicate, value in facts
    ]
