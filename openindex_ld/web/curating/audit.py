"""Serves /-/audit, the checks of the whole graph, as a page and as JSON."""

import json

from flask import Request, Response

from openindex_ld.query.jobs import Call
from openindex_ld.web import negotiation
from openindex_ld.web.endpoint import answering
from openindex_ld.web.pages.links import Linker
from openindex_ld.web.parameters import named_format
from openindex_ld.web.site import Site, root_of

_OFFERS = (("text/html", "html"), ("application/json", "json"))
_MOST_FINDINGS, _MOST_RESOURCES = 50, 12


def audit(site: Site, request: Request) -> Response:
    accept = request.environ.get("HTTP_ACCEPT", "")
    name = named_format(request, {"html": "html", "json": "json"}) or negotiation.best(accept, _OFFERS)

    def respond() -> Response:
        content = site.index.gateway.full_graph_job(Call("audit")).finished().open().read()
        if name == "json":
            return answering.made(site, request, content, "application/json")
        report = json.loads(content)
        for check in report["checks"]:
            check["shown"] = [each for each in report["findings"] if each["check"] == check["check"]][:_MOST_FINDINGS]
            check["has_one_remedy"] = len({each["remedy"] for each in check["shown"]}) == 1
        with site.store.snapshot() as tables:
            to = Linker(tables, root_of(request)).to
            page = site.render(request, "audit.html", report=report, to=to, most_resources=_MOST_RESOURCES)
        return answering.made(site, request, page, "text/html")

    return site.slots.download(respond)
