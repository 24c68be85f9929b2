"""Opens streams of bytes, unzips them within a limit, and explains their read errors."""

import gzip
import io
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from openindex_ld.limits import Limits, variable

READ_ERRORS = (OSError, EOFError, zlib.error, UnicodeError)
"""What reading a damaged or unreadable file raises."""
_UNPACKED_AT_ONCE = 4 << 20
"""Checked before any of it is read, so that a bomb gives one finding and not a million."""
Stream = io.BufferedReader | io.BufferedRandom


class OvergrownError(OSError):
    pass


@contextmanager
def unpacked(file: Any, on_read: Callable[[int], None], limits: Limits | None) -> Iterator[Stream]:
    stream: Stream = io.BufferedReader(_Relay(file, on_read), 1 << 16)
    if not stream.peek(2).startswith(b"\x1f\x8b"):
        yield stream
        return
    growth = _Growth(stream, (limits or Limits.from_environment()).unpacking_times)
    with gzip.GzipFile(fileobj=growth) as unzipped:  # type: ignore[call-overload]
        yield io.BufferedReader(_Relay(unzipped, growth.check), _UNPACKED_AT_ONCE)


class _Growth:
    """Hands gzip a little at a time, so as to know what the unpacked bytes came from."""

    def __init__(self, packed: Stream, times: int) -> None:
        self._packed = packed
        self._times = times
        self._allowed = _UNPACKED_AT_ONCE // 2

    def read(self, size: int) -> bytes:
        piece = self._packed.read(min(size, 1024))
        self._allowed += len(piece) * self._times
        return piece

    def check(self, unpacked: int) -> None:
        self._allowed -= unpacked
        if self._allowed < 0:
            raise OvergrownError(
                f"The file unpacks to over {self._times} times its size, which is the limit, and is not read from here "
                f"on. If you trust it, unpack it first, or raise {variable('unpacking_times')}."
            )


class _Relay(io.RawIOBase):
    """Fills each read, so that a peek at a slow pipe sees enough, and delays an error until the
    bytes before it have been delivered."""

    def __init__(self, file: Any, on_read: Callable[[int], None]) -> None:
        self._file = file
        self._on_read = on_read
        self._failure: Exception | None = None

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        filled = 0
        while filled < len(buffer) and self._failure is None:
            try:
                chunk = self._file.read1(len(buffer) - filled)
            except READ_ERRORS as error:
                self._failure = error
                break
            if not chunk:
                break
            buffer[filled : filled + len(chunk)] = chunk
            filled += len(chunk)
        if self._failure is not None and not filled:
            raise self._failure
        self._on_read(filled)
        return filled


def stream_of(data: bytes) -> Stream:
    return io.BufferedReader(_Relay(io.BytesIO(data), lambda _: None), 1 << 16)


def explain_read_error(error: Exception) -> str:
    if isinstance(error, OvergrownError):
        return str(error)
    if isinstance(error, UnicodeError):
        return "The text is damaged from here on. Save the file again as UTF-8."
    if isinstance(error, EOFError | zlib.error | gzip.BadGzipFile):
        return f"The gzip data is cut short or damaged ({error}). Copy or compress the file again."
    return f"The file cannot be read: {getattr(error, 'strerror', None) or error}. Check it and try again."
