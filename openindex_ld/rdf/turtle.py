"""Writes Turtle for people to read and for Git to compare: nested, and in the order given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from openindex_ld.rdf.prefixes import XSD, shorten
from openindex_ld.rdf.terms import TYPE, literal, read_literal


@dataclass
class Collection:
    items: Sequence["Object"]


Pairs = list[tuple[str, "Object"]]
Object = str | Collection | Pairs
"""An N-Triples term, an RDF list, or the properties of a blank node."""


def write_turtle(resources: Sequence[tuple[str, Pairs]], prefixes: Mapping[str, str], comment: str = "") -> str:
    writer = _Writer(prefixes)
    body = [f"{writer.term(subject)}\n    {writer.pairs(pairs, 1)} .\n" for subject, pairs in resources]
    head = "".join(f"@prefix {prefix}: <{prefixes[prefix]}> .\n" for prefix in sorted(writer.used))
    return "\n".join([f"# {comment}\n{head}" if comment else head, *body])


class _Writer:
    def __init__(self, prefixes: Mapping[str, str]) -> None:
        self._prefixes = prefixes
        self.used: set[str] = set()

    def pairs(self, pairs: Pairs, depth: int) -> str:
        lines = (f"{'a' if p == TYPE else self.term(p)} {self._object(o, depth)}" for p, o in pairs)
        return f" ;\n{'    ' * depth}".join(lines)

    def term(self, term: str) -> str:
        if term[0] == "<" and (name := shorten(term[1:-1], self._prefixes)):
            self.used.add(name.partition(":")[0])
            return name
        if term[0] == '"' and term[-1] == ">":
            value, datatype, _ = read_literal(term)
            if (datatype == f"{XSD}integer" and value.isascii() and value.isdigit()) or (
                datatype == f"{XSD}boolean" and value in ("true", "false")
            ):
                return value
            return f"{literal(value)}^^{self.term(f'<{datatype}>')}"
        return term

    def _object(self, value: Object, depth: int) -> str:
        if isinstance(value, str):
            return self.term(value)
        if isinstance(value, Collection):
            return f"( {' '.join(self._object(item, depth) for item in value.items)} )"
        if len(value) <= 1:
            return f"[ {self.pairs(value, depth)} ]"
        return f"[\n{'    ' * (depth + 1)}{self.pairs(value, depth + 1)}\n{'    ' * depth}]"
