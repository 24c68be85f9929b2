"""Serves the home page, and the list of each profile's records."""

from flask import Request, Response

from openindex_ld.shapes.vocabularies import vocabularies
from openindex_ld.text import counted
from openindex_ld.web import responses
from openindex_ld.web.errors import HttpError
from openindex_ld.web.pages.examples import examples
from openindex_ld.web.pages.links import Link, Linker
from openindex_ld.web.pages.lists import listing_of
from openindex_ld.web.site import Site, root_of

_MOST_LISTED = 12


def home(site: Site, request: Request) -> Response:
    with site.store.snapshot() as tables:
        linker = Linker(tables, root_of(request))
        counts, known = tables.listings.counts(), tables.profiles
        namespaces = [
            Link(name, linker.href(iri), f"{works:,}")
            for iri, name, works in tables.listings.largest_namespaces(_MOST_LISTED)
        ]
        files = [
            Link(
                document.name,
                linker.to(document.graph).href if document.graph.startswith(f"{linker.base}/") else None,
                counted(document.quads, "decision" if document.has_decisions else "triple"),
            )
            for document in tables.documents.current()[:_MOST_LISTED]
        ]
        first = next(
            (listed for name in known for listed in tables.listings.page("profile", name, 1, None, None).items), None
        )
    page = site.render(
        request,
        "home.html",
        base=linker.base,
        origin=request.host_url.rstrip("/"),
        profiles=[(profile, counts.get(name, 0)) for name, profile in known.items()],
        namespaces=namespaces,
        files=files,
        examples=[Link(each.title, linker.query(each.text)) for each in examples() if all(map(counts.get, each.needs))],
        vocabularies=[linker.to(vocabulary.iri) for vocabulary in vocabularies().values()],
        sample=linker.href(first.iri) if first else f"{linker.root}/terms/Work",
    )
    return responses.representation(request, page, "text/html", responses.ASK_AGAIN)


def listing(site: Site, request: Request, name: str) -> Response:
    with site.store.snapshot() as tables:
        if (profile := tables.profiles.get(name)) is None:
            raise HttpError(404, f"There is no such profile. This store has {', '.join(tables.profiles)}.")
        linker = Linker(tables, root_of(request))
        records = listing_of(request, tables, linker, "profile", name)
    graph = linker.href(tables.minter.graph(name))
    page = site.render(request, "listing.html", linker.profiles, profile=profile, records=records, graph=graph)
    return responses.representation(request, page, "text/html", responses.ASK_AGAIN)
