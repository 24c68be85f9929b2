"""Counts the records, triples, classes, properties and links for the VoID description of the dataset."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from pyoxigraph import NamedNode

from openindex_ld.linking.authorities import MATCHES, authority_of
from openindex_ld.rdf.prefixes import OWL, SAME_AS
from openindex_ld.store.tables import Tables

_LINK_PREDICATES = (*MATCHES.values(), SAME_AS, f"{OWL}sameAs")
_MOST_LISTED = 1000
_MOST_UNKNOWN_AUTHORITIES = 50

Select = Callable[[str], Any]
"""From a query to its solutions."""


def of_ledger(tables: Tables) -> dict[str, Any]:
    firsts = (tables.listings.page("profile", name, 1, None, None).items for name in tables.profiles)
    return {
        "base": tables.minter.base,
        "modified": tables.published_at,
        "entities": sum(tables.listings.counts().values()),
        "examples": [listed.iri for items in firsts for listed in items],
    }


def of_graph(select: Select, base: str) -> dict[str, Any]:
    properties = _counts(select, "?s ?key ?o")
    classes = _counts(select, "?s a ?key")
    subjects = select("SELECT (COUNT(DISTINCT ?s) AS ?n) { ?s ?p ?o }")
    return {
        "triples": properties.total(),
        "subjects": int(next(subjects)[0].value),
        "class_count": len(classes),
        "property_count": len(properties),
        "classes": _largest(classes),
        "properties": _largest(properties),
        "graphs": _largest(_counts(select, "GRAPH ?key { ?s ?p ?o }")),
        "link_sets": _link_sets(select, base),
    }


def _counts(select: Select, pattern: str) -> Counter[str]:
    rows = select(f"SELECT ?key (COUNT(*) AS ?n) {{ {pattern} }} GROUP BY ?key")
    return Counter({key.value: int(count.value) for key, count in rows if isinstance(key, NamedNode)})


def _largest(counts: Counter[str]) -> list[tuple[str, int]]:
    return sorted(counts.items(), key=lambda each: (-each[1], each[0]))[:_MOST_LISTED]


def _link_sets(select: Select, base: str) -> list[tuple[str, str, str, int]]:
    """The authority's name, what its IRIs begin with, the predicate, and the number of links."""
    links: Counter[tuple[str, str, str]] = Counter()
    unknown: Counter[str] = Counter()
    for predicate in _LINK_PREDICATES:
        for target, count in _counts(select, f"?s <{predicate}> ?key").items():
            if not target.startswith(f"{base}/"):
                name, space = authority_of(target)
                links[name or space, space, predicate] += count
                unknown[space] += count * (name is None)
    kept = {space for space, _ in _largest(unknown)[:_MOST_UNKNOWN_AUTHORITIES]}
    return sorted((*key, count) for key, count in links.items() if key[1] in kept or not unknown[key[1]])
