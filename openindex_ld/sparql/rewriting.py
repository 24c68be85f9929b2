"""Rewrites a query so that each SERVICE clause and text search is answered first, and replaced by its rows."""

import re
from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Protocol

from openindex_ld.errors import QueryError
from openindex_ld.sparql import values_blocks
from openindex_ld.sparql.source import Source
from openindex_ld.sparql.text_search import Search, is_search, take_searches
from openindex_ld.sparql.tokens import (
    GROUPS,
    TRIPLES,
    Element,
    Node,
    elements,
    is_subquery,
    template_of,
    variables,
    walk,
)

Known = Callable[[list[str], int], list[tuple[Any, ...]] | None]
"""The distinct values that the patterns before a clause give some variables. None if they cannot be told,
or there are more rows than the limit."""


class Answerer(Protocol):
    def select(self, query: str) -> list[tuple[Any, ...]]: ...

    def search(self, search: Search, known: Known) -> str: ...

    def service(self, clause: list[Node], known: Known) -> str: ...


@dataclass(frozen=True)
class _Scope:
    is_correlated: bool = False
    """In EXISTS or LATERAL, where a pattern means something else if it is run alone."""
    graph: str = ""
    before: tuple[str, ...] = ()
    """The patterns to which this group is joined, if nothing in it could tell that they came first."""


class Rewriter:
    """Rewrites one query. Parts that hold nothing to rewrite are copied as they stand."""

    def __init__(self, source: Source, answerer: Answerer) -> None:
        self._source = source
        self._answerer = answerer
        self._places = [node.start for node in _to_rewrite(source)]
        self.has_work = bool(self._places)

    def query(self) -> str:
        nodes = self._source.nodes
        template = template_of(nodes)
        if template and any(take_searches(self._source, each.nodes)[0] for each in elements(template.children)):
            raise QueryError("oi:search cannot stand in a template. Write CONSTRUCT { … } WHERE { … oi:search … }.")
        return self._spliced(nodes, _Scope(), keep=template)

    def _holds_work(self, nodes: list[Node]) -> bool:
        return bisect_left(self._places, nodes[0].start) < bisect_left(self._places, nodes[-1].end)

    def _spliced(self, nodes: list[Node], scope: _Scope, keep: Node | None = None) -> str:
        """The text of some nodes, with each pattern among them rewritten."""
        text, pieces, position, is_data = self._source.text, [], nodes[0].start, False
        for node in nodes:
            if node.children and node is not keep and not is_data and self._holds_work([node]):
                pieces += [text[position : node.start], self._bracket(node, scope)]
                position = node.end
            is_data = node.keyword == "VALUES" or (is_data and node.kind != "{")
        return "".join([*pieces, text[position : nodes[-1].end]])

    def _bracket(self, node: Node, scope: _Scope) -> str:
        if node.kind == "(":
            return f"({self._spliced(node.children, _Scope(True, scope.graph))})"
        if is_subquery(node):
            return f"{{ {self._spliced(node.children, replace(scope, before=()))} }}"
        return self._group(node, scope)

    def _group(self, group: Node, scope: _Scope) -> str:
        parts = list(elements(group.children))
        filters = [each.nodes[1:] for each in parts if each.kind == "FILTER"]
        done: list[str] = []
        conditions: list[str] = []
        block = 0  # Where the current run of triples began. A blank node label cannot cross a table.
        is_random = False
        for part in parts:
            # After a random function, the patterns so far would give other rows when run a second time.
            known = self._known(None if is_random else done, filters, scope)
            if part.kind == "FILTER":
                conditions.append(self._spliced(part.nodes, _Scope(True, scope.graph)))
            elif part.kind == TRIPLES:
                searches, others = take_searches(self._source, part.nodes)
                done += [f"{others} ."] if others else []
                for search in searches:
                    done.insert(block, self._answerer.search(search, known))
            elif part.kind == "SERVICE":
                done.append(self._answerer.service(part.nodes, known))
            else:
                before = () if is_random or not done else (*done, *self._narrowing(filters))
                done.append(self._element(part, before, scope))
                is_random = is_random or _is_random(part.nodes)
            block = block if part.kind in ("FILTER", TRIPLES) else len(done)
        return "\n".join(["{", *done, *conditions, "}"])

    def _element(self, part: Element, before: tuple[str, ...], scope: _Scope) -> str:
        nodes, inner = part.nodes, replace(scope, before=())
        if not self._holds_work(nodes):
            return self._source.of(nodes)
        if part.kind == "VALUES":
            text, rows = self._source.of(nodes), len(nodes[-1].children)
            is_long = rows > values_blocks.LEADS_UP_TO_ROWS and not scope.is_correlated
            return values_blocks.leading(text, variables(nodes[1:2]), rows) if is_long else text
        if part.kind == "GRAPH":
            inner = replace(inner, graph=self._source.of(nodes[:-1]))
        elif part.kind == "LATERAL":
            if not is_subquery(nodes[-1]) and all(
                each.kind in (TRIPLES, "SERVICE") for each in elements(nodes[-1].children)
            ):
                # That is a plain join, and in LATERAL a table may not bind what is bound already.
                return self._group(nodes[-1], replace(inner, before=before))
            inner = replace(inner, is_correlated=True)
        elif _only_services(part):
            inner = replace(inner, before=before)
        return self._spliced(nodes, inner)

    def _known(self, done: list[str] | None, filters: list[list[Node]], scope: _Scope) -> Known:
        def known(names: list[str], limit: int) -> list[tuple[Any, ...]] | None:
            before = [*scope.before, *(done or ())]
            mentioned = any(re.search(rf"[?$]{re.escape(name)}(?!\w)", each) for name in names for each in before)
            if scope.is_correlated or done is None or not mentioned:
                return None
            wanted, pattern = " ".join(f"?{name}" for name in names), "\n".join([*before, *self._narrowing(filters)])
            query = f"SELECT DISTINCT {wanted} {{ {scope.graph} {{ {pattern} }} }} LIMIT {limit + 1}"
            rows = self._answerer.select(self._source.prologue + query)
            return rows if len(rows) <= limit else None

        return known

    def _narrowing(self, filters: list[list[Node]]) -> list[str]:
        """A group's filters, each applied to the rows that bind all its variables already."""
        return [
            f"FILTER({''.join(f'!BOUND(?{name}) || ' for name in variables(nodes))}{self._source.of(nodes)})"
            for nodes in filters
            if not _is_random(nodes) and not any(node.kind == "{" for node in walk(nodes))
        ]


def _to_rewrite(source: Source) -> Iterator[Node]:
    values = None
    for node in walk(source.nodes):
        if node.keyword == "SERVICE" or is_search(source, node):
            yield node
        elif node.keyword == "VALUES":
            values = node
        elif values and node.kind == "{":
            yield from [values] * (len(node.children) > values_blocks.LEADS_UP_TO_ROWS)
            values = None


def _is_random(nodes: list[Node]) -> bool:
    return any(node.keyword.endswith(("NOW", "RAND", "UUID", "BNODE")) for node in walk(nodes))


def _only_services(part: Element) -> bool:
    """Whether joining the rows before this part to its SERVICE clauses early leaves the result as it is."""
    if part.kind not in (GROUPS, "OPTIONAL"):
        return False
    beside = ("FILTER",) if part.kind == "OPTIONAL" else ()  # Such a filter sees the joined row.
    groups = [node for node in part.nodes if node.kind == "{"]
    return all(
        [each.kind for each in elements(node.children) if each.kind not in beside] == ["SERVICE"] for node in groups
    )
