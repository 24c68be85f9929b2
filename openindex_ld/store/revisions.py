"""Reads and appends the revisions of records in the ledger."""

import hashlib
import json
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple
from urllib.parse import unquote

from openindex_ld.findings import Finding
from openindex_ld.profiles.registry import profiles
from openindex_ld.readers.json_values import parse


@dataclass(frozen=True, kw_only=True)
class Record:
    """One revision of a record, as the Python API gives it."""

    iri: str
    profile: str
    revision: int
    text: str
    """Exactly as it was loaded."""
    sha256: str
    grade: str
    findings: tuple[Finding, ...]

    @property
    def data(self) -> dict[str, Any]:
        return json.loads(self.text)  # type: ignore[no-any-return]


class Revision(NamedTuple):
    """A row of the `revisions` table."""

    id: int
    iri: str
    number: int
    generation: int
    profile: str
    grade: str
    withdrawal: str | None
    fingerprint: bytes
    sha256: bytes
    envelope_json: str
    findings_json: str
    file: str
    line: int | None
    text: bytes

    @property
    def value(self) -> dict[str, Any]:
        return parse(self.text)  # type: ignore[no-any-return]

    @property
    def checksum_matches(self) -> bool:
        return hashlib.sha256(self.text).digest() == self.sha256

    @property
    def envelope(self) -> dict[str, str]:
        return json.loads(self.envelope_json) if self.envelope_json != "{}" else {}

    @property
    def findings(self) -> tuple[Finding, ...]:
        if self.findings_json == "[]":
            return ()
        # As in the report of its load: the id by which the user knows the record.
        is_its_iri = self.profile in profiles() and profiles()[self.profile].manifest.iri_form
        name = self.iri if is_its_iri else unquote(self.iri.rpartition("/")[2])
        return tuple(
            Finding(file=self.file, line=self.line, record=name, field=field, severity=severity, message=message)
            for severity, field, message in json.loads(self.findings_json)
        )

    def as_record(self) -> Record:
        return Record(
            iri=self.iri,
            profile=self.profile,
            revision=self.number,
            text=self.text.decode(),
            sha256=self.sha256.hex(),
            grade=self.grade,
            findings=self.findings,
        )

    def tombstone(self, reason: str, generation: int) -> "Revision":
        """The revision that withdraws this record.

        The fingerprint stays, so that loading the same record again can be told from reusing its id.
        """
        blank = {"text": b"", "sha256": hashlib.sha256().digest(), "findings_json": "[]", "file": "", "line": None}
        return self._replace(number=self.number + 1, generation=generation, withdrawal=reason, **blank)  # type: ignore[arg-type]


class Revisions:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def newest(self, path: str) -> Revision | None:
        sql = "SELECT revisions.* FROM records JOIN revisions ON revisions.id = revision WHERE path = ?"
        return self._one(sql, path)

    def with_text(self, sha256: bytes) -> tuple[str, str] | None:
        """The path and profile of the current record that has exactly this text, and had no violation."""
        sql = """SELECT path, revisions.profile FROM revisions CROSS JOIN records ON records.revision = revisions.id
                 WHERE substr(sha256, 1, 6) = substr(?1, 1, 6) AND sha256 = ?1 AND grade != 'C'"""
        return self._connection.execute(sql, (sha256,)).fetchone()  # type: ignore[no-any-return]

    def numbered(self, iri: str, number: int) -> Revision | None:
        return self._one("SELECT * FROM revisions WHERE iri = ? AND number = ?", iri, number)

    def linked_data(self, revision: Revision) -> bytes | None:
        """A revision's stored JSON-LD, which is kept for current revisions only."""
        row = self._connection.execute("SELECT document FROM linked_data WHERE revision = ?", (revision.id,)).fetchone()
        return row[0] if row else None

    def history(self, iri: str) -> list[tuple[int, str]]:
        """Each revision's number, and when it was published."""
        sql = """SELECT revisions.number, published_at FROM revisions
                 JOIN generations ON generations.number = generation WHERE iri = ? ORDER BY 1"""
        return self._connection.execute(sql, (iri,)).fetchall()

    def grades(self) -> dict[str, dict[str, int]]:
        """How many current records of each profile have each grade."""
        sql = """SELECT records.profile, grade, count(*) FROM records JOIN revisions ON revisions.id = revision
                 WHERE records.profile IS NOT NULL GROUP BY 1, 2"""
        counts: dict[str, dict[str, int]] = {}
        for profile, grade, count in self._connection.execute(sql):
            counts.setdefault(profile, dict.fromkeys("ABC", 0))[grade] = count
        return counts

    def once_had(self, iri: str, fingerprint: bytes) -> bool:
        sql = "SELECT 1 FROM revisions WHERE iri = ? AND fingerprint = ?"
        return self._connection.execute(sql, (iri, fingerprint)).fetchone() is not None

    def all_newest(self) -> Iterator[tuple[int, Revision]]:
        """From the append-only table alone: the id of each record's first revision, and its newest."""
        sql = """SELECT first, revisions.* FROM (SELECT min(id) AS first, max(id) AS last FROM revisions GROUP BY iri)
                 JOIN revisions ON id = last ORDER BY first"""
        for first, *row in self._connection.execute(sql):
            yield first, Revision(*row)

    def count(self) -> int:
        """The number of records, withdrawn ones too, from the append-only table alone."""
        return int(self._connection.execute("SELECT count(DISTINCT iri) FROM revisions").fetchone()[0])

    def every(self, profile: str) -> Iterator[Revision]:
        """Every revision of a profile's records, including earlier ones and tombstones."""
        return map(Revision._make, self._connection.execute("SELECT * FROM revisions WHERE profile = ?", (profile,)))

    def current(self) -> Iterator[Revision]:
        """Each record's newest revision, which may be a tombstone, in order of path."""
        sql = "SELECT revisions.* FROM records JOIN revisions ON revisions.id = revision ORDER BY path"
        return map(Revision._make, self._connection.execute(sql))

    def append(self, revision: Revision) -> Revision:
        """Appends a revision, and returns it with the id that it was given."""
        sql = "INSERT INTO revisions VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)"
        return Revision(self._connection.execute(sql, revision[1:]).lastrowid or 0, *revision[1:])

    def _one(self, sql: str, *parameters: object) -> Revision | None:
        row = self._connection.execute(sql, parameters).fetchone()
        return Revision(*row) if row else None
