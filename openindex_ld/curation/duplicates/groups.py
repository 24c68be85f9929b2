"""Finds the probable duplicates: the best pairs form groups, in which no two records contradict."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import product
from typing import NamedTuple

from openindex_ld.curation.duplicates.candidates import (
    DisjointSets,
    Pair,
    by_one_creator,
    catalogued_records,
    with_near_titles,
    with_one_identifier,
)
from openindex_ld.curation.duplicates.comparison import CERTAIN, TIE, Judge
from openindex_ld.store.tables import Tables

_SMALL_GROUP, _COMPARED = 6, 3


class Duplicate(NamedTuple):
    record: str
    """The IRI of the record that was stored first."""
    other: str
    confidence: float
    """From 0 to 1. It orders the rows, and is no measured probability."""
    reason: str


def probable_duplicates(tables: Tables, vetoed: Iterable[tuple[str, str]] = ()) -> list[Duplicate]:
    """The most confident first. No rows join a `vetoed` pair of IRIs, even through a third record."""
    records = catalogued_records(tables)
    judge = Judge(tables, records)
    with_identifier = {*with_one_identifier(tables, records)}
    candidates = {*with_near_titles(records), *by_one_creator(records), *with_identifier}
    matches = judge.matches(sorted(candidates), with_identifier)
    positions, apart = {record.iri: at for at, record in enumerate(records)}, defaultdict(set)
    for one, other in ((positions[a], positions[b]) for a, b in vetoed if a in positions and b in positions):
        apart[one].add(other)
        apart[other].add(one)
    found = [(judge.verdict(*pair), pair) for pair in _Groups(judge, matches, apart).pairs()]
    rows = sorted((-verdict.confidence, pair, verdict.reason) for verdict, pair in found if verdict)
    return [Duplicate(records[one].iri, records[other].iri, -negated, reason) for negated, (one, other), reason in rows]


class _Groups:
    """Joins the best pairs first, so that a record with few details cannot tie different publications together."""

    def __init__(self, judge: Judge, matches: dict[Pair, float], apart: dict[int, set[int]]) -> None:
        self._judge, self._matches, self._apart = judge, matches, apart
        self._groups = {at: [at] for pair in matches for at in pair}
        self._partners: dict[int, list[tuple[int, float]]] = defaultdict(list)
        for (one, other), points in matches.items():
            self._partners[one].append((other, points))
            self._partners[other].append((one, points))

    def pairs(self) -> set[Pair]:
        """Enough pairs to join each group. Decisions are transitive, so a curator need not see them all."""
        joins, ranked = [], sorted(self._matches, key=lambda pair: (-self._matches[pair], pair))
        for pair in ranked:
            smaller, larger = sorted((self._groups[at] for at in pair), key=len)
            if smaller is not larger and self._may_join(*pair) and not self._has_rival(pair):
                joins.append(pair)
                larger += smaller
                self._groups |= dict.fromkeys(smaller, larger)
        chosen, joined = set(self._counterparts(ranked)), DisjointSets[int]()
        for pair in chosen:
            joined.join(*pair)
        return chosen | {pair for pair in joins if joined.join(*pair)}

    def _counterparts(self, ranked: list[Pair]) -> Iterator[Pair]:
        """In a small group: each record with its best match in each other file, one to one."""
        taken: set[tuple[int, str]] = set()
        for one, other in ranked:
            if self._groups[one] is self._groups[other] and len(self._groups[one]) <= _SMALL_GROUP:
                first, second = self._judge.files((one, other))
                if first != second and taken.isdisjoint(ends := {(one, second), (other, first)}):
                    taken |= ends
                    yield one, other

    def _may_join(self, one: int, other: int) -> bool:
        first, second = self._groups[one], self._groups[other]
        is_certain = self._matches.get((min(one, other), max(one, other)), 0) >= CERTAIN
        if first is second:
            return True
        smaller, larger = sorted((first, second), key=len)
        if any(self._groups.get(each) is larger for at in smaller for each in self._apart.get(at, ())):
            return False
        return is_certain or all(self._judge.verdict(*pair) for pair in product(first[:_COMPARED], second[:_COMPARED]))

    def _has_rival(self, pair: Pair) -> bool:
        """Whether one of the two matches a third record just as well, which the other cannot be."""
        least = self._matches[pair] - TIE
        return least < CERTAIN - TIE and any(
            points >= least
            and self._groups[rival] is not self._groups[one]
            and not self._may_join(rival, other)
            and self._may_join(rival, one)
            for one, other in (pair, pair[::-1])
            for rival, points in self._partners[one]
        )
