"""The `serve` command."""

import signal
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context

from openindex_ld import bundled
from openindex_ld.cli import options
from openindex_ld.cli.environment import is_from_environment, setting
from openindex_ld.cli.terminal import tell
from openindex_ld.errors import OpenIndexError, QueryError
from openindex_ld.limits import variable

if TYPE_CHECKING:
    from openindex_ld.index import Index

_FIRST_QUERY = "SELECT ?title ?year { ?s schema:name ?title ; oi:year ?year } ORDER BY ?year LIMIT 5"
_ENGINE_PATIENCE_SECONDS = 3


def serve(
    context: Context,
    paths: Annotated[list[str] | None, Argument(metavar="[PATH]...", help="Files or folders to load first.")] = None,
    store: Annotated[Path | None, setting("store", metavar="DIR", help="The store's folder. [default: store]")] = None,
    demo: Annotated[
        bool, setting("demo", "--demo", help="Load the demo catalogue; into a temporary store unless one is named.")
    ] = False,
    base_url: options.BaseUrl = None,
    host: Annotated[str, setting("host", metavar="ADDRESS", help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, setting("port", metavar="N", min=0, max=65535, help="0 takes any free port.")] = 8000,
    workers: Annotated[
        int, setting("workers", metavar="N", min=1, help="Web processes. Each has its own query workers.")
    ] = 1,
    query_timeout: Annotated[
        float | None, setting("query_seconds", metavar="SECONDS", help="A query's time limit. [default: 30]")
    ] = None,
    shutdown_timeout: Annotated[
        int | None,
        setting(
            "shutdown_timeout",
            metavar="SECONDS",
            min=1,
            help="How long requests in flight may delay a shutdown. [default: twice a query's time limit, plus 5]",
        ),
    ] = None,
    services: options.AllowedServices = None,
    engine: options.Engine = None,
    column_index: options.ColumnIndex = None,
    tls_cert: Annotated[
        Path | None, setting("tls_cert", metavar="FILE", help="Serve HTTPS with this certificate chain (PEM).")
    ] = None,
    tls_key: Annotated[
        Path | None, setting("tls_key", metavar="FILE", help="The certificate's private key (PEM).")
    ] = None,
    trusted_proxy: Annotated[
        list[str] | None,
        setting(
            "trusted_proxy",
            metavar="ADDRESS",
            help="A TLS proxy whose X-Forwarded headers count: an IP address or network.",
        ),
    ] = None,
    url_prefix: Annotated[
        str, setting("url_prefix", metavar="PATH", help="Serve under this path, such as /catalogue.")
    ] = "",
    access_log: Annotated[
        str, setting("access_log", metavar="FILE", help="Where requests are logged: a file, - for stderr, or off.")
    ] = "-",
    openurl_resolver: Annotated[
        str | None, setting("openurl_resolver", metavar="URL", help="Your library's link resolver, for articles.")
    ] = None,
    admin_email: options.AdminEmail = None,
    repository_name: Annotated[
        str | None, setting("repository_name", metavar="TEXT", help="What harvesters call this catalogue, for OAI-PMH.")
    ] = None,
) -> None:
    """Load any paths, then serve every IRI, the pages and /sparql."""
    from openindex_ld.cli.load_summary import print_summary
    from openindex_ld.cli.progress_bar import showing_progress
    from openindex_ld.index import Index
    from openindex_ld.web.server import Listener, run
    from openindex_ld.web.settings import Settings

    if store and demo and is_from_environment(context, "demo"):
        raise OpenIndexError(
            f"{variable('demo')} would add sample works to {store} for good. Unset it, or give --demo if you want that."
        )
    limits = options.limits_with(query_timeout)
    settings = Settings(
        trusted_proxies=trusted_proxy or (),
        url_prefix=url_prefix,
        access_log=None if access_log == "off" else access_log,
        openurl_resolver=openurl_resolver,
        admin_email=admin_email,
        repository_name=repository_name,
    )
    listener = Listener.checked(host, port, tls_cert, tls_key)
    with ExitStack() as stack:
        # Until the server takes the signal over, its default action would leave a temporary store behind.
        stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, lambda *_: sys.exit(0)))
        if store is None and demo:
            # Works are permanent, so samples must not land in a store that was not asked for.
            store = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="openindex-ld-demo-")))
        with Index(
            store or options.DEFAULT_STORE,
            base_url=base_url,
            limits=limits,
            allow_services=services or (),
            engine=engine,
            admin_email=admin_email,
            column_index=column_index,
        ) as index:
            if to_load := [*(_demo_files() if demo else ()), *(paths or ())]:
                with showing_progress() as index.progress:
                    report = index.load(to_load)
                print_summary(report, stored=True, is_written=False)
            elif base_url and not is_from_environment(context, "base_url"):
                raise OpenIndexError("--base-url is for a new store, and nothing is being loaded. Leave it out.")
            _tell_of_the_graph(index)
        run(index, settings, listener, workers, lambda: _announce(listener.url + settings.prefix), shutdown_timeout)


def _tell_of_the_graph(index: "Index") -> None:
    from openindex_ld.store.generations import GraphUnavailableError

    with index.store.snapshot() as tables:
        if tables.is_stale:
            tell("Note: another release derived this graph. Run `openindex-ld rebuild` to bring it up to date.")
    try:
        index.store.require_graph()
    except GraphUnavailableError as error:
        tell(f"Warning: {error} Until then, /sparql answers 503.")
        return
    try:
        if index.gateway.engine:
            index.query("ASK {}", timeout=_ENGINE_PATIENCE_SECONDS)
    except QueryError as error:
        tell(f"Warning: /sparql cannot answer from {index.gateway.engine} just now. {error}")


def _demo_files() -> list[str]:
    return [str(path) for path in sorted(bundled.DATA.iterdir()) if path.suffix != ".md"]


def _announce(url: str) -> None:
    print(f"\nServing at {url}/ (Ctrl+C stops it). A query to try:\n")
    print(f"  curl {url}/sparql -H 'Accept: text/csv' \\\n    --data-urlencode 'query={_FIRST_QUERY}'\n", flush=True)
