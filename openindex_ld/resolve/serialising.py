"""Serialises a resource's triples and JSON documents to bytes."""

import json
from typing import Any

import orjson
from pyoxigraph import RdfFormat, serialize

from openindex_ld.rdf.formats import well_formed_xml
from openindex_ld.rdf.prefixes import PREFIXES, shorten
from openindex_ld.rdf.terms import STRING, TYPE, Triple, for_oxigraph, ntriples, plain, read_literal


def as_json(value: Any, indented: bool = True) -> bytes:
    try:
        return orjson.dumps(value, option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE if indented else None)
    except TypeError:  # orjson has no integers past 64 bits.
        return json.dumps(value, indent=2 if indented else None, ensure_ascii=False).encode()


def as_rdf(triples: list[Triple], name: str) -> bytes:
    """Turtle, N-Triples or RDF/XML, with each subject's triples together, in the order they came."""
    subjects: dict[str, dict[Triple, None]] = {}
    for triple in triples:
        subjects.setdefault(triple[0], {})[triple] = None
    ordered = [triple for group in subjects.values() for triple in group]
    text = ntriples(ordered)
    if name == "ntriples":
        return text.encode()
    prefixes = {prefix: namespace for prefix, namespace in PREFIXES.items() if f"<{namespace}" in text}
    if name == "rdfxml":
        return well_formed_xml(serialize(for_oxigraph(ordered), format=RdfFormat.RDF_XML, prefixes=prefixes) or b"")
    return serialize(for_oxigraph(ordered), format=RdfFormat.TURTLE, prefixes=prefixes) or b""


def as_node(subject: str, triples: list[Triple]) -> dict[str, Any]:
    """JSON-LD under our prefixes. Several subjects make a `@graph`, the main one first."""
    nodes: dict[str, dict[str, Any]] = {subject: {"@id": plain(subject)}}
    for s, p, o in dict.fromkeys(triples):
        node = nodes.setdefault(s, {"@id": plain(s)})
        key, value = ("@type", _name(o)) if p == TYPE else (_name(p), _value(o))
        held = node.get(key)
        node[key] = value if held is None else [*held, value] if isinstance(held, list) else [held, value]
    main, *others = nodes.values()
    return {"@context": PREFIXES, "@graph": [main, *others]} if others else {"@context": PREFIXES} | main


def _name(term: str) -> str:
    return shorten(plain(term)) or plain(term)


def _value(term: str) -> Any:
    if term[0] != '"':
        return {"@id": plain(term)}
    value, datatype, language = read_literal(term)
    if language:
        return {"@value": value, "@language": language}
    return value if datatype == STRING else {"@value": value, "@type": _name(f"<{datatype}>")}
