"""Opens SQLite connections to the ledger, creates its tables, and explains its failures."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from openindex_ld.errors import StoreError

AMONG = "IN (SELECT value FROM json_each(?))"
"""Takes a JSON array as its parameter."""

_APPEND_ONLY = ("revisions", "documents", "document_chunks", "profile_files", "source_rows")
_DERIVED = (
    *("records", "statements", "link_targets", "facets", "facet_spellings", "search", "search_blocks", "linked_data"),
    *("subjects", "concept_labels", "concept_standings", "about", "record_links"),
    *(
        "genres",
        "genre_links",
        "authorities",
        "subject_terms",
        "label_terms",
        "concept_matches",
        "same_as",
        "decisions",
    ),
)


def open_for_writing(path: Path | None) -> sqlite3.Connection:
    """Opens the ledger for a writer. With no path, it is a scratch ledger that vanishes when it is closed."""
    connection = sqlite3.connect(path or "", isolation_level=None, timeout=30)
    try:
        if path:
            connection.execute("PRAGMA journal_mode = WAL")
            connection.execute("PRAGMA synchronous = FULL")
            # While a server has the ledger open, the log of a big load would stay at its size.
            connection.execute("PRAGMA journal_size_limit = 16777216")
        connection.execute("PRAGMA cache_size = -262144")
        # The schema's newest object.
        if not connection.execute("SELECT 1 FROM sqlite_schema WHERE name = 'decisions_by_term'").fetchone():
            connection.executescript(f"BEGIN; {_schema()} COMMIT;")
    except BaseException as error:
        connection.close()
        if isinstance(error, UnicodeDecodeError):  # SQLite's complaint quotes a damaged schema.
            raise sqlite3.DatabaseError("malformed database schema") from error
        raise
    return connection


def is_frozen(path: Path) -> bool:
    """Whether the ledger has to be read as an unchanging file.

    Reading a WAL database takes a shared-memory file, which a read-only folder cannot be given.
    """
    return not os.access(path.parent, os.W_OK) and not Path(f"{path}-wal").exists()


def has_had_a_writer(path: Path) -> bool:
    """A writer turns the write-ahead log on for good. A snapshot's ledger has none until then."""
    with (
        failures_explained(path.parent),
        closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as ours,
    ):
        return bool(ours.execute("PRAGMA journal_mode").fetchone()[0] == "wal")


def open_for_reading(path: Path) -> sqlite3.Connection:
    uri = f"{path.resolve().as_uri()}?{'immutable=1' if is_frozen(path) else 'mode=ro'}"
    connection = sqlite3.connect(uri, uri=True, isolation_level=None, check_same_thread=False, timeout=30)
    connection.execute("PRAGMA mmap_size = 1073741824")
    return connection


def optional_rows(connection: sqlite3.Connection, sql: str, *parameters: object) -> list[Any]:
    """Reads derived tables that a store of an earlier release lacks until its next write. They then read as empty."""
    try:
        return connection.execute(sql, parameters).fetchall()
    except sqlite3.OperationalError as error:
        if str(error).startswith("no such table"):
            return []
        raise


def empty_derived_tables(connection: sqlite3.Connection) -> None:
    """Empties the derived tables by making them anew.

    That also mends one that is missing, or a search index that is damaged inside.
    """
    for table in _DERIVED:
        connection.execute(f"DROP TABLE IF EXISTS {table}")
    statement = ""
    for line in _schema().splitlines(keepends=True):  # `executescript` would commit.
        if sqlite3.complete_statement(statement := statement + line):
            connection.execute(statement)
            statement = ""


def _schema() -> str:
    guards = [
        f"CREATE TRIGGER IF NOT EXISTS {table}_no_{verb} BEFORE {verb} ON {table} "
        "BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;"
        for table in _APPEND_ONLY
        for verb in ("update", "delete")
    ]
    return "\n".join([Path(__file__).with_name("schema.sql").read_text(encoding="utf-8"), *guards])


def is_damage(error: BaseException) -> bool:
    """Whether an error means a damaged ledger, and not a fault of the disk, of permissions or of locks."""
    if isinstance(error, sqlite3.OperationalError):  # A text that is not UTF-8 has no code.
        return getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR) == sqlite3.SQLITE_ERROR
    return isinstance(error, sqlite3.DatabaseError | UnicodeDecodeError)


def explain_failure(folder: Path, error: Exception) -> StoreError:
    if is_damage(error):
        is_derived = str(error).removeprefix("no such table: ") in _DERIVED
        remedy = "Run `openindex-ld rebuild`." if is_derived else "Restore it from a backup."
        return StoreError(f"{folder}: the ledger is damaged ({error}). {remedy}")
    cause = getattr(error, "strerror", None) or error
    return StoreError(f"{folder}: the store cannot be used: {cause}. Check the free space and the permissions.")


@contextmanager
def failures_explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.IntegrityError, sqlite3.ProgrammingError):
        raise  # A fault of ours, not of the disk.
    except (sqlite3.DatabaseError, OSError) as error:
        raise explain_failure(folder, error) from error
