"""Chooses the order in which the parts of a group are joined, and the moment for each of its filters."""

import math
from collections.abc import Callable
from itertools import combinations

from openindex_ld.sparql import algebra
from openindex_ld.sparql.algebra import Call, Expression, Join, Pattern, Triple
from openindex_ld.sql import filters, joins
from openindex_ld.sql.aggregates import ORDER
from openindex_ld.sql.expressions import Expressions, alike
from openindex_ld.sql.functions import Functions
from openindex_ld.sql.rows import TERM, Rows
from openindex_ld.sql.scans import Scans, is_closure
from openindex_ld.sql.session import Session

_MUCH_SMALLER, _MULTIPLIED = 10, 3


class JoinOrder:
    """Joins the two parts whose result is expected to be smallest, again and again."""

    def __init__(
        self,
        session: Session,
        scans: Scans,
        parts: list[Pattern],
        waiting: list[Expression],
        over: Callable[[Rows], Expressions],
        apply_filter: Callable[[Rows, Expression], None],
    ) -> None:
        self._session, self._scans, self._over, self._filter = session, scans, over, apply_filter
        self._parts, self._waiting, self._scope = parts, waiting, algebra.in_scope(Join(parts))
        self._units: list[Rows] = []
        self._walks: list[Triple] = []
        """A walk from every node is slow, so a path between two variables waits until one of them has its terms."""
        self._nodes: set[str] = set()
        """The variables whose terms are surely in the graph."""

    def joined(self, translate: Callable[[Pattern, list[Expression]], Rows], wanted: set[str] | None) -> Rows:
        units = self._units
        for part in self._parts:
            if not isinstance(part, Triple):
                units.append(translate(part, filters.taken(self._waiting, part, self._scope)))
            elif is_closure(part) and len(algebra.in_scope(part)) == 2:
                self._walks.append(part)
            else:
                units.append(self._scans.triple(part))
                self._nodes |= {part.subject, part.object} if isinstance(part.predicate, str) else set()
        if not self._parts:
            units.append(self._scans.graphs())
        while self._step(wanted):
            pass
        for condition in self._waiting:
            self._filter(units[0], condition)
        return units[0]

    def _step(self, wanted: set[str] | None) -> bool:
        """False once all is joined."""
        self._filter_early()
        units, graph = self._units, {self._scans.graph.variable}
        pairs = list(combinations(range(len(units)), 2))
        linked = [(a, b) for a, b in pairs if units[a].columns.keys() & units[b].columns.keys() - graph]
        if self._walks and not linked:
            units.append(self._walk())
        elif not pairs:
            return False
        elif linked or not any(map(self._link, list(self._waiting))):
            a, b = min(linked or pairs, key=lambda pair: _cost(units[pair[0]], units[pair[1]]))
            if wanted is not None:
                self._thin((a, b), wanted.union(*map(algebra.mentioned, [*self._waiting, *self._walks])))
            units[a] = joins.join(self._session, units[a], units.pop(b))
        return True

    def _link(self, condition: Expression) -> bool:
        """Turns a filter such as `LCASE(?a) = LCASE(?b)` into a variable that two parts share, so that they join."""
        if not isinstance(condition, Call) or condition.name != "=" or algebra.has_exists(condition):
            return False
        homes = [_homes(self._units, algebra.mentioned(each) & self._scope) for each in condition.arguments]
        if any(len(each) != 1 for each in homes) or homes[0][0] is homes[1][0]:
            return False
        sides = [(unit, self._over(unit).value(each)) for (unit,), each in zip(homes, condition.arguments, strict=True)]
        a, b = alike(self._session, sides)
        if a.kind == TERM and not Functions.are_equal_by_id(a.types, b.types, only_truth_counts=True):
            return False
        name = self._session.name("?#equal")
        for (unit, _), value in zip(sides, (a, b), strict=True):
            unit.conditions += [f"{value.sql} IS NOT NULL"] * (not value.is_certain)
            unit.columns[name] = value._replace(is_certain=True)
        self._waiting.remove(condition)
        return True

    def _thin(self, pair: tuple[int, int], wanted: set[str]) -> None:
        """Before two parts multiply, drops the variables that will not be read, and the repeats which that leaves."""
        left, right = (self._units[at] for at in pair)
        if joins.size_of_join(left, right) < _MULTIPLIED * max(left.size, right.size):
            return
        for at, unit in zip(pair, (left, right), strict=True):
            needed = wanted.union(
                [self._scans.graph.variable or ""], *(each.columns for each in self._units if each is not unit)
            )
            kept = {name: value for name, value in unit.columns.items() if name in needed or name.startswith(ORDER)}
            if len(kept) < len(unit.columns):
                size = min(unit.size, math.prod(map(unit.distinct, kept.values())))
                if len(kept) == 1:
                    kept = {name: value._replace(sameness=0) for name, value in kept.items()}
                self._units[at] = self._session.wrap(unit, kept, "DISTINCT ")
                self._units[at].size = size

    def _walk(self) -> Rows:
        starts = [
            (unit.distinct(unit.columns[end]), at, end, number)
            for at, walk in enumerate(self._walks)
            for end in (walk.subject, walk.object)
            for number, unit in enumerate(self._units)
            if end in unit.columns and unit.columns[end].is_certain and unit.columns[end].kind == TERM
        ]
        if not starts:
            return self._scans.closure(self._walks.pop(0))
        _, at, end, number = min(starts)
        seeds = self._units[number].copy()
        seeds.columns = {
            name: value for name, value in seeds.columns.items() if name in (end, self._scans.graph.variable)
        }
        return self._scans.closure(self._walks.pop(at), seeds, end in self._nodes)

    def _filter_early(self) -> None:
        """A filter that reads texts or other patterns waits while a join may still remove most rows."""
        for condition in sorted(self._waiting, key=filters.is_costly):
            names = algebra.mentioned(condition) & self._scope
            ready = _homes(self._units, names)
            if not ready:
                continue
            unit, least = min(ready, key=lambda each: each.size), min(each.size for each in self._units)
            if not filters.is_costly(condition):
                # Each scan of the variable then gives fewer rows.
                for each in ready if len(names) == 1 and filters.is_comparison(condition) else [unit]:
                    self._filter(each, condition)
            elif unit.size <= _MUCH_SMALLER * least and (len(self._units) == 1 or not algebra.has_exists(condition)):
                self._filter(unit, condition)
            else:
                continue
            self._waiting.remove(condition)


def _homes(units: list[Rows], names: set[str]) -> list[Rows]:
    """The parts that surely bind all these variables."""
    return [unit for unit in units if all(name in unit.columns and unit.columns[name].is_certain for name in names)]


def _cost(left: Rows, right: Rows) -> float:
    return joins.size_of_join(left, right) + min(left.size, right.size) / 2
