"""WSGI middleware that calls the views for identifiers and /sparql directly, without Flask's dispatch.

Flask sets up contexts and a session and matches its URL map for every request. These two views need none of that,
and it is a large part of a short request (see "Design choices" in docs/benchmarks.md). If a program adds a request
hook to the application, or a route that could match an identifier, every request goes through Flask.
"""

from collections.abc import Callable, Iterable
from functools import cached_property
from wsgiref.types import StartResponse, WSGIEnvironment

from flask import Flask, Request, Response

IDENTIFIERS = "/<anything:path>"


class FastPath:
    def __init__(
        self,
        app: Flask,
        resolve: Callable[[Request, str], Response],
        query: Callable[[Request], Response],
        fail: Callable[[Request, Exception], Response],
    ) -> None:
        self._app = app
        self._flask_dispatch = app.wsgi_app
        self._resolve = resolve
        self._query = query
        self._fail = fail

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        routed, path, method = self._routed_folders, environ.get("PATH_INFO", ""), environ["REQUEST_METHOD"]
        is_query = path == "/sparql" and method in ("GET", "POST")
        if routed is None or not (is_query or (method in ("GET", "HEAD") and path[1:].partition("/")[0] not in routed)):
            return self._flask_dispatch(environ, start_response)
        request = Request(environ, populate_request=False)
        try:
            response = self._query(request) if is_query else self._resolve(request, request.path[1:])
        except Exception as error:
            response = self._fail(request, error)
        return response(environ, start_response)

    @cached_property
    def _routed_folders(self) -> set[str] | None:
        """The first step of each other route. Flask allows no change after the first request."""
        app = self._app
        folders = {rule.rule[1:].partition("/")[0] for rule in app.url_map.iter_rules() if rule.rule != IDENTIFIERS}
        hooks = (app.before_request_funcs, app.after_request_funcs, app.teardown_request_funcs)
        has_hooks = any(functions for by_blueprint in hooks for functions in by_blueprint.values())
        return None if has_hooks or any("<" in folder or not folder.isascii() for folder in folders) else folders
