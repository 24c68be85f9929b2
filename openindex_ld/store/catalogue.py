"""Writing the derived tables by which records are found: paths, lists, facets and the search index."""

import sqlite3

from openindex_ld.profiles.summary import Summary, issue_order
from openindex_ld.store import search_blocks, words
from openindex_ld.store.entries import Revision
from openindex_ld.store.facet_counts import FacetCounts
from openindex_ld.text import fold, one_line

FIELDS = 4
"""As in `Summary.words`."""

_DERIVED_TABLES = (
    *("records", "statements", "link_targets", "facets", "facet_spellings", "search", "search_blocks", "linked_data"),
    *("subjects", "concept_labels", "concept_standings", "about"),
)
_MERGE_FROM_RECORDS = 10_000


class Catalogue:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self._facets = FacetCounts(connection)
        self._touched: set[int] = set()
        self._indexed = 0

    def clear(self) -> None:
        for table in _DERIVED_TABLES:
            self._connection.execute(f"DELETE FROM {table}")

    def take_out(self, path: str, summary: Summary, namespace: str | None) -> tuple[int, list[int]]:
        """Removes a record's entry. Returns its id, and the statements that it caused."""
        execute = self._connection.execute
        sql = "DELETE FROM records WHERE path = ? RETURNING id, revision, statements"
        record, revision, caused = execute(sql, (path,)).fetchall()[0]
        self._facets.count(summary, path, namespace, -1)
        self._touched.add(record // search_blocks.BLOCK_RECORDS)
        execute("DELETE FROM linked_data WHERE revision = ?", (revision,))
        rows = [(record * FIELDS + field,) for field in range(FIELDS)]
        self._connection.executemany("DELETE FROM search WHERE rowid = ?", rows)
        return record, [int(statement) for statement in caused.split()]

    def put(
        self, record: int, path: str, revision: Revision, summary: Summary, namespace: str | None, caused: list[int]
    ) -> None:
        folder = path.partition("/")[0] if namespace else None
        facets = self._facets.count(summary, path, namespace, 1)
        self._touched.add(record // search_blocks.BLOCK_RECORDS)
        title = summary.title[:1000]
        creators = "\n".join(map(one_line, summary.creators))
        title_words = min(words.count(title) or 1, search_blocks.MOST_TITLE_WORDS)
        self._connection.execute(
            "INSERT INTO records VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (
                *(record, path, revision.id, revision.iri, revision.profile, folder, title, creators, summary.year),
                *(summary.issue, _sort_key(summary), summary.issue and issue_order(summary.issue)),
                *(" ".join(map(str, caused)), " ".join(map(str, facets)), title_words if summary.searchable else 0),
            ),
        )
        if summary.searchable:
            rows = [(record * FIELDS + field, words.indexed(text)) for field, text in enumerate(summary.words) if text]
            self._connection.executemany("INSERT INTO search (rowid, words) VALUES (?, ?)", rows)
            self._indexed += 1

    def put_linked_data(self, revision: Revision, document: bytes) -> None:
        self._connection.execute("INSERT INTO linked_data VALUES (?, ?)", (revision.id, document))

    def put_tombstone(self, record: int, path: str, revision: Revision, last: Summary) -> None:
        """It keeps its place in lists, since a link to the next page may name it."""
        sql = "INSERT INTO records VALUES (?, ?, ?, ?, NULL, NULL, '', '', NULL, NULL, ?, NULL, '', '', 0)"
        self._connection.execute(sql, (record, path, revision.id, revision.iri, _sort_key(last)))

    def finish(self) -> None:
        self._facets.finish()
        search_blocks.rewrite(self._connection, self._touched)
        if self._indexed > _MERGE_FROM_RECORDS:
            # A large load leaves the index in many segments, and each search would read them all.
            self._connection.execute("INSERT INTO search (search) VALUES ('optimize')")
        self._touched, self._indexed = set(), 0


def _sort_key(summary: Summary) -> str:
    return fold(summary.title[:80])
