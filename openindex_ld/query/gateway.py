"""Sends queries to the worker processes, with the cache of answers, the queue and the limits.

A job that reads the whole graph gets a worker of its own, once for each generation, and no limit of time or size.
"""

import math
import sys
import threading
from collections import OrderedDict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace

from openindex_ld.engines import addresses
from openindex_ld.errors import OpenIndexError, QueryError
from openindex_ld.limits import Limits, variable
from openindex_ld.processes import SharedFile
from openindex_ld.query.endpoints import Endpoints
from openindex_ld.query.jobs import Dump, Job, Query, Version
from openindex_ld.query.pool import Contact, Pool, Worker
from openindex_ld.query.spool import QUICK_GZIP, SMALL_GZIP, Answer, Spool
from openindex_ld.query.waiting import IsAbandoned, WorkerQueue
from openindex_ld.store.store import Store

_PIECE_BYTES = 1 << 18
_COLUMN_INDEX_SETTINGS = ("auto", "off", "always")


class FullGraphJob:
    """A job that reads the whole graph in the background, and its result.

    It goes on whether or not anyone still waits for it.
    """

    def __init__(self, job: Job, version: Version, worker: Worker) -> None:
        self.version = version
        self.done = threading.Event()
        self.error: OpenIndexError | None = QueryError("Reading the whole graph failed. Try again later.", "crashed")
        self._body = Spool(SMALL_GZIP if isinstance(job, Dump) else 0, gzip_from_bytes=0)
        self.interrupt = worker.interrupt
        threading.Thread(target=self._make, args=(job, worker), daemon=True).start()

    def finished(self) -> Spool:
        self.done.wait()
        if self.error:
            raise self.error
        return self._body

    def as_it_grows(self) -> Iterator[bytes]:
        """Yields the result while it is being written.

        Raises if the work fails, so that the connection breaks and no client takes a part for the whole.
        """
        position = 0
        while True:
            was_done = self.done.is_set()
            if piece := self._body.piece(position, _PIECE_BYTES):
                position += len(piece)
                yield piece
            elif was_done:
                self.finished()
                return
            else:
                self.done.wait(0.2)

    def _make(self, job: Job, worker: Worker) -> None:
        try:
            self.version = worker.ask(job, self.version, self._body, math.inf, math.inf)["version"]
            self.error = None
        except OpenIndexError as error:
            cause, _, remedy = str(error).rpartition(". ")
            is_for_a_query = remedy in ("Narrow the query.", "Add a LIMIT.")
            self.error = QueryError(f"Reading the whole graph failed. {cause}.", "crashed") if is_for_a_query else error
        finally:
            worker.end()
            self.done.set()


_ENTRY_BYTES = 2048
"""About what the objects of an entry take, so that tiny answers are bounded too."""
_LARGEST_SHARE = 8
"""One answer must not push out all the others."""


class Cache:
    def __init__(self, most_bytes: int) -> None:
        self._most_bytes = most_bytes
        self._entries: OrderedDict[Hashable, tuple[Answer, int]] = OrderedDict()
        self._version: object = None
        self._lock = threading.Lock()
        self.size = 0

    def get(self, version: object, key: Hashable) -> Answer | None:
        with self._lock:
            if version != self._version:
                self._entries.clear()
                self._version, self.size = version, 0
            if key not in self._entries:
                return None
            self._entries.move_to_end(key)
            return self._entries[key][0]

    def put(self, version: object, key: Hashable, key_bytes: int, answer: Answer) -> None:
        size = answer.body.size + key_bytes + _ENTRY_BYTES
        with self._lock:
            if version != self._version or key in self._entries or size > self._most_bytes // _LARGEST_SHARE:
                return
            self._entries[key] = replace(answer, is_from_cache=True), size
            self.size += size
            while self.size > self._most_bytes:
                self.size -= self._entries.popitem(last=False)[1][1]


class Gateway:
    """Runs queries and other jobs in worker processes, within the limits.

    A result is held whole before any of it is passed on, so a query that fails halfway never looks like a short one.
    Workers start when they are first needed.
    """

    def __init__(
        self,
        store: Store,
        limits: Limits,
        services: Iterable[str] = (),
        engine: str | None = None,
        admin_email: str | None = None,
        column_index: str = "auto",
    ) -> None:
        if column_index not in _COLUMN_INDEX_SETTINGS:
            raise OpenIndexError(
                f"The setting of the column index ({variable('column_index')}) is {column_index!r}. "
                f"Use one of {', '.join(_COLUMN_INDEX_SETTINGS)}."
            )
        self.column_index = column_index
        self.engine = addresses.checked(engine) if engine else None
        self.endpoints = Endpoints(services)
        self.contact = Contact(admin_email, SharedFile() if self.engine or self.endpoints.urls else None)
        self._store = store
        self._limits = limits
        self._pool = Pool(store.path, limits, self.endpoints, self.engine, self.contact, column_index)
        self._cache = Cache(limits.cache_bytes)
        self._working = WorkerQueue(limits.query_workers)
        self._admitted = threading.Semaphore(limits.query_workers + limits.waiting_queries)
        self._full_graph_jobs: dict[Job, FullGraphJob] = {}
        self._preparing: dict[Job, threading.Lock] = {}

    def start_workers(self) -> None:
        self._pool.fill(self._limits.query_workers)

    def set_admin_email(self, address: str) -> None:
        if address != self.contact.admin_email:
            self.contact.admin_email = address
            self._pool.close()  # A worker is told it when it starts.

    def run(
        self, job: Job, seconds: float | None = None, gzip: bool = False, is_abandoned: IsAbandoned | None = None
    ) -> Answer:
        """Answers a job. `seconds` can only lower the time limit. `is_abandoned` is asked while a job takes long."""
        limits = self._limits
        if isinstance(job, Query) and len(job.text.encode(errors="replace")) > limits.query_bytes:
            raise too_long(limits)
        version, key = self._version(), (job, gzip)
        if answer := self._cache.get(version, key):
            return answer
        seconds = min(seconds or limits.query_seconds, limits.query_seconds)
        if not self._admitted.acquire(blocking=False):
            raise too_many(limits)
        try:
            if must_wait := not self._working.take():
                self._working.wait(seconds, is_abandoned)
            try:
                if must_wait:  # Meanwhile the same query may have been answered, or a load published.
                    answer = self._cache.get(version := self._version(), key)
                return answer or self._work(job, seconds, gzip, version, is_abandoned)
            finally:
                self._working.give_back()
        finally:
            self._admitted.release()

    def full_graph_job(self, job: Job) -> FullGraphJob:
        """The job for the current generation, which may still be running. Only one of a kind runs at a time."""
        with self._preparing.setdefault(job, threading.Lock()):
            running, version = self._full_graph_jobs.get(job), self._version()
            if running is None or running.version != version or (running.done.is_set() and running.error):
                if running:
                    running.done.wait()
                running = self._full_graph_jobs[job] = FullGraphJob(job, self._version(), self._pool.new())
            return running

    def close(self) -> None:
        self._pool.close()
        self._cache.get(None, None)
        jobs, self._full_graph_jobs = self._full_graph_jobs, {}
        for running in jobs.values():
            running.interrupt()

    def _version(self) -> Version:
        with self._store.snapshot() as tables:
            return tables.identity, tables.generation

    def _work(self, job: Job, seconds: float, gzip: bool, version: Version, is_abandoned: IsAbandoned | None) -> Answer:
        worker, body = self._pool.take(), Spool(QUICK_GZIP if gzip else 0)
        try:
            summary = worker.ask(job, version, body, seconds, self._limits.result_bytes, is_abandoned)
        finally:
            self._pool.give_back(worker)
        answer = Answer(body, *(summary[key] for key in ("form", "format", "facts", "seconds", "is_volatile")))
        if self._limits.cache_bytes and not answer.is_volatile and summary["version"] == version:
            self._cache.put(version, (job, gzip), sys.getsizeof(repr(job)), answer)
        return answer


def too_long(limits: Limits) -> QueryError:
    limit = f"{limits.query_bytes:,} bytes ({variable('query_bytes')})"
    return QueryError(f"The query is longer than the limit of {limit}. Split it.", "too-long")


def too_many(limits: Limits) -> QueryError:
    limit = f"{limits.waiting_queries} ({variable('waiting_queries')})"
    return QueryError(f"The number of waiting queries is at its limit of {limit}. Try again shortly.", "busy")
