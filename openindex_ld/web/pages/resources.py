"""Renders the page of a record, or of any other resource."""

from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from flask import Request
from markupsafe import Markup
from pyoxigraph import Quad

from openindex_ld.findings import Finding
from openindex_ld.rdf.prefixes import DCTERMS, RDFS, SAME_AS, SKOS, local_name
from openindex_ld.rdf.terms import TYPE, Triple, plain
from openindex_ld.resolve.descriptions import Description, label_in
from openindex_ld.resolve.lookup import Resource
from openindex_ld.resolve.records import RecordResource
from openindex_ld.resolve.serialising import as_json
from openindex_ld.shapes.vocabularies import bundled_concepts
from openindex_ld.store.facet_counts import HELD_BY
from openindex_ld.store.holdings import HELD, HOLDER, is_repository, repository_key
from openindex_ld.store.same_as import is_agent, same_publication
from openindex_ld.store.tables import Tables
from openindex_ld.text import percent_encoded
from openindex_ld.web.negotiation import MEDIA_TYPES, PARAMETERS
from openindex_ld.web.pages.concepts import concept_view, placement
from openindex_ld.web.pages.connections import (
    explained_links,
    graph_or_none,
    links_in,
    links_out,
    links_to_concept,
    records_of,
)
from openindex_ld.web.pages.examples import links_query_path
from openindex_ld.web.pages.fields import Section, in_words, rows_of
from openindex_ld.web.pages.headers import Header, Notice, header_of
from openindex_ld.web.pages.holdings import HeldBy, held_by, held_records, other_records
from openindex_ld.web.pages.links import Link, Linker
from openindex_ld.web.pages.lists import Item, Listing, listing_of
from openindex_ld.web.site import Site, fragments, root_of

_FORMAT_LABELS = {"json": "JSON", "jsonld": "JSON-LD", "turtle": "Turtle", "ntriples": "N-Triples", "rdfxml": "RDF/XML"}
_DEFINITIONS = (f"<{RDFS}comment>", f"<{SKOS}definition>", f"<{DCTERMS}description>")
_IN_A_CONCEPT_VIEW = ("Broader", "Related", "In scheme", "Top concept of", "Exact match", "Close match")
_GRADES = {"A": "No findings.", "B": "Admitted with warnings.", "C": "Admitted in spite of violations."}
_ONLY_OTHER_TERMS = "Terms outside a recommended vocabulary do not lower the grade."


class RecordStatus(NamedTuple):
    """What the side panel says of a record."""

    grade: str
    meaning: str
    findings: tuple[Finding, ...]
    downloads: list[Link]
    history: list[tuple[int, str]]


class _Related(NamedTuple):
    """What the ledger's indexes add to a record's page."""

    held_by: HeldBy | None = None
    same: Sequence[Item] = ()
    same_iris: Collection[str] = ()
    explained: Sequence[list[Link]] = ()
    records: Listing | None = None
    """Those of an agent, or those that a repository holds."""
    search: str | None = None
    """The address of a search within what a repository holds."""
    predicates: Collection[str] = ()
    """Those of the incoming links that these lists stand for."""

    def has_link(self, quad: Quad) -> bool:
        is_same = quad.predicate.value == SAME_AS and str(quad.subject)[1:-1] in self.same_iris
        return is_same or quad.predicate.value in self.predicates


def render_resource(site: Site, request: Request, tables: Tables, resource: Resource) -> bytes:
    linker = Linker(tables, root_of(request))
    pinned = resource.revision.number if isinstance(resource, RecordResource) and resource.pinned else None
    if isinstance(resource, RecordResource):
        related = _Related() if pinned else _related(site, request, resource, linker)
        values = _record(site, resource, linker, related)
        is_namespace, is_concept = resource.profile.manifest.is_namespace, resource.profile.manifest.concepts
    else:
        related, values = _Related(), _description(resource, linker)
        is_namespace = resource.kind == "Namespace"
        is_concept = resource.iri in bundled_concepts() and tables.concepts.is_concept(resource.iri)
    works, concept, sections = None, None, values["sections"]
    if is_namespace and not pinned:
        works = listing_of(request, tables, linker, "namespace", tables.minter.path(resource.iri) or "")
    elif not pinned and is_concept and (graph := graph_or_none(site.store, tables)):
        concept, details = concept_view(graph, resource.iri, linker), sections[-1]
        rows = [row for row in details.rows if row[0] not in _IN_A_CONCEPT_VIEW or isinstance(resource, RecordResource)]
        details = details._replace(rows=placement(graph, resource.iri, linker) + rows)
        sections = [details, links_to_concept(graph, resource.iri, linker)]
    elif not pinned and tables.link_targets.may_include(resource.iri, tables.minter):
        sections.append(links_in(graph_or_none(site.store, tables), resource.iri, linker, related.has_link))
    values["sections"] = [section for section in sections if section.rows or section.caveat]
    return site.render(
        request,
        "resource.html",
        tables.profiles,
        iri=resource.iri,
        works=works,
        related=related,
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


def _related(site: Site, request: Request, resource: RecordResource, linker: Linker) -> _Related:
    """A store that an earlier release derived lacks the indexes, and shows its incoming links instead."""
    tables, profile = resource.tables, resource.profile
    listed = None if tables.is_stale else tables.listings.at(tables.minter.path(resource.iri) or "")
    if listed is None:
        return _Related()
    if is_repository(profile):
        held = held_records(request, tables, site.store.search, resource.iri, linker)
        search = linker.facet(HELD_BY, repository_key(tables, resource.iri))
        return _Related(records=held, search=search, predicates=[HOLDER] * bool(held.total))
    if is_agent(profile):
        named = (link for each in tables.profiles.values() for link in each.manifest.links.values())
        return _Related(
            records=records_of(request, tables, listed, linker),
            predicates={SAME_AS, *(each.predicate for each in named)},
        )
    same = same_publication(tables, listed) if profile.manifest.catalogued else []
    return _Related(
        held_by=held_by(tables, resource.iri, same, linker),
        same=other_records(same, linker),
        same_iris={each.listed.iri for each in same},
        explained=explained_links(tables, listed, resource.expanded, linker),
        predicates=[HELD],
    )


def _record(site: Site, resource: RecordResource, linker: Linker, related: _Related) -> dict[str, Any]:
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
    sections = [
        Section("Details", rows_of(expanded, linker, header.shown)),
        links_out(expanded, linker, related.same_iris),
    ]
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
    members: dict[str, list[Triple]] = {}
    for subject, predicate, value in resource.triples():
        if plain(subject) != resource.iri:
            members.setdefault(plain(subject), []).append((subject, predicate, value))
        elif predicate in _DEFINITIONS:
            header.lead = plain(value)
        elif plain(value) == f"{linker.base}/sparql":
            rows["SPARQL endpoint"] = [Link(plain(value), f"{linker.root}/sparql")]
        elif plain(value) != header.title and predicate != f"<{SKOS}hiddenLabel>":
            label = "Type" if predicate == TYPE else in_words(local_name(plain(predicate)))
            rows.setdefault(label, []).append(linker.to(plain(value)) if value[0] == "<" else Link(plain(value)))
    if resource.kind == "Concept scheme":
        header.actions = [Link("Browse it as a tree", f"{linker.root}/-/tree?scheme={percent_encoded(resource.iri)}")]
    if resource.kind == "Namespace":
        header.lead, rows = "This namespace has works, but no record of its own.", {}
    items = [
        Item(
            label_in(said, iri) or iri,
            linker.href(iri),
            "",
            next((plain(o) for _, p, o in said if p in _DEFINITIONS), ""),
        )
        for iri, said in members.items()
    ]
    return {
        "kind": resource.kind,
        "kind_href": None,
        "header": header,
        "sections": [Section("Details", list(rows.items()))],
        "record": None,
        "members": items,
    }
