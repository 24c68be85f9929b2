"""Logs one line for each request, in the combined log format, with the milliseconds taken at its end."""

import contextlib
import os
import re
import time
import weakref
from collections.abc import Iterable
from functools import lru_cache
from typing import Any
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from openindex_ld.web.addresses import encoded_path

_UNSAFE = re.compile(r"[^ !#-\[\]-~]")
_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905 - strftime would follow the locale
_LONGEST_FIELD = 2000


class AccessLog:
    def __init__(self, app: WSGIApplication, destination: str) -> None:
        self._app = app
        # One write for each line, in append mode, so that the lines of several processes do not mix.
        self._descriptor = (
            os.dup(2) if destination == "-" else os.open(destination, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o640)
        )
        weakref.finalize(self, os.close, self._descriptor)

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        started = time.time()
        query = environ.get("QUERY_STRING")
        target = f"{encoded_path(environ)}{'?' + query if query else ''}"

        def start(status: str, headers: list[tuple[str, str]], *rest: Any) -> Any:
            size = next((value for name, value in headers if name == "Content-Length"), "-")
            request = _safe(
                f"{environ['REQUEST_METHOD']} {target.replace(' ', '%20')} {environ.get('SERVER_PROTOCOL', '')}"
            )
            line = (
                f'{environ.get("REMOTE_ADDR") or "-"} - - [{_stamp(int(started))}] "{request}" {status[:3]} {size} '
                f'"{_safe(environ.get("HTTP_REFERER", "-"))}" "{_safe(environ.get("HTTP_USER_AGENT", "-"))}" '
                f"{(time.time() - started) * 1000:.1f}\n"
            )
            with contextlib.suppress(OSError):  # A full disk must not stop identifiers from resolving.
                os.write(self._descriptor, line.encode())
            return start_response(status, headers, *rest)

        return self._app(environ, start)


def _safe(text: str) -> str:
    """Nothing that a client sends can end a field or forge a line."""
    return _UNSAFE.sub(lambda found: f"\\x{ord(found.group()):02x}", text[:_LONGEST_FIELD])


@lru_cache(maxsize=1)
def _stamp(second: int) -> str:
    now = time.gmtime(second)
    return time.strftime(f"%d/{_MONTHS[now.tm_mon - 1]}/%Y:%H:%M:%S +0000", now)
