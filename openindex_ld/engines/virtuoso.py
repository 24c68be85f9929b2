"""Rewrites or refuses the query patterns that Virtuoso 7.2.5 gets wrong."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from openindex_ld.errors import QueryError
from openindex_ld.sparql.portable import is_plain
from openindex_ld.sparql.tokens import TRIPLES, Element, Node, elements, is_subquery, variables, walk


def mend(query: list[Node]) -> None:
    """Changes the groups within those nodes."""
    nodes = list(walk(query))
    _refuse_late_graphs(query, nodes)
    everywhere = _mentions(query)
    negated = [group for before, group in pairwise(nodes) if before.keyword in ("MINUS", "EXISTS")]
    for group, within in [(group, _mentions([group])) for group in negated]:
        _mend_negated(group, {name for name, count in within.items() if count < everywhere[name]})
    for group in _patterns(query):
        for element in elements(group.children):
            if element.kind == TRIPLES and element.nodes[-1].text == ";":
                element.nodes[-1].text = "."


def _refuse_late_graphs(query: list[Node], nodes: list[Node]) -> None:
    """It takes a table that follows a query for a constant, and gives one graph's rows the name of another."""
    graphs = _asked_by_name(nodes)
    for clauses in (query, *(node.children for node in nodes if is_subquery(node))):
        late = variables(columns for word, columns in pairwise(clauses) if word.keyword == "VALUES")
        if names := [name for name in late if name in graphs]:
            raise QueryError(
                f"The engine gives wrong rows for a VALUES of the graph ?{names[0]} after the query. "
                "Move it into the WHERE clause."
            )


def _mend_negated(negated: Node, outer: set[str]) -> None:
    """It ignores a table of an outer variable there, unless a subquery holds the table and triples stand beside it."""
    if any(node.keyword == "VALUES" for node in walk([negated])) and not _has_triples(negated):
        raise QueryError(
            "The engine gives wrong rows for MINUS or EXISTS with only oi:search, SERVICE or VALUES in it. "
            "Put a triple beside that, such as ?record a ?type."
        )
    if graphs := _asked_by_name(list(walk([negated]))):  # A UNION of tables there acts on only some rows.
        raise QueryError(
            f"The engine gives wrong rows for MINUS or EXISTS around a GRAPH ?{graphs[0]} of more than plain triples. "
            "Name the graph, or leave only triples in it."
        )
    for group in list(_patterns([negated])):
        parts = list(elements(group.children))
        if len(parts) > 1 and any(part.kind == "VALUES" for part in parts):
            group.children = [node for part in parts for node in _apart(part, outer)]


def _apart(element: Element, outer: set[str]) -> list[Node]:
    if element.kind == TRIPLES:
        return [*element.nodes, Node("mark", ".", 0, 0)]
    if element.kind != "VALUES":
        return element.nodes
    columns = [node for node in walk(element.nodes[1:2]) if node.kind == "variable"]
    select = [Node("word", "SELECT", 0, 0), *columns, Node("{", "{", 0, 0, element.nodes)]
    return [Node("{", "{", 0, 0, select)] if outer.intersection(variables(columns)) else element.nodes


def _has_triples(group: Node) -> bool:
    """Of its own, or in the one group or GRAPH that is all of it."""
    while not is_subquery(group):
        parts = list(elements(group.children))
        if len(parts) != 1 or not (parts[0].kind == "GRAPH" or [node.kind for node in parts[0].nodes] == ["{"]):
            return any(part.kind == TRIPLES for part in parts)
        group = parts[0].nodes[-1]
    return False


def _asked_by_name(nodes: list[Node]) -> list[str]:
    """The variables of the GRAPH patterns that are written once for each graph."""
    triples = zip(nodes, nodes[1:], nodes[2:], strict=False)
    return variables(name for word, name, group in triples if word.keyword == "GRAPH" and not is_plain(group))


def _mentions(nodes: list[Node]) -> Counter[str]:
    return Counter(node.text[1:] for node in walk(nodes) if node.kind == "variable")


def _patterns(nodes: list[Node]) -> Iterator[Node]:
    return (node for node in walk(nodes) if node.kind == "{" and not is_subquery(node))
