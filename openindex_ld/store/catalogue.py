"""Writing the derived tables by which records are found: paths, lists, facets and the search index."""

import sqlite3
from collections import Counter

from openindex_ld.profiles.summary import FACETS, Summary, issue_order
from openindex_ld.store import search_blocks, words
from openindex_ld.store.entries import Revision
from openindex_ld.text import fold

NAMESPACE = "namespace"
"""A facet that only counts: its key is a namespace's path, and its label the namespace's IRI."""
FACET_NAMES = (*FACETS, NAMESPACE)
FACET_SLOTS = 16
"""A facet's id, modulo this, is the position of its name."""
FIELDS = 4
"""As in `Summary.words`."""

_DERIVED_TABLES = ("records", "statements", "facets", "search", "search_blocks", "linked_data")
_REMEMBERED_FACETS = 200_000
_MERGE_FROM_RECORDS = 10_000


class Catalogue:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self._facet_ids: dict[tuple[str, str], int] = {}
        self._growth: Counter[int] = Counter()
        self._touched: set[int] = set()
        self._indexed = 0

    def clear(self) -> None:
        for table in _DERIVED_TABLES:
            self._connection.execute(f"DELETE FROM {table}")

    def take_out(self, path: str) -> tuple[int, list[int]]:
        """Removes a record's entry. Returns its id, and the statements that it caused."""
        execute = self._connection.execute
        sql = "DELETE FROM records WHERE path = ? RETURNING id, revision, statements, facets"
        record, revision, caused, facets = execute(sql, (path,)).fetchall()[0]
        self._growth.subtract(map(int, facets.split()))
        self._touched.add(record // search_blocks.BLOCK_RECORDS)
        execute("DELETE FROM linked_data WHERE revision = ?", (revision,))
        rows = [(record * FIELDS + field,) for field in range(FIELDS)]
        self._connection.executemany("DELETE FROM search WHERE rowid = ?", rows)
        return record, [int(statement) for statement in caused.split()]

    def put(
        self, record: int, path: str, revision: Revision, summary: Summary, namespace: str | None, caused: list[int]
    ) -> None:
        folder = path.partition("/")[0] if namespace else None
        facets = list(dict.fromkeys(self._facet(name, label) for name, label in summary.facets))
        if namespace and folder:
            facets.append(self._facet(NAMESPACE, namespace, folder))
        self._growth.update(facets)
        self._touched.add(record // search_blocks.BLOCK_RECORDS)
        title = summary.title[:1000]
        creators = "\n".join(" ".join(name.split()) for name in summary.creators)
        title_words = min(words.indexed(title).count(" ") + 1, search_blocks.MOST_TITLE_WORDS)
        self._connection.execute(
            "INSERT INTO records VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (
                *(record, path, revision.id, revision.iri, revision.profile, folder, title, creators, summary.year),
                *(summary.issue, fold(title[:80]), summary.issue and issue_order(summary.issue)),
                *(" ".join(map(str, caused)), " ".join(map(str, facets)), title_words if summary.searchable else 0),
            ),
        )
        if summary.searchable:
            rows = [(record * FIELDS + field, words.indexed(text)) for field, text in enumerate(summary.words) if text]
            self._connection.executemany("INSERT INTO search (rowid, words) VALUES (?, ?)", rows)
            self._indexed += 1

    def put_linked_data(self, revision: Revision, document: bytes) -> None:
        self._connection.execute("INSERT INTO linked_data VALUES (?, ?)", (revision.id, document))

    def put_tombstone(self, record: int, path: str, revision: Revision) -> None:
        sql = "INSERT INTO records VALUES (?, ?, ?, ?, NULL, NULL, '', '', NULL, NULL, '', NULL, '', '', 0)"
        self._connection.execute(sql, (record, path, revision.id, revision.iri))

    def finish(self) -> None:
        self._count_facets()
        search_blocks.rewrite(self._connection, self._touched)
        if self._indexed > _MERGE_FROM_RECORDS:
            # A large load leaves the index in many segments, and each search would read them all.
            self._connection.execute("INSERT INTO search (search) VALUES ('optimize')")
        self._touched, self._indexed = set(), 0

    def _count_facets(self) -> None:
        changes = [(change, facet) for facet, change in self._growth.items() if change]
        self._connection.executemany("UPDATE facets SET records = records + ? WHERE id = ?", changes)
        self._growth.clear()
        self._facet_ids.clear()

    def _facet(self, name: str, label: str, key: str | None = None) -> int:
        if (facet := self._facet_ids.get((name, label))) is None:
            if len(self._facet_ids) > _REMEMBERED_FACETS:
                self._count_facets()
            next_id = f"(SELECT coalesce(max(id), 0) / {FACET_SLOTS} + 1 FROM facets) * {FACET_SLOTS} + ?"
            sql = f"""INSERT INTO facets VALUES ({next_id}, ?, ?, ?, 0)
                      ON CONFLICT (name, key) DO UPDATE SET key = key RETURNING id"""
            rows = self._connection.execute(sql, (FACET_NAMES.index(name), name, key or fold(label), label)).fetchall()
            facet = self._facet_ids[name, label] = rows[0][0]
        return facet
