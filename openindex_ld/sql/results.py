"""Runs a translated query, and gives its answer as Oxigraph's own kinds of result, so that both are written alike."""

import re
import secrets
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import repeat
from typing import Any

import duckdb
from pyoxigraph import QueryResultsFormat, RdfFormat, parse, parse_query_results

from openindex_ld.sparql import algebra
from openindex_ld.sparql.algebra import Query, Triple, UntranslatableError
from openindex_ld.sql.patterns import Patterns
from openindex_ld.sql.rows import INTEGER, TEXT, Value
from openindex_ld.sql.scans import ActiveGraph
from openindex_ld.sql.session import Session
from openindex_ld.store.columns.index import ColumnIndex

_CLAUSE = re.compile(r" ((?:(?:LEFT|RIGHT|SEMI|ANTI) )?JOIN|(?<!DISTINCT )FROM|WHERE|UNION|GROUP BY|ORDER BY)(?= )")
_ROWS_AT_ONCE = 5000
_MOST_ROW_BYTES = 15 << 20
"""Oxigraph's parsers take lines of 16 MB."""
_BYTES_OF_A_CHARACTER = 6
_MOST_REMEMBERED_TRIPLES = 1_000_000
"""A CONSTRUCT drops a repeated triple only among so many, as Oxigraph's does."""

Batches = Iterator[list[list[Any]]]
"""Columns of terms, some thousand rows at a time."""


def run(index: ColumnIndex, query: Query) -> Any:
    """Raises UntranslatableError, or gives an answer that nothing but its size can keep from being written."""
    with _session(index, query) as session:
        return _answer(session, query)


def plan(index: ColumnIndex, query: Query) -> str:
    """The SQL of a query, with what its ids and parameters stand for. Only the statements before the last are run."""
    with _session(index, query) as session:
        session.run(f"EXPLAIN {_translated(session, query)[1]}")
        statements = [_CLAUSE.sub(r"\n  \1", each.removeprefix("EXPLAIN ")).strip() for each in session.statements]
        return "\n\n".join([*(f"{each};" for each in statements), "\n".join(session.legend())]).strip()


@contextmanager
def _session(index: ColumnIndex, query: Query) -> Iterator[Session]:
    try:
        with closing(Session(index, query.base)) as session:
            yield session
    except (duckdb.Error, MemoryError, RecursionError) as error:
        cause = str(error).partition("\n")[0][:200] or "out of memory"
        raise UntranslatableError(f"its SQL failed ({cause})") from error


def is_fatal(cause: BaseException | None) -> bool:
    """Whether DuckDB must be opened again after this error."""
    return isinstance(cause, duckdb.FatalException | duckdb.InternalException | duckdb.IOException)


def _translated(session: Session, query: Query) -> tuple[dict[str, Value], str]:
    default = named = None
    if query.dataset:
        default, named = (
            sorted(session.index.graphs.keys() & {session.id_of(each) for each in graphs}) for graphs in query.dataset
        )
    return Patterns(session, ActiveGraph(default), named).select(query.select).as_statement(is_read=query.form != "ASK")


def _answer(session: Session, query: Query) -> Any:
    columns, sql = _translated(session, query)
    values = list(columns.values())
    if query.form == "ASK":
        is_true = session.run(f"FROM ({sql}) LIMIT 1").fetchone() is not None
        return parse_query_results(b"true" if is_true else b"false", QueryResultsFormat.TSV)
    arrays = list(session.run(sql).fetchnumpy().values())
    _require_short_rows(session, values, arrays)
    if query.form == "SELECT":
        lines = _table(list(columns), _batches(session, values, arrays, short_numbers=True))
        return parse_query_results(_Reader(lines), QueryResultsFormat.TSV)  # type: ignore[arg-type]
    lines = _triples(query.template, list(columns), _batches(session, values, arrays, short_numbers=False))
    return (quad.triple for quad in parse(_Reader(lines), RdfFormat.N_TRIPLES, lenient=True))  # type: ignore[arg-type]


def _require_short_rows(session: Session, values: list[Value], arrays: list[Any]) -> None:
    """The rows are spelled to find out only if the longest terms together could be too long."""
    texts = [array for value, array in zip(values, arrays, strict=False) if value.kind == TEXT]
    longest_texts = sum(max(map(len, filter(None, array.tolist())), default=0) for array in texts)
    if _BYTES_OF_A_CHARACTER * longest_texts + len(values) * session.longest_term() < _MOST_ROW_BYTES:
        return
    for columns in _batches(session, values, arrays, short_numbers=False):
        if any(sum(len(term.encode()) for term in row if term) > _MOST_ROW_BYTES for row in zip(*columns, strict=True)):
            raise UntranslatableError("a row of its result is too long")


def _batches(session: Session, values: list[Value], arrays: list[Any], short_numbers: bool) -> Batches:
    for at in range(0, len(arrays[0]), _ROWS_AT_ONCE):
        cells = [array[at : at + _ROWS_AT_ONCE].tolist() for array in arrays]
        yield [
            [None if cell is None else str(cell) for cell in column]
            if value.kind == INTEGER and short_numbers
            else session.spell(value, column)
            for value, column in zip(values, cells, strict=False)
        ] or [[None] * len(cells[0])]


def _table(variables: list[str], batches: Batches) -> Iterator[str]:
    yield "\t".join(variables) + "\n"
    for columns in batches:
        columns = [[term or "" for term in column] if None in column else column for column in columns]
        yield "\n".join(map("\t".join, zip(*columns, strict=True))) + "\n"


def _triples(template: list[Triple], variables: list[str], batches: Batches) -> Iterator[str]:
    """Leaves out a triple with an unbound variable, or with a term where it cannot stand (16.2)."""
    seen: set[str] = set()
    blank_nodes = sorted(name for name in algebra.mentioned(algebra.Join([*template])) if not algebra.is_named(name))
    for columns in batches:
        terms: dict[Any, Any] = dict(zip(variables, columns, strict=False))
        size = len(columns[0])
        for name in blank_nodes:
            stem = f"_:n{secrets.token_hex(10)}"
            terms[name] = [f"{stem}{at}" for at in range(size)]
        filled = [
            zip(
                *(terms.get(term) or repeat(term, size) for term in (each.subject, each.predicate, each.object)),
                strict=True,
            )
            for each in template
        ]
        lines = dict.fromkeys(
            f"{s} {p} {o} .\n"
            for row in zip(*filled, strict=True)
            for s, p, o in row
            if s and p and o and s[0] != '"' and p[0] == "<" and s[1] != "<" and p[1] != "<"
        )
        yield "".join([line for line in lines if line not in seen])
        if len(seen) > _MOST_REMEMBERED_TRIPLES:
            seen.clear()
        seen.update(lines)


class _Reader:
    """Some pieces of text as a file for Oxigraph's parsers."""

    def __init__(self, pieces: Iterator[str]) -> None:
        self._pieces, self._held, self._position = filter(None, pieces), b"", 0

    def read(self, size: int) -> bytes:
        if self._position >= len(self._held):
            self._held, self._position = next(self._pieces, "").encode(), 0
        self._position += size
        return self._held[self._position - size : self._position]
