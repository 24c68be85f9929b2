"""Serves /-/health, which tells a load balancer whether to send requests here."""

from flask import Request, Response

from openindex_ld.resolve.serialising import as_json
from openindex_ld.web.site import Site

NOT_KEPT = [("Cache-Control", "no-store")]


def health(site: Site, request: Request) -> Response:
    """A 503 is for faults that another replica would not have. So it asks no query worker and no external engine."""
    site.store.require_graph()
    with site.store.snapshot() as tables:
        body = as_json({"status": "ok", "generation": tables.generation})
    return Response(body, headers=NOT_KEPT, content_type="application/json")
