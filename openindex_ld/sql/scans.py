"""Translates triple patterns and property paths, within a dataset."""

from typing import NamedTuple

from openindex_ld.sparql.algebra import Path, Triple, is_variable
from openindex_ld.sql import joins
from openindex_ld.sql.rows import TERM, Domain, Rows, Value
from openindex_ld.sql.session import Session
from openindex_ld.store.columns import terms
from openindex_ld.store.columns.index import RESOURCES
from openindex_ld.store.columns.statistics import Predicate

_FROM, _TO = "?#from", "?#to"
_CLOSURES = ("*", "+", "?")
_STEPS_IN_A_CLOSURE = 5


class ActiveGraph(NamedTuple):
    graphs: list[int] | None
    """None for all. Without a variable, their merge is read."""
    variable: str | None = None
    """Bound to each of them in turn."""


def is_closure(triple: Triple) -> bool:
    return isinstance(triple.predicate, Path) and triple.predicate.operator in _CLOSURES


def _matches_any_term(path: Path | str) -> bool:
    """Whether it leads from a constant to itself, even if the graph lacks that."""
    if isinstance(path, str) or path.operator in ("/", "!"):
        return False
    return path.operator in ("*", "?") or any(map(_matches_any_term, path.parts))


class Scans:
    def __init__(self, session: Session, graph: ActiveGraph) -> None:
        self._session, self._index, self.graph = session, session.index, graph

    def triple(self, triple: Triple) -> Rows:
        subject, path, target = triple.subject, triple.predicate, triple.object
        if isinstance(path, str):
            return self._scan(subject, path, target)
        session, parts = self._session, path.parts
        if path.operator == "!":
            return self._scan(subject, None, target, [str(each) for each in parts])
        if path.operator == "^":
            return self.triple(Triple(target, parts[0], subject))
        if path.operator == "|":
            return joins.union(session, [self.triple(Triple(subject, each, target)) for each in parts])
        if path.operator == "/":
            ends = [subject, *(session.name("?#step") for _ in parts[1:]), target]
            rows = self.triple(Triple(subject, parts[0], ends[1]))
            for at, part in enumerate(parts[1:], 1):
                rows = joins.join(session, rows, self.triple(Triple(ends[at], part, ends[at + 1])))
                del rows.columns[ends[at]]
            return rows
        return self.closure(triple)

    def graphs(self) -> Rows:
        """One solution for each graph that the variable ranges over, or else the one empty solution."""
        if not self.graph.variable:
            return self._session.subquery("SELECT 1", {}, 1)
        ids = self._graph_ids()
        return self._session.subquery(
            self._session.table([(TERM, ids)]), {self.graph.variable: self._graph_value("")}, len(ids)
        )

    def closure(self, triple: Triple, starts: Rows | None = None, are_nodes: bool = True) -> Rows:
        """A path with * + or ?. `starts` may bind one of its ends, and then only those terms are walked from."""
        session, graph = self._session, self.graph.variable
        path, start, end = triple.predicate, triple.subject, triple.object
        assert isinstance(path, Path)
        step: Path | str = path.parts[0]
        if is_variable(start) and (not is_variable(end) or (starts and start not in starts.columns)):
            start, end, step = end, start, Path("^", (step,))
        edges = self.triple(Triple(_FROM, step, _TO))
        names = [_FROM, _TO, *[graph] * bool(graph)]
        edges = session.wrap(edges, {name: edges.columns[name] for name in names if name})
        seeds = (
            self._seeds(start, starts, are_nodes) if path.operator != "+" or starts or not is_variable(start) else None
        )
        operator = "*" if path.operator == "+" and _matches_any_term(path) else path.operator
        pairs = self._walk(operator, edges, seeds)
        first, last = pairs.columns.pop(_FROM), pairs.columns.pop(_TO)
        if is_variable(start):
            pairs.columns[start] = first
        self._bind(pairs, end, last)
        return pairs

    def _seeds(self, start: str, starts: Rows | None, are_nodes: bool) -> Rows:
        """The terms to walk from, in each graph. A variable's must be in the graph, but a constant need not be."""
        session, graph = self._session, self.graph.variable
        if not is_variable(start):
            seeds = self.graphs()
            seeds.columns[_FROM] = session.constant(start)
            return seeds
        if starts:
            session.settle(starts.source)
            named = {_FROM: starts.columns[start]} | ({graph: starts.columns[graph]} if graph in starts.columns else {})
            seeds = session.wrap(starts, named, "DISTINCT ")
            seeds.size = starts.distinct(starts.columns[start])
            if are_nodes:
                return seeds
        ends = [self._scan(*ends) for ends in ((_FROM, "?#p", "?#o"), ("?#s", "?#p", _FROM))]
        ends = [joins.join(session, seeds.copy(), each) for each in ends] if starts else ends
        nodes = joins.union(session, ends)
        return session.wrap(nodes, {name: nodes.columns[name] for name in (_FROM, graph) if name}, "DISTINCT ")

    def _walk(self, operator: str, edges: Rows, seeds: Rows | None) -> Rows:
        session, graph = self._session, self.graph.variable
        walk, steps = session.name("walk"), session.name("steps")
        g = ", c2" if graph else ""
        onward = (
            f"SELECT w.c0, e.c1{g and ', w.c2'} FROM {steps} e JOIN {{}} w ON e.c0 = w.c1{g and ' AND e.c2 = w.c2'}"
        )
        source, target = edges.columns[_FROM], edges.columns[_TO]
        if seeds:
            source = seeds.columns[_FROM]
            in_graph = f", {seeds.columns[graph].sql} AS c2" if graph else ""
            first = seeds.select(f"{source.sql} AS c0, {source.sql} AS c1{in_graph}")
        if not seeds or operator == "+":
            first = onward.format(f"({first})") if seeds else f"FROM {steps}"
        else:
            target = target._replace(
                domain=target.domain.union(source.domain), distinct=target.distinct + source.distinct
            )
        later = onward.format(f"({first})" if operator == "?" else walk)
        sql = (
            f"WITH RECURSIVE {steps} AS MATERIALIZED ({edges.select('*')}), "
            f"{walk}(c0, c1{g}) AS ({first} UNION {later}) FROM {walk}"
        )
        columns = {_FROM: source, _TO: target} | ({graph: edges.columns[graph]} if graph else {})
        branching = edges.size / edges.distinct(edges.columns[_FROM])
        size = (seeds or edges).size * _STEPS_IN_A_CLOSURE + (edges.size / 4 if branching > 1.5 else 0)
        return session.subquery(sql, columns, size)

    def _scan(self, subject: str, predicate: str | None, target: str, excluded: list[str] | None = None) -> Rows:
        session, index, graph = self._session, self._index, self.graph
        alias, is_fixed = session.name("q"), predicate is not None and not is_variable(predicate)
        if is_fixed:
            wanted = [index.predicates[predicate]] if predicate in index.predicates else []
        else:
            wanted = [each for name, each in index.predicates.items() if name not in (excluded or ())]
        rows = Rows(f"{index.quads(wanted[0].id if is_fixed and wanted else None)} {alias}", {}, 0)
        if is_fixed or excluded:
            rows.conditions.append(_among(f"{alias}.p", [each.id for each in wanted]))
        rows.size = sum(each.triples for each in wanted)
        s, p, o = self._values(alias, wanted)
        if not is_variable(target):
            constant = session.constant(target).constant or ""
            rows.size = sum(index.statistics.uses(each, constant) for each in wanted) * o.distinct
        has_repeats = any(each.has_repeats for each in wanted)
        if graph.graphs is not None:
            rows.conditions.append(_among(f"{alias}.g", graph.graphs))
        elif has_repeats and not graph.variable:
            rows.conditions.append(f"NOT {alias}.is_repeat")
        if graph.variable:
            rows.columns[graph.variable] = self._graph_value(f"{alias}.g")
        for term, value in ((subject, s), (predicate, p), (target, o)):
            if term and not (is_fixed and value is p):
                self._bind(rows, term, value)
        if has_repeats and not graph.variable and len(graph.graphs or ()) > 1:
            rows = session.wrap(rows, rows.columns | {"?#predicate": p}, "DISTINCT ")
            del rows.columns["?#predicate"]
        return rows

    def _values(self, alias: str, predicates: list[Predicate]) -> tuple[Value, Value, Value]:
        index = self._index
        resources = frozenset({terms.IRI} | ({terms.BLANK} if index.dictionary.ranges(terms.BLANK) else set()))
        ids, is_ascii = frozenset(each.id for each in predicates), index.non_ascii_types.isdisjoint(resources)
        subjects = Domain(resources, frozenset([RESOURCES]), is_ascii=is_ascii)
        names = Domain(frozenset([terms.IRI]), listed=ids, is_ascii=is_ascii)
        types = frozenset().union(*(each.types for each in predicates))
        objects = Domain(types, ids, is_ascii=all(each.is_ascii for each in predicates))
        sameness = index.statistics.usual_uses(predicates[0]) / predicates[0].triples if len(predicates) == 1 else 0
        return (
            Value(TERM, f"{alias}.s", True, subjects, max((each.subjects for each in predicates), default=1)),
            Value(TERM, f"{alias}.p", True, names, len(predicates) or 1),
            Value(TERM, f"{alias}.o", True, objects, sum(each.objects for each in predicates) or 1, None, sameness),
        )

    def _bind(self, rows: Rows, term: str, value: Value) -> None:
        if is_variable(term) and term not in rows.columns:
            rows.columns[term] = value
        else:
            other = rows.columns[term] if is_variable(term) else self._session.constant(term)
            rows.conditions.append(f"{value.sql} = {other.sql}")
            rows.size /= max(value.distinct, 1)

    def _graph_ids(self) -> list[int]:
        return sorted(self._index.graphs) if self.graph.graphs is None else self.graph.graphs

    def _graph_value(self, sql: str) -> Value:
        ids = self._graph_ids()
        return Value(TERM, sql, True, self._session.domain_of(self._index.dictionary.terms(ids)), len(ids) or 1)


def _among(sql: str, ids: list[int]) -> str:
    return f"{sql} = {ids[0]}" if len(ids) == 1 else f"{sql} IN ({', '.join(map(str, ids))})" if ids else "false"
