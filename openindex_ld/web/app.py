"""Builds the Flask application, and maps each route to its view."""

from collections.abc import Callable, Sequence
from functools import partial
from urllib.parse import urlsplit

import flask
from flask import Flask, Response
from werkzeug.routing import PathConverter

from openindex_ld.errors import QueryError
from openindex_ld.index import Index
from openindex_ld.processes import SharedFile
from openindex_ld.profiles.registry import profiles
from openindex_ld.web import files, problems, resolver
from openindex_ld.web.access_log import AccessLog
from openindex_ld.web.curating import audit, concepts, reconcile, suggestions, validate, vocabulary
from openindex_ld.web.endpoint import graph_store
from openindex_ld.web.endpoint.fragments import fragments
from openindex_ld.web.endpoint.sparql import sparql
from openindex_ld.web.endpoint.void import void
from openindex_ld.web.fast_path import IDENTIFIERS, FastPath
from openindex_ld.web.harvesting.routes import ROUTES as HARVESTING
from openindex_ld.web.health import health
from openindex_ld.web.metrics import FAULT, RequestMetrics, metrics
from openindex_ld.web.pages import browsing, search
from openindex_ld.web.request_lock import RequestLock
from openindex_ld.web.settings import Settings
from openindex_ld.web.site import Site
from openindex_ld.web.transport import PROBED, TAKE_POST, Transport

_COUNTED: dict[str, Callable[..., Response]] = {
    "/sparql": sparql,
    "/.well-known/void": void,
    "/-/store": graph_store.read_graph,
    "/-/dump.nq.gz": graph_store.dump,
    "/-/fragments": fragments,
    "/-/tree": concepts.tree,
    "/-/audit": audit.audit,
    "/-/suggestions": suggestions.suggestions,
    **{f"/-/concepts/{name}": partial(concepts.traverse, name) for name in concepts.OPERATIONS},
    "/-/validate": validate.validate,
    "/-/reconcile": reconcile.reconcile,
    **{f"/-/reconcile/suggest/{kind}": partial(reconcile.suggest, kind) for kind in reconcile.SUGGESTED},
}
"""The routes that wait for a worker."""
_MAY_BE_SLOW = {*_COUNTED, *HARVESTING, "/-/search"}


class _Anything(PathConverter):
    """Matches any path, since an id may hold any character and begin with a slash."""

    regex = r"[\s\S]+"
    part_isolating = False


def create_app(
    index: Index,
    *,
    trusted_proxies: Sequence[str] = (),
    url_prefix: str = "",
    access_log: str | None = None,
    openurl_resolver: str | None = None,
    admin_email: str | None = None,
    repository_name: str | None = None,
) -> Flask:
    """A WSGI application for a store. The options are those of `openindex-ld serve`."""
    settings = Settings(
        trusted_proxies=trusted_proxies,
        url_prefix=url_prefix,
        access_log=access_log,
        openurl_resolver=openurl_resolver,
        admin_email=admin_email,
        repository_name=repository_name,
    )
    if admin_email:
        index.gateway.set_admin_email(admin_email)
    return application(index, settings, SharedFile())


def application(index: Index, settings: Settings, counters: SharedFile, is_own_server: bool = False) -> Flask:
    """Builds the application. The processes that are given the same counter file report the same metrics.

    With `is_own_server`, Granian calls it directly, so the addresses of a request are those of a socket.
    """
    with index.store.snapshot() as tables:
        base_path = urlsplit(tables.minter.base).path
    site = Site(index, settings, is_own_server)
    app = Flask(__name__, static_folder=None)
    app.url_map.merge_slashes = False
    app.url_map.converters["anything"] = _Anything

    def route(rule: str, view: Callable[..., Response], methods: Sequence[str] = ("GET",)) -> None:
        app.add_url_rule(rule, rule, lambda **parts: view(site, _request(), **parts), methods=methods)

    route("/", browsing.home)
    for rule, view in _COUNTED.items():
        route(rule, site.slots.counted(view), ("GET", "POST") if rule in TAKE_POST else ("GET",))
    for rule, view in HARVESTING.items():
        route(rule, view, ("GET", "POST") if rule in TAKE_POST else ("GET",))
    route("/-/search", search.search)
    route("/-/concept", vocabulary.concept)
    route("/-/about", vocabulary.about)
    for view in (reconcile.properties, reconcile.preview, reconcile.view):
        route(f"/-/reconcile/{view.__name__}", view)
    for name, profile in profiles().items():
        route(profile.list_path, partial(browsing.listing, name=name))
        if (manifest := profile.manifest).page.api:
            route(f"/api/{manifest.path}/<anything:path>", partial(resolver.record_api, manifest.path or ""))
    route("/-/records/<name>", browsing.listing)
    for folder in files.FOLDERS:
        route(f"/{folder}/<anything:path>", partial(files.served_file, folder))
    route(IDENTIFIERS, resolver.resolve)
    route("/-/health", health)
    route("/-/metrics", lambda site, request: metrics(request_metrics, site, request))
    request_metrics = RequestMetrics(counters, [each.rule for each in app.url_map.iter_rules()], _COUNTED)

    def fail(request: flask.Request, error: Exception) -> Response:
        if isinstance(error, QueryError):
            request.environ[FAULT] = error.fault
        return problems.problem_response(site, request, problems.as_http_error(error))

    app.register_error_handler(Exception, lambda error: fail(_request(), error))
    fast_path = FastPath(app, partial(resolver.resolve, site), partial(site.slots.counted(sparql), site), fail)

    whole = request_metrics.around(Transport(RequestLock(fast_path, {*_MAY_BE_SLOW, *PROBED}), settings, base_path))
    app.wsgi_app = AccessLog(whole, settings.access_log) if settings.access_log else whole  # type: ignore[method-assign, assignment]
    return app


def _request() -> flask.Request:
    """The request itself: every use of Flask's proxy would look it up again."""
    return flask.request._get_current_object()  # type: ignore[attr-defined, no-any-return]
