"""Finds the triples that match one pattern, a page at a time, for Triple Pattern Fragments."""

from collections import OrderedDict
from collections.abc import Iterator
from itertools import islice
from typing import Any

from pyoxigraph import BlankNode, DefaultGraph, Literal, NamedNode, RdfFormat, Store, Triple, parse

from openindex_ld.query.jobs import PAGE_TRIPLES, Fragment

_COUNTED_UP_TO = 5_000_000
_CURSORS, _REMEMBERED_COUNTS = 32, 1000


class Fragments:
    """Pages through the triples of one generation.

    A client asks for page after page, so the place where each one ended is kept.
    """

    def __init__(self, oxigraph: Store) -> None:
        self._oxigraph = oxigraph
        self._cursors: OrderedDict[tuple[object, int], Iterator[Any]] = OrderedDict()
        self._counts: dict[object, int] = {}

    def page(self, job: Fragment) -> tuple[list[Triple], dict[str, Any]]:
        terms, start = [text and _term(text) for text in job.pattern], (job.page - 1) * PAGE_TRIPLES
        if isinstance(terms[0], Literal) or not isinstance(terms[1], NamedNode | None):
            return [], {"count": 0, "has_more": False}
        if start and start >= (count := self._count(job, terms)) < _COUNTED_UP_TO:
            return [], {"count": count, "has_more": False}
        passed = max((at for pattern, at in self._cursors if pattern == job.pattern and at <= start), default=None)
        quads = self._matches(terms) if passed is None else self._cursors.pop((job.pattern, passed))
        skip = start - (passed or 0)
        found = list(islice(quads, skip, skip + PAGE_TRIPLES))
        count = len(found) if not start and len(found) < PAGE_TRIPLES else self._count(job, terms)
        has_more = len(found) == PAGE_TRIPLES and (start + PAGE_TRIPLES < count or count == _COUNTED_UP_TO)
        if has_more:
            self._cursors[job.pattern, start + PAGE_TRIPLES] = quads
            if len(self._cursors) > _CURSORS:
                self._cursors.popitem(last=False)
        return [quad.triple for quad in found], {"count": count, "has_more": has_more}

    def _matches(self, terms: list[Any]) -> Iterator[Any]:
        return self._oxigraph.quads_for_pattern(terms[0], terms[1], terms[2], DefaultGraph())

    def _count(self, job: Fragment, terms: list[Any]) -> int:
        if job.pattern not in self._counts:
            if len(self._counts) >= _REMEMBERED_COUNTS:
                self._counts.clear()
            self._counts[job.pattern] = self._counted(terms)
        return self._counts[job.pattern]

    def _counted(self, terms: list[Any]) -> int:
        if any(isinstance(term, BlankNode) for term in terms):  # A query cannot name one.
            return sum(1 for _ in islice(self._matches(terms), _COUNTED_UP_TO))
        pattern = " ".join(f"?v{at}" if term is None else str(term) for at, term in enumerate(terms))
        query = f"SELECT (COUNT(*) AS ?n) {{ SELECT * {{ {pattern} }} LIMIT {_COUNTED_UP_TO} }}"
        return int(next(self._oxigraph.query(query))[0].value)  # type: ignore[arg-type]


def _term(text: str) -> Any:
    return next(parse(f"<a:s> <a:p> {text} .", RdfFormat.N_TRIPLES)).object
