"""The publication profile: any library's MARC, Dublin Core or table."""

import json
import shlex

import pymarc
import pytest
import rispy
from support.bench import Bench, counts
from support.catalogues import CASES, marc, table
from support.samples import BASE, article, publication, work, zine

from openindex_ld.rdf.prefixes import SCHEMA

P = f"{BASE}/publications/p"


def load_marc(bench, *lines, leader="am"):
    record = marc("001 p", "245 10 $aKettle days.", *lines)
    record.leader = pymarc.Leader(f"00000n{leader} a2200000 a 4500")
    return bench.load_file("records.mrc", record.as_marc(), profile="publication")


def classes(bench, iri=P):
    return {each.removeprefix(SCHEMA) for each in bench.objects(iri, "a") if each.startswith(SCHEMA)} - {"CreativeWork"}


def test_one_query_spans_publications_works_zines_and_articles(bench):
    bench.load(
        publication(creator=["Zoe", "Adam"], language="German", subject="x", date="c. 1996"),
        work(creators=[{"name": "Zoe"}, {"name": "Adam"}], language="de", subjects=["x"], date_published="1996"),
        zine(creator=["Zoe", "Adam"], language=["ger"], subject=["x"], date=["1996"]),
        article(authors=["Zoe", "Adam"], languages=["deu"], subjects=["x"], rft={"atitle": "T", "date": "1996-05-01"}),
    )
    query = """SELECT ?s { ?s a schema:CreativeWork ; schema:name [] ; oi:year 1996 ; schema:inLanguage "de" ;
               schema:keywords "x" ; oi:grade "A" ; schema:creator [ schema:name "Adam" ; schema:position 2 ] }"""
    assert len(bench.values(query)) == 4


@pytest.mark.parametrize(
    ("leader", "expected", "ris"),
    [
        ("am", {"Book"}, "BOOK"),
        ("as", {"Periodical"}, "JFULL"),
        ("ab", {"Article"}, "JOUR"),
        ("tm", {"Manuscript"}, "MANSCPT"),
        ("em", {"Map"}, "MAP"),
        ("fm", {"Map", "Manuscript"}, "MAP"),
        ("es", {"Map", "Periodical"}, "MAP"),
        ("cm", {"SheetMusic"}, "MUSIC"),
        ("jm", {"MusicRecording"}, "SOUND"),
        ("gm", {"Movie"}, "VIDEO"),
        ("km", {"ImageObject"}, "ART"),
        ("pc", {"ArchiveComponent"}, "MANSCPT"),
        ("  ", set(), "GEN"),
    ],
)
def test_the_leader_gives_the_class(bench, leader, expected, ris):
    assert counts(load_marc(bench, leader=leader)) == (1, 0, 0, 0)
    assert classes(bench) == expected
    assert rispy.loads(bench.exported("ris").decode())[0]["type_of_reference"] == ris


def test_names_keep_their_roles_dates_scripts_and_authorities(bench):
    load_marc(
        bench,
        "100 1  $6880-01$aMorino, Hana,$d1950-$eauthor,$eillustrator.$0(DE-588)118540238",
        "700 1  $aOkafor, Tom,$d1901-1977,$4trl",
        "700 1  $aLund, Pia,$eformer owner.",
        "700 12 $aMarlow, Ines.$tSecond story.",
        "711 2  $aKettle Congress$d(1999 :$cSample Town).$eSteam Section,$jorganizer.",
        "650  0 $aTea$xHistory.$0http://id.loc.gov/authorities/subjects/sh00000001",
        "880 1  $6100-01$a森野花",
    )
    (record,) = bench.records()
    gnd = "https://d-nb.info/gnd/118540238"
    assert record["creator"] == [
        {"name": "Morino, Hana", "role": ["author", "illustrator"], "dates": "1950-"}
        | {"variants": ["森野花"], "authorities": [gnd]}
    ]
    assert record["contributor"] == [
        {"name": "Okafor, Tom", "role": ["translator"], "dates": "1901-1977"},
        {"name": "Kettle Congress (1999 : Sample Town). Steam Section", "role": ["organizer"]},
    ]
    assert record["relation"] == ["Marlow, Ines. Second story"]
    assert bench.objects(P, "schema:creator/(schema:sameAs|schema:alternateName|oi:dates)") == ["1950-", gnd, "森野花"]
    assert bench.objects(P, "schema:contributor/schema:roleName") == ["organizer", "translator"]
    assert bench.objects(P, "oi:accessPoint/oi:authority") == ["http://id.loc.gov/authorities/subjects/sh00000001"]
    assert [bench.index.search(text)["total"] for text in ("森野花", "okafor", "lund")] == [1, 1, 0]
    page = bench.get("/publications/p", "text/html").text
    assert all(text in page for text in ("Morino, Hana (森野花)", "1901-1977 · translator", f'href="{gnd}"'))


@pytest.mark.parametrize("profile", ["publication", "zine"])
def test_a_donor_is_left_out_in_any_language(bench, profile):
    lines = ["700 1  $aGiver, B$eStifterIn$4dnr", "700 1  $aOwner, C$eformer owner,$eautographer."]
    record = marc("001 p", "245 10 $aT", *lines, "700 1  $aWriter, D$eStifter$4aut$4dnr")
    bench.load_file("r.mrc", record.as_marc(), profile=profile, keep_invalid=True)
    text = json.dumps(bench.records())
    assert [word in text for word in ("Writer", "Giver", "Owner", "Stifter", "dnr")] == [True] + [False] * 4


def test_a_name_that_is_not_public_is_left_out(bench):
    bench.load(publication(authors=[{"name": "Pen", "legal_name": "Real"}, {"name": "Hidden", "public": False}]))
    assert bench.records()[0]["authors"] == [{"name": "Pen"}, {"name": "Anonymous"}]


def test_namesakes_are_told_apart_by_their_dates(bench):
    load_marc(bench, "100 1  $aSmith, John,$d1900-1980.", "700 1  $aSmith, John,$d1950-$eauthor.")
    assert [(each["name"], each["dates"]) for each in bench.records()[0]["creator"]] == [
        ("Smith, John", "1900-1980"),
        ("Smith, John", "1950-"),
    ]


def test_another_librarys_record_of_the_same_number_and_title_is_no_revision(bench):
    load_marc(bench, "003 XX-A")
    assert counts(load_marc(bench, "003 XX-A", "500    $aA note.")) == (0, 1, 0, 0)
    report = load_marc(bench, "003 XX-B")
    assert (counts(report), "id_prefix" in report.findings[-1].message) == ((0, 0, 0, 1), True)


def test_an_editor_is_not_made_a_creator(bench):
    load_marc(bench, "700 1  $aOkafor, Tom,$eed.")
    assert bench.records() == [
        {
            "id": "p",
            "title": "Kettle days",
            "type": ["Book"],
            "contributor": [{"name": "Okafor, Tom", "role": ["editor"]}],
        }
    ]


def test_a_table_gives_classes_roles_and_dates(bench):
    rows = [
        ["id", "Title", "Item Type", "Author", "Translated by", "ISBN"],
        ["p", "Kettle days", "book", "Marlow, Ines, 1950-, author; Marlow, Ed", "Okafor, Tom", "9781234567897"],
        ["q", "On steam", "bookSection", "Lund, Pia (1901-1977) (editor)", "", "9781234567897"],
        ["r", "Only a title", "Whatsit", "", "", ""],
    ]
    assert counts(bench.load_file("books.csv", table(rows), profile="publication")) == (3, 0, 0, 0)
    first, second, third = bench.records()
    assert first["creator"] == [
        {"name": "Marlow, Ines", "role": ["author"], "dates": "1950-"},
        {"name": "Marlow, Ed", "role": ["author"]},
    ]
    assert first["contributor"] == [{"name": "Okafor, Tom", "role": ["translator"]}]
    assert second["creator"] == [{"name": "Lund, Pia", "role": ["editor", "author"], "dates": "1901-1977"}]
    assert third == {"id": "r", "title": "Only a title", "type": ["Whatsit"]}
    assert [classes(bench, f"{BASE}/publications/{key}") for key in "pqr"] == [{"Book"}, {"Chapter"}, set()]
    assert bench.values("SELECT ?s { ?s schema:sameAs <urn:isbn:9781234567897> }") == [P]
    assert [each["value"] for each in bench.index.search()["facets"]["format"]] == ["Book", "Chapter", "Whatsit"]
    queries = json.dumps({"q": {"query": "On steam", "type": "schema:Book"}})
    assert bench.client.post("/-/reconcile", data={"queries": queries}).json["q"]["result"] == []


def test_dublin_core_gives_classes_and_roles(bench):
    more = "<dc:type>info:eu-repo/semantics/doctoralThesis</dc:type><dc:type>Text</dc:type></oai_dc:dc>"
    text = (CASES / "other/oai-dc.xml").read_text().replace("</oai_dc:dc>", more)
    assert bench.load_file("harvest.xml", text, profile="publication").findings == []
    assert classes(bench, f"{BASE}/publications/oai%3Aexample.org%3A1") == {"Thesis"}


def test_only_the_untitled_and_the_deleted_are_left_out(bench):
    report = bench.index.load(
        [CASES / "marc/deleted.xml", bench.write("untitled.mrc", marc("001 x", "100 1  $aA").as_marc())],
        profile="publication",
    )
    assert (report.skipped, report.rejected) == (2, 1)
    (finding,) = bench.index.load(CASES / "other/unimarc.xml", profile="publication").findings
    assert "UNIMARC" in finding.message


def test_tables_and_marc_stay_zines_in_a_store_that_has_publications(bench):
    bench.load(publication())
    bench.index.load([CASES / "other/kettle.mrk", CASES / "exports/zotero.csv"], keep_invalid=True)
    assert bench.values("SELECT ?s { ?s a oi:Publication }") == [P]
    assert len(bench.values("SELECT ?s { ?s a zine:Zine }")) == 5


def test_exports_load_again_as_publications(bench, tmp_path):
    load_marc(bench, "100 1  $aMorino, Hana,$d1950-$eauthor.")
    for name, path in (("csv", tmp_path / "out.csv"), ("records", tmp_path / "tree")):
        bench.index.export(path, format=name)
        other = Bench(tmp_path / f"from-{name}")
        with other.index:
            assert other.index.load(path).added == 1
            assert other.quads() == bench.quads()


def test_a_file_that_fails_as_zines_gets_both_commands(cli, tmp_path):
    (tmp_path / "my books.csv").write_text("Title,Author\nKettle days,Ines Marlow\nSteam,Tom Okafor\n")
    (tmp_path / "work.json").write_text(json.dumps(work()))
    lines = cli("load", "my books.csv", "work.json", "--store", "s").out.splitlines()
    commands = [shlex.split(line)[1:] for line in lines if line.startswith("  openindex-ld")]
    assert commands[0] == ["load", "my books.csv", "--store", "s", "--profile", "publication"]
    assert lines[-1].startswith("  openindex-ld") and len(commands) == 2
    for command, said in zip(commands, ("publication   2 added", "zine          2 added"), strict=True):
        run = cli(*command)
        assert (run.status, said in run.out) == (0, True)


def test_the_corpus_loads_with_no_other_option(corpus, bench):
    folders = [corpus / "marc", corpus / "marc-general"]
    report = bench.index.load([*folders, CASES / "other/oai-dc.xml"], profile="publication")
    assert (counts(report), report.skipped) == ((334, 0, 1, 0), 0)
    by_leader = {"am": "Book", "as": "Periodical", "jm": "MusicRecording"}
    seen = {"classes": 0, "880": 0, "$0": 0}
    for record in (
        each for folder in folders for path in folder.glob("*.xml") for each in pymarc.parse_xml_to_array(path)
    ):
        iri = f"{BASE}/publications/{record['001'].data.strip()}"
        if expected := by_leader.get(record.leader[6:8]):
            assert classes(bench, iri) == {expected}
            seen["classes"] += 1
        for name in (
            text for each in record.get_fields("880") if each["6"][0] in "17" for text in each.get_subfields("a")
        ):
            assert iri in [each["id"] for each in bench.index.search(name, limit=200)["results"]], name
            seen["880"] += 1
        numbers = [text for field in record.fields if not field.is_control_field() for text in field.get_subfields("0")]
        for number in (text.removeprefix("(DE-588)") for text in numbers if text.startswith("(DE-588)")):
            assert f"https://d-nb.info/gnd/{number}" in bench.objects(iri, "!a/(schema:sameAs|oi:authority)")
            seen["$0"] += 1
    assert min(seen.values()) > 20
