"""MARC 21, and tables that are headed by its tags."""

import csv
from collections import Counter

import pymarc
import pytest
from support.bench import counts
from support.catalogues import REQUIRED, marc, table
from support.samples import BASE

FULL = marc(
    "001 17",
    "008 110922s2010    enk           000 0 ger  ",
    "020    $a9780415782654 (pbk.) :",
    "041 1  $aengfre",
    "100 1  $aMühle, Jane Q.,$d1966-$eauthor.",
    "245 10 $aSample days.$nNo. 7,$pWinter :$ba diary /$cby Jane Q. Mühle.",
    "264  1 $a[Portland, Ore.] :$b[publisher not identified],$c[2010?]",
    "264  4 $c©2011",
    "300    $a30 pages :$billustrations ;$c14 cm.",
    "490 1  $aSample days ;$vno. 7",
    "500    $aCover title.",
    "540    $aAnti-copyright.",
    "650  0 $aMidwives$zUnited States$vComic books, strips, etc.",
    "655  7 $aPersonal zines.$2local",
    "700 1  $aRoe, Ann,$eillustrator.",
    "700 1  $aPoe, Bo.$tAnother work.",
    "880 10 $6245-01$aОбразец",
)
WANTED = {
    "id": "17",
    "title": "Sample days. Winter: a diary",
    "series_title": ["Sample days"],
    "issue_designation": "No. 7",
    "alternative_title": ["Образец"],
    "creator": ["Mühle, Jane Q."],
    "contributor": ["Roe, Ann"],
    "subject": ["Midwives--United States--Comic books, strips, etc."],
    "genre": ["Personal zine"],
    "public_notes": ["Cover title."],
    "date": ["2010?"],
    "physical_dimensions": "14 cm",
    "number_of_pages": "30 pages",
    "format": ["illustrations"],
    "language": ["de", "en", "fr"],
    "place_of_publication": ["Portland, Ore."],
    "rights": ["Anti-copyright"],
    "identifier": ["ISBN 9780415782654 (pbk.)"],
}
XML = pymarc.record_to_xml(FULL, namespace=True)
FORMS = {
    "utf8.mrc": FULL.as_marc(),
    "wrong-leader.dat": FULL.as_marc()[:9] + b" " + FULL.as_marc()[10:] + b"\r\n",
    "one.xml": XML,
    "no-namespace": b"<collection>" + pymarc.record_to_xml(FULL) + b"</collection>",
    "utf16.xml": ('<?xml version="1.0" encoding="UTF-16"?>' + XML.decode()).encode("utf-16"),
    "oai.xml": b'<OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/"><record><metadata>'
    + XML
    + b"</metadata></record></OAI-PMH>",
}


@pytest.mark.parametrize("name", FORMS)
def test_each_form_gives_the_same_zine(bench, name):
    assert counts(bench.load_file(name, FORMS[name])) == (1, 0, 0, 0)
    assert bench.records() == [WANTED]
    assert bench.objects(f"{BASE}/zines/17", "schema:sameAs") == ["urn:isbn:9780415782654"]


def short(key="1", title="Title."):
    return marc(f"001 {key}", f"245 00 $a{title}")


@pytest.mark.parametrize(("spelled", "warnings"), [(b"M\xe8uhle Caf\xe2e", 0), (b"M\xfchle Caf\xe9", 1)])
def test_marc_8_and_a_code_page_even_with_the_wrong_lengths(bench, spelled, warnings):
    data = short(title="X").as_marc().replace(b"X", spelled)
    report = bench.load_file("x.mrc", data[:9] + b" " + data[10:], defaults=REQUIRED)
    assert (bench.records()[0]["title"], len(report.findings)) == ("Mühle Café", warnings)


@pytest.mark.parametrize("field", ["260    $aHalifax :$bSample Co.,$cc2004.", "264  1 $aHalifax$bSample Co.$c2004"])
def test_260_and_264_alike(bench, field):
    bench.load_file("x.mrc", marc("245 00 $aT", "700 1  $aRoe, Ann.", field).as_marc(), keep_invalid=True)
    record = bench.records()[0]
    assert list(record.values())[1:] == ["T", ["Roe, Ann"], ["Sample Co."], ["2004"], ["Halifax"]]


@pytest.mark.parametrize("title", ["García Martínez", "Mädchen", "don’t"])
def test_windows_1252_is_not_taken_for_marc_8(bench, title):
    data = short(title="X").as_marc().replace(b"X", title.encode("cp1252"))
    bench.load_file("x.mrc", data[:9] + b" " + data[10:], defaults=REQUIRED)
    assert bench.records()[0]["title"] == title


def test_what_is_private_or_of_another_function_is_left_out(bench):
    lines = (
        "245 00 $aHIV+ /$cedited and drawn by Ann Lee ; with Bo.",
        "264  2 $bA distro",
        "542 0  $fPrivate",
        "700 1  $aDoe, Jo,$edonor.",
    )
    bench.load_file("x.mrc", marc("001 1", *lines).as_marc(), keep_invalid=True)
    assert bench.records() == [{"id": "1", "title": "HIV+", "creator": ["Ann Lee"]}]


@pytest.mark.parametrize(
    ("tag", "cell", "wanted"),
    [
        ("500", r"\\$aPrice $2.00, {dollar}3 by post", {"public_notes": ["Price $2.00, $3 by post"]}),
        ("520", "$ave money", {"abstract": "$ave money"}),
        ("264", r"\1$c[2019];\4$c©2018", {"date": ["2019"]}),
        ("700", "hooks,bell;Doe, Jo,compiler.com;Roe, Ann,1975-A title", {"creator": ["hooks,bell", "Doe, Jo"]}),
    ],
)
def test_cells_under_a_tag(bench, tag, cell, wanted):
    bench.load_file("x.csv", table([["001", "245", tag], ["1", "T", cell]]), keep_invalid=True)
    assert bench.records() == [{"id": "1", "title": "T", **wanted}]


def test_a_broken_record_costs_only_itself(bench):
    parts = [
        short("1").as_marc(),
        short("2").as_marc().replace(b"\x1e", b"", 1),
        marc("001 3").as_marc(),
        short("4").as_marc(),
    ]
    report = bench.load_file("x.mrc", b"".join(parts) + parts[0][:40], defaults=REQUIRED)
    assert [each["id"] for each in bench.records()] == ["1", "4"]
    assert [(each.line, each.kind) for each in report.findings] == [
        (2, "invalid MARC"),
        (3, "no title"),
        (5, "invalid MARC"),
    ]


def test_broken_xml(bench):
    one, two = (pymarc.record_to_xml(short(key, "A~B")).replace(b"~", b"\x1b") for key in "12")
    report = bench.load_file("x.xml", b"<collection>\n" + one + b"\n" + two[:-20], defaults=REQUIRED)
    assert (counts(report), [(each.line, each.kind) for each in report.findings]) == (
        (1, 0, 0, 1),
        [(2, "doubtful text"), (3, "invalid XML")],
    )
    assert "DOCTYPE" in bench.load_file("y.xml", b'<!DOCTYPE r [<!ENTITY a "b">]>' + XML).findings[0].message


def test_a_map_replaces_a_rule(bench):
    rules = bench.write("m.toml", '[marc]\nsubject = ["650$z"]\ncreator = { from = "100$ad", before = "By " }')
    bench.load_file("x.mrc", FULL.as_marc(), map_file=rules)
    assert bench.records() == [WANTED | {"subject": ["United States"], "creator": ["By Mühle, Jane Q., 1966-"]}]


@pytest.mark.parametrize(
    "cells",
    [
        {
            "100": "Doe, Jane,1966-author.aut",
            "245$a": "Days :",
            "245$b": "a diary /",
            "260$a": "[Halifax :",
            "260$c": "2004]",
            "650": "Art.--fast--(OCoLC)fst1;Punk--History.",
        },
        {
            "100": "Doe, Jane, 1966-, author.",
            "245": "Days : a diary / Jane Doe.",
            "264": "Halifax : [s.n.], 2004.",
            "650": "Art. | Punk -- History.",
        },
        {
            "MARC 100": "1 $aDoe, Jane,$d1966-",
            "Title (245)": "10$aDays :$ba diary",
            "260a": "Halifax",
            "260_c": "c2004",
            "650 Subject": "$aArt;$aPunk$xHistory",
        },
    ],
)
def test_tags_as_headings(bench, cells):
    bench.load_file("x.csv", table([["1", *cells], ["9", *cells.values()]]), keep_invalid=True)
    wanted = {"title": "Days: a diary", "creator": ["Doe, Jane"], "subject": ["Art", "Punk--History"], "date": ["2004"]}
    assert bench.records() == [{"id": "9", **wanted, "place_of_publication": ["Halifax"]}]


def test_real_catalogues_load_with_no_map(bench, corpus):
    tables = [corpus / "zines" / name for name in ("qzap.csv", "barnard-first500.csv")]
    titles = Counter()
    for path, column in zip(tables, ("Zine Title", "245$a"), strict=True):
        with path.open(encoding="utf-8", newline="") as file:
            titles[path.name] = sum(bool(row[column].strip()) for row in csv.DictReader(file))
    for path in (corpus / "marc").iterdir():
        titles[path.name] = (
            len(pymarc.parse_xml_to_array(str(path))) if path.suffix == ".xml" else path.read_bytes().count(b"\x1d")
        )
    report = bench.index.load([*tables, corpus / "marc"], keep_invalid=True)
    # Two of the files hold one record, in MARC-8 and in UTF-8.
    assert counts(report) == (titles.total() - 1, 0, 1, 0)
    assert bench.index.get(f"{BASE}/zines/2").data["alternative_title"] == ["De la solitude à la communauté"]
    zines = bench.records()
    assert [each["title"] for each in zines if each["title"].endswith(("/", ":", ";", ",", "="))] == []
    assert [name for each in zines for name in each.get("creator", ()) if name.endswith((",author", ".aut"))] == []
    assert counts(bench.index.load([*tables, corpus / "marc"], keep_invalid=True)) == (0, 0, titles.total(), 0)
