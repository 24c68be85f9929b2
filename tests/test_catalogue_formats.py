"""MARC in each of its forms, Dublin Core XML, OAI-PMH, and the formats that are named but not read."""

import gzip
import io
import json
import sqlite3
import tarfile
from contextlib import closing
from pathlib import Path

import pymarc
import pytest
from support.bench import counts
from support.catalogues import REQUIRED, marc, table
from support.samples import ndjson, zine

from openindex_ld.ingest import formats
from openindex_ld.ingest.options import Options
from openindex_ld.limits import Limits
from openindex_ld.readers.decoding import Decoder
from openindex_ld.readers.dublin_core import DublinCoreRecord
from openindex_ld.readers.json_stream import Notice, Unreadable
from openindex_ld.readers.marc_records import Field, MarcRecord
from openindex_ld.readers.other_formats import only_marc_21
from openindex_ld.readers.sources import Source
from openindex_ld.readers.streams import stream_of

CASES = Path(__file__).parent / "cases" / "other"
LEADER = "00000nam a2200000 a 4500"


def kind_of(content, name="-"):
    data = content if isinstance(content, bytes) else content.encode()
    return formats.format_of(Source(name, None, None), data[: formats.HEAD_BYTES])


def read(content, name="-", **limits):
    stream = stream_of(content if isinstance(content, bytes) else content.encode())
    kind = kind_of(content, name)
    assert kind in formats.CATALOGUES
    return list(only_marc_21(formats.read_catalogue(kind, stream, Decoder(), Options(limits=Limits(**limits)))))


def outline(items):
    """The line of each, with its title or its kind."""

    def title(item):
        if isinstance(item, DublinCoreRecord):
            return dict(item.elements)["title"]
        return next(each.subfields[0][1] for each in item.fields if each.tag == "245")

    return [(each.line, each.kind if isinstance(each, Notice | Unreadable) else title(each)) for each in items]


RECORD = marc("001 m1", "008 090101s2009    xx", "100 1  $aMühle, Inès.", "245 10 $aKettle days :$ba diary")
RECORD.leader = pymarc.Leader(LEADER)
FIELDS = [
    Field("001", "  ", [("", "m1")]),
    Field("008", "  ", [("", "090101s2009    xx")]),
    Field("100", "1 ", [("a", "Mühle, Inès.")]),
    Field("245", "10", [("a", "Kettle days :"), ("b", "a diary")]),
]
MRK = r"""=LDR  00000nam\a2200000\a\4500
=001  m1
=008  090101s2009\\\\xx
=100  1\$aMühle, Inès.
=245  10$aKettle days :$ba diary
"""
AS_JSON = RECORD.as_dict()
LIKE_XML = {
    "leader": LEADER,
    "controlfield": [{"tag": tag, "data": text[0][1]} for tag, _, text in FIELDS[:2]],
    "datafield": [
        {"tag": tag, "ind": both, "subfield": [{"code": code, "data": text} for code, text in subfields]}
        for tag, both, subfields in FIELDS[2:]
    ],
}
FROM_XML = json.dumps(LIKE_XML).replace('"tag"', '"@tag"').replace('"code"', '"@code"').replace('"data"', '"#text"')
ISO = RECORD.as_marc()
XML = pymarc.record_to_xml(RECORD, namespace=True).decode()
TWO_RECORDS = {
    "plain.mrk": f"{MRK}\n{MRK}",
    "no-blank-line.mrk8": MRK * 2,
    "windows.txt": "\ufeff" + f"{MRK}\n{MRK}\n\x1a".replace("\n", "\r\n"),
    "joined.mrk": f"\ufeff{MRK}" * 2,
    "old-mac.mrk": (MRK * 2).replace("\n", "\r"),
    "utf16.mrk": (MRK * 2).encode("utf-16"),
    "cp1252.mrk": (MRK * 2).encode("cp1252"),
    "mnemonics.mrk": MRK.replace("ü", "{uml}u").replace("è", "{egrave}") * 2,
    "double-spaced.mrk": MRK.replace("\n", "\n\n") * 2,
    "wrapped.mrk": MRK.replace("Kettle days :", "Kettle\n   days :\n") + MRK.replace("Kettle ", "Kettle \n"),
    "spaces.mrk": MRK.replace("\\", " ") * 2,
    "one-space.mrk": MRK.replace("  ", " ") * 2,
    "padded.mrk": MRK.replace("m1", "m1  ") * 2,
    "array.json": json.dumps([AS_JSON] * 2),
    "pretty.mij": json.dumps([AS_JSON] * 2, indent=2, sort_keys=True),
    "lines.ndjson": ndjson(AS_JSON, AS_JSON),
    "one-after-another.mrc": json.dumps(AS_JSON, indent=1) * 2,
    "utf16.json": json.dumps({"records": [AS_JSON] * 2}, ensure_ascii=False).encode("utf-16"),
    "like-xml.json": json.dumps([LIKE_XML] * 2),
    "from-xml.json": f'{{"collection": {{"record": [{FROM_XML}, {FROM_XML}]}}}}',
    "doctype.xml": f'<!DOCTYPE collection SYSTEM "marc.dtd"><collection>{XML * 2}</collection>',
    "joined.xml": f'\ufeff<?xml version="1.0"?>\n{XML}\n' * 2,
    "other-namespace.xml": f"<a>{XML * 2}</a>".replace("http://www.loc", "https://www.loc"),
    "stray.mrc": (ISO[:22] + b"\x02" + ISO[23:]) + (ISO[:18] + b"\xe9" + ISO[19:]),
    "terminator-in-leader.mrc": (ISO[:22] + b"\x1e" + ISO[23:]) * 2,
    "long-leader.mrc": (ISO[:22] + "\ufffd".encode() + ISO[23:]) * 2,
    "short-leader.mrc": (ISO[:23] + ISO[24:]) + (b"     " + ISO[5:]),
}


@pytest.mark.parametrize("name", TWO_RECORDS)
def test_each_form_of_marc_gives_the_same_fields(name):
    for given in (name, "-"):
        found = [(each.fields, each.leader[5:10], each.doubts) for each in read(TWO_RECORDS[name], given)]
        assert found == [(FIELDS, "nam a", [])] * 2


@pytest.mark.parametrize("name", ["kettle.mrk", "leader-stray-byte.mrc"])
def test_a_case_loads(bench, name):
    assert counts(bench.index.load(CASES / name, defaults=REQUIRED)) == (1, 0, 0, 0)
    assert [(each["title"], each["creator"]) for each in bench.records()] == [("Kettle days", ["Marlow, Ines"])]


def test_the_corpus_gives_the_same_fields_in_each_form(corpus):
    for path in [*(corpus / "marc").iterdir(), *(corpus / "marc-general").iterdir()]:
        originals = [each for each in read(path.read_bytes()) if isinstance(each, MarcRecord)]
        records = [pymarc.Record(fields=[_pymarc_field(*field) for field in each.fields]) for each in originals]
        as_json = ndjson(*(each.as_dict() for each in records))
        assert [each.fields for each in read(as_json)] == [each.fields for each in originals]
        assert {len(each.leader) for each in originals} == {24}


def _pymarc_field(tag, indicators, subfields):
    if tag < "010":
        return pymarc.Field(tag, data=subfields[0][1])
    return pymarc.Field(tag, pymarc.Indicators(*indicators), [pymarc.Subfield(*each) for each in subfields])


@pytest.mark.parametrize(
    ("spelled", "text"),
    [
        ("{dollar}5 {lcub}acute{rcub} {bsol} C:\\a", "$5 {acute} \\ C:\\a"),
        ("245-01/$1", "245-01/$1"),
        ("Price $2.00, or $ 3", "Price $2.00, or $ 3"),
        ("{Lstrok}{acute}od{acute}z {copy}{phono} {aelig}", "Łódź ©℗ æ"),
        ("Vi{dotb}{circ}et {acute}{Ostrok} {tilde}{uhorn}", "Việt Ǿ ữ"),
        ("{llig}t{rlig}sar{softsign}", "t\ufe20s\ufe21arʹ"),
        ("Caf{E2}e {eacute} {Scommab} {mdash} {88}The {89}end", "Café é Ș — The end"),
        ("&#x732B; &#233; {U+0416} &#xD800;", "猫 é Ж \ufffd"),
        ("{esc}(NmIR{esc}(B {acute}e H{esc}b2{esc}sO &#x732B;", "Мир é H₂O 猫"),
        ("{sic} {and} {1999} {12}", "{sic} {and} {1999} {12}"),
    ],
)
def test_mnemonics(spelled, text):
    assert read(f"=245  00$a{spelled}$bx")[0].fields == [Field("245", "00", [("a", text), ("b", "x")])]


def test_mrk_without_leaders():
    text = "=001  1\n=245  00$aA\n\n=100  1\\$aX\n=245  00$aB\n\n=001  3\n=245  00$aC\n=001  4\n=245  00$aD"
    assert outline(read(text)) == [(1, "A"), (4, "B"), (7, "C"), (9, "D")]


def test_faults_in_mrk_are_placed_and_the_rest_is_read():
    text = f"Exported today\n\n{MRK}=24  10$aX\n\n{MRK}=500  \\\\$a{'x' * 300}\n\n{MRK}=500  \\\\A note\n650   0$aArt"
    items = read(text, "a.mrk", record_bytes=300)
    assert outline(items) == [(1, "not MARC"), (8, "invalid MARC"), (10, "past a limit"), (17, "Kettle days :")]
    assert items[-1].fields[-2:] == [Field("500", "  ", [("a", "A note")]), Field("650", " 0", [("a", "Art")])]
    assert "Field 500 has text before its first subfield" in items[-1].doubts[0]


def test_faults_in_marc_json_are_placed_and_the_rest_is_read():
    good = json.dumps(AS_JSON)
    lines = [good[:-9], good, '{"fields": [{"245": {"subfields": ["a"]}}]}', '{"title": "T"}', "[" * 9 + "{}" + "]" * 9]
    lines += [good.replace("diary", "x" * 500), good.replace("Kettle", "\\ud800")]
    assert outline(read("\n".join(lines), nesting_levels=7, record_bytes=500)) == [
        *((1, "invalid JSON"), (2, "Kettle days :"), (3, "invalid MARC"), (4, "invalid MARC")),
        *((5, "past a limit"), (6, "past a limit"), (7, "\ufffd days :")),
    ]


def test_a_first_record_longer_than_the_head_is_still_marc_json():
    assert outline(read(json.dumps(AS_JSON, sort_keys=True).replace("diary", "x" * 70_000))) == [(1, "Kettle days :")]


def test_alphabetic_tags_and_odd_leaders():
    as_xml = (
        '<record><controlfield tag="LDR">^^^^^dam</controlfield><controlfield tag="FMT">BK</controlfield>'
        '<datafield tag="DEL"><subfield code="a">Y</subfield></datafield></record>'
    )
    as_json = '{"leader": "^^^^^dam", "fields": [{"FMT": "BK"}, {"DEL": {"subfields": [{"a": "Y"}]}}, {"001": 1}]}'
    for text in (as_xml, as_json, "=FMT  BK\n=LDR  ^^^^^dam\n=DEL  \\\\$aY"):
        (record,) = read(text)
        assert record.leader == "^^^^^dam"
        assert [each for each in record.fields if each.tag in ("FMT", "DEL")] == [
            Field("FMT", "  ", []),
            Field("DEL", "  ", [("a", "Y")]),
        ]
    iso = marc("245 00 $aT", "STA    $aX").as_marc().replace(b"  \x1faX", "GELÖSCHT".encode())
    assert [each.tag for each in read(iso)[0].fields] == ["245", "STA"]


def test_markup_within_a_subfield_is_reported():
    (record,) = read(XML.replace("a diary", "a <i>short</i> diary"))
    assert record.fields[-1].subfields[1] == ("b", " diary") and "part of it is left out" in record.doubts[0]


def test_what_stands_before_the_first_record_is_named():
    items = read(b"Content-Type: application/marc\r\n\r\n" + ISO * 2, "download")
    assert outline(items) == [(1, "not MARC"), (1, "Kettle days :"), (2, "Kettle days :")]
    assert "34 bytes" in items[0].message and items[1].leader == ISO[:24].decode()


def test_a_few_bad_bytes_are_handed_on():
    for data in (ISO, MRK.encode()):
        assert outline(read(data.replace(b"Kettle", b"Ke\xfftl\x92"))) == [(1, "Ke\udcfftl\udc92 days :")]


@pytest.mark.parametrize(
    ("flag", "title", "text"),
    [
        (b" ", b"\x88Die \x89F\xe8ahre", "Die Fähre"),
        (b"a", b"\x88Die \x89F\xc3\xa4hre", "Die Fähre"),
        (b" ", b"\x1b$1\x88!0!\x89!0!\x1b(B", "一一"),
    ],
)
def test_non_sort_marks(flag, title, text):
    data = marc("245 00 $aX").as_marc().replace(b"X", title)
    assert outline(read(data[:9] + flag + data[10:])) == [(1, text)]


DC = 'xmlns:dc="http://purl.org/dc/elements/1.1/"'
PAIR = "<dc:title>Café</dc:title><dc:creator> Marlow, Ines\n</dc:creator>"
UNPREFIXED = PAIR.replace("dc:", "")
OAI_DC = f'<oai_dc:dc xmlns:oai_dc="http://www.openarchives.org/OAI/2.0/oai_dc/" {DC}>{PAIR}</oai_dc:dc>'


def oai(body, verb="ListRecords"):
    return f'<OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/"><request/><{verb}>{body}</{verb}></OAI-PMH>'


def harvested(key, metadata, status="", about=""):
    header = f"<header{status}><identifier>oai:x:{key}</identifier></header>"
    return f"<record>{header}<metadata>{metadata}</metadata>{about}</record>"


def sru(data, after=""):
    record = f"<records><record><recordData>{data}</recordData></record></records>"
    return f'<searchRetrieveResponse xmlns="http://www.loc.gov/zing/srw/">{record}{after}</searchRetrieveResponse>'


DUBLIN_CORE = {
    "bare": OAI_DC,
    "wrapped": f"<records {DC}><item>{PAIR}</item></records>",
    "undeclared": f"<metadata>{PAIR}</metadata>",
    "default": f'<all xmlns="http://purl.org/dc/elements/1.1/"><record>{UNPREFIXED}</record></all>',
    "default of oai_dc": f'<dc xmlns="http://www.openarchives.org/OAI/2.0/oai_dc/">{UNPREFIXED}</dc>',
    "unused rdf": f'<?xml version="1.0"?><a {DC} xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">{PAIR}</a>',
    "doctype": '<!DOCTYPE dc SYSTEM "dc.dtd">' + OAI_DC.replace("é", "&eacute;"),
    "latin-1": f'<?xml version="1.0" encoding="ISO-8859-1"?>{OAI_DC}'.encode("latin-1"),
    "utf-16": OAI_DC.encode("utf-16"),
    "sru": sru(OAI_DC),
    "get record": oai(harvested(1, OAI_DC, about=f"<about>{OAI_DC}</about>"), "GetRecord"),
}


@pytest.mark.parametrize("name", DUBLIN_CORE)
def test_each_form_of_dublin_core(name):
    assert [each.elements for each in read(DUBLIN_CORE[name])] == [[("title", "Café"), ("creator", "Marlow, Ines")]]


def test_qualified_and_foreign_elements():
    text = f"""<records {DC} xmlns:t="http://purl.org/dc/terms/" xmlns:x="urn:x"><record><x:shelf>B 2</x:shelf>
    <dc:title>A <x:i>B</x:i></dc:title><dc:date/><t:issued>2009</t:issued>
    <t:isPartOf><dc:title>S</dc:title></t:isPartOf>
    <x:file><dc:format>PDF</dc:format><x:size>2</x:size></x:file></record></records>"""
    assert [each.elements for each in read(text)] == [
        [("shelf", "B 2"), ("title", "A B"), ("issued", "2009"), ("isPartOf", "S"), ("file", "PDF 2")]
    ]


def test_dspace():
    text = """<dublin_core schema="dc"><dcvalue element="title" qualifier="none">T</dcvalue>
    <dcvalue element="date" qualifier="issued">2009</dcvalue></dublin_core>"""
    assert read(text) == [DublinCoreRecord(1, [("title", "T"), ("date.issued", "2009")])]


def test_rdf_stays_rdf():
    rdf = 'xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"'
    assert kind_of(f"<rdf:RDF {rdf} {DC}><rdf:Description>{PAIR}</rdf:Description></rdf:RDF>", "a.xml") == "rdf"
    assert kind_of('<urn:x> <http://purl.org/dc/terms/title> "T" .') == "ttl"


def test_a_malformed_xml_record_is_skipped():
    def one(title):
        return f"<item><dc:title>{title}</dc:title></item>"

    titles = ["A", "B & C", "D", "<b>", "x" * 600, "<b>" * 9 + "</b>" * 9, "E"]
    items = read("\n".join([f"<all {DC}>", *map(one, titles), "</all>"]), record_bytes=500, nesting_levels=8)
    assert outline(items) == [
        *((2, "A"), (3, "invalid XML"), (4, "D"), (5, "invalid XML")),
        *((6, "past a limit"), (7, "past a limit"), (8, "E")),
    ]
    assert "line 3, column 20" in items[1].message and "went on at line 4" in items[1].message


def test_lines_are_counted_across_chunks_and_errors():
    records = [harvested(n, XML.replace("Kettle", "&" if n % 100 == 7 else str(n))) for n in range(1000)]
    wanted = [(n + 1, "invalid XML" if n % 100 == 7 else f"{n} days :") for n in range(1000)]
    assert outline(read(oai("\r\n".join(records)))) == wanted


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f'<!DOCTYPE a [<!ENTITY a "b">]>{OAI_DC}', "declares an entity"),
        (f"<a {DC}>{'<b>' * 200_000}", "nested deeper than 64 levels"),
        (f'<a {DC}><dc:title b="{"x" * 900_000}', "larger than 1,000 bytes"),
    ],
    ids=["entity", "depth", "attribute"],
)
def test_xml_that_is_refused(text, words):
    (item,) = read(text, record_bytes=1000)
    assert isinstance(item, Unreadable) and words in item.message


@pytest.mark.parametrize("metadata", [OAI_DC, XML], ids=["dc", "marc"])
def test_deleted_records_and_an_unfinished_harvest(metadata):
    gone = [harvested(n, "", ' status="deleted"') for n in range(1000)]  # More than the head of the file.
    body = [*gone, harvested("a", metadata, ' status="deleted"'), harvested("b", metadata)]
    *_, deleted, record, unfinished = read(oai("".join(body) + "<resumptionToken>abc</resumptionToken>"))
    assert (deleted.kind, deleted.is_record, deleted.record_id) == ("deleted record", True, "oai:x:a")
    assert record.identifier == "oai:x:b" if metadata is OAI_DC else record.fields == FIELDS
    assert unfinished.kind == "unfinished harvest" and 'resumptionToken "abc"' in unfinished.message


def test_a_finished_harvest_has_no_notice():
    pages = (oai(harvested(1, OAI_DC) + f"<resumptionToken>{token}</resumptionToken>") for token in ("abc", " "))
    assert outline(read("\n".join(pages))) == [(1, "Café"), (3, "Café")]


def test_the_load_warns_of_both(bench):
    report = bench.index.load(CASES / "oai-unfinished.xml", defaults=REQUIRED)
    assert counts(report) == (1, 0, 0, 0)
    assert {"deleted record", "unfinished harvest"} <= {each.kind for each in report.findings}


@pytest.mark.parametrize(
    ("text", "kind", "words"),
    [
        ('<OAI-PMH><error code="badVerb">No such verb</error></OAI-PMH>', Unreadable, '"badVerb", "No such verb"'),
        ('<OAI-PMH><error code="noRecordsMatch"/></OAI-PMH>', Notice, "found no records"),
        (oai(harvested(1, "", ' status="deleted"')), Notice, "only deleted records"),
        (oai(harvested(1, "<mods><titleInfo/></mods>") * 2), Unreadable, "2 records in MODS"),
        (oai(harvested(1, f"<mets><xmlData {DC}>{PAIR}</xmlData></mets>")), Unreadable, "metadataPrefix=oai_dc"),
        (oai(f"<set><setDescription>{OAI_DC}</setDescription></set>", "ListSets"), Unreadable, "verb=ListRecords"),
        (sru("&lt;record/&gt;"), Unreadable, "recordPacking=xml"),
        (sru(XML, "<nextRecordPosition>11</nextRecordPosition>"), Notice, 'startRecord "11"'),
    ],
    ids=range(8),
)
def test_what_is_said_of_a_response(text, kind, words):
    last = read(text)[-1]
    assert isinstance(last, kind) and words in last.message


UNIMARC = marc("001 u1", "101 0  $afre", "200 1  $aJours de pluie")


@pytest.mark.parametrize(
    "content",
    [
        UNIMARC.as_marc() * 3,
        UNIMARC.as_marc().replace(b"pluie", b"\xc2\xa0\x81\x8d\xc3") * 3,
        f"{UNIMARC}\n" * 3,
        ndjson(*[UNIMARC.as_dict()] * 3),
        b"<collection>" + pymarc.record_to_xml(UNIMARC) * 3 + b"</collection>",
    ],
    ids=["iso", "other character set", "mrk", "json", "xml"],
)
def test_unimarc_gives_one_message(content):
    (item,) = read(content)
    assert item.count == 3 and "3 records in UNIMARC" in item.message and "MARC 21" in item.message


def test_unimarc_is_read_with_rules_for_it(bench):
    rules = bench.write("m.toml", '[marc]\ntitle = ["200$a"]')
    bench.load_file("u.mrc", UNIMARC.as_marc(), map_file=rules, keep_invalid=True)
    assert bench.records()[0]["title"] == "Jours de pluie"


def sqlite_file():
    with closing(sqlite3.connect(":memory:")) as database:
        database.execute("CREATE TABLE zines (title)")
        return database.serialize()


def tar_file():
    saved, member = io.BytesIO(), tarfile.TarInfo("a.mrc")
    member.size = len(ISO)
    with tarfile.open(fileobj=saved, mode="w") as archive:
        archive.addfile(member, io.BytesIO(ISO))
    return saved.getvalue()


NOT_READ = {
    **{
        name: ((CASES / name).read_bytes(), words) for name, words in [("unimarc.xml", "UNIMARC"), ("mods.xml", "MODS")]
    },
    "kettle.ris": ((CASES / "kettle.ris").read_bytes(), "RIS"),
    "kettle.bib": ((CASES / "kettle.bib").read_bytes(), "BibTeX"),
    "csl.json": ((CASES / "csl.json").read_bytes(), "CSL-JSON"),
    "ris.txt": ("Provider: A\r\nContent: text/plain\r\n\r\nTY  - JOUR\r\nAU  - A, B\r\n".encode("utf-16"), "RIS"),
    "bib.txt": ("% Encoding: UTF-8, by JabRef\n\n@Article{a:1,\n  title = {T}}", "BibTeX"),
    "mets.xml": (f'<?xml version="1.0"?><!-- a --><m:mets xmlns:m="urn:m">{OAI_DC}</m:mets>', "METS"),
    "ead.xml": ('<!DOCTYPE ead PUBLIC "a" "ead.dtd"><ead><eadheader/></ead>', "EAD"),
    "onix.xml": ('<ONIXMessage release="3.0"><Header/></ONIXMessage>', "ONIX"),
    "endnote.xml": ('<?xml version="1.0"?><xml><records><record/></records></xml>', "EndNote XML"),
    "a.enw": ("%0 Book\n%A Marlow, Ines\n", "EndNote's tagged"),
    "a.nbib": ("\nPMID- 1\nTI  - A, b\n", "MEDLINE"),
    "pubmed.xml": ("<PubmedArticleSet><PubmedArticle/></PubmedArticleSet>", "PubMed"),
    "a.pp": ("003@ $0123\n021A $aT, u\n", "PICA"),
    "pica.xml": ('<record><datafield tag="003@"><subfield code="0">1</subfield></datafield></record>', "PICA"),
    "a.mab": ("### 00100nM2.01200024      h\n001 1\n331 T\n", "MAB"),
    "a.seq": ("000000001 FMT   L BK\n000000001 24510 L $$aT, u\n", "Aleph sequential"),
    "line.txt": (f"{LEADER}\n001 1\n245 10 $a T, u\n", "yaz-marcdump -i line"),
    "display.txt": (f"LEADER {LEADER}\n001    1\n245 10 T|bu\n", "as a catalogue displays it"),
    "table.xls": ("<table border=1>\n<tr><td>Title</td></tr></table>", "HTML"),
    "page.csv": ("<!DOCTYPE html>\n<html><body>Sign in, please", "HTML"),
    "sheet.xls": ('<?xml version="1.0"?><?mso-application progid="Excel.Sheet"?><Workbook/>', "Excel 2003"),
    "a.pdf": (b"%PDF-1.7\n1,2", "PDF"),
    "a.db": (sqlite_file(), "SQLite"),
    "a.mdb": (b"\0\x01\0\0Standard Jet DB\0", "Access"),
    "a.dbf": (b"\x03\x7c\x01\x02" + bytes(28) + b"TITLE\0\0\0\0\0\0C", "dBase"),
    "a.tar.gz": (gzip.compress(tar_file()), "tar archive"),
    "other.xml": ("<books><book><title>T</title></book></books>", "XML that begins with <books>"),
}


@pytest.mark.parametrize("name", NOT_READ)
def test_a_format_that_is_not_read_is_named(bench, name):
    content, words = NOT_READ[name]
    report = bench.load_file(name, content)
    assert counts(report) == (0, 0, 0, 1)
    assert [words in each.message for each in report.findings] == [True]


@pytest.mark.parametrize(
    ("content", "name", "kind"),
    [
        (table([["Title", "Note"], ["T", "\n@book{k,\n title={T}}\nTY  - BOOK\nAU  - A"]]), "a.txt", "table"),
        (table([["Title", "MARC"], ["T", f"\n{MRK}"], ["U", ISO.decode()]]), "a.csv", "table"),
        ("LDR,001,245\n00000nam,1,T\n", "a.csv", "table"),
        ("%A,%B\n%C ,2\n", "a.csv", "table"),
        (ndjson({"title": "T", "type": "book", "author": ["Marlow, Ines"], "note": "family"}), "a.json", "json"),
        (ndjson(zine(type="book", author=[{"family": "Marlow"}])), "a.json", "json"),
        (ndjson(zine(source=AS_JSON)), "a.json", "json"),
        (ndjson({"leader": "Ada", "fields": [{"art": "x"}]}), "a.json", "json"),
    ],
    ids=range(8),
)
def test_a_file_that_only_resembles_another_format(content, name, kind):
    assert kind_of(content, name) == kind


def test_json_with_a_profile_is_not_taken_for_csl(bench):
    report = bench.index.load(CASES / "csl.json", profile="zine", keep_invalid=True)
    assert "unknown format" not in {each.kind for each in report.findings}


def test_a_folder(bench):
    bench.write("in/a.mrk", MRK)
    bench.write("in/b.mij.gz", gzip.compress(json.dumps(AS_JSON).replace("m1", "m2").encode()))
    bench.write("in/c.txt", MRK)
    for name in ("kettle.ris", "mods.xml"):
        bench.write(f"in/{name}", NOT_READ[name][0])
    report = bench.index.load(bench.folder / "in", defaults=REQUIRED)
    assert [each["id"] for each in bench.records()] == ["m1", "m2"]
    notes = " ".join(report.notes)
    assert "kettle.ris: it is RIS" in notes and "mods.xml: it is MODS" in notes and "Name it to load it" in notes
