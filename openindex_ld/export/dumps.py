"""Streams the graph as RDF: all of it, or the part that the selected records give."""

from collections.abc import Iterator
from typing import IO

from pyoxigraph import DefaultGraph, NamedNode, Quad, RdfFormat, Store, parse, serialize

from openindex_ld.export.selection import Selection
from openindex_ld.linking.decisions import GRAPH as DECISIONS
from openindex_ld.rdf.prefixes import PREFIXES
from openindex_ld.store.generations import PublishedGraph

FORMATS = {"nquads": RdfFormat.N_QUADS, "turtle": RdfFormat.TURTLE, "jsonld": RdfFormat.JSON_LD}


def write(graph: PublishedGraph, selection: Selection, name: str, output: IO[bytes]) -> None:
    """N-Quads keeps the named graphs; the other formats hold their merge."""
    prefixes = PREFIXES if name == "turtle" else None
    if name == "nquads":
        serialize(
            graph.named_quads() if selection.is_everything else _given(graph.oxigraph, selection), output, FORMATS[name]
        )
    elif selection.is_everything:
        graph.oxigraph.dump(output, FORMATS[name], from_graph=DefaultGraph(), prefixes=prefixes)
    else:
        serialize((quad.triple for quad in _given(graph.oxigraph, selection)), output, FORMATS[name], prefixes=prefixes)


def _given(oxigraph: Store, selection: Selection) -> Iterator[Quad]:
    """Each record with its parts, the links derived or decided for it, and what it states of other things."""
    tables, written = selection.tables, set()
    derived = NamedNode(tables.minter.graph("derived"))
    for revision in selection.revisions():
        home, subjects = NamedNode(tables.minter.graph(revision.profile)), [NamedNode(revision.iri)]
        for subject in subjects:
            for quad in oxigraph.quads_for_pattern(subject, None, None, home):
                yield quad
                value = quad.object
                if (
                    isinstance(value, NamedNode)
                    and value.value.startswith(f"{revision.iri}#")
                    and value not in subjects
                ):
                    subjects.append(value)
        yield from oxigraph.quads_for_pattern(subjects[0], None, None, derived)
        for subject in subjects if tables.has_decisions else ():
            yield from oxigraph.quads_for_pattern(subject, None, None, NamedNode(tables.minter.graph(DECISIONS)))
        for stated in tables.statements.caused_by(tables.minter.path(revision.iri) or ""):
            if stated.graph == str(home) and stated.id not in written:
                written.add(stated.id)
                yield from parse(f"{' '.join(stated.triple)} {stated.graph} .", RdfFormat.N_QUADS)
