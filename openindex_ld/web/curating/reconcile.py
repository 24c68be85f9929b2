"""Serves the Reconciliation API 0.2 at /-/reconcile."""

from typing import Any
from urllib.parse import unquote, urlsplit

from flask import Request, Response

from openindex_ld import __version__
from openindex_ld.concepts.graph import ConceptGraph
from openindex_ld.query.jobs import Call
from openindex_ld.rdf.prefixes import SCHEMA
from openindex_ld.reconcile import entities, schema
from openindex_ld.resolve.serialising import as_json
from openindex_ld.web import responses
from openindex_ld.web.curating.vocabulary import see_other
from openindex_ld.web.endpoint import answering
from openindex_ld.web.errors import HttpError
from openindex_ld.web.pages.links import Linker
from openindex_ld.web.parameters import form_fields, whole_number
from openindex_ld.web.site import Site, root_of

SUGGESTED = {"entity": "suggest_entities", "property": "suggest_properties", "type": "suggest_types"}


def reconcile(site: Site, request: Request) -> Response:
    fields = form_fields(request, site.index.limits)
    for name in ("queries", "extend"):
        if name in fields:
            return answering.called(site, request, Call.of(name, text=fields[name]))
    if fields and request.method == "POST":
        raise HttpError(400, "The form has neither `queries` nor `extend`. Send one of them, as JSON.")
    return answering.made(site, request, as_json(_manifest(site, request)), "application/json")


def _manifest(site: Site, request: Request) -> dict[str, Any]:
    origin = answering.origin_of(request)
    service = f"{origin}/-/reconcile"
    with site.store.snapshot() as tables:
        base, types = tables.minter.base, schema.types(tables.profiles)
    limit = {"name": "limit", "label": "Limit", "type": "number", "default": 0}
    return {
        "versions": ["0.2"],
        "name": f"OpenIndex catalogue at {urlsplit(origin).netloc}",
        "identifierSpace": f"{base}/",
        "schemaSpace": f"{SCHEMA}Thing",
        "serviceVersion": __version__,
        "logo": f"{origin}/-/static/icon.svg",
        "defaultTypes": schema.as_json(types),
        "batchSize": schema.BATCH_SIZE,
        "view": {"url": f"{service}/view?id={{{{id}}}}"},
        "preview": {"url": f"{service}/preview?id={{{{id}}}}", "width": 400, "height": 150},
        "suggest": {kind: {"service_url": service, "service_path": f"/suggest/{kind}"} for kind in SUGGESTED},
        "extend": {
            "propose_properties": {"service_url": service, "service_path": "/properties"},
            "property_settings": [limit | {"help_text": "The most values for each row. 0 gives all, up to 1,000."}],
        },
    }


def suggest(kind: str, site: Site, request: Request) -> Response:
    cursor = 0 if request.args.get("cursor") in ("", "0") else whole_number(request, "cursor") or 0
    types = {"types": request.args.getlist("type")} if kind == "entity" else {}
    call = Call.of(SUGGESTED[kind], prefix=request.args.get("prefix", "")[:1000], cursor=cursor, **types)
    return answering.called(site, request, call)


def properties(site: Site, request: Request) -> Response:
    with site.store.snapshot() as tables:
        known = tables.profiles
    proposal = schema.proposed_properties(known, request.args.get("type", ""), whole_number(request, "limit"))
    return answering.made(site, request, as_json(proposal), "application/json")


def _entity(site: Site, request: Request) -> tuple[dict[str, Any] | None, str]:
    """OpenRefine escapes neither + nor & in an id, so the query string is also read as one whole value."""
    whole = unquote(request.query_string.decode(errors="replace").removeprefix("id="))
    with site.store.generation() as (tables, graph):
        for iri in (whole, request.args.get("id", "")):
            if summary := entities.summary(ConceptGraph(tables, graph), iri):
                return summary, Linker(tables, root_of(request)).to(iri).href or ""
    return None, ""


def view(site: Site, request: Request) -> Response:
    entity, href = _entity(site, request)
    return see_other(href) if entity else preview(site, request)


def preview(site: Site, request: Request) -> Response:
    entity, href = _entity(site, request)
    page = site.render(request, "preview.html", entity=entity, href=href)
    headers = [("Cache-Control", "no-cache"), *responses.FRAMED_PAGE_POLICY]
    return Response(page, 200 if entity else 404, headers, content_type=responses.HTML_TYPE)
