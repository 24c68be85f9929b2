"""Opens the column index of a generation for queries: its base, with its changes in temporary tables."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import duckdb
import orjson

from openindex_ld import processes
from openindex_ld.rdf.terms import plain
from openindex_ld.store.columns import files
from openindex_ld.store.columns.dictionary import Dictionary, TermFile
from openindex_ld.store.columns.files import Files
from openindex_ld.store.columns.statistics import Predicate, Statistics
from openindex_ld.store.columns.terms import LITERAL, respellings, type_of

RESOURCES = -1
"""The predicate under which the table `texts` has the terms that are no literals."""
_MOST_THREADS = 8
_ROWS_AT_ONCE = 20_000
_SLOW_OR_MISLED = "join_order,build_side_probe_side,compressed_materialization,common_subplan"
"""DuckDB takes all predicates to be equally common, so joins are ordered before it sees them."""

_NO_BASE = """
ATTACH ':memory:' AS base;
CREATE TABLE base.quads (p INTEGER, s INTEGER, o INTEGER, g INTEGER, is_repeat BOOLEAN);
CREATE TABLE base.texts (p INTEGER, id INTEGER, type VARCHAR, text VARCHAR);
"""


def as_parameter(values: Iterable[Any]) -> str:
    """A list for `from_json`, which reads it many times faster than DuckDB takes a Python list."""
    return orjson.dumps(list(values)).decode()


class Base:
    """An open base. It serves each generation that shares its files."""

    def __init__(self, generation: Files, statistics: Statistics, memory_bytes: int) -> None:
        self.statistics = statistics
        self.identity = generation.base_identity()
        is_there = bool(generation.manifest.base_quads)
        self.terms = TermFile(generation.checked(files.TERMS) if is_there else None, statistics.types)
        self.connection = duckdb.connect(
            config={
                "threads": min(processes.cores(), _MOST_THREADS),
                "memory_limit": f"{memory_bytes}B",
                "temp_directory": "",  # A worker that is killed would leave its files behind.
                "autoinstall_known_extensions": False,
                "autoload_known_extensions": False,
            }
        )
        path = str(generation.checked(files.DATABASE)).replace("'", "''") if is_there else ""
        self.connection.execute(f"ATTACH '{path}' AS base (READ_ONLY, TYPE duckdb)" if is_there else _NO_BASE)
        self.connection.execute(f"SET disabled_optimizers = '{_SLOW_OR_MISLED}'; SET enable_external_access = false")


class ColumnIndex:
    """The column index of one generation.

    The graph is `base.quads` without the triples of `hidden`, and with `added`.
    Their texts are `base.texts` and `added_texts`.
    """

    def __init__(self, base: Base, generation: Files) -> None:
        self.base = base
        self.statistics = statistics = base.statistics
        self.connection = base.connection.cursor()
        self.connection.execute("SET enable_progress_bar = false")
        self.predicates = dict(statistics.predicates)
        self.graphs = dict(statistics.graphs)
        """The number of quads in each named graph."""
        self.with_hidden: set[int] = set()
        self.with_added: set[int] = set()
        self.with_added_texts: set[int] = set()
        """The predicates that have rows in each of those tables."""
        self.non_ascii_types = set(statistics.non_ascii_types)
        self._objects: dict[int, list[int]] = {}
        changes = _net_changes(generation.changes())
        self.dictionary = Dictionary(base.terms, {term for quad in changes for term in quad})
        if changes:
            self._apply(changes)
        self.by_id = {each.id: each for each in self.predicates.values()}

    def rows(self, sql: str, parameters: Any = None) -> list[Any]:
        return self.connection.execute(sql, parameters).fetchall()

    def quads(self, predicate: int | None = None) -> str:
        """The SQL of a table that has at least the quads of a predicate, and no quad that the graph lacks."""
        has_hidden, has_added = (
            bool(each) if predicate is None else predicate in each for each in (self.with_hidden, self.with_added)
        )
        if not has_hidden and not has_added:
            return "base.quads"
        hidden = " ANTI JOIN hidden USING (p, s, o)" * has_hidden
        return f"(FROM base.quads{hidden}{' UNION ALL FROM added' * has_added})"

    def texts(self, predicates: Iterable[int]) -> str:
        is_changed = not self.with_added_texts.isdisjoint(predicates)
        return "(FROM base.texts UNION ALL FROM added_texts)" if is_changed else "base.texts"

    def objects(self, predicate: int) -> list[int]:
        """The distinct objects of a predicate."""
        if (found := self._objects.get(predicate)) is None:
            found = [o for (o,) in self.rows(f"SELECT DISTINCT o FROM {self.quads(predicate)} WHERE p = {predicate}")]
            if len(found) < 10_000 and len(self._objects) < 100:
                self._objects[predicate] = found
        return found

    def share_a_triple(self, graphs: list[str]) -> bool:
        ids = self.graphs.keys() & set(map(self.dictionary.id_of, graphs))
        repeated = [each.id for each in self.predicates.values() if each.has_repeats]
        sql = f"FROM {self.quads()} SELECT 1 WHERE g IN ? AND p IN ? GROUP BY p, s, o HAVING count(*) > 1 LIMIT 1"
        return bool(ids and repeated and self.rows(sql, [list(ids), repeated]))

    @cached_property
    def ranks(self) -> str:
        """The name of a table that says where each added term stands in the order of the base's."""
        ids, ranks = range(len(self.base.terms), self.dictionary.size), self.dictionary.added_ranks()
        self.connection.execute(_STEPS["ranks"], [as_parameter(ids), as_parameter(ranks)])
        return "ranks"

    def every_quad(self) -> Iterator[tuple[str, str, str, str, bool]]:
        """Subject, predicate, object and graph, and whether this row is its triple's one in the default graph."""
        result = self.connection.execute(f"SELECT s, p, o, g, NOT is_repeat FROM {self.quads()}")
        while rows := result.fetchmany(_ROWS_AT_ONCE):
            *ids, is_first = zip(*rows, strict=True)
            yield from zip(*map(self.dictionary.terms, ids), is_first, strict=True)

    def _apply(self, changes: dict[tuple[str, ...], bool]) -> None:
        dictionary = self.dictionary
        columns = [dictionary.ids_of_changed(terms) for terms in zip(*changes, strict=True)]
        self.connection.execute(_STEPS["changes"], [as_parameter(each) for each in (*columns, changes.values())])
        self.connection.execute(_STEPS["tables"])
        self.with_hidden = {p for (p,) in self.rows("SELECT DISTINCT p FROM hidden")}
        for graph, more in self.rows(_STEPS["graphs"]):
            self.graphs[graph] = self.graphs.get(graph, 0) + more
        self.graphs = {graph: count for graph, count in self.graphs.items() if count}

        added = [(at, term) for at, term in enumerate(dictionary.added, len(self.base.terms))]
        self.non_ascii_types |= {type_of(term) for term in dictionary.added if not term.isascii()}
        texts = [(RESOURCES, at, term) for at, term in added if type_of(term)[0] != LITERAL]
        for p, triples, subjects, has_repeats, ids in self.rows(_STEPS["predicates"]):
            name, *objects = dictionary.terms([p, *ids])
            texts += [(p, at, term) for at, term in zip(ids, objects, strict=True) if term[0] == '"']
            old = self.predicates.get(name) or Predicate(p, 0, 0, 0, False, frozenset(), True)
            self.predicates[name] = Predicate(
                p,
                old.triples + triples,
                old.subjects + subjects,
                old.objects + len(ids),
                old.has_repeats or has_repeats,
                old.types.union(map(type_of, objects)),
                old.is_ascii and all(map(str.isascii, objects)),
            )
            self.with_added.add(p)
        rows = [(p, at, type_of(term), plain(term)) for p, at, term in texts]
        self.connection.execute(_STEPS["texts"], [as_parameter(row[at] for row in rows) for at in range(4)])
        self.with_added_texts = {p for (p,) in self.rows("SELECT DISTINCT p FROM added_texts")}


_STEPS = files.sql_steps(Path(__file__).with_name("changes.sql"))


def _net_changes(log: bytes) -> dict[tuple[str, ...], bool]:
    """Each quad of the log, which is in the order of its steps, and whether the graph now has it."""
    lines = [line.split("\t") for line in log.decode().split("\n")[:-1]]
    canonical = respellings({term for line in lines for term in line[:4]})
    if canonical:
        lines = [[canonical.get(term, term) for term in line] for line in lines]
    return {(s, p, o, g): step[-1] in "02468" for s, p, o, g, step in lines}
