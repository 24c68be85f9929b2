"""`?record oi:search "words"`, taken out of the triples in which it stands."""

from itertools import groupby
from typing import NamedTuple

from pyoxigraph import Literal, NamedNode

from openindex_ld.errors import QueryError
from openindex_ld.query.text.source import Source
from openindex_ld.query.text.tokens import Node, walk
from openindex_ld.rdf.prefixes import OI

SEARCH = NamedNode(f"{OI}search")

_PATH_MARKS = frozenset("/|^*+?!")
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
    if not any(_is_search(source, node) for node in walk(nodes)):
        return [], source.of(nodes)
    subject = nodes[0]
    searches, others = [], []
    for part in _split(nodes[1:], ";"):
        if _is_search(source, part[0]):
            searches += [_search(source, subject, each) for each in _split(part[1:], ",")]
        else:
            _refuse_as_predicate(source, part)
            others.append(source.of(part))
    for inner in _split(subject.children, ";") if subject.kind == "[" else ():
        _refuse_as_predicate(source, inner)
    if not searches:
        return [], source.of(nodes)
    return searches, f"?{searches[0].variables[0]} {' ; '.join(others)}" if others else ""


def _is_search(source: Source, node: Node) -> bool:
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
    words = None if is_variable else source.term(arguments)
    name = arguments[0].text[1:] if is_variable else ""
    is_well_formed = len(results) == len({*variables} - {name}) and 0 < len(results) < 3
    if not is_well_formed or not (is_variable or isinstance(words, Literal)) or not (limit or "0").isdigit():
        raise QueryError(f"oi:search cannot be used like this. {_USAGE}")
    return Search(variables, name or words.value, is_variable, None if limit is None else int(limit[:18]))  # type: ignore[union-attr]


def _refuse_as_predicate(source: Source, part: list[Node]) -> None:
    """In a path or in brackets it would be an ordinary predicate, and silently match nothing."""
    for at, node in enumerate(part):
        is_verb = at == 0 or part[at - 1].text in _PATH_MARKS
        if is_verb and any(_is_search(source, each) for each in walk([node])):
            raise QueryError(f"oi:search cannot stand in a path or in [ ]. {_USAGE}")
        for inner in _split(node.children, ";") if node.kind == "[" else ():
            _refuse_as_predicate(source, inner)
