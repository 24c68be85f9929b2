"""A zine's names and subjects in other scripts, and their authority IRIs."""

import json

import pytest
from pyld import jsonld
from pyoxigraph import RdfFormat, parse
from support.bench import Bench, told
from support.pages import texts, tree
from support.samples import BASE, zine

Z = f"{BASE}/zines/z"
NAME, ITEM = "http://id.loc.gov/authorities/names/n00000001", "http://www.wikidata.org/entity/Q4115189"
SUBJECT = "http://id.loc.gov/authorities/subjects/sh00000001"
RECORD = zine(
    creator=["Sample Maker", "Morino, Hana"],
    contributor=["Petrova, Anna"],
    subject=["Art", "Travel"],
    access_points=[
        {"heading": "Morino, Hana", "variants": ["森野花"], "authorities": [NAME, ITEM]},
        {"heading": "Petrova, Anna", "variants": ["Петрова, Анна"]},
        {"heading": "Travel", "variants": ["Reisen"], "authorities": [SUBJECT]},
        {"heading": "Perzine", "authorities": ["https://genres.example/1"]},
    ],
)


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    bench = Bench(tmp_path_factory.mktemp("access-points"))
    with bench.index:
        assert bench.load(zine("other"), RECORD).findings == []
        yield bench


def test_the_graph_has_the_authorities_as_iris(loaded):
    found = loaded.values(f"SELECT ?iri {{ <{Z}> oi:accessPoint/oi:authority ?iri FILTER isIRI(?iri) }}")
    assert found == [NAME, SUBJECT, ITEM, "https://genres.example/1"]
    assert loaded.objects(f"{Z}#creator-2", "schema:alternateName|schema:sameAs") == [NAME, ITEM, "森野花"]
    assert loaded.objects(f"{Z}#creator-1", "schema:alternateName|schema:sameAs") == []
    assert loaded.objects(Z, "schema:sameAs") == []


def test_the_json_ld_says_what_the_triples_say(loaded):
    theirs = jsonld.to_rdf(loaded.get("/zines/z?format=jsonld").json, {"format": "application/n-quads"})
    ours = loaded.get("/zines/z", "application/n-triples").text
    assert set(parse(ours, RdfFormat.N_QUADS)) == set(parse(theirs, RdfFormat.N_QUADS))


def test_the_page_shows_them_beside_their_headings(loaded):
    page = loaded.get("/zines/z", "text/html")
    assert texts(page, "//p[@class='byline']") == ["Sample Maker; Morino, Hana (森野花)"]
    assert texts(page, "//dd[span or small[a]]") == [
        "Morino, Hana (森野花) id.loc.gov · Wikidata",
        "Petrova, Anna (Петрова, Анна)",
        "Travel (Reisen) LCSH",
        "Perzine genres.example",
    ]
    assert tree(page).xpath("//dd/small/a/@href") == [NAME, ITEM, SUBJECT, "https://genres.example/1"]
    assert "Access points" not in texts(page, "//dt")


@pytest.mark.parametrize("words", ["森野花", "森野", "петрова", "reisen"])
def test_search_finds_a_variant(loaded, words):
    assert [each["id"] for each in loaded.get(f"/-/search?q={words}", "application/json").json["results"]] == [Z]


def test_the_catalogue_csv_loads_back(loaded, bench):
    assert bench.load_file("x.csv", loaded.exported("csv")).findings == []
    assert bench.records() == loaded.records()


def test_no_plain_form_shows_their_nodes(loaded):
    harvested = loaded.get("/-/oai?verb=ListRecords&metadataPrefix=oai_dc").text
    solr = next(each for each in map(json.loads, loaded.exported("solr").splitlines()) if each["id"] == "zines.z")
    assert ("Morino, Hana" in harvested, "森野花" in solr["allfields"]) == (True, True)
    others = [loaded.exported("typesense").decode(), json.dumps(solr | {"fullrecord": ""})]
    others += [loaded.get(path, "*/*").text for path in ("/api/zines/z", "/-/validate?form=zine")]
    assert [text for text in (harvested, *others) if "accessPoint" in text or "access_points" in text] == []


def test_an_authority_s_iri_does_not_reconcile_to_a_part_of_a_record(loaded):
    answer = loaded.client.post("/-/reconcile", data={"queries": json.dumps({"q": {"query": ITEM}})})
    assert answer.json["q"]["result"] == []


def test_no_column_fills_them(bench):
    table = "Title,Creator,Date,Heading,Access points,Variants,Authorities\nA Zine,Maker,2009,w,x,y,z\n"
    bench.load_file("x.csv", table, keep_invalid=True)
    assert [(each["title"], "access_points" in each) for each in bench.records()] == [("A Zine", False)]


@pytest.mark.parametrize(
    ("point", "field"),
    [
        ({"heading": "Sample Makers", "variants": ["x"]}, "access_points[0].heading"),
        ({"variants": ["x"]}, "access_points[0].heading"),
        ({"heading": "Sample Maker", "authorities": ["(DLC) n 1"]}, "access_points[0].authorities"),
        ({"heading": "Sample Maker", "variants": [{"a": 1}]}, "access_points[0].variants"),
        ("Sample Maker", "access_points"),
    ],
)
def test_a_faulty_one_is_one_warning(bench, point, field):
    assert told(bench.load(zine(access_points=[point]))) == [("warning", field)]
    assert bench.objects(f"{Z}#creator-1", "schema:alternateName|schema:sameAs") == []
    assert bench.get("/zines/z", "text/html").status_code == 200


def test_namesakes_are_not_joined(bench):
    points = [{"heading": "Lee, A.", "authorities": [iri]} for iri in (NAME, ITEM)]
    twins = ["Lee, A.", "Lee, A."]
    bench.load(zine(creator=twins, access_points=points), zine("y", creator=twins, access_points=points[:1]))
    assert [bench.objects(f"{Z}#creator-{n}", "schema:sameAs") for n in (1, 2)] == [[NAME], [ITEM]]
    assert bench.objects(f"{BASE}/zines/y", "schema:creator/schema:sameAs") == []
