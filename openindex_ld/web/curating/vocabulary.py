"""Serves /-/concept, the page of a concept whose IRI is not ours, and /-/about, the records about any concept."""

from functools import partial
from itertools import islice
from typing import Any

from flask import Request, Response
from pyoxigraph import Literal, NamedNode

from openindex_ld.concepts.graph import CONCEPT, A, ConceptGraph
from openindex_ld.findings import quoted
from openindex_ld.rdf.prefixes import SKOS, local_name
from openindex_ld.rdf.terms import is_iri
from openindex_ld.shapes.vocabularies import bundled_concepts
from openindex_ld.text import percent_encoded
from openindex_ld.web import responses
from openindex_ld.web.endpoint import answering, protocol
from openindex_ld.web.errors import HttpError
from openindex_ld.web.pages.concepts import beneath, concept_view, placement
from openindex_ld.web.pages.examples import links_query_path
from openindex_ld.web.pages.fields import Row, Section, in_words
from openindex_ld.web.pages.links import Link, Linker, ascii_url, is_web_address
from openindex_ld.web.pages.lists import PAGE_SIZE, item_of, numbered
from openindex_ld.web.parameters import whole_number
from openindex_ld.web.site import Site, root_of

_MOST_TRIPLES, _MOST_VALUES = 100_000, 100
_LABELS = {"prefLabel": "Preferred label", "altLabel": "Alternate labels", "hiddenLabel": "Hidden labels"}
_FORMATS = {"jsonld": "JSON-LD", "ttl": "Turtle", "nt": "N-Triples", "rdf": "RDF/XML"}


def _concept(graph: ConceptGraph, request: Request, name: str) -> str:
    iri = request.args.get(name, "")
    if not is_iri(iri):
        raise HttpError(400, f"{name} is {quoted(iri)}, which is not an IRI. Give a concept's whole IRI.")
    if not graph.is_concept(iri):
        raise HttpError(404, f"There is no concept {quoted(iri, 200)}. {root_of(request)}/-/tree lists them by scheme.")
    return iri


def see_other(href: str) -> Response:
    return Response(status=303, headers=[("Location", ascii_url(href)), ("Cache-Control", responses.ASK_AGAIN)])


def concept(site: Site, request: Request) -> Response:
    name = protocol.page_or_graph_format(request, is_page_first=True)
    with site.store.generation() as (tables, published):
        graph, linker = ConceptGraph(tables, published), Linker(tables, root_of(request))
        iri = _concept(graph, request, "iri")
        quads = list(islice(graph.oxigraph.quads_for_pattern(NamedNode(iri), None, None, None), _MOST_TRIPLES))
        if name != "html":
            if len(quads) == _MOST_TRIPLES:
                raise HttpError(413, "This concept has too many triples for one response. Ask /sparql to DESCRIBE it.")
            triples = sorted({quad.triple for quad in quads}, key=str)
            return protocol.in_a_format_that_fits(request, name, partial(answering.described, site, request, triples))
        if (tables.newest(iri) and graph.is_node_iri(iri)) or iri in bundled_concepts():
            return see_other(linker.href(iri))
        lead, address = graph.definition(iri), f"?iri={percent_encoded(iri)}"
        sources = sorted({quad.graph_name.value for quad in quads if isinstance(quad.graph_name, NamedNode)})
        page = site.render(
            request,
            "vocabulary_concept.html",
            name=graph.name(iri),
            identifier=Link(iri, iri if is_web_address(iri) else None),
            lead=lead,
            is_deprecated=graph.is_deprecated(iri),
            concept=concept_view(graph, iri, linker),
            details=Section("Details", placement(graph, iri, linker) + _texts(quads, lead, graph.name(iri).text)),
            sources=[_source(graph, each, linker) for each in sources[:_MOST_VALUES]],
            formats=[Link(label, f"{address}&format={name}") for name, label in _FORMATS.items()],
            query=linker.root + links_query_path(iri),
        )
    return responses.representation(request, page, "text/html", responses.ASK_AGAIN)


def _source(graph: ConceptGraph, name: str, linker: Linker) -> Link:
    document, has_concepts = graph.tables.documents.newest(name), any(graph.subjects(A, CONCEPT, name))
    return Link(
        document.name if document else name,
        f"{linker.root}/-/tree?scheme={percent_encoded(name)}" if has_concepts else None,
    )


def _texts(quads: list[Any], *shown: str) -> list[Row]:
    rows: dict[str, list[Link]] = {}
    pairs = {(quad.predicate.value, quad.object) for quad in quads if isinstance(quad.object, Literal)}
    for predicate, value in sorted(pairs, key=lambda each: (not each[0].startswith(SKOS), str(each))):
        if value.value not in shown:
            label = _LABELS.get(local_name(predicate)) or in_words(local_name(predicate))
            rows.setdefault(label, []).append(Link(value.value, None, value.language or ""))
    return [(label, list(dict.fromkeys(links))[:_MOST_VALUES]) for label, links in rows.items()]


def about(site: Site, request: Request) -> Response:
    number, reach = whole_number(request, "page") or 1, request.args.get("beneath", "")
    if reach not in ("", "only"):
        raise HttpError(400, f"beneath is {quoted(reach)}. Give only, or leave it out.")
    with site.store.generation() as (tables, published):
        graph, linker = ConceptGraph(tables, published), Linker(tables, root_of(request))
        iri = _concept(graph, request, "concept")
        concepts, caveat = beneath(graph, iri) if reach else ([iri], "")
        total, listed = tables.concepts.records_about(concepts, PAGE_SIZE, (number - 1) * PAGE_SIZE)
        address = f"?concept={percent_encoded(iri)}{'&beneath=only' * bool(reach)}&"
        records = numbered([item_of(each, linker) for each in listed], total, number, address)
        page = site.render(
            request, "about.html", concept=linker.to(iri), is_beneath=bool(reach), records=records, caveat=caveat
        )
    return responses.representation(request, page, "text/html", responses.ASK_AGAIN)
