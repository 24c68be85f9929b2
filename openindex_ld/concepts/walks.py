"""Walks the links between concepts. Every walk ends, even if the links have cycles."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from openindex_ld.concepts.graph import BROADER, ConceptGraph, Link

_MOST_PATHS, _LONGEST_PATH = 40, 60


class Step(NamedTuple):
    link: Link
    origin: str
    depth: int


class Path(NamedTuple):
    concepts: list[str]
    """From the top down to the concept's parent."""
    ending: str
    """top; cycle, if the first is also further down or is the concept; or cut, if it goes on."""


def breadth_first(start: str, links: Callable[[str], Iterable[Link]], depth: int | None = None) -> Iterator[Step]:
    """Each other concept once, by one of its shortest ways."""
    seen, waiting = {start}, deque([(start, 0)])
    while waiting:
        origin, steps = waiting.popleft()
        for link in sorted(links(origin)) if depth is None or steps < depth else ():
            if link.target not in seen:
                seen.add(link.target)
                waiting.append((link.target, steps + 1))
                yield Step(link, origin, steps + 1)


def following(graph: ConceptGraph, relation: str, limit: int | None = None) -> Callable[[str], list[Link]]:
    return lambda iri: [Link(relation, target) for target in graph.along(iri, relation, limit)]


def paths_to_the_top(graph: ConceptGraph, iri: str) -> tuple[list[Path], bool]:
    """Some paths from a concept to the top, and whether there are more: their number can double with each level."""
    parents: dict[str, list[str]] = {}
    paths: list[Path] = []
    waiting = [[iri]]
    while waiting and len(paths) < _MOST_PATHS:
        path = waiting.pop()
        if (last := path[-1]) not in parents:
            parents[last] = sorted(graph.along(last, BROADER, _MOST_PATHS + 1), reverse=True)
        ending = "cycle" if last in path[:-1] else "top" if not parents[last] else "cut" * (len(path) > _LONGEST_PATH)
        if not ending:
            waiting += [[*path, parent] for parent in parents[last]]
        elif len(path) > 1:
            paths.append(Path(path[:0:-1], ending))
    return paths, bool(waiting)
