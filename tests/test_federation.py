"""Outbound SERVICE. Every endpoint here is a mock or a server of ours, on loopback."""

import re
import time
from collections import Counter
from contextlib import contextmanager
from urllib.parse import parse_qs

import pyoxigraph
import pytest
import requests
from hypothesis import given, settings
from hypothesis import strategies as st
from rdflib.plugins.sparql.parser import parseQuery
from support.bench import Bench
from support.samples import BASE, node
from support.servers import answering_from, listening_mock, serving

from openindex_ld import Index, Limits, OpenIndexError, QueryError
from openindex_ld.query.endpoints import Endpoints

JSON = "application/sparql-results+json"
HERE = """@prefix : <urn:x:> . :a :p :b, :c ; :n 1 . :b :p :c ; :n 2 . :c :q "text" . :d :p [ :q :a ] ."""
THERE = """@prefix : <urn:x:> . :b :r :x, :y ; :n 2 . :c :r "text" ; :s :a . :z :r :a . :a :s _:one . :b :s _:one ."""


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    """A store that may ask one mock, that mock's address and requests, and the same of one that it may not."""
    with listening_mock(answering_from(THERE)) as (url, seen), listening_mock() as forbidden:
        bench = Bench(tmp_path_factory.mktemp("pair"), allow_services=[f"{url}/sparql"])
        with bench.index:
            bench.load_file("here.ttl", HERE)
            yield bench, f"{url}/sparql", seen, forbidden


@contextmanager
def asking(demo, answer, **limits):
    with listening_mock(answer) as (url, _):
        bench = Bench(demo.folder, allow_services=[url], limits=Limits(**limits))
        with bench.index:
            yield bench, url


WAYS_IN = [
    "ASK { SERVICE <URL> { ?s ?p ?o } }",
    "ASK{service silent<URL>{?s ?p ?o}}",
    "ASK{SERVICESILENT<URL>{?s ?p ?o}}",
    "PREFIX e: <URL/> ASK { SERVICE e:x { ?s ?p ?o } }",
    "PREFIX e: <URL/> ASK { SERVICEe:x { ?s ?p ?o } }",
    "PREFIX : <URL/> ASK { service:x { ?s ?p ?o } }",
    "PREFIX e: <ALLOWED> PREFIX e: <URL/> ASK { SERVICE e: { ?s ?p ?o } }",
    "BASE <URL/> ASK { SERVICE # a comment\n <x> { ?s ?p ?o } }",
    "ASK { VALUES ?at { <URL> } SERVICE ?at { ?s ?p ?o } }",
    "ASK { VALUES ?at { <ALLOWED> <URL> } SERVICE SILENT ?at { ?s ?p ?o } }",
    "ASK { BIND (IRI(CONCAT('URL', '/')) AS ?at) LATERAL { SERVICE ?at { ?s ?p ?o } } }",
    r"ASK { \u0053ERVICE <URL> { ?s ?p ?o } }",
    "ASK { FILTER (1<2) FILTER EXISTS { SERVICE <URL> { ?s ?p ?o } } FILTER (2>1) }",
    "SELECT * { BIND (1 AS ?a) ?s ?p 1SERVICE<URL>{ ?s ?p ?o } }",
    "SELECT ?a (?a<'>#' AS ?b) { SERVICE <URL> { ?s ?p ?o } \n }",
    "SELECT ?a (?a<'>' AS ?b) { SERVICE <URL> { ?s ?p ?o } } #'",
    "ASK { SERVICE <ALLOWED> { ?s ?p ?o } SERVICE <URL> { ?s ?p ?o } }",
    "ASK { SERVICE <ALLOWED> { SERVICE SILENT <URL> { ?s ?p ?o } } }",
    "ASK { SERVICE <ALLOWED> { VALUES ?at { <URL> } SERVICE ?at { ?s ?p ?o } } }",
    "ASK { FILTER (TRUE) SERVICE <URL> { ?s ?p ?o } }",
    "ASK { FILTER (TRUE) ?s ?p TRUE.SERVICESILENT<URL>{ ?s ?p ?o } }",
    "PREFIX wikibase: <URL/> ASK { SERVICE <ALLOWED> { SERVICE wikibase:label { ?s ?p ?o } } }",
    "ASK { SERVICE <ALLOWED> { SERVICE <URL/http://wikiba.se/ontology#label> { ?s ?p ?o } } }",
    "ASK { SERVICE <ALLOWED> { SERVICE <http://wikiba.se/ontology#label> { SERVICE <URL> { ?s ?p ?o } } } }",
    "ASK { SERVICE <URL> { SERVICE <http://wikiba.se/ontology#label> { ?s ?p ?o } } }",
    "ASK { SERVICE <ALLOWED/more> { ?s ?p ?o } }",
    "ASK { SERVICE <ALLOWED?default-graph-uri=x> { ?s ?p ?o } }",
    "ASK { SERVICE <URL/#ALLOWED> { ?s ?p ?o } }",
    "ASK { SERVICE <URL> { ?s ?p ?o } } LIMIT 1 trailing",
]


@pytest.mark.parametrize("template", WAYS_IN)
def test_an_endpoint_that_is_not_allowed_sees_no_request(demo, pair, template):
    bench, allowed, asked, (url, seen) = pair
    asked.clear()
    for store in (demo, bench):
        assert store.ask(template.replace("URL", url).replace("ALLOWED", allowed)).status_code == 400
    assert (seen, asked) == ([], [])


def test_the_refusal_says_what_is_allowed(pair):
    bench, allowed, _, (url, _) = pair
    detail = bench.ask(f"ASK {{ SERVICE <{url}> {{}} }}").json["detail"]
    assert all(words in detail for words in (url, f"only {allowed}", "--allow-service"))


def test_the_word_service_is_fine(demo):
    query = """PREFIX service: <urn:service:>  # a service
        SELECT ?service { BIND ("SERVICE <x> {}" AS ?service) FILTER (service:a != 1) }"""
    assert demo.column(query) == ["SERVICE <x> {}"]


def test_only_spellings_of_the_same_address_match():
    endpoints = Endpoints(["https://Example.org:443", "http://example.org/sparql"])
    assert endpoints.address("HTTPS://example.org/") == "https://example.org/"
    for other in ("http://example.org/", "https://example.org:444/", "https://example.org@a.example/", "urn:x"):
        with pytest.raises(QueryError):
            endpoints.address(other)
    for wrong in ("example.org/sparql", "file:///a", "http://me:secret@example.org/", "http://example.org:x/", "*"):
        with pytest.raises(OpenIndexError, match="whole URL"):
            Index("unused", allow_services=[wrong])


LOCAL = [
    "?a :p ?b .",
    "?b :n ?n .",
    "OPTIONAL { ?b :q ?c }",
    "VALUES ?b { :b UNDEF }",
    "BIND (:c AS ?d)",
    "?a :p _:x .",
]
REMOTE = [
    "?b :r ?c",
    "?b :n ?n",
    "?d :s ?a",
    "?e :r ?c OPTIONAL { ?e :s ?a }",
    "SELECT ?b { ?b :r [] } ORDER BY ?b LIMIT 1",
]
AROUND = [
    "@",
    "OPTIONAL { @ }",
    "OPTIONAL { @ FILTER (?c != :x) }",
    "{ @ } UNION { @ }",
    "MINUS { @ }",
    "{ @ FILTER (!BOUND(?a)) }",
]
AROUND += ["{ OPTIONAL { @ } }", "{ SELECT DISTINCT ?b { ?a :p ?b @ } }", "@ ?b :p ?f .", "LATERAL { @ ?b :p ?f }"]
FILTERS = ["", "FILTER (?b != :c)", "FILTER isLiteral(?c)", "FILTER (!BOUND(?c) || ?n = 2)"]


@settings(max_examples=150)
@given(st.lists(st.sampled_from(LOCAL), max_size=3, unique=True), *map(st.sampled_from, (REMOTE, AROUND, FILTERS)))
def test_sending_values_along_never_changes_the_result(pair, local, remote, around, condition):
    """The oracle is the engine's own SERVICE, which fetches every solution."""
    bench, url, _, _ = pair
    clause = around.replace("@", f"SERVICE <{url}> {{ {remote} }}")
    query = f"PREFIX : <urn:x:> SELECT * {{ {' '.join(local)} {clause} {condition} }}"

    def counted(rows):
        return Counter(
            frozenset((k, "_" if isinstance(v, pyoxigraph.BlankNode) else v) for k, v in row if v) for row in rows
        )

    graph = bench.index.store.graph()
    solutions = graph.oxigraph.query(query)
    names = [each.value for each in solutions.variables]
    assert counted(row.items() for row in bench.index.query(query)) == counted(
        zip(names, row, strict=True) for row in solutions
    )


def test_the_endpoint_is_sent_only_what_can_join_and_is_asked_every_time(pair):
    bench, url, seen, _ = pair
    seen.clear()
    here = "VALUES ?t { 'Snow (novel)' } ?a :p ?b FILTER (?b = :c)"
    query = f"PREFIX : <urn:x:> SELECT ?c {{ {here} SERVICE <{url}> {{ ?b :r|skos:broader ?c }} }}"
    assert [bench.column(query), bench.column(query)] == [["text", "text"]] * 2
    assert (len(seen), "VALUES (?b) {\n(<urn:x:c>)\n}" in seen[0]) == (2, True)
    assert bench.ask(query).headers["Cache-Control"] == "no-store"


def test_many_values_go_in_batches(pair):
    bench, url, seen, _ = pair
    seen.clear()
    keys = " ".join([*(f":k{number}" for number in range(1100)), ":c"])
    assert bench.column(f"PREFIX : <urn:x:> SELECT ?c {{ VALUES ?b {{ {keys} }} SERVICE <{url}> {{ ?b :r ?c }} }}") == [
        "text"
    ]
    assert len(seen) == 3


def test_remote_blank_nodes_stay_blank_and_keep_their_identity(pair):
    bench, url, _, _ = pair
    rows = bench.index.query(f"SELECT ?service {{ SERVICE <{url}> {{ [] <urn:x:s> ?service }} }}")
    kinds = Counter(type(term).__name__ for term in {row["service"] for row in rows})
    assert (len(rows), kinds) == (3, {"BlankNode": 1, "NamedNode": 1})


def dribble(handler):
    handler.wfile.write(b"HTTP/1.1 200 OK\r\n")
    for _ in range(10):
        handler.wfile.write(b"X-Wait: 1\r\n")
        time.sleep(0.5)


EMPTY = b'{"head": {"vars": []}, "results": {"bindings": []}}'
FAILURES = {
    "answered 500: out of order": lambda to, _: to.reply(500, b"out of order"),
    "text/html, not with SPARQL results": lambda to, _: to.reply(200, b"<p>", Content_Type="text/html"),
    "cannot be read": lambda to, _: to.reply(200, EMPTY[:-3], Content_Type=JSON),
    "broke off": lambda to, _: to.reply(200, EMPTY, Content_Type=JSON, Content_Length=999),
    "its answer broke off": lambda to, _: to.reply(200, b"<sparql><head/><results>", Content_Type="text/xml"),
    "cut its result short": lambda to, _: to.reply(200, EMPTY, Content_Type=JSON, X_SPARQL_MaxRows=1),
    "OPENINDEX_LD_SERVICE_BYTES": lambda to, _: to.reply(200, EMPTY + b" " * 2000, Content_Type=JSON),
    "closed connection": lambda to, _: None,
    "within the query's time limit": lambda to, _: dribble(to),
}


@pytest.mark.parametrize("words", FAILURES)
def test_a_failing_endpoint_is_a_502_unless_silent(demo, words):
    with asking(demo, FAILURES[words], service_bytes=1000, query_seconds=3) as (bench, url):
        response = bench.ask(f"ASK {{ SERVICE <{url}> {{ ?s ?p ?o }} }}")
        assert response.status_code == 502
        assert words in response.json["detail"] and url in response.json["detail"]
        assert bench.column(f"SELECT ?n {{ VALUES ?n {{ 1 }} SERVICE SILENT <{url}> {{ ?s ?p ?o }} }}") == ["1"]


@pytest.mark.parametrize("status", [301, 302, 307])
def test_a_redirect_is_not_followed(demo, status):
    with listening_mock() as (elsewhere, seen):
        with asking(demo, lambda to, _: to.reply(status, b"", Location=elsewhere)) as (bench, url):
            response = bench.ask(f"ASK {{ SERVICE <{url}> {{ ?s ?p ?o }} }}")
        assert (response.status_code, "redirects are not followed" in response.json["detail"], seen) == (502, True, [])


def test_an_endpoint_that_takes_only_forms(demo):
    def answer(handler, body):
        if handler.headers["Content-Type"] == "application/sparql-query":
            return handler.reply(415, b"")
        return answering_from(THERE)(handler, parse_qs(body)["query"][0])

    with asking(demo, answer) as (bench, url):
        assert bench.column(f"SELECT ?n {{ SERVICE <{url}> {{ [] <urn:x:n> ?n }} }}") == ["2"]


def test_another_parser_finds_no_clause_that_ours_does_not(pair):
    bench, url, seen, (forbidden, _) = pair
    hidden = f"SERVICE <{forbidden}> {{ ?s ?p ?o }}"
    for pattern in (rf"# \u000A {hidden}" + "\n", rf'BIND ("\u0022 AS ?a) {hidden} BIND (\U00000022" AS ?b)'):
        seen.clear()
        rows = bench.index.query(f"SELECT * {{ SERVICE <{url}> {{ {pattern} }} }}")
        assert "ServiceGraphPattern" not in str(parseQuery(seen[0]))
    assert rows[0]["b"].value == f'" AS ?a) {hidden} BIND ("'


def test_a_clause_may_use_what_only_its_endpoint_has(demo):
    def answer(handler, _):
        row = b'{"s": {"type": "bnode", "value": "nodeID://b1"}, "n": {"type": "literal", "value": "1"}}'
        handler.reply(
            200,
            EMPTY.replace(b'"bindings": []', b'"bindings": [%s]' % row).replace(b"[]", b'["s", "n"]'),
            Content_Type=JSON,
        )

    with asking(demo, answer) as (bench, url):
        clause = f"SERVICE <{url}> {{ ?s ?p ?o BIND (xsd:int(<urn:service:f>(?o)) AS ?n) }}"
        assert bench.column(f"SELECT ?n {{ {clause} FILTER isBlank(?s) }}") == ["1"]


WIKIBASE = "PREFIX wikibase: <http://wikiba.se/ontology#> PREFIX bd: <http://www.bigdata.com/rdf#> PREFIX : <urn:x:> "
LABELS = 'SERVICE wikibase:label { bd:serviceParam wikibase:language "en" }'


def like_wikidata(handler, body):
    """Its label service fills only the variables that the query selects by name."""
    language = re.search(r'wikibase:language "(\w+)"', body)[1]
    wanted = re.findall(r"\?(\w+?)(AltLabel|Label|Description)\b", re.search(r"SELECT(.*?)WHERE", body)[1])
    binds = " ".join(f'BIND (CONCAT(STR(?{name}), " {end} {language}") AS ?{name}{end})' for name, end in wanted)
    local = re.sub(r"SERVICE (SILENT )?wikibase:label \{.*?\}", binds, body)
    assert "SERVICE" not in local  # The mock's own engine would follow it.
    answering_from(THERE)(handler, local)


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("SELECT ?bLabel { @ { ?b :n 2 LABELS } }", "urn:x:b Label en"),
        ("SELECT ?bAltLabel { VALUES ?b { :z } @ { ?b :r [] . LABELS . } }", "urn:x:z AltLabel en"),
        ("SELECT ?bDescription { VALUES ?b { :z } @ { ?b :r ?c FILTER (TRUE) LABELS } }", "urn:x:z Description en"),
        ("SELECT ?bLabel { VALUES ?b { :q } OPTIONAL { @ { LABELS } } }", "urn:x:q Label en"),
        ("SELECT (MIN(?bLabel) AS ?a) { { SELECT ?bLabel { @ { ?b :r [] LABELS } } } }", "urn:x:b Label en"),
        ("SELECT ?bLabel { BIND ('ours' AS ?bLabel) @ { ?b :n 2 LABELS } }", "ours"),
        (
            f"SELECT ?bLabel {{ @ {{ ?b :n 2 LABELS }} @ {{ ?b :n 2 {LABELS.replace('en', 'de')} }} }}",
            "urn:x:b Label en",
        ),
    ],
)
def test_an_endpoints_label_service_is_passed_on(demo, query, expected):
    with asking(demo, like_wikidata) as (bench, url):
        assert bench.column(WIKIBASE + query.replace("@", f"SERVICE <{url}>").replace("LABELS", LABELS)) == [expected]


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("VALUES ?b { :q } @ OPTIONAL { VALUES ?c { :r } @ }", ["urn:x:q Label en, urn:x:r Label en"]),
        ("VALUES ?b { :q } OPTIONAL { VALUES ?c { :r } @ } @", ["urn:x:q Label en, urn:x:r Label en"]),
        ("{ VALUES ?b { :q } @ } UNION { VALUES ?c { :r } @ }", [", urn:x:r Label en", "urn:x:q Label en, "]),
        ("VALUES ?b { :q } @ VALUES ?c { :r }", None),
        ("VALUES (?b ?c) { (:q :r) (:s UNDEF) } @", None),
    ],
)
def test_each_item_is_labelled_where_it_is_bound(demo, pattern, expected):
    with asking(demo, like_wikidata) as (bench, url):
        pattern = pattern.replace("@", f"SERVICE <{url}> {{ {LABELS} }}")
        query = f"{WIKIBASE} SELECT (CONCAT(COALESCE(?bLabel, ''), ', ', COALESCE(?cLabel, '')) AS ?a) {{ {pattern} }}"
        if expected:
            assert bench.column(query) == expected
        else:
            with pytest.raises(QueryError, match=r"needs an IRI for \?c"):
                bench.index.query(query)


@pytest.mark.parametrize("name", ["wikibase:around", "SILENT wikibase:mwapi", "bd:sample"])
def test_an_endpoints_own_service_is_allowed_only_inside_it(demo, name):
    sent = []

    def answer(handler, body):
        sent.append(body)
        handler.reply(200, EMPTY, Content_Type=JSON)

    with asking(demo, answer) as (bench, url):
        inner = f"SERVICE {name} {{ ?s ?p ?o }}"
        for pattern in (inner, f"SERVICE <{url}> {{ }} {inner}"):
            with pytest.raises(QueryError, match="put it inside the SERVICE clause"):
                bench.index.query(f"{WIKIBASE} ASK {{ {pattern} }}")
        assert bench.index.query(f"{WIKIBASE} ASK {{ SERVICE <{url}> {{ {inner} }} }}") is False
    assert [inner in body for body in sent] == [True]


def test_a_blank_node_is_one_node_across_batches(pair):
    bench, url, _, _ = pair
    keys = " ".join([":a", *(f":k{number}" for number in range(600)), ":b"])
    query = f"PREFIX : <urn:x:> SELECT DISTINCT ?o {{ VALUES ?s {{ {keys} }} SERVICE <{url}> {{ ?s :s ?o }} }}"
    assert len(bench.column(query)) == 1


def test_the_command_line_can_allow_a_service(pair, cli):
    bench, url, _, _ = pair
    line = "query", f"SELECT ?n {{ SERVICE <{url}> {{ [] <urn:x:n> ?n }} }}", "--store", bench.index.path
    assert cli(*line).status == 2
    assert cli(*line, "--allow-service", url, "--format", "csv").out.split() == ["n", "2"]


def test_two_of_our_servers_join_on_a_wikidata_iri(tmp_path):
    def concept(key, label, item):
        return node(key, label=label, externalIds=[{"system": "wikidata", "identifier": item, "matchType": "exact"}])

    ours, theirs = Bench(tmp_path / "ours"), Bench(tmp_path / "theirs", base_url="https://library.example")
    with ours.index, theirs.index:
        ours.load(concept("a", "Physics", "Q413"), concept("b", "Botany", "Q441"))
        theirs.load(concept("x", "Physik", "Q413"), concept("y", "Chemie", "Q2329"))
    with (
        serving("--store", theirs.index.path) as (there, _),
        serving("--store", ours.index.path, "--allow-service", f"{there}/sparql") as (here, _),
        listening_mock() as (forbidden, seen),
    ):
        query = """SELECT ?ours ?item ?label { ?ours skos:exactMatch ?item
            SERVICE <%s/sparql> { [] skos:exactMatch ?item ; skos:prefLabel ?label } }"""
        joined = requests.get(f"{here}/sparql", {"query": query % there, "format": "csv"})
        assert joined.text.split()[1:] == [f"{BASE}/nodes/a,http://www.wikidata.org/entity/Q413,Physik"]
        assert (requests.get(f"{here}/sparql", {"query": query % forbidden}).status_code, seen) == (400, [])
        assert "BasicFederatedQuery" in requests.get(f"{here}/sparql?format=ttl").text
