"""Parses a query worker's answer into Python values."""

from collections.abc import Iterator
from typing import Any

from pyoxigraph import QueryBoolean, RdfFormat, Triple, parse, parse_query_results

from openindex_ld.query.jobs import Query
from openindex_ld.query.spool import Answer
from openindex_ld.rdf.formats import RESULT_FORMATS


def for_reading(text: str) -> Query:
    """A query whose answer the functions below can read. They read TSV too."""
    return Query(text=text, result_format="json", graph_format="ntriples")


def triples(answer: Answer) -> Iterator[Triple]:
    return (quad.triple for quad in parse(answer.body.open(), RdfFormat.N_TRIPLES, lenient=True))


def boolean(answer: Answer) -> bool:
    return bool(_results(answer))


def table(answer: Answer) -> tuple[list[str], Iterator[tuple[Any, ...]]]:
    """The columns and rows of a SELECT, or of a graph. An unbound cell is None."""
    if answer.form == "graph":
        return ["subject", "predicate", "object"], ((t.subject, t.predicate, t.object) for t in triples(answer))
    solutions = _results(answer)
    assert not isinstance(solutions, QueryBoolean)
    return [variable.value for variable in solutions.variables], (tuple(row) for row in solutions)


def _results(answer: Answer) -> Any:
    return parse_query_results(answer.body.open(), RESULT_FORMATS[answer.format].oxigraph)  # type: ignore[arg-type]
