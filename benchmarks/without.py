"""The `openindex-ld` command with one optimisation patched out, for choices.py. The variable WITHOUT names it.

The server's processes import this file again as they start, so the patch applies in them too.
"""

import os
from functools import cache

from openindex_ld.cli.main import main


def fast_path():
    from openindex_ld.web import app

    app.FastPath = lambda flask_app, *views: flask_app.wsgi_app


def request_lock():
    from openindex_ld.web import app

    app.RequestLock = lambda wsgi_app, slow_paths: wsgi_app


def shared_counters():
    """prometheus-client's multiprocess mode counts instead. PROMETHEUS_MULTIPROC_DIR must name a folder."""
    from prometheus_client import Counter, Histogram

    from openindex_ld.web import metrics

    requests = cache(Counter("requests", "", ["route", "status"]).labels)
    latency = cache(Histogram("latency", "", ["route"], buckets=metrics._BOUNDS).labels)
    queries = cache(Counter("queries", "", ["outcome"]).labels)

    def count(self, environ, status, headers, seconds):
        route = environ["PATH_INFO"] if environ["PATH_INFO"] in self._starts else "identifier"
        requests(route, status).inc()
        latency(route).observe(seconds)
        if route in self._query_routes and (outcome := metrics._success(headers)):
            queries(outcome).inc()

    metrics.RequestMetrics._count = count


PATCHES = {"nothing": lambda: None} | {each.__name__: each for each in (fast_path, request_lock, shared_counters)}
PATCHES[os.environ["WITHOUT"]]()

if __name__ == "__main__":
    main()
