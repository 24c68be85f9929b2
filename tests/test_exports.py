"""Each export, read back by a parser that is not ours where there is one."""

import csv
import io
import json
import subprocess
from pathlib import Path

import pytest
import rdflib
import rispy
from hypothesis import given, settings
from hypothesis import strategies as st
from support.bench import Bench, counts
from support.catalogues import map_record, profile_folder
from support.samples import BASE, article, broken_records, correction, edge, enveloped, namespace, node, work, zine

from openindex_ld import Limits, OpenIndexError, bundled
from openindex_ld.crosswalks import catalogue_csv
from openindex_ld.profiles.registry import profiles
from openindex_ld.text import tidy

TSC = Path(__file__).parent / "node/node_modules/.bin/tsc"
ODD_IDS = ["café", "a/b", "a%2Fb", "AB", "ab", ".hidden", "con", "x" * 300, "007"]
TITLE = "=1+1\nER  - \r\nIt's \\ done"


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    bench = Bench(tmp_path_factory.mktemp("full"), base_url="https://example.org/lib")
    with bench.index:
        works = (
            each for each in (namespace(), work(), correction("press/v2", "press/book"), work("press/book.json/x"))
        )
        bench.load(
            *works,
            enveloped(node(label="Feminism")),
            node("b"),
            enveloped(edge()),
            article(authors=["A"], isils=["XX-1"]),
        )
        bench.load(
            *map(zine, ODD_IDS),
            zine("odd", title=TITLE, rights="@home", titel="x"),
            zine("bad", date=...),
            zine("gone"),
            keep_invalid=True,
        )
        bench.load({"id": "ai-1-bare"}, profile="article")
        bench.load(map_record(holder={"name": "-x"}), profile=profile_folder(bench))
        bench.load_file("v.ttl", "<urn:s> <urn:p> [ <urn:q> <rel> ] .")
        bench.load_file("W.nt", '<urn:s> <urn:p> "x" .', graph="urn:graph")
        bench.index.withdraw("https://example.org/lib/zines/gone", "A sample")
        yield bench


def test_the_tree_of_records_gives_the_same_graph(full, bench):
    tree = bench.folder / "tree"
    full.index.export(tree, format="records")
    names = [str(path).casefold() for path in tree.rglob("*")]
    assert len(names) == len({*names})
    assert (tree / "works/press/book.json").read_text() == full.index.get(f"{BASE}/press/book").text
    assert bench.index.load(tree, keep_invalid=True).rejected == 0
    assert bench.quads() == full.quads()
    assert counts(full.index.load(tree, keep_invalid=True))[:2] == (0, 0)


def test_exporting_again_removes_only_what_was_withdrawn(bench):
    bench.load(zine("a"), zine("b"))
    bench.index.export(tree := bench.folder / "tree", format="records")
    (tree / "zines/new.json").write_text("{}")
    bench.index.withdraw(f"{BASE}/zines/a", "A sample")
    bench.index.export(tree, format="records")
    assert sorted(path.name for path in (tree / "zines").iterdir()) == ["b.json", "new.json"]


def test_the_catalogue_csv_loads_back_and_holds_no_formula(full, tmp_path):
    content = full.exported("csv")
    rows = list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline="")))
    assert [cell for row in rows for cell in row if cell.startswith(tuple("=+-@\t\r"))] == []
    assert {"title", "creators/1/name", "rft/atitle"} <= {*rows[0]}
    again = Bench(tmp_path, base_url="https://example.org/lib")
    with again.index:
        again.load(map_record(holder={"name": "-x"}), profile=profile_folder(again))
        assert again.load_file("x.csv", content, keep_invalid=True).rejected == 0
        assert again.quads() == {quad for quad in full.quads() if "<urn:" not in quad}
        assert sorted(map(str, map(sorted, again.records()))) == sorted(map(str, map(sorted, full.records())))
    assert counts(full.load_file("x.csv", content, keep_invalid=True)) == (0, 0, len(rows) - 1, 0)


def test_an_edited_cell_is_one_revision(bench):
    bench.load(zine("a"), zine("b", subject=["Art", "Doe, Jane; x"]))
    text = bench.exported("csv").decode().replace("Art |", "Punk|")
    assert counts(bench.load_file("x.csv", text)) == (0, 1, 1, 0)
    assert bench.records()[1]["subject"] == ["Punk", "Doe, Jane; x"]
    assert "one JSON value" in bench.load_file("x.csv", text.replace("Copyleft", "json:[")).findings[0].message


def test_a_zine_with_no_id_keeps_its_iri_through_an_edit(bench):
    bench.load(zine(id=...))
    text = bench.exported("csv").decode()
    assert counts(bench.load_file("x.csv", text)) == (0, 0, 1, 0)
    assert counts(bench.load_file("x.csv", text.replace("A Zine", "Corrected"))) == (0, 1, 0, 0)


TEXTS = st.text("a1 |'=\n\xa0é\u0301:", max_size=5) | st.sampled_from(["json:1", "true", "1.0", "\0"])
KEYS = st.sampled_from(
    [
        "title",
        "creator",
        "creators",
        "name",
        "rft",
        "atitle",
        "weight",
        "oa",
        "metadata",
        "relations",
        "supersedes",
        "1",
        "a/b",
        "_other",
        "",
    ]
)
VALUES = st.recursive(
    TEXTS | st.none() | st.booleans() | st.integers() | st.just(0.5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=6,
)


@given(
    record=st.dictionaries(KEYS, VALUES, max_size=4) | st.sampled_from(list(broken_records())),
    name=st.sampled_from(list(profiles())),
)
@settings(max_examples=600)
def test_any_record_survives_its_cells(record, name):
    cells = {heading: tidy(cell) for heading, cell in catalogue_csv.cells_of(profiles()[name], record, {}).items()}
    back = catalogue_csv.record_of(profiles()[name], cells, 1, Limits()).value
    assert json.dumps(back, sort_keys=True) == json.dumps(record, sort_keys=True)


def test_real_records_survive_both_round_trips(bench, corpus):
    bench.index.load([corpus / "zines", corpus / "chive", corpus / "finc"], keep_invalid=True)
    bench.index.export(bench.folder / "tree", format="records")
    bench.index.export(bench.folder / "all.csv", format="csv")
    total = len(bench.records())
    assert total > 3000
    for name in ("tree", "all.csv"):
        assert counts(bench.index.load(bench.folder / name, keep_invalid=True)) == (0, 0, total, 0)


@pytest.mark.parametrize(("name", "syntax"), [("nquads", "nquads"), ("turtle", "turtle"), ("jsonld", "json-ld")])
def test_filtered_rdf(demo, name, syntax):
    def triples(**filters):
        return {quad[:3] for quad in rdflib.Dataset().parse(data=demo.exported(name, **filters), format=syntax).quads()}

    everything, zines = triples(), triples(profile="zine")
    graded = {str(s) for s, p, _ in zines if p.endswith("/grade")}
    assert graded == {*demo.values("SELECT ?s { ?s a zine:Zine }")}
    assert zines < triples(grade=["A", "b"]) <= everything
    assert {triple for triple in everything if str(triple[0]).partition("#")[0] in graded} == zines
    assert triples(grade="C") == set()


def test_ris(full):
    entries = {each["urls"][-1]: each for each in rispy.loads(full.exported("ris").decode().replace("\r\n", "\n"))}
    assert {each["type_of_reference"] for each in entries.values()} == {"BOOK", "PAMP", "JOUR", "MAP"}
    odd = entries["https://example.org/lib/zines/odd"]
    assert (len(entries), odd["title"], odd["authors"], odd["year"]) == (
        17,
        " ".join(TITLE.split()),
        ["Sample Maker"],
        "2009",
    )


def test_solr(full):
    documents = {each["id"]: each for each in map(json.loads, full.exported("solr").splitlines())}
    assert len(documents) == 17 and all(
        key.replace(".", "").replace("-", "").isalnum() and key.isascii() for key in documents
    )
    assert {
        "title": "An Article",
        "author": ["A"],
        "institution": ["XX-1"],
        "format": ["ElectronicArticle"],
    }.items() <= documents["ai-1-a"].items()
    assert {"language": ["English"], "topic_facet": ["Feminism"], "publishDate": ["2009"]}.items() <= documents[
        "zines.ab"
    ].items()
    assert [each["id"] for each in map(json.loads, full.exported("solr", profile="zine", grade="C").splitlines())] == [
        "zines.bad"
    ]


def test_typesense_documents_fit_their_schema(full, tmp_path):
    full.index.export(tmp_path / "z.jsonl", format="typesense")
    fields = {each["name"]: each for each in json.loads((tmp_path / "z.schema.json").read_bytes())["fields"]}
    documents = [json.loads(line) for line in (tmp_path / "z.jsonl").read_bytes().splitlines()]
    assert len({each.pop("id") for each in documents}) == 17
    for document in documents:
        assert {name for name in fields if not fields[name]["optional"]} <= document.keys()
        assert all(
            fields[name]["type"] == {str: "string", list: "string[]", int: "int32"}[type(value)]
            for name, value in document.items()
        )
    assert json.loads(full.exported("typesense-schema", profile="zine"))["name"] == "zines"


def test_formeta(bench):
    bench.load({"id": "ai-1-a", "rft": {"atitle": TITLE}, "urls": ["a:b", "c:d"], "oa": True, "a b": None, "c:": 1})
    assert bench.exported("formeta").decode() == (
        f"'{BASE}/articles/ai-1-a' {{ id: 'ai-1-a', rft {{ atitle: '=1+1\\nER  - \\r\\nIt\\'s \\\\ done' }}, "
        "urls: 'a:b', urls: 'c:d', oa: 'true', 'c:': '1' }\n"
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"format": "slor"}, "solr"),
        ({"profile": "zines"}, '"zine"'),
        ({"grade": "D"}, "A, B or C"),
        ({"format": "ris", "profile": "node"}, "no place"),
    ],
)
def test_a_refused_export_leaves_the_earlier_file(demo, tmp_path, options, words):
    (tmp_path / "out").write_text("earlier")
    with pytest.raises(OpenIndexError, match=words):
        demo.index.export(tmp_path / "out", **options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.skipif(not TSC.exists(), reason="TypeScript is not installed: `make test` does that if there is npm")
def test_typescript_takes_the_demo_and_refuses_mistakes(cli, tmp_path, demo):
    union = {
        "type": "object",
        "properties": {"x": {"type": "union", "refs": ["#a"], "closed": True}, "b": {"type": "blob"}},
    }
    defs = {
        "main": {"type": "record", "key": "any", "record": union},
        "a": {"type": "object", "description": "*/", "properties": {"n": {"type": "integer"}}},
    }
    (tmp_path / "u.json").write_text(json.dumps({"lexicon": 1, "id": "org.example.u", "defs": defs}))
    cases = [("u.json", [{"x": {"$type": "org.example.u#a", "n": 1}}], [{"x": {"$type": "org.example.u#a", "n": "1"}}])]
    wrong = {"zine": [zine(creator="One"), zine(title=...)], "work": [work(type="book")], "edge": [edge(weight="5")]}
    for name, profile in profiles().items():
        good = [
            demo.index.get(iri).data
            for iri in demo.values(f"SELECT ?s {{ GRAPH <{BASE}/-/graphs/{name}> {{ ?s oi:grade [] }} }}")
        ]
        # The flat spelling of an article is an alias, which the schema leaves open and a type cannot.
        cases.append(
            (
                bundled.SHAPES / profile.manifest.shapes,
                [each for each in good if name != "article" or "rft" in each],
                wrong.get(name, []),
            )
        )
    for number, (source, good, bad) in enumerate(cases):
        text = cli("shapes", source, "--format", "typescript").out
        name = text.split("export interface ")[1].split()[0]
        text += f"export const good: {name}[] = {json.dumps(good)};\n"
        text += "".join(
            f"// @ts-expect-error\nexport const bad{n}: {name} = {json.dumps(each)};\n" for n, each in enumerate(bad)
        )
        (tmp_path / f"t{number}.ts").write_text(text)
    assert "export interface ZineCore2Zine " in (tmp_path / "t3.ts").read_text()
    run = subprocess.run(
        [TSC, "--strict", "--noEmit", "--lib", "es5", *tmp_path.glob("*.ts")], capture_output=True, text=True
    )
    assert (run.returncode, run.stdout) == (0, "")
