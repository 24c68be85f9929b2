"""/sparql, and the workers behind it."""

import threading
from xml.etree import ElementTree

import pytest
import rdflib
import requests
from support.bench import Bench
from support.samples import BASE, zine
from support.servers import listening_mock, serving

from openindex_ld import Limits, QueryError

RUNAWAY = "SELECT (COUNT(*) AS ?n) { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i }"


def ask(bench, query, accept="*/*", **parameters):
    options = {"query_string": {"query": query, **parameters}, "headers": {"Accept": accept}}
    return bench.client.get("/sparql", buffered=True, **options)


def test_the_three_request_forms_keep_the_text(demo_url):
    query, url = 'SELECT ("Öl 100%25 a+b" AS ?x) {}', f"{demo_url}/sparql"
    direct = {"Content-Type": "application/sparql-query; charset=UTF-8"}
    for response in (
        requests.get(url, {"query": query}),
        requests.post(url, {"query": query}),
        requests.post(url, query.encode(), headers=direct),
    ):
        assert response.headers["Content-Type"] == "application/sparql-results+json"
        assert response.json()["results"]["bindings"][0]["x"]["value"] == "Öl 100%25 a+b"


@pytest.mark.parametrize(
    ("query", "accept", "hint", "expected"),
    [
        ("ASK {}", "application/rdf+xml, application/sparql-results+xml", "", "application/sparql-results+xml"),
        ("DESCRIBE <urn:x>", "application/sparql-results+xml, application/rdf+xml", "", "application/rdf+xml"),
        ("DESCRIBE <urn:x>", "*/*", "xml", "application/rdf+xml"),
        ("SELECT * {}", "text/csv", "turtle", "text/csv"),
        ("SELECT * {}", "text/html,*/*;q=0.8", "", "text/html"),
    ],
)
def test_the_format_fits_the_query_form(demo, query, accept, hint, expected):
    assert ask(demo, query, accept, format=hint).mimetype == expected


def test_dataset_parameters(demo):
    response = ask(demo, "SELECT ?s { ?s oi:grade [] }", **{"default-graph-uri": f"{BASE}/-/graphs/zine"})
    assert len(response.json["results"]["bindings"]) == 22


def test_the_service_description_names_one_endpoint(demo_url):
    response = requests.get(f"{demo_url}/sparql", headers={"Accept": "text/turtle"})
    endpoints = (
        rdflib.Graph()
        .parse(data=response.text)
        .objects(None, rdflib.URIRef("http://www.w3.org/ns/sparql-service-description#endpoint"))
    )
    assert list(map(str, endpoints)) == [f"{demo_url}/sparql"]


def test_errors_are_problems(demo):
    broken = ask(demo, "SELECT * {\n  ?s ?p }")
    assert (broken.status_code, broken.mimetype) == (400, "application/problem+json")
    assert "line 2, column" in broken.json["detail"]
    assert "Updates are refused" in demo.client.post("/sparql", data={"update": "DROP ALL"}).json["detail"]
    assert demo.client.post("/sparql", json={"query": "ASK {}"}).status_code == 415
    assert ask(demo, "ASK {}", "image/png").status_code == 406


def test_one_odd_title_does_not_break_xml(bench):
    bench.load(zine(title="a\x0bb\r<c>"))
    response = ask(bench, "SELECT ?t { [] dcterms:title ?t }", "application/sparql-results+xml")
    assert ElementTree.fromstring(response.data).findtext(".//{*}literal") == "a\ufffdb\r<c>"
    refused = ask(bench, "CONSTRUCT { <urn:s> <http://example.org/245> 1 } {}", "application/rdf+xml")
    assert (refused.status_code, "Ask for Turtle" in refused.json["detail"]) == (406, True)


@pytest.mark.parametrize(
    "template",
    [
        "ASK { SERVICE <URL> { ?s ?p ?o } }",
        "ASK{service silent<URL>{?s ?p ?o}}",
        "PREFIX e: <URL/> ASK { SERVICEe:x { ?s ?p ?o } }",
        "BASE <URL/> ASK { SERVICE # a comment\n <x> { ?s ?p ?o } }",
        "ASK { VALUES ?at { <URL> } SERVICE ?at { ?s ?p ?o } }",
        r"ASK { \u0053ERVICE <URL> { ?s ?p ?o } }",
        "ASK { FILTER (1<2) FILTER EXISTS { SERVICE <URL> { ?s ?p ?o } } FILTER (2>1) }",
    ],
)
def test_service_makes_no_request(demo, template):
    with listening_mock() as (url, seen):
        assert (ask(demo, template.replace("URL", url)).status_code, seen) == (400, [])


def test_the_word_service_is_fine(demo):
    query = """PREFIX service: <urn:service:>  # a service
        SELECT ?service { BIND ("SERVICE <x> {}" AS ?service) FILTER (service:a != 1) }"""
    assert ask(demo, query).status_code == 200


@pytest.mark.parametrize(
    ("query", "limits", "fault", "words"),
    [
        (RUNAWAY, {"query_seconds": 2}, "timeout", "time limit of 2 s"),
        (f"ASK {{ FILTER({'(' * 50_000}1{')' * 50_000}) }}", {}, "invalid", "crashed the engine"),
        ("SELECT * { ?s ?p ?o }", {"result_bytes": 10_000}, "too-large", "OPENINDEX_LD_RESULT_BYTES"),
        ("ASK {}" + " " * 100, {"query_bytes": 100}, "too-long", "OPENINDEX_LD_QUERY_BYTES"),
        ("SELECT * { ?a ?b ?c . ?d ?e ?f } ORDER BY ?c", {"worker_memory_bytes": 300 << 20}, "crashed", "memory limit"),
    ],
    ids=["time", "crash", "result", "text", "memory"],
)
def test_a_query_past_a_limit_costs_only_itself(demo, query, limits, fault, words):
    with Bench(demo.folder, limits=Limits(**limits)).index as index:
        with pytest.raises(QueryError, match=words) as raised:
            index.query(query)
        assert raised.value.fault == fault
        assert index.query("ASK { ?s a oi:Work }") is True


def test_identifiers_resolve_while_every_worker_is_busy(demo):
    limits = {"OPENINDEX_LD_QUERY_WORKERS": "1", "OPENINDEX_LD_WAITING_QUERIES": "1"}
    with serving("--store", demo.index.path, "--query-timeout", "3", **limits) as (url, _):
        answers, refused = [], threading.Event()

        def run_away():
            answers.append(requests.get(f"{url}/sparql", {"query": RUNAWAY}))
            refused.set()

        threads = [threading.Thread(target=run_away) for _ in range(3)]
        for thread in threads:
            thread.start()
        refused.wait()
        assert requests.get(f"{url}/earthpress/tartarian-world").status_code == 200
        assert [each.headers["Retry-After"] for each in answers] == ["5"]
        for thread in threads:
            thread.join()
        assert [each.status_code for each in answers] == [503] * 3
