"""WSGI middleware that runs short requests one at a time in each process.

SQLite and Oxigraph release Python's global interpreter lock at every call, and another busy thread then takes it.
Under concurrent requests those thread switches cost more than the look-ups (see "Design choices" in
docs/benchmarks.md). A thread that waits for the lock here does not compete. Paths that may be slow bypass the lock.
"""

import threading
from collections.abc import Container, Iterable
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

_TIMEOUT_SECONDS = 0.25
"""After this a request goes ahead regardless, so that a slow one holds nobody up for long."""


class RequestLock:
    def __init__(self, app: WSGIApplication, slow_paths: Container[str]) -> None:
        self._app = app
        self._slow_paths = slow_paths
        self._lock = threading.Lock()

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        if environ.get("PATH_INFO") in self._slow_paths or not self._lock.acquire(timeout=_TIMEOUT_SECONDS):
            return self._app(environ, start_response)
        try:
            return self._app(environ, start_response)
        finally:
            self._lock.release()
