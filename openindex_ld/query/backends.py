"""Defines the interface of a query backend, and implements it for the store's own Oxigraph.

`engines/queries.py` has the backend for external engines.
"""

from collections.abc import Callable, Iterable
from itertools import combinations
from typing import Any, NamedTuple, Protocol

from pyoxigraph import DefaultGraph, NamedNode, Quad, Store

from openindex_ld.errors import QueryError
from openindex_ld.findings import quoted
from openindex_ld.rdf.prefixes import PREFIXES
from openindex_ld.rdf.terms import is_iri


class Dataset(Protocol):
    def query(self, text: str, base: str) -> Any:
        """Gives pyoxigraph's solutions or boolean, or else its triples. Raises SyntaxError. The text has no SERVICE."""


class Backend(Protocol):
    def dataset(self, default: list[NamedNode], named: list[NamedNode]) -> Dataset:
        """The dataset of these graphs. With none, it is the one that each query names, or else the store's own."""


def graph_names(iris: Iterable[str]) -> list[NamedNode]:
    unique = dict.fromkeys(iris)
    for iri in unique:
        if not is_iri(iri):
            raise QueryError(f"The graph {quoted(iri)} is not an IRI. Give the graph's whole IRI.")
    return [NamedNode(iri) for iri in unique]


class OxigraphDataset(NamedTuple):
    oxigraph: Store
    options: dict[str, Any]
    """Of `Store.query`."""

    def query(self, text: str, base: str) -> Any:
        # Oxigraph checks each prefix that it is given, which a look-up would notice. An escape could hide one.
        prefixes = PREFIXES if "\\" in text else {name: iri for name, iri in PREFIXES.items() if name in text}
        return self.oxigraph.query(text, prefixes=prefixes, base_iri=base, **self.options)


class OxigraphBackend:
    """The backend that queries one generation of the store's own Oxigraph.

    Oxigraph matches a triple once for each default graph that holds it, where SPARQL asks for their merge.
    So graphs that share a triple are merged in memory, which for large ones may pass the worker's limits.
    The column index needs no such copy, so it gets every such query that it can answer.
    """

    def __init__(self, oxigraph: Store, share_a_triple: Callable[[list[str]], bool | None]) -> None:
        """`share_a_triple` is a quick test of some graphs, which gives None if it cannot tell."""
        self._oxigraph = oxigraph
        self._share_a_triple = share_a_triple
        self._need_no_merge: set[object] = set()
        self._merged: tuple[object, Store] | None = None

    def dataset(self, default: list[NamedNode], named: list[NamedNode]) -> OxigraphDataset:
        oxigraph = self._oxigraph
        if not default and not named:
            return OxigraphDataset(oxigraph, {})
        default = [graph for graph in default if oxigraph.contains_named_graph(graph)]
        as_it_is = OxigraphDataset(oxigraph, {"default_graph": default, "named_graphs": named})
        key = (frozenset(default), frozenset(named))
        if len(default) < 2 or key in self._need_no_merge:
            return as_it_is
        merged = {"default_graph": DefaultGraph(), "named_graphs": named}
        if all(graph in key[0] for graph in oxigraph.named_graphs()):
            return OxigraphDataset(oxigraph, merged)
        if self._merged is None or self._merged[0] != key:
            if not self._overlap(default):
                if len(self._need_no_merge) > 1000:
                    self._need_no_merge.clear()
                self._need_no_merge.add(key)
                return as_it_is
            self._merged = None  # Its memory is needed for the next.
            self._merged = key, self._merge(default, named)
        return OxigraphDataset(self._merged[1], merged)

    def _overlap(self, graphs: list[NamedNode]) -> bool:
        if (known := self._share_a_triple([*map(str, graphs)])) is not None:
            return known
        # Each triple of a pair's first graph is looked up in its second, so small graphs go first.
        pairs = combinations(sorted(graphs, key=self._is_large), 2)
        return any(
            self._oxigraph.query(f"ASK {{ GRAPH {a} {{ ?s ?p ?o }} GRAPH {b} {{ ?s ?p ?o }} }}") for a, b in pairs
        )

    def _is_large(self, graph: NamedNode) -> bool:
        rows: Any = self._oxigraph.query("SELECT * { ?s ?p ?o } OFFSET 100000 LIMIT 1", default_graph=graph)
        return bool(list(rows))

    def _merge(self, default: list[NamedNode], named: list[NamedNode]) -> Store:
        store = Store()
        for graph in default:
            store.extend(Quad(*quad.triple) for quad in self._oxigraph.quads_for_pattern(None, None, None, graph))
        for graph in named:
            store.extend(self._oxigraph.quads_for_pattern(None, None, None, graph))
        return store
