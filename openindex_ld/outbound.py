"""Helpers for every HTTP request to another server: the User-Agent, and which addresses bypass a proxy."""

import ipaddress
from functools import cache
from importlib import metadata
from urllib.parse import urlsplit


@cache
def user_agent() -> str:
    return f"openindex-ld/{metadata.version('openindex-ld')}"


def is_loopback(url: str) -> bool:
    """Whether a URL names this machine. No proxy is used for such an address."""
    host = urlsplit(url).hostname or ""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
