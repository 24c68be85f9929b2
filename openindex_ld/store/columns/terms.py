"""Defines how the column index spells, types and orders RDF terms.

A term is N-Triples text, with JSON's escapes, and with the value that Oxigraph gives it. Terms are numbered by type,
and within a type in SPARQL's order. So a range of values is a range of ids. `build.sql` does the same in SQL.
"""

import re
from collections.abc import Iterable

from pyoxigraph import RdfFormat, Store, parse

from openindex_ld.rdf.prefixes import RDF, XSD
from openindex_ld.rdf.terms import plain, spelled

# A type is a text that sorts as ORDER BY does. That of a literal is "2", the datatype, a space and the language.
BLANK, IRI, LITERAL, TRIPLE = "0", "1", "2", "3"
STRING = f"{LITERAL}{XSD}string "
TAGGED = f"{LITERAL}{RDF}langString "
DIRECTED = f"{LITERAL}{RDF}dirLangString "
"""The starts of the types of each language, without and with a direction."""

_YEAR = "[1-9][0-9]{3}"
_MONTH = "(?:0[1-9]|1[0-2])"
_LEAP_YEAR = "(?:[1-9][0-9](?:0[48]|[2468][048]|[13579][26])|(?:[2468][048]|[13579][26])00)"
_DAY = f"(?:{_MONTH}-(?:0[1-9]|1[0-9]|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30)|(?:0[13578]|1[02])-31)"
_DATE = f"(?:{_YEAR}-{_DAY}|{_LEAP_YEAR}-02-29)"
_DATE_TIME = f"{_DATE}T(?:[01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9]"

INTEGER = f"{LITERAL}{XSD}integer  regular"
DATE = f"{LITERAL}{XSD}date  regular"
LOCAL_TIME = f"{LITERAL}{XSD}dateTime  regular"
UTC_TIME = f"{LITERAL}{XSD}dateTime  utc"
REGULAR = {
    INTEGER: "0|-?[1-9][0-9]{0,17}",
    DATE: _DATE,
    LOCAL_TIME: _DATE_TIME,
    UTC_TIME: f"{_DATE_TIME}Z",
    f"{LITERAL}{XSD}gYear  regular": _YEAR,
    f"{LITERAL}{XSD}gYearMonth  regular": f"{_YEAR}-{_MONTH}",
}
"""Values in these spellings have a type of their own: they are valid, canonical, and simple to compare."""

_IS_REGULAR = re.compile("|".join(f'("(?:{form})"\\^\\^<{name[1:].split()[0]}>)' for name, form in REGULAR.items()))
_PARTLY_ORDERED = re.compile(r"float|double|time|date\w*|g[YMD]\w+|\w+uration")
_REGULAR_TYPES = ("", *REGULAR)
IS_REGULAR = _IS_REGULAR.pattern
MAY_BE_RESPELLED = r'^<<|\\[^"\\nrt]|"\^\^<[^"]*>$|"@[^"]*[A-Z][^"]*$|"@[^"]*--[^"]*$'
_MAY_BE_RESPELLED = re.compile(MAY_BE_RESPELLED)


def type_of(term: str) -> str:
    if term[0] != '"':
        return BLANK if term[0] == "_" else TRIPLE if term[1] == "<" else IRI
    if term[-1] == '"':
        return STRING
    suffix = term[term.rindex('"') + 1 :]
    if suffix[0] == "@":
        return (DIRECTED if "--" in suffix else TAGGED) + suffix[1:]
    regular = _IS_REGULAR.fullmatch(term)
    return _REGULAR_TYPES[regular.lastindex or 0] if regular else f"{LITERAL}{suffix[3:-1]} "


def datatype_of(term_type: str) -> str:
    return term_type[1:].partition(" ")[0]


def is_string(term_type: str) -> bool:
    """Whether it is a string with a language or none, but no direction."""
    return term_type == STRING or term_type.startswith(TAGGED)


def can_be_unordered(term_type: str) -> bool:
    """Whether `<` can fail between its values, or go against their text, other than for exact numbers."""
    name = datatype_of(term_type).removeprefix(XSD)
    return term_type == LOCAL_TIME or (term_type not in REGULAR and _PARTLY_ORDERED.fullmatch(name) is not None)


def integer_of(term: str) -> int:
    return int(term[1 : term.rindex('"')])


def integer(value: int) -> str:
    return f'"{value}"^^<{XSD}integer>'


def order_key(term: str) -> tuple[str, int | str]:
    term_type = type_of(term)
    return term_type, integer_of(term) if term_type == INTEGER else plain(term)


def respellings(terms: Iterable[str]) -> dict[str, str]:
    """The terms that Oxigraph stores in another form, such as "007"^^xsd:int, each with that form."""
    doubtful = [term for term in terms if _MAY_BE_RESPELLED.search(term) and not _IS_REGULAR.fullmatch(term)]
    if not doubtful:
        return {}
    store = Store()
    lines = "".join([f"<n:{at}> <n:> {term} .\n" for at, term in enumerate(doubtful)])
    store.extend(parse(lines, RdfFormat.N_TRIPLES, lenient=True))
    stored = ((doubtful[int(str(quad.subject)[3:-1])], spelled(quad.object)) for quad in store)
    return {term: canonical for term, canonical in stored if term != canonical}
