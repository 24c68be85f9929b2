"""Spoiled files of records and RDF."""

import datetime
import gzip
from functools import partial

import pymarc
import pytest
from support.catalogues import marc, workbook
from support.samples import correction, edge, enveloped, namespace, ndjson, node, relation, work, zine
from support.spoiling import (
    ARTICLE,
    MARC,
    ROWS,
    check_load,
    fuzzed,
    spoil_bytes,
    spoil_json,
    spoil_marc,
    spoil_table,
    spoil_workbook,
    spoil_xml,
)

FILES_IN_A_LOAD = 20
NODE = node(externalIds=[{"system": "wikidata", "identifier": "Q1"}], alternateLabels=["x"], slug="a")
AGENT = {"display_name": "Sample Maker", "legal_name": "Someone", "public": False}
POINT = {"heading": "Sample Maker", "variants": ["森"], "authorities": ["http://id.example/1"]}
RECORDS = [
    work(language="en", subjects=["a"], identifiers={"isbn": "9780306406157"}),
    correction("press/second", "press/book"),
    *(namespace(), zine(identifier=["urn:x:a"]), ARTICLE, NODE, enveloped(node("b")), edge(weight=5)),
    relation("part-of", inverseSlug="has-part", transitive=True),
    {"count": 2, "next": "n", "previous": None, "results": [zine("s", zinecreator_set=[{"agent": AGENT, "order": 0}])]},
    {"results": [zine("t", subjects=[{"code": "art", "label": "Art"}], access_points=[POINT])], "next": None},
    {"cursor": "c", "records": [enveloped(edge("b", "related", "a"))]},
]
WORKBOOK = workbook(Zines=[*ROWS, [3, "=A1", True, 1.5, "Perzine", datetime.date(2001, 2, 3), "en", "x"]], More=[["a"]])
SKOS = "http://www.w3.org/2004/02/skos/core#"
TURTLE = f"""@prefix : <urn:x:> . @prefix skos: <{SKOS}> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
:a a skos:Concept ; skos:prefLabel "Café"@fr, '''two''' ; skos:broader :b ; skos:inScheme :s ; skos:notation 01 .
:b a skos:Concept ; :p ( 1.50 2e3 true [ :q "2001-02-03"^^xsd:date ] ), <<( :a :p _:c )>>, <relative> . # A comment.
"""
N_QUADS = f"""<urn:x:a> <{SKOS}prefLabel> "Caf\\u00e9"@fr <urn:x:g> .
_:b <{SKOS}broader> <urn:x:a> _:g .
<urn:x:a> <urn:x:p> "1"^^<http://www.w3.org/2001/XMLSchema#integer> .
"""
RDF_XML = f"""<?xml version="1.0" encoding="utf-8"?><!DOCTYPE rdf:RDF [<!ENTITY x "urn:x:">]>
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:s="{SKOS}" xml:base="urn:x:base">
<s:Concept rdf:about="&x;a" s:notation="1"><s:prefLabel xml:lang="fr">Café</s:prefLabel><s:broader rdf:nodeID="b"/>
<s:note rdf:parseType="Literal"><b>bold</b></s:note><s:note rdf:datatype="&x;t" rdf:ID="i">1</s:note>
<s:member rdf:parseType="Collection"><rdf:Description rdf:about="&x;c"/></s:member></s:Concept></rdf:RDF>"""
JSON_LD = {
    "@context": {
        "@base": "urn:x:base",
        "s": SKOS,
        "label": {"@id": "s:prefLabel", "@container": "@language"},
        "up": {"@id": "s:broader", "@type": "@id", "@context": {"@vocab": "urn:x:"}},
        "down": {"@reverse": "s:broader"},
        "raw": {"@id": "s:note", "@type": "@json"},
    },
    "@id": "urn:x:g",
    "@graph": [
        {"@id": "urn:x:a", "@type": "s:Concept", "label": {"fr": "Café"}, "up": "urn:x:b", "raw": {"a": [1.5]}},
        {"down": {"@id": "_:b"}, "s:note": {"@list": [1, {"@value": "x", "@language": "en", "@direction": "ltr"}]}},
    ],
}
MRK = str(marc(*MARC)).replace("é", "{acute}e &#x732B; {esc}(NmIR{esc}(B {dollar}")
MARC_JSON = [
    marc(*MARC).as_dict(),
    {"leader": "", "datafield": [{"tag": "245", "ind": "10", "subfield": [{"code": "a", "data": "T"}]}]},
]
DUBLIN_CORE = """<dc xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:t="http://purl.org/dc/terms/">
<dc:title>Café</dc:title><dc:creator>Sample, Ada</dc:creator><t:issued>1999</t:issued><shelf>B</shelf></dc>"""
DSPACE = '<dublin_core><dcvalue element="title">T</dcvalue><dcvalue element="date" qualifier="issued"/></dublin_core>'


def harvest(metadata):
    return f"""<OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/"><ListRecords>
<record><header status="deleted"><identifier>oai:x:1</identifier></header></record>
<record><header><identifier>oai:x:2</identifier></header><metadata>{metadata}</metadata><about/></record>
<resumptionToken>abc</resumptionToken></ListRecords></OAI-PMH>""".encode()


def spoil_gzip(random):
    text = ndjson(*random.sample(RECORDS, 3)).encode()
    pack = partial(gzip.compress, mtime=0)
    return random.choice((spoil_bytes(random, pack(text) * 2), pack(spoil_bytes(random, text))))


READERS = {
    "json": lambda random: spoil_json(random, random.choice([*RECORDS, RECORDS[:3]])),
    "ndjson": lambda random: spoil_json(
        random, random.sample(RECORDS, 3), lambda each: ndjson(*each).encode(errors="backslashreplace")
    ),
    "ndjson.gz": spoil_gzip,
    "csv": lambda random: spoil_table(random, ROWS),
    "tsv": lambda random: spoil_table(random, ROWS, "\t"),
    "xlsx": lambda random: spoil_workbook(random, WORKBOOK),
    "mrc": lambda random: spoil_marc(random, MARC),
    "xml": lambda random: spoil_xml(random, pymarc.record_to_xml(marc(*MARC), namespace=True)),
    "mrk": lambda random: spoil_bytes(random, f"{MRK}\n{MRK}".encode(random.choice(("utf-8", "utf-8", "utf-16")))),
    "marc.json": lambda random: spoil_json(random, random.choice([*MARC_JSON, MARC_JSON])),
    "dc.xml": lambda random: spoil_xml(random, random.choice((DUBLIN_CORE, DSPACE)).encode()),
    "oai.xml": lambda random: spoil_xml(
        random, harvest(random.choice((DUBLIN_CORE, pymarc.record_to_xml(marc(*MARC), namespace=True).decode())))
    ),
    "ttl": lambda random: spoil_bytes(random, TURTLE.encode()),
    "trig": lambda random: spoil_bytes(random, f"{TURTLE} GRAPH :g {{ :a :p :b ~ :r {{| :q 1 |}} }}".encode()),
    "nq": lambda random: spoil_bytes(random, N_QUADS.encode()),
    "rdf": lambda random: spoil_xml(random, RDF_XML.encode()),
    "jsonld": lambda random: spoil_json(random, JSON_LD),
}


@pytest.mark.parametrize("suffix", READERS)
@fuzzed(2)
def test_a_spoiled_file_is_loaded_soundly_or_named(suffix, random):
    files = {f"{number}.{suffix}": READERS[suffix](random) for number in range(FILES_IN_A_LOAD)}
    check_load(files, keep_invalid=random.random() < 0.5)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.xml", '<record><datafield tag="²"><subfield code="a">A</subfield></datafield></record>'),
        ("a.rdf", RDF_XML.replace("utf-8", "utf-7").replace("Café", "+2AA-")),
    ],
    ids=["tag", "encoding"],
)
def test_xml_that_is_rejected(bench, name, content):
    assert bench.load_file(name, content).rejected == 1
