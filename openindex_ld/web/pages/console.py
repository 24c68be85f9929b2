"""/sparql in a browser: a form, and the answer as a table whose IRIs are links."""

from dataclasses import replace
from itertools import islice
from typing import Any
from urllib.parse import urlencode

from flask import Request, Response
from pyoxigraph import Literal, NamedNode

from openindex_ld.errors import QueryError
from openindex_ld.query import answers
from openindex_ld.rdf.prefixes import PREFIXES, shorten
from openindex_ld.web import responses, sparql_requests
from openindex_ld.web.pages.examples import examples
from openindex_ld.web.pages.links import Link, Linker
from openindex_ld.web.problems import as_http_error
from openindex_ld.web.site import Site, root_of

_MOST_ROWS = 1000
_DOWNLOADS = {
    "select": {"json": "JSON", "csv": "CSV", "tsv": "TSV", "xml": "XML"},
    "ask": {"json": "JSON", "xml": "XML"},
    "graph": {"turtle": "Turtle", "jsonld": "JSON-LD", "ntriples": "N-Triples", "rdfxml": "RDF/XML"},
}


def console(site: Site, request: Request, parameters: sparql_requests.Parameters) -> Response:
    values: dict[str, Any] = {"error": None, "result": None}
    status, headers = 200, [("Vary", "Accept"), ("Cache-Control", "no-cache"), *responses.PAGE_POLICY]
    if "query" in parameters:
        try:
            values["result"] = _result(site, request, parameters)
        except QueryError as error:
            problem = as_http_error(error)
            values["error"], status, headers = problem.detail, problem.status, headers + problem.headers
    page = site.render(
        request,
        "console.html",
        text=parameters.get("query", examples()[0].text),
        examples=[Link(example.title, f"?{urlencode({'query': example.text})}") for example in examples()],
        prefixes=PREFIXES,
        **values,
    )
    return Response(page, status, headers, content_type=responses.HTML_TYPE)


def _result(site: Site, request: Request, parameters: sparql_requests.Parameters) -> dict[str, Any]:
    asked = replace(sparql_requests.read_request(parameters, ""), result_format="json", graph_format="ntriples")
    answer = site.index.gateway.run(asked)
    kept = [(name, value) for name, value in parameters.items(multi=True) if name.endswith(("query", "graph-uri"))]
    downloads = [
        Link(label, f"?{urlencode([*kept, ('format', name)])}") for name, label in _DOWNLOADS[answer.form].items()
    ]
    with answer.body, site.store.snapshot() as tables:
        if answer.form == "ask":
            return {
                "columns": ["answer"],
                "rows": [[Link(str(answers.boolean(answer)).lower())]],
                "is_cut": False,
                "downloads": downloads,
            }
        linker = Linker(tables, root_of(request))
        columns, terms = answers.table(answer)
        rows = [[_cell(term, linker) for term in row] for row in islice(terms, _MOST_ROWS + 1)]
    return {"columns": columns, "rows": rows[:_MOST_ROWS], "is_cut": len(rows) > _MOST_ROWS, "downloads": downloads}


def _cell(term: Any, linker: Linker) -> Link:
    if isinstance(term, NamedNode):
        return Link(shorten(term.value) or term.value, linker.to(term.value).href)
    if isinstance(term, Literal):
        return Link(term.value, None, term.language or "")
    return Link("" if term is None else str(term))
