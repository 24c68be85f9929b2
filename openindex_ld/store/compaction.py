"""Waits for Oxigraph to merge (compact) its files after a write.

Oxigraph merges in the background, gives up when it is closed, and has no call that waits for it. Each write leaves a
file for each index, and each such layer slows a join by about 7%.
"""

import os
import time
from contextlib import suppress
from pathlib import Path

from openindex_ld.store.checksums import TABLE

_INDEXES = 10
_MERGED_AT_LAYERS = 4
_SMALL_BYTES = 16 << 20
"""A quarter of the size at which Oxigraph cuts a merged file."""
_QUIET_SECONDS = 0.5
_THREADS = Path("/proc/self/task")


def wait_if_piled_up(draft: Path, after_bulk: bool) -> None:
    """If layers have piled up, waits until the files of the open draft stop changing, and not for want of a core.

    A large graph has small files that are no layers, so their number alone would have every write wait.
    """
    sizes, changed = _sizes(draft), time.monotonic()
    is_due = int(draft.name) % _MERGED_AT_LAYERS == 0
    has_layers = sum(size < _SMALL_BYTES for size in sizes.values()) > _INDEXES * (_MERGED_AT_LAYERS - 1)
    if after_bulk or (is_due and has_layers):
        while time.monotonic() < changed + _QUIET_SECONDS:
            time.sleep(0.02)
            if (now := _sizes(draft)) != sizes or _is_merging():
                sizes, changed = now, time.monotonic()


def _is_merging() -> bool:
    """Whether one of RocksDB's compaction threads is running or waiting for a core. Only Linux tells."""
    for thread in _THREADS.iterdir() if _THREADS.is_dir() else ():
        with suppress(OSError):
            if b" (rocksdb:low) R" in (thread / "stat").read_bytes():
                return True
    return False


def _sizes(draft: Path) -> dict[str, int]:
    sizes = {}
    with os.scandir(draft) as entries:
        for entry in entries:
            if entry.name.endswith(TABLE):
                with suppress(FileNotFoundError):
                    sizes[entry.name] = entry.stat().st_size
    return sizes
