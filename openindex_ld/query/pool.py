"""Starts query worker processes, sends them jobs, and kills those that pass a limit."""

import contextlib
import signal
import socket
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from openindex_ld import processes
from openindex_ld.errors import QueryError, StoreError
from openindex_ld.limits import Limits, variable
from openindex_ld.query.endpoints import Endpoints
from openindex_ld.query.jobs import Job, Query, Version
from openindex_ld.query.spool import Spool
from openindex_ld.query.waiting import CHECK_SECONDS, IsAbandoned, abandoned
from openindex_ld.query.wire import Wire
from openindex_ld.sparql import advice

_START_SECONDS = 60
_WORTH_ENDING_SECONDS = 0.5
"""An abandoned query may run this long, since replacing its worker would cost about as much."""


@dataclass
class Contact:
    """What each new worker is given for its requests to other servers."""

    admin_email: str | None
    pauses: processes.SharedFile | None
    """Holds `outbound.Pauses`. A server gives all its web processes the same one, before their workers start."""


class Worker:
    def __init__(self, limits: Limits, contact: Contact, arguments: list[object]) -> None:
        self._limits = limits
        pauses = [contact.pauses.descriptor] if contact.pauses else []
        arguments = [*(pauses or [-1]), contact.admin_email or "", *arguments]
        ours, theirs = socket.socketpair()
        with ours, theirs:
            try:
                self._process = processes.start(
                    "openindex_ld.query.worker", [theirs.fileno(), *arguments], [theirs.fileno(), *pauses]
                )
            except OSError as error:
                raise QueryError(
                    f"No query worker can be started: {error.strerror}. Try again later.", "busy"
                ) from None
            self._wire = Wire(socket.socket(fileno=ours.detach()))
        self._is_ready = False

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def interrupt(self) -> None:
        """Kills the worker from another thread. The thread that is waiting for its answer then cleans up."""
        self._process.kill()

    def end(self) -> None:
        self._process.kill()
        self._process.wait()
        self._wire.connection.close()
        if self._process.stdin:
            self._process.stdin.close()

    def ask(
        self,
        job: Job,
        version: Version,
        body: Spool,
        seconds: float,
        most_bytes: float,
        is_abandoned: IsAbandoned | None = None,
    ) -> dict[str, Any]:
        """Fills the body, and returns the worker's summary. A worker that is not fit for another job is ended."""
        try:
            summary = self._exchange(job, version, body, seconds, most_bytes, is_abandoned)
        except BaseException:
            self.end()
            raise
        if "is_spent" in summary:
            self.end()
        if "message" in summary:
            if not summary["fault"]:
                raise StoreError(summary["message"])
            if summary["fault"] == "timeout":
                summary["message"] += f" {_advice(job, advice.for_time)}"
            raise QueryError(summary["message"], summary["fault"], summary.get("retry_seconds"))
        return summary

    def _exchange(
        self,
        job: Job,
        version: Version,
        body: Spool,
        seconds: float,
        most_bytes: float,
        is_abandoned: IsAbandoned | None,
    ) -> dict[str, Any]:
        try:
            # Its start is not the query's time.
            if not self._is_ready and self._receive(time.monotonic() + _START_SECONDS) is None:
                raise QueryError("A query worker did not start. Try again later.", "busy")
            self._is_ready = True
            started = checked = time.monotonic()
            deadline = started + seconds
            self._wire.send((type(job).__name__, vars(job), version, seconds))
            while (now := time.monotonic()) < deadline:
                if is_abandoned and now - checked >= CHECK_SECONDS:
                    checked = now
                    if is_abandoned() and now - started > _WORTH_ENDING_SECONDS:
                        raise abandoned()
                message = self._receive(min(deadline, checked + CHECK_SECONDS) if is_abandoned else deadline)
                if message is None:
                    continue
                summary, data = message
                body.write(data)
                if body.plain_size > most_bytes:
                    limit = f"{most_bytes:,} bytes ({variable('result_bytes')})"
                    raise QueryError(f"The result is larger than the limit of {limit}. Add a LIMIT.", "too-large")
                if summary:
                    body.finish()
                    return summary  # type: ignore[no-any-return]
        except (EOFError, ConnectionError):
            raise self._explain_death(job) from None
        except OSError as error:
            raise QueryError(f"The result cannot be held: {error.strerror}. Add a LIMIT.", "too-large") from None
        setting, more = variable("query_seconds"), "Or have the operator raise the limit."
        if seconds < self._limits.query_seconds:
            setting, more = "its own timeout", f"Or give a longer timeout, up to {self._limits.query_seconds:g} s."
        cause = f"The query ran past the time limit of {seconds:g} s ({setting})"
        raise QueryError(f"{cause}. {_advice(job, advice.for_time)} {more}", "timeout")

    def _receive(self, deadline: float) -> tuple[Any, bytes] | None:
        while (left := deadline - time.monotonic()) > 0:
            if self._wire.waits_within(min(left, 60)):
                return self._wire.receive()
        return None

    def _explain_death(self, job: Job) -> QueryError:
        if -self._process.wait() in (signal.SIGSEGV, signal.SIGBUS) and self._is_ready:
            return QueryError("The query crashed Oxigraph, most likely by nesting too deeply. Simplify it.")
        limit = f"{self._limits.worker_memory_bytes:,} bytes ({variable('worker_memory_bytes')})"
        cause = f"The query's worker ended, most likely at its memory limit of {limit}"
        more = " Or have the operator raise the limit." if isinstance(job, Query) else ""
        return QueryError(f"{cause}. {_advice(job, advice.for_memory)}{more}", "crashed")


def _advice(job: Job, for_text: Callable[[str], str]) -> str:
    return for_text(job.text) if isinstance(job, Query) else "Narrow the query."


class Pool:
    """The idle workers. The caller bounds how many are at work."""

    def __init__(
        self, store: Path, limits: Limits, endpoints: Endpoints, engine: str | None, contact: Contact, column_index: str
    ) -> None:
        self._limits = limits
        self._contact = contact
        self._arguments = [
            store.absolute(),
            limits.worker_memory_bytes,
            limits.service_bytes,
            column_index,
            engine or "",
            *endpoints.urls,
        ]
        self._idle: list[Worker] = []
        self._lent: set[Worker] = set()

    def new(self) -> Worker:
        return Worker(self._limits, self._contact, self._arguments)

    def fill(self, count: int) -> None:
        with contextlib.suppress(QueryError):  # The query that needs one will say why.
            self._idle[:0] = [self.new() for _ in range(count - len(self._idle))]

    def take(self) -> Worker:
        """Takes the worker that worked last: the others may still be starting, and it has the warmest caches."""
        try:
            while not (worker := self._idle.pop()).is_alive:
                worker.end()
        except IndexError:
            worker = self.new()
        self._lent.add(worker)
        return worker

    def give_back(self, worker: Worker) -> None:
        """Returns a worker to the pool.

        One that was ended is replaced at once, so that the next query does not wait for a start.
        """
        lent = self._lent
        if worker not in lent:  # The pool was closed meanwhile.
            worker.end()
            return
        lent.discard(worker)
        if worker.is_alive:
            self._idle.append(worker)
        else:
            with contextlib.suppress(QueryError):
                self._idle.insert(0, self.new())

    def close(self) -> None:
        self._lent = set()
        with contextlib.suppress(IndexError):
            while True:
                self._idle.pop().end()
