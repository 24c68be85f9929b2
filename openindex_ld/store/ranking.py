"""Finds and scores the records that match a search, and counts their facets.

The work is done as sums over arrays, which are kept for one generation.
"""

import sqlite3
import threading
from collections import OrderedDict
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from openindex_ld.store import search_blocks
from openindex_ld.store.facet_counts import FACET_NAMES, FACET_SLOTS
from openindex_ld.store.search_index import FIELDS

Array = NDArray[Any]

# What a word is worth in each field of `Summary.words`: whole, or as the start of a longer one.
_WHOLE = np.array([10, 9, 5, 2], np.int16)
_BEGUN = np.array([7, 6, 3, 1], np.int16)
_COMMON_FROM_RECORDS = 200
_REMEMBERED_MATCHES = 8_000_000
"""Six bytes each."""
_COUNTED_ONCE_FROM_RECORDS, _REMEMBERED_COUNTS = 5000, 2000
_VALUES_PER_FACET = 12


class Matches(NamedTuple):
    ids: Array
    """Ascending."""
    scores: Array


class Matcher:
    """Matches and ranks searches over the arrays of one generation."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        title_words, title_starts, facet_counts, facets = search_blocks.read(connection)
        self._title_words = np.frombuffer(title_words, np.uint8)
        self._title_starts = np.frombuffer(title_starts, ">u8").astype(np.uint64)
        self._counts = np.frombuffer(facet_counts, "<i4")
        self._ends = np.cumsum(self._counts)
        ids = np.frombuffer(facets, "<i4")
        self._facets = ids // FACET_SLOTS
        self._names = np.zeros(self._facets.max(initial=0) + 1, np.int64)
        self._names[self._facets] = ids % FACET_SLOTS
        self._common: OrderedDict[str, Matches] = OrderedDict()
        self._remembered = 0
        self._counted: dict[Hashable, list[tuple[int, int]]] = {}
        self._lock = threading.Lock()

    def match(self, connection: sqlite3.Connection, terms: Sequence[str], filters: Sequence[list[int]]) -> Matches:
        """The records that have every term, and one facet of each list."""
        found = sorted((self._term(connection, term) for term in terms), key=lambda each: len(each.ids))
        if found:
            ids, scores = found[0]
        else:
            ids = np.flatnonzero(self._title_words)
            scores = np.zeros(len(ids), np.int16)
        for other in found[1:]:
            at = np.minimum(np.searchsorted(other.ids, ids), len(other.ids) - 1)
            both = other.ids[at] == ids
            ids, scores = ids[both], scores[both] + other.scores[at[both]]
        for either in filters:
            places = np.flatnonzero(np.isin(self._facets, [facet // FACET_SLOTS for facet in either], kind="sort"))
            has_it = np.zeros(len(self._counts), bool)
            has_it[np.searchsorted(self._ends, places, side="right")] = True
            ids, scores = ids[has_it[ids]], scores[has_it[ids]]
        return Matches(ids, scores)

    @staticmethod
    def among(matches: Matches, records: list[int]) -> Matches:
        kept = np.isin(matches.ids, records)
        return Matches(matches.ids[kept], matches.scores[kept])

    @staticmethod
    def only(record: int) -> Matches:
        return Matches(np.array([record]), np.zeros(1, np.int16))

    def best(self, matches: Matches, count: int) -> list[int]:
        """The ids of the best matches: by score, then the shortest title, then the order of loading."""
        ids, scores = matches
        keys = (-scores.astype(np.int64) << 48) + (self._title_words[ids].astype(np.int64) << 40) + ids
        if count < len(keys):
            keys = np.partition(keys, count)[:count]
        return (np.sort(keys) & ((1 << 40) - 1)).tolist()  # type: ignore[no-any-return]

    def around(self, ids: Array, first: int, last: int) -> tuple[list[int], int]:
        """Records among which are those at the positions `first` to `last` by title, and how many come before."""
        starts = self._title_starts[ids]
        low, high = np.partition(starts, (first, last))[[first, last]]
        return ids[(low <= starts) & (starts <= high)].tolist(), int(np.count_nonzero(starts < low))

    def commonest_facets(self, search: Hashable, ids: Array) -> list[tuple[int, int]]:
        """Facet ids with their exact counts. Those of a `search` with many matches are remembered."""
        if len(ids) < _COUNTED_ONCE_FROM_RECORDS:
            return self._count(ids)
        if (counted := self._counted.get(search)) is None:
            if len(self._counted) >= _REMEMBERED_COUNTS:
                self._counted.clear()
            counted = self._counted[search] = self._count(ids)
        return counted

    def _count(self, ids: Array) -> list[tuple[int, int]]:
        counts = self._counts[ids]
        places = np.repeat(self._ends[ids] - np.cumsum(counts), counts)
        places += np.arange(len(places))
        totals = np.bincount(self._facets.take(places))
        facets = np.flatnonzero(totals)
        keys = np.sort((self._names[facets] << 58) + ((len(ids) - totals[facets]) << 29) + facets)
        starts = np.searchsorted(keys, np.arange(len(FACET_NAMES), dtype=np.int64) << 58)
        kept = keys[np.arange(len(keys)) - starts[keys >> 58] < _VALUES_PER_FACET] & ((1 << 29) - 1)
        return list(zip((kept * FACET_SLOTS + self._names[kept]).tolist(), totals[kept].tolist(), strict=True))

    def _term(self, connection: sqlite3.Connection, term: str) -> Matches:
        """Common words are remembered: they are few, slow to look up, and asked for again and again."""
        with self._lock:
            if term in self._common:
                self._common.move_to_end(term)
                return self._common[term]
        matches = _look_up(connection, term)
        if len(matches.ids) >= _COMMON_FROM_RECORDS:
            with self._lock:
                if self._common.setdefault(term, matches) is matches:
                    self._remembered += len(matches.ids)
                while self._remembered > _REMEMBERED_MATCHES:
                    self._remembered -= len(self._common.popitem(last=False)[1].ids)
        return matches


def _look_up(connection: sqlite3.Connection, term: str) -> Matches:
    rows = _rows(connection, term)
    if term.endswith("*") and len(rows):
        whole = _rows(connection, term[:-1])
        scores = _BEGUN[rows % FIELDS]
        scores[np.searchsorted(rows, whole)] = _WHOLE[whole % FIELDS]
    else:
        scores = _WHOLE[rows % FIELDS]
    records = (rows // FIELDS).astype(np.int32)
    firsts = np.flatnonzero(np.diff(records, prepend=-1))
    return Matches(records[firsts], np.maximum.reduceat(scores, firsts))


def _rows(connection: sqlite3.Connection, phrase: str) -> Array:
    """As one text, since Python would spend longer on each row than the index does."""
    (text,) = connection.execute("SELECT group_concat(rowid) FROM search WHERE search MATCH ?", (phrase,)).fetchone()
    return np.sort(np.fromstring(text, np.int64, sep=","), kind="stable") if text else np.zeros(0, np.int64)
