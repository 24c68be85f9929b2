"""The append-only rows of the ledger, each against its checksum and its neighbours."""

import hashlib
import json
import sqlite3
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from openindex_ld.errors import OpenIndexError
from openindex_ld.findings import VIOLATION, Finding
from openindex_ld.ingest.progress import Progress
from openindex_ld.profiles.identity import fingerprint
from openindex_ld.profiles.prepare import begin
from openindex_ld.store.documents import Document
from openindex_ld.store.entries import Revision
from openindex_ld.store.tables import Tables

_UNREADABLE = (sqlite3.DatabaseError, ValueError, TypeError, AttributeError, KeyError, OpenIndexError)
"""What a row of arbitrary bytes raises."""
_MOST_PAGES_NAMED = 20

Fault = tuple[str | None, str]
"""The IRI that it concerns, and what is wrong."""


def faults(tables: Tables, ledger: Path, progress: Progress) -> Iterator[Finding]:
    for check in (_profiles, partial(_revisions, progress=progress), _documents, _pages):
        found: list[Fault] = []
        try:
            found += check(tables)
        except _UNREADABLE as error:
            found.append((None, f"A part of the ledger cannot be read ({error})."))
        for record, fault in found:
            yield Finding(
                file=str(ledger),
                line=None,
                record=record,
                field=None,
                severity=VIOLATION,
                message=f"{fault} Restore the ledger from a backup.",
                kind="damaged ledger",
            )


def _profiles(tables: Tables) -> Iterator[Fault]:
    try:
        _ = tables.profiles
    except OpenIndexError as error:
        yield None, f"An own profile in profile_files is damaged: {error}"


def _revisions(tables: Tables, progress: Progress) -> Iterator[Fault]:
    """Row by row, so that a damaged page costs only its own."""
    execute = tables.connection.execute
    last = execute("SELECT coalesce(max(id), 0) FROM revisions").fetchone()[0]
    progress.stage("Checking the ledger", last)
    damaged = {}
    for row in range(1, last + 1):
        try:
            found = execute("SELECT * FROM revisions WHERE id = ?", (row,)).fetchone()
            fault = _fault_in(Revision(*found), tables) if found else "is missing"
        except _UNREADABLE:
            fault = "cannot be read"
        if fault:
            damaged[row] = fault
        progress.advance(1)
    # From the index alone, which holds a second copy of each row's name.
    names = execute("SELECT id, CAST(iri AS BLOB), number FROM revisions ORDER BY iri, number") if damaged else ()
    for row, iri, number in names:
        if fault := damaged.pop(row, None):
            name = iri.decode(errors="replace")
            yield name, f"Row {row} of revisions, revision {number} of {name}, {fault}."
    yield from ((None, f"Row {row} of revisions {fault}.") for row, fault in damaged.items())
    sql = """SELECT iri FROM records WHERE revision > ?"""
    yield from ((iri, f"The newest revision of {iri} is missing.") for (iri,) in execute(sql, (last,)))


def _fault_in(revision: Revision, tables: Tables) -> str | None:
    if not revision.is_sound:
        return "does not match its SHA-256"
    if revision.grade not in ("A", "B", "C") or not 0 < revision.generation <= tables.generation:
        return "has an impossible grade or generation"
    if revision.number != 1 and not tables.entries.numbered(revision.iri, revision.number - 1):
        return "follows no earlier revision"
    if revision.withdrawal is not None:
        return None
    value, _ = revision.value, revision.findings
    if fingerprint(value) != revision.fingerprint:
        return "does not match its fingerprint"
    is_its_own = (
        begin(tables.profiles[revision.profile], value, revision.envelope, tables.minter)[0].iri == revision.iri
    )
    return None if is_its_own else "is filed under another IRI than its text gives"


def _documents(tables: Tables) -> Iterator[Fault]:
    for document in map(Document._make, tables.connection.execute("SELECT * FROM documents").fetchall()):
        try:
            with tables.documents.content(document) as content:
                digest = hashlib.file_digest(content, "sha256").digest()  # type: ignore[call-overload]
            json.loads(document.graphs_json)
            fault = None if document.withdrawal or digest == document.sha256 else "does not match its SHA-256"
        except _UNREADABLE:
            fault = "cannot be read"
        if fault:
            yield document.graph, f"Row {document.id} of documents, the file {document.name}, {fault}."


def _pages(tables: Tables) -> Iterator[Fault]:
    said = [row[0] for row in tables.connection.execute(f"PRAGMA integrity_check({_MOST_PAGES_NAMED})")]
    if said != ["ok"]:
        lines = (line for each in said for line in each.splitlines() if not line.startswith("***"))
        yield from ((None, f"SQLite reports: {line}.") for line in lines)
