"""Tables and MARC files: through a crosswalk to records, with an account of what went where."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import chain, islice

from openindex_ld.crosswalks import catalogue_csv
from openindex_ld.crosswalks.conversion import Converter
from openindex_ld.crosswalks.crosswalk import Crosswalk
from openindex_ld.crosswalks.headings import Headings
from openindex_ld.errors import DefinitionError, OpenIndexError
from openindex_ld.findings import quoted
from openindex_ld.ingest.accounts import Account, why_not_read
from openindex_ld.ingest.options import Options
from openindex_ld.ingest.report import Report
from openindex_ld.profiles.profile import Profile
from openindex_ld.profiles.registry import Profiles
from openindex_ld.readers.decoding import Decoder
from openindex_ld.readers.dublin_core import DublinCoreRecord
from openindex_ld.readers.json_stream import Notice, Unreadable
from openindex_ld.readers.marc_records import MarcRecord
from openindex_ld.readers.records import RawRecord
from openindex_ld.readers.sources import Source
from openindex_ld.readers.streams import Stream
from openindex_ld.readers.tables import Table, read_tables

Items = Iterator[tuple[RawRecord | Notice | Unreadable, Profile | None]]

_ROWS_FOR_DATE_ORDER = 5000
_A_CATALOGUE, _OUR_EXPORT = 7, 10_000
"""The merits of a header with three fields, and of a catalogue CSV's."""


class NoCatalogueError(Exception):
    """The file is a table, but not one of records."""


class CatalogueLoader:
    def __init__(
        self,
        profiles: Profiles,
        chosen: Profile | None,
        options: Options,
        report: Report,
        filled: dict[Profile, set[str]],
    ) -> None:
        self._profiles = profiles
        self._chosen = chosen
        self._options = options
        self._report = report
        self._filled = filled
        self.has_read = False

    @cached_property
    def candidates(self) -> list[Headings]:
        """The profiles that a table may be meant for. A map rules out those that lack its fields."""
        found, failure = [], None
        for profile in [self._chosen] if self._chosen else [self._profiles["zine"], *self._profiles.own]:
            try:
                found.append(Headings(Crosswalk(profile, self._options.map_file)))
            except DefinitionError as error:
                failure = failure or error
        if failure and not found:
            raise failure
        return found

    def from_table(self, source: Source, stream: Stream, decoder: Decoder) -> Items:
        account, options = Account(source.name, self._report, self._filled), self._options
        converters: dict[Headings, Converter] = {}
        passed: list[Table] = []
        first: Table | None = None
        score = self._score if self.candidates[0].crosswalk.has_header else None
        for table in read_tables(stream, decoder, score, options.limits):
            headings = max(self.candidates, key=lambda each: _merit(each, table.header))
            if table.is_hidden or not self._holds_records(table, source, first):
                passed.append(table)
                continue
            first, self.has_read = first or table, True
            if catalogue_csv.PROFILE in table.header:
                yield from self._from_our_export(table)
            else:
                converter = converters.get(headings) or converters.setdefault(headings, Converter(headings.crosswalk))
                yield from self._from_rows(table, headings, converter, account)
        crosswalk = self.candidates[0].crosswalk
        if passed and first is None:
            raise NoCatalogueError(why_not_read(passed[0], crosswalk))
        for table in passed:
            account.warn(
                "sheet not read",
                f"The sheet {quoted(table.sheet)} is not read. {why_not_read(table, crosswalk)}",
                table.header_line,
            )
        for converter in converters.values():
            account.of_mending(converter)

    def from_marc(
        self, source: Source, records: Iterable[MarcRecord | DublinCoreRecord | Notice | Unreadable]
    ) -> Items:
        crosswalk = next((each.crosswalk for each in self.candidates if each.crosswalk.marc), None)
        if crosswalk is None:
            name = self.candidates[0].crosswalk.profile.name
            raise OpenIndexError(
                f"{source.name} is MARC, for which the {name} profile has no rules. "
                "Give --map a file with a [marc] table."
            )
        converter, self.has_read = Converter(crosswalk), True
        for record in records:
            if not isinstance(record, DublinCoreRecord):
                yield converter.of_marc(record) if isinstance(record, MarcRecord) else record, crosswalk.profile
        account = Account(source.name, self._report, self._filled)
        account.of_marc(converter)
        account.of_mending(converter)

    def _score(self, cells: list[str]) -> int:
        return _OUR_EXPORT if catalogue_csv.PROFILE in cells else max(_merit(each, cells) for each in self.candidates)

    def _holds_records(self, table: Table, source: Source, first: Table | None) -> bool:
        """A table that the user did not name must look like a catalogue: a list of volunteers has names too."""
        merit = self._score(table.header)
        if first is None and (source.named or self._options.map_file):
            return merit > 0
        if first and (table.sheet == first.sheet or table.header == first.header):
            return merit > 0
        return merit >= _A_CATALOGUE

    def _from_rows(self, table: Table, headings: Headings, converter: Converter, account: Account) -> Items:
        columns = headings.columns(table.header)
        first = list(islice(table.rows, _ROWS_FOR_DATE_ORDER))
        for column in (each for each in columns if each.tag and not headings.gives(each)):
            column.tag = None
        converter.begin_table(columns, first)
        for row in chain(first, table.rows):
            item = converter.of_row(row)
            if isinstance(item, Unreadable) and table.sheet:
                item.message = f"Sheet {quoted(table.sheet)}: {item.message}"
            yield item, headings.crosswalk.profile
        account.of_table(table, headings, columns, converter)
        if self._options.map_file:
            account.of_map(table, columns, headings.crosswalk)

    def _from_our_export(self, table: Table) -> Items:
        for row in table.rows:
            try:
                cells = catalogue_csv.cells_by_heading(table.header, row)
                profile = self._chosen or self._profiles.named(cells.get(catalogue_csv.PROFILE, "zine"))
                yield catalogue_csv.record_of(profile, cells, row.line, self._options.limits), profile
            except (ValueError, OpenIndexError) as error:
                yield Unreadable(row.line, "broken row", f"This row is not read: {error}"), None


def _merit(headings: Headings, cells: list[str]) -> int:
    """It grows with the fields that a header names, but stays low if the title is a fallback, and 0 without one."""
    title = headings.crosswalk.title
    given = {target: column for column in headings.columns(cells)[::-1] for target in headings.gives(column)}
    if not given or (title and title not in given):
        return 0
    return min(len(given), 3) if title and given[title].is_fallback else 2 * len(given) + 1
