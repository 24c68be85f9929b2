"""What general libraries' MARC and Dublin Core records hold."""

import pytest
from support.bench import counts
from support.catalogues import CASES, REQUIRED, marc
from support.samples import BASE

OAI = '<OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/"><ListRecords>{}</ListRecords></OAI-PMH>'
DC = """<record><header><identifier>oai:x:1</identifier></header><metadata>
<dc xmlns="http://www.openarchives.org/OAI/2.0/oai_dc/" xmlns:d="http://purl.org/dc/elements/1.1/"
    xmlns:t="http://purl.org/dc/terms/">
<d:title>Kettle
   Days</d:title><d:title>Jours de bouilloire</d:title><d:creator>García Márquez, Gabriel José</d:creator>
<d:subject>Travel; Food</d:subject><d:subject>Doe, Jane</d:subject><d:description>Trains.</d:description>
<d:date>2020-03-01T10:00:00Z</d:date><d:date>2009</d:date><d:language>eng</d:language><d:type>Perzine</d:type>
<d:identifier>https://example.org/1</d:identifier><t:provenance>Gift of Ann</t:provenance>
<t:isPartOf>Kettle</t:isPartOf><t:extent>24</t:extent><t:license>Copyleft</t:license></dc></metadata></record>"""


def case(bench, name):
    report = bench.index.load(CASES / "marc" / name, keep_invalid=True)
    return bench.records(), report


def read(bench, *lines, **options):
    report = bench.load_file("x.mrc", marc("001 1", *lines).as_marc(), keep_invalid=True, **options)
    return bench.records()[0], report


def test_marks_around_an_article_are_taken_off(bench):
    records, _ = case(bench, "nonsort.xml")
    assert [each["title"] for each in records] == ["Der stille Hafen", "Die späte Fähre", "Das leise Moos"]
    assert records[1]["creator"] == ["Tal, Ines von"]


def test_deleted_and_suppressed_records_are_skipped_and_a_stored_one_is_named(bench):
    text = (CASES / "marc/deleted.xml").read_text()
    assert bench.load_file("x.xml", text.replace("00000dam", "00000nam")).added == 1
    report = bench.load_file("x.xml", text)
    assert (counts(report), report.skipped, [each["id"] for each in bench.records()]) == ((0, 0, 0, 0), 2, ["d1"])
    deleted, suppressed = (each.message for each in report.findings)
    assert "is deleted" in deleted and f"withdraw {BASE}/zines/d1 " in deleted
    assert suppressed == 'The record "d2" is suppressed, so it is not loaded.'


def test_other_scripts_and_authorities(bench):
    (record,), report = case(bench, "880-and-authority.xml")
    assert (record["creator"], record["publisher"]) == (["Morino, Hana"], ["小鳥社"])
    assert bench.index.search("森野花")["total"] == 1
    assert "森野花" in bench.get("/zines/s1", "text/html").text
    assert bench.objects(f"{BASE}/zines/s1#creator-1", "schema:sameAs") == [
        "http://id.loc.gov/authorities/names/n00000001",
        "http://www.wikidata.org/entity/Q4115189",
    ]
    assert bench.values("SELECT ?s { ?s ?p <http://id.loc.gov/authorities/subjects/sh00000001> }")
    assert report.findings[0].message.endswith("100$d (1), 655$2 (1).")


def test_authority_numbers(bench):
    record, report = read(bench, "245 00 $aT", "650  7 $0(DE-588)4047150-0$0(DE-101)040471500$aPresse")
    assert record["access_points"] == [{"heading": "Presse", "authorities": ["https://d-nb.info/gnd/4047150-0"]}]
    assert any(each.message.endswith("They are 650$0 (1).") for each in report.findings)


def test_years(bench):
    records, _ = case(bench, "dates.xml")
    years = [bench.objects(f"{BASE}/zines/{each['id']}", "oi:year") for each in records]
    assert years == [["1975"], ["1971"], [], ["2010"], ["1999"], ["2005"], ["1998"]]
    assert [each["date"] for each in records[:3]] == [["1975"], ["Shōwa 46 [1971]"], ["19XX"]]


@pytest.mark.parametrize(
    ("imprint", "date", "years"),
    [("1378.", "1378 [1999]", ["1999"]), ("1999, c1998.", "1999, c1998", ["1999"]), ("[199-?]", "199-?", [])],
)
def test_an_imprint_beside_the_coded_year(bench, imprint, date, years):
    record, _ = read(bench, "008 090101s1999", "245 00 $aT", f"260    $c{imprint}")
    assert (record["date"], bench.objects(f"{BASE}/zines/1", "oi:year")) == ([date], years)


def test_roles_namesakes_and_numbers(bench):
    (helpers, namesakes, parallel, numbered), _ = case(bench, "roles.xml")
    assert (helpers.get("creator"), helpers["contributor"]) == (None, ["Okafor, Tom", "Lund, Pia", "Reed, Sam"])
    assert (namesakes["creator"], namesakes["contributor"]) == (["Marlow, Ines, 1901-1970"], ["Marlow, Ines, 1975-"])
    assert parallel["title"] == "Kettle days = Jours de bouilloire"
    assert (numbered["issue_designation"], numbered["series_title"]) == ("No. 3", ["Moss Press pamphlets ; 12"])


def test_a_translator_is_no_creator_by_the_statement_of_responsibility(bench):
    record, _ = read(bench, "245 00 $aT /$cEnglish by Tom Okafor.", "700 1  $aOkafor, Tom.$4trl")
    assert record == {"id": "1", "title": "T", "contributor": ["Okafor, Tom"]}


def test_the_author_may_be_named_in_the_statement_of_responsibility_alone(bench):
    lines = "245 00 $aT /$cby Ines.", "700 1  $aOkafor, Tom,$eillustrator.", "856 40 $uhttp://example.org/t/"
    wanted = {"creator": ["Ines"], "contributor": ["Okafor, Tom"], "relation": ["http://example.org/t/"]}
    assert read(bench, *lines)[0] == {"id": "1", "title": "T", **wanted}


def test_koha_s_record_number_is_the_id(bench):
    assert case(bench, "koha-no-001.xml")[0][0]["id"] == "41"


def test_a_gift_note_is_published_only_if_a_map_asks(bench):
    lines = "245 00 $aT", "500    $aCover title.", "500    $aGift of Ann Lee."
    record, report = read(bench, *lines)
    assert record["public_notes"] == ["Cover title."]
    assert [each.message[:21] for each in report.findings if each.kind == "donor note left out"] == [
        "1 value named a donor"
    ]
    record, _ = read(bench, *lines, map_file=bench.write("m.toml", '[marc]\npublic_notes = ["500$a"]'))
    assert record["public_notes"] == ["Cover title.", "Gift of Ann Lee."]


def test_no_donor_of_a_real_catalogue_is_published(bench, corpus):
    bench.index.load(corpus / "zines/barnard-first500.csv", keep_invalid=True)
    notes = [note.lower() for each in bench.records() for note in each.get("public_notes", ())]
    assert len(notes) > 500
    assert [note for note in notes if "gift of" in note or "donated" in note] == []


def test_a_bad_byte_in_marc_is_marked(bench):
    data = marc("001 1", "245 00 $aMühle", "520    $aA fXte").as_marc().replace(b"X", b"\xea")
    assert counts(bench.load_file("x.mrc", data, defaults=REQUIRED)) == (0, 0, 0, 1)
    bench.load_file("x.mrc", data, keep_invalid=True)
    assert bench.records() == [{"id": "1", "title": "Mühle", "abstract": "A f�te"}]


def test_dublin_core(bench):
    report = bench.load_file("x.xml", OAI.format(DC))
    assert bench.records() == [
        {
            "id": "oai:x:1",
            "title": "Kettle Days",
            "series_title": ["Kettle"],
            "alternative_title": ["Jours de bouilloire"],
            "creator": ["García Márquez, Gabriel José"],
            "subject": ["Travel", "Food", "Doe, Jane"],
            "genre": ["Perzine"],
            "abstract": "Trains.",
            "date": ["2009"],
            "number_of_pages": "24",
            "language": ["en"],
            "rights": ["Copyleft"],
            "identifier": ["https://example.org/1"],
        }
    ]
    assert "provenance (1)" in report.findings[0].message
    assert bench.get("/zines/oai%3Ax%3A1").status_code == 200
    deleted = '<record><header status="deleted"><identifier>oai:x:1</identifier></header></record>'
    report = bench.load_file("x.xml", OAI.format(deleted))
    assert (report.skipped, f"withdraw {BASE}/zines/oai%3Ax%3A1 " in report.findings[-1].message) == (1, True)


def test_our_own_harvest_loads(bench, demo):
    response = demo.get("/-/oai?verb=ListRecords&metadataPrefix=oai_dc&set=zine")
    bench.load_file("x.xml", response.data, keep_invalid=True)
    ours = [each for each in demo.records() if "genre" in each]
    assert sorted(each["creator"] for each in bench.records()) == sorted(each["creator"] for each in ours)
