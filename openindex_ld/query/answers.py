"""A worker's answer as Python values."""

from collections.abc import Iterator
from typing import Any

from pyoxigraph import QueryBoolean, QueryResultsFormat, RdfFormat, Triple, parse, parse_query_results

from openindex_ld.query.request import Answer, Request


def for_reading(text: str, seconds: float | None) -> Request:
    """A request whose answer the functions below can read."""
    return Request(text=text, result_format="json", graph_format="ntriples", seconds=seconds)


def triples(answer: Answer) -> Iterator[Triple]:
    return (quad.triple for quad in parse(answer.body, RdfFormat.N_TRIPLES, lenient=True))


def boolean(answer: Answer) -> bool:
    return bool(parse_query_results(answer.body, QueryResultsFormat.JSON))


def table(answer: Answer) -> tuple[list[str], Iterator[tuple[Any, ...]]]:
    """The columns and rows of a SELECT, or of a graph. An unbound cell is None."""
    if answer.form == "graph":
        return ["subject", "predicate", "object"], ((t.subject, t.predicate, t.object) for t in triples(answer))
    solutions = parse_query_results(answer.body, QueryResultsFormat.JSON)
    assert not isinstance(solutions, QueryBoolean)
    return [variable.value for variable in solutions.variables], (tuple(row) for row in solutions)
