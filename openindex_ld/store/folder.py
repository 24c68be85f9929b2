"""Creates and recognises a store's folder, checks its format version, and takes the writer's lock."""

import fcntl
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from openindex_ld.errors import StoreError

FORMAT = 1
"""Raised only together with a migration from the one before, and a test that opens a store of each."""

LEDGER, GRAPHS = "ledger.sqlite3", "graphs"
FORMAT_FILE, _LOCK = "FORMAT", "lock"
SNAPSHOT = "SNAPSHOT"
"""The first file of a snapshot, as FORMAT is its last."""
_FORMAT_WORDS = "openindex-ld store, format"


def is_store(folder: Path) -> bool:
    """Whether a store is there. Reads one small file, so a store of a newer format is refused untouched."""
    try:
        text = (folder / FORMAT_FILE).read_text(encoding="utf-8", errors="replace")
    except (FileNotFoundError, NotADirectoryError):
        if (folder / SNAPSHOT).exists():
            raise StoreError(f"{folder} is a snapshot that is not finished. Wait for it, or take it again.") from None
        return False
    words, _, version = text.strip().rpartition(" ")
    if words != _FORMAT_WORDS or not version.isdecimal():
        raise StoreError(f"{folder / FORMAT_FILE} is damaged. Restore it from a backup.")
    if int(version) > FORMAT:
        raise StoreError(
            f"{folder} has store format {version}; this release reads up to {FORMAT}. Upgrade openindex-ld."
        )
    if not (folder / LEDGER).is_file() or not (folder / LEDGER).stat().st_size:
        raise StoreError(f"{folder / LEDGER} is missing or empty. Restore it from a backup.")
    return True


def prepare_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise StoreError(f"{folder} is a file. Name a folder for the store.")
    folder.mkdir(parents=True, exist_ok=True)
    ours = (LEDGER, GRAPHS, FORMAT_FILE, _LOCK, ".", "lost+found")
    if any(not entry.name.startswith(ours) for entry in folder.iterdir()):
        raise StoreError(f"{folder} holds other files and is not a store. Name a new or empty folder.")


def mark_as_store(folder: Path) -> None:
    """Marks a folder as a store, which is the last step of creating one."""
    draft = folder / f"{FORMAT_FILE}.new"
    draft.write_text(f"{_FORMAT_WORDS} {FORMAT}\n", encoding="utf-8")
    sync(draft)
    draft.replace(folder / FORMAT_FILE)
    sync(folder)


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def try_lock(descriptor: int, mode: int) -> bool:
    try:
        fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


@contextmanager
def writer_lock(folder: Path, wait_seconds: float, on_wait: Callable[[str], None]) -> Iterator[None]:
    """Takes the lock that admits one writer at a time. The kernel holds the lock, so it dies with its process."""
    path = folder / _LOCK
    with path.open("a", encoding="utf-8") as file:
        deadline = None
        while not try_lock(file.fileno(), fcntl.LOCK_EX):
            holder = f"process {path.read_text(encoding='utf-8').strip() or '?'} is writing to {folder}"
            if deadline is None:
                deadline = time.monotonic() + wait_seconds
                on_wait(f"Waiting: {holder}.")
            elif time.monotonic() > deadline:
                raise StoreError(f"After {wait_seconds:g} s, {holder} still. Try again when it has finished.")
            time.sleep(0.05)
        file.truncate(0)
        file.write(f"{os.getpid()}\n")
        file.flush()
        yield
