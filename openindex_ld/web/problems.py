"""Turns every error into a response of one shape: application/problem+json (RFC 9457), or a page for browsers."""

import logging
from http import HTTPStatus

from flask import Request, Response
from werkzeug.exceptions import HTTPException, MethodNotAllowed

from openindex_ld.errors import QueryError, QueryFault, StoreError
from openindex_ld.resolve.serialising import as_json
from openindex_ld.store.generations import is_damage
from openindex_ld.web import negotiation, responses
from openindex_ld.web.errors import HttpError
from openindex_ld.web.site import Site

_PROBLEM = "application/problem+json"
_DATA_TYPES = tuple((name, name) for name in ("application/json", "application/ld+json", "text/turtle", _PROBLEM))
_QUERY_STATUS: dict[QueryFault, int] = {
    "invalid": 400,
    "missing": 404,
    "format": 406,
    "too-long": 413,
    "too-large": 413,
    "timeout": 503,
    "busy": 503,
    "crashed": 503,
    "remote": 502,
    "abandoned": 408,
}
_log = logging.getLogger(__name__)


def as_http_error(error: Exception) -> HttpError:
    if isinstance(error, HttpError):
        return error
    if isinstance(error, QueryError):
        wait = [("Retry-After", str(error.retry_seconds or 5))] if error.fault == "busy" else []
        return HttpError(_QUERY_STATUS[error.fault], str(error), wait)
    if is_damage(error):
        error = StoreError(f"The graph is damaged ({error}). Run `openindex-ld rebuild`.")
    if isinstance(error, StoreError):
        _log.error("%s", error)  # It names paths of the server, which are the operator's business.
        return HttpError(503, "The store cannot be read just now. The server's log says why.", [("Retry-After", "60")])
    if isinstance(error, MethodNotAllowed):
        allowed = ", ".join(sorted({*(error.valid_methods or ()), "OPTIONS"}))
        return HttpError(405, f"This server is read-only. Use one of {allowed}.", [("Allow", allowed)])
    if isinstance(error, HTTPException):
        return HttpError(error.code or 400, error.description or "")
    _log.error("A request failed", exc_info=error)
    return HttpError(500, "The server failed. Its log says why.")


def problem_response(site: Site, request: Request, error: HttpError) -> Response:
    title = HTTPStatus(error.status).phrase
    headers = [
        ("Vary", "Accept"),
        ("Cache-Control", responses.A_DAY if error.status == 410 else "no-store"),
        *error.headers,
    ]
    wants_page = negotiation.names_html(request.environ.get("HTTP_ACCEPT", ""), _DATA_TYPES)
    if request.args.get("format", "html" if wants_page else "") == "html" or (wants_page and error.status == 400):
        page = site.render(request, "problem.html", title=title, error=error)
        return Response(page, error.status, headers + responses.PAGE_POLICY, content_type=responses.HTML_TYPE)
    problem = {"type": "about:blank", "title": title, "status": error.status, "detail": error.detail, **error.members}
    return Response(as_json(problem), error.status, headers, content_type=_PROBLEM)
