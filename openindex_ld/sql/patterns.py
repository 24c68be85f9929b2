"""Translates graph patterns, and moves each filter as far down into them as it can go."""

import math

from openindex_ld.sparql import algebra
from openindex_ld.sparql.algebra import (
    Call,
    Exists,
    Expression,
    Extend,
    Filter,
    Graph,
    Group,
    Join,
    LeftJoin,
    Minus,
    Pattern,
    Select,
    Triple,
    Union,
    UntranslatableError,
    Values,
)
from openindex_ld.sql import filters, joins
from openindex_ld.sql.aggregates import ORDER, Aggregation
from openindex_ld.sql.expressions import Expressions
from openindex_ld.sql.join_order import JoinOrder
from openindex_ld.sql.mappings import as_term
from openindex_ld.sql.modifiers import Modifiers
from openindex_ld.sql.rows import TERM, Rows, Value, boolean
from openindex_ld.sql.scans import ActiveGraph, Scans
from openindex_ld.sql.session import Session
from openindex_ld.store.columns import terms

_LONG_SQL = 400
_MOST_PAIRS = 200_000_000


class Patterns:
    """Translates the patterns that are matched in one active graph."""

    def __init__(self, session: Session, graph: ActiveGraph, named: list[int] | None) -> None:
        """`named` lists the dataset's named graphs, or is None for all."""
        self._session, self._graph, self._named = session, graph, named
        self._scans = Scans(session, graph)

    def rows(
        self, pattern: Pattern, conditions: list[Expression] | None = None, wanted: set[str] | None = None
    ) -> Rows:
        """The solutions that meet some conditions. Each is applied as early as its variables are surely bound.

        With `wanted`, only those variables will be read, and it does not matter how often a solution comes.
        """
        session, waiting = self._session, list(conditions or ())
        match pattern:
            case Triple():
                return self._join([pattern], waiting, wanted)
            case Join(parts):
                return self._join(parts, waiting, wanted)
            case Filter(inner, more):
                return self.rows(inner, waiting + more, wanted)
            case Union(parts):
                return joins.union(session, [self.rows(each, waiting, wanted) for each in parts])
            case LeftJoin(left):
                rows = self._left_join(self._part(left, pattern, waiting), pattern)
            case Minus(left, right):
                rows = self._part(left, pattern, waiting)
                if not algebra.in_scope(left).isdisjoint(algebra.in_scope(right)):
                    joins.keep_matched(
                        session,
                        rows,
                        self._unordered(right, [], set(rows.columns)),
                        False,
                        {self._graph.variable or ""},
                    )
            case Extend(inner, name, expression):
                rows = self._extend(self._part(inner, pattern, waiting), name, expression)
            case Graph(_, inner):
                outside = [each for each in waiting if algebra.has_exists(each)]  # These match in our own graph.
                waiting = [each for each in waiting if each not in outside]
                rows = self._in_graph(pattern, filters.taken(waiting, inner, algebra.in_scope(pattern)))
                waiting += outside
            case Values():
                rows = self._in_each_graph(self._values(pattern))
            case Group():
                rows = self._group(pattern, waiting)
            case Select():
                rows = self._subquery(pattern)
        for condition in waiting:
            self._filter(rows, condition)
        return rows

    def select(self, select: Select) -> Modifiers:
        wanted = set(select.variables).union(*(algebra.mentioned(key) for key, _ in select.order))
        rows = self.rows(select.pattern, [], wanted if select.is_distinct else None)
        return Modifiers(self._session, select, rows, self._over)

    def _group(self, group: Group, waiting: list[Expression]) -> Rows:
        aggregates = group.aggregates.values()
        is_set = all(
            each.argument and (each.is_distinct or each.name in ("MIN", "MAX", "SAMPLE")) for each in aggregates
        )
        wanted = set(group.keys).union(*(algebra.mentioned(each.argument) for each in aggregates if each.argument))
        rows = self.rows(group.pattern, [], wanted if is_set else None)
        rows, afterwards = Aggregation(self._session, rows, self._over(rows)).grouped(group)
        for condition in [each for each in waiting if algebra.mentioned(each).isdisjoint(afterwards)]:
            self._filter(rows, condition)
            waiting.remove(condition)
        for name, expression in afterwards.items():
            rows = self._extend(rows, name, expression)
        return rows

    def _subquery(self, select: Select) -> Rows:
        if self._graph.variable:
            raise UntranslatableError("it has a subquery within GRAPH and a variable")
        return self.select(select).as_subquery()

    def _unordered(self, pattern: Pattern, conditions: list[Expression], wanted: set[str] | None = None) -> Rows:
        rows = self.rows(pattern, conditions, wanted)
        rows.columns = {name: value for name, value in rows.columns.items() if not name.startswith(ORDER)}
        return rows

    def _over(self, rows: Rows) -> Expressions:
        return Expressions(self._session, rows, self._exists)

    def _part(self, part: Pattern, whole: Pattern, waiting: list[Expression]) -> Rows:
        return self.rows(part, filters.taken(waiting, part, algebra.in_scope(whole)))

    def _extend(self, rows: Rows, name: str, expression: Expression) -> Rows:
        rows.columns[name] = value = self._over(rows).value(expression)
        return self._session.wrap(rows, rows.columns) if len(value.sql) > _LONG_SQL else rows

    def _values(self, values: Values) -> Rows:
        session, columns, cells = self._session, {}, []
        for at, name in enumerate(values.variables):
            written = [row[at] for row in values.rows]
            respelled = terms.respellings({term for term in written if term and term[0] != "<"})
            column = [term and respelled.get(term, term) for term in written]
            columns[name] = Value(TERM, "", None not in column, session.domain_of(column), len(set(column)))
            cells.append((TERM, [term and session.id_of(term) for term in column]))
        return session.subquery(session.table(cells or [(TERM, [0] * len(values.rows))]), columns, len(values.rows))

    def _in_each_graph(self, rows: Rows) -> Rows:
        return joins.join(self._session, rows, self._scans.graphs()) if self._graph.variable else rows

    def _in_graph(self, graph: Graph, conditions: list[Expression]) -> Rows:
        session = self._session
        if not algebra.is_variable(graph.name):
            number = session.id_of(graph.name)
            is_there = number in (session.index.graphs if self._named is None else self._named)
            rows = Patterns(session, ActiveGraph([number] * is_there), self._named).rows(graph.pattern, conditions)
            rows.conditions += ["false"] * (not is_there)
            return self._in_each_graph(rows)
        active = session.name("?#graph")
        rows = Patterns(session, ActiveGraph(self._named, active), self._named).rows(graph.pattern, conditions)
        value = rows.columns.pop(active)
        if inner := rows.columns.get(graph.name):
            rows.conditions.append(f"coalesce({as_term(session, rows, inner).sql} = {value.sql}, true)")
        rows.columns[graph.name] = value
        return self._in_each_graph(rows)

    def _join(self, parts: list[Pattern], waiting: list[Expression], wanted: set[str] | None) -> Rows:
        order = JoinOrder(self._session, self._scans, parts, waiting, self._over, self._filter)
        return order.joined(self.rows, wanted)

    def _filter(self, rows: Rows, condition: Expression) -> None:
        is_negated = isinstance(condition, Call) and condition.name == "!"
        inner = condition.arguments[0] if isinstance(condition, Call) and is_negated else condition
        if isinstance(inner, Exists):
            right, conditions = self._matches(rows, inner)
            if not conditions:
                joins.keep_matched(self._session, rows, right, not is_negated)
                return
            test = self._is_matched(rows, right, conditions).sql
            rows.conditions.append(f"NOT {test}" if is_negated else test)
        else:
            rows.conditions.append(self._over(rows).truth(condition, only_truth_counts=True).sql)
        rows.size *= filters.share_kept(rows, condition)

    def _exists(self, rows: Rows, exists: Exists) -> Value:
        return self._is_matched(rows, *self._matches(rows, exists))

    def _matches(self, rows: Rows, exists: Exists) -> tuple[Rows, list[Expression]]:
        """The solutions of an EXISTS, and those of its filters that need the outer row."""
        whole = exists.pattern
        pattern, conditions = (whole.pattern, [*whole.conditions]) if isinstance(whole, Filter) else (whole, [])
        if not filters.joins_as_it_substitutes(pattern, set(rows.columns)):
            raise UntranslatableError("an EXISTS has an outer variable within OPTIONAL, MINUS, BIND or a subquery")
        own = filters.taken(conditions, pattern, rows.columns.keys() | algebra.in_scope(pattern))
        return self._unordered(pattern, own, set(rows.columns).union(*map(algebra.mentioned, conditions))), conditions

    def _left_join(self, left: Rows, pattern: LeftJoin) -> Rows:
        conditions = list(pattern.conditions)
        right = self._unordered(pattern.right, filters.taken(conditions, pattern.right, algebra.in_scope(pattern)))
        if not conditions:
            return joins.left_join(self._session, left, right)
        matches, keys = self._correlated(left, right, conditions)
        size = max(left.size, joins.size_of_join(left, matches))
        matches = self._session.wrap(matches, matches.columns)
        left.attach(matches.source, matches.size, _same_keys(left, matches, keys), "LEFT")
        for name in right.columns:
            value, held = matches.columns[name].uncertain(), left.columns.get(name)
            left.columns[name] = joins.merged(self._session, *self._over(left).alike([held, value])) if held else value
        left.size = size
        return left

    def _is_matched(self, left: Rows, right: Rows, conditions: list[Expression]) -> Value:
        if joins.size_of_join(_keys_only(left, right, conditions), right) > _MOST_PAIRS:
            raise UntranslatableError("an EXISTS has very many matches, and Oxigraph stops at the first")
        matches, keys = self._correlated(left, right, conditions)
        found = {copy: matches.columns[copy] for copy in keys.values()} | {"?#found": Value(TERM, "1")}
        matches = self._session.wrap(matches, found, "DISTINCT ")
        left.attach(matches.source, matches.size, _same_keys(left, matches, keys), "LEFT")
        return boolean(f"({matches.columns['?#found'].sql} IS NOT NULL)", True)

    def _correlated(self, left: Rows, right: Rows, conditions: list[Expression]) -> tuple[Rows, dict[str, str]]:
        """Joins the right side to each distinct combination of the left variables that matter, and filters it.

        Returns also the name of each such variable's copy, by which the result is joined back.
        """
        session = self._session
        session.settle(left.source)
        needed = _keys_only(left, right, conditions)
        keys = {name: session.name("?#copy") for name in needed.columns}
        distinct = session.wrap(needed, needed.columns, "DISTINCT ")
        distinct.columns |= {copy: distinct.columns[name] for name, copy in keys.items()}
        matches = joins.join(session, distinct, right)
        for condition in conditions:
            self._filter(matches, condition)
        return matches, keys


def _keys_only(left: Rows, right: Rows, conditions: list[Expression]) -> Rows:
    """The left rows with the variables that the right side and the conditions can see, and their distinct number."""
    wanted, rows = set(right.columns).union(*map(algebra.mentioned, conditions)), left.copy()
    rows.columns = {name: value for name, value in left.columns.items() if name in wanted}
    rows.size = min(left.size, math.prod(map(left.distinct, rows.columns.values())))
    return rows


def _same_keys(left: Rows, matches: Rows, keys: dict[str, str]) -> str:
    tests = [
        f"{value.sql} {'=' if value.is_certain else 'IS NOT DISTINCT FROM'} {matches.columns[copy].sql}"
        for name, copy in keys.items()
        for value in [left.columns[name]]
    ]
    return " AND ".join(tests) or "true"
