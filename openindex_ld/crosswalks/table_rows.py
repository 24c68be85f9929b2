"""Converts the rows of one table to records."""

import re
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import zip_longest

from openindex_ld.crosswalks import marc_columns, names
from openindex_ld.crosswalks.conversion import Converter, Reading
from openindex_ld.crosswalks.crosswalk import Join
from openindex_ld.crosswalks.headings import Column
from openindex_ld.crosswalks.mending import MARK, hidden_names, listed_in, unwrapped
from openindex_ld.crosswalks.values import is_placeholder
from openindex_ld.findings import VIOLATION, WARNING, Problem
from openindex_ld.rdf import date_spellings
from openindex_ld.readers.decoding import NOT_DECODED
from openindex_ld.readers.delimited import Row
from openindex_ld.readers.json_agents import ANONYMOUS
from openindex_ld.readers.json_stream import Unreadable
from openindex_ld.text import fold

_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt):?")
_SUM = re.compile(r"(?!(19|20)\d\d$)[\d., ]+|=SUM.*")
"""A number that is no year."""
_MAY_HAVE_MARKUP = ("prose", "statement", "names", "terms", "genres", "imprint")
_SAMPLES = 3


class TableRows:
    def __init__(self, converter: Converter, columns: list[Column], first_rows: list[Row]) -> None:
        self.columns = columns
        self.unused: Counter[int] = Counter()
        """How many values each unused column had."""
        self.samples: dict[int, list[str]] = defaultdict(list)
        """A few of them."""
        self._converter = converter
        self._crosswalk = converter.crosswalk
        self._labels = {each.target.key: each.label for each in reversed(columns) if each.target}
        self._tags = {each.position: each.tag for each in columns if each.tag}
        kinds = {each.position: self._crosswalk.kind(each.target) for each in columns if each.target}
        self._naming = [at for at, kind in kinds.items() if kind in ("names", "imprint")]
        used = [each.position for each in columns if each.target]
        found = date_spellings.order_of(
            row.cells[at] for row in first_rows for at in used if at < len(row.cells) and row.cells[at][:1].isdigit()
        )
        converter.date_order = self._crosswalk.date_order or found

    def read(self, row: Row) -> Reading | Unreadable:
        if row.fault:
            return Unreadable(row.line, "broken row", f"This row is not read: {row.fault}")
        filled = [cell for cell in row.cells if cell]
        if _TOTAL.fullmatch(fold(filled[0])) and all(map(_SUM.fullmatch, filled[1:])):
            return Unreadable(row.line, "row of totals", "This is a row of totals, and no record. Remove it.")
        cells = [
            (column.heading if column else "", cell or "") for column, cell in zip_longest(self.columns, row.cells)
        ]
        reading = Reading(row.line, cells, labels=self._labels)
        used = self._used_cells(reading, row)
        for name in hidden_names(filled):
            pattern = re.compile(rf"(?<!\w){re.escape(name)}(?!\w)")
            used |= {at: pattern.sub(ANONYMOUS, used[at]) for at in self._naming if at in used and name}
        self._fill(reading, used)
        if any(row.cells[len(self.columns) :]):
            message = (
                f"The row has {len(row.cells)} cells and the header {len(self.columns)}, so some may be in the "
                "wrong column. Quote each cell that holds the separator."
            )
            reading.remarks.append(Problem(VIOLATION, "too many cells", message))
        if row.doubt:
            reading.remarks.append(Problem(WARNING, "doubtful quotation", row.doubt))
        return self._converter.finished(reading, "row")

    def _used_cells(self, reading: Reading, row: Row) -> dict[int, str]:
        """Mended, by position."""
        used = {}
        for column, cell in zip(self.columns, row.cells, strict=False):
            if column.target or column.tag:
                if column.target is self._crosswalk.id and unwrapped(cell) != cell:
                    reading.id_as_written = cell
                if cell or column.join:
                    used[column.position] = self._converter.mender.mend(unwrapped(cell), row.line)
            elif cell:
                self._note_unused(reading, column, cell)
        return used

    def _note_unused(self, reading: Reading, column: Column, cell: str) -> None:
        self.unused[column.position] += 1
        if not cell.isascii() and NOT_DECODED.search(cell):
            outcome = (
                f"{MARK} marks it in the holding" if column.copy else "That column is not used, so nothing is lost"
            )
            message = f"A byte in {column.label} is not UTF-8. {outcome}."
            reading.remarks.append(Problem(WARNING, "not UTF-8", message))
        if cell.casefold() in column.hides_if:
            reading.skip = f"kept from the public by the column {column.label}"
        if not column.is_personal:
            if len(samples := self.samples[column.position]) < _SAMPLES and cell not in samples:
                samples.append(cell)
            if not column.is_housekeeping and not column.hides_if:
                reading.unused.append((column.heading, cell))

    def _fill(self, reading: Reading, cells: dict[int, str]) -> None:
        converter, columns = self._converter, self.columns
        tagged = [(columns[at], (*tag, cells[at])) for at, tag in self._tags.items() if cells.get(at)]
        if certain := [cell for column, cell in tagged if not column.is_doubtful]:
            converter.add_marc(reading, marc_columns.fields_of(certain))
        joined: dict[int, tuple[Join, dict[int, list[str]], list[Column]]] = {}
        preferred = {
            columns[at].target
            for at, cell in cells.items()
            if columns[at].is_preferred and not is_placeholder(cell) and cell
        }
        for at, cell in cells.items():
            if (column := columns[at]).target in preferred and not (column.is_preferred or column.is_named):
                continue
            if column.join:
                _, parts, members = joined.setdefault(id(column.join[0]), (column.join[0], defaultdict(list), []))
                parts[column.join[1]].append(cell)
                members.append(column)
            else:
                self._add(reading, column, cell, cells)
        for join, parts, members in joined.values():
            is_names = self._crosswalk.kind(join.target) == "names"
            for whole in _joined(join, _person_by_person(parts) if is_names else parts):
                self._add(reading, members[0], whole, cells)
        for column in (columns[at] for at in cells if columns[at].spare):
            if column.spare and not any(reading.texts[column.spare]):
                self._add(reading, replace(column, target=column.spare), cells[column.position], cells)
        if doubtful := [cell for column, cell in tagged if column.is_doubtful]:
            converter.add_marc(reading, marc_columns.fields_of(doubtful), only_missing=True)

    def _add(self, reading: Reading, column: Column, cell: str, cells: dict[int, str]) -> None:
        if (target := column.target) is None or not cell:
            return
        kind = self._crosswalk.kind(target)
        if kind in _MAY_HAVE_MARKUP and target in self._crosswalk.checks and not column.is_named:
            cell = self._converter.mender.without_markup(cell, reading.line, keeps_links=kind in ("prose", "statement"))
        pieces = listed_in(cell) if target in self._crosswalk.checks else None
        if pieces is None:
            pieces = self._crosswalk.pieces(cell, target, column.has_commas)
        if kind == "identifiers" and "oclc" in column.heading.casefold():  # A bare number could be anything.
            pieces = [f"(OCoLC){piece}" if piece.isdecimal() else piece for piece in pieces]
        if column.repeats:
            first = names.words_of(cells.get(column.repeats.position, ""))
            pieces = [piece for piece in pieces if not names.is_among(piece, first)]
        self._converter.add(reading, target, pieces, column.is_named, column.heading)


def _person_by_person(parts: dict[int, list[str]]) -> dict[int, list[str]]:
    """`Marlow; Okafor` beside `Ines; Tom` is two people."""
    apart = {
        part: [name.strip() for cell in cells for name in re.split(r";| & | and ", cell)]
        for part, cells in parts.items()
    }
    return apart if len({*map(len, apart.values())}) == 1 else parts


def _joined(join: Join, parts: dict[int, list[str]]) -> list[str]:
    """The nth column of each part belongs to the nth value."""
    joined = []
    for n in range(max(map(len, parts.values()))):
        given = [(part, cells[n]) for part, cells in sorted(parts.items()) if n < len(cells) and cells[n]]
        given = [(part, cell) for part, cell in given if not is_placeholder(cell)] or given[:1]
        if not given:
            continue
        if join.separator == ": ":  # A library system keeps ISBD's mark before the subtitle.
            given = [(part, cell.removesuffix(" :")) for part, cell in given]
        is_numbered = len(given) > 1 or given[0][0] < len(join.parts) - 1
        texts = (join.numbered[part] * (is_numbered and cell.isdigit()) + cell for part, cell in given)
        joined.append(join.separator.join(texts if join.separator == " " else dict.fromkeys(texts)))
    return joined
