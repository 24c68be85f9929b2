"""Tells whether a request's client has gone. WSGI has no word for that, so each server needs a way of its own.

In doubt, the client is still there.
"""

import os
import select
import socket
import stat
import struct
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple
from wsgiref.types import WSGIEnvironment

PEER, OWN_SCHEME = "openindex_ld.peer", "openindex_ld.scheme"
"""These hold the connection's own address and scheme, where a proxy's headers have replaced them."""

_HAS_STOPPED_SENDING = getattr(select, "POLLRDHUP", 0)
_IS_BROKEN = select.POLLERR | select.POLLHUP
_DESCRIPTORS = Path("/proc/self/fd")
_TRAFFIC = struct.Struct("=44xI4xI64xQQ")
"""tcpi_last_data_sent, tcpi_last_data_recv, tcpi_bytes_acked and tcpi_bytes_received, of Linux's struct tcp_info."""
_ABOUT_THEN_SECONDS = 0.5


class ClientWatch:
    """Watches the client of one request. Making one costs next to nothing; the work begins with the first question."""

    def __init__(self, environ: WSGIEnvironment, is_own_server: bool) -> None:
        self._environ = environ
        self._is_own_server = is_own_server
        self._started = time.monotonic()
        self._has_probed = False
        self._connections: _Candidates | None = None

    def has_gone(self) -> bool:
        environ = self._environ
        with suppress(OSError, ValueError, struct.error):
            if self._is_own_server:
                self._connections = self._connections or _Candidates(environ, self._started)
                return self._connections.have_closed()
            if connection := environ.get("gunicorn.socket") or environ.get("werkzeug.socket"):
                return self._is_closed(connection)
            if callable(is_disconnected := environ.get("waitress.client_disconnected")):
                return bool(is_disconnected())
        return False

    def _is_closed(self, connection: socket.socket) -> bool:
        """A client that has only stopped sending looks like one that has gone, until something is sent to it.

        An HTTP/1.1 client must skip an interim response (RFC 9110, 15.2), and a closed socket answers one with a reset.
        """
        poll = select.poll()
        poll.register(connection, _HAS_STOPPED_SENDING)
        events = sum(each for _, each in poll.poll(0))
        if events & _IS_BROKEN:
            return True
        if events and not self._has_probed and self._environ.get("SERVER_PROTOCOL") == "HTTP/1.1":
            self._has_probed = True
            connection.sendall(b"HTTP/1.1 100 Continue\r\n\r\n")
        return False


class _Connection(NamedTuple):
    descriptor: int
    peer: tuple[Any, ...]


class _Candidates:
    """The connections of this process that a request may have come by, under Granian.

    Granian closes a connection as soon as its client does, but gives WSGI neither the socket nor the client's port.
    So every connection from the client's address is watched.
    """

    def __init__(self, environ: WSGIEnvironment, started: float) -> None:
        self._started = started
        self._has_one_request_at_a_time = environ["SERVER_PROTOCOL"].startswith("HTTP/1")
        self._is_plain_http = (environ.get(OWN_SCHEME) or environ["wsgi.url_scheme"]) == "http"
        address, port = environ.get(PEER) or environ["REMOTE_ADDR"], int(environ["SERVER_PORT"])
        self._open = set(_connections_from(address, port))
        self._busy_with_others: set[_Connection] = set()
        self._has_lost_a_likely_one = False

    def have_closed(self) -> bool:
        """Whether all have closed, or one that fits the request has and the rest plainly serve other requests."""
        for each in list(self._open):
            with _borrowed(each.descriptor) as connection:
                if connection is None or _peer(connection) != each.peer:
                    self._open.remove(each)
                    self._has_lost_a_likely_one |= each not in self._busy_with_others
                elif self._has_one_request_at_a_time and self._serves_another(connection):
                    self._busy_with_others.add(each)
        return not self._open or (self._has_lost_a_likely_one and self._open <= self._busy_with_others)

    def _serves_another(self, connection: socket.socket) -> bool:
        """Whether it is unused, has been idle since an earlier answer, or has carried a later request and answer."""
        info = connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _TRAFFIC.size)
        *idle_milliseconds, bytes_sent, bytes_received = _TRAFFIC.unpack(info)
        age = time.monotonic() - self._started
        sent, received = (age - idle / 1000 for idle in idle_milliseconds)
        # A quick answer shares its request's tick of the clock. TLS sends of its own accord, which is no answer.
        was_answered = self._is_plain_http and bytes_sent and received <= sent < -_ABOUT_THEN_SECONDS
        return bool(not bytes_received or was_answered or min(sent, received) > _ABOUT_THEN_SECONDS)


def _connections_from(address: str, port: int) -> Iterator[_Connection]:
    wanted = _plain(address)
    for descriptor in [int(each.name) for each in _DESCRIPTORS.iterdir()]:
        with _borrowed(descriptor) as connection, suppress(OSError):
            if connection and connection.family in (socket.AF_INET, socket.AF_INET6):
                peer = connection.getpeername()
                if connection.getsockname()[1] == port and _plain(peer[0]) == wanted:
                    yield _Connection(descriptor, peer)


def _plain(address: str) -> bytes:
    """One spelling for an IPv4 address and its IPv6 form."""
    return socket.inet_pton(socket.AF_INET6, address.partition("%")[0] if ":" in address else f"::ffff:{address}")


def _peer(connection: socket.socket) -> Any:
    with suppress(OSError):
        return connection.getpeername()
    return None


@contextmanager
def _borrowed(descriptor: int) -> Iterator[socket.socket | None]:
    """The socket, if it is one. It is not duplicated: closing the copy of a file would drop SQLite's locks on it."""
    connection = None
    with suppress(OSError):
        if stat.S_ISSOCK(os.fstat(descriptor).st_mode):
            connection = socket.socket(fileno=descriptor)
    try:
        yield connection
    finally:
        if connection:
            connection.detach()
