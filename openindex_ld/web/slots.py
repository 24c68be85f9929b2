"""Limits the requests that can hold a thread for long, so that some threads are always left for identifiers.

A WSGI thread waits for a query, but also for a client that sends or reads slowly.
"""

import threading
from collections.abc import Callable
from typing import Any

from flask import Response

from openindex_ld.limits import Limits, variable
from openindex_ld.query.gateway import too_many
from openindex_ld.web.errors import HttpError


def most_slow_requests(limits: Limits) -> int:
    return limits.query_workers + limits.waiting_queries + limits.downloads


class Slots:
    """Counts slow requests and downloads, and refuses those past the limit."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._requests = threading.Semaphore(most_slow_requests(limits))
        self._downloads = threading.Semaphore(limits.downloads)

    def counted(self, view: Callable[..., Response]) -> Callable[..., Response]:
        """A view that has a slot from its start until its response is sent."""

        def in_slot(*arguments: Any) -> Response:
            if not self._requests.acquire(blocking=False):
                raise too_many(self._limits)
            return _holding(self._requests, lambda: view(*arguments))

        return in_slot

    def download(self, respond: Callable[[], Response]) -> Response:
        """Slow readers must not take the slots of queries either."""
        if not self._downloads.acquire(blocking=False):
            limit = f"{self._limits.downloads} ({variable('downloads')})"
            detail = f"The number of large downloads is at its limit of {limit}. Try again shortly."
            raise HttpError(503, detail, [("Retry-After", "30")])
        return _holding(self._downloads, respond)


def _holding(slots: threading.Semaphore, respond: Callable[[], Response]) -> Response:
    is_sending = False
    try:
        response = respond()
        if is_sending := response.is_streamed:
            response.call_on_close(slots.release)
        return response
    finally:
        if not is_sending:
            slots.release()
