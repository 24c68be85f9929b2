"""A pool of query workers, and the limits that it holds them to."""

import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import asdict, replace
from multiprocessing.connection import Connection
from pathlib import Path
from typing import IO

from openindex_ld.errors import QueryError, StoreError
from openindex_ld.limits import Limits, variable
from openindex_ld.query.request import DATA, DONE, Answer, Request

_IN_MEMORY_BYTES = 1 << 20
_PACKAGE_HOME = Path(__file__).resolve().parents[2]


class _Worker:
    def __init__(self, store: Path, limits: Limits) -> None:
        ours, theirs = socket.socketpair()
        search_path = os.pathsep.join(filter(None, (os.environ.get("PYTHONPATH"), str(_PACKAGE_HOME))))
        with theirs:
            arguments = [str(store), str(theirs.fileno()), str(limits.worker_memory_bytes)]
            self.process = subprocess.Popen(
                # -P: a file in the user's folder must not shadow a module.
                [sys.executable, "-P", "-m", "openindex_ld.query.worker", *arguments],
                env=os.environ | {"PYTHONPATH": search_path},
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                process_group=0,  # Ctrl+C is for the parent, which ends its workers.
            )
        self.connection = Connection(ours.detach())

    def end(self) -> None:
        self.process.kill()
        self.process.wait()
        self.connection.close()


class Gateway:
    """Workers start when they are first needed. A result is held whole before any of it is passed on,
    so a query that fails halfway never looks like a short one."""

    def __init__(self, store: Path, limits: Limits) -> None:
        self._store = store.absolute()
        self._limits = limits
        self._idle: list[_Worker] = []
        self._working = threading.Semaphore(limits.query_workers)
        self._admitted = threading.Semaphore(limits.query_workers + limits.waiting_queries)

    def run(self, request: Request) -> Answer:
        limits = self._limits
        if len(request.text.encode(errors="replace")) > limits.query_bytes:
            raise too_long(limits)
        seconds = min(request.seconds or limits.query_seconds, limits.query_seconds)
        busy = f"{limits.waiting_queries} queries are waiting already, which is the limit. Try again shortly."
        if not self._admitted.acquire(blocking=False):
            raise QueryError(busy, "busy")
        try:
            if not self._working.acquire(timeout=min(seconds, threading.TIMEOUT_MAX)):
                raise QueryError(f"No query worker came free within {seconds:g} s. Try again shortly.", "busy")
            try:
                return self._run_on_worker(replace(request, seconds=seconds))
            finally:
                self._working.release()
        finally:
            self._admitted.release()

    def close(self) -> None:
        while self._idle:
            self._idle.pop().end()

    def _take_worker(self) -> _Worker:
        while True:
            try:
                worker = self._idle.pop()
            except IndexError:
                return _Worker(self._store, self._limits)
            if worker.process.poll() is None:
                return worker
            worker.end()

    def _run_on_worker(self, request: Request) -> Answer:
        worker = self._take_worker()
        body = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115 - the answer owns it
        try:
            last = self._exchange(worker, request, body)
        except BaseException:
            worker.end()
            body.close()
            raise
        self._idle.append(worker)
        if last[:1] != DONE:
            body.close()
            message, fault = json.loads(last[1:])
            raise QueryError(message, fault) if fault else StoreError(message)
        size, summary = body.tell(), json.loads(last[1:])
        body.seek(0)
        return Answer(summary["form"], summary["format"], body, size)

    def _exchange(self, worker: _Worker, request: Request, body: IO[bytes]) -> bytes:
        """Collects the result, and returns the worker's last message."""
        deadline = time.monotonic() + (request.seconds or 0)
        try:
            worker.connection.send_bytes(json.dumps(asdict(request)).encode())
            while (left := deadline - time.monotonic()) > 0:
                if not worker.connection.poll(min(left, 60)):
                    continue
                message = worker.connection.recv_bytes()
                if message[:1] != DATA:
                    return message
                body.write(message[1:])
                if body.tell() > self._limits.result_bytes:
                    limit = f"{self._limits.result_bytes:,} bytes ({variable('result_bytes')})"
                    raise QueryError(f"The result is larger than the limit of {limit}. Add a LIMIT.", "too-large")
        except (EOFError, ConnectionError):
            raise self._explain_death(worker.process.wait()) from None
        except OSError as error:
            raise QueryError(f"The result cannot be held: {error}. Add a LIMIT.", "too-large") from None
        raise QueryError(
            f"The query ran past the time limit of {request.seconds:g} s. Narrow it, or add a LIMIT.", "timeout"
        )

    def _explain_death(self, status: int) -> QueryError:
        if -status in (signal.SIGSEGV, signal.SIGBUS):
            return QueryError("The query crashed the engine, most likely by nesting too deeply. Simplify it.")
        limit = f"{self._limits.worker_memory_bytes:,} bytes ({variable('worker_memory_bytes')})"
        return QueryError(
            f"The query's worker ended, most likely at its memory limit of {limit}. Narrow the query.", "crashed"
        )


def too_long(limits: Limits) -> QueryError:
    limit = f"{limits.query_bytes:,} bytes ({variable('query_bytes')})"
    return QueryError(f"The query is longer than the limit of {limit}. Split it.", "too-long")
