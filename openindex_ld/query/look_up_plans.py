"""Orders a query about a few things as a chain of look-ups, where Oxigraph's own plan would read much more.

In such a chain, a pattern sees the variables that those before it have bound. That is the same as a join, unless the
pattern would read one of them where the query leaves it unbound. Then there is no plan.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

from openindex_ld.sparql.algebra import (
    Aggregate,
    Call,
    Exists,
    Expression,
    Extend,
    Filter,
    Graph,
    Group,
    Join,
    LeftJoin,
    Loop,
    OptionalLoop,
    Path,
    Pattern,
    Select,
    Triple,
    Union,
    UntranslatableError,
    Values,
    certain,
    in_scope,
    is_variable,
    mentioned,
    walk,
)

_MOST_ROWS, _MOST_PARTS, _MOST_TRIES = 5000, 40, 200
_CHANGING = {"RAND", "UUID", "STRUUID", "BNODE"}
"""Their results depend on how often they are called."""


class LookUpPlanner:
    """Raises UntranslatableError where there is no plan, or no short one.

    `outer` are the variables that earlier look-ups may have bound. `bound` also has those that an EXISTS is given.
    """

    def __init__(self, rows_of: Callable[[Pattern, set[str]], float], unordered_predicates: set[str]) -> None:
        """`rows_of` estimates the rows of a plan, for one row of the bound variables."""
        self._rows_of = rows_of
        self._unordered = unordered_predicates
        self._tried: dict[object, tuple[Pattern, Pattern | None]] = {}

    def select(self, select: Select) -> Select:
        if select.order and self._unordered:
            steps = {step for each in walk(select) if isinstance(each, Triple) for step in _steps(each.predicate)}
            _require(self._unordered.isdisjoint(steps) and not any(map(is_variable, steps)))
        bound = in_scope(select.pattern)
        pattern = self._plan(select.pattern, set(), set())
        return replace(select, pattern=pattern, order=[(self._tests(key, bound), way) for key, way in select.order])

    def _plan(self, pattern: Pattern, outer: set[str], bound: set[str]) -> Pattern:
        match pattern:
            case Triple(subject, Path("|", alternatives), target):
                # As a path, Oxigraph would give a pair only once, though two of them link it.
                return self._plan(Union([Triple(subject, each, target) for each in alternatives]), outer, bound)
            case Triple(_, predicate):
                _require(_is_walked_by_the_standard(predicate))
                return pattern
            case Graph(_, Triple(predicate=str())):
                return pattern
            case Values(variables, rows):
                _require(outer.isdisjoint(variables) and all(map(_can_be_written, rows)))
                return pattern
            case Join() | Graph():
                return self._chain([*_parts(pattern)], outer, bound)
            case Union(parts):
                return Union([self._plan(each, outer, bound) for each in parts])
            case LeftJoin(left, right, conditions):
                _require_unseen([*in_scope(right), *conditions], left, outer)
                names = in_scope(left)
                sides = self._plan(left, outer, bound), self._plan(right, outer | names, bound | names)
                return OptionalLoop(*sides, [self._tests(each, bound | in_scope(pattern)) for each in conditions])
            case Filter(inner, conditions):
                _require_unseen(conditions, inner, outer)
                listed = [] if isinstance(inner, Group) else [*_listed_by(conditions, certain(inner) - bound)]
                planned = self._plan(Join([*listed, inner]) if listed else inner, outer, bound)
                return Filter(planned, [self._tests(each, bound | in_scope(inner)) for each in conditions])
            case Extend(inner, name, expression):
                _require_unseen([name, expression], inner, outer)
                return Extend(self._plan(inner, outer, bound), name, self._tests(expression, bound | in_scope(inner)))
            case Group(inner, keys, aggregates) if not bound:
                _require(all(self._can_aggregate(each, bound) for each in aggregates.values()))
                return Group(self._plan(inner, outer, bound), keys, aggregates)
            case Select() if not bound:
                return self.select(pattern)
            case _:
                raise UntranslatableError("it cannot be looked up")

    def _chain(self, parts: list[Pattern], outer: set[str], bound: set[str]) -> Loop:
        """Takes the part with the fewest rows next. Those that could not follow all the others go first."""
        _require(len(parts) <= _MOST_PARTS)
        names = [*map(in_scope, parts)]
        waiting, chain, rows = {*range(len(parts))}, [], 1.0
        early = {
            at
            for at, part in enumerate(parts)
            if not isinstance(part, Triple | Graph)
            and not self._try(part, outer.union(*(others := names[:at] + names[at + 1 :])), bound.union(*others))
        }
        while waiting:
            tried = {at: self._try(parts[at], outer, bound) for at in waiting & early or waiting}
            plans = {at: plan for at, plan in tried.items() if plan}
            _require(len(plans) == len(tried))
            factor, at = min((self._rows_of(each, bound), at) for at, each in plans.items())
            _require((rows := rows * factor) <= _MOST_ROWS)
            waiting.remove(at)
            chain.append(plans[at])
            outer, bound = outer | names[at], bound | names[at]
        return Loop(chain)

    def _try(self, part: Pattern, outer: set[str], bound: set[str]) -> Pattern | None:
        """Remembers each plan. Triples between OPTIONALs nest the chains, and each level would double the work."""
        names = mentioned(part)
        key = id(part), frozenset(outer & names), frozenset(bound & names), bool(bound)
        if key not in self._tried:
            _require(len(self._tried) < _MOST_TRIES)
            self._tried[key] = part, None  # While the part is held, no other gets its id.
            with suppress(UntranslatableError):
                self._tried[key] = part, self._plan(part, outer, bound)
        return self._tried[key][1]

    def _can_aggregate(self, aggregate: Aggregate, bound: set[str]) -> bool:
        """Oxigraph counts distinct rows by hidden variables too, and does not skip an error when it counts.

        Among mixed literals, its MIN and MAX can pass over a number.
        """
        if aggregate.name in ("MIN", "MAX"):
            return False
        if aggregate.argument is None:
            return not aggregate.is_distinct
        if aggregate.name == "COUNT":
            return is_variable(aggregate.argument)
        return self._tests(aggregate.argument, bound) == aggregate.argument

    def _tests(self, expression: Expression, bound: set[str]) -> Expression:
        """Plans each EXISTS of an expression."""
        if isinstance(expression, Call):
            _require(expression.name not in _CHANGING)
            return Call(expression.name, tuple(self._tests(each, bound) for each in expression.arguments))
        return Exists(self._plan(expression.pattern, set(), bound)) if isinstance(expression, Exists) else expression


def _require(condition: bool) -> None:
    if not condition:
        raise UntranslatableError("it cannot be looked up")


def _require_unseen(readers: Iterable[Expression], pattern: Pattern, outer: set[str]) -> None:
    """An outer variable may be read only where the pattern binds it anyway."""
    _require(not outer or outer.isdisjoint(set().union(*map(mentioned, readers)) - certain(pattern)))


def _can_be_written(row: list[str | None]) -> bool:
    """The rows of a SERVICE may hold blank nodes, which VALUES cannot."""
    return not any(term.startswith(("_", "<<")) for term in row if term)


def _is_walked_by_the_standard(path: Path | str) -> bool:
    """Oxigraph drops the repeats of | and !, and has no empty path at a term that the graph lacks."""
    return isinstance(path, str) or (path.operator in "^/+" and all(map(_is_walked_by_the_standard, path.parts)))


def _steps(path: Path | str) -> list[str]:
    return [path] if isinstance(path, str) else [step for part in path.parts for step in _steps(part)]


def _parts(pattern: Pattern) -> Iterator[Pattern]:
    """The patterns that are joined, with each triple of a GRAPH in one of its own."""
    if isinstance(pattern, Join):
        for part in pattern.parts:
            yield from _parts(part)
    elif isinstance(pattern, Graph):
        triples = [*_parts(pattern.pattern)]
        _require(bool(triples) and all(isinstance(t, Triple) and isinstance(t.predicate, str) for t in triples))
        yield from (Graph(pattern.name, each) for each in triples)
    else:
        yield pattern


def _listed_by(conditions: list[Expression], variables: set[str]) -> Iterator[Values]:
    """The few terms that a filter allows some of the variables."""
    for condition in conditions:
        pairs = [*_equalities(condition)]
        if len(names := {name for name, _ in pairs}) == 1 and names <= variables:
            variables -= names
            yield Values([*names], [[term] for term in dict.fromkeys(term for _, term in pairs)])


def _equalities(condition: Expression) -> Iterator[tuple[str, str]]:
    """One of these variables must be its term. An empty name stands for any other way to pass."""
    match condition:
        case Call("||", alternatives):
            for each in alternatives:
                yield from _equalities(each)
        case Call("=" | "IN" | "SAMETERM", (str(name), *terms)) if is_variable(name) and all(map(_is_key, terms)):
            yield from ((name, str(term)) for term in terms)
        case Call("=" | "SAMETERM", (str(term), str(name))) if is_variable(name) and _is_key(term):
            yield name, term
        case _:
            yield "", ""


def _is_key(term: Expression) -> bool:
    """Only an IRI or a plain string is equal to no other term."""
    return isinstance(term, str) and (term[0] == "<" or term[-1] == '"')
