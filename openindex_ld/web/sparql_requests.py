"""An HTTP request as a SPARQL request. https://www.w3.org/TR/sparql11-protocol/#query-operation"""

import math
from urllib.parse import parse_qsl

from flask import Request as HttpRequest
from werkzeug.datastructures import MultiDict

from openindex_ld.findings import quoted
from openindex_ld.limits import Limits
from openindex_ld.query.gateway import too_long
from openindex_ld.query.request import Request
from openindex_ld.rdf import formats
from openindex_ld.web import negotiation
from openindex_ld.web.problems import HttpError

_FORM, _QUERY, _UPDATE = ("application/x-www-form-urlencoded", "application/sparql-query", "application/sparql-update")
_RESULT_OFFERS = (
    *((each.media_type, name) for name, each in formats.RESULT_FORMATS.items()),
    ("application/json", "json"),
    ("application/xml", "xml"),
    ("text/xml", "xml"),
)
GRAPH_OFFERS = (
    *((each.media_type, name) for name, each in formats.GRAPH_FORMATS.items()),
    ("application/x-turtle", "turtle"),
    ("text/n3", "turtle"),
    ("text/plain", "ntriples"),
    ("application/json", "jsonld"),
    ("application/xml", "rdfxml"),
)

Parameters = MultiDict[str, str]


def read_parameters(request: HttpRequest, limits: Limits) -> Parameters:
    """Those of the address and of the body together. A direct POST's body is the `query`."""
    try:
        parameters = MultiDict(parse_qsl(request.query_string.decode(), errors="strict"))
        if request.method == "POST":
            parameters.update(_body(request, limits))
    except UnicodeError:
        raise HttpError(400, "The request is not UTF-8. The SPARQL Protocol allows nothing else.") from None
    if "update" in parameters:
        raise HttpError(400, "Updates are refused: the graph changes only by `openindex-ld load`. Send a query.")
    if len(parameters.getlist("query")) > 1:
        raise HttpError(400, "There is more than one query. Send one at a time.")
    return parameters


def _body(request: HttpRequest, limits: Limits) -> list[tuple[str, str]]:
    if request.mimetype == _UPDATE:
        return [("update", "")]
    if request.mimetype not in (_FORM, _QUERY):
        raise HttpError(415, f"The body is of the type {quoted(request.mimetype)}. Send {_QUERY} or {_FORM}.")
    most = limits.query_bytes * 3 + 65536  # Percent-encoding can triple a query.
    body = bytearray()
    while chunk := request.stream.read(65536):
        body += chunk
        if len(body) > most:
            raise too_long(limits)
    text = body.decode("utf-8-sig")
    return [("query", text)] if request.mimetype == _QUERY else parse_qsl(text, errors="strict")


def hints(parameters: Parameters) -> list[str]:
    """SPARQLWrapper sends three names for the format, each perhaps twice. One that does not fit is ignored."""
    return [value.lower() for name in ("format", "output", "results") for value in parameters.getlist(name)]


def wants_page(parameters: Parameters, accept: str) -> bool:
    named = hints(parameters)
    if "html" in named:
        return True
    fitting = any(formats.result_format(hint) or formats.graph_format(hint) for hint in named)
    return not fitting and negotiation.names_html(accept, (*_RESULT_OFFERS, *GRAPH_OFFERS))


def read_request(parameters: Parameters, accept: str) -> Request:
    named = hints(parameters)
    return Request(
        text=parameters["query"],
        result_format=next(filter(None, map(formats.result_format, named)), None)
        or negotiation.best(accept, _RESULT_OFFERS),
        graph_format=graph_format(parameters, accept),
        default_graphs=parameters.getlist("default-graph-uri"),
        named_graphs=parameters.getlist("named-graph-uri"),
        seconds=_seconds(parameters.get("timeout")),
    )


def graph_format(parameters: Parameters, accept: str) -> str | None:
    return next(filter(None, map(formats.graph_format, hints(parameters))), None) or negotiation.best(
        accept, GRAPH_OFFERS
    )


def _seconds(text: str | None) -> float | None:
    try:
        if text is None or 0 <= float(text) < math.inf:
            return float(text or 0) or None
    except ValueError:
        pass
    raise HttpError(400, f"timeout is {quoted(text)}. Give a number of seconds.")
