"""The profiles agent, repository and holding, and records that name each other by their ids."""

import itertools
import json
import shlex

import pytest
from support.bench import Bench, counts, told
from support.catalogues import CASES, profile_folder, table
from support.pages import tree
from support.samples import BASE, agent, article, holding, node, publication, repository, work, zine

from openindex_ld.export.formats import FORMATS

ZINE, AGENT, HOLDING = f"{BASE}/zines/z", f"{BASE}/agents/ag", f"{BASE}/holdings/h"
SECRET = "Not For Publication"


def ledger_of(bench):
    """Every row of every table."""
    with bench.index.store.snapshot() as tables:
        execute = tables.connection.execute
        names = [name for (name,) in execute("SELECT name FROM sqlite_schema WHERE type = 'table'")]
        return str([execute(f"SELECT * FROM {name}").fetchall() for name in names])


def test_zinecore_2s_own_records_are_recognised_and_linked(bench):
    files = [CASES / f"upstream/{name}.json" for name in ("agent", "repository", "holding", "zinecore-api-page")]
    report = bench.index.load(files)
    assert counts(report) == (4, 0, 0, 0)
    iris = [f"{BASE}/{path}" for path in ("agents/agent_sample", "repositories/repo_sample", "holdings/holding_1")]
    assert [(each.profile, each.grade) for each in map(bench.index.get, iris)] == [
        ("agent", "A"),
        ("repository", "A"),
        ("holding", "A"),
    ]
    assert bench.objects(iris[0], "a") == ["http://schema.org/Organization", "https://zinecore.org/v2/agent#Agent"]
    assert bench.objects(iris[2], "holding:repository|holding:zine") == [iris[1], f"{BASE}/zines/zine_kettle_3"]
    assert bench.objects(iris[2], "holding:callNumber|holding:copyCount") == ["1", "ZINE KET 3"]
    assert [each["id"] for each in bench.index.search("the samples", profile="agent")["results"]] == iris[:1]
    assert "legal_name is left out" in report.findings[0].message
    assert SECRET not in ledger_of(bench)
    for name in {*FORMATS} - {"records"}:
        assert b"legal_name" not in bench.exported(name)
    assert counts(bench.index.load(files)) == (0, 0, 4, 0)
    assert bench.index.verify(files) == []


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(agent(legal_name=SECRET)),
        json.dumps(agent(legalName=SECRET)),
        json.dumps(agent() | {"schema:legalName": SECRET}),
        json.dumps(agent(email=SECRET, details={"Real Name": SECRET})),
        json.dumps(agent(legal_name=SECRET)).replace("legal", "\\u006cegal"),
        f'{{"id": "ag", "display_name": "A", "x": {{"legal_name": "{SECRET}"}}, "x": 1}}',
        json.dumps({"uri": "at://did:web:a.example/x.y.z/ag", "value": agent(legal_name=SECRET)}),
    ],
)
def test_a_legal_name_never_reaches_the_ledger(bench, text):
    report = bench.load_file("agent.json", text, profile="agent", keep_invalid=True)
    assert report.added == 1
    assert SECRET not in ledger_of(bench) + str(report.findings)


def test_a_table_of_agents_publishes_pen_names_only(bench):
    rows = f"id,Name,Pen name,Legal name,Public\nag,{SECRET},Inky,{SECRET},yes\nb,{SECRET},Hidden,{SECRET},no\n"
    report = bench.load_file("agents.csv", rows, profile="agent")
    assert (report.added, report.skipped) == (1, 1)
    assert bench.records() == [{"id": "ag", "display_name": "Inky"}]
    assert SECRET not in ledger_of(bench)


@pytest.mark.parametrize("answer", [False, "false", "No", 0, "private", "none"])
def test_an_agent_that_is_not_public_is_not_admitted(bench, answer):
    report = bench.load(agent(public=answer), agent("open", public=True), keep_invalid=True)
    assert (report.added, report.skipped, bench.index.get(AGENT)) == (1, 1, None)
    (finding,) = bench.load(agent("open", public=answer)).findings
    assert f"openindex-ld withdraw {BASE}/agents/open" in finding.message


def test_records_that_loaded_as_other_profiles_still_do(bench):
    bare_node = {key: value for key, value in node(name="x", display_name="x").items() if key != "$type"}
    bench.load(bare_node, zine(..., zine_id="z", repository_id="r", call_number="1", location="B"), keep_invalid=True)
    assert bench.values("SELECT ?s { ?s oi:grade [] }") == [f"{BASE}/nodes/a", ZINE]


@pytest.mark.parametrize("order", [(0, 1), (1, 0), None])
def test_a_creator_that_is_an_agents_id_links_to_it_and_shows_its_name(bench, order):
    records = zine(creator=["Someone", "ag"], contributor=["ag"], publisher=["ag"]), agent()
    for batch in [[records[at]] for at in order] if order else [records]:
        bench.load(*batch)
    assert bench.objects(f"{ZINE}#creator-2", "schema:name|schema:sameAs") == ["Sample Pen Name", AGENT]
    assert bench.objects(ZINE, "schema:contributor") == bench.objects(ZINE, "schema:publisher/schema:sameAs") == [AGENT]
    assert bench.objects(ZINE, "dcterms:creator") == ["Someone", "ag"]
    assert bench.get("/zines/z", "application/json").json == records[0]
    page = bench.get("/zines/z", "text/html").text
    assert '>Someone</a>; <a href="/agents/ag">Sample Pen Name</a>' in page
    assert ">ag<" not in page
    assert bench.index.search("pen name", profile="zine")["results"][0]["creators"] == ["Someone", "Sample Pen Name"]
    assert b"AU  - Sample Pen Name\r\nA2  - Sample Pen Name" in bench.exported("ris")
    harvested = bench.get("/-/oai?verb=ListRecords&metadataPrefix=oai_dc&set=zine").text
    assert (harvested.count(">Sample Pen Name<"), ">ag<" in harvested) == (3, False)
    page = bench.get("/agents/ag", "text/html").text
    assert ">Contributor to, Creator of, Publisher of<" in page
    assert bench.index.verify() == []


def test_the_name_follows_its_agent_and_goes_with_it(bench):
    bench.load(agent(), zine(creator=["ag"]), publication(creator=[{"name": "ag", "role": "editor"}]))
    pinned = bench.get("/zines/z?revision=1", "text/turtle").text
    assert "Sample Pen Name" not in pinned
    bench.load(agent(display_name="Another Name"))
    assert bench.values("SELECT ?name { ?s schema:creator/schema:name ?name }") == ["Another Name"] * 2
    assert (
        '<a href="/agents/ag" dir="auto">Another Name</a> <small>editor'
        in bench.get("/publications/p", "text/html").text
    )
    assert bench.get("/zines/z?revision=1", "text/turtle").text == pinned
    bench.index.withdraw(AGENT, "Asked to")
    assert "Another Name" not in str(bench.quads()) + bench.get("/zines/z", "text/html").text
    assert (bench.index.search("another")["total"], bench.index.get(ZINE).revision) == (0, 1)


def test_a_name_joins_nobody(bench):
    bench.load(agent(), zine(creator=["Sample Pen Name"]))
    assert bench.values("SELECT ?o { ?s schema:sameAs ?o }") == []


@pytest.mark.parametrize(
    ("record", "named", "path"),
    [
        (zine(), "z", "zines/z"),
        (publication("a b/c"), "a b/c", "publications/a%20b%2Fc"),
        (article(), "ai-1-a", "articles/ai-1-a"),
        (work(), f"{BASE}/press/book", "press/book"),
        (work(), "press/book", "press/book"),
        (work(), "https://elsewhere.example/press/book", None),
        (agent("z"), "z", None),
    ],
)
def test_a_holding_may_name_any_catalogued_record(bench, record, named, path):
    report = bench.load(holding(zine_id=named), repository())
    assert report.notes[-1].startswith(f'The zine_id of 1 holding, such as "{named}", is not linked yet.')
    bench.load(record)
    assert bench.objects(HOLDING, "holding:zine") == ([f"{BASE}/{path}"] if path else [])
    if path:
        title = bench.index.search(profile="holding")["results"][0]["title"]
        assert title.startswith(("A ", "An ")) and title.endswith(", held by Sample Library")
        page = bench.get(f"/{path}", "text/html")
        assert tree(page).xpath("//h2[.='Held by']/following::table[1]//@href") == ["/repositories/r", "/holdings/h"]


def test_an_id_that_two_records_have_means_the_zine_or_neither(tmp_path):
    records = [holding(zine_id="ai-1-a"), publication("ai-1-a"), article()]
    for number, order in enumerate(itertools.permutations(records)):
        bench = Bench(tmp_path / str(number))
        with bench.index:
            for record in order:
                bench.load(record)
            assert bench.objects(HOLDING, "holding:zine") == []
            bench.load(zine("ai-1-a"))
            assert bench.objects(HOLDING, "holding:zine") == [f"{BASE}/zines/ai-1-a"]


def test_tables_of_repositories_and_holdings(bench):
    bench.load(zine())
    libraries = "id,Library,Type,City,Country,ROR\nr,Sample Library,archive,Sample Town,US,05x2bcf33\n"
    copies = "zine_id,repository_id,Call number,Copies,Digital available\nz,r,Z 1,2,yes\nz,r,Z 2,1,no\n"
    assert told(bench.load_file("libraries.csv", libraries, profile="repository")) == []
    assert counts(bench.load_file("copies.csv", copies, profile="holding")) == (2, 0, 0, 0)
    assert counts(bench.load_file("copies.csv", copies, profile="holding")) == (0, 0, 2, 0)
    query = """SELECT ?call { ?h holding:zine/schema:name "A Zine" ; holding:callNumber ?call ; holding:copyCount 2 ;
               holding:digitalAvailable true ;
               holding:repository [ a schema:ArchiveOrganization ; schema:sameAs <https://ror.org/05x2bcf33> ] }"""
    assert bench.values(query) == ["Z 1"]


def test_agents_and_repositories_are_reconciled_but_are_no_items_of_the_catalogue(bench):
    bench.load(agent(), repository(), holding(), zine())
    queries = {"a": {"query": "Sample Pen Name", "type": "agent:Agent"}, "r": {"query": "sample library"}}
    queries["none"] = {"query": "Sample Library", "type": "schema:CreativeWork"}
    answers = bench.client.post("/-/reconcile", data={"queries": json.dumps(queries)}).json
    assert [[each["id"] for each in answers[key]["result"] if each["match"]] for key in queries] == [
        [AGENT],
        [f"{BASE}/repositories/r"],
        [],
    ]
    assert bench.exported("ris").count(b"TY  - ") == 1


@pytest.mark.parametrize("more", [{"title": "Dr"}, {"label": "P"}, {"display_name": ..., "name": "P"}])
def test_no_other_profile_takes_a_record_with_a_legal_name(bench, more):
    bench.load(agent(legal_name=SECRET, **more), keep_invalid=True)
    assert (bench.index.get(AGENT).profile, SECRET in ledger_of(bench)) == ("agent", False)


def test_an_incomplete_record_of_an_own_profile_stays_there(bench):
    context = {key: f"https://example.org/{key}" for key in ("name", "kind", "street")}
    files = {
        "profile.toml": 'name = "venue"\ncontext = "c.jsonld"\nshapes = "t.csv"\ntypes = ["schema:Place"]\n',
        "c.jsonld": json.dumps({"@context": context}),
        "t.csv": "propertyID,mandatory\n" + "".join(f"{each},y\n" for each in context.values()),
    }
    stored = repository("v1", homepage="https://example.org/")
    bench.load(stored, profile=profile_folder(bench, files), keep_invalid=True)
    assert counts(bench.load(stored, repository("v2"), keep_invalid=True)) == (1, 0, 1, 0)
    assert bench.values("SELECT ?s { ?s oi:grade [] }") == [f"{BASE}/venues/v1", f"{BASE}/venues/v2"]


def test_one_agents_name_may_be_anothers_id(bench):
    bench.load(agent("a1", display_name="a2"), agent("a2", display_name="Other"), zine(creator=["a1", "a2"]))
    assert bench.objects(f"{ZINE}#creator-1", "schema:name|schema:sameAs") == ["a2", f"{BASE}/agents/a1"]


def test_a_withdrawn_holding_does_not_depend_on_its_record(bench):
    bench.load(zine(), repository(), holding())
    bench.index.withdraw(HOLDING, "Lost")
    bench.load(zine(title="Retitled"))
    assert bench.index.verify() == []


def test_the_servers_csv_has_json_in_its_cells(bench):
    row = [
        "ag",
        "Inky",
        '{"code": "collective", "label": "Collective"}',
        '["A", "B"]',
        '{"name": "Sample Town", "id": 3}',
    ]
    bench.load_file("agents.csv", table([["id", "display_name", "kind", "aliases", "location"], row]), profile="agent")
    assert bench.records() == [
        {"id": "ag", "display_name": "Inky", "kind": "Collective", "aliases": ["A", "B"], "location": "Sample Town"}
    ]


@pytest.mark.parametrize(
    ("rows", "profile"),
    [
        ("id,repository_id,zine_id,call_number\nh,r,z,Z 1", "holding"),
        ("id,name,kind,city\nr,Sample Library,library,Sample Town", "repository"),
        (f"id,Display name,kind,legal_name,public\nag,Inky,person,{SECRET},yes", "agent"),
    ],
)
def test_a_table_of_another_kind_ends_with_the_command_for_it(cli, tmp_path, rows, profile):
    (tmp_path / "list.csv").write_text(rows)
    command = cli("load", "list.csv").out.splitlines()[-1].split()
    assert command == ["openindex-ld", "load", "list.csv", "--profile", profile]
    assert "Total         1 added" in cli(*command[1:]).out


def test_the_command_that_takes_an_agent_down_works_as_printed(cli, tmp_path):
    for record in (agent(), agent(is_public=False)):
        (tmp_path / "agent.json").write_text(json.dumps(record))
        cli("load", "agent.json", "--store", "my store", "--report", "report.json")
    (finding,) = json.loads((tmp_path / "report.json").read_text())["findings"]
    assert cli(*shlex.split(finding["message"].partition("run: openindex-ld")[2])).out == f"Withdrawn: {AGENT}\n"
