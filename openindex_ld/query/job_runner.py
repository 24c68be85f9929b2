"""Runs each kind of job in a query worker, and writes its result in the format that the job names.

Anything that may take long is such a job, so that the limits of a query apply to it.
"""

import json
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import orjson
from pyoxigraph import DefaultGraph, NamedNode, QueryBoolean, QuerySolutions, QueryTriples, RdfFormat, serialize

from openindex_ld.concepts import traversal, trees
from openindex_ld.concepts.graph import ConceptGraph
from openindex_ld.errors import QueryError, StoreError
from openindex_ld.limits import Limits
from openindex_ld.outbound import Outbound
from openindex_ld.query import statistics
from openindex_ld.query.backends import OxigraphBackend
from openindex_ld.query.endpoints import Endpoints
from openindex_ld.query.evaluation import Evaluation, may_need_rewriting
from openindex_ld.query.fragments import Fragments
from openindex_ld.query.jobs import (
    COLUMN_INDEX,
    EXTERNAL,
    OXIGRAPH,
    VALIDATE,
    Call,
    Dump,
    Fragment,
    GraphRead,
    Job,
    Query,
    Version,
)
from openindex_ld.query.remote import ServiceClient
from openindex_ld.query.routing import Request, Router
from openindex_ld.rdf.formats import GRAPH_FORMATS, RESULT_FORMATS, XmlFilter, unwritable
from openindex_ld.rdf.prefixes import PREFIXES
from openindex_ld.store.generations import GraphUnavailableError, PublishedGraph, is_damage, location
from openindex_ld.store.store import Store
from openindex_ld.store.tables import Tables

_PREVIEW_BYTES = 2 << 20
_ENGINE_NAMES = {COLUMN_INDEX: "The column index", OXIGRAPH: "Oxigraph", EXTERNAL: "The external engine"}


class _CutError(Exception):
    pass


class _Preview:
    """Passes on whole lines, and stops Oxigraph once there are enough."""

    def __init__(self, output: Any, lines: int) -> None:
        self._output, self._lines, self._bytes = output, lines, _PREVIEW_BYTES
        self._held = b""
        self.is_cut = False

    def write(self, data: bytes) -> int:
        *whole, self._held = (self._held + data).split(b"\n")
        for line in whole:
            if self._lines <= 0 or self._bytes <= 0:
                self.is_cut = True
                raise _CutError
            self._lines -= 1
            self._bytes -= self._output.write(line + b"\n")
        return len(data)

    def flush(self) -> None:
        pass


def write_result(result: Any, query: Query, output: Any) -> dict[str, Any]:
    """Writes a result, and returns its form, format and facts."""
    form = {QuerySolutions: "select", QueryBoolean: "ask"}.get(type(result), "graph")
    formats, name = (GRAPH_FORMATS, query.graph_format) if form == "graph" else (RESULT_FORMATS, query.result_format)
    if name is None:
        offered = ", ".join(f"{key} ({each.media_type})" for key, each in formats.items())
        raise QueryError(f"This form of query cannot be answered in that format. Ask for one of {offered}.", "format")
    lines = query.preview_rows and query.preview_rows + (form == "select")
    preview = _Preview(output, lines) if lines and form != "ask" else None
    try:
        if form == "graph":
            write_graph(result, preview or output, name)
        else:
            result.serialize(XmlFilter(output.write) if name == "xml" else preview or output, formats[name].oxigraph)
    except _CutError:
        pass
    facts = {"is_cut": preview.is_cut} if preview else {}
    return {"form": form, "format": name, "facts": facts}


def write_graph(triples: Any, output: Any, name: str) -> None:
    rdf_format: Any = GRAPH_FORMATS[name].oxigraph
    output = XmlFilter(output.write) if name == "rdfxml" else output
    if name in ("turtle", "trig") or not isinstance(triples, QueryTriples):
        serialize(triples, output, rdf_format, prefixes=PREFIXES if name in ("turtle", "trig") else None)
    else:
        triples.serialize(output, rdf_format)


_OF_THE_GRAPH: dict[str, Callable[..., Any]] = {
    "ancestors": traversal.ancestors,
    "descendants": traversal.descendants,
    "neighbours": traversal.neighbours,
    "path": traversal.path,
    "lookup": traversal.look_up,
    "schemes": trees.schemes,
    "tree": trees.tree,
}


class CallRunner:
    """Runs `Call` jobs on one generation, and keeps reconciliation's index of names between them."""

    def __init__(self) -> None:
        self._directory: Any = None

    def call(self, graph: ConceptGraph, name: str, arguments: dict[str, Any]) -> Any:
        if name in _OF_THE_GRAPH:
            return _OF_THE_GRAPH[name](graph, **arguments)
        if name == VALIDATE:
            from openindex_ld.profiles.preview import preview_records

            tables, limits = graph.tables, Limits(**arguments["limits"])
            return preview_records(arguments["text"], arguments["profile"], tables.profiles, tables.minter, limits)
        if graph.tables.is_stale and graph.tables.concepts.is_empty:
            message = (
                "An earlier release derived this store, so its concepts are not indexed. Run `openindex-ld rebuild`."
            )
            raise QueryError(message, "crashed")
        # Imported late, so that a worker starts without them.
        if name == "audit":
            from openindex_ld.audit.checks import audit

            return audit(graph)
        if name == "suggest":
            from openindex_ld.curation.suggestions import suggest

            return suggest(graph, **arguments)
        from openindex_ld.reconcile import service
        from openindex_ld.reconcile.names import EntityIndexes

        self._directory = self._directory or EntityIndexes()
        return getattr(service, name)(graph, self._directory, **arguments)


_REMOTE_SHARE = 0.9
"""Of the time limit, so that the error can name the endpoint that was slow."""


class JobRunner:
    """Runs the jobs of one worker process against the store."""

    def __init__(
        self,
        store: Store,
        endpoints: Endpoints,
        service_bytes: int,
        engine_url: str,
        outbound: Outbound,
        router: Router,
    ) -> None:
        self._store = store
        self._endpoints = endpoints
        self._service_bytes = service_bytes
        self._outbound = outbound
        self._router = router
        self._version: Version | None = None
        self._base: str
        self._graph: PublishedGraph
        self._embedded: OxigraphBackend
        self._fragments: Fragments
        self._calls: CallRunner
        self._external = None
        if engine_url:  # Imported late, so that other workers start without an HTTP client.
            from openindex_ld.engines.queries import EngineBackend

            self._external = EngineBackend(engine_url, outbound)

    def do(self, job: Job, version: Version, output: Any, deadline: float) -> dict[str, Any]:
        """Writes the answer, and returns its summary. `version` is the newest that the parent has seen."""
        summary: dict[str, Any] = {"form": "graph", "format": "ntriples", "facts": {}, "is_volatile": False}
        try:
            if version != self._version:
                with self._newest():
                    pass
            summary |= self._query(job, output, deadline) if isinstance(job, Query) else self._read(job, output)
        except (OSError, RuntimeError, ValueError) as error:
            if is_damage(error) or isinstance(error, FileNotFoundError):
                self._version = None
                raise GraphUnavailableError(self._store.path, error) from None
            raise unwritable(error) or QueryError(f"The query cannot be evaluated: {error}") from None
        # An external engine's answers change with a push, so they belong to no generation, and are not cached.
        return summary | {"version": None if self._external and isinstance(job, Query) else self._version}

    def keep_up(self) -> None:
        """Moves an idle worker on to the newest generation, since an open one stays on the disk.

        The next job reports any fault.
        """
        with suppress(StoreError), self._newest():
            pass

    @contextmanager
    def _newest(self) -> Iterator[Tables]:
        with self._store.generation() as (tables, graph):
            if (version := (tables.identity, graph.number)) != self._version:
                self._version, self._base, self._graph = version, tables.minter.base, graph
                self._embedded, self._fragments, self._calls = (
                    OxigraphBackend(graph.oxigraph, self._router.share_a_triple),
                    Fragments(graph.oxigraph),
                    CallRunner(),
                )
                self._router.move_to(location(graph.folder, graph.number))
            yield tables

    def _evaluation(self, query: Query, deadline: float) -> Evaluation:
        if self._external:
            return Evaluation(query, self._base, self._external.until(_a_little_before(deadline), self._base), None)
        return Evaluation(query, self._base, self._embedded, self._router)

    def _expanded(self, query: Query, deadline: float) -> tuple[Evaluation, str]:
        if not may_need_rewriting(query.text):
            return self._evaluation(query, deadline), query.text
        remote = ServiceClient(_a_little_before(deadline), self._service_bytes, self._outbound, self._base)
        with self._newest() as tables:
            evaluation = self._evaluation(query, deadline)
            return evaluation, evaluation.rewritten(partial(self._store.search.ranked, tables), self._endpoints, remote)

    def _query(self, query: Query, output: Any, deadline: float) -> dict[str, Any]:
        evaluation, text = self._expanded(query, deadline)
        result = evaluation.run(text, query.preview_rows and query.preview_rows + 1, only_plans=query.explains)
        is_routed = evaluation.routing.answer is not None
        engine = COLUMN_INDEX if is_routed else EXTERNAL if self._external else OXIGRAPH
        if query.explains:
            steps = result if is_routed else evaluation.routing.rewritten
            plan = steps and f"\n{steps}\n"
            output.write(f"{_ENGINE_NAMES[engine]} answers this query: {evaluation.routing.reason}.\n{plan}".encode())
            return {"form": "text", "is_volatile": True}
        summary = write_result(result, query, output)
        summary["facts"]["engine"] = engine
        return summary | {"is_volatile": evaluation.is_volatile}

    def _select(self, text: str) -> Any:
        routing = self._router.route(Request(text, self._base))
        return self._graph.oxigraph.query(routing.rewritten or text) if routing.answer is None else routing.answer

    def _read(self, job: Job, output: Any) -> dict[str, Any]:
        graph = self._graph
        if isinstance(job, Fragment):
            triples, facts = self._fragments.page(job)
            serialize(triples, output, RdfFormat.N_TRIPLES)
            return {"facts": facts}
        if isinstance(job, GraphRead):
            name = DefaultGraph() if job.graph is None else NamedNode(job.graph)
            if isinstance(name, NamedNode) and not graph.oxigraph.contains_named_graph(name):
                return {"facts": {"is_missing": True}}
            # As a Graph Store read, this is one graph's triples, even in a format that could name it.
            quads = graph.oxigraph.quads_for_pattern(None, None, None, name)
            write_graph((quad.triple for quad in quads), output, job.format)
            return {"format": job.format}
        if isinstance(job, Call):
            with self._newest() as tables:
                value = self._calls.call(ConceptGraph(tables, self._graph), job.name, json.loads(job.arguments))
            output.write(orjson.dumps(value))
            return {"form": "json", "is_volatile": job.name == VALIDATE}
        if isinstance(job, Dump):
            serialize(graph.named_quads(), output, RdfFormat.N_QUADS)
            return {"format": "nquads"}
        with self._newest() as tables:
            facts = statistics.of_ledger(tables)
        output.write(json.dumps(facts | statistics.of_graph(self._select, self._base)).encode())
        return {}


def _a_little_before(deadline: float) -> float:
    now = time.monotonic()
    return now + (deadline - now) * _REMOTE_SHARE
