"""Holds a query's text and tokens, and reads its prologue and FROM clauses."""

from functools import cached_property
from itertools import pairwise
from typing import Any

from pyoxigraph import QuerySolutions, Store

from openindex_ld.rdf.prefixes import PREFIXES
from openindex_ld.sparql import service_guard, syntax_errors
from openindex_ld.sparql.tokens import Node, tokens, tree, unambiguous, walk, with_lower_case_booleans

RUN_TOGETHER = "A keyword runs into its neighbour, so the query cannot be taken apart. Put spaces around each."


class Source:
    """The text of one query, with its base and its tree of tokens."""

    def __init__(self, text: str, base: str) -> None:
        self.text = text = with_lower_case_booleans(text)
        self.base = base
        self.nodes = tree(text)
        self.services = [node for node in walk(self.nodes) if node.keyword == "SERVICE"]

    def check(self) -> None:
        """Raises for a syntax error.

        Passing proves that Oxigraph would find no SERVICE but ours. All else here assumes that it passed.
        """
        syntax_errors.check(self._local_text, self.base, shown=self.text)

    def of(self, nodes: list[Node]) -> str:
        return self.text[nodes[0].start : nodes[-1].end]

    @cached_property
    def prologue(self) -> str:
        """The text of the prologue. Each declaration ends with an IRI or, for VERSION, a string."""
        end, is_open = 0, False
        for node in self.nodes:
            if not is_open and not node.text.upper().startswith(("BASE", "PREFIX", "VERSION")):
                break
            end, is_open = node.end, node.kind not in ("iri", "string")
        return f"{self.text[:end]}\n"

    def whole_prologue(self, nodes: list[Node]) -> str:
        """A complete prologue for another endpoint, which knows neither our base nor our prefixes."""
        declared = {token.text[:-1] for token in tokens(self.prologue) if token.kind == "name"}
        used = {node.text.partition(":")[0] for node in walk(nodes) if node.kind == "name"} - declared
        lines = [f"PREFIX {prefix}: <{namespace}>\n" for prefix, namespace in PREFIXES.items() if prefix in used]
        return f"BASE <{self.base}>\n{''.join(lines)}{unambiguous(self.prologue)}\n"

    def term(self, nodes: list[Node]) -> Any:
        """The one IRI or literal that these tokens spell, as Oxigraph reads it; else None."""
        if not nodes or any(node.children or node.kind in ("variable", "word") for node in nodes):
            return None
        query = f"{self.prologue}SELECT * {{ VALUES ?term {{ {self.of(nodes)} }} }}"
        if service_guard.syntax_error(query, self.base):
            return None
        rows = Store().query(query, prefixes=PREFIXES, base_iri=self.base)
        assert isinstance(rows, QuerySolutions)
        terms = [row[0] for row in rows]
        return terms[0] if len(terms) == 1 else None

    def in_scope(self, group: Node) -> list[str]:
        """The variables that a group can bind."""
        return service_guard.projection(
            f"{self.prologue}SELECT * {self._local_text[group.start : group.end]}", self.base
        )

    def dataset(self) -> tuple[list[str], list[str]] | None:
        """The graphs of FROM and of FROM NAMED. None if a clause has no spaces, which only Oxigraph can read."""
        default: list[str] = []
        named: list[str] = []
        for before, node in pairwise(node for node in self.nodes if node.start >= len(self.prologue) - 1):
            graph = self.term([node]) if node.is_iri else None
            if before.keyword.endswith(("FROM", "NAMED")) and graph:
                (default if before.keyword.endswith("FROM") else named).append(graph.value)
            elif node.kind == "name" and not graph:
                return None
        return default, named

    @cached_property
    def _local_text(self) -> str:
        """With GRAPH, which has the same grammar, for each SERVICE. Everything else keeps its place."""
        pieces, position = [], 0
        last = ""
        for node in walk(self.nodes) if self.services else ():
            if node.keyword == "SERVICE" or (node.keyword == "SILENT" and last == "SERVICE"):
                pieces += [self.text[position : node.start], "GRAPH  " if node.keyword == "SERVICE" else " " * 6]
                position = node.end
            last = node.keyword
        return "".join([*pieces, self.text[position:]])
