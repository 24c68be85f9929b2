"""/sparql: queries, the console, and the service description."""

from dataclasses import replace

from flask import Request, Response

from openindex_ld.web import negotiation
from openindex_ld.web.endpoint import answering, protocol
from openindex_ld.web.endpoint.console import console
from openindex_ld.web.endpoint.service_description import service_description
from openindex_ld.web.errors import HttpError
from openindex_ld.web.site import Site


def sparql(site: Site, request: Request) -> Response:
    accept = request.environ.get("HTTP_ACCEPT", "")
    parameters = protocol.read_parameters(request, site.index.limits)
    if protocol.wants_page(parameters, accept):
        return console(site, request, parameters)
    if "query" in parameters:
        query, seconds = protocol.read_query(parameters, accept), protocol.seconds(parameters)

        def respond(name: str | None) -> Response:
            job = query if name == query.graph_format else replace(query, graph_format=name)
            answer = site.index.gateway.run(job, seconds, answering.takes_gzip(request))
            return answering.answered(site, request, answer, is_download="download" in parameters)

        return protocol.in_a_format_that_fits(request, query.graph_format, respond)
    if request.method == "POST" or "query" in request.args:
        raise HttpError(400, "There is no query. Send it as the parameter `query`, or as application/sparql-query.")
    offers = ((negotiation.HTML, "html"), *protocol.GRAPH_OFFERS)
    if not protocol.hints(parameters) and negotiation.best(accept, offers) == "html":
        return console(site, request, parameters)
    return service_description(site, request, protocol.graph_format(parameters, accept) or "turtle")
