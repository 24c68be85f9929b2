"""Creates, opens and removes the generations of the graph on disk.

A published one never changes, so any number of readers can share it.
"""

import fcntl
import os
import shutil
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pyoxigraph

from openindex_ld.errors import StoreError
from openindex_ld.store import checksums
from openindex_ld.store.folder import GRAPHS, sync, try_lock


class GraphUnavailableError(StoreError):
    def __init__(self, folder: Path, cause: object) -> None:
        super().__init__(f"{folder}: the graph is missing or damaged ({cause}). Run `openindex-ld rebuild`.")
        self.cause = str(cause)


def is_damage(error: BaseException) -> bool:
    """Whether an error means that the graph's files are damaged. Oxigraph has no exception of its own for it."""
    said = str(error).lower()
    return type(error) in (OSError, RuntimeError, FileNotFoundError) and (
        "corrupt" in said or (checksums.TABLE in said and "no such file" in said)
    )


@contextmanager
def damage_explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError) as error:
        if is_damage(error):
            raise GraphUnavailableError(folder, error) from error
        raise


def location(folder: Path, number: int) -> Path:
    return folder / GRAPHS / f"{number:06}"


class PublishedGraph:
    """An open generation. A shared lock on its folder keeps it from being removed while this object lives."""

    def __init__(self, folder: Path, number: int) -> None:
        self.folder = folder
        self.number = number
        if number == 0:
            self.oxigraph = pyoxigraph.Store()
            return
        path = location(folder, number)
        try:
            descriptor = os.open(path, os.O_RDONLY)
            weakref.finalize(self, os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_SH)
            require_whole(folder, number)
            self.oxigraph = pyoxigraph.Store.read_only(str(path))
        except (OSError, RuntimeError) as error:
            raise GraphUnavailableError(folder, getattr(error, "strerror", None) or error) from error

    def named_quads(self) -> Iterator[pyoxigraph.Quad]:
        yield from named_quads(self.oxigraph)


def named_quads(oxigraph: pyoxigraph.Store) -> Iterator[pyoxigraph.Quad]:
    """The quads of the named graphs. The default graph only repeats them."""
    for name in sorted(oxigraph.named_graphs(), key=str):
        yield from oxigraph.quads_for_pattern(None, None, None, name)


def require_whole(folder: Path, number: int) -> None:
    """Raises if a generation's files are incomplete.

    Oxigraph checks its tables as it reads them. But it takes a manifest that is cut short for an older one, and a
    folder with none for a new store.
    """
    path = location(folder, number)
    if not (path / "CURRENT").exists():
        raise GraphUnavailableError(folder, f"{path / 'CURRENT'} is missing")
    for file, fault in checksums.faults(path, with_tables=False):
        raise GraphUnavailableError(folder, f"{file} {fault}")


def open_draft(folder: Path, number: int, from_scratch: bool) -> pyoxigraph.Store:
    """The next generation: a copy of the one before, or an empty one.

    `Store.backup` would make the same hard links, but only after reading the index of every table.
    """
    path = location(folder, number)
    shutil.rmtree(path, ignore_errors=True)  # Left by a writer that was killed.
    path.mkdir(parents=True)
    if not from_scratch and number > 1:
        require_whole(folder, number - 1)
        for file in checksums.files_of(location(folder, number - 1)):
            if file.name.startswith(checksums.COLUMNS):
                continue
            if file.suffix != checksums.TABLE or not linked(file, path / file.name):
                shutil.copyfile(file, path / file.name)
    return pyoxigraph.Store(path)


def linked(file: Path, link: Path) -> bool:
    try:
        link.hardlink_to(file)
    except OSError:  # Not every file system has hard links.
        return False
    return True


def seal_draft(folder: Path, number: int, from_scratch: bool, has_earlier_base: bool) -> None:
    """Puts everything on the disk, with its checksum, before the ledger says that it is there."""
    path, before = location(folder, number), location(folder, number - 1)
    earlier = {} if from_scratch else checksums.listed(before) or {}
    # A table keeps its first checksum, or a write would vouch for a damaged one.
    shared = (checksums.TABLE, *checksums.COLUMN_BASE * has_earlier_base)
    known = {name: digest for name, digest in earlier.items() if name.endswith(shared)}
    checksums.write(path, known)
    for file in path.iterdir():
        if file.name not in known or file.stat().st_nlink == 1:
            sync(file)
    for each in (path, path.parent, folder):
        sync(each)


def remove_unused(folder: Path, current: int) -> None:
    """Removes each other generation that no reader has open. Only the writer calls this."""
    graphs = folder / GRAPHS
    for path in graphs.iterdir() if graphs.is_dir() else ():
        if path != location(folder, current) and path.is_dir():
            descriptor = os.open(path, os.O_RDONLY)
            try:
                if try_lock(descriptor, fcntl.LOCK_EX):
                    shutil.rmtree(path, ignore_errors=True)
            finally:
                os.close(descriptor)
