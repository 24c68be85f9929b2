"""Turns the JSON-LD document of an expanded record into triples.

The document comes from `profiles.expansion`, so every key is mapped, every IRI is usable and every node
has an `@id`. Tests hold the result equal to PyLD's.
https://www.w3.org/TR/json-ld11-api/#deserialize-json-ld-to-rdf-algorithm
"""

import json
from json.encoder import encode_basestring
from typing import Any

from openindex_ld.rdf.context import Context, Term
from openindex_ld.rdf.prefixes import RDF, XSD
from openindex_ld.rdf.terms import TYPE, Triple, literal

Node = dict[str, Any]


def expand(document: Node, context: Context) -> list[Triple]:
    triples: list[Triple] = []
    _node(document, context, triples)
    return triples


def node_id(node: Node, context: Context) -> str:
    return context.expand(node["@id"] if "@id" in node else node[context.key_for("@id") or "@id"])


def _node(node: Node, context: Context, triples: list[Triple]) -> str:
    subject = f"<{node_id(node, context)}>"
    _members(subject, node, context, triples)
    return subject


def _members(subject: str, node: Node, context: Context, triples: list[Triple]) -> None:
    for key, value in node.items():
        term = context.terms.get(key)
        if term is None and key[0] == "@":
            for name in value if key == "@type" else ():
                triples.append((subject, TYPE, f"<{context.expand(name)}>"))
            continue
        term = term or context.added_term(key)
        if term.is_plain and type(value) is str:  # Most values are, so they skip the calls below.
            triples.append((subject, term.predicate, encode_basestring(value)))
        elif term.iri == "@nest":
            _members(subject, value, context, triples)
        elif term.iri != "@id":
            for item in value if type(value) is list and term.coercion != "@json" else (value,):
                triples.append((subject, term.predicate, _object(item, term, context, triples)))


def _object(value: Any, term: Term, context: Context, triples: list[Triple]) -> str:
    coercion = term.coercion
    if coercion == "@json":
        return _json(value)
    if type(value) is str:
        if coercion is None:
            return literal(value, None, term.language) if term.language else encode_basestring(value)
        return f"<{context.expand(value)}>" if coercion == "@id" else literal(value, coercion)
    if type(value) is not dict:
        return _native(value, None if coercion == "@id" else coercion)
    if "@value" not in value:
        return _node(value, term.scope or context, triples)
    inner, datatype = value["@value"], value.get("@type")
    if datatype == "@json":
        return _json(inner)
    datatype = datatype and context.expand(datatype)
    return literal(inner, datatype, value.get("@language")) if type(inner) is str else _native(inner, datatype)


def _native(value: float, datatype: str | None) -> str:
    if type(value) is int and datatype is None and abs(value) < 1e21:
        return f'"{value}"^^<{XSD}integer>'
    if isinstance(value, bool):
        return literal("true" if value else "false", datatype or f"{XSD}boolean")
    if value % 1 == 0 and abs(value) < 1e21 and datatype != f"{XSD}double":
        return literal(str(int(value)), datatype or f"{XSD}integer")
    mantissa, exponent = f"{value:.15E}".split("E")
    digits = mantissa.rstrip("0")
    return literal(f"{digits}{'0' * digits.endswith('.')}E{int(exponent)}", datatype or f"{XSD}double")


def _json(value: Any) -> str:
    return literal(json.dumps(value, sort_keys=True, ensure_ascii=False, separators=(",", ":")), f"{RDF}JSON")
