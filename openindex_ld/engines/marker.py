"""Defines the marker, a triple in which a push records its state on the engine, and the IRIs that it uses there."""

import json
from dataclasses import asdict, dataclass

from pyoxigraph import Literal

from openindex_ld.engines.connection import EngineError, Selection
from openindex_ld.rdf.prefixes import OI
from openindex_ld.rdf.terms import is_iri, literal


class EngineIris:
    """The IRIs that a push uses on an engine for its own purposes. Graphs are N-Triples terms."""

    def __init__(self, base: str) -> None:
        self.own = f"<{base}/-/engine/"
        self.merge = f"{self.own}merge>"
        """Holds the default graph. Engines match a triple once for each FROM that holds it."""
        self.marker = f"{self.own}marker>"
        self.empty = f"{self.own}empty>"
        self.blank = f"{base}/.well-known/genid/"
        """What a blank node's IRI begins with (RDF 1.1 Concepts, 3.5). No later request could name a real one."""

    @property
    def marker_query(self) -> str:
        return f"SELECT ?marker {{ GRAPH {self.marker} {{ ?s <{OI}push> ?marker }} }}"


@dataclass(frozen=True, kw_only=True)
class Marker:
    """The state of an engine's copy of the graph.

    It is one literal, so that a reader sees all of it or none. A new one is added before the old one is removed.
    """

    copy: str
    """Names the file in which the pushing store remembers what it has sent here."""
    number: int
    token: str
    """New with each marker, so that an engine restored from a backup is noticed."""
    graphs: list[str]
    generation: int | None
    """The last that was sent whole. None until the first push has finished."""

    @property
    def subject(self) -> str:
        return f"<urn:x-openindex-ld:push:{self.token}>"

    @property
    def triple(self) -> str:
        return f"{self.subject} <{OI}push> {literal(json.dumps(asdict(self)))} .\n"


def newest(found: Selection, url: str) -> Marker | None:
    """The newest marker in the answer to `Names.marker_query`."""
    try:
        return max((_read(row[0]) for row in found), key=lambda marker: marker.number, default=None)
    except (ValueError, TypeError, KeyError, AttributeError):
        raise EngineError("holds a marker that no push wrote", url) from None


def _read(term: Literal) -> Marker:
    """Its texts go into queries and into a file's name. A later release may add fields."""
    said = json.loads(term.value)
    marker = Marker(**{name: said[name] for name in Marker.__annotations__})
    are_iris = all(graph == f"<{graph[1:-1]}>" and is_iri(graph[1:-1]) for graph in marker.graphs)
    if not (are_iris and marker.copy.isalnum() and marker.token.isalnum() and isinstance(marker.number, int)):
        raise ValueError(term)
    return marker
