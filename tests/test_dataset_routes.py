"""What others federate with: VoID, Graph Store reads, the dump and fragments."""

import gzip
import tempfile
from urllib.parse import quote, urlencode

import pyoxigraph as ox
import pytest
import rdflib
from rdflib.namespace import SKOS, VOID
from support.bench import Bench
from support.pages import texts
from support.samples import BASE, node, zine

from openindex_ld import Limits, QueryError
from openindex_ld.query import spool
from openindex_ld.rdf.formats import GRAPH_FORMATS
from openindex_ld.web.endpoint import graph_store

HYDRA = rdflib.Namespace("http://www.w3.org/ns/hydra/core#")
DATASET = rdflib.URIRef("http://localhost/.well-known/void#dataset")


def turtle(response):
    assert (response.status_code, response.mimetype) == (200, "text/turtle")
    return rdflib.Graph().parse(data=response.text)


def link_sets(void):
    return {
        (
            str(void.value(void.value(each, VOID.objectsTarget), VOID.uriSpace)),
            void.value(each, VOID.linkPredicate),
        ): int(void.value(each, VOID.triples))
        for each in void.subjects(rdflib.RDF.type, VOID.Linkset)
    }


def test_void_counts_equal_the_graph(demo):
    void = turtle(demo.get("/.well-known/void"))

    def counted(pattern, what="*"):
        return int(*demo.values(f"SELECT (COUNT({what}) AS ?n) {{ {pattern} }}"))

    assert int(void.value(DATASET, VOID.triples)) == counted("?s ?p ?o")
    assert int(void.value(DATASET, VOID.distinctSubjects)) == counted("?s ?p ?o", "DISTINCT ?s")
    assert int(void.value(DATASET, VOID.entities)) == demo.report.added
    for part in void.objects(DATASET, VOID.propertyPartition):
        assert int(void.value(part, VOID.triples)) == counted(f"?s <{void.value(part, VOID.property)}> ?o")
    for part in void.objects(DATASET, VOID.classPartition):
        assert int(void.value(part, VOID.entities)) == counted(f"?s a <{void.value(part, VOID['class'])}>")
    for (space, predicate), links in link_sets(void).items():
        assert links == counted(f"?s <{predicate}> ?o FILTER STRSTARTS(STR(?o), '{space}')")
    assert len(link_sets(void)) > 3
    for url in (*void.objects(None, VOID.dataDump), *void.objects(None, VOID.sparqlEndpoint)):
        assert demo.get(url).status_code == 200


def test_void_follows_a_load_and_has_a_link_set_for_each_authority(bench):
    bench.load(zine(subject=["Quibbles"]))
    assert link_sets(turtle(bench.get("/.well-known/void"))) == {}
    ids = [
        {"system": "wikidata", "identifier": "Q1", "matchType": "exact"},
        {"system": "wikidata", "identifier": "Q2", "matchType": "exact"},
        {"system": "lcsh", "identifier": "sh1"},
        {"system": "geonames", "identifier": "1", "uri": "https://sws.geonames.org/1/"},
    ]
    bench.load(node(externalIds=ids))
    assert link_sets(turtle(bench.get("/.well-known/void"))) == {
        ("http://www.wikidata.org/entity/", SKOS.exactMatch): 2,
        ("http://id.loc.gov/authorities/subjects/", SKOS.closeMatch): 1,
        ("https://sws.geonames.org/", SKOS.closeMatch): 1,
    }
    assert "wikidata skos:exactMatch 2" in texts(bench.get("/.well-known/void", "text/html"), "//li")


@pytest.mark.parametrize("name", GRAPH_FORMATS)
def test_a_graph_read_gives_the_graph(demo, name):
    media_type, syntax = GRAPH_FORMATS[name]
    graph = demo.index.store.graph()
    for query, which in (
        (f"graph={quote(BASE)}/-/graphs/zine", ox.NamedNode(f"{BASE}/-/graphs/zine")),
        ("default", ox.DefaultGraph()),
    ):
        triples = [quad.triple for quad in ox.parse(demo.get(f"/-/store?{query}", media_type).data, syntax)]
        assert sorted(map(str, triples)) == sorted(
            str(quad.triple) for quad in graph.oxigraph.quads_for_pattern(None, None, None, which)
        )


def test_graph_reads_that_cannot_be_answered(demo):
    paths = ["?graph=urn:absent", "", "?graph=a%20b", "?default&graph=urn:a", "?default&format=csv"]
    assert [demo.get(f"/-/store{path}").status_code for path in paths] == [404, 400, 400, 400, 400]
    assert demo.get("/-/store?default", "image/png").status_code == 406
    assert [demo.client.open("/-/store?default", method=each).status_code for each in ("PUT", "POST", "DELETE")] == [
        405
    ] * 3


def test_the_dump_is_current_resumable_and_has_no_limit(tmp_path):
    bench = Bench(tmp_path, limits=Limits(result_bytes=100))
    with bench.index:
        for record in (zine("a"), zine("b")):
            bench.load(record)
            whole = bench.get("/-/dump.nq.gz", Accept_Encoding="gzip")
            assert (whole.mimetype, whole.content_encoding) == ("application/gzip", None)
            assert list(ox.parse(gzip.decompress(whole.data), ox.RdfFormat.N_QUADS)) == bench.dump()
        etag = whole.headers["ETag"]
        assert bench.get("/-/dump.nq.gz", If_None_Match=etag).status_code == 304
        assert bench.get("/-/dump.nq.gz", Range="bytes=100-", If_Range=etag).data == whole.data[100:]
        assert bench.get("/-/dump.nq.gz", Range="bytes=100-", If_Range='"older"').data == whole.data
        assert bench.get("/-/dump.nq.gz", Range="bytes=999999-").status_code == 416
        assert bench.get("/-/dump.nq.gz", Range="items=0-9").data == whole.data
        assert bench.get("/-/dump.nq.gz", If_Match='"older"').json["status"] == 412
        assert "/-/dump.nq.gz" in bench.get("/-/store?default").json["detail"]


def test_a_dump_that_takes_long_is_sent_as_it_is_made(demo, monkeypatch):
    monkeypatch.setattr(graph_store, "PATIENCE_SECONDS", 0)
    monkeypatch.setattr(spool, "_IN_MEMORY_BYTES", 10_000)
    bench = Bench(demo.folder)
    with bench.index:
        first, second = bench.get("/-/dump.nq.gz"), bench.get("/-/dump.nq.gz")
    assert ("ETag" in first.headers, "ETag" in second.headers, first.data) == (False, True, second.data)
    assert list(ox.parse(gzip.decompress(first.data), ox.RdfFormat.N_QUADS)) == demo.dump()


def test_a_dump_that_fails_halfway_breaks_off_and_is_made_anew(demo, monkeypatch):
    monkeypatch.setattr(graph_store, "PATIENCE_SECONDS", 0)
    bench = Bench(demo.folder)
    with bench.index:
        with monkeypatch.context() as full_disk, pytest.raises(QueryError, match="cannot be held"):
            full_disk.setattr(spool, "_IN_MEMORY_BYTES", 10_000)
            full_disk.setattr(tempfile, "tempdir", "/dev/null")
            bench.get("/-/dump.nq.gz")
        assert gzip.decompress(bench.get("/-/dump.nq.gz").data)


def test_an_empty_store_has_a_description_and_a_dump(bench):
    bench.load({"titel": "no record"})
    assert gzip.decompress(bench.get("/-/dump.nq.gz").data) == b""
    assert int(turtle(bench.get("/.well-known/void")).value(DATASET, VOID.triples)) == 0


def fragment(bench, url):
    """The page's triples, its count and its next page."""
    quads = list(ox.parse(bench.get(url, "application/n-quads").data, ox.RdfFormat.N_QUADS))
    facts = {quad.predicate.value: quad.object.value for quad in quads if quad.subject == ox.NamedNode(url)}
    data = [quad.triple for quad in quads if quad.graph_name == ox.DefaultGraph()]
    return data, int(facts[str(VOID.triples)]), facts.get(str(HYDRA.next))


def matching(bench, **pattern):
    url, triples = f"http://localhost/-/fragments?{urlencode(pattern)}".rstrip("?"), []
    while url:
        data, count, url = fragment(bench, url)
        triples += data
    assert count == len(triples) == len(set(triples))
    return triples


def test_the_pages_of_a_fragment_hold_each_match_once(demo):
    everything = matching(demo)
    assert set(everything) == set(demo.index.query("CONSTRUCT WHERE { ?s ?p ?o }"))
    assert fragment(demo, "http://localhost/-/fragments?subject=%3Fs&page=7")[0] == everything[600:700]
    assert fragment(demo, "http://localhost/-/fragments?page=99999") == ([], len(everything), None)
    assert len(matching(demo, predicate="rdf:type", object="<https://zinecore.org/v2/zine#Zine>")) == 22


def test_any_term_can_be_asked_for(bench):
    bench.load_file("odd.ttl", '<urn:s> <urn:p> "a \\"b\\"\\n+%", "x"@en, 1, "", [ <urn:q> "in a blank node" ] .')
    for text in ('"a "b"\n+%"', '"x"@en', '"1"^^http://www.w3.org/2001/XMLSchema#integer', '"1"^^xsd:integer', '""'):
        assert len(matching(bench, object=text)) == 1, text
    (blank,) = [each.object for each in matching(bench, subject="urn:s") if isinstance(each.object, ox.NamedNode)]
    assert [each.object.value for each in matching(bench, subject=blank.value)] == ["in a blank node"]
    assert matching(bench, subject='"a"') == matching(bench, predicate=blank.value) == []
    assert [bench.get(f"/-/fragments?{each}").status_code for each in ("subject=a b", 'object="a', "page=0")] == [
        400
    ] * 3


def test_what_one_format_cannot_write_comes_in_the_next(bench):
    bench.load_file("odd.ttl", '<urn:s> <http://example.org/245> <<( _:x <urn:p> "o" )>>, "hi"@en--ltr .')
    for path in ("/-/fragments?", "/-/store?default", "/sparql?query=DESCRIBE<urn:s>"):
        assert (
            bench.get(path, "application/rdf+xml, application/ld+json;q=0.9, text/turtle;q=0.1").mimetype
            == "text/turtle"
        )
        assert (
            bench.get(f"{path}&format=jsonld").status_code == bench.get(path, "application/rdf+xml").status_code == 406
        )
    assert len(matching(bench, object='"hi"@en--ltr')) == 1
    assert "_:" not in str(matching(bench))
    for text in ('"a"^^rdf:langString', f"{BASE}/.well-known/genid/a:b"):
        assert bench.get(f"/-/fragments?object={quote(text)}").status_code == 400


def test_descriptions_name_the_host_that_was_asked(demo):
    for path in ("/sparql?format=ttl", "/sparql?query=ASK{}&format=html", "/.well-known/void", "/-/fragments"):
        assert "http://my_host:8000/" in demo.get(path, Host="my_host:8000").text
    assert demo.get("/.well-known/void", Host="a>b").status_code == 400


def test_a_fragment_has_a_form_in_turtle_and_as_a_page(demo):
    graph = turtle(demo.get("/-/fragments?predicate=schema:name"))
    assert str(*graph.objects(None, HYDRA.template)) == "http://localhost/-/fragments{?subject,predicate,object}"
    assert len(texts(demo.get("/-/fragments?predicate=schema:name", "text/html"), "//tbody/tr")) == 100
