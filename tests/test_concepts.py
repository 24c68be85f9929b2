"""Concept pages, trees and traversal."""

from urllib.parse import quote

import pytest
import rdflib
from support.bench import Bench
from support.pages import main_text, texts, tree
from support.samples import BASE, at_uri, edge, enveloped, node, relation, zine

from openindex_ld import OpenIndexError, QueryError
from openindex_ld.rdf.prefixes import SKOS

VOCABULARY = f"""@prefix skos: <{SKOS}> . @prefix : <https://vocabulary.example/#> .
:scheme a skos:ConceptScheme ; skos:prefLabel "A scheme" .
:a a skos:Concept ; skos:prefLabel "Aa"@en, "Ah"@de ; skos:broader :b ; skos:inScheme :scheme .
:b a skos:Concept ; skos:prefLabel "Nur <deutsch>"@de ; skos:broader :a ; skos:narrower :nameless ;
  skos:inScheme :scheme .
:a skos:notation "530.1"^^:ddc .
:nameless a skos:Concept ; skos:exactMatch <{BASE}/nodes/top> ; skos:related <javascript:alert(1)> ."""
OF_VOCABULARY = "https://vocabulary.example/#"


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """top has left and right beneath it, and both have low."""
    bench = Bench(tmp_path_factory.mktemp("concepts"))
    wikidata = {"system": "wikidata", "identifier": "Q1", "matchType": "exact"}
    with bench.index:
        bench.load(
            enveloped(node("top", slug="the-top", externalIds=[wikidata, {"system": "cosmik", "identifier": "T"}])),
            *(node(key) for key in ("left", "right", "low", "alone")),
            node("near", externalIds=[wikidata | {"matchType": "close"}]),
            *(edge(child, "broader", "top") for child in ("left", "right")),
            edge("left", "narrower", "low"),
            edge("low", "broader", "right", weight=700),
            edge("low", "part-of", "near"),
            edge("low", "cites", "alone", status="proposed"),
            edge("low", "related", "absent"),
            relation("part-of"),
            zine("z1", title="About the top", subject=["top"]),
            zine("z2", title="About two below", subject=["low", "left"]),
            zine("z3", title="About the German one", subject=["nur <deutsch>"]),
        )
        bench.load_file("vocabulary.ttl", VOCABULARY)
        yield bench


def page_of(bench, name):
    return bench.get(f"/-/concept?iri={quote(OF_VOCABULARY + name, safe='')}")


def section(response, heading):
    return texts(response, f"//h2[contains(., '{heading}')]/following-sibling::*[1]//a")


def test_a_node_shows_every_path_its_neighbours_and_its_edges(small):
    page = small.get("/nodes/low")
    assert texts(page, "//nav[@class='paths']/p") == ["TOP › LEFT › LOW", "TOP › RIGHT › LOW"]
    assert tree(page).xpath("//svg/a/@href") == [f"/nodes/{key}" for key in ("left", "right", "near")]
    assert "not in this store" in main_text(page)
    assert {"LOW broader RIGHT established 700", "LOW cites ALONE proposed"} <= {
        " ".join(" ".join(row.itertext()).split()) for row in tree(page).xpath("//tbody/tr")
    }
    assert "“Part of” from LOW" in main_text(small.get("/nodes/near"))


def test_a_node_shows_its_matches_and_the_records_about_it_and_beneath_it(small):
    page = small.get("/nodes/top")
    assert section(page, "1 record about it") == ["About the top"]
    assert section(page, "1 record about concepts beneath it") == ["About two below"]
    assert section(page, "In other vocabularies") == ["wd:Q1"]
    assert texts(small.get(f"/-/about?concept={BASE}/nodes/top&beneath=only"), "//main//li/a") == ["About two below"]


def test_a_vocabulary_with_a_cycle_a_german_label_and_none(small):
    page = page_of(small, "a")
    assert (texts(page, "//h1"), texts(page, "//nav[@class='paths']/p")) == (
        ["Aa"],
        ["Cycle Aa › Nur <deutsch> de › Aa"],
    )
    assert section(page_of(small, "b"), "1 record about it") == ["About the German one"]
    nameless = page_of(small, "nameless")
    assert (texts(nameless, "//h1"), "has no label" in main_text(nameless)) == (["nameless"], True)
    assert not tree(nameless).xpath("//*[starts-with(@href, 'javascript')] | //deutsch")
    assert tree(small.get("/zines/z3")).xpath("//dd/a[starts-with(@href, '/-/concept?')]/text()") == ["Nur <deutsch>"]


def test_a_vocabulary_concept_as_rdf_and_what_is_none(small):
    graph = rdflib.Graph().parse(data=small.get(f"/-/concept?iri={quote(OF_VOCABULARY)}a", "text/turtle").text)
    assert len(graph) == 6
    statuses = [small.get(f"/-/concept?iri={iri}").status_code for iri in ("", "urn:x", f"{BASE}/nodes/top")]
    assert statuses == [400, 404, 303]


def test_a_tree_reaches_every_concept(small):
    assert texts(small.get("/-/tree"), "//main//li") == ["field", "relation", "Zine genres", "A scheme"]
    field = small.get(f"/-/tree?scheme={BASE}/-/schemes/field")
    assert texts(field, "//ul[@class='tree']//a") == ["ALONE", "NEAR", "TOP", "LEFT", "LOW", "RIGHT", "LOW"]
    cyclic = small.get(f"/-/tree?scheme={quote(OF_VOCABULARY)}scheme")
    assert texts(cyclic, "//ul[@class='tree']//a") == ["Aa", "Nur <deutsch>", "Aa", "1 narrower", "nameless"]
    assert [small.get(f"/-/tree?{each}").status_code for each in ("scheme=urn:x", "top=a b")] == [404, 404]
    assert texts(small.get("/-/tree?q=deut"), "//ul[@class='records']//a") == ["Nur <deutsch>"]


def test_a_node_with_ten_thousand_edges(bench):
    children = "".join(f"<urn:c{n}> a skos:Concept ; skos:broader <{BASE}/nodes/hub> ." for n in range(10_001))
    bench.load_file("many.ttl", f"@prefix skos: <{SKOS}> . {children}")
    bench.load(node("hub"), *(edge("hub", "cites", f"n{number}") for number in range(10_000)))
    page = bench.get("/nodes/hub")
    assert all(words in main_text(page) for words in ("10,000 edges", "and 9,901 more", "and 9,900 more", "not drawn"))
    assert len(tree(page).xpath("//main//a")) < 500
    assert len(texts(bench.get(f"/-/tree?top={BASE}/nodes/hub&page=51"), "//ul[@class='tree']/li")) == 1
    assert bench.index.neighbours("hub")["total"] == 10_001


def test_a_hierarchy_with_a_trillion_paths_and_a_very_deep_one(bench):
    ladder = [
        f"<urn:{a}{n}> a skos:Concept ; skos:broader <urn:{b}{n + 1}> ." for n in range(40) for a in "xy" for b in "xy"
    ]
    chain = [f"<urn:c{n}> a skos:Concept ; skos:broader <urn:c{n + 1}> ." for n in range(3000)]
    bench.load_file("deep.ttl", f"@prefix skos: <{SKOS}> . {' '.join(ladder + chain)}")
    assert "Only the first 40 paths" in main_text(bench.get("/-/concept?iri=urn:x0"))
    assert texts(bench.get("/-/concept?iri=urn:c0"), "//nav[@class='paths']/p")[0].startswith("… › c60")
    assert bench.get(f"/-/tree?scheme={BASE}/-/graphs/files/deep.ttl").status_code == 200
    assert (bench.index.ancestors("urn:c0")["total"], bench.index.audit()["findings"]) == (3000, [])


def test_physh_can_be_browsed(bench, corpus):
    bench.index.load(corpus / "skos")
    for href in tree(bench.get("/-/tree")).xpath("//main//a[starts-with(@href, '?scheme')]/@href"):
        links = tree(bench.get(f"/-/tree{href}")).xpath("//ul[@class='tree']//a/@href")
        assert {bench.get(link if link[0] == "/" else f"/-/tree{link}").status_code for link in links[::200]} == {200}
    (several,) = bench.values("SELECT ?c { ?c skos:broader ?p } GROUP BY ?c ORDER BY DESC(COUNT(*)) ?c LIMIT 1")
    assert len(texts(bench.get(f"/-/concept?iri={several}"), "//nav[@class='paths']/p")) >= len(
        bench.objects(several, "skos:broader")
    )


def steps(found):
    return [(each["label"], each["depth"], each["relation"]) for each in found["results"]]


def test_ancestors_and_descendants(small):
    assert steps(small.index.ancestors("low")) == [
        ("LEFT", 1, "broader"),
        ("RIGHT", 1, "broader"),
        ("TOP", 2, "broader"),
    ]
    assert steps(small.index.descendants("Q1", depth=1)) == [("LEFT", 1, "narrower"), ("RIGHT", 1, "narrower")]
    assert steps(small.index.descendants(f"{OF_VOCABULARY}a")) == [
        ("Nur <deutsch>", 1, "narrower"),
        (None, 2, "narrower"),
    ]
    assert small.get("/-/concepts/ancestors?id=low").json == small.index.ancestors("low")


def test_neighbours_by_relation_and_depth(small):
    assert [each[2] for each in steps(small.index.neighbours("low"))] == ["broader", "part-of", "broader"]
    assert steps(small.index.neighbours("near", relation="part-of")) == []
    backwards = small.get("/-/concepts/neighbours?id=near&relation=^part-of&relation=skos:broader&depth=2").json
    assert steps(backwards) == [("LOW", 1, "^part-of"), ("LEFT", 2, "broader"), ("RIGHT", 2, "broader")]


def test_the_shortest_path(small):
    found = small.index.shortest_path("near", f"{OF_VOCABULARY}nameless")
    assert [each[2] for each in steps(found)] == ["^part-of", "broader", "broader", "exactMatch"]
    assert [small.index.shortest_path("low", end)["length"] for end in ("low", "top", "alone")] == [0, 2, None]
    assert small.get("/-/concepts/path?from=top&to=low&relation=broader").json["length"] is None


@pytest.mark.parametrize(
    ("key", "way"),
    [
        (at_uri("top"), "at-uri"),
        ("the-top", "slug"),
        ("top", "id"),
        (f"{BASE}/nodes/top", "iri"),
        ("cosmik:T", "closeMatch"),
    ]
    + [(key, "exactMatch") for key in ("Q1", "wikidata:q1", "wd:Q1", "https://www.wikidata.org/wiki/Q1")],
)
def test_look_up(small, key, way):
    assert small.get(f"/-/concepts/lookup?id={quote(key)}").json["results"][0] == {
        "id": f"{BASE}/nodes/top",
        "label": "TOP",
        "by": way,
    }


def test_no_walk_goes_through_a_withdrawn_node(bench):
    bench.load(node(), node("b"), node("c"), edge(), edge("b", "broader", "c"), zine(subject=["a"]))
    start = bench.index.query("SELECT ?s { ?s skos:prefLabel 'A' }")[0]["s"]
    assert bench.index.neighbours(start, depth=None)["total"] == 2
    bench.index.withdraw(f"{BASE}/nodes/b", "A test")
    assert (bench.index.ancestors(start)["total"], bench.index.shortest_path("a", "c")["length"]) == (0, None)
    assert "beneath it" not in main_text(bench.get("/nodes/c"))


def test_what_a_traversal_cannot_take(small):
    assert small.index.lookup(at_uri("top", did="did:web:other.example"))["total"] == 0
    assert small.index.lookup("530.1")["results"][0]["by"] == "notation"
    assert [each["by"] for each in small.index.lookup("Q1")["results"]] == ["exactMatch", "closeMatch"]
    paths = (
        "ancestors",
        "ancestors?id=nobody",
        "ancestors?id=low&depth=0",
        "neighbours?id=low&relation=brader",
        "path?from=low",
    )
    assert [small.get(f"/-/concepts/{path}").status_code for path in paths] == [400, 404, 400, 400, 400]
    with pytest.raises(QueryError, match='Did you mean "broader"'):
        small.index.neighbours("low", relation="brader")
    with pytest.raises(OpenIndexError, match="Give a text"):
        small.index.lookup(413)
    with pytest.raises(OpenIndexError, match="whole number"):
        small.index.ancestors("low", depth=0)


def test_a_label_names_a_concept_that_no_identifier_does(bench):
    bench.load(
        node("a", label="Natural science", alternateLabels=["Sciences"]),
        node("b", label="a"),
        node("old", label="Natural philosophy", status="deprecated"),
        *(node(key, label="Twin") for key in ("one", "two")),
    )
    bench.load_file("vocabulary.ttl", VOCABULARY)
    for key, path in (("natural  SCIENCE", "a"), ("Sciences", "a"), ("a", "a"), ("Natural philosophy", "old")):
        assert bench.index.ancestors(key)["id"] == f"{BASE}/nodes/{path}"
    assert bench.index.lookup("Ah")["results"] == [{"id": f"{OF_VOCABULARY}a", "label": "Aa", "by": "label"}]
    with pytest.raises(QueryError, match="names 2 concepts"):
        bench.index.ancestors("Twin")


def test_a_node_shows_the_at_uri_that_an_edge_needs(small):
    assert texts(small.get("/nodes/top"), "//dt[.='AT-URI']/../dd") == [at_uri("top")]


def test_a_search_leads_to_the_concepts_of_a_loaded_file(small, demo):
    link = "//main//a[starts-with(@href, '/-/tree?q=')]/@href"
    (href,) = tree(small.get("/-/search?q=Nur+deutsch")).xpath(link)
    assert texts(small.get(href), "//ul[@class='records']//a") == ["Nur <deutsch>"]
    assert tree(demo.get("/-/search?q=nothing")).xpath(link) == []
