"""The W3C SPARQL 1.1 test suite, through HTTP. A skip that starts to pass fails the run."""

import csv
import io
import re
import socket
from collections import Counter
from contextlib import ExitStack, contextmanager
from http import HTTPStatus

import pyoxigraph as ox
import pytest
import rdflib
import real_engines
import requests
from support import engines, w3c
from support.bench import Bench
from support.columns import engine_of
from support.corpus import ABSENT, CORPUS
from support.servers import serving
from support.w3c import CNT, HT, MF, QT, UT

from openindex_ld import Index

CASES = {case.name: case for case in w3c.cases(CORPUS / "sparql11")}
pytestmark = pytest.mark.skipif(not CASES, reason=ABSENT)

_REASONS = {
    "GROUP_CONCAT keeps a language tag that all its values share.": (
        "aggregates/agg-groupconcat-04 aggregates/agg-groupconcat-06"
    ),
    "GRAPH ?g is applied to each triple pattern, not to its group.": (
        "aggregates/agg-empty-group-count-graph bindings/graph negation/graph-minus"
    ),
    "Literals are stored in canonical form.": (
        "cast/cast-bool cast/cast-int cast/cast-float cast/cast-double cast/cast-decimal cast/cast-string "
        "csv-tsv-res/tsv03 csv-tsv-res/csv03"
    ),
    "BNODE gives one node for one label across solutions.": "functions/bnode01",
    "A path of no length does not match a term that the graph lacks.": (
        "property-path/zero_or_more_set_start property-path/zero_or_more_set_end "
        "property-path/zero_or_one_set_start property-path/zero_or_one_set_end"
    ),
}
ENGINE_FAULTS = {name: reason for reason, names in _REASONS.items() for name in names.split()}
"""The bare engine fails these too, and a test holds it to that."""
READ_ONLY = {name: "Updates are refused." for name in CASES if name.startswith("protocol/update_")}
SKIPS = ENGINE_FAULTS | READ_ONLY
STRICT = {"strict": True, "raises": AssertionError}
NOTHING = f"{w3c.HOME}nothing"
XML_OR_TRIPLES = "application/sparql-results+xml, application/n-triples"

ASKED_GRAPH_BY_GRAPH = _REASONS["GRAPH ?g is applied to each triple pattern, not to its group."].split()
RIGHT_ON_THE_COLUMN_INDEX = [
    name
    for name, reason in ENGINE_FAULTS.items()
    if reason.startswith(("GROUP_CONCAT", "GRAPH", "A path")) and name != "aggregates/agg-empty-group-count-graph"
]


def of_kind(*kinds, service=False, passing=()):
    skips = {name: reason for name, reason in SKIPS.items() if name not in passing}
    return [
        pytest.param(case, id=name, marks=pytest.mark.xfail(name in skips, reason=skips.get(name, ""), **STRICT))
        for name, case in CASES.items()
        if case.kind in kinds and name.startswith("service/") == service
    ]


def graphs_of(case):
    """Each file of data, with the name of its graph."""
    named = [f"{w3c.HOME}{case.name.partition('/')[0]}/{name}" for name in from_clauses(case)]
    yield from ((iri, iri) for iri in (*case.iris(QT.data), *case.iris(QT.graphData), *named))
    for data in case.graph.objects(case.node, UT.graphData):
        yield case.graph.value(data, UT.graph), str(case.graph.value(data, rdflib.RDFS.label))


def from_clauses(case):
    return re.findall(r"\bFROM\s+<([^>]+)>", case.query()) if case.kind == "QueryEvaluationTest" else []


def loaded(folder, quads):
    bench = Bench(folder)
    with bench.index:
        assert not bench.load_file("data.nq", ox.serialize(quads, format=ox.RdfFormat.N_QUADS)).rejected
    return bench.index.path


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """Every test's data, each file a named graph. The protocol's parameters choose among them."""
    graphs = {name: (case, iri) for case in CASES.values() if case.action for iri, name in graphs_of(case)}
    return loaded(
        tmp_path_factory.mktemp("w3c"), (q for name, (case, iri) in graphs.items() for q in case.quads(iri, name))
    )


@contextmanager
def pushed_and_served(store, name, folder):
    with engines.started(name, folder) as engine, Index(store) as index:
        index.push(engine.url)
        with serving("--store", store, "--engine", engine.url) as (url, _):
            yield f"{url}/sparql"


@pytest.fixture(scope="module")
def through_an_engine(store, tmp_path_factory):
    with pushed_and_served(store, "oxigraph", tmp_path_factory.mktemp("engine")) as endpoint:
        yield endpoint


@pytest.fixture(scope="module")
def endpoint(store):
    with serving("--store", store) as (url, _):
        yield f"{url}/sparql"


@pytest.fixture(scope="module")
def on_the_column_index(store):
    with serving("--store", store, "--column-index", "always") as (url, _):
        yield f"{url}/sparql"


def answered(endpoint, case, query, accept):
    dataset = {"default-graph-uri": case.iris(QT.data) or NOTHING, "named-graph-uri": case.iris(QT.graphData)}
    return requests.post(
        endpoint, {"query": query} | ({} if from_clauses(case) else dataset), headers={"Accept": accept}
    )


def ask(endpoint, case, query, accept):
    response = answered(endpoint, case, query, accept)
    assert response.status_code == 200, response.text
    return response


def results(response):
    media_type = response.headers["Content-Type"]
    if media_type == "application/n-triples":
        return [quad.triple for quad in ox.parse(response.content, ox.RdfFormat.N_TRIPLES)]
    return ox.parse_query_results(response.content, ox.QueryResultsFormat.from_media_type(media_type))


def is_right(case, result):
    is_ordered = "ORDER BY" in case.query().rpartition("}")[2].upper() and "CONSTRUCT" not in case.query().upper()
    return w3c.comparable(result, is_ordered) == w3c.comparable(w3c.expected(case), is_ordered)


@pytest.mark.parametrize("case", of_kind("QueryEvaluationTest"))
def test_evaluation(endpoint, case):
    suffix = case.graph.value(case.node, MF.result).rpartition(".")[2]
    wanted = {"srj": "application/sparql-results+json", "tsv": "text/tab-separated-values"}
    accept = f"{wanted.get(suffix, 'application/sparql-results+xml')}, application/n-triples"
    assert is_right(case, results(ask(endpoint, case, case.query(), accept)))
    # A word in a comment sends the query through the rewriter, which must leave its meaning alone.
    assert is_right(case, results(ask(endpoint, case, f"{case.query()}\n# search", accept)))


@pytest.mark.parametrize("case", of_kind("QueryEvaluationTest", passing=ASKED_GRAPH_BY_GRAPH))
def test_evaluation_by_an_external_engine(through_an_engine, case):
    assert is_right(case, results(ask(through_an_engine, case, case.query(), XML_OR_TRIPLES)))


@pytest.mark.parametrize("case", of_kind("QueryEvaluationTest", passing=RIGHT_ON_THE_COLUMN_INDEX))
def test_evaluation_on_the_column_index(on_the_column_index, case):
    assert is_right(case, results(ask(on_the_column_index, case, case.query(), XML_OR_TRIPLES)))


def test_the_column_index_answers_nearly_all_itself(on_the_column_index):
    """`pytest -s` shows the counts that the docs give."""
    cases = [case for (case,) in (each.values for each in of_kind("QueryEvaluationTest"))]
    engines = Counter(engine_of(ask(on_the_column_index, case, case.query(), XML_OR_TRIPLES)) for case in cases)
    print(engines)
    assert engines["duckdb"] > 0.9 * len(cases)


def test_evaluation_by_virtuoso(store, tmp_path, monkeypatch):
    """A floor, since its faults are too many to list. `pytest -s` shows the counts that the docs give."""
    outcomes = Counter()
    for name, value in real_engines.CREDENTIALS.items():
        monkeypatch.setenv(name, value)
    with pushed_and_served(store, "virtuoso", tmp_path) as endpoint:
        for (case,) in (each.values for each in of_kind("QueryEvaluationTest")):
            response = answered(endpoint, case, case.query(), XML_OR_TRIPLES)
            assert response.status_code in (200, 502), response.text
            outcomes["error" if not response.ok else "right" if is_right(case, results(response)) else "wrong"] += 1
    print(outcomes)
    assert outcomes["right"] >= 170 and outcomes["wrong"] <= 43


def csv_rows(text):
    """By column name: SELECT * has no order of columns."""
    return [
        {name: re.sub(r"^_:.*", "_:", cell) for name, cell in row.items()} for row in csv.DictReader(io.StringIO(text))
    ]


@pytest.mark.parametrize("case", of_kind("CSVResultFormatTest"))
@pytest.mark.parametrize("server", ["endpoint", "on_the_column_index"])
def test_csv(request, server, case):
    endpoint = request.getfixturevalue(server)
    expected = case.path(case.graph.value(case.node, MF.result)).read_text(encoding="utf-8")
    assert csv_rows(ask(endpoint, case, case.query(), "text/csv").text) == csv_rows(expected)


@pytest.mark.parametrize("name", ENGINE_FAULTS)
def test_the_bare_engine_fails_each_skipped_query_too(name):
    case, engine = CASES[name], ox.Store()
    for iri in case.iris(QT.data):
        engine.extend(case.quads(iri, None))
    for iri in case.iris(QT.graphData):
        engine.add_graph(ox.NamedNode(iri))
        engine.extend(case.quads(iri, iri))
    result = engine.query(case.query())
    if case.kind == "CSVResultFormatTest":
        expected = case.path(case.graph.value(case.node, MF.result)).read_text(encoding="utf-8")
        assert csv_rows(result.serialize(format=ox.QueryResultsFormat.CSV).decode()) != csv_rows(expected)
    else:
        assert not is_right(case, result)


@pytest.mark.parametrize("case", of_kind("PositiveSyntaxTest11", "NegativeSyntaxTest11"))
@pytest.mark.parametrize("server", ["endpoint", "on_the_column_index"])
def test_syntax(request, server, case):
    endpoint = request.getfixturevalue(server)
    for query in (case.query(), f"{case.query()}\n# search"):
        response = requests.post(endpoint, {"query": query, "default-graph-uri": NOTHING})
        if case.kind.startswith("Negative"):
            assert response.status_code == 400
            assert re.match(r"Syntax error at line \d+, column \d+: ", response.json()["detail"])
        else:
            assert response.status_code == 200 or "custom function" in response.json()["detail"]


@pytest.mark.parametrize("case", of_kind("ProtocolTest"))
def test_protocol(endpoint, case):
    graph = case.graph
    for request in graph.items(graph.value(case.action, HT.requests)):
        fields = graph.items(graph.value(request, HT.headers) or rdflib.RDF.nil)
        body, expected = graph.value(request, HT.body), graph.value(request, HT.resp)
        response = requests.request(
            graph.value(request, HT.methodName),
            endpoint + graph.value(request, HT.absolutePath).removeprefix("/sparql/"),
            headers={str(graph.value(each, HT.fieldName)): str(graph.value(each, HT.fieldValue)) for each in fields},
            data=body and graph.value(body, CNT.chars).encode(graph.value(body, CNT.characterEncoding)),
        )
        classes = [each.rpartition("#")[2] for each in graph.objects(expected, MF.expectedStatus)]
        assert f"StatusCode{response.status_code // 100}xx" in classes, HTTPStatus(response.status_code)
        if (form := str(graph.value(expected, MF.expectedFormat))) == "RDF":
            list(ox.parse(response.content, ox.RdfFormat.from_media_type(response.headers["Content-Type"])))
        elif form != "None":
            assert isinstance(results(response), ox.QueryBoolean if form == "boolean" else ox.QuerySolutions)
        if (answer := graph.value(expected, MF.expectedBoolean)) is not None:
            assert bool(results(response)) == answer.toPython()


@pytest.mark.parametrize("case", of_kind("ServiceDescriptionTest"))
def test_service_description(endpoint, case):
    """The manifest gives these three tests a name only."""
    sd = rdflib.Namespace("http://www.w3.org/ns/sparql-service-description#")
    graph = rdflib.Graph().parse(endpoint)
    named = set(graph.objects(None, sd.namedGraph))
    assert {
        "returns-rdf": len(graph) > 0,
        "has-endpoint-triple": list(graph.objects(None, sd.endpoint)) == [rdflib.URIRef(endpoint)],
        "conforms-to-schema": named
        and all(isinstance(graph.value(each, sd.name), rdflib.URIRef) for each in named)
        and all(graph.value(each, sd.defaultGraph) for each in graph.subjects(rdflib.RDF.type, sd.Dataset)),
    }[case.name.partition("/")[2]]


@pytest.mark.parametrize("case", of_kind("QueryEvaluationTest", service=True))
def test_service(store, tmp_path, case):
    """Each endpoint of the test is one of our servers; the invalid one is a port of ours that does not listen."""
    graph = case.graph
    with ExitStack() as stack:
        closed = stack.enter_context(socket.socket())
        closed.bind(("127.0.0.1", 0))
        urls = {"http://invalid.endpoint.org/sparql": f"http://127.0.0.1:{closed.getsockname()[1]}/sparql"}

        def serve(store):
            allowed = [word for url in urls.values() for word in ("--allow-service", url)]
            return f"{stack.enter_context(serving('--store', store, *allowed))[0]}/sparql"

        # The first endpoint may ask the second, so that one starts before it.
        services = {str(graph.value(each, QT.endpoint)): each for each in graph.objects(case.action, QT.serviceData)}
        for number, name in enumerate(sorted(services, reverse=True)):
            urls[name] = serve(
                loaded(tmp_path / str(number), case.quads(graph.value(services[name], QT.data), NOTHING))
            )

        def moved(text):
            return re.sub("|".join(map(re.escape, urls)), lambda found: urls[found[0]], text)

        if case.name == "service/service5":  # Its endpoints stand in its data.
            data = moved(ox.serialize(case.quads(*case.iris(QT.data) * 2), format=ox.RdfFormat.N_QUADS).decode())
            store = loaded(tmp_path / "local", ox.parse(data, ox.RdfFormat.N_QUADS))
        answer = ask(serve(store), case, moved(case.query()), "application/sparql-results+json").text
    for name, url in urls.items():
        answer = answer.replace(url, name)
    assert is_right(case, ox.parse_query_results(answer, ox.QueryResultsFormat.JSON))


def test_every_case_is_run():
    kinds = {"QueryEvaluationTest", "CSVResultFormatTest", "ProtocolTest", "ServiceDescriptionTest"}
    assert {case.kind for case in CASES.values()} == kinds | {"PositiveSyntaxTest11", "NegativeSyntaxTest11"}
    assert SKIPS.keys() <= CASES.keys()
