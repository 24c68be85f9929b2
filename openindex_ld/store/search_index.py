"""Writes the derived tables by which records are found: paths, lists, facets and the search index."""

import sqlite3
from functools import lru_cache
from typing import NamedTuple

from openindex_ld.profiles.summary import Summary, issue_order
from openindex_ld.store import search_blocks, words
from openindex_ld.store.facet_counts import FACET_NAMES, FACET_SLOTS, HELD_BY, NAMESPACE, FacetCounts, Value
from openindex_ld.store.revisions import Revision
from openindex_ld.text import fold, one_line

FIELDS = 4
"""As in `Summary.words`."""

_MERGE_FROM_RECORDS, _RECORDS_AT_ONCE = 10_000, 2000


class Entry(NamedTuple):
    """A record as these tables hold it."""

    path: str
    folder: str | None
    """A work's namespace, as a path."""
    title: str
    creators: str
    year: int | None
    issue: str | None
    sort_key: str
    issue_key: str | None
    title_words: int
    words: list[tuple[int, str]]
    facets: list[Value]


def entry_of(summary: Summary, path: str, namespace: str | None) -> Entry:
    title, folder = summary.title[:1000], path.partition("/")[0] if namespace else None
    facets = dict(map(_facet_value, reversed(summary.facets)))
    return Entry(
        path,
        folder,
        title,
        "\n".join(map(one_line, summary.creators)),
        summary.year,
        summary.issue,
        fold(summary.title[:80]),
        summary.issue and issue_order(summary.issue),
        min(words.count(title) or 1, search_blocks.MOST_TITLE_WORDS) if summary.searchable else 0,
        [(field, words.indexed(text)) for field, text in enumerate(summary.words) if text and summary.searchable],
        [*facets.values(), (NAMESPACE, folder, namespace)] if namespace and folder else [*facets.values()],
    )


@lru_cache(maxsize=4096)
def _facet_value(facet: tuple[str, str]) -> tuple[tuple[str, str], Value]:
    """With its key. Records share their values, and a worker sends an object that they share only once."""
    name, label = facet
    return (name, key := fold(label)), (name, key, label)


class SearchIndex:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self._facets = FacetCounts(connection)
        self._touched = search_blocks.Touched()
        self._indexed = 0
        self._words: list[tuple[int, str]] = []
        """They wait, since FTS5 writes a segment whenever another statement needs a savepoint."""

    def take_out(self, entry: Entry) -> tuple[int, list[int]]:
        """Removes a record's entry. Returns the record's id, and the statements that it caused."""
        execute = self._connection.execute
        record, revision, caused, facets = execute(
            "SELECT id, revision, statements, facets FROM records WHERE path = ?", (entry.path,)
        ).fetchone()
        self._without_holders(facets)
        execute("DELETE FROM records WHERE id = ?", (record,))
        self._facets.count(entry.facets, -1)
        self._touched.add(record)
        execute("DELETE FROM linked_data WHERE revision = ?", (revision,))
        self._write_words()
        self._connection.executemany(
            "DELETE FROM search WHERE rowid = ?", zip(range(record * FIELDS, (record + 1) * FIELDS))
        )
        return record, [int(statement) for statement in caused.split()]

    def put(self, record: int, revision: Revision, entry: Entry, caused: list[int], document: bytes | None) -> None:
        facets = self._facets.count(entry.facets, 1)
        self._touched.add(record)
        lists = " ".join(map(str, caused)), " ".join(map(str, facets))
        row = (record, entry.path, revision.id, revision.iri, revision.profile, *entry[1:8], *lists, entry.title_words)
        self._connection.execute("INSERT INTO records VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", row)
        if document:
            self._connection.execute("INSERT INTO linked_data VALUES (?, ?)", (revision.id, document))
        self._words += [(record * FIELDS + field, text) for field, text in entry.words]
        self._indexed += 1
        if self._indexed % _RECORDS_AT_ONCE == 0 or (document and len(document) > 1 << 16):
            self._write_words()

    def put_holders(self, path: str, repositories: set[str]) -> None:
        """Replaces a record's values of the facet `held_by`."""
        execute = self._connection.execute
        if row := execute("SELECT id, facets FROM records WHERE path = ? AND profile IS NOT NULL", (path,)).fetchone():
            facets = self._without_holders(row[1])
            facets += self._facets.count([(HELD_BY, key, key) for key in sorted(repositories)], 1)
            execute("UPDATE records SET facets = ? WHERE id = ?", (" ".join(map(str, facets)), row[0]))
            self._touched.add(row[0])

    def put_tombstone(self, record: int, revision: Revision, last: Entry) -> None:
        """Enters a withdrawn record. It keeps its place in lists, since a link to the next page may name it."""
        sql = "INSERT INTO records VALUES (?, ?, ?, ?, NULL, NULL, '', '', NULL, NULL, ?, NULL, '', '', 0)"
        self._connection.execute(sql, (record, last.path, revision.id, revision.iri, last.sort_key))

    def finish(self) -> None:
        self._write_words()
        self._facets.finish()
        self._touched.rewrite(self._connection)
        if self._indexed > _MERGE_FROM_RECORDS:
            # A large load leaves the index in many segments, and each search would read them all.
            self._connection.execute("INSERT INTO search (search) VALUES ('optimize')")
        self._indexed = 0

    def _without_holders(self, facets: str) -> list[int]:
        """Counts a record out of `held_by`, which its entry does not show. Returns the ids of its other values."""
        others = []
        for facet in map(int, facets.split()):
            if FACET_NAMES[facet % FACET_SLOTS] == HELD_BY:
                self._facets.count(
                    self._connection.execute("SELECT name, key, key FROM facets WHERE id = ?", (facet,)).fetchall(), -1
                )
            else:
                others.append(facet)
        return others

    def _write_words(self) -> None:
        self._connection.executemany("INSERT INTO search (rowid, words) VALUES (?, ?)", self._words)
        self._words.clear()
