"""Maps each harvesting route to its view."""

from collections.abc import Callable

from flask import Response

from openindex_ld.web.harvesting.changes import changes
from openindex_ld.web.harvesting.oai import oai
from openindex_ld.web.harvesting.sitemaps import robots, sitemap

ROUTES: dict[str, Callable[..., Response]] = {
    "/-/changes": changes,
    "/-/oai": oai,
    "/-/sitemap.xml": sitemap,
    "/robots.txt": robots,
}
