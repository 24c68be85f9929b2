"""Real SPARQL clients against a running server."""

import csv
import io
import subprocess
from pathlib import Path

import pytest
import rdflib
import SPARQLWrapper as wrapper
from rdflib.plugins.stores.sparqlstore import SPARQLStore
from support.samples import BASE

from openindex_ld.rdf.prefixes import PREFIXES

TITLE = "Tartarian World"
RECORD = f"{BASE}/earthpress/tartarian-world"
COMUNICA = Path(__file__).parent / "node/node_modules/.bin/comunica-sparql"
WAYS = {
    "GET": (wrapper.GET, wrapper.URLENCODED),
    "form": (wrapper.POST, wrapper.URLENCODED),
    "direct": (wrapper.POST, wrapper.POSTDIRECTLY),
}


def converted(url, query, name, way):
    client = wrapper.SPARQLWrapper(f"{url}/sparql", returnFormat=name)
    client.setMethod(WAYS[way][0])
    client.setRequestMethod(WAYS[way][1])
    client.setQuery(query)
    return client.queryAndConvert()


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("name", "read"),
    [
        (wrapper.JSON, lambda result: result["results"]["bindings"][0]["t"]["value"]),
        (wrapper.XML, lambda result: result.getElementsByTagName("literal")[0].firstChild.data),
        (wrapper.CSV, lambda result: result.decode().splitlines()[1]),
        (wrapper.TSV, lambda result: result.decode().splitlines()[1].strip('"')),
    ],
    ids=["json", "xml", "csv", "tsv"],
)
def test_sparqlwrapper_selects(demo_url, name, read, way):
    assert read(converted(demo_url, f"SELECT ?t {{ <{RECORD}> schema:name ?t }}", name, way)) == TITLE


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", [wrapper.XML, wrapper.RDFXML, wrapper.RDF, wrapper.TURTLE, wrapper.N3, wrapper.JSONLD])
@pytest.mark.filterwarnings("ignore:Sending Accept header")  # It says that of its own RDF format.
def test_sparqlwrapper_constructs_and_describes(demo_url, name, way):
    for query in (f"CONSTRUCT WHERE {{ <{RECORD}> ?p ?o }}", f"DESCRIBE <{RECORD}>"):
        result = converted(demo_url, query, name, way)
        graph = rdflib.Graph().parse(data=result, format=name) if isinstance(result, bytes) else result
        assert rdflib.Literal(TITLE) in set(graph.objects(rdflib.URIRef(RECORD)))


@pytest.mark.parametrize("way", WAYS)
def test_sparqlwrapper_asks_and_reports_a_bad_query(demo_url, way):
    assert converted(demo_url, "ASK { ?s a oi:Work }", wrapper.JSON, way)["boolean"] is True
    with pytest.raises(wrapper.SPARQLExceptions.QueryBadFormed, match="line 1, column 10"):
        converted(demo_url, "ASK { ?s }", wrapper.JSON, way)


@pytest.mark.parametrize("method", ["GET", "POST", "POST_FORM"])
@pytest.mark.parametrize("name", ["xml", "json"])
def test_rdflib_uses_the_endpoint_as_a_store(demo, demo_url, method, name):
    store = SPARQLStore(f"{demo_url}/sparql", method=method, returnFormat=name)
    graph = rdflib.Graph(store, rdflib.graph.DATASET_DEFAULT_GRAPH_ID)
    title = rdflib.URIRef("http://schema.org/name")
    assert graph.value(rdflib.URIRef(RECORD), title) == rdflib.Literal(TITLE)
    assert len(graph) == len(demo.index.query("SELECT * { ?s ?p ?o }"))
    rows = graph.query(
        "SELECT ?t WHERE { ?s schema:name ?t }", initNs=PREFIXES, initBindings={"s": rdflib.URIRef(RECORD)}
    )
    assert [str(row.t) for row in rows] == [TITLE]
    zines = rdflib.Graph(store, rdflib.URIRef(f"{BASE}/-/graphs/zine"))
    assert len(set(zines.subjects(rdflib.URIRef(f"{BASE}/terms/grade")))) == 22
    assert zines.identifier in set(store.contexts())


@pytest.mark.skipif(not COMUNICA.exists(), reason="Comunica is not installed; `make test` does it where npm is on PATH")
@pytest.mark.parametrize("sources", [["/sparql"], ["/-/fragments"], ["/sparql", "/-/fragments"]], ids=" and ".join)
@pytest.mark.parametrize(
    "pattern",
    [
        "?s schema:name ?value",  # Several pages of a fragment.
        '?s oi:year 1859 ; oi:grade "A" ; schema:creator [ schema:name ?value ]',
        "?s skos:exactMatch wd:Q413 . ?s skos:broader+ ?value",
    ],
    ids=["pages", "literals", "path"],
)
def test_comunica(demo, demo_url, sources, pattern):
    query = "".join(f"PREFIX {prefix}: <{iri}> " for prefix, iri in PREFIXES.items())
    query += f"SELECT DISTINCT ?s ?value {{ {pattern} }}"
    line = [COMUNICA, *(demo_url + path for path in sources), "-q", query, "-t", "text/csv"]
    output = subprocess.run(line, capture_output=True, text=True, check=True, timeout=120).stdout
    expected = sorted((row["s"].value, row["value"].value) for row in demo.index.query(query))
    assert (
        sorted((row["s"].strip("<>"), row["value"].strip("<>")) for row in csv.DictReader(io.StringIO(output)))
        == expected
        != []
    )
