"""Serves the traversals of the concept graph as JSON, under /-/concepts/."""

from flask import Request, Response

from openindex_ld.query.jobs import Call
from openindex_ld.web.endpoint import answering
from openindex_ld.web.errors import HttpError
from openindex_ld.web.parameters import whole_number
from openindex_ld.web.site import Site

OPERATIONS = ("ancestors", "descendants", "neighbours", "path", "lookup")


def traverse(operation: str, site: Site, request: Request) -> Response:
    arguments: dict[str, object] = {}
    for parameter, name in (("from", "start"), ("to", "end")) if operation == "path" else (("id", "id"),):
        if not request.args.get(parameter, "").strip():
            raise HttpError(400, f"{parameter} is missing. Give a concept's IRI, id, slug, label or external id.")
        arguments[name] = request.args[parameter]
    if operation in ("neighbours", "path"):
        arguments["relations"] = [name for name in request.args.getlist("relation") if name]
    if operation not in ("path", "lookup"):
        arguments["depth"] = whole_number(request, "depth") or (1 if operation == "neighbours" else None)
    return answering.called(site, request, Call.of(operation, **arguments))
