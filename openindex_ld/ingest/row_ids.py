"""The id of each record that comes from a row, or from MARC or Dublin Core.

A row keeps the record that it gave before, however it is read today. Two rows that differ never share one.
"""

import hashlib
import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from urllib.parse import unquote

from openindex_ld.crosswalks.conversion import Reading
from openindex_ld.crosswalks.crosswalk import Crosswalk
from openindex_ld.findings import WARNING, Problem, quoted
from openindex_ld.ingest.admission import are_unlike
from openindex_ld.ingest.untraced_records import UntracedRecords
from openindex_ld.profiles.identity import fingerprint, id_from_content
from openindex_ld.readers.json_stream import Notice
from openindex_ld.readers.records import RawRecord
from openindex_ld.readers.sources import Source
from openindex_ld.store.entries import Revision
from openindex_ld.store.source_rows import SourceRow
from openindex_ld.store.tables import Tables

_DIGEST_BYTES = 12
_FEWEST_FOR_A_NEW_EXPORT = 10


@dataclass(slots=True)
class CatalogueRecord(RawRecord):
    source_row: SourceRow | None = None
    """For the ledger, unless that knows the row already."""


@dataclass(slots=True, eq=False)
class _Row:
    reading: Reading
    digest: bytes
    content: bytes
    """The fingerprint of what was read."""
    given_id: str | None
    name: str | None = None
    is_stored: bool = False
    """It is the row that gave the stored record of its name."""


class RowIds:
    """Of one profile, through one load. `store` is where earlier loads are looked up."""

    def __init__(self, store: Tables, crosswalk: Crosswalk, defaults: set[str]) -> None:
        self._store = store
        self._crosswalk = crosswalk
        self._defaults = defaults
        self._manifest = manifest = crosswalk.profile.manifest
        self._folder = store.minter.mint(manifest.path or "", "")
        self._taken: dict[str, tuple[str, int]] = {}
        """The file and line of the row that has each id."""
        self._named: dict[bytes, str] = {}
        self._waiting: dict[bytes, _Row] = {}
        self._repeats: list[_Row] = []
        self._source = Source("", None, None)
        self._rows = 0
        self._known_from: Counter[str] = Counter()

    def begin(self, source: Source) -> None:
        self._source, self._rows = source, 0
        self._known_from.clear()

    def add(self, reading: Reading) -> Iterator[CatalogueRecord | Notice]:
        """A row that may be a stored record's waits for `finish`, since a later row may have a better claim."""
        given = reading.record.get(self._manifest.id[0])
        given_id = f"{self._crosswalk.id_prefix or ''}{given}" if type(given) is str else None
        row = _Row(reading, _digest(reading.cells), fingerprint(reading.record), given_id)
        self._rows += 1
        if not self._manifest.id_from_content or (given is not None and given_id is None):
            row.name = given_id  # The profile's records must bring their own ids.
            yield self._record(row)
        elif row.digest in self._waiting:
            self._repeats.append(row)
        elif (name := self._named.get(row.digest)) and not reading.skip:
            row.name, row.is_stored = name, True
            yield self._repeated(row)
        elif self._is_known(row):
            yield self._record(row)
        elif self._may_be_stored(row):
            self._waiting[row.digest] = row
        else:
            self._name_anew(row)
            yield self._record(row)

    def finish(self) -> Iterator[CatalogueRecord | Notice]:
        """At the end of a file."""
        waiting, repeats, rows = self._waiting, self._repeats, list(self._waiting.values())
        self._waiting, self._repeats = {}, []
        if not rows:
            return
        pairs = [(row.reading, row.given_id) for row in rows]
        for at, untraced in self._untraced.at_their_lines(pairs).items():
            self._claim(rows[at], untraced.name)
        self._claim_equal_readings([row for row in rows if not row.name and not row.given_id])
        unnamed = {at: pair for at, pair in enumerate(pairs) if not rows[at].name}
        found = self._untraced.anywhere(unnamed, lambda name: name in self._taken and self._is_published(name))
        met = {*(row.name for row in rows if row.name), *(each.name for each in found.values())}
        files = self._untraced.files_met(met, self._source.file_name, self._rows)
        for at in sorted(found, key=lambda at: found[at].line != rows[at].reading.line):
            if found[at].file in files and not self._claim(rows[at], found[at].name):
                self._stays_down(rows[at], found[at].name)
        for row in rows:
            if not row.name:
                self._name_anew(row)
            yield self._record(row)
        for row in repeats:
            row.name, row.is_stored = waiting[row.digest].name, True
            yield self._record(row) if row.reading.skip else self._repeated(row)

    def with_stored_record(self, deleted: Notice) -> Notice:
        """An OAI-PMH identifier is a Dublin Core record's id, and usually ends in a MARC record's."""
        given = deleted.record_id or ""
        names = (f"{self._crosswalk.id_prefix or ''}{each}" for each in (given, given.rpartition(":")[2]))
        name = next(filter(self._is_published, names), None)
        return self._skipped(deleted.line, "deleted", given, name) if name else deleted

    @cached_property
    def _untraced(self) -> UntracedRecords:
        revisions = self._store.source_rows.untraced(self._manifest.name, self._manifest.id[0])
        # Those of this very load are no earlier ones.
        earlier = (each for each in revisions if each.generation <= self._store.generation)
        return UntracedRecords(earlier if self._store.generation else (), self._crosswalk, self._defaults)

    def _is_known(self, row: _Row) -> bool:
        """By its cells, or else by an id that it had when its record was stored under another."""
        rows = self._store.source_rows
        for known in self._own(rows.where("digest", row.digest)):
            # Another id for a row that had one is the user's choice, made with id_prefix or a map.
            may_keep = None in (row.given_id, known.given_id) or row.given_id == known.given_id
            if may_keep and (self._claim(row, self._name(known)) or self._stays_down(row, self._name(known))):
                self._known_from[known.file] += 1
                return True
        if row.given_id is None or self._is_taken_here(row.given_id):
            return False
        if held := self._held(row.given_id):
            first = self._store.entries.numbered(held.iri, 1) if held.withdrawal is not None else held
            is_like = first is not None and not are_unlike(row.reading.record, first.value, self._manifest.core)
            return is_like and self._claim(row, row.given_id)
        earlier = reversed(self._own(rows.where("given_id", row.given_id)))
        name = next(map(self._name, earlier), None)
        if name and self._claim(row, name):
            row.is_stored = False  # Another catalogue may use the same number.
            return True
        return False

    def _may_be_stored(self, row: _Row) -> bool:
        is_read_before = row.given_id is None and (self._same_reading(row) or self._held(self._made_id(row)))
        return bool(self._store.generation) and bool(is_read_before or self._untraced.may_have(row.reading))

    def _claim_equal_readings(self, rows: list[_Row]) -> None:
        """A row that reads as a stored record does is that record, unless an unused cell says otherwise.

        Such a cell may have been edited, or may be all that tells one issue from the next. It is taken for an edit if
        this file is plainly a later state of the one that the record came from.
        """
        earlier = {row: self._same_reading(row) for row in rows}
        again = Counter(
            file
            for known in {row.content: earlier[row] for row in rows}.values()
            for file in {each.file for each in known}
        )
        is_later_state = {
            file: (self._known_from[file] > 0 or shared >= _FEWEST_FOR_A_NEW_EXPORT)
            and 2 * (shared + self._known_from[file]) >= self._store.source_rows.records_from(file)
            for file, shared in again.items()
        }
        for row, known in earlier.items():
            made, unused = self._made_id(row), _unused(row.reading)
            is_untraced = self._held(made) is not None and not self._store.source_rows.where("iri", self._folder + made)
            names = [made] * is_untraced + [self._name(each) for each in known[::-1] if _agree(unused, each.unused)]
            any(self._claim(row, name) for name in names)
        for row, known in earlier.items():
            if not row.name and len({each.iri for each in known}) == 1 and is_later_state[known[0].file]:
                self._claim(row, self._name(known[0]))

    def _name_anew(self, row: _Row) -> None:
        reading, key = row.reading, self._manifest.id[0]
        wanted = row.given_id or self._made_id(row)
        if row.given_id and not self._is_taken_here(wanted):
            names: Iterator[str] = iter([wanted])
        elif row.given_id:
            # A stored record with this suffix is this row's: the suffix is the digest of its content.
            names = (name for name in _numbered(f"{wanted}-{row.content.hex()[:8]}") if name not in self._taken)
        else:
            # The suffix is public, so it is made from no cell that is personal.
            suffixed = _numbered(f"{wanted}-{hashlib.sha256(_unused(reading)).hexdigest()[:8]}")
            names = (
                name
                for each in ([wanted], suffixed)
                for name in each
                if name not in self._taken and not self._held(name)
            )
        other = self._taken.get(wanted)
        self._take(row, name := next(names))
        if name == wanted or reading.skip:
            return
        if row.given_id and other:
            message = (
                f"The record at line {other[1]} has this id too, so this one became {quoted(name)}. Give each its own."
            )
            reading.remarks.append(Problem(WARNING, "same id twice", message, (key,)))
        elif other or self._same_reading(row):
            twin = f"the one at {other[0]}:{other[1]}" if other else f"the stored {wanted}"
            message = (
                f"This differs from {twin} only in what is not used, so the two records look alike. "
                "If a column tells them apart, give it a field with --map."
            )
            reading.remarks.append(Problem(WARNING, "records look alike", message))

    def _claim(self, row: _Row, name: str) -> bool:
        if self._is_taken_here(name) if name == row.given_id else name in self._taken:
            return False
        self._take(row, name)
        row.is_stored = True
        return True

    def _stays_down(self, row: _Row, name: str) -> bool:
        """Rows that the first release merged into a record must not bring it back once it is withdrawn."""
        if (held := self._held(name)) is None or held.withdrawal is None:
            return False
        row.name, row.is_stored = name, True
        return True

    def _take(self, row: _Row, name: str) -> None:
        row.name = name
        if not row.reading.skip:
            self._taken[name] = self._source.name, row.reading.line
            self._named[row.digest] = name

    def _is_taken_here(self, given_id: str) -> bool:
        """In a later file, the same id is a revision."""
        return self._taken.get(given_id, ("",))[0] == self._source.name

    def _repeated(self, row: _Row) -> CatalogueRecord | Notice:
        file, line = self._taken.get(row.name or "", ("", 0))
        if file == self._source.name and line != row.reading.line:
            message = f"This repeats line {line} exactly, so the two are one record. If they are two, give each an id."
            row.reading.remarks.append(Problem(WARNING, "same record twice", message))
        return self._record(row, is_repeat=True)

    def _record(self, row: _Row, is_repeat: bool = False) -> CatalogueRecord | Notice:
        reading, key, name = row.reading, self._manifest.id[0], row.name
        if reading.skip:
            is_ours = name is not None and (row.is_stored or self._is_taken_here(name)) and self._is_published(name)
            title = reading.record.get(self._crosswalk.title.key) if self._crosswalk.title else None
            return self._skipped(reading.line, reading.skip, row.given_id or title, name if is_ours else None)
        value = reading.record if name is None else {key: name} | reading.record | {key: name}
        record = CatalogueRecord(reading.line, json.dumps(value, ensure_ascii=False), value, problems=reading.problems)
        record.remarks, record.columns, record.is_stored_row = reading.remarks, reading.labels, row.is_stored
        record.has_local_id = key in reading.record and self._crosswalk.id_prefix is None and not row.is_stored
        if name and self._manifest.id_from_content and not is_repeat:
            iri = self._store.minter.mint(self._manifest.path or "", name)
            traced = SourceRow(
                iri, row.digest, row.content[:_DIGEST_BYTES], row.given_id, _unused(reading), self._source.file_name
            )
            is_traced = row.is_stored and any(
                each[:4] == traced[:4] for each in self._store.source_rows.where("digest", row.digest)
            )
            record.source_row = None if is_traced else traced
        return record

    def _skipped(self, line: int | None, reason: str, label: str | None, stored_name: str | None) -> Notice:
        message = f"The record{f' {quoted(label)}' if label else ''} is {reason}, so it is not loaded."
        if stored_name is None:
            return Notice(line, "record skipped", message, is_record=True)
        iri = self._store.minter.mint(self._manifest.path or "", stored_name)
        message += f' But the store has it. To take it down, run: openindex-ld withdraw {iri} --reason "…"'
        return Notice(line, "record skipped, but still published", message, is_record=True)

    def _is_published(self, name: str) -> bool:
        held = self._held(name)
        return held.withdrawal is None if held else name in self._taken

    def _made_id(self, row: _Row) -> str:
        return id_from_content(self._manifest.id_from_content or "", row.reading.record)

    def _same_reading(self, row: _Row) -> list[SourceRow]:
        return self._own(self._store.source_rows.where("reading", row.content[:_DIGEST_BYTES]))

    def _own(self, rows: list[SourceRow]) -> list[SourceRow]:
        return [each for each in rows if each.iri.startswith(self._folder)]

    def _name(self, row: SourceRow) -> str:
        return unquote(row.iri.removeprefix(self._folder))

    def _held(self, name: str) -> Revision | None:
        return self._store.entries.newest(f"{self._manifest.path}/{name}")


def _digest(cells: list[tuple[str, str]]) -> bytes:
    """The ledger keeps these, so this must never change. The order of the columns does not count."""
    seen: Counter[str] = Counter()
    keyed = []
    for heading, text in cells:
        seen[heading] += 1
        if text:
            keyed.append((heading.casefold(), seen[heading], text))
    return hashlib.sha256(json.dumps(sorted(keyed)).encode()).digest()[:_DIGEST_BYTES]


def _unused(reading: Reading) -> bytes:
    parts = (text for heading, cell in sorted(reading.unused) for text in (heading.casefold(), cell))
    return b"".join(hashlib.sha256(text.encode(errors="surrogatepass")).digest()[:4] for text in parts)


def _agree(one: bytes, other: bytes) -> bool:
    """Whether each heading that both rows fill has the same text. A column may have been added or removed."""
    cells = [{each[at : at + 8] for at in range(0, len(each), 8)} for each in (one, other)]
    return {cell[:4] for cell in cells[0] - cells[1]}.isdisjoint(cell[:4] for cell in cells[1] - cells[0])


def _numbered(name: str) -> Iterator[str]:
    yield name
    yield from (f"{name}-{number}" for number in count(2))
