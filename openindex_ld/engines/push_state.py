"""Records what has been pushed to one engine: a digest of each subject as it was sent."""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple

from openindex_ld.store.journal import PUSHES

_SCHEMA = """
CREATE TABLE IF NOT EXISTS facts (name TEXT PRIMARY KEY, value TEXT NOT NULL) STRICT;
-- With no digest, a request about the subject was begun, and the engine may hold anything of it in those graphs.
CREATE TABLE IF NOT EXISTS sent (subject TEXT PRIMARY KEY, digest BLOB, graphs TEXT NOT NULL) STRICT, WITHOUT ROWID;
CREATE INDEX IF NOT EXISTS unsure ON sent (subject) WHERE digest IS NULL;
CREATE TEMP TABLE due (subject TEXT PRIMARY KEY) STRICT, WITHOUT ROWID;
"""
_ROWS_AT_ONCE = 5000


class Sent(NamedTuple):
    subject: str
    digest: bytes | None
    graphs: list[str]
    """Empty if the subject was never sent."""


class PushState:
    """The SQLite file that records what was sent to one engine, and what is still due."""

    def __init__(self, store: Path, copy: str) -> None:
        self.path = location(store, copy)
        self._connection = sqlite3.connect(self.path)
        try:
            self._connection.executescript(f"PRAGMA journal_mode = WAL; PRAGMA cache_size = -131072; {_SCHEMA}")
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._connection.close()

    def fact(self, name: str) -> Any:
        return _fact(self._connection, name)

    def remember(self, **facts: object) -> None:
        with self._connection as connection:
            rows = [(name, json.dumps(value)) for name, value in facts.items()]
            connection.executemany("REPLACE INTO facts VALUES (?, ?)", rows)

    def make_due(self, subjects: Iterable[str]) -> None:
        with self._connection as connection:
            connection.executemany("INSERT OR IGNORE INTO due VALUES (?)", zip(subjects))

    def make_sent_due(self, only_unsure: bool) -> int:
        """Returns the number that are due in all."""
        with self._connection as connection:
            connection.execute(
                f"INSERT OR IGNORE INTO due SELECT subject FROM sent {'WHERE digest IS NULL' * only_unsure}"
            )
            return int(connection.execute("SELECT count(*) FROM due").fetchone()[0])

    def due(self) -> Iterator[Sent]:
        """The subjects still to be sent, in order of IRI, which keeps a record beside its parts."""
        sql = """SELECT subject, digest, coalesce(graphs, '') FROM due LEFT JOIN sent USING (subject)
                 WHERE subject > ? ORDER BY subject LIMIT ?"""
        last = ""
        while rows := self._connection.execute(sql, (last, _ROWS_AT_ONCE)).fetchall():
            yield from (Sent(subject, digest, graphs.split(" ") if graphs else []) for subject, digest, graphs in rows)
            last = rows[-1][0]

    def put(self, rows: list[Sent]) -> None:
        with self._connection as connection:
            connection.executemany(
                "REPLACE INTO sent VALUES (?, ?, ?)", [(*row[:2], " ".join(row.graphs)) for row in rows if row.graphs]
            )
            connection.executemany("DELETE FROM sent WHERE subject = ?", [row[:1] for row in rows if not row.graphs])


def location(store: Path, copy: str) -> Path:
    return store / PUSHES / f"{copy}.sqlite3"


def facts_of_all(store: Path, name: str) -> dict[Path, Any]:
    """One named fact from each engine's state file that can be read."""
    facts = {}
    for path in (store / PUSHES).glob("*.sqlite3"):
        with suppress(sqlite3.DatabaseError), closing(sqlite3.connect(path)) as connection:
            facts[path] = _fact(connection, name)
    return facts


def forget(path: Path) -> None:
    for ending in ("", "-wal", "-shm"):
        Path(f"{path}{ending}").unlink(missing_ok=True)


def _fact(connection: sqlite3.Connection, name: str) -> Any:
    row = connection.execute("SELECT value FROM facts WHERE name = ?", (name,)).fetchone()
    return json.loads(row[0]) if row else None
