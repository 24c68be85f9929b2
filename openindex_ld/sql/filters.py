"""Says where a filter may be applied, what it costs, and how many rows it keeps."""

from openindex_ld.sparql import algebra
from openindex_ld.sparql.algebra import (
    Call,
    Expression,
    Extend,
    Filter,
    Graph,
    Join,
    LeftJoin,
    Minus,
    Pattern,
    Triple,
    Union,
    Values,
)
from openindex_ld.sql.rows import Rows

_CHEAP = {"=", "!=", "<", ">", "<=", ">=", "IN", "&&", "||", "!", "BOUND", "STRSTARTS", "STR", "LANG", "LANGMATCHES"}


def taken(waiting: list[Expression], part: Pattern, scope: set[str]) -> list[Expression]:
    """Takes the conditions that can be applied to a part alone, since it binds all that they could see."""
    certain = algebra.certain(part) if waiting else set()
    taken = [each for each in waiting if algebra.mentioned(each) & scope <= certain]
    waiting[:] = [each for each in waiting if each not in taken]
    return taken


def is_costly(condition: Expression) -> bool:
    return any(
        not isinstance(each, str) and getattr(each, "name", "") not in _CHEAP for each in algebra.walk(condition)
    )


def is_comparison(condition: Expression) -> bool:
    return isinstance(condition, Call) and all(isinstance(each, str) for each in condition.arguments)


def share_kept(rows: Rows, condition: Expression) -> float:
    name = condition.name if isinstance(condition, Call) else ""
    values = [rows.columns[each] for each in algebra.mentioned(condition) if each in rows.columns]
    if isinstance(condition, Call) and name in ("=", "IN", "SAMETERM") and values:
        return min((len(condition.arguments) - 1) / max(map(rows.distinct, values)), 1) or 0.1
    return 0.9 if name in ("!=", "!") else 0.1 if name in ("CONTAINS", "REGEX", "STRSTARTS", "STRENDS") else 0.4


def joins_as_it_substitutes(pattern: Pattern, outer: set[str]) -> bool:
    """Whether joining a pattern with a row gives what putting the row's terms into the pattern gives (18.6)."""

    def sees_only(nodes: list[Pattern | Expression], part: Pattern) -> bool:
        is_bound = all(algebra.mentioned(each) & outer <= algebra.certain(part) for each in nodes)
        return is_bound and joins_as_it_substitutes(part, outer)

    match pattern:
        case Triple() | Values():
            return True
        case Join(parts) | Union(parts):
            return all(joins_as_it_substitutes(each, outer) for each in parts)
        case Graph(name, inner):
            return sees_only([name] * (name in algebra.mentioned(inner)), inner)
        case Filter(inner, conditions):
            return sees_only([*conditions], inner)
        case LeftJoin(left, right, conditions):
            return sees_only([right, *conditions], left) and joins_as_it_substitutes(right, outer)
        case Extend(inner, name, expression):
            return name not in outer and sees_only([expression], inner)
        case Minus(left, right):
            return outer.isdisjoint(algebra.mentioned(right)) and joins_as_it_substitutes(left, outer)
    return outer.isdisjoint(algebra.mentioned(pattern))
