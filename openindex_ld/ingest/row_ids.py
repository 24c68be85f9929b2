"""Assigns an id to each record that comes from a table row, MARC or Dublin Core.

A row keeps the record that it gave before, however it is read today. Two rows that differ never share one.
"""

import hashlib
import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, count
from pathlib import PurePath
from typing import Any
from urllib.parse import unquote

from openindex_ld.crosswalks.conversion import Reading
from openindex_ld.crosswalks.crosswalk import Crosswalk
from openindex_ld.findings import WARNING, Problem, quoted
from openindex_ld.ingest.catalogue_records import CatalogueRecord
from openindex_ld.ingest.conflicts import are_unlike, have_other_sources, withdraw_command
from openindex_ld.ingest.untraced_records import UntracedRecords, is_same_issue, title_key
from openindex_ld.profiles.identity import fingerprint, id_from_content
from openindex_ld.readers.json_stream import Notice
from openindex_ld.readers.sources import Source
from openindex_ld.store.revisions import Revision
from openindex_ld.store.source_rows import SourceRow
from openindex_ld.store.tables import Tables

_DIGEST_BYTES = 12


@dataclass(slots=True, eq=False)
class _Row:
    reading: Reading
    digest: bytes
    """Of its cells."""
    content: bytes
    """The digest of what was read, without the id."""
    given_id: str | None
    name: str | None = None
    """The id of its record, once that is settled."""
    is_stored: bool = False
    """The stored record of that name is known to be this row's, and not another catalogue's."""
    without_copy: bytes | None = None
    """For a row with no id: the digest of the library that holds it, and of the cells that do not describe the copy."""


class RowIds:
    """Assigns ids to the rows of one profile during one load. `store` is where earlier loads are looked up."""

    def __init__(self, store: Tables, crosswalk: Crosswalk, defaults: set[str], held_by: str | None = None) -> None:
        self._held_by = held_by
        self._store = store
        self._crosswalk = crosswalk
        self._defaults = defaults
        self._manifest = manifest = crosswalk.profile.manifest
        self._id, self._title = manifest.id[0], crosswalk.title.key if crosswalk.title else ""
        self._folder = store.minter.mint(manifest.path or "", "")
        self._taken: dict[str, tuple[str, int]] = {}
        """The file and line of the row that has each name."""
        self._names: dict[bytes, str] = {}
        """By the digest of each row so far."""
        self._last_suffix: Counter[str] = Counter()
        self._waiting: dict[bytes, _Row] = {}
        self._repeats: list[_Row] = []
        self._source = Source("", None, None)
        self._rows = self._stored_rows = 0

    def begin(self, source: Source) -> None:
        self._source, self._rows, self._stored_rows = source, 0, 0

    def add(self, reading: Reading) -> Iterator[CatalogueRecord | Notice]:
        """Takes the next row.

        A row that may be a stored record's waits for `finish`, since a later row may have a better claim.
        """
        given = reading.record.get(self._id)
        given_id = self._prefixed(given) if type(given) is str else None
        content = fingerprint({key: value for key, value in reading.record.items() if key != self._id})
        row = _Row(reading, _digest(reading.cells), content[:_DIGEST_BYTES], given_id)
        if given is None and reading.copies and reading.copies.other_cells:
            row.without_copy = _digest([("--held-by", self._held_by or ""), *reading.copies.other_cells])
        self._rows += 1
        if row.digest in self._waiting:
            self._repeats.append(row)
        elif name := self._names.get(row.digest):
            yield self._repeated(row, name)
        elif not self._manifest.id_from_content or (given is not None and given_id is None):
            yield self._with_its_own_id(row)
        elif self._settle_at_once(row):
            yield self._record(row)
        else:
            self._waiting[row.digest] = row

    def finish(self) -> Iterator[CatalogueRecord | Notice]:
        """Settles the rows that were waiting, at the end of a file."""
        waiting, repeats = self._waiting, self._repeats
        self._waiting, self._repeats = {}, []
        for match in (self._match_by_id, self._match_by_reading, self._match_corrected, self._match_untraced):
            if rows := [row for row in waiting.values() if row.name is None]:
                match(rows)
        for row in waiting.values():
            if row.name is None:
                self._name_anew(row)
            yield self._record(row)
        for row in repeats:
            yield self._repeated(row, waiting[row.digest].name or "")

    def with_stored_record(self, deleted: Notice) -> Notice:
        """An OAI-PMH identifier is a Dublin Core record's id, and usually ends in a MARC record's."""
        given = deleted.record_id or ""
        name = next(filter(self._is_published, map(self._prefixed, (given, given.rpartition(":")[2]))), None)
        return self._skipped(deleted.line, "deleted", given, name) if name else deleted

    def _settle_at_once(self, row: _Row) -> bool:
        """Where there can be no doubt: by the row's cells, by its id, title and issue, or because it is new."""
        if name := self._name_by_cells(row):
            self._give(row, name, is_stored=True)
            return True
        names = self._names_for_id(row)
        if len(names) == 1 and self._is_free(names[0], row) and self._is_same_issue(row, self._content(names[0]).value):
            self._give(row, names[0], is_stored=True)
            return True
        if self._store.generation > 0 and (
            names or self._same_reading(row) or self._same_but_for_copy(row) or self._untraced.may_have(row.reading)
        ):
            return False
        self._name_anew(row)
        return True

    def _name_by_cells(self, row: _Row) -> str | None:
        for known in self._own(self._store.source_rows.where("digest", row.digest)):
            # Another id for a row that had one is the user's choice, made with id_prefix or a map.
            may_keep = None in (row.given_id, known.given_id) or row.given_id == known.given_id
            if may_keep and (self._is_free(name := self._name(known), row) or self._is_withdrawn(name)):
                return name
        return None

    def _match_by_id(self, rows: list[_Row]) -> None:
        """Rows may share an id, and their records then have suffixes. The most alike pairs are settled first."""
        pairs = []
        for row in rows:
            for rank, name in enumerate(self._names_for_id(row)):
                held, now = self._content(name), row.reading.record
                was = held.value
                equal_fields = sum(was.get(key) == value for key, value in now.items() if key != self._id)
                is_same = self._is_same_issue(row, was)
                if is_same or (rank == 0 and not are_unlike(now, was, self._manifest.core)):
                    pairs.append(((is_same, equal_fields, held.line == row.reading.line, -rank), row, name))
        for _, row, name in sorted(pairs, key=lambda pair: pair[0], reverse=True):
            if row.name is None and self._is_free(name, row):
                self._give(row, name, is_stored=True)

    def _match_by_reading(self, rows: list[_Row]) -> None:
        """A row that reads as a stored record does is that record, unless an unused cell may tell another issue."""
        by_content = defaultdict(list)
        for row in rows:
            by_content[row.content].append(row)
        for alike in by_content.values():
            stored = {self._name(each): each.unused for each in self._same_reading(alike[0])[::-1]}
            for row in alike:
                unused = _unused(row.reading)
                name = next((name for name in stored if name not in self._taken and _agree(unused, stored[name])), None)
                if name:
                    self._give(row, name, is_stored=True)
                    del stored[name]

    def _match_corrected(self, rows: list[_Row]) -> None:
        """A row whose call number or shelf has changed, in place of a row that this library loaded before.

        A file of new arrivals may list a second copy, so the file must have the old one's name or mostly its rows.
        """
        alike = defaultdict(list)
        for row in (row for row in rows if row.without_copy):
            alike[row.without_copy].append(row)
        groups = [(group, found) for group in alike.values() if (found := self._same_but_for_copy(group[0]))]
        is_mostly_stored = 2 * (self._stored_rows + sum(len(group) for group, _ in groups)) >= self._rows
        for group, found in groups:
            stored = {self._name(each): each.unused for each in found[::-1] if self._name(each) not in self._taken}
            for row in group:
                unused = _unused(row.reading, without_copy=True)
                name = next((name for name in stored if _agree(unused, stored[name])), None)
                if name and (is_mostly_stored or PurePath(self._content(name).file).name == self._source.file_name):
                    self._give(row, name, is_stored=True)
                    del stored[name]
                    message = (
                        "This differs from the stored record only in its call number or shelf, so it corrects that "
                        "record. If it is another copy or issue, keep both rows in one file."
                    )
                    row.reading.remarks.append(Problem(WARNING, "copy corrected", message))

    def _match_untraced(self, rows: list[_Row]) -> None:
        readings, file = [row.reading for row in rows], self._source.file_name
        for at, name in self._untraced.match(readings, {*self._taken}, file, self._rows).items():
            self._give(rows[at], name, is_stored=True)

    def _name_anew(self, row: _Row) -> None:
        wanted = row.given_id or id_from_content(self._manifest.id_from_content or "", row.reading.record)
        other = self._taken.get(wanted)
        # What a JSON file gave, with the same content, is the same record. What another row gave is not.
        is_another_rows = not row.given_id and bool(self._store.source_rows.where("iri", self._folder + wanted))
        if self._is_free(wanted, row) and not is_another_rows:
            self._give(row, wanted)
            return
        # The suffix is public, so it is made from no cell that is personal.
        digest = fingerprint(row.reading.record) if row.given_id else hashlib.sha256(_unused(row.reading)).digest()
        self._give(row, name := self._unused_name(f"{wanted}-{digest.hex()[:8]}"))
        if row.given_id and other:
            message = (
                f"The record at line {other[1]} has this id too, so this one became {quoted(name)}. Give each its own."
            )
            row.reading.remarks.append(Problem(WARNING, "same id twice", message, (self._id,)))
        elif other or self._same_reading(row):
            twin = f"the one at {other[0]}:{other[1]}" if other else f"the stored {wanted}"
            message = (
                f"This differs from {twin} only in what is not used, so the two records look alike. "
                "If a column tells them apart, give it a field with --map."
            )
            row.reading.remarks.append(Problem(WARNING, "records look alike", message))

    def _unused_name(self, stem: str) -> str:
        for number in count(self._last_suffix[stem] + 1):
            self._last_suffix[stem], name = number, stem if number == 1 else f"{stem}-{number}"
            if name not in self._taken and not self._held(name):
                break
        return name

    def _with_its_own_id(self, row: _Row) -> CatalogueRecord | Notice:
        """The profile makes no ids, so a row with the id of an earlier one replaces it."""
        if row.given_id and not self._is_free(row.given_id, row):
            message = f"The row at line {self._taken[row.given_id][1]} has this id too, so the two are one record."
            row.reading.remarks.append(Problem(WARNING, "same id twice", f"{message} Give each its own.", (self._id,)))
        if row.given_id:
            self._give(row, row.given_id)
        return self._record(row)

    def _give(self, row: _Row, name: str, is_stored: bool = False) -> None:
        row.name, row.is_stored = name, is_stored
        self._stored_rows += is_stored
        if not row.reading.skip:
            self._taken[name] = self._source.name, row.reading.line
            self._names[row.digest] = name

    def _repeated(self, row: _Row, name: str) -> CatalogueRecord | Notice:
        row.name, row.is_stored = name, True
        file, line = self._taken.get(name, ("", 0))
        if file == self._source.name and line != row.reading.line:
            message = f"This repeats line {line} exactly, so the two are one record. If they are two, give each an id."
            row.reading.remarks.append(Problem(WARNING, "same record twice", message))
        return self._record(row, is_repeat=True)

    def _record(self, row: _Row, is_repeat: bool = False) -> CatalogueRecord | Notice:
        reading, name = row.reading, row.name
        if reading.skip:
            # The same file may have given the record before it gave the deletion.
            stored = name if row.is_stored else row.given_id if not self._is_free(row.given_id or "", row) else None
            label = row.given_id or reading.record.get(self._title)
            return self._skipped(reading.line, reading.skip, label, stored if self._is_published(stored) else None)
        value = reading.record if name is None else {self._id: name} | reading.record | {self._id: name}
        record = CatalogueRecord(reading.line, json.dumps(value, ensure_ascii=False), value, problems=reading.problems)
        record.remarks, record.columns, record.is_stored_row = reading.remarks, reading.labels, row.is_stored
        record.has_local_id = self._id in reading.record and self._crosswalk.id_prefix is None and not row.is_stored
        if name and self._manifest.id_from_content and not is_repeat:
            iri = self._store.minter.mint(self._manifest.path or "", name)
            traced = [SourceRow(iri, row.digest, row.content, row.given_id, _unused(reading))]
            if row.without_copy:
                traced.append(SourceRow(iri, row.digest, row.without_copy, None, _unused(reading, without_copy=True)))
            known = self._store.source_rows.where("digest", row.digest) if row.is_stored else ()
            record.source_rows = tuple(each for each in traced if each not in known)
        record.copies = reading.copies
        return record

    def _skipped(self, line: int | None, reason: str, label: str | None, stored_name: str | None) -> Notice:
        message = f"The record{f' {quoted(label)}' if label else ''} is {reason}, so it is not loaded."
        if stored_name is None:
            return Notice(line, "record skipped", message, is_record=True)
        iri = self._store.minter.mint(self._manifest.path or "", stored_name)
        message += f" But the store has it. To take it down, run: {withdraw_command(iri, self._store)}"
        return Notice(line, "record skipped, but still published", message, is_record=True)

    @cached_property
    def _untraced(self) -> UntracedRecords:
        stored = self._store.source_rows.untraced(self._manifest.name, self._id, self._store.generation)
        return UntracedRecords(stored, self._crosswalk, self._defaults)

    def _names_for_id(self, row: _Row) -> list[str]:
        """The stored records that rows with this id gave, the first such row's first."""
        if not self._store.generation or not (given := row.given_id or row.reading.id_as_written):
            return []
        rows = self._store.source_rows
        ids = [
            each
            for each in (row.given_id, row.reading.id_as_written and self._prefixed(row.reading.id_as_written))
            if each
        ]
        traced = map(self._name, self._own(rows.where("given_id", given))[::-1])
        suffixed = (name for each in ids for name in rows.untraced_with_suffix(self._manifest.path or "", each))
        return [name for name in dict.fromkeys(chain(ids, traced, suffixed)) if self._held(name)]

    def _same_reading(self, row: _Row) -> list[SourceRow]:
        """The newest first. A record that has an id of its own is found by that."""
        rows = self._own(self._store.source_rows.where("reading", row.content))
        return [each for each in rows if each.given_id is None or row.given_id is None]

    def _same_but_for_copy(self, row: _Row) -> list[SourceRow]:
        return self._own(self._store.source_rows.where("reading", row.without_copy)) if row.without_copy else []

    def _is_same_issue(self, row: _Row, was: dict[str, Any]) -> bool:
        now, issue = row.reading.record, self._manifest.search.get("issue", "")
        is_same_title = title_key(was.get(self._title)) == title_key(now.get(self._title))
        return (
            is_same_title
            and not have_other_sources(now, was, self._manifest.core)
            and is_same_issue(was.get(issue), now.get(issue))
        )

    def _is_free(self, name: str, row: _Row) -> bool:
        """In a later file, the same id is a revision."""
        holder = self._taken.get(name)
        return holder is None or (name == row.given_id and holder[0] != self._source.name)

    def _is_published(self, name: str | None) -> bool:
        return name is not None and not self._is_withdrawn(name) and (name in self._taken or bool(self._held(name)))

    def _is_withdrawn(self, name: str) -> bool:
        return (held := self._held(name)) is not None and held.withdrawal is not None

    def _content(self, name: str) -> Revision:
        """The newest revision of a stored record that has any."""
        held = self._held(name)
        found = held and (
            held if held.withdrawal is None else self._store.revisions.numbered(held.iri, held.number - 1)
        )
        assert found is not None
        return found

    def _held(self, name: str) -> Revision | None:
        return self._store.revisions.newest(f"{self._manifest.path}/{name}")

    def _own(self, rows: list[SourceRow]) -> list[SourceRow]:
        return [each for each in rows if each.iri.startswith(self._folder)]

    def _name(self, row: SourceRow) -> str:
        return unquote(row.iri.removeprefix(self._folder))

    def _prefixed(self, given: str) -> str:
        return f"{self._crosswalk.id_prefix or ''}{given}"


def _digest(cells: list[tuple[str, str]]) -> bytes:
    """The ledger keeps these, so this must never change. The order of the columns does not count."""
    seen: Counter[str] = Counter()
    keyed = []
    for heading, text in cells:
        seen[heading] += 1
        if text:
            keyed.append((heading.casefold(), seen[heading], text))
    return hashlib.sha256(json.dumps(sorted(keyed)).encode()).digest()[:_DIGEST_BYTES]


def _unused(reading: Reading, without_copy: bool = False) -> bytes:
    cells = reading.unused
    if without_copy and reading.copies:
        cells = [cell for cell in cells if cell[0] not in reading.copies.headings]
    parts = (text for heading, cell in sorted(cells) for text in (heading.casefold(), cell))
    return b"".join(hashlib.sha256(text.encode(errors="surrogatepass")).digest()[:4] for text in parts)


def _agree(one: bytes, other: bytes) -> bool:
    """Whether each heading that both rows fill has the same text. A column may have been added or removed."""
    cells = [{each[at : at + 8] for at in range(0, len(each), 8)} for each in (one, other)]
    return {cell[:4] for cell in cells[0] - cells[1]}.isdisjoint(cell[:4] for cell in cells[1] - cells[0])
