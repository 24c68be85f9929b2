"""The values of facets, and how many records have each."""

import sqlite3
from collections import Counter

from openindex_ld.profiles.summary import FACETS, Summary
from openindex_ld.text import fold

NAMESPACE = "namespace"
"""A facet that only counts: its key is a namespace's path, and its label the namespace's IRI."""
FACET_NAMES = (*FACETS, NAMESPACE)
FACET_SLOTS = 16
"""A facet's id, modulo this, is the position of its name."""

_REMEMBERED = 200_000
_NEXT_ID = f"(SELECT coalesce(max(id), 0) / {FACET_SLOTS} + 1 FROM facets) * {FACET_SLOTS} + ?"


class FacetCounts:
    """Spellings that fold alike are one value. It is labelled by the commonest, whatever order they came in."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self._ids: dict[tuple[str, str], int] = {}
        self._growth: Counter[tuple[int, str]] = Counter()

    def count(self, summary: Summary, path: str, namespace: str | None, change: int) -> list[int]:
        """Counts a record in or out. Returns the ids of its values."""
        if len(self._growth) > _REMEMBERED:
            self.finish()
        spellings: dict[int, str] = {}
        for name, label in summary.facets:
            spellings.setdefault(self._id(name, fold(label), label), label)
        if namespace:
            spellings[self._id(NAMESPACE, path.partition("/")[0], namespace)] = namespace
        for spelling in spellings.items():
            self._growth[spelling] += change
        return list(spellings)

    def finish(self) -> None:
        changes = [(*spelling, change) for spelling, change in self._growth.items() if change]
        self._connection.executemany(
            "INSERT INTO facet_spellings VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET records = records + "
            "excluded.records",
            changes,
        )
        sql = """UPDATE facets SET records = (SELECT sum(records) FROM facet_spellings WHERE facet = id),
                 label = (SELECT label FROM facet_spellings WHERE facet = id ORDER BY records DESC, label LIMIT 1)
                 WHERE id = ?"""
        self._connection.executemany(sql, {change[:1] for change in changes})
        self._growth.clear()
        self._ids.clear()

    def _id(self, name: str, key: str, label: str) -> int:
        if (found := self._ids.get((name, key))) is None:
            sql = (
                f"INSERT INTO facets VALUES ({_NEXT_ID}, ?, ?, ?, 0) ON CONFLICT (name, key) DO UPDATE SET key = "
                "key RETURNING id"
            )
            ((found,),) = self._connection.execute(sql, (FACET_NAMES.index(name), name, key, label)).fetchall()
            self._ids[name, key] = found
        return found
