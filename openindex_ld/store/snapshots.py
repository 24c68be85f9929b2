"""Writes snapshots. A snapshot is a copy of one generation that shares no file with its store.

Renaming the ledger into place is the commit point. So a later snapshot can refresh an earlier one in place,
while servers read it.
"""

import shutil
import sqlite3
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from itertools import islice
from pathlib import Path

from openindex_ld.errors import StoreError
from openindex_ld.progress import Progress
from openindex_ld.store import checksums, folder, generations, ledger
from openindex_ld.store.generations import GraphUnavailableError, PublishedGraph
from openindex_ld.store.store import Store
from openindex_ld.store.tables import Tables

_DRAFT = f"{folder.LEDGER}.new"
_HISTORY = (
    "SELECT * FROM generations ORDER BY number",
    "SELECT id, iri, sha256, withdrawal FROM revisions ORDER BY id",
    "SELECT id, graph, sha256, withdrawal FROM documents ORDER BY id",
)
_PAGES_AT_ONCE = 4096
_ELSEWHERE = "Name a new or empty folder."

RowCheck = Callable[[Tables], Iterable[str]]
"""Says what is wrong with a ledger's rows."""


def write(store: Store, target: Path, wait_seconds: float, progress: Progress, check_rows: RowCheck) -> int:
    """Writes or refreshes a snapshot. Returns the number of the generation that the folder now holds."""
    store.require()
    with _failures_explained(store.path, target):
        _claim(store.path, target)
        with folder.writer_lock(target, wait_seconds, progress.note):
            _claim(store.path, target)  # Whoever had the lock may have written to it.
            try:
                return _copy(store, target, progress, check_rows)
            finally:
                _tidy(target)


def _claim(source: Path, target: Path) -> None:
    if target.resolve().is_relative_to(source.resolve()):
        raise StoreError(f"{target} is the store itself, or inside it. Name a folder elsewhere.")
    if target.exists() and not target.is_dir():
        raise StoreError(f"{target} is a file. {_ELSEWHERE}")
    if (target / folder.SNAPSHOT).is_file():
        if (target / folder.LEDGER).exists() and ledger.has_had_a_writer(target / folder.LEDGER):
            raise StoreError(f"{target} has been written to since it was taken, so it is a store now. {_ELSEWHERE}")
        return
    target.mkdir(parents=True, exist_ok=True)
    if any(entry.name != "lost+found" for entry in target.iterdir()):
        raise StoreError(f"{target} holds other files and is not a snapshot. {_ELSEWHERE}")
    (target / folder.SNAPSHOT).touch()
    for each in (target / folder.SNAPSHOT, target, *target.resolve().parents):
        with suppress(PermissionError):  # A folder that we cannot read is none that we made.
            folder.sync(each)


def _is_finished(target: Path) -> bool:
    return (target / folder.FORMAT_FILE).exists() and folder.is_store(target)


def _copy(store: Store, target: Path, progress: Progress, check_rows: RowCheck) -> int:
    draft, is_finished = target / _DRAFT, _is_finished(target)
    with store.generation() as (tables, graph):
        held = _ancestor(tables, store.path, target) if is_finished else None
        if graph.number:
            _copy_graph(graph, target, held, progress)
        if held == graph.number and not _faults(target / folder.LEDGER, progress, check_rows):
            return graph.number  # A new ledger would only empty the caches of its servers.
        _copy_ledger(tables.connection, draft, progress)
    if faults := _faults(draft, progress, check_rows):
        raise StoreError(
            f"{store.path}: the ledger is damaged, so no snapshot was taken. {' '.join(faults)} "
            "`openindex-ld verify` says what to do."
        )
    folder.sync(draft)
    draft.replace(target / folder.LEDGER)
    folder.sync(target)
    if not is_finished:
        folder.mark_as_store(target)
    return graph.number


def _ancestor(tables: Tables, source: Path, target: Path) -> int:
    """The generation of an earlier snapshot. It may be the last copy of anything that the store lacks."""
    try:
        with closing(Store(target)) as earlier, earlier.snapshot() as held:
            is_contained = all(_begins_with(tables.connection, held.connection, sql) for sql in _HISTORY)
    except StoreError as error:
        raise StoreError(
            f"The snapshot {target} cannot be compared with {source} ({error.__cause__ or error}). {_ELSEWHERE}"
        ) from error
    if not is_contained:
        raise StoreError(f"{target} is a snapshot of another store, or holds writes that {source} lacks. {_ELSEWHERE}")
    return held.generation


def _begins_with(whole: sqlite3.Connection, start: sqlite3.Connection, sql: str) -> bool:
    with closing(whole.execute(sql)) as rows:
        return all(row == rows.fetchone() for row in start.execute(sql))


def _copy_graph(graph: PublishedGraph, target: Path, held: int | None, progress: Progress) -> None:
    source, place = generations.location(graph.folder, graph.number), generations.location(target, graph.number)
    digests = checksums.listed(source) or {each.name: checksums.of(each) for each in checksums.files_of(source)}
    progress.stage("Copying the graph", len(digests))
    place.mkdir(parents=True, exist_ok=True)
    for file in checksums.files_of(place):
        if file.name not in digests:
            file.unlink()
    for name, digest in digests.items():
        file = place / name
        if held and name.endswith((checksums.TABLE, *checksums.COLUMN_BASE)) and not file.exists():
            generations.linked(generations.location(target, held) / name, file)
        if not file.exists() or checksums.of(file) != digest:
            file.unlink(missing_ok=True)  # It may be a link to a file that a server reads.
            shutil.copyfile(source / name, file)
            if checksums.of(file) != digest:
                raise GraphUnavailableError(graph.folder, f"{source / name} does not match its checksum")
        progress.advance(1)
    if checksums.listed(place) != digests:
        checksums.write(place, digests)
    for each in (*place.iterdir(), place, place.parent, target):
        folder.sync(each)
    PublishedGraph(target, graph.number)


def _copy_ledger(connection: sqlite3.Connection, draft: Path, progress: Progress) -> None:
    """The open transaction keeps SQLite from starting again after each load."""
    _remove_draft(draft.parent)
    progress.stage("Copying the ledger", connection.execute("PRAGMA page_count").fetchone()[0])
    with closing(sqlite3.connect(draft)) as copy:
        copy.execute("PRAGMA journal_mode = OFF")
        connection.backup(copy, pages=_PAGES_AT_ONCE, progress=lambda *_: progress.advance(_PAGES_AT_ONCE))
    # Readers of a write-ahead log leave files beside it, which would be taken for those of the next ledger.
    with closing(sqlite3.connect(draft)) as copy:
        copy.execute("PRAGMA journal_mode = DELETE")


def _faults(path: Path, progress: Progress, check_rows: RowCheck) -> list[str]:
    progress.stage("Checking the copy", None)
    try:
        with closing(ledger.open_for_reading(path)) as connection:
            connection.execute("BEGIN")
            if (verdict := connection.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                return [f"SQLite says: {verdict.splitlines()[-1]}."]
            tables = Tables(connection)
            tables.read_generation()
            return list(islice(check_rows(tables), 3))
    except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
        if not ledger.is_damage(error):
            raise
        return [f"SQLite says: {error}."]


def _tidy(target: Path) -> None:
    """Gives back the room of a copy that failed, or of the generation before. The next snapshot tries again."""
    with suppress(OSError, StoreError):
        _remove_draft(target)
        if _is_finished(target):
            with closing(Store(target)) as store, store.snapshot() as tables:
                generations.remove_unused(target, tables.generation)
        else:
            shutil.rmtree(target / folder.GRAPHS)


def _remove_draft(target: Path) -> None:
    for file in target.glob(f"{_DRAFT}*"):
        file.unlink()


@contextmanager
def _failures_explained(source: Path, target: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.DatabaseError, StoreError) as error:
        # The store explains whatever SQLite raises within its transaction as a fault of its own.
        cause = error.__cause__ if type(error) is StoreError else error
        if not isinstance(cause, OSError | sqlite3.DatabaseError):
            raise
        if ledger.is_damage(cause):
            raise ledger.explain_failure(source, cause) if cause is error else error from None
        raise StoreError(
            f"No snapshot was written to {target}: {getattr(cause, 'strerror', None) or cause}. "
            "Check the free space and the permissions."
        ) from cause
