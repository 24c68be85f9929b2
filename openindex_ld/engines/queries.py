"""Answers queries through an external engine, restricted to our graphs: the engine may hold others too.

The engine is only ever asked a SELECT. The other forms are made from its rows here, so they mean what they mean
in Oxigraph, and no graph can be cut short unnoticed.
"""

import secrets
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import Any

from pyoxigraph import BlankNode, Literal, NamedNode, QueryResultsFormat, Store, Triple, parse_query_results

from openindex_ld.engines import virtuoso
from openindex_ld.engines.connection import as_file
from openindex_ld.engines.graphs import EngineGraphs, Select
from openindex_ld.engines.marker import EngineIris
from openindex_ld.errors import QueryError
from openindex_ld.outbound import Outbound
from openindex_ld.rdf.prefixes import PREFIXES
from openindex_ld.sparql.portable import Portable
from openindex_ld.sparql.source import RUN_TOGETHER, Source
from openindex_ld.sparql.tokens import variables

_DESCRIBED_AT_ONCE = 199
_VARIABLE = f"urn:x-variable:{secrets.token_hex(8)}:"
_ANY_ROW = "(1 AS ?any_row_of_the_result)"


class EngineBackend:
    """The query backend that asks an external engine."""

    def __init__(self, url: str, outbound: Outbound) -> None:
        self._copy = EngineGraphs(url, outbound)

    def until(self, deadline: float, base: str) -> "EngineBackend":
        """Sets the deadline and the store's base for the next query."""
        self._copy.prepare(deadline, base)
        return self

    def dataset(self, default: list[NamedNode], named: list[NamedNode]) -> "_Dataset":
        return _Dataset(self._copy, [*map(str, default)], [*map(str, named)])


class _Dataset:
    def __init__(self, copy: EngineGraphs, default: list[str], named: list[str]) -> None:
        self._copy, self._default, self._named = copy, default, named

    def query(self, text: str, base: str) -> Any:
        # An empty Oxigraph store refuses what the full one would, and knows the columns.
        on_nothing = Store().query(text, prefixes=PREFIXES, base_iri=base)
        return _Query(self._copy, Source(text, base), self._default, self._named).result(on_nothing)


class _Query:
    def __init__(self, copy: EngineGraphs, source: Source, default: list[str], named: list[str]) -> None:
        self._copy = copy
        self._text = text = Portable(source, copy.names.blank)
        dataset = (default, named) if default or named else (text.default, text.named)
        self._confinement = confinement = DatasetRestriction(copy.names, copy.graphs(), *dataset)
        text.in_graph, self._dataset = confinement.in_graph, confinement.clauses(text.uses_named_graphs)
        if copy.is_virtuoso:
            virtuoso.mend([*text.head, *text.body])

    def result(self, on_nothing: Any) -> Any:
        text = self._text
        if text.form == "SELECT":
            names = [variable.value for variable in on_nothing.variables]
            return _solutions(names, self._rows(names, text.spelled(text.head)))
        if text.form == "ASK":
            rows = self._select("*", f"WHERE {{ {{ SELECT {_ANY_ROW} {text.spelled(text.body)} }} }} LIMIT 1", [], 1)
            return Store().query("ASK {}" if list(rows) else "ASK { FILTER(false) }")
        return _unique(self._constructed() if text.form == "CONSTRUCT" else self._described())

    def _rows(self, names: list[str], projection: str | None = None) -> Iterator[tuple[Any, ...]]:
        text = self._text
        has_pattern = bool(text.body) and (text.body[0].kind == "{" or text.body[0].keyword == "WHERE")
        body = f"{'' if has_pattern else '{ } '}{text.spelled(text.body)}"
        return self._select(projection or " ".join(f"?{name}" for name in names) or _ANY_ROW, body, names, text.limit)

    def _select(self, projection: str, body: str, names: list[str], limit: int | None) -> Iterator[tuple[Any, ...]]:
        select = Select(self._text.base, projection, self._dataset, body, limit)
        try:  # With no prefixes: what the engine gets must be a query as it stands.
            Store().query(f"{select.base}SELECT {projection} {body}")
        except SyntaxError:
            if name := self._confinement.asked_by_name:
                raise QueryError(
                    f"On an external engine, a GRAPH {name} of more than plain triples can neither take {name} "
                    "from before a LATERAL, nor BIND it. Use another variable, and compare the two in a FILTER."
                ) from None
            raise QueryError(RUN_TOGETHER) from None
        return self._copy.rows(select, names)

    def _constructed(self) -> Iterator[Triple]:
        text = self._text
        names = variables([text.template])
        stand_ins = " ".join(f"BIND(<{_VARIABLE}{at}> AS ?{name})" for at, name in enumerate(names))
        template: Any = Store().query(f"CONSTRUCT {text.spelled([text.template], False)} WHERE {{ {stand_ins} }}")
        patterns = list(template)
        for row in self._rows(names):
            values: dict[Any, Any] = {NamedNode(f"{_VARIABLE}{at}"): term for at, term in enumerate(row)}
            for pattern in patterns:
                with suppress(TypeError):  # An unbound variable, or a term that cannot stand there (16.2).
                    yield _filled(pattern, values)

    def _described(self) -> Iterator[Triple]:
        """The triples about each resource, and about each blank node that they lead to."""
        text = self._text
        is_everything = text.head[0].text == "*"
        names = variables(text.body if is_everything else text.head)
        named: Any = Store().query(
            f"SELECT ?iri {{ VALUES ?iri {{ {text.spelled([n for n in text.head if n.is_iri])} }} }}"
        )
        constants = [row[0] for row in named]
        rows = self._rows(names) if text.body else [()]
        due = list(dict.fromkeys(term for row in rows for term in (*row, *constants) if _is_resource(term)))
        seen, waiting = set(due), iter(due)
        blank = self._copy.names.blank
        while batch := list(islice(waiting, _DESCRIBED_AT_ONCE)):
            terms = " ".join(f"<{blank}{each.value}>" if isinstance(each, BlankNode) else str(each) for each in batch)
            body = f"WHERE {{ VALUES ?s {{ {terms} }} ?s ?p ?o }}"
            triples = [Triple(*row) for row in self._select("?s ?p ?o", body, ["s", "p", "o"], None)]
            yield from triples
            further = {each.object for each in triples if isinstance(each.object, BlankNode)} - seen
            seen |= further
            waiting = iter([*waiting, *further]) if further else waiting


def _is_resource(term: Any) -> bool:
    return isinstance(term, NamedNode | BlankNode)


def _filled(term: Any, values: dict[Any, Any]) -> Any:
    if isinstance(term, Triple):
        return Triple(*(_filled(part, values) for part in term))
    return values.setdefault(term, BlankNode()) if isinstance(term, BlankNode) else values.get(term, term)


def _unique(triples: Iterator[Triple]) -> Iterator[Triple]:
    seen: set[Triple] = set()
    for triple in triples:
        if triple not in seen:
            seen.add(triple)
            yield triple


def _solutions(names: list[str], rows: Iterator[tuple[Any, ...]]) -> Any:
    """Only a parser makes pyoxigraph's solutions, which can then write themselves in any format."""
    if not names:  # TSV cannot tell one empty row from none.
        return Store().query(f"SELECT * {{ VALUES () {{ {'() ' * sum(1 for _ in rows)}}} }}")
    lines = ("\t".join([_cell(term) for term in row]) for row in rows)
    pieces = (f"{line}\n".encode() for line in chain(["\t".join(f"?{name}" for name in names)], lines))
    return parse_query_results(as_file(pieces), QueryResultsFormat.TSV)


def _cell(term: NamedNode | BlankNode | Literal | Triple | None) -> str:
    return "" if term is None else f"<<( {term} )>>" if type(term) is Triple else str(term)


_MOST_CHARACTERS = 16 << 20


class DatasetRestriction:
    """Writes the FROM and GRAPH clauses that restrict a query to our graphs.

    Graphs are N-Triples terms. With neither `default` nor `named`, the dataset is the store's own.
    """

    def __init__(self, names: EngineIris, ours: list[str], default: list[str], named: list[str]) -> None:
        self._empty = names.empty
        self.asked_by_name: str | None = None
        """The variable of a GRAPH that was written once for each graph."""
        if not default and not named:
            default = named = ours
        self._named = [graph for graph in ours if graph in named]
        default = [graph for graph in ours if graph in default]
        self._default = [names.merge] if default == ours else default or [names.empty]

    def clauses(self, uses_named_graphs: bool) -> str:
        """The FROM and FROM NAMED clauses. Without a FROM NAMED, Virtuoso lets GRAPH range over everything."""
        named = (self._empty, *self._named) if uses_named_graphs else ()
        return " ".join([*(f"FROM {graph}" for graph in self._default), *(f"FROM NAMED {graph}" for graph in named)])

    def in_graph(self, name: str, group: Callable[[], str], is_plain: bool) -> str:
        """What to write for `GRAPH name { group }`.

        Virtuoso lets a subquery under `GRAPH ?g` read any graph, so a group that is not plain is asked of each graph
        by name. The variable is bound within the group, as in Oxigraph, and by VALUES: Virtuoso does not
        compare a projected constant with a value from outside.
        """
        if name in self._named or (name[0] == "?" and is_plain):
            return f"GRAPH {name} {{ {group()} }}"
        if name[0] != "?" or not self._named:
            # For a graph that is not named, Virtuoso gives one empty row. So it does for FILTER(false).
            empty = self._empty
            return f"{{ GRAPH {empty} {{ {group()} }} GRAPH {empty} {{ {empty} {empty} {empty} }} }}"
        self.asked_by_name, branches = name, []
        for graph in self._named:
            branches.append(f"{{ GRAPH {graph} {{ VALUES {name} {{ {graph} }} {group()} }} }}")
            if len(branches[0]) * len(self._named) > _MOST_CHARACTERS:
                raise QueryError(
                    f"GRAPH {name} holds more than plain triples, so it is asked of each of {len(self._named):,} "
                    "graphs, and that is too long for an external engine. Choose some with FROM NAMED."
                )
        return f"{{ {' UNION '.join(branches)} }}"
