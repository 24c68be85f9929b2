"""From the paths that a user names to open streams of bytes."""

import gzip
import io
import os
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from openindex_ld.errors import OpenIndexError
from openindex_ld.limits import Limits, variable
from openindex_ld.readers.trees import MARKER, PROFILES, Tree

LINE_SUFFIXES = {".ndjson", ".jsonl", ".ldj"}
JSON_SUFFIXES = {".json", ".jsonld", ".is", *LINE_SUFFIXES}
RDF_SUFFIXES = {".ttl", ".nt", ".nq", ".trig", ".n3", ".rdf", ".owl"}
READ_ERRORS = (OSError, EOFError, zlib.error, UnicodeError)
"""What reading a damaged or unreadable file raises."""

STDIN = "-"
_UNPACKED_AT_ONCE = 4 << 20
"""Checked before any of it is read, so that a bomb gives one finding and not a million."""

Stream = io.BufferedReader | io.BufferedRandom


class OvergrownError(OSError):
    pass


@dataclass(frozen=True)
class Source:
    name: str
    """As the user wrote it."""
    path: Path | None
    size: int | None
    named: bool = True
    """False for a file that was only found in a folder."""
    tree: Tree | None = None
    """The exported tree of records that it lies in."""

    @property
    def file_name(self) -> str:
        name = Path(self.name).name
        return name[:-3] if name.lower().endswith(".gz") else name

    @property
    def suffix(self) -> str:
        return Path(self.file_name).suffix.lower()

    @contextmanager
    def open(self, on_read: Callable[[int], None], limits: Limits | None = None) -> Iterator[Stream]:
        """The bytes, unzipped. `on_read` hears how many were taken from the file itself."""
        with ExitStack() as stack:
            file = sys.stdin.buffer if self.path is None else stack.enter_context(self.path.open("rb"))
            stream: Stream = io.BufferedReader(_Relay(file, on_read), 1 << 16)
            if stream.peek(2).startswith(b"\x1f\x8b"):
                growth = _Growth(stream, (limits or Limits.from_environment()).unpacking_times)
                unzipped = stack.enter_context(gzip.GzipFile(fileobj=growth))  # type: ignore[call-overload]
                stream = io.BufferedReader(_Relay(unzipped, growth.check), _UNPACKED_AT_ONCE)
            yield stream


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


def find_sources(paths: Iterable[str | os.PathLike[str]], leave_out: Path | None = None) -> list[Source]:
    """Every file that the paths name. A missing one stops the command before anything is read."""
    sources = []
    for given in [os.fspath(path) for path in paths]:
        path = Path(given)
        try:
            if given == STDIN:
                sources.append(Source(STDIN, None, None))
            elif given and path.is_dir():
                sources += _folder(path, leave_out)
            elif given:
                sources.append(_file(path, given, named=True))
            else:
                raise OpenIndexError("A path is empty. Name a file or folder, or - for standard input.")
        except OSError as error:
            hint = "Download it first." if "://" in given else "Check the path."
            raise OpenIndexError(f"{error.filename or given}: {error.strerror}. {hint}") from None
    return sources


def _file(path: Path, name: str, named: bool) -> Source:
    size = path.stat().st_size
    printable = os.fsencode(name).decode(errors="backslashreplace")
    return Source(printable, path, size if path.is_file() else None, named)


def _folder(folder: Path, leave_out: Path | None) -> list[Source]:
    seen = {leave_out.resolve()} if leave_out else set()
    found = list(_walk(folder, seen))
    if not found:
        raise OpenIndexError(f"{folder}: the folder has no files to read. Check the path.")
    return found


def _walk(folder: Path, seen: set[Path], tree: Tree | None = None) -> Iterator[Source]:
    if (real := folder.resolve()) in seen:
        return
    seen.add(real)
    if (folder / MARKER).is_file():
        tree = Tree.read(folder)
        seen.add(real / PROFILES)
    for path in sorted(folder.iterdir()):
        if path.name.startswith("."):
            continue
        if path.is_dir():
            yield from _walk(path, seen, tree)
        elif path.is_file() or not path.exists():
            yield replace(_file(path, str(path), named=False), tree=tree)
