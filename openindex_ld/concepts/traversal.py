"""Finds a concept's ancestors, descendants, neighbours and shortest paths, as JSON for the routes and the API."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any
from urllib.parse import unquote

from openindex_ld.concepts import lookup, walks
from openindex_ld.concepts.graph import BROADER, NARROWER, ConceptGraph, Link
from openindex_ld.errors import QueryError
from openindex_ld.findings import quoted, suggestion
from openindex_ld.linking.chive import INVERSES, relation_iri
from openindex_ld.rdf.prefixes import local_name

Json = dict[str, Any]


def ancestors(graph: ConceptGraph, id: str, depth: int | None) -> Json:
    return _reached(graph, id, walks.following(graph, BROADER), depth)


def descendants(graph: ConceptGraph, id: str, depth: int | None) -> Json:
    return _reached(graph, id, walks.following(graph, NARROWER), depth)


def neighbours(graph: ConceptGraph, id: str, relations: list[str], depth: int | None) -> Json:
    return _reached(graph, id, _links(graph, relations), depth)


def path(graph: ConceptGraph, start: str, end: str, relations: list[str]) -> Json:
    start, end = concept(graph, start), concept(graph, end)
    steps: dict[str, walks.Step] = {}
    for step in walks.breadth_first(start, _links(graph, relations)) if start != end else ():
        steps[step.link.target] = step
        if step.link.target == end:
            break
    way, at = [], end
    while at in steps:
        way.append(steps[at])
        at = steps[at].origin
    is_found = bool(way) or start == end
    return _described(graph, start) | {
        "length": len(way) if is_found else None,
        "results": list(_steps(graph, way[::-1])),
    }


def look_up(graph: ConceptGraph, id: str) -> Json:
    found = lookup.look_up(graph, id)
    names = graph.names(found)
    results = [
        {"id": iri, "label": names[iri].text if names[iri].is_label else None, "by": by} for iri, by in found.items()
    ]
    return {"total": len(results), "results": results}


def concept(graph: ConceptGraph, key: str) -> str:
    found = lookup.surest(graph, key)
    if not found:
        remedy = "Give a concept's IRI, AT-URI, id, slug or whole label, or an external id that is its exact match."
        raise QueryError(f"No concept is known as {quoted(key, 200)}. {remedy}", "missing")
    if len(found) > 1:
        raise QueryError(f"{quoted(key)} names {len(found)} concepts. Give one of their IRIs: {', '.join(found[:10])}.")
    return found[0]


def _reached(graph: ConceptGraph, key: str, links: Callable[[str], Iterable[Link]], depth: int | None) -> Json:
    start = concept(graph, key)
    results = sorted(_steps(graph, list(walks.breadth_first(start, links, depth))), key=_by_depth_and_label)
    return _described(graph, start) | {"total": len(results), "results": results}


def _by_depth_and_label(step: Json) -> tuple[int, str]:
    return step["depth"], (step["label"] or "\uffff").casefold()


def _described(graph: ConceptGraph, iri: str) -> Json:
    name = graph.name(iri)
    return {"id": iri, "label": name.text if name.is_label else None}


def _steps(graph: ConceptGraph, steps: list[walks.Step]) -> Iterator[Json]:
    names = graph.names(step.link.target for step in steps)
    for link, origin, depth in steps:
        name = names[link.target]
        relation = "^" * link.is_incoming + unquote(local_name(link.relation))
        yield {
            "id": link.target,
            "label": name.text if name.is_label else None,
            "depth": depth,
            "from": origin,
            "relation": relation,
        }


def _links(graph: ConceptGraph, relations: list[str]) -> Callable[[str], Iterable[Link]]:
    if not relations:
        return lambda iri: [link for link in graph.links(iri) if not graph.is_dangling(link.target)]
    wanted = [(_relation(graph, name.removeprefix("^")), name.startswith("^")) for name in relations]

    def links(iri: str) -> Iterator[Link]:
        for relation, is_reversed in wanted:
            if is_reversed and relation not in INVERSES:
                sources = graph.subjects(relation, iri)
                yield from (Link(relation, source, True) for source in sources if not graph.is_dangling(source))
            else:
                relation = INVERSES[relation] if is_reversed else relation
                yield from (Link(relation, target) for target in graph.along(iri, relation))

    return links


def _relation(graph: ConceptGraph, name: str) -> str:
    known = {unquote(local_name(iri)): iri for iri in (*graph.own_relations(), *INVERSES)}
    found = known.get(name.removeprefix("skos:")) or relation_iri(name, graph.tables.minter)
    if name in known.values() or found in known.values():
        return name if name in known.values() else str(found)
    raise QueryError(
        f"There is no relation {quoted(name)}.{suggestion(name, known)} Use one of {', '.join(sorted(known))}."
    )
