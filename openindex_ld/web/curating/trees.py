"""/-/tree: the concept schemes, and the tree of each."""

import json
from typing import Any
from urllib.parse import urlencode

from flask import Request, Response

from openindex_ld.concepts.graph import CONCEPT
from openindex_ld.concepts.trees import PAGE_SIZE
from openindex_ld.query.jobs import Call
from openindex_ld.text import percent_encoded
from openindex_ld.web.endpoint import answering
from openindex_ld.web.pages.links import Linker
from openindex_ld.web.pages.lists import Item, Listing
from openindex_ld.web.parameters import whole_number
from openindex_ld.web.site import Site, root_of


def _answer(site: Site, call: Call) -> Any:
    return json.load(site.index.gateway.run(call).body.open())


def tree(site: Site, request: Request) -> Response:
    scheme, top, number = request.args.get("scheme"), request.args.get("top"), whole_number(request, "page") or 1
    if not scheme and not top:
        text = request.args.get("q", "")[:200]
        found = _answer(site, Call.of("suggest_entities", prefix=text, types=[CONCEPT], cursor=0)) if text else {}
        sources = _answer(site, Call("schemes"))
        with site.store.snapshot() as tables:
            to = Linker(tables, root_of(request)).to
            items = [
                Item(each["name"], to(each["id"]).href, "", each["description"]) for each in found.get("result", ())
            ]
        page = site.render(request, "schemes.html", sources=sources, q=text, items=items, encoded=percent_encoded)
        return answering.made(site, request, page, "text/html")
    found = _answer(site, Call.of("tree", scheme=None if top else scheme, top=top, page=number))
    previous, following = (
        f"?{urlencode({'top' if top else 'scheme': found['id'], 'page': page})}" if is_there else None
        for page, is_there in ((number - 1, number > 1), (number + 1, number * PAGE_SIZE < found["total"]))
    )
    with site.store.snapshot() as tables:
        page = site.render(
            request,
            "tree.html",
            tree=found,
            is_beneath=bool(top),
            paging=Listing([], found["total"], previous, following),
            to=Linker(tables, root_of(request)).to,
            encoded=percent_encoded,
        )
    return answering.made(site, request, page, "text/html")
