"""Knows the SERVICE IRIs that name a feature of an endpoint and no other server, such as Wikidata's label service."""

from collections.abc import Iterator
from itertools import pairwise

from openindex_ld.sparql.tokens import TRIPLES, Node, elements, is_subquery, template_of, variables, walk

LABEL_SERVICE = "http://wikiba.se/ontology#label"
_NAMESPACES = (
    "http://wikiba.se/ontology#",
    "https://www.mediawiki.org/ontology#",
    "http://www.bigdata.com/rdf#",
    "http://www.bigdata.com/rdf/gas#",
    "http://www.bigdata.com/rdf/geospatial#",
    "http://www.bigdata.com/rdf/search#",
    "http://qlever.cs.uni-freiburg.de/builtin-functions/",
    "https://qlever.cs.uni-freiburg.de/",
)
"""Each fixes the host, so an endpoint that lacks the feature cannot be sent to an address of the query's choice."""
LABEL_ENDINGS = ("Label", "AltLabel", "Description")


def is_builtin(iri: str) -> bool:
    return iri.startswith(_NAMESPACES)


def label_variables(query: list[Node]) -> dict[str, str]:
    """Those like ?itemLabel that a query uses and does not bind itself, each with the variable that it describes.

    The label service fills them only if they are selected by name.
    """
    names = variables(query)
    known, bound = set(names), set(_bound(query))
    return {
        name: name.removesuffix(ending)
        for name in names
        for ending in LABEL_ENDINGS
        if name.endswith(ending) and name.removesuffix(ending) in known and name not in bound
    }


def _bound(query: list[Node]) -> Iterator[str]:
    template = template_of(query)
    nodes = list(walk(node for node in query if node is not template))
    for before, node in pairwise(nodes):
        if before.keyword in ("AS", "VALUES"):
            yield from variables([node])
        if node.kind == "{" and not is_subquery(node):
            yield from (
                name for each in elements(node.children) if each.kind == TRIPLES for name in variables(each.nodes)
            )
