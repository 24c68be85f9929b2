"""Catalogues that the first release loaded, loaded again by today's crosswalk."""

import csv
import json
import random
import re
import shutil
import tarfile
from pathlib import Path

import pytest
from support import released
from support.bench import Bench, counts
from support.catalogues import CASES, UPGRADED, table

OPTIONS = {"keep_invalid": True, "defaults": {"rights": "Unknown"}}
ISSUES = (CASES / "tables/issues-apart.csv").read_text()


@pytest.fixture
def upgraded(tmp_path):
    """A bench on the archived store of one case."""
    benches = []

    def open_(name):
        with tarfile.open(Path(__file__).parent / f"stores/catalogues-{released.COMMIT}.tar.gz") as archive:
            archive.extractall(tmp_path / "all", filter="data")
        shutil.move(tmp_path / "all" / name, tmp_path / "store")
        benches.append(Bench(tmp_path))
        return benches[0]

    yield open_
    benches[0].index.close()


def by_id(bench):
    return {record.pop("id"): record for record in bench.records()}


def contents(records):
    return sorted(json.dumps(record, sort_keys=True) for record in records.values())


@pytest.mark.parametrize("case", UPGRADED)
def test_the_same_file_revises_its_records_and_adds_the_lost_rows(upgraded, tmp_path, case):
    bench, fresh = upgraded(Path(case).stem), Bench(tmp_path / "fresh")
    before = by_id(bench)
    assert counts(bench.index.load(CASES / case, **OPTIONS)) == UPGRADED[case]
    with fresh.index:
        fresh.index.load(CASES / case, **OPTIONS)
        after = by_id(bench)
        assert contents(after) == contents(by_id(fresh))
    assert {key: after[key]["title"] for key in before} == {key: record["title"] for key, record in before.items()}
    assert counts(bench.index.load(CASES / case, **OPTIONS))[:2] == (0, 0)
    assert bench.index.verify(CASES / case, defaults=OPTIONS["defaults"]) == []


def test_a_new_issue_in_a_new_file_of_the_same_name_is_a_new_record(upgraded):
    bench = upgraded("run-together")
    text = (CASES / "tables/run-together.csv").read_text().replace(",3,", ",4,")
    assert counts(bench.load_file("cases/tables/run-together.csv", text, **OPTIONS)) == (1, 0, 0, 0)
    assert [each["issue_designation"] for each in bench.records()] == ["3", "4"]


def test_so_is_one_that_only_a_column_which_was_unused_tells_apart(upgraded):
    bench = upgraded("issues-apart")
    bench.load_file("issues-apart.csv", ISSUES, **OPTIONS)
    assert counts(bench.load_file("issues-apart.csv", ISSUES.replace(",1,", ",7,"), **OPTIONS)) == (1, 0, 2, 0)
    assert [each["issue_designation"] for each in bench.records()] == ["1", "2", "7"]


def test_a_withdrawn_record_stays_down_with_the_rows_that_were_merged_into_it(upgraded):
    bench = upgraded("issues-apart")
    (key,) = by_id(bench)
    bench.index.withdraw(f"https://openindex.id/zines/{key}", "Its maker asked")
    for _ in range(2):
        report = bench.load_file("issues-apart.csv", ISSUES, **OPTIONS)
        assert (counts(report), bench.records()) == ((0, 0, 3, 0), [])
        assert [each.line for each in report.findings if each.kind == "withdrawn"] == [2, 3, 4]


def test_a_koha_record_keeps_its_iri_when_it_is_corrected_or_suppressed(upgraded):
    bench, text = upgraded("koha-no-001"), (CASES / "marc/koha-no-001.xml").read_text()
    (key,) = by_id(bench)
    hidden = '<datafield tag="942" ind1=" " ind2=" "><subfield code="n">1</subfield></datafield></record>'
    report = bench.load_file("koha.xml", text.replace("</record>", hidden), **OPTIONS)
    assert f"withdraw https://openindex.id/zines/{key} " in report.findings[0].message
    bench.load_file("koha.xml", text, **OPTIONS)
    report = bench.load_file("koha.xml", text.replace("</record>", hidden), **OPTIONS)
    assert report.findings[0].kind == "record skipped, but still published"
    assert counts(bench.load_file("koha.xml", text.replace("Kettle days", "Kettle nights"), **OPTIONS)) == (0, 1, 0, 0)
    assert {name: record["title"] for name, record in by_id(bench).items()} == {key: "Kettle nights"}


def periodicals(seed):
    """Few titles and many issues, under headings of which the first release knew only some."""
    rng = random.Random(seed)
    header = ["Title", "Author", "Year", "Tags", rng.choice(["Issue", "iss_no"]), "Comments_Description", "Notes", "id"]
    rows = [
        [
            rng.choice(["Kettle Days", "Kettle Days 2", "Night Ferry", "Фонарь", "Маяк"]),
            rng.choice(["Ines Marlow", "Tom Okafor, Pia Lund", ""]),
            rng.choice(["2009", "March 2009", "2010", ""]),
            rng.choice(["Travel, Food", "- Travel", ""]),
            rng.choice(["1", "2", "12", ""]),
            rng.choice(["Trains in 2009", "Part 1 of 2", ""]),
            rng.choice(["Gift of Sam Reed", "Torn", ""]),
            rng.choice(["", "", "7"]),
        ]
        for _ in range(150)
    ]
    return table([header, *rows])


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    if not released.checked_out(folder):
        pytest.skip(f"this clone lacks the commit {released.COMMIT}")
    return folder


LATER_FILES = [
    ("Title,Author,Issue,Year\nKettle,Ann Lee,,\nMoss,Bo,1,2001", "Title,Author,Issue,Year\nKettle,Ann Lee,2,2005", 1),
    ("Title,Author,Year\nKettle,Ann Lee,2001", "Title,Author,Year\nKettle,Ann Lee,Fall 2001", 1),
    ("Title,Author,Year\nKettle,Ann Lee,2001", "Title,Author,Year\nKettle,Ann Lee,2001-04", 1),
    ("Title,Subtitle,Volume,Issue\nKettle,N/A,n/a,3", None, 0),
    ('id,Title\n"=""0012""",Kettle\nNULL,Moss', None, 0),
    ("Title,Issue,pubcity\nKettle,,Oslo\nKettle,2,Oslo", "Title,Issue,pubcity\nKettle,2,Oslo\nKettle,,Oslo", 0),
    ("id,Title,Issue,pubcity\n7,K,1,Oslo\n7,K,2,Oslo", "id,Title,Issue,pubcity\n7,K,2,Oslo\n7,K,1,Oslo", 0),
]


def test_later_states_of_a_file_that_the_release_loaded(checkout, tmp_path):
    benches = [Bench(tmp_path / str(n)) for n in range(len(LATER_FILES))]
    loads = [
        (str(b.index.path), str(b.write("x.csv", each[0])), {}) for b, each in zip(benches, LATER_FILES, strict=True)
    ]
    released.load(checkout, json.dumps(loads))
    for bench, (first, later, added) in zip(benches, LATER_FILES, strict=True):
        with bench.index:
            before = by_id(bench)
            assert bench.load_file("x.csv", later or first, keep_invalid=True).added == added, first
            for key, record in before.items():
                now = by_id(bench)[key]
                assert now.get("date") == record.get("date")
                assert now.get("issue_designation", "")[-1:] == record.get("issue_designation", "")[-1:]


def test_real_and_generated_catalogues_against_the_release_itself(checkout, corpus, tmp_path):
    with (corpus / "zines/barnard-first500.csv").open(encoding="utf-8", newline="") as file:
        barnard = table([row[2:] for row in csv.reader(file)][:150])
    texts = {f"generated-{seed}.csv": periodicals(seed) for seed in range(4)} | {
        "qzap.csv": (corpus / "zines/qzap.csv").read_text(encoding="utf-8"),
        "barnard.csv": barnard,
        "dnb.xml": re.sub('tag="001"', 'tag="009"', (corpus / "marc-general/dnb.xml").read_text(encoding="utf-8")),
    }
    benches = {name: Bench(tmp_path / Path(name).stem) for name in texts}
    paths = {name: bench.write(name, texts[name]) for name, bench in benches.items()}
    released.load(checkout, json.dumps([(str(benches[name].index.path), str(paths[name]), {}) for name in texts]))
    for name, bench in benches.items():
        fresh = Bench(bench.folder / "fresh")
        with bench.index, fresh.index:
            before = by_id(bench)
            report = bench.index.load(paths[name], keep_invalid=True)
            fresh.index.load(paths[name], keep_invalid=True)
            after, anew = by_id(bench), by_id(fresh)
            assert contents(after) == contents(anew), name
            assert report.added == len(anew) - len(before)
            assert all(after[key]["title"][:5] == record["title"][:5] for key, record in before.items())
            # What is read as before has its IRI in a new store too.
            as_before = [key for key, record in before.items() if record == after[key]]
            assert as_before and all(anew.get(key) == before[key] for key in as_before), name
