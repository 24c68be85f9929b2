"""Extracts from triples the subjects, labels and concepts that are needed to link subjects to concepts."""

from collections.abc import Callable, Iterable
from fnmatch import fnmatchcase
from typing import NamedTuple

from openindex_ld.linking.authorities import MATCHES
from openindex_ld.linking.subject_forms import LISTS, subject_key
from openindex_ld.rdf.prefixes import OI, OWL, RDFS, SCHEMA, SKOS
from openindex_ld.rdf.terms import TYPE, Triple, iri, plain, read_literal
from openindex_ld.text import one_line

ABOUT, GENRE = f"{SCHEMA}about", f"{SCHEMA}genre"
"""The predicates by which a subject and a genre link."""
EXACT_MATCH = iri(MATCHES["exact"])
PREFERRED, ALTERNATE, HIDDEN = range(3)
"""The ranks of labels, after which comes rdfs:label. Subjects link to a loaded concept by the first two."""
CLOSED, OPEN, WORKFLOW = range(3)
"""What a source says of a concept: that it is unfit for use, that it is a concept, or that it is no subject."""

_KEYWORDS, _CONCEPT, _SUBKIND = iri(f"{SCHEMA}keywords"), iri(f"{SKOS}Concept"), iri(f"{OI}subkind")
_LABELS = (f"{SKOS}prefLabel", f"{SKOS}altLabel", f"{SKOS}hiddenLabel", f"{RDFS}label")
_RANKS = {iri(predicate): rank for rank, predicate in enumerate(_LABELS)}
_BARS: dict[str, Callable[[str], bool]] = {
    iri(f"{OWL}deprecated"): lambda value: value in ("true", "1"),
    iri(f"{OI}status"): lambda value: value != "established",
    _SUBKIND: lambda value: value == "relation",
}


class Heading(NamedTuple):
    """One subject or genre of a record."""

    predicate: str
    key: str
    text: str
    authorities: tuple[str, ...] = ()


class Label(NamedTuple):
    concept: str
    key: str
    rank: int
    text: str
    language: str


class Concepts(NamedTuple):
    """What a node or a file says of concepts. One file may label a concept that another declares."""

    labels: list[Label]
    standings: list[tuple[str, int]]
    exact_matches: list[tuple[str, str]]


def keywords_in(triples: Iterable[Triple]) -> list[str]:
    return [plain(o) for _, p, o in triples if p == _KEYWORDS and o[0] == '"']


def concepts_in(triples: list[Triple]) -> Concepts:
    matches = [(s[1:-1], o[1:-1]) for s, p, o in triples if p == EXACT_MATCH and _is_iri(s) and _is_iri(o)]
    return Concepts(_labels_in(triples), _standings_in(triples), matches)


def _labels_in(triples: Iterable[Triple]) -> list[Label]:
    found = ((s, p, read_literal(o)) for s, p, o in triples if p in _RANKS and o[0] == '"' and _is_iri(s))
    return [
        Label(s[1:-1], subject_key(label.value), _RANKS[p], one_line(label.value), label.language or "")
        for s, p, label in found
        if label.value.strip()
    ]


def _standings_in(triples: Iterable[Triple]) -> list[tuple[str, int]]:
    found = []
    for s, p, o in triples:
        if p == TYPE and o == _CONCEPT and _is_iri(s):
            found.append((s[1:-1], OPEN))
        elif p in _BARS and o[0] == '"' and _is_iri(s):
            if _BARS[p](plain(o)):
                found.append((s[1:-1], CLOSED))
            elif p == _SUBKIND and any(fnmatchcase(plain(o), each) for each in LISTS["workflow_subkinds"]):
                found.append((s[1:-1], WORKFLOW))
    return found


def _is_iri(term: str) -> bool:
    return term[0] == "<" and term[1] != "<"
