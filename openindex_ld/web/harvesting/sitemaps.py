"""Serves the sitemaps, and the robots.txt that names them.

A sitemap under /-/ may list only what is beneath /-/, unless the host's robots.txt names it.
"""

from flask import Request, Response

from openindex_ld.harvest import sitemaps
from openindex_ld.resolve.lookup import find
from openindex_ld.store.tables import Tables
from openindex_ld.web import resolver, responses
from openindex_ld.web.endpoint.answering import made, origin_of
from openindex_ld.web.errors import HttpError
from openindex_ld.web.pages.links import ascii_url, local_path
from openindex_ld.web.parameters import whole_number
from openindex_ld.web.site import Site

_ROBOTS = "robots.txt"


def robots(site: Site, request: Request) -> Response:
    with site.store.snapshot() as tables:
        is_identifier, indexes = find(tables, _ROBOTS) is not None, sitemaps.count_indexes(tables)
    if is_identifier:  # The name is not reserved, and an identifier is never shadowed.
        return resolver.resolve(site, request, _ROBOTS)
    text = site.render(request, "crawling/robots.txt", origin=origin_of(request), later=range(2, indexes + 1))
    return responses.representation(request, text, "text/plain", responses.A_DAY)


def sitemap(site: Site, request: Request) -> Response:
    origin, part, index = origin_of(request), whole_number(request, "part"), whole_number(request, "index")
    with site.store.snapshot() as tables:
        if part:
            entries = _pages(tables, origin, part)
        else:
            parts = sitemaps.parts(tables, index or 1)
            entries = [(f"{origin}/-/sitemap.xml?part={number}", time) for number, time in parts]
    if not entries:
        raise HttpError(404, f"There is no such sitemap. {origin}/-/sitemap.xml lists them.")
    names = {"outer": "urlset", "inner": "url"} if part else {"outer": "sitemapindex", "inner": "sitemap"}
    return made(
        site, request, site.render(request, "crawling/sitemap.xml", entries=entries, **names), "application/xml"
    )


def _pages(tables: Tables, origin: str, part: int) -> list[tuple[str, str]]:
    """A sitemap lists addresses of its own host only. On the base's host they are the IRIs, with the base's path."""
    minter = tables.minter
    home = ascii_url(minter.base) if minter.base.startswith(f"{origin}/") else origin
    pages = [(f"{home}/", "")] if part == 1 else []
    pages += [(home + local_path(minter, iri), time) for iri, time in sitemaps.records(tables, part)]
    return [page for page in pages if len(page[0]) <= sitemaps.LONGEST_ADDRESS]
