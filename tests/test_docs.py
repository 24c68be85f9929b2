"""The manual names everything, and its examples run."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pytest
import typer
from support.engines import answer
from support.servers import answering_from, listening_mock

import openindex_ld
from openindex_ld import Index, Limits, QueryError, create_app
from openindex_ld.audit.checks import CHECKS
from openindex_ld.bundled import ROOT
from openindex_ld.cli import reference
from openindex_ld.cli.main import app
from openindex_ld.limits import variable
from openindex_ld.profiles.manifest import Export, Link, Manifest, Page

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMUNICA = ROOT / "tests/node/node_modules/.bin/comunica-sparql"


def page(name):
    return (ROOT / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


QUERIES = [query for name in ("sparql", "cookbook", "concepts") for query in blocks(f"docs/{name}.md", "sparql")]


def test_the_command_reference_is_current():
    assert page("docs/commands.md") == reference.updated(page("docs/commands.md")), "run `make docs`"


def test_the_reference_names_each_option_with_its_variable():
    sections = dict(re.findall(r"^## `(\w+)(.*?)(?=^## )", page("docs/commands.md"), re.MULTILINE | re.DOTALL))
    for name, command in typer.main.get_command(app).commands.items():
        rows = re.findall(r"^\| `(--[a-z-]+).*\| (?:`(OPENINDEX_LD_\w+)`)? \|$", sections[name], re.MULTILINE)
        assert dict(rows) == {each.opts[0]: each.envvar or "" for each in command.params if each.opts[0][0] == "-"}


def test_each_limit_route_manifest_key_and_public_name_is_documented(demo):
    routes = [re.sub("<.*", "", rule.rule) for rule in create_app(demo.index).url_map.iter_rules()]
    methods = [name for name in vars(openindex_ld.Index) if not name.startswith("_")]
    for name, wanted in (
        ("commands", [variable(each.name) for each in fields(Limits)]),
        ("resolver", [route for route in routes if not route.startswith("/-/reconcile/")]),
        ("reconciliation", [route for route in routes if route.startswith("/-/reconcile")]),
        ("audit", [check.name for check in CHECKS]),
        ("manifests", [each.name for model in (Manifest, Page, Export, Link) for each in fields(model)]),
        ("python", [*openindex_ld.__all__, *methods]),
    ):
        assert [each for each in wanted if f"`{each}" not in page(f"docs/{name}.md")] == []


def test_each_rule_names_a_test_that_exists():
    named = set(re.findall(r"`(test_\w+)`", page("docs/resolver.md")))
    sources = "".join(path.read_text(encoding="utf-8") for path in Path(__file__).parent.glob("*.py"))
    assert len(named) > 20
    assert named - set(re.findall(r"def (test_\w+)", sources)) == set()


def anchors(path):
    headings = re.findall(r"^#+ (.*)", re.sub(r"(?s)```.*?```", "", page(path)), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("path", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=lambda path: path.name)
def test_each_link_leads_to_a_file_and_its_heading(path):
    links = re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page(path))
    assert [name for name, _ in links if not (path.parent / name).exists()] == []
    dead = [anchor for name, anchor in links if anchor and anchor not in anchors(path.parent / (name or path.name))]
    assert dead == []


@pytest.fixture
def shell(tmp_path):
    for name in ("data", "shapes"):
        shutil.copytree(ROOT / name, tmp_path / name)
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    environment.pop("OPENINDEX_LD_STORE", None)
    options = {"cwd": tmp_path, "env": environment, "check": True, "capture_output": True, "text": True}
    return lambda *command: subprocess.run(command, **options).stdout


def test_the_shell_examples(shell):
    own_records = re.sub(r"openindex-ld serve.*", "", blocks("README.md", "sh")[2])
    script = "".join([own_records, *blocks("docs/loading.md", "sh"), *blocks("docs/shapes.md", "sh")])
    output = shell("sh", "-ec", script + blocks("docs/store.md", "sh")[1])
    assert all(
        words in output for words in ("161 added", "history", "Withdrawn", "sh:NodeShape", "22 valid", "Verified")
    )


def test_the_tutorial_and_the_examples_for_libraries(shell, tmp_path):
    pages = ("own-profiles", "catalogues", "licensing", "exports")
    output = shell("sh", "-ec", "".join(block for name in pages for block in blocks(f"docs/{name}.md", "sh")))
    assert all(words in output for words in ("Sample Island       1950", "Keywords (×2)", "XX-1  18"))
    assert (tmp_path / "catalogue/maps/m1.json").exists()
    with Index(tmp_path / "store") as index:
        client = create_app(index).test_client()
        for address in re.findall(r"`(/[^`]+)`", page("docs/own-profiles.md")):
            assert client.get(address).status_code == 200, address


def test_the_tutorial_of_a_union_catalogue(shell, tmp_path):
    name = "docs/union-catalogue.md"
    output = shell("sh", "-ec", "".join(blocks(name, "sh"))).replace("\r\n", "\n")
    assert [shown for shown in blocks(name, "text") if shown not in output] == []
    assert "Heavy metal" not in output
    with Index(tmp_path / "store") as index:
        client = create_app(index).test_client()
        pages = [client.get(address) for address in re.findall(r"`(/[^`]+)`", page(name))]
        assert [each.status_code for each in pages] == [200] * 5
        assert all(words in pages[0].text for words in ("Held by", "Hill Infoshop", "Box 4", "ZINE KET 1"))


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_the_curl_examples(shell, demo_url):
    script = "".join(
        [
            blocks("README.md", "sh")[1],
            blocks("docs/concepts.md", "sh")[1],
            *blocks("docs/harvesting.md", "sh"),
            *blocks("docs/reconciliation.md", "sh"),
            *blocks("docs/validator.md", "sh"),
        ]
    )
    output = shell("sh", "-ec", script.replace("http://127.0.0.1:8000", demo_url))
    said = (
        '"@context"',
        "on-the-origin-of-species",
        "title,year",
        '"label":"Natural science"',
        '"name":"Physics"',
        '"grade": "C"',
        "void:Dataset",
        "oai_dc:dc",
        '"label":"Physics"',
        '"cursor"',
        "sitemapindex",
    )
    assert all(words in output for words in said)


def test_the_python_and_sparql_examples(shell, demo):
    assert "A Tartarian World" in shell(sys.executable, "-c", *blocks("docs/python.md", "python"))
    assert all(map(demo.index.query, QUERIES))


@pytest.mark.parametrize(
    ("name", "said"),
    [("cookbook", "Origin of Species"), ("resolver", "field-guide-v2"), ("harvesting", "Tartarian World")],
)
def test_the_python_clients(shell, demo_url, name, said):
    scripts = [script.replace("http://127.0.0.1:8000", demo_url) for script in blocks(f"docs/{name}.md", "python")]
    assert {said in shell(sys.executable, "-c", script) for script in scripts} == {True}


def test_the_curators_node_and_edge(shell, tmp_path):
    shell("sh", "-ec", "openindex-ld load data\n" + blocks("docs/concepts.md", "sh")[0])
    with Index(tmp_path / "store") as index:
        assert [each["label"] for each in index.ancestors("Acoustics")["results"]] == ["Physics", "Natural science"]


def test_a_catalogue_joined_with_the_demo(shell, demo_url):
    script = blocks("docs/catalogues.md", "sh")[0].replace("travel", "history") + blocks("docs/federation.md", "sh")[1]
    assert "Tartarian World" in shell("sh", "-ec", script.replace("http://127.0.0.1:8000", demo_url))


@pytest.mark.skipif(not COMUNICA.exists(), reason="Comunica is not installed; `make test` does it where npm is on PATH")
def test_the_comunica_example(shell, demo_url):
    script = blocks("docs/federation.md", "sh")[2].replace("http://127.0.0.1:8000", demo_url)
    installed = script.replace("npx -p @comunica/query-sparql@4 comunica-sparql", shlex.quote(str(COMUNICA)))
    assert "npx" not in installed
    assert shell("sh", "-ec", installed).count('"name"') == 5


def test_the_example_of_an_engine_and_the_queries_on_it(shell, engine, tmp_path):
    script = re.sub(r"openindex-ld serve.*", "", blocks("docs/engines.md", "sh")[0])
    # Other tests' stores have the same base.
    script = script.replace("http://127.0.0.1:8890/sparql", engine.url).replace("push", "push --replace")
    assert re.search(r"works\s+(\S+\s+)?31", shell("sh", "-ec", f"openindex-ld load data\n{script}"))
    with Index(tmp_path / "store") as here, Index(tmp_path / "store", engine=engine.url) as there:
        assert [answer(there, query) for query in QUERIES] == [answer(here, query) for query in QUERIES]


def test_the_readme_leads_to_every_page():
    assert [path.name for path in PAGES[1:] if f"(docs/{path.name})" not in page("README.md")] == []


def test_the_federated_example(demo):
    labels = '<http://www.wikidata.org/entity/Q413> <http://www.w3.org/2000/01/rdf-schema#label> "Physik"@de .'
    with listening_mock(answering_from(labels)) as (url, _), Index(demo.index.path, allow_services=[url]) as index:
        query, _ = blocks("docs/federation.md", "sparql")
        rows = index.query(query.replace("https://query.wikidata.org/sparql", url))
    assert [(row["label"].value, row["german"].value) for row in rows] == [("Physics", "Physik")]


def test_the_example_of_the_label_service(demo):
    item = "http://www.wikidata.org/entity/Q413"
    row = {"item": {"type": "uri", "value": item}, "itemLabel": {"type": "literal", "value": "Physik"}}
    body = json.dumps({"results": {"bindings": [row]}}).encode()
    with (
        listening_mock(lambda to, _: to.reply(200, body, Content_Type="application/json")) as (url, seen),
        Index(demo.index.path, allow_services=[url]) as index,
    ):
        _, query = blocks("docs/federation.md", "sparql")
        rows = index.query(query.replace("https://query.wikidata.org/sparql", url))
        optional = re.sub(r"(\?concept skos:exactMatch \?item) \.\s+FILTER.*", r"?concept a [] OPTIONAL { \1 }", query)
        with pytest.raises(QueryError, match="within its OPTIONAL"):
            index.query(optional.replace("https://query.wikidata.org/sparql", url))
    assert [row["itemLabel"].value for row in rows] == ["Physik"]
    assert "SELECT ?item ?itemLabel WHERE" in seen[0] and f"(<{item}>)" in seen[0]
