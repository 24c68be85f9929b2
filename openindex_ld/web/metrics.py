"""Prometheus metrics: the middleware that counts requests and queries, and the /-/metrics view that reports them.

No label takes its value from a request, so a client cannot add time series.
"""

import time
from bisect import bisect_left
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from http import HTTPStatus
from itertools import accumulate
from typing import Any, get_args
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from flask import Request, Response
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.exposition import generate_latest
from prometheus_client.registry import Collector

from openindex_ld.errors import QueryFault, StoreError
from openindex_ld.processes import SharedFile
from openindex_ld.store.store import Store
from openindex_ld.web.fast_path import IDENTIFIERS
from openindex_ld.web.health import NOT_KEPT
from openindex_ld.web.shared_counters import SharedCounters
from openindex_ld.web.site import Site

FAULT = "openindex_ld.query_fault"
"""The key under which a request's environment keeps why its query failed."""
OUTCOMES = ("answered", "cached", *get_args(QueryFault))

_BOUNDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 30.0, 60.0)
_STATUSES = (*(str(status.value) for status in HTTPStatus), "other")
# The columns of one route: a count for each bucket, the sum of seconds, and a count for each status.
_SECONDS = len(_BOUNDS) + 1
_STATUS_COLUMNS = {status: column for column, status in enumerate(_STATUSES, _SECONDS + 1)}
_OTHER_STATUS = _STATUS_COLUMNS["other"]
_ROUTE_COLUMNS = _OTHER_STATUS + 1


class RequestMetrics:
    """Counts requests by route and status, their latency, and the outcomes of queries."""

    def __init__(self, file: SharedFile, rules: Collection[str], query_routes: Collection[str]) -> None:
        """The counters begin with the outcomes. The routes follow, each named by its rule up to any variable."""
        routes = sorted({rule.partition("<")[0] for rule in rules if rule != IDENTIFIERS})
        self._starts = {route: len(OUTCOMES) + at * _ROUTE_COLUMNS for at, route in enumerate(["identifier", *routes])}
        self._prefixes = tuple(rule.partition("<")[0] for rule in rules if "<" in rule and rule != IDENTIFIERS)
        self._query_routes = query_routes
        self._counters = SharedCounters(file, len(OUTCOMES) + len(self._starts) * _ROUTE_COLUMNS)

    def around(self, app: WSGIApplication) -> WSGIApplication:
        def measured(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
            started = time.perf_counter()

            def start(status: str, headers: list[tuple[str, str]], *rest: Any) -> Any:
                self._count(environ, status[:3], headers, time.perf_counter() - started)
                return start_response(status, headers, *rest)

            return app(environ, start)

        return measured

    def families(self) -> Iterator[Metric]:
        totals = self._counters.totals()
        requests = CounterMetricFamily("openindex_ld_requests", "Requests answered.", labels=["route", "status"])
        latency = HistogramMetricFamily(
            "openindex_ld_request_duration_seconds", "Time until a response begins.", labels=["route"]
        )
        queries = CounterMetricFamily("openindex_ld_queries", "Queries, by how they ended.", labels=["outcome"])
        for route, start in self._starts.items():
            numbers = totals[start : start + _ROUTE_COLUMNS]
            for status, column in _STATUS_COLUMNS.items():
                if numbers[column]:
                    requests.add_metric([route, status], numbers[column])
            if any(numbers):
                buckets = zip([*map(str, _BOUNDS), "+Inf"], accumulate(numbers[:_SECONDS]), strict=True)
                latency.add_metric([route], list(buckets), numbers[_SECONDS])
        for column, outcome in enumerate(OUTCOMES):
            queries.add_metric([outcome], totals[column])
        yield from (requests, latency, queries)

    def _count(self, environ: WSGIEnvironment, status: str, headers: list[tuple[str, str]], seconds: float) -> None:
        route = environ.get("PATH_INFO", "")
        if route.startswith(self._prefixes):
            route = next(filter(route.startswith, self._prefixes))
        start = self._starts.get(route) or self._starts["identifier"]
        self._counters.add(
            (start + bisect_left(_BOUNDS, seconds), 1),
            (start + _SECONDS, seconds),
            (start + _STATUS_COLUMNS.get(status, _OTHER_STATUS), 1),
        )
        if route in self._query_routes and (outcome := environ.get(FAULT) or _success(headers)):
            self._counters.add((OUTCOMES.index(outcome), 1))


def _success(headers: list[tuple[str, str]]) -> str | None:
    """Only a query's answer has this header."""
    status = next((value for name, value in headers if name == "Cache-Status"), None)
    return status and ("cached" if status.endswith("hit") else "answered")


class _Families(Collector):
    def __init__(self, *families: Metric) -> None:
        self._families = families

    def collect(self) -> Iterator[Metric]:
        return iter(self._families)


def metrics(request_metrics: RequestMetrics, site: Site, request: Request) -> Response:
    body = generate_latest(_Families(*request_metrics.families(), *_of_store(site.store)))
    return Response(body, headers=NOT_KEPT, content_type="text/plain; version=0.0.4; charset=utf-8")


def _of_store(store: Store) -> list[Metric]:
    """A store that cannot be read is when the other figures are needed most."""
    families: list[Metric] = []
    is_healthy = False
    with suppress(StoreError):
        with store.snapshot() as tables:
            counts, generation = dict.fromkeys(tables.profiles, 0) | tables.listings.counts(), tables.generation
            published = tables.published_at
        records = GaugeMetricFamily("openindex_ld_records", "Records that are not withdrawn.", labels=["profile"])
        for profile, number in sorted(counts.items()):
            records.add_metric([profile], number)
        families += [records, GaugeMetricFamily("openindex_ld_generation", "The generation in service.", generation)]
        if published:
            name, seconds = "openindex_ld_generation_timestamp_seconds", datetime.fromisoformat(published).timestamp()
            families.append(GaugeMetricFamily(name, "When that generation was published.", seconds))
        store.require_graph()
        is_healthy = True
    return [*families, GaugeMetricFamily("openindex_ld_healthy", "1 if /-/health answers 200.", int(is_healthy))]
