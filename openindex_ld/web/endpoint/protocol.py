"""Reads a SPARQL request's query, dataset and format from HTTP.

https://www.w3.org/TR/sparql11-protocol/#query-operation
"""

import math
from collections.abc import Callable
from typing import Any
from urllib.parse import parse_qsl

from flask import Request, Response
from werkzeug.datastructures import MultiDict

from openindex_ld.errors import QueryError
from openindex_ld.findings import quoted
from openindex_ld.limits import Limits
from openindex_ld.query.jobs import Query
from openindex_ld.rdf import formats
from openindex_ld.sparql.syntax_errors import UPDATES_REFUSED
from openindex_ld.web import negotiation
from openindex_ld.web.errors import HttpError
from openindex_ld.web.parameters import FORM, body_text

_QUERY, _UPDATE = "application/sparql-query", "application/sparql-update"
_RDFLIB_DEFAULT = "urn:x-rdflib:default"
"""What rdflib's Dataset calls the default graph, and sends with each query."""
_RESULT_OFFERS = (
    *((each.media_type, name) for name, each in formats.RESULT_FORMATS.items()),
    ("application/json", "json"),
    ("application/xml", "xml"),
    ("text/xml", "xml"),
)
GRAPH_OFFERS: negotiation.Offers = (
    *((each.media_type, name) for name, each in formats.GRAPH_FORMATS.items()),
    ("application/x-turtle", "turtle"),
    ("text/n3", "turtle"),
    ("text/plain", "ntriples"),
    ("application/json", "jsonld"),
    ("application/xml", "rdfxml"),
)

Parameters = MultiDict[str, str]


def read_parameters(request: Request, limits: Limits) -> Parameters:
    """The parameters of the address and of the body together. A direct POST's body is the `query`."""
    try:
        parameters = MultiDict(parse_qsl(request.query_string.decode(), errors="strict"))
        if request.method == "POST":
            parameters.update(_body(request, limits))
    except UnicodeError:
        raise HttpError(400, "The request is not UTF-8. The SPARQL Protocol allows nothing else.") from None
    if "update" in parameters:
        raise HttpError(400, UPDATES_REFUSED)
    if len(parameters.getlist("query")) > 1:
        raise HttpError(400, "There is more than one query. Send one at a time.")
    return parameters


def _body(request: Request, limits: Limits) -> list[tuple[str, str]]:
    if request.mimetype == _UPDATE:
        return [("update", "")]
    if request.mimetype not in (FORM, _QUERY):
        raise HttpError(415, f"The body is of the type {quoted(request.mimetype)}. Send {_QUERY} or {FORM}.")
    charset = request.mimetype_params.get("charset", "utf-8")
    if charset.lower().startswith(("utf-16", "utf-32")) or request.content_encoding not in (None, "identity"):
        raise HttpError(415, "The body is compressed, or is not UTF-8. Send it as plain UTF-8.")
    text = body_text(request, limits)
    return [("query", text)] if request.mimetype == _QUERY else parse_qsl(text, errors="strict")


def hints(parameters: Parameters) -> list[str]:
    """The formats that the parameters ask for.

    SPARQLWrapper sends three names for the format, each perhaps twice. One that does not fit is ignored.
    """
    names = [name for name in ("format", "output", "results") if name in parameters]
    return [value.lower() for name in names for value in parameters.getlist(name)]


def wants_page(parameters: Parameters, accept: str) -> bool:
    named = hints(parameters)
    if "html" in named:
        return True
    fitting = any(formats.result_format(hint) or formats.graph_format(hint) for hint in named)
    return not fitting and negotiation.names_html(accept, (*_RESULT_OFFERS, *GRAPH_OFFERS))


def read_query(parameters: Parameters, accept: str) -> Query:
    named, default = hints(parameters), parameters.getlist("default-graph-uri")
    return Query(
        text=parameters["query"],
        result_format=next(filter(None, map(formats.result_format, named)), None)
        or negotiation.best(accept, _RESULT_OFFERS),
        graph_format=graph_format(parameters, accept),
        default_graphs=() if default == [_RDFLIB_DEFAULT] else tuple(default),
        named_graphs=tuple(parameters.getlist("named-graph-uri")),
    )


def graph_format(parameters: Parameters, accept: str) -> str | None:
    return next(filter(None, map(formats.graph_format, hints(parameters))), None) or negotiation.best(
        accept, GRAPH_OFFERS
    )


def required_graph_format(request: Request) -> str:
    """The format asked for, on a route that has no query, and so no reason to ignore a format that it does not know."""
    named = request.args.get("format", "").lower()
    if named and not formats.graph_format(named):
        raise HttpError(400, f"format is {quoted(named)}. Give one of {', '.join(formats.GRAPH_FORMATS)}.")
    if name := formats.graph_format(named) or negotiation.best(request.environ.get("HTTP_ACCEPT", ""), GRAPH_OFFERS):
        return name
    available = ", ".join(each.media_type for each in formats.GRAPH_FORMATS.values())
    raise HttpError(406, f"None of the types in Accept is available. Ask for one of {available}.")


def page_or_graph_format(request: Request, is_page_first: bool = False) -> str:
    """`is_page_first` gives the page also to a client that takes anything."""
    named, accept = request.args.get("format", "").lower(), request.environ.get("HTTP_ACCEPT", "")
    takes_page = negotiation.best(accept, ((negotiation.HTML, "html"), *GRAPH_OFFERS)) == "html"
    is_page = not named and takes_page and (is_page_first or negotiation.HTML in accept.lower())
    return "html" if named == "html" or is_page else required_graph_format(request)


def in_a_format_that_fits(request: Request, name: str | None, respond: Callable[[Any], Response]) -> Response:
    """Responds in the named format, or falls back to another.

    RDF/XML and JSON-LD cannot write every triple, and the client may accept something else.
    """
    offers = GRAPH_OFFERS
    while True:
        try:
            return respond(name)
        except QueryError as error:
            accept = request.environ.get("HTTP_ACCEPT", "")
            was_negotiated = name == negotiation.best(accept, offers) and "format" not in request.args
            offers = tuple(offer for offer in offers if offer[1] != name)
            name = negotiation.best(accept, offers)
            if not (error.fault == "format" and "cannot write" in str(error) and was_negotiated and name):
                raise


def seconds(parameters: Parameters) -> float | None:
    text = parameters.get("timeout")
    try:
        if text is None or 0 <= float(text) < math.inf:
            return float(text or 0) or None
    except ValueError:
        pass
    raise HttpError(400, f"timeout is {quoted(text)}. Give a number of seconds.")
