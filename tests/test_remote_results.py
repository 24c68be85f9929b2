"""Other servers' results, with keys and terms that the standard does not have. Every server is a mock on loopback."""

import csv
import io
import json
from urllib.parse import parse_qs
from xml.sax.saxutils import escape, quoteattr

import pyoxigraph as ox
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.bench import Bench
from support.engines import assert_same_graphs, relay, started, tenant
from support.samples import zine
from support.servers import listening_mock

from openindex_ld.rdf.prefixes import RDF, XSD
from openindex_ld.sparql import results

JSON = "application/sparql-results+json"
META = {"query-time-ms": 12.5e-1, "results": {"bindings": [{"o": 1}]}, "boolean": True, "text": '}]"é'}


def uri(value):
    return {"type": "uri", "value": value}


def literal(value, **more):
    return {"type": "literal", "value": value} | {key.replace("_", ":"): each for key, each in more.items()}


def as_json(terms):
    return json.dumps({"head": {"vars": ["o"]}, "results": {"bindings": [{"o": each} for each in terms]}}).encode()


def as_xml(terms):
    def written(term):
        attributes = "".join(f" {key}={quoteattr(term[key])}" for key in ("xml:lang", "datatype") if key in term)
        return f"<{term['type']}{attributes}>{escape(term['value'])}</{term['type']}>"

    rows = "".join(f'<result><binding name="o">{written(each)}</binding></result>' for each in terms)
    head = '<sparql xmlns="http://www.w3.org/2005/sparql-results#"><head><variable name="o"/></head>'
    return f"{head}<results>{rows}</results><meta>1</meta></sparql>".encode()


def with_unknown_keys(answer):
    rows = [
        {"meta": META} | {name: {"meta": META, **term, "type-id": 7} for name, term in row.items()}
        for row in answer["results"]["bindings"]
    ]
    inner = {"distinct": False, "meta": META, "bindings": rows, "count": 123.25}
    return {"time": 1024, "results": inner, "head": answer["head"] | {"meta": META}, "meta": META}


@pytest.mark.parametrize("size", [1, 2, 7, 1 << 16])
def test_unknown_keys_are_ignored_however_the_answer_is_cut_into_pieces(size):
    answer = with_unknown_keys(json.loads(as_json([uri("urn:x:é"), literal("b")])))
    body = json.dumps(answer, indent=1, ensure_ascii=False).encode("utf-8-sig")
    pieces = [body[at : at + size] for at in range(0, len(body), size)]
    assert list(results.json_rows(pieces, ["o", "other"])) == [(ox.NamedNode("urn:x:é"), None), (ox.Literal("b"), None)]


def test_no_part_of_an_answer_passes_for_the_whole():
    body = json.dumps(with_unknown_keys(json.loads(as_json([uri("urn:x:a")])))).encode()
    others = [body + b"Error", b'{"meta": {}}', b'{"results": {}}', b"[]", b'{"a":' + b"[" * 100_000]
    others += [as_json([each]) for each in (1, {"type": "uri"}, {"type": "odd", "value": ""}, uri([1]))]
    for wrong in [*(body[:end] for end in range(len(body))), *others]:
        with pytest.raises(ValueError, match=r"JSON|results|no RDF term"):
            list(results.json_rows([wrong], ["o"]))
    for wrong in (b"<sparql/>", as_xml([])[:-3], b'<!DOCTYPE a [<!ENTITY b "c">]>' + as_xml([])):
        with pytest.raises(ValueError, match=r"XML|results"):
            list(results.xml_rows(wrong, ["o"]))


def test_valid_results_are_read_as_oxigraph_reads_them():
    terms = '<urn:x:a> "" " a\\n\\t<&" "b"@en-GB "c"@ar--rtl 1.5 "d"^^<urn:x:t> <<( <urn:x:a> <urn:x:b> 1 )>> UNDEF'
    query = f"SELECT ?o {{ VALUES ?o {{ {terms} }} }}"
    expected = [tuple(row) for row in ox.Store().query(query)]
    in_json, in_xml = (
        ox.Store().query(query).serialize(format=each)
        for each in (ox.QueryResultsFormat.JSON, ox.QueryResultsFormat.XML)
    )
    assert list(results.json_rows([in_json], ["o"])) == list(results.xml_rows(in_xml, ["o"])) == expected


ODD = [
    (uri('http://a.example/say_"no"'), "<http://a.example/say_%22no%22>"),
    (uri("http://a.example/é b?c={d}|%20"), "<http://a.example/é%20b?c=%7Bd%7D%7C%20>"),
    (uri("http://[::1]/100%/[a]#b#c"), "<http://[::1]/100%25/%5Ba%5D#b%23c>"),
    (uri("urn:x:> } SERVICE <\\"), "<urn:x:%3E%20%7D%20SERVICE%20%3C%5C>"),
    (uri("www.a.example/b"), f'"www.a.example/b"^^<{XSD}anyURI>'),
    (uri("http://a.example:port/"), f'"http://a.example:port/"^^<{XSD}anyURI>'),
    (literal("物理", xml_lang="zh-classical"), '"物理"@lzh'),
    (literal("a", xml_lang="en_US"), '"a"@en-us'),
    (literal("b", xml_lang="de-umgangssprache"), '"b"@de-x-umgangss-prache'),
    (literal("c", xml_lang="?"), '"c"@und'),
    (literal("d", xml_lang=""), '"d"'),
    (literal("e", datatype="urn:x:a type"), '"e"^^<urn:x:a%20type>'),
    (literal("f", datatype=f"{RDF}langString"), '"f"'),
    (literal("g\x0b"), '"g\\u000B"'),
]


@pytest.mark.parametrize(("write", "media_type"), [(as_json, JSON), (as_xml, "application/sparql-results+xml")])
def test_odd_terms_cost_no_row_in_any_format(demo, write, media_type):
    body = write([*(term for term, _ in ODD), *(uri(f"urn:x:{number}") for number in range(1000))])
    with listening_mock(lambda to, _: to.reply(200, body, Content_Type=media_type)) as (url, _):
        bench = Bench(demo.folder, allow_services=[url])
        with bench.index:
            pattern, count = f"{{ SERVICE <{url}> {{ ?s ?p ?o }} }}", len(ODD) + 1000
            found = {str(row["o"]) for row in bench.index.query(f"SELECT ?o {pattern}")}
            assert {spelled for _, spelled in ODD} <= found
            for name in ("json", "xml", "tsv"):
                answer = bench.ask(f"SELECT ?o {pattern}", format=name).data
                assert len(list(ox.parse_query_results(answer, getattr(ox.QueryResultsFormat, name.upper())))) == count
            assert len(list(csv.DictReader(io.StringIO(bench.ask(f"SELECT ?o {pattern}", format="csv").text)))) == count
            assert bench.ask(f"SELECT ?o {pattern}", "text/html").status_code == 200
            for name in ("turtle", "ntriples", "jsonld", "rdfxml", "nquads", "trig"):
                answer = bench.ask(f"CONSTRUCT {{ <urn:x:s> schema:name ?o }} {pattern}", format=name)
                assert len(list(ox.parse(answer.data, ox.RdfFormat.from_media_type(answer.mimetype)))) == count


@given(st.text(st.characters()), st.text("ax-1_é\ud800") | st.text())
def test_any_text_becomes_a_term_that_a_query_can_hold(text, tag):
    terms = [uri(text), uri(f"http://a.example/{text}"), literal(text, xml_lang=tag), literal("", datatype=text + tag)]
    table = " ".join(str(term) for (term,) in results.json_rows([as_json(terms)], ["o"]))
    assert len(list(ox.Store().query(f"SELECT * {{ VALUES ?o {{ {table} }} }}"))) == len(terms)


def test_a_service_may_add_keys(demo):
    body = json.dumps(with_unknown_keys(json.loads(as_json([literal("a")])))).encode()
    with listening_mock(lambda to, _: to.reply(200, body, Content_Type=JSON)) as (url, _):
        bench = Bench(demo.folder, allow_services=[url])
        with bench.index:
            assert bench.column(f"SELECT ?o {{ SERVICE <{url}> {{ ?s ?p ?o }} }}") == ["a"]


def test_an_engine_may_add_keys(tmp_path):
    def meddle(handler, body, forward):
        if "query" not in parse_qs(body):
            return forward()
        found = forward(False)
        handler.server_version = found.headers["Server"]
        return handler.reply(200, json.dumps(with_unknown_keys(found.json())).encode(), Content_Type=JSON)

    with started("oxigraph", tmp_path) as engine, relay(engine, meddle) as (url, _), tenant(tmp_path / "a") as bench:
        bench.load(zine())
        assert bench.index.push(url)["sent"]
        assert_same_graphs(bench, url)
