"""Reports to the user what became of a table's columns, a MARC file's subfields, or Dublin Core's elements."""

from collections import Counter, defaultdict
from itertools import chain

from openindex_ld.crosswalks.conversion import CONTACTS, DONORS, PLACEHOLDERS, Converter
from openindex_ld.crosswalks.crosswalk import HOLDING, Crosswalk
from openindex_ld.crosswalks.dublin_core import DublinCoreRecords
from openindex_ld.crosswalks.headings import Column, Headings
from openindex_ld.crosswalks.table_rows import TableRows
from openindex_ld.findings import WARNING, about_file, quoted, suggestion
from openindex_ld.ingest.report import Report
from openindex_ld.profiles.profile import Profile
from openindex_ld.readers.tables import Table
from openindex_ld.text import counted

_Sources = dict[str, list[str]]
"""For each field, the columns, tags or elements that gave it."""

_LEFT_OUT = {
    DONORS: "named a donor or a purchase, and that part is left out. To publish such notes, name their column or "
    "MARC rule in a --map file.",
    CONTACTS: "had an e-mail address, a postal address or a telephone number, which is left out. To publish those, "
    "name their column or MARC rule in a --map file.",
    PLACEHOLDERS: 'said only that nothing is known, as "n/a" does, which is left out.',
}


class ColumnReport:
    """Reports which columns of one file were used, and which were not. `filled` has the keys that defaults give."""

    def __init__(self, file: str, report: Report, filled: dict[Profile, set[str]]) -> None:
        self._file = file
        self._report = report
        self._filled = filled

    def of_table(self, table: Table, headings: Headings, rows: TableRows, converter: Converter) -> None:
        by_field, of_copies = defaultdict(list), defaultdict(list)
        for column in rows.columns:
            for field in column.copy.fields if column.copy else ():
                of_copies[field].append(column.label)
            for target in headings.gives(column):
                by_field[target.name].append(column.label)
        others = (each for each in rows.columns if not headings.gives(each) and not each.copy)
        unused = [each for each in others if each.heading or rows.unused[each.position]]
        place = f"the sheet {quoted(table.sheet)}" if table.sheet else "a table"
        place += f" with its header at line {table.header_line}" if table.header_line > 1 else ""
        self._list(place, by_field, [each.label for each in unused], converter, of_copies)
        if turned_off := [each.label for each in unused if each.is_copy_turned_off]:
            self._report.column_reports[-1].append(f"  The map keeps {_listed(turned_off)} out of the holdings.")
        for column in (each for each in unused if not each.is_named and rows.unused[each.position]):
            message = _why_unused(column, rows.unused[column.position], headings.crosswalk)
            self.warn("unused column", message, table.header_line)
        self.draft_map(rows, unused, headings.crosswalk)

    def draft_map(self, rows: TableRows, columns: list[Column], crosswalk: Crosswalk) -> None:
        for column in (each for each in columns if not each.is_named and not each.hides_if):
            if count := rows.unused[column.position]:
                self._report.map_draft.add(self._file, crosswalk, column, count, rows.samples[column.position])

    def of_map(self, table: Table, columns: list[Column], crosswalk: Crosswalk) -> None:
        by_position = [f"#{each.position + 1}" in crosswalk.columns for each in columns if each.target]
        if crosswalk.has_header and by_position and all(by_position):
            message = "This line was taken for the header. If it is a record, add has_header = false to the map."
            self.warn("row not read", message, table.header_line)

    def of_absent_column(self, table: Table, name: str) -> None:
        hint = suggestion(name, table.header) or " Check its spelling."
        message = f"The map names the column {quoted(name)}, which no table has.{hint}"
        self.warn("no such column", message, table.header_line)

    def of_dublin_core(self, records: DublinCoreRecords, converter: Converter, of_copies: _Sources) -> None:
        by_field = defaultdict(list)
        left = Counter({name: n for name, n in records.unused.items() if name not in chain(*of_copies.values())})
        for name, column in records.columns.items():
            if name not in records.unused and (target := column.target or column.spare):
                by_field[target.name].append(name)
        if records.has_ids:
            by_field[converter.crosswalk.id.name].append("the OAI-PMH header")
        if records.columns:
            self._list("Dublin Core", by_field, list(left), converter, of_copies)
        if unused := Counter({name: n for name, n in left.items() if not records.columns[name].is_named}):
            message = f"These elements are not used: {_tallied(unused)}. A --map file can give each a field."
            self.warn("elements left out", message, 0)

    def of_marc(self, converter: Converter, of_copies: _Sources) -> None:
        by_field = {target.name: sorted(tags) for target, tags in converter.tags_used.items()}
        copy_tags = (source[:3] for source in chain(*of_copies.values()))
        unused = sorted(converter.tags.difference(*converter.tags_used.values(), copy_tags))
        if converter.tags:
            self._list("MARC", by_field, unused, converter, of_copies)

    def of_values(self, converter: Converter) -> None:
        """Reports the values that were mended or left out."""
        if left_out := converter.subfields_left_out:
            message = (
                f"No rule takes {counted(left_out.total(), 'MARC subfield')}; a --map file can add rules. "
                f"They are {_tallied(left_out)}."
            )
            self.warn("subfields left out", message, 0)
        for reason, lines in converter.left_out.items():
            self.warn(f"{reason} left out", f"{counted(len(lines), 'value')} {_LEFT_OUT[reason]}", lines[0])
        for what, count in converter.mender.mended.items():
            line, before, after = converter.mender.examples[what]
            example = f"such as {quoted(before, 40)}, which was read as {quoted(after, 40)}"
            self.warn("mended text", f"{counted(count, 'value')} {what}, {example}. Check one.", line)

    def warn(self, kind: str, message: str, line: int) -> None:
        self._report.findings.append(about_file(self._file, WARNING, kind, message, line or None))

    def _list(
        self, place: str, by_field: _Sources, unused: list[str], converter: Converter, of_copies: _Sources
    ) -> None:
        held = {f"{HOLDING}.{field}": sources for field, sources in sorted(of_copies.items())}
        crosswalk, width = converter.crosswalk, max(map(len, [*by_field, *held, "unused"]))
        profile = crosswalk.profile
        lines = [f"{name:<{width}}  from {_listed(by_field[name])}" for name in crosswalk.targets if name in by_field]
        lines += [f"{name:<{width}}  from {_listed(sources)}" for name, sources in held.items()]
        lines += [f"{'unused':<{width}}  {_listed(unused)}"] if unused else []
        given = {target.key for target in converter.given} | self._filled.get(profile, set())
        absent = [
            key for key, field in profile.root.fields.items() if field.required and key not in given and key[0] != "@"
        ]
        self._report.stand_ins |= crosswalk.stand_ins
        if converter.given and absent:
            lines.append(f"Nothing gives {', '.join(absent)}. Name a column with --map, or a value with --default.")
        if converter.given and crosswalk.id not in converter.given and profile.manifest.id_from_content:
            lines.append(
                "Nothing gives an id, so each comes from the content, and a corrected row will be a new record."
            )
        self._report.column_reports.append(
            [f"{self._file}: {place}, read as {profile.name} records", *(f"  {line}" for line in lines)]
        )


def _why_unused(column: Column, values: int, crosswalk: Crosswalk) -> str:
    lead = f"The column {quoted(column.label)}, with {counted(values, 'value')}, is not used"
    if column.hides_if:
        return f"{lead}, except to skip the rows that it keeps from the public."
    if column.is_personal:
        return f"{lead}, since it seems to be private. It is published only if --map gives it a field."
    cause = f": {column.misfit}." if column.misfit else f".{suggestion(column.heading, crosswalk.targets)}"
    return f'{lead}{cause} Give it a field with --map, or "" to leave it out.'


def _tallied(counts: Counter[str]) -> str:
    return ", ".join(f"{name} ({count:,})" for name, count in sorted(counts.items()))


def why_not_read(table: Table, crosswalk: Crosswalk) -> str:
    if table.is_hidden:
        return "It is hidden. If it holds records, show it."
    header = f"line {table.header_line} has {quoted(table.header, 120)}"
    if table.merit:
        return f"It does not look like the other sheets: {header}. If it holds records, save it as a file of its own."
    cause, key = (
        ("No column holds the title", crosswalk.title.name) if crosswalk.title else ("No heading is known", "id")
    )
    return (
        f"{cause}: {header}. "
        f'Name the columns in a header, or give --map a file with a line such as "Its heading" = "{key}".'
    )


def _listed(labels: list[str]) -> str:
    return ", ".join(f"{label} (×{n})" if (n := labels.count(label)) > 1 else label for label in dict.fromkeys(labels))
