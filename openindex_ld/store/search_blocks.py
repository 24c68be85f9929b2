"""Stores the arrays behind ranking and facet counts in the ledger, in blocks of consecutive record ids.

A common word matches half of a catalogue, and SQL takes microseconds for each row that it visits.
Blocks are read whole in milliseconds, and a load renews only the parts that it touched.
"""

import sqlite3
import struct

BLOCK_RECORDS = 1024
TITLE_START_BYTES = 8
MOST_TITLE_WORDS = 255

Arrays = tuple[bytes, bytes, bytes, bytes]
_EMPTY = (bytes(BLOCK_RECORDS), bytes(BLOCK_RECORDS * TITLE_START_BYTES), bytes(BLOCK_RECORDS * 4), b"")


class Touched:
    """The records whose part of the arrays a write has to renew: in each block, from the first to the last."""

    def __init__(self) -> None:
        self._slots: dict[int, range] = {}

    def add(self, record: int) -> None:
        block, slot = divmod(record, BLOCK_RECORDS)
        slots = self._slots.get(block, range(slot, slot))
        self._slots[block] = range(min(slots.start, slot), max(slots.stop, slot + 1))

    def rewrite(self, connection: sqlite3.Connection) -> None:
        for block, slots in sorted(self._slots.items()):
            row = connection.execute("SELECT * FROM search_blocks WHERE block = ?", (block,)).fetchone()
            if row and _fit_together(row[1:]):
                arrays = _spliced(row[1:], _arrays(connection, block, slots), slots)
            else:
                arrays = _arrays(connection, block)
            connection.execute("REPLACE INTO search_blocks VALUES (?, ?, ?, ?, ?)", (block, *arrays))
        self._slots.clear()


def _fit_together(arrays: Arrays) -> bool:
    has_its_sizes = [*map(len, arrays[:3])] == [*map(len, _EMPTY[:3])]
    return has_its_sizes and len(arrays[3]) == 4 * sum(_counts(arrays))


def _counts(arrays: Arrays) -> tuple[int, ...]:
    return struct.unpack(f"<{BLOCK_RECORDS}i", arrays[2])


def _spliced(stored: Arrays, part: Arrays, slots: range) -> Arrays:
    start, stop, counts = slots.start, slots.stop, _counts(stored)
    places = [(start * size, stop * size) for size in (1, TITLE_START_BYTES, 4)]
    places.append((4 * sum(counts[:start]), 4 * sum(counts[:stop])))
    title_words, title_starts, facet_counts, facets = (
        old[:begin] + new + old[end:] for old, new, (begin, end) in zip(stored, part, places, strict=True)
    )
    return title_words, title_starts, facet_counts, facets


def are_current(connection: sqlite3.Connection) -> bool:
    stored = {row[0]: row[1:] for row in connection.execute("SELECT * FROM search_blocks")}
    blocks = {*stored, *(row[0] for row in connection.execute(f"SELECT DISTINCT id / {BLOCK_RECORDS} FROM records"))}
    # A block of tombstones alone may have no row, or sort keys that no search reads.
    return all(_searched(stored.get(block, _EMPTY)) == _searched(_arrays(connection, block)) for block in blocks)


def _searched(arrays: Arrays) -> object:
    title_words, starts, *facets = arrays
    size = TITLE_START_BYTES
    return title_words, facets, [starts[n * size : (n + 1) * size] for n, words in enumerate(title_words) if words]


def _arrays(connection: sqlite3.Connection, block: int, slots: range = range(BLOCK_RECORDS)) -> Arrays:
    """For each record id: a byte, the start of its sort key, a count, and that many facet ids (little-endian)."""
    sql = "SELECT id - :first, title_words, sort_key, facets FROM records WHERE id BETWEEN :first AND :last ORDER BY id"
    title_words, counts = bytearray(len(slots)), [0] * len(slots)
    starts = [b""] * len(slots)
    facets: list[int] = []
    bounds = {"first": block * BLOCK_RECORDS + slots[0], "last": block * BLOCK_RECORDS + slots[-1]}
    for slot, words, sort_key, own in connection.execute(sql, bounds):
        ids = own.split()
        title_words[slot], counts[slot], starts[slot] = words, len(ids), sort_key.encode()
        facets += map(int, ids)
    packed_starts = struct.pack(f"{TITLE_START_BYTES}s" * len(slots), *starts)
    return bytes(title_words), packed_starts, _integers(counts), _integers(facets)


def read(connection: sqlite3.Connection) -> Arrays:
    """The four arrays, each in one piece that begins at the id 0."""
    stored = {row[0]: row[1:] for row in connection.execute("SELECT * FROM search_blocks")}
    blocks = [stored.get(block, _EMPTY) for block in range(max(stored, default=0) + 1)]
    title_words, title_starts, facet_counts, facets = map(b"".join, zip(*blocks, strict=True))
    return title_words, title_starts, facet_counts, facets


def _integers(values: list[int]) -> bytes:
    return struct.pack(f"<{len(values)}i", *values)
