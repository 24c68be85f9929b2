"""Reads tables, MARC and Dublin Core through a crosswalk into records, and reports which column gave which field."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain, islice

from openindex_ld.crosswalks import catalogue_csv
from openindex_ld.crosswalks.column_values import Sample, read_columns
from openindex_ld.crosswalks.conversion import Converter, Reading
from openindex_ld.crosswalks.copies import CopyReader
from openindex_ld.crosswalks.copy_columns import CopyHeadings
from openindex_ld.crosswalks.crosswalk import CALL_NUMBER, COPY_FIELDS, Crosswalk
from openindex_ld.crosswalks.dublin_core import DublinCoreRecords
from openindex_ld.crosswalks.headings import Column, Headings
from openindex_ld.crosswalks.mending import marked
from openindex_ld.crosswalks.table_rows import TableRows
from openindex_ld.errors import DefinitionError, OpenIndexError
from openindex_ld.findings import quoted
from openindex_ld.ingest.catalogue_records import DecisionsError, Items, NoCatalogueError
from openindex_ld.ingest.column_report import ColumnReport, why_not_read
from openindex_ld.ingest.options import Options
from openindex_ld.ingest.report import Report
from openindex_ld.ingest.row_ids import RowIds
from openindex_ld.profiles.profile import Profile
from openindex_ld.profiles.registry import Profiles, is_bundled
from openindex_ld.readers import other_formats, sssom
from openindex_ld.readers.decoding import Decoder
from openindex_ld.readers.dublin_core import DublinCoreRecord
from openindex_ld.readers.json_stream import Notice, Unreadable
from openindex_ld.readers.marc_records import MarcRecord
from openindex_ld.readers.records import RawRecord
from openindex_ld.readers.sources import Source
from openindex_ld.readers.streams import READ_ERRORS, Stream
from openindex_ld.readers.tables import Table, read_tables
from openindex_ld.readers.workbooks import WorkbookError
from openindex_ld.store.tables import Tables

_Readings = Iterator[tuple[Reading | RawRecord | Notice | Unreadable, Profile | None]]

_SAMPLE_ROWS = 5000
"""Columns are judged by so many rows."""
_YEAR = re.compile(r"(19|20)\d\d(\D.{0,20})?")
_A_FALLBACK_TITLE, _A_CATALOGUE, _OUR_EXPORT = 3, 7, 10_000
"""The merits of a header whose title is a fallback, of one with three fields, and of a catalogue CSV's."""


class CatalogueReader:
    def __init__(
        self,
        store: Tables,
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
        self._store = store
        self._ids: dict[Profile, RowIds] = {}
        self._unmet: dict[str, tuple[ColumnReport, Table] | None] = {}
        """For each column that the map names, the first table that lacks it. None once a table has it."""
        self.has_read = False
        report.map_draft.earlier = options.map_file
        report.map_draft.copy_fields = COPY_FIELDS if options.held_by else ()
        self._has_offered_holdings = False

    @cached_property
    def candidates(self) -> list[Headings]:
        """The profiles that a table may be meant for. A map rules out those that lack its fields."""
        found, failure = [], None
        others = [each for each in self._profiles.values() if each.manifest.recognise.get("tables")]
        for profile in [self._chosen] if self._chosen else [self._profiles.default, *others]:
            try:
                found.append(Headings(Crosswalk(profile, self._options.map_file)))
            except DefinitionError as error:
                failure = failure or error
        if failure and not found:
            raise failure
        # A profile that has a field such as `location` is meant, rather than the holdings of one that lacks it.
        fewest = min(len(each.crosswalk.copy_columns) for each in found)
        return [each for each in found if len(each.crosswalk.copy_columns) == fewest]

    def from_table(self, source: Source, stream: Stream, decoder: Decoder) -> Items:
        return self._with_ids(source, self._tables(source, stream, decoder))

    def from_records(
        self, source: Source, records: Iterable[MarcRecord | DublinCoreRecord | Notice | Unreadable]
    ) -> Items:
        return self._with_ids(source, self._records(source, records))

    def finish(self) -> None:
        for name, lacking in self._unmet.items():
            if lacking:
                lacking[0].of_absent_column(lacking[1], name)

    def _with_ids(self, source: Source, items: _Readings) -> Items:
        begun: dict[Profile, RowIds] = {}
        try:
            for item, profile in items:
                if profile is None or not (isinstance(item, Reading) or (isinstance(item, Notice) and item.record_id)):
                    assert not isinstance(item, Reading)
                    yield item, profile
                    continue
                if profile not in begun:
                    begun[profile] = self._ids_of(profile)
                    begun[profile].begin(source)
                if isinstance(item, Reading):
                    yield from ((each, profile) for each in begun[profile].add(item))
                elif isinstance(item, Notice):
                    yield begun[profile].with_stored_record(item), profile
        except (*READ_ERRORS, WorkbookError) as error:
            failure: Exception | None = error  # The rows before it still count.
        else:
            failure = None
        for profile, ids in begun.items():
            yield from ((each, profile) for each in ids.finish())
        if failure:
            raise failure

    def _ids_of(self, profile: Profile) -> RowIds:
        if profile not in self._ids:
            crosswalk = next(each.crosswalk for each in self.candidates if each.crosswalk.profile is profile)
            self._ids[profile] = RowIds(self._store, crosswalk, self._filled.get(profile, set()), self._options.held_by)
        return self._ids[profile]

    def _tables(self, source: Source, stream: Stream, decoder: Decoder) -> _Readings:
        columns_report, options = ColumnReport(source.name, self._report, self._filled), self._options
        converters: dict[Headings, Converter] = {}
        passed: list[Table] = []
        first: Table | None = None
        score = self._score if self.candidates[0].crosswalk.has_header else None
        for table in read_tables(stream, decoder, score, options.limits, self._is_surely_a_header):
            table = replace(table, header=list(map(marked, table.header)))
            if table.sheet and first is None and sssom.is_header(table.header):
                raise DecisionsError
            self._note_another_kind(source, table)
            headings = max(self.candidates, key=lambda each: _merit(each, table.header))
            if table.is_hidden or not self._holds_records(table, source, first):
                if source.named and not (first or passed or table.is_hidden):
                    _draft_map(table, headings, columns_report)
                passed.append(table)
                continue
            first, self.has_read = first or table, True
            if catalogue_csv.PROFILE in table.header:
                yield from self._from_our_export(table)
            else:
                converter = converters.get(headings) or converters.setdefault(headings, Converter(headings.crosswalk))
                yield from self._from_rows(table, headings, converter, columns_report)
        crosswalk = self.candidates[0].crosswalk
        if passed and first is None:
            raise NoCatalogueError(why_not_read(passed[0], crosswalk))
        for table in passed:
            message = f"The sheet {quoted(table.sheet)} is not read. {why_not_read(table, crosswalk)}"
            columns_report.warn("sheet not read", message, table.header_line)
        for converter in converters.values():
            columns_report.of_values(converter)

    def _note_another_kind(self, source: Source, table: Table) -> None:
        """A table whose headings are mostly the keys of agents, say, is not read as such, but the load says how."""
        keys = dict.fromkeys("_".join(heading.casefold().split()) for heading in table.header if heading)
        profile = None if self._chosen else self._profiles.recognise(keys, {}, self._store.minter)
        if profile and is_bundled(profile) and 2 * len(keys.keys() & profile.context.terms.keys()) > len(keys):
            self._report.table_profiles.setdefault(source.name, profile.manifest)

    def _records(
        self, source: Source, records: Iterable[MarcRecord | DublinCoreRecord | Notice | Unreadable]
    ) -> _Readings:
        headings = next((each for each in self.candidates if each.crosswalk.marc), self.candidates[0])
        converter, profile, self.has_read = Converter(headings.crosswalk), headings.crosswalk.profile, True
        dublin_core, copies = DublinCoreRecords(converter, headings), self._copy_reader(converter)
        for record in other_formats.only_marc_21(iter(records)) if headings.crosswalk.is_marc_21 else records:
            if isinstance(record, DublinCoreRecord):
                item = dublin_core.read(record)
                if copies and isinstance(item, Reading) and not item.skip:
                    item.copies = copies.of_elements(item, dublin_core.columns)
                yield item, profile
            elif not isinstance(record, MarcRecord):
                yield record, profile
            elif headings.crosswalk.marc:
                item = converter.of_marc(record)
                if copies and isinstance(item, Reading) and not item.skip:
                    item.copies = copies.of_marc(item, record.fields)
                yield item, profile
            else:
                raise OpenIndexError(
                    f"{source.name} is MARC, for which the {profile.name} profile has no rules. "
                    "Give --map a file with a [marc] table."
                )
        columns_report = ColumnReport(source.name, self._report, self._filled)
        sources = {field: list(names) for field, names in copies.sources.items()} if copies else {}
        columns_report.of_marc(converter, sources)
        columns_report.of_dublin_core(dublin_core, converter, sources)
        columns_report.of_values(converter)

    def _copy_reader(self, converter: Converter) -> CopyReader | None:
        is_wanted = self._options.held_by and converter.crosswalk.profile.manifest.catalogued
        return CopyReader(converter) if is_wanted else None

    def _offer_holdings(self, columns: list[Column], crosswalk: Crosswalk) -> None:
        if self._has_offered_holdings or not crosswalk.profile.manifest.catalogued:
            return
        headings = CopyHeadings(crosswalk)
        for column in columns:
            field = headings.field_of(column)
            if any(map(column.answers_to, crosswalk.copy_columns)) or (field == CALL_NUMBER and not column.is_named):
                self._has_offered_holdings = True
                self._report.notes.append(
                    f"The column {quoted(column.label)} describes a library's copies. To show where each record is "
                    "held, add --held-by and the library's id."
                )
                return

    def _is_surely_a_header(self, cells: list[str]) -> bool:
        """It names a title and two more fields, or is mostly headings; and it has no year, as a record would."""
        filled, score = [cell for cell in cells if cell], self._score(cells)
        known = max(sum(bool(each.gives(column)) for column in each.columns(filled)) for each in self.candidates)
        years = sum(bool(_YEAR.fullmatch(cell)) for cell in filled)
        if score >= _A_CATALOGUE:
            return score == _OUR_EXPORT or known > 2 * years
        return not years and (known == len(filled) or (2 * known > len(filled) and score > _A_FALLBACK_TITLE))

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

    def _from_rows(
        self, table: Table, headings: Headings, converter: Converter, columns_report: ColumnReport
    ) -> _Readings:
        first, profile = list(islice(table.rows, _SAMPLE_ROWS)), headings.crosswalk.profile
        if first and self._score(first[0].cells) >= _A_CATALOGUE and self._is_surely_a_header(first[0].cells):
            yield (
                Notice(first.pop(0).line, "row not read", "This row is a second header, and no record.", True),
                profile,
            )
        rows = TableRows(converter, read_columns(headings, table.header, first), first)
        if copies := self._copy_reader(converter):
            copies.headings.assign(rows.columns, Sample(headings, first))
        else:
            self._offer_holdings(rows.columns, headings.crosswalk)
        for row in (row for row in table.above if sum(map(bool, row.cells)) >= max(3, len(table.header) / 2)):
            message = (
                f"This row is not read, since it is above the header at line {table.header_line}. "
                "If it is a record, move it."
            )
            yield (
                Notice(row.line, "row not read", message, True)
                if first
                else Unreadable(row.line, "row not read", message),
                profile,
            )
        for row in chain(first, table.rows):
            if row.doubt and table.sheet:  # In a workbook, it is about the whole sheet.
                yield Notice(None, "doubtful workbook", row.doubt), profile
            item = rows.read(row._replace(doubt=None) if table.sheet else row)
            if isinstance(item, Unreadable) and table.sheet:
                item.message = f"Sheet {quoted(table.sheet)}: {item.message}"
            elif copies and isinstance(item, Reading):
                item.copies = copies.of_row(item, rows.columns)
            yield item, profile
        columns_report.of_table(table, headings, rows, converter)
        if self._options.map_file:
            columns_report.of_map(table, rows.columns, headings.crosswalk)
        for name in headings.crosswalk.columns if self._options.map_file else ():
            is_here = any(each.answers_to(name) for each in rows.columns)
            self._unmet[name] = None if is_here else self._unmet.get(name, (columns_report, table))

    def _from_our_export(self, table: Table) -> Items:
        for row in table.rows:
            try:
                cells = catalogue_csv.cells_by_heading(table.header, row)
                profile = self._chosen or self._profiles.named(
                    cells.get(catalogue_csv.PROFILE, self._profiles.default.name)
                )
                yield catalogue_csv.record_of(profile, cells, row.line, self._options.limits), profile
            except (ValueError, OpenIndexError) as error:
                yield Unreadable(row.line, "broken row", f"This row is not read: {error}"), None


def _draft_map(table: Table, headings: Headings, columns_report: ColumnReport) -> None:
    """For a table that is not read, since no heading names its title."""
    first = list(islice(table.rows, _SAMPLE_ROWS))
    rows = TableRows(Converter(headings.crosswalk), read_columns(headings, table.header, first), first)
    for row in first:
        rows.read(row)
    columns_report.draft_map(rows, rows.columns, headings.crosswalk)


def _merit(headings: Headings, cells: list[str]) -> int:
    """It grows with the fields that a header names, but stays low if the title is a fallback, and 0 without one."""
    title = headings.crosswalk.title
    given = {target: column for column in headings.columns(cells)[::-1] for target in headings.gives(column)}
    if not given or (title and title not in given):
        return 0
    return min(len(given), _A_FALLBACK_TITLE) if title and given[title].is_fallback else 2 * len(given) + 1
