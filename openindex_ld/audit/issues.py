"""The issue that an audit check reports, and helpers for wording its message."""

from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

from openindex_ld.concepts.graph import ConceptGraph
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
