"""Rewrites a query for an external engine, in a form that the engine can only read as we do.

The result has no comments, prefixes or \\u escapes, a space between its tokens, and only the standard's words. Its FROM
clauses are taken out. Engines have functions that read files and fetch URLs, so it calls only the standard's.
"""

import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count, pairwise
from pathlib import Path

from pyoxigraph import QuerySolutions, Store

from openindex_ld.errors import QueryError
from openindex_ld.rdf.prefixes import PREFIXES, XSD
from openindex_ld.sparql.source import RUN_TOGETHER, Source
from openindex_ld.sparql.tokens import CLOSERS, TRIPLES, Node, elements, is_subquery, walk

_WORDS = frozenset(Path(__file__).with_name("keywords.txt").read_text(encoding="ascii").split())
_FORMS = ("SELECT", "ASK", "CONSTRUCT", "DESCRIBE")
_CALLABLE = (f"<{XSD}", "<http://www.opengis.net/def/function/geosparql/")
_VIRTUOSO_S_OWN = ("<bif:", "<sql:")
"""As predicates too, these call its procedures."""
_KIND_TESTS = ("ISBLANK", "ISIRI", "ISURI")
_MORE_THAN_TRIPLES = ("{", "*", "+", "?", "|")
_PAIRS = ("&&", "||", "!=", "<=", ">=", "<<", ">>", "<(", "(>")
_ESCAPE = re.compile(r"\\(?:u([0-9A-Fa-f]{4})|U([0-9A-Fa-f]{8})|(.))", re.DOTALL)
_UNESCAPED = {"t": "\t", "n": "\n", "r": "\r", "b": "\b", "f": "\f"}
_ESCAPED = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r", "\t": "\\t"})


class Portable:
    """The portable form of a query that has no syntax error. IRIs are N-Triples terms."""

    def __init__(self, source: Source, blank: str) -> None:
        """`blank` begins the IRIs that stand for blank nodes."""
        self._blank, self._copies = blank, count(1)
        self.in_graph: Callable[[str, Callable[[], str], bool], str]
        """Writes a GRAPH pattern. The caller sets it, once it knows the dataset."""
        nodes = [node for node in source.nodes if node.start >= len(source.prologue) - 1]
        self._iris = _resolved(source, nodes)
        self.base = f"BASE {self._iris['<>']}\n"
        self.form = nodes[0].keyword
        self.default: list[str] = []
        self.named: list[str] = []
        if self.form not in _FORMS:
            raise QueryError(RUN_TOGETHER)
        rest = list(self._without_dataset(nodes[1:]))
        has_template = self.form == "CONSTRUCT" and nodes[1].kind == "{"
        starts = (at for at, node in enumerate(rest) if at >= has_template and _ends_head(node))
        start = next(starts, len(rest))
        self.head = rest[:start]
        self.body = rest[start:]
        """From WHERE to the end."""
        self.uses_named_graphs = any(node.keyword == "GRAPH" for node in walk(rest))

    @property
    def template(self) -> Node:
        return self.head[0] if self.head else self.body[1]

    @property
    def limit(self) -> int | None:
        after = (node for before, node in pairwise(self.body) if before.keyword == "LIMIT")
        return next((int(node.text) for node in after), None)

    def spelled(self, nodes: list[Node], is_expression: bool = True) -> str:
        try:
            return self._spelled(nodes, is_expression, 0)
        except RecursionError:
            raise QueryError("The query nests too deeply. Simplify it.") from None

    def _spelled(self, nodes: list[Node], is_expression: bool, copy: int) -> str:
        """`copy` keeps apart the blank node labels of a group that is written more than once."""
        pieces: list[str] = []
        last = before_last = Node("", "", 0, 0)
        for node in nodes:
            if node.kind not in CLOSERS:
                text = self._token(node, copy)
            elif before_last.keyword == "GRAPH":
                name = pieces.pop().strip()
                pieces[-1], text = "", self.in_graph(name, partial(self._copy_of, node), is_plain(node))
            elif last.keyword in _KIND_TESTS and [each.kind for each in node.children] == ["variable"]:
                pieces[-1], text = " ", self._kind_test(last.keyword, node.children[0].text)
            else:
                follows_keyword = last.keyword not in ("", "A", "TRUE", "FALSE", "VALUES")
                is_constraint = last.is_iri and before_last.keyword == "FILTER"
                is_call = node.kind == "(" and (is_expression or follows_keyword or is_constraint)
                if is_call and last.is_iri and not (function := self._iris[last.text]).startswith(_CALLABLE):
                    raise _not_callable(function)
                inner = self._spelled(node.children, is_call or is_subquery(node), copy)
                if last.keyword == "GROUP_CONCAT" and all(each.text != ";" for each in node.children):
                    inner += ' ; SEPARATOR = " "'  # The default, which Virtuoso lacks.
                text = f"{node.kind} {inner} {CLOSERS[node.kind]}"
            if last.text == "^^" and text == f"<{XSD}string>":  # Virtuoso tells it from a plain string.
                pieces.pop()
            else:
                pieces.append(text if _belong_together(last, node) else f" {text}")
            before_last, last = last, node
        return "".join(pieces).strip()

    def _copy_of(self, group: Node) -> str:
        """Its elements, so that others may stand beside them."""
        text = self._spelled(group.children, is_subquery(group), next(self._copies))
        return f"{{ {text} }}" if is_subquery(group) else text

    def _token(self, node: Node, copy: int) -> str:
        if node.is_iri:
            if (iri := self._iris[node.text]).lower().startswith(_VIRTUOSO_S_OWN):
                raise _not_callable(iri)
            return iri
        if node.kind == "string":
            quotes = 3 if node.text[:3] in ('"""', "'''") else 1
            return f'"{_ESCAPE.sub(_character, node.text[quotes:-quotes]).translate(_ESCAPED)}"'
        if node.kind == "broken" or (node.kind == "word" and node.keyword not in _WORDS):
            raise QueryError(RUN_TOGETHER)
        if node.kind == "name":
            return f"{node.text}_{copy}"
        return f"?{node.text[1:]}" if node.kind == "variable" else node.text

    def _kind_test(self, function: str, variable: str) -> str:
        stands_in = f'STRSTARTS(STR({variable}), "{self._blank}")'
        if function == "ISBLANK":
            return f"(isBlank({variable}) || (isIRI({variable}) && {stands_in}))"
        return f"(isIRI({variable}) && !{stands_in})"

    def _without_dataset(self, nodes: list[Node]) -> Iterator[Node]:
        graphs = None
        for node in nodes:
            if node.keyword == "FROM" or (node.keyword == "NAMED" and graphs is self.default):
                graphs = self.default if node.keyword == "FROM" else self.named
            elif graphs is None:
                yield node
            elif node.is_iri:
                graphs.append(self._iris[node.text])
                graphs = None
            else:
                raise QueryError(RUN_TOGETHER)


def is_plain(group: Node) -> bool:
    """Whether it has triples, and besides them only simple filters."""
    is_more = (node.keyword == "BIND" or node.text in _MORE_THAN_TRIPLES for node in walk(group.children))
    return not any(is_more) and any(each.kind == TRIPLES for each in elements(group.children))


def _ends_head(node: Node) -> bool:
    return node.kind == "{" or node.keyword in ("WHERE", "GROUP", "HAVING", "ORDER", "LIMIT", "OFFSET", "VALUES")


def _belong_together(last: Node, node: Node) -> bool:
    """A literal and its tag or datatype, a call, a sign and its number, or the parts of an operator or of <<( )>>."""
    if node.kind == "tag" or "^^" in (last.text, node.text) or (last.kind == "word" and node.kind == "("):
        return True
    is_signed = last.text in ("+", "-") and node.kind == "number"
    return last.end == node.start and (is_signed or last.text + node.text in _PAIRS)


def _resolved(source: Source, nodes: list[Node]) -> dict[str, str]:
    """Each IRI and prefixed name as Oxigraph reads it."""
    texts = list({"<>", *(node.text for node in walk(nodes) if node.is_iri)})
    table = " ".join(f"({at} {text} )" for at, text in enumerate(texts))
    try:
        rows = Store().query(
            f"{source.prologue}SELECT ?at ?iri {{ VALUES (?at ?iri) {{ {table} }} }}",
            prefixes=PREFIXES,
            base_iri=source.base,
        )
    except SyntaxError:
        raise QueryError(RUN_TOGETHER) from None
    assert isinstance(rows, QuerySolutions)
    return {texts[int(at.value)]: str(iri) for at, iri in rows}


def _character(escape: re.Match[str]) -> str:
    digits = escape[1] or escape[2]
    return chr(int(digits, 16)) if digits else _UNESCAPED.get(escape[3], escape[3])


def _not_callable(iri: str) -> QueryError:
    return QueryError(f"The function {iri} is not supported. Use those of SPARQL 1.1.")
