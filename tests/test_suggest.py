"""`suggest`, `Index.suggest` and /-/suggestions."""

import io
import json
import subprocess
import sys

import pytest
from support.bench import counts
from support.decisions import GENRES, SUBJECTS, audited, decide, means, related, same, veto
from support.pages import texts, tree
from support.samples import BASE, edge, node, work, zine

from openindex_ld import OpenIndexError
from openindex_ld.bundled import ROOT
from openindex_ld.rdf.prefixes import SKOS

A, B, X, Y, Z = (f"{BASE}/{path}" for path in ("nodes/a", "nodes/b", "zines/x", "zines/y", "zines/z"))
FAST = "http://id.worldcat.org/fast/1"
SSSOM_PYTHON = ROOT / ".venv/sssom/bin/python"
VOCABULARY = f'<https://v.example/c/1> a <{SKOS}Concept> ; <{SKOS}prefLabel> "Optics"@en, "NA" .'


def pairs(bench, kind):
    return [(row["subject_id"] or row["subject_label"], row["object_id"]) for row in bench.index.suggest(kind)]


@pytest.fixture
def mixed(bench):
    bench.load(zine(title="Kettle Days #1", subject=["gardenning", '=punk "tips"', "Optics"]), node(label="Optics"))
    bench.load(zine("y", title="Kettle days, no. 1", subject=["NA", "gardenning"]), node("b", label="NA"))
    bench.load_file("v.ttl", VOCABULARY)
    return bench


@pytest.mark.parametrize(
    ("subject", "concept"),
    [
        ("gardenning", "gardening"),
        ("Féminism", "feminism"),
        ("skate boarding", "skateboarding"),
        ("feminist theology", "feminism"),
    ],
)
def test_a_subject_gets_the_concepts_that_resemble_it(bench, subject, concept):
    bench.load(zine(subject=[subject, "Qqqq"]))
    assert (subject, SUBJECTS + concept) in pairs(bench, "subjects")
    assert {label for label, _ in pairs(bench, "subjects")} == {subject}


def test_subjects_come_by_frequency_and_a_genre_gets_genres(bench):
    bench.load(
        *(
            zine(f"z{n}", subject=["gardenning", *["bicylces"] * (n > 0)], genre=["Perzeine" if n > 1 else "Zine"])
            for n in range(3)
        )
    )
    assert pairs(bench, "subjects") == [
        ("gardenning", f"{SUBJECTS}gardening"),
        ("bicylces", f"{SUBJECTS}bicycles"),
        ("Perzeine", f"{GENRES}perzine"),
    ]
    assert [row["records"] for row in bench.index.suggest("subjects", limit=1)] == [3]


def test_an_ambiguous_subject_gets_each_meaning_until_it_is_decided(bench):
    bench.load(
        work(subjects=["Xyzzy"]),
        node(label="Xyzzy"),
        node("b", label="Xyzzy"),
        node("c", label="Xyzzy", subkind="license"),
    )
    assert pairs(bench, "subjects") == [("Xyzzy", A), ("Xyzzy", B)]
    decide(bench, veto("xyzzy", A))
    assert pairs(bench, "subjects") == [("Xyzzy", B)]
    decide(bench, means("xyzzy", "sssom:NoTermFound"))
    assert pairs(bench, "subjects") == []


def test_duplicates_are_suggested_and_audited_until_decisions_join_or_part_them(bench):
    titles = {"x": "Kettle Days #1", "y": "Kettle days no. 1", "z": "Kettle Days, issue one", "w": "Kettle Days #2"}
    for key, title in titles.items():
        bench.load(zine(key, title=title))
    assert {*pairs(bench, "duplicates")} == {(X, Y), (X, Z), (Y, Z)}
    assert len(audited(bench, "probable-duplicate")) == 3
    for last in (same(Z, Y), same(Z, Y, "Not")):
        decide(bench, same(X, Y), last)
        assert pairs(bench, "duplicates") == audited(bench, "probable-duplicate") == []


def test_concepts_of_different_schemes_are_matched_by_label_unless_something_relates_them(bench):
    bench.load(
        node(label="Optics"),
        node("b", label="Lens", alternateLabels=["Optics"]),
        node("c", label="Optics", subkind="x"),
    )
    bench.load(edge("c", "broader", "a"), edge("c", "related", "b"))
    bench.load_file("v.ttl", VOCABULARY)
    rows = bench.index.suggest("concepts")
    assert {(row["subject_id"][-1], row["predicate_id"], row["object_id"][-1]) for row in rows} == {
        ("a", "skos:exactMatch", "1"),
        ("c", "skos:exactMatch", "1"),
        ("b", "skos:closeMatch", "1"),
    }
    decide(
        bench,
        related("https://v.example/c/1", "exactMatch", A, "Not"),
        related(B, "broadMatch", "https://v.example/c/1"),
    )
    assert pairs(bench, "concepts") == [(f"{BASE}/nodes/c", "https://v.example/c/1")]


def test_an_authority_is_matched_with_the_concept_that_has_its_heading(bench):
    bench.load(zine(subject=["Gardening"], access_points=[{"heading": "Gardening", "authorities": [FAST]}]))
    assert pairs(bench, "concepts") == [(f"{SUBJECTS}gardening", FAST)]
    bench.index.suggest(output=bench.folder / "s.sssom.tsv")
    bench.index.load(bench.folder / "s.sssom.tsv")
    assert bench.objects(Z, "schema:about") == [FAST, f"{SUBJECTS}gardening"]
    bench.load(zine(subject=["Feminists"], access_points=[{"heading": "Feminists", "authorities": [f"{FAST}2"]}]))
    assert [row["predicate_id"] for row in bench.index.suggest("concepts")] == ["skos:closeMatch"]


@pytest.mark.parametrize("keeps_block", [True, False])
def test_the_table_loads_whole_and_then_nothing_of_it_is_suggested_again(mixed, keeps_block):
    written = io.BytesIO()
    rows = mixed.index.suggest(output=written)
    assert {row["kind"] for row in rows} == {"subjects", "duplicates", "concepts"}
    lines = written.getvalue().decode().splitlines(keepends=True)
    assert not any(cell.lstrip('"').startswith(("=", "+")) for line in lines for cell in line.split("\t"))
    report = mixed.load_file("s.sssom.tsv", "".join(line for line in lines if keeps_block or line[0] != "#"))
    assert (counts(report), report.findings) == ((len(rows), 0, 0, 0), [])
    assert f"{SUBJECTS}punk" in mixed.objects(Z, "schema:about")
    assert [row for row in mixed.index.suggest() if row in rows] == []


@pytest.mark.skipif(not SSSOM_PYTHON.exists(), reason="the sssom package is not installed; `make test` does that")
def test_the_reference_implementation_reads_every_row(mixed):
    rows = mixed.index.suggest(output=mixed.folder / "s.sssom.tsv")
    script = """
import json, sys
from sssom.parsers import parse_sssom_table
from sssom.validators import validate
table = parse_sssom_table(sys.argv[1])
validate(table, fail_on_error=True)
ends = table.df[["subject_id", "object_id"]].values
print(json.dumps([[each and table.converter.expand(each) for each in row] for row in ends]))
"""
    done = subprocess.run(
        [SSSOM_PYTHON, "-c", script, mixed.folder / "s.sssom.tsv"], capture_output=True, text=True, check=True
    )
    assert sorted(json.loads(done.stdout)) == sorted([row["subject_id"], row["object_id"]] for row in rows)


def test_the_command(mixed):
    def run(*arguments):
        command = [sys.executable, "-m", "openindex_ld", "suggest", "--store", mixed.index.path, *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=False)

    done = run("--kind", "duplicates")
    assert done.stdout.splitlines()[-1].startswith(
        "zines:z\tKettle Days #1 (Sample Maker, 2009)\t\tschema:sameAs\t\tzines:y"
    )
    decide(mixed, same(Z, Y))
    assert "would undo them" in run("--output", mixed.folder / "decisions.sssom.tsv").stderr
    done = run("--kind", "subject")
    assert (done.returncode, 'Did you mean "subjects"?' in done.stderr) == (2, True)
    with pytest.raises(OpenIndexError, match="whole number"):
        mixed.index.suggest(limit=0)


def test_the_form_downloads_the_answers_as_a_table_and_stores_nothing(mixed):
    before, page = mixed.quads(), mixed.get("/-/suggestions", "text/html")
    assert texts(page, "//legend")[0] == "gardenning → Gardening Zine subjects"
    fields = dict(tree(page).xpath("//form[@method='post']")[0].form_values())
    assert mixed.client.post("/-/suggestions", data=fields).status_code == 400
    punk = next(name.removeprefix("row-") for name, value in fields.items() if "=punk" in value)
    answers = {"answer-1": "yes", f"answer-{punk}": "no", f"other-{punk}": "subjects:art"}
    download = mixed.client.post("/-/suggestions", data=fields | answers)
    assert mixed.quads() == before
    name = download.headers["Content-Disposition"].split('"')[1]
    assert counts(mixed.load_file(name, download.data)) == (3, 0, 0, 0)
    assert mixed.objects(Z, "schema:about") == [f"{SUBJECTS}art", f"{SUBJECTS}gardening"]
    assert "gardenning" not in mixed.get("/-/suggestions", "text/html").text


def test_the_route_gives_what_the_command_does(mixed):
    written = io.BytesIO()
    assert mixed.get("/-/suggestions?kind=concepts&format=json").json == mixed.index.suggest("concepts", output=written)
    assert mixed.get("/-/suggestions?kind=concepts&format=tsv").data == written.getvalue()
    for address in ("?kind=x", "?page=0", "?subject=x&concept=y"):
        assert mixed.get(f"/-/suggestions{address}").status_code == 400
    assert mixed.client.post("/-/suggestions", data={"row-1": "[1]", "answer-1": "yes"}).status_code == 400


def test_a_false_link_is_vetoed_from_the_records_page(bench):
    bench.load(zine(subject=["rock <i>"], genre=["Oddments"]), node(label="Rock <i>"))
    (address,) = tree(bench.get("/zines/z", "text/html")).xpath("//a[.='Review']/@href")
    page = bench.get(address, "text/html")
    assert texts(page, "//legend") == ["rock <i> → Rock <i> field node"]
    fields = dict(tree(page).xpath("//form[@method='post']")[0].form_values()) | {"answer-1": "no"}
    bench.load_file("veto.sssom.tsv", bench.client.post("/-/suggestions", data=fields).data)
    assert bench.objects(Z, "schema:about") == []


def test_no_rows_would_join_a_vetoed_pair_through_a_third_record(bench):
    for key in "xyz":
        bench.load(zine(key, title="Kettle Days #1"))
    decide(bench, same(X, Y, "Not"))
    assert pairs(bench, "duplicates") == []


def test_a_zine_that_two_libraries_each_list_twice_takes_three_rows(bench):
    for library in "ab":
        bench.load(*(zine(f"{library}{n}", title="Kettle Days #1" + " (copy 2)" * (n == 2)) for n in (1, 2)))
    rows = {(one[-2:], other[-2:]) for one, other in pairs(bench, "duplicates")}
    assert (len(rows), {("a1", "b1"), ("a2", "b2")} <= rows) == (3, True)


def test_vetoing_one_link_of_a_heading_in_the_form_keeps_the_other(bench):
    bench.load(zine(subject=["Punk--History"], genre=["Oddments"]))
    address = tree(bench.get("/zines/z", "text/html")).xpath("//a[.='Review']/@href")[1]
    fields = dict(tree(bench.get(address, "text/html")).xpath("//form[@method='post']")[0].form_values())
    bench.load_file("veto.sssom.tsv", bench.client.post("/-/suggestions", data=fields | {"answer-1": "no"}).data)
    assert bench.objects(Z, "schema:about") == [f"{SUBJECTS}punk"]
