"""Builds a profile's record from texts that have been assigned to its fields.

This is the last step for rows, MARC and Dublin Core alike.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any

from openindex_ld.crosswalks import contributors, marc, names, privacy
from openindex_ld.crosswalks.crosswalk import Crosswalk
from openindex_ld.crosswalks.mending import MARK, Mender, marked
from openindex_ld.crosswalks.targets import Target
from openindex_ld.crosswalks.values import checked, is_placeholder, read_value
from openindex_ld.findings import VIOLATION, WARNING, Problem, quoted
from openindex_ld.profiles.record import as_list
from openindex_ld.readers.decoding import NOT_DECODED
from openindex_ld.readers.json_stream import Unreadable
from openindex_ld.readers.marc_records import Field, MarcRecord
from openindex_ld.text import tidy

DONORS, CONTACTS, PLACEHOLDERS = "donor note", "contact details", "placeholder"
"""Why a value was left out."""


@dataclass(slots=True)
class Copies:
    """What a row or a catalogue record says of the library's copies."""

    items: list[dict[str, Any]]
    """The fields of each holding."""
    fields: set[str]
    """The fields that the source has a place for. A stored holding keeps its others."""
    not_held: int = 0
    """How many more are lost or withdrawn."""
    headings: set[str] = field(default_factory=set)
    """Those of the columns that describe them."""
    other_cells: list[tuple[str, str]] | None = None
    """The cells that gave the record, without those columns."""


@dataclass(slots=True)
class Reading:
    """A row or a catalogue record as a profile's JSON. It has an id only if the source gave one."""

    line: int
    cells: list[tuple[str, str]]
    """All that the source has, each text with its heading or its tag."""
    texts: dict[Target, list[str]] = field(default_factory=lambda: defaultdict(list))
    access_points: dict[tuple[Target, str], list[marc.Text]] = field(default_factory=dict)
    """The MARC fields that say more of a name or a subject than its text."""
    roles: dict[str, list[str]] = field(default_factory=dict)
    """For each name, the roles that the headings of its columns say."""
    labels: dict[str, str] = field(default_factory=dict)
    """The heading of the column that gave each key."""
    unused: list[tuple[str, str]] = field(default_factory=list)
    """The cells that gave nothing, but might tell one publication from another."""
    record: dict[str, Any] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    remarks: list[Problem] = field(default_factory=list)
    id_as_written: str | None = None
    """If a program had wrapped it. The first release took that for the id."""
    skip: str | None = None
    """Why it is not to be published: it is `deleted`, for example."""
    copies: Copies | None = None
    """Only in a load that makes holdings."""


class Converter:
    """Converts the rows or records of one file, and counts what it mends and what it leaves out."""

    def __init__(self, crosswalk: Crosswalk) -> None:
        self.crosswalk = crosswalk
        self.mender = Mender()
        self.given: set[Target] = set()
        self.tags: set[str] = set()
        self.tags_used: dict[Target, set[str]] = defaultdict(set)
        self.subfields_left_out: Counter[str] = Counter()
        self.left_out: dict[str, list[int]] = defaultdict(list)
        """By reason, the line of each value."""
        self.date_order = crosswalk.date_order
        self._targets = list(dict.fromkeys(crosswalk.targets.values()))

    def of_marc(self, record: MarcRecord) -> Reading | Unreadable:
        self.tags.update(each.tag for each in record.fields)
        cells = [(f"{tag}${code}", text) for tag, _, subfields in record.fields for code, text in subfields]
        reading = Reading(record.line, cells, remarks=[Problem(WARNING, "doubtful text", d) for d in record.doubts])
        fields = [
            Field(
                tag,
                marks,
                [(code, self.mender.mend(tidy(text), record.line) if code else text) for code, text in parts],
            )
            for tag, marks, parts in record.fields
        ]
        with_leader = [Field(marc.LEADER, "  ", [("", record.leader)]), *fields]
        reading.skip = marc.reason_to_skip(with_leader, self.crosswalk)
        self.add_marc(reading, with_leader)
        return self.finished(reading, "MARC record")

    def add(
        self, reading: Reading, target: Target, texts: list[str], is_named: bool = False, heading: str = ""
    ) -> None:
        """Adds texts to one field. What the user's map names is taken as it is."""
        texts = texts if is_named else [self._public(text, target, reading) for text in texts]
        reading.texts[target] += texts
        if target.part and (role := self.crosswalk.role_of(heading)):
            for text in texts:
                reading.roles.setdefault(text, []).append(role)

    def add_marc(self, reading: Reading, fields: list[Field], only_missing: bool = False) -> None:
        found = marc.MarcTexts(fields, self.crosswalk)
        for target, texts in found.found.items():
            for text in texts if not (only_missing and any(reading.texts[target])) else ():
                self.add(reading, target, [text.text], text.rule.is_named)
                self.tags_used[target].update(each.tag for each in (text.field, text.twin) if each)
                if text.variants or text.authorities or target.part:
                    reading.access_points.setdefault((target, text.text), []).append(text)
        if not reading.skip:
            self.subfields_left_out.update(found.left_out())

    def finished(self, reading: Reading, what: str) -> Reading | Unreadable:
        crosswalk, record = self.crosswalk, reading.record
        people: set[frozenset[str]] = set()
        rules = crosswalk.profile.manifest.core.get("access_points")
        points: dict[str, list[marc.Text]] = defaultdict(list)
        for target in (target for target in self._targets if reading.texts.get(target)):
            entries: dict[str, list[marc.Text]] = defaultdict(list)
            values, is_names = self._values(reading, target, entries), crosswalk.kind(target) == "names"
            if is_names and crosswalk.checks.get(target):
                named = [
                    (name, frozenset(names.words_of(name))) for name in names.each_once(list(filter(None, values)))
                ]
                values = [name for name, words in named if words not in people]
                people.update(words for _, words in named)
            if any(value is not None for value in values):
                target.put(record, values)
                self.given.add(target)
            for heading in entries if target.part is None else ():
                points[heading] += entries[heading]
            for part in as_list(record.get(target.key, [])) if is_names and target.part else ():
                if type(name := part.get(target.field.key)) is str:
                    contributors.complete(part, target, entries[name], reading.roles.get(name, []), crosswalk)
        if points and rules:
            record[rules["field"]] = [_access_point(*each) for each in points.items()]
        if reading.skip or not crosswalk.title or not crosswalk.profile.manifest.id_from_content:
            return reading
        title = str(record.get(crosswalk.title.key, ""))
        if not title:
            content = quoted([marked(text) for each in reading.texts.values() for text in each if text][:4], 100)
            message = f"This {what} has no title, so it is no record. It has {content}. Give it one, or remove it."
            return Unreadable(reading.line, "no title", message)
        if MARK in title and reading.problems and not any(map(str.isalnum, title)):
            message = f"The title of this {what} is not UTF-8. Save the file as UTF-8, or name its --encoding."
            return Unreadable(reading.line, "not UTF-8", message)
        return reading

    def _public(self, text: str, target: Target, reading: Reading) -> str:
        private = self.crosswalk.privacy
        is_a_note = target in private["acquisitions"]
        if (is_a_note or target in private["donors"]) and (rest := privacy.without_donors(text, is_a_note)) != text:
            text = self.leave_out(DONORS, reading, rest)
        if (
            target in private["contacts"]
            and (rest := privacy.without_contacts(text, self.crosswalk.kind(target))) != text
        ):
            text = self.leave_out(CONTACTS, reading, rest)
        if target in self.crosswalk.checks and not target.field.required and is_placeholder(text):
            text = self.leave_out(PLACEHOLDERS, reading, "")
        return text

    def leave_out(self, reason: str, reading: Reading, rest: str) -> str:
        if not reading.skip:
            self.left_out[reason].append(reading.line)
        return rest

    def _values(self, reading: Reading, target: Target, points: dict[str, list[marc.Text]]) -> list[Any]:
        kind, texts, values = self.crosswalk.kind(target), reading.texts[target], []
        label, path = reading.labels.get(target.key, target.name), (target.key,)
        for given in (
            ["\n\n".join(dict.fromkeys(filter(None, texts)))] if kind == "prose" and not target.is_list else texts
        ):
            text = marked(given)
            if damage := NOT_DECODED.search(given):
                reading.problems.append(_damage(given[: damage.start()], label, target, target is self.crosswalk.id))
            value, doubt = read_value(text, target.field, kind, self.date_order) if text else (None, None)
            if type(value) is str and not doubt:
                value, doubt = checked(value, self.crosswalk.checks.get(target))
            values.append(value)
            if doubt:
                reading.remarks.append(Problem(WARNING, "doubtful value", f"{quoted(text)} in {label} {doubt}", path))
            if type(value) is str and (target, given) in reading.access_points:
                first = next(each for each in values if type(each) is str and each.casefold() == value.casefold())
                points[first] += reading.access_points[target, given]
        values = values if target.part and target.is_list else _distinct(values, kind)
        if not target.is_list and values[1:]:
            message = (
                f"{target.name} takes one value, so {quoted(values.pop())} is left out. Choose its column with --map."
            )
            reading.remarks.append(Problem(WARNING, "value left out", message, path))
            del values[1:]
        return values


def _damage(before: str, label: str, target: Target, is_id: bool) -> Problem:
    place = f"after {quoted(before[-20:].strip())}" if before.strip() else "at the start"
    message = (
        f"A byte {place} in {label} is not UTF-8. Correct it there, or name the file's --encoding. "
        f"With --keep-invalid the record is loaded, and {MARK} marks the place."
    )
    return Problem(VIOLATION, "not UTF-8", message, (target.key,), fatal=is_id)


def _access_point(heading: str, texts: list[marc.Text]) -> dict[str, Any]:
    variants = dict.fromkeys(marked(each) for text in texts for each in text.variants if each != heading)
    authorities = dict.fromkeys(each for text in texts for each in text.authorities)
    lists = {"variants": list(variants), "authorities": list(authorities)}
    return {"heading": heading} | {key: values for key, values in lists.items() if values}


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
