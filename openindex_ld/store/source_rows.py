"""Which row of a catalogue gave which record."""

import sqlite3
from collections.abc import Iterator
from typing import Literal, NamedTuple

from openindex_ld.store.entries import Revision


class SourceRow(NamedTuple):
    """A row of the `source_rows` table."""

    iri: str
    digest: bytes
    reading: bytes
    given_id: str | None
    unused: bytes
    file: str


class SourceRows:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self._has_table = False

    def append(self, row: SourceRow) -> None:
        self._connection.execute("INSERT INTO source_rows VALUES (?, ?, ?, ?, ?, ?)", row)

    def where(self, column: Literal["iri", "digest", "reading", "given_id"], value: str | bytes) -> list[SourceRow]:
        """The newest first."""
        sql = f"SELECT * FROM source_rows WHERE {column} = ? ORDER BY rowid DESC"
        return list(map(SourceRow._make, self._connection.execute(sql, (value,)))) if self._exists() else []

    def records_from(self, file: str) -> int:
        sql = "SELECT count(DISTINCT iri) FROM source_rows WHERE file = ?"
        return int(self._connection.execute(sql, (file,)).fetchone()[0])

    def untraced(self, profile: str, id_key: str) -> Iterator[Revision]:
        """The first revisions that a crosswalk may have written, and whose rows are not known or were damaged."""
        traced = "SELECT iri FROM source_rows" if self._exists() else ""
        sql = f"""SELECT * FROM revisions WHERE number = 1 AND profile = ?1 AND substr(text, 1, length(?2)) = ?2
                  AND (iri NOT IN ({traced}) OR instr(text, ?3))"""
        return map(
            Revision._make, self._connection.execute(sql, (profile, f'{{"{id_key}": "'.encode(), "\ufffd".encode()))
        )

    def _exists(self) -> bool:
        """A store that an earlier release wrote has no such table until its next write."""
        sql = "SELECT 1 FROM sqlite_schema WHERE name = 'source_rows'"
        self._has_table = self._has_table or self._connection.execute(sql).fetchone() is not None
        return self._has_table
