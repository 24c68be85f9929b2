"""The `rebuild` command."""

from openindex_ld.cli import options


def rebuild(store: options.Store = options.DEFAULT_STORE) -> None:
    """Derive the graph and the search index anew from the ledger."""
    from openindex_ld.cli.progress_bar import showing_progress
    from openindex_ld.index import Index
    from openindex_ld.text import counted

    with Index(store) as index, showing_progress() as index.progress:
        records = index.rebuild()
    print(f"Rebuilt the graph from {counted(records, 'record')}.")
