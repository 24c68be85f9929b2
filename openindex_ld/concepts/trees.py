"""Builds the tree of a concept scheme, or of all the concepts that one graph declares."""

from collections import deque
from itertools import islice
from typing import Any
from urllib.parse import unquote

from pyoxigraph import NamedNode

from openindex_ld.concepts import walks
from openindex_ld.concepts.graph import BROADER, CONCEPT, NARROWER, A, ConceptGraph, Link
from openindex_ld.errors import QueryError
from openindex_ld.findings import quoted
from openindex_ld.linking.chive import NODE_GRAPH
from openindex_ld.rdf.prefixes import SKOS, local_name
from openindex_ld.rdf.terms import is_iri

Json = dict[str, Any]

_SCHEME = f"{SKOS}ConceptScheme"
PAGE_SIZE = 200
_MOST_ROWS, _DEEPEST, _MOST_SCHEMES = 2500, 12, 2000


def schemes(graph: ConceptGraph) -> list[Json]:
    """Each graph that declares concepts, with its schemes."""
    found = []
    for name in sorted(each.value for each in graph.oxigraph.named_graphs() if isinstance(each, NamedNode)):
        count = sum(1 for _ in graph.subjects(A, CONCEPT, name))
        own = graph.names(islice(graph.subjects(A, _SCHEME, name), _MOST_SCHEMES))
        if count or own:
            listed = [{"id": iri, "label": label.text} for iri, label in own.items()]
            found.append({"id": name, "label": title(graph, name), "concepts": count, "schemes": listed})
    return sorted(found, key=lambda each: each["id"] != graph.tables.minter.graph(NODE_GRAPH))


def title(graph: ConceptGraph, scheme: str) -> str:
    if scheme == graph.tables.minter.graph(NODE_GRAPH):
        return "All nodes"
    name = graph.name(scheme)
    return name.text if name.is_label else unquote(local_name(scheme))


def members(graph: ConceptGraph, scheme: str) -> set[str]:
    """The concepts of a scheme, without those that are only beneath its top concepts."""
    return {*graph.subjects(f"{SKOS}inScheme", scheme), *graph.subjects(A, CONCEPT, scheme), *_tops(graph, scheme)}


def whole(graph: ConceptGraph, scheme: str) -> set[str]:
    """The members of a scheme, plus the concepts beneath its top concepts that name no scheme of their own."""
    tops, below = [Link(NARROWER, top) for top in _tops(graph, scheme)], walks.following(graph, NARROWER)
    beneath = (step.link.target for step in walks.breadth_first("", lambda iri: below(iri) if iri else tops))
    return members(graph, scheme) | {iri for iri in beneath if not any(graph.objects(iri, f"{SKOS}inScheme"))}


def tree(graph: ConceptGraph, scheme: str | None, top: str | None, page: int) -> Json:
    """A page of the tree, from the scheme's roots or from beneath one concept.

    It is filled level by level, for as long as there is room.
    """
    named = top or scheme or ""
    roots = None
    if is_iri(named):
        roots = graph.along(top, NARROWER) if top else _roots(graph, named)
    if roots is None or not (roots or graph.has_type(named, CONCEPT if top else _SCHEME)):
        raise QueryError(f"There is no {'concept' if top else 'concept scheme'} {quoted(named, 200)}.", "missing")
    rows = _rows(graph, roots, (page - 1) * PAGE_SIZE)
    room, seen, waiting = _MOST_ROWS - len(rows), {top}, deque((row, 1) for row in rows)
    while waiting:
        row, depth = waiting.popleft()
        children = graph.along(row["id"], NARROWER)
        row["narrower"] = len(children)
        if row["id"] not in seen and 0 < len(children) <= min(room, PAGE_SIZE) and depth < _DEEPEST:
            seen.add(row["id"])
            row["children"] = _rows(graph, children, 0)
            room -= len(children)
            waiting += ((child, depth + 1) for child in row["children"])
    return {"id": named, "label": title(graph, named), "total": len(roots), "roots": rows}


def _rows(graph: ConceptGraph, iris: list[str], start: int) -> list[Json]:
    names = islice(graph.names(iris).items(), start, start + PAGE_SIZE)
    return [{"id": iri, "is_deprecated": graph.is_deprecated(iri)} for iri, _ in names]


def _tops(graph: ConceptGraph, scheme: str) -> set[str]:
    return {*graph.objects(scheme, f"{SKOS}hasTopConcept"), *graph.subjects(f"{SKOS}topConceptOf", scheme)}


def _roots(graph: ConceptGraph, scheme: str) -> list[str]:
    """So that every member can be reached: the top concepts, those with no parent here, and one of each cycle."""
    inside = members(graph, scheme)
    parents = {iri: [each for each in graph.along(iri, BROADER) if each in inside] for iri in inside}
    children: dict[str, list[Link]] = {iri: [] for iri in inside}
    for iri, above in parents.items():
        for parent in above:
            children[parent].append(Link(NARROWER, iri))
    roots = sorted(_tops(graph, scheme) | {iri for iri in inside if not parents[iri]})
    reached: set[str] = set()

    def reach(root: str) -> None:
        unreached = walks.breadth_first(
            root, lambda iri: [each for each in children[iri] if each.target not in reached]
        )
        reached.update([root, *(step.link.target for step in unreached)])

    for root in roots:
        reach(root)
    for iri in sorted(inside):
        climbed = set()
        while iri not in reached and iri not in climbed:
            climbed.add(iri)
            iri = min(parents[iri])
        if iri not in reached:
            roots.append(iri)
            reach(iri)
    return roots
