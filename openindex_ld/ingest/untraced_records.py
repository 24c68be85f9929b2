"""Finds the stored record that a row once gave, where the ledger does not say.

The first release kept no trace of rows, and made an id from what its crosswalk read. Today's crosswalk reads more, so
the same row would get another id. But the old record still shows its row: it has the same title, all its words are in
the row, and it has the row's issue and date. A row whose damaged bytes have been corrected is found in the same way.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import PurePath
from typing import Any

from openindex_ld.crosswalks.conversion import Reading
from openindex_ld.crosswalks.crosswalk import Crosswalk
from openindex_ld.crosswalks.values import is_placeholder
from openindex_ld.profiles.identity import id_from_content
from openindex_ld.rdf.date_spellings import as_iso
from openindex_ld.store.revisions import Revision
from openindex_ld.text import name_key

# A single letter outside ASCII is left out: that is what a wrong code page or a damaged byte changes.
_WORD = re.compile(r"[a-z]+|[0-9]+|[^\0-\x7f\W]{2,}")
_ADDED_WORDS = {"vol", "no", "isbn", "issn", "lccn"}
# Headings that the first release read. A record that lacks what stands under one is not that row's.
_TITLE_HEADINGS = {"title", "zinetitle", "subtitle", "245a", "245b", "245p"}
_ISSUE_HEADINGS = {
    *("issue", "issues", "issuenumber", "issueno", "issuedesignation", "heft", "numero"),
    *("volume", "vol", "volumenumber", "245n"),
}
_DATE_HEADINGS = {"date", "year", "yearcreated", "yearpublished", "datepublished", "publicationdate", "publicationyear"}
_NAME_HEADINGS = {"author", "authors", "creator", "creators", "zinecreators"}
_FEWEST_SHARED_ROWS = 3


@dataclass(eq=False)
class Untraced:
    name: str
    file: str
    line: int
    value: dict[str, Any]
    """As it was read: without its id, and without defaults."""
    is_withdrawn: bool
    longest_word: str
    """A quick test for a row, since thousands may be called "Untitled"."""


class UntracedRecords:
    """The stored records of one profile whose rows are unknown, and whose ids were made from their content."""

    def __init__(self, stored: Iterable[tuple[Revision, bool]], crosswalk: Crosswalk, defaults: set[str]) -> None:
        """`stored` has each record's first revision, and whether it is withdrawn."""
        manifest = crosswalk.profile.manifest
        self._prefix, self._id = manifest.id_from_content or "", manifest.id[0]
        self._title = crosswalk.title.key if crosswalk.title else ""
        self._issue = manifest.search.get("issue", "")
        self._dates = manifest.core.get("dates", ())
        self._languages = manifest.core.get("languages", ())
        self._records = [each for pair in stored if (each := self._as_read(*pair, defaults))]
        self._titles = {title_key(each.value.get(self._title)) for each in self._records}
        self._lines = {each.line for each in self._records}

    def may_have(self, reading: Reading) -> bool:
        return reading.line in self._lines or not self._titles.isdisjoint(self._titles_of(reading))

    def match(self, readings: list[Reading], taken: set[str], file: str, rows_in_file: int) -> dict[int, str]:
        """The name of each reading's record, by its position. Several have one only if that is withdrawn."""
        rows = [_Evidence(at, reading, self._id) for at, reading in enumerate(readings)]
        by_title, by_line = defaultdict(list), defaultdict(list)
        for row in rows:
            by_line[row.line].append(row)
            for title in self._titles_of(readings[row.position]):
                by_title[title].append(row)
        # The fullest records fit the fewest rows, so they choose first.
        records = sorted(self._records, key=lambda each: -sum(map(len, _texts(each.value))))
        found: dict[_Evidence, Untraced] = {}
        merged: dict[_Evidence, Untraced] = {}
        for record in (each for each in records if each.name not in taken or each.is_withdrawn):
            near = chain(by_line[record.line], by_title[title_key(record.value.get(self._title))])
            likely = (row for row in near if row not in found and record.longest_word in row.text)
            fitting = [row for row in likely if self._is_within(record, row) and self._lacks_nothing(record, row)]
            if best := max(fitting, key=lambda row: row.likeness(record), default=None):
                found[best] = record
            merged |= dict.fromkeys(fitting if record.is_withdrawn else (), record)
        found |= self._under_a_false_header(found, by_line, taken)
        files = self._versions_of(found, taken, file, rows_in_file)
        return {
            row.position: record.name
            for row, record in (merged | found).items()
            if record.file in files or row.record == record.value
        }

    def _under_a_false_header(
        self, found: dict["_Evidence", Untraced], by_line: dict[int, list["_Evidence"]], taken: set[str]
    ) -> dict["_Evidence", Untraced]:
        """The first release could take a row for a header, and then read little of those below it.

        Such records are matched only at their lines, and only if all else from their file is matched.
        """
        matched, by_file = {*found.values()}, defaultdict(list)
        for record in (each for each in self._records if each.name not in taken):
            by_file[record.file].append(record)
        in_place = {record for row, record in found.items() if row.line == record.line}
        more: dict[_Evidence, Untraced] = {}
        for records in by_file.values():
            rest = [each for each in records if each not in matched]
            pairs = {
                row: record
                for record in rest
                for row in by_line[record.line]
                if row not in found and len(record.value) < len(row.record) - 1 and self._is_within(record, row)
            }
            if len(pairs) == len(rest) and min(records, key=lambda each: each.line) in in_place:
                more |= pairs
        return more

    def _versions_of(self, found: dict["_Evidence", Untraced], taken: set[str], file: str, rows: int) -> set[str]:
        """The earlier files that this one is a version of: by its name, or by the records that the two share."""
        names = taken | {record.name for record in found.values()}
        sizes = Counter(each.file for each in self._records)
        shared = Counter(each.file for each in self._records if each.name in names)
        return {
            earlier
            for earlier, count in shared.items()
            if PurePath(earlier).name == file
            or 2 * count > sizes[earlier]
            or (count >= _FEWEST_SHARED_ROWS and 2 * count >= rows)
        }

    def _titles_of(self, reading: Reading) -> set[str]:
        """The first release may have read only one part of it."""
        title = str(reading.record.get(self._title, ""))
        return {title_key(part) for part in (title, *title.rpartition(": ")[::2]) if part} or {""}

    def _as_read(self, revision: Revision, is_withdrawn: bool, defaults: set[str]) -> Untraced | None:
        """Defaults were added at the end, after the id was made. So the id tells which fields they are."""
        value = revision.value
        name = value.pop(self._id)
        if not re.fullmatch(f"{re.escape(self._prefix)}[0-9a-f]{{20}}(-[-0-9a-f]+)?", name):
            return None
        starts = (dict(list(value.items())[:count]) for count in range(len(value), 0, -1))
        read = next((each for each in starts if name.startswith(id_from_content(self._prefix, each))), None)
        # Otherwise it was revised under its id, and came here by an export.
        read = read or {key: each for key, each in value.items() if key not in defaults}
        words = _words([each for key, each in read.items() if key not in (*self._dates, *self._languages)])
        longest = max(words - _ADDED_WORDS, key=len, default="")
        return Untraced(name, revision.file, revision.line or 0, read, is_withdrawn, longest)

    def _is_within(self, record: Untraced, row: "_Evidence") -> bool:
        """Whether all that the record says comes from the row."""
        for key, was in record.value.items():
            now = row.record.get(key)
            if was == now:
                continue
            if key == self._title:
                is_its_own = title_key(was) == title_key(now) or title_key(was) in row.whole_cells
            elif key == self._issue:
                is_its_own = is_same_issue(was, now) or (not now and title_key(was) in row.whole_cells)
            elif key in self._languages:
                is_its_own = not now or not {*_texts(was)}.isdisjoint(_texts(now))
            else:
                is_its_own = row.has_date(was, now) if key in self._dates else row.has(was)
            if not is_its_own:
                return False
        return True

    def _lacks_nothing(self, record: Untraced, row: "_Evidence") -> bool:
        """Whether the record has what the first release would have read of the row."""
        old = record.value
        title, dates = title_key(old.get(self._title)), _words([old.get(key) for key in self._dates])
        read = _words([row.record.get(key) for key in self._dates])  # A map may leave the column out.
        return old == row.record or (
            all(word in title for word in row.words_under(_TITLE_HEADINGS, self._title))
            and row.words_under(_ISSUE_HEADINGS, self._issue) <= _words(old.get(self._issue))
            and all(any(words <= dates for words in each) for each in row.dates if any(words <= read for words in each))
            and all(word in " ".join(_texts(old)).casefold() for word in row.words_under(_NAME_HEADINGS))
        )


class _Evidence:
    """What a row says, in the forms that are compared with stored records."""

    def __init__(self, position: int, reading: Reading, id_key: str) -> None:
        self.position = position
        self.line = reading.line
        self.record = {key: value for key, value in reading.record.items() if key != id_key}
        self._cells = [(heading, text) for heading, text in reading.cells if text]

    @cached_property
    def text(self) -> str:
        return " ".join([*(text for _, text in self._cells), *_texts(self.record)]).casefold()

    @cached_property
    def whole_cells(self) -> set[str]:
        return {title_key(text) for _, text in self._cells}

    @cached_property
    def dates(self) -> list[tuple[set[str], set[str]]]:
        """The words of each date, as it is written and as ISO 8601."""
        texts = (text for text in self._under(_DATE_HEADINGS) if re.search("[12][0-9]{3}", text))
        return [(_words(text), _words(as_iso(text, None)[0])) for text in texts]

    @cached_property
    def _numbers(self) -> set[str]:
        return {word for word in _words(self.text) if word.isdigit()}

    def likeness(self, record: Untraced) -> tuple[bool, int, bool, int]:
        equal_fields = sum(self.record.get(key) == value for key, value in record.value.items())
        return self.record == record.value, equal_fields, self.line == record.line, -len(self.text)

    def words_under(self, headings: set[str], key: str | None = None) -> set[str]:
        """The words under these headings that are still read, into that field or into any."""
        return _words(self._under(headings)) & _words(self.record if key is None else self.record.get(key))

    def has(self, value: Any) -> bool:
        """A word may stand within another, since subfields are sometimes run together."""
        return all(word in (self._numbers if word.isdigit() else self.text) for word in _words(value) - _ADDED_WORDS)

    def has_date(self, was: Any, now: Any) -> bool:
        """A date that is no longer read must still be in the row."""
        gone = [text for text in _texts(was) if not _words(text) <= _words(now) and re.search("[0-9]{4}", text)]
        years = {re.findall("[0-9]{4}", text)[0] for text in gone}
        if years.isdisjoint(_words(now)):
            return years <= self._numbers
        return all(map(self.has, gone))  # Or it is another month, or another season.

    def _under(self, headings: set[str]) -> list[str]:
        return [text for heading, text in self._cells if name_key(heading) in headings]


def title_key(title: Any) -> str:
    """A title without what differs between readings of one title."""
    first, *rest = " ".join(_texts(title)).split(": ")
    text = " ".join([first, *(part for part in rest if not is_placeholder(part))]).casefold()
    return "".join(_WORD.findall(text)) or text


def is_same_issue(was: Any, now: Any) -> bool:
    """Whether two readings name the same issue.

    Today's reading may have a part more, such as the number within a volume, and lack a placeholder.
    """
    parts = [part for text in _texts(was) for part in text.split(", ") if not is_placeholder(part)]
    return _words(parts) - _ADDED_WORDS - {"0"} <= _words(now)


def _texts(value: Any) -> Iterator[str]:
    if type(value) in (dict, list):
        for each in value.values() if type(value) is dict else value:
            yield from _texts(each)
    elif value is not None:
        yield str(value)


def _words(value: Any) -> set[str]:
    return {word.lstrip("0") or "0" for word in _WORD.findall(" ".join(_texts(value)).casefold())}
