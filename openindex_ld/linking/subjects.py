"""Extracts from triples the subjects, labels and concepts that are needed to link subjects to concepts."""

import unicodedata
from collections.abc import Callable, Iterable
from typing import NamedTuple

from openindex_ld.rdf.prefixes import OI, OWL, RDFS, SCHEMA, SKOS
from openindex_ld.rdf.terms import TYPE, Triple, iri, plain, read_literal
from openindex_ld.text import one_line

ABOUT = f"{SCHEMA}about"
PREFERRED, ALTERNATE, HIDDEN = range(3)
"""The ranks of labels, after which comes rdfs:label. Subjects link by the first two."""

_KEYWORDS, _CONCEPT = iri(f"{SCHEMA}keywords"), iri(f"{SKOS}Concept")
_LABELS = (f"{SKOS}prefLabel", f"{SKOS}altLabel", f"{SKOS}hiddenLabel", f"{RDFS}label")
_RANKS = {iri(predicate): rank for rank, predicate in enumerate(_LABELS)}
_BARS: dict[str, Callable[[str], bool]] = {
    iri(f"{OWL}deprecated"): lambda value: value in ("true", "1"),
    iri(f"{OI}status"): lambda value: value != "established",
    iri(f"{OI}subkind"): lambda value: value == "relation",
}


class Label(NamedTuple):
    concept: str
    key: str
    rank: int
    text: str
    language: str


def subject_key(text: str) -> str:
    """The key by which a subject matches a label.

    Case, spacing and Unicode form are folded. Accents are not: they can make another word.
    """
    if not text.isascii():
        text = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", text).casefold())
    return one_line(text.lower())


def subjects_in(triples: Iterable[Triple]) -> dict[str, str]:
    """Each subject's key, with a spelling of it."""
    texts = (one_line(plain(o)) for _, p, o in triples if p == _KEYWORDS and o[0] == '"')
    return {subject_key(text): text for text in texts if text}


def labels_in(triples: Iterable[Triple]) -> list[Label]:
    found = ((s, p, read_literal(o)) for s, p, o in triples if p in _RANKS and o[0] == '"' and _is_iri(s))
    return [
        Label(s[1:-1], subject_key(label.value), _RANKS[p], one_line(label.value), label.language or "")
        for s, p, label in found
        if label.value.strip()
    ]


def standings_in(triples: Iterable[Triple]) -> list[tuple[str, bool]]:
    """True says that something is a concept. False says that no subject may link to it."""
    return [
        (s[1:-1], p == TYPE)
        for s, p, o in triples
        if (o == _CONCEPT if p == TYPE else p in _BARS and o[0] == '"' and _BARS[p](plain(o))) and _is_iri(s)
    ]


def _is_iri(term: str) -> bool:
    return term[0] == "<" and term[1] != "<"
