"""Reads KBART holdings files (NISO RP-9-2014), which list the issues of each title that a library has."""

import datetime
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from openindex_ld.errors import DefinitionError
from openindex_ld.findings import WARNING, Finding, about_file, quoted
from openindex_ld.licensing.articles import Article, Period, number_of, period_of, standard_number
from openindex_ld.limits import Limits
from openindex_ld.rdf import date_spellings
from openindex_ld.readers import sources
from openindex_ld.readers.decoding import Decoder
from openindex_ld.readers.delimited import Row
from openindex_ld.readers.tables import Table, read_tables
from openindex_ld.text import name_key

_IDENTIFIERS = ("print_identifier", "online_identifier")
_COLUMNS = {
    name_key(name): name
    for name in (
        *(*_IDENTIFIERS, "embargo_info", "coverage_depth"),
        *(
            name.format(end)
            for end in ("first", "last")
            for name in ("date_{}_issue_online", "num_{}_vol_online", "num_{}_issue_online")
        ),
    )
}
_EMBARGO = re.compile(r"([RP]) ?([0-9]{1,5}) ?([DMY])")
_OPEN_END = ("", "present", "current", "ongoing", "null", "n/a", "-")


class End(NamedTuple):
    period: Period | None
    volume: int | None
    issue: int | None


class Coverage(NamedTuple):
    first: End
    last: End
    earliest: datetime.date | None
    """The moving wall at which access begins."""
    before: datetime.date | None
    """The moving wall at which it ends."""

    def holds(self, article: Article) -> bool:
        """Whether an article lies within this coverage.

        An article whose date could lie on either side of a wall is not covered.
        """
        period = article.period
        if (self.earliest and not (period and period.first >= self.earliest)) or (
            self.before and not (period and period.last < self.before)
        ):
            return False
        return _is_within(article, self.first, 1) and _is_within(article, self.last, -1)


def _is_within(article: Article, end: End, sign: int) -> bool:
    """Dates decide. Volume and issue do where a date is missing, or the two dates overlap."""
    period, (volume, issue) = article.period, article.numbering
    if period and end.period and (period.first > end.period.last or period.last < end.period.first):
        return (period.first > end.period.last) == (sign > 0)
    if volume is not None and end.volume is not None:
        return sign * ((volume - end.volume) or (0 if issue is None or end.issue is None else issue - end.issue)) >= 0
    return period is not None if end.period else end.volume is None


def wall(length: int, unit: str, today: datetime.date) -> datetime.date:
    """The first day of the last so many calendar years, months or days, the current one among them."""
    if unit == "D":
        return today - datetime.timedelta(length - 1)
    months = (today.year - length + 1) * 12 if unit == "Y" else today.year * 12 + today.month - length
    return datetime.date(max(months // 12, 1), months % 12 + 1, 1)


class Holdings:
    def __init__(self, path: Path, today: datetime.date, tell: Callable[[Finding], None]) -> None:
        self._by_number: dict[str, list[Coverage]] = defaultdict(list)
        self._today = today
        has_header = False
        for table in _tables(path):
            has_header = True
            first = list(islice(table.rows, 5000))
            order = date_spellings.order_of(cell for row in first for cell in row.cells if cell[:1].isdigit())
            names = [_COLUMNS.get(name_key(heading), "") for heading in table.header]
            for row in chain(first, table.rows):
                try:
                    self._add(row, names, order)
                except ValueError as error:
                    tell(
                        about_file(
                            str(path), WARNING, "unusable holding", f"This row licenses nothing: {error}", row.line
                        )
                    )
        if not has_header:
            raise DefinitionError(
                f"{path}: this is not KBART. It needs the column print_identifier or online_identifier."
            )

    def covers(self, article: Article) -> bool:
        return any(
            each.holds(article) for number in article.standard_numbers for each in self._by_number.get(number, ())
        )

    def _add(self, row: Row, names: list[str], order: str | None) -> None:
        # A byte that cannot be read is in a title, which is not used.
        if not row.cells or any(row.cells[len(names) :]):
            raise ValueError(row.fault or "it has more cells than the header. Take the separator out of its text.")
        if any("\t" in cell and "\n" in cell for cell in row.cells):
            raise ValueError("a quotation mark joins it to the rows below, which license nothing either. Remove it.")
        cells = defaultdict(str, zip(names, row.cells, strict=False))
        numbers = set(filter(None, (standard_number(cells[name]) for name in _IDENTIFIERS)))
        if not numbers:
            given = [cells[name] for name in _IDENTIFIERS]
            raise ValueError(f"its identifiers {quoted(given)} are no ISSN or ISBN. Give one, or remove the row.")
        if not cells["coverage_depth"].casefold().startswith(("abstract", "citation", "index")):
            coverage = Coverage(
                _end(cells, "first", order), _end(cells, "last", order), *self._walls(cells["embargo_info"])
            )
            for number in numbers:
                self._by_number[number].append(coverage)

    def _walls(self, text: str) -> tuple[datetime.date | None, datetime.date | None]:
        walls = {}
        for part in filter(None, map(str.strip, text.upper().split(";"))):
            if (found := _EMBARGO.fullmatch(part)) is None:
                raise ValueError(f"embargo_info is {quoted(text)}. Write it like P1Y, R180D or R10Y;P30D.")
            walls[found[1]] = wall(int(found[2]), found[3], self._today)
        return walls.get("R"), walls.get("P")


def _end(cells: dict[str, str], which: str, order: str | None) -> End:
    column = f"date_{which}_issue_online"
    text, period = cells[column], None
    if text.casefold() not in _OPEN_END and (period := period_of(date_spellings.as_iso(text, order)[0])) is None:
        raise ValueError(f"{column} is {quoted(text)}. Write it as YYYY-MM-DD, YYYY-MM or YYYY.")
    return End(period, number_of(cells[f"num_{which}_vol_online"]), number_of(cells[f"num_{which}_issue_online"]))


def _tables(path: Path) -> Iterator[Table]:
    def score(cells: list[str]) -> int:
        names = {_COLUMNS.get(name_key(cell)) for cell in cells}
        return len(names) if names & {*_IDENTIFIERS} else 0

    with sources.Source(str(path), path, None).open(lambda _: None) as stream:
        yield from (
            table
            for table in read_tables(stream, Decoder(), score, Limits.from_environment())
            if table.merit and not table.is_hidden
        )
