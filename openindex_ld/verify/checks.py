"""Runs the checks of `verify` in order, the ledger's own first. Each needs those before it to have passed."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from itertools import chain
from pathlib import Path

from openindex_ld.findings import VIOLATION, WARNING, Finding, about_file
from openindex_ld.ingest import ledger_checks
from openindex_ld.ingest.ledger_checks import Fault
from openindex_ld.ingest.options import Options
from openindex_ld.progress import Progress
from openindex_ld.readers.sources import Source
from openindex_ld.store import folder, generations
from openindex_ld.store.generations import GraphUnavailableError, PublishedGraph
from openindex_ld.store.store import Store
from openindex_ld.store.tables import Tables
from openindex_ld.verify import checkout, derived

_MOST_PAGES_NAMED = 20


def verify(store: Store, sources: Sequence[Source], options: Options, progress: Progress) -> list[Finding]:
    """Checks one generation of a store, and returns the findings. Writes made meanwhile do not affect it."""
    graph: PublishedGraph | None
    with ExitStack() as stack:
        try:
            tables, graph = stack.enter_context(store.generation())
            found = []
        except GraphUnavailableError as error:
            tables, graph = stack.enter_context(store.snapshot()), None
            place = str(generations.location(store.path, tables.generation))
            message = f"The graph is missing or damaged ({error.cause}). {derived.REBUILD}"
            found = [about_file(place, VIOLATION, "damaged graph", message)]
        if graph:
            progress.stage("Checking the graph's files", None)
            found += derived.damaged_files(store.path, graph.number, progress)
        if damage := list(_ledger_faults(tables, store.path / folder.LEDGER, progress)):
            return damage + found
        # Before the slow part, so that a slip in an option is told at once.
        differences = checkout.differences(tables, sources, options, progress) if sources else []
        if tables.is_stale:
            message = f"Another release derived the graph, so it was not compared with the ledger. {derived.REBUILD}"
            found.append(about_file(str(store.path), WARNING, "not compared", message))
        elif graph and graph.number and not found:
            found += derived.differences(store.path, tables, graph, progress)
    return found + differences


def _ledger_faults(tables: Tables, ledger: Path, progress: Progress) -> Iterator[Finding]:
    for fault in chain(ledger_checks.faults(tables, progress), _pages(tables)):
        yield Finding(
            file=str(ledger),
            line=None,
            record=fault.iri,
            field=None,
            severity=VIOLATION,
            message=f"{fault.message} {ledger_checks.RESTORE}",
            kind="damaged ledger",
        )


def _pages(tables: Tables) -> list[Fault]:
    try:
        said = [row[0] for row in tables.connection.execute(f"PRAGMA integrity_check({_MOST_PAGES_NAMED})")]
    except ledger_checks.UNREADABLE as error:
        said = [str(error)]
    lines = (line for each in said for line in each.splitlines())
    # From SQLite 3.44 this covers the search index, which is derived and has a check of its own.
    return [
        Fault(None, f"SQLite reports: {line}.")
        for line in lines
        if line != "ok" and not line.startswith("***") and "FTS5" not in line
    ]
