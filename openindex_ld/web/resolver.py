"""Serves every minted IRI, in the representation that the client asks for."""

from functools import lru_cache
from urllib.parse import quote

from flask import Request, Response

from openindex_ld.errors import QueryError
from openindex_ld.export.ris import ris_entry
from openindex_ld.profiles.rules import rules_of
from openindex_ld.resolve.lookup import Resource, Withdrawn, find
from openindex_ld.resolve.records import RecordResource
from openindex_ld.resolve.serialising import as_json, as_rdf
from openindex_ld.store.tables import Tables
from openindex_ld.web import negotiation, responses
from openindex_ld.web.errors import HttpError
from openindex_ld.web.negotiation import FORMAT_NAMES, MEDIA_TYPES, OFFERS, PARAMETERS
from openindex_ld.web.pages.links import ascii_url, local_path
from openindex_ld.web.pages.resources import render_resource
from openindex_ld.web.parameters import named_format, whole_number
from openindex_ld.web.site import Site, root_of

_WITH_RIS = (*OFFERS, (MEDIA_TYPES["ris"], "ris"))
_API_OFFERS = (("application/json", "json"), ("application/ld+json", "jsonld"))


def resolve(site: Site, request: Request, path: str) -> Response:
    asked, revision = named_format(request, FORMAT_NAMES), whole_number(request, "revision")
    with site.store.snapshot() as tables:
        resource = _found(tables, path, revision)
        offers = _WITH_RIS if isinstance(resource, RecordResource) and rules_of(resource.profile).citation else OFFERS
        name = asked or _negotiated(request, offers)
        try:
            body = _body(site, request, tables, resource, name)
        except QueryError:  # RDF/XML cannot write every predicate, and the client may take something else.
            if asked:
                raise
            name = _negotiated(request, tuple(offer for offer in offers if offer[1] != name))
            body = _body(site, request, tables, resource, name)
        headers = [("Link", _links(tables, resource, root_of(request), name, revision))]
    if name == "ris":
        stem = quote(path.partition("/")[2][:100], safe="")
        headers.append(("Content-Disposition", f'attachment; filename="{stem}.ris"'))
    cache = responses.A_DAY if revision is None else responses.FOR_EVER
    return responses.representation(request, body, MEDIA_TYPES[name], cache, headers)


def record_api(folder: str, site: Site, request: Request, path: str) -> Response:
    """A record in its standard's fields (ZineCore2 guide, 2.3). An id that itself ends in .jsonld is found first."""
    name = named_format(request, {"json": "json", "jsonld": "jsonld", "ldjson": "jsonld"})
    revision = whole_number(request, "revision")
    with site.store.snapshot() as tables:
        if path.endswith(".jsonld") and tables.listings.at(f"{folder}/{path}") is None:
            path, name = path.removesuffix(".jsonld"), "jsonld"
        record = _found(tables, f"{folder}/{path}", revision)
        assert isinstance(record, RecordResource)
        name = name or negotiation.best(request.environ.get("HTTP_ACCEPT", ""), _API_OFFERS) or "json"
        fields = record.own_fields()
    if name == "jsonld":
        fields = {"@context": record.expanded.profile.context.source, "@id": record.iri, **fields}
    schema = f"{root_of(request)}/schema/{record.expanded.profile.schema_name}"
    links = f'<{ascii_url(record.iri)}>; rel="canonical", <{schema}>; rel="describedby"'
    cache = responses.A_DAY if revision is None else responses.FOR_EVER
    return responses.representation(request, as_json(fields), MEDIA_TYPES[name], cache, [("Link", links)])


def _found(tables: Tables, path: str, revision: int | None) -> Resource:
    found = find(tables, path, revision)
    if isinstance(found, Withdrawn):
        raise HttpError(410, f"This record was withdrawn: {found.reason}", iri=found.iri, reason=found.reason)
    if found is not None:
        return found
    if revision is not None and find(tables, path):
        newest = tables.revisions.newest(path)
        has = f"The newest is {newest.number}." if newest else "It has none; leave the parameter out."
        raise HttpError(404, f"There is no revision {revision}. {has}")
    raise HttpError(404, f"Nothing has the path /{path[:200]}. {_remedy(tables, path)}")


def _remedy(tables: Tables, path: str) -> str:
    trimmed = path.strip("/")
    if near := tables.listings.at(trimmed) or tables.listings.at(path.lower()):
        return f"Did you mean {near.iri}?"
    stem, _, ending = path.rpartition(".")
    if ending in FORMAT_NAMES and (near := tables.listings.at(stem)):
        return f"Did you mean {near.iri}?format={ending}? A format is chosen by that parameter, or by Accept."
    for profile in tables.profiles.values():
        if trimmed == profile.manifest.path:
            return f"They are listed at {profile.list_path}."
    if any(each.manifest.concepts and path.startswith(f"{each.manifest.path}/") for each in tables.profiles.values()):
        return "A node's path ends in its id. /-/concepts/lookup?id= finds one by its slug or label."
    return "Check the address, or search."


def _negotiated(request: Request, offers: negotiation.Offers) -> str:
    if name := negotiation.best(request.environ.get("HTTP_ACCEPT", ""), offers):
        return name
    available = ", ".join(dict.fromkeys(MEDIA_TYPES[each] for _, each in offers))
    raise HttpError(406, f"None of the types in Accept is available. Ask for one of {available}.")


def _body(site: Site, request: Request, tables: Tables, resource: Resource, name: str) -> bytes:
    if name == "html":
        return render_resource(site, request, tables, resource)
    if name == "json":
        return resource.json()
    if name == "original":
        return resource.revision.text if isinstance(resource, RecordResource) else resource.json()
    if name == "jsonld":
        return as_json(resource.document())
    if name != "ris":
        return as_rdf(resource.triples(), name)
    if not isinstance(resource, RecordResource) or not (cite := rules_of(resource.profile).citation):
        raise HttpError(406, "Only articles have a RIS form. Ask for another format.")
    return ris_entry(cite(resource.expanded).ris_fields()).encode()


def _links(tables: Tables, resource: Resource, root: str, name: str, revision: int | None) -> str:
    """RFC 8288; the version relations are those of RFC 5829."""
    links = f'<{ascii_url(resource.iri)}>; rel="canonical", {_alternates(name, revision)}'
    if isinstance(resource, RecordResource) and resource.successors:
        related = (("successor-version", resource.successors[-1]), ("latest-version", resource.end_of_chain()))
        links += "".join(f', <{root}{local_path(tables.minter, iri)}>; rel="{rel}"' for rel, iri in related if iri)
    if isinstance(resource, RecordResource) and resource.revision.number > 1:
        links += f', <?revision={resource.revision.number - 1}>; rel="predecessor-version"'
    return links


@lru_cache(maxsize=256)
def _alternates(name: str, revision: int | None) -> str:
    pinned = "" if revision is None else f"&revision={revision}"
    links: list[str] = []
    for other in (each for each in PARAMETERS if each != name):
        # PyLD 3.3 fails on a document with two links whose rel is just "alternate". A second relation spares it.
        rel = "alternate describedby" if links and name == "jsonld" else "alternate"
        links.append(f'<?format={PARAMETERS[other]}{pinned}>; rel="{rel}"; type="{MEDIA_TYPES[other]}"')
    return ", ".join(links)
