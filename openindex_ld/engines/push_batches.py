"""Reads the graph a subject at a time, and sends changed subjects to an engine in batches that are safe to repeat.

All of a subject's triples are sent, and replaced, together.
"""

import hashlib
import re
import secrets
import threading
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

from pyoxigraph import BlankNode, DefaultGraph, NamedNode, Store

from openindex_ld.engines.marker import EngineIris
from openindex_ld.engines.push_state import PushState, Sent
from openindex_ld.engines.updates import Target

_BLANK = re.compile(r'"(?:[^"\\]|\\.)*+"|<[^<> ]*+>|_:([^ ]+)')
"""Literals and IRIs are matched too, so that nothing within them is."""


class Description(NamedTuple):
    subject: str
    """As the store spells it, which for a blank node is not as the engine does."""
    triples: dict[str, list[str]]
    """Lines of N-Triples for each named graph. Empty if the store says nothing of the subject."""
    digest: bytes


class Subjects:
    """Reads the store's graph one subject at a time."""

    def __init__(self, graph: Store, names: EngineIris) -> None:
        self._graph, self._names = graph, names

    def all(self) -> Iterator[str]:
        """Yields each subject.

        The default graph has every subject, and is in their order. REDUCED drops a row like the one before it.
        """
        rows: Any = self._graph.query("SELECT REDUCED ?s { ?s ?p ?o }")
        return (str(row[0]) for row in rows)

    def graphs(self) -> list[str]:
        return sorted(self.on_engine(str(graph)) for graph in self._graph.named_graphs())

    def described(self, subject: str) -> Description:
        term = BlankNode(subject[2:]) if subject[0] == "_" else NamedNode(subject[1:-1])
        found: dict[object, list[str]] = {}
        for quad in self._graph.quads_for_pattern(term, None, None, None):
            if not isinstance(graph := quad.graph_name, DefaultGraph):
                found.setdefault(graph, []).append(f"{quad.triple} .\n")
        triples = {self.on_engine(str(graph)): sorted(lines) for graph, lines in found.items()}
        text = "".join([graph + "".join(triples[graph]) for graph in sorted(triples)])
        return Description(subject, triples, hashlib.blake2b(text.encode(), digest_size=16).digest())

    def on_engine(self, text: str) -> str:
        """A term, or N-Triples, with an IRI for each blank node."""
        if "_:" not in text:
            return text
        return _BLANK.sub(lambda found: f"<{self._names.blank}{found[1]}>" if found[1] else found[0], text)


MOST_TRIPLES = 10_000
_MOST_CHARACTERS = 16 << 20
_MOST_GRAPHS = 20
_LEAVES = "<urn:x-openindex-ld:leaves>"
_ANY = "{ ?s ?p ?o }"


class Batches:
    """Collects changed subjects, and sends them to the engine in batches.

    A copy that is being read changes by one update for each batch, from graphs that were staged for it.
    """

    def __init__(self, target: Target, memory: PushState, subjects: Subjects, names: EngineIris, is_read: bool) -> None:
        self._target, self._memory, self._subjects, self._names = target, memory, subjects, names
        self._is_read = is_read
        self._waiting: list[tuple[Sent, Description]] = []
        self._graphs: set[str] = set()
        self._triples = self._characters = 0
        self._under_way: tuple[Future[None], list[Description]] | None = None
        self.done: Counter[str] = Counter()
        """The subjects `sent` and `removed`, and the `triples` sent."""

    def add(self, before: Sent, now: Description) -> None:
        is_full = self._triples >= MOST_TRIPLES or self._characters >= _MOST_CHARACTERS
        # A record's parts follow it, and go with it.
        is_part = "#" in now.subject and self._triples < 2 * MOST_TRIPLES and self._characters < 2 * _MOST_CHARACTERS
        if (is_full and not is_part) or len(self._graphs) >= _MOST_GRAPHS:
            self._send()
        self._waiting.append((before, now))
        self._graphs.update(before.graphs, now.triples)
        self._triples += sum(map(len, now.triples.values())) or 10
        self._characters += sum(len(line) for lines in now.triples.values() for line in lines)

    def finish(self) -> None:
        self._send()
        self._settle()

    def drop_staged(self) -> None:
        """Drops the staging graphs that an interrupted push has left."""
        self._drop(self._memory.fact("staged") or [])

    def _send(self) -> None:
        """In a thread, so that the next batch is read while the engine works."""
        waiting, self._waiting, self._graphs = self._waiting, [], set()
        self._triples = self._characters = 0
        added: dict[str, list[str]] = defaultdict(list)
        leaving: dict[str, list[str]] = defaultdict(list)
        for before, now in waiting:
            for graph in before.graphs + [self._names.merge] * bool(before.graphs):
                leaving[graph].append(f"{before.subject} {_LEAVES} {graph} .\n")
            for graph, lines in now.triples.items():
                added[graph] += lines
                added[self._names.merge] += lines
        self._settle()
        self._memory.put([Sent(now.subject, None, [*{*old.graphs, *now.triples}]) for old, now in waiting])
        if waiting and (leaving or self._is_read):
            # New names each time: the engine may still be running the last update of a push that was killed.
            stage = f"{self._names.own}staged/{secrets.token_hex(8)}"
            stages = [f"{stage}/{at}>" for at in range(len(added) + 1)]
            self._memory.remember(staged=stages)
            work = partial(self._swap, leaving, added, stages)
        else:
            work = partial(self._fill, added)
        self._under_way = _in_background(work), [now for _, now in waiting]

    def _settle(self) -> None:
        if self._under_way:
            (sending, sent), self._under_way = self._under_way, None
            sending.result()
            self._memory.put([Sent(now.subject, now.digest, [*now.triples]) for now in sent])
            self.done.update("sent" if now.triples else "removed" for now in sent)
            self.done["triples"] += sum(len(lines) for now in sent for lines in now.triples.values())

    def _fill(self, added: dict[str, list[str]]) -> None:
        for graph, lines in added.items():
            self._add(graph, lines)

    def _swap(self, leaving: dict[str, list[str]], added: dict[str, list[str]], stages: list[str]) -> None:
        listed, staged = stages[0], dict(zip(added, stages[1:], strict=True))
        self._add(listed, chain(*leaving.values()))
        for graph, stage in staged.items():
            self._add(stage, added[graph])
        if self._target.is_virtuoso:
            self._target.update(_respelled(graph, stage) for graph, stage in staged.items() if graph in leaving)
        # What stays is not deleted. Virtuoso 7.2.5 loses a triple that one request deletes and inserts,
        # if it has to replay its log.
        unless = {graph: f"FILTER NOT EXISTS {{ GRAPH {stage} {_ANY} }}" for graph, stage in staged.items()}
        removals = [
            f"DELETE {{ GRAPH {graph} {_ANY} }} "
            f"WHERE {{ GRAPH {listed} {{ ?s {_LEAVES} {graph} }} GRAPH {graph} {_ANY} {unless.get(graph, '')} }}"
            for graph in leaving
        ]
        additions = [
            f"INSERT {{ GRAPH {graph} {_ANY} }} WHERE {{ GRAPH {stage} {_ANY} }}" for graph, stage in staged.items()
        ]
        self._target.update(removals + additions)
        self._drop(stages)

    def _add(self, graph: str, lines: Iterable[str]) -> None:
        self._target.add_or_blame(graph, self._subjects.on_engine("".join(lines)))

    def _drop(self, graphs: list[str]) -> None:
        self._target.update(f"DROP SILENT GRAPH {graph}" for graph in graphs)


def _respelled(graph: str, stage: str) -> str:
    """Deletes each value that equals a staged one but is written otherwise, as the year 2009 and its first day.

    Virtuoso keeps the old one of two such values, unless an earlier request has deleted it.
    """
    return (
        f"DELETE {{ GRAPH {graph} {_ANY} }} WHERE {{ GRAPH {stage} {{ ?s ?p ?new }} "
        "FILTER (isLiteral(?new) && LANG(?new) = '' && DATATYPE(?new) != <http://www.w3.org/2001/XMLSchema#string>) "
        f"GRAPH {graph} {_ANY} "
        "FILTER (?o >= ?new && ?o <= ?new && (STR(?o) != STR(?new) || DATATYPE(?o) != DATATYPE(?new))) }"
    )


def _in_background(work: Callable[[], None]) -> Future[None]:
    """An executor's thread would hold up Ctrl+C until the engine answers."""
    future: Future[None] = Future()

    def run() -> None:
        try:
            work()
            future.set_result(None)
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future
