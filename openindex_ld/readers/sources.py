"""Finds the files to read, from the files and folders that a user names."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from openindex_ld.errors import OpenIndexError
from openindex_ld.limits import Limits
from openindex_ld.readers.streams import Stream, unpacked
from openindex_ld.readers.trees import MARKER, PROFILES, Tree

LINE_SUFFIXES = {".ndjson", ".jsonl", ".ldj"}
JSON_SUFFIXES = {".json", ".jsonld", ".is", *LINE_SUFFIXES}
RDF_SUFFIXES = {".ttl", ".nt", ".nq", ".trig", ".n3", ".rdf", ".owl"}

STDIN = "-"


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
            yield stack.enter_context(unpacked(file, on_read, limits))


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
