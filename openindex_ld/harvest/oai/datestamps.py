"""Works out the OAI-PMH datestamps of records, and the date of a response."""

import time
from collections.abc import Callable

from openindex_ld.harvest.times import written
from openindex_ld.store.changes import Changes, timeline_of
from openindex_ld.store.tables import Tables

LONGEST_LAG_SECONDS = 7 * 86_400


class Datestamps:
    """Gives each record its datestamp.

    A record has the time of its newest revision, or of the last change of mapping, which may have changed its Dublin
    Core. Either way datestamps rise with the ids of revisions.
    """

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._timeline = timeline_of(tables)

    def of(self, generation: int) -> str:
        return written(self._timeline.time_of(max(generation, self._timeline.remapped)))

    def earliest(self) -> str:
        return written(self._timeline.time_of(min(self._tables.generation, 1)))

    def last_id_before(self, moment: int) -> int:
        generation = self._timeline.first_from(moment)
        if generation <= self._timeline.remapped:
            return 0
        return Changes(self._tables.connection).last_before("revisions", generation)

    def response_date(self, has_every_write: Callable[[], bool]) -> str:
        """The `responseDate`.

        Harvesters send this back as their next `from`. The present, which section 3.2 asks for, would pass over a write
        that is being committed, or is not yet on this replica. Then it is the first second that can hold one.

        It is held back only so long, or a harvester that overlaps its periods would get the last load for ever.
        """
        now = int(time.time())  # Before the question, or a write could fall between the two.
        return written(max(self._timeline.horizon, now if has_every_write() else now - LONGEST_LAG_SECONDS))
