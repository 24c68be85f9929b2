"""Writing the derived tables by which records are found: paths, lists, facets and the search index."""

import sqlite3
from collections import Counter
from dataclasses import dataclass

from openindex_ld.profiles.summary import FACETS, Summary, issue_order
from openindex_ld.store import search_blocks, words
from openindex_ld.store.entries import Revision
from openindex_ld.text import fold, one_line

NAMESPACE = "namespace"
"""A facet that only counts: its key is a namespace's path, and its label the namespace's IRI."""
FACET_NAMES = (*FACETS, NAMESPACE)
FACET_SLOTS = 16
"""A facet's id, modulo this, is the position of its name."""
FIELDS = 4
"""As in `Summary.words`."""

_DERIVED_TABLES = (
    *("records", "statements", "link_targets", "facets", "search", "search_blocks", "linked_data"),
    *("subjects", "concept_labels", "concept_standings", "about"),
)
_REMEMBERED_FACETS = 200_000
_MERGE_FROM_RECORDS = 10_000


@dataclass(slots=True)
class _Facet:
    id: int
    label: str
    records: int


class Catalogue:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self._facets: dict[tuple[str, str], _Facet] = {}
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
        is_correction = revision.number > 1
        facets = list(dict.fromkeys(self._facet(name, label, is_correction) for name, label in summary.facets))
        if namespace and folder:
            facets.append(self._facet(NAMESPACE, namespace, False, folder))
        self._growth.update(facets)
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
        self._facets.clear()

    def _facet(self, name: str, label: str, is_correction: bool, key: str | None = None) -> int:
        """Spellings that fold alike are one value, labelled by the first record that has it, or a revision."""
        key = key or fold(label)
        if (facet := self._facets.get((name, key))) is None:
            if len(self._facets) > _REMEMBERED_FACETS:
                self._count_facets()
            next_id = f"(SELECT coalesce(max(id), 0) / {FACET_SLOTS} + 1 FROM facets) * {FACET_SLOTS} + ?"
            sql = f"""INSERT INTO facets VALUES ({next_id}, ?, ?, ?, 0)
                      ON CONFLICT (name, key) DO UPDATE SET key = key RETURNING id, label, records"""
            (row,) = self._connection.execute(sql, (FACET_NAMES.index(name), name, key, label)).fetchall()
            facet = self._facets[name, key] = _Facet(*row)
        if label != facet.label and (is_correction or facet.records + self._growth[facet.id] == 0):
            facet.label = label
            self._connection.execute("UPDATE facets SET label = ? WHERE id = ?", (label, facet.id))
        return facet.id


def _sort_key(summary: Summary) -> str:
    return fold(summary.title[:80])
