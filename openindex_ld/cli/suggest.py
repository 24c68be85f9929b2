"""The `suggest` command."""

import shlex
import sys
from collections import Counter
from typing import Annotated

from typer import Option

from openindex_ld.cli import options
from openindex_ld.cli.terminal import tell
from openindex_ld.text import counted


def suggest(
    store: options.Store = options.DEFAULT_STORE,
    kind: Annotated[
        str | None, Option("--kind", metavar="KIND", help="subjects, duplicates or concepts. [default: all three]")
    ] = None,
    output: options.Output = None,
    limit: Annotated[int | None, Option(metavar="N", min=1, help="At most so many rows of each kind.")] = None,
) -> None:
    """Write an SSSOM table of links for a curator to decide on. Delete its wrong rows, then load it."""
    from openindex_ld.index import Index

    with Index(store) as index:
        rows = index.suggest(kind, output=output or sys.stdout.buffer, limit=limit)
        with index.store.snapshot() as tables:
            loaded, is_stale = [each.name for each in tables.documents.current() if each.has_decisions], tables.is_stale
    if is_stale:
        tell("Warning: an earlier release derived this store. Run `openindex-ld rebuild` for today's links.")
    counts = ", ".join(f"{count:,} for {name}" for name, count in Counter(row["kind"] for row in rows).items())
    tell(f"{counted(len(rows), 'suggestion')}: {counts}." if rows else "There is nothing to suggest.")
    if output and output.name in loaded:
        tell(
            f"Warning: the store has decisions from a table named {output.name}, and loading this one would undo them. "
            "Give it another name first. `export --format records` writes the stored one."
        )
    elif output and rows:
        where = "" if store == options.DEFAULT_STORE else f" --store {shlex.quote(str(store))}"
        tell(f"Delete the wrong rows, then run: openindex-ld load {shlex.quote(str(output))}{where}")
