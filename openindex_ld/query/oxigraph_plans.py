"""Foresees the order and the method of Oxigraph's joins. It follows the optimiser of release 0.5 (sparopt).

Oxigraph has no statistics: it guesses a pattern's size by which of its terms are known. It looks a pattern up for each
row so far only where a variable that is sure to be bound links the two. Otherwise it matches the pattern whole, and
joins by hash. In a plan, a plain `Join` or `LeftJoin` stands for that. It does not plan the pattern of an EXISTS.
"""

from collections.abc import Iterator
from dataclasses import replace
from math import prod

from openindex_ld.rdf.terms import TYPE
from openindex_ld.sparql.algebra import (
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
    Select,
    Triple,
    Union,
    Values,
    certain,
    in_scope,
    is_variable,
    mentioned,
    tested,
)

_GUESSES = {"spo": 1, "so": 2, "sp": 10, "s": 100, "po": 1000, "o": 10_000, "p": 1_000_000, "": 1_000_000_000}
_FOR_A_KEY = _FOR_A_REPEATED_PATH = 1000
_LOOPS_PREFERRED = 100
_LARGEST = 2**64 - 1
"""Its products stop here. So an OPTIONAL of four triples seems no cheaper to look up, and is matched whole."""


def plan(pattern: Pattern, given: set[str]) -> Pattern:
    """`given` are the variables that are sure to be bound from outside."""
    match pattern:
        case Join() | Graph():
            return _ordered([plan(each, given) for each in _joined(pattern)], given)
        case LeftJoin(left, right, conditions):
            return _optional(plan(left, given), right, conditions, given)
        case Union(parts):
            return Union([plan(each, given) for each in parts])
        case Minus(left, right):
            return Minus(plan(left, given), plan(right, given))
        case Extend(inner, name, str(term)) if not is_variable(term):
            return Loop([plan(inner, given), Values([name], [[term]])])
        case Filter(inner) | Extend(inner) | Group(inner) | Select(inner):
            return replace(pattern, pattern=plan(inner, given))
    return pattern


def _joined(pattern: Pattern) -> Iterator[Pattern]:
    if isinstance(pattern, Join | Graph):
        for part in pattern.parts if isinstance(pattern, Join) else [pattern.pattern]:
            yield from _joined(part)
    else:
        yield pattern


def _ordered(parts: list[Pattern], given: set[str]) -> Pattern:
    """Each chain starts with the smallest part, and takes the cheapest of those that are linked to it."""
    waiting = {at: certain(part) - given for at, part in enumerate(parts)}
    chains: list[Pattern] = []
    while waiting:
        at = min(waiting, key=lambda each: _guess(parts[each], given))
        chain, sure, possible = [parts[at]], waiting.pop(at), in_scope(parts[at]) - given
        while steps := [
            (_guess(parts[each], given | sure), each, True)
            if _can_be_looked_up(parts[each], possible)
            else (_guess(parts[each], given) // _FOR_A_KEY ** len(keys), each, False)
            for each, names in waiting.items()
            if (keys := names & sure)
        ]:
            _, at, is_loop = min(steps)
            chain = [*chain, parts[at]] if is_loop else [Join([Loop(chain), parts[at]])]
            sure, possible = sure | waiting.pop(at), possible | in_scope(parts[at]) - given
        chains.append(Loop(chain))
    return Join(sorted(chains, key=lambda each: _guess(each, given))) if chains[1:] else (chains or [Loop([])])[0]


def _optional(left: Pattern, right: Pattern, conditions: list[Expression], given: set[str]) -> Pattern:
    sure = given | certain(left)
    if keys := (sure & certain(right)) - given:
        rows = _guess(left, given)
        looped, whole = (min(rows * _guess(right, known), _LARGEST) for known in (sure, given))
        if looped <= whole // _FOR_A_KEY ** len(keys) * _LOOPS_PREFERRED:
            planned = plan(right, sure)
            if _can_be_looked_up(planned, in_scope(left) - given):
                return OptionalLoop(left, planned, conditions)
    return LeftJoin(left, plan(right, given), conditions)


def _can_be_looked_up(pattern: Pattern, outer: set[str]) -> bool:
    """Whether binding the outer variables first is sure to give the same rows."""
    match pattern:
        case Triple() | Values():
            return True
        case Loop(parts) | Union(parts):
            return all(_can_be_looked_up(each, outer) for each in parts)
        case LeftJoin(left, right, conditions):
            used = in_scope(right).union(*map(mentioned, conditions))
            used -= set() if isinstance(pattern, OptionalLoop) else certain(left)
            return outer.isdisjoint(used) and _can_be_looked_up(left, outer) and _can_be_looked_up(right, outer)
        case Filter(inner, conditions):
            expressions = conditions
        case Extend(inner, name, expression):
            expressions = [name, expression]
        case _:
            return False
    tests = [test for each in expressions for test in tested(each)]
    used = set().union(*map(mentioned, expressions)) - certain(inner)
    return outer.isdisjoint(used) and all(_can_be_looked_up(each, outer) for each in (inner, *tests))


def _guess(pattern: Pattern, known: set[str]) -> int:
    match pattern:
        case Triple(subject, predicate, target):
            terms = zip("spo", (subject, predicate, target), strict=True)
            letters = "".join(letter for letter, term in terms if not is_variable(term) or term in known)
            if not isinstance(predicate, Path):
                return _GUESSES[letters] + (predicate == TYPE)
            is_repeated = predicate.operator in "*+" and letters != "spo"
            return _GUESSES[letters] * (_FOR_A_REPEATED_PATH if is_repeated else len(predicate.parts))
        case Values(_, rows):
            return len(rows)
        case Loop(parts):
            rows_so_far = 1
            for part in parts:
                rows_so_far, known = min(rows_so_far * _guess(part, known), _LARGEST), known | certain(part)
            return rows_so_far
        case Join(parts):
            return min(prod(_guess(each, known) for each in parts), _LARGEST)
        case Union(parts):
            return sum(_guess(each, known) for each in parts)
        case Select(inner, limit=limit):
            return min(_guess(inner, known), _LARGEST if limit is None else limit)
        case LeftJoin(inner) | Minus(inner) | Filter(inner) | Extend(inner) | Group(inner) | Graph(_, inner):
            return _guess(inner, known)
