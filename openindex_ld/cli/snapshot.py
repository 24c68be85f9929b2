"""The `snapshot` command."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from openindex_ld.cli import options
from openindex_ld.cli.terminal import printable


def snapshot(
    folder: Annotated[
        Path, Argument(metavar="DIR", help="A new or empty folder, or an earlier snapshot of this store to refresh.")
    ],
    store: options.Store = options.DEFAULT_STORE,
) -> None:
    """Copy the store while it is in use, as a backup or for replicas."""
    from openindex_ld.cli.progress_bar import showing_progress
    from openindex_ld.index import Index

    with Index(store) as index, showing_progress() as index.progress:
        generation = index.snapshot(folder)
    print(printable(f"Copied and checked: {folder} holds generation {generation} of {store}."))
