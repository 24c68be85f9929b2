"""Decides which columns of a table describe the library's copy: its call number, its shelf and so on."""

import re
from collections import Counter
from statistics import median

from openindex_ld.crosswalks import marc_columns, privacy
from openindex_ld.crosswalks.column_values import Sample, is_a_town
from openindex_ld.crosswalks.crosswalk import CALL_NUMBER, COPY_COUNT, LOCATION, NOT_HELD, Crosswalk
from openindex_ld.crosswalks.heading_words import words_apart
from openindex_ld.crosswalks.headings import Column, CopyColumn
from openindex_ld.readers.tables import BOOLEANS

_SECTIONS = ("doubtful_headers", "fallback_headers", "headers")
_ASIDE = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_OR = re.compile(r"[/,&+]| or | and ")
_NUMBERED_SUBFIELD = re.compile(r"([0-9]{3}) ?[$|‡ǂ_] ?([0-9])\b")
_SHELF_CODE = re.compile(r"(?=.*\d)(?!.*[a-z],? \d{5}).{1,20}|[A-Z]")
"""Such as `B4`, but not a town with its postcode."""
_MOST_USUAL_COPIES = 10
"""A column whose numbers are mostly higher tells how many were printed."""


class CopyHeadings:
    """Matches columns to the fields of a holding. It never changes what a column gives to the record."""

    def __init__(self, crosswalk: Crosswalk) -> None:
        self._crosswalk = crosswalk
        lists = crosswalk.copy_texts
        self._words = {name: {*words_apart(" ".join(texts))} for name, texts in lists["words"].items()}
        self._known = {
            "".join(words_apart(text)): (field, section)
            for section in _SECTIONS
            for field, texts in lists[section].items()
            for text in texts
        }

    def field_of(self, column: Column) -> str | None:
        """By the map or the heading alone, and only where that leaves no doubt."""
        found = self._named(column) or self._by_heading(column)
        return found.fields[0] if found and not found.is_doubtful else None

    def assign(self, columns: list[Column], sample: Sample) -> None:
        """Sets `copy` on each column that describes the copy."""
        seen: Counter[str] = Counter()
        for column in columns:
            found = self._named(column) or self._by_tag(column, columns, sample) or self._by_heading(column)
            if found is None:
                continue
            if column.is_named and not column.target and not found.is_named:
                column.is_copy_turned_off = True
            elif found.is_named or self._fits(found, column, columns, sample):
                key = "".join(words_apart(column.heading))
                column.copy = found._replace(repeat=seen[key])
                seen[key] += bool(key)

    def _named(self, column: Column) -> CopyColumn | None:
        field = next((field for name, field in self._crosswalk.copy_columns.items() if column.answers_to(name)), None)
        return CopyColumn((field,), label=self._label(column), is_named=True) if field else None

    def _by_tag(self, column: Column, columns: list[Column], sample: Sample) -> CopyColumn | None:
        numbered = _NUMBERED_SUBFIELD.search(column.heading)
        tag = (numbered[1], numbered[2]) if numbered else marc_columns.tag_of(column.heading[:80])
        if tag is None or (tag[0] not in column.heading and not any(each.tag for each in columns)):
            return None
        codes = {tag[1]}
        if not tag[1]:  # Subfields that are run together give only an $a, since a barcode may be among them.
            fields = marc_columns.fields_of([(*tag, text) for text in sample.values(column)])
            codes = {code for each in fields for code, _ in each.subfields}
        given = (
            field
            for section in self._crosswalk.copy_rules.values()
            for field, rules in section.items()
            if any(rule.tag == tag[0] and not codes.isdisjoint(rule.codes) for rule in rules)
        )
        names = tuple(dict.fromkeys(given))
        return CopyColumn(names, tag=tag) if names else None

    def _by_heading(self, column: Column) -> CopyColumn | None:
        heading = column.heading[:100]
        found = self._meaning(heading) or self._meaning(re.split(r"[.:](?=\w{4})", heading)[-1])
        if not found and not column.is_personal:
            # "Call number (Dewey)" is one, but "Location (city)" is no shelf.
            parts = [self._meaning(part) for part in _OR.split(_ASIDE.sub("", heading))]
            known = [each for each in parts if each and each[0] in (CALL_NUMBER, LOCATION)]
            sure = [each for each in known if each[1] != "doubtful_headers"]
            found = min(sure) if sure and len(known) == len(parts) else None
        words = words_apart(heading)
        # "Copies" counts them, but "Copy" numbers them.
        if not found or (found[0] == COPY_COUNT and re.search(r"copy\W*$", heading, re.IGNORECASE)):
            return None
        field, section = found
        return CopyColumn(
            (field,),
            label=self._label(column),
            order=("suffix" in words) - ("prefix" in words),
            is_fallback=section == "fallback_headers",
            is_doubtful=section == "doubtful_headers",
        )

    def _meaning(self, heading: str) -> tuple[str, str] | None:
        words = words_apart(heading)
        telling = [word for word in words if word not in self._words["qualifiers"]]
        unnumbered = telling[:-1] if telling[-1:] and telling[-1] in self._words["numbers"] else []
        is_container = bool(unnumbered) and unnumbered[-1] in self._words["containers"]
        spellings = (words, telling, unnumbered if is_container else [])
        return next(filter(None, (self._known.get("".join(each)) for each in spellings if each)), None)

    def _label(self, column: Column) -> str:
        containers = [word for word in words_apart(column.heading) if word in self._words["containers"]]
        return containers[0].capitalize() if len(containers) == 1 else ""

    def _fits(self, found: CopyColumn, column: Column, columns: list[Column], sample: Sample) -> bool:
        values, field = sample.values(column), found.fields[0]
        if found.tag or field == NOT_HELD:
            return True
        answers = [text for text in values if len(text) > 1 and text.casefold() in BOOLEANS]
        if 2 * len(answers) > len(values):
            return False
        if field == CALL_NUMBER:
            return True
        if column.hides_if or 2 * sum("://" in text or privacy.has_contact(text) for text in values) > len(values):
            return False
        if field == COPY_COUNT:
            counts = [int(digits[0]) for text in values if (digits := re.match(r"[0-9]{1,9}", text))]
            return not values or (2 * len(counts) > len(values) and median(counts) <= _MOST_USUAL_COPIES)
        if field != LOCATION:
            return column.target is None
        return not found.is_doubtful or (column.target is None and self._holds_shelves(values, columns))

    def _holds_shelves(self, values: list[str], columns: list[Column]) -> bool:
        """A bare name may be a town's or a room's, so it counts only if the other columns settle that."""
        shelf_words = self._words["shelves"] | self._words["containers"]
        others = [
            text for text in values if not _SHELF_CODE.fullmatch(text) and shelf_words.isdisjoint(words_apart(text))
        ]
        if 3 * sum(map(is_a_town, others)) > len(values):
            return False
        return 3 * len(others) <= 2 * len(values) or any(
            self.field_of(each) == CALL_NUMBER or (each.target and self._crosswalk.checks.get(each.target) == "places")
            for each in columns
        )
