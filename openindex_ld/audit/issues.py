"""Defines what a check of the audit reports, and finds cycles without recursion: a hierarchy can be thousands deep."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import islice
from typing import NamedTuple

from openindex_ld.concepts.graph import ConceptGraph, Link
from openindex_ld.concepts.walks import breadth_first
from openindex_ld.findings import quoted

_NAMED, _STEPS = 6, 12


class Issue(NamedTuple):
    message: str
    remedy: str
    resources: list[str]
    """The IRIs to look at."""


def named(graph: ConceptGraph, iri: str) -> str:
    name = graph.name(iri)
    return quoted(name.text) if name.is_label else iri


def listed(graph: ConceptGraph, iris: Iterable[str]) -> str:
    iris = list(iris)
    more = f" and {len(iris) - _NAMED:,} more" if len(iris) > _NAMED else ""
    return ", ".join(named(graph, iri) for iri in iris[:_NAMED]) + more


def way(names: Iterable[str]) -> str:
    shown = list(islice(names, _STEPS + 1))
    return " → ".join(shown[:_STEPS] + ["…"] * (len(shown) > _STEPS))


def grouped(pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    """The distinct second values of each first one, all sorted."""
    groups: dict[str, list[str]] = {}
    for key, value in sorted(set(pairs)):
        groups.setdefault(key, []).append(value)
    return groups


Arrows = Mapping[str, list[str]]


class Cycle(NamedTuple):
    members: list[str]
    """All that lead to each other."""
    example: list[str]
    """One way round, which ends where it begins."""


def cycles(arrows: Arrows) -> list[Cycle]:
    found = [group for group in components(arrows) if len(group) > 1 or group[0] in arrows.get(group[0], ())]
    return sorted(Cycle(group, _round(arrows, group)) for group in found)


def components(arrows: Arrows) -> Iterator[list[str]]:
    """Yields the strongly connected components, by Kosaraju's algorithm. Each comes before those that it leads to."""
    backward = grouped((to, of) for of, targets in arrows.items() for to in targets)
    placed: set[str] = set()
    for start in reversed(_finishing_order(arrows)):
        if start not in placed:
            placed.add(start)
            group = [start]
            for member in group:  # Grows as it is walked.
                group += (new := [each for each in backward.get(member, ()) if each not in placed])
                placed.update(new)
            yield sorted(group)


def reachable(arrows: Arrows, pairs: Collection[tuple[str, str]]) -> Iterator[tuple[str, str]]:
    """The pairs whose first leads to their second. One pass, with a bit for each second."""
    wanted = {to for _, to in pairs} & {to for targets in arrows.values() for to in targets}
    places = {iri: place for place, iri in enumerate(wanted)}
    reached: dict[str, int] = {}
    for group in reversed(list(components(arrows))):
        bits = 0
        for to in (to for member in group for to in arrows.get(member, ())):
            bits |= reached.get(to, 0) | (1 << places[to] if to in places else 0)
        reached.update(dict.fromkeys(group, bits))
    return ((of, to) for of, to in pairs if to in places and reached.get(of, 0) >> places[to] & 1)


def _finishing_order(arrows: Arrows) -> list[str]:
    order, seen, stack = [], set(), [("", iter(arrows))]
    while stack:
        following = next((each for each in stack[-1][1] if each not in seen), None)
        if following is None:
            order.append(stack.pop()[0])
        else:
            seen.add(following)
            stack.append((following, iter(arrows.get(following, ()))))
    return order[:-1]


def _round(arrows: Arrows, group: list[str]) -> list[str]:
    start, inside, origins = group[0], set(group), {}
    last = start
    if start not in arrows[start]:
        for step in breadth_first(start, lambda of: [Link("", to) for to in arrows[of] if to in inside]):
            origins[last := step.link.target] = step.origin
            if start in arrows[last]:
                break
    way = [last]
    while way[-1] != start:
        way.append(origins[way[-1]])
    return [*way[::-1], start]
