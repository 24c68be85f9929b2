"""Answers of the current generation. The least recently used go first."""

import threading
from collections import OrderedDict
from collections.abc import Hashable
from dataclasses import replace

from openindex_ld.query.spool import Answer

_ENTRY_BYTES = 2048
"""About what the objects of an entry take, so that tiny answers are bounded too."""
_LARGEST_SHARE = 8
"""One answer must not push out all the others."""


class Cache:
    def __init__(self, most_bytes: int) -> None:
        self._most_bytes = most_bytes
        self._entries: OrderedDict[Hashable, tuple[Answer, int]] = OrderedDict()
        self._version: object = None
        self._lock = threading.Lock()
        self.size = 0

    def get(self, version: object, key: Hashable) -> Answer | None:
        with self._lock:
            if version != self._version:
                self._entries.clear()
                self._version, self.size = version, 0
            if key not in self._entries:
                return None
            self._entries.move_to_end(key)
            return self._entries[key][0]

    def put(self, version: object, key: Hashable, key_bytes: int, answer: Answer) -> None:
        size = answer.body.size + key_bytes + _ENTRY_BYTES
        with self._lock:
            if version != self._version or key in self._entries or size > self._most_bytes // _LARGEST_SHARE:
                return
            self._entries[key] = replace(answer, is_from_cache=True), size
            self.size += size
            while self.size > self._most_bytes:
                self.size -= self._entries.popitem(last=False)[1][1]
