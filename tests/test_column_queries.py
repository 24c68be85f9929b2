"""Queries on the column index: the same answers as Oxigraph's, and which of the two gives them."""

import json
import re
import sys
from collections import Counter
from pathlib import Path

import catalogue
import duckdb
import pytest
from pyoxigraph import Literal, NamedNode, Quad, Store
from support import columns
from support.bench import Bench
from support.columns import engine_of
from support.samples import BASE
from support.servers import answering_from, listening_mock
from support.spoiling import TIMES

from openindex_ld.query.routing import TRANSLATION_FAILED, Request
from openindex_ld.rdf.formats import GRAPH_FORMATS, RESULT_FORMATS

MIX = sorted((Path(catalogue.__file__).parent / "mix").glob("*.rq"))
TOO_SLOW_FOR_OXIGRAPH = "24-zinesters-in-journals"


@pytest.mark.parametrize("seed", range(round(8 * TIMES)))
def test_random_queries(tmp_path, seed):
    """OPENINDEX_LD_FUZZ_TIMES=63 asks over 50,000."""
    wrong, tally, judge = columns.judged(tmp_path, seed, 100)
    print(dict(judge.counts), dict(tally))
    assert wrong == []
    assert [
        reason for reason in tally if reason.startswith((TRANSLATION_FAILED, "its SQL failed (B", "its SQL failed (P"))
    ] == []
    assert tally["judged"] > 3 * (tally.total() - tally["judged"])


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """A base, and changes on top of it: new records, a revision and a withdrawal."""
    bench, records = Bench(tmp_path_factory.mktemp("catalogue")), list(catalogue.Catalogue().records(1500))
    with bench.index:
        bench.load(*(record for at, record in enumerate(records) if at % 30 != 29))
        zines = [record for record in records if "genre" in record]
        bench.load(*records[29::30], zines[0] | {"title": "Ärger ΟΔΟΣ", "date": ["1850"]})
        bench.index.withdraw(bench.values("SELECT ?s { ?s a zine:Zine }")[1], "Asked")
    return bench.folder


@pytest.fixture(scope="module")
def engines(store):
    benches = {setting: Bench(store, column_index=setting) for setting in ("auto", "off", "always")}
    yield benches
    for bench in benches.values():
        bench.index.close()


def comparable(response, query):
    assert response.status_code == 200, response.text
    if response.mimetype == "application/n-triples":
        return set(response.text.splitlines())
    if "boolean" in response.json:
        return response.json["boolean"]
    rows = response.json["results"]["bindings"]
    if "GROUP_CONCAT" in query:  # Its order is free.
        rows = [{name: sorted(cell["value"]) for name, cell in row.items()} for row in rows]
    rows = [json.dumps(row, sort_keys=True) for row in rows]
    return response.json["head"], rows if "LIMIT" in query else Counter(rows)


def assert_alike(engines, query, **parameters):
    accept = "application/sparql-results+json, application/n-triples"
    ours, theirs = (engines[setting].ask(query, accept, **parameters) for setting in ("always", "off"))
    assert (engine_of(ours), engine_of(theirs)) == ("duckdb", "oxigraph")
    assert comparable(ours, query) == comparable(theirs, query)
    return ours


@pytest.mark.parametrize(
    "path", [each for each in MIX if each.stem != TOO_SLOW_FOR_OXIGRAPH], ids=lambda each: each.stem
)
def test_the_researchers_queries(engines, path):
    assert_alike(engines, path.read_text())


@pytest.mark.parametrize(
    "query",
    [
        "SELECT ?s ?p ?o { ?s ?p ?o }",
        "SELECT ?t (LCASE(?t) AS ?low) (UCASE(?t) AS ?high) { ?s dcterms:title ?t }",
        "SELECT ?d { ?s schema:datePublished ?d } ORDER BY ?d ?s LIMIT 40",
        "SELECT (MIN(?y) AS ?first) (AVG(?y) AS ?mean) (SUM(?y / 7) AS ?sum) { ?s oi:year ?y }",
        r"SELECT ?t { ?s schema:name ?t FILTER REGEX(?t, '^\\w+ \\w{4}$') }",
        "SELECT (COUNT(?x) AS ?n) { ?s oi:year ?y BIND (?y * 999999999999999999 AS ?x) }",
        "SELECT * { ?r a oi:Work OPTIONAL { ?r schema:creator ?c } OPTIONAL { ?c schema:name ?n } }",
        r"SELECT ?n (REPLACE(?n, '^([^,]+), (.)(x)?.*$', '$2. $1$3') AS ?short) { ?c schema:name ?n }",
        "SELECT ?a ?b { ?a dcterms:title ?t . ?b dcterms:title ?u FILTER (LCASE(?t) = LCASE(?u)) }",
        "SELECT ?a ?b { ?a dcterms:title [] ; oi:year ?y . ?b oi:year ?z ; zine:genre [] FILTER (?z = ?y - 1) }",
        "SELECT DISTINCT ?r { ?r schema:about ?c . ?other schema:about ?c }",
        "SELECT ?r { ?r a zine:Zine ; oi:year ?y FILTER NOT EXISTS { ?z a zine:Zine ; oi:year ?x FILTER (?x < ?y) } }",
        "SELECT ?r ?n { ?r oi:year 1999 OPTIONAL { ?r schema:name ?n FILTER (STRLEN(?n) > STRLEN(STR(?r))) } }",
        "SELECT ?c ?top { ?c skos:prefLabel 'Feminism'@en ; skos:broader* ?top }",
        "SELECT (COUNT(*) AS ?n) { ?s oi:year ?y FILTER (YEAR(NOW()) - ?y > 50) }",
        "SELECT ?y ?n { { SELECT ?y (COUNT(*) AS ?n) { ?s oi:year ?y } GROUP BY ?y ORDER BY DESC(?n) ?y LIMIT 9 } }",
        "SELECT (SUM(?score) AS ?n) { (?r ?score) oi:search 'series' FILTER (?score > 0) }",
        "SELECT ?l (SAMPLE(?y) AS ?last) { { SELECT * { [] schema:inLanguage ?l ; oi:year ?y } ORDER BY DESC(?y) } } "
        "GROUP BY ?l",
        "SELECT ?t { ?s dcterms:title ?t FILTER REGEX(?t, '^B{01}') }",
        "SELECT (STRLEN(?t) AS ?n) (STRSTARTS(?t, 'x') AS ?is) "
        "{ ?s oi:year ?y BIND (STRLANGDIR(STR(?y), 'ar', 'rtl') AS ?t) }",
        "SELECT ?t ?score { (?r ?score) oi:search 'series' ; dcterms:title ?t }",
        f"SELECT (COUNT(*) AS ?n) FROM <{BASE}/-/graphs/work> FROM <{BASE}/-/graphs/namespace> {{ ?s ?p ?o }}",
    ],
)
def test_other_queries(engines, query):
    answer = assert_alike(engines, query).json
    assert answer["results"]["bindings"]


@pytest.mark.parametrize("name", [*RESULT_FORMATS, *GRAPH_FORMATS])
def test_each_format_has_the_same_bytes(engines, name):
    pattern = "{ ?s dcterms:title ?t ; oi:year ?y OPTIONAL { ?s schema:isbn ?none } } ORDER BY ?y ?s LIMIT 9"
    query = f"SELECT * {pattern}" if name in RESULT_FORMATS else f"CONSTRUCT {{ ?s rdfs:label ?t }} {pattern}"
    ours, theirs = (engines[setting].ask(query, format=name) for setting in ("always", "off"))
    assert (engine_of(ours), ours.data) == ("duckdb", theirs.data)


@pytest.mark.parametrize(
    ("query", "engine"),
    [
        (f"SELECT * {{ <{BASE}/big/work-77> ?p ?o }}", "oxigraph"),
        (f"SELECT ?n {{ <{BASE}/big/work-77> schema:creator/schema:name ?n }}", "oxigraph"),
        ("SELECT ?t { ?r bibo:doi '10.5555/benchmark.7' ; schema:name ?t }", "oxigraph"),
        ("SELECT * { ?s ?p ?o } LIMIT 10", "oxigraph"),
        ("SELECT * { ?s ?p ?o } LIMIT 10 OFFSET 30000", "oxigraph"),
        ("SELECT * { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i } LIMIT 1", "oxigraph"),
        ("SELECT DISTINCT ?a ?b ?c { ?a a ?t . ?b a ?t . ?c a ?t } LIMIT 10", "oxigraph"),
        ("SELECT DISTINCT ?p { ?s ?p ?o } LIMIT 100", "duckdb"),
        ("SELECT (RAND() AS ?r) { ?s ?p ?o }", "oxigraph"),
        ("SELECT ?p (COUNT(*) AS ?n) { ?s ?p ?o } GROUP BY ?p", "duckdb"),
        ("SELECT ?t { ?s schema:name ?t } ORDER BY RAND() LIMIT 3", "duckdb"),
        (
            "ASK { ?c a skos:Concept { ?r a oi:Article ; schema:about ?c } UNION { ?r a oi:Work ; oi:x ?c } MINUS {} }",
            "duckdb",
        ),
    ],
)
def test_routing(engines, query, engine):
    response = engines["auto"].ask(query)
    assert (response.status_code, engine_of(response)) == (200, engine)
    assert re.fullmatch(r'\w+(;desc="[a-z ]+")?;dur=[0-9.]+', response.headers["Server-Timing"])


@pytest.mark.parametrize(
    ("pattern", "way"),
    [
        ("DOI OPTIONAL { ?r schema:creator [ schema:position 1 ; schema:name ?n ] }", "as written"),
        ("DOI { ?r schema:name ?n BIND (1 AS ?k) } UNION { ?r schema:keywords ?n BIND (2 AS ?k) }", "as written"),
        ("DOI FILTER NOT EXISTS { ?r schema:name ?n ; oi:x ?y }", "as written"),
        (f"BIND (<{BASE}/big/work-77> AS ?r) ?r ?p ?o", "as written"),
        # In each of these, Oxigraph would match a pattern whole, although one record is asked for.
        (f"BIND (IRI('{BASE}/big/work-77') AS ?r) ?r ?p ?o", "look-ups"),
        (f"GRAPH ?g {{ ?r ?p ?o }} FILTER (?r IN (<{BASE}/big/work-77>, <urn:absent>))", "look-ups"),
        ("DOI OPTIONAL { ?r schema:name ?n ; schema:creator ?c } ?r ?p ?o", "look-ups"),
        ("VALUES ?d { '10.5555/benchmark.7' } OPTIONAL { ?r bibo:doi ?d ; ?p ?o ; oi:year ?y ; a ?c }", "look-ups"),
        ("DOI OPTIONAL { ?r schema:creator ?c } ?c ?p ?o", "look-ups"),
        ("DOI FILTER EXISTS { ?r schema:creator ?c . ?c ?p ?o }", "look-ups"),
        ("DOI" + "".join(f" OPTIONAL {{ ?r schema:name ?n{n} ; a ?t{n} }} ?r a ?c{n} ." for n in range(3)), "look-ups"),
        ("DOI OPTIONAL { ?r schema:name ?n ; ?p ?o } FILTER (?n != 'a service')", "SQL"),
        ("DOI OPTIONAL { ?r schema:name ?_oi_0 ; ?p [] }", "SQL"),
        ("DOI MINUS { ?r ?p ?o FILTER (?o = 'x') }", "SQL"),
    ],
)
def test_routing_follows_oxigraphs_plan(engines, pattern, way):
    query = f"SELECT * {{ {pattern} }}".replace("DOI", "?r bibo:doi '10.5555/benchmark.7' .")
    routing = columns.router_at(max((engines["auto"].index.path / "graphs").iterdir()), "auto").route(
        Request(query, BASE)
    )
    assert ("look-ups" if routing.rewritten else "as written" if routing.answer is None else "SQL") == way
    assert engines["auto"].ask(query).json["results"]["bindings"]
    assert comparable(engines["auto"].ask(query), query) == comparable(engines["off"].ask(query), query)


@pytest.mark.parametrize(
    ("query", "parameters"),
    [
        ("SELECT * { DOI OPTIONAL { ?r ?p ?o ; schema:name ?n } }", {"default-graph-uri": f"{BASE}/-/graphs/article"}),
        ("SELECT * { DOI OPTIONAL { ?r ?p ?o ; schema:name ?n } }", {"default-graph-uri": f"{BASE}/-/graphs/work"}),
        ("SELECT * { ?r oi:search 'Ärger' OPTIONAL { ?r ?p ?o ; schema:name ?n } }", {}),
        ("CONSTRUCT { ?r schema:name ?o } { DOI OPTIONAL { ?r ?p ?o ; schema:name ?n } }", {}),
    ],
)
def test_look_ups_keep_the_dataset_and_the_searches(engines, query, parameters):
    query = query.replace("DOI", "?r bibo:doi '10.5555/benchmark.7' .")
    accept = "application/sparql-results+json, application/n-triples"
    ours, theirs = (engines[setting].ask(query, accept, **parameters) for setting in ("auto", "always"))
    assert (engine_of(ours), engine_of(theirs)) == ("oxigraph", "duckdb")
    assert comparable(ours, query) == comparable(theirs, query)


def test_a_rare_constant_does_not_route_a_frequent_one(engines):
    asked = (
        f"SELECT * {{ ?r schema:inLanguage '{code}' ; schema:name ?t ; oi:year ?y }}" for code in ("xx", "yy", "en")
    )
    assert [engine_of(engines["auto"].ask(query)) for query in asked] == ["oxigraph", "oxigraph", "duckdb"]


def test_a_predicate_with_a_digit_is_no_rare_constant(tmp_path):
    quads = [Quad(NamedNode(f"a:{n}"), NamedNode("a:/P31"), Literal(n), NamedNode("a:g")) for n in range(5000)]
    router = columns.router_at(columns.write_generation(tmp_path, 1, quads, merges=True), "auto")
    asked = (f"PREFIX p: <a:/> SELECT (COUNT(*) AS ?n) {{ ?s p:{name} ?o. }}" for name in ("P9", "P31"))
    assert [router.route(Request(query, "a:")).answer is None for query in asked] == [True, False]


@pytest.mark.parametrize("order", ["", "ORDER BY ?language"])
def test_pages_fit_together(engines, order):
    query = f"SELECT ?r {{ ?r schema:inLanguage ?language ; oi:year [] }} {order}"
    pages = [iri for at in range(0, 1400, 200) for iri in engines["always"].column(f"{query} LIMIT 200 OFFSET {at}")]
    assert sorted(pages) == engines["off"].column(query)


def test_a_repeated_path_of_no_length_matches_an_absent_term(engines):
    assert engines["always"].column("SELECT ?o { <urn:absent> (skos:broader*)+ ?o }") == ["urn:absent"]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ('"(.+), (.+)", "$2_$1"', "John_Smith"),
        ('"(m)", "$1x$12$3"', "Smxm2ith, John"),
        ('"(.)(.)(.)(.)(.)(.)(.)(.)(.)(.)(.)", "$10$111"', "hn1"),
        (r'"m", "\\$1\\\\"', "S$1\\ith, John"),
        ('"m", "$0", "q"', "S$0ith, John"),
        ('"m", "$x"', "an error"),
        (r'"(m)", "\\1"', "an error"),
    ],
)
def test_a_replacement_is_read_as_in_xpath(engines, arguments, expected):
    replaced = f"COALESCE(REPLACE(?name, {arguments}), 'an error')"
    assert engines["always"].column(f"SELECT ({replaced} AS ?x) {{ VALUES ?name {{ 'Smith, John' }} }}") == [expected]


def test_an_error_in_sql_goes_to_oxigraph(engines):
    response = engines["always"].ask("SELECT (SUM(?x) AS ?n) { VALUES ?x { 110000000000000000000.0 0.5 } }")
    assert engine_of(response) == "oxigraph"
    assert response.json["results"]["bindings"][0]["n"]["value"] == "110000000000000000000.5"


@pytest.mark.parametrize("query", ["SELECT ?s (COUNT(*) AS ?n) { ?s ?p ?o }", "SELECT * { ?s ?p ?o BIND (1 AS ?o) }"])
def test_a_syntax_error_stays_one(engines, query):
    assert engines["always"].ask(query).json["detail"] == engines["off"].ask(query).json["detail"]


def test_the_rows_of_a_service_join_on_the_index(store):
    remote = "<urn:a> <urn:year> 1850, 1999 ; <urn:by> [] . <urn:b> <urn:year> 1 ."
    with listening_mock(answering_from(remote)) as (url, _):
        benches = {each: Bench(store, column_index=each, allow_services=[url]) for each in ("always", "off")}
        query = (
            f"SELECT ?x ?r {{ SERVICE <{url}> {{ ?x <urn:year> ?y OPTIONAL {{ ?x <urn:by> ?by }} }} ?r oi:year ?y }}"
        )
        with benches["always"].index, benches["off"].index:
            assert len(assert_alike(benches, query).json["results"]["bindings"]) > 1


def test_void_is_the_same(engines):
    ours, theirs = (engines[each].get("/.well-known/void", "application/n-triples") for each in ("auto", "off"))
    assert "void#triples" in ours.text and sorted(ours.text.splitlines()) == sorted(theirs.text.splitlines())


def test_the_console_reads_only_its_rows(engines):
    page = engines["always"].ask("SELECT ?s ?o { ?s ?p ?o } ORDER BY ?o", "text/html")
    assert page.text.count("<tr") == 1001


def test_explain(store, cli):
    text = "x'); DROP TABLE quads; -- $a1 @t1"
    query = f'SELECT (COUNT(*) AS ?n) {{ ?s schema:name ?t FILTER CONTAINS(?t, "{text}") }}'
    heading, sql, legend = cli("query", "--store", store / "store", "--explain", query).out.split("\n\n")
    assert heading.startswith("The column index answers")
    assert "count(*)" in sql and "DROP" not in sql
    assert text in legend and "<http://schema.org/name>" in legend
    for words, reason in (
        (["SELECT * { <urn:s> ?p ?o }"], "expected to be faster"),
        (["SELECT (UUID() AS ?u) { ?s ?p ?o }"], "it uses UUID()"),
        ([query, "--column-index", "off"], "turned off"),
    ):
        said = cli("query", "--store", store / "store", "--explain", *words).out
        assert said.startswith("Oxigraph answers") and reason in said
    assert "Syntax error" in cli("query", "--store", store / "store", "--explain", "SELECT {").err


def test_duckdb_can_reach_no_file(store):
    connection = columns.router_at(max((store / "store" / "graphs").iterdir())).index().connection
    with pytest.raises(duckdb.PermissionException):
        connection.execute("FROM read_text(?)", [str(store / "store" / "FORMAT")])


def test_every_letter_changes_case_as_in_oxigraph(tmp_path):
    """DuckDB's tables of Unicode are its own."""
    letters = [chr(code) for code in range(sys.maxunicode) if code < 0x3400 or chr(code).lower() != chr(code).upper()]
    quads = [Quad(NamedNode("a:s"), NamedNode("a:p"), Literal(f"a{each}"), NamedNode("a:g")) for each in letters]
    router = columns.router_at(columns.write_generation(tmp_path, 1, quads, merges=True))
    (oxigraph := Store()).extend(quads)
    for call in ("LCASE(?o)", "UCASE(?o)", "REGEX(?o, '[kßſσé]|İ|я', 'i')", r"REGEX(?o, 'a\\s|\\d|a\\b')"):
        query = f"SELECT ?o ({call} AS ?x) {{ GRAPH ?g {{ ?s ?p ?o }} }}"
        ours = set(map(tuple, router.route(Request(query, "a:")).answer))
        assert len(ours) == len(letters) and ours == set(map(tuple, oxigraph.query(query)))
