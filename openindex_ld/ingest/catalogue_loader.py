"""Tables and MARC files: through a crosswalk to records, with an account of what went where."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import chain, islice

from openindex_ld.crosswalks import catalogue_csv, marc
from openindex_ld.crosswalks.conversion import Converter
from openindex_ld.crosswalks.crosswalk import Crosswalk
from openindex_ld.crosswalks.headings import Column, Headings
from openindex_ld.errors import DefinitionError, OpenIndexError
from openindex_ld.findings import WARNING, about_file, quoted, suggestion
from openindex_ld.ingest.options import Options
from openindex_ld.ingest.report import Report
from openindex_ld.profiles.profile import Profile
from openindex_ld.profiles.registry import Profiles
from openindex_ld.readers.decoding import Decoder
from openindex_ld.readers.json_stream import Unreadable
from openindex_ld.readers.marc_records import MarcRecord
from openindex_ld.readers.records import RawRecord
from openindex_ld.readers.sources import Source, Stream
from openindex_ld.readers.tables import Table, read_tables
from openindex_ld.text import counted

Items = Iterator[tuple[RawRecord | Unreadable, Profile | None]]

_ROWS_FOR_DATE_ORDER = 5000
_FIELDS_OF_A_CATALOGUE = 3
"""A table that was only found in a folder, or beside another sheet, must name this many."""
_IS_OUR_EXPORT = 10_000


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
        converters: dict[Headings, Converter] = {}
        passed: list[Table] = []
        is_read = False
        is_meant = source.named or self._options.map_file is not None
        for table in read_tables(stream, decoder, self._score, self._options.limits.record_bytes):
            headings = max(self.candidates, key=lambda each: self._merit(each, table.header))
            merit = self._merit(headings, table.header)
            if catalogue_csv.PROFILE in table.header:
                yield from self._from_our_export(table)
            elif merit >= _FIELDS_OF_A_CATALOGUE or (
                merit and is_meant and (table.sheet is None or (merit > 1 and not is_read))
            ):
                converter = converters.setdefault(headings, Converter(headings.crosswalk))
                yield from self._from_rows(source, table, headings, converter)
            else:
                passed.append(table)
                continue
            is_read = self.has_read = True
        if passed and not is_read:
            raise NoCatalogueError(self._why_not(passed[0]))
        for table in passed:
            self._warn(
                source,
                "sheet not read",
                f"The sheet {quoted(table.sheet)} is not read. {self._why_not(table)}",
                table.header_line,
            )
        for converter in converters.values():
            self._conclude(source, converter)

    def from_marc(self, source: Source, records: Iterable[MarcRecord | Unreadable]) -> Items:
        crosswalk = next((each.crosswalk for each in self.candidates if each.crosswalk.marc), None)
        if crosswalk is None:
            name = self.candidates[0].crosswalk.profile.name
            raise OpenIndexError(
                f"{source.name} is MARC, for which the {name} profile has no rules. "
                "Give --map a file with a [marc] table."
            )
        converter, self.has_read = Converter(crosswalk), True
        for record in records:
            yield record if isinstance(record, Unreadable) else converter.of_marc(record), crosswalk.profile
        tags, unused = defaultdict(list), []
        for tag in sorted(converter.tags):
            targets = dict.fromkeys(target for target, _ in marc.rules_for(crosswalk, tag) if target in converter.given)
            for target in targets:
                tags[target.name].append(tag)
            unused += [] if targets else [tag]
        if converter.tags:
            self._account(f"{source.name}: MARC, read as {crosswalk.profile.name} records", tags, unused, converter)
        self._conclude(source, converter)

    def _score(self, cells: list[str]) -> int:
        return (
            _IS_OUR_EXPORT
            if catalogue_csv.PROFILE in cells
            else max(self._merit(each, cells) for each in self.candidates)
        )

    def _merit(self, headings: Headings, cells: list[str]) -> int:
        """How many fields a header names; none unless it names the title, where there is one."""
        title = headings.crosswalk.title
        given = {target for column in headings.columns(cells) for target in headings.gives(column)}
        return len(given) if title is None or title in given else 0

    def _why_not(self, table: Table) -> str:
        title = self.candidates[0].crosswalk.title
        cause = (
            "Too few of its headings are known" if table.is_recognised or title is None else "No column holds the title"
        )
        example = f'{quoted(next(filter(None, table.header), "Heading"), 40)} = "{title.name if title else "id"}"'
        return (
            f"{cause}: line {table.header_line} has {quoted(table.header, 120)}. "
            f"Name the columns in a header, or give --map a file with lines such as {example}."
        )

    def _from_rows(self, source: Source, table: Table, headings: Headings, converter: Converter) -> Items:
        columns, profile = headings.columns(table.header), headings.crosswalk.profile
        first = list(islice(table.rows, _ROWS_FOR_DATE_ORDER))
        converter.begin_table(columns, first)
        for column in (each for each in columns if each.tag and not headings.gives(each)):
            column.tag = None
        sheet = f"Sheet {quoted(table.sheet)}: " if table.sheet else ""
        for row in chain(first, table.rows):
            item = converter.of_row(row)
            if isinstance(item, Unreadable):
                item.message = sheet + item.message
            yield item, profile
        by_field = defaultdict(list)
        for column in columns:
            for target in headings.gives(column):
                by_field[target.name].append(column.label)
        unused = [
            each for each in columns if not headings.gives(each) and (each.heading or converter.unused[each.position])
        ]
        above = f", with the header at line {table.header_line}" if table.rows_above else ""
        heading = (
            f"{source.name}: {f'the sheet {quoted(table.sheet)}' if table.sheet else 'a table'}{above}, read as "
            f"{profile.name} records"
        )
        self._account(heading, by_field, [each.label for each in unused], converter)
        self._warn_of_columns(source, table, columns, converter)
        converter.unused.clear()

    def _warn_of_columns(self, source: Source, table: Table, columns: list[Column], converter: Converter) -> None:
        crosswalk = converter.crosswalk
        for column in (each for each in columns if not each.is_named and converter.unused[each.position]):
            hint = suggestion(column.heading, crosswalk.targets)
            message = (
                f"The column {quoted(column.label)}, with {counted(converter.unused[column.position], 'value')}, is "
                f'not used.{hint} Give it a field with --map, or "" to leave it out.'
            )
            self._warn(source, "unused column", message, table.header_line)
        for name in crosswalk.columns if self._options.map_file else ():
            if not any(each.answers_to(name) for each in columns):
                hint = suggestion(name, table.header) or " Check its spelling."
                self._warn(
                    source,
                    "no such column",
                    f"The map names the column {quoted(name)}, which this table lacks.{hint}",
                    table.header_line,
                )

    def _from_our_export(self, table: Table) -> Items:
        for row in table.rows:
            cells = dict(zip(table.header, row.cells, strict=False))
            try:
                if row.fault or any(row.cells[len(table.header) :]) or cells.get(""):
                    raise ValueError(row.fault or "a cell has no heading. Quote each cell that holds the separator.")
                if len(filled := [key for key, cell in zip(table.header, row.cells, strict=False) if cell]) > len(
                    {*filled}
                ):
                    raise ValueError("two columns have one heading. Keep one.")
                name = cells.get(catalogue_csv.PROFILE)
                profile = self._chosen or self._profiles.named(name or "zine")
                cells = {key: cell for key, cell in zip(table.header, row.cells, strict=False) if cell}
                yield catalogue_csv.record_of(profile, cells, row.line, self._options.limits), profile
            except (ValueError, OpenIndexError) as error:
                yield Unreadable(row.line, "broken row", f"This row is not read: {error}"), None

    def _account(self, heading: str, by_field: dict[str, list[str]], unused: list[str], converter: Converter) -> None:
        crosswalk, width = converter.crosswalk, max(map(len, [*by_field, "unused"]))
        lines = [f"  {name:<{width}}  from {_listed(by_field[name])}" for name in crosswalk.targets if name in by_field]
        lines += [f"  {'unused':<{width}}  {_listed(unused)}"] if unused else []
        given = {target.key for target in converter.given} | self._filled.get(crosswalk.profile, set())
        absent = [
            key
            for key, field in crosswalk.profile.root.fields.items()
            if field.required and key not in given and key[0] != "@"
        ]
        if absent and converter.given:
            lines.append(
                f"  Nothing gives {', '.join(absent)}. "
                f"Name a column with --map, or a value with --default {absent[-1]}=VALUE."
            )
        if converter.given and crosswalk.id not in converter.given and crosswalk.profile.manifest.id_from_content:
            lines.append(
                "  Nothing gives an id, so each comes from the content, and a corrected row will be a new record."
            )
        self._report.accounts.append([heading, *lines])

    def _conclude(self, source: Source, converter: Converter) -> None:
        for what, count in converter.mender.mended.items():
            line, before, after = converter.mender.examples[what]
            message = (
                f"{counted(count, 'value')} {what}, such as {quoted(before, 40)}, which was read as "
                f"{quoted(after, 40)}. Check one."
            )
            self._warn(source, "mended text", message, line)

    def _warn(self, source: Source, kind: str, message: str, line: int) -> None:
        self._report.findings.append(about_file(source.name, WARNING, kind, message, line))


def _listed(labels: list[str]) -> str:
    return ", ".join(f"{label} (×{n})" if (n := labels.count(label)) > 1 else label for label in dict.fromkeys(labels))
