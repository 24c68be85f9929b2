"""Translates an expression, by the cheapest way that is exact: the types alone, SQL, or a mapping made by Oxigraph."""

from collections.abc import Callable
from functools import reduce
from typing import Any

from openindex_ld.rdf.prefixes import XSD
from openindex_ld.sparql import algebra
from openindex_ld.sparql.algebra import Call, Exists, Expression, UntranslatableError
from openindex_ld.sql.functions import Functions, InexactError, is_simple
from openindex_ld.sql.mappings import Mapping, as_term, cases, encoded, evaluate
from openindex_ld.sql.rows import BOOLEAN, FALSE, INTEGER, TERM, TEXT, TRUE, UNBOUND, Domain, Rows, Value, boolean
from openindex_ld.sql.session import Session
from openindex_ld.store.columns import terms

_OF_THE_TYPE = {"LANG", "DATATYPE", "ISIRI", "ISURI", "ISBLANK", "ISLITERAL", "BOUND"}
_VOLATILE = ("RAND", "UUID", "STRUUID", "BNODE")
_LOGIC = {"&&": "AND", "||": "OR"}
_MOST_ALTERNATIVES = 8


class Expressions:
    """Translates expressions over some rows, to which it may join tables."""

    def __init__(self, session: Session, rows: Rows, exists: Callable[[Rows, Exists], Value]) -> None:
        self._session, self._rows, self._exists = session, rows, exists

    def truth(self, expression: Expression, only_truth_counts: bool = False) -> Value:
        """The effective boolean value. With `only_truth_counts`, an error may come out as false."""
        value = self.value(expression, only_truth_counts)
        if value.constant in (TRUE, FALSE):
            return boolean(str(value.constant == TRUE), True)
        if value.kind == BOOLEAN:
            return value
        if value.kind == INTEGER or (value.kind == TEXT and value.types == {terms.STRING}):
            return boolean(f"({value.sql} <> {0 if value.kind == INTEGER else repr('')})", value.is_certain)
        return self._mapped(Call("IF", ("?value", TRUE, FALSE)), {"?value": value}, BOOLEAN)

    def value(self, expression: Expression, only_truth_counts: bool = False) -> Value:
        rows = self._rows
        if isinstance(expression, str):
            return rows.columns.get(expression, UNBOUND) if expression[0] == "?" else self._session.constant(expression)
        if isinstance(expression, Exists):
            return self._exists(rows, expression)
        if expression.name == "NOW":
            return self._session.constant(self._session.now)
        expression = self._self_contained(expression)
        variables = self._variables(expression)
        if not variables:
            return self._constant(expression)
        if found := self._by_type(expression, variables) or self._logic(expression, only_truth_counts):
            return found
        before, functions = rows.copy(), Functions(self._session, rows, self._argument(len(variables)))
        try:
            value = functions.call(expression, only_truth_counts)
            if value.kind == TEXT and len(value.types) > 1:
                raise InexactError
        except InexactError:
            rows.undo_joins(before)
            return self._mapped(expression, variables)
        return self._without_doubt(expression, variables, value, functions.doubts) if functions.doubts else value

    def alike(self, values: list[Value]) -> list[Value]:
        """The values as one kind, so that one column can hold any of them."""
        return alike(self._session, [(self._rows, value) for value in values])

    def _variables(self, expression: Call) -> dict[str, Value]:
        found = {}
        for node in algebra.walk(expression):
            if isinstance(node, Call) and node.name in _VOLATILE:
                raise UntranslatableError(f"it uses {node.name}()")
            if isinstance(node, Call) and node.name[0] == "<" and node.name[-1] == ">" and XSD not in node.name:
                raise UntranslatableError(f"it uses the function {node.name}")
            if isinstance(node, str) and node in self._rows.columns:
                found[node] = self._rows.columns[node]
        return found

    def _self_contained(self, expression: Call) -> Call:
        """Each EXISTS becomes a variable of its own, and NOW() a constant."""
        arguments: list[Expression] = []
        for each in expression.arguments:
            if isinstance(each, Exists):
                self._rows.columns[name := self._session.name("?#exists")] = self._exists(self._rows, each)
                arguments.append(name)
            elif isinstance(each, Call) and each.name == "NOW":
                arguments.append(self._session.now)
            else:
                arguments.append(self._self_contained(each) if isinstance(each, Call) else each)
        return Call(expression.name, tuple(arguments))

    def _constant(self, expression: Call) -> Value:
        (term,) = evaluate(expression, {}, self._session.base)
        return self._session.constant(term) if term else UNBOUND

    def _argument(self, variable_count: int) -> Callable[[Expression, Functions], Value]:
        """An argument may need a mapping only if that has fewer variables than one for the whole call would have."""

        def argument(expression: Expression, functions: Functions) -> Value:
            if not isinstance(expression, Call) or len(self._variables(expression)) < min(variable_count, 2):
                return self.value(expression)
            if expression.name in ("IF", "COALESCE"):
                return self.value(expression)
            return functions.call(expression)

        return argument

    def _by_type(self, expression: Call, variables: dict[str, Value]) -> Value | None:
        """An expression that asks only for a term's type is evaluated on one term of each type."""
        (name, value), *others = variables.items()
        session = self._session
        if others or value.kind != TERM or not session.is_stored(value.domain) or terms.TRIPLE in value.types:
            return None
        blind = _OF_THE_TYPE | ({"ISNUMERIC"} if all(map(is_simple, value.types)) else set())
        takers = {node.name for node in algebra.walk(expression) if isinstance(node, Call) and name in node.arguments}
        if not takers <= blind or takers == {"BOUND"}:
            return None
        ranges = [found for each in sorted(value.types) if (found := session.dictionary.ranges(each))]
        samples = [*session.dictionary.terms([ids[0].start for ids in ranges]), *[None] * (not value.is_certain)]
        result, cells = encoded(session, evaluate(expression, {name: samples}, session.base))
        by_result: dict[Any, list[range]] = {}
        for cell, ids in zip(cells, ranges, strict=False):
            by_result.setdefault(cell, []).extend(ids)
        return result._replace(
            sql=cases(session, result.kind, value.sql, by_result, None if value.is_certain else cells[-1])
        )

    def _logic(self, call: Call, only_truth_counts: bool) -> Value | None:
        name, arguments = call.name, call.arguments
        if name in _LOGIC:
            parts = [self.truth(each, only_truth_counts) for each in arguments]
            return boolean(
                f"({f' {_LOGIC[name]} '.join(each.sql for each in parts)})", all(p.is_certain for p in parts)
            )
        if name == "!":
            part = self.truth(arguments[0])
            return boolean(f"(NOT {part.sql})", part.is_certain)
        if name == "BOUND":
            return boolean(f"({self.value(arguments[0]).sql} IS NOT NULL)", True)
        if name == "IN":
            return self._membership(arguments[0], arguments[1:], only_truth_counts)
        if name == "IF":
            test, (yes, no) = self.truth(arguments[0]), self.alike([*map(self.value, arguments[1:])])
            is_certain = test.is_certain and yes.is_certain and no.is_certain
            otherwise = "ELSE" if test.is_certain else f"WHEN NOT {test.sql} THEN"
            return either([yes, no], f"CASE WHEN {test.sql} THEN {yes.sql} {otherwise} {no.sql} END", is_certain)
        if name == "COALESCE":
            values = self.alike([*map(self.value, arguments)])
            return either(values, f"coalesce({', '.join(v.sql for v in values)})", any(v.is_certain for v in values))
        return None

    def _membership(self, item: Expression, members: tuple[Expression, ...], only_truth_counts: bool) -> Value | None:
        if not members:
            return boolean("false", True)
        if all(isinstance(each, str) and each[0] != "?" for each in members) and isinstance(item, str):
            value, constants = self.value(item), [self.value(each) for each in members]
            types = frozenset().union(*(each.types for each in constants))
            if value.kind == TERM and Functions.are_equal_by_id(value.types, types, only_truth_counts):
                return boolean(f"({value.sql} IN ({', '.join(each.sql for each in constants)}))", value.is_certain)
        if len(members) > _MOST_ALTERNATIVES:
            return None
        return self._logic(Call("||", tuple(Call("=", (item, each)) for each in members)), only_truth_counts)

    def _mapped(self, expression: Call, variables: dict[str, Value], kind: str | None = None) -> Value:
        mapping = Mapping(self._session, self._rows, list(variables.values()))
        results = evaluate(expression, dict(zip(variables, mapping.terms, strict=True)), self._session.base)
        return mapping.to_terms(results, kind)

    def _without_doubt(self, expression: Call, variables: dict[str, Value], value: Value, doubts: list[str]) -> Value:
        """Oxigraph computes the few rows in which SQL cannot be trusted."""
        doubt = f"({' OR '.join(doubts)})"
        mapping = Mapping(self._session, self._rows, list(variables.values()), only_where=doubt)
        if not mapping.terms[0]:
            return value
        results = evaluate(expression, dict(zip(variables, mapping.terms, strict=True)), self._session.base)
        exact = mapping.to_terms(results, value.kind)
        sql = f"CASE WHEN {doubt} THEN {exact.sql} ELSE {value.sql} END"
        return value._replace(sql=sql, is_certain=value.is_certain and exact.is_certain)


def either(values: list[Value], sql: str, is_certain: bool) -> Value:
    """A value that is one of some others, which are alike."""
    domain = reduce(Domain.union, (each.domain for each in values))
    return Value(values[0].kind, sql, is_certain, domain, sum(each.distinct for each in values))


def alike(session: Session, values: list[tuple[Rows, Value]]) -> list[Value]:
    """The values as one kind, each in its own rows."""

    def simplest(value: Value) -> tuple[str, frozenset[str]]:
        kind = encoded(session, [value.constant])[0].kind if value.constant else value.kind
        return kind, value.types if kind == TEXT else frozenset()

    kinds = {simplest(value) for _, value in values if value is not UNBOUND}
    if len(kinds) != 1 or (kind := next(iter(kinds))[0]) == TERM:
        return [as_term(session, rows, value) for rows, value in values]
    found = []
    for _, value in values:
        if value.constant or value is UNBOUND:
            simple, (cell,) = encoded(session, [value.constant], kind)
            value = simple._replace(sql=session.literal(kind, cell), constant=value.constant)
        found.append(value)
    return found
