"""Answers SERVICE clauses with tables of rows. https://www.w3.org/TR/sparql11-federated-query/

Oxigraph would ask for all of a clause's solutions, which Wikidata can never give. Here the values that the
patterns before the clause give its variables are sent along (section 2.4).
"""

from collections.abc import Iterator
from typing import Any

from pyoxigraph import Literal, NamedNode, Triple

from openindex_ld.errors import QueryError
from openindex_ld.query.endpoints import Endpoints
from openindex_ld.query.remote import ServiceClient
from openindex_ld.rdf.terms import STRING, spelled
from openindex_ld.sparql import builtin_services, values_blocks
from openindex_ld.sparql.rewriting import Known
from openindex_ld.sparql.source import Source
from openindex_ld.sparql.tokens import TRIPLES, Node, elements, is_subquery, unambiguous, walk

_KEYS_AT_ONCE, _MOST_KEYS = 500, 10_000
_SILENT_SHARE = 0.5
"""Of the time left. The query must still finish if such an endpoint never answers."""


class Federation:
    def __init__(self, source: Source, endpoints: Endpoints, remote: ServiceClient) -> None:
        self._source = source
        self._endpoints = endpoints
        self._remote = remote

    def refuse_others(self) -> None:
        """Refuses endpoints that are not allowed, before any request.

        It holds for a clause within a clause too, which the outer endpoint would follow, unless that names one of
        an endpoint's own features. Such a clause is only ever sent on as part of the outer one.
        """
        outer_end = 0
        for target, group in _clauses(self._source.nodes):
            is_inner, outer_end = target.start < outer_end, max(outer_end, group.end)
            if target.kind != "variable":
                iri = self._iri(target)
                if not (is_inner and builtin_services.is_builtin(iri)):
                    self._endpoints.address(iri)
            elif is_inner:
                raise QueryError("SERVICE is not allowed with a variable inside another SERVICE. Name its endpoint.")
            elif not self._endpoints.urls:
                self._endpoints.address(target.text)

    def answer(self, clause: list[Node], known: Known) -> values_blocks.Table:
        is_silent, target, group = clause[1].keyword == "SILENT", clause[-2], clause[-1]
        variables = self._variables(group, known)
        if target.kind != "variable":
            rows = self._rows(self._endpoints.address(self._iri(target)), group, variables, known, is_silent)
            return values_blocks.Table(variables, rows)
        name = target.text[1:]
        found = known([name], _MOST_KEYS)
        if found is None or not all(isinstance(row[0], NamedNode) for row in found):
            raise QueryError(
                f"SERVICE is not allowed with ?{name}, whose IRIs cannot be told beforehand. "
                "Bind it just before the clause, in the same group."
            )
        addresses = {str(endpoint): self._endpoints.address(endpoint.value) for (endpoint,) in found}
        others = [each for each in variables if each != name]
        rows = [
            (endpoint, *row[1:])
            for endpoint, address in addresses.items()
            for row in self._rows(address, group, [name, *others], lambda *_: None, is_silent)
            if row[0] in (endpoint, values_blocks.UNBOUND)
        ]
        return values_blocks.Table([name, *others], rows)

    def _iri(self, target: Node) -> str:
        term = self._source.term([target])
        return term.value if isinstance(term, NamedNode) else target.text

    def _label_clauses(self, nodes: list[Node]) -> int:
        return sum(self._iri(target) == builtin_services.LABEL_SERVICE for target, _ in _clauses(nodes))

    def _variables(self, group: Node, known: Known) -> list[str]:
        """Those that a clause can bind. With the label service, they include some that it does not mention."""
        variables = self._source.in_scope(group)
        if not self._label_clauses(group.children):
            return variables
        labels = builtin_services.label_variables(self._source.nodes)
        # An earlier clause may have given one already, in another language.
        labels = {
            name: item for name, item in labels.items() if not any(row[0] for row in known([name], _MOST_KEYS) or ())
        }
        # A clause that holds nothing else is there to label what the patterns before it found.
        variables = variables or self._items(list(dict.fromkeys(labels.values())), known)
        return list(dict.fromkeys([*variables, *(label for label, item in labels.items() if item in variables)]))

    def _items(self, wanted: list[str], known: Known) -> list[str]:
        """Leaves out those that no row has yet, if another clause can label them."""
        rows = known(wanted, _MOST_KEYS) if wanted and self._label_clauses(self._source.nodes) > 1 else None
        return [name for at, name in enumerate(wanted) if any(row[at] is not None for row in rows or ())] or wanted

    def _rows(
        self, address: str, group: Node, variables: list[str], known: Known, is_silent: bool
    ) -> list[values_blocks.Row]:
        prologue, pattern = self._source.whole_prologue([group]), unambiguous(self._source.of([group]))
        bound = known(variables, _MOST_KEYS) if variables else None
        selected, beside_keys = "*", pattern
        if variables and self._label_clauses(group.children):
            selected = " ".join(f"?{name}" for name in variables)
            if not self._source.in_scope(group):
                _require_items(variables, bound)
            # The service labels what its own group binds. Keys may join a group that is only a join.
            if not is_subquery(group) and all(each.kind in (TRIPLES, "SERVICE") for each in elements(group.children)):
                beside_keys = pattern[1:-1]

        def ask(keys: str) -> list[values_blocks.Row]:
            query = f"{prologue}SELECT {selected} WHERE " + (f"{{\n{keys}\n{beside_keys}\n}}" if keys else pattern)
            found = self._remote.select(address, query, variables, _SILENT_SHARE if is_silent else 1)
            return [list(map(_text, row)) for row in found]

        try:
            answers = [ask(keys) for keys in _batches(variables, bound, _KEYS_AT_ONCE)]
            # A blank node is the same node only within one response.
            if sum(any(term[0] == "_" for row in rows for term in row) for rows in answers) > 1:
                answers = [ask(keys) for keys in _batches(variables, bound, _MOST_KEYS)]
        except QueryError:
            if not is_silent:
                raise
            return [[values_blocks.UNBOUND] * len(variables)]
        return [row for rows in answers for row in rows]


def _clauses(nodes: list[Node]) -> Iterator[tuple[Node, Node]]:
    """The endpoint and group of each SERVICE at any depth, in the order of the text."""
    found = [node for node in walk(nodes) if node.keyword != "SILENT"]
    for keyword, target, group in zip(found, found[1:], found[2:], strict=False):
        if keyword.keyword == "SERVICE":
            yield target, group


def _require_items(variables: list[str], rows: list[tuple[Any, ...]] | None) -> None:
    """A clause that only labels would label nothing, in silence, unless it is sent each item."""
    for at, name in enumerate(variables):
        is_item = any(name + ending in variables for ending in builtin_services.LABEL_ENDINGS)
        if is_item and (rows is None or not all(_is_key(row[at]) for row in rows)):
            raise QueryError(
                f"The label service needs an IRI for ?{name} in every row before it, and at most {_MOST_KEYS:,} "
                f"of them. Put the SERVICE after the pattern that binds ?{name}, within its OPTIONAL if it has one."
            )


def _batches(variables: list[str], rows: list[tuple[Any, ...]] | None, size: int) -> list[str]:
    """A VALUES block for each request, or one empty text. No rows means that nothing could join."""
    if rows is None:
        return [""]
    columns = [at for at in range(len(variables)) if all(_is_key(row[at]) for row in rows)]
    keys = list(dict.fromkeys(tuple(str(row[at]) for at in columns) for row in rows))
    if not columns:
        return [""]
    names = [variables[at] for at in columns]
    return [unambiguous(values_blocks.values(names, keys[at : at + size])) for at in range(0, len(keys), size)]


def _is_key(term: Any) -> bool:
    """Any other literal may be spelled otherwise there, and still join once Oxigraph has made it canonical."""
    return isinstance(term, NamedNode) or (isinstance(term, Literal) and term.datatype.value == STRING)


def _text(term: Any) -> str:
    if isinstance(term, Triple):
        parts = list(map(_text, term))
        if any(part[0] == "_" for part in parts):
            raise QueryError("A SERVICE gave a triple term that holds a blank node. Select its parts.", "remote")
        return f"<<( {' '.join(parts)} )>>"
    return values_blocks.UNBOUND if term is None else spelled(term)
