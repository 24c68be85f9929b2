"""Expands and validates records a batch at a time, in worker processes if there are many, and keeps their order.

The standard library's process pool does not fit. With `fork`, a child inherits Oxigraph's locks without its threads.
With `spawn` and `forkserver`, each child imports the caller's main module, so a script that calls `Index.load`
without a `__main__` guard would run again. These workers are started as `python -m openindex_ld.ingest.workers`.
"""

import gc
import logging
import os
import pickle
import subprocess
import sys
import tempfile
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from typing import TypeVar

from openindex_ld import processes
from openindex_ld.ingest.derivation import Derived, Task, derive
from openindex_ld.linking.minting import Minter
from openindex_ld.profiles.folders import read_copy
from openindex_ld.profiles.registry import profiles
from openindex_ld.readers.json_values import parse

T = TypeVar("T")
Batch = list[tuple[T, Task]]

_BATCH_RECORDS, _BATCH_CHARACTERS = 500, 4 << 20
_BATCHES_ALONE = 4
"""A worker takes about as long to start."""
_MOST_WORKERS = 3
"""More would wait for the one process that writes."""
_KEEPING_MEMORY = {"MALLOC_TRIM_THRESHOLD_": str(64 << 20), "MALLOC_MMAP_THRESHOLD_": str(16 << 20)}
"""Or glibc returns each batch's memory to the system, which has to clear it again for the next."""

_log = logging.getLogger(__name__)


def expand_and_validate(
    tasks: Iterable[tuple[T, Task]], minter: Minter, use_workers: bool = True
) -> Generator[tuple[T, Derived], None, None]:
    """Gives each task's result with what the caller paired it with. Closing the generator ends the workers."""
    count = min(processes.cores() - 1, _MOST_WORKERS) if use_workers else 0
    workers: list[_Worker] = []
    sent: deque[tuple[Batch[T], Future[list[Derived] | None] | None]] = deque()

    def results(keep: int) -> Iterator[tuple[T, Derived]]:
        while len(sent) > keep:
            batch, answer = sent.popleft()
            # What a worker could not do is done here, so an error in our code is raised to the caller.
            found = (answer and answer.result()) or derive([task for _, task in batch], minter)
            yield from zip((tag for tag, _ in batch), found, strict=True)

    with ExitStack() as stack:
        for number, (batch, is_full) in enumerate(_batches(tasks)):
            if not (count and is_full and number >= _BATCHES_ALONE):
                sent.append((batch, None))
                yield from results(0)
                continue
            workers = workers or [stack.enter_context(closing(_Worker())) for _ in range(count)]
            sent.append((batch, workers[number % count].submit(minter, [task for _, task in batch])))
            yield from results(2 * count)
        yield from results(0)


def _batches(tasks: Iterable[tuple[T, Task]]) -> Iterator[tuple[Batch[T], bool]]:
    """Each with whether it is full."""
    batch, characters = [], 0
    for pair in tasks:
        batch.append(pair)
        characters += len(pair[1].text)
        if len(batch) >= _BATCH_RECORDS or characters >= _BATCH_CHARACTERS:
            yield batch, True
            batch, characters = [], 0
    yield batch, False


class _Worker:
    """A child process, and the thread that waits for it. Once it has failed, it answers None."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1)
        self._process: subprocess.Popen[bytes] | None = None
        self._is_working = False
        self._resources = ExitStack()
        try:
            self._errors = self._resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            self._process = processes.start(
                __name__, stdout=subprocess.PIPE, stderr=self._errors.fileno(), settings=_KEEPING_MEMORY
            )
            self._is_working = True
        except OSError as error:
            _log.warning("A worker process could not be started (%s), so this process does its work.", error)

    def submit(self, minter: Minter, tasks: list[Task]) -> Future[list[Derived] | None]:
        sent = [(task.profile.files or task.profile.name, *task[2:]) for task in tasks]
        return self._thread.submit(self._ask, pickle.dumps((minter.base, sent)))

    def close(self) -> None:
        self._is_working = False
        if self._process:
            self._process.kill()
        self._thread.shutdown(cancel_futures=True)
        if self._process:
            with suppress(OSError), self._process:
                pass
        self._resources.close()

    def _ask(self, request: bytes) -> list[Derived] | None:
        process = self._process
        if not (self._is_working and process and process.stdin and process.stdout):
            return None
        try:
            process.stdin.write(request)
            process.stdin.flush()
            return pickle.load(process.stdout)  # type: ignore[no-any-return]
        except (OSError, EOFError, pickle.UnpicklingError):
            if self._is_working:
                self._is_working = False
                self._report_failure(process)
            return None

    def _report_failure(self, process: subprocess.Popen[bytes]) -> None:
        with suppress(subprocess.TimeoutExpired):
            process.wait(5)
        process.kill()
        status = process.wait()
        self._errors.seek(0)
        said = self._errors.read().decode(errors="replace").strip()
        how = f"was ended by signal {-status}" if status < 0 else f"ended with status {status}"
        _log.warning("A worker process %s, so this process does its work.%s", how, said and f" It said:\n{said}")


def main() -> None:
    """A worker: it derives each batch on its standard input, until that closes."""
    gc.set_threshold(*processes.RARELY)
    # With PYTHONUNBUFFERED, sys.stdout writes just a part of an answer if the process is paused meanwhile.
    answers = os.fdopen(sys.stdout.fileno(), "wb", closefd=False)
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        base, sent = pickle.load(sys.stdin.buffer)
        tasks = [
            Task(profiles()[profile] if type(profile) is str else read_copy(profile), parse(text), text, *rest)
            for profile, text, *rest in sent
        ]
        answers.write(pickle.dumps(derive(tasks, Minter(base))))
        answers.flush()


if __name__ == "__main__":
    main()
