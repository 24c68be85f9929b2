"""Serves the SPARQL console: an editor that completes prefixed names, and the answer as a table with links."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any
from urllib.parse import urlencode

from flask import Request, Response

from openindex_ld.errors import OpenIndexError
from openindex_ld.profiles.registry import profiles
from openindex_ld.query import answers
from openindex_ld.rdf.prefixes import PREFIXES, shorten
from openindex_ld.shapes.vocabularies import ontology
from openindex_ld.web import responses
from openindex_ld.web.endpoint import answering, protocol
from openindex_ld.web.endpoint.cells import cell
from openindex_ld.web.errors import HttpError
from openindex_ld.web.pages.examples import examples
from openindex_ld.web.pages.links import Link, Linker
from openindex_ld.web.problems import as_http_error
from openindex_ld.web.site import Site, root_of

# What the mapping writes without a context, and what queries commonly need.
_MORE = {
    "dcterms": "isReplacedBy replaces",
    "owl": "FunctionalProperty ObjectProperty ReflexiveProperty SymmetricProperty TransitiveProperty "
    "deprecated inverseOf",
    "rdf": "langString type",
    "rdfs": "comment isDefinedBy label",
    "schema": "CreativeWork Organization PropertyValue about creator datePublished inLanguage keywords name position "
    "publisher roleName sameAs",
    "skos": "Concept ConceptScheme broadMatch broader closeMatch exactMatch inScheme narrowMatch narrower related "
    "relatedMatch",
    "xsd": "boolean date dateTime decimal gYear gYearMonth integer string",
}


@cache
def completions() -> str:
    """The names that the editor completes, separated by spaces. Each prefix comes before its own names."""
    names = {
        shorten(iri)
        for iri in (*ontology(), *_iris([[each.context.source, each.classes] for each in profiles().usable.values()]))
    }
    names |= {f"{prefix}:{name}" for prefix, listed in _MORE.items() for name in listed.split()}
    names |= {f"{prefix}:" for prefix in PREFIXES}
    return " ".join(sorted(filter(None, names), key=lambda name: (name.lower(), name)))


def _iris(value: object) -> Iterator[str]:
    if isinstance(value, str):
        prefix, _, local = value.partition(":")
        yield PREFIXES[prefix] + local if prefix in PREFIXES else value
    elif isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _iris(each)


_MOST_ROWS = 1000
_LONGEST_ADDRESS = 7500
"""Proxies commonly refuse a request line of 8 KB."""
_KEPT = ("default-graph-uri", "named-graph-uri", "timeout")
_DOWNLOADS = {
    "select": {"csv": "CSV", "tsv": "TSV", "json": "JSON", "xml": "XML"},
    "ask": {"json": "JSON", "xml": "XML"},
    "graph": {"ttl": "Turtle", "jsonld": "JSON-LD", "nt": "N-Triples", "rdf": "RDF/XML"},
}
_WHY_EMPTY = (
    (r"<https://schema\.org/", "Records use http://schema.org/, not https. The prefix schema: needs no declaration."),
    (
        r"""(?:pref|alt)Label\s+(?:"[^"\n]*"|'[^'\n]*')(?![@^])""",
        'A label in a loaded vocabulary usually has a language, and matches only with it: "Physics"@en.',
    ),
)


def console(site: Site, request: Request, parameters: protocol.Parameters) -> Response:
    kept = [(name, value) for name, value in parameters.items(multi=True) if name in _KEPT]
    text = parameters.get("query", examples()[0].text)
    address = f"?{urlencode([('query', text), *kept])}"
    values: dict[str, Any] = {"error": None, "result": None}
    problem = None
    if "query" in parameters:
        try:
            values["result"] = _result(site, request, parameters)
        except (OpenIndexError, HttpError) as error:
            problem = as_http_error(error)
            values["error"] = problem.detail
    page = site.render(
        request,
        "console.html",
        text=text,
        kept=kept,
        address=address if len(address) <= _LONGEST_ADDRESS else None,
        longest_address=_LONGEST_ADDRESS,
        origin=answering.origin_of(request),
        examples=_examples(),
        prefixes=PREFIXES,
        completions=completions(),
        services=site.index.gateway.endpoints.urls,
        **values,
    )
    if problem is None:
        # A result comes with the time that it took.
        return answering.made(site, request, page, "text/html", has_script=True, is_volatile="query" in parameters)
    headers = [("Vary", "Accept"), ("Cache-Control", "no-store"), *responses.SCRIPTED_PAGE_POLICY, *problem.headers]
    return Response(page, problem.status, headers, content_type=responses.HTML_TYPE)


@cache
def _examples() -> dict[str, list[Link]]:
    audiences: dict[str, list[Link]] = {}
    for example in examples():
        audiences.setdefault(example.audience, []).append(Link(example.title, f"?{urlencode({'query': example.text})}"))
    return audiences


def _result(site: Site, request: Request, parameters: protocol.Parameters) -> dict[str, Any]:
    query = protocol.read_query(parameters, "")
    query = replace(query, result_format="tsv", graph_format="ntriples", preview_rows=_MOST_ROWS)
    answer = site.index.gateway.run(query, protocol.seconds(parameters), is_abandoned=site.client_watch(request))
    if answer.form == "ask":
        columns, rows = ["answer"], [[Link(str(answers.boolean(answer)).lower())]]
    else:
        with site.store.snapshot() as tables:
            linker = Linker(tables, root_of(request))
            columns, terms = answers.table(answer)
            order = _column_order(columns, query.text) if answer.form == "select" else [0, 1, 2]
            columns, rows = [columns[at] for at in order], [[cell(row[at], linker) for at in order] for row in terms]
    return {
        "columns": columns,
        "rows": rows,
        "hints": [] if rows else [hint for pattern, hint in _WHY_EMPTY if re.search(pattern, query.text)],
        "is_cut": answer.facts.get("is_cut", False),
        "downloads": _DOWNLOADS[answer.form],
        "time": f"{answer.seconds:.2f} s" if answer.seconds >= 1 else f"{answer.seconds * 1000:.1f} ms",
        "is_from_cache": answer.is_from_cache,
    }


def _column_order(columns: list[str], text: str) -> list[int]:
    """Oxigraph sorts the columns of SELECT * by name. A reader expects the order of the query."""
    if columns != sorted(columns) or not re.search(r"select\s*(?:distinct\s*)?\*", text, re.IGNORECASE):
        return list(range(len(columns)))
    places = {name: at for at, name in enumerate(dict.fromkeys(re.findall(r"[?$](\w+)", text)))}
    return sorted(range(len(columns)), key=lambda at: places.get(columns[at], 0))
