"""Work that may take long, such as a walk over concepts, and so is a worker's, under a query's limits."""

from collections.abc import Callable
from typing import Any

from openindex_ld.concepts import traversal, trees
from openindex_ld.concepts.graph import ConceptGraph
from openindex_ld.errors import QueryError
from openindex_ld.limits import Limits
from openindex_ld.query.jobs import VALIDATE

_OF_THE_GRAPH: dict[str, Callable[..., Any]] = {
    "ancestors": traversal.ancestors,
    "descendants": traversal.descendants,
    "neighbours": traversal.neighbours,
    "path": traversal.path,
    "lookup": traversal.look_up,
    "schemes": trees.schemes,
    "tree": trees.tree,
}


class Calls:
    """Of one generation."""

    def __init__(self) -> None:
        self._directory: Any = None

    def call(self, graph: ConceptGraph, name: str, arguments: dict[str, Any]) -> Any:
        if name in _OF_THE_GRAPH:
            return _OF_THE_GRAPH[name](graph, **arguments)
        if name == VALIDATE:
            from openindex_ld.profiles.trial import try_out

            tables, limits = graph.tables, Limits(**arguments["limits"])
            return try_out(arguments["text"], arguments["profile"], tables.profiles, tables.minter, limits)
        if graph.tables.is_stale and graph.tables.concepts.is_empty:
            message = (
                "An earlier release derived this store, so its concepts are not indexed. Run `openindex-ld rebuild`."
            )
            raise QueryError(message, "crashed")
        # Imported late, so that a worker starts without them.
        if name == "audit":
            from openindex_ld.audit.checks import audit

            return audit(graph)
        from openindex_ld.reconcile import service
        from openindex_ld.reconcile.names import Directory

        self._directory = self._directory or Directory()
        return getattr(service, name)(graph, self._directory, **arguments)
