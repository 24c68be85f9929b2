"""Records derived a batch at a time, in worker processes if there are many, and handed back in the order they came."""

import pickle
import subprocess
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Generic, Self, TypeVar

from openindex_ld import processes
from openindex_ld.ingest.derivation import Derived, Order, derive
from openindex_ld.linking.minting import Minter
from openindex_ld.profiles.own_profiles import OwnProfile

T = TypeVar("T")

_BATCH_RECORDS, _BATCH_CHARACTERS = 500, 4 << 20
_BATCHES_ALONE = 4
"""A worker takes about as long to start."""
_MOST_WORKERS = 3
"""More would wait for the one process that writes."""


class Deriver(Generic[T]):
    def __init__(self, minter: Minter, take: Callable[[T, Derived], None], may_fork: bool = True) -> None:
        """`take` gets each record's tag and result, during a later `add` or in `finish`."""
        self._minter = minter
        self._take = take
        self._count = min(processes.cores() - 1, _MOST_WORKERS) if may_fork else 0
        self._workers: list[_Worker] = []
        self._batch: list[tuple[T, Order, str | bytes]] = []
        self._characters = self._batches = 0
        self._sent: deque[tuple[list[tuple[T, Order, str | bytes]], Future[list[Derived] | None]]] = deque()

    def add(self, tag: T, order: Order, text: str | bytes) -> None:
        """The text goes to a worker in place of the value, since it is quicker to parse than to pickle."""
        self._batch.append((tag, order, text))
        self._characters += len(text)
        if len(self._batch) < _BATCH_RECORDS and self._characters < _BATCH_CHARACTERS:
            return
        batch, self._batch, self._characters = self._batch, [], 0
        self._batches += 1
        if self._batches <= _BATCHES_ALONE or not self._count:
            self._hand_over(batch, None)
            return
        self._workers = self._workers or [_Worker() for _ in range(self._count)]
        self._sent.append((batch, self._workers[self._batches % self._count].submit(self._minter, batch)))
        self._collect(2 * self._count)

    def finish(self) -> None:
        self._collect(0)
        batch, self._batch = self._batch, []
        self._hand_over(batch, None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for worker in self._workers:
            worker.close()

    def _collect(self, left: int) -> None:
        while len(self._sent) > left:
            batch, result = self._sent.popleft()
            self._hand_over(batch, result.result())

    def _hand_over(self, batch: list[tuple[T, Order, str | bytes]], results: list[Derived] | None) -> None:
        """What a worker did not do, perhaps because it was killed, is done here."""
        for (tag, _, _), derived in zip(
            batch, results or derive([each[1] for each in batch], self._minter), strict=True
        ):
            self._take(tag, derived)


class _Worker:
    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1)
        self._process: subprocess.Popen[bytes] | None = None
        with suppress(OSError):
            self._process = processes.start("openindex_ld.ingest.worker", stdout=subprocess.PIPE)

    def submit(self, minter: Minter, batch: list[tuple[T, Order, str | bytes]]) -> Future[list[Derived] | None]:
        orders = [
            (each.profile.files if isinstance(each.profile, OwnProfile) else each.profile.name, text, *each[2:])
            for _, each, text in batch
        ]
        return self._thread.submit(self._ask, pickle.dumps((minter.base, orders)))

    def close(self) -> None:
        if self._process:
            self._process.kill()
        self._thread.shutdown(cancel_futures=True)
        if self._process:
            with suppress(OSError), self._process:
                pass

    def _ask(self, request: bytes) -> list[Derived] | None:
        if self._process and self._process.stdin and self._process.stdout:
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                self._process.stdin.write(request)
                self._process.stdin.flush()
                return pickle.load(self._process.stdout)  # type: ignore[no-any-return]
        return None
