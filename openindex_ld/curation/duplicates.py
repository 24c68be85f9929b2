"""Finds records that seem to be one publication, as when two libraries have catalogued the same zine.

Records with nearly the same title, or the same identifier, are candidates. Each pair of candidates gains points for
what agrees, and is ruled out by what does not. The best pairs then form groups, in which no two records contradict.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, combinations, pairwise, product
from typing import Any, NamedTuple

import orjson
from rapidfuzz.distance import OSA

from openindex_ld.crosswalks.values import is_placeholder
from openindex_ld.curation import titles
from openindex_ld.curation.titles import Agreement, Title
from openindex_ld.linking.identifiers import comparable
from openindex_ld.profiles.core import names_in
from openindex_ld.profiles.record import ExpandedRecord
from openindex_ld.profiles.rules.work import REPLACED_BY
from openindex_ld.rdf.prefixes import SAME_AS
from openindex_ld.store.tables import Tables
from openindex_ld.text import fold

_ENOUGH, _CERTAIN, _TIE = 2.5, 100.0, 0.2
"""Points."""
_SMALL_BLOCK, _WINDOW, _SMALL_GROUP, _MOST_NAMES = 12, 3, 6, 12
_COMMON_TITLE = 5
"""So many creators have used it."""
_UNION_SHARE = 0.15
"""A file in which more records than this have a match is itself a union of catalogues."""

_DOI, _OCLC = "https://doi.org/", "http://www.worldcat.org/oclc/"
_IDENTIFIERS = {_DOI: "DOI", "urn:isbn:": "ISBN", _OCLC: "OCLC number"}
_IDENTIFIER = re.compile(f'"@id":"((?:{"|".join(map(re.escape, _IDENTIFIERS))})[^"]+)'.encode())
_WORD, _NUMBER = re.compile(r"[^\W\d_]+"), re.compile(r"[0-9]{1,6}")
_BETWEEN_NAMES, _QUALIFIER = re.compile(r"[\n;/&+|]| (?:and|und|with) "), re.compile(r"\([^()]*\)")
_NO_NAME = re.compile(
    r"(?:the|by|and|others?|eds|edt|edited|editors?|aut|authors?|creators?|artists?|ill|illus|illustrators?"
    r"|compilers?|comp|contributors?|writers?|publishers?|photographers?|translators?|hrsg|verfasser|zines?|zinester"
    r"|jr|sr|esq|born|anon|anonym|anonymous|anonyme|anonimo|unknown|unbekannt|various|multiple|misc|unnamed"
    r"|uncredited|unattributed|unidentified|none|not|no|listed|given|stated|identified|collective|staff)"
)
_ABBREVIATIONS = re.compile(r"\bet\.? al\b|\bed\.|, ed$|\b(?:b|d|ca?|fl)\. ?[0-9]|^n\. ?n\.$|'", re.MULTILINE)
_YEARLY = re.compile(r"annual|yearbook|almanac|calendar|report|proceedings|jahrbuch|jahresbericht")

Pair = tuple[int, int]
Name = tuple[str, ...]


class Duplicate(NamedTuple):
    record: str
    """The IRI of the record that was stored first."""
    other: str
    confidence: float
    """From 0 to 1. It orders the rows, and is no measured probability."""
    reason: str


def probable_duplicates(tables: Tables) -> list[Duplicate]:
    """The most confident first. A small group of copies gives all its pairs, and a large one a row for each copy."""
    records = _catalogued(tables)
    judge = _Judge(tables, records)
    with_identifier = {*_with_one_identifier(tables, records)}
    candidates = {*_with_near_titles(records), *_by_one_creator(records), *with_identifier}
    matches = judge.matches(sorted(candidates), with_identifier)
    found = [(judge.verdict(*pair), pair) for pair in _Groups(judge, matches).pairs()]
    rows = sorted((-verdict.confidence, pair, verdict.reason) for verdict, pair in found if verdict)
    return [Duplicate(records[one].iri, records[other].iri, -negated, reason) for negated, (one, other), reason in rows]


class _Record(NamedTuple):
    revision: int
    iri: str
    profile: str
    title: Title
    creators: str
    surname: str
    """The first creator's, as far as it can be told."""
    year: int


def _catalogued(tables: Tables) -> list[_Record]:
    """In the order in which they were stored. A superseded work is left out: its successor stands for it."""
    profiles = {name for name, profile in tables.profiles.items() if profile.manifest.catalogued}
    sql = "SELECT subject FROM statements WHERE predicate = ?"
    superseded = {subject[1:-1] for (subject,) in tables.connection.execute(sql, (REPLACED_BY,))}
    sql = "SELECT revision, iri, profile, title, issue, creators, year FROM records ORDER BY id"
    return [
        _Record(revision, iri, profile, titles.read_title(title, issue, names), names, _surname(names), year or 0)
        for revision, iri, profile, title, issue, names, year in tables.connection.execute(sql)
        if profile in profiles and iri not in superseded
    ]


def _surname(creators: str) -> str:
    name = creators.partition("\n")[0].partition("(")[0].partition(",")[0]
    return fold(name.rstrip().rpartition(" ")[2])


def _issue_key(record: _Record) -> tuple[tuple[str, ...], list[str]]:
    reading = record.title[0]
    return reading.issue, [] if reading.issue else sorted(reading.issue_dates)


_ORDERS: tuple[Callable[[_Record], Any], ...] = (
    lambda record: (_issue_key(record), record.title[0].parts, record.surname, record.year),
    lambda record: (_issue_key(record), record.surname, record.year, record.title[0].words[::-1]),
    lambda record: (_issue_key(record), record.year, record.title[0].parts),
)


def _pairs_in(block: list[int], records: list[_Record]) -> Iterator[Pair]:
    """All the pairs of a small block. In a large one, each record and its neighbours in several orders."""
    if len(block) <= _SMALL_BLOCK:
        yield from combinations(block, 2)
        return
    for key in _ORDERS:
        yield from _neighbours([at for _, at in sorted((key(records[at]), at) for at in block)])


def _neighbours(order: list[int]) -> Iterator[Pair]:
    for step in range(1, _WINDOW + 1):
        for one, other in zip(order, order[step:], strict=False):
            yield (one, other) if one < other else (other, one)


def _with_near_titles(records: list[_Record]) -> Iterator[Pair]:
    """A block is all the records that a chain of typos or subtitles leads to."""
    parents = list(range(len(records)))

    def root(at: int) -> int:
        while parents[at] != at:
            parents[at] = parents[parents[at]]
            at = parents[at]
        return at

    firsts: dict[str, int] = {}
    for at, record in enumerate(records):
        for spelling in titles.spellings(record.title):
            if (first := firsts.setdefault(spelling, at)) != at:
                parents[root(at)] = root(first)
    texts = sorted(firsts)
    for one, other in titles.near_spellings(texts):
        parents[root(firsts[texts[one]])] = root(firsts[texts[other]])
    blocks = defaultdict(list)
    for at in range(len(records)):
        if parents[at] != at:
            blocks[root(at)].append(at)
    for first, block in blocks.items():
        yield from _pairs_in(sorted([first, *block]), records)


def _by_one_creator(records: list[_Record]) -> Iterator[Pair]:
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


def _with_one_identifier(tables: Tables, records: list[_Record]) -> Iterator[Pair]:
    """Searching the JSON-LD is much quicker than parsing it. Whose identifier it is gets checked later."""
    positions = {record.revision: at for at, record in enumerate(records)}
    firsts: dict[str, int] = {}
    blocks: dict[str, set[int]] = defaultdict(set)
    for revision, document in tables.connection.execute("SELECT revision, document FROM linked_data"):
        if (at := positions.get(revision)) is not None:
            for found in _IDENTIFIER.findall(document):
                iri = found.decode()
                key = comparable(iri) or iri if len(iri) == len("urn:isbn:") + 10 else iri.lower()
                if (first := firsts.setdefault(key, at)) != at:
                    blocks[key] |= {first, at}
    for block in blocks.values():
        yield from _pairs_in(sorted(block), records)


def _names(creators: str) -> list[Name]:
    """The words of each name, without dates, roles and placeholders. A name in brackets may be another of its own."""
    lines = fold("\n".join(line for line in creators.split("\n")[:_MOST_NAMES] if not is_placeholder(line))[:1000])
    lines = _ABBREVIATIONS.sub("", lines.replace("(ed)", ""))
    texts = _BETWEEN_NAMES.split(_QUALIFIER.sub(" ", lines))
    texts += [text for text in _QUALIFIER.findall(lines) if " from " not in text]
    names = (tuple(word for word in _WORD.findall(text) if not _NO_NAME.fullmatch(word)) for text in texts)
    return list(filter(None, names))[:_MOST_NAMES]


def _are_one_word(one: str, other: str) -> bool:
    """Chris may be Christopher."""
    shorter, longer = (one, other) if len(one) < len(other) else (other, one)
    is_short_form = len(shorter) > 2 and longer.startswith(shorter)
    may_have_a_typo = len(longer) > 3 or (len(shorter) == 3 and sorted(one) == sorted(other))
    return is_short_form or OSA.distance(one, other) <= may_have_a_typo + (len(shorter) > 7)


def _name_points(one: Name, other: Name) -> float | None:
    """Whatever the order of the words. The longer may be several names in one cell."""
    shorter, longer = sorted((one, other), key=lambda name: (len(name), sum(map(len, name))))
    letters = "".join(longer)
    if any("".join(shorter[at:] + shorter[:at]) == letters for at in range(len(shorter))):
        return 3 if len(longer) > 1 or len(letters) > 6 else 2.5
    rest, unmatched, whole_words = list(longer), [], 0
    for word in shorter:
        same = word if word in rest else next((each for each in rest if _are_one_word(word, each)), None)
        if same:
            rest.remove(same)
            whole_words += len(word) > 1
        else:
            unmatched.append(word)
    for word in unmatched:
        if initial := next((each for each in rest if each[0] == word[0] and 1 in (len(each), len(word))), None):
            rest.remove(initial)
        elif word not in ("".join(rest), "".join(each[0] for each in rest)):
            return 1.5 if whole_words > (1 if len(word) == 1 else 3) else None
    return 3 if whole_words > 1 else 2 + 0.5 * (len(shorter) > 1) if whole_words else 0.5


def _creator_points(one: list[Name], other: list[Name]) -> float | None:
    """None if they plainly differ. One name in common is enough, since a library may give only the first."""
    if not one or not other:
        return 0
    return max(filter(None, (_name_points(*pair) for pair in product(one, other))), default=None)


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


def _details(tables: Tables, record: _Record) -> _Details:
    sql = "SELECT file, document FROM linked_data JOIN revisions ON id = revision WHERE revision = ?"
    file, document = tables.connection.execute(sql, (record.revision,)).fetchone() or ("", b"{}")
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
        identifiers={key for iri in iris if (key := iri if iri.startswith(_OCLC) else comparable(iri))},
        dates=record.title[0].dates | titles.dates_in(" ".join(given(*manifest.core.get("dates", ())))),
        edition=record.title[0].edition | titles.edition_in(edition),
        pages=max(map(int, _NUMBER.findall(extent)), default=0),
        classes={*filter(None, map(manifest.class_of, given(manifest.classes.get("field"))))},
        place_in_journal=[" ".join(_numbers(stated(name))) for name in ("volume", "issue", "pageStart")],
        subtitle=stated("alternativeHeadline"),
        series=" ".join(given(facets.get("series"))[:1]),
        publishers=_names("\n".join(given(*manifest.core.get("publishers", ())))),
        places={word for place in given(facets.get("place")) for word in _WORD.findall(fold(place))[:1]},
    )


def _numbers(text: str) -> list[str]:
    return [str(int(each)) for each in _NUMBER.findall(text)[:1]]


class _Verdict(NamedTuple):
    points: float
    reason: str
    doubt: float = 0
    """The points that it loses if one library made both records: that library saw a difference, and meant it."""

    @property
    def confidence(self) -> float:
        return 1.0 if self.points >= _CERTAIN else round(min(0.98, 1 - 0.5 * 0.65 ** (self.points - _ENOUGH)), 2)


class _Judge:
    """Compares pairs of records. It reads the JSON-LD only of those whose titles agree."""

    def __init__(self, tables: Tables, records: list[_Record]) -> None:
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
            self._verdicts[pair] = self._compare(*pair, may_share_identifier=True, slack=titles.MOST_TYPOS)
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

    def _of(self, at: int) -> _Details:
        if at not in self._details:
            self._details[at] = _details(self._tables, self._records[at])
        return self._details[at]

    def _creators(self, record: _Record) -> list[Name]:
        if record.creators not in self._names:
            self._names[record.creators] = _names(record.creators)
        return self._names[record.creators]

    def _compare(self, one: int, other: int, may_share_identifier: bool, slack: int = 0) -> _Verdict | None:
        first, second = self._records[one], self._records[other]
        if may_share_identifier and (verdict := _by_identifier(first, second, self._of(one), self._of(other))):
            return verdict
        if first.year and second.year and abs(first.year - second.year) > 2:
            return None
        title = titles.agreement(first.title, second.title, slack)
        if title is None or (creators := _creator_points(self._creators(first), self._creators(second))) is None:
            return None
        details = self._of(one), self._of(other)
        years, rest = _year_points(first, second, title), _detail_points(*details, title)
        if years is None or rest is None or not _dates_fit(*details, title):
            return None
        is_doubtful = title.subtitles == "unmarked" and title.letters < titles.DISTINCTIVE_LETTERS
        if creators < 2 and (is_doubtful or title.subtitles == "different"):
            return None
        points = _title_points(title) + creators + years + rest
        if any((each.title[0].parts, each.title[0].issue) in self._common for each in (first, second)):
            points -= 2 * bool(title.letters)
        doubt = 6 * (title.subtitles != "same") + 2 * title.typos + 4 * (years < 0) + 2 * (rest < 0) + (not creators)
        return _Verdict(points, _reason(title, creators, years), doubt)


def _by_identifier(first: _Record, second: _Record, one: _Details, other: _Details) -> _Verdict | None:
    """The volumes of a set may share an ISBN, and the issues of a zine the OCLC number of its run."""
    shared = one.identifiers & other.identifiers
    if not shared or titles.are_other_issues(first.title, second.title):
        return None
    kind = next(name for start, name in _IDENTIFIERS.items() if any(each.startswith(start) for each in shared))
    if kind != "DOI" and _have_other(_DOI, one, other):
        return None
    title = titles.agreement(first.title, second.title, slack=1)
    if not (title or titles.share_words(first.title, second.title)):
        return None
    return _Verdict(_CERTAIN, f"Same {kind}, and the titles agree.")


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


def _year_points(first: _Record, second: _Record, title: Agreement) -> float | None:
    """Libraries often guess a zine's year. But where no number names the issue, the year may be what does."""
    if not (first.year and second.year):
        return 0
    apart = abs(first.year - second.year)
    if title.is_numbered or not apart:
        return (1, -1, -2.5)[apart]
    return -1 if apart == 1 and not _YEARLY.search(first.title[0].words) else None


def _dates_fit(one: _Details, other: _Details, title: Agreement) -> bool:
    seasons = one.dates & titles.SEASONS, other.dates & titles.SEASONS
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
        points += -1.5 if _creator_points(one.publishers, other.publishers) is None else 0.5
    if one.places and other.places:
        points += -0.5 if one.places.isdisjoint(other.places) else 0.25
    if one.series and other.series and not _are_alike(one.series, other.series):
        points -= 1.5
    return points


def _are_alike(one: str, other: str) -> bool:
    return titles.agreement(titles.read_title(one), titles.read_title(other)) is not None


def _reason(title: Agreement, creators: float, years: float) -> str:
    same = "Nearly the same" if title.typos else "Same"
    subtitle = {"same": "", "different": ", with other subtitles"}.get(title.subtitles, ", but for a subtitle")
    names = "the creators agree" if creators >= 1.5 else "the initials agree" if creators else "a creator is missing"
    what = "title" if title.letters else "generic title"
    what += " and issue" if title.is_numbered else " and year" if years > 0 else ""
    return f"{same} {what}{subtitle}; {names}{', but the years differ' * (years < 0)}."


class _Groups:
    """Joins the best pairs first, so that a record with few details cannot tie different publications together."""

    def __init__(self, judge: _Judge, matches: dict[Pair, float]) -> None:
        self._judge, self._matches = judge, matches
        self._groups = {at: [at] for pair in matches for at in pair}
        self._partners: dict[int, list[tuple[int, float]]] = defaultdict(list)
        for (one, other), points in matches.items():
            self._partners[one].append((other, points))
            self._partners[other].append((one, points))

    def pairs(self) -> set[Pair]:
        joins = set()
        for pair in sorted(self._matches, key=lambda pair: (-self._matches[pair], pair)):
            smaller, larger = sorted((self._groups[at] for at in pair), key=len)
            if smaller is not larger and self._may_join(*pair) and not self._has_rival(pair):
                joins.add(pair)
                larger += smaller
                self._groups |= dict.fromkeys(smaller, larger)
        small = (pair for pair in self._matches if len(self._groups[pair[0]]) <= _SMALL_GROUP)
        return joins | {(one, other) for one, other in small if self._groups[one] is self._groups[other]}

    def _may_join(self, one: int, other: int) -> bool:
        first, second = self._groups[one], self._groups[other]
        is_certain = self._matches.get((min(one, other), max(one, other)), 0) >= _CERTAIN
        if first is second or is_certain:
            return True
        return all(self._judge.verdict(*pair) for pair in product(first[:_WINDOW], second[:_WINDOW]))

    def _has_rival(self, pair: Pair) -> bool:
        """Whether one of the two matches a third record just as well, which the other cannot be."""
        least = self._matches[pair] - _TIE
        return least < _CERTAIN - _TIE and any(
            points >= least
            and self._groups[rival] is not self._groups[one]
            and not self._may_join(rival, other)
            and self._may_join(rival, one)
            for one, other in (pair, pair[::-1])
            for rival, points in self._partners[one]
        )
