"""Makes queries wait for a free worker, and notices when nobody wants a query's answer any more."""

import threading
import time
from collections import deque
from collections.abc import Callable

from openindex_ld.errors import QueryError

IsAbandoned = Callable[[], bool]
CHECK_SECONDS = 0.1
"""How often a query that waits or runs asks whether it is abandoned. A look-up is over before the first time."""


def abandoned() -> QueryError:
    return QueryError("The client closed its connection, so its query was stopped. Send it again.", "abandoned")


class WorkerQueue:
    """Counts the free workers. Unlike with a semaphore, a query keeps its place when it wakes to check its client."""

    def __init__(self, workers: int) -> None:
        self._free = workers
        self._lock = threading.Lock()
        self._waiting: deque[threading.Condition] = deque()

    def take(self) -> bool:
        """Takes a worker if one is free now."""
        with self._lock:
            is_free = self._free > 0
            self._free -= is_free
            return is_free

    def wait(self, seconds: float, is_abandoned: IsAbandoned | None) -> None:
        """Takes a worker, or raises."""
        deadline, place = time.monotonic() + seconds, threading.Condition(self._lock)

        def is_served() -> bool:
            return self._free > 0 and self._waiting[0] is place

        with self._lock:
            self._waiting.append(place)
        try:
            while (left := deadline - time.monotonic()) > 0:
                with self._lock:
                    if place.wait_for(is_served, min(left, CHECK_SECONDS)):
                        self._free -= 1
                        return
                if is_abandoned and is_abandoned():
                    raise abandoned()
            raise QueryError(f"No query worker came free within {seconds:g} s. Try again shortly.", "busy")
        finally:
            with self._lock:
                self._waiting.remove(place)
                self._wake_the_first()

    def give_back(self) -> None:
        with self._lock:
            self._free += 1
            self._wake_the_first()

    def _wake_the_first(self) -> None:
        if self._free and self._waiting:
            self._waiting[0].notify()
