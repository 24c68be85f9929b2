"""Looks up the curators' decisions in the ledger."""

import json
import sqlite3
from collections.abc import Iterable
from functools import partial

from openindex_ld.linking.decisions import Decision
from openindex_ld.store.ledger import AMONG, optional_rows

COLUMNS = "source, subject, label, predicate, is_veto, object, details"
_IN_ORDER = f"ORDER BY {COLUMNS}"

Standing = tuple[Decision, bool]
"""A decision, and whether it is in force."""


class Decisions:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._rows = partial(optional_rows, connection)

    def has_any(self) -> bool:
        return bool(self._rows("SELECT 1 FROM decisions LIMIT 1"))

    def where(self, condition: str = "TRUE", *parameters: object) -> list[Standing]:
        rows = self._rows(f"SELECT {COLUMNS}, is_in_force FROM decisions WHERE {condition} {_IN_ORDER}", *parameters)
        return [(Decision(*row[:-1])._replace(is_veto=bool(row[4])), bool(row[7])) for row in rows]

    def on_term(self, term: str) -> list[Standing]:
        return self.where("term = ?", term)

    def terms(self, most: int) -> set[str] | None:
        """The terms of all decisions on subjects. None if there are more than `most`."""
        rows = self._rows("SELECT term FROM decisions WHERE term IS NOT NULL LIMIT ?", most + 1)
        return None if len(rows) > most else {term for (term,) in rows}

    def in_table(self, source: str) -> list[Standing]:
        return self.where("source = ?", source)

    def naming(self, iris: Iterable[str]) -> list[Standing]:
        """Those with one of the IRIs at either end."""
        among = json.dumps([*iris])
        return self.where(f"subject {AMONG} OR object {AMONG}", among, among)

    def with_ends_of(self, decision: Decision) -> list[Standing]:
        """Those on the same two things, either way round."""
        ends = decision.subject, decision.object, decision.term
        return self.where("object IN (?1, ?2) AND subject IN (?1, ?2) AND term IS ?3", *ends)

    def on_parts_of(self, record: str) -> list[Standing]:
        return self.where("subject BETWEEN ? AND ?", f"{record}#", f"{record}$")

    def name_of(self, source: str) -> str:
        """The file name of a table."""
        return str(self._rows("SELECT name FROM documents WHERE graph = ? ORDER BY id DESC LIMIT 1", source)[0][0])
