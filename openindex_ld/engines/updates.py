"""Sends the requests that change an engine's data. Records' texts travel only as N-Triples, never inside an update."""

import re
from collections.abc import Iterable
from typing import Any

from openindex_ld.engines import addresses, marker
from openindex_ld.engines.connection import Connection, EngineError, Selection
from openindex_ld.engines.marker import EngineIris, Marker
from openindex_ld.errors import OpenIndexError

_STRING = re.compile(r'"(?:[^"\\]|\\.)*+"')
_SURELY_TURTLE = b"@prefix x: <urn:x> .\n"
_POST_BYTES = 4 << 20
_CLEARED_AT_ONCE = 50_000
"""An engine holds a transaction in memory, or bounds its log."""
_TO_BE_DELETED = "<urn:x-openindex-ld:probe> <urn:x-openindex-ld:probe> <urn:x-openindex-ld:probe> .\n"


class Target:
    """The engine that a push writes to. Graphs are N-Triples terms."""

    def __init__(
        self, connection: Connection, names: EngineIris, url: str, update_url: str | None, graph_store_url: str | None
    ) -> None:
        self._connection, self._names = connection, names
        self.url = addresses.for_queries(url)
        given = [each and addresses.checked(each) for each in (update_url, graph_store_url)]
        found = self._select(names.marker_query, "marker")
        self.marker = marker.newest(found, self.url)
        self.is_virtuoso = addresses.is_virtuoso(found.headers)
        usual = addresses.for_writing(url, found.headers)
        self.writing = addresses.WriteUrls(given[0] or usual.update, given[1] or usual.graph_store)

    def add(self, graph: str, ntriples: str) -> None:
        # Virtuoso ignores the Content-Type. It takes a body for a page if a text in it says <html>,
        # and for no RDF at all if it begins with a long line.
        data, start = _STRING.sub(lambda found: found[0].replace("<", "\\u003C"), ntriples).encode(), 0
        while start < len(data):
            end = data.find(b"\n", start + _POST_BYTES) + 1 or len(data)
            # N-Triples is Turtle, and the protocol obliges an engine to no other type.
            body = _SURELY_TURTLE + data[start:end]
            self._post(self.writing.graph_store, body, {"Content-Type": "text/turtle"}, graph=graph[1:-1])
            start = end

    def add_or_blame(self, graph: str, ntriples: str) -> None:
        """Adds triples to a graph. If the engine refuses some triples and takes others, the error names one."""
        try:
            self.add(graph, ntriples)
        except EngineError as error:
            if error.status not in (400, 422, 500):
                raise
            self.add(self._names.marker, _TO_BE_DELETED)
            lines = [f"{line}\n" for line in ntriples.split("\n") if line]
            while len(lines) > 1:
                first, second = lines[: len(lines) // 2], lines[len(lines) // 2 :]
                lines = first if self._refusal(graph, first) else second
            if (refusal := self._refusal(graph, lines)) is None:
                raise
            raise OpenIndexError(
                f"The engine at {error.url} refuses the triple {lines[0][:-3][:600]}: it {refusal}. "
                "Correct or withdraw the record or file that states it, and push again."
            ) from None

    def update(self, operations: Iterable[str]) -> None:
        """Sends the operations in one request, which SPARQL 1.1 Update (2.2) asks an engine to apply atomically."""
        if text := " ;\n".join(operations):
            self._post(self.writing.update, {"update": text}, {})

    def holds(self, graph: str) -> bool:
        return bool(list(self._select(f"SELECT ?s {{ GRAPH {graph} {{ ?s ?p ?o }} }} LIMIT 1", "s")))

    def count(self, graph: str) -> int:
        return sum(
            int(n.value) for (n,) in self._select(f"SELECT (COUNT(*) AS ?n) {{ GRAPH {graph} {{ ?s ?p ?o }} }}", "n")
        )

    def drop(self, graph: str) -> None:
        pattern = f"GRAPH {graph} {{ ?s ?p ?o }}"
        for _ in range(0, self.count(graph) - _CLEARED_AT_ONCE, _CLEARED_AT_ONCE):
            self.update([f"DELETE {{ {pattern} }} WHERE {{ {{ SELECT * {{ {pattern} }} LIMIT {_CLEARED_AT_ONCE} }} }}"])
        self.update([f"DROP SILENT GRAPH {graph}"])

    def mark(self, new: Marker) -> None:
        """Writes a new marker.

        That also proves both addresses: one that is no Graph Store, or another dataset's, may say 200 all the same.
        """
        self.add(self._names.marker, f"{new.triple}{_TO_BE_DELETED}")
        if marker.newest(self._select(self._names.marker_query, "marker"), self.url) != new:
            raise EngineError("took a graph, but its queries do not show it", self.writing.graph_store, 404)
        pattern = f"GRAPH {self._names.marker} {{ ?s ?p ?o }}"
        self.update([f"DELETE {{ {pattern} }} WHERE {{ {pattern} FILTER (?s != {new.subject}) }}"])
        if self.count(self._names.marker) != 1:
            raise EngineError("took an update, but its queries do not show it", self.writing.update, 404)

    def _refusal(self, graph: str, lines: list[str]) -> EngineError | None:
        try:
            self.add(graph, "".join(lines))
        except EngineError as error:
            if error.status is None:
                raise
            return error
        return None

    def _select(self, query: str, variable: str) -> Selection:
        return Selection(self._connection, self.url, query, [variable])

    def _post(self, url: str, body: Any, headers: dict[str, str], **parameters: str) -> None:
        with self._connection.post(url, body, headers, **parameters) as response:
            with self._connection.failures_explained(url):
                response.content  # noqa: B018 - read to its end, so that the connection can be used again
            if "X-SQL-State" in response.headers:
                raise EngineError("ran out of time, and did only part of a write", url, is_slow=True)
