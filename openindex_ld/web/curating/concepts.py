"""The routes for walking concepts: /-/concepts/… gives traversals as JSON, and /-/tree the schemes as trees."""

import json
from typing import Any
from urllib.parse import urlencode

from flask import Request, Response

from openindex_ld.concepts.graph import CONCEPT
from openindex_ld.concepts.trees import PAGE_SIZE
from openindex_ld.query.jobs import Call
from openindex_ld.reconcile.schema import SUGGESTIONS
from openindex_ld.text import percent_encoded
from openindex_ld.web.endpoint import answering
from openindex_ld.web.errors import HttpError
from openindex_ld.web.pages.links import Linker
from openindex_ld.web.pages.lists import Item, Listing
from openindex_ld.web.parameters import whole_number
from openindex_ld.web.site import Site, root_of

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


def _answer(site: Site, call: Call) -> Any:
    return json.load(site.index.gateway.run(call).body.open())


def tree(site: Site, request: Request) -> Response:
    scheme, top, number = request.args.get("scheme"), request.args.get("top"), whole_number(request, "page") or 1
    if not scheme and not top:
        return answering.made(site, request, _schemes(site, request, number), "text/html")
    found = _answer(site, Call.of("tree", scheme=None if top else scheme, top=top, page=number))
    paging = _paging({"top" if top else "scheme": found["id"]}, number, has_more=number * PAGE_SIZE < found["total"])
    with site.store.snapshot() as tables:
        page = site.render(
            request,
            "tree.html",
            tree=found,
            is_beneath=bool(top),
            paging=paging,
            to=Linker(tables, root_of(request)).to,
            encoded=percent_encoded,
        )
    return answering.made(site, request, page, "text/html")


def _schemes(site: Site, request: Request, number: int) -> bytes:
    text = request.args.get("q", "")[:200]
    search = Call.of("suggest_entities", prefix=text, types=[CONCEPT], cursor=(number - 1) * SUGGESTIONS)
    found, sources = _answer(site, search)["result"] if text else [], _answer(site, Call("schemes"))
    with site.store.snapshot() as tables:
        to = Linker(tables, root_of(request)).to
        items = [Item(each["name"], to(each["id"]).href, "", each["description"]) for each in found]
    paging = _paging({"q": text}, number, has_more=len(items) == SUGGESTIONS)
    return site.render(
        request, "schemes.html", sources=sources, q=text, items=items, paging=paging, encoded=percent_encoded
    )


def _paging(parameters: dict[str, str], number: int, has_more: bool) -> Listing:
    previous, following = (f"?{urlencode(parameters | {'page': page})}" for page in (number - 1, number + 1))
    return Listing([], 0, previous if number > 1 else None, following if has_more else None)
