"""The /sparql route: it runs a query, or shows the console or the service description.

The description holds no counts: federating clients fetch it before every query, and counting reads the whole graph.
https://www.w3.org/TR/sparql11-service-description/
"""

from dataclasses import replace
from itertools import islice

from flask import Request, Response
from pyoxigraph import BlankNode, NamedNode

from openindex_ld.rdf.formats import GRAPH_FORMATS, RESULT_FORMATS
from openindex_ld.web import negotiation
from openindex_ld.web.endpoint import answering, protocol
from openindex_ld.web.endpoint.console import console
from openindex_ld.web.endpoint.statements import MORE_PREFIXES, about, term
from openindex_ld.web.errors import HttpError
from openindex_ld.web.site import Site

_MOST_GRAPHS = 1000


def service_description(site: Site, request: Request, name: str) -> Response:
    origin = answering.origin_of(request)
    service, dataset, default = NamedNode(f"{origin}/sparql"), BlankNode("dataset"), BlankNode("default")
    features = ["sd:UnionDefaultGraph", *(["sd:BasicFederatedQuery"] if site.index.gateway.endpoints.urls else [])]
    formats = (*RESULT_FORMATS.values(), *GRAPH_FORMATS.values())
    graph = site.store.graph()
    graphs = [each for each in islice(graph.oxigraph.named_graphs(), _MOST_GRAPHS) if isinstance(each, NamedNode)]
    named = {BlankNode(f"graph{at}"): each for at, each in enumerate(sorted(graphs, key=str), 1)}
    triples = [
        *about(
            service,
            ("a", "sd:Service"),
            ("sd:endpoint", service),
            ("sd:supportedLanguage", term("sd:SPARQL11Query")),
            *(("sd:resultFormat", NamedNode(each.oxigraph.iri)) for each in formats),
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


def sparql(site: Site, request: Request) -> Response:
    accept = request.environ.get("HTTP_ACCEPT", "")
    parameters = protocol.read_parameters(request, site.index.limits)
    if protocol.wants_page(parameters, accept):
        return console(site, request, parameters)
    if "query" in parameters:
        query, seconds = protocol.read_query(parameters, accept), protocol.seconds(parameters)
        is_abandoned = site.client_watch(request)

        def respond(name: str | None) -> Response:
            job = query if name == query.graph_format else replace(query, graph_format=name)
            answer = site.index.gateway.run(job, seconds, answering.takes_gzip(request), is_abandoned)
            return answering.answered(site, request, answer, is_download="download" in parameters)

        return protocol.in_a_format_that_fits(request, query.graph_format, respond)
    if request.method == "POST" or "query" in request.args:
        raise HttpError(400, "There is no query. Send it as the parameter `query`, or as application/sparql-query.")
    offers = ((negotiation.HTML, "html"), *protocol.GRAPH_OFFERS)
    if not protocol.hints(parameters) and negotiation.best(accept, offers) == "html":
        return console(site, request, parameters)
    return service_description(site, request, protocol.graph_format(parameters, accept) or "turtle")
