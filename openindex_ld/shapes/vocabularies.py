"""Loads the SKOS vocabularies in ontology/, which a TAP can name by their `skos:notation`."""

import sys
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

from pyoxigraph import RdfFormat, parse

from openindex_ld import bundled
from openindex_ld.rdf.prefixes import SKOS
from openindex_ld.rdf.terms import TYPE, Triple, iri, plain

GENRES, RIGHTS, SUBJECTS = "zinecore2genres", "zinecore2rights", "anchorarchivesubjects"

_IN_SKOS = f"<{SKOS}"
_INVERSES = {iri(SKOS + one): iri(SKOS + other) for one, other in (("broader", "narrower"), ("related", "related"))}


@dataclass(frozen=True)
class Concept:
    iri: str
    scheme: str
    label: str
    spellings: tuple[str, ...]
    """Its label, slug and other labels."""
    hidden_labels: tuple[str, ...]
    broader: tuple[str, ...]
    exact_matches: tuple[str, ...]


@dataclass(frozen=True)
class Vocabulary:
    name: str
    iri: str
    concepts: tuple[Concept, ...]


@cache
def ontology() -> dict[str, list[Triple]]:
    """Every triple of ontology/, by the IRI of its subject."""
    described = defaultdict(list)
    for path in sorted(bundled.ONTOLOGY.glob("*.ttl")):
        for quad in parse(path=path, format=RdfFormat.TURTLE):
            subject, predicate, value = map(sys.intern, str(quad).split(" ", 2))
            described[plain(subject)].append((subject, predicate, value))
    return dict(described)


@cache
def bundled_concepts() -> dict[str, Concept]:
    """The concepts of all the bundled vocabularies, by IRI."""
    found = {}
    for subject, triples in ontology().items():
        said = _skos_values(triples)
        for scheme in said["inScheme"]:
            spellings = (*said["prefLabel"], *said["notation"], *said["altLabel"])
            rest = (tuple(said[name]) for name in ("hiddenLabel", "broader", "exactMatch"))
            found[subject] = Concept(subject, scheme, spellings[0], spellings, *rest)
    return found


@cache
def vocabularies() -> dict[str, Vocabulary]:
    """The bundled vocabularies, by case-folded name."""
    concepts, is_scheme = bundled_concepts().values(), (TYPE, iri(f"{SKOS}ConceptScheme"))
    return {
        name.casefold(): Vocabulary(name, subject, tuple(each for each in concepts if each.scheme == subject))
        for subject, triples in ontology().items()
        if (iri(subject), *is_scheme) in triples
        for name in _skos_values(triples)["notation"]
    }


@cache
def title_of(scheme: str) -> str:
    return _skos_values(ontology()[scheme])["prefLabel"][0]


def is_genre(concept: str) -> bool:
    return _is_in(GENRES, concept)


def is_subject(concept: str) -> bool:
    return _is_in(SUBJECTS, concept)


def _is_in(vocabulary: str, concept: str) -> bool:
    found = bundled_concepts().get(concept)
    return found is not None and found.scheme == vocabularies()[vocabulary].iri


def with_ancestors(concepts: Iterable[str]) -> set[str]:
    found, waiting = set(), list(concepts)
    while waiting:
        if (each := waiting.pop()) not in found:
            found.add(each)
            waiting += bundled_concepts()[each].broader
    return found


def excerpt(concepts: set[str]) -> set[Triple]:
    """The triples of some bundled concepts and of their schemes, with no link to a bundled concept that is left out."""
    known = bundled_concepts()
    subjects = concepts | {known[each].scheme for each in concepts}
    triples = {
        triple
        for subject in subjects
        for triple in ontology()[subject]
        if triple[2][1:-1] in concepts or triple[2][1:-1] not in known
    }
    return triples | {(o, _INVERSES[p], s) for s, p, o in triples if p in _INVERSES}


def _skos_values(triples: list[Triple]) -> dict[str, list[str]]:
    values = defaultdict(list)
    for _, predicate, value in triples:
        if predicate.startswith(_IN_SKOS):
            values[predicate[len(_IN_SKOS) : -1]].append(plain(value))
    return values
