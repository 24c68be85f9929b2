"""No row is lost, and each keeps its record."""

import csv
import json

import pymarc
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.bench import counts
from support.catalogues import REQUIRED, table
from support.samples import article, ndjson, zine
from support.spoiling import new_bench

HEADER = ["id", "Title", "Author", "Issue", "Folge", "Lent to", "Suppressed"]
ROW = st.tuples(
    *map(
        st.sampled_from,
        (["", "", "1", "2"], ["Kettle", "kettle", "Zine", ""], ["Ann Lee", "Lee, Ann", ""], ["", "1"], ["", "a", "b"]),
    ),
    st.sampled_from(["", "Bo"]),
    st.sampled_from(["", "", "", "yes"]),
).filter(any)


def reasons(report, kind):
    return len({each.line for each in report.findings if each.kind.startswith(kind)})


@given(rows=st.lists(ROW, min_size=1, max_size=25), rng=st.randoms(use_true_random=False))
@settings(max_examples=30)
def test_every_row_is_accounted_for_and_rows_that_differ_never_share_a_record(rows, rng):
    with new_bench() as bench:
        report = bench.load_file("x.csv", table([HEADER, *rows]), keep_invalid=True)
        hidden = [row for row in rows if row[-1]]
        titled = [row for row in rows if row[1] and not row[-1]]
        assert (report.added, report.revised) == (len({*titled}), 0) == (len(bench.records()), 0)
        assert report.unchanged == len(titled) - len({*titled}) == reasons(report, "same record twice")
        assert report.skipped == len(hidden) == reasons(report, "record skipped")
        assert report.rejected == len(rows) - len(titled) - len(hidden) == reasons(report, "no title")
        stored = bench.records()
        rng.shuffle(rows)
        assert counts(bench.load_file("y.csv", table([HEADER, *rows]), keep_invalid=True))[:3] == (0, 0, len(titled))
        assert bench.records() == stored


def rows_in(path):
    if path.suffix == ".xml":
        return len(pymarc.parse_xml_to_array(str(path)))
    if path.suffix == ".dat":
        return path.read_bytes().count(b"\x1d")
    with path.open(encoding="utf-8", newline="") as file:
        return sum(map(any, csv.reader(file))) - 1


def test_every_row_of_the_corpus_is_a_record(corpus):
    paths = [*corpus.glob("zines/*.csv"), *corpus.glob("marc*/*")]
    expected = {path: rows_in(path) for path in paths} | {corpus / "workbooks/qzap.xls": 411}
    assert len(expected) == 12
    for path, rows in expected.items():
        with new_bench() as bench:
            report = bench.index.load(path, keep_invalid=True)
            assert (counts(report), report.skipped, len(bench.records())) == ((rows, 0, 0, 0), 0, rows), path


def load(bench, text, name="x.csv", **options):
    return counts(bench.load_file(name, text, defaults=REQUIRED, **options))


def test_a_map_revises_the_records_that_were_loaded_without_it(bench):
    text = "Title,Folge,Code\nKettle,first,K1\nKettle,second,K2\n"
    assert load(bench, text) == (2, 0, 0, 0)
    ids = [each["id"] for each in bench.records()]
    given = bench.write("m.toml", 'Folge = "issue_designation"\nCode = "id"')
    assert load(bench, text, map_file=given) == (0, 2, 0, 0)
    assert load(bench, text.replace("Kettle,second", "Kettles,2nd"), map_file=given) == (0, 1, 1, 0)
    assert [(each["id"], each["issue_designation"]) for each in bench.records()] == [(ids[0], "first"), (ids[1], "2nd")]


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("Title,Folge,Shelf,Lent to\nKettle,first,B9,Bo\n", (0, 0, 1, 0)),
        ("Title,Folge,Colour\nKettle,first,red\n", (0, 0, 1, 0)),
        ("Title,Folge,Shelf\nKettle,second,A1\n", (1, 0, 0, 0)),
        ("Title,Folge,Shelf\nKettle,second,A1\nKettle,first,A1\nFerry,first,A2\n", (1, 0, 2, 0)),
        ("id,Title,Folge\nk1,Kettle,first\nf1,Ferry,first\n", (0, 0, 2, 0)),
    ],
    ids=["moved and lent", "a column more", "the next issue", "beside the first", "given ids"],
)
def test_a_change_in_a_column_that_is_not_used(bench, text, wanted):
    load(bench, "Title,Folge,Shelf\nKettle,first,A1\nFerry,first,A2\n")
    assert load(bench, text) == wanted


def test_rows_that_were_numbered_anew_are_not_doubled(bench):
    titles = [f"Kettle {n}" for n in range(12)]
    load(bench, table([["Nº", "Title"], *enumerate(titles)]))
    assert load(bench, table([["Nº", "Title"], *enumerate(titles, 1)]), "next.csv") == (0, 0, 12, 0)


def test_the_next_issue_of_many_titles_is_added(bench):
    for issue in "12":
        assert load(bench, table([["Title", "Folge"], *([f"Kettle {n}", issue] for n in range(12))])) == (12, 0, 0, 0)


def test_rows_that_share_an_id_keep_their_records_when_sorted_and_edited(bench):
    load(bench, "id,Title,Issue,Shelf\n7,Kettle,1,A\n7,Kettle,2,A\n")
    stored = bench.records()
    assert (load(bench, "id,Title,Issue,Shelf\n7,Kettle,2,B\n7,Kettle,1,B\n"), bench.records()) == (
        (0, 0, 2, 0),
        stored,
    )


def test_a_default_is_no_creator_that_two_catalogues_share(bench):
    paths = [bench.write(f"{title}.csv", f"id,title\n1,{title}\n") for title in ("Kettle", "Bicycle Repair")]
    assert counts(bench.index.load(paths, defaults=REQUIRED | {"creator": "Not known"})) == (1, 0, 0, 1)


def test_no_id_is_made_from_a_personal_cell(bench):
    load(bench, "Title,Lent to\nKettle,Ann\nKettle,Bo\n")
    with new_bench() as other:
        load(other, "Title,Lent to\nKettle,Cy\nKettle,Di\n")
        assert other.records() == bench.records() != []


APPLES, BOATS = zine("1", title="Apples", creator=["Ann"]), zine("1", title="Boats", creator=["Bo"])


@pytest.mark.parametrize(
    ("suffix", "one", "other"),
    [
        ("json", json.dumps(APPLES), json.dumps(BOATS)),
        ("ndjson", ndjson(article(rft={"atitle": "Apples"})), ndjson(article(rft={"atitle": "Boats"}))),
        ("csv", "id,title,author\n1,Apples,Ann\n", "id,title,author\n1,Boats,Bo\n"),
    ],
    ids=["zines", "articles", "tables"],
)
def test_two_files_may_not_give_one_id_to_two_records(cli, tmp_path, suffix, one, other):
    (tmp_path / f"a.{suffix}").write_text(one)
    (tmp_path / f"b.{suffix}").write_text(other)
    files = [f"a.{suffix}", f"b.{suffix}", *(f"--default={key}={value}" for key, value in REQUIRED.items())]
    for run in (cli("validate", *files), cli("load", *files, "--keep-invalid"), cli("load", *files)):
        assert (run.status, f'a.{suffix} gives this id to "Apples"' in run.out) == (1, True)
    assert "Apples" in cli("query", "SELECT ?title { [] a schema:CreativeWork ; schema:name ?title }").out


def test_the_stored_one_of_two_rivals_stays(bench):
    paths = [bench.write(f"{n}.json", json.dumps(each)) for n, each in enumerate((APPLES, BOATS))]
    for path in paths:
        bench.index.load(path)
    assert (counts(bench.index.load(paths)), bench.records()) == ((0, 0, 1, 1), [BOATS])


def test_two_files_may_hold_two_versions_of_a_record(bench):
    versions = (APPLES, APPLES | {"title": "Pears"})
    paths = [bench.write(f"{n}.json", json.dumps(each)) for n, each in enumerate(versions)]
    assert (counts(bench.index.load(paths)), bench.records()) == ((1, 1, 0, 0), [versions[1]])
