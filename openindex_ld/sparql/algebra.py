"""Defines the algebra of a query, and says which variables a pattern binds.

https://www.w3.org/TR/sparql11-query/#sparqlAlgebra

A term is its N-Triples text, and a variable is "?" and its name. Blank nodes, aggregates and the middle of a path are
variables too, with a "#" in their names, which no query can write.
"""

from collections.abc import Iterator
from dataclasses import dataclass


class UntranslatableError(Exception):
    """The query must go to Oxigraph. The message says what in it is the reason."""


@dataclass(slots=True)
class Call:
    name: str
    """An operator, a keyword in capitals, or an IRI in brackets."""
    arguments: tuple["Expression", ...]


@dataclass(slots=True)
class Exists:
    pattern: "Pattern"


Expression = str | Call | Exists


@dataclass(slots=True)
class Path:
    operator: str
    """One of / | ^ * + ?, or ! for any predicate but these."""
    parts: tuple["Path | str", ...]


@dataclass(slots=True)
class Triple:
    subject: str
    predicate: Path | str
    object: str


@dataclass(slots=True)
class Join:
    parts: list["Pattern"]


@dataclass(slots=True)
class Union:
    parts: list["Pattern"]


@dataclass(slots=True)
class LeftJoin:
    left: "Pattern"
    right: "Pattern"
    conditions: list[Expression]


class Loop(Join):
    """Only in a plan: each part is looked up for each row of those before it."""


class OptionalLoop(LeftJoin):
    """Only in a plan: the right side is looked up for each row of the left."""


@dataclass(slots=True)
class Minus:
    left: "Pattern"
    right: "Pattern"


@dataclass(slots=True)
class Filter:
    pattern: "Pattern"
    conditions: list[Expression]


@dataclass(slots=True)
class Extend:
    pattern: "Pattern"
    variable: str
    expression: Expression


@dataclass(slots=True)
class Graph:
    name: str
    pattern: "Pattern"


@dataclass(slots=True)
class Values:
    variables: list[str]
    rows: list[list[str | None]]


@dataclass(slots=True)
class Aggregate:
    name: str
    argument: Expression | None
    """None for `*`."""
    is_distinct: bool
    separator: str = " "


@dataclass(slots=True)
class Group:
    pattern: "Pattern"
    keys: list[str]
    aggregates: dict[str, Aggregate]


@dataclass(slots=True)
class Select:
    """A pattern with its solution modifiers."""

    pattern: "Pattern"
    variables: list[str]
    is_distinct: bool
    order: list[tuple[Expression, bool]]
    """Each key, and whether it descends."""
    offset: int
    limit: int | None


Pattern = Triple | Join | Union | LeftJoin | Minus | Filter | Extend | Graph | Values | Group | Select


@dataclass(slots=True)
class Query:
    form: str
    """SELECT, ASK or CONSTRUCT."""
    select: Select
    template: list[Triple]
    dataset: tuple[list[str], list[str]] | None
    """The graphs of FROM and of FROM NAMED."""
    base: str


def is_variable(term: object) -> bool:
    return isinstance(term, str) and term[0] == "?"


def is_named(variable: str) -> bool:
    """Whether the query itself wrote it."""
    return "#" not in variable


def in_scope(pattern: Pattern) -> set[str]:
    """The variables that a pattern may bind (18.2.1)."""
    match pattern:
        case Triple(subject, predicate, target):
            return {term for term in (subject, predicate, target) if isinstance(term, str) and term[0] == "?"}
        case Join(parts) | Union(parts):
            return set().union(*map(in_scope, parts))
        case LeftJoin(left, right):
            return in_scope(left) | in_scope(right)
        case Minus(inner) | Filter(inner):
            return in_scope(inner)
        case Extend(inner, name) | Graph(name, inner):
            return in_scope(inner) | ({name} if is_variable(name) else set())
        case Group(_, keys, aggregates):
            return {*keys, *aggregates}
        case Values(variables) | Select(_, variables):
            return set(variables)


def certain(pattern: Pattern) -> set[str]:
    """Variables that every solution of a pattern binds."""
    match pattern:
        case Triple():
            return in_scope(pattern)
        case Join(parts):
            return set().union(*map(certain, parts))
        case Union(parts):
            return set.intersection(*map(certain, parts))
        case LeftJoin(inner) | Minus(inner) | Filter(inner) | Extend(inner):
            return certain(inner)
        case Graph(name, inner):
            return certain(inner) | ({name} if is_variable(name) else set())
        case Values(variables, rows):
            return {name for at, name in enumerate(variables) if all(row[at] for row in rows)}
        case Group(inner, variables) | Select(inner, variables):
            return certain(inner).intersection(variables)


def parts_of(node: Pattern | Expression) -> list[Pattern | Expression]:
    """What stands directly within a pattern or expression."""
    match node:
        case Call(_, arguments):
            return [*arguments]
        case Triple(subject, predicate, target):
            return [subject, target] if isinstance(predicate, Path) else [subject, predicate, target]
        case Join(parts) | Union(parts):
            return [*parts]
        case LeftJoin(left, right, conditions):
            return [left, right, *conditions]
        case Minus(one, other) | Graph(one, other):
            return [one, other]
        case Filter(inner, conditions):
            return [inner, *conditions]
        case Extend(inner, variable, expression):
            return [inner, variable, expression]
        case Exists(inner):
            return [inner]
        case Values(variables):
            return [*variables]
        case Group(inner, keys, aggregates):
            return [inner, *keys, *(each.argument for each in aggregates.values() if each.argument)]
        case Select(inner, variables, _, order):
            return [inner, *variables, *(key for key, _ in order)]
    return []


def walk(node: Pattern | Expression) -> Iterator[Pattern | Expression]:
    waiting = [node]
    while waiting:
        yield (node := waiting.pop())
        if not isinstance(node, str):
            waiting += parts_of(node)


def mentioned(node: Pattern | Expression) -> set[str]:
    return {each for each in walk(node) if isinstance(each, str) and each[0] == "?"}


def has_exists(expression: Expression) -> bool:
    return bool(tested(expression))


def tested(expression: Expression) -> list[Pattern]:
    """The pattern of each EXISTS that is within no other."""
    if isinstance(expression, Call):
        return [pattern for each in expression.arguments for pattern in tested(each)]
    return [expression.pattern] if isinstance(expression, Exists) else []
