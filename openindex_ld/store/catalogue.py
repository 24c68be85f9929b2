"""Writing the derived tables by which records are found: paths, lists, facets and the search index."""

import sqlite3
from collections import Counter

from openindex_ld.profiles.summary import Summary, issue_order
from openindex_ld.store import words
from openindex_ld.store.entries import Revision
from openindex_ld.text import fold

NAMESPACE = "namespace"
"""A facet that only counts: its key is a namespace's path, and its label the namespace's IRI."""
SEARCHABLE = "searchable"

_DERIVED_TABLES = ("records", "statements", "facets", "record_facets", "search")
_REMEMBERED_FACETS = 200_000


class Catalogue:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self._facet_ids: dict[tuple[str, str], int] = {}
        self._growth: Counter[int] = Counter()

    def clear(self) -> None:
        for table in _DERIVED_TABLES:
            self._connection.execute(f"DELETE FROM {table}")

    def take_out(self, path: str) -> tuple[int, list[int]]:
        """Removes a record's entry. Returns its id, and the statements that it caused."""
        execute = self._connection.execute
        record, caused = execute("DELETE FROM records WHERE path = ? RETURNING id, statements", (path,)).fetchall()[0]
        for (facets,) in execute("DELETE FROM record_facets WHERE record = ? RETURNING facets", (record,)).fetchall():
            self._growth.subtract(map(int, facets.split()))
        execute("DELETE FROM search WHERE rowid = ?", (record,))
        return record, [int(statement) for statement in caused.split()]

    def put(
        self, record: int, path: str, revision: Revision, summary: Summary, namespace: str | None, caused: list[int]
    ) -> None:
        folder = path.partition("/")[0] if namespace else None
        facets = list(dict.fromkeys(self._facet(name, label) for name, label in summary.facets))
        if namespace and folder:
            facets.append(self._facet(NAMESPACE, namespace, folder))
        self._growth.update(facets)
        title = summary.title[:1000]
        creators = "\n".join(" ".join(name.split()) for name in summary.creators)
        execute = self._connection.execute
        execute(
            "INSERT INTO records VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (
                *(record, path, revision.id, revision.iri, revision.profile, folder, title, creators, summary.year),
                *(summary.issue, fold(title[:80]), summary.issue and issue_order(summary.issue)),
                " ".join(map(str, caused)),
            ),
        )
        execute("INSERT INTO record_facets VALUES (?, ?)", (record, " ".join(map(str, facets))))
        texts = map(words.indexed, summary.words) if summary.searchable else ("",) * 4
        tokens = " ".join([f"f{facet}" for facet in facets] + [SEARCHABLE] * summary.searchable)
        execute(
            "INSERT INTO search (rowid, titles, names, subjects, body, facets) VALUES (?, ?, ?, ?, ?, ?)",
            (record, *texts, tokens),
        )

    def put_tombstone(self, record: int, path: str, revision: Revision) -> None:
        sql = "INSERT INTO records VALUES (?, ?, ?, ?, NULL, NULL, '', '', NULL, NULL, '', NULL, '')"
        self._connection.execute(sql, (record, path, revision.id, revision.iri))

    def finish(self) -> None:
        changes = [(change, facet) for facet, change in self._growth.items() if change]
        self._connection.executemany("UPDATE facets SET records = records + ? WHERE id = ?", changes)
        self._growth.clear()
        self._facet_ids.clear()

    def _facet(self, name: str, label: str, key: str | None = None) -> int:
        if (facet := self._facet_ids.get((name, label))) is None:
            if len(self._facet_ids) > _REMEMBERED_FACETS:
                self.finish()
            sql = "INSERT INTO facets VALUES (NULL, ?, ?, ?, 0) ON CONFLICT DO UPDATE SET key = key RETURNING id"
            rows = self._connection.execute(sql, (name, key or fold(label), label)).fetchall()
            facet = self._facet_ids[name, label] = rows[0][0]
        return facet
