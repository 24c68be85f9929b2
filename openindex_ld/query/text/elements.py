"""The parts of a group graph pattern. https://www.w3.org/TR/sparql11-query/#rGroupGraphPatternSub"""

from collections.abc import Iterator
from typing import NamedTuple

from openindex_ld.query.text.tokens import Node

TRIPLES, GROUPS = "TRIPLES", "GROUPS"

# Each keyword's element ends with the first bracket of these kinds.
_ENDS = dict.fromkeys(("OPTIONAL", "MINUS", "LATERAL", "GRAPH", "SERVICE", "VALUES"), ("{",)) | dict.fromkeys(
    ("FILTER", "BIND"), ("(", "{")
)


class Element(NamedTuple):
    kind: str
    """Its keyword; TRIPLES for those of one subject; GROUPS for a group, or a UNION of several."""
    nodes: list[Node]


def elements(nodes: list[Node]) -> Iterator[Element]:
    at = 0
    while at < len(nodes):
        first, end = nodes[at], at + 1
        if first.keyword in _ENDS:
            while end < len(nodes) and nodes[end - 1].kind not in _ENDS[first.keyword]:
                end += 1
            yield Element(first.keyword, nodes[at:end])
        elif first.kind == "{":
            while end < len(nodes) and nodes[end].keyword == "UNION":
                end += 2
            yield Element(GROUPS, nodes[at:end])
        elif first.text != ".":
            while end < len(nodes) and nodes[end].text not in (".", "{") and nodes[end].keyword not in _ENDS:
                end += 1
            yield Element(TRIPLES, nodes[at:end])
        at = end


def is_subquery(group: Node) -> bool:
    return bool(group.children) and group.children[0].keyword.startswith("SELECT")
