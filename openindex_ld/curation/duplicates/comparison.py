"""Compares two records. A pair gains points for what agrees, and is ruled out by what does not."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import orjson

from openindex_ld.crosswalks.values import is_placeholder
from openindex_ld.curation.duplicates.candidates import Listed, Pair
from openindex_ld.curation.duplicates.creators import NUMBER, WORD, Name, creator_points, names_of
from openindex_ld.curation.duplicates.title_agreement import Agreement, agreement, are_other_issues, share_words
from openindex_ld.curation.duplicates.titles import (
    DISTINCTIVE_LETTERS,
    MOST_TYPOS,
    SEASONS,
    dates_in,
    edition_in,
    read_title,
)
from openindex_ld.linking.identifiers import WORLDCAT, comparable, names_a_publication
from openindex_ld.profiles.core import names_in, probable_isbns
from openindex_ld.profiles.record import ExpandedRecord
from openindex_ld.rdf.prefixes import SAME_AS
from openindex_ld.store.tables import Tables
from openindex_ld.text import fold

_ENOUGH, CERTAIN, TIE = 2.5, 100.0, 0.2
"""Points."""
_COMMON_TITLE = 5
"""So many creators have used it."""
_UNION_SHARE = 0.15
"""A file in which more records than this have a match is itself a union of catalogues."""
_DOI = "https://doi.org/"
_IDENTIFIERS = {_DOI: "DOI", "urn:isbn:": "ISBN", WORLDCAT: "OCLC number"}
_YEARLY = re.compile(r"annual|yearbook|almanac|calendar|report|proceedings|jahrbuch|jahresbericht")


@dataclass(slots=True)
class _Details:
    """What a record says beyond its row of the `records` table."""

    file: str
    identifiers: set[str]
    dates: frozenset[str]
    edition: frozenset[str]
    pages: int
    classes: set[str]
    place_in_journal: list[str]
    subtitle: str
    series: str
    publishers: list[Name]
    places: set[str]


def _details(tables: Tables, record: Listed) -> _Details:
    sql = "SELECT file, document FROM linked_data JOIN revisions ON id = revision WHERE revision = ?"
    file, document = tables.connection.execute(sql, (record.revision,)).fetchone() or ("", b'{"@type": []}')
    profile = tables.profiles[record.profile]
    expanded, manifest = ExpandedRecord(profile, record.iri, document=orjson.loads(document)), profile.manifest

    def given(*keys: str | None) -> list[str]:
        return [name for key in keys if key for name in names_in(expanded, key) if not is_placeholder(name)]

    def stated(*properties: str) -> str:
        """No table of a manifest names these, so they are found by the properties that the context gives them."""
        keys = (key for name in properties for key in profile.context.keys_by_local_name.get(name, ()))
        return next((str(value) for key in keys for value in expanded.values(key) if type(value) in (str, int)), "")

    iris = [each["@id"] for each in expanded.added(SAME_AS) if type(each) is dict and "@id" in each]
    facets, extent = manifest.search.get("facets", {}), stated("extent", "numPages", "numberOfPages")
    edition = stated("editionStatement", "edition", "bookEdition")
    return _Details(
        file=file,
        identifiers={comparable(iri) or iri for iri in iris if names_a_publication(iri)} | probable_isbns(expanded),
        dates=record.title[0].dates | dates_in(" ".join(given(*manifest.core.get("dates", ())))),
        edition=record.title[0].edition | edition_in(edition),
        pages=max(map(int, NUMBER.findall(extent)), default=0),
        classes={*filter(None, map(manifest.class_of, given(manifest.classes.get("field"))))},
        place_in_journal=[" ".join(_numbers(stated(name))) for name in ("volume", "issue", "pageStart")],
        subtitle=stated("alternativeHeadline"),
        series=" ".join(given(facets.get("series"))[:1]),
        publishers=names_of("\n".join(given(*manifest.core.get("publishers", ())))),
        places={word for place in given(facets.get("place")) for word in WORD.findall(fold(place))[:1]},
    )


def _numbers(text: str) -> list[str]:
    return [str(int(each)) for each in NUMBER.findall(text)[:1]]


class _Verdict(NamedTuple):
    points: float
    reason: str
    doubt: float = 0
    """The points that it loses if one library made both records: that library saw a difference, and meant it."""

    @property
    def confidence(self) -> float:
        return 1.0 if self.points >= CERTAIN else round(min(0.98, 1 - 0.5 * 0.65 ** (self.points - _ENOUGH)), 2)


class Judge:
    """Compares pairs of records. It reads the JSON-LD only of those whose titles agree."""

    def __init__(self, tables: Tables, records: list[Listed]) -> None:
        self._tables, self._records = tables, records
        self._details: dict[int, _Details] = {}
        self._names: dict[str, list[Name]] = {}
        self._verdicts: dict[Pair, _Verdict | None] = {}
        self._catalogues: set[str] = set()
        repeated = Counter(record.title[0].words for record in records)
        frequent = (record for record in records if repeated[record.title[0].words] >= _COMMON_TITLE)
        uses = {(record.title[0].parts, record.title[0].issue, record.surname) for record in frequent}
        self._common = {key for key, count in Counter(use[:2] for use in uses).items() if count >= _COMMON_TITLE}

    def matches(self, candidates: Iterable[Pair], with_identifier: set[Pair]) -> dict[Pair, float]:
        """The points of the pairs that have enough."""
        for pair in candidates:
            if verdict := self._compare(*pair, may_share_identifier=pair in with_identifier):
                self._verdicts[pair] = verdict
        likely = [pair for pair, verdict in self._verdicts.items() if verdict and verdict.points >= _ENOUGH]
        self._catalogues = self._files_of_one_library(likely)
        return {pair: each.points for pair in likely if (each := self.verdict(*pair)) and each.points >= _ENOUGH}

    def verdict(self, one: int, other: int) -> _Verdict | None:
        """None if the two cannot be one publication. Each may have typos of its own, so more are allowed here."""
        pair = (one, other) if one < other else (other, one)
        if pair not in self._verdicts:
            self._verdicts[pair] = self._compare(*pair, may_share_identifier=True, slack=MOST_TYPOS)
        verdict = self._verdicts[pair]
        if verdict and verdict.doubt and self._of(one).file == self._of(other).file in self._catalogues:
            points = verdict.points - verdict.doubt
            return verdict._replace(points=points) if points >= _ENOUGH else None
        return verdict

    def _files_of_one_library(self, likely: list[Pair]) -> set[str]:
        within = {at for one, other in likely if self._of(one).file == self._of(other).file for at in (one, other)}
        matched = Counter(self._of(at).file for at in within)
        sql = "SELECT file, count(*) FROM records JOIN revisions ON revisions.id = revision GROUP BY file"
        return {file for file, size in self._tables.connection.execute(sql) if matched[file] <= _UNION_SHARE * size}

    def files(self, pair: Pair) -> tuple[str, str]:
        return self._of(pair[0]).file, self._of(pair[1]).file

    def _of(self, at: int) -> _Details:
        if at not in self._details:
            self._details[at] = _details(self._tables, self._records[at])
        return self._details[at]

    def _creators(self, record: Listed) -> list[Name]:
        if record.creators not in self._names:
            self._names[record.creators] = names_of(record.creators)
        return self._names[record.creators]

    def _compare(self, one: int, other: int, may_share_identifier: bool, slack: int = 0) -> _Verdict | None:
        first, second = self._records[one], self._records[other]
        if may_share_identifier and (verdict := _by_identifier(first, second, self._of(one), self._of(other))):
            return verdict
        if first.year and second.year and abs(first.year - second.year) > 2:
            return None
        title = agreement(first.title, second.title, slack)
        if title is None or (creators := creator_points(self._creators(first), self._creators(second))) is None:
            return None
        details = self._of(one), self._of(other)
        years, rest = _year_points(first, second, title), _detail_points(*details, title)
        if years is None or rest is None or not _dates_fit(*details, title):
            return None
        is_doubtful = title.subtitles == "unmarked" and title.letters < DISTINCTIVE_LETTERS
        if creators < 2 and (is_doubtful or title.subtitles == "different"):
            return None
        points = _title_points(title) + creators + years + rest
        if any((each.title[0].parts, each.title[0].issue) in self._common for each in (first, second)):
            points -= 2 * bool(title.letters)
        doubt = 6 * (title.subtitles != "same") + 2 * title.typos + 4 * (years < 0) + 2 * (rest < 0) + (not creators)
        return _Verdict(points, _reason(title, creators, years), doubt)


def _by_identifier(first: Listed, second: Listed, one: _Details, other: _Details) -> _Verdict | None:
    """The volumes of a set may share an ISBN, and the issues of a zine the OCLC number of its run."""
    shared = one.identifiers & other.identifiers
    if not shared or are_other_issues(first.title, second.title):
        return None
    kind = next(name for start, name in _IDENTIFIERS.items() if any(each.startswith(start) for each in shared))
    if kind != "DOI" and _have_other(_DOI, one, other):
        return None
    title = agreement(first.title, second.title, slack=1)
    if not (title or share_words(first.title, second.title)):
        return None
    return _Verdict(CERTAIN, f"Same {kind}, and the titles agree.")


def _have_other(start: str, one: _Details, other: _Details) -> bool:
    first, second = ({each for each in details.identifiers if each.startswith(start)} for details in (one, other))
    return bool(first and second) and first.isdisjoint(second)


def _title_points(title: Agreement) -> float:
    """A longer title is less likely to be chosen twice, and to be a typo away from another."""
    if not title.letters:
        return -2.5 + 1.5 * title.is_numbered - title.typos
    points = 2.25 + min(title.letters, 24) / 8 + 1.5 * title.is_numbered - title.typos * min(1.5, 5 / title.letters)
    return (
        points - {"same": 0, "dropped": 0.5, "different": 3, "unmarked": 2.5}[title.subtitles] - len(title.lone_dates)
    )


def _year_points(first: Listed, second: Listed, title: Agreement) -> float | None:
    """Libraries often guess a zine's year. But where no number names the issue, the year may be what does."""
    if not (first.year and second.year):
        return 0
    apart = abs(first.year - second.year)
    if title.is_numbered or not apart:
        return (1, -1, -2.5)[apart]
    return -1 if apart == 1 and not _YEARLY.search(first.title[0].words) else None


def _dates_fit(one: _Details, other: _Details, title: Agreement) -> bool:
    seasons = one.dates & SEASONS, other.dates & SEASONS
    if all(seasons) and seasons[0].isdisjoint(seasons[1]) and not title.is_numbered:
        return False
    return title.lone_dates <= one.dates & other.dates


def _detail_points(one: _Details, other: _Details, title: Agreement) -> float | None:
    places_in_journal = [pair for pair in zip(one.place_in_journal, other.place_in_journal, strict=True) if all(pair)]
    if _have_other(_DOI, one, other) or any(first != second for first, second in places_in_journal):
        return None
    if one.edition != other.edition and not (one.edition & other.edition and "revised" in one.edition ^ other.edition):
        return None
    if one.classes and other.classes and one.classes.isdisjoint(other.classes):
        return None
    if one.subtitle and other.subtitle and not _are_alike(one.subtitle, other.subtitle):
        return None
    points = 0.75 * len(places_in_journal) - 3 * _have_other("urn:isbn:", one, other)
    if one.pages and other.pages:
        # Some count the covers, and some do not.
        apart = abs(one.pages - other.pages)
        points += 0.75 if not apart else 0 if apart <= max(4, one.pages / 10) else -2
    if one.publishers and other.publishers:
        points += -1.5 if creator_points(one.publishers, other.publishers) is None else 0.5
    if one.places and other.places:
        points += -0.5 if one.places.isdisjoint(other.places) else 0.25
    if one.series and other.series and not _are_alike(one.series, other.series):
        points -= 1.5
    return points


def _are_alike(one: str, other: str) -> bool:
    return agreement(read_title(one), read_title(other)) is not None


def _reason(title: Agreement, creators: float, years: float) -> str:
    same = "Nearly the same" if title.typos else "Same"
    subtitle = {"same": "", "different": ", with other subtitles"}.get(title.subtitles, ", but for a subtitle")
    names = "the creators agree" if creators >= 1.5 else "the initials agree" if creators else "a creator is missing"
    what = "title" if title.letters else "generic title"
    what += " and issue" if title.is_numbered else " and year" if years > 0 else ""
    return f"{same} {what}{subtitle}; {names}{', but the years differ' * (years < 0)}."
