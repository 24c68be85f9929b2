"""One query, from its text to the engine's result."""

import re
from typing import Any

from pyoxigraph import Literal

from openindex_ld.errors import QueryError
from openindex_ld.query.datasets import Dataset, Datasets
from openindex_ld.query.endpoints import Endpoints
from openindex_ld.query.federation import Federation
from openindex_ld.query.jobs import Query
from openindex_ld.query.remote import Remote
from openindex_ld.query.text import guard, syntax_errors, tables
from openindex_ld.query.text.rewriting import VOLATILE, Known, Rewriter
from openindex_ld.query.text.searches import Search
from openindex_ld.query.text.source import Source
from openindex_ld.query.text.tokens import Node
from openindex_ld.rdf.prefixes import PREFIXES
from openindex_ld.store.search import Search as SearchIndex
from openindex_ld.store.tables import Tables

_MAY_NEED_REWRITING = re.compile(r"service|search|from[\s\S]*from|values[\s\S]{2000}", re.IGNORECASE)
_MOST_SEARCHES = 1000


class Evaluation:
    def __init__(self, query: Query, ledger: Tables, index: SearchIndex, endpoints: Endpoints, remote: Remote) -> None:
        self._query = query
        self._ledger = ledger
        self._index = index
        self._base = f"{ledger.minter.base}/"
        self._endpoints = endpoints
        self._remote = remote
        self._dataset: Dataset
        self._federation: Federation
        self.is_volatile = VOLATILE.search(query.text) is not None

    def prepare(self, datasets: Datasets) -> str:
        """The text for `run`. This is the only step that reads the ledger."""
        query = self._query
        # The protocol's parameters override the query's own FROM (SPARQL 1.1 Protocol, 2.1.4).
        default, named = [*query.default_graphs], [*query.named_graphs]
        if not _MAY_NEED_REWRITING.search(query.text):
            self._dataset = datasets.named(default, named)
            return query.text
        source = Source(query.text, self._base)
        source.check()
        if not default and not named:
            default, named = source.dataset()
        self._dataset = datasets.named(default, named)
        self._federation = Federation(source, self._endpoints, self._remote)
        if source.services:
            self.is_volatile = True
            self._federation.refuse_others()
        try:
            return Rewriter(source, self).query()
        except RecursionError:
            raise QueryError("The query nests too deeply. Simplify it.") from None

    def run(self, text: str) -> Any:
        """Every text for the engine comes through here."""
        if guard.mentions_service(text):
            syntax_errors.check(text, self._base)
        try:
            return self._dataset.engine.query(text, prefixes=PREFIXES, base_iri=self._base, **self._dataset.options)
        except SyntaxError as error:
            syntax_errors.check(text, self._base)
            raise QueryError(f"Syntax error: {error}") from None

    def select(self, query: str) -> list[tuple[Any, ...]]:
        return [tuple(row) for row in self.run(query)]

    def service(self, clause: list[Node], known: Known) -> str:
        return self._federation.answer(clause, known)

    def search(self, search: Search, known: Known) -> str:
        if not search.words_are_variable:
            return tables.table(search.variables, self._matches(search, search.words))
        found = known([search.words], _MOST_SEARCHES)
        if found is None or any(words is None for (words,) in found):
            raise QueryError(
                f"oi:search needs at most {_MOST_SEARCHES:,} values for ?{search.words}. "
                "Bind it in every row before the search, in the same group, and not by a random function."
            )
        texts = [words for (words,) in found if isinstance(words, Literal)]
        rows = [(str(words), *row) for words in texts for row in self._matches(search, words.value)]
        return tables.table([search.words, *search.variables], rows)

    def _matches(self, search: Search, words: str) -> list[tables.Row]:
        ranked = self._index.ranked(self._ledger, words, search.limit)
        return [(f"<{iri}>", str(score))[: len(search.variables)] for iri, score in ranked]
