"""Gives each RDF file and table of decisions of a load the IRI by which the store knows it.

A file that gets the IRI of a stored one replaces that.
"""

import os
from itertools import count, takewhile
from pathlib import Path
from urllib.parse import unquote_to_bytes

from openindex_ld.errors import OpenIndexError
from openindex_ld.findings import WARNING, about_file
from openindex_ld.ingest.report import Report
from openindex_ld.rdf.terms import is_iri
from openindex_ld.readers import sssom
from openindex_ld.readers.sources import Source
from openindex_ld.store.documents import Document
from openindex_ld.store.transaction import Transaction


class FileGraphs:
    def __init__(self, tx: Transaction, graph: str | None, report: Report) -> None:
        """`graph` is the value of `--graph`."""
        self._tx = tx
        self._graph = graph
        self._report = report
        self.files = 0
        self._taken: set[str] = set()
        """The graphs of this load's files. No other file of the load may replace one."""
        if graph is not None and not is_iri(graph):
            raise OpenIndexError(f"--graph {graph!r} is not an IRI. Give one like https://example.org/vocabulary.")
        if graph and tx.minter.is_own_graph(graph):
            raise OpenIndexError(f"--graph {graph} is kept for the store's own records. Choose another.")

    def count(self, source: Source) -> None:
        self.files += 1
        if self._graph and self.files > 1:
            raise OpenIndexError(
                f"--graph names one graph, but {source.name} is a second RDF file. Load it on its own."
            )

    def place(self, source: Source, syntax: str, digest: bytes) -> tuple[Document, Document | None]:
        """The file's row for the ledger, without what only its content tells, and the current one that it replaces."""
        origin = source.path.resolve().as_uri() if source.path else ""
        graph = self._graph or self._graph_in_tree(source) or self._graph_for(source, syntax, origin, digest)
        self._taken.add(graph)
        held = self._tx.documents.newest(graph)
        document = Document(0, graph, self._tx.next_generation, source.file_name, origin, syntax, digest, 0, "[]", None)
        return document, held if held and held.withdrawal is None else None

    def _graph_in_tree(self, source: Source) -> str | None:
        graph = source.tree.graph_of(source.path) if source.tree and source.path else None
        return graph if graph and is_iri(graph) and not self._tx.minter.is_own_graph(graph) else None

    def _graph_for(self, source: Source, syntax: str, origin: str, digest: bytes) -> str:
        """A file is known by its name, so a checkout can move. Two RDF files of one name get a graph each.

        Two tables of decisions do so only within one load: a curator's corrected copy is often in another folder.
        """
        name = source.file_name if source.path and source.size is not None else f"input-{digest.hex()[:12]}"
        is_table = syntax == sssom.SYNTAX
        name = sssom.stored_name(name) if is_table else name
        same_name = []
        for number in count(1):
            graph = self._tx.minter.file_graph(name if number == 1 else f"{name}-{number}")
            if (held := self._tx.documents.newest(graph)) is None:
                break
            same_name.append(held)
        if equal := [held for held in same_name if held.sha256 == digest]:
            return max(equal, key=lambda held: held.origin == origin).graph
        free = [held for held in same_name if held.graph not in self._taken]
        if in_place := [held for held in free if held.origin == origin]:
            return max(in_place, key=lambda held: held.id).graph
        if is_table and free:
            return max(free, key=lambda held: (_shared_end(held.origin, origin), -held.id)).graph
        if moved := [held for held in free if not _exists(held.origin)]:
            message = f"An earlier {name}, which is no longer where it was, is replaced. To keep both, use --graph."
            self._report.findings.append(about_file(source.name, WARNING, "same file name", message))
            return max(moved, key=lambda held: _shared_end(held.origin, origin)).graph
        return graph


def _shared_end(one: str, other: str) -> int:
    """How many of their last steps two paths have in common."""
    pairs = zip(reversed(one.split("/")), reversed(other.split("/")), strict=False)
    return len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))


def _exists(file_uri: str) -> bool:
    return Path(os.fsdecode(unquote_to_bytes(file_uri.removeprefix("file://")))).is_file()
