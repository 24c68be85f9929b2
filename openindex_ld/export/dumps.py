"""The whole graph, streamed."""

from collections.abc import Iterator
from typing import IO

from pyoxigraph import DefaultGraph, Quad, RdfFormat, serialize

from openindex_ld.errors import OpenIndexError
from openindex_ld.rdf.prefixes import PREFIXES
from openindex_ld.store.generations import PublishedGraph

FORMATS = {"nquads": RdfFormat.N_QUADS, "turtle": RdfFormat.TURTLE, "jsonld": RdfFormat.JSON_LD}


def check_format(name: str) -> None:
    if name not in FORMATS:
        raise OpenIndexError(f"There is no export format {name!r}. Use one of {', '.join(FORMATS)}.")


def dump(graph: PublishedGraph, name: str, output: IO[bytes]) -> None:
    """N-Quads keeps the named graphs; the other formats hold their merge."""
    if name == "nquads":
        serialize(_named_quads(graph), output, RdfFormat.N_QUADS)
    else:
        prefixes = PREFIXES if name == "turtle" else None
        graph.engine.dump(output, FORMATS[name], from_graph=DefaultGraph(), prefixes=prefixes)


def _named_quads(graph: PublishedGraph) -> Iterator[Quad]:
    for name in sorted(graph.engine.named_graphs(), key=str):
        yield from graph.engine.quads_for_pattern(None, None, None, name)
