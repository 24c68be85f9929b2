"""Sends HTTP requests to an external engine, and reads the rows of a SELECT as they arrive.

Credentials come from the environment, no redirect is followed, and every failure becomes an `EngineError`.
No other form than SELECT is asked. Results in JSON show where they end, which N-Triples and CSV do not, and engines
differ least in them.
"""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import requests
from requests.auth import HTTPBasicAuth, HTTPDigestAuth

from openindex_ld.engines.addresses import PASSWORD, TOKEN, USER
from openindex_ld.errors import OpenIndexError
from openindex_ld.outbound import Outbound, is_loopback, pause_asked_for, user_agent
from openindex_ld.sparql import results
from openindex_ld.sparql.remote_terms import InvalidIriError
from openindex_ld.text import one_line

_CONNECT_SECONDS = 10
_SAID_BYTES = 4096


class EngineError(OpenIndexError):
    """A request to an external engine failed.

    The message goes on from "The engine", and holds no address: it may be shown to the public.
    """

    def __init__(self, message: str, url: str, status: int | None = None, is_slow: bool = False) -> None:
        super().__init__(message)
        self.url = url
        self.status = status
        self.is_slow = is_slow


class PauseError(EngineError):
    """The engine has asked to be left alone for a while."""

    def __init__(self, url: str, seconds: int) -> None:
        super().__init__("is busy or has had too many requests, and has asked for a pause", url)
        self.seconds = seconds


class Connection:
    """An HTTP session with an engine, for one thread.

    A password is sent only once the engine asks, and in the way that it asks.
    """

    def __init__(self, seconds: float, outbound: Outbound) -> None:
        self._outbound = outbound
        self.seconds = seconds
        """How long the engine may be silent."""
        self._session = requests.Session()
        self._session.auth = lambda request: request  # Or requests would take a password from ~/.netrc.
        self._session.verify = os.environ.get("REQUESTS_CA_BUNDLE") or True
        self._user, self._password = os.environ.get(USER, ""), os.environ.get(PASSWORD, "")
        self._ways: dict[str, Any] = {}
        if token := os.environ.get(TOKEN, "").strip():
            if not (token.isascii() and token.isprintable()):
                raise OpenIndexError(f"{TOKEN} holds a character that no token has. Set it to the token alone.")
            self._session.headers["Authorization"] = f"Bearer {token}"

    def speak_for(self, base: str) -> None:
        """Names the store with this base URL in each later request."""
        self._session.headers["User-Agent"] = user_agent(base, self._outbound.admin_email)

    def close(self) -> None:
        self._session.close()

    def post(self, url: str, body: bytes | dict[str, str], headers: dict[str, str], **parameters: str) -> Any:
        """A successful response, with its body unread."""
        if seconds := self._outbound.pauses.seconds_left(url):
            raise PauseError(url, seconds)
        options: dict[str, Any] = {"data": body, "headers": headers, "params": parameters, "stream": True}
        options |= {"timeout": (min(_CONNECT_SECONDS, self.seconds), self.seconds), "allow_redirects": False}
        self._session.trust_env = not is_loopback(url)  # For its proxies.
        with self.failures_explained(url):
            response = self._session.post(url, auth=self._ways.get(url), **options)
            if response.status_code in (401, 403) and self._user and url not in self._ways:
                self._ways[url] = self._way_asked_for(response)
                response.close()
                response = self._session.post(url, auth=self._ways[url], **options)
            if not 200 <= response.status_code < 300:
                with response:
                    if asked := pause_asked_for(response.status_code, response.headers):
                        raise PauseError(url, self._outbound.pauses.begin(url, asked))
                    raise EngineError(self._refusal(response), url, response.status_code)
        return response

    @contextmanager
    def failures_explained(self, url: str) -> Iterator[None]:
        try:
            yield
        except (OSError, UnicodeError) as error:
            causes: list[BaseException] = [error]
            while cause := causes[-1].__cause__ or causes[-1].__context__:
                causes.append(cause)
            if isinstance(causes[-1], TimeoutError) and not isinstance(error, requests.ConnectTimeout):
                raise EngineError(f"gave no answer within {self.seconds:.3g} s", url, is_slow=True) from None
            if isinstance(error, requests.exceptions.ChunkedEncodingError | requests.exceptions.ContentDecodingError):
                raise EngineError("broke its answer off", url) from None
            why = getattr(causes[-1], "verify_message", None) or getattr(causes[-1], "strerror", None)
            if "CA certificate bundle" in str(error):
                why = "REQUESTS_CA_BUNDLE names no file"
            raise EngineError(f"cannot be reached ({why or type(causes[-1]).__name__})", url) from None

    def _way_asked_for(self, response: requests.Response) -> Any:
        if "digest" in response.headers.get("WWW-Authenticate", "").lower():
            if not self._user.isascii():
                raise EngineError(f"asks for Digest, for which {USER} must be ASCII", response.url, 401)
            return HTTPDigestAuth(self._user, self._password)
        return HTTPBasicAuth(os.fsencode(self._user), os.fsencode(self._password))

    def _refusal(self, response: requests.Response) -> str:
        status = response.status_code
        if status in (401, 403):
            has_any = self._user or "Authorization" in self._session.headers
            return f"{'refuses the credentials' if has_any else 'asks for credentials'} ({status})"
        if 300 <= status < 400:
            return f"answered with a redirect ({status}), and redirects are not followed"
        said = next(response.iter_content(_SAID_BYTES), b"").decode(errors="replace").strip()
        if said.startswith("<"):  # Of a page, only Virtuoso's has a part that is worth repeating.
            said = said.partition("<xmp>")[2].partition("</xmp>")[0].strip()
        said = one_line(said.partition("\n\n")[0])[:400].rstrip(".")  # It repeats the query after an empty line.
        return f"answered {status}{f': {said}' if said else ''}"


_HEADERS = {"Accept": "application/sparql-results+json"}
_PIECE_BYTES = 1 << 16


class _Pieces(io.RawIOBase):
    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces, self._rest = pieces, memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not self._rest:
            if (piece := next(self._pieces, None)) is None:
                return 0
            self._rest = memoryview(piece)
        count = min(len(buffer), len(self._rest))
        buffer[:count], self._rest = self._rest[:count], self._rest[count:]
        return count


def as_file(pieces: Iterator[bytes]) -> io.BufferedReader:
    """Wraps pieces of bytes as a buffered file, since Oxigraph's parsers read a few hundred bytes at a time."""
    return io.BufferedReader(_Pieces(pieces), _PIECE_BYTES)


class Selection:
    """The streamed result of a SELECT.

    Iterate it once, for the values of `variables` in each row, with None where one is unbound.
    """

    def __init__(self, connection: Connection, url: str, query: str, variables: list[str]) -> None:
        self._connection, self._url, self._variables = connection, url, variables
        # As a form, since Virtuoso 7.2.5 takes no other POST.
        self._response = connection.post(url, {"query": query}, _HEADERS)
        self.headers = self._response.headers

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        with self._response as response, self._connection.failures_explained(self._url):
            if response.status_code == 206 or "X-SQL-State" in self.headers:  # Virtuoso's "anytime" results.
                raise EngineError("ran out of time, and cut its result short", self._url, is_slow=True)
            if "json" not in (media_type := self.headers.get("Content-Type", "no type").partition(";")[0]):
                raise EngineError(f"answered with {media_type}, not with SPARQL results", self._url, 406)
            try:
                yield from results.json_rows(response.iter_content(_PIECE_BYTES), self._variables, needs_iris=True)
            except InvalidIriError as error:  # We pushed none such, but Virtuoso's IRI() ignores the base.
                raise EngineError(f"gave an IRI that is not valid ({error})", self._url, 400) from None
            except results.BooleanResultError:
                raise EngineError("answered a SELECT with true or false", self._url) from None
            except (ValueError, MemoryError) as error:
                # Oxigraph and Neptune break off with a message in the middle of a 200.
                raise EngineError(f"sent a result that is cut short or unreadable ({error})", self._url) from None
