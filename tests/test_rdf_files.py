"""RDF files as named graphs."""

import json

import pytest
import rdflib
from support.bench import counts
from support.samples import BASE

from openindex_ld import OpenIndexError

TURTLE = '@prefix ex: <http://example.org/> .\nex:a ex:name "Öl"@de ; ex:part [ ex:name "inner" ] .\n'
GRAPH = f"{BASE}/-/graphs/files/v.ttl"


def names(bench, graph="?g"):
    return bench.values(f"SELECT ?name {{ GRAPH {graph} {{ ?s <http://example.org/name> ?name }} }}")


@pytest.mark.parametrize(
    ("name", "syntax"),
    [("v.ttl", "turtle"), ("v.nt", "nt"), ("v.rdf", "xml"), ("v.jsonld", "json-ld"), ("v", "turtle"), ("v.xml", "xml")],
)
def test_each_syntax(bench, name, syntax):
    report = bench.load_file(name, rdflib.Graph().parse(data=TURTLE).serialize(format=syntax))
    assert (counts(report), names(bench, f"<{BASE}/-/graphs/files/{name}>")) == ((1, 0, 0, 0), ["inner", "Öl"])


def test_loading_again_replaces_the_graph(bench):
    bench.load_file("v.ttl", TURTLE)
    assert counts(bench.load_file("v.ttl", TURTLE)) == (0, 0, 1, 0)
    assert counts(bench.load_file("v.ttl", TURTLE.replace("inner", "new"))) == (0, 1, 0, 0)
    assert names(bench) == bench.values("SELECT ?n { ?s <http://example.org/name> ?n }") == ["new", "Öl"]


def test_a_syntax_error_leaves_the_old_graph(bench):
    bench.load_file("v.ttl", TURTLE)
    report = bench.load_file("v.ttl", TURTLE + "ex:b ex:name oops .")
    assert (report.rejected, report.findings[0].line, names(bench)) == (1, 3, ["inner", "Öl"])


def test_two_files_of_one_name_keep_apart_with_their_blank_nodes(bench):
    bench.index.load([bench.write(f"{folder}/v.ttl", TURTLE + f"# {folder}") for folder in "ab"])
    assert bench.values("SELECT ?g { GRAPH ?g {} }") == [GRAPH, f"{GRAPH}-2"]
    assert len(bench.objects("http://example.org/a", "<http://example.org/part>")) == 2


def test_quads_keep_their_graphs_and_triples_take_the_named_one(bench):
    quads = '<urn:s> <http://example.org/name> "quad" <urn:own> .\n<urn:s> <http://example.org/name> "triple" .'
    bench.load_file("v.nq", quads, graph="urn:named")
    assert (names(bench, "<urn:own>"), names(bench, "<urn:named>")) == (["quad"], ["triple"])


def test_no_file_can_write_to_the_graphs_of_records(bench):
    assert bench.load_file("v.nq", f'<urn:s> <urn:p> "x" <{BASE}/-/graphs/work> .').rejected == 1
    with pytest.raises(OpenIndexError, match="kept for the store's own records"):
        bench.load_file("v.ttl", TURTLE, graph=f"{BASE}/-/graphs/derived")


def test_a_graph_can_be_withdrawn(bench):
    bench.load_file("v.ttl", TURTLE)
    bench.index.withdraw(GRAPH, "Out of date")
    assert (bench.quads(), bench.get("/-/graphs/files/v.ttl").status_code) == (set(), 410)


def test_xml_entities_cannot_multiply(bench):
    entities = '<!ENTITY e0 "ha">' + "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(5))
    text = f'<!DOCTYPE rdf:RDF [{entities}]><rdf:RDF xmlns:rdf="{rdflib.RDF}"/>'
    assert "which is the limit" in bench.load_file("v.rdf", text).findings[0].message


def test_rdf_xml_that_is_cut_short_is_refused(bench):
    whole = rdflib.Graph().parse(data=TURTLE).serialize(format="xml")
    bench.load_file("v.rdf", whole)
    report = bench.load_file("v.rdf", whole[: whole.index("</rdf:Description>") + 18])
    assert (report.rejected, names(bench)) == (1, ["inner", "Öl"])
    assert "ends before its elements close" in report.findings[0].message


def test_what_json_ld_drops_is_reported(bench):
    context = {"name": "http://example.org/name", "knows": {"@id": "http://example.org/knows", "@type": "@id"}}
    values = {"name": ["kept", {"@value": "x", "@language": "no good"}], "titel": "x", "knows": "http://e/a b"}
    report = bench.load_file("v.jsonld", json.dumps({"@context": context, "@id": "urn:s", **values}))
    assert (names(bench), report.added, len(report.findings)) == (["kept"], 1, 3)
    for named in ('"no good"', '"titel"', '"http://e/a b"'):
        assert any(named in finding.message for finding in report.findings)


def test_a_relative_iri_is_reported(bench):
    assert "declare a base" in bench.load_file("v.ttl", "<a> <urn:p> 1 .").findings[0].message


def test_files_of_one_name_keep_their_graphs_when_their_folder_moves(bench):
    def write(folder, name):
        bench.write(f"{folder}/v.ttl", f'<urn:s> <http://example.org/name> "{name}" .')

    write("x/a", "a"), write("x/b", "b")
    bench.index.load(bench.folder / "x")
    moved = (bench.folder / "x").rename(bench.folder / "y")
    write("y/b", "b2"), write("y/c", "c")
    bench.index.load(moved)
    assert [names(bench, f"<{GRAPH}{end}>") for end in ("", "-2", "-3")] == [["a"], ["b2"], ["c"]]
