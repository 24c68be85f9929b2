"""Serves Triple Pattern Fragments at /-/fragments.

https://linkeddatafragments.org/specification/triple-pattern-fragments/
"""

import re
from collections.abc import Iterator
from typing import Any
from urllib.parse import quote, urlencode

from flask import Request, Response
from pyoxigraph import BlankNode, Literal, NamedNode, Quad, Triple

from openindex_ld.findings import quoted
from openindex_ld.query import answers
from openindex_ld.query.jobs import PAGE_TRIPLES, Fragment
from openindex_ld.rdf.prefixes import PREFIXES
from openindex_ld.rdf.terms import for_oxigraph
from openindex_ld.web.endpoint import answering, protocol
from openindex_ld.web.endpoint.cells import cell
from openindex_ld.web.endpoint.statements import MORE_PREFIXES, about, term
from openindex_ld.web.errors import HttpError
from openindex_ld.web.pages.links import Link, Linker
from openindex_ld.web.pages.lists import Listing
from openindex_ld.web.parameters import whole_number
from openindex_ld.web.site import Site, root_of

_POSITIONS = ("subject", "predicate", "object")
_LITERAL = re.compile(r'"(.*)"(?:@([A-Za-z0-9-]+)|\^\^<?([^<>"]+)>?)?', re.DOTALL)
_STRAY_PERCENT = re.compile(r"%(?![0-9A-Fa-f]{2})")


def fragments(site: Site, request: Request) -> Response:
    name, number = protocol.page_or_graph_format(request), whole_number(request, "page") or 1
    given = {position: request.args.get(position, "") for position in _POSITIONS}
    with site.store.snapshot() as tables:
        # A client cannot ask about a blank node, so each is given an IRI (RDF 1.1 Concepts, 3.5).
        genid = f"{tables.minter.base}/.well-known/genid/"
    subject, predicate, value = (_read(position, text, genid) for position, text in given.items())
    answer = site.index.gateway.run(Fragment((subject, predicate, value), number))
    triples = [_named(triple, genid) for triple in answers.triples(answer)]
    pages = {"first": 1, "previous": number - 1, "next": number + 1 if answer.facts["has_more"] else 0}
    pattern = [(position, text) for position, text in given.items() if text]
    links = {rel: f"?{urlencode([*pattern, ('page', page)], quote_via=quote)}" for rel, page in pages.items() if page}
    if name == "html":
        page = _page(
            site, request, given, triples, Listing([], answer.facts["count"], *map(links.get, ("previous", "next")))
        )
        return answering.made(site, request, page, "text/html")
    address = f"{answering.origin_of(request)}/-/fragments"
    # A client looks for the page under the very address that it asked for.
    asked = _STRAY_PERCENT.sub("%25", quote(request.query_string, safe="%/:?@!$&'()*+,;="))
    page_iri = f"{address}?{asked}" if asked else address
    controls = list(_controls(address, NamedNode(page_iri), answer.facts["count"], links))
    graph = NamedNode(f"{page_iri}#metadata")

    def respond(name: str) -> Response:
        statements: list[Any] = [*controls, *triples]
        if name in ("nquads", "trig", "jsonld"):
            topic = about(graph, ("foaf:primaryTopic", NamedNode(f"{address}#dataset")))
            statements = [Quad(each.subject, each.predicate, each.object, graph) for each in (*topic, *controls)]
            statements += [Quad(each.subject, each.predicate, each.object) for each in triples]
        return answering.described(site, request, statements, name, **MORE_PREFIXES)

    return protocol.in_a_format_that_fits(request, name, respond)


def _read(position: str, text: str, genid: str) -> str | None:
    """Hydra's explicit representation, as N-Triples. For people, <brackets> and our prefixes work too."""
    if not text.strip() or text.startswith(("?", "_:")):
        return None
    try:
        if literal := _LITERAL.fullmatch(text):
            ending = f"@{literal[2]}" if literal[2] else f"^^{_iri(literal[3])}" if literal[3] else ""
            spelled = f"{Literal(literal[1])}{ending}"
        else:
            iri = _iri(text.strip().removeprefix("<").removesuffix(">"))
            spelled = str(BlankNode(iri.value.removeprefix(genid)) if iri.value.startswith(genid) else iri)
        for_oxigraph([("<a:s>", "<a:p>", spelled)])
        return spelled
    except (ValueError, SyntaxError):
        remedy = 'Give a whole IRI, or a literal such as "text", "text"@en or "1"^^xsd:integer.'
        raise HttpError(400, f"{position} is {quoted(text)}, which is not a term. {remedy}") from None


def _iri(text: str) -> NamedNode:
    prefix, colon, local = text.partition(":")
    return NamedNode(PREFIXES[prefix] + local if colon and prefix in PREFIXES else text)


def _named(each: Any, genid: str) -> Any:
    if isinstance(each, Triple):
        return Triple(*(_named(part, genid) for part in each))
    return NamedNode(genid + each.value) if isinstance(each, BlankNode) else each


def _controls(address: str, page: NamedNode, count: int, links: dict[str, str]) -> Iterator[Triple]:
    dataset, form = NamedNode(f"{address}#dataset"), NamedNode(f"{address}#form")
    mappings = {position: NamedNode(f"{address}#{position}") for position in _POSITIONS}
    yield from about(
        dataset, ("a", "void:Dataset"), ("a", "hydra:Collection"), ("void:subset", page), ("hydra:search", form)
    )
    yield from about(
        form,
        ("hydra:template", f"{address}{{?{','.join(_POSITIONS)}}}"),
        ("hydra:variableRepresentation", term("hydra:ExplicitRepresentation")),
        *(("hydra:mapping", mapping) for mapping in mappings.values()),
    )
    for position, mapping in mappings.items():
        yield from about(mapping, ("hydra:variable", position), ("hydra:property", term(f"rdf:{position}")))
    yield from about(
        page,
        ("a", "hydra:PartialCollectionView"),
        ("dcterms:source", dataset),
        ("void:triples", count),
        ("hydra:totalItems", count),
        ("hydra:itemsPerPage", PAGE_TRIPLES),
        *((f"hydra:{rel}", NamedNode(address + link)) for rel, link in links.items()),
    )


def _page(site: Site, request: Request, given: dict[str, str], triples: list[Triple], paging: Listing) -> bytes:
    with site.store.snapshot() as tables:
        linker = Linker(tables, root_of(request))
        rows: list[list[Link]] = [[cell(each, linker) for each in triple] for triple in triples]
    return site.render(request, "fragments.html", given=given, columns=_POSITIONS, rows=rows, paging=paging)
