"""The main job on real records."""

import json
from urllib.parse import urlsplit

import pytest
from SPARQLWrapper import GET, JSON, POST, SPARQLWrapper
from support.bench import Bench, counts
from support.servers import serving

INPUTS = ("chive/nodes.ndjson", "chive/edges.ndjson", "finc/microblob-1000.ldj", "skos")


@pytest.fixture(scope="module")
def loaded(corpus, tmp_path_factory):
    bench = Bench(tmp_path_factory.mktemp("corpus"))
    with bench.index:
        bench.report = bench.index.load([corpus / name for name in INPUTS])
        yield bench


def test_what_is_admitted(loaded):
    def count(pattern):
        return int(loaded.values(f"SELECT (COUNT(*) AS ?n) {{ {pattern} }}")[0])

    assert [count(f"?s a oi:{name}") for name in ("Node", "Edge", "Article")] == [434, 729, 1000]
    assert count("GRAPH <https://openindex.id/-/graphs/files/physh_skos_compat.ttl> { ?s ?p ?o }") == 25_428


def test_fractional_weights_are_rejected_with_the_remedy(loaded, corpus):
    lines = (corpus / "chive/edges.ndjson").read_text().splitlines()
    violations = [finding for finding in loaded.report.findings if finding.severity == "violation"]
    assert loaded.report.rejected == len(violations) == 24
    for finding in violations:
        edge = json.loads(lines[finding.line - 1])["value"]
        assert (finding.record, finding.field) == (edge["id"], "weight")
        assert f"write {round(edge['weight'] * 1000)}" in finding.message


def test_loading_again_changes_nothing(loaded, corpus):
    generation = loaded.index.store.graph().number
    assert counts(loaded.index.load([corpus / name for name in INPUTS])) == (0, 0, 2164, 24)
    assert loaded.index.store.graph().number == generation


def test_every_minted_iri_resolves(loaded):
    minted = loaded.values(
        """SELECT DISTINCT ?iri { { ?iri ?p ?o } UNION { ?s ?iri ?o } UNION { ?s a ?iri } UNION { GRAPH ?iri {} }
           FILTER (STRSTARTS(STR(?iri), "https://openindex.id/") && !CONTAINS(STR(?iri), "#")) }"""
    )
    assert len(minted) > 2163
    for iri in minted:
        for accept in ("text/html", "application/json", "application/ld+json", "text/turtle"):
            response = loaded.get(urlsplit(iri).path, accept)
            assert (response.status_code, response.mimetype) == (200, accept), iri


def test_sparqlwrapper_walks_the_hierarchy(loaded, corpus):
    parents = {}
    for line in (corpus / "chive/edges.ndjson").read_text().splitlines():
        edge = json.loads(line)["value"]
        source, target = (edge[end].rpartition("/")[2] for end in ("sourceUri", "targetUri"))
        if edge["relationSlug"] in ("broader", "narrower") and type(edge.get("weight", 0)) is int:
            child, parent = (source, target) if edge["relationSlug"] == "broader" else (target, source)
            parents.setdefault(child, set()).add(parent)

    def above(key):
        return {each for parent in parents.get(key, ()) for each in (parent, *above(parent))}

    expected = {(key, ancestor) for key in parents for ancestor in above(key)}
    assert len(expected) > sum(map(len, parents.values()))
    with serving("--store", loaded.index.path) as (url, _):
        for method in (GET, POST):
            client = SPARQLWrapper(f"{url}/sparql", returnFormat=JSON)
            client.setMethod(method)
            client.setQuery("SELECT ?a ?b { ?a a oi:Node ; skos:broader+ ?b }")
            rows = client.queryAndConvert()["results"]["bindings"]
            assert {tuple(row[name]["value"].rpartition("/")[2] for name in "ab") for row in rows} == expected
