"""Adds and removes triples in the draft of the next generation.

Every triple is stored twice: in its named graph, and in the default graph, which is thereby a true merge.
Oxigraph's own union would give a triple that two graphs hold twice, and would override FROM.
"""

from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pyoxigraph
from pyoxigraph import DefaultGraph, NamedNode, Quad, RdfFormat, parse

from openindex_ld.rdf.terms import Triple, ntriples
from openindex_ld.store import compaction, generations
from openindex_ld.store.columns.writer import ColumnWriter
from openindex_ld.store.journal import Journal

_BATCH_TRIPLES = 200_000
"""Bounds the memory that one bulk load takes."""
_BATCH_CHARACTERS = 64 << 20
ROWS_AT_ONCE = _BATCH_TRIPLES // 2
_BULK_FROM_TRIPLES = 10_000
"""The bulk loader writes new table files each time, which only pays for many triples."""
_LOADERS = 2
_DEFAULT = DefaultGraph()


class GraphWriter:
    """Writes the changes of one transaction to the draft graph, in batches.

    Graph names are N-Quads terms. With no store, every change is discarded.

    Large additions are written by other threads meanwhile: Oxigraph's loader lets go of the interpreter.
    The column index is told of each change as Oxigraph is, and in the same order.
    """

    def __init__(self, store: Path | None, generation: int, from_scratch: bool, journal: Journal) -> None:
        self._store, self._generation, self._from_scratch = store, generation, from_scratch
        self._folder = generations.location(store or Path(), generation)
        self._columns = ColumnWriter(self._folder)
        self._journal = journal
        self._draft: pyoxigraph.Store | None = None
        self._waiting: dict[object, tuple[str, str]] = {}
        self._waiting_triples = self._waiting_characters = self._bulk_triples = 0
        self._threads = ThreadPoolExecutor(_LOADERS)
        self._loading: deque[Future[None]] = deque()
        self._shrunk: set[Any] = set()

    def add(self, key: object, graph: str, triples: list[Triple]) -> None:
        self.add_text(key, graph, ntriples(triples))

    def add_text(self, key: object, graph: str, text: str) -> None:
        """Adds N-Triples. `key` names the addition, so that a removal can take it back before it is written."""
        if self._store:
            self._journal.note_triples(text)
            self._waiting[key] = graph, text
            self._waiting_triples += text.count("\n")
            self._waiting_characters += len(text)
            # The first batches are smaller, so that Oxigraph's threads have work early.
            enough = min(_BATCH_TRIPLES, _BATCH_TRIPLES // 4 + self._bulk_triples)
            if self._waiting_triples >= enough or self._waiting_characters >= _BATCH_CHARACTERS:
                self._flush()

    def add_rows(self, batch: list[tuple[str, str, str, str]]) -> None:
        """Adds quads of an RDF file. Oxigraph's loaders would rename their blank nodes in each batch."""
        if self._store:
            text = "".join([f"{s} {p} {o} {graph} .\n{s} {p} {o} .\n" for s, p, o, graph in batch])
            self._journal.note_triples(text)
            write = self._oxigraph.bulk_extend if self._is_bulk(len(batch)) else self._oxigraph.extend
            write(parse(text, RdfFormat.N_QUADS, lenient=True))
            self._columns.add_rows(batch)

    def remove_record(self, iri: str, graph: str, kept: str) -> None:
        """Removes the triples about a record and its parts, but for those of `kept`. They are found in the graph."""
        _, unwritten = self._waiting.pop(iri, (graph, ""))
        if not self._store:
            return
        staying = {quad.triple for quad in parse(kept, RdfFormat.N_TRIPLES, lenient=True)}
        # A part that was kept for a revision which is not written yet may have no path to it in the graph.
        parts = (quad.subject for quad in parse(unwritten, RdfFormat.N_TRIPLES, lenient=True))
        subjects = list({NamedNode(iri), *parts})
        for subject in subjects:  # Grows as it is walked.
            quads = list(self._oxigraph.quads_for_pattern(subject, None, None, NamedNode(graph[1:-1])))
            objects = {quad.object for quad in quads} - {*subjects}
            subjects += [each for each in objects if isinstance(each, NamedNode) and each.value.startswith(f"{iri}#")]
            self._remove(quad for quad in quads if quad.triple not in staying)

    def remove_triple(self, key: object, graph: str, triple: Triple) -> None:
        self._waiting.pop(key, None)
        if self._store:
            self._remove(parse(f"{' '.join(triple)} {graph} .", RdfFormat.N_QUADS))

    def clear(self, graph: str) -> None:
        if self._store:
            name = next(parse(f"<a:s> <a:p> <a:o> {graph} .", RdfFormat.N_QUADS)).graph_name
            self._remove(self._oxigraph.quads_for_pattern(None, None, None, name))

    def hand_over(self) -> None:
        """Gives Oxigraph's threads the rest of a large write, to work on while the caller does something else."""
        if self._waiting_triples >= _BULK_FROM_TRIPLES:
            self._flush()

    def finish(self, meanwhile: Callable[[], None]) -> None:
        """Writes what is waiting, and closes and seals the draft."""
        assert self._store
        self._flush()
        self._once_loading(_LOADERS)
        self._columns.start(lambda: generations.named_quads(self._oxigraph))
        meanwhile()
        oxigraph = self._oxigraph
        for name in self._shrunk:
            if next(oxigraph.quads_for_pattern(None, None, None, name), None) is None:
                oxigraph.remove_graph(name)
        oxigraph.flush()
        compaction.wait_if_piled_up(self._folder, after_bulk=self._is_large)
        del oxigraph
        self._columns.finish()
        self.close()
        generations.seal_draft(self._store, self._generation, self._from_scratch, self._columns.has_earlier_base)

    def close(self) -> None:
        self._threads.shutdown(cancel_futures=True)
        self._loading.clear()
        if self._draft is not None:
            self._columns.close()
        self._draft = None  # Oxigraph has no other way to close.

    @property
    def _is_large(self) -> bool:
        """Such a write leaves several layers of files, so it waits at the end for Oxigraph to merge them."""
        return self._bulk_triples > _BATCH_TRIPLES

    @property
    def _oxigraph(self) -> pyoxigraph.Store:
        """With all that was handed over written."""
        return self._once_loading(0)

    def _once_loading(self, most: int) -> pyoxigraph.Store:
        while len(self._loading) > most:
            self._loading.popleft().result()
        if self._draft is None:
            assert self._store
            self._draft = generations.open_draft(self._store, self._generation, self._from_scratch)
            is_first = self._from_scratch or self._generation == 1
            self._columns.open(None if is_first else generations.location(self._store, self._generation - 1))
        return self._draft

    def _remove(self, quads: Iterable[Quad]) -> None:
        oxigraph = self._oxigraph
        for quad in quads:
            self._journal.note(quad.subject)
            oxigraph.remove(quad)
            self._columns.remove(quad)
            self._shrunk.add(quad.graph_name)
            holders = oxigraph.quads_for_pattern(quad.subject, quad.predicate, quad.object, None)
            if all(other.graph_name == _DEFAULT for other in holders):
                oxigraph.remove(Quad(quad.subject, quad.predicate, quad.object))

    def _flush(self) -> None:
        # No literal holds a line break, so " .\n" is only ever the end of a triple.
        pieces = [(text.replace(" .\n", f" {graph} .\n") + text).encode() for graph, text in self._waiting.values()]
        is_bulk = self._is_bulk(self._waiting_triples)
        added, self._waiting = self._waiting, {}
        self._waiting_triples = self._waiting_characters = 0
        if pieces and is_bulk:
            load = self._once_loading(_LOADERS - 1).bulk_load
            self._loading.append(self._threads.submit(load, b"".join(pieces), RdfFormat.N_QUADS, lenient=True))
        elif pieces:
            self._once_loading(_LOADERS).load(b"".join(pieces), RdfFormat.N_QUADS, lenient=True)
        for graph, text in added.values():
            self._columns.add_text(graph, text)

    def _is_bulk(self, triples: int) -> bool:
        if triples >= _BULK_FROM_TRIPLES:
            self._bulk_triples += triples
        return triples >= _BULK_FROM_TRIPLES
