"""Pages through the change feed, which lists every row of the ledger once, in order of generation."""

import heapq
from dataclasses import dataclass
from itertools import islice

from openindex_ld.errors import OpenIndexError
from openindex_ld.harvest.cursors import Cursor
from openindex_ld.harvest.times import written
from openindex_ld.store.changes import Changes, FileChange, RecordChange, timeline_of
from openindex_ld.store.tables import Tables

BEGINNING = "0"

Change = RecordChange | FileChange


class ForeignCursorError(OpenIndexError):
    """The cursor is of another history than this store's."""


@dataclass(frozen=True)
class Page:
    changes: list[tuple[str, Change]]
    """Each with its time."""
    cursor: str
    """What to give as `since` for the changes that follow, now or later."""
    has_more: bool = False


def page(tables: Tables, since: Cursor | int, size: int) -> Page:
    """A page of the changes after a cursor, or from a time on."""
    changes, timeline = Changes(tables.connection), timeline_of(tables)
    if isinstance(since, Cursor):
        if since.is_foreign(tables):
            raise ForeignCursorError(
                "The cursor is from another store, or from before this one was restored from a backup. "
                "Start again without since."
            )
        revision, document = since.revision, since.document
    else:
        generation = timeline.first_from(since)
        revision, document = changes.last_before("revisions", generation), changes.last_before("documents", generation)
    logs: tuple[list[Change], ...] = (
        [*changes.of_records(revision, size + 1)],
        [*changes.of_files(document, size + 1)],
    )
    found = list(islice(heapq.merge(*logs, key=lambda change: change.generation), size + 1))
    if not found:
        # A time stays a time: the end of a replica that lags would be a place before it.
        return Page([], str(since) if isinstance(since, Cursor) else written(since) if since else BEGINNING)
    for change in found[:size]:
        revision, document = (change.id, document) if isinstance(change, RecordChange) else (revision, change.id)
    timed = [(written(timeline.time_of(change.generation)), change) for change in found[:size]]
    return Page(timed, str(Cursor.at(tables, revision, document)), len(found) > size)
