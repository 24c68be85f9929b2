"""Encodes and checks the change feed's cursors: positions in the ledger that mean the same on every copy of it."""

import re
from typing import NamedTuple, Self

from openindex_ld.store.changes import Changes
from openindex_ld.store.tables import Tables

_WRITTEN = re.compile(r"c([0-9]{1,15})-([0-9]{1,15})-([0-9a-f]{6})([0-9a-f]{8})")


class Cursor(NamedTuple):
    revision: int
    """The id of the last revision that was passed."""
    document: int
    origin: str
    mark: str

    @classmethod
    def at(cls, tables: Tables, revision: int, document: int = 0) -> Self:
        changes = Changes(tables.connection)
        return cls(revision, document, changes.origin(), changes.mark(revision, document))

    @classmethod
    def read(cls, text: str) -> Self | None:
        found = _WRITTEN.fullmatch(text)
        return cls(int(found[1]), int(found[2]), found[3], found[4]) if found else None

    def __str__(self) -> str:
        return f"c{self.revision}-{self.document}-{self.origin}{self.mark}"

    def is_foreign(self, tables: Tables) -> bool:
        """Whether the cursor comes from another history.

        It is foreign to another store, and to one that was restored from a backup and then went another way. To a
        replica that lags it is only ahead.
        """
        changes = Changes(tables.connection)
        # Until its first load, a store may still change its base.
        if tables.generation > 0 and self.origin != changes.origin():
            return True
        if self.revision > changes.last("revisions") or self.document > changes.last("documents"):
            return not changes.may_lag()
        return self.mark != changes.mark(self.revision, self.document)
