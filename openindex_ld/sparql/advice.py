"""Says what would make a query cheaper, once it has passed the limit of time or memory.

The advice is read from the query's tokens alone. The query may not even be valid, since parsing can take too long too.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

from openindex_ld.sparql.tokens import TRIPLES, Element, Node, elements, is_subquery, template_of, tree, variables, walk

_LONGEST_TEXT = 50_000
_DEEPEST_NESTING = 30
"""A web process does this work, and no limit stops it."""
_MOST_CAUSES = 3
_AGGREGATES = ("COUNT", "SUM", "MIN", "MAX", "AVG", "SAMPLE", "GROUP_CONCAT", "GROUP")
_LARGE_OFFSET_DIGITS = 5
_NARROW = "Match fewer rows: put a class, a fixed value or a VALUES list first in the pattern."


def for_time(text: str) -> str:
    """A few sentences, the likeliest cause first."""
    return _advice(text, is_memory=False)


def for_memory(text: str) -> str:
    return _advice(text, is_memory=True)


def _advice(text: str, is_memory: bool) -> str:
    if len(text) > _LONGEST_TEXT:
        return "Split it into shorter queries."
    level = nodes = tree(text)
    for _ in range(_DEEPEST_NESTING):
        level = [child for node in level for child in node.children]
    if level:
        return "Nest its brackets less deeply."
    query = _Query(nodes)
    causes = [*query.unjoined_patterns(), *query.unjoined_tests(), *query.open_paths(), *query.services(is_memory)]
    if not is_memory:
        causes += [*query.text_filters(), *query.offsets()]
    causes += query.whole_result_steps(is_memory) or query.limits()
    return " ".join(causes[:_MOST_CAUSES]) or _NARROW


class _Triple(NamedTuple):
    subject: Node
    path: list[Node]
    object: Node


class _Query:
    def __init__(self, nodes: list[Node]) -> None:
        self._top = {node.keyword for node in nodes}
        template = template_of(nodes)
        if sum(node.kind == "{" for node in nodes) > 1:  # Else the template is the pattern too.
            nodes = [node for node in nodes if node is not template]
        self._groups = list(_groups(nodes, frozenset()))
        self._parts = [part for parts, _ in self._groups for part in parts]
        self._all = list(walk(nodes))
        self._keywords = {node.keyword for node in self._all}

    def unjoined_patterns(self) -> list[str]:
        for parts, outside in self._groups:
            if len(apart := _unjoined(parts, outside)) > 1:
                return [
                    f"The patterns of {apart[0]} and {apart[1]} share no variable, so every match of one is paired "
                    "with every match of the other. Join them by a shared variable, not by a FILTER."
                ]
        return []

    def unjoined_tests(self) -> list[str]:
        """EXISTS patterns that are tied to the outer row only by a filter."""
        for parts, _ in self._groups:
            outer = {name for part in parts for name in _names(part)}
            nodes = [node for part in parts if part.kind == "FILTER" for node in walk(part.nodes)]
            for group in (group for keyword, group in pairwise(nodes) if keyword.keyword == "EXISTS"):
                inner = list(elements(group.children))
                is_tied = not outer.isdisjoint(name for part in inner for name in _names(part))
                if not is_tied and not outer.isdisjoint(_unknowns([group])) and any(map(_can_be_large, inner)):
                    return ["An EXISTS is searched in full for each row. Use an outer variable in its triples."]
        return []

    def open_paths(self) -> list[str]:
        parts = self._parts
        given = {name for part in parts if part.kind == "BIND" for name in variables(part.nodes)}
        given |= {name for a, b in pairwise(self._all) if a.keyword == "VALUES" for name in variables([b])}
        for triple in (triple for part in parts if part.kind == TRIPLES for triple in _triples(part.nodes)):
            ends = (triple.subject, triple.object)
            is_open = all(_is_unknown(end) and end.text[1:] not in given for end in ends)
            if is_open and any(node.text in ("*", "+") for node in walk(triple.path)):
                return [
                    "A path with * or + has a variable at both ends, so it may be followed from every node. "
                    "Put an IRI at one end, or write out a fixed number of steps."
                ]
        return []

    def services(self, is_memory: bool) -> list[str]:
        if "SERVICE" not in self._keywords:
            return []
        cost = "are held in memory" if is_memory else "are fetched before the rest runs"
        return [f"All the rows of a SERVICE clause {cost}. Narrow the clause, or put selective patterns before it."]

    def text_filters(self) -> list[str]:
        if any(node.is_iri and node.text.endswith((":search", "#search>", "/search>")) for node in self._all):
            return []
        local = (part for part in self._parts if part.kind in ("FILTER", "BIND"))
        calls = (node.keyword for part in local for node in walk(part.nodes) if node.keyword in ("CONTAINS", "REGEX"))
        if call := next(calls, None):
            return [f'{call} reads every value. To find records by their words, write ?record oi:search "words".']
        return []

    def offsets(self) -> list[str]:
        if any(a.keyword == "OFFSET" and len(b.text) >= _LARGE_OFFSET_DIGITS for a, b in pairwise(self._all)):
            return ["The rows that OFFSET skips are still computed. To read everything, download /-/dump.nq.gz."]
        return []

    def whole_result_steps(self, is_memory: bool) -> list[str]:
        """The steps that make a LIMIT useless, or nearly so."""
        steps = []
        if "ORDER" in self._keywords:
            cost = "holds every match in memory" if is_memory else "needs every match before it gives a row"
            steps.append(f"ORDER BY {cost}: leave it out, or sort fewer matches.")
        if self._keywords.intersection(_AGGREGATES):
            cost = "holds every group in memory" if is_memory and "GROUP" in self._keywords else "reads every match"
            steps.append(f"An aggregate {cost}: narrow the pattern, or ask for one class or value at a time.")
        if "DISTINCT" in self._keywords:
            cost = "holds every different row in memory" if is_memory else "compares every match"
            steps.append(f"DISTINCT {cost}: leave it out, select fewer variables, or narrow the pattern.")
        return steps

    def limits(self) -> list[str]:
        if self._top & {"LIMIT", "ASK"} or "SERVICE" in self._keywords:
            return []
        return ["Add a LIMIT, if some of the rows will do."]


def _groups(nodes: list[Node], outside: frozenset[str]) -> Iterator[tuple[list[Element], frozenset[str]]]:
    """The elements of each group that is evaluated here, with the variables that the groups around it may bind."""
    is_data = False
    for node in nodes:
        if node.kind == "(" or (node.kind == "{" and is_subquery(node)):
            yield from _groups(node.children, outside if node.kind == "(" else frozenset())
        elif node.kind == "{" and not is_data:
            parts = list(elements(node.children))
            yield parts, outside
            names = [_names(part) for part in parts]
            uses = Counter(name for each in names for name in each)
            for part, own in zip(parts, names, strict=True):
                if part.kind not in (TRIPLES, "SERVICE"):
                    shared = {name for name in _unknowns(part.nodes) if name in outside or uses[name] > (name in own)}
                    yield from _groups(part.nodes, frozenset(shared))
        is_data = node.keyword == "VALUES" or (is_data and node.kind != "{")


def _names(part: Element) -> list[str]:
    """The variables and blank nodes by which an element can join others."""
    if part.kind in ("FILTER", "MINUS"):
        return []
    if len(part.nodes) == 1 and is_subquery(part.nodes[0]):
        head = next(list(each) for _, each in groupby(part.nodes[0].children, lambda node: node.kind == "{"))
        if all(node.text != "*" for node in head):
            return _unknowns(head)
    return _unknowns(part.nodes)


def _unknowns(nodes: list[Node]) -> list[str]:
    found = (node for node in walk(nodes) if node.kind == "variable" or node.text.startswith("_:"))
    return list(dict.fromkeys(node.text.replace("$", "?") for node in found))


def _unjoined(parts: list[Element], outside: frozenset[str]) -> list[str]:
    """A name from each set of joined patterns that can have many matches."""
    leaders: dict[str, str] = dict.fromkeys(outside, "") | {"": ""}

    def leader(name: str) -> str:
        while (above := leaders.setdefault(name, name)) != name:
            leaders[name], name = leaders[above], above
        return name

    large = []
    for part in parts:
        names = _names(part)
        for name in names:
            leaders[leader(name)] = leader(names[0])
        if names and _can_be_large(part):
            large.append(names[0])
    return [name[:40] for name in {leader(name): name for name in reversed(large)}.values()][::-1]


def _can_be_large(part: Element) -> bool:
    if part.kind == TRIPLES:
        return _is_unknown(part.nodes[0])
    groups = [node for node in part.nodes if node.kind == "{"]
    if len(groups) == 1 and is_subquery(groups[0]):
        is_bounded = any(node.keyword in ("LIMIT", *_AGGREGATES) for node in walk(groups[0].children))
        groups = [] if is_bounded else [node for node in groups[0].children if node.kind == "{"]
    inner = (each for group in groups for each in elements(group.children))
    return part.kind not in ("VALUES", "BIND", "SERVICE") and any(map(_can_be_large, inner))


def _is_unknown(node: Node) -> bool:
    return node.kind in ("variable", "[") or node.text.startswith("_:")


def _triples(nodes: list[Node]) -> Iterator[_Triple]:
    """Those of one subject, each with its first object."""
    for is_mark, part in groupby(nodes[1:], lambda node: node.text == ";"):
        *path, first = next(list(each) for _, each in groupby(part, lambda node: node.text == ","))
        if not is_mark:
            yield _Triple(nodes[0], path, first)
