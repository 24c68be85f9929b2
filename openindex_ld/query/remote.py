"""Asking another endpoint. This is the only code that makes an outbound request."""

import io
import ipaddress
import json
import time
from http.client import HTTPException, HTTPResponse
from importlib import metadata
from typing import Any
from urllib import request as http
from urllib.parse import urlencode, urlsplit

from pyoxigraph import QueryResultsFormat, QuerySolutions, parse_query_results

from openindex_ld.errors import QueryError
from openindex_ld.limits import variable
from openindex_ld.text import one_line

_ACCEPT = "application/sparql-results+json, application/sparql-results+xml;q=0.9"
# Virtuoso sends a shortened result with a 200 and one of these.
_SIGNS_OF_A_CUT = ("X-SPARQL-MaxRows", "X-SQL-State")


class _RemoteError(Exception):
    pass


class Remote:
    """For one query: its requests share a deadline and a number of bytes."""

    def __init__(self, deadline: float, most_bytes: int) -> None:
        self._deadline = deadline
        self._most_bytes = most_bytes
        self._bytes = 0

    def select(self, address: str, query: str, variables: list[str], share: float = 1) -> list[tuple[Any, ...]]:
        """The rows, with None where a variable is unbound. The request may take that share of the time left."""
        deadline = time.monotonic() + (self._deadline - time.monotonic()) * share
        try:
            return self._rows(address, query, variables, deadline)
        except (_RemoteError, OSError, HTTPException, SyntaxError, ValueError) as error:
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

    def _rows(self, address: str, query: str, variables: list[str], deadline: float) -> list[tuple[Any, ...]]:
        response = _post(address, query.encode(), "application/sparql-query", deadline)
        if response.status in (400, 405, 415):  # Older servers take a query only from a form.
            response.close()
            form = urlencode({"query": query}).encode()
            response = _post(address, form, "application/x-www-form-urlencoded", deadline)
        with response:
            _refuse_failure(response)
            media_type, body = response.headers.get_content_type(), self._read(response, deadline)
        if not media_type.endswith(("json", "xml")):
            raise _RemoteError(f"it answered with {media_type}, not with SPARQL results")
        results = parse_query_results(body, QueryResultsFormat.JSON if "json" in media_type else QueryResultsFormat.XML)
        if not isinstance(results, QuerySolutions):
            raise _RemoteError("it answered a SELECT with true or false")
        return [tuple(row[name] for name in variables) for row in results]

    def _read(self, response: HTTPResponse, deadline: float) -> bytes:
        body = io.BytesIO()
        while chunk := response.read1(1 << 16):
            self._bytes += body.write(chunk)
            if time.monotonic() > deadline:
                raise TimeoutError
            if self._bytes > self._most_bytes:
                raise _RemoteError(f"it sent more than {self._most_bytes:,} bytes ({variable('service_bytes')})")
        if response.length:
            raise _RemoteError("its answer broke off")
        return body.getvalue()


def _post(address: str, body: bytes, media_type: str, deadline: float) -> HTTPResponse:
    # Without urllib's handlers for redirects and errors, each response comes back as it is.
    opener = http.OpenerDirector()
    for handler in (http.ProxyHandler({} if _is_loopback(address) else None), http.HTTPHandler(), http.HTTPSHandler()):
        opener.add_handler(handler)
    agent = f"openindex-ld/{metadata.version('openindex-ld')}"
    request = http.Request(address, body, {"Content-Type": media_type, "Accept": _ACCEPT, "User-Agent": agent})
    if (left := deadline - time.monotonic()) <= 0:
        raise TimeoutError
    response: HTTPResponse | None = opener.open(request, timeout=min(left, 86400))
    if response is None:
        raise _RemoteError("the proxy that the server's environment names cannot be used")
    return response


def _is_loopback(address: str) -> bool:
    host = urlsplit(address).hostname or ""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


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
