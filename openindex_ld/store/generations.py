"""Generations of the graph on disk. A published one never changes, so any number of readers can share it."""

import fcntl
import os
import shutil
import weakref
from collections.abc import Iterator
from pathlib import Path

import pyoxigraph

from openindex_ld.errors import StoreError
from openindex_ld.store.folder import GRAPHS, sync, try_lock


class GraphUnavailableError(StoreError):
    def __init__(self, folder: Path, cause: object) -> None:
        super().__init__(f"{folder}: the graph is missing or damaged ({cause}). Run `openindex-ld rebuild`.")


def location(folder: Path, number: int) -> Path:
    return folder / GRAPHS / f"{number:06}"


class PublishedGraph:
    """An open generation. A shared lock on its folder keeps it from being removed while this object lives."""

    def __init__(self, folder: Path, number: int) -> None:
        self.number = number
        if number == 0:
            self.engine = pyoxigraph.Store()
            return
        path = location(folder, number)
        try:
            descriptor = os.open(path, os.O_RDONLY)
            weakref.finalize(self, os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_SH)
            self.engine = pyoxigraph.Store.read_only(str(path))
        except (OSError, RuntimeError) as error:
            raise GraphUnavailableError(folder, getattr(error, "strerror", None) or error) from error

    def named_quads(self) -> Iterator[pyoxigraph.Quad]:
        """Without those of the default graph, which only repeats them."""
        for name in sorted(self.engine.named_graphs(), key=str):
            yield from self.engine.quads_for_pattern(None, None, None, name)


def open_draft(folder: Path, number: int, from_scratch: bool) -> pyoxigraph.Store:
    """The next generation: a checkpoint of the one before, made of hard links, or an empty one."""
    path = location(folder, number)
    shutil.rmtree(path, ignore_errors=True)  # Left by a writer that was killed.
    path.parent.mkdir(exist_ok=True)
    if not from_scratch and number > 1:
        shutil.rmtree(path.with_suffix(".tmp"), ignore_errors=True)
        PublishedGraph(folder, number - 1).engine.backup(path)
    return pyoxigraph.Store(path)


def sync_draft(folder: Path, number: int) -> None:
    """Everything is on the disk before the ledger says that it is."""
    path = location(folder, number)
    for file in path.iterdir():
        sync(file)
    sync(path)
    sync(path.parent)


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
