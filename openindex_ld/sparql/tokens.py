"""Splits a query into tokens, nested by their brackets, and a group graph pattern into its elements.

This is no parser, and nothing's safety rests on it: Oxigraph checks every text (see `service_guard`).
https://www.w3.org/TR/sparql11-query/#rGroupGraphPatternSub
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

_ESCAPE = r"\\[uU][0-9A-Fa-f]{4}"
_NAME = r"\w\u00b7\u0300-\u036f\u203f\u2040\u200c\u200d\u2070-\u218f\u2c00-\ud7ff"
_LOCAL = rf"(?:[{_NAME}:%-]|\\.)"
_TOKEN = re.compile(
    rf"""(?P<space>(?:[ \t\r\n]+|\#[^\r\n]*)+)
    | (?P<iri><(?:[^<>"{{}}|^`\\\x00-\x20]|{_ESCAPE})*+>)
    | (?P<variable>[?$][{_NAME}]+)
    | (?P<string>'''(?:'{{0,2}}(?:[^'\\]|\\.))*+''' | \"\"\"(?:"{{0,2}}(?:[^"\\]|\\.))*+\"\"\"
        | '(?:[^'\\\r\n]|\\.)*+' | "(?:[^"\\\r\n]|\\.)*+")
    | (?P<number>(?:[0-9]+\.[0-9]*(?=[eE][+-]?[0-9]) | [0-9]*\.[0-9]+ | [0-9]+)(?:[eE][+-]?[0-9]+)?)
    | (?P<name>(?:[{_NAME}][{_NAME}-]{{0,200}}+(?:\.+[{_NAME}-]++){{0,20}})?:(?:{_LOCAL}++(?:\.++{_LOCAL}++)*+)?)
    | (?P<word>[{_NAME}]+)
    | (?P<tag>@[A-Za-z][A-Za-z0-9-]*)
    | (?P<broken>["'] | <(?=[A-Za-z]{{2,10}}://))
    | (?P<mark>\{{\| | \|\}} | \^\^ | .)""",
    re.VERBOSE | re.DOTALL,
)
_CODE_POINT = re.compile(r"\\u([0-9A-Fa-f]{4})|\\U([0-9A-Fa-f]{8})|\\.")
CLOSERS = {"{": "}", "(": ")", "[": "]", "{|": "|}"}
_VALUES = frozenset({"variable", "string", "number", "iri", "name", "tag"})
_BOOLEANS = ("TRUE", "FALSE")
_ODD_BOOLEAN = re.compile("(?!true|false)(?i:true|false)")


@dataclass(slots=True)
class Node:
    """A token; or a pair of brackets, whose kind and text are the opening one."""

    kind: str
    text: str
    start: int
    end: int
    children: list["Node"] = field(default_factory=list)

    @property
    def keyword(self) -> str:
        return self.text.upper() if self.kind == "word" else ""

    @property
    def is_iri(self) -> bool:
        return self.kind in ("iri", "name") and not self.text.startswith("_:")


def tokens(text: str) -> Iterator[Node]:
    in_expression, position = [False], 0
    last = Node("mark", "", 0, 0)
    while found := _TOKEN.match(text, position):
        kind, position = found.lastgroup or "", found.end()
        if kind == "space":
            continue
        # After a value, Oxigraph reads `<` as less-than, though `?a<1&&?b>2` holds what looks like an IRI.
        if kind == "iri" and in_expression[-1] and _ends_a_value(last):
            kind, position = "mark", found.start() + 1
        token = Node(kind, text[found.start() : position], found.start(), position)
        if token.text in CLOSERS:
            follows_keyword = last.keyword not in ("", "A", "VALUES", "TRUE", "FALSE")
            is_call = token.text == "(" and not text.endswith("<<", 0, token.start)
            in_expression.append(is_call and (in_expression[-1] or follows_keyword))
        elif token.text in ("}", ")", "]", "|}") and len(in_expression) > 1:
            in_expression.pop()
        yield (last := token)


def _ends_a_value(token: Node) -> bool:
    return token.kind in _VALUES or token.text == ")" or token.keyword in _BOOLEANS


def with_lower_case_booleans(text: str) -> str:
    """Keywords match in any case (SPARQL 1.1, 19.8), but Oxigraph takes only `true` and `false`. No token moves."""
    pieces, position = [], 0
    for token in tokens(text) if _ODD_BOOLEAN.search(text) else ():
        if token.keyword in _BOOLEANS:
            pieces += [text[position : token.start], token.text.lower()]
            position = token.end
    return "".join([*pieces, text[position:]])


def tree(text: str) -> list[Node]:
    open_groups = [Node("", "", 0, len(text))]
    for token in tokens(text):
        if token.text == CLOSERS.get(open_groups[-1].kind):
            open_groups.pop().end = token.end
            continue
        open_groups[-1].children.append(token)
        if token.text in CLOSERS:
            token.kind = token.text
            open_groups.append(token)
    return open_groups[0].children


def template_of(nodes: list[Node]) -> Node | None:
    """The template of a CONSTRUCT. In the short form, that is its pattern."""
    start = next((at for at, node in enumerate(nodes) if node.keyword.startswith("CONSTRUCT")), len(nodes))
    return next((node for node in nodes[start:] if node.kind == "{"), None)


def walk(nodes: Iterable[Node]) -> Iterator[Node]:
    """Every node, at any depth, in the order of the text."""
    waiting = list(nodes)[::-1]
    while waiting:
        yield (node := waiting.pop())
        waiting += node.children[::-1]


def unambiguous(text: str) -> str:
    """The same tokens, spelled so that any parser finds the same.

    SPARQL 1.1 (19.2) undoes \\u escapes before it parses, so one can end a comment or a string. Oxigraph does not.
    """
    pieces: list[str] = []
    position = 0
    for token in tokens(text):
        spelled = _CODE_POINT.sub(_character, token.text) if token.kind in ("string", "iri") else token.text
        is_less_than = token.text == "<" and not text.startswith(("<<", "<="), token.start) and pieces[-1:] != ["<"]
        gap = "" if token.start == position else "\n" if "\n" in text[position : token.start] else " "
        pieces += [gap, "< " if is_less_than else spelled]
        position = token.end
    return "".join(pieces)


def _character(escape: re.Match[str]) -> str:
    if not (digits := escape[1] or escape[2]):
        return escape[0]
    character = chr(int(digits, 16))
    return {"\n": r"\n", "\r": r"\r", '"': r"\"", "'": r"\'", "\\": "\\\\"}.get(character, character)


def variables(nodes: Iterable[Node]) -> list[str]:
    return list(dict.fromkeys(node.text[1:] for node in walk(nodes) if node.kind == "variable"))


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
