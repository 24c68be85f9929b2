"""Computes in Python or Oxigraph what SQL cannot compute exactly: once for each distinct argument, and joined back.

So casts, decimals, dates with zones and every other function give just what Oxigraph gives.
"""

from collections.abc import Callable, Sequence
from itertools import groupby, pairwise
from typing import Any

from pyoxigraph import QueryResultsFormat, Store

from openindex_ld.rdf.prefixes import XSD
from openindex_ld.rdf.terms import literal, plain
from openindex_ld.sparql import calls
from openindex_ld.sparql.algebra import Call, Expression, UntranslatableError
from openindex_ld.sql.rows import BOOLEAN, FALSE, INTEGER, TERM, TEXT, TRUE, Domain, Rows, Value, within
from openindex_ld.sql.session import Session
from openindex_ld.store.columns import terms
from openindex_ld.store.columns.index import RESOURCES

Terms = Sequence[str | None]

_ROWS_AT_ONCE = 20_000
_MOST_ARGUMENTS = 2_000_000
_SMALL_DOMAIN = 1000
_MOST_CASES = 4
_MOST_ARRAYS, _LONGEST_GAP, _LONGEST_ARRAYS = 3, 200, 5000


def _written(expression: Expression, names: dict[str, str]) -> str:
    if isinstance(expression, str):
        return names.get(expression, "?unbound") if expression[0] == "?" else expression
    assert isinstance(expression, Call)
    return calls.written(expression.name, [_written(each, names) for each in expression.arguments])


def evaluate(expression: Expression, arguments: dict[str, Terms], base: str) -> list[str | None]:
    """Asks Oxigraph for an expression's value at each row of its variables' terms. With none, there is one row."""
    names = {variable: f"?v{at}" for at, variable in enumerate(arguments)}
    columns, binds = [], []
    for name, column in zip(names.values(), arguments.values(), strict=True):
        if any(term.startswith("<<") for term in column if term):
            raise UntranslatableError("an expression takes a triple term")
        columns.append((name, [term if term and term[0] != "_" else "UNDEF" for term in column]))
        if any(term[0] == "_" for term in column if term):  # VALUES cannot hold a blank node.
            columns[-1] = f"{name}a", columns[-1][1]
            columns.append((f"{name}b", [literal(term[2:]) if term and term[0] == "_" else "UNDEF" for term in column]))
            binds.append(f"BIND(COALESCE({name}a, BNODE({name}b)) AS {name})")
    rows = [f"({' '.join(row)})" for row in zip(*(cells for _, cells in columns), strict=True)] if columns else ["()"]
    start = f"SELECT ({_written(expression, names)} AS ?result) {{ VALUES ({' '.join(name for name, _ in columns)})"
    results: list[str | None] = []
    for at in range(0, len(rows), _ROWS_AT_ONCE):
        query = f"{start} {{ {' '.join(rows[at : at + _ROWS_AT_ONCE])} }} {' '.join(binds)} }}"
        try:
            solutions: Any = Store().query(query, base_iri=base)
        except (SyntaxError, RuntimeError) as error:
            raise UntranslatableError(f"an expression cannot be evaluated apart ({str(error)[:80]})") from None
        results += _terms(solutions)
    return results


def _terms(solutions: Any) -> list[str | None]:
    """Reads them as TSV, which is several times faster than asking for each."""
    lines = solutions.serialize(format=QueryResultsFormat.TSV).decode().split("\n")[1:-1]
    known = {line: _term(line) for line in set(lines)}
    if respelled := terms.respellings(term for line, term in known.items() if term and line[0] == '"'):
        known = {line: term and respelled.get(term, term) for line, term in known.items()}
    return [known[line] for line in lines]


def _term(line: str) -> str | None:
    if not line or line[0] in "<_":
        return line or None
    if line[0] == '"':
        return line if line.isprintable() else literal(plain(line)) + line[line.rindex('"') + 1 :]
    datatype = (
        "boolean" if line[0] in "tf" else "double" if "e" in line.lower() else "decimal" if "." in line else "integer"
    )
    return literal(line, XSD + datatype)


class Mapping:
    """The distinct terms that some values have in some rows, ready to be given a result each."""

    def __init__(self, session: Session, rows: Rows, values: Sequence[Value], only_where: str = "") -> None:
        self._session, self._rows, self._values = session, rows, values
        self._cells: list[list[Any]]
        domain = values[0].domain
        is_listable = len(values) == 1 and values[0].kind == TERM and RESOURCES not in domain.predicates
        if is_listable and not only_where and session.size_of(domain) <= max(_SMALL_DOMAIN, rows.size):
            ids = sorted(domain.listed.union(*map(session.index.objects, domain.predicates)))
            self._cells = [[*ids, *[None] * (not values[0].is_certain)]]
        else:
            session.settle(rows.source)
            wanted = rows.copy()
            wanted.conditions += [only_where] * bool(only_where)
            distinct = wanted.select(f"DISTINCT {', '.join(value.sql for value in values)}")
            found = session.run(f"{distinct} ORDER BY 1 LIMIT {_MOST_ARGUMENTS}").fetchall()
            if len(found) == _MOST_ARGUMENTS:
                raise UntranslatableError("a function that SQL lacks has too many different arguments")
            self._cells = [[row[at] for row in found] for at in range(len(values))]
        self.terms: list[Terms] = [session.spell(*each) for each in zip(values, self._cells, strict=True)]

    def to_terms(self, results: Terms, kind: str | None = None) -> Value:
        value, cells = encoded(self._session, results, kind)
        return value._replace(sql=self.to_cells(value.kind, cells))

    def to_cells(self, kind: str, results: Sequence[Any]) -> str:
        """The SQL for the result of each row."""
        if self._values[0].kind == TERM and len(self._values) == 1:
            pairs = list(zip(self._cells[0], results, strict=True))
            unbound = pairs.pop()[1] if pairs and pairs[-1][0] is None else None
            if sql := self._cases(kind, pairs, unbound) or self._arrays(kind, pairs, unbound):
                return sql
        session, kept = self._session, [at for at, result in enumerate(results) if result is not None]
        kinds = [*(value.kind for value in self._values), kind]
        columns = [[column[at] for at in kept] for column in (*self._cells, results)]
        alias = session.name("m")
        on = [
            f"{alias}.c{at} {'=' if None not in columns[at] else 'IS NOT DISTINCT FROM'} {value.sql}"
            for at, value in enumerate(self._values)
        ]
        table = session.table(list(zip(kinds, columns, strict=True)))
        self._rows.attach(f"({table}) {alias}", len(kept), " AND ".join(on), "LEFT")
        return f"{alias}.c{len(self._values)}"

    def _arrays(self, kind: str, pairs: list[tuple[int, Any]], unbound: Any) -> str | None:
        """Ids that lie close together, as those of years do, can be positions in an array of results."""
        starts = [at for at, (number, _) in enumerate(pairs) if not at or number - pairs[at - 1][0] > _LONGEST_GAP]
        runs = [dict(pairs[start:stop]) for start, stop in pairwise([*starts, len(pairs)])]
        if len(runs) > _MOST_ARRAYS or sum(max(run) - min(run) for run in runs) > _LONGEST_ARRAYS:
            return None
        session, sql = self._session, self._values[0].sql
        branches = [] if unbound is None else [f"WHEN {sql} IS NULL THEN {session.literal(kind, unbound)}"]
        for run in runs:
            ids = range(min(run), max(run) + 1)
            found = f"{session.array(kind, [*map(run.get, ids)])}[{sql} - {ids[0]} + 1]"
            branches.append(f"WHEN {sql} <= {ids[-1]} THEN {found}")
        return found if len(branches) == 1 else f"CASE {' '.join(branches)} END"

    def _cases(self, kind: str, pairs: list[tuple[int, Any]], unbound: Any) -> str | None:
        """A result that changes only a few times along the ids is a test of ranges."""
        ranges: dict[Any, list[range]] = {}
        sql, runs = self._values[0].sql, 0
        for result, run in groupby(pairs, lambda pair: pair[1]):
            if (runs := runs + 1) > _MOST_CASES:
                return None
            ids = [at for at, _ in run]
            ranges.setdefault(result, []).append(range(ids[0], ids[-1] + 1))
        return cases(self._session, kind, sql, ranges, unbound)


def cases(session: Session, kind: str, sql: str, ranges: dict[Any, list[range]], unbound: Any) -> str:
    """The SQL that gives each result for its ranges of ids. They cover every id that can occur."""
    if kind == BOOLEAN and None not in ranges and unbound is None:
        return within(sql, ranges.get(True, []))
    branches = [
        f"WHEN {within(sql, ids)} THEN {session.literal(kind, result)}"
        for result, ids in ranges.items()
        if result is not None
    ]
    return f"CASE WHEN {sql} IS NULL THEN {session.literal(kind, unbound)} {' '.join(branches)} END"


def encoded(session: Session, results: Terms, kind: str | None = None) -> tuple[Value, list[Any]]:
    """Some terms as cells of the simplest kind that holds them all, and a value of that kind without its SQL."""
    present = {term for term in results if term}
    types = frozenset(map(terms.type_of, present))
    if kind is None:
        simple = {frozenset([terms.INTEGER]): INTEGER, frozenset([terms.STRING]): TEXT}
        kind = BOOLEAN if present and present <= {TRUE, FALSE} else simple.get(types, TERM)
    cell: Callable[[str], Any] = {TERM: session.id_of, INTEGER: terms.integer_of, TEXT: plain}.get(kind, TRUE.__eq__)
    cells = {term: cell(term) for term in sorted(present)}
    domain = session.domain_of(present) if kind == TERM else Domain(types, is_ascii=all(map(str.isascii, present)))
    return Value(kind, "", None not in results, domain, len(present)), [term and cells[term] for term in results]


def as_term(session: Session, rows: Rows, value: Value) -> Value:
    """A value as an id, so that it can meet stored terms."""
    if value.kind == TERM:
        return value
    if value.constant:
        return session.constant(value.constant)
    mapping = Mapping(session, rows, [value])
    return mapping.to_terms(mapping.terms[0], TERM)
