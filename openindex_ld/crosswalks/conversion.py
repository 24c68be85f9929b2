"""The rows of one table, or the MARC records of one file, to records."""

import json
import re
from collections import Counter, defaultdict
from typing import Any

from openindex_ld.crosswalks import marc, marc_columns
from openindex_ld.crosswalks.crosswalk import Crosswalk, Join
from openindex_ld.crosswalks.headings import Column
from openindex_ld.crosswalks.local_ids import LocalIds
from openindex_ld.crosswalks.targets import Target
from openindex_ld.crosswalks.values import Mender, read_value
from openindex_ld.findings import VIOLATION, WARNING, Problem, quoted
from openindex_ld.rdf import date_spellings
from openindex_ld.readers.delimited import Row
from openindex_ld.readers.json_stream import Unreadable
from openindex_ld.readers.marc_records import Field, MarcRecord
from openindex_ld.readers.records import RawRecord
from openindex_ld.text import fold, tidy

Texts = dict[Target, list[str]]

_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt):?")
_SUM = re.compile(r"(?!(19|20)\d\d$)[\d., ]+|=SUM.*")
"""A number that is no year."""


class Converter:
    def __init__(self, crosswalk: Crosswalk) -> None:
        self.crosswalk = crosswalk
        self.mender = Mender()
        self.unused: Counter[int] = Counter()
        """How many values each unused column had."""
        self.tags: set[str] = set()
        self.given: set[Target] = set()
        self._ids = LocalIds(crosswalk)
        self._columns: list[Column] = []
        self._labels: dict[str, str] = {}
        self._date_order = crosswalk.date_order

    def begin_table(self, columns: list[Column], first_rows: list[Row]) -> None:
        self._columns = columns
        self.unused.clear()
        self._labels = {each.target.key: each.label for each in reversed(columns) if each.target}
        used = [each.position for each in columns if each.target]
        found = date_spellings.order_of(
            row.cells[at] for row in first_rows for at in used if at < len(row.cells) and row.cells[at][:1].isdigit()
        )
        self._date_order = self.crosswalk.date_order or found

    def of_row(self, row: Row) -> RawRecord | Unreadable:
        if row.fault:
            return Unreadable(row.line, "broken row", f"This row is not read: {row.fault}")
        filled = [cell for cell in row.cells if cell]
        if _TOTAL.fullmatch(fold(filled[0])) and all(map(_SUM.fullmatch, filled[1:])):
            return Unreadable(row.line, "row of totals", "This is a row of totals, and no record. Remove it.")
        texts: Texts = defaultdict(list)
        joined: dict[int, tuple[Join, dict[int, list[str]]]] = {}
        tagged = []
        for column, cell in zip(self._columns, row.cells, strict=False):
            if not cell and not column.join:
                continue
            if column.target is None and column.tag is None:
                self.unused[column.position] += 1
                continue
            cell = self.mender.mend(cell, row.line)
            if column.tag:
                tagged.append((*column.tag, cell))
            elif column.join:
                join, part = column.join
                joined.setdefault(id(join), (join, defaultdict(list)))[1][part].append(cell)
            elif column.target:
                texts[column.target] += self.crosswalk.pieces(cell, column.target)
        for join, parts in joined.values():
            texts[join.target] += [
                text for whole in _joined(join, parts) for text in self.crosswalk.pieces(whole, join.target)
            ]
        for target, found in marc.texts_of(marc_columns.fields_of(tagged), self.crosswalk).items() if tagged else ():
            texts[target] = found + texts[target]
        raw = self._record(row.line, texts, "row")
        if isinstance(raw, RawRecord) and any(row.cells[len(self._columns) :]):
            message = (
                f"The row has {len(row.cells)} cells and the header {len(self._columns)}, so some may be in the "
                "wrong column. Quote each cell that holds the separator."
            )
            raw.remarks.append(Problem(VIOLATION, "too many cells", message))
        if isinstance(raw, RawRecord) and row.doubt:
            raw.remarks.append(Problem(WARNING, "doubtful quotation", row.doubt))
        return raw

    def of_marc(self, record: MarcRecord) -> RawRecord | Unreadable:
        self.tags.update(field.tag for field in record.fields)
        fields = [
            Field(
                tag,
                indicators,
                [(code, self.mender.mend(tidy(text), record.line) if code else text) for code, text in subfields],
            )
            for tag, indicators, subfields in record.fields
        ]
        raw = self._record(record.line, marc.texts_of(fields, self.crosswalk), "MARC record")
        if isinstance(raw, RawRecord):
            raw.remarks += [Problem(WARNING, "doubtful text", doubt) for doubt in record.doubts]
        return raw

    def _record(self, line: int, texts: Texts, what: str) -> RawRecord | Unreadable:
        crosswalk = self.crosswalk
        record: dict[str, Any] = {}
        remarks = []
        for target in (target for target in dict.fromkeys(crosswalk.targets.values()) if texts.get(target)):
            kind, values = crosswalk.kind(target), []
            for text in ["\n\n".join(texts[target])] if kind == "prose" and not target.is_list else texts[target]:
                value, doubt = read_value(text, target.field, kind, self._date_order) if text else (None, None)
                values.append(value)
                if doubt:
                    message = f"{quoted(text)} in {self._labels.get(target.key, target.name)} {doubt}"
                    remarks.append(Problem(WARNING, "doubtful value", message, (target.key,)))
            values = values if target.part and target.is_list else _distinct(values, kind)
            if not target.is_list and values[1:]:
                message = (
                    f"{target.name} takes one value, so {quoted(values.pop())} is left out. "
                    "Choose its column with --map."
                )
                remarks.append(Problem(WARNING, "value left out", message, (target.key,)))
                del values[1:]
            if any(value is not None for value in values):
                target.put(record, values)
                self.given.add(target)
        if crosswalk.title and crosswalk.profile.manifest.id_from_content and crosswalk.title.key not in record:
            content = quoted([text for each in texts.values() for text in each][:4], 100)
            return Unreadable(
                line,
                "no title",
                f"This {what} has no title, so it is no record. It has {content}. Give it one, or remove it.",
            )
        has_local_id = crosswalk.id.key in record and crosswalk.id_prefix is None
        record, said = self._ids.identify(record, line)
        text = json.dumps(record, ensure_ascii=False)
        return RawRecord(line, text, record, remarks=remarks + said, has_local_id=has_local_id, columns=self._labels)


def _joined(join: Join, parts: dict[int, list[str]]) -> list[str]:
    """The nth column of each part belongs to the nth value."""
    wholes = []
    for n in range(max(map(len, parts.values()))):
        given = [(part, cells[n]) for part, cells in sorted(parts.items()) if n < len(cells) and cells[n]]
        if not given:
            continue
        is_numbered = len(given) > 1 or given[0][0] < len(join.parts) - 1
        texts = (join.numbered[part] * (is_numbered and cell.isdigit()) + cell for part, cell in given)
        wholes.append(join.separator.join(texts if join.separator == " " else dict.fromkeys(texts)))
    return wholes


def _distinct(values: list[Any], kind: str) -> list[Any]:
    """The first spelling of each. A year says nothing beside a date within it."""
    kept: dict[Any, Any] = {}
    for value in (value for value in values if value is not None):
        kept.setdefault(value.casefold() if type(value) is str and kind != "identifiers" else value, value)
    firsts = list(kept.values())
    return [
        value
        for value in firsts
        if kind != "dates" or not any(str(other).startswith(f"{value}-") for other in firsts[:20])
    ]
