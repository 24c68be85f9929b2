"""Buffers a whole answer: in memory if it is small, else in a temporary file that has no name."""

import contextlib
import hashlib
import io
import os
import tempfile
import weakref
import zlib
from dataclasses import dataclass
from typing import IO, Any

QUICK_GZIP, SMALL_GZIP = 1, 5
_IN_MEMORY_BYTES = 1 << 20
_GZIP_FROM_BYTES = 1024


class Spool:
    """A buffer that is written once, then read by any number of threads. The file goes with the last of them."""

    def __init__(self, gzip_level: int = 0, gzip_from_bytes: int = _GZIP_FROM_BYTES) -> None:
        self._level, self._gzip_from = gzip_level, gzip_from_bytes
        self._compressor: Any = None
        self._hash = hashlib.sha256()
        self._held = b""
        self._file: IO[bytes] | None = None
        self.size = 0
        self.plain_size = 0

    @property
    def is_gzip(self) -> bool:
        return self._compressor is not None

    @property
    def sha256(self) -> bytes:
        return self._hash.digest()

    @property
    def content(self) -> bytes | None:
        """The bytes, or None if they are in a file."""
        return None if self._file else self._held

    def write(self, data: bytes) -> None:
        """The first piece decides on compression: a short one is the only one."""
        if self._level and not self.size and not self.is_gzip and len(data) >= self._gzip_from:
            self._compressor = zlib.compressobj(self._level, wbits=31)
        self.plain_size += len(data)
        self._keep(self._compressor.compress(data) if self.is_gzip else data)

    def finish(self) -> "Spool":
        if self.is_gzip:
            self._keep(self._compressor.flush())
            self._compressor = True  # Its buffers would stay for as long as the answer is cached.
        return self

    def open(self) -> IO[bytes]:
        return io.BufferedReader(_Reader(self, self._file.fileno())) if self._file else io.BytesIO(self._held)

    def piece(self, position: int, count: int) -> bytes:
        """A piece of what has been written so far. Another thread may still be writing."""
        held = self._held  # Before the file is looked at: it is emptied only once there is one.
        return os.pread(self._file.fileno(), count, position) if self._file else held[position : position + count]

    def _keep(self, data: bytes) -> None:
        self._hash.update(data)
        self.size += len(data)
        if self.size <= _IN_MEMORY_BYTES:
            self._held += data
            return
        if (file := self._file) is None:
            file = tempfile.TemporaryFile()  # noqa: SIM115 - closed with this object
            weakref.finalize(self, _close, file)
        file.write(self._held + data)
        file.flush()
        self._file = file
        self._held = b""


def _close(file: IO[bytes]) -> None:
    with contextlib.suppress(OSError):  # The disk was full, and the query has failed for that already.
        file.close()


class _Reader(io.RawIOBase):
    """Reads a spool, with its own position in the shared file."""

    def __init__(self, spool: Spool, descriptor: int) -> None:
        self._spool: Spool | None = spool
        self._descriptor, self._size, self._position = descriptor, spool.size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        count = os.preadv(self._descriptor, [buffer], self._position)
        self._position += count
        return count

    def close(self) -> None:
        self._spool = None
        super().close()


@dataclass(frozen=True)
class Answer:
    body: Spool
    form: str
    """select, ask, graph or json."""
    format: str
    facts: dict[str, Any]
    """What the job says it gives beside the body."""
    seconds: float
    is_volatile: bool
    """The same query could have another answer in the same generation."""
    is_from_cache: bool = False
