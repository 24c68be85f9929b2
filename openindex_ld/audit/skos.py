"""Checks the concept hierarchy, and the integrity conditions of https://www.w3.org/TR/skos-reference/"""

from collections.abc import Iterator
from typing import Any

from openindex_ld.audit.edges import Causes
from openindex_ld.audit.issues import Issue, components, cycles, grouped, listed, named, reachable, way
from openindex_ld.concepts.graph import BROADER, NARROWER, RELATED, ConceptGraph
from openindex_ld.findings import quoted
from openindex_ld.linking.authorities import MATCHES
from openindex_ld.linking.chive import INVERSES
from openindex_ld.rdf.prefixes import PREFIXES, SKOS, local_name
from openindex_ld.text import counted

_SAME_LABEL = """SELECT ?s ?label ?one ?other {
  VALUES (?one ?other) {
    (skos:altLabel skos:prefLabel) (skos:hiddenLabel skos:prefLabel) (skos:hiddenLabel skos:altLabel)
  }
  ?s ?one ?label . ?s ?other ?label FILTER (isIRI(?s) && isLiteral(?label))
} ORDER BY ?s ?label"""
_TWO_PREFERRED = """SELECT ?s ?language (COUNT(*) AS ?labels) {
  ?s skos:prefLabel ?label FILTER (isIRI(?s) && isLiteral(?label)) BIND (LANG(?label) AS ?language)
} GROUP BY ?s ?language HAVING (COUNT(*) > 1) ORDER BY ?s ?language"""


def _both_ways(graph: ConceptGraph, *relations: str) -> list[tuple[str, str]]:
    forward = [pair for relation in relations for pair in graph.pairs(relation)]
    return forward + [(to, of) for relation in relations for of, to in graph.pairs(INVERSES[relation])]


def _parents(graph: ConceptGraph) -> dict[str, list[str]]:
    """By broaderTransitive and all its sub-properties, the mapping ones too (S22, S41)."""
    transitive = [
        *graph.pairs(f"{SKOS}broaderTransitive"),
        *((b, a) for a, b in graph.pairs(f"{SKOS}narrowerTransitive")),
    ]
    return grouped([*_both_ways(graph, BROADER, MATCHES["broader"]), *transitive])


def hierarchy_cycles(graph: ConceptGraph) -> Iterator[Issue]:
    parents, causes = _parents(graph), Causes(graph)
    for members, example in cycles(parents):
        more = f" In all, {len(members):,} concepts are above each other." if len(members) >= len(example) else ""
        message = f"Going to the broader concept leads back: {way(named(graph, iri) for iri in example)}.{more}"
        inside = set(members)
        links = [(member, parent) for member in members for parent in parents[member] if parent in inside]
        remedy = "Deprecate or remove each link that points the wrong way, whether it says broader or narrower."
        yield Issue(message, remedy, members + causes.between(links, (BROADER, NARROWER)))


def s13(graph: ConceptGraph) -> Iterator[Issue]:
    rows: Any = graph.oxigraph.query(_SAME_LABEL, prefixes=PREFIXES)
    for concept, label, one, other in rows:
        both = f"{local_name(other.value)} and {local_name(one.value)}"
        message = f"{named(graph, concept.value)} has {quoted(label.value)} as both {both}."
        yield Issue(message, f"Remove the {local_name(one.value)}.", [concept.value])


def s14(graph: ConceptGraph) -> Iterator[Issue]:
    rows: Any = graph.oxigraph.query(_TWO_PREFERRED, prefixes=PREFIXES)
    for concept, language, count in rows:
        where = f"in the language {language.value}" if language.value else "with no language"
        message = f"{named(graph, concept.value)} has {count.value} preferred labels {where}."
        yield Issue(message, "Keep one, and make the others alternate labels.", [concept.value])


def s27(graph: ConceptGraph) -> Iterator[Issue]:
    parents, causes = _parents(graph), Causes(graph)
    related = set(_both_ways(graph, RELATED, MATCHES["related"]))
    clashes = set(reachable(parents, related))
    for one, other in sorted(pair for pair in clashes if pair <= pair[::-1] or pair[::-1] not in clashes):
        message = f"{named(graph, one)} is related to {named(graph, other)}, and also beneath it."
        remedy = "Deprecate or remove the related link: the hierarchy says more."
        yield Issue(message, remedy, [one, other, *causes.between([(one, other)], (RELATED,))])


def s46(graph: ConceptGraph) -> Iterator[Issue]:
    """An exact match is symmetric and transitive (S44, S45), so it holds within each group that such links join."""
    groups = components(grouped(_both_ways(graph, MATCHES["exact"])))
    group_of = {iri: number for number, group in enumerate(groups) for iri in group}
    reported = set()
    for relation in (MATCHES["broader"], MATCHES["narrower"], MATCHES["related"]):
        for one, other in sorted(graph.pairs(relation)):
            is_exact = one in group_of and group_of[one] == group_of.get(other)
            if is_exact and (other, INVERSES[relation], one) not in reported:
                reported.add((one, relation, other))
                both = f"both exactMatch and {local_name(relation)}"
                remedy = "Keep one kind of match. The exact one may come through another concept."
                yield Issue(f"{named(graph, one)} has {named(graph, other)} as {both}.", remedy, [one, other])


def shared_exact_matches(graph: ConceptGraph) -> Iterator[Issue]:
    for target, concepts in grouped((to, of) for of, to in graph.pairs(MATCHES["exact"])).items():
        if len(concepts) > 1 and not graph.is_node_iri(target):
            nodes = [each for each in concepts if graph.is_node_iri(each) and not graph.is_deprecated(each)]
            if len(nodes) > 1:
                message = f"{target} is an exact match of {counted(len(nodes), 'node')}: {listed(graph, nodes)}."
                remedy = "If they are one concept, deprecate all but one. If not, give the others the matchType close."
                yield Issue(message, remedy, [target, *nodes])
