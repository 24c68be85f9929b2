"""Joins and unites solutions, with SPARQL's rule that an unbound variable is compatible with any term."""

from typing import NamedTuple

from openindex_ld.sparql.algebra import UntranslatableError
from openindex_ld.sql.expressions import alike, either
from openindex_ld.sql.rows import TERM, UNBOUND, Rows, Value
from openindex_ld.sql.session import Session

_MOST_PAIRS = 50_000_000
"""To try, when a join has no variable that both sides always bind."""
_MUCH_LARGER = 4


class Match(NamedTuple):
    condition: str
    shared: dict[str, tuple[Value, Value]]


def size_of_join(left: Rows, right: Rows) -> float:
    shared = [(value, right.columns[name]) for name, value in left.columns.items() if name in right.columns]
    chances = [max(1 / max(left.distinct(a), right.distinct(b)), min(a.sameness, b.sameness)) for a, b in shared]
    return left.size * right.size * min(chances, default=1)


def _match(session: Session, left: Rows, right: Rows, wraps_right: bool) -> tuple[Rows, Match]:
    """The condition that two solutions are compatible. Both sides' columns are made of one kind first."""
    names = [name for name in left.columns if name in right.columns]
    for name in names:
        if left.columns[name].kind != TERM or right.columns[name].kind != TERM:
            sides = [(left, left.columns[name]), (right, right.columns[name])]
            left.columns[name], right.columns[name] = alike(session, sides)
    pairs = [(left.columns[name], right.columns[name], name) for name in names]
    has_key = not names or any(a.is_certain and b.is_certain for a, b, _ in pairs)
    tests = []
    if not has_key and (half := next((each for each in pairs if each[1].is_certain and each[1].kind == TERM), None)):
        # So that it can be a hash join, each right row comes a second time, under a key for the unbound.
        right = session.wrap(right, right.columns | {"?#key": Value(TERM, f"unnest([{half[1].sql}, -1])")})
        tests.append(f"coalesce({half[0].sql}, -1) = {right.columns.pop('?#key').sql}")
    elif not has_key and left.size * right.size > _MOST_PAIRS:
        raise UntranslatableError("it joins many rows on a variable that may be unbound")
    elif wraps_right:
        right = session.wrap(right, right.columns)
    shared = {name: (left.columns[name], right.columns[name]) for name in names}
    tests += [
        f"{a.sql} = {b.sql}" if a.is_certain and b.is_certain else f"coalesce({a.sql} = {b.sql}, true)"
        for a, b in shared.values()
    ]
    return right, Match(" AND ".join(tests) or "true", shared)


def merged(session: Session, a: Value, b: Value) -> Value:
    if not a.is_certain:
        return either([a, b], f"coalesce({a.sql}, {b.sql})", b.is_certain)
    if not b.is_certain or a.kind != TERM:
        return a
    smaller = min(a.domain, b.domain, key=session.size_of)
    return a._replace(domain=smaller._replace(types=a.types & b.types), distinct=min(a.distinct, b.distinct))


def join(session: Session, left: Rows, right: Rows) -> Rows:
    size = size_of_join(left, right)
    names = left.columns.keys() & right.columns.keys()
    left_binds, right_binds = ({name for name in names if side.columns[name].is_certain} for side in (left, right))
    is_lopsided = left_binds.isdisjoint(right_binds) and bool(left_binds) != bool(right_binds)
    if bool(left_binds) if is_lopsided else right.size > left.size:
        left, right = right, left
    right, match = _match(session, left, right, wraps_right=False)
    columns = {
        name: value._replace(distinct=side.distinct(value))
        for side in (left, right)
        for name, value in side.columns.items()
    }
    for name, (a, b) in match.shared.items():
        a, b = a._replace(distinct=left.distinct(a)), b._replace(distinct=right.distinct(b))
        columns[name] = merged(session, *((b, a) if b.is_certain and not a.is_certain else (a, b)))
    source = f"{left.source} JOIN {right.operand} ON {match.condition}"
    return Rows(source, columns, size, left.conditions + right.conditions, "", left.look_ups | right.look_ups)


def left_join(session: Session, left: Rows, right: Rows) -> Rows:
    size = max(size_of_join(left, right), left.size)
    right, match = _match(session, left, right, wraps_right=True)
    left.attach(right.source, right.size, match.condition, "LEFT")
    for name, value in right.columns.items():
        optional = value.uncertain()
        left.columns[name] = merged(session, left.columns[name], optional) if name in match.shared else optional
    left.size = size
    return left


def keep_matched(
    session: Session, left: Rows, right: Rows, is_kept: bool, disjoint_but_for: set[str] | None = None
) -> None:
    """Keeps the rows that have a compatible one on the right, or those that have none.

    For MINUS, a compatible row must also share a bound variable, other than those of `disjoint_but_for`.
    """
    right.columns = {name: value for name, value in right.columns.items() if name in left.columns}
    if disjoint_but_for is not None and len(names := right.columns.keys() - disjoint_but_for) == 1:
        # Only rows that bind the one variable can match, so it is a key. The left keeps those that do not.
        (name,) = names
        left.columns[key := session.name("?#key")], right.columns[key] = left.columns[name], right.columns.pop(name)
        left.columns[key], right.columns[key] = (
            each._replace(is_certain=True)
            for each in alike(session, [(side, side.columns[key]) for side in (left, right)])
        )
        keep_matched(session, left, right, is_kept)
        del left.columns[key]
        return
    right.columns[mark := session.name("?#found")] = Value(TERM, "1")
    right, match = _match(session, left, right, wraps_right=True)
    condition = match.condition
    if disjoint_but_for is not None:
        pairs = [pair for name, pair in match.shared.items() if name not in disjoint_but_for]
        if not any(a.is_certain and b.is_certain for a, b in pairs):
            condition += f" AND ({' OR '.join(f'{a.sql} = {b.sql}' for a, b in pairs) or 'false'})"
    keys = [pair for pair in match.shared.values() if pair[0].is_certain and pair[1].is_certain]
    is_unique = any(right.distinct(b) > right.size / _MUCH_LARGER for _, b in keys)
    if not is_kept and is_unique and right.size > _MUCH_LARGER * left.size:
        # DuckDB would hold the right side in memory, and this way it holds the left.
        left.attach(right.source, right.size, condition, "LEFT")
        left.conditions.append(f"{right.columns[mark].sql} IS NULL")
    else:
        left.attach(right.source, right.size, condition, "SEMI" if is_kept else "ANTI")
    left.size /= 2


def union(session: Session, branches: list[Rows]) -> Rows:
    columns: dict[str, Value] = {}
    cells: list[list[str]] = [[] for _ in branches]
    for at, name in enumerate(dict.fromkeys(name for each in branches for name in each.columns)):
        values = [each.columns.get(name, UNBOUND) for each in branches]
        if any(value.kind != TERM for value in values):
            values = alike(session, list(zip(branches, values, strict=True)))
        values = [value._replace(distinct=each.distinct(value)) for each, value in zip(branches, values, strict=True)]
        columns[name] = either(values, "", all(value.is_certain for value in values))
        for row, value in zip(cells, values, strict=True):
            row.append(f"{value.sql} AS c{at}")
    sql = " UNION ALL ".join(each.select(", ".join(row)) for each, row in zip(branches, cells, strict=True))
    return session.subquery(sql, columns, sum(each.size for each in branches))
