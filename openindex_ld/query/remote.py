"""Sends the query of a SERVICE clause to another endpoint, and reads its rows."""

import io
import json
import re
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from http.client import HTTPException, HTTPResponse
from typing import Any
from urllib import request as http
from urllib.parse import urlencode

from openindex_ld.errors import QueryError
from openindex_ld.limits import variable
from openindex_ld.outbound import Outbound, is_loopback, pause_asked_for, user_agent
from openindex_ld.sparql import results
from openindex_ld.text import one_line

_ACCEPT = "application/sparql-results+json, application/sparql-results+xml;q=0.9"
# Virtuoso sends a shortened result with a 200 and one of these.
_SIGNS_OF_A_CUT = ("X-SPARQL-MaxRows", "X-SQL-State")
_END_OF_XML = re.compile(rb"</(?:[\w.-]+:)?sparql\s*>")


class _RemoteError(Exception):
    pass


class ServiceClient:
    """The HTTP client for one query's SERVICE clauses. Its requests share a deadline and a number of bytes."""

    def __init__(self, deadline: float, most_bytes: int, outbound: Outbound, base: str) -> None:
        self._pauses = outbound.pauses
        self._user_agent = user_agent(base, outbound.admin_email)
        self._deadline = deadline
        self._most_bytes = most_bytes
        self._bytes = 0

    def select(self, address: str, query: str, variables: list[str], share: float = 1) -> list[tuple[Any, ...]]:
        """The rows, with None where a variable is unbound. The request may take that share of the time left."""
        deadline = time.monotonic() + (self._deadline - time.monotonic()) * share
        try:
            with _interrupted_at(deadline):
                return self._rows(address, query, variables)
        except (_RemoteError, OSError, HTTPException, ValueError) as error:
            cause = getattr(error, "reason", error)
            if isinstance(cause, TimeoutError):
                why = "it did not answer within the query's time limit"
            elif isinstance(cause, _RemoteError | OSError):
                why = getattr(cause, "strerror", None) or str(cause)
            else:
                why = f"its answer cannot be read ({cause})"
            remedy = "Narrow the clause, try again later, or write SERVICE SILENT."
            raise QueryError(
                f"SERVICE <{address}> failed: {one_line(why)[:500].rstrip('.')}. {remedy}", "remote"
            ) from None

    def _rows(self, address: str, query: str, variables: list[str]) -> list[tuple[Any, ...]]:
        response = self._ask(address, query.encode(), "application/sparql-query")
        if response.status in (400, 405, 415):  # Older servers take a query only from a form.
            response.close()
            form = urlencode({"query": query}).encode()
            response = self._ask(address, form, "application/x-www-form-urlencoded")
        with response:
            _refuse_failure(response)
            media_type, body = response.headers.get_content_type(), self._read(response)
        if not media_type.endswith(("json", "xml")):
            raise _RemoteError(f"it answered with {media_type}, not with SPARQL results")
        if "json" not in media_type and not _END_OF_XML.search(body[-4096:]):
            raise _RemoteError("its answer broke off")
        try:
            return list(
                results.json_rows([body], variables) if "json" in media_type else results.xml_rows(body, variables)
            )
        except results.BooleanResultError:
            raise _RemoteError("it answered a SELECT with true or false") from None

    def _ask(self, address: str, body: bytes, media_type: str) -> HTTPResponse:
        if not (seconds := self._pauses.seconds_left(address)):
            response = _post(address, body, {"Content-Type": media_type, "User-Agent": self._user_agent})
            if (asked := pause_asked_for(response.status, response.headers)) is None:
                return response
            seconds = self._pauses.begin(address, asked)
            response.close()
        raise QueryError(
            f"SERVICE <{address}> is busy or has had too many requests, and has asked this server to wait. "
            f"Try again in {seconds:,} s, or write SERVICE SILENT.",
            "busy",
            seconds,
        )

    def _read(self, response: HTTPResponse) -> bytes:
        body = io.BytesIO()
        while chunk := response.read1(1 << 16):
            self._bytes += body.write(chunk)
            if self._bytes > self._most_bytes:
                raise _RemoteError(f"it sent more than {self._most_bytes:,} bytes ({variable('service_bytes')})")
        if response.length:
            raise _RemoteError("its answer broke off")
        return body.getvalue()


@contextmanager
def _interrupted_at(deadline: float) -> Iterator[None]:
    """A socket's own timeout starts anew with each byte. This needs the main thread, which a worker's jobs have."""

    def interrupt(*_: object) -> None:
        raise TimeoutError

    handler = signal.signal(signal.SIGALRM, interrupt)
    earlier, _ = signal.setitimer(signal.ITIMER_REAL, min(max(deadline - time.monotonic(), 0.001), 1 << 30))
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, earlier)
        signal.signal(signal.SIGALRM, handler)


def _post(address: str, body: bytes, headers: dict[str, str]) -> HTTPResponse:
    # Without urllib's handlers for redirects and errors, each response comes back as it is.
    opener = http.OpenerDirector()
    for handler in (http.ProxyHandler({} if is_loopback(address) else None), http.HTTPHandler(), http.HTTPSHandler()):
        opener.add_handler(handler)
    request = http.Request(address, body, headers | {"Accept": _ACCEPT})
    response: HTTPResponse | None = opener.open(request)
    if response is None:
        raise _RemoteError("the proxy that the server's environment names cannot be used")
    return response


def _refuse_failure(response: HTTPResponse) -> None:
    if 300 <= response.status < 400:
        raise _RemoteError(f"it redirects to {response.headers.get('Location')}, and redirects are not followed")
    if response.status != 200:
        said = response.read1(2000).decode(errors="replace")
        if response.headers.get_content_type() == "application/problem+json" and said.rstrip().endswith("}"):
            said = str(json.loads(said).get("detail"))
        is_readable = said.strip() and response.headers.get_content_type() != "text/html"
        raise _RemoteError(f"it answered {response.status}{f': {said}' if is_readable else ''}")
    if any(name in response.headers for name in _SIGNS_OF_A_CUT):
        raise _RemoteError("it cut its result short")
