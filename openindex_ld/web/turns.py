"""Short requests take turns.

SQLite and the graph let go of Python's interpreter lock at every call, and each time another busy thread takes it.
Those switches cost more than the look-ups. A thread that waits here for its turn does not compete.
"""

import threading
from collections.abc import Container, Iterable
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

_PATIENCE_SECONDS = 0.25
"""After this a request goes ahead regardless, so that a slow one holds nobody up for long."""


class Turns:
    def __init__(self, app: WSGIApplication, slow_paths: Container[str]) -> None:
        self._app = app
        self._slow_paths = slow_paths
        self._lock = threading.Lock()

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        if environ.get("PATH_INFO") in self._slow_paths or not self._lock.acquire(timeout=_PATIENCE_SECONDS):
            return self._app(environ, start_response)
        try:
            return self._app(environ, start_response)
        finally:
            self._lock.release()
