"""Runs a push: brings an external engine's copy of the graph up to the store's newest generation."""

import secrets
import sqlite3
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from openindex_ld.engines import addresses
from openindex_ld.engines import push_state as memories
from openindex_ld.engines.connection import Connection, EngineError, PauseError
from openindex_ld.engines.marker import EngineIris, Marker
from openindex_ld.engines.push_batches import Batches, Subjects
from openindex_ld.engines.push_state import PushState
from openindex_ld.engines.updates import Target
from openindex_ld.errors import OpenIndexError, StoreError
from openindex_ld.limits import Limits, variable
from openindex_ld.outbound import Outbound
from openindex_ld.progress import Progress
from openindex_ld.store import folder, generations, journal, ledger
from openindex_ld.store.store import Store
from openindex_ld.store.tables import Tables

_START_OVER = "To replace what is there with this store's graph, push with --replace."


@dataclass(frozen=True, kw_only=True)
class PushOptions:
    """The options of one push."""

    url: str
    update_url: str | None = None
    graph_store_url: str | None = None
    replace: bool = False


class Pushed(NamedTuple):
    generation: int
    sent: int
    removed: int
    triples: int


def push(
    store: Store, order: PushOptions, limits: Limits, progress: Progress, admin_email: str | None = None
) -> Pushed:
    store.require()
    addresses.checked(order.url)
    pushes = store.path / journal.PUSHES
    with ledger.failures_explained(pushes), generations.damage_explained(store.path):
        pushes.mkdir(exist_ok=True)
        with (
            folder.writer_lock(pushes, limits.writer_wait_seconds, progress.note),
            closing(Connection(limits.push_seconds, Outbound(admin_email))) as connection,
        ):
            try:
                return _Push(store, connection, order, progress).run()
            except EngineError as error:
                raise OpenIndexError(f"The engine at {error.url} {error}. {_remedy(error, order)}") from None
            except sqlite3.DatabaseError as error:
                if not ledger.is_damage(error):
                    raise
                raise StoreError(f"{pushes}: the list of what was sent is damaged ({error}). {_START_OVER}") from None


class _Push:
    def __init__(self, store: Store, connection: Connection, order: PushOptions, progress: Progress) -> None:
        self._path, self._order, self._progress = store.path, order, progress
        self._store = store
        with store.generation() as (tables, self._graph):
            self._names, self._stamp = EngineIris(tables.minter.base), _stamp(tables)
            connection.speak_for(tables.minter.base)
        self._subjects = Subjects(self._graph.oxigraph, self._names)
        self._target = Target(connection, self._names, order.url, order.update_url, order.graph_store_url)
        self._memory: PushState

    def run(self) -> Pushed:
        graphs, found = self._subjects.graphs(), self._target.marker
        marker = self._own(found, graphs)
        with closing(PushState(self._path, marker.copy)) as self._memory:
            if marker is found and marker.token not in (self._memory.fact("tokens") or ()):
                raise OpenIndexError(
                    f"The copy at {self._target.url} is not as this store left it: it was restored from a backup, "
                    f"or a copy of the store has pushed to it. {_START_OVER}"
                )
            if marker is not found:
                self._memory.remember(url=self._target.url, must_clear=self._order.replace)
            elif self._memory.fact("whole") == self._stamp and not self._memory.fact("is_under_way"):
                return Pushed(self._graph.number, 0, 0, 0)
            pushed = self._bring_up_to_date(marker, graphs)
        self._tidy(self._memory.path)
        return pushed

    def _own(self, found: Marker | None, graphs: list[str]) -> Marker:
        """The marker to go on from. Nothing that another has put on the engine is changed unasked."""
        url, must_replace = self._target.url, self._order.replace
        if taken := [graph for graph in graphs if graph.startswith(self._names.own)]:
            raise OpenIndexError(f"The graph {taken[0]} has a name that a push needs. Load it with another --graph.")
        if found and not must_replace and not memories.location(self._path, found.copy).exists():
            raise OpenIndexError(
                f"The engine at {url} holds a copy that this store has no note of: another store pushed it, "
                f"or this one is a snapshot. {_START_OVER}"
            )
        claimed = {*found.graphs, self._names.merge} if found else set()
        for graph in () if must_replace else (*graphs, self._names.merge):
            if graph not in claimed and self._target.holds(graph):
                raise OpenIndexError(f"The engine at {url} has a graph {graph} that no push put there. {_START_OVER}")
        if found and not must_replace:
            return found
        number, held = (found.number, found.graphs) if found else (0, [])
        return Marker(copy=secrets.token_hex(8), number=number, token="", graphs=held, generation=None)

    def _bring_up_to_date(self, marker: Marker, graphs: list[str]) -> Pushed:
        memory, target = self._memory, self._target
        batches = Batches(target, memory, self._subjects, self._names, is_read=marker.generation is not None)
        has_begun = self._memory.fact("is_under_way")
        memory.remember(is_under_way=self._stamp)
        marker = self._mark(replace(marker, graphs=sorted({*marker.graphs, *graphs})))
        batches.drop_staged()
        if memory.fact("must_clear"):
            self._progress.stage("Clearing", None)
            for graph in (*marker.graphs, self._names.merge):
                target.drop(graph)
            memory.remember(must_clear=False)
        self._progress.stage("Comparing", None)
        is_by_journal = self._take_from_journal(has_begun)
        if not is_by_journal:
            memory.remember(whole=None)
            memory.make_due(self._subjects.all())
        self._progress.stage("Pushing", memory.make_sent_due(only_unsure=is_by_journal) or None)
        for before in memory.due():
            now = self._subjects.described(before.subject)
            if now.digest != before.digest and (now.triples or before.graphs):
                batches.add(before, now)
            self._progress.advance(1)
        batches.finish()
        target.update(f"DROP SILENT GRAPH {graph}" for graph in marker.graphs if graph not in graphs)
        self._mark(replace(marker, graphs=graphs, generation=self._graph.number))
        memory.remember(whole=self._stamp, is_under_way=None, staged=None)
        return Pushed(self._graph.number, *(batches.done[name] for name in ("sent", "removed", "triples")))

    def _take_from_journal(self, begun: list[Any] | None) -> bool:
        """False if it does not lead from what the engine has to this generation."""
        whole = self._memory.fact("whole")
        with self._store.snapshot() as tables:
            if not whole or any(stamp != _stamp(tables, stamp) for stamp in (whole, begun or whole)):
                return False
        try:
            self._memory.make_due(journal.touched(self._path, range(whole[0] + 1, self._graph.number + 1)))
        except journal.GapError:
            return False
        return True

    def _mark(self, marker: Marker) -> Marker:
        """Whether or not the request arrives, the engine has a token that the next push knows."""
        new = replace(marker, number=marker.number + 1, token=secrets.token_hex(8))
        self._memory.remember(tokens=[marker.token, new.token])
        self._target.mark(new)
        self._memory.remember(tokens=[new.token])
        return new

    def _tidy(self, own: Path) -> None:
        for path, url in memories.facts_of_all(self._path, "url").items():
            if url == self._target.url and path != own:
                memories.forget(path)
        journal.forget_up_to(
            self._path, min(each[0] for each in memories.facts_of_all(self._path, "whole").values() if each)
        )


def _stamp(tables: Tables, earlier: list[Any] | None = None) -> list[Any]:
    """A generation's number, with what tells it from another of that number in a ledger that was restored and
    written again. Of the newest, or of the one that `earlier` stamps."""
    execute = tables.connection.execute
    newest = "SELECT max(number), (SELECT max(id) FROM revisions), (SELECT max(id) FROM documents) FROM generations"
    ids = earlier[:3] if earlier else execute(newest).fetchone()
    sql = """SELECT (SELECT published_at FROM generations WHERE number = ?),
                    (SELECT iri || hex(sha256) FROM revisions WHERE id = ?),
                    (SELECT graph || hex(sha256) FROM documents WHERE id = ?)"""
    return [*ids, *execute(sql, ids).fetchone()]


def _remedy(error: EngineError, order: PushOptions) -> str:
    if isinstance(error, PauseError):
        return f"Push again in {error.seconds:,} s: it goes on where it stopped."
    if error.status in (401, 403):
        names = f"{addresses.USER} and {addresses.PASSWORD}, or {addresses.TOKEN}"
        return f"Set {names}, for an account that may write."
    if error.status in (404, 405, 406, 415) or 300 <= (error.status or 0) < 400:
        if error.url == addresses.for_queries(order.url) and error.status in (404, 406):
            return "Give the address of its SPARQL endpoint."
        return "Say where it takes writes, with --update-url and --graph-store-url."
    if error.is_slow:
        return f"Raise its time limit or {variable('push_seconds')}, and push again: it goes on where it stopped."
    return "See to the engine, and push again: it goes on where it stopped."
