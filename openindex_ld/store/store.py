"""Opens a store for reading by any number of threads and processes, each of which sees one whole generation."""

import contextlib
import os
import sqlite3
import threading
from collections.abc import Iterator
from pathlib import Path

from openindex_ld.errors import StoreError
from openindex_ld.store import folder, ledger
from openindex_ld.store.changes import Changes
from openindex_ld.store.generations import GraphUnavailableError, PublishedGraph, require_whole
from openindex_ld.store.search import Search
from openindex_ld.store.tables import Tables


class Store:
    """Gives read access to a store's ledger and graph.

    It follows whatever is at its path: a later snapshot, another store, or the new target of a link.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.search = Search()
        self._ledger = os.fspath(path / folder.LEDGER)
        self._opened: _Opened | None = None
        self._following = threading.Lock()

    def require(self) -> None:
        with ledger.failures_explained(self.path):
            if not folder.is_store(self.path):
                raise StoreError(f"There is no store at {self.path}. Load records first, or name one with --store.")

    def snapshot(self) -> "ReadTransaction":
        return ReadTransaction(self)

    def graph(self) -> PublishedGraph:
        """The newest generation. Keep the returned object for as long as its Oxigraph store is in use."""
        with self.generation() as (_, graph):
            return graph

    @contextlib.contextmanager
    def generation(self) -> Iterator[tuple[Tables, PublishedGraph]]:
        """A snapshot of the ledger, and the graph that belongs to it."""
        failed = None
        while True:
            with (snapshot := self.snapshot()) as tables:
                version = tables.identity, tables.generation
                try:
                    graph = snapshot.opened.graph_of(tables.generation)
                except GraphUnavailableError:
                    # A writer may have published the next generation, and removed this one, in between.
                    if version == failed:
                        raise
                else:
                    if graph.number == tables.generation or version == failed:
                        yield tables, graph
                        return
                failed = version

    def graph_of(self, number: int) -> PublishedGraph:
        """That generation, or a later one if this process has moved on."""
        return (self._opened or self._follow()).graph_of(number)

    def require_graph(self) -> None:
        """Looks for the files of the newest generation. Opening it would take the longer the larger it is."""
        failed = None
        while True:
            with (snapshot := self.snapshot()) as tables:
                version = tables.identity, tables.generation
            try:
                if version[1]:
                    require_whole(snapshot.opened.folder, version[1])
                return
            except GraphUnavailableError:
                if version == failed:
                    raise
                failed = version

    def close(self) -> None:
        opened, self._opened, self.search = self._opened, None, Search()
        if opened:
            opened.close()

    def borrow(self) -> tuple["_Opened", Tables]:
        while True:
            opened = self._opened
            if opened is None or not opened.is_at(self._ledger):
                opened = self._follow()
            with contextlib.suppress(IndexError):  # Another thread may take the last one first.
                return opened, opened.idle.pop()
            with ledger.failures_explained(self.path):
                connection = ledger.open_for_reading(opened.folder / folder.LEDGER)
            if opened.is_at(self._ledger):
                return opened, Tables(connection, opened.identity)
            connection.close()

    def give_back(self, opened: "_Opened", tables: Tables) -> None:
        opened.idle.append(tables)
        if opened is not self._opened:
            opened.close()

    def _follow(self) -> "_Opened":
        with self._following:
            if (opened := self._opened) is None or not opened.is_at(self._ledger):
                self.close()
                self.require()
                with ledger.failures_explained(self.path):
                    opened = self._opened = _Opened(self.path)
            return opened


class _Opened:
    """One ledger file, with its connections and its graph. None of them may be mixed with those of the next."""

    def __init__(self, path: Path) -> None:
        # Oxigraph opens its tables when it first needs them, and by then a link may lead elsewhere.
        self.folder = path.resolve()
        self.idle: list[Tables] = []
        self._is_frozen = ledger.is_frozen(self.folder / folder.LEDGER)
        self.identity = self._identify(self.folder / folder.LEDGER)
        self._graph: PublishedGraph | None = None
        self._opening = threading.Lock()

    def is_at(self, file: str) -> bool:
        try:
            return self._identify(file) == self.identity
        except OSError:
            return False

    def graph_of(self, number: int) -> PublishedGraph:
        graph = self._graph
        if graph is None or graph.number < number:
            with self._opening:
                graph = self._graph
                if graph is None or graph.number < number:
                    graph = self._graph = PublishedGraph(self.folder, number)
        return graph

    def close(self) -> None:
        self._graph = None
        with contextlib.suppress(IndexError):
            while True:
                self.idle.pop().connection.close()

    def _identify(self, file: str | Path) -> tuple[int, int, int]:
        """SQLite does not look for changes in a frozen ledger, though its owner can make them."""
        status = os.stat(file)  # noqa: PTH116 - once for each request
        return status.st_dev, status.st_ino, status.st_mtime_ns if self._is_frozen else 0


class ReadTransaction:
    """A read transaction: the ledger as it was at one commit."""

    __slots__ = ("_store", "_tables", "opened")

    def __init__(self, store: Store) -> None:
        self._store = store

    def __enter__(self) -> Tables:
        self.opened, tables = self._store.borrow()
        self._tables = tables
        try:
            tables.connection.execute("BEGIN")
            tables.read_generation()
        except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
            tables.connection.close()
            raise ledger.explain_failure(self._store.path, error) from error
        return tables

    def has_every_write(self) -> bool:
        """If so, any write that it lacks is dated after this call began: a write makes its graph's folder first."""
        if Changes(self._tables.connection).may_lag():
            return False
        graphs = (self.opened.folder / folder.GRAPHS).glob("*")
        return not any(each.name.isdecimal() and int(each.name) > self._tables.generation for each in graphs)

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, sqlite3.DatabaseError):
            self._tables.connection.close()
            raise ledger.explain_failure(self._store.path, error) from error
        self._tables.connection.rollback()
        self._store.give_back(self.opened, self._tables)
