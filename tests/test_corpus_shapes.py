"""Other people's TAP tables and lexicons, with the verdicts that their authors give."""

import csv
import json
from pathlib import Path

import jsonschema
import pyshacl
import pytest
import rdflib
from rdflib.namespace import SH

LEXICON = "atproto/lexicon/catalog/record.json"
FORMATS = {"aturi": "at-uri", "recordkey": "record-key"}


def findings(cli, *arguments):
    status = cli("validate", *arguments, "--report", "report.json").status
    return status, json.loads(Path("report.json").read_bytes())["findings"]


def test_simple_book(cli, corpus):
    tap = corpus / "dctap/simple-book/simpleBookTAP.csv"
    shapes = rdflib.Graph().parse(data=cli("shapes", tap).out, format="turtle")
    files = sorted((corpus / "dctap/simple-book/SampleData").iterdir())
    assert len(files) == 16
    for path in files:
        status, found = findings(cli, path, "--shapes", tap)
        is_invalid = path.name.startswith("invalid")
        assert pyshacl.validate(rdflib.Graph().parse(path), shacl_graph=shapes)[0] != is_invalid, path.name
        if path.stem == "no_valid_book":
            assert "nothing was checked" in found[0]["message"]
        elif path.stem == "invalid_book_authString":  # That row of the table says Warning.
            assert (status, {each["severity"] for each in found}) == (0, {"warning"})
        else:
            assert (status, bool(found)) == (is_invalid, is_invalid), path.name
            assert all(each["line"] and each["field"] for each in found)


@pytest.mark.parametrize(
    ("table", "expected"),
    [("AdminMetadata", "admin_metadata"), ("Instance_Print", "print_instances"), ("Work_Text", "text_works")],
)
def test_bibframe_counts_equal_upstream(cli, corpus, table, expected):
    folder = corpus / "dctap/bibframe"
    shapes = ("--shapes", folder / f"Monograph_{table}.tsv", "--prefixes", folder / "Monograph_Prefixes.tsv")
    rows = csv.reader((folder / f"tests/monograph_{expected}.csv").read_text().splitlines())
    upstream = {row[0]: (int(row[1]), int(row[2])) for row in rows if row and (folder / "tests" / row[0]).is_file()}
    assert len(upstream) == 7
    if table == "Work_Text":
        # The table wants bf:language to be an IRI, and this record has a blank node. Upstream lets it pass.
        upstream["oclc/books/1142316735.ttl"] = (2, 19)
    shapes_graph = rdflib.Graph().parse(data=cli("shapes", *shapes[1:]).out, format="turtle")
    for name, counts in upstream.items():
        report = pyshacl.validate(rdflib.Graph().parse(folder / "tests" / name), shacl_graph=shapes_graph)[1]
        # Upstream also counts the details inside a result, which we word as part of that one finding.
        with_details = [severity.fragment for severity in report.objects(None, SH.resultSeverity)]
        assert (with_details.count("Violation"), with_details.count("Warning")) == counts, name
        results = [report.value(each, SH.resultSeverity).fragment.lower() for each in report.objects(None, SH.result)]
        ours = [each["severity"] for each in findings(cli, folder / "tests" / name, *shapes)[1] if each["record"]]
        assert sorted(ours) == sorted(results), name


def test_every_bibframe_table_converts(cli, corpus):
    prefixes = corpus / "dctap/bibframe/Monograph_Prefixes.tsv"
    tables = set(prefixes.parent.glob("*.tsv")) - {prefixes}
    assert len(tables) == 4
    for table in tables:
        shapes = rdflib.Graph().parse(data=cli("shapes", table, "--prefixes", prefixes).out, format="turtle")
        assert pyshacl.validate(rdflib.Graph(), shacl_graph=shapes, meta_shacl=True)[0]
        schema = json.loads(cli("shapes", table, "--prefixes", prefixes, "--format", "json-schema").out)
        jsonschema.Draft202012Validator.check_schema(schema)


def test_a_fused_header_is_named(cli, corpus):
    run = cli("shapes", corpus / "dctap/recipe/ap_recipe.csv")
    assert run.status == 2
    assert "ap_recipe.csv: line 1" in run.err
    assert "two headings run together" in run.err


@pytest.mark.parametrize("verdict", ["valid", "invalid"])
def test_atproto_records(cli, corpus, tmp_path, verdict):
    cases = json.loads((corpus / f"atproto/lexicon/record-data-{verdict}.json").read_text())
    (tmp_path / "cases.ndjson").write_text("".join(json.dumps(case["data"]) + "\n" for case in cases))
    found = findings(cli, "cases.ndjson", "--shapes", corpus / LEXICON)[1]
    refused = {each["line"] for each in found if each["severity"] == "violation"}
    assert cases
    assert [case["name"] for line, case in enumerate(cases, 1) if (line in refused) != (verdict == "invalid")] == []


def test_atproto_records_against_the_json_schema(cli, corpus):
    validator = jsonschema.Draft202012Validator(
        json.loads(cli("shapes", corpus / LEXICON, "--format", "json-schema").out)
    )

    def passing(verdict):
        cases = json.loads((corpus / f"atproto/lexicon/record-data-{verdict}.json").read_text())
        return {case["name"]: validator.is_valid(case["data"]) for case in cases}

    assert all(passing("valid").values())
    # JSON Schema cannot count graphemes.
    assert all("grapheme" in name for name, passes in passing("invalid").items() if passes)


@pytest.mark.parametrize(("verdict", "status"), [("valid", 0), ("invalid", 2)])
def test_atproto_lexicons(cli, corpus, tmp_path, verdict, status):
    cases = json.loads((corpus / f"atproto/lexicon/lexicon-{verdict}.json").read_text())
    assert cases
    for case in cases:
        (tmp_path / "lexicon.json").write_text(json.dumps(case["lexicon"]))
        assert cli("shapes", "lexicon.json").status == status, case["name"]


def test_atproto_catalogue_converts(cli, corpus):
    for path in (corpus / LEXICON).parent.iterdir():
        run = cli("shapes", path)
        assert run.status == 0, path.name
        rdflib.Graph().parse(data=run.out, format="turtle")


def test_atproto_string_formats(cli, corpus, tmp_path):
    files = sorted((corpus / "atproto/syntax").iterdir())
    assert len(files) == 14
    for path in files:
        name = path.name.partition("_")[0]
        properties = {"value": {"type": "string", "format": FORMATS.get(name, name)}}
        main = {"type": "record", "key": "any", "record": {"type": "object", "properties": properties}}
        (tmp_path / "lexicon.json").write_text(
            json.dumps({"lexicon": 1, "id": "com.example.t", "defs": {"main": main}})
        )
        values = [line for line in path.read_text().split("\n") if line.strip() and not line.startswith("# ")]
        (tmp_path / "cases.ndjson").write_text("".join(json.dumps({"value": value}) + "\n" for value in values))
        refused = {each["line"] for each in findings(cli, "cases.ndjson", "--shapes", "lexicon.json")[1]}
        wrong = [value[:80] for line, value in enumerate(values, 1) if (line in refused) != ("invalid" in path.name)]
        assert wrong == [], path.name


@pytest.mark.parametrize("kind", ["node", "edge"])
def test_chives_own_lexicons_give_our_verdicts(cli, corpus, kind):
    def verdicts(*shapes):
        return [
            (f["line"], f["field"], f["severity"]) for f in findings(cli, corpus / f"chive/{kind}s.ndjson", *shapes)[1]
        ]

    assert verdicts() == verdicts("--shapes", corpus / f"chive/lexicons/{kind}.json") != []
