"""Records as the projects behind the profiles write them."""

import json
from pathlib import Path

import jsonschema
import pytest
from support.bench import Bench, counts, told
from support.pages import main_text, tree
from support.samples import BASE, article, edge, namespace, node, work, zine

from openindex_ld import Limits

CASES = Path(__file__).parent / "cases" / "upstream"
PAGE = json.loads((CASES / "zinecore-api-page.json").read_bytes())
(RESULT,) = PAGE["results"]
OBJECTS_ONLY = {
    key: value for key, value in RESULT.items() if key not in ("creator", "subject", "genre", "language", "rights")
}
KETTLE = f"{BASE}/zines/zine_kettle_3"
NEXT = "https://zines.example/api/zines/?page=2"


def page(*keys, **members):
    return PAGE | {"results": [RESULT | {"id": key} for key in keys]} | members


def agent(name, order=0, **more):
    return {
        "agent": {"id": "a-1", "kind": 1, "display_name": name, "legal_name": None, "public": True} | more,
        "order": order,
    }


def kinds(report):
    return [(finding.kind, finding.field) for finding in report.findings]


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize(
    "content",
    [
        PAGE,
        RESULT,
        [RESULT],
        OBJECTS_ONLY,
        dict(reversed(PAGE.items())),
        {"next": None, "previous": None, "results": [RESULT], "count": 1},
        PAGE | {"results": [OBJECTS_ONLY]},
        {"total_pages": 1} | PAGE,
        {"@context": "https://zinecore.org/v2/zine", "@graph": [{"@type": "Zine"} | RESULT], "totalItems": 1},
    ],
)
def test_each_form_of_the_server_gives_one_clean_zine(bench, content, indent):
    report = bench.load_file("zines.json", json.dumps(content, indent=indent))
    assert (counts(report), report.findings, bench.index.get(KETTLE).grade) == ((1, 0, 0, 0), [], "A")
    assert bench.get("/api/zines/zine_kettle_3").json == {
        "id": "zine_kettle_3",
        "title": "Kettle Days #3",
        "series_title": ["Kettle Days"],
        "issue_designation": "3",
        "creator": ["Sample Collective"],
        "subject": ["Travel"],
        "genre": ["Perzine"],
        "date": ["2009-01-01"],
        "format": ["half-letter"],
        "language": ["en"],
        "place_of_publication": ["Sample Town"],
        "rights": ["Anti-copyright"],
    }


def test_agents_come_in_their_order_and_a_text_with_nothing_private_is_kept(bench):
    record = OBJECTS_ONLY | {
        "zinecreator_set": [agent("Second", 1), agent("First", 0)],
        "zinecontributor_set": [agent("Drawer") | {"role": {"code": "illustrator", "label": "Illustrator"}}],
        "zinepublisher_set": [agent("Press")],
        "subject": ["travel", "Food"],
    }
    text = json.dumps(record, indent=3)
    assert bench.load_file("x.json", text).findings == []
    fields = bench.get("/api/zines/zine_kettle_3").json
    assert [fields[key] for key in ("creator", "contributor", "publisher", "subject")] == [
        ["First", "Second"],
        ["Drawer"],
        ["Press"],
        ["travel", "Food"],
    ]
    assert bench.get("/zines/zine_kettle_3?format=original").text == text
    assert counts(bench.load_file("x.json", text)) == (0, 0, 1, 0)


def test_an_object_with_no_text_gets_a_finding(bench):
    report = bench.load(zine("a", place_of_publication={"geoname_id": 1}), zine("b", genres=[{"pk": 1}]))
    assert kinds(report) == [("wrong type", "place_of_publication"), ("unknown field", "genres")]


def test_a_page_is_streamed_and_a_broken_result_costs_only_itself(tmp_path):
    text = json.dumps(page(*"abcdef"), indent=1).replace('"id": "c"', '"id": c')
    report = Bench(tmp_path, limits=Limits(record_bytes=2000)).load_file("x.json", text)
    assert (counts(report), kinds(report)) == ((5, 0, 0, 1), [("invalid JSON", None)])


@pytest.mark.parametrize("order", [list, reversed])
def test_a_missing_next_page_is_named(bench, order):
    first = json.dumps(dict(order(page("a", count=2, next=NEXT).items())), indent=1)
    (finding,) = bench.load_file("one.json", first).findings
    assert (finding.severity, finding.kind, finding.line, NEXT in finding.message) == ("warning", "more pages", 1, True)
    report = bench.load_file("both.json", first + json.dumps(page("b", count=2, previous=NEXT[:-1])))
    assert (counts(report), report.findings) == ((1, 0, 1, 0), [])


def test_the_validator_and_the_tagger_take_a_page(bench, cli):
    text = json.dumps(page("a", next=NEXT))
    bench.load(zine())
    answer = bench.client.post("/-/validate", data=text, content_type="application/json").json
    assert [(each["iri"], each["grade"]) for each in answer["records"]] == [(f"{BASE}/zines/a", "A")]
    run = cli("tag", "--rules", bench.write("rules.json", '{"XX-1": {"any": {}}}'), bench.write("page.json", text))
    assert (run.status, json.loads(run.out)["id"], "next page" in " ".join(run.err.split())) == (0, "a", True)


@pytest.mark.parametrize(
    "wrap", [lambda record: record, lambda record: [record], lambda record: page(results=[record])]
)
def test_legal_names_and_hidden_agents_reach_no_file_of_the_store(bench, wrap):
    hidden = agent("Secretive Heron", 1, id="a-secretive", public=False, legal_name="Secretia Two", notes=["Secret"])
    record = RESULT | {
        "creator": ["Pen Name", "Secretive Heron"],
        "zinecreator_set": [agent("Pen Name", legal_name="Secretia One"), hidden],
        "publisher": ["Secretive Heron"],
        "contributor": [{"display_name": "Drawer", "legal_name": "Secretia Three"}],
    }
    path = bench.write("x.json", json.dumps(wrap(record), indent=1))
    report = bench.index.load(path)
    assert [finding.field for finding in report.findings] == [
        "zinecreator_set[0].agent.legal_name",
        "zinecreator_set[1].agent",
        "contributor[0].legal_name",
    ]
    stored = bench.index.get(KETTLE)
    assert (stored.grade, stored.data["creator"]) == ("A", ["Pen Name", "Anonymous"])
    assert bench.objects(KETTLE, "dcterms:creator|dcterms:contributor") == ["Anonymous", "Drawer", "Pen Name"]
    published = [bench.exported(name) for name in ("nquads", "csv", "solr")] + [repr(report.findings).encode()]
    published += [bench.get(f"/zines/zine_kettle_3?format={name}").data for name in ("html", "json", "original")]
    published += [each.read_bytes() for each in bench.index.path.rglob("ledger*")]
    assert [each for each in published if b"secret" in each.lower() or b'legal_name":' in each] == []
    assert counts(bench.index.load(path)) == (0, 0, 1, 0)


def test_a_page_of_agents_publishes_nothing_private_even_when_kept(bench):
    agents = [agent("Pen", legal_name="Secretia")["agent"], agent("Secretive", id="a-2", public=False)["agent"]]
    bench.load_file("agents.json", json.dumps(page(results=agents)), keep_invalid=True)
    assert [(each["display_name"], "legal_name" in each) for each in bench.records()] == [("Pen", False)]


def test_a_zine_of_the_server_survives_the_catalogue_csv(bench, tmp_path):
    bench.load(OBJECTS_ONLY | {"id": "b"}, RESULT)
    other = Bench(tmp_path / "other")
    other.load_file("x.csv", bench.exported("csv"))
    assert other.records() == bench.records()


def test_a_checksum_may_be_an_object_or_a_text(bench):
    report = bench.index.load(CASES / "namespace-checksum.json")
    assert (report.findings, bench.load(namespace(checksum="abc")).findings) == ([], [])
    assert bench.values("SELECT ?sum { ?s oi:checksum ?sum }") == ["abc", f"sha256:{'0' * 64}"]
    schema = bench.get("/schema/openindex-namespace.schema.json").json
    for path in ("/heron", "/press"):
        jsonschema.validate(bench.get(path, "application/json").json, schema)
    assert told(bench.load(namespace("bad", checksum={"algorithm": "sha256"}))) == [("violation", "checksum")]


def test_a_seeded_node_or_edge_has_a_null_proposal(bench):
    assert bench.index.load(CASES / "node-null-proposal.json").findings == []
    report = bench.load(edge(proposalUri=None), node(description=None))
    assert (counts(report), told(report)) == ((1, 0, 0, 1), [("violation", "description")])
    assert bench.values("SELECT ?o { ?s oi:proposalUri ?o }") == []


@pytest.mark.parametrize("name", ["earthpress", "demo-literature"])
def test_a_namespace_resolves_with_a_trailing_slash(demo, name):
    response = demo.get(f"/{name}/", "text/html")
    assert (response.status_code, main_text(response)) == (200, main_text(demo.get(f"/{name}", "text/html")))
    assert response.headers["Link"].startswith(f'<{BASE}/{name}>; rel="canonical"')
    assert tree(response).xpath("//link[@rel='canonical']/@href") == [f"{BASE}/{name}"]
    assert demo.get(f"/{name}/", "application/json").json["openindex"] == f"{BASE}/{name}"
    assert [demo.get(path).status_code for path in (f"/{name}//", "/nobody/")] == [404, 404]


@pytest.mark.parametrize("words", ["solstice", "spring 1996", "please copy", "zine 12"])
def test_search_finds_a_zine_by_issue_date_and_rights(bench, words):
    bench.load(zine("a", issue_designation="Solstice #12", date=["Spring 1996"], rights=["Please copy"]), zine("b"))
    found = bench.get(f"/-/search?q={words}", "application/json").json
    assert [each["id"] for each in found["results"]] == [f"{BASE}/zines/a"]


def numbered(**numbers):
    return article(rft={"atitle": "An Article"} | numbers)


@pytest.mark.parametrize(
    ("good", "bad", "kind", "field"),
    [
        (zine(series_title=["S"], issue_designation="1"), zine(series_title="S"), "incomplete", "issue_designation"),
        (article(source="49"), article(source="my source"), "wrong form", "source"),
        (article(languages=["eng", "ger"]), article(languages=["eng", "de"]), "wrong form", "languages"),
        (article(), article(languages=["eng", "Elvish tongue"]), "unknown language", "languages"),
        (zine(), zine(language=["en", "Elvish tongue"]), "unknown language", "language"),
        (zine(), zine(language=["English"]), "wrong form", "language"),
        (node(metadata={"country": "GB"}), node(metadata={"country": "UK"}), "unknown country", "metadata.country"),
        (numbered(issn=["0022-202X"]), numbered(eissn=["0022-2021"]), "wrong check digit", "rft.eissn"),
        (numbered(isbn=["0-8044-2957-X"]), numbered(isbn=["0-8044-2957-1"]), "wrong check digit", "rft.isbn"),
        (
            zine(identifier=["ISBN 978-0-306-40615-7", "1990-1995", "9781234567"]),
            zine(identifier=["9780306406158"]),
            "wrong check digit",
            "identifier",
        ),
        (zine(identifier=["ISSN 0378-5955"]), zine(identifier=["ISSN 0378-5954"]), "wrong check digit", "identifier"),
    ],
)
def test_a_doubtful_value_gets_one_warning(bench, good, bad, kind, field):
    assert bench.load(good).findings == []
    report = bench.load(bad)
    assert (counts(report), kinds(report), told(report)) == ((0, 1, 0, 0), [(kind, field)], [("warning", field)])


def test_a_country_that_is_too_long_has_only_its_violation(bench):
    assert told(bench.load(node(metadata={"country": "USA"}))) == [("violation", "metadata.country")]


def test_a_wrong_isbn_joins_nothing(bench):
    wrong = [work(f"press/{key}", identifiers={"isbn": "0-306-40615-3"}) for key in "ab"]
    assert bench.load(*wrong, work("press/right", identifiers={"isbn": "9780306406157"})).findings == []
    assert bench.values("SELECT ?o { ?s schema:sameAs ?o }") == ["urn:isbn:9780306406157"]
    assert bench.objects(f"{BASE}/press/a", "schema:isbn") == ["0-306-40615-3"]
    assert "identifies" not in bench.get("/-/audit", "application/json").text
    queries = {"wrong": {"query": "0-306-40615-3"}, "right": {"query": "0-306-40615-2"}}
    answer = bench.client.post("/-/reconcile", data={"queries": json.dumps(queries)}).json
    assert [[each["id"] for each in answer[key]["result"]] for key in queries] == [[], [f"{BASE}/press/right"]]
