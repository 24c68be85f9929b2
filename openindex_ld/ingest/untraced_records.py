"""Finding the stored record that a row once gave, where the ledger does not say.

The first release kept no trace of rows, and made an id from what its crosswalk read. Today's crosswalk reads more, so
the same row would get another id. But the old record still shows its row: it has the same title, all its words are in
the row, and it has the row's issue. A row whose damaged bytes have been corrected is found in the same way.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath
from typing import Any

from openindex_ld.crosswalks.conversion import Reading
from openindex_ld.crosswalks.crosswalk import Crosswalk
from openindex_ld.profiles.identity import fingerprint, id_from_content
from openindex_ld.readers.tables import column_key
from openindex_ld.store.entries import Revision

# A single letter outside ASCII is left out: that is what a wrong code page or a damaged byte changes.
_WORD = re.compile(r"[a-z]+|[0-9]+|[^\0-\x7f\W]{2,}")
_SUFFIXED = re.compile(r"(.+)-([0-9a-f]{8})", re.DOTALL)
_ADDED_WORDS = {"vol", "no", "isbn", "issn", "lccn"}
# Headings that every release has read. A record that lacks what stands under one is not that row's.
_ISSUE_HEADINGS = {
    *("issue", "issues", "issuenumber", "issueno", "issuedesignation", "heft", "numero"),
    *("volume", "vol", "volumenumber", "245n"),
}
_TITLE_HEADINGS = {"title", "zinetitle", "subtitle", "245a", "245b", "245p"}
_FEWEST_TO_TELL = 3


@dataclass(eq=False)
class Untraced:
    name: str
    file: str
    line: int | None
    value: dict[str, Any]
    """As it was read: without its id, and without defaults."""
    given_id: str | None
    """The id that its row shared with an earlier one."""
    longest_word: str = ""
    """A quick test for a row: thousands may be called "Untitled"."""

    @cached_property
    def size(self) -> int:
        return sum(len(text) for text in _texts(self.value))


class UntracedRecords:
    """Those of one profile whose ids were made from their content."""

    def __init__(self, revisions: Iterable[Revision], crosswalk: Crosswalk, defaults: set[str]) -> None:
        manifest = crosswalk.profile.manifest
        self._prefix, self._id = manifest.id_from_content or "", manifest.id[0]
        self._title = crosswalk.title.key if crosswalk.title else ""
        self._issue = manifest.search.get("issue", "")
        self._dates = manifest.core.get("dates", ())
        self._languages = manifest.core.get("languages", ())
        self._by_title: dict[str, list[Untraced]] = defaultdict(list)
        self._by_line: dict[int | None, list[Untraced]] = defaultdict(list)
        self._in_file: Counter[str] = Counter()
        for each in filter(None, (self._as_read(revision, defaults) for revision in revisions)):
            texts = [value for key, value in each.value.items() if key not in (*self._dates, *self._languages)]
            each.longest_word = max(_words(texts) - _ADDED_WORDS, key=len, default="")
            self._by_title[_key(each.value.get(self._title))].append(each)
            self._by_line[each.line].append(each)
            self._in_file[each.file] += 1

    def may_have(self, reading: Reading) -> bool:
        return bool(self._in_file) and (reading.line in self._by_line or self._key_of(reading) in self._by_title)

    def at_their_lines(self, rows: list[tuple[Reading, str | None]]) -> dict[int, Untraced]:
        """By position in `rows`, each a reading and its id. Only where most of an earlier file is in its place."""
        found = {}
        for at, row in enumerate(rows):
            if best := self._best(*row, self._by_line.get(row[0].line, ())):
                found[at] = best
        counts = Counter(each.file for each in {*found.values()})
        return {at: each for at, each in found.items() if 2 * counts[each.file] >= self._in_file[each.file]}

    def anywhere(
        self, rows: dict[int, tuple[Reading, str | None]], is_settled: Callable[[str], bool]
    ) -> dict[int, Untraced]:
        """For a file that was sorted, extended or cut since. A title whose records are all settled is passed over."""
        titles = {at: self._key_of(reading) for at, (reading, _) in rows.items()}
        unsettled = {
            title
            for title in {*titles.values()}
            if not all(is_settled(each.name) for each in self._by_title.get(title, ()))
        }
        found = {at: self._best(*rows[at], self._by_title[title]) for at, title in titles.items() if title in unsettled}
        return {at: each for at, each in found.items() if each}

    def files_met(self, names: set[str], file: str, rows: int) -> set[str]:
        """The earlier files that this one is a version of, given the records that it has in common with each."""
        shared = Counter(each.file for records in self._by_line.values() for each in records if each.name in names)
        return {
            earlier
            for earlier, count in shared.items()
            if PurePath(earlier).name == file
            or 2 * count >= self._in_file[earlier]
            or (count >= _FEWEST_TO_TELL and 2 * count >= rows)
        }

    def _key_of(self, reading: Reading) -> str:
        return _key(reading.record.get(self._title))

    def _as_read(self, revision: Revision, defaults: set[str]) -> Untraced | None:
        """Defaults were added at the end, after the id was made. So the id tells which fields they are."""
        value = revision.value
        name = value.pop(self._id)
        suffixed = _SUFFIXED.fullmatch(name)
        is_made = re.fullmatch(f"{re.escape(self._prefix)}[0-9a-f]{{20}}(-[-0-9a-f]+)?", name)
        if not is_made and not suffixed:
            return None
        for count in range(len(value), 0, -1):
            read = dict(list(value.items())[:count])
            if is_made and name.startswith(id_from_content(self._prefix, read)):
                return Untraced(name, revision.file, revision.line, read, None)
            # The digest was made before any id_prefix was put on.
            ids = (suffixed[1][at:] for at in range(len(suffixed[1][:60]))) if suffixed and not is_made else ()
            if suffixed and any(fingerprint(read | {self._id: each}).hex()[:8] == suffixed[2] for each in ids):
                return Untraced(name, revision.file, revision.line, read, suffixed[1])
        # It was revised under its id, and came here by an export.
        read = {key: each for key, each in value.items() if key not in defaults}
        return Untraced(name, revision.file, revision.line, read, None) if is_made else None

    def _best(self, reading: Reading, given_id: str | None, records: Iterable[Untraced]) -> Untraced | None:
        row = _Row(reading)
        likely = (each for each in records if each.longest_word in row.text)
        fitting = [each for each in likely if each.given_id in (None, given_id) and self._is_from(each.value, row)]
        return max(fitting, key=lambda each: (each.size, each.line == reading.line), default=None)

    def _is_from(self, old: dict[str, Any], row: "_Row") -> bool:
        new, title = row.record, _key(old.get(self._title))
        if title != _key(new.get(self._title)) and (
            title not in row.keys or not all(word in title for word in row.words_under(_TITLE_HEADINGS))
        ):
            return False
        if not self._has_its_issue(old, row):
            return False
        for key, value in old.items():
            if value == new.get(key):
                continue
            if key in self._languages:
                is_its_own = key not in new or not {*_texts(value)}.isdisjoint(_texts(new[key]))
            elif key in self._dates:
                is_its_own = row.has_date(value, new.get(key))
            else:
                is_its_own = row.has(value)
            if not is_its_own:
                return False
        return True

    def _has_its_issue(self, old: dict[str, Any], row: "_Row") -> bool:
        was, now = _words(old.get(self._issue)), _words(row.record.get(self._issue))
        if was == now or not now:
            return True
        if not was and len(old) < _FEWEST_TO_TELL:  # Too little to go by: a row above it was taken for a header.
            return True
        return was - _ADDED_WORDS - {"0"} <= now and row.words_under(_ISSUE_HEADINGS) & now <= was


class _Row:
    def __init__(self, reading: Reading) -> None:
        self.record = reading.record
        self._cells = reading.cells

    @cached_property
    def keys(self) -> set[str]:
        return {_key(text) for _, text in self._cells}

    @cached_property
    def text(self) -> str:
        return " ".join([*(text for _, text in self._cells), *_texts(self.record)]).casefold()

    @cached_property
    def _numbers(self) -> set[str]:
        return {number.lstrip("0") or "0" for number in re.findall("[0-9]+", self.text)}

    def words_under(self, headings: set[str]) -> set[str]:
        texts = [text for heading, text in self._cells if text and column_key(heading) in headings]
        return _words(texts) & _words(self.record)

    def has(self, value: Any) -> bool:
        """A word may stand within another, since subfields are sometimes run together."""
        return all(word in (self._numbers if word.isdigit() else self.text) for word in _words(value) - _ADDED_WORDS)

    def has_date(self, was: Any, now: Any) -> bool:
        """A date that is no longer read must still be in a cell of its own."""
        gone = [text for text in _texts(was) if not _words(text) <= _words(now) and re.search("[0-9]{4}", text)]
        years = {re.findall("[0-9]{4}", text)[0] for text in gone}
        if not years.isdisjoint(_words(now)):  # Then it is another month, or another season.
            return all(_key(text) in self.keys for text in gone)
        return years <= self._numbers


def _texts(value: Any) -> Iterator[str]:
    if type(value) in (dict, list):
        for each in value.values() if type(value) is dict else value:
            yield from _texts(each)
    elif value is not None:
        yield str(value)


def _words(value: Any) -> set[str]:
    words = _WORD.findall(" ".join(_texts(value)).casefold())
    return {word.lstrip("0") or "0" for word in words}


def _key(title: Any) -> str:
    text = " ".join(_texts(title)).casefold()
    return "".join(_WORD.findall(text)) or text
