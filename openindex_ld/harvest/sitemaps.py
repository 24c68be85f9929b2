"""Divides the records among sitemaps. https://www.sitemaps.org/protocol.html"""

from weakref import WeakKeyDictionary

from openindex_ld.harvest.times import written
from openindex_ld.store.changes import Changes, timeline_of
from openindex_ld.store.newest_revisions import NewestRevisions
from openindex_ld.store.tables import Tables

PART_IDS = 5000
"""A part is a range of record ids, so a record never moves. This many of the longest addresses, with each
character escaped, stay under the protocol's 50 MB."""
INDEX_PARTS = 50_000
LONGEST_ADDRESS = 2047

_KEPT: WeakKeyDictionary[Tables, tuple[tuple[str, int], list[tuple[int, str]]]] = WeakKeyDictionary()


def count_indexes(tables: Tables) -> int:
    return _index_of(_last_part(tables))


def parts(tables: Tables, index: int) -> list[tuple[int, str]]:
    """The number of each part of an index, and the time of its last change."""
    changes = Changes(tables.connection)
    state = changes.mark(changes.last("revisions"), 0), tables.generation
    # It takes a pass over the records, so a connection keeps it until the next write.
    if (kept := _KEPT.get(tables)) is None or kept[0] != state:
        kept = _KEPT[tables] = state, _parts(tables)
    return [part for part in kept[1] if _index_of(part[0]) == index]


def records(tables: Tables, part: int) -> list[tuple[str, str]]:
    """The IRI of each record of a part, and the time of its newest revision."""
    timeline = timeline_of(tables)
    found = NewestRevisions(tables.connection).live_between(*_ids_of(part)) if part <= _last_part(tables) else []
    return [(iri, written(timeline.time_of(generation))) for iri, generation in found]


def _parts(tables: Tables) -> list[tuple[int, str]]:
    newest, timeline, found = NewestRevisions(tables.connection), timeline_of(tables), []
    for part in range(1, _last_part(tables) + 1):
        generation = newest.last_change_between(*_ids_of(part))
        if generation is not None or part == 1:  # The first has the home page.
            found.append((part, written(timeline.time_of(generation or tables.generation))))
    return found


def _last_part(tables: Tables) -> int:
    return max(Changes(tables.connection).last("revisions") - 1, 0) // PART_IDS + 1


def _index_of(part: int) -> int:
    return (part - 1) // INDEX_PARTS + 1


def _ids_of(part: int) -> tuple[int, int]:
    return (part - 1) * PART_IDS + 1, part * PART_IDS
