"""Translates grouping and aggregates.

https://www.w3.org/TR/sparql11-query/#aggregateAlgebra
COUNT and SAMPLE pass over an error or an unbound value. Any other aggregate is then unbound, as in Oxigraph.
"""

from decimal import Decimal

from openindex_ld.rdf.prefixes import XSD
from openindex_ld.rdf.terms import literal, plain
from openindex_ld.sparql.algebra import Aggregate, Call, Group, UntranslatableError, is_named
from openindex_ld.sql import ordering
from openindex_ld.sql.expressions import Expressions
from openindex_ld.sql.functions import Functions, InexactError
from openindex_ld.sql.mappings import Mapping, evaluate
from openindex_ld.sql.rows import TERM, TEXT, UNBOUND, Rows, Value, integer, text
from openindex_ld.sql.session import Session
from openindex_ld.store.columns import terms

ORDER = "?#order"
"""The start of the name of a column that keeps a subquery's order."""
_PROMOTIONS = [f"{XSD}{name}" for name in ("integer", "decimal", "float", "double")]
_ZERO = terms.integer(0)


class Aggregation:
    def __init__(self, session: Session, rows: Rows, expressions: Expressions) -> None:
        self._session, self._rows, self._expressions = session, rows, expressions
        self._functions = Functions(session, rows, lambda expression, _: expressions.value(expression))
        self._visible = [value.sql for name, value in rows.columns.items() if is_named(name)]
        self._order = ", ".join(value.sql for name, value in rows.columns.items() if name.startswith(ORDER))
        self._mixed_sums: list[str] = []
        self._has_keys = False

    def grouped(self, group: Group) -> tuple[Rows, dict[str, Call]]:
        """The groups, and the variables that are still to be computed from their columns."""
        session, rows, afterwards = self._session, self._rows, {}
        columns = {name: rows.columns.get(name, UNBOUND) for name in group.keys}
        size, self._has_keys = 1.0, bool(columns)
        for value in columns.values():
            size = min(size * rows.distinct(value), rows.size)
        for name, aggregate in group.aggregates.items():
            if aggregate.name == "AVG":
                total, count = f"{name}total", f"{name}count"
                for part, function in ((total, "SUM"), (count, "COUNT")):
                    columns[part] = self._aggregate(
                        part, Aggregate(function, aggregate.argument, aggregate.is_distinct)
                    )
                average = Call("/", (total, count))
                afterwards[name] = average if group.keys else Call("COALESCE", (average, Call("*", (total, _ZERO))))
            else:
                columns[name] = self._aggregate(name, aggregate)
        keys = ", ".join(str(at + 1) for at in range(len(group.keys)))
        groups = session.wrap(rows, columns, after=f"GROUP BY {keys or '()'}")
        groups.size = size
        for name in self._mixed_sums:
            mapping = Mapping(session, groups, [groups.columns[name]])
            sums = [_number(plain(term)) if term else None for term in mapping.terms[0]]
            respelled = terms.respellings(filter(None, sums))
            groups.columns[name] = mapping.to_terms([term and respelled.get(term, term) for term in sums])
        return groups, afterwards

    def _aggregate(self, name: str, aggregate: Aggregate) -> Value:
        distinct = "DISTINCT " * aggregate.is_distinct
        if aggregate.argument is None:
            return integer(f"count(DISTINCT row({', '.join(self._visible) or 1}))" if distinct else "count(*)", True)
        value = self._expressions.value(aggregate.argument)
        if aggregate.name == "COUNT":
            return integer(f"count({distinct}{value.sql})" if distinct or not value.is_certain else "count(*)", True)
        is_certain = value.is_certain and self._has_keys
        if aggregate.name == "SAMPLE":
            # People take the first of an ordered subquery this way.
            sql = f"arg_min({value.sql}, row({self._order}))" if self._order else f"min({value.sql})"
            return value._replace(sql=sql, is_certain=is_certain, constant=None)
        if aggregate.name == "SUM":
            return self._sum(name, value, distinct)
        if aggregate.name == "GROUP_CONCAT":
            return self._concatenation(value, distinct, aggregate.separator)
        keys, function = ordering.keys(self._session, self._rows, value, prefers_one=True), aggregate.name.lower()
        key = keys[0] if len(keys) == 1 else f"row({', '.join(keys)})"
        sql = f"{function}({key})" if key == value.sql else f"arg_{function}({value.sql}, {key})"
        return value._replace(sql=_unless_missing(value, sql), is_certain=is_certain, constant=None)

    def _sum(self, name: str, value: Value, distinct: str) -> Value:
        try:
            number = self._functions.as_integer(value)
        except InexactError:
            if distinct:
                raise UntranslatableError("it sums distinct numbers that are not all integers") from None
        else:
            return integer(_unless_missing(number, f"TRY_CAST(coalesce(sum({distinct}{number.sql}), 0) AS BIGINT)"))
        # Each number becomes a digit for its datatype, and its text. The widest datatype is that of the sum.
        mapping = Mapping(self._session, self._rows, [value])
        numbers = evaluate(Call("+", ("?number",)), {"?number": mapping.terms[0]}, self._session.base)
        marked = mapping.to_cells(TEXT, [term and _marked(term) for term in numbers])
        widest, digits = f"coalesce(max(({marked})[1]), '0')", f"({marked})[2:]"
        exact = f"coalesce(sum(CASE WHEN {marked} < '2' THEN {digits}::DECIMAL(38, 18) END), 0)::VARCHAR"
        sql = f"{widest} || CASE WHEN {widest} < '2' THEN {exact} ELSE sum({digits}::DOUBLE)::VARCHAR END"
        self._mixed_sums.append(name)
        return text(_unless_missing(Value(TEXT, marked), sql), False, True)

    def _concatenation(self, value: Value, distinct: str, separator: str) -> Value:
        try:
            part = self._functions.as_string(value)
        except InexactError:
            raise UntranslatableError("it joins strings that have a direction") from None
        between, order = self._session.parameter(separator), self._order
        if distinct and order:
            raise UntranslatableError("it joins the distinct strings of an ordered subquery")
        if distinct and value.kind == TERM and len(part.types) > 1:  # One text in two languages is two terms.
            parts = f"list(DISTINCT struct_pack(id := {value.sql}, text := {part.sql}))"
            joined = f"array_to_string(list_transform({parts}, lambda part: part.text), {between})"
        else:
            joined = f"string_agg({distinct}{part.sql}, {between}{order and f' ORDER BY {order}'})"
        sql = _unless_missing(part, f"coalesce({joined}, '')")
        return text(sql, part.is_certain, part.domain.is_ascii and separator.isascii())


def _unless_missing(value: Value, sql: str) -> str:
    return sql if value.is_certain else f"CASE WHEN count({value.sql}) = count(*) THEN {sql} END"


def _marked(term: str) -> str | None:
    datatype = terms.datatype_of(terms.type_of(term))
    return f"{_PROMOTIONS.index(datatype)}{plain(term)}" if datatype in _PROMOTIONS else None


def _number(marked: str) -> str | None:
    datatype, digits = _PROMOTIONS[int(marked[0])], marked[1:]
    if datatype == _PROMOTIONS[0]:
        return terms.integer(whole) if -(1 << 63) <= (whole := int(Decimal(digits))) < 1 << 63 else None
    return literal("NaN" if "nan" in digits else digits.replace("inf", "INF"), datatype)
