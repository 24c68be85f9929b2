"""Chooses the pairs of records that are worth comparing: by a near title, one creator, or one identifier."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import chain, combinations, pairwise
from typing import Any, Generic, NamedTuple, TypeVar

from rapidfuzz.distance import OSA

from openindex_ld.curation.duplicates.near_spellings import near_spellings
from openindex_ld.curation.duplicates.titles import Title, read_title
from openindex_ld.linking.identifiers import names_a_publication
from openindex_ld.profiles.rules.work import REPLACED_BY
from openindex_ld.store.ledger import optional_rows
from openindex_ld.store.tables import Tables
from openindex_ld.text import fold


def spellings(title: Title) -> set[str]:
    """The letters by which a title is looked for: with its subtitles, and without."""
    return {letters for reading in title for letters in (reading.parts[0], "".join(reading.parts))}


_SMALL_BLOCK, _NEIGHBOURS = 12, 3


_Member = TypeVar("_Member")
Pair = tuple[int, int]


class Listed(NamedTuple):
    revision: int
    iri: str
    profile: str
    title: Title
    creators: str
    surname: str
    """The first creator's, as far as it can be told."""
    year: int


class DisjointSets(Generic[_Member]):
    def __init__(self) -> None:
        self.parents: dict[_Member, _Member] = {}
        """Of each member that is not its set's root."""

    def root(self, member: _Member) -> _Member:
        parents = self.parents
        while member in parents:
            parents[member] = parents.get(parents[member], parents[member])
            member = parents[member]
        return member

    def join(self, one: _Member, other: _Member) -> bool:
        """False if they were in one set already."""
        one, other = self.root(one), self.root(other)
        if one != other:
            self.parents[one] = other
        return one != other


def catalogued_records(tables: Tables) -> list[Listed]:
    """In the order in which they were stored. A superseded work is left out: its successor stands for it."""
    profiles = {name for name, profile in tables.profiles.items() if profile.manifest.catalogued}
    sql = "SELECT subject FROM statements WHERE predicate = ?"
    superseded = {subject[1:-1] for (subject,) in tables.connection.execute(sql, (REPLACED_BY,))}
    sql = "SELECT revision, iri, profile, title, issue, creators, year FROM records ORDER BY id"
    return [
        Listed(revision, iri, profile, read_title(title, issue, names), names, _surname(names), year or 0)
        for revision, iri, profile, title, issue, names, year in tables.connection.execute(sql)
        if profile in profiles and iri not in superseded
    ]


def _surname(creators: str) -> str:
    name = creators.partition("\n")[0].partition("(")[0].partition(",")[0]
    return fold(name.rstrip().rpartition(" ")[2])


def _issue_key(record: Listed) -> tuple[tuple[str, ...], list[str]]:
    reading = record.title[0]
    return reading.issue, [] if reading.issue else sorted(reading.issue_dates)


_ORDERS: tuple[Callable[[Listed], Any], ...] = (
    lambda record: (_issue_key(record), record.title[0].parts, record.surname, record.year),
    lambda record: (_issue_key(record), record.surname, record.year, record.title[0].words[::-1]),
    lambda record: (_issue_key(record), record.year, record.title[0].parts),
)


def _pairs_in(block: list[int], records: list[Listed]) -> Iterator[Pair]:
    """All the pairs of a small block. In a large one, each record and its neighbours in several orders."""
    if len(block) <= _SMALL_BLOCK:
        yield from combinations(block, 2)
        return
    for key in _ORDERS:
        yield from _neighbours([at for _, at in sorted((key(records[at]), at) for at in block)])


def _neighbours(order: list[int]) -> Iterator[Pair]:
    for step in range(1, _NEIGHBOURS + 1):
        for one, other in zip(order, order[step:], strict=False):
            yield (one, other) if one < other else (other, one)


def with_near_titles(records: list[Listed]) -> Iterator[Pair]:
    """A block is all the records that a chain of typos or subtitles leads to."""
    sets = DisjointSets[int]()
    firsts: dict[str, int] = {}
    for at, record in enumerate(records):
        for spelling in spellings(record.title):
            if (first := firsts.setdefault(spelling, at)) != at:
                sets.join(at, first)
    texts = sorted(firsts)
    for one, other in near_spellings(texts):
        sets.join(firsts[texts[one]], firsts[texts[other]])
    blocks = defaultdict(list)
    for at in list(sets.parents):
        blocks[sets.root(at)].append(at)
    for first, block in blocks.items():
        yield from _pairs_in(sorted([first, *block]), records)


def by_one_creator(records: list[Listed]) -> Iterator[Pair]:
    """Neighbours among one creator's titles, for a subtitle that no punctuation sets off."""
    blocks = defaultdict(list)
    for at, record in enumerate(records):
        if record.surname:
            blocks[record.surname, record.title[0].issue].append((record.title[0].parts[0], at))
    for block in blocks.values():
        block.sort()
        for (first, one), (second, other) in chain(pairwise(block), zip(block, block[2:], strict=False)):
            length = min(len(first), len(second))
            if OSA.distance(first[:length], second[:length]) <= (length > 4) + (length > 9):
                yield min(one, other), max(one, other)


def with_one_identifier(tables: Tables, records: list[Listed]) -> Iterator[Pair]:
    positions = {record.revision: at for at, record in enumerate(records)}
    sql = """SELECT target, revision FROM same_as CROSS JOIN records ON id = record WHERE part = '' AND target IN
             (SELECT target FROM same_as WHERE part = '' GROUP BY 1 HAVING count(*) > 1)"""
    blocks = defaultdict(list)
    for identifier, revision in optional_rows(tables.connection, sql):
        if revision in positions and names_a_publication(identifier):
            blocks[identifier].append(positions[revision])
    for block in blocks.values():
        yield from _pairs_in(sorted(block), records)
