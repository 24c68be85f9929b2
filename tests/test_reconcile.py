"""/-/reconcile."""

import json
import runpy
from urllib.parse import quote

import jsonschema
import pytest
import requests
from referencing import Registry, Resource
from referencing.jsonschema import DRAFT7
from support.bench import Bench
from support.pages import texts
from support.samples import BASE, article, correction, edge, node, work, zine

from openindex_ld.bundled import ROOT
from openindex_ld.rdf.prefixes import RDFS, SKOS

PHYSICS, BOOK = f"{BASE}/nodes/physics", f"{BASE}/press/book"


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    bench = Bench(tmp_path_factory.mktemp("reconcile"))
    authors = [{"name": name, "role": "author"} for name in ("Zed, Ann", "Bo Abel")]
    with bench.index:
        bench.load(
            node(
                "physics",
                label="Physics",
                externalIds=[{"system": "wikidata", "identifier": "Q413", "matchType": "exact"}],
            ),
            node("optics", label="Optics", alternateLabels=["Light", "Physics"], description="<b>Of light</b>"),
            node("old", label="Aether", status="deprecated"),
            *(node(key, label="Mercury", subkind=key) for key in ("planet", "element")),
            edge("optics", "broader", "physics"),
            work(
                title="Die Mühle: ein Roman",
                creators=authors,
                date_published="1901",
                identifiers={"isbn": "0306406152"},
            ),
            work("press/other", title="Die Mühle: ein Roman", date_published="1950"),
            work("press/v1", title="Corrected"),
            correction("press/v2", "press/v1", title="Corrected"),
            zine("a/b#c", title="Optics", issue_designation="No. 2", subject=["Physics"]),
            article(doi="10.5555/Abc"),
        )
        yield bench


def candidates(store, query, **more):
    response = store.client.post("/-/reconcile", data={"queries": json.dumps({"q": {"query": query, **more}})})
    return response.json["q"]["result"]


def given(pid, value):
    return {"properties": [{"pid": pid, "v": value}]}


@pytest.mark.parametrize(
    ("query", "more", "first", "is_match"),
    [
        (" PHÝSICS ", {}, "nodes/physics", True),
        ("Phsyics", {}, "nodes/physics", False),
        ("light", {}, "nodes/optics", True),
        ("Optics", {}, "nodes/optics", False),
        ("Optics", {"type": "zine:Zine"}, "zines/a%2Fb%23c", True),
        ("Optics", {"type": [f"{SKOS}Concept", "oi:Work"]}, "nodes/optics", True),
        ("Aether", {}, "nodes/old", False),
        ("Mercury", {}, "nodes/element", False),
        ("Mercury", {"type": f"{BASE}/-/schemes/planet"}, "nodes/planet", True),
        ("Corrected", {}, "press/v2", True),
        ("die muhle", {}, "press/book", False),
        ("Die Mühle: ein Roman", {}, "press/book", False),
        ("Die Mühle: ein Roman", given("oi:year", 1950), "press/other", True),
        ("Die Mühle: ein Roman", given("schema:creator", ["Nobody", "Ann Zed"]), "press/book", True),
        ("Corrected", given("oi:year", "1066"), "press/v2", False),
        ("Light", given("skos:broader", {"id": PHYSICS, "name": "Physics"}), "nodes/optics", True),
        ("Die Mühle: ein Roman", given("schema:creator", "Zed, A., 1850-1920, author."), "press/book", True),
        ("Die Mühle: ein Roman", given("schema:creator", ["Zed, Anne", "Ed Zed"]), "press/book", False),
        ("Die Mühle: ein Roman /", given("oi:year", "[c1950]"), "press/other", True),
        ("Optics, No. 2", given("schema:inLanguage", "eng"), "zines/a%2Fb%23c", True),
        ("An Article", given("schema:sameAs", "0306406152"), "articles/ai-1-a", True),
        ("An Article", given("schema:sameAs", "10.5555/other"), "articles/ai-1-a", False),
        ("Light", given("skos:broader", "Physics of toys"), "nodes/optics", False),
        ("Physics -- History -- Juvenile literature", {}, "nodes/physics", False),
        ("10.5555/aBC", {}, "articles/ai-1-a", True),
        ("Q413", {}, "nodes/physics", True),
        (BOOK, {}, "press/book", True),
        ("https://doi.org/10.5555/Abc", {}, "articles/ai-1-a", True),
        (None, given("schema:sameAs", "978-0-306-40615-7"), "press/book", True),
        (None, given("oi:year", 1901), "press/book", False),
    ],
)
def test_the_first_candidate_and_whether_it_is_the_match(store, query, more, first, is_match):
    found = candidates(store, query, **more)
    assert (found[0]["id"], [each["match"] for each in found]) == (
        f"{BASE}/{first}",
        [is_match] + [False] * (len(found) - 1),
    )
    assert [each["score"] for each in found] == sorted((each["score"] for each in found), reverse=True)


def test_every_key_gets_a_result(store):
    odd = [
        'Cut/Paste: no. 3 ("draft',
        "",
        "\0",
        "?" * 5000,
        "at://",
        5,
        None,
        {"a": 1},
        "urn:a b",
        "skos:a#b",
        "²",
        "\u0301",
    ]
    batch = {
        f"q{at}": {"query": query, "limit": query, "type": query, "properties": query} for at, query in enumerate(odd)
    }
    batch |= {
        f"p{at}": {"query": query, "properties": [{"pid": "oi:year", "v": query}, query]}
        for at, query in enumerate(odd)
    }
    response = store.get(f"/-/reconcile?queries={quote(json.dumps(batch | {'bare': []}))}")
    assert {key: type(value["result"]) for key, value in response.json.items()} == dict.fromkeys([*batch, "bare"], list)
    assert (len(candidates(store, "Mercury", limit=1)), candidates(store, "Physics", type="urn:unknown")) == (1, [])


def test_requests_that_cannot_be_answered(store):
    forms = [
        {"queries": "{"},
        {"queries": "[]"},
        {"extend": "{}"},
        {"other": "1"},
        {"queries": json.dumps(dict.fromkeys(range(101)))},
    ]
    assert [store.client.post("/-/reconcile", data=form).status_code for form in forms] == [400, 400, 400, 400, 413]
    assert store.client.post("/-/reconcile", json={}).status_code == 415


def test_data_extension(store):
    wanted = [
        {"id": "schema:creator"},
        {"id": "oi:year"},
        {"id": f"{SKOS}narrower"},
        {"id": "skos:altLabel", "settings": {"limit": "1"}},
    ]
    query = {"ids": [BOOK, PHYSICS, f"{BASE}/nodes/optics", "unknown"], "properties": wanted}
    rows = store.client.post("/-/reconcile", data={"extend": json.dumps(query)}).json["rows"]
    assert [list(row.values()) for row in rows.values()] == [
        [[{"str": "Zed, Ann"}, {"str": "Bo Abel"}], [{"int": 1901}], [], []],
        [[], [], [{"id": f"{BASE}/nodes/optics", "name": "Optics"}], []],
        [[], [], [], [{"str": "Light"}]],
        [[], [], [], []],
    ]


@pytest.mark.parametrize(
    ("path", "names"),
    [
        ("entity?prefix=muh", ["Die Mühle: ein Roman"] * 2),
        ("entity?prefix=muh&cursor=1", ["Die Mühle: ein Roman"]),
        ("entity?prefix=opt&type=skos:Concept&cursor=0", ["Optics"]),
        ("entity?prefix=Aehter", ["Aether"]),
        ("entity?prefix=", []),
        ("entity?prefix=Q413&type=oi:Work", []),
        ("property?prefix=oi:subkind", ["oi:subkind"]),
        ("type?prefix=pla", ["planet"]),
        ("property?prefix=ISBN", ["DOI, ISBN or other identifier"]),
        ("property?prefix=skos:bro", ["Broader concept"]),
    ],
)
def test_suggestions(store, path, names):
    assert [each["name"] for each in store.get(f"/-/reconcile/suggest/{path}").json["result"]] == names


def test_view_and_preview_by_the_manifests_templates(store):
    manifest = store.get("/-/reconcile").json
    for iri, heading in ((f"{BASE}/zines/a%2Fb%23c", "Optics, No. 2"), (f"{BASE}/nodes/optics", "Optics")):
        view, preview = (manifest[key]["url"].replace("{{id}}", quote(iri, safe="")) for key in ("view", "preview"))
        assert texts(store.client.get(view, follow_redirects=True), "//h1") == [heading]
        framed = store.get(preview)
        assert (texts(framed, "//a"), "frame-ancestors" in framed.headers["Content-Security-Policy"]) == (
            ["Optics"],
            False,
        )
    assert "<b>Of light</b>" in texts(framed, "//body")[0]
    assert store.get("/-/reconcile/preview?id=urn:x").status_code == 404


def test_a_concept_with_a_plain_label_or_none_and_an_odd_iri(bench):
    bench.load_file("v.ttl", f"<urn:c++&> a <{SKOS}Concept> ; <{RDFS}label> 'Plain' . <urn:none> a <{SKOS}Concept> .")
    assert [candidates(bench, query)[0]["id"] for query in ("Plain", "urn:none")] == ["urn:c++&", "urn:none"]
    assert texts(bench.get("/-/reconcile/preview?id=urn:c++&"), "//a") == ["Plain"]


def test_responses_pass_the_published_schemas_as_openrefine_asks_for_them(demo_url, corpus):
    schemas = {path.stem: json.loads(path.read_text()) for path in (corpus / "reconciliation").glob("*.json")}
    registry = Registry().with_resources((each["$id"], Resource(each, DRAFT7)) for each in schemas.values())

    def checked(name, response, *filled):
        assert response.headers["Access-Control-Allow-Origin"] == "*"
        jsonschema.Draft7Validator(schemas[name], registry=registry).validate(response.json())
        assert all(response.json()[key] for key in filled)
        return response.json()

    url = f"{demo_url}/-/reconcile"
    assert "POST" in requests.options(url).headers["Access-Control-Allow-Methods"]
    manifest = checked("manifest", requests.get(url))
    batch = {f"q{at}": {"query": query} for at, query in enumerate(["Physics", "Origin of Species", "Staple and Fold"])}
    results = checked("reconciliation-result-batch", requests.post(url, {"queries": json.dumps(batch)}), *batch)
    for kind, name in (("entity", "entities"), ("property", "properties"), ("type", "types")):
        service = manifest["suggest"][kind]
        checked(
            f"suggest-{name}-response",
            requests.get(service["service_url"] + service["service_path"], {"prefix": "c"}),
            "result",
        )
    service = manifest["extend"]["propose_properties"]
    proposal = checked(
        "data-extension-property-proposal", requests.get(service["service_url"] + service["service_path"]), "properties"
    )
    query = {"ids": [each["result"][0]["id"] for each in results.values()], "properties": proposal["properties"]}
    checked("data-extension-response", requests.post(url, {"extend": json.dumps(query)}), "rows", "meta")


def test_altered_physh_labels(bench, corpus):
    script = runpy.run_path(ROOT / "benchmarks/reconciliation.py")
    bench.index.load(corpus / "skos")
    for alter in script["ALTERATIONS"]:
        counts = script["outcomes"](bench.index, alter, sample=200)
        assert counts["first"] >= 190 and counts["wrong"] <= 2, alter.__name__
