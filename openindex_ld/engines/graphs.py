"""Lists our graphs on an external engine, and runs a SELECT over them, checking that no rows were cut off."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, NamedTuple

from pyoxigraph import BlankNode, Literal, NamedNode, Store, Triple

from openindex_ld.engines import addresses, marker
from openindex_ld.engines.connection import Connection, EngineError, PauseError, Selection
from openindex_ld.engines.marker import EngineIris, Marker
from openindex_ld.errors import QueryError
from openindex_ld.limits import variable
from openindex_ld.outbound import Outbound
from openindex_ld.rdf.prefixes import RDF, XSD

_MARKER_SECONDS = 1
_ONE_SPELLING = (f"{XSD}string", f"{XSD}integer", f"{RDF}langString")


class Select(NamedTuple):
    """The parts of a SELECT query's text."""

    base: str
    projection: str
    dataset: str
    body: str
    limit: int | None = None


class EngineGraphs:
    """The copy of our graphs on one external engine, for reading."""

    def __init__(self, url: str, outbound: Outbound) -> None:
        self._url = addresses.for_queries(url)
        self._connection = Connection(1, outbound)
        self._marker: Marker | None = None
        self._marker_read = self.deadline = 0.0
        self.names = EngineIris("")
        self.is_virtuoso = False

    def prepare(self, deadline: float, base: str) -> None:
        self.deadline, self.names = deadline, EngineIris(base)
        self._connection.speak_for(base)

    def graphs(self) -> list[str]:
        """Our graphs, by the engine's marker: a graph that the store has not pushed yet may be another's there."""
        if self._marker is None or time.monotonic() - self._marker_read > _MARKER_SECONDS:
            with _explained():
                answer = self._ask(self.names.marker_query, ["marker"])
                self._marker, self.is_virtuoso = marker.newest(answer, self._url), addresses.is_virtuoso(answer.headers)
            self._marker_read = time.monotonic()
        if (found := self._marker) is None or found.generation is None:
            self._marker = None
            lacks = "only part of this store's graph so far" if found else "no copy of this store's graph"
            raise QueryError(f"The engine holds {lacks}. Try again once `openindex-ld push` has finished.", "busy")
        return found.graphs

    def rows(self, select: Select, variables: list[str]) -> Iterator[tuple[Any, ...]]:
        """Yields the rows of a SELECT. Raises after the last row, if the engine has more than it sent."""
        with _explained():
            found = self._ask(f"{select.base}SELECT {select.projection} {select.dataset} {select.body}", variables)
            count = 0
            for row in found:
                count += 1
                yield tuple([self._as_stored(term) for term in row])
            may_be_cut = "X-SPARQL-MaxRows" in found.headers or _is_round(count)
            if may_be_cut and count != select.limit and self._count(select) > count:
                raise QueryError(
                    f"The engine cut its result short at {count:,} rows. Add a LIMIT, or have its operator raise "
                    "the engine's own limit.",
                    "remote",
                )

    def _count(self, select: Select) -> int:
        name = "rows_in_all_of_the_result"
        inner = f"SELECT {select.projection} {select.body}"
        query = f"{select.base}SELECT (COUNT(*) AS ?{name}) {select.dataset} WHERE {{ {{ {inner} }} }}"
        counts = [term.value for (term,) in self._ask(query, [name]) if isinstance(term, Literal)]
        if len(counts) != 1 or not counts[0].isdecimal():
            raise EngineError("may have cut its result short, and cannot count it", self._url)
        return int(counts[0])

    def _ask(self, query: str, variables: list[str]) -> Selection:
        self._connection.seconds = min(max(self.deadline - time.monotonic(), 0.001), 1 << 30)
        return Selection(self._connection, self._url, query, variables)

    def _as_stored(self, term: Any) -> Any:
        if type(term) is NamedNode and (iri := term.value).startswith(blank := self.names.blank):
            label = iri[len(blank) :]
            return BlankNode(label) if label.isascii() and label.isalnum() else term
        if type(term) is Triple:
            return Triple(*map(self._as_stored, term))
        return _canonical(term) if type(term) is Literal and term.datatype.value not in _ONE_SPELLING else term


@lru_cache(maxsize=4096)
def _canonical(term: Literal) -> Any:
    """A term as Oxigraph spells it. Virtuoso writes true as 1, and half a second as .500."""
    rows: Any = (
        Store().query(f"SELECT ?term {{ VALUES ?term {{ {term} }} }}") if term.datatype.value.startswith(XSD) else None
    )
    return next(rows)[0] if rows else term


def _is_round(count: int) -> bool:
    """A number at which an engine may be set to stop without a word, as GraphDB can, or Virtuoso does at 2^20."""
    return count >= 100 and (count % 100 == 0 or (count >= 1000 and count.bit_count() == 1))


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except PauseError as error:
        raise QueryError(f"The engine {error}. Try again in {error.seconds:,} s.", "busy", error.seconds) from None
    except EngineError as error:
        if error.is_slow:
            # The pool adds advice that fits the query.
            raise QueryError(f"The engine {error}. The time limit is {variable('query_seconds')}.", "timeout") from None
        is_about_the_query = error.status in (400, 500)
        remedy = "Write the query another way." if is_about_the_query else "Try again later, or tell the operator."
        raise QueryError(f"The engine {error}. {remedy}", "remote") from None
