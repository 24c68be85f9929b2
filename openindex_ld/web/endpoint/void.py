"""Serves /.well-known/void, which says what the graph holds and where it links. https://www.w3.org/TR/void/"""

import json
import re
from collections.abc import Iterator
from typing import Any
from urllib.parse import urlencode

from flask import Request, Response
from pyoxigraph import Literal, NamedNode, Triple

from openindex_ld.query.jobs import Statistics
from openindex_ld.rdf.formats import GRAPH_FORMATS
from openindex_ld.rdf.prefixes import local_name, shorten
from openindex_ld.text import percent_encoded
from openindex_ld.web.endpoint import answering, protocol
from openindex_ld.web.endpoint.statements import MORE_PREFIXES, about, term
from openindex_ld.web.pages.links import Link
from openindex_ld.web.site import Site, root_of

_VOCABULARY = re.compile(r"https?://.*(?=#)|https?://.*/")


def void(site: Site, request: Request) -> Response:
    name, origin = protocol.page_or_graph_format(request), answering.origin_of(request)

    def respond() -> Response:
        counts = json.load(site.index.gateway.full_graph_job(Statistics()).finished().open())
        if name == "html":
            return answering.made(site, request, _page(site, request, counts), "text/html")
        return answering.described(site, request, _triples(origin, counts), name, foaf=MORE_PREFIXES["foaf"])

    return site.slots.download(respond)


def _triples(origin: str, counts: dict[str, Any]) -> Iterator[Triple]:
    document = f"{origin}/.well-known/void"

    def part(*names: str) -> NamedNode:
        return NamedNode(f"{document}#{'-'.join(map(percent_encoded, names))}")

    dataset = part("dataset")
    classes = [(part("class", shorten(iri) or iri), NamedNode(iri), count) for iri, count in counts["classes"]]
    properties = [(part("property", shorten(iri) or iri), NamedNode(iri), count) for iri, count in counts["properties"]]
    links = {part("links", each[0], shorten(each[2]) or ""): each for each in counts["link_sets"]}
    terms = (_VOCABULARY.match(iri) for iri, _ in (*counts["classes"], *counts["properties"]))
    yield from about(NamedNode(document), ("a", "void:DatasetDescription"), ("foaf:primaryTopic", dataset))
    yield from about(
        dataset,
        ("a", "void:Dataset"),
        ("dcterms:title", f"The catalogue at {counts['base']}"),
        ("dcterms:modified", Literal(counts["modified"], datatype=term("xsd:dateTime"))),
        ("foaf:homepage", NamedNode(f"{origin}/")),
        ("void:uriSpace", f"{counts['base']}/"),
        ("void:sparqlEndpoint", NamedNode(f"{origin}/sparql")),
        ("void:dataDump", NamedNode(f"{origin}/-/dump.nq.gz")),
        ("rdfs:seeAlso", NamedNode(f"{origin}/-/fragments")),
        ("void:triples", counts["triples"]),
        ("void:entities", counts["entities"]),
        ("void:distinctSubjects", counts["subjects"]),
        ("void:classes", counts["class_count"]),
        ("void:properties", counts["property_count"]),
        *(("void:feature", NamedNode(each.oxigraph.iri)) for each in GRAPH_FORMATS.values()),
        *(("void:exampleResource", NamedNode(iri)) for iri in counts["examples"]),
        *(("void:vocabulary", NamedNode(iri)) for iri in sorted({found[0] for found in terms if found})),
        *(("void:subset", NamedNode(iri)) for iri, _ in counts["graphs"]),
        *(("void:subset", link_set) for link_set in links),
        *(("void:classPartition", node) for node, _, _ in classes),
        *(("void:propertyPartition", node) for node, _, _ in properties),
    )
    for iri, count in counts["graphs"]:
        read = NamedNode(f"{origin}/-/store?graph={percent_encoded(iri)}")
        yield from about(NamedNode(iri), ("a", "void:Dataset"), ("void:triples", count), ("void:dataDump", read))
    for link_set, (authority, _, predicate, count) in links.items():
        yield from about(
            link_set,
            ("a", "void:Linkset"),
            ("void:subjectsTarget", dataset),
            ("void:objectsTarget", part("authority", authority)),
            ("void:linkPredicate", NamedNode(predicate)),
            ("void:triples", count),
        )
    for authority, space in dict(each[:2] for each in links.values()).items():
        facts = ("dcterms:title", authority), ("void:uriSpace", space)
        yield from about(part("authority", authority), ("a", "void:Dataset"), *facts)
    for node, kind, count in classes:
        yield from about(node, ("void:class", kind), ("void:entities", count))
    for node, kind, count in properties:
        yield from about(node, ("void:property", kind), ("void:triples", count))


def _page(site: Site, request: Request, counts: dict[str, Any]) -> bytes:
    root = root_of(request)

    def fragment(iri: str, **pattern: str) -> Link:
        return Link(shorten(iri) or iri, f"{root}/-/fragments?{urlencode(pattern)}")

    def graph(iri: str) -> Link:
        name = local_name(iri) if iri.startswith(f"{counts['base']}/-/graphs/") else iri
        return Link(name, f"{root}/-/store?graph={percent_encoded(iri)}")

    is_a = term("rdf:type").value
    tables = {
        "Named graphs": [(graph(iri), count) for iri, count in counts["graphs"]],
        "Links to other datasets": [
            (Link(name, None, shorten(predicate) or ""), count) for name, _, predicate, count in counts["link_sets"]
        ],
        "Classes": [(fragment(iri, predicate=is_a, object=iri), count) for iri, count in counts["classes"]],
        "Properties": [(fragment(iri, predicate=iri), count) for iri, count in counts["properties"]],
    }
    return site.render(request, "void.html", counts=counts, tables=tables)
