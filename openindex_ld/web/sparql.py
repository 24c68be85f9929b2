"""/sparql: queries, the console, and the service description."""

from flask import Request, Response
from pyoxigraph import serialize
from werkzeug.wsgi import FileWrapper

from openindex_ld.rdf.formats import GRAPH_FORMATS, RESULT_FORMATS
from openindex_ld.rdf.terms import TYPE, for_engine, iri, is_iri
from openindex_ld.web import negotiation, responses, sparql_requests
from openindex_ld.web.pages.console import console
from openindex_ld.web.problems import HttpError
from openindex_ld.web.site import Site

_SD = "http://www.w3.org/ns/sparql-service-description#"


def sparql(site: Site, request: Request) -> Response:
    accept = request.environ.get("HTTP_ACCEPT", "")
    parameters = sparql_requests.read_parameters(request, site.index.limits)
    if sparql_requests.wants_page(parameters, accept):
        return console(site, request, parameters)
    if "query" not in parameters:
        if request.method == "POST" or "query" in request.args:
            raise HttpError(400, "There is no query. Send it as the parameter `query`, or as application/sparql-query.")
        if (
            not sparql_requests.hints(parameters)
            and negotiation.best(accept, ((negotiation.HTML, "html"), *sparql_requests.GRAPH_OFFERS)) == "html"
        ):
            return console(site, request, parameters)
        return _service_description(request, sparql_requests.graph_format(parameters, accept) or "turtle")
    answer = site.index.gateway.run(sparql_requests.read_request(parameters, accept))
    media_type = (GRAPH_FORMATS if answer.form == "graph" else RESULT_FORMATS)[answer.format].media_type
    headers = [("Content-Length", str(answer.size)), ("Vary", "Accept"), ("Cache-Control", "no-cache")]
    return Response(FileWrapper(answer.body, 1 << 18), headers=headers, content_type=responses.content_type(media_type))


def _service_description(request: Request, name: str) -> Response:
    """https://www.w3.org/TR/sparql11-service-description/"""
    if not is_iri(request.base_url):
        raise HttpError(400, "The Host header is not a host name.")
    endpoint = iri(request.base_url)
    facts = [
        (TYPE, f"{_SD}Service"),
        (iri(f"{_SD}endpoint"), request.base_url),
        (iri(f"{_SD}supportedLanguage"), f"{_SD}SPARQL11Query"),
        (iri(f"{_SD}feature"), f"{_SD}UnionDefaultGraph"),
        *((iri(f"{_SD}resultFormat"), each.engine.iri) for each in (*RESULT_FORMATS.values(), *GRAPH_FORMATS.values())),
    ]
    triples = for_engine((endpoint, predicate, iri(value)) for predicate, value in facts)
    body = serialize(triples, format=GRAPH_FORMATS[name].engine) or b""  # type: ignore[arg-type]
    return responses.representation(request, body, GRAPH_FORMATS[name].media_type, responses.ASK_AGAIN)
