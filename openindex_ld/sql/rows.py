"""Defines the solutions of a pattern as parts of a SELECT, and the values of its variables as SQL expressions."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from openindex_ld.rdf.prefixes import XSD
from openindex_ld.store.columns import terms

# A value's kind is its SQL type. A stored term is its id. What SQL computes has no id until one is needed.
TERM, INTEGER, TEXT, BOOLEAN = "INTEGER", "BIGINT", "VARCHAR", "BOOLEAN"
TRUE, FALSE = (f'"{word}"^^<{XSD}boolean>' for word in ("true", "false"))


class Domain(NamedTuple):
    """What a value can be. The SQL is chosen by this, so it must never leave anything out."""

    types: frozenset[str] = frozenset()
    predicates: frozenset[int] = frozenset()
    """A term is an object of one of these, or any resource if RESOURCES is among them, or it is listed."""
    listed: frozenset[int] = frozenset()
    is_ascii: bool = True

    def union(self, other: "Domain") -> "Domain":
        return Domain(
            self.types | other.types,
            self.predicates | other.predicates,
            self.listed | other.listed,
            self.is_ascii and other.is_ascii,
        )


class Value(NamedTuple):
    """NULL stands for an unbound variable, and for an error. SQL's logic treats it as SPARQL's treats errors."""

    kind: str
    sql: str
    is_certain: bool = False
    domain: Domain = Domain()
    distinct: float = float("inf")
    """An estimate of its number of values."""
    constant: str | None = None
    sameness: float = 0
    """The chance that two rows have the same value, if some values are far commoner than the rest."""

    @property
    def types(self) -> frozenset[str]:
        return self.domain.types

    def uncertain(self) -> "Value":
        return self._replace(is_certain=False, constant=None)


UNBOUND = Value(TERM, "NULL::INTEGER", distinct=1)


def boolean(sql: str, is_certain: bool = False) -> Value:
    return Value(BOOLEAN, sql, is_certain, distinct=2)


def integer(sql: str, is_certain: bool = False) -> Value:
    return Value(INTEGER, sql, is_certain)


def text(sql: str, is_certain: bool, is_ascii: bool, types: frozenset[str] = frozenset([terms.STRING])) -> Value:
    """With several types, the text's language is not known, so it can only be the argument of a test."""
    return Value(TEXT, sql, is_certain, Domain(types, is_ascii=is_ascii))


@dataclass
class Rows:
    source: str
    """What follows FROM."""
    columns: dict[str, Value]
    size: float
    """An estimate."""
    conditions: list[str] = field(default_factory=list)
    last_join: str | None = None
    """None for a single table, empty after an inner join, and else the word before JOIN."""
    look_ups: dict[object, str] = field(default_factory=dict)
    """The alias of each table that was joined to look something up, so that none is joined twice."""

    def copy(self) -> "Rows":
        return replace(self, columns={**self.columns}, conditions=[*self.conditions], look_ups={**self.look_ups})

    def undo_joins(self, before: "Rows") -> None:
        self.source, self.last_join, self.look_ups = before.source, before.last_join, before.look_ups
        self.conditions[:] = before.conditions

    def select(self, columns: str) -> str:
        where = f" WHERE {' AND '.join(self.conditions)}" if self.conditions else ""
        return f"SELECT {columns or 1} FROM {self.source}{where}"

    def distinct(self, value: Value) -> float:
        return max(min(value.distinct, self.size), 1)

    @property
    def operand(self) -> str:
        return self.source if self.last_join is None else f"({self.source})"

    def attach(self, table: str, size: float, on: str, how: str = "") -> None:
        """Joins a table. DuckDB holds the right side in memory, so the smaller one goes there if it can."""
        if how and self.conditions and not self.last_join:  # DuckDB moves no condition down through a RIGHT JOIN.
            conditions = " AND ".join(self.conditions)
            self.conditions.clear()
            if self.last_join is None:
                self.source = f"(FROM {self.source} WHERE {conditions}) {self.source.split()[-1]}"
            else:
                self.source += f" AND {conditions}"
        if size > self.size and (not how or (how == "LEFT" and not self.conditions)):
            self.source = f"{table} {how and 'RIGHT '}JOIN {self.operand} ON {on}"
        else:
            self.source = f"{self.source} {how and f'{how} '}JOIN {table} ON {on}"
        self.last_join = how


def within(sql: str, ranges: list[range]) -> str:
    """The condition that an id is in one of some ranges."""
    joined: list[range] = []
    for each in sorted(ranges, key=lambda ids: ids.start):
        if joined and joined[-1].stop == each.start:
            each = range(joined.pop().start, each.stop)
        joined.append(each)
    tests = [f"{sql} = {ids[0]}" if len(ids) == 1 else f"{sql} BETWEEN {ids[0]} AND {ids[-1]}" for ids in joined]
    return f"({' OR '.join(tests) or f'{sql} < 0'})"
