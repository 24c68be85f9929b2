"""A query for the engine: each SERVICE and each text search is answered first, and stands as a table of its rows."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Protocol

from openindex_ld.errors import QueryError
from openindex_ld.query.text import tables
from openindex_ld.query.text.elements import GROUPS, TRIPLES, Element, elements, is_subquery
from openindex_ld.query.text.searches import Search, take_searches
from openindex_ld.query.text.source import Source
from openindex_ld.query.text.tokens import Node, variables, walk

VOLATILE = re.compile(r"(?:now|rand|uuid|bnode)(?:\s|#[^\r\n]*+)*+\(", re.IGNORECASE)
"""Errs on the safe side: it also finds such a call in a string."""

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
    """The patterns to which this group is joined, if it is nothing but a SERVICE."""


class Rewriter:
    def __init__(self, source: Source, answerer: Answerer) -> None:
        self._source = source
        self._answerer = answerer

    def query(self) -> str:
        nodes = self._source.nodes
        start = next((at for at, node in enumerate(nodes) if node.keyword == "CONSTRUCT"), None)
        if start is None:
            return self._spliced(nodes, _Scope())
        template = next(node for node in nodes[start:] if node.kind == "{")
        if any(take_searches(self._source, each.nodes)[0] for each in elements(template.children)):
            raise QueryError("oi:search cannot stand in a template. Write CONSTRUCT { … } WHERE { … oi:search … }.")
        return self._spliced(nodes, _Scope(), keep=template)

    def _spliced(self, nodes: list[Node], scope: _Scope, keep: Node | None = None) -> str:
        """The text of some nodes, with each pattern among them rewritten."""
        text, pieces, position, is_data = self._source.text, [], nodes[0].start, False
        for node in nodes:
            if node.children and node is not keep and not is_data:
                pieces += [text[position : node.start], self._bracket(node, scope)]
                position = node.end
            is_data = node.keyword == "VALUES" or (is_data and node.kind != "{")
        return "".join([*pieces, text[position : nodes[-1].end]])

    def _bracket(self, node: Node, scope: _Scope) -> str:
        if node.kind == "(":
            return f"({self._spliced(node.children, _Scope(True, scope.graph))})"
        if node.kind != "{":
            return self._source.of([node])
        if is_subquery(node):
            return f"{{ {self._spliced(node.children, replace(scope, before=()))} }}"
        return self._group(node, scope)

    def _group(self, group: Node, scope: _Scope) -> str:
        parts = list(elements(group.children))
        filters = [each.nodes[1:] for each in parts if each.kind == "FILTER"]
        done: list[str] = []
        conditions: list[str] = []
        block = 0  # Where the current run of triples began. A blank node label cannot cross a table.
        for part in parts:
            if part.kind == "FILTER":
                conditions.append(self._spliced(part.nodes, _Scope(True, scope.graph)))
            elif part.kind == TRIPLES:
                searches, others = take_searches(self._source, part.nodes)
                done += [f"{others} ."] if others else []
                for search in searches:
                    done.insert(block, self._answerer.search(search, self._known(done, filters, scope)))
            else:
                done.append(self._element(part, done, filters, scope))
                block = len(done)
        return "\n".join(["{", *done, *conditions, "}"])

    def _element(self, part: Element, done: list[str], filters: list[list[Node]], scope: _Scope) -> str:
        nodes, inner = part.nodes, replace(scope, before=())
        if part.kind == "SERVICE":
            return self._answerer.service(nodes, self._known(done or [*scope.before], filters, scope))
        if part.kind == "VALUES":
            rows = len(nodes[-1].children)
            is_long = rows > tables.LEADS_UP_TO_ROWS and not scope.is_correlated
            text = self._source.of(nodes)
            return tables.leading(text, variables(nodes[1:2]), rows) if is_long else text
        if part.kind == "GRAPH":
            inner = replace(inner, graph=self._source.of(nodes[:-1]))
        elif part.kind == "LATERAL":
            inner = replace(inner, is_correlated=True)
        elif done and _only_services(part):
            inner = replace(inner, before=(*done, *self._narrowing(filters)))
        return self._spliced(nodes, inner)

    def _known(self, before: list[str], filters: list[list[Node]], scope: _Scope) -> Known:
        def known(names: list[str], limit: int) -> list[tuple[Any, ...]] | None:
            pattern = "\n".join([*before, *self._narrowing(filters)])
            mentioned = any(re.search(rf"[?$]{re.escape(name)}(?!\w)", each) for name in names for each in before)
            if scope.is_correlated or not mentioned or VOLATILE.search(pattern):
                return None
            wanted = " ".join(f"?{name}" for name in names)
            query = f"SELECT DISTINCT {wanted} {{ {scope.graph} {{ {pattern} }} }} LIMIT {limit + 1}"
            rows = self._answerer.select(self._source.prologue + query)
            return rows if len(rows) <= limit else None

        return known

    def _narrowing(self, filters: list[list[Node]]) -> list[str]:
        """A group's filters, each applied to the rows that bind all its variables already."""
        narrowing = []
        for nodes in filters:
            text = self._source.of(nodes)
            if not VOLATILE.search(text) and not any(node.kind == "{" for node in walk(nodes)):
                narrowing.append(f"FILTER({''.join(f'!BOUND(?{name}) || ' for name in variables(nodes))}{text})")
        return narrowing


def _only_services(part: Element) -> bool:
    """Whether joining the rows before this part to its SERVICE clauses early leaves the result as it is."""
    if part.kind not in (GROUPS, "OPTIONAL"):
        return False
    beside = ("FILTER",) if part.kind == "OPTIONAL" else ()  # Such a filter sees the joined row.
    groups = [node for node in part.nodes if node.kind == "{"]
    return all(
        [each.kind for each in elements(node.children) if each.kind not in beside] == ["SERVICE"] for node in groups
    )
