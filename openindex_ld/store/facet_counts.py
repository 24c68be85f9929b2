"""Keeps the values of the search facets, and the number of records that have each."""

import sqlite3
from dataclasses import dataclass

from openindex_ld.profiles.manifest import FACETS

NAMESPACE = "namespace"
"""A facet that only counts: its key is a namespace's path, and its label the namespace's IRI."""
HELD_BY = "held_by"
"""A facet that comes from a record's holdings. Its key and its label are a repository's id."""
FACET_NAMES = (*FACETS, NAMESPACE, HELD_BY)
"""The ledger holds their positions, so a new one goes last."""
FACET_SLOTS = 16
"""A facet's id, modulo this, is the position of its name."""

Value = tuple[str, str, str]
"""A facet's name, and a value of it: folded, and as it was spelled."""

_REMEMBERED = 200_000
_NEXT_ID = f"(SELECT coalesce(max(id), 0) / {FACET_SLOTS} + 1 FROM facets) * {FACET_SLOTS} + ?"


@dataclass(slots=True)
class _Tally:
    """The id of a value, and how many records one spelling of it has gained."""

    facet: int
    growth: int = 0


class FacetCounts:
    """Updates the counts of facet values during a write.

    Spellings that fold alike are one value. It is labelled by the commonest, whatever order they came in.
    """

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self._tallies: dict[Value, _Tally] = {}

    def count(self, values: list[Value], change: int) -> list[int]:
        """Counts a record in or out. Returns the ids of its values."""
        if len(self._tallies) > _REMEMBERED:
            self.finish()
        ids = []
        for value in values:
            tally = self._tallies.get(value)
            if tally is None:
                tally = self._tallies[value] = _Tally(self._id(*value))
            tally.growth += change
            ids.append(tally.facet)
        return ids

    def finish(self) -> None:
        changes = [(each.facet, value[2], each.growth) for value, each in self._tallies.items() if each.growth]
        self._connection.executemany(
            "INSERT INTO facet_spellings VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET records = records + "
            "excluded.records",
            changes,
        )
        sql = """UPDATE facets SET records = (SELECT sum(records) FROM facet_spellings WHERE facet = id),
                 label = (SELECT label FROM facet_spellings WHERE facet = id ORDER BY records DESC, label LIMIT 1)
                 WHERE id = ?"""
        self._connection.executemany(sql, {change[:1] for change in changes})
        self._tallies.clear()

    def _id(self, name: str, key: str, label: str) -> int:
        execute = self._connection.execute
        row = execute("SELECT id FROM facets WHERE name = ? AND key = ?", (name, key)).fetchone()
        sql = f"INSERT INTO facets VALUES ({_NEXT_ID}, ?, ?, ?, 0)"
        return int(row[0] if row else execute(sql, (FACET_NAMES.index(name), name, key, label)).lastrowid or 0)
