"""Serves whole graphs: the dump, and /-/store (https://www.w3.org/TR/sparql11-http-rdf-update/#http-get)."""

from flask import Request, Response
from werkzeug.exceptions import RequestedRangeNotSatisfiable

from openindex_ld.errors import QueryError
from openindex_ld.findings import quoted
from openindex_ld.query.jobs import Dump, GraphRead
from openindex_ld.rdf.terms import is_iri
from openindex_ld.web import responses
from openindex_ld.web.endpoint import answering, protocol
from openindex_ld.web.errors import HttpError
from openindex_ld.web.site import Site, root_of

PATIENCE_SECONDS = 5.0
"""A dump that takes longer is sent as it is made, without a length or an ETag: a proxy would not wait for it."""


def read_graph(site: Site, request: Request) -> Response:
    graphs, listed = request.args.getlist("graph"), f"{root_of(request)}/.well-known/void lists the graphs."
    if len(graphs) + ("default" in request.args) != 1:
        raise HttpError(400, f"Name one graph, with ?graph=IRI or ?default. {listed}")
    if graphs and not is_iri(graphs[0]):
        raise HttpError(400, f"graph is {quoted(graphs[0])}, which is not an IRI. {listed}")

    def respond(name: str) -> Response:
        answer = site.index.gateway.run(
            GraphRead(graphs[0] if graphs else None, name), gzip=answering.takes_gzip(request)
        )
        if answer.facts.get("is_missing"):
            raise HttpError(404, f"There is no graph {quoted(graphs[0], 200)}. {listed}")
        return answering.answered(site, request, answer)

    try:
        return protocol.in_a_format_that_fits(request, protocol.required_graph_format(request), respond)
    except QueryError as error:
        if error.fault not in ("timeout", "too-large"):
            raise
        cause = str(error).rpartition(". ")[0]
        raise QueryError(f"{cause}. Take {root_of(request)}/-/dump.nq.gz, which has no limit.", error.fault) from None


def dump(site: Site, request: Request) -> Response:
    def respond() -> Response:
        running = site.index.gateway.full_graph_job(Dump())
        headers = [("Cache-Control", responses.ASK_AGAIN), ("Content-Disposition", 'attachment; filename="dump.nq.gz"')]
        is_plain = request.method == "GET" and not any(name in request.headers for name in ("Range", "If-None-Match"))
        if is_plain and not running.done.wait(PATIENCE_SECONDS):
            return Response(running.as_it_grows(), headers=headers, content_type="application/gzip")
        body = running.finished()
        response = answering.streamed(body, "application/gzip", [*headers, ("ETag", responses.etag_of(body.sha256))])
        if request.if_match and not request.if_match.contains(response.get_etag()[0] or ""):
            raise HttpError(412, "The dump has changed. Fetch it from its start.")
        try:
            # RFC 9110, 14.2: a range in any other unit is ignored.
            response.make_conditional(request, request.headers.get("Range", "bytes").startswith("bytes"), body.size)
        except RequestedRangeNotSatisfiable:
            detail = f"The dump has {body.size:,} bytes. Ask for one range within them."
            raise HttpError(416, detail, [("Content-Range", f"bytes */{body.size}")]) from None
        return response

    return site.slots.download(respond)
