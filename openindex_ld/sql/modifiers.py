"""Translates projection, DISTINCT, ORDER BY, LIMIT and OFFSET."""

from collections.abc import Callable
from typing import NamedTuple

from openindex_ld.sparql import algebra
from openindex_ld.sparql.algebra import Call, Expression, Select
from openindex_ld.sql import ordering
from openindex_ld.sql.aggregates import ORDER
from openindex_ld.sql.expressions import Expressions
from openindex_ld.sql.rows import TERM, UNBOUND, Rows, Value, integer
from openindex_ld.sql.session import Session

_RANDOM = "random()"


class _Key(NamedTuple):
    sql: str
    descends: bool = False


class Modifiers:
    """The projected solutions of a SELECT, and the keys by which they are still to be sorted.

    The standard does not keep a subquery's order, but Oxigraph does, and people rely on it. So a hidden column does.
    """

    def __init__(self, session: Session, select: Select, rows: Rows, over: Callable[[Rows], Expressions]) -> None:
        self._session, self._select, self._rows, self._over = session, select, rows, over
        self._columns = {name: rows.columns.get(name, UNBOUND) for name in select.variables}
        inherited = [_Key(value.sql) for name, value in rows.columns.items() if name.startswith(ORDER)]
        is_projected = all(algebra.mentioned(key) <= self._columns.keys() for key, _ in select.order)
        is_distinct_first = select.is_distinct and is_projected and bool(select.order or not inherited)
        if is_distinct_first:
            self._rows = session.wrap(rows, self._columns, "DISTINCT ")
            self._columns = dict(self._rows.columns)
        self._keys = [key for each in select.order for key in self._keys_of(*each)] if select.order else inherited
        if select.is_distinct and not is_distinct_first:
            self._keep_first_of_each()

    def as_statement(self, is_read: bool) -> tuple[dict[str, Value], str]:
        """The variables, and the SQL that gives them. If its rows are read, they come in the same order each time."""
        if is_read:
            self._break_ties()
        listed = ", ".join(f"{value.sql} AS r{at}" for at, value in enumerate(self._columns.values()))
        return self._columns, f"{self._rows.select(listed)} {self._order_by()}{self._slice()}"

    def as_subquery(self) -> Rows:
        session, limit = self._session, self._select.limit
        if self._slice() or any(key.sql == _RANDOM for key in self._keys):
            self._break_ties()
            keys = {f"?#key{at}": Value(TERM, key.sql) for at, key in enumerate(self._keys)}
            self._rows = rows = session.wrap(self._rows, self._columns | keys, after=self._order_by() + self._slice())
            rows.size = rows.size if limit is None else min(rows.size, limit)
            self._keys = [
                _Key(rows.columns.pop(name).sql, key.descends) for name, key in zip(keys, self._keys, strict=True)
            ]
            self._columns = rows.columns
        order = {session.name(ORDER): self._row_number()} if self._keys else {}
        return session.wrap(self._rows, self._columns | order)

    def _keys_of(self, key: Expression, descends: bool) -> list[_Key]:
        if key == Call("RAND", ()):
            return [_Key(_RANDOM)]
        value = self._over(self._rows).value(key)
        return [_Key(each, descends) for each in ordering.keys(self._session, self._rows, value)]

    def _keep_first_of_each(self) -> None:
        rows = self._session.wrap(self._rows, self._columns | {ORDER: self._row_number()})
        first = integer(f"min({rows.columns.pop(ORDER).sql})")
        groups = ", ".join(str(at + 1) for at in range(len(rows.columns))) or "()"
        rows = self._session.wrap(rows, rows.columns | {ORDER: first}, after=f"GROUP BY {groups} HAVING count(*) > 0")
        self._rows, self._keys, self._columns = rows, [_Key(rows.columns.pop(ORDER).sql)], rows.columns

    def _break_ties(self) -> None:
        """So that the pages of a result fit together, and its ETag stays the same."""
        used = {key.sql for key in self._keys}
        self._keys += [_Key(value.sql) for value in self._columns.values() if value.sql not in used]

    def _row_number(self) -> Value:
        return integer(f"row_number() OVER ({self._order_by()})", True)

    def _order_by(self) -> str:
        # A key that names no column is a constant, which SQL would refuse, or take for a column's number.
        keys = [key for key in self._keys if "." in key.sql or key.sql == _RANDOM]
        listed = ", ".join(f"{key.sql} {'DESC NULLS LAST' if key.descends else 'NULLS FIRST'}" for key in keys)
        return listed and f"ORDER BY {listed}"

    def _slice(self) -> str:
        limit, offset = self._select.limit, self._select.offset
        return f" LIMIT {limit}" * (limit is not None) + f" OFFSET {offset}" * (offset > 0)
