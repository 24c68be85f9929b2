"""Serves the full-text search at /-/search, as a page and as JSON."""

from typing import NamedTuple
from urllib.parse import urlencode

from flask import Request, Response

from openindex_ld.linking.locales import language_name, language_tag
from openindex_ld.profiles.registry import Profiles
from openindex_ld.resolve.serialising import as_json
from openindex_ld.store.facet_counts import HELD_BY
from openindex_ld.store.holdings import repository_key, repository_name
from openindex_ld.store.search import CREATOR, FILTERS, Results, facet_keys
from openindex_ld.web import negotiation, responses
from openindex_ld.web.errors import HttpError
from openindex_ld.web.pages.links import Link, Linker
from openindex_ld.web.pages.lists import Listing, item_of
from openindex_ld.web.parameters import whole_number
from openindex_ld.web.site import Site, root_of

_OFFERS = (("text/html", "html"), ("application/json", "json"))
_PAGE_SIZE, _LARGEST_PAGE, _MOST_FILTERS, _LONGEST_QUERY = 20, 200, 20, 1000
_FACET_LABELS = {"profile": "Kind of record", HELD_BY: "Held by"}

Filters = list[tuple[str, str]]


class Facet(NamedTuple):
    label: str
    values: list[Link]


def search(site: Site, request: Request) -> Response:
    text = request.args.get("q", "")[:_LONGEST_QUERY]
    given = list(
        dict.fromkeys((name, value) for name, value in request.args.items(multi=True) if name in FILTERS and value)
    )
    # `format` is both a facet and the way to ask for a representation. No record's format is html or json.
    asked = [value for name, value in given if name == "format" and value.lower() in ("html", "json")]
    filters = [(name, value) for name, value in given if not (name == "format" and value in asked)]
    name = asked[-1].lower() if asked else negotiation.best(request.environ.get("HTTP_ACCEPT", ""), _OFFERS)
    if name is None:
        raise HttpError(406, "None of the types in Accept is available. Ask for text/html or application/json.")
    if len(filters) > _MOST_FILTERS:
        raise HttpError(400, f"There are more than {_MOST_FILTERS} filters, which is the limit. Remove some.")
    number, size = (
        whole_number(request, "page") or 1,
        min(whole_number(request, "limit") or _PAGE_SIZE, _LARGEST_PAGE),
    )
    with site.store.snapshot() as tables:
        results = site.store.search.run(tables, text, filters, size, (number - 1) * size)
        if name == "json":
            return responses.representation(
                request, as_json(results.as_json()), "application/json", responses.ASK_AGAIN
            )
        linker = Linker(tables, root_of(request))
        items = [item_of(listed, linker) for listed in results.items]
        has_files = bool(text.strip()) and not all(each.has_decisions for each in tables.documents.current())
        filters = [(name, repository_key(tables, value) if name == HELD_BY else value) for name, value in filters]
        names = {value: repository_name(tables, value) for name, value in filters if name == HELD_BY}
    sized = [("limit", str(size))] if size != _PAGE_SIZE else []
    previous, following = (_href(text, [*filters, *sized, ("page", str(page))]) for page in (number - 1, number + 1))
    page = site.render(
        request,
        "search.html",
        linker.profiles,
        q=text,
        filters=filters,
        series=next((value for facet, value in filters if facet == "series"), None),
        creator=next((value for facet, value in filters if facet == CREATOR), None),
        chosen=[
            Link(
                names[value] if name == HELD_BY else _label(name, value, linker.profiles),
                _href(text, [other for other in filters if other != (name, value)]),
                name.replace("_", " "),
            )
            for name, value in filters
        ],
        facets=_facets(results, text, filters, linker.profiles),
        first=(number - 1) * size + 1,
        records=Listing(
            items, results.total, previous if number > 1 else None, following if number * size < results.total else None
        ),
        in_files=f"{linker.root}/-/tree{_href(text, [])}" if has_files else None,
        as_json=_href(text, [*filters, ("format", "json")]),
    )
    return responses.representation(request, page, "text/html", responses.ASK_AGAIN)


def _href(text: str, parameters: Filters) -> str:
    """Sorted, so that one set of filters has one address, however a reader or a crawler came to it."""
    return f"?{urlencode([*([('q', text)] if text else []), *sorted(parameters)])}"


def _facets(results: Results, text: str, filters: Filters, known: Profiles) -> list[Facet]:
    chosen = {(name, key) for name, value in filters for key in facet_keys(name, value)}
    facets = []
    for name, values in results.facets.items():
        links = [
            Link(label or _label(name, value, known), _href(text, [*filters, (name, value)]), f"{count:,}")
            if count < results.total and len(filters) < _MOST_FILTERS
            else Link(label or _label(name, value, known), None, f"{count:,}")  # It would narrow nothing.
            for value, count, label in values
            if (name, facet_keys(name, value)[0]) not in chosen
        ]
        if links:
            facets.append(Facet(_FACET_LABELS.get(name) or name.capitalize(), links))
    return facets


def _label(name: str, value: str, known: Profiles) -> str:
    if name == "profile" and value in known:
        return known[value].manifest.plural
    return language_name(tag) if name == "language" and (tag := language_tag(value)) else value
