"""The way to the workers: the cache, the queue and the limits."""

import math
import sys
import threading
from collections.abc import Iterable
from typing import Any

from openindex_ld.errors import QueryError
from openindex_ld.limits import Limits, variable
from openindex_ld.query.cache import Cache
from openindex_ld.query.endpoints import Endpoints
from openindex_ld.query.jobs import Dump, Fragment, GraphRead, Query, Statistics
from openindex_ld.query.pool import Pool
from openindex_ld.query.spool import QUICK_GZIP, SMALL_GZIP, Answer, Spool
from openindex_ld.store.store import Store


class Gateway:
    """A result is held whole before any of it is passed on, so a query that fails halfway never looks like
    a short one. Workers start when they are first needed."""

    def __init__(self, store: Store, limits: Limits, services: Iterable[str] = ()) -> None:
        self.endpoints = Endpoints(services)
        self._store = store
        self._limits = limits
        self._pool = Pool(store.path, limits, self.endpoints)
        self._cache = Cache(limits.cache_bytes)
        self._working = threading.Semaphore(limits.query_workers)
        self._admitted = threading.Semaphore(limits.query_workers + limits.waiting_queries)
        self._wholes: dict[Dump | Statistics, tuple[object, Answer]] = {}
        self._preparing = {Dump(): threading.Lock(), Statistics(): threading.Lock()}

    def start_workers(self) -> None:
        self._pool.fill(self._limits.query_workers)

    def run(self, job: Query | GraphRead | Fragment, seconds: float | None = None, gzip: bool = False) -> Answer:
        """`seconds` can only lower the time limit."""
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
            if not self._working.acquire(timeout=min(seconds, threading.TIMEOUT_MAX)):
                raise QueryError(f"No query worker came free within {seconds:g} s. Try again shortly.", "busy")
            try:
                # The same query may have been answered, or a load published, while this one waited.
                version = self._version()
                return self._cache.get(version, key) or self._work(job, seconds, gzip, version)
            finally:
                self._working.release()
        finally:
            self._admitted.release()

    def whole(self, job: Dump | Statistics) -> Answer:
        """What reads the whole graph is made once for each generation, by a worker of its own, with no limit on
        its time or size. Other callers wait for it."""
        with self._preparing[job]:
            version = self._version()
            if job not in self._wholes or self._wholes[job][0] != version:
                self._wholes.pop(job, None)
                body, worker = Spool(SMALL_GZIP if job == Dump() else 0, gzip_from_bytes=0), self._pool.new()
                try:
                    summary = worker.ask(job, body, math.inf, math.inf)
                finally:
                    worker.end()
                self._wholes[job] = (version[0], summary["generation"]), _answer(body, summary)
            return self._wholes[job][1]

    def close(self) -> None:
        self._pool.close()
        self._cache.get(None, None)
        self._wholes = {}

    def _version(self) -> tuple[object, int]:
        with self._store.snapshot() as tables:
            return tables.identity, tables.generation

    def _work(
        self, job: Query | GraphRead | Fragment, seconds: float, gzip: bool, version: tuple[object, int]
    ) -> Answer:
        worker, body = self._pool.take(), Spool(QUICK_GZIP if gzip else 0)
        try:
            summary = worker.ask(job, body, seconds, self._limits.result_bytes)
        finally:
            self._pool.give_back(worker)
        answer = _answer(body, summary)
        if self._limits.cache_bytes and not answer.is_volatile and summary["generation"] == version[1]:
            self._cache.put(version, (job, gzip), sys.getsizeof(repr(job)), answer)
        return answer


def _answer(body: Spool, summary: dict[str, Any]) -> Answer:
    return Answer(
        body, summary["form"], summary["format"], summary["facts"], summary["seconds"], summary["is_volatile"]
    )


def too_long(limits: Limits) -> QueryError:
    limit = f"{limits.query_bytes:,} bytes ({variable('query_bytes')})"
    return QueryError(f"The query is longer than the limit of {limit}. Split it.", "too-long")


def too_many(limits: Limits) -> QueryError:
    limit = f"{limits.waiting_queries} ({variable('waiting_queries')})"
    return QueryError(f"The number of waiting queries is at its limit of {limit}. Try again shortly.", "busy")
