"""Renders the page of a record, or of any other resource."""

from functools import lru_cache
from typing import Any, NamedTuple

from flask import Request
from markupsafe import Markup

from openindex_ld.findings import Finding
from openindex_ld.rdf.prefixes import DCTERMS, RDFS, SKOS, local_name
from openindex_ld.rdf.terms import TYPE, plain
from openindex_ld.resolve.descriptions import Description, label_in
from openindex_ld.resolve.lookup import Resource
from openindex_ld.resolve.records import RecordResource
from openindex_ld.resolve.serialising import as_json
from openindex_ld.store.tables import Tables
from openindex_ld.text import percent_encoded
from openindex_ld.web.negotiation import MEDIA_TYPES, PARAMETERS
from openindex_ld.web.pages.concepts import concept_view, placement
from openindex_ld.web.pages.connections import graph_or_none, links_in, links_out, links_to_concept
from openindex_ld.web.pages.examples import links_query_path
from openindex_ld.web.pages.fields import Section, in_words, rows_of
from openindex_ld.web.pages.headers import Header, Notice, header_of
from openindex_ld.web.pages.links import Link, Linker
from openindex_ld.web.pages.lists import Item, listing_of
from openindex_ld.web.site import Site, fragments, root_of

_FORMAT_LABELS = {"json": "JSON", "jsonld": "JSON-LD", "turtle": "Turtle", "ntriples": "N-Triples", "rdfxml": "RDF/XML"}
_DEFINITIONS = (f"<{RDFS}comment>", f"<{SKOS}definition>", f"<{DCTERMS}description>")
_GRADES = {"A": "No findings.", "B": "Admitted with warnings.", "C": "Admitted in spite of violations."}
_ONLY_OTHER_TERMS = "Terms outside a recommended vocabulary do not lower the grade."


class RecordStatus(NamedTuple):
    """What the side panel says of a record."""

    grade: str
    meaning: str
    findings: tuple[Finding, ...]
    downloads: list[Link]
    history: list[tuple[int, str]]


def render_resource(site: Site, request: Request, tables: Tables, resource: Resource) -> bytes:
    linker = Linker(tables, root_of(request))
    pinned = resource.revision.number if isinstance(resource, RecordResource) and resource.pinned else None
    values = _record(site, resource, linker) if isinstance(resource, RecordResource) else _description(resource, linker)
    if isinstance(resource, RecordResource):
        is_namespace, is_concept = resource.profile.manifest.is_namespace, resource.profile.manifest.concepts
    else:
        is_namespace, is_concept = resource.kind == "Namespace", False
    works, concept, sections = None, None, values["sections"]
    if is_namespace and not pinned:
        works = listing_of(request, tables, linker, "namespace", tables.minter.path(resource.iri) or "")
    elif not pinned and is_concept and (graph := graph_or_none(site.store, tables)):
        concept, details = concept_view(graph, resource.iri, linker), sections[-1]
        details.rows[:0] = placement(graph, resource.iri, linker)
        sections = [details, links_to_concept(graph, resource.iri, linker)]
    elif not pinned and tables.link_targets.may_include(resource.iri, tables.minter):
        sections.append(links_in(graph_or_none(site.store, tables), resource.iri, linker))
    values["sections"] = [section for section in sections if section.rows or section.caveat]
    return site.render(
        request,
        "resource.html",
        tables.profiles,
        iri=resource.iri,
        works=works,
        concept=concept,
        formats=_formats(pinned),
        query=linker.root + links_query_path(resource.iri),
        # Escaped so that no text of the record can close the script element.
        embedded=Markup(as_json(resource.document(), indented=False).replace(b"<", rb"\u003c").decode()),
        **values,
    )


@lru_cache(maxsize=64)
def _formats(revision: int | None) -> object:
    pinned = f"&revision={revision}" if revision else ""
    alternates = [
        (label, f"?format={PARAMETERS[name]}{pinned}", MEDIA_TYPES[name]) for name, label in _FORMAT_LABELS.items()
    ]
    return fragments("formats.html", alternates=alternates)


def _record(site: Site, resource: RecordResource, linker: Linker) -> dict[str, Any]:
    expanded, revision = resource.expanded, resource.revision
    header = header_of(resource, linker)
    pinned = f"&revision={revision.number}" if resource.pinned else ""
    downloads = [Link("Exact text as loaded", f"?format=original{pinned}")]
    if resource.pinned:
        current = Link("the record as it is now", linker.href(resource.iri))
        notice = Notice(f"This is revision {revision.number}, which never changes.", [("See", current)])
        header.notices.insert(0, notice)
    if (manifest := resource.profile.manifest).page.api:
        address = f"{linker.root}/api/{manifest.path}/{resource.iri.rpartition('/')[2]}{pinned.replace('&', '?')}"
        downloads.append(Link(manifest.page.api, address))
    if header.citation:
        header.actions.append(Link("Download RIS", f"?format=ris{pinned}"))
        if resolver := site.settings.openurl_resolver:
            address = f"{resolver}{'&' if '?' in resolver else '?'}url_ver=Z39.88-2004&{header.openurl}"
            header.actions.append(Link("Find it in your library", address))
    history = resource.tables.revisions.history(resource.iri) if revision.number > 1 and not resource.pinned else []
    sections = [Section("Details", rows_of(expanded, linker, header.shown)), links_out(expanded, linker)]
    meaning = _ONLY_OTHER_TERMS if revision.grade == "A" and revision.findings else _GRADES[revision.grade]
    return {
        "kind": expanded.profile.manifest.label,
        "kind_href": linker.root + expanded.profile.list_path,
        "header": header,
        "sections": sections[::-1] if manifest.page.links_first else sections,
        "members": [],
        "record": RecordStatus(revision.grade, meaning, revision.findings, downloads, history),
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
    if resource.kind == "Concept scheme":
        header.actions = [Link("Browse it as a tree", f"{linker.root}/-/tree?scheme={percent_encoded(resource.iri)}")]
    if resource.kind == "Namespace":
        header.lead, rows = "This namespace has works, but no record of its own.", {}
    items = [
        Item(label_in(resource.triples(), iri) or iri, linker.href(iri), "", text) for iri, text in members.items()
    ]
    return {
        "kind": resource.kind,
        "kind_href": None,
        "header": header,
        "sections": [Section("Details", list(rows.items()))],
        "record": None,
        "members": items,
    }
