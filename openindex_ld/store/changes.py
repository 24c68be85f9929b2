"""Reads the ledger as a log of changes, and dates each generation on a clock that only goes forward.

Ids rise with generations, so a place in the log is found by key, however long it is.
"""

import hashlib
import json
import sqlite3
from array import array
from bisect import bisect_left
from typing import Literal, NamedTuple
from weakref import WeakKeyDictionary

from openindex_ld.store.tables import Tables

Log = Literal["revisions", "documents"]


class RecordChange(NamedTuple):
    id: int
    generation: int
    iri: str
    is_new: bool
    withdrawal: str | None
    sha256: bytes
    profile: str
    number: int


class FileChange(NamedTuple):
    id: int
    generation: int
    iri: str
    is_new: bool
    """A file, unlike a record, can be loaded again after its withdrawal."""
    withdrawal: str | None
    sha256: bytes
    name: str
    graphs_json: str

    @property
    def graphs(self) -> list[str]:
        """The graphs that the file writes to, as N-Quads terms."""
        return list(json.loads(self.graphs_json))


class Changes:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._execute = connection.execute

    def of_records(self, after: int, limit: int) -> list[RecordChange]:
        sql = """SELECT id, generation, iri, number = 1, withdrawal, sha256, profile, number FROM revisions
                 WHERE id > ? ORDER BY id LIMIT ?"""
        return list(map(RecordChange._make, self._execute(sql, (after, limit))))

    def of_files(self, after: int, limit: int) -> list[FileChange]:
        sql = """SELECT id, generation, graph, coalesce((
                     SELECT withdrawal IS NOT NULL FROM documents AS earlier
                     WHERE earlier.graph = documents.graph AND earlier.id < documents.id ORDER BY id DESC LIMIT 1
                 ), TRUE), withdrawal, sha256, name, graphs FROM documents WHERE id > ? ORDER BY id LIMIT ?"""
        return list(map(FileChange._make, self._execute(sql, (after, limit))))

    def last(self, log: Log) -> int:
        """The highest id, or 0."""
        return int(self._execute(f"SELECT coalesce(max(id), 0) FROM {log}").fetchone()[0])

    def last_before(self, log: Log, generation: int) -> int:
        """The highest id of any earlier generation, or 0. The column has no index, so it is bisected."""
        sql = f"SELECT generation FROM {log} WHERE id >= ? ORDER BY id LIMIT 1"
        ids = range(1, self.last(log) + 1)
        return bisect_left(ids, generation, key=lambda id: self._execute(sql, (id,)).fetchone()[0])

    def may_lag(self) -> bool:
        """Whether this is a copy, which writes reach later. A ledger that takes them has a write-ahead log."""
        return bool(self._execute("PRAGMA journal_mode").fetchone()[0] != "wal")

    def origin(self) -> str:
        """A value that is the same in every copy of this store, and unlikely to be in another."""
        return _digest(self._execute("SELECT published_at, base FROM generations WHERE number = 0").fetchone())[:6]

    def mark(self, revision: int, document: int) -> str:
        """A value that is the same in every ledger that has these same two rows."""
        rows = (
            self._execute(
                f"SELECT {name}, hex(sha256), published_at FROM {log} "
                "JOIN generations ON generations.number = generation WHERE id = ?",
                (id,),
            ).fetchone()
            for log, name, id in (("revisions", "iri", revision), ("documents", "graph", document))
        )
        return _digest(list(rows))[:8]


def _digest(rows: object) -> str:
    return hashlib.sha256(json.dumps(rows).encode()).hexdigest()


_SELECT = "SELECT number, CAST(strftime('%s', published_at) AS INTEGER), mapping FROM generations"


class Timeline:
    """The publication times of a ledger's generations.

    Times are seconds since 1970. A generation's is its `published_at`, or else a second after the one before it.

    So no two writes share a second, whatever the writer's clock did, and every copy of a ledger gives the same times.
    """

    def __init__(self) -> None:
        self._times = array("q")
        self._newest: tuple[int, int, str] | None = None
        self.remapped = 0
        """The last generation that a release derived with another mapping than the one before it."""

    def time_of(self, generation: int) -> int:
        return self._times[generation]

    def first_from(self, time: int) -> int:
        """The first generation of that time or later. It may be one that is yet to come."""
        return bisect_left(self._times, time)

    @property
    def horizon(self) -> int:
        """No generation that is yet to come can have an earlier time."""
        # Generation 0 holds nothing, so the first load may share its second.
        return self._times[-1] + (len(self._times) > 1)

    def follows(self, connection: sqlite3.Connection) -> bool:
        """False once a backup has been restored into the same file."""
        newest = self._newest
        return newest is None or connection.execute(f"{_SELECT} WHERE number = ?", newest[:1]).fetchone() == newest

    def catch_up(self, connection: sqlite3.Connection) -> None:
        for row in connection.execute(f"{_SELECT} WHERE number >= ? ORDER BY number", (len(self._times),)):
            number, published, mapping = row
            while len(self._times) <= number:
                self._times.append(max(published, self.horizon) if self._times else published)
            if self._newest and self._newest[2] != mapping:
                self.remapped = number
            self._newest = row


_KEPT: WeakKeyDictionary[Tables, Timeline] = WeakKeyDictionary()


def timeline_of(tables: Tables) -> Timeline:
    """A connection's timeline.

    Each time depends on all before it, so a connection keeps its timeline and reads only what is new.
    """
    timeline = _KEPT.get(tables)
    if timeline is None or not timeline.follows(tables.connection):
        timeline = _KEPT[tables] = Timeline()
    timeline.catch_up(tables.connection)
    return timeline
