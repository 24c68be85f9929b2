"""Ranked, faceted search over the ledger's full-text index."""

import json
import sqlite3
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from openindex_ld.linking.languages import language_tag
from openindex_ld.profiles.summary import FACETS, facet_label
from openindex_ld.store import words
from openindex_ld.store.catalogue import SEARCHABLE
from openindex_ld.store.listings import COLUMNS, Listed
from openindex_ld.text import fold

VALUES_PER_FACET = 12
_TEXT_COLUMNS = "{titles names subjects body}"
_RANK = "bm25(search, 10, 6, 3, 1, 0)"


class FacetValue(NamedTuple):
    value: str
    records: int


@dataclass(frozen=True)
class Results:
    total: int
    items: list[Listed]
    facets: dict[str, list[FacetValue]]

    def as_json(self) -> dict[str, Any]:
        return {
            "total": self.total,
            "results": [
                {
                    "id": item.iri,
                    "title": item.title,
                    "profile": item.profile,
                    "creators": item.creators,
                    "year": item.year,
                }
                | ({"issue": item.issue} if item.issue else {})
                for item in self.items
            ],
            "facets": {
                name: [{"value": value, "count": count} for value, count in values]
                for name, values in self.facets.items()
            },
        }


def facet_keys(name: str, value: str) -> tuple[str, str]:
    """A value as it is given, and as its vocabulary labels it or BCP 47 tags it."""
    usual = language_tag(value) or value if name == "language" else facet_label(name, value, "zine")
    return fold(" ".join(value.split())), fold(usual)


class Search:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def run(self, text: str, filters: Sequence[tuple[str, str]], limit: int, offset: int) -> Results:
        terms = words.terms(text)
        facets = [self._facet_ids(name, value) for name, value in filters]
        if (text.strip() and not terms) or not all(facets):
            return Results(0, [], {name: [] for name in FACETS})
        conditions = [f"{_TEXT_COLUMNS}: {term}" for term in terms]
        conditions += [f"facets: ({' OR '.join(f'f{facet}' for facet in either)})" for either in facets]
        match = " AND ".join(conditions) or f"facets: {SEARCHABLE}"
        total, counted = self._count(match)
        if terms:
            order = _RANK
        elif any(name == "series" for name, _ in filters):
            order = "issue_key IS NULL, issue_key, year, sort_key"
        else:
            order = "sort_key"
        sql = f"""SELECT {COLUMNS} FROM search JOIN records ON records.id = search.rowid
                  WHERE search MATCH ? ORDER BY {order}, records.id LIMIT ? OFFSET ?"""
        items = [Listed(*row) for row in self._connection.execute(sql, (match, limit, offset))]
        return Results(total, items, counted)

    def _facet_ids(self, name: str, value: str) -> list[int]:
        sql = "SELECT id FROM facets WHERE name = ? AND key IN (?, ?)"
        return [row[0] for row in self._connection.execute(sql, (name, *facet_keys(name, value)))]

    def _count(self, match: str) -> tuple[int, dict[str, list[FacetValue]]]:
        sql = """SELECT count(*), group_concat(record_facets.facets, ' ') FROM search
                 JOIN record_facets ON record = search.rowid WHERE search MATCH ?"""
        total, ids = self._connection.execute(sql, (match,)).fetchone()
        counts = Counter((ids or "").split())
        sql = "SELECT facets.id, name, label FROM json_each(?) JOIN facets ON facets.id = value"
        found: dict[str, list[FacetValue]] = {name: [] for name in FACETS}
        for facet, name, label in self._connection.execute(sql, (json.dumps(list(map(int, counts))),)):
            if name in found:
                found[name].append(FacetValue(label, counts[str(facet)]))
        for values in found.values():
            values.sort(key=lambda each: (-each.records, each.value))
            del values[VALUES_PER_FACET:]
        return total, found
