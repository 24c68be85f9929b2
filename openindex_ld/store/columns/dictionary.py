"""Turns terms into the column index's ids and back, without a query.

The base's terms are a file with one on each line, in the order of their ids, which all workers share in memory.
Terms that came later follow, in an order of their own.
"""

import mmap
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from openindex_ld.store.columns.terms import order_key, type_of

_BLOCK_TERMS = 32
_PIECE_BYTES = 1 << 22


class TermFile:
    """The terms of a base."""

    def __init__(self, path: Path | None, types: dict[str, range]) -> None:
        self.types = types
        self._bytes: Any = b""
        starts = [np.zeros(1, np.int64)]
        if path and types:
            with path.open("rb") as file:
                self._bytes = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
                for at in range(0, len(self._bytes), _PIECE_BYTES):  # Read, since mapped pages would count as ours.
                    starts.append(
                        np.flatnonzero(np.frombuffer(file.read(_PIECE_BYTES), np.uint8) == ord("\n")) + (at + 1)
                    )
        self._starts: Any = np.concatenate(starts).data
        self.longest = int(np.diff(self._starts).max(initial=0))
        self._block_keys: dict[str, list[Any]] = {}

    def __len__(self) -> int:
        return len(self._starts) - 1

    def __getitem__(self, at: int) -> str:
        return self._bytes[self._starts[at] : self._starts[at + 1] - 1].decode()  # type: ignore[no-any-return]

    def many(self, ids: Iterable[int]) -> list[str]:
        text, starts = self._bytes, self._starts
        return [text[starts[at] : starts[at + 1] - 1].decode() for at in ids]

    def find(self, term: str) -> int | None:
        block, line = self._block(order_key(term)), f"{term}\n".encode()
        found = self._starts[block.start] - 1
        while (found := self._bytes.find(line, found + 1, self._starts[block.stop])) >= 0:
            if self._starts[at := bisect_left(self._starts, found, block.start, block.stop)] == found:
                return at
        return None

    def position(self, key: tuple[str, Any]) -> int:
        """The number of terms that come before this key."""
        block = self._block(key)
        return block.start + bisect_left(block, key, key=lambda at: order_key(self[at]))

    def _block(self, key: tuple[str, Any]) -> range:
        if (ids := self.types.get(key[0])) is None:
            start = min((later.start for name, later in self.types.items() if name > key[0]), default=len(self))
            return range(start, start)
        if (keys := self._block_keys.get(key[0])) is None:
            keys = self._block_keys[key[0]] = [order_key(term)[1] for term in self.many(ids[::_BLOCK_TERMS])]
        return ids[max(bisect_right(keys, key[1]) - 1, 0) * _BLOCK_TERMS :][:_BLOCK_TERMS]


class Dictionary:
    """The terms of a generation: those of the base, then those that the changes added."""

    def __init__(self, base: TermFile, changed: Iterable[str]) -> None:
        self.base = base
        found = {term: base.find(term) for term in changed}
        keyed = sorted((order_key(term), term) for term, at in found.items() if at is None)
        self.added = [term for _, term in keyed]
        self._added_keys = [key for key, _ in keyed]
        self.longest = max(base.longest, 4 * max(map(len, self.added), default=0))
        self._base_size = start = len(base)
        self.size = start + len(keyed)
        self._known = found | dict(zip(self.added, range(start, self.size), strict=True))
        self.added_types: dict[str, range] = {}
        for term_type, terms in groupby(self.added, type_of):
            self.added_types[term_type] = range(start, start := start + len(list(terms)))

    def id_of(self, term: str) -> int | None:
        known = self._known.get(term)
        return self.base.find(term) if known is None else known

    def ids_of_changed(self, terms: Iterable[str]) -> Iterator[int | None]:
        """`id_of` for many of the terms that the dictionary was made with."""
        return map(self._known.get, terms)

    def terms(self, ids: Sequence[int]) -> list[str]:
        size = self._base_size
        if not ids or max(ids) < size:
            return self.base.many(ids)
        return [self.base[at] if at < size else self.added[at - size] for at in ids]

    def ranges(self, term_type: str, least: Any = None, below: Any = None) -> list[range]:
        """The ids of a type's terms, from the value `least` up to but without the value `below`."""
        found = []
        for types, position in ((self.base.types, self.base.position), (self.added_types, self._added_position)):
            if ids := types.get(term_type):
                start = ids.start if least is None else position((term_type, least))
                found.append(range(start, ids.stop if below is None else position((term_type, below))))
        return [each for each in found if each]

    def added_ranks(self) -> Iterator[float]:
        """For each added term, a number that sorts rightly among the base's ids, and among these numbers."""
        for position, keys in groupby(self._added_keys, self.base.position):
            count = len(list(keys))
            yield from (position - 1 + (at + 1) / (count + 1) for at in range(count))

    def _added_position(self, key: tuple[str, Any]) -> int:
        return self._base_size + bisect_left(self._added_keys, key)
