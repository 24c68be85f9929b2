"""Steps through a query's tokens for the parser, and reads its prologue, variables, IRIs and literals."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any

from pyoxigraph import Store

from openindex_ld.findings import quoted
from openindex_ld.rdf.prefixes import PREFIXES, XSD
from openindex_ld.rdf.terms import literal
from openindex_ld.sparql.algebra import UntranslatableError
from openindex_ld.sparql.tokens import Node, tree

_END = Node("", "", 0, 0)
_ESCAPE = re.compile(r"\\(?:u([0-9A-Fa-f]{4})|U([0-9A-Fa-f]{8})|(.))", re.DOTALL)
_ESCAPED = dict(zip("tbnrf", "\t\b\n\r\f", strict=True))
_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:")


def _unescaped(escape: re.Match[str]) -> str:
    if escape[3]:
        return _ESCAPED.get(escape[3], escape[3])
    if 0xD800 <= (code := int(escape[1] or escape[2], 16)) <= 0xDFFF or code > 0x10FFFF:
        raise UntranslatableError(f"{escape[0]} is no character")
    return chr(code)


class TermReader:
    def __init__(self, text: str, base: str) -> None:
        self.base = base
        self._prefixes = dict(PREFIXES)
        self._numbers = count()
        self._left: list[Node] = []
        """The tokens after the current one in these brackets, last first."""
        self.node = _END
        self.word = ""
        """The current token, in capitals if it is a word. Empty at the end of the brackets."""
        self._enter(tree(text))

    def take(self, kind: str | None = None) -> Node:
        node = self.node
        if kind and node.kind != kind:
            raise self.unknown()
        self.node = following = self._left.pop() if self._left else _END
        self.word = following.text.upper() if following.kind == "word" else following.text
        return node

    def accept(self, *words: str) -> str:
        """Takes the current token if it is one of these, and returns it. Else returns the empty text."""
        if (word := self.word) not in words:
            return ""
        self.take()
        return word

    def expect(self, word: str) -> None:
        if self.word != word:
            raise self.unknown()
        self.take()

    def unknown(self) -> UntranslatableError:
        return UntranslatableError(f"it uses {quoted(self.node.text)}" if self.word else "it ends too early")

    @contextmanager
    def within(self, bracket: str) -> Iterator[None]:
        children = self.take(bracket).children
        after = self._left, self.node, self.word
        self._enter(children)
        yield
        self.expect("")
        self._left, self.node, self.word = after

    def prologue(self) -> None:
        while word := self.accept("BASE", "PREFIX"):
            if word == "BASE":
                self.base = self._resolved(self.take("iri").text)
            else:
                prefix = self.take("name").text[:-1]
                self._prefixes[prefix] = self._resolved(self.take("iri").text)

    def new_variable(self) -> str:
        return f"?#{next(self._numbers)}"

    def variable(self) -> str:
        return f"?{self.take('variable').text[1:]}"

    def iri(self) -> str:
        if self.node.kind == "iri":
            return f"<{self._resolved(self.take().text)}>"
        prefix, _, name = self.node.text.partition(":")
        if self.node.kind != "name" or prefix not in self._prefixes:
            raise self.unknown()
        self.take()
        return f"<{self._prefixes[prefix]}{name}>".replace("\\", "")

    def is_signed_number(self) -> bool:
        following = self._left[-1] if self._left else _END
        return self.word in ("+", "-") and following.kind == "number" and following.start == self.node.end

    def term(self) -> str:
        """A variable, a blank node as a variable, or a constant as it is written."""
        kind = self.node.kind
        if kind == "variable":
            return self.variable()
        if kind == "string":
            return self._literal()
        if kind == "number" or self.is_signed_number():
            text = self.accept("+", "-") + self.take().text
            return literal(text, XSD + ("double" if "e" in text.lower() else "decimal" if "." in text else "integer"))
        if word := self.accept("TRUE", "FALSE"):
            return literal(word.lower(), f"{XSD}boolean")
        return f"?#{self.take().text}" if self.word.startswith("_:") else self.iri()

    def _literal(self) -> str:
        text = self.take().text
        quotes = 3 if len(text) >= 6 and text[0] * 3 == text[:3] else 1
        value = _ESCAPE.sub(_unescaped, text[quotes:-quotes])
        if self.node.kind == "tag":
            return literal(value, language=self.take().text[1:])
        return literal(value, self.iri()[1:-1] if self.accept("^^") else None)

    def _resolved(self, reference: str) -> str:
        if _SCHEME.match(reference, 1) and "/." not in reference and ":." not in reference and "\\" not in reference:
            return reference[1:-1]
        try:
            rows: Any = Store().query(f"SELECT * {{ VALUES ?iri {{ {reference} }} }}", base_iri=self.base)
        except (SyntaxError, ValueError):
            raise UntranslatableError(f"{quoted(reference)} is no IRI") from None
        return str(next(rows)[0].value)

    def _enter(self, nodes: list[Node]) -> None:
        self._left = nodes[::-1]
        self.take()
