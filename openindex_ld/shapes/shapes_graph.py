"""Indexes a SHACL shapes graph, so that a shape's constraints can be looked up."""

import io
from collections import defaultdict

from openindex_ld.errors import DefinitionError
from openindex_ld.rdf.prefixes import RDF, SH
from openindex_ld.rdf.terms import Triple, iri, plain
from openindex_ld.readers.rdf_files import read_rows
from openindex_ld.readers.rdf_guards import RdfSyntaxError


class ShapesGraph:
    def __init__(self, data: bytes, name: str, syntax: str = "ttl") -> None:
        try:
            rows = [row[:3] for row in read_rows(io.BytesIO(data), syntax, "urn:shapes:/", "s")]
        except RdfSyntaxError as error:
            raise DefinitionError(f"{name}: {error}") from None
        # A result names its shape, and a processor's own label for a blank one would lead nowhere.
        blank = {o for _, p, o in rows if p in (iri(f"{SH}property"), iri(f"{SH}node"))}
        blank |= {s for s, p, _ in rows if p.startswith(f"<{SH}target")}
        names = {node: f"<urn:shapes:unnamed:{node[2:]}>" for node in blank if node.startswith("_:")}
        self.triples: list[Triple] = [(names.get(s, s), p, names.get(o, o)) for s, p, o in rows]
        self._index: dict[tuple[str, str], list[str]] = defaultdict(list)
        for s, p, o in self.triples:
            self._index[s, p].append(o)

    def all(self, node: str | None, name: str) -> list[str]:
        """The values of `sh:name`."""
        return self._index.get((node or "", f"<{SH}{name}>"), [])

    def states(self, node: str | None, predicate: str) -> bool:
        """Whether a shape has a property from outside SHACL."""
        return (node or "", iri(predicate)) in self._index

    def text(self, node: str | None, name: str) -> str:
        values = self.all(node, name)
        return plain(values[0]) if values else ""

    def members(self, node: str | None, name: str) -> list[str]:
        """The items of the lists that are the values of `sh:name`."""
        items, seen = [], set()
        for cell in self.all(node, name):
            while cell not in seen and (first := self._index.get((cell, iri(f"{RDF}first")))):
                seen.add(cell)
                items.append(first[0])
                cell = self._index.get((cell, iri(f"{RDF}rest")), [cell])[0]
        return items

    def inner_shapes(self, shape: str | None) -> list[str]:
        """The node shapes that a value must, or may, conform to."""
        holders = [shape, *self.members(shape, "or")]
        return [inner for holder in holders for inner in self.all(holder, "node")]
