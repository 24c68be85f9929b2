"""Changes to the draft of the next generation.

Every triple is stored twice: in its named graph, and in the default graph, which is thereby a true merge.
The engine's own union would give a triple that two graphs hold twice, and would override FROM.
"""

from collections.abc import Callable, Iterable
from typing import Any

import pyoxigraph
from pyoxigraph import DefaultGraph, NamedNode, Quad, RdfFormat, parse

from openindex_ld.rdf.terms import Triple

_BATCH_TRIPLES = 250_000
"""Bounds the memory that one bulk load takes."""
ROWS_AT_ONCE = _BATCH_TRIPLES // 2
_BULK_FROM_TRIPLES = 10_000
"""The bulk loader writes new table files each time, which only pays for many triples."""
_DEFAULT = DefaultGraph()


class GraphWriter:
    """Graph names are N-Quads terms. With no `open_draft`, every change is discarded."""

    def __init__(self, open_draft: Callable[[], pyoxigraph.Store] | None) -> None:
        self._open_draft = open_draft
        self._draft: pyoxigraph.Store | None = None
        self._waiting: dict[object, str] = {}
        self._waiting_triples = 0
        self._bulk_triples = 0
        self._shrunk: set[Any] = set()

    def add(self, key: object, graph: str, triples: list[Triple]) -> None:
        """`key` names the addition, so that a removal can take it back before it is written."""
        if self._open_draft:
            self._waiting[key] = "".join([f"{s} {p} {o} {graph} .\n{s} {p} {o} .\n" for s, p, o in triples])
            self._waiting_triples += len(triples)
            if self._waiting_triples >= _BATCH_TRIPLES:
                self._flush()

    def add_rows(self, batch: list[tuple[str, str, str, str]]) -> None:
        """Quads of an RDF file. The engine's loaders would rename their blank nodes in each batch."""
        if self._open_draft:
            text = "".join([f"{s} {p} {o} {graph} .\n{s} {p} {o} .\n" for s, p, o, graph in batch])
            write = self._engine.bulk_extend if self._is_bulk(len(batch)) else self._engine.extend
            write(parse(text, RdfFormat.N_QUADS, lenient=True))

    def remove_record(self, iri: str, graph: str) -> None:
        """The triples about a record and its parts. They are found in the graph, not derived again."""
        self._waiting.pop(iri, None)
        subjects = [NamedNode(iri)] if self._open_draft else []
        for subject in subjects:  # Grows as it is walked.
            quads = list(self._engine.quads_for_pattern(subject, None, None, NamedNode(graph[1:-1])))
            subjects += {
                q.object for q in quads if isinstance(q.object, NamedNode) and q.object.value.startswith(f"{iri}#")
            }
            self._remove(quads)

    def remove_triple(self, key: object, graph: str, triple: Triple) -> None:
        self._waiting.pop(key, None)
        if self._open_draft:
            self._remove(parse(f"{' '.join(triple)} {graph} .", RdfFormat.N_QUADS))

    def clear(self, graph: str) -> None:
        if self._open_draft:
            name = next(parse(f"<a:s> <a:p> <a:o> {graph} .", RdfFormat.N_QUADS)).graph_name
            self._remove(self._engine.quads_for_pattern(None, None, None, name))

    def finish(self) -> None:
        """Writes what is waiting, and closes the draft."""
        self._flush()
        for name in self._shrunk:
            if next(self._engine.quads_for_pattern(None, None, None, name), None) is None:
                self._engine.remove_graph(name)
        self._engine.flush()
        if self._bulk_triples > _BATCH_TRIPLES:
            self._engine.optimize()  # Each bulk load left files whose keys overlap, and a read tries them all.
        self.close()

    def close(self) -> None:
        self._draft = None  # The engine has no other way to close.

    @property
    def _engine(self) -> pyoxigraph.Store:
        if self._draft is None:
            assert self._open_draft is not None
            self._draft = self._open_draft()
        return self._draft

    def _remove(self, quads: Iterable[Quad]) -> None:
        engine = self._engine
        for quad in quads:
            engine.remove(quad)
            self._shrunk.add(quad.graph_name)
            holders = engine.quads_for_pattern(quad.subject, quad.predicate, quad.object, None)
            if all(other.graph_name == _DEFAULT for other in holders):
                engine.remove(Quad(quad.subject, quad.predicate, quad.object))

    def _flush(self) -> None:
        if self._waiting:
            load = self._engine.bulk_load if self._is_bulk(self._waiting_triples) else self._engine.load
            text = "".join(self._waiting.values())
            self._waiting.clear()
            load(text, RdfFormat.N_QUADS, lenient=True)
        self._waiting_triples = 0

    def _is_bulk(self, triples: int) -> bool:
        if triples >= _BULK_FROM_TRIPLES:
            self._bulk_triples += triples
        return triples >= _BULK_FROM_TRIPLES
