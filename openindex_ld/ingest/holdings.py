"""Makes the holdings of a load with `--held-by`: one for each copy of each catalogued record."""

import hashlib
import json
import re
import sqlite3
from collections.abc import Callable, Generator, Iterator, Sequence
from itertools import count, groupby
from typing import NamedTuple
from urllib.parse import unquote

from openindex_ld.crosswalks.conversion import Copies
from openindex_ld.crosswalks.copies import Copy
from openindex_ld.crosswalks.crosswalk import CALL_NUMBER, COPY_FIELDS, HOLDING, LOCATION
from openindex_ld.errors import OpenIndexError
from openindex_ld.findings import WARNING, about_file, quoted, suggestion
from openindex_ld.ingest import adoption
from openindex_ld.ingest.conflicts import withdraw_command
from openindex_ld.ingest.report import Report
from openindex_ld.linking.minting import why_not_a_segment
from openindex_ld.profiles.profile import Profile
from openindex_ld.profiles.registry import is_bundled, optional_profiles
from openindex_ld.progress import Progress
from openindex_ld.rdf.prefixes import DEFAULT_BASE
from openindex_ld.readers.decoding import NOT_DECODED
from openindex_ld.readers.records import RawRecord
from openindex_ld.store.revisions import Revision
from openindex_ld.store.tables import Tables
from openindex_ld.store.transaction import Transaction
from openindex_ld.text import counted, fold

_REPOSITORY_KEY, _RECORD_KEY = "repository_id", "zine_id"

_SCHEME = re.compile(r"^https?://", re.IGNORECASE)
_REMEDY = "Give the id of your library's repository record, such as --held-by my-library."


class _Stored(NamedTuple):
    revision: Revision
    value: Copy
    """For a withdrawn holding, what it last said."""


def check_spelling(given: str) -> None:
    """The checks of `--held-by` that need no store."""
    if NOT_DECODED.search(given):
        raise OpenIndexError("--held-by is not UTF-8. Set the terminal to UTF-8 and try again.")
    why = "it looks like another option" if given.startswith("--") else why_not_a_segment(given.strip())
    if why:
        raise OpenIndexError(f"--held-by {quoted(given)} cannot name a repository: {why}. {_REMEDY}")


class Holdings:
    """Notes the records of one load as they are admitted, and then gives their holdings.

    They wait in a temporary file, since a later row may add a copy, and a holding that came before its record or
    its repository would be derived twice. In a dry run, `store` is where earlier loads are looked up.
    """

    def __init__(self, tx: Transaction, store: Tables, given: str, files: Sequence[str], report: Report) -> None:
        check_spelling(given)
        self._tx = tx
        self._ledgers = [tx] if store is tx else [tx, store]
        self._report = report
        self._files = list(files)
        self._file_numbers = {file: number for number, file in enumerate(files)}
        self._profile = self._usable_profile()
        self._repositories = self._repository_profiles()
        self.repository = self._id_of(given.strip())
        if (found := self._stored_repository(self.repository)) and found.withdrawal is not None:
            raise OpenIndexError(
                f"--held-by: the repository {found.iri} was withdrawn ({quoted(found.withdrawal)}), "
                "so it can hold nothing. Give the id of another."
            )
        self._waiting = sqlite3.connect("")
        self._waiting.execute("CREATE TABLE copies (path TEXT, file INTEGER, line INTEGER, copies TEXT)")
        self._records = 0

    def close(self) -> None:
        self._waiting.close()

    def note(self, profile: Profile, path: str, file: str, line: int | None, copies: Copies | None) -> None:
        """Takes a record that was added, revised or found unchanged."""
        if profile.manifest.catalogued and path:
            told = copies and json.dumps([copies.items, sorted(copies.fields), copies.not_held])
            self._waiting.execute(
                "INSERT INTO copies VALUES (?, ?, ?, ?)", (path, self._file_numbers[file], line, told)
            )

    def records(self, progress: Progress) -> Generator[tuple[str, RawRecord, Profile | None], None, None]:
        """Each holding with its record's file. Call it once every other record is admitted."""
        self._usable_profile()  # This load may have brought a namespace.
        progress.stage("Making holdings", None)
        rows = self._waiting.execute("SELECT * FROM copies ORDER BY path, file, line, rowid")
        for path, group in groupby(rows, key=lambda row: row[0]):
            records = [found for ledger in self._ledgers if (found := ledger.revisions.newest(path))]
            if not records or any(each.withdrawal is not None for each in records):
                continue
            self._records += 1
            mentions = list(group)
            file, line = self._files[mentions[0][1]], mentions[0][2] or records[0].line or 1
            copies = _together([json.loads(told) for *_, told in mentions if told])
            for value in self._holdings(path, records[0].iri, copies, file, line):
                yield file, RawRecord(line, json.dumps(value, ensure_ascii=False), value), self._profile

    def notes(self) -> list[str]:
        if not self._records and self._report.rejected:
            return ["No holding was made, since no catalogued record was admitted."]
        if not self._records:
            return [
                "--held-by was not used: nothing that was loaded can be held. "
                "It is for zines, publications and other catalogued records."
            ]
        if self._stored_repository(self.repository):
            return []
        lacking = "The store has no repository" if self._tx.path else "These files have no repository"
        sample = json.dumps({"id": self.repository, "name": "NAME", "kind": "library"}, ensure_ascii=False)
        return [
            f"{lacking} {quoted(self.repository)}.{self._near_id()} The holdings are made all the same, and are "
            "linked to it when it is loaded. To add it, put its name in place of NAME, save this line as "
            "repository.json, and load the file:",
            f"  {sample}",
        ]

    def _holdings(self, path: str, iri: str, copies: Copies, file: str, line: int) -> Iterator[Copy]:
        # The ledger keeps these ids, so this must never change.
        stem = "h-" + hashlib.sha256(json.dumps([self.repository, path]).encode()).hexdigest()[:20]
        stored = self._stored_holdings(stem, len(copies.items))
        live = {number: each for number, each in stored.items() if each.revision.withdrawal is None}
        if live and not copies.fields and copies.items:  # The file says nothing of copies, so they stay as they are.
            yield from (each.value for each in live.values())
            return
        if copies.not_held:
            self._report.tally[self._profile.name, "skipped"] += copies.not_held
            message = f"{iri} has {counted(copies.not_held, 'lost or withdrawn item')}, for which no holding is made."
            self._warn(file, line, "copy not held", message)
        numbers = _numbers(copies.items, stored)
        for number, copy in zip(numbers, copies.items, strict=True):
            was = stored.get(number)
            if was and number not in live:
                self._report.tally[self._profile.name, "unchanged"] += 1
                message = (
                    f"The holding {was.revision.iri} was withdrawn ({quoted(was.revision.withdrawal)}), so it is not "
                    "made again. If the library has a new copy, load a holding with an id of its own."
                )
                self._warn(file, line, "withdrawn", message)
                continue
            kept = {key: value for key, value in was.value.items() if key not in copies.fields} if was else {}
            names = {"id": _name(stem, number), _REPOSITORY_KEY: self.repository, _RECORD_KEY: iri}
            yield names | kept | names | {key: copy[key] for key in COPY_FIELDS if key in copy}
        for gone in (each for number, each in live.items() if number not in numbers):
            place = gone.value.get(CALL_NUMBER) or gone.value.get(LOCATION)
            message = (
                f"The store has a copy of {iri}{f' at {quoted(place)}' if place else ''} that the file no longer "
                f"holds. To take it down, run: {withdraw_command(gone.revision.iri, self._tx)}"
            )
            self._warn(file, line, "copy gone, but still published", message)

    def _stored_holdings(self, stem: str, copies: int) -> dict[int, _Stored]:
        """By their ordinals. A store that was made from an export lacks the withdrawn ones, so there may be gaps."""
        found: dict[int, _Stored] = {}
        for number in count(1):
            path = f"{self._profile.manifest.path}/{_name(stem, number)}"
            for ledger in self._ledgers:
                if newest := ledger.revisions.newest(path):
                    last = newest.withdrawal is not None and ledger.revisions.numbered(newest.iri, newest.number - 1)
                    found[number] = _Stored(newest, (last or newest).value)
                    break
            if number - len(found) > copies:
                break
        return found

    def _warn(self, file: str, line: int, kind: str, message: str) -> None:
        self._report.findings.append(about_file(file, WARNING, kind, message, line))

    def _usable_profile(self) -> Profile:
        profile = self._tx.profiles.usable[HOLDING]
        if not is_bundled(profile):
            raise OpenIndexError(
                f"--held-by needs the bundled {HOLDING} profile, but this store has a profile of its own with that "
                "name. Load without --held-by, or use another store."
            )
        self._require_path(profile)
        return profile

    def _repository_profiles(self) -> list[Profile]:
        """Those whose records a holding can link to."""
        classes = {*self._profile.manifest.links[_REPOSITORY_KEY].to}
        bundled = next(each for each in optional_profiles().values() if not classes.isdisjoint(each.classes))
        return [each for each in self._tx.profiles.usable.values() if not classes.isdisjoint(each.classes)] or [bundled]

    def _require_path(self, profile: Profile) -> None:
        path = profile.manifest.path or ""
        if adoption.path_conflict(self._tx, profile) or any(
            each.listings.at(path) or each.listings.namespace(path) for each in self._ledgers
        ):
            raise OpenIndexError(
                f"--held-by puts its holdings under /{path}/, but a namespace or a profile of this store has that "
                "path. Load without --held-by, or use another store."
            )

    def _id_of(self, given: str) -> str:
        """From an id, a path or an IRI."""
        if self._stored_repository(given):
            return given
        bare, base = _SCHEME.sub("", given.strip("<>")), self._tx.minter.base
        for folder in (each.manifest.path for each in self._repositories):
            starts = (f"{_SCHEME.sub('', each)}/{folder}/" for each in (base, DEFAULT_BASE))
            for start in (*starts, f"/{folder}/", f"{folder}/"):
                if bare.lower().startswith(start.lower()):
                    check_spelling(name := unquote(bare[len(start) :].removesuffix("/")))
                    return name
        if _SCHEME.match(given.strip("<>")):
            form = self._tx.minter.mint(self._repositories[0].manifest.path or "", "ID")
            raise OpenIndexError(
                f"--held-by {quoted(given)} is not the IRI of a repository in this store, which would be {form}. "
                f"{_REMEDY}"
            )
        return given

    def _stored_repository(self, name: str) -> Revision | None:
        found = (
            (ledger.revisions.newest(f"{profile.manifest.path}/{name}"), profile)
            for ledger in self._ledgers[::-1]
            for profile in self._repositories
        )
        return next((each for each, profile in found if each and each.profile == profile.name), None)

    def _near_id(self) -> str:
        """A user may also give the repository's name."""
        titles = {
            unquote(iri.rpartition("/")[2]): fold(title)
            for profile in self._repositories
            for iri, title, *_ in self._tx.listings.titles(profile.name)
        }
        wanted = fold(self.repository)
        alike = (
            name for name, title in titles.items() if len(wanted) > 2 and (wanted in title or wanted in fold(name))
        )
        return suggestion(self.repository, titles) or next((f" Did you mean {quoted(name)}?" for name in alike), "")


def _name(stem: str, number: int) -> str:
    return stem if number == 1 else f"{stem}-{number}"


def _together(mentions: list[tuple[list[Copy], list[str], int]]) -> Copies:
    """The copies of a record that several rows or files gave. A copy that is given twice is one."""
    items = list({json.dumps(copy): copy for copies, _, _ in mentions for copy in copies}.values())
    not_held = max((each[2] for each in mentions), default=0)
    if len(mentions) > 1:
        items = [copy for copy in items if copy] or items
    fields = {field for _, fields, _ in mentions for field in fields}
    return Copies(items or ([] if not_held else [{}]), fields, not_held)


def _numbers(copies: list[Copy], stored: dict[int, _Stored]) -> list[int]:
    """Each copy's ordinal. It keeps its stored holding when another copy is added, removed or listed before it."""
    likenesses: tuple[Callable[[Copy], object], ...] = (
        lambda copy: [copy.get(key) for key in COPY_FIELDS],
        lambda copy: [copy.get(CALL_NUMBER), copy.get(LOCATION)],
        lambda copy: copy.get(CALL_NUMBER),
        lambda copy: copy.get(LOCATION),
    )
    numbers: dict[int, int] = {}
    free = dict(sorted(stored.items(), key=lambda pair: pair[1].revision.withdrawal is not None))
    for likeness in likenesses if stored else ():
        # Sharing a shelf is too little to make a copy the withdrawn one.
        is_weak = likeness is likenesses[-1]
        alike: dict[str, list[int]] = {}
        for number, each in free.items():
            if likeness(each.value) and not (is_weak and each.revision.withdrawal is not None):
                alike.setdefault(repr(likeness(each.value)), []).append(number)
        for at, copy in enumerate(copies):
            if at not in numbers and (found := alike.get(repr(likeness(copy)))):
                numbers[at] = found.pop(0)
                del free[numbers[at]]
    live = (number for number, each in free.items() if each.revision.withdrawal is None)
    unused = (number for number in count(1) if number not in stored)
    for at in (at for at in range(len(copies)) if at not in numbers):
        is_withdrawn = at + 1 in free and free[at + 1].revision.withdrawal is not None
        numbers[at] = next(live, 0) or (at + 1 if is_withdrawn else next(unused))
    return [numbers[at] for at in range(len(copies))]
