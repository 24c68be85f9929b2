"""Reads lists of records from the ledger, paged by key, so that a page costs the same wherever it is."""

import sqlite3
from dataclasses import dataclass
from typing import Literal, NamedTuple

from openindex_ld.profiles.rules.work import REPLACED_BY
from openindex_ld.store.facet_counts import NAMESPACE

_IS_SUPERSEDED = f"EXISTS (SELECT 1 FROM statements WHERE subject = '<' || iri || '>' AND predicate = '{REPLACED_BY}')"
COLUMNS = f"records.id, records.path, iri, profile, title, creators, year, issue, {_IS_SUPERSEDED}"


class ListEntry(NamedTuple):
    id: int
    path: str
    iri: str
    profile: str | None
    """None for a withdrawn record."""
    title: str
    creator_lines: str
    year: int | None
    issue: str | None
    is_superseded: bool

    @property
    def creators(self) -> list[str]:
        return self.creator_lines.split("\n") if self.creator_lines else []


@dataclass(frozen=True)
class Page:
    items: list[ListEntry]
    total: int
    before: int | None
    """The cursor for the page before this one, if there is one."""
    after: int | None


class Listings:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def at(self, path: str) -> ListEntry | None:
        row = self._connection.execute(f"SELECT {COLUMNS} FROM records WHERE path = ?", (path,)).fetchone()
        return ListEntry(*row) if row else None

    def counts(self) -> dict[str, int]:
        """The number of records of each profile."""
        return dict(self._connection.execute("SELECT key, records FROM facets WHERE name = 'profile'"))

    def namespace(self, path: str) -> tuple[str, int] | None:
        """The IRI of a namespace that has ever had works, and how many it has."""
        sql = "SELECT label, records FROM facets WHERE name = ? AND key = ?"
        return self._connection.execute(sql, (NAMESPACE, path)).fetchone()  # type: ignore[no-any-return]

    def titles(self, profile: str) -> list[tuple[str, str, str | None, bool]]:
        """The IRI, title and issue of every record of a profile, and whether it is superseded."""
        sql = f"SELECT iri, title, issue, {_IS_SUPERSEDED} FROM records WHERE profile = ?"
        return self._connection.execute(sql, (profile,)).fetchall()

    def largest_namespaces(self, limit: int) -> list[tuple[str, str, int]]:
        """The IRI, name and number of works of each of the largest namespaces."""
        sql = """SELECT label, coalesce(nullif(title, ''), key), facets.records
                 FROM facets LEFT JOIN records ON path = key
                 WHERE name = ? AND facets.records > 0 ORDER BY facets.records DESC, key LIMIT ?"""
        return self._connection.execute(sql, (NAMESPACE, limit)).fetchall()

    def page(
        self, column: Literal["profile", "namespace"], value: str, size: int, after: int | None, before: int | None
    ) -> Page:
        """A page of records in order of title. A cursor is the id of the record next to the page."""
        backward, cursor = before is not None, after if before is None else before
        rows = self._rows(column, value, size + 1, cursor, backward)
        items, more = rows[:size], len(rows) > size
        if backward:
            items.reverse()
        has_before, has_after = (more, True) if backward else (cursor is not None, more)
        total = self.counts().get(value, 0) if column == "profile" else (self.namespace(value) or ("", 0))[1]
        if not items:
            return Page([], total, None, None)
        return Page(items, total, items[0].id if has_before else None, items[-1].id if has_after else None)

    def _rows(self, column: str, value: str, limit: int, cursor: int | None, backward: bool) -> list[ListEntry]:
        sign, order = ("<", "DESC") if backward else (">", "ASC")
        select = f"SELECT {COLUMNS} FROM records WHERE {column} = :value"
        key = "(SELECT sort_key FROM records WHERE id = :cursor)"
        # Two seeks, since SQLite would walk through every record that shares the cursor's title.
        steps = (
            [f"{select} ORDER BY sort_key, id"]
            if cursor is None
            else [
                f"{select} AND sort_key = {key} AND id {sign} :cursor ORDER BY id {order}",
                f"{select} AND sort_key {sign} {key} ORDER BY sort_key {order}, id {order}",
            ]
        )
        rows: list[ListEntry] = []
        for sql in steps:
            parameters = {"value": value, "cursor": cursor, "limit": limit - len(rows)}
            rows += [ListEntry(*row) for row in self._connection.execute(f"{sql} LIMIT :limit", parameters)]
        return rows
