"""Runs ranked, faceted searches over the ledger's full-text index."""

import json
import sqlite3
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from openindex_ld.linking.locales import language_tag
from openindex_ld.linking.subject_forms import subject_key
from openindex_ld.profiles.manifest import FACETS
from openindex_ld.profiles.summary import vocabulary_label
from openindex_ld.store import words
from openindex_ld.store.facet_counts import FACET_NAMES, FACET_SLOTS, HELD_BY
from openindex_ld.store.holdings import repository_keys, repository_name
from openindex_ld.store.ledger import AMONG
from openindex_ld.store.listings import COLUMNS, ListEntry
from openindex_ld.store.tables import Tables
from openindex_ld.text import fold, one_line

if TYPE_CHECKING:
    from openindex_ld.store.ranking import Matcher

CREATOR = "creator"
FILTERS = (*FACETS, HELD_BY, CREATOR)
"""What a search can be narrowed by. A creator is not counted as a facet is."""

_BY_ISSUE = "issue_key IS NULL, issue_key, year, sort_key, records.id"


class FacetValue(NamedTuple):
    value: str
    records: int
    label: str = ""
    """A repository's name, where the value is its id."""


@dataclass(frozen=True)
class Results:
    total: int
    items: list[ListEntry]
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
                name: [
                    {"value": value, "count": count} | ({"label": label} if label else {})
                    for value, count, label in values
                ]
                for name, values in self.facets.items()
            },
        }


def facet_keys(name: str, value: str) -> tuple[str, str]:
    """A value as it is given, and as its vocabulary labels it or BCP 47 tags it."""
    usual = language_tag(value) or value if name == "language" else vocabulary_label(name, value)
    return fold(one_line(value)), fold(usual)


class Search:
    """Runs searches. One object serves all the threads of a process, which share its arrays."""

    def __init__(self) -> None:
        self._matcher: Matcher | None = None
        self._version: object = None
        self._opening = threading.Lock()

    def run(self, tables: Tables, text: str, filters: Sequence[tuple[str, str]], limit: int, offset: int) -> Results:
        connection, terms = tables.connection, words.terms(text)
        facets = [_facet_ids(tables, name, value) for name, value in filters if name != CREATOR]
        creators = frozenset(subject_key(value) for name, value in filters if name == CREATOR)
        if (text.strip() and not terms) or not all(facets):
            return Results(0, [], {name: [] for name in FACETS})
        matcher = self._matcher_for(tables)
        matches = matcher.match(connection, terms, facets)
        for creator in creators:
            matches = matcher.among(matches, _made_by(connection, matcher, creator))
        if not len(matches.ids) and not filters and (named := _named(tables, text.strip())):
            matches = matcher.only(named.id)
        total = len(matches.ids)
        size = min(limit, total - offset)
        if size <= 0:
            items = []
        elif terms:
            items = _listed(connection, matcher.best(matches, offset + size)[offset:], "chosen.key", size, 0)
        elif any(name == "series" for name, _ in filters):
            items = _listed(connection, matches.ids.tolist(), _BY_ISSUE, size, offset)
        else:
            ids, before = matcher.around(matches.ids, offset, offset + size - 1)
            items = _listed(connection, ids, "sort_key, records.id", size, offset - before)
        counts = matcher.commonest_facets((frozenset(terms), frozenset(map(tuple, facets)), creators), matches.ids)
        return Results(total, items, _labelled(tables, counts))

    def ranked(self, tables: Tables, text: str, limit: int | None) -> list[tuple[str, int]]:
        """The IRI and score of each match, the best first. No words match nothing."""
        if not (terms := words.terms(text)):
            return []
        matcher = self._matcher_for(tables)
        matches = matcher.match(tables.connection, terms, [])
        if not len(matches.ids) and (named := _named(tables, text.strip())):
            matches = matcher.only(named.id)
        best = matcher.best(matches, len(matches.ids) if limit is None else limit)
        sql = "SELECT iri FROM json_each(?) AS chosen CROSS JOIN records ON records.id = chosen.value"
        iris = [row[0] for row in tables.connection.execute(sql, (json.dumps(best),))]
        return list(zip(iris, matches.scores[matches.ids.searchsorted(best)].tolist(), strict=True))

    def _matcher_for(self, tables: Tables) -> "Matcher":
        from openindex_ld.store.ranking import Matcher  # NumPy is slow to import, and only a search needs it.

        with self._opening:
            if self._matcher is None or self._version != (tables.identity, tables.generation):
                self._matcher, self._version = Matcher(tables.connection), (tables.identity, tables.generation)
            return self._matcher


def _named(tables: Tables, text: str) -> ListEntry | None:
    """The record whose IRI or id this is."""
    folders = filter(None, (profile.manifest.path for profile in tables.profiles.values()))
    for path in (tables.minter.path(text) or text, *(f"{folder}/{text}" for folder in folders)):
        if (listed := tables.listings.at(path)) and listed.profile:
            return listed
    return None


def _facet_ids(tables: Tables, name: str, value: str) -> list[int]:
    keys = repository_keys(tables, value) if name == HELD_BY else facet_keys(name, value)
    sql = f"SELECT id FROM facets WHERE name = ? AND key {AMONG}"
    return [row[0] for row in tables.connection.execute(sql, (name, json.dumps(keys)))]


def _made_by(connection: sqlite3.Connection, matcher: "Matcher", creator: str) -> list[int]:
    """The records with a creator of exactly that name, whatever its case. The index finds those with its words."""
    phrase = words.as_phrase(creator)
    candidates = json.dumps(matcher.match(connection, phrase, []).ids.tolist())
    rows = connection.execute(f"SELECT id, creators FROM records WHERE id {AMONG}", (candidates,))
    return [record for record, names in rows if creator in map(subject_key, names.split("\n"))]


def _listed(connection: sqlite3.Connection, ids: list[int], order: str, limit: int, offset: int) -> list[ListEntry]:
    sql = f"""SELECT {COLUMNS} FROM json_each(?) AS chosen CROSS JOIN records ON records.id = chosen.value
              ORDER BY {order} LIMIT ? OFFSET ?"""
    return [ListEntry(*row) for row in connection.execute(sql, (json.dumps(ids), limit, offset))]


def _labelled(tables: Tables, counts: list[tuple[int, int]]) -> dict[str, list[FacetValue]]:
    """`held_by` is left out where it has no values."""
    connection = tables.connection
    sql = "SELECT json_group_object(facets.id, label) FROM json_each(?) CROSS JOIN facets ON facets.id = value"
    labels = json.loads(connection.execute(sql, (json.dumps([facet for facet, _ in counts]),)).fetchone()[0])
    found: dict[str, list[FacetValue]] = {name: [] for name in FACETS}
    for _, label, facet, count in sorted((-count, labels[str(facet)], facet, count) for facet, count in counts):
        if (name := FACET_NAMES[facet % FACET_SLOTS]) == HELD_BY:
            found.setdefault(name, []).append(FacetValue(label, count, repository_name(tables, label)))
        elif name in found:
            found[name].append(FacetValue(label, count))
    return found
