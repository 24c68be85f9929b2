"""The whole graph, streamed."""

from typing import IO

from pyoxigraph import DefaultGraph, RdfFormat, serialize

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
        serialize(graph.named_quads(), output, RdfFormat.N_QUADS)
    else:
        prefixes = PREFIXES if name == "turtle" else None
        graph.engine.dump(output, FORMATS[name], from_graph=DefaultGraph(), prefixes=prefixes)
