"""Checks of edges and their relations."""

from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote

from pyoxigraph import Literal

from openindex_ld.audit.issues import Issue, counted, grouped, listed, named
from openindex_ld.concepts.graph import INVERSES, A, ConceptGraph
from openindex_ld.findings import quoted
from openindex_ld.rdf.prefixes import DCTERMS, OI, OWL, PREFIXES, RDFS, local_name

_DANGLING = """SELECT ?edge ?end ?given ?node {
  VALUES (?end ?written ?link) { ("source" oi:sourceUri oi:source) ("target" oi:targetUri oi:target) }
  ?edge ?written ?given OPTIONAL { ?edge ?link ?node }
  FILTER (!BOUND(?node) || NOT EXISTS { ?node a oi:Node })
} ORDER BY ?edge ?end"""


def _is_current(graph: ConceptGraph, edge: str) -> bool:
    status = graph.text(edge, f"{OI}status")
    return status is None or status.text != "deprecated"


def _slug(relation: str) -> str:
    return quoted(unquote(local_name(relation)))


def dangling(graph: ConceptGraph) -> Iterator[Issue]:
    rows: Any = graph.engine.query(_DANGLING, prefixes=PREFIXES)
    for edge, end, given, node in rows:
        if _is_current(graph, edge.value):
            state = "was withdrawn" if node and graph.tables.newest(node.value) else "is not a node of this store"
            message = f"The {end.value} of an edge, {quoted(given.value, 160)}, {state}."
            yield Issue(message, f"Load that node, correct {end.value}Uri, or deprecate the edge.", [edge.value])


def without_relation_node(graph: ConceptGraph) -> Iterator[Issue]:
    for relation, edges in grouped((relation, edge) for edge, relation in graph.pairs(f"{OI}relation")).items():
        is_defined = relation in INVERSES or any(graph.objects(relation, f"{RDFS}isDefinedBy"))
        if not is_defined and (edges := [edge for edge in edges if _is_current(graph, edge)]):
            message = f"No relation node defines {_slug(relation)}, the relation of {counted(len(edges), 'edge')}."
            remedy = "Load a node with that slug and the subkind relation, or correct each edge's relationSlug."
            yield Issue(message, remedy, edges)


def not_functional(graph: ConceptGraph) -> Iterator[Issue]:
    for relation in sorted(graph.subjects(A, f"{OWL}FunctionalProperty", graph.tables.minter.graph("derived"))):
        for source, targets in grouped(graph.pairs(relation)).items():
            if len(targets) > 1:
                ends = f"from {named(graph, source)} to {listed(graph, targets)}"
                message = f"{_slug(relation)} is functional, but leads {ends}."
                yield Issue(
                    message,
                    "Deprecate all those edges but one, or make the relation not functional.",
                    [source, *targets],
                )


def to_deprecated(graph: ConceptGraph) -> Iterator[Issue]:
    for node in sorted(graph.subjects(f"{OWL}deprecated", Literal(True))):
        edges = {edge for end in ("source", "target") for edge in graph.subjects(OI + end, node)}
        others = {*graph.subjects(f"{OI}subkindNode", node), *graph.subjects(f"{OI}relationNode", node)}
        others |= {*graph.subjects(f"{DCTERMS}isReplacedBy", node)}
        if not graph.is_node_iri(node):
            others |= {link.target for link in graph.links(node)}
        sources = sorted(each for each in edges | others if _is_current(graph, each) and not graph.is_deprecated(each))
        if sources and graph.is_concept(node):
            successors = sorted(graph.objects(node, f"{DCTERMS}isReplacedBy"))
            instead = listed(graph, successors) or "a current concept"
            message = f"{named(graph, node)} is deprecated, but has {counted(len(sources), 'current link')}."
            yield Issue(message, f"Point them to {instead}, or deprecate them.", [node, *sources])
