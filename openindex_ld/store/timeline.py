"""Gives each generation a publication time, on a clock that only goes forward."""

import sqlite3
from array import array
from bisect import bisect_left
from weakref import WeakKeyDictionary

from openindex_ld.store.tables import Tables

_SELECT = "SELECT number, CAST(strftime('%s', published_at) AS INTEGER), mapping FROM generations"


class Timeline:
    """The publication times of a ledger's generations.

    Times are seconds since 1970. A generation's is its `published_at`, or else a second after the one before it.

    So no two writes share a second, whatever the writer's clock did, and every copy of a ledger gives the same times.
    """

    def __init__(self) -> None:
        self._times = array("q")
        self._newest: tuple[int, int, str] | None = None
        self.remapped = 0
        """The last generation that a release derived with another mapping than the one before it."""

    def time_of(self, generation: int) -> int:
        return self._times[generation]

    def first_from(self, time: int) -> int:
        """The first generation of that time or later. It may be one that is yet to come."""
        return bisect_left(self._times, time)

    @property
    def horizon(self) -> int:
        """No generation that is yet to come can have an earlier time."""
        # Generation 0 holds nothing, so the first load may share its second.
        return self._times[-1] + (len(self._times) > 1)

    def follows(self, connection: sqlite3.Connection) -> bool:
        """False once a backup has been restored into the same file."""
        newest = self._newest
        return newest is None or connection.execute(f"{_SELECT} WHERE number = ?", newest[:1]).fetchone() == newest

    def catch_up(self, connection: sqlite3.Connection) -> None:
        for row in connection.execute(f"{_SELECT} WHERE number >= ? ORDER BY number", (len(self._times),)):
            number, published, mapping = row
            while len(self._times) <= number:
                self._times.append(max(published, self.horizon) if self._times else published)
            if self._newest and self._newest[2] != mapping:
                self.remapped = number
            self._newest = row


_KEPT: WeakKeyDictionary[Tables, Timeline] = WeakKeyDictionary()


def timeline_of(tables: Tables) -> Timeline:
    """A connection's timeline.

    Each time depends on all before it, so a connection keeps its timeline and reads only what is new.
    """
    timeline = _KEPT.get(tables)
    if timeline is None or not timeline.follows(tables.connection):
        timeline = _KEPT[tables] = Timeline()
    timeline.catch_up(tables.connection)
    return timeline
