"""Examines a column's values, to tell whether they fit its field and how they are separated."""

import re
from collections.abc import Callable
from itertools import combinations

from openindex_ld.crosswalks import heading_words, marc_columns, names, privacy
from openindex_ld.crosswalks.headings import Column, Headings
from openindex_ld.crosswalks.mending import listed_in, marked, unwrapped
from openindex_ld.crosswalks.splitting import are_comma_lists, split
from openindex_ld.crosswalks.values import ERROR, is_no_page_count, is_placeholder, language_of
from openindex_ld.findings import quoted
from openindex_ld.rdf import date_spellings
from openindex_ld.readers.delimited import Row
from openindex_ld.readers.tables import BOOLEANS
from openindex_ld.text import fold, name_key

_MOST_VALUES, _LONGEST_VALUE = 500, 2000
_TRUSTED_SHARE, _GUESSED_SHARE = 0.25, 0.7
"""How many of its values must fit, for a known heading and for a guessed one."""
_CONTACT_SHARE = 0.1
_FEWEST_GENERATED = 10

_YES_OR_NO = re.compile(r"yes|no|true|false|(?-i:Y|N)|ja|nein|oui|non|checked", re.IGNORECASE)
_LETTER = re.compile(r"[^\W\d_]")
_TIMESTAMP = re.compile(r"\d[T ](?!0?0:00|12:00(:00)? ?am)\d\d?:\d\d", re.IGNORECASE)
_NO_PLACE = re.compile(
    r"[A-Z]{0,3}[ -]?\d+[A-Za-z]?|(shelf|box|bin|drawer|rack|room|case)\b.*"
    r"|(very )?good|fair|poor|mint|new|used|worn|damaged|(un)?published|draft|(in)?active|available|missing",
    re.IGNORECASE,
)
_STATE = re.compile(r"[A-Z]{2,3}|[A-Z][a-z]{1,4}\.")
_IMPRINT = re.compile(r"[^:]+: .+, \[?c?[12]\d{3}.*")
_PLURAL_NAMES = re.compile(
    r"(author|creator|contributor|editor|artist|maker|zinester)(s|\(s\))|first,? last", re.IGNORECASE
)
_OF_KOHA_ITEMS = ("renewals", "reserves", "enumchron", "itemnumber")
_TAGS = re.compile(r"tag|keyword|shelves", re.IGNORECASE)


def _texts_in(cell: str) -> list[str]:
    return [cell] if (listed := listed_in(cell)) is None else listed


def _has_words(text: str) -> bool:
    return bool(_LETTER.search(text)) and not _YES_OR_NO.fullmatch(text)


def _role(column: Column) -> list[str]:
    return re.findall("[a-z]{4}", column.heading.casefold())[:1]


def is_a_town(text: str) -> bool:
    """With its state or its country, or a country alone. No shelf is written so."""
    *town, region = re.split(r", ?| \(| (?=[A-Z]{2}$)", text.removesuffix(")"))
    is_known = (town and _STATE.fullmatch(region)) or fold(region) in heading_words.lists()["regions"]
    return not re.search(r"\d", text) and bool(is_known or _is_a_country(region))


def _is_a_country(name: str) -> bool:
    import langcodes  # Slow to import.

    try:
        return fold(langcodes.find_name("territory", name).territory_name() or "") == fold(name)
    except (LookupError, ValueError):
        return False


_FITS: dict[str, Callable[[str], bool]] = {
    "any": lambda text: not _YES_OR_NO.fullmatch(text),
    "words": _has_words,
    "names": lambda text: _has_words(privacy.without_contacts(text, "names")) and not text.startswith("http"),
    "numbering": lambda text: not _YES_OR_NO.fullmatch(text) and text.count(" ") < 15,
    "dates": lambda text: len(text) < 100 and date_spellings.names_a_time(text),
    "languages": lambda text: any(language_of(each) for each in split(text, "languages")),
    "pages": lambda text: not _YES_OR_NO.fullmatch(text) and not is_no_page_count(text),
    "size": lambda text: not _YES_OR_NO.fullmatch(text) and not re.fullmatch(r"\d{4,}|[\d.]+ ?[KMG]i?B", text),
    "places": lambda text: _has_words(text) and not _NO_PLACE.fullmatch(text),
}


def read_columns(headings: Headings, header: list[str], rows: list[Row]) -> list[Column]:
    """The columns of a table, judged by their headings and then by the values in its first rows."""
    sample = Sample(headings, rows)
    columns = headings.columns(header, sample.refuse_misfits)
    sample.note_repeated_names(columns)
    sample.note_commas(columns)
    for column in columns:
        if column.tag and not headings.gives(column):
            column.tag = None
        if not column.target and not column.tag:
            sample.note_unused(column)
            column.is_housekeeping = column.is_housekeeping or sample.is_generated(column, columns)
    return columns


class Sample:
    """A sample of each column's values, taken from a table's first rows."""

    def __init__(self, headings: Headings, rows: list[Row]) -> None:
        self._crosswalk = headings.crosswalk
        self._rows = [row.cells for row in rows]
        self._values: dict[int, list[str]] = {}

    def values(self, column: Column) -> list[str]:
        """A column's values, drawn evenly since tables are often sorted. Those that say nothing are left out."""
        if (at := column.position) not in self._values:
            filled = [row[at] for row in self._rows if at < len(row) and row[at]]
            cells = (unwrapped(marked(cell)) for cell in filled[:: len(filled) // _MOST_VALUES + 1])
            drawn = (text[:_LONGEST_VALUE] for cell in cells for text in _texts_in(cell) if text)
            self._values[at] = [text for text in drawn if not is_placeholder(text) and not ERROR.fullmatch(text)]
        return self._values[at]

    def refuse_misfits(self, columns: list[Column]) -> None:
        for column in (each for each in columns if each.target and not each.is_named):
            column.is_empty = not self.values(column)
            if column.is_doubtful:
                if not self._leaves_no_doubt(column, columns):
                    column.target = None
            elif misfit := self._misfit(column, columns):
                column.target, column.join, column.misfit = None, None, misfit

    def note_repeated_names(self, columns: list[Column]) -> None:
        """Exports give one author in several forms. A first and last name that are not the author's are private."""
        named = [each for each in columns if each.target and self._crosswalk.kind(each.target) == "names"]
        whole = [each for each in named if not each.join and not each.is_preferred]
        for first, other in combinations(whole, 2):
            is_same_role = first.target is other.target and _role(first) == _role(other)
            if is_same_role and not other.repeats and self._share_names(first, other):
                other.repeats = first
        for part in (each for each in named if each.join and not each.is_named):
            rivals = [each for each in whole if each.target is part.target and not each.is_fallback]
            part.repeats = next((each for each in rivals if self._share_names(each, part)), None)
            is_bare = not re.search("author|creator", part.heading, re.IGNORECASE)
            if is_bare and not part.repeats and any(self._pairs(each, part) for each in rivals):
                part.target, part.join, part.is_personal = None, None, True

    def note_commas(self, columns: list[Column]) -> None:
        kinds = {each.position: self._crosswalk.kind(each.target) for each in columns if each.target and not each.join}
        spoken = {at: names.are_in_spoken_order(self.values(columns[at])) for at in kinds if kinds[at] == "names"}
        for at, kind in kinds.items():
            column = columns[at]
            if kind == "names":
                is_likely = any(spoken.values()) or bool(_PLURAL_NAMES.search(column.heading))
                is_likely = is_likely and not re.search("last,? first|l-f|sort", column.heading, re.IGNORECASE)
                column.has_commas = is_likely if spoken[at] is None else bool(spoken[at])
            elif kind == "terms":
                values = self.values(column)
                is_tags = _TAGS.search(column.heading) and not any(re.search(r"[;|]", each) for each in values)
                is_alone = sum(each.heading == column.heading for each in columns) == 1
                column.has_commas = is_alone and bool(is_tags or are_comma_lists(values))

    def note_unused(self, column: Column) -> None:
        values, key = self.values(column), name_key(column.heading)
        has_agents = any("legal_name" in row[column.position] for row in self._rows if column.position < len(row))
        column.is_personal = column.is_personal or has_agents or self._has_contacts(values)
        lists = heading_words.lists()
        yes, no = ({word for word, means in BOOLEANS.items() if means is answer} for answer in (True, False))
        hiding = {"hides": {*yes, "checked"}, "shows": {*no, *lists["hidden"]}, "statuses": {*lists["hidden"]}}
        for name, answers in hiding.items():
            if not column.is_named and key in map(name_key, lists[name]):
                is_telling = name != "statuses" or any(text.casefold() in answers for text in values)
                column.hides_if = frozenset(answers if is_telling else ())

    def is_generated(self, column: Column, columns: list[Column]) -> bool:
        """Whether a program fills it, perhaps anew in each export: with the row's number, a time or an address."""
        title = next((each for each in columns if each.target is self._crosswalk.title), None)
        pairs = self._pairs(title, column) if title else []
        values = [value for _, value in pairs]
        if len(pairs) < _FEWEST_GENERATED or 2 * len({name for name, _ in pairs}) < len(pairs):
            return False  # It may number the issues of one title.
        if all(re.fullmatch("[0-9]{1,9}", text) for text in values):
            return len({*values}) == len(values) and max(map(int, values)) - min(map(int, values)) < 2 * len(values)
        return all("://" in text or _TIMESTAMP.search(text) for text in values)

    def _misfit(self, column: Column, columns: list[Column]) -> str | None:
        target, values = column.target, self.values(column)
        assert target is not None
        check = self._crosswalk.checks.get(target)
        if column.is_guess and self._has_contacts(values):
            column.is_personal = True
            return "it holds e-mail addresses or telephone numbers"
        is_source = target in self._crosswalk.privacy["acquisitions"] and self._crosswalk.kind(target) == "statement"
        if is_source and 5 * sum(map(privacy.tells_how_acquired, values)) > len(values):
            column.is_personal = True
            return "it tells how each copy was acquired"
        if name_key(column.heading) == "issues" and any(each.heading in _OF_KOHA_ITEMS for each in columns):
            column.is_housekeeping = True
            return "in a report of Koha's items, it counts loans"
        if not values or not (check or column.is_guess):
            return None
        if check == "dates" and column.join and column.join[1] < len(column.join[0].parts) - 1:
            return None  # A day or a month is no date by itself.
        misfits = [text for text in values if not _FITS[check or "any"](text)]
        # One filler, such as "see cover", may stand in most rows.
        misfit_share = min(len(misfits) / len(values), len({*misfits}) / len({*values}))
        if 1 - misfit_share < (_GUESSED_SHARE if column.is_guess else _TRUSTED_SHARE):
            column.is_personal = self._has_contacts(values)
            example = "" if column.is_personal else f", such as {quoted(misfits[0], 40)},"
            return f"its values{example} do not look like {target.name}"
        return self._dates_the_record(column, columns) if check == "dates" else None

    def _dates_the_record(self, column: Column, columns: list[Column]) -> str | None:
        """Why a column of dates seems to tell when the record was made, and not the publication."""
        values = self.values(column)
        if self._are_timestamps(column):
            others = (each for each in columns if each.target is column.target and not self._are_timestamps(each))
            if column.is_guess or column.is_fallback or any(map(self.values, others)):
                column.is_housekeeping = True
                return f"times of day, such as {quoted(values[0], 40)}, tell when a record was made"
        is_vague = "created" in column.heading.casefold() or name_key(column.heading) == "date"
        if is_vague and self._has_later_years(column, columns):
            column.is_housekeeping = True
            return "another column has earlier years, so it seems to tell when a record was made"
        return None

    def _has_later_years(self, column: Column, columns: list[Column]) -> bool:
        others = (each for each in columns if each.target is column.target and each is not column)
        pairs = [pair for other in others for pair in self._pairs(column, other)]
        years = [[re.findall(r"\d{4}", text) for text in pair] for pair in pairs]
        return 2 * sum(bool(ours and theirs and min(ours) > max(theirs)) for ours, theirs in years) > len(years)

    def _leaves_no_doubt(self, column: Column, columns: list[Column]) -> bool:
        assert column.target is not None
        if not (values := self.values(column)):
            return False
        match self._crosswalk.checks.get(column.target):
            case "places":
                places = list(filter(_FITS["places"], values))
                return len(places) >= _GUESSED_SHARE * len(values) and 3 * sum(map(is_a_town, places)) > len(values)
            case "numbering":
                return self._numbers_issues(column, columns)
        if self._crosswalk.marc and 2 * sum(
            bool(_IMPRINT.fullmatch(text) or marc_columns.SHELF_IMPRINT.match(text)) for text in values
        ) > len(values):
            column.tag = "260", ""
        return False

    def _numbers_issues(self, column: Column, columns: list[Column]) -> bool:
        """The numbers of rows or of accessions never repeat, and a count of copies is much the same in each row."""
        before = columns[column.position - 1] if len(columns) > column.position > 0 else None
        if before and before.join and before.target is column.target and before.join[1] == 0:  # "Vol", then "No".
            column.join = before.join[0], 1
            return True
        title = next((each for each in columns if each.target is self._crosswalk.title), None)
        if title is None or title.position > column.position:
            return False
        pairs = self._pairs(title, column)
        numbers = {number for _, number in pairs}
        repeats = 1 < len(numbers) < len(pairs)
        tells_apart = len({*pairs}) > len({name for name, _ in pairs}) and (repeats or len(pairs) < 30)
        is_beside = repeats and column.position == title.position + 1
        return (tells_apart or is_beside) and all(map(_FITS["numbering"], numbers))

    def _pairs(self, one: Column, other: Column) -> list[tuple[str, str]]:
        a, b = one.position, other.position
        return [(row[a], row[b]) for row in self._rows if len(row) > max(a, b) and row[a] and row[b]]

    def _share_names(self, one: Column, other: Column) -> bool:
        pairs = [tuple(map(names.words_of, pair)) for pair in self._pairs(one, other)[:_MOST_VALUES]]
        return 2 * sum(a <= b or b <= a for a, b in pairs) > len(pairs)

    def _are_timestamps(self, column: Column) -> bool:
        values = self.values(column)
        return 2 * sum(bool(_TIMESTAMP.search(text)) for text in values) > len(values)

    def _has_contacts(self, values: list[str]) -> bool:
        return sum(map(privacy.has_contact, values)) > _CONTACT_SHARE * len(values)
