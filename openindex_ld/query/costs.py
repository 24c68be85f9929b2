"""Estimates the time that a query would take on Oxigraph, and on the column index.

Oxigraph's plan is replayed with the index's counts. Times are in microseconds.
"""

from dataclasses import replace
from typing import NamedTuple

from openindex_ld.query import oxigraph_plans
from openindex_ld.query.look_up_plans import LookUpPlanner
from openindex_ld.sparql import algebra
from openindex_ld.sparql.algebra import (
    Call,
    Expression,
    Extend,
    Filter,
    Graph,
    Group,
    Join,
    LeftJoin,
    Loop,
    Minus,
    OptionalLoop,
    Path,
    Pattern,
    Query,
    Select,
    Triple,
    Union,
    Values,
    is_variable,
)
from openindex_ld.store.columns.statistics import Predicate, Statistics

_LOOK_UP, _ROW, _TERM = 7.0, 1.0, 4.0
"""Oxigraph's time to seek a pattern, to read a match, and to fetch a term's text."""
_SQL_START, _SQL_PATTERN, _SQL_SCANNED_TRIPLE, _SQL_ROW = 600.0, 900.0, 0.003, 0.03
_REWRITING = 500.0
_TRIPLES_OF_A_SUBJECT = 20
_ANCESTORS = 10
_SAMPLE = 100
_MULTIPLIED = 10
_PICKY = {"=", "IN", "CONTAINS", "REGEX", "STRSTARTS", "STRENDS", "SAMETERM", "!"}


class Costs(NamedTuple):
    oxigraph: float
    columns: float


def estimate(query: Query, statistics: Statistics, changes: int, most_rows: int | None) -> Costs:
    """`changes` counts the quads that the statistics have not seen. `most_rows` are all that will be read."""
    select = replace(query.select, pattern=oxigraph_plans.plan(query.select.pattern, set()))
    return _of_plan(replace(query, select=select), statistics, changes, most_rows)


def as_look_ups(query: Query, statistics: Statistics, changes: int, most_rows: int | None) -> tuple[Query, float]:
    """A plan of look-ups, and its time on Oxigraph. Raises UntranslatableError if there is none."""
    planner = LookUpPlanner(_Model(statistics, changes).rows_of, statistics.unordered_predicates)
    query = replace(query, select=planner.select(query.select))
    return query, _REWRITING + _of_plan(query, statistics, changes, most_rows).oxigraph


def _of_plan(query: Query, statistics: Statistics, changes: int, most_rows: int | None) -> Costs:
    model, select = _Model(statistics, changes), query.select
    limits = [each for each in (select.limit, most_rows, 1 if query.form == "ASK" else None) if each is not None]
    rows = model.selected(select, min(limits, default=None), is_ask=query.form == "ASK")
    return Costs(model.time + _TERM * rows * len(select.variables), _SQL_START + model.sql)


class _Model:
    def __init__(self, statistics: Statistics, changes: int) -> None:
        self._statistics = statistics
        self._unseen = Predicate(-1, changes, max(changes // 2, 1), max(changes // 100, 1), False, frozenset(), True)
        self._changes = changes
        self.time = self.sql = 0.0
        self._before_a_row = 0.0
        """The part of the time that no LIMIT saves."""
        self._passing = 1.0
        """The least share of rows that is likely to pass the triples whose ends are both known."""
        self._listed: dict[str, list[str]] = {}
        """The terms that VALUES has given each variable."""

    def rows_of(self, pattern: Pattern, bound: set[str]) -> float:
        return self._rows(pattern, bound, 1)

    def selected(self, select: Select, limit: int | None, is_ask: bool = False) -> float:
        """OFFSET does not count: all pages of a result must come from one engine, or they would not fit together."""
        before = self.time - self._before_a_row
        rows = self._rows(select.pattern, set(), 1)
        self.time += _TERM * rows * len(select.order)
        if limit is None or rows <= limit:
            return rows
        nodes = list(algebra.walk(select.pattern))
        must_finish = any(isinstance(each, Group | Minus | Select) for each in nodes)
        # DISTINCT reaches its limit early only if there are many combinations, as when a join multiplies its rows.
        is_multiplied = len(select.variables) > 1 and rows > _MULTIPLIED * (self._statistics.triples + self._changes)
        if not (must_finish or select.order or (select.is_distinct and not is_multiplied)):
            conditions = [each for node in nodes if isinstance(node, Filter) for each in node.conditions]
            is_picky = is_ask or any(isinstance(each, Call) and each.name in _PICKY for each in conditions)
            needed = limit * (1 if not conditions else rows if is_ask else 1000 if is_picky else 10)
            before += self._before_a_row
            self.time = before + (self.time - before) * min(needed / self._passing / rows, 1)
            self.sql += _SQL_ROW * rows * self._passing  # It makes them all.
        return limit

    def _rows(self, pattern: Pattern, bound: set[str], rows: float) -> float:
        """Adds the time of matching a pattern for each of some rows, and returns the rows that it gives."""
        match pattern:
            case Triple(subject, predicate, target):
                matches = self._matches(predicate, subject, target, bound)
                self.time += rows * (_LOOK_UP + _ROW * matches)
                return rows * matches
            case Loop(parts):
                for part in parts:
                    rows, bound = self._rows(part, bound, rows), bound | algebra.in_scope(part)
                return rows
            case Join(parts):
                return self._hash_join(parts, bound, rows)
            case Union(parts):
                return sum(self._rows(each, bound, rows) for each in parts)
            case LeftJoin():
                return self._left_join(pattern, bound, rows)
            case Minus(left, right):
                self._held(right, bound, rows)
                return self._rows(left, bound, rows)
            case Filter(inner, conditions):
                return self._evaluate(conditions, bound | algebra.in_scope(inner), self._rows(inner, bound, rows))
            case Extend(inner, _, expression):
                return self._evaluate([expression], bound | algebra.in_scope(inner), self._rows(inner, bound, rows))
            case Graph(_, inner):
                return self._rows(inner, bound, rows)
            case Values(names, table):
                self._listed |= {name: [row[at] or "" for row in table[:_SAMPLE]] for at, name in enumerate(names)}
                self.time += _ROW * rows * len(table)
                self.sql += _TERM * len(table)
                return rows * len(table)
            case Group(inner, keys):
                grouped = self._rows(inner, bound, rows)
                return grouped**0.5 if keys else 1
            case Select():
                return self.selected(pattern, pattern.limit)

    def _evaluate(self, expressions: list[Expression], bound: set[str], rows: float) -> float:
        for expression in expressions:
            self.time += _TERM * rows
            for pattern in algebra.tested(expression):
                self._rows(pattern, bound, rows)
        return rows

    def _left_join(self, join: LeftJoin, bound: set[str], rows: float) -> float:
        kept = self._rows(join.left, bound, rows)
        if isinstance(join, OptionalLoop):
            matched = self._rows(join.right, bound | algebra.in_scope(join.left), kept)
        else:
            keys = (algebra.certain(join.left) & algebra.certain(join.right)) - bound
            matched = self._paired(kept, self._held(join.right, bound, rows), rows, bool(keys))
        self._evaluate(join.conditions, bound | algebra.in_scope(join), matched)
        return max(kept, matched)

    def _hash_join(self, parts: list[Pattern], bound: set[str], rows: float) -> float:
        joined = rows
        sure: set[str] = set()
        for at, part in enumerate(parts, 1):
            found = self._rows(part, bound, rows) if at == len(parts) else self._held(part, bound, rows)
            names = algebra.certain(part) - bound
            joined = self._paired(joined, found, rows, not sure.isdisjoint(names))
            sure |= names
        return joined

    def _held(self, pattern: Pattern, bound: set[str], rows: float) -> float:
        """Matches the side of a join that goes into a hash table."""
        started, before_a_row = self.time, self._before_a_row
        found = self._rows(pattern, bound, rows)
        if not bound:
            self._before_a_row = before_a_row + self.time - started
        return found

    def _paired(self, left: float, right: float, rows: float, has_key: bool) -> float:
        """Joins two sides that were each matched for the same rows."""
        pairs = max(left, right) if has_key else left * (right / rows) if rows else 0
        self.time += _ROW * pairs
        return pairs

    def _matches(self, path: Path | str, subject: str, target: str, bound: set[str]) -> float:
        has_subject, has_object = (not is_variable(end) or end in bound for end in (subject, target))
        if isinstance(path, Path) and path.operator != "!":
            return self._path_matches(path, subject, target, bound, has_subject or has_object)
        statistics = self._statistics
        terms = self._listed.get(target, []) if is_variable(target) else [target]
        if isinstance(path, Path) or is_variable(path):
            triples = statistics.triples + self._changes
            self.sql += _SQL_PATTERN + _SQL_SCANNED_TRIPLE * triples
            if has_subject:
                return 1 if has_object else _TRIPLES_OF_A_SUBJECT
            counts = [sum(statistics.frequent.get(term, {}).values()) for term in terms]
            uses = sum(counts) / len(counts) if counts else triples**0.5
            return _TRIPLES_OF_A_SUBJECT + uses if has_object else triples
        predicate = statistics.predicates.get(path, self._unseen)
        self.sql += _SQL_PATTERN + _SQL_SCANNED_TRIPLE * predicate.triples
        if has_subject and has_object and predicate.triples and is_variable(subject):
            uses = predicate.triples / predicate.objects if is_variable(target) else statistics.uses(predicate, target)
            self._passing = min(self._passing, uses / predicate.subjects)
        if has_subject:
            return 1 if has_object else predicate.triples / predicate.subjects
        if not has_object or not predicate.triples:
            return predicate.triples
        if terms:
            return sum(statistics.uses(predicate, term) for term in terms) / len(terms)
        return statistics.usual_uses(predicate)

    def _path_matches(self, path: Path, subject: str, target: str, bound: set[str], has_an_end: bool) -> float:
        if path.operator == "^":
            return self._matches(path.parts[0], target, subject, bound)
        # Of a step from any term at the end that is known.
        ends = ("?#", "?#other") if not is_variable(subject) or subject in bound else ("?#other", "?#")
        steps = sum(self._matches(each, *ends, {"?#"} if has_an_end else set()) for each in path.parts)
        if path.operator == "|":
            return sum(self._matches(each, subject, target, bound) for each in path.parts)
        if path.operator not in "*+":
            return steps + 1 if has_an_end else self._statistics.triples
        self.sql += 4 * _SQL_PATTERN
        if not has_an_end:
            return _LOOK_UP * (_ANCESTORS * steps + (self._statistics.triples if path.operator == "*" else 0))
        # Where a step branches, a walk may reach much of the hierarchy.
        edges = sum(self._matches(each, "?#", "?#other", set()) for each in path.parts)
        return _ANCESTORS if steps < 1.5 else max(edges, _ANCESTORS)
