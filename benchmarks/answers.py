"""Reads the answers of SPARQL endpoints into a form in which those of different engines can be compared."""

import json
import math
import re

from pyoxigraph import Literal, NamedNode, RdfFormat, parse

from openindex_ld.rdf.prefixes import XSD

_INTEGERS = {f"{XSD}{name}" for name in ("integer", "int", "long")}
_FRACTIONS = {f"{XSD}{name}" for name in ("decimal", "double", "float")}
_TOLERANCE = 1e-5
"""Virtuoso writes a double with six digits."""

_IRI_STRING_OR_COMMENT = re.compile(r"""(<[^<>\s]*>|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')|#.*""")
_GROUP_CONCAT = re.compile(
    r"""GROUP_CONCAT\s*\(.*?(?:SEPARATOR\s*=\s*(["'])(.*?)\1\s*)?\)\s*AS\s+\?(\w+)""", re.IGNORECASE | re.DOTALL
)


def _without_comments(query):
    return _IRI_STRING_OR_COMMENT.sub(lambda found: found[1] or "", query)


def gives_triples(query):
    form = re.search(r"\b(SELECT|ASK|CONSTRUCT|DESCRIBE)\s", _without_comments(query), re.IGNORECASE)
    return bool(form) and form[1].upper() in ("CONSTRUCT", "DESCRIBE")


def rows_of(query, body):
    """Each row is a tuple of terms, in the order of the variables' names. A term is its kind and its value."""
    if gives_triples(query):
        return list({tuple(map(_of_triple, quad.triple)) for quad in parse(body, RdfFormat.N_TRIPLES)})
    results = json.loads(body)
    if "boolean" in results:
        return [(("boolean", results["boolean"]),)]
    if results["head"]["vars"] == ["__ASK_RETVAL"]:  # Virtuoso answers an ASK with one row or none.
        return [(("boolean", bool(results["results"]["bindings"])),)]
    separators = {name: text if quote else " " for quote, text, name in _GROUP_CONCAT.findall(_without_comments(query))}
    names = sorted(results["head"]["vars"])
    return [
        tuple(_of_binding(row.get(name), separators.get(name)) for name in names)
        for row in results["results"]["bindings"]
    ]


def _of_triple(term):
    if isinstance(term, Literal):
        return _literal(term.value, term.datatype.value, term.language)
    return ("uri", term.value) if isinstance(term, NamedNode) else ("bnode", "")


def _of_binding(term, separator):
    if term is None:
        return "unbound", ""
    if separator:  # SPARQL leaves the order within a GROUP_CONCAT open.
        return "parts", tuple(sorted(term["value"].split(separator)))
    if term["type"] in ("literal", "typed-literal"):  # Virtuoso keeps the second name, from a draft of the format.
        return _literal(term["value"], term.get("datatype", f"{XSD}string"), term.get("xml:lang"))
    return term["type"], term["value"] if term["type"] == "uri" else ""


def _literal(text, datatype, language):
    if language:
        return f"@{language.lower()}", text
    if datatype in _INTEGERS:
        return "number", int(text)
    if datatype in _FRACTIONS:
        return "number", float(text)
    if datatype == f"{XSD}boolean":  # Virtuoso writes true as 1.
        return "boolean", text in ("true", "1")
    if datatype == f"{XSD}gYear":  # Virtuoso can add a month and a day.
        return datatype, text.removesuffix("-01-01")
    return datatype, text


def difference(query, first, second):
    """How two answers differ, or None if they agree. Their order counts if the outermost query has an ORDER BY."""
    if len(first) != len(second):
        return f"{len(first):,} rows against {len(second):,}"
    if all(map(_same, first, second)):
        return None
    for one, other in zip(sorted(first, key=_numbers_last), sorted(second, key=_numbers_last), strict=True):
        if not _same(one, other):
            return f"{one} against {other}"
    is_ordered = re.search(r"\bORDER\s+BY\b", _without_comments(query).rpartition("}")[2], re.IGNORECASE)
    return "the same rows in another order" if is_ordered and not gives_triples(query) else None


def _numbers_last(row):
    """So that rounding does not change which rows are paired."""
    return [term for term in row if term[0] != "number"], [term for term in row if term[0] == "number"]


def _same(one, other):
    return one == other or (len(one) == len(other) and all(map(_same_term, one, other)))


def _same_term(one, other):
    if one[0] == other[0] == "number" and (one[1] % 1 or other[1] % 1):
        return math.isclose(one[1], other[1], rel_tol=_TOLERANCE)
    return one == other
