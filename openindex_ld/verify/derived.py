"""Compares the graph and the derived tables with a rebuild in a temporary folder."""

import sqlite3
import struct
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import pyoxigraph

from openindex_ld.errors import StoreError
from openindex_ld.findings import VIOLATION, WARNING, Finding, about_file
from openindex_ld.ingest import ledger_checks, maintenance
from openindex_ld.progress import Progress
from openindex_ld.store import checksums, decisions, folder, generations, ledger, search_blocks
from openindex_ld.store.columns.files import UnusableError
from openindex_ld.store.generations import GraphUnavailableError, PublishedGraph
from openindex_ld.store.tables import Tables
from openindex_ld.store.transaction import writing
from openindex_ld.verify import quads

REBUILD = "Run `openindex-ld rebuild`."
_MOST_QUADS_NAMED = 10
_EACH_LISTED = "json_each('[' || replace(records.{0}, ' ', ',') || ']') CROSS JOIN {0} ON {0}.id = value"
# Without the ids that depend on the order of loads, and the rows that are left when a count falls to 0.
_CONTENTS = {
    "the list of records": """SELECT id, path, revision, iri, profile, namespace, title, creators, year, issue,
                              sort_key, issue_key, title_words FROM records""",
    "the records' JSON-LD": "SELECT * FROM linked_data",
    "the search index": "SELECT rowid, words FROM search",
    "the facets": """SELECT name, key, facets.label, facets.records, spelled.label, spelled.records
                     FROM facets JOIN facet_spellings AS spelled ON facet = id WHERE spelled.records""",
    "the records' facets": f"SELECT records.id, name, facets.key FROM records, {_EACH_LISTED.format('facets')}",
    "the statements": "SELECT subject, predicate, object, graph, needs_subject, causes FROM statements",
    "the statements' causes": f"""SELECT records.id, subject, predicate, object, graph
                                  FROM records, {_EACH_LISTED.format("statements")}""",
    "the subjects": "SELECT * FROM subjects",
    "the subjects' links": "SELECT * FROM about",
    "the genres": "SELECT * FROM genres",
    "the genres' links": "SELECT * FROM genre_links",
    "the subjects' authorities": "SELECT * FROM authorities",
    "the concepts' matches": "SELECT * FROM concept_matches",
    "the records' identifiers": "SELECT * FROM same_as",
    "the decisions": f"SELECT {decisions.COLUMNS}, term, is_in_force FROM decisions",
    "the links between records": "SELECT * FROM record_links",
    "the concepts' labels": "SELECT * FROM concept_labels",
    "the concepts' standings": "SELECT * FROM concept_standings",
}
# These may have more rows than a rebuild gives, but no fewer.
_AT_LEAST = {
    "link_targets": "the list of linked records",
    "subject_terms": "the subjects' parts",
    "label_terms": "the labels' spellings",
}


def damaged_files(path: Path, generation: int, progress: Progress) -> Iterator[Finding]:
    place = generations.location(path, generation)
    if generation and not checksums.listed(place):
        progress.note(f"{place} has no checksums, so its content alone is compared. The next write adds them.")
    for file, fault in checksums.faults(place, with_tables=True):
        part = "column index" if file.name.startswith(checksums.COLUMNS) else "graph"
        yield about_file(str(file), VIOLATION, f"damaged {part}", f"This file of the {part} {fault}. {REBUILD}")


def differences(path: Path, tables: Tables, graph: PublishedGraph, progress: Progress) -> Iterator[Finding]:
    with tempfile.TemporaryDirectory(prefix="openindex-ld-verify-") as name:
        scratch = Path(name)
        for part in _rebuild_in(scratch, path, tables, progress):
            message = f"What the ledger derives differs from {part}. {REBUILD}"
            yield about_file(str(path / folder.LEDGER), VIOLATION, "derived table", message)
        progress.stage("Comparing the graph", None)
        rebuilt = PublishedGraph(scratch, graph.number + 1)
        try:
            with generations.damage_explained(path):
                digest = quads.digest_of_graph(graph.oxigraph)
                is_equal = digest == quads.digest_of_graph(rebuilt.oxigraph)
                messages = [] if is_equal else list(_graph_differences(graph.oxigraph, rebuilt.oxigraph))
        except GraphUnavailableError as error:
            messages = [f"The graph cannot be read ({error.cause})."]
    for message in messages:
        place = str(generations.location(path, graph.number))
        yield about_file(place, VIOLATION, "damaged graph", f"{message} {REBUILD}")
    if not messages:
        progress.stage("Comparing the column index", None)
        yield from _column_faults(generations.location(graph.folder, graph.number), digest)


def _column_faults(generation: Path, digest_of_graph: int) -> Iterator[Finding]:
    try:
        if quads.digest_of_column_index(generation) != digest_of_graph:
            message = f"The column index differs from the graph. {REBUILD}"
            yield about_file(str(generation), VIOLATION, "damaged column index", message)
    except UnusableError as error:
        message = f"Large queries are slow, since {error}. {REBUILD}"
        yield about_file(str(generation), WARNING, "no column index", message)


def _rebuild_in(scratch: Path, path: Path, tables: Tables, progress: Progress) -> list[str]:
    """Returns the parts of the ledger that the rebuild changed."""
    progress.stage("Copying the ledger", None)
    with _failures_explained(path, scratch):
        with closing(sqlite3.connect(scratch / folder.LEDGER)) as copy:
            tables.connection.backup(copy)
        folder.mark_as_store(scratch)
        with writing(scratch, None, 1, progress.note) as tx:
            execute = tx.connection.execute
            before, changed = _digests(tx.connection), []
            if not _is_searchable(tx.connection):
                changed.append("the search index")
            for table in _AT_LEAST:
                with suppress(sqlite3.OperationalError):
                    execute(f"CREATE TEMP TABLE held_{table} AS SELECT * FROM {table}")
            maintenance.derive_anew(tx, progress)
            maintenance.publish(tx, progress)
            changed += [part for part, digest in _digests(tx.connection).items() if digest != before[part]]
            for table, part in _AT_LEAST.items():
                execute(f"CREATE TEMP TABLE IF NOT EXISTS held_{table} AS SELECT * FROM {table} WHERE FALSE")
                if execute(f"SELECT * FROM {table} EXCEPT SELECT * FROM held_{table}").fetchone():
                    changed.append(part)
    return list(dict.fromkeys(changed))


def _digests(connection: sqlite3.Connection) -> dict[str, int | None]:
    """Sums, so that the order of rows does not count."""
    digests: dict[str, int | None] = {}
    for part, sql in _CONTENTS.items():
        try:
            digests[part] = sum(hash(repr(row)) for row in connection.execute(sql))
        except sqlite3.DatabaseError:  # Such as a text that is no longer UTF-8.
            digests[part] = None
    return digests


def _is_searchable(connection: sqlite3.Connection) -> bool:
    try:
        connection.execute("INSERT INTO search (search) VALUES ('integrity-check')")
        return search_blocks.are_current(connection)
    except (*ledger_checks.UNREADABLE, struct.error, MemoryError):
        return False


@contextmanager
def _failures_explained(path: Path, scratch: Path) -> Iterator[None]:
    try:
        yield
    except (StoreError, OSError, sqlite3.OperationalError) as error:
        cause = error.__cause__ or error
        if ledger.is_damage(cause):
            raise StoreError(f"{path}: the ledger is damaged ({cause}). {ledger_checks.RESTORE}") from error
        raise StoreError(
            f"The store cannot be rebuilt in {scratch.parent} to compare it: "
            f"{getattr(cause, 'strerror', None) or cause}. "
            "Set TMPDIR to a folder with room for twice the store."
        ) from error


def _graph_differences(held: pyoxigraph.Store, rebuilt: pyoxigraph.Store) -> Iterator[str]:
    for source, other, fault in ((rebuilt, held, "lacks"), (held, rebuilt, "holds, though the ledger does not,")):
        count = 0
        for count, quad in enumerate((quad for quad in source if quad not in other), 1):
            if count <= _MOST_QUADS_NAMED:
                yield f"The graph {fault} {str(quad)[:400]} ."
        if count > _MOST_QUADS_NAMED:
            yield f"The graph {fault} {count - _MOST_QUADS_NAMED:,} more quads."
