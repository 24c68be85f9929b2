"""Checks each append-only row of the ledger against its checksum and its neighbours."""

import hashlib
import sqlite3
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from openindex_ld.errors import OpenIndexError
from openindex_ld.profiles.expansion import identified
from openindex_ld.profiles.identity import fingerprint
from openindex_ld.progress import Progress
from openindex_ld.readers.rdf_files import SYNTAXES
from openindex_ld.store.documents import Document
from openindex_ld.store.revisions import Revision
from openindex_ld.store.tables import Tables

UNREADABLE = (sqlite3.DatabaseError, ValueError, TypeError, AttributeError, KeyError, OpenIndexError)
"""What a row of arbitrary bytes raises."""
RESTORE = "Restore the ledger from a backup."


class Fault(NamedTuple):
    iri: str | None
    message: str
    is_history: bool = False
    """A later row has taken this one's place, so nothing is derived from it."""


def faults(tables: Tables, progress: Progress) -> Iterator[Fault]:
    for check in (_generations, _profiles, partial(_revisions, progress=progress), _documents):
        try:
            yield from check(tables)
        except UNREADABLE as error:
            yield Fault(None, f"A part of the ledger cannot be read ({error}).")


def _generations(tables: Tables) -> Iterator[Fault]:
    numbers = {number for (number,) in tables.connection.execute("SELECT number FROM generations")}
    if (missing := min({*range(len(numbers) + 1)} - numbers)) <= tables.generation:
        yield Fault(None, f"Row {missing} of generations is missing.", is_history=missing < tables.generation)


def _profiles(tables: Tables) -> Iterator[Fault]:
    try:
        _ = tables.profiles
    except OpenIndexError as error:
        yield Fault(None, f"An own profile in profile_files is damaged: {error}")


def _revisions(tables: Tables, progress: Progress) -> Iterator[Fault]:
    """Row by row, so that a damaged page costs only its own."""
    execute = tables.connection.execute
    rows, last = execute("SELECT count(*), coalesce(max(id), 0) FROM revisions").fetchone()
    if last > 2 * rows + 1000:
        yield Fault(None, f"The last row of revisions is {last}, but there are only {rows:,}.")
        return
    progress.stage("Checking the ledger", last)
    damaged = {}
    for row in range(1, last + 1):
        try:
            found = execute("SELECT * FROM revisions WHERE id = ?", (row,)).fetchone()
            fault = _fault_in(Revision(*found), tables) if found else "is missing"
        except UNREADABLE:
            fault = "cannot be read"
        if fault:
            damaged[row] = fault
        progress.advance(1)
    # From the index alone, which holds a second copy of each row's name.
    names = execute("SELECT id, CAST(iri AS BLOB), number FROM revisions ORDER BY iri, number") if damaged else ()
    for row, iri, number in names:
        if fault := damaged.pop(row, None):
            name = iri.decode(errors="replace")
            message = f"Row {row} of revisions, revision {number} of {name}, {fault}."
            yield Fault(name, message, _is_replaced(tables, name, number))
    yield from (Fault(None, f"Row {row} of revisions {fault}.") for row, fault in damaged.items())
    with suppress(sqlite3.OperationalError):  # This table is derived, and has checks of its own.
        for (iri,) in execute("SELECT iri FROM records WHERE revision > ?", (last,)).fetchall():
            yield Fault(iri, f"The newest revision of {iri} is missing.")


def _is_replaced(tables: Tables, iri: str, number: int) -> bool:
    """A tombstone does not count: its place in lists is derived from the revision before it."""
    with suppress(*UNREADABLE):
        later = tables.revisions.numbered(iri, number + 1)
        return later is not None and later.withdrawal is None
    return False


def _fault_in(revision: Revision, tables: Tables) -> str | None:
    if not revision.checksum_matches:
        return "does not match its SHA-256"
    if revision.grade not in ("A", "B", "C") or not 0 < revision.generation <= tables.generation:
        return "has an impossible grade or generation"
    if revision.number != 1 and not tables.revisions.numbered(revision.iri, revision.number - 1):
        return "follows no earlier revision"
    if revision.withdrawal is not None:
        return None
    value, _ = revision.value, revision.findings
    if fingerprint(value) != revision.fingerprint:
        return "does not match its fingerprint"
    is_its_own = (
        identified(tables.profiles[revision.profile], value, revision.envelope, tables.minter).iri == revision.iri
    )
    return None if is_its_own else "is filed under another IRI than its text gives"


def _documents(tables: Tables) -> Iterator[Fault]:
    execute = tables.connection.execute
    documents = [Document(*row) for row in execute("SELECT * FROM documents ORDER BY id")]
    newest = {document.graph: document.id for document in documents}
    for document in documents:
        try:
            fault = _fault_in_file(document, tables)
        except UNREADABLE:
            fault = "cannot be read"
        if fault:
            message = f"Row {document.id} of documents, the file {document.name}, {fault}."
            yield Fault(document.graph, message, is_history=newest[document.graph] != document.id)
    expected = {*range(1, len(documents) + 1), *(row for (row,) in execute("SELECT document FROM document_chunks"))}
    for row in sorted(expected - {document.id for document in documents}):
        yield Fault(None, f"Row {row} of documents is missing.")


def _fault_in_file(document: Document, tables: Tables) -> str | None:
    is_known = document.syntax in SYNTAXES or document.has_decisions
    if not is_known or not all(graph.startswith(("<", "_:")) for graph in document.graphs):
        return "has an impossible syntax or graph"
    with tables.documents.content(document) as content:
        digest = hashlib.file_digest(content, "sha256").digest()  # type: ignore[call-overload]
    return None if document.withdrawal or digest == document.sha256 else "does not match its SHA-256"
