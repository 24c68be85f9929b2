"""Records in the ledger which row of a catalogue gave which record."""

import sqlite3
from collections.abc import Iterator
from typing import Literal, NamedTuple

from openindex_ld.store.revisions import Revision


class SourceRow(NamedTuple):
    """A row of the `source_rows` table."""

    iri: str
    digest: bytes
    reading: bytes
    given_id: str | None
    unused: bytes


class SourceRows:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self._has_table = False

    def append(self, row: SourceRow) -> None:
        self._connection.execute("INSERT INTO source_rows VALUES (?, ?, ?, ?, ?)", row)

    def where(self, column: Literal["iri", "digest", "reading", "given_id"], value: str | bytes) -> list[SourceRow]:
        """The rows that have a value in a column, the newest first."""
        sql = f"SELECT * FROM source_rows WHERE {column} = ? ORDER BY rowid DESC"
        return list(map(SourceRow._make, self._connection.execute(sql, (value,)))) if self._exists() else []

    def untraced(self, profile: str, id_key: str, generation: int) -> Iterator[tuple[Revision, bool]]:
        """The records whose rows are not known, or had damaged bytes: each first revision, and whether it is withdrawn.

        A crosswalk writes the id first, which rules out most other records.
        """
        sql = f"""SELECT *, EXISTS (SELECT 1 FROM revisions WHERE iri = first.iri AND withdrawal NOT NULL)
                  FROM revisions AS first WHERE number = 1 AND profile = ?1 AND generation <= ?2
                  AND substr(text, 1, length(?3)) = ?3 AND (iri NOT IN ({self._traced()}) OR instr(text, ?4))"""
        parameters = profile, generation, f'{{"{id_key}": "'.encode(), "\ufffd".encode()
        return ((Revision(*row), bool(gone)) for *row, gone in self._connection.execute(sql, parameters))

    def untraced_with_suffix(self, folder: str, given_id: str) -> list[str]:
        """The ids that the first release gave to later rows with an id: it added a hyphen and eight digits."""
        sql = f"""SELECT path FROM records WHERE path > ?1 || '-' AND path < ?1 || '.'
                  AND substr(path, length(?1) + 2) GLOB ?2 AND iri NOT IN ({self._traced()})"""
        found = self._connection.execute(sql, (f"{folder}/{given_id}", "[0-9a-f]" * 8))
        return [path.removeprefix(f"{folder}/") for (path,) in found]

    def _traced(self) -> str:
        return "SELECT iri FROM source_rows" if self._exists() else ""

    def _exists(self) -> bool:
        """A store that an earlier release wrote has no such table until its next write."""
        sql = "SELECT 1 FROM sqlite_schema WHERE name = 'source_rows'"
        self._has_table = self._has_table or self._connection.execute(sql).fetchone() is not None
        return self._has_table
