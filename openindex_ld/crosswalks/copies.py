"""Reads what a row, a MARC record or a Dublin Core record says of the library's copies."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

from openindex_ld.crosswalks import marc_columns, privacy
from openindex_ld.crosswalks.conversion import CONTACTS, DONORS, Converter, Copies, Reading
from openindex_ld.crosswalks.copy_columns import CopyHeadings
from openindex_ld.crosswalks.crosswalk import CALL_NUMBER, COPY_COUNT, LOCATION, NOT_HELD, Rule
from openindex_ld.crosswalks.headings import Column, CopyColumn
from openindex_ld.crosswalks.mending import Mender, listed_in, marked, unwrapped
from openindex_ld.crosswalks.values import ERROR, is_placeholder
from openindex_ld.findings import WARNING, Problem, quoted
from openindex_ld.readers.marc_records import Field
from openindex_ld.readers.tables import BOOLEANS
from openindex_ld.text import one_line, tidy

Copy = dict[str, Any]
_Cell = tuple[CopyColumn, str]

_PLACE = (CALL_NUMBER, LOCATION)
_BETWEEN_FIELDS = re.compile(r"(?<! );| ?\|\|? ?|\n")
_COUNT = re.compile(r"([0-9]{1,6})(?:\.0)?(?: ?(?:x|cop(?:y|ies)|ex\.?))?", re.IGNORECASE)
_WHOLE_AS_DECIMAL = re.compile(r"^([0-9]+)\.0$")
_WORD = re.compile(r"[^\W\d_]{3}")
_CLASS_NUMBER = re.compile(r".*\d.*|.{3,}")
"""Some libraries keep one-letter codes in 090."""


class CopyReader:
    """Reads the copies of one file. What it leaves out is counted by the converter, with the record's own."""

    def __init__(self, converter: Converter) -> None:
        self.headings = CopyHeadings(converter.crosswalk)
        self.sources: dict[str, dict[str, None]] = defaultdict(dict)
        """For each field, the MARC subfields or Dublin Core elements that gave it."""
        self._converter = converter
        self._crosswalk = crosswalk = converter.crosswalk
        self._mender = Mender()
        self._gone = {*" ".join(crosswalk.copy_texts["words"]["gone"]).split()}
        self._elements: dict[str, CopyColumn | None] = {}
        self._rules: dict[str, list[tuple[str, Rule]]] = defaultdict(list)
        for field, rules in crosswalk.copy_rules["marc"].items():
            for rule in rules:
                self._rules[rule.tag].append((field, rule))
        self._fallbacks = crosswalk.copy_rules["fallback_marc"].get(CALL_NUMBER, [])

    def of_row(self, reading: Reading, columns: list[Column]) -> Copies:
        cells = list(zip(columns, (text for _, text in reading.cells), strict=False))
        given = [(column.copy, text) for column, text in cells if column.copy]
        copies = self._of_cells(reading, given)
        if any(column.is_copy_turned_off for column in columns):
            copies.fields |= {*_PLACE, *filter(None, map(self.headings.field_of, columns))}
        copies.headings = {column.heading for column in columns if column.copy}
        copies.other_cells = [
            (each.heading, text) for each, text in cells if (each.target or each.tag) and not each.copy
        ]
        return copies

    def of_elements(self, reading: Reading, columns: dict[str, Column]) -> Copies:
        given, seen = [], Counter[str]()
        for name, text in reading.cells:
            if name in columns and (found := self._element(columns[name])):
                given.append((found._replace(repeat=seen[name]), text))
                seen[name] += 1
                self.sources[found.fields[0]][name] = None
        copies = self._of_cells(reading, given)
        copies.other_cells = [cell for cell in reading.cells if cell[0] not in seen]
        return copies

    def of_marc(self, reading: Reading, fields: list[Field]) -> Copies:
        used: list[str] = []
        found = self._of_fields(reading, fields, used)
        left_out = self._converter.subfields_left_out
        for name in (name for name in used if name in left_out):
            left_out[name] -= 1
            if not left_out[name]:
                del left_out[name]
        return self._finished(reading, found, {*_PLACE, COPY_COUNT} if found else set())

    def _element(self, column: Column) -> CopyColumn | None:
        if column.heading not in self._elements:
            field = self.headings.field_of(column)
            is_named = any(map(column.answers_to, self._crosswalk.copy_columns))
            is_used = is_named or (field in _PLACE and (column.target or not column.is_named))
            self._elements[column.heading] = CopyColumn((field,), is_named=is_named) if field and is_used else None
        return self._elements[column.heading]

    def _of_cells(self, reading: Reading, cells: list[_Cell]) -> Copies:
        fields = {field for column, _ in cells for field in column.fields}
        tagged = [(*column.tag, text) for column, text in cells if column.tag and text]
        plain = [cell for cell in cells if not cell[0].tag]
        # "Call number 2" is a second copy, and "Location 2" is then its shelf.
        repeats = max((column.repeat for column, _ in plain if CALL_NUMBER in column.fields), default=0)
        repeated = {column.fields for column, _ in plain if column.repeat and repeats}
        found = []
        for number in range(repeats + 1):
            own = [cell for cell in plain if cell[0].repeat == number or cell[0].fields not in repeated]
            if number == 0 or any(text for column, text in own if column.repeat):
                found.append(self._copy(reading, own))
        if tagged and (items := self._of_fields(reading, _fields_of(tagged), [])):
            found = [found[0] | item for item in items] + found[1:]
        if any(column.tag for column, _ in cells):
            fields.add(COPY_COUNT)
        return self._finished(reading, found, fields | {*_PLACE} if fields - {NOT_HELD} else set())

    def _copy(self, reading: Reading, cells: list[_Cell]) -> Copy:
        texts: dict[str, list[_Cell]] = defaultdict(list)
        for column, cell in cells:
            if cell and (text := self._text(reading, column.fields[0], cell, column.is_named)):
                texts[column.fields[0]].append((column, text))
        copy: Copy = {}
        for field, parts in texts.items():
            parts = [part for part in parts if not part[0].is_fallback] or parts[:1]
            if field == LOCATION:
                copy[field] = _joined(", ", (_labelled(column, text, len(parts) > 1) for column, text in parts))
            elif field == NOT_HELD:
                copy[field] = any(
                    self._is_gone(text) if column.is_fallback else _says_yes(text) for column, text in parts
                )
            elif field != COPY_COUNT:
                is_in_parts = field == CALL_NUMBER and any(column.order or column.is_named for column, _ in parts)
                parts.sort(key=lambda part: part[0].order)
                copy[field] = _joined(" " if is_in_parts else "; ", (text for _, text in parts))
            elif count := _COUNT.fullmatch(parts[0][1]):
                copy[field] = int(count[1])
            else:
                message = f"{quoted(parts[0][1])} is no number of copies, so the holding has none. Write a number."
                reading.remarks.append(Problem(WARNING, "doubtful value", message))
        return copy

    def _is_gone(self, status: str) -> bool:
        """The whole status: "missing cover" is a condition."""
        return all(word in self._gone for word in status.casefold().replace("/", " ").split())

    def _of_fields(self, reading: Reading, fields: list[Field], used: list[str]) -> list[Copy]:
        found: list[Copy] = []
        for tag, rules in self._rules.items():
            # An export may describe one copy under two tags.
            earlier = {each.get(CALL_NUMBER) for each in found} | ({None} if found else set())
            for field in (each for each in fields if each.tag == tag):
                copy: Copy = {}
                for name, rule in rules:
                    if texts := self._subfields(reading, name, rule, field, used):
                        mark = " " if name == CALL_NUMBER else ", "
                        copy.setdefault(name, any(map(_says_yes, texts)) if name == NOT_HELD else mark.join(texts))
                if COPY_COUNT in copy and (count := _COUNT.fullmatch(copy.pop(COPY_COUNT))):
                    copy[COPY_COUNT] = int(count[1])
                if copy.get(CALL_NUMBER) not in earlier:
                    found.append(copy)
        if found and all(CALL_NUMBER in each for each in found):
            return found
        local = self._local_call_numbers(reading, fields, used)
        return [local[0] | each for each in found] if found and local else found or local

    def _local_call_numbers(self, reading: Reading, fields: list[Field], used: list[str]) -> list[Copy]:
        for rule in self._fallbacks:
            fit = (
                each
                for each in fields
                if each.tag == rule.tag
                and _CLASS_NUMBER.fullmatch("".join(text for code, text in each.subfields if code in rule.codes))
            )
            texts = (" ".join(self._subfields(reading, CALL_NUMBER, rule, each, used)) for each in fit)
            if found := [{CALL_NUMBER: text} for text in dict.fromkeys(texts) if text]:
                return found
        return []

    def _subfields(self, reading: Reading, name: str, rule: Rule, field: Field, used: list[str]) -> list[str]:
        """In the rule's order, since a call number's prefix may stand last in its field."""
        texts = []
        for code, given in (each for code in rule.codes for each in field.subfields if each[0] == code):
            used.append(source := f"{field.tag}${code}")
            self.sources[name][source] = None
            texts.append(self._text(reading, name, given, rule.is_named))
        return list(filter(None, texts))

    def _text(self, reading: Reading, field: str, cell: str, is_named: bool) -> str:
        """What the user's map names is taken as it is."""
        text = marked(self._mender.mend(unwrapped(tidy(cell)), reading.line))
        text = text if (listed := listed_in(text)) is None else "; ".join(listed)
        if is_placeholder(text) or ERROR.fullmatch(text):
            return ""
        if not is_named and field != NOT_HELD:
            kind = "identifiers" if field == CALL_NUMBER else "shelf" if field == LOCATION else "plain"
            if (rest := privacy.without_dealings(text)) != text:
                text = self._converter.leave_out(DONORS, reading, rest)
            if (rest := privacy.without_contacts(text, kind)) != text:
                text = self._converter.leave_out(CONTACTS, reading, rest)
        text = one_line(text)
        return text if field == CALL_NUMBER else _WHOLE_AS_DECIMAL.sub(r"\1", text)

    def _finished(self, reading: Reading, found: list[Copy], fields: set[str]) -> Copies:
        """Copies that are alike in all that is published are one holding, with their number."""
        held = [copy for copy in found if not copy.pop(NOT_HELD, False)]
        alike: dict[tuple[tuple[str, Any], ...], list[int | None]] = defaultdict(list)
        for copy in held:
            count = copy.pop(COPY_COUNT, None)
            alike[tuple(sorted(copy.items()))].append(count)
        items = []
        for pairs, counts in alike.items():
            total = sum(1 if each is None else each for each in counts)
            items.append(dict(pairs) | ({} if counts == [None] else {COPY_COUNT: total}))
        if self._crosswalk.has_own_copy_rules:
            fields |= {*_PLACE}
        fields = fields.union(*items) - {NOT_HELD}
        return Copies(items, fields, not_held=len(found) - len(held))


def _fields_of(cells: list[tuple[str, str, str]]) -> list[Field]:
    """The nth value in each subfield's column belongs to the nth copy, so an empty one keeps its place."""
    by_number: dict[tuple[str, int], Field] = {}
    for tag, code, cell in (each for each in cells if each[1]):
        for number, text in enumerate(_BETWEEN_FIELDS.split(cell)):
            if text.strip():
                by_number.setdefault((tag, number), Field(tag, "  ", [])).subfields.append((code, text))
    whole = marc_columns.fields_of([each for each in cells if not each[1]])
    return [*(by_number[key] for key in sorted(by_number)), *whole]


def _labelled(column: CopyColumn, text: str, has_others: bool) -> str:
    """A bare `3` says nothing once it is out of the column `Box`."""
    return (
        f"{column.label} {text}"
        if column.label and (text.isdigit() or (has_others and not _WORD.search(text)))
        else text
    )


def _joined(mark: str, texts: Iterable[str]) -> str:
    return mark.join(dict.fromkeys(texts))


def _says_yes(text: str) -> bool:
    """Koha writes 0 for no, and the number or the name of a reason for yes."""
    return BOOLEANS.get(text.casefold(), True) and not text.casefold().startswith("not ")
