"""The bundled subject and genre vocabularies: lasting IRIs, unambiguous labels and a sound hierarchy."""

import re
from collections import defaultdict
from functools import cache
from pathlib import Path

import pytest
import rdflib
from rdflib.namespace import RDF, SKOS

from openindex_ld.profiles.registry import profiles
from openindex_ld.rdf.prefixes import DCTERMS, ZINE
from openindex_ld.rdf.terms import TYPE, literal
from openindex_ld.shapes.validator import fast_processor, reference_processor
from openindex_ld.shapes.vocabularies import vocabularies

ONTOLOGY = Path(__file__).parent.parent / "ontology"
TERMS = "https://openindex.id/terms/"
PUBLISHED_SUBJECTS = """
    abortion accessibility activism addiction ageing anarchism animal-rights anti-capitalism anti-fascism anti-racism
    art asexuality astronomy bicycles biography bisexuality body-image books-and-reading botany childhood
    chronic-illness class climate-change colonialism comics community-organizing computing consent cooking crafts
    critical-theory daily-life disability diy-culture dreams ecology economics education environmentalism evolution
    family fashion fat-liberation feminism film folklore food friendship games gardening gay-men gender genetics
    gentrification grief harm-reduction health herbalism history hiv-and-aids housing how-to humor immigration
    indigenous-peoples labor language lesbians libraries literature local-history mathematics media menstruation
    mental-health music mutual-aid nature neurodiversity parenting peace personal-narrative philosophy photography
    physics poetry policing politics poverty pregnancy printmaking prisons privacy protest public-health punk queer
    race relationships religion reproductive-rights riot-grrrl rural-life science science-fiction self-care sex-work
    sexual-violence sexuality skateboarding socialism sports squatting statistics technology transgender travel
    urban-life veganism womens-suffrage work writing youth zine-making
"""

each_vocabulary = pytest.mark.parametrize("name", ["subjects", "genres"])


@cache
def vocabulary(name):
    return rdflib.Graph().parse(ONTOLOGY / f"{name}.ttl")


def concepts(graph):
    return set(graph.subjects(RDF.type, SKOS.Concept))


def ancestors(graph, concept):
    parents = graph.objects(concept, SKOS.broader)
    return {found for parent in parents for found in graph.transitive_objects(parent, SKOS.broader)}


def singular(word):
    """A stem that a regular plural shares with its singular: "movie" and "movies", "city" and "cities"."""
    word = re.sub(r"(ss|ch|sh|x)es$", r"\1", word)
    return re.sub(r"(?<=..)(ie|y)$", "i", re.sub(r"(?<=..[^s])s$", "", word))


def folded(label):
    text = re.sub(r"[.'\u2019]", "", label.casefold()).replace("&", " and ").replace("-", " ")
    return "".join(singular(word) for word in text.split())


@pytest.mark.parametrize(
    ("one", "other"),
    [("Sci-fi", "scifi"), ("U.S.", "US"), ("Women's", "womens"), ("A & B", "a and b"), ("Cities", "city")],
)
def test_folding_joins_variants(one, other):
    assert folded(one) == folded(other)


def test_published_subjects_keep_their_iris():
    published = {rdflib.URIRef(f"{TERMS}subjects/{slug}") for slug in PUBLISHED_SUBJECTS.split()}
    assert len(published) == 124
    assert published - concepts(vocabulary("subjects")) == set()


@each_vocabulary
def test_every_concept_has_its_scheme_notation_and_one_preferred_label(name):
    graph = vocabulary(name)
    for concept in concepts(graph):
        assert list(graph.objects(concept, SKOS.inScheme)) == [rdflib.URIRef(TERMS + name)], concept
        assert [f"{TERMS}{name}/{slug}" for slug in graph.objects(concept, SKOS.notation)] == [str(concept)]
        assert [label.language for label in graph.objects(concept, SKOS.prefLabel)] == ["en"], concept


@each_vocabulary
def test_no_label_names_two_concepts(name):
    graph, named = vocabulary(name), defaultdict(set)
    for concept in concepts(graph):
        for kind in (SKOS.prefLabel, SKOS.altLabel, SKOS.hiddenLabel, SKOS.notation):
            for label in graph.objects(concept, kind):
                named[folded(label)].add(concept)
    assert {label: found for label, found in named.items() if len(found) > 1} == {}


@each_vocabulary
def test_every_concept_reaches_a_top_concept(name):
    graph = vocabulary(name)
    tops = set(graph.subjects(SKOS.topConceptOf, rdflib.URIRef(TERMS + name)))
    assert [top for top in tops if ancestors(graph, top)] == []
    assert [concept for concept in concepts(graph) - tops if not ancestors(graph, concept) & tops] == []


@each_vocabulary
def test_no_concept_is_its_own_ancestor(name):
    graph = vocabulary(name)
    assert [concept for concept in concepts(graph) if concept in ancestors(graph, concept)] == []


@each_vocabulary
def test_no_concept_is_related_to_an_ancestor(name):
    graph = vocabulary(name)
    for one, other in graph.subject_objects(SKOS.related):
        assert one not in ancestors(graph, other)
        assert other not in ancestors(graph, one)


@each_vocabulary
def test_broader_and_related_name_concepts_that_exist(name):
    graph = vocabulary(name)
    assert {*graph.objects(None, SKOS.broader), *graph.objects(None, SKOS.related)} - concepts(graph) == set()


def test_the_validator_accepts_just_the_terms_that_the_published_shape_does():
    """It looks a subject up in a set, where the shape has one long pattern."""
    validator = profiles()["zine"].validator
    terms = [term for concept in vocabularies()["anchorarchivesubjects"].concepts for term in concept.spellings]
    texts = [*terms, *map(str.upper, terms[::7]), *(f"{term}s " for term in terms[::9]), "", "a|b", "Art\n"]
    data = [
        ("<urn:z>", TYPE, f"<{ZINE}Zine>"),
        *(("<urn:z>", f"<{DCTERMS}subject>", literal(text)) for text in {*texts}),
    ]
    published = (fast_processor(validator.shapes.triples) or reference_processor(validator.shapes.triples))(data)
    assert {*validator.validate(data)} == {*published}
    assert len(terms) > len(published) > len(terms) / 10
