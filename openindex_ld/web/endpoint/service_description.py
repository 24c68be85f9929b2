"""https://www.w3.org/TR/sparql11-service-description/

It holds no counts: federating clients fetch it before every query, and counting reads the whole graph.
"""

from itertools import islice

from flask import Request, Response
from pyoxigraph import BlankNode, NamedNode

from openindex_ld.rdf.formats import GRAPH_FORMATS, RESULT_FORMATS
from openindex_ld.web.endpoint import answering
from openindex_ld.web.endpoint.statements import MORE_PREFIXES, about, term
from openindex_ld.web.site import Site

_MOST_GRAPHS = 1000


def service_description(site: Site, request: Request, name: str) -> Response:
    origin = answering.origin_of(request)
    service, dataset, default = NamedNode(f"{origin}/sparql"), BlankNode("dataset"), BlankNode("default")
    features = ["sd:UnionDefaultGraph", *(["sd:BasicFederatedQuery"] if site.index.gateway.endpoints.urls else [])]
    formats = (*RESULT_FORMATS.values(), *GRAPH_FORMATS.values())
    graph = site.store.graph()
    graphs = [each for each in islice(graph.engine.named_graphs(), _MOST_GRAPHS) if isinstance(each, NamedNode)]
    named = {BlankNode(f"graph{at}"): each for at, each in enumerate(sorted(graphs, key=str), 1)}
    triples = [
        *about(
            service,
            ("a", "sd:Service"),
            ("sd:endpoint", service),
            ("sd:supportedLanguage", term("sd:SPARQL11Query")),
            *(("sd:resultFormat", NamedNode(each.engine.iri)) for each in formats),
            *(("sd:feature", term(feature)) for feature in features),
            ("sd:propertyFeature", term("oi:search")),
            ("sd:defaultDataset", dataset),
            ("rdfs:seeAlso", NamedNode(f"{origin}/.well-known/void")),
        ),
        *about(
            dataset, ("a", "sd:Dataset"), ("sd:defaultGraph", default), *(("sd:namedGraph", each) for each in named)
        ),
        *about(default, ("a", "sd:Graph")),
        *(triple for node, each in named.items() for triple in about(node, ("a", "sd:NamedGraph"), ("sd:name", each))),
    ]
    return answering.described(site, request, triples, name, sd=MORE_PREFIXES["sd"])
