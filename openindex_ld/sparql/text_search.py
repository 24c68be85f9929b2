"""Extracts the full-text searches, `?record oi:search "words"`, from a query's triple patterns."""

from itertools import groupby
from typing import Any, NamedTuple

from pyoxigraph import Literal, NamedNode

from openindex_ld.errors import QueryError
from openindex_ld.rdf.prefixes import OI
from openindex_ld.sparql.source import Source
from openindex_ld.sparql.tokens import Node, walk

SEARCH = NamedNode(f"{OI}search")

_USAGE = 'Write ?record oi:search "words"; or (?record ?score) oi:search ("words" 20) for the scores of the best 20.'


class Search(NamedTuple):
    variables: list[str]
    """The record's, and perhaps the score's."""
    words: str
    words_are_variable: bool
    """Then `words` is its name."""
    limit: int | None


def take_searches(source: Source, nodes: list[Node]) -> tuple[list[Search], str]:
    """The searches among the triples of one subject, and the text of the others."""
    subject = nodes[0]
    searches, others = [], []
    _refuse_within(source, subject.children)
    for part in _split(nodes[1:], ";"):
        if is_search(source, part[0]):
            searches += [_search(source, subject, each) for each in _split(part[1:], ",")]
        else:
            # As an object it is only a name.
            _refuse_within(source, [node for each in _split(part, ",") for node in (*each[:-1], *each[-1].children)])
            others.append(source.of(part))
    if not searches:
        return [], source.of(nodes)
    return searches, f"?{searches[0].variables[0]} {' ; '.join(others)}" if others else ""


def is_search(source: Source, node: Node) -> bool:
    return node.is_iri and node.text.endswith(("search", "search>")) and source.term([node]) == SEARCH


def _split(nodes: list[Node], mark: str) -> list[list[Node]]:
    return [list(part) for is_mark, part in groupby(nodes, lambda node: node.text == mark) if not is_mark]


def _search(source: Source, subject: Node, given: list[Node]) -> Search:
    results = subject.children if subject.kind == "(" else [subject]
    variables = [node.text[1:] for node in results if node.kind == "variable"]
    arguments = given[0].children if len(given) == 1 and given[0].kind == "(" else given
    limit = None
    if arguments is not given and len(arguments) > 1 and arguments[-1].kind == "number":
        arguments, limit = arguments[:-1], arguments[-1].text
    is_variable = len(arguments) == 1 and arguments[0].kind == "variable"
    words: Any = None if is_variable else source.term(arguments)
    name = arguments[0].text[1:] if is_variable else ""
    is_well_formed = len(results) == len({*variables} - {name}) and 0 < len(results) < 3
    if not is_well_formed or not (is_variable or isinstance(words, Literal)) or not (limit or "0").isdigit():
        raise QueryError(f"oi:search cannot be used like this. {_USAGE}")
    most = None if limit is None else int(limit.lstrip("0")[:18] or 0)
    return Search(variables, name or words.value, is_variable, most)


def _refuse_within(source: Source, nodes: list[Node]) -> None:
    """In a path or in brackets it would be an ordinary predicate, and silently match nothing."""
    if any(is_search(source, node) for node in walk(nodes)):
        raise QueryError(f"oi:search cannot stand in a path or in brackets. {_USAGE}")
