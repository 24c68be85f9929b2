"""Reading a store: any number of threads and processes, each seeing one whole generation."""

import contextlib
import sqlite3
import threading
from collections.abc import Iterator
from pathlib import Path

from openindex_ld.errors import StoreError
from openindex_ld.store import folder, ledger
from openindex_ld.store.generations import GraphUnavailableError, PublishedGraph
from openindex_ld.store.search import Search
from openindex_ld.store.tables import Tables


class Store:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.search = Search()
        self._ledger = path / folder.LEDGER
        self._identity: object = None
        self._idle: list[Tables] = []
        self._graph: PublishedGraph | None = None
        self._opening = threading.Lock()

    def require(self) -> None:
        with ledger.failures_explained(self.path):
            if not folder.is_store(self.path):
                raise StoreError(f"There is no store at {self.path}. Load records first, or name one with --store.")

    def snapshot(self) -> "Snapshot":
        return Snapshot(self)

    def graph(self) -> PublishedGraph:
        """The newest generation. Keep the returned object for as long as its engine is in use."""
        with self.generation() as (_, graph):
            return graph

    @contextlib.contextmanager
    def generation(self) -> Iterator[tuple[Tables, PublishedGraph]]:
        """A snapshot of the ledger, and the graph that belongs to it."""
        failed = None
        while True:
            with self.snapshot() as tables:
                try:
                    graph = self.graph_of(tables.generation)
                except GraphUnavailableError:
                    # A writer may have published the next generation, and removed this one, in between.
                    if tables.generation == failed:
                        raise
                    failed = tables.generation
                    continue
                if graph.number == tables.generation or tables.generation == failed:
                    yield tables, graph
                    return
                failed = tables.generation

    def graph_of(self, number: int) -> PublishedGraph:
        """That generation, or a later one if this process has moved on."""
        graph = self._graph
        if graph is None or graph.number < number:
            with self._opening:
                if self._graph is None or self._graph.number < number:
                    self._graph = PublishedGraph(self.path, number)
                graph = self._graph
        return graph

    def close(self) -> None:
        self._graph, self.search = None, Search()
        with contextlib.suppress(IndexError):  # Another thread may take the last one first.
            while True:
                self._idle.pop().connection.close()

    def borrow(self) -> Tables:
        try:
            status = self._ledger.stat()
            identity = (status.st_dev, status.st_ino)
        except OSError:
            identity = None
        if identity != self._identity:  # The folder was deleted, or replaced by another store.
            self._identity = identity
            self.close()
        with contextlib.suppress(IndexError):
            return self._idle.pop()
        self.require()
        with ledger.failures_explained(self.path):
            return Tables(ledger.open_for_reading(self._ledger), identity)

    def give_back(self, tables: Tables) -> None:
        if tables.identity == self._identity:
            self._idle.append(tables)
        else:
            tables.connection.close()


class Snapshot:
    """A read transaction: the ledger as it was at one commit."""

    __slots__ = ("_store", "_tables")

    def __init__(self, store: Store) -> None:
        self._store = store

    def __enter__(self) -> Tables:
        tables = self._tables = self._store.borrow()
        try:
            tables.connection.execute("BEGIN")
            tables.read_generation()
        except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
            tables.connection.close()
            raise ledger.explain_failure(self._store.path, error) from error
        return tables

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, sqlite3.DatabaseError):
            self._tables.connection.close()
            raise ledger.explain_failure(self._store.path, error) from error
        self._tables.connection.rollback()
        self._store.give_back(self._tables)
