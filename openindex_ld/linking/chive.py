"""Turns the AT-URIs and relation slugs of Chive's nodes and edges into IRIs."""

import re
from typing import NamedTuple

from openindex_ld.linking.minting import Minter, why_not_a_segment
from openindex_ld.rdf.prefixes import OWL, SKOS
from openindex_ld.rdf.terms import iri

NODES, EDGES = "pub.chive.graph.node", "pub.chive.graph.edge"

NODE_GRAPH, EDGE_GRAPH = "node", "edge"
NODE_FOLDER = "nodes"
INVERSE_OF, SYMMETRIC = iri(f"{OWL}inverseOf"), iri(f"{OWL}SymmetricProperty")

_FOLDERS = {NODES: NODE_FOLDER, EDGES: "edges"}
_AT_URI = re.compile(r"at://([^/\s]+)/([^/\s]+)/(.+)")
_SKOS_SLUGS = {name: SKOS + name for name in ("broader", "narrower", "related", "exactMatch", "closeMatch")}
_SKOS_SLUGS |= {"exact-match": f"{SKOS}exactMatch", "close-match": f"{SKOS}closeMatch"}

# SKOS Reference, S23, S25 and S44.
SKOS_INVERSES = {relation: relation for relation in _SKOS_SLUGS.values()} | {
    f"{SKOS}broader": f"{SKOS}narrower",
    f"{SKOS}narrower": f"{SKOS}broader",
}
INVERSES = SKOS_INVERSES | {
    f"{SKOS}broadMatch": f"{SKOS}narrowMatch",
    f"{SKOS}narrowMatch": f"{SKOS}broadMatch",
    f"{SKOS}relatedMatch": f"{SKOS}relatedMatch",
}
"""Of every SKOS relation between concepts, also those that no edge can have."""


class AtUri(NamedTuple):
    did: str
    collection: str
    key: str


def read_at_uri(text: str) -> AtUri | None:
    found = _AT_URI.fullmatch(text)
    return AtUri(*found.groups()) if found else None


def record_iri(at_uri: str, minter: Minter) -> str | None:
    """Our IRI for the node or edge at an AT-URI. The record key is the record's id."""
    parts = read_at_uri(at_uri)
    if not parts or parts.collection not in _FOLDERS or why_not_a_segment(parts.key):
        return None
    return minter.mint(_FOLDERS[parts.collection], parts.key)


def relation_iri(slug: str, minter: Minter) -> str | None:
    return None if why_not_a_segment(slug) else _SKOS_SLUGS.get(slug) or minter.relation(slug)
