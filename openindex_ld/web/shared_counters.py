"""Counters in shared memory, so that any of a server's processes can report the metrics of all of them.

They are kept in an anonymous file, so nothing is left behind however the server ends. prometheus-client's
multiprocess mode is about as fast, but it needs a writable folder that someone cleans up, and an environment
variable that is set before the library's import and applies to every application in the process.
"""

import fcntl
import mmap
import os
import threading
from array import array
from itertools import count

from openindex_ld.processes import SharedFile

_NUMBER_BYTES = array("d").itemsize
_NO_ROW = memoryview(b"").cast("d")


class SharedCounters:
    """A table with a column for each counter and a row for each process, so that no process waits for another.

    A new process takes over the row of one that has ended, and keeps its counts.
    """

    def __init__(self, file: SharedFile, columns: int) -> None:
        self._file = file
        self._columns = columns
        self._row_bytes = -(-columns * _NUMBER_BYTES // mmap.ALLOCATIONGRANULARITY) * mmap.ALLOCATIONGRANULARITY
        self._lock = threading.Lock()
        self._owner = 0
        self._row = _NO_ROW

    def add(self, *amounts: tuple[int, float]) -> None:
        """Takes pairs of a column and the amount to add to it."""
        with self._lock:
            if self._owner != os.getpid():  # A WSGI server may fork after it has made the application.
                # Closing the inherited map later would give up this process's locks on the file.
                self._row = _NO_ROW
                self._row, self._owner = self._free_row(), os.getpid()
            row = self._row
            for column, amount in amounts:
                row[column] += amount

    def totals(self) -> list[float]:
        descriptor, size = self._file.descriptor, self._columns * _NUMBER_BYTES
        starts = range(0, os.fstat(descriptor).st_size, self._row_bytes)
        rows = [array("d", os.pread(descriptor, size, start).ljust(size, b"\0")) for start in starts]
        return [sum(column) for column in zip([0.0] * self._columns, *rows, strict=True)]

    def _free_row(self) -> "memoryview[float]":
        descriptor = self._file.descriptor
        start = next(start for start in count(0, self._row_bytes) if _try_lock(descriptor, start))
        # This lengthens the file if need be. Truncating could cut off the row that another process has just added.
        last = start + self._row_bytes - 1
        os.pwrite(descriptor, os.pread(descriptor, 1, last) or b"\0", last)
        return memoryview(mmap.mmap(descriptor, self._row_bytes, offset=start)).cast("d")


def _try_lock(descriptor: int, position: int) -> bool:
    """Such a lock belongs to the process, and dies with it."""
    try:
        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, position)
    except (BlockingIOError, PermissionError):
        return False
    return True
