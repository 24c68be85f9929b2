"""Checks edges and their relations: dangling or deprecated ends, undefined relations, broken functional relations."""

from collections.abc import Collection, Iterator
from functools import cached_property
from typing import Any, NamedTuple
from urllib.parse import unquote

from pyoxigraph import Literal, NamedNode

from openindex_ld.audit.issues import Issue, grouped, listed, named
from openindex_ld.concepts.graph import A, ConceptGraph
from openindex_ld.findings import quoted
from openindex_ld.linking.chive import EDGE_GRAPH, INVERSES, record_iri
from openindex_ld.rdf.prefixes import DCTERMS, OI, OWL, PREFIXES, RDFS, local_name
from openindex_ld.text import counted

_CURRENT = "FILTER NOT EXISTS { ?edge oi:status 'deprecated' }"
_ENDS = f"""SELECT ?edge ?end ?given {{
  {{ ?edge a oi:Edge OPTIONAL {{ ?edge oi:sourceUri ?given }} BIND ("source" AS ?end) }} UNION
  {{ ?edge a oi:Edge OPTIONAL {{ ?edge oi:targetUri ?given }} BIND ("target" AS ?end) }}
  {_CURRENT}
}} ORDER BY ?edge ?end ?given"""
_RELATIONS = f"SELECT ?relation ?edge {{ ?edge oi:relation ?relation {_CURRENT} }}"
_ESTABLISHED = """SELECT ?edge ?source ?relation ?target {
  ?edge oi:status 'established' ; oi:source ?source ; oi:relation ?relation ; oi:target ?target
}"""


def _of_edges(graph: ConceptGraph, query: str) -> Iterator[tuple[Any, ...]]:
    """From their own graph: a loaded file may use our terms as it likes."""
    own = NamedNode(graph.tables.minter.graph(EDGE_GRAPH))
    rows: Any = graph.oxigraph.query(query, prefixes=PREFIXES, default_graph=own)
    return (tuple(term and term.value for term in row) for row in rows)


class _Edge(NamedTuple):
    iri: str
    relation: str


class Causes:
    """Finds the edge records behind a link, which are what a curator has to change."""

    def __init__(self, graph: ConceptGraph) -> None:
        self._graph = graph

    def between(self, pairs: Collection[tuple[str, str]], relations: Collection[str]) -> list[str]:
        """The IRIs of the edges that join any of the pairs by one of the relations, in either direction."""
        edges = (edge for pair in pairs for edge in self._by_ends.get(frozenset(pair), ()))
        return sorted({edge.iri for edge in edges if edge.relation in relations})

    @cached_property
    def _by_ends(self) -> dict[frozenset[str], list[_Edge]]:
        by_ends: dict[frozenset[str], list[_Edge]] = {}
        for edge, source, relation, target in _of_edges(self._graph, _ESTABLISHED):
            by_ends.setdefault(frozenset((source, target)), []).append(_Edge(edge, relation))
        return by_ends


def _slug(relation: str) -> str:
    return quoted(unquote(local_name(relation)))


def dangling(graph: ConceptGraph) -> Iterator[Issue]:
    for edge, end, given in _of_edges(graph, _ENDS):
        node, correct = given and record_iri(given, graph.tables.minter), f"correct {end}Uri, or deprecate the edge."
        if node and graph.is_concept(node):
            continue
        if given is None:
            yield Issue(f"An edge has no {end}.", f"Give it a {end}Uri, or deprecate it.", [edge])
        elif node and graph.is_node_iri(node) and graph.tables.newest(node):
            yield Issue(f"The {end} of an edge, {quoted(given, 160)}, was withdrawn.", f"Either {correct}", [edge])
        else:
            message = f"The {end} of an edge, {quoted(given, 160)}, is not a node of this store."
            yield Issue(message + _meant(graph, given), f"Load that node, {correct}", [edge])


def _meant(graph: ConceptGraph, given: str) -> str:
    """A node's slug is easily taken for its record key."""
    stem, _, key = given.rpartition("/")
    nodes = [iri for iri in graph.subjects(f"{OI}slug", Literal(key)) if graph.is_node_iri(iri)]
    if len(nodes) != 1:
        return ""
    held = graph.text(nodes[0], f"{OI}atUri")
    meant = held.text if held else f"{stem}/{unquote(nodes[0].rpartition('/')[2])}"
    return f" It ends in the slug of {named(graph, nodes[0])}, not its id. Did you mean {meant}?"


def _by_relation(graph: ConceptGraph) -> Iterator[tuple[str, list[str], list[str]]]:
    """Each relation outside SKOS, its current edges, and the nodes that define it."""
    for relation, edges in grouped((relation, edge) for relation, edge in _of_edges(graph, _RELATIONS)).items():
        if relation not in INVERSES:
            yield relation, edges, sorted(graph.objects(relation, f"{RDFS}isDefinedBy"))


def without_relation_node(graph: ConceptGraph) -> Iterator[Issue]:
    for relation, edges, nodes in _by_relation(graph):
        if not nodes:
            message = f"No relation node defines {_slug(relation)}, the relation of {counted(len(edges), 'edge')}."
            remedy = "Load a node with that slug and the subkind relation, or correct each edge's relationSlug."
            yield Issue(message, remedy, edges)


def not_functional(graph: ConceptGraph) -> Iterator[Issue]:
    causes, inverse_of = Causes(graph), f"{OWL}inverseOf"
    for relation in sorted(graph.subjects(A, f"{OWL}FunctionalProperty", graph.tables.minter.graph("derived"))):
        relations = {relation, INVERSES.get(relation, relation)}
        relations |= {*graph.objects(relation, inverse_of), *graph.subjects(inverse_of, relation)}
        for source, targets in grouped(graph.pairs(relation)).items():
            if len(targets) > 1:
                ends = f"from {named(graph, source)} to {listed(graph, targets)}"
                remedy = "Deprecate the edges to all of them but one, or make the relation not functional."
                edges = causes.between([(source, target) for target in targets], relations)
                yield Issue(f"{_slug(relation)} is functional, but leads {ends}.", remedy, [source, *targets, *edges])


def to_deprecated(graph: ConceptGraph) -> Iterator[Issue]:
    by_relation = list(_by_relation(graph))
    of_relation = {nodes[0]: edges for _, edges, nodes in by_relation if nodes and all(map(graph.is_deprecated, nodes))}
    for node in sorted(filter(graph.is_concept, graph.subjects(f"{OWL}deprecated", Literal(True)))):
        predicates = (
            *(OI + name for name in ("source", "target", "subkindNode", "relationNode")),
            f"{DCTERMS}isReplacedBy",
        )
        linking = {each for predicate in predicates for each in graph.subjects(predicate, node)}
        # Between two nodes, it is the edge that links.
        linking |= {link.target for link in graph.links(node) if not all(map(graph.is_node_iri, (node, link.target)))}
        if sources := sorted(each for each in linking | {*of_relation.get(node, ())} if _is_current(graph, each)):
            instead = listed(graph, sorted(graph.objects(node, f"{DCTERMS}isReplacedBy"))) or "a current concept"
            message = f"{named(graph, node)} is deprecated, but has {counted(len(sources), 'current link')}."
            yield Issue(message, f"Point them to {instead}, or deprecate them.", [node, *sources])


def _is_current(graph: ConceptGraph, iri: str) -> bool:
    status = graph.text(iri, f"{OI}status")
    return not graph.is_deprecated(iri) and (status is None or status.text != "deprecated")
