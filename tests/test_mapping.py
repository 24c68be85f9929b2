"""Records as triples: docs/data-model.md."""

import hashlib
import json
import re

import pytest
from support.bench import Bench, told
from support.samples import BASE, TIME, article, at_uri, correction, edge, enveloped, namespace, node, work, zine

from openindex_ld import bundled
from openindex_ld.linking import locales
from openindex_ld.linking.authorities import authority_iri
from openindex_ld.profiles.registry import MAPPING_VERSION, profiles
from openindex_ld.rdf.prefixes import OI, XSD
from openindex_ld.shapes.vocabularies import ontology

BOOK, ZINE, ARTICLE = f"{BASE}/press/book", f"{BASE}/zines/z", f"{BASE}/articles/ai-1-a"
A, B = f"{BASE}/nodes/a", f"{BASE}/nodes/b"


def test_one_query_spans_works_zines_and_articles_and_keeps_creator_order(bench):
    names = ["Zoe", "Adam", "Mia"]
    bench.load(
        work(creators=[{"name": name} for name in names], language="de", subjects=["x"], date_published="1996"),
        zine(creator=names, language=["ger"], subject=["x"], date=["c. 1996"]),
        article(authors=names, languages=["deu"], subjects=["x"], rft={"atitle": "T", "date": "1996-05-01"}),
    )
    rows = bench.index.query(
        """SELECT ?name { ?s a schema:CreativeWork ; schema:name [] ; oi:year 1996 ; schema:inLanguage "de" ;
           schema:keywords "x" ; oi:grade [] ; schema:creator [ schema:name ?name ; schema:position ?n ] }
           ORDER BY ?s ?n"""
    )
    assert [row["name"].value for row in rows] == names * 3
    assert bench.objects(ZINE, "schema:creator") == [f"{ZINE}#creator-{n}" for n in (1, 2, 3)]


@pytest.mark.parametrize(
    ("text", "datatype", "year"),
    [
        ("2024", "gYear", "2024"),
        ("2024-02", "gYearMonth", "2024"),
        ("2024-02-29", "date", "2024"),
        ("2023-02-29", "string", "2023"),
        ("Spring 2010", "string", "2010"),
        ("1990s", "string", None),
        ("1996-98", "string", None),
        ("[200?]-", "string", None),
    ],
)
def test_a_date_is_typed_by_its_precision(bench, text, datatype, year):
    bench.load(zine(date=[text]))
    assert bench.values("SELECT (DATATYPE(?d) AS ?t) { ?s schema:datePublished ?d }") == [XSD + datatype]
    assert bench.objects(ZINE, "oi:year") == ([year] if year else [])


def test_languages_become_bcp_47_tags(bench):
    report = bench.load(zine(language=["de", "ger", "deu", "German", "pt-BR", "English and French"]))
    assert bench.objects(ZINE, "schema:inLanguage") == ["de", "pt-BR"]
    assert len(bench.objects(ZINE, "dcterms:language")) == 6
    assert any("English and French" in finding.message for finding in report.findings)


def test_identifiers_stay_literals_and_become_links(bench):
    doi = "10.5555/x(1999)1:2<3::A>2.0.CO;2-#"
    bench.load(work(identifiers={"doi": doi, "isbn": "978-1-23456-789-7", "shelf mark": "A 1"}))
    assert bench.objects(BOOK, "bibo:doi") == [doi]
    assert bench.objects(BOOK, "schema:sameAs") == [
        "https://doi.org/10.5555/x(1999)1:2%3C3::A%3E2.0.CO;2-%23",
        "urn:isbn:9781234567897",
    ]
    assert bench.objects(BOOK, "schema:identifier/(schema:propertyID|schema:value)") == ["A 1", "shelf mark"]
    assert len(bench.dump()) == len(bench.quads()) / 2


def test_both_finc_spellings_give_the_same_triples(tmp_path):
    nested = article(collection=["C"], source="1", subjects=["s"], rft={"atitle": "T", "volume": "3"})
    flat = {"finc.id": "ai-1-a", "finc.format": "ElectronicArticle", "finc.mega_collection": "C", "finc.source_id": "1"}
    graphs = []
    for name, record in (
        ("nested", nested),
        ("flat", flat | {"x.subjects": ["s"], "rft.atitle": "T", "rft.volume": "3"}),
    ):
        bench = Bench(tmp_path / name)
        assert bench.load(record).findings == []
        graphs.append(bench.quads())
    assert graphs[0] == graphs[1]


def test_a_zine_is_read_leniently(bench):
    record = zine(..., creator="Solo", subject=..., subjects=["FEMINISM"], date=..., publish_date="2009", source=None)
    assert bench.load(record | {"description": "About", "coverage": [], "edition_statement": ""}).findings == []
    (iri,) = bench.values("SELECT ?s { ?s a zine:Zine }")
    assert re.fullmatch(f"{BASE}/zines/z-[0-9a-f]{{20}}", iri)
    assert bench.objects(iri, "dcterms:creator|dcterms:abstract|dcterms:date") == ["2009", "About", "Solo"]


def test_a_node_is_a_concept_in_the_scheme_of_its_subkind(bench):
    bench.load(enveloped(node(alternateLabels=["Alpha"], description="First")))
    assert bench.objects(A, "skos:prefLabel|skos:altLabel|skos:definition") == ["A", "Alpha", "First"]
    assert bench.objects(A, "skos:inScheme/a") == ["http://www.w3.org/2004/02/skos/core#ConceptScheme"]
    assert bench.objects(A, "oi:atUri") == [at_uri("a")]


def test_only_an_established_edge_gives_its_triple(bench):
    bench.load(edge(weight=700), edge("a", "related", "c", status="proposed"), edge("a", "part of", "d"))
    assert bench.objects(A, "skos:broader|skos:related") == [B]
    assert bench.objects(B, "skos:narrower") == [A]
    assert bench.objects(A, f"<{BASE}/relations/part%20of>") == [f"{BASE}/nodes/d"]
    assert bench.objects(f"{BASE}/edges/a-broader-b", "oi:weight|oi:source") == ["700", A]


def test_a_triple_lasts_while_any_edge_gives_it(bench):
    bench.load(edge(), edge(id="twin"))
    bench.load(edge(status="deprecated"))
    assert bench.objects(A, "skos:broader") == [B]
    bench.index.withdraw(f"{BASE}/edges/twin", "A duplicate")
    assert bench.objects(A, "skos:broader") == bench.objects(B, "skos:narrower") == []


@pytest.mark.parametrize(
    ("system", "identifier", "uri", "expected"),
    [
        ("wikidata", "Q42", None, "http://www.wikidata.org/entity/Q42"),
        ("wikidata", "Q42", "https://www.wikidata.org/wiki/Q42", "http://www.wikidata.org/entity/Q42"),
        ("wikidata", "Q42", "https://example.org/q42", "https://example.org/q42"),
        ("wikidata", "forty-two", None, None),
        ("ror", "05x2bcf33", None, "https://ror.org/05x2bcf33"),
        ("orcid", "0000-0002-1825-0097", None, "https://orcid.org/0000-0002-1825-0097"),
        ("isni", "0000 0001 2146 438X", None, "https://isni.org/isni/000000012146438X"),
        ("viaf", "113230702", None, "http://viaf.org/viaf/113230702"),
        ("lcsh", "sh85101653", None, "http://id.loc.gov/authorities/subjects/sh85101653"),
        ("fast", "fst01063025", None, "http://id.worldcat.org/fast/1063025"),
        ("mesh", "D010825", None, "http://id.nlm.nih.gov/mesh/D010825"),
        ("aat", "300054559", None, "http://vocab.getty.edu/aat/300054559"),
        ("gnd", "4045956-1", None, "https://d-nb.info/gnd/4045956-1"),
        ("anzsrc", "51", None, "https://linked.data.gov.au/def/anzsrc-for/2020/51"),
        ("spdx", "MIT", "https://spdx.org/licenses/MIT.html", "http://spdx.org/licenses/MIT"),
        ("fundref", "100000001", None, "http://dx.doi.org/10.13039/100000001"),
        ("credit", "software", None, "https://credit.niso.org/contributor-roles/software/"),
        ("skos", "broader", None, "http://www.w3.org/2004/02/skos/core#broader"),
        ("schema-org", "Book", "https://schema.org/Book", "http://schema.org/Book"),
        ("dublin-core", "title", None, "http://purl.org/dc/terms/title"),
        ("cosmik", "x", None, None),
    ],
)
def test_an_external_id_gives_the_authoritys_own_iri(system, identifier, uri, expected):
    assert authority_iri(system, identifier, uri) == expected


def test_match_types(bench):
    kinds = {"exact": "exactMatch", "broader": "broadMatch", "narrower": "narrowMatch", "related": "relatedMatch"}
    ids = [{"system": "wikidata", "identifier": f"Q{n}", "matchType": kind} for n, kind in enumerate(kinds, 1)]
    report = bench.load(node(externalIds=[*ids, *({"system": "viaf", "identifier": each} for each in ("5", "?"))]))
    for number, name in enumerate(kinds.values(), 1):
        assert bench.objects(A, f"skos:{name}") == [f"http://www.wikidata.org/entity/Q{number}"]
    assert bench.objects(A, "skos:closeMatch|owl:sameAs") == ["http://viaf.org/viaf/5"]
    assert told(report) == [("warning", "externalIds[5].identifier")]


def test_only_its_own_namespace_supersedes_a_work(bench):
    report = bench.load(correction("press/v2", "press/book"), work(), correction("rival/book", "press/book"))
    assert bench.objects(BOOK, "dcterms:isReplacedBy") == [f"{BASE}/press/v2"]
    assert bench.objects(f"{BASE}/rival/book", "dcterms:replaces") == [BOOK]
    assert told(report) == [("warning", "relations.supersedes")]


def test_the_default_graph_is_a_merge_and_from_is_honoured(bench):
    bench.load(namespace(), work())  # Both graphs give the publisher its name.
    pattern = f"{{ <{BASE}/press> schema:name ?name }}"
    assert len(bench.index.query(f"SELECT * {{ GRAPH ?g {pattern} }}")) == 2
    assert len(bench.index.query(f"SELECT * {pattern}")) == 1
    assert bench.index.query(f"SELECT * FROM <{BASE}/-/graphs/zine> {pattern}") == []


def test_the_base_is_fixed_by_the_first_load(tmp_path, cli):
    Bench(tmp_path).write("z.json", json.dumps(zine()))
    assert cli("load", "z.json", "--base-url", "https://zines.example/id/").status == 0
    assert "https://zines.example/id/zines/z" in cli("query", "SELECT ?s { ?s a zine:Zine }").out
    refused = cli("load", "z.json", "--base-url", "https://other.example")
    assert (refused.status, "https://zines.example/id" in refused.err) == (2, True)


def test_records_make_no_blank_nodes(demo):
    assert demo.values("SELECT ?s { ?s ?p ?o FILTER (isBlank(?s) || isBlank(?o)) }") == []


def test_each_of_our_terms_is_defined(demo):
    used = {OI + name for path in bundled.CONTEXTS.iterdir() for name in re.findall(r'"oi:(\w+)"', path.read_text())}
    used |= {
        each for each in demo.values("SELECT DISTINCT ?t { { ?s ?t ?o } UNION { ?s a ?t } }") if each.startswith(OI)
    }
    assert len(used) > 50
    assert used - ontology().keys() == set()


@pytest.mark.parametrize("name", profiles())
def test_the_context_maps_every_field_of_the_shapes(name):
    profile = profiles()[name]
    assert set(profile.root.fields) - set(profile.context.terms) == set()


def test_the_demo_holds_the_specifications_example(demo):
    assert demo.index.get(f"{BASE}/earthpress/tartarian-world").data == {
        "openindex": f"{BASE}/earthpress/tartarian-world",
        "type": "work",
        "title": "Tartarian World",
        "creators": [{"name": "Isaac Horton", "role": "author"}],
        "publisher": {"name": "Earth Press", "id": f"{BASE}/earthpress"},
        "date_published": "2024",
        "language": "en",
        "subjects": ["history", "alternative history", "philosophy"],
        "identifiers": {"isbn": "978-1-23456-789-7"},
        "relations": {},
        "license": "all-rights-reserved",
        "created_at": TIME,
        "record_version": "v1",
    }
    assert (demo.report.added, told(demo.report)) == (161, [("warning", "genre")])


def test_a_change_to_the_mapping_raises_its_version(demo):
    """Stores rebuild only when the version or a profile's files change. If code changed the demo's graph,
    raise MAPPING_VERSION. Then put the new pair here."""
    digest = hashlib.sha256("\n".join(sorted(demo.quads())).encode()).hexdigest()[:16]
    assert (MAPPING_VERSION, digest) == (6, "4f76acff23674e63")


def test_the_table_of_common_languages_agrees_with_langcodes(monkeypatch):
    common = dict(locales.COMMON_TAGS)
    monkeypatch.setattr(locales, "COMMON_TAGS", {})
    assert {code: locales.language_tag.__wrapped__(code) for code in common} == common
