"""Writes to a store: the ledger and the next generation of the graph are published at one commit point."""

import sqlite3
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path

from openindex_ld.errors import StoreError
from openindex_ld.linking.minting import Minter
from openindex_ld.profiles.profile import Profile
from openindex_ld.profiles.registry import mapping_fingerprint
from openindex_ld.store import folder, generations, ledger
from openindex_ld.store.decision_writer import DecisionWriter
from openindex_ld.store.graph_writer import GraphWriter
from openindex_ld.store.holdings import HeldRecords
from openindex_ld.store.journal import Journal
from openindex_ld.store.record_links import RecordLinks
from openindex_ld.store.search_index import SearchIndex
from openindex_ld.store.stored_profiles import append_profile
from openindex_ld.store.subject_links import SubjectLinks
from openindex_ld.store.tables import Tables


class Transaction(Tables):
    """One write to a store.

    Nothing of it is seen, or kept, unless `publish` is called. With no path it is a dry run.
    """

    def __init__(self, connection: sqlite3.Connection, path: Path | None) -> None:
        super().__init__(connection)
        self.path = path
        self.changed = False
        self._from_scratch = False
        connection.execute("BEGIN IMMEDIATE")
        self.read_generation()
        self.next_generation = self.generation + 1
        self.journal = Journal(path, self.next_generation)
        self._start_writers()

    def start_from_scratch(self) -> None:
        """Drops all that is derived, also by an earlier rebuild in this transaction."""
        self._from_scratch = self.changed = True
        self.graph.close()
        self.journal.discard()
        ledger.empty_derived_tables(self.connection)
        self._start_writers()
        self.record_links.check_all()

    def adopt(self, profile: Profile) -> None:
        append_profile(self.connection, profile)
        self._profiles = self.generation, self.profiles.with_adopted([profile])
        self.record_links.check_all()
        self.changed = True

    def publish(self) -> None:
        if self.path is None or not self.changed:
            return
        self.graph.finish(meanwhile=self.search_index.finish)
        _record_generation(self.connection, self.next_generation, self.minter)
        self.connection.commit()
        self.journal.keep()

    def _start_writers(self) -> None:
        self.search_index = SearchIndex(self.connection)
        self.record_links = RecordLinks(self)
        self.subject_links = SubjectLinks(self)
        self.decision_writer = DecisionWriter(self)
        self.held_records = HeldRecords(self)
        self.graph = GraphWriter(self.path, self.next_generation, self._from_scratch, self.journal)


@contextmanager
def writing(
    path: Path, minter: Minter | None, wait_seconds: float, on_wait: Callable[[str], None]
) -> Iterator[Transaction]:
    """Opens a transaction under the writer's lock, and creates the store if there is none."""
    with ledger.failures_explained(path), generations.damage_explained(path):
        if not folder.is_store(path):
            folder.prepare_folder(path)
        with (
            folder.writer_lock(path, wait_seconds, on_wait),
            closing(ledger.open_for_writing(path / folder.LEDGER)) as connection,
        ):
            _settle_base(connection, path, minter)
            if not folder.is_store(path):
                folder.mark_as_store(path)
            transaction = Transaction(connection, path)
            try:
                yield transaction
            finally:
                transaction.graph.close()
                transaction.journal.discard()
                connection.rollback()
                transaction.read_generation()
                generations.remove_unused(path, transaction.generation)


@contextmanager
def dry_run(minter: Minter, adopted: Iterable[Profile] = ()) -> Iterator[Transaction]:
    with closing(ledger.open_for_writing(None)) as connection:
        _record_generation(connection, 0, minter)
        transaction = Transaction(connection, None)
        for profile in adopted:
            transaction.adopt(profile)
        transaction.changed = False
        yield transaction


def _settle_base(connection: sqlite3.Connection, path: Path, wanted: Minter | None) -> None:
    """The base is fixed by the first load that changes anything."""
    row = connection.execute("SELECT number, base FROM generations ORDER BY number DESC LIMIT 1").fetchone()
    if row is None and folder.is_store(path):
        raise StoreError(f"{path}: the ledger is damaged (it lists no generation). Restore it from a backup.")
    if row is None or (row[0] == 0 and wanted):
        _record_generation(connection, 0, wanted or Minter())
    elif wanted and wanted.base != row[1]:
        raise StoreError(f"The IRIs of {path} begin with {row[1]}, for good. Leave out --base-url, or use a new store.")


def _record_generation(connection: sqlite3.Connection, number: int, minter: Minter) -> None:
    now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    connection.execute(
        "REPLACE INTO generations VALUES (?, ?, ?, ?)", (number, now, minter.base, mapping_fingerprint())
    )
