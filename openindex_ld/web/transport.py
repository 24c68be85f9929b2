"""WSGI middleware for what applies to every request: HTTPS, proxies, the path prefix, CORS and HSTS."""

import ipaddress
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any
from urllib.parse import quote, unquote
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from openindex_ld.web.addresses import HOST, encoded_path
from openindex_ld.web.disconnects import OWN_SCHEME, PEER
from openindex_ld.web.settings import PREFIX, Settings

TAKE_POST = ("/sparql", "/-/reconcile", "/-/validate", "/-/suggestions", "/-/oai")
PROBED = ("/-/health", "/-/metrics")
"""Load balancers and Prometheus ask each server at its own address, where a redirect to HTTPS leads nowhere."""

_EVERY_RESPONSE = [
    ("Access-Control-Allow-Origin", "*"),
    ("Access-Control-Expose-Headers", "*"),
    ("Strict-Transport-Security", "max-age=31536000"),
    ("X-Content-Type-Options", "nosniff"),
]
_HEADER_NAMES = re.compile(r"[A-Za-z0-9_, -]{1,1000}")


class Transport:
    def __init__(self, app: WSGIApplication, settings: Settings, base_path: str) -> None:
        """A store whose base has a path answers under that path too, since its IRIs are there."""
        self._app = app
        self._prefix = unquote(settings.prefix, "latin-1")
        self._mounts = [mount for mount in (self._prefix, unquote(quote(base_path, safe="/%"), "latin-1")) if mount]
        self._networks = settings.proxy_networks()
        self._peer = lru_cache(maxsize=4096)(self._classify)

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        def start(status: str, headers: list[tuple[str, str]], *rest: Any) -> Any:
            return start_response(status, headers + _EVERY_RESPONSE, *rest)

        is_local, is_proxy = self._peer(environ.get("REMOTE_ADDR") or "")
        outer = environ.get("SCRIPT_NAME", ""), environ.get("PATH_INFO", "")
        self._mount(environ)
        # A proxy that says nothing of the scheme is taken to be what it was declared: a TLS proxy.
        allowed = self._forwarded(environ) != "http" if is_proxy else is_local or environ["wsgi.url_scheme"] == "https"
        if not allowed and environ.get("PATH_INFO") not in PROBED:
            start("308 Permanent Redirect", [("Location", _secure_url(environ)), ("Content-Length", "0")])
            return []
        if environ["REQUEST_METHOD"] == "OPTIONS":
            start("204 No Content", _preflight(environ))
            return []
        if environ.get("PATH_INFO", "") == outer[1] or environ["REQUEST_METHOD"] not in ("GET", "HEAD"):
            return self._app(environ, start)
        unmounted = {"SCRIPT_NAME": self._prefix or outer[0], "PATH_INFO": outer[1]}
        return self._first_found([environ, environ | unmounted], start)

    def _first_found(self, environs: list[WSGIEnvironment], start: StartResponse) -> Iterable[bytes]:
        """A mount such as /zines may also be how a record's own path begins. Failing both, the first's 404."""
        heads: list[tuple[Any, ...]] = []

        def hold(*head: Any) -> Any:
            heads.append(head)

        bodies = []
        for environ in environs:
            body = self._app(environ, hold)
            if not heads[-1][0].startswith("404"):
                start(*heads[-1])
                return body
            bodies.append(list(body))
            getattr(body, "close", lambda: None)()
        start(*heads[0])
        return bodies[0]

    def _classify(self, address: str) -> tuple[bool, bool]:
        """Whether a peer is on this machine, and whether it is a trusted proxy."""
        try:
            ip = ipaddress.ip_address(address)
        except ValueError:
            return True, False  # A Unix socket.
        ip = getattr(ip, "ipv4_mapped", None) or ip
        return ip.is_loopback, any(ip in network for network in self._networks)

    def _mount(self, environ: WSGIEnvironment) -> None:
        """A proxy may pass the prefix on or strip it."""
        path = environ.get("PATH_INFO", "")
        for mount in self._mounts:
            if path == mount or path.startswith(f"{mount}/"):
                environ["SCRIPT_NAME"], environ["PATH_INFO"] = mount, path[len(mount) :] or "/"
                return
        if self._prefix:
            environ["SCRIPT_NAME"] = self._prefix

    def _forwarded(self, environ: WSGIEnvironment) -> str:
        """Applies the proxy's headers. Returns the scheme that it names, if any."""

        def last(name: str) -> str:
            # Earlier values came from the client.
            return str(environ.get(f"HTTP_X_FORWARDED_{name}", "")).rpartition(",")[2].strip()

        if (scheme := last("PROTO").lower()) in ("http", "https"):
            environ[OWN_SCHEME], environ["wsgi.url_scheme"] = environ["wsgi.url_scheme"], scheme
        if HOST.fullmatch(host := last("HOST")):
            environ["HTTP_HOST"] = host
        if (prefix := last("PREFIX").rstrip("/")) and PREFIX.fullmatch(prefix) and not self._prefix:
            environ["SCRIPT_NAME"] = unquote(prefix, "latin-1")
        if re.fullmatch(r"[0-9A-Fa-f:.]+", client := last("FOR")):
            environ[PEER], environ["REMOTE_ADDR"] = environ.get("REMOTE_ADDR"), client
        return scheme


def _secure_url(environ: WSGIEnvironment) -> str:
    """On the default port: the one that was asked speaks plain HTTP."""
    host = HOST.fullmatch(environ.get("HTTP_HOST", ""))
    path = encoded_path(environ)
    query = quote(environ.get("QUERY_STRING", ""), safe="%&=+/:;,@?", encoding="latin-1")
    return f"https://{host[1] if host else environ['SERVER_NAME']}{path}{'?' + query if query else ''}"


def _preflight(environ: WSGIEnvironment) -> list[tuple[str, str]]:
    methods = "GET, HEAD, OPTIONS, POST" if environ.get("PATH_INFO") in TAKE_POST else "GET, HEAD, OPTIONS"
    asked = environ.get("HTTP_ACCESS_CONTROL_REQUEST_HEADERS", "")
    return [
        ("Allow", methods),
        ("Access-Control-Allow-Methods", methods),
        ("Access-Control-Allow-Headers", asked if _HEADER_NAMES.fullmatch(asked) else "*"),
        ("Access-Control-Max-Age", "86400"),
    ]
