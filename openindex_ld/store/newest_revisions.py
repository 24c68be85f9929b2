"""Lists the newest revision of each record, withdrawn ones too, in slices for OAI-PMH and sitemaps."""

import sqlite3
from collections.abc import Iterator
from typing import NamedTuple

_NEAR_IDS = 5000
_COLUMNS = "revisions.id, generation, revisions.iri, number, revisions.profile, withdrawal NOTNULL, length(text), path"
_JOINED = f"SELECT {_COLUMNS} FROM records CROSS JOIN revisions ON revisions.id = revision"
_PROFILE = "coalesce(profile, (SELECT profile FROM revisions WHERE revisions.id = revision))"


class NewestRevision(NamedTuple):
    """A record's newest revision, without its text."""

    id: int
    generation: int
    iri: str
    number: int
    profile: str
    is_withdrawn: bool
    text_bytes: int
    path: str


class Scope(NamedTuple):
    profile: str | None = None
    folder: str | None = None
    """The first step of each path; empty for the paths that have only one."""


class NewestRevisions:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._execute = connection.execute

    def at(self, path: str) -> NewestRevision | None:
        row = self._execute(f"{_JOINED} WHERE path = ?", (path,)).fetchone()
        return NewestRevision(*row) if row else None

    def changed(self, scope: Scope, after: int, last: int, limit: int) -> list[NewestRevision]:
        """The records whose newest revision has an id above `after` and up to `last`, in order of that id."""
        if scope.folder is None:
            return self._changed(scope, after, last, limit)
        # A walk by id would cross the whole store to fill a page from a small folder, or to learn that it is done.
        near = min(after + _NEAR_IDS, last)
        found = self._changed(scope, after, near, limit)
        if len(found) < limit and near < last:
            found += self._changed(scope, near, last, limit - len(found), by_path=True)
        return found

    def folders(self, after: str | None) -> Iterator[NewestRevision]:
        """The first record beneath each first step of a path, with one seek for each."""
        position = "" if after is None else _end_of(after)
        while row := self._execute(f"{_JOINED} WHERE path >= ? ORDER BY path LIMIT 1", (position,)).fetchone():
            folder, slash, _ = (first := NewestRevision(*row)).path.partition("/")
            position = _end_of(folder) if slash else f"{folder}\x01"
            if slash:
                yield first

    def live_between(self, first: int, last: int) -> list[tuple[str, int]]:
        """The IRI of each live record in a range of ids, and the generation of its newest revision.

        The range is of the records' own ids, which never change.
        """
        sql = """SELECT records.iri, generation FROM records CROSS JOIN revisions ON revisions.id = revision
                 WHERE records.id BETWEEN ? AND ? AND records.profile NOTNULL ORDER BY records.id"""
        return self._execute(sql, (first, last)).fetchall()

    def last_change_between(self, first: int, last: int) -> int | None:
        """The generation that last changed one of those records. None if all of them are withdrawn."""
        sql = """SELECT generation FROM revisions WHERE id = (
                     SELECT iif(count(profile), max(revision), NULL) FROM records WHERE id BETWEEN ? AND ?)"""
        row = self._execute(sql, (first, last)).fetchone()
        return int(row[0]) if row else None

    def _changed(self, scope: Scope, after: int, last: int, limit: int, by_path: bool = False) -> list[NewestRevision]:
        # A unary plus keeps SQLite from using that column's index.
        revision, path = ("+revision", "path") if by_path else ("revision", "+path")
        conditions = [f"{revision} > :after AND {revision} <= :last"]
        if scope.folder:
            conditions.append(f"{path} >= :start AND {path} < :end")
        elif scope.folder == "":
            conditions.append(f"{path} > '' AND NOT instr(path, '/')")
        if scope.profile:
            conditions.append(f"{_PROFILE} = :profile")
        chosen = f"SELECT id FROM records WHERE {' AND '.join(conditions)} ORDER BY {revision} LIMIT :limit"
        values = {"after": after, "last": last, "limit": limit, "profile": scope.profile}
        values |= {"start": f"{scope.folder}/", "end": _end_of(scope.folder or "")}
        return sorted(map(NewestRevision._make, self._execute(f"{_JOINED} WHERE records.id IN ({chosen})", values)))


def _end_of(folder: str) -> str:
    """What sorts just after every path beneath it: 0 is the character after the slash."""
    return f"{folder}0"
