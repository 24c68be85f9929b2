"""Loads the SKOS vocabularies in ontology/, which a TAP can name by their `skos:notation`."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache

from pyoxigraph import RdfFormat, parse

from openindex_ld import bundled
from openindex_ld.rdf.prefixes import SKOS
from openindex_ld.rdf.terms import TYPE, Triple, from_oxigraph, iri, plain


@dataclass(frozen=True)
class Concept:
    iri: str
    label: str
    spellings: tuple[str, ...]
    """Its label, slug and other labels."""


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
            triple = from_oxigraph(quad.triple)
            described[plain(triple[0])].append(triple)
    return dict(described)


@cache
def vocabularies() -> dict[str, Vocabulary]:
    """The bundled vocabularies, by case-folded name."""
    members = defaultdict(list)
    for subject in ontology():
        for scheme in _values(subject, "inScheme"):
            spellings = [*_values(subject, "prefLabel"), *_values(subject, "notation"), *_values(subject, "altLabel")]
            members[scheme].append(Concept(subject, spellings[0], tuple(spellings)))
    return {
        name.casefold(): Vocabulary(name, subject, tuple(members[subject]))
        for subject, triples in ontology().items()
        if (iri(subject), TYPE, iri(f"{SKOS}ConceptScheme")) in triples
        for name in _values(subject, "notation")
    }


def _values(subject: str, skos_property: str) -> list[str]:
    return [plain(o) for _, p, o in ontology()[subject] if p == iri(SKOS + skos_property)]
