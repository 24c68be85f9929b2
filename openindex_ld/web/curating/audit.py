"""Serves /-/audit, the checks of the whole graph, as a page and as JSON."""

import json
from typing import Any

from flask import Request, Response

from openindex_ld.query.jobs import Call
from openindex_ld.web import negotiation
from openindex_ld.web.endpoint import answering
from openindex_ld.web.pages.links import Link, Linker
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
        for rule in report["links"]["rules"]:
            rule["links"] = [each for each in report["links"]["explained"] if each["rule"] == rule["rule"]]
        with site.store.snapshot() as tables:
            linker = Linker(tables, root_of(request))
            for rule in report["links"]["rules"]:
                rule["rows"] = [
                    _explained(each, report["links"]["explained"], linker) for each in rule["links"][:_MOST_FINDINGS]
                ]
            page = site.render(request, "audit.html", report=report, to=linker.to, most_resources=_MOST_RESOURCES)
        return answering.made(site, request, page, "text/html")

    return site.slots.download(respond)


def _explained(link: dict[str, Any], links: list[dict[str, Any]], linker: Linker) -> list[Link]:
    subject, concept = link["subject"], link["concept"]
    cells = Link(subject), Link(f"{link['records']:,}"), linker.to(concept), Link(link["reason"])
    others = [each["concept"] for each in links if each["subject"] == subject and each["property"] == link["property"]]
    return [*cells, linker.review(subject, concept, dict.fromkeys(others[:_MOST_RESOURCES]))]
