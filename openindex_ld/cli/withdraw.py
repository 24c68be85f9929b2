"""The `withdraw` command."""

from typing import Annotated

from typer import Argument, Option

from openindex_ld.cli import options
from openindex_ld.cli.push import remind_of_engines


def withdraw(
    iri: Annotated[str, Argument(metavar="IRI", help="A record, the graph of an RDF file, or a table of decisions.")],
    reason: Annotated[str, Option(metavar="TEXT", help="Shown to everyone who asks for the IRI.")],
    store: options.Store = options.DEFAULT_STORE,
) -> None:
    """Take a record out of the graph for good. Its IRI then answers 410 Gone."""
    from openindex_ld.cli.progress_bar import showing_progress
    from openindex_ld.index import Index

    with Index(store) as index, showing_progress() as index.progress:
        withdrawn = index.withdraw(
            options.unicode_argument("The IRI", iri), options.unicode_argument("--reason", reason)
        )
    print(f"Withdrawn: {iri}" if withdrawn else f"Already withdrawn: {iri}")
    if withdrawn:
        remind_of_engines(store)
