"""The `push` command."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from openindex_ld.cli import options
from openindex_ld.cli.terminal import tell

_USUAL = "[default: its usual place]"


def push(
    url: Annotated[str, Argument(metavar="URL", envvar="OPENINDEX_LD_ENGINE", help="The engine's SPARQL endpoint.")],
    store: options.Store = options.DEFAULT_STORE,
    update_url: Annotated[
        str | None,
        Option(metavar="URL", envvar="OPENINDEX_LD_ENGINE_UPDATE_URL", help=f"Where it takes SPARQL Update. {_USUAL}"),
    ] = None,
    graph_store_url: Annotated[
        str | None,
        Option(
            metavar="URL",
            envvar="OPENINDEX_LD_ENGINE_GRAPH_STORE_URL",
            help=f"Where it takes the Graph Store Protocol. {_USUAL}",
        ),
    ] = None,
    replace: Annotated[
        bool, Option("--replace", help="Empty the graphs there that have this store's names, and send everything.")
    ] = False,
    admin_email: options.AdminEmail = None,
) -> None:
    """Send the graph to an external engine; after the first time, only what changed."""
    from openindex_ld.cli.progress_bar import showing_progress
    from openindex_ld.index import Index
    from openindex_ld.text import counted

    with Index(store, admin_email=admin_email) as index, showing_progress() as index.progress:
        done = index.push(url, update_url=update_url, graph_store_url=graph_store_url, replace=replace)
    changes = []
    if done["sent"]:
        changes.append(f"Sent {counted(done['triples'], 'triple')} about {counted(done['sent'], 'subject')}.")
    if done["removed"]:
        changes.append(f"Removed {counted(done['removed'], 'subject')}.")
    print(*changes or ["Nothing to send."], f"The engine has generation {done['generation']}.")


def remind_of_engines(store: Path) -> None:
    from openindex_ld.engines.push_state import facts_of_all

    for url in sorted(filter(None, facts_of_all(store, "url").values())):
        tell(f"Note: the engine at {url} has the old graph until you run `openindex-ld push`.")
