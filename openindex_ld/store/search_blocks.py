"""Stores the arrays behind ranking and facet counts in the ledger, in blocks of consecutive record ids.

A common word matches half of a catalogue, and SQL takes microseconds for each row that it visits.
Blocks are read whole in milliseconds, and a load rewrites only those that it touched.
"""

import sqlite3
import struct
from collections.abc import Iterable

BLOCK_RECORDS = 1024
TITLE_START_BYTES = 8
MOST_TITLE_WORDS = 255

Arrays = tuple[bytes, bytes, bytes, bytes]
_EMPTY = (bytes(BLOCK_RECORDS), bytes(BLOCK_RECORDS * TITLE_START_BYTES), bytes(BLOCK_RECORDS * 4), b"")


def rewrite(connection: sqlite3.Connection, blocks: Iterable[int]) -> None:
    for block in sorted(blocks):
        connection.execute("REPLACE INTO search_blocks VALUES (?, ?, ?, ?, ?)", (block, *_arrays(connection, block)))


def are_current(connection: sqlite3.Connection) -> bool:
    stored = {row[0]: row[1:] for row in connection.execute("SELECT * FROM search_blocks")}
    blocks = {*stored, *(row[0] for row in connection.execute(f"SELECT DISTINCT id / {BLOCK_RECORDS} FROM records"))}
    # A block of tombstones alone may have no row, or sort keys that no search reads.
    return all(_searched(stored.get(block, _EMPTY)) == _searched(_arrays(connection, block)) for block in blocks)


def _searched(arrays: Arrays) -> object:
    title_words, starts, *facets = arrays
    size = TITLE_START_BYTES
    return title_words, facets, [starts[n * size : (n + 1) * size] for n, words in enumerate(title_words) if words]


def _arrays(connection: sqlite3.Connection, block: int) -> Arrays:
    """For each record id: a byte, the start of its sort key, a count, and that many facet ids (little-endian)."""
    sql = "SELECT id - :first, title_words, sort_key, facets FROM records WHERE id BETWEEN :first AND :last ORDER BY id"
    title_words, counts = bytearray(BLOCK_RECORDS), [0] * BLOCK_RECORDS
    starts = [b""] * BLOCK_RECORDS
    facets: list[int] = []
    bounds = {"first": block * BLOCK_RECORDS, "last": (block + 1) * BLOCK_RECORDS - 1}
    for slot, words, sort_key, own in connection.execute(sql, bounds):
        ids = own.split()
        title_words[slot], counts[slot], starts[slot] = words, len(ids), sort_key.encode()
        facets += map(int, ids)
    packed_starts = struct.pack(f"{TITLE_START_BYTES}s" * BLOCK_RECORDS, *starts)
    return bytes(title_words), packed_starts, _integers(counts), _integers(facets)


def read(connection: sqlite3.Connection) -> Arrays:
    """The four arrays, each in one piece that begins at the id 0."""
    stored = {row[0]: row[1:] for row in connection.execute("SELECT * FROM search_blocks")}
    blocks = [stored.get(block, _EMPTY) for block in range(max(stored, default=0) + 1)]
    title_words, title_starts, facet_counts, facets = map(b"".join, zip(*blocks, strict=True))
    return title_words, title_starts, facet_counts, facets


def _integers(values: list[int]) -> bytes:
    return struct.pack(f"<{len(values)}i", *values)
