"""/sparql: the protocol, formats, datasets and errors."""

import gzip
import re
from xml.etree import ElementTree

import pyoxigraph
import pytest
import rdflib
import requests
from support.bench import Bench
from support.pages import main_text, texts, tree
from support.samples import BASE, zine

from openindex_ld import Index
from openindex_ld.rdf.formats import GRAPH_FORMATS
from openindex_ld.web.pages.examples import examples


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
    assert demo.ask(query, accept, format=hint).mimetype == expected


def test_dataset_parameters(demo):
    response = demo.ask("SELECT ?s { ?s oi:grade [] }", **{"default-graph-uri": f"{BASE}/-/graphs/zine"})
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
    broken = demo.ask("SELECT * {\n  ?s ?p }")
    assert (broken.status_code, broken.mimetype) == (400, "application/problem+json")
    assert "line 2, column" in broken.json["detail"]
    assert "Updates are refused" in demo.client.post("/sparql", data={"update": "DROP ALL"}).json["detail"]
    assert demo.client.post("/sparql", json={"query": "ASK {}"}).status_code == 415
    assert demo.ask("ASK {}", "image/png").status_code == 406


def test_one_odd_title_does_not_break_xml(bench):
    bench.load(zine(title="a\x0bb\r<c>"))
    response = bench.ask("SELECT ?t { [] dcterms:title ?t }", "application/sparql-results+xml")
    assert ElementTree.fromstring(response.data).findtext(".//{*}literal") == "a\ufffdb\r<c>"
    refused = bench.ask("CONSTRUCT { <urn:s> <http://example.org/245> 1 } {}", "application/rdf+xml")
    assert (refused.status_code, "Ask for Turtle" in refused.json["detail"]) == (406, True)


@pytest.mark.parametrize("name", GRAPH_FORMATS)
def test_every_graph_format_holds_the_same_triples(demo, name):
    query, (media_type, syntax) = f"DESCRIBE <{BASE}/earthpress/tartarian-world>", GRAPH_FORMATS[name]
    response = demo.ask(query, media_type)
    assert response.mimetype == media_type
    assert {quad.triple for quad in pyoxigraph.parse(response.data, syntax)} == set(demo.index.query(query)) != set()


@pytest.mark.parametrize(
    ("header", "is_compressed"),
    [("gzip, deflate, br", True), ("br;q=1, GZIP;q=0.5", True), ("gzip;q=0", False), ("identity", False), ("", False)],
)
def test_compression(demo, header, is_compressed):
    query = "SELECT * { ?s ?p ?o . VALUES ?n { 1 2 3 } }"
    plain, response = demo.ask(query), demo.ask(query, headers={"Accept-Encoding": header})
    assert (response.content_encoding == "gzip", "Accept-Encoding" in response.vary) == (is_compressed, True)
    assert (gzip.decompress(response.data) if is_compressed else response.data) == plain.data
    assert (response.content_length, response.headers["ETag"] != plain.headers["ETag"]) == (
        len(response.data),
        is_compressed,
    )


SHARED = (
    "<urn:s> <urn:p> 1 <urn:a> . <urn:s> <urn:p> 1 <urn:b> . <urn:s> <urn:p> 2 <urn:b> . <urn:s> <urn:p> 3 <urn:c> ."
)


@pytest.fixture
def shared(bench):
    bench.load_file("shared.nq", re.sub(r" (\d) ", r' "\1" ', SHARED).replace(" . ", " .\n"))
    return bench


@pytest.mark.parametrize(
    ("clauses", "parameters", "expected"),
    [
        ("", {}, "123"),
        ("FROM <urn:a>", {}, "1"),
        ("FROM <urn:a> FROM <urn:a>", {}, "1"),
        ("FROM <urn:a> FROM <urn:b>", {}, "12"),
        ("FROM u:a FROM u:b FROM u:c FROM u:absent", {}, "123"),
        ("FROM <urn:a> FROM <urn:c>", {}, "13"),
        ("FROM NAMED <urn:a> FROM NAMED <urn:b>", {}, ""),
        ("FROM <urn:c>", {"default-graph-uri": ["urn:a", "urn:b"]}, "12"),
    ],
)
def test_the_default_graph_is_a_merge(shared, clauses, parameters, expected):
    assert shared.column(f"PREFIX u: <urn:> SELECT ?o {clauses} {{ ?s ?p ?o }}", **parameters) == [*expected]


def test_named_graphs_stay_apart_in_a_merge(shared):
    query = (
        "SELECT ?g FROM <urn:a> FROM <urn:b> FROM NAMED <urn:a> FROM NAMED <urn:c> { ?s ?p '1' GRAPH ?g { ?s ?p [] } }"
    )
    assert shared.column(query) == ["urn:a", "urn:c"]


@pytest.mark.parametrize("setting", ["auto", "off"])
@pytest.mark.parametrize("more", ["", "FILTER (RAND() < 2)"])
def test_large_graphs_are_merged_too(large_graphs, setting, more):
    with Index(large_graphs, column_index=setting) as index:
        (row,) = index.query(f"SELECT (COUNT(*) AS ?n) FROM <urn:a> FROM <urn:b> {{ ?s ?p ?o {more} }}")
    assert row["n"].value == "130010"


@pytest.fixture(scope="module")
def large_graphs(tmp_path_factory):
    bench, numbers = Bench(tmp_path_factory.mktemp("large")), {"a": range(130_000), "b": range(10, 130_010), "c": [-1]}
    with bench.index:
        bench.load_file("l.nq", "".join(f'<urn:s> <urn:p> "{n}" <urn:{g}> .\n' for g in numbers for n in numbers[g]))
    return bench.index.path


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("SELECT (1 AS ?a) { FILTER (TRUE) }", ["1"]),
        ("SELECT (1 AS ?a) { FILTER(False) }", []),
        ("SELECT ?a { VALUES ?a { TRUE fAlSe } }", ["false", "true"]),
        ("SELECT ?a { BIND (TRUE||FALSE<TRUE&&TRUE>FALSE AS ?a) OPTIONAL { ?s ?p (TRUE), TRUE. } }", ["true"]),
        ("SELECT (IF(!FALSE, 'TRUE', 0) AS ?TRUE) {} HAVING (TRUE) ORDER BY (TRUE)", ["TRUE"]),
        ("PREFIX TRUE: <urn:TRUE:> SELECT ?a { BIND (TRUE:FALSE AS ?a) FILTER (TRUE) }", ["urn:TRUE:FALSE"]),
        ("SELECT DISTINCT ?a { ?s oi:search 'history' BIND (TRUE AS ?a) }", ["true"]),
        ("SELECT ?service { BIND (TRUE AS ?service) }", ["true"]),
    ],
)
def test_a_boolean_may_be_written_in_any_case(demo, query, expected):
    assert demo.column(query) == expected


def test_a_long_values_block_joins_like_a_short_one(demo):
    works = demo.values("SELECT ?s { ?s a oi:Work }")
    rows = " ".join([*(f"(<{each}> UNDEF)" for each in works[:5] * 2), *(f"(<urn:{n}> {n})" for n in range(2000))])
    assert demo.column(f"SELECT ?s {{ VALUES (?s ?n) {{ {rows} }} ?s a oi:Work }}") == sorted(works[:5] * 2)


@pytest.mark.parametrize(
    ("query", "place", "words"),
    [
        ("SELECT * {\n  ?s ?p }\nLIMIT 5 # and more text", (2, 9), '"}" cannot stand here'),
        ("SELEKT * {}", (1, 1), 'Did you mean "SELECT"?'),
        ("SELECT * { ?é ?p ?o FILTER (?o > )\n\n ?a ?b ?c . ?a ?b ?c }", (1, 34), '")" cannot stand here'),
        ("SELECT * {\r\n ?s foaf:name ?o .\r\n ?a ?b ?c }", (2, 5), "the prefix foaf: is not declared"),
        ("ASK { FILTER (foo:bar(?x)) }", (1, 15), "the prefix foo: is not declared"),
        ("PREFIX Math: <urn:x:> SELECT (math:pi() AS ?x) {}", (1, 31), "the prefix math: is not declared"),
        ("SELECT * {} ORDER BY :f(TRUE)", (1, 22), "the prefix : is not declared"),
        ("ASK { SERVICE <urn:x> { FILTER f:g(1) } }", (1, 32), "the prefix f: is not declared"),
        ("ASK { ?s ?p 'a'^^a:b }", (1, 18), "the prefix a: is not declared"),
        ("PREFIX a: <urn:x:> ASK { FILTER (1 a:b) }", (1, 36), '"a:b" cannot stand here'),
        ("ASK { FILTER (TRUE) ?s ?p }", (1, 27), '"}" cannot stand here'),
        ("SELECT * { ?s ?p ?o\n  ?a ?b ?c }", (2, 3), '"?a" cannot stand here'),
        ('SELECT * { ?s ?p "abc }\nLIMIT 5', (1, 18), "string is not closed"),
        ("SELECT * { ?s <http://a b> ?o }", (1, 15), "IRI is not closed"),
        ("SELECT * { ?s <http://[a> ?o }", (1, 15), "not a valid IRI"),
        ("SELECT * { { ?s ?p ?o }\n", (1, 24), "A } is missing"),
        ("SELECT ?o { ?s ?p ?o } GROUP BY ?s", (1, 35), "neither grouped nor aggregated"),
        ("SELECT * { ?s ?p ?o BIND (1 AS ?o) }", (1, 36), "BIND is overriding"),
        ("SELECT (CONCAT('a', 'b') AS ?x) { ?service ?p }", (1, 47), '"}" cannot stand here'),
        ("SELECT * { SERVICE SILENT <urn:x> { ?s ?p } }", (1, 43), '"}" cannot stand here'),
    ],
)
def test_a_syntax_error_names_the_place_and_the_cause(demo, query, place, words):
    detail = demo.ask(query).json["detail"]
    assert detail.startswith("Syntax error at line {}, column {}: ".format(*place))
    assert words in detail


@pytest.mark.parametrize(
    "update", ["INSERT DATA { <a:s> <a:p> 1 }", "PREFIX a: <a:>\n# why\nDELETE WHERE { ?s a:search ?o }"]
)
def test_an_update_is_refused_however_it_is_sent(demo, update):
    for response in (
        demo.ask(update),
        demo.client.post("/sparql", data={"update": update}),
        demo.client.post("/sparql", data=update, content_type="application/sparql-update"),
    ):
        assert (response.status_code, "Updates are refused" in response.json["detail"]) == (400, True)


@pytest.mark.parametrize("query", ["SELECT * { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i }", "CONSTRUCT WHERE { ?s ?p ?o }"])
def test_the_console_stops_at_a_thousand_rows(demo, query):
    response = demo.ask(query, "text/html")
    assert (len(texts(response, "//tbody/tr")), "The first 1,000 rows" in main_text(response)) == (1000, True)


@pytest.mark.parametrize(
    ("pattern", "hint"),
    [
        ("?s <https://schema.org/name> ?name", "not https"),
        ("?s skos:prefLabel 'Nothing'", "@en"),
        ("?s skos:prefLabel 'Nothing'@en", None),
        ("?s skos:prefLabel 'Physics'", None),
    ],
)
def test_the_console_says_what_may_have_emptied_a_result(demo, pattern, hint):
    notes = texts(demo.ask(f"SELECT * {{ {pattern} }}", "text/html"), "//*[@role='note']")
    assert [hint in note for note in notes] == ([True] if hint else [])


def test_the_console_shows_text_as_text_and_keeps_the_dataset(demo):
    query = r"""SELECT ?x ?y ?z { VALUES (?x ?y) { ("</textarea><script>\t\n" <javascript:x>) (UNDEF UNDEF) } }"""
    response = demo.ask(query, "text/html", **{"default-graph-uri": "urn:a"})
    assert texts(response, "//td") == ["</textarea><script>", "javascript:x", "", "", "", ""]
    assert tree(response).xpath("//main//script | //td/a") == []
    assert all("default-graph-uri=urn%3Aa" in href for href in tree(response).xpath("//a[@download]/@href"))
    assert texts(demo.ask("SELECT * {}", "text/html"), "//h2")[0].startswith("1 row in ")


@pytest.mark.parametrize("example", examples(), ids=lambda example: example.title)
def test_each_example_gives_rows_on_the_demo(demo, example):
    assert demo.index.query(example.text)


def test_each_kind_of_user_has_three_examples():
    audiences = ["researchers", "libraries", "resolver clients", "curators"]
    assert [example.audience for example in examples()] == [each for each in audiences for _ in range(3)]
