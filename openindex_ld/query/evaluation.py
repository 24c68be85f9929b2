"""Evaluates one query: answers its SERVICE clauses and searches, then runs it on the column index or a backend."""

import re
import secrets
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from pyoxigraph import Literal

from openindex_ld.errors import QueryError
from openindex_ld.query.backends import Backend, Dataset, graph_names
from openindex_ld.query.endpoints import Endpoints
from openindex_ld.query.federation import Federation
from openindex_ld.query.jobs import Query
from openindex_ld.query.remote import ServiceClient
from openindex_ld.query.routing import Request, Router, Routing
from openindex_ld.sparql import service_guard, syntax_errors, values_blocks
from openindex_ld.sparql.algebra import Values
from openindex_ld.sparql.rewriting import Known, Rewriter
from openindex_ld.sparql.source import RUN_TOGETHER, Source
from openindex_ld.sparql.text_search import Search
from openindex_ld.sparql.tokens import Node, template_of, tree, walk, with_lower_case_booleans

_VOLATILE = re.compile(r"(?:now|rand|uuid|bnode)(?:\s|#[^\r\n]*+)*+\(")
"""For text in lower case. It errs on the safe side: it also finds such a call in a string."""
_MOST_SEARCHES = 1000
_LONG_VALUES_BYTES = 2000

Ranking = Callable[[str, int | None], list[tuple[str, int]]]
"""From words and a limit to the IRI and score of each match."""


def may_need_rewriting(text: str) -> bool:
    text = text.lower()
    has_long_values = len(text) > _LONG_VALUES_BYTES and "values" in text
    return "service" in text or "search" in text or text.count("from") > 1 or has_long_values


def _makes_blank_nodes(text: str) -> bool:
    """Those of a CONSTRUCT's template get random labels."""
    template = template_of(tree(text)) if "construct" in text.lower() else None
    return any(
        node.text.startswith(("[", "(", "_:", "{|", "~")) for node in walk(template.children if template else ())
    )


class Evaluation:
    def __init__(self, query: Query, base: str, backend: Backend, router: Router | None) -> None:
        """With no router, the backend answers everything."""
        self._query = query
        self._base = f"{base}/"
        self._backend, self._router = backend, router
        self._graphs = graph_names(query.default_graphs), graph_names(query.named_graphs)
        self._dataset: Dataset | None = None
        self._tables: dict[str, tuple[str, values_blocks.Table]] = {}
        """The rows of each search and SERVICE, and the text that stands for them, by the IRI in that text."""
        self.routing = Routing(None, "it is named for every query")
        self._ranked: Ranking
        self._federation: Federation
        self.is_volatile = _VOLATILE.search(query.text.lower()) is not None or _makes_blank_nodes(query.text)

    def rewritten(self, ranked: Ranking, endpoints: Endpoints, remote: ServiceClient) -> str:
        source = Source(self._query.text, self._base)
        rewriter, dataset = Rewriter(source, self), source.dataset()
        # The protocol's parameters override the query's own FROM (SPARQL 1.1 Protocol, 2.1.4).
        if dataset and not self._query.default_graphs and not self._query.named_graphs:
            self._graphs = graph_names(dataset[0]), graph_names(dataset[1])
        if not rewriter.has_work:
            return self._query.text
        source.check()
        if dataset is None:
            raise QueryError(RUN_TOGETHER)
        self._ranked = ranked
        self._federation = Federation(source, endpoints, remote)
        if source.services:
            self.is_volatile = True
            self._federation.refuse_others()
        try:
            return rewriter.query()
        except RecursionError:
            raise QueryError("The query nests too deeply. Simplify it.") from None

    def run(self, text: str, most_rows: int | None = None, only_plans: bool = False) -> Any:
        """Every text for the backend comes through here. `routing` then says where it went.

        No more than `most_rows` of the answer will be read. With `only_plans`, there may be no answer.
        """
        if not service_guard.mentions_service(text) or service_guard.syntax_error(text, self._base) is None:
            if self._router:
                self.routing = self._router.route(self._request(text, most_rows, only_plans))
                if self.routing.answer is not None:
                    return self.routing.answer
            if only_plans and service_guard.syntax_error(text, self._base) is None:
                return None
            with suppress(SyntaxError):
                return self._on_backend(self.routing.rewritten or text)
        if text is self._query.text:
            if (respelled := with_lower_case_booleans(text)) != text:
                self._query = replace(self._query, text=respelled)
                return self.run(respelled, most_rows, only_plans)
            syntax_errors.check(text, self._base)
        if "lateral" in self._query.text.lower():
            raise QueryError(
                "In LATERAL, SERVICE and oi:search can have only triples beside them. Move them out of it."
            )
        raise QueryError(RUN_TOGETHER)

    def select(self, query: str) -> list[tuple[Any, ...]]:
        return [tuple(row) for row in self.run(query)]

    def service(self, clause: list[Node], known: Known) -> str:
        return self._stand_in(self._federation.answer(clause, known))

    def search(self, search: Search, known: Known) -> str:
        if not search.words_are_variable:
            return self._stand_in(values_blocks.Table(search.variables, self._matches(search, search.words)))
        found = known([search.words], _MOST_SEARCHES)
        if found is None or any(words is None for (words,) in found):
            raise QueryError(
                f"oi:search needs at most {_MOST_SEARCHES:,} values for ?{search.words}. "
                "Bind it in every row before the search, in the same group, and not by a random function."
            )
        texts = [words for (words,) in found if isinstance(words, Literal)]
        rows = [(str(words), *row) for words in texts for row in self._matches(search, words.value)]
        return self._stand_in(values_blocks.Table([search.words, *search.variables], rows))

    def _stand_in(self, table: values_blocks.Table) -> str:
        """A short text in place of some rows, so that the column index gets them without parsing them."""
        if not table.variables:
            return values_blocks.table(*table)
        key = f"<urn:x-rows:{secrets.token_hex(12)}>"
        row = [key, *[values_blocks.UNBOUND] * (len(table.variables) - 1)]
        self._tables[key] = (text := f"{{ {values_blocks.values(table.variables, [row])} }}"), table
        return text

    def _request(self, text: str, most_rows: int | None, only_plans: bool) -> Request:
        default, named = self._graphs
        dataset = ([*map(str, default)], [*map(str, named)]) if default or named else None
        tables = {
            key: Values(
                [f"?{name}" for name in table.variables], [[*map(values_blocks.in_full, row)] for row in table.rows]
            )
            for key, (_, table) in self._tables.items()
            if key in text
        }
        return Request(text, self._base, dataset, tables, most_rows, only_plans)

    def _on_backend(self, text: str) -> Any:
        for stand_in, table in self._tables.values():
            text = text.replace(stand_in, values_blocks.table(*table)) if stand_in in text else text
        # The rows may hold the word too.
        if self._tables and service_guard.mentions_service(text) and service_guard.syntax_error(text, self._base):
            raise SyntaxError
        self._dataset = self._dataset or self._backend.dataset(*self._graphs)
        return self._dataset.query(text, self._base)

    def _matches(self, search: Search, words: str) -> list[values_blocks.Row]:
        ranked = self._ranked(words, search.limit)
        return [(f"<{iri}>", str(score))[: len(search.variables)] for iri, score in ranked]
