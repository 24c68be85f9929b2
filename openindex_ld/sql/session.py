"""Holds what the SQL of one query needs: parameters, subqueries, temporary tables, and ids for its own terms.

No text of a query or of the data is ever put into SQL. It is a parameter, or an id.
"""

import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from itertools import count
from typing import Any

from openindex_ld.rdf.prefixes import XSD
from openindex_ld.rdf.terms import literal, plain
from openindex_ld.sparql.algebra import UntranslatableError
from openindex_ld.sql.rows import BOOLEAN, FALSE, INTEGER, TERM, TEXT, TRUE, Domain, Rows, Value
from openindex_ld.store.columns import terms
from openindex_ld.store.columns.index import RESOURCES, ColumnIndex, as_parameter

_SUBQUERY = re.compile(r"@(\w+)")
_PARAMETER = re.compile(r"\$(\w+)")
_MOST_SQL_CHARACTERS = 200_000
_MOST_INLINE_ROWS = 8


class Session:
    def __init__(self, index: ColumnIndex, base: str) -> None:
        self.index = index
        self.dictionary = index.dictionary
        self.base = base
        self.now = literal(datetime.now(UTC).isoformat(), f"{XSD}dateTime")
        self.statements: list[str] = []
        """Those that were run, for `--explain`."""
        self._numbers = count(1)
        self._parameters: dict[str, str] = {}
        self._subqueries: dict[str, str] = {}
        self._unsettled: set[str] = set()
        self._tables: list[str] = []
        self._ids: dict[str, int] = {}
        self._own_terms: list[str] = []
        """Terms that the store lacks. Their ids follow the dictionary's."""

    def close(self) -> None:
        while self._tables:
            self.index.connection.execute(f"DROP TABLE IF EXISTS {self._tables.pop()}")

    def name(self, letter: str) -> str:
        return f"{letter}{next(self._numbers)}"

    def parameter(self, value: str) -> str:
        self._parameters[name := self.name("a")] = value
        return f"${name}::VARCHAR"

    def run(self, sql: str) -> Any:
        while "@" in sql and len(sql) < _MOST_SQL_CHARACTERS:
            sql = _SUBQUERY.sub(lambda found: self._subqueries[found[1]], sql)
        if len(sql) >= _MOST_SQL_CHARACTERS:
            raise UntranslatableError("its SQL would be too long")
        self.statements.append(sql)
        return self.index.connection.execute(sql, {name: self._parameters[name] for name in _PARAMETER.findall(sql)})

    def legend(self) -> list[str]:
        """What the ids and parameters in the statements stand for, as SQL comments."""
        sql = " ".join(self.statements)
        ids = {str(each.id): name for name, each in self.index.predicates.items()}
        ids |= {str(number): term for term, number in self._ids.items()}
        meanings = {number: ids[number] for number in re.findall(r"\b[0-9]+\b", sql) if number in ids}
        meanings |= {f"${name}": literal(self._parameters[name]) for name in _PARAMETER.findall(sql)}
        return [f"-- {key} is {text[:100]}{'…' * (len(text) > 100)}" for key, text in meanings.items()]

    def wrap(self, rows: Rows, columns: dict[str, Value], before: str = "", after: str = "") -> Rows:
        """A subquery with these columns. `before` and `after` are its other clauses."""
        listed = ", ".join([f"{value.sql} AS c{at}" for at, value in enumerate(columns.values())]) or "1"
        # A slice or an aggregate may give other rows when it is run again, and is often small and slow to make.
        return self.subquery(f"{rows.select(before + listed)} {after}", columns, rows.size, is_settled=not after)

    def subquery(self, sql: str, columns: dict[str, Value], size: float, is_settled: bool = True) -> Rows:
        """The rows of a SELECT whose columns are named c0, c1 and so on."""
        self._subqueries[name := self.name("t")] = f"({sql})"
        if not is_settled:
            self._unsettled.add(name)
        named = {key: value._replace(sql=f"{name}.c{at}") for at, (key, value) in enumerate(columns.items())}
        return Rows(f"@{name} {name}", named, size)

    def settle(self, source: str) -> None:
        """Makes sure that a source gives the same rows each time it is read."""
        for name in _SUBQUERY.findall(source):
            if name in self._unsettled:
                self._unsettled.remove(name)
                self._tables.append(table := f"settled_{name}")
                self.run(f"CREATE OR REPLACE TEMP TABLE {table} AS @{name}")
                self._subqueries[name] = table
            else:
                self.settle(self._subqueries[name])

    def table(self, columns: Sequence[tuple[str, Sequence[Any]]]) -> str:
        """A SELECT of Python values. Each column is an SQL type and its values."""
        if 0 < len(columns[0][1]) <= _MOST_INLINE_ROWS:
            cells = [[f"{self.literal(kind, each)}::{kind}" for each in values] for kind, values in columns]
            rows = ", ".join(f"({', '.join(row)})" for row in zip(*cells, strict=True))
            return f"SELECT * FROM (VALUES {rows}) v({', '.join(f'c{at}' for at in range(len(columns)))})"
        return "SELECT " + ", ".join(f"unnest({self.array(*each)}) AS c{at}" for at, each in enumerate(columns))

    def array(self, kind: str, values: Sequence[Any]) -> str:
        return f"""from_json({self.parameter(as_parameter(values))}, '["{kind}"]')"""

    def literal(self, kind: str, value: Any) -> str:
        if value is None:
            return f"NULL::{kind}"
        return self.parameter(value) if kind == TEXT else f"({value})::BIGINT" if kind == INTEGER else str(value)

    def id_of(self, term: str) -> int:
        """The id of a canonical term, which the store need not have."""
        if (found := self._ids.get(term)) is None:
            if (found := self.dictionary.id_of(term)) is None:
                found = self.dictionary.size + len(self._own_terms)
                self._own_terms.append(term)
            self._ids[term] = found
        return found

    def constant(self, term: str) -> Value:
        term = terms.respellings([term]).get(term, term)
        return Value(TERM, str(self.id_of(term)), True, self.domain_of([term]), 1, term)

    def domain_of(self, listed: Iterable[str | None]) -> Domain:
        present = {term for term in listed if term}
        types, ids = frozenset(map(terms.type_of, present)), frozenset(map(self.id_of, present))
        return Domain(types, frozenset(), ids, all(map(str.isascii, present)))

    def spell(self, value: Value, cells: Sequence[Any]) -> list[Any]:
        """The terms that a column's cells stand for, with None where it is NULL."""
        if None in cells:
            present = iter(self.spell(value, [cell for cell in cells if cell is not None]))
            return [None if cell is None else next(present) for cell in cells]
        if value.kind == INTEGER:
            return [terms.integer(cell) for cell in cells]
        if value.kind == BOOLEAN:
            return [TRUE if cell else FALSE for cell in cells]
        if value.kind == TEXT:
            language = next(iter(value.types), terms.STRING).partition(" ")[2]
            return [literal(cell, language=language) for cell in cells]
        size = self.dictionary.size
        if not self._own_terms or max(cells, default=0) < size:
            return self.dictionary.terms(cells)
        stored = iter(self.dictionary.terms([cell for cell in cells if cell < size]))
        return [next(stored) if cell < size else self._own_terms[cell - size] for cell in cells]

    def longest_term(self) -> int:
        """In bytes, or somewhat more."""
        return max(self.dictionary.longest, 4 * max(map(len, self._own_terms), default=0))

    def is_stored(self, domain: Domain) -> bool:
        """Whether all its terms are in the dictionary, where the order of ids means something."""
        return max(domain.listed, default=-1) < self.dictionary.size

    def size_of(self, domain: Domain) -> int:
        resources = len(self.index.statistics.types.get(terms.IRI, ())) + len(self.dictionary.added)
        by_id = self.index.by_id
        return len(domain.listed) + sum(resources if p == RESOURCES else by_id[p].objects for p in domain.predicates)

    def text_of(self, rows: Rows, value: Value, types: frozenset[str]) -> str:
        """Joins a term's text to the rows, and returns its table's alias. It is NULL for other types than these."""
        if (alias := rows.look_ups.get((value.sql, types))) is None:
            alias = rows.look_ups[value.sql, types] = self.name("x")
            how = "" if value.is_certain and types >= value.types else "LEFT"
            table = f"({self._texts(value.domain, types)}) {alias}"
            rows.attach(table, self.size_of(value.domain), f"{alias}.id = {value.sql}", how)
        return alias

    def _texts(self, domain: Domain, types: frozenset[str]) -> str:
        predicates = {
            p
            for p in domain.predicates - {RESOURCES}
            if any(t[0] == terms.LITERAL for t in self.index.by_id[p].types & types)
        }
        if domain.predicates and any(each[0] != terms.LITERAL for each in types):
            predicates.add(RESOURCES)
        parts = []
        if predicates:
            wanted = f"p IN ({', '.join(map(str, sorted(predicates)))})"
            if not types >= domain.types:
                wanted += f" AND type IN ({', '.join(map(self.parameter, sorted(types)))})"
            distinct = "DISTINCT ON (id) " * (len(predicates - {RESOURCES}) > 1)
            parts.append(f"SELECT {distinct}id, type, text FROM {self.index.texts(predicates)} WHERE {wanted}")
        if domain.listed or not parts:
            ids = sorted(domain.listed)
            found = zip(ids, self.spell(Value(TERM, ""), ids), strict=True)
            listed = [(at, kind, plain(term)) for at, term in found if (kind := terms.type_of(term)) in types]
            table = self.table([(kind, [row[at] for row in listed]) for at, kind in enumerate((TERM, TEXT, TEXT))])
            parts.append(f"SELECT c0 AS id, c1 AS type, c2 AS text FROM ({table})")
        return " UNION ".join(f"({part})" for part in parts) if len(parts) > 1 else parts[0]
