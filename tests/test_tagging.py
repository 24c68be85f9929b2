"""`tag`: from rules and KBART holdings to ISILs."""

import json

import pytest
from support.catalogues import table, workbook
from support.samples import article, ndjson, zine

HEADER = [
    "publication_title",
    "print_identifier",
    "online_identifier",
    "date_first_issue_online",
    "num_first_vol_online",
    "num_first_issue_online",
    "date_last_issue_online",
    "num_last_vol_online",
    "embargo_info",
    "coverage_depth",
]


@pytest.fixture
def tag(cli, tmp_path):
    def run(rules, *records, holdings=None):
        (tmp_path / "rules.json").write_text(json.dumps(rules))
        (tmp_path / "in.ndjson").write_text(
            "".join(each if isinstance(each, str) else ndjson(each) for each in records)
        )
        (tmp_path / "k.txt").write_bytes(holdings or b"")
        return cli("tag", "in.ndjson", "--rules", "rules.json", "--date", "2026-06-15")

    return run


def kbart(*rows):
    return "".join("\t".join(row) + "\r\n" for row in (HEADER, *rows)).encode()


def holding(first="", volume="", issue="", last="", last_volume="", embargo="", depth="fulltext"):
    return ['"Sample" Journal', "0012-345x", "", first, volume, issue, last, last_volume, embargo, depth]


def dated(date, **rft):
    return article(rft={"atitle": "T", "eissn": ["0012345X"], "date": date, **rft})


@pytest.mark.parametrize(
    ("row", "covered", "not_covered"),
    [
        (holding("2000-03-01", last="2010"), ["2000-03-01", "2000", "2010-12-31"], ["2000-02-29", "2011", None]),
        (holding(embargo="P1Y"), ["2025-12-31", "2025"], ["2026-01-01", None]),
        (holding(embargo="P6M"), ["2025-12-31"], ["2026-01"]),
        (holding(embargo="P3M"), ["2026-03-31"], ["2026-04-01", "2026"]),
        (holding(embargo="R2Y"), ["2025", "2026-06"], ["2024-12-31"]),
        (holding(embargo="R10Y;P30D"), ["2017-01-01", "2026-05-16"], ["2016-12-31", "2026-05-17", "2026-05"]),
        (holding("31.01.2000", last="present"), ["2000-01-31", "2026"], ["2000-01-30"]),
        (holding(), [None, "1800"], []),
        (holding(depth="abstracts"), [], ["2000"]),
    ],
)
def test_coverage_and_embargoes(tag, row, covered, not_covered):
    run = tag({"XX-1": {"holdings": "k.txt"}}, *map(dated, covered + not_covered), holdings=kbart(row))
    assert ["isils" in json.loads(line) for line in run.out.splitlines()] == [True] * len(covered) + [False] * len(
        not_covered
    )


def test_volume_and_issue_decide_where_dates_cannot(tag):
    records = [
        dated(date, volume=volume, issue=issue)
        for date, volume, issue in (
            ("2000", "5", "2"),
            ("2000", "5", "3"),
            (None, "Vol. 9", None),
            (None, "10", "1"),
            ("2001", "1", "1"),
        )
    ]
    run = tag(
        {"XX-1": {"holdings": {"files": ["k.txt"]}}},
        *records,
        holdings=kbart(holding("2000", "5", "3", last_volume="9")),
    )
    assert ["isils" in json.loads(line) for line in run.out.splitlines()] == [False, True, True, False, True]


@pytest.mark.parametrize(
    "save", [lambda rows: table(rows, delimiter=";").encode("utf-16"), lambda rows: workbook(Sheet=rows)]
)
def test_holdings_from_a_spreadsheet_and_a_row_that_cannot_be_read(tag, save):
    run = tag(
        {"XX-1": {"holdings": "k.txt"}},
        dated("2001"),
        dated("1990"),
        holdings=save([HEADER, holding("2000"), holding(embargo="a year")]),
    )
    assert (
        run.status,
        run.out.count("XX-1"),
        "k.txt:3: warning: This row licenses nothing: embargo_info" in run.err,
    ) == (0, 1, True)


def test_filters_in_both_spellings_and_the_result_loads(tag, bench, tmp_path):
    (tmp_path / "issns.txt").write_text("# ours\n1234-5679\n")
    rules = {
        "XX-1": {"and": [{"source": [49]}, {"not": {"collection": "preprints"}}]},
        "XX-2": {"or": [{"issn": {"file": "issns.txt"}}, {"doi": ["https://doi.org/10.5555/X"]}]},
    }
    flat = {
        "finc.id": "ai-49-b",
        "finc.source_id": "49",
        "finc.mega_collection": ["Preprints"],
        "rft.issn": ["12345679"],
    }
    run = tag(rules, article(source="49", doi="10.5555/x", isils=["XX-9"]), flat, article("ai-1-c"), zine())
    first, second, *rest = map(json.loads, run.out.splitlines())
    assert (first["isils"], second, rest) == (
        ["XX-9", "XX-1", "XX-2"],
        flat | {"x.isils": ["XX-2"]},
        [article("ai-1-c"), zine()],
    )
    assert bench.load_file("out.ndjson", run.out).added == 4
    assert len(bench.values("SELECT ?s { ?s oi:isil 'XX-2' }")) == 2
    assert tag(rules, run.out).out == run.out


def test_a_broken_record_is_named(tag):
    run = tag({"XX-1": {"any": {}}}, "{broken\n", article())
    assert (run.status, run.out.count("XX-1"), "in.ndjson:1: violation" in run.err) == (1, 1, True)


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"XX-1": {"sorce": ["1"]}}, 'XX-1.sorce: there is no such filter. Did you mean "source"'),
        ({"XX-1": {"or": [{"issn": ["12"]}]}}, 'XX-1.or[0].issn: "12" is no ISSN'),
        ({"XX-1": {"not": {"issn": {}}}}, "no values"),
        ({"XX-1": {}}, "no rule"),
        ({"XX-1": {"and": []}}, "no rule"),
        ({"Our library": {"any": {}}}, "no ISIL"),
        ({"XX-1": {"holdings": {"urls": ["https://example.org/k"]}}}, "not fetched"),
        ({"XX-1": {"holdings": "absent.txt"}}, "absent.txt: The file cannot be read"),
        ({"XX-1": {"holdings": "k.txt"}}, "not KBART"),
    ],
)
def test_broken_rules_write_nothing(tag, rules, words):
    run = tag(rules, article())
    assert (run.status, run.out) == (2, "")
    assert words in run.err


def test_real_articles(cli, corpus, tmp_path):
    (tmp_path / "rules.toml").write_text('[XX-1]\nsource = ["121"]\ncollection = ["arxiv"]\n')
    run = cli("tag", corpus / "finc", "--rules", "rules.toml", "--output", "out.ndjson")
    assert (run.status, (tmp_path / "out.ndjson").read_text(encoding="utf-8").count('"x.isils": ["XX-1"]')) == (0, 1000)
