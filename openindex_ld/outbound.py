"""What every HTTP request to another server observes: the User-Agent, pauses that the server asked for, and proxies."""

import fcntl
import ipaddress
import math
import os
import re
import struct
import time
from collections.abc import Iterable
from datetime import UTC
from email.utils import parsedate_to_datetime
from functools import cache
from importlib import metadata
from typing import Any, NamedTuple
from urllib.parse import quote, urlsplit

from openindex_ld.errors import OpenIndexError

_EMAIL = re.compile(r"[^\s@:<>,]+@([^\s@.<>,]+\.)+[^\s@.<>,]+")
"""The schema of OAI-PMH demands a dot after the @."""


def check_admin_email(email: str | None) -> None:
    if email is not None and not (_EMAIL.fullmatch(email) and email.isprintable()):
        raise OpenIndexError(f"The admin email {email!r} is not an address. Give one like admin@library.example.")


@cache
def user_agent(base_url: str | None = None, admin_email: str | None = None) -> str:
    """The product, and how to reach whoever runs it. Wikidata asks for both."""
    # A comment in a header holds only ASCII, and a bracket or backslash would end it (RFC 9110, 5.6.5).
    contacts = [quote(each, "%/:?#[]@!$&'*+,=", errors="replace") for each in (base_url, admin_email) if each]
    return f"openindex-ld/{metadata.version('openindex-ld')}" + (f" ({'; '.join(contacts)})" if contacts else "")


def is_loopback(url: str) -> bool:
    """Whether a URL names this machine. No proxy is used for such an address."""
    host = urlsplit(url).hostname or ""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


_USUAL_PAUSE_SECONDS = 60
_LONGEST_PAUSE_SECONDS = 86400
"""So that a mistaken header does not shut an endpoint out until the server is restarted."""


def pause_asked_for(status: int, headers: Any) -> int | None:
    """The seconds for which a response asks to be left alone, if it does (RFC 6585, 4; RFC 9110, 10.2.3)."""
    said = headers.get("Retry-After")
    if status != 429 and (status != 503 or said is None):
        return None
    seconds: float = _USUAL_PAUSE_SECONDS
    if number := re.fullmatch(r"\s*([0-9]+(?:\.[0-9]*)?)\s*(?:,[\s0-9,]*)?", said or ""):  # A proxy may repeat it.
        seconds = float(number[1])
    elif (end := _http_date(said)) is not None:
        seconds = end - (_http_date(headers.get("Date")) or time.time())  # Its clock may differ from ours.
    return math.ceil(min(max(seconds, 1), _LONGEST_PAUSE_SECONDS))


def _http_date(text: str | None) -> float | None:
    try:
        moment = parsedate_to_datetime(text or "")
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        return None


_END = struct.Struct("d")


class Pauses:
    """When each endpoint may be asked again.

    The times are in a file that a server's processes all have open, so they outlast any one worker.
    Each process names the same URLs. Those that differ only in their query string are one endpoint.
    """

    def __init__(self, descriptor: int = -1, urls: Iterable[str] = ()) -> None:
        self._descriptor = descriptor
        self._places = {url: at * _END.size for at, url in enumerate(sorted({*map(_endpoint, urls)}))}

    def seconds_left(self, url: str) -> int:
        if (place := self._places.get(_endpoint(url))) is None:
            return 0
        (end,) = _END.unpack(os.pread(self._descriptor, _END.size, place).ljust(_END.size, b"\0"))
        return max(math.ceil(float(end) - time.monotonic()), 0)

    def begin(self, url: str, seconds: int) -> int:
        """Returns the seconds to wait. Another worker may just have been asked for more."""
        if (place := self._places.get(_endpoint(url))) is None:
            return seconds
        fcntl.lockf(self._descriptor, fcntl.LOCK_EX)
        try:
            if (left := self.seconds_left(url)) <= seconds:
                os.pwrite(self._descriptor, _END.pack(time.monotonic() + seconds), place)
        finally:
            fcntl.lockf(self._descriptor, fcntl.LOCK_UN)
        return max(left, seconds)


def _endpoint(url: str) -> str:
    return url.partition("#")[0].partition("?")[0]


class Outbound(NamedTuple):
    """What the HTTP clients of one process share."""

    admin_email: str | None = None
    pauses: Pauses = Pauses()
