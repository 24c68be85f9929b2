"""Builds responses with the headers that let caches keep them and clients verify them."""

import hashlib
from binascii import b2a_base64
from collections.abc import Iterable
from wsgiref.types import WSGIEnvironment

from flask import Request, Response

A_DAY = "public, max-age=86400"
FOR_EVER = "public, max-age=31536000, immutable"
ASK_AGAIN = "public, no-cache"
"""For lists, searches and the like, which any load changes. The ETag still saves the transfer."""

HTML_TYPE = "text/html; charset=utf-8"
_FRAMED_POLICY = "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; base-uri 'none'"
_POLICY = f"{_FRAMED_POLICY}; frame-ancestors 'none'"
PAGE_POLICY = [("Content-Security-Policy", _POLICY), ("Referrer-Policy", "same-origin")]
SCRIPTED_PAGE_POLICY = [("Content-Security-Policy", f"{_POLICY}; script-src 'self'"), PAGE_POLICY[1]]
FRAMED_PAGE_POLICY = [("Content-Security-Policy", f"{_FRAMED_POLICY}; script-src 'self'"), PAGE_POLICY[1]]

Headers = Iterable[tuple[str, str]]


def content_type(media_type: str) -> str:
    return f"{media_type}; charset=utf-8" if media_type.startswith("text/") else media_type


class PrebuiltResponse(Response):
    """A response whose headers, which we made, go to the server as they are.

    Werkzeug would check and copy each twice, which takes as long as finding the record.
    """

    def __init__(self, body: bytes, media_type: str, headers: list[tuple[str, str]]) -> None:
        super().__init__(body, content_type=content_type(media_type))
        self._finished = headers

    def get_wsgi_response(self, environ: WSGIEnvironment) -> tuple[Iterable[bytes], str, list[tuple[str, str]]]:
        if self._on_close:
            self.headers.extend(self._finished)
            return super().get_wsgi_response(environ)
        # Granian sends a list in one piece, and calls back into Python for any other iterable.
        body = [] if environ["REQUEST_METHOD"] == "HEAD" else list(self.response)
        return body, self.status, [*self.headers, *self._finished]  # type: ignore[return-value]


def etag_of(sha256: bytes) -> str:
    """A hash of the bytes is strong, and the same on every server that has them."""
    return f'"{sha256[:16].hex()}"'


def digest_header(sha256: bytes) -> tuple[str, str]:
    return "Repr-Digest", f"sha-256=:{b2a_base64(sha256, newline=False).decode()}:"


def has_already(request: Request, etag: str) -> bool:
    """Whether the client already has this ETag.

    RFC 9110, 13.1.2: the comparison is weak, so W/ before the tag does not matter.
    """
    condition = request.environ.get("HTTP_IF_NONE_MATCH", "")
    return etag in condition or condition.strip() == "*"


def representation(request: Request, body: bytes, media_type: str, cache: str, more: Headers = ()) -> Response:
    digest = hashlib.sha256(body).digest()
    etag = etag_of(digest)
    headers = [("ETag", etag), ("Cache-Control", cache), ("Vary", "Accept"), *more]
    if media_type == "text/html":
        headers += PAGE_POLICY
    if has_already(request, etag):
        return Response(status=304, headers=headers)
    headers.append(digest_header(digest))
    return PrebuiltResponse(body, media_type, headers)
