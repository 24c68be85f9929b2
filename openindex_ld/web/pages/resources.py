"""The page of a record, or of any other resource."""

from functools import cache
from typing import Any, NamedTuple

from flask import Request
from markupsafe import Markup

from openindex_ld.rdf.prefixes import DCTERMS, RDFS, SKOS, local_name
from openindex_ld.rdf.terms import TYPE, plain
from openindex_ld.resolve.descriptions import Description, label_in
from openindex_ld.resolve.lookup import Resource
from openindex_ld.resolve.records import RecordResource
from openindex_ld.resolve.serialising import as_json
from openindex_ld.store.tables import Tables
from openindex_ld.web.pages.connections import Connections, links_in, links_out
from openindex_ld.web.pages.examples import links_query
from openindex_ld.web.pages.fields import Row, in_words, rows_of
from openindex_ld.web.pages.headers import Header, Notice, header_of
from openindex_ld.web.pages.links import Link, Linker
from openindex_ld.web.pages.lists import Item, listing_of
from openindex_ld.web.representations import MEDIA_TYPES, PARAMETERS
from openindex_ld.web.site import Site, root_of

_FORMAT_LABELS = {"json": "JSON", "jsonld": "JSON-LD", "turtle": "Turtle", "ntriples": "N-Triples", "rdfxml": "RDF/XML"}
_DEFINITIONS = (f"<{RDFS}comment>", f"<{SKOS}definition>", f"<{DCTERMS}description>")
_GRADES = {"A": "No findings.", "B": "Admitted with warnings.", "C": "Admitted in spite of violations."}
_NONE = Connections([])


class Alternate(NamedTuple):
    label: str
    href: str
    media_type: str


def render_resource(site: Site, request: Request, tables: Tables, resource: Resource) -> bytes:
    linker = Linker(tables, root_of(request))
    pinned = resource.revision.number if isinstance(resource, RecordResource) and resource.pinned else None
    values = _record(site, resource, linker) if isinstance(resource, RecordResource) else _description(resource, linker)
    is_namespace = values["kind"] == "Namespace"
    if is_namespace and not pinned:
        values["works"] = listing_of(request, tables, linker, "namespace", tables.minter.path(resource.iri) or "")
    return site.render(
        request,
        "resource.html",
        iri=resource.iri,
        incoming=_NONE if pinned or is_namespace else links_in(site.store, tables.generation, resource.iri, linker),
        alternates=_alternates(pinned),
        query=linker.query(links_query(resource.iri)),
        # Escaped so that no text of the record can close the script element.
        embedded=Markup(as_json(resource.document(), indented=False).replace(b"<", rb"\u003c").decode()),
        **{"works": None, "members": [], "record": None} | values,
    )


@cache
def _alternates(revision: int | None) -> list[Alternate]:
    pinned = f"&revision={revision}" if revision else ""
    return [
        Alternate(label, f"?format={PARAMETERS[name]}{pinned}", MEDIA_TYPES[name])
        for name, label in _FORMAT_LABELS.items()
    ]


def _record(site: Site, resource: RecordResource, linker: Linker) -> dict[str, Any]:
    prepared, revision = resource.prepared, resource.revision
    header = header_of(resource, linker)
    pinned = f"&revision={revision.number}" if resource.pinned else ""
    downloads = [Link("Exact text as loaded", f"?format=original{pinned}")]
    if resource.pinned:
        current = Link("the record as it is now", linker.href(resource.iri))
        header.notices.insert(
            0, Notice(f"This is revision {revision.number}, which never changes.", [("See", current)])
        )
    if revision.profile == "zine":
        downloads.append(
            Link(
                "ZineCore2 JSON", f"{linker.root}/api/zines/{resource.iri.rpartition('/')[2]}{pinned.replace('&', '?')}"
            )
        )
    if header.citation:
        header.actions.append(Link("Download RIS", f"?format=ris{pinned}"))
        if resolver := site.settings.openurl_resolver:
            header.actions.append(
                Link(
                    "Find it in your library",
                    f"{resolver}{'&' if '?' in resolver else '?'}url_ver=Z39.88-2004&{header.openurl}",
                )
            )
    history = resource.tables.entries.history(resource.iri) if revision.number > 1 and not resource.pinned else []
    return {
        "kind": prepared.profile.manifest.label,
        "kind_href": f"{linker.root}/-/{revision.profile}s",
        "header": header,
        "rows": rows_of(prepared, linker, header.shown),
        "outgoing": links_out(prepared, linker),
        "record": {
            "grade": revision.grade,
            "meaning": _GRADES[revision.grade],
            "findings": revision.findings,
            "downloads": downloads,
            "history": history,
            "number": revision.number,
        },
    }


def _description(resource: Description, linker: Linker) -> dict[str, Any]:
    header = Header(resource.title)
    rows: dict[str, list[Link]] = {}
    members: dict[str, str] = {}
    for subject, predicate, value in resource.triples():
        if plain(subject) != resource.iri:
            members[plain(subject)] = plain(value) if predicate in _DEFINITIONS else members.get(plain(subject), "")
        elif predicate in _DEFINITIONS:
            header.lead = plain(value)
        elif plain(value) == f"{linker.base}/sparql":
            rows["SPARQL endpoint"] = [Link(plain(value), f"{linker.root}/sparql")]
        elif plain(value) != header.title:
            label = "Type" if predicate == TYPE else in_words(local_name(plain(predicate)))
            rows.setdefault(label, []).append(linker.to(plain(value)) if value[0] == "<" else Link(plain(value)))
    if resource.kind == "Namespace":
        header.lead, rows = "This namespace has works, but no record of its own.", {}
    table: list[Row] = list(rows.items())
    items = [
        Item(label_in(resource.triples(), iri) or iri, linker.href(iri), "", text) for iri, text in members.items()
    ]
    return {
        "kind": resource.kind,
        "kind_href": None,
        "header": header,
        "rows": table,
        "outgoing": _NONE,
        "members": items,
    }
