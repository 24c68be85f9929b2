"""Legacy code pages, in every reader."""

import pytest
from support.bench import counts
from support.catalogues import REQUIRED, workbook
from support.samples import BASE, ndjson, work, zine

from openindex_ld import OpenIndexError
from openindex_ld.readers.decoding import Decoder


@pytest.mark.parametrize(
    ("page", "title"),
    [
        ("cp1252", "Café “x” – it’s"),
        ("cp1250", "Łódź Wałęsa"),
        ("mac-roman", "Mühle Café"),
        ("cp850", "Mühle Café"),
        ("cp1251", "Война и мир. Преступление и наказание. Мастер и Маргарита, журнал о музыке"),
        ("cp932", "吾輩は猫である"),
        ("gbk", "红楼梦 中国文学的历史和我们的生活"),
        ("cp949", "우리들의 일그러진 영웅 그리고 사람들이 있는 나라"),
    ],
)
def test_a_code_page_is_read_and_named(bench, page, title):
    report = bench.load_file("x.ndjson", ndjson(zine("a"), zine("b", title=title)).encode(page))
    (finding,) = report.findings
    assert (bench.records()[1]["title"], finding.line, finding.severity) == (title, 2, "warning")
    assert title[:4] in finding.message


@pytest.mark.parametrize(("page", "title"), [("cp1255", "שלום עולם"), ("cp1254", "Doğan")])
def test_a_code_page_in_doubt_is_asked_for(bench, page, title):
    path = bench.write("x.csv", f"id,title\na,Plain\nb,{title}\n".encode(page))
    report = bench.index.load(path, defaults=REQUIRED)
    assert counts(report) == (1, 0, 0, 1)
    assert any(f'gives "{title}"' in each.message for each in report.findings)
    assert bench.index.load(path, defaults=REQUIRED, encoding=page).findings == []
    assert bench.records()[1]["title"] == title


def test_a_stray_byte_in_utf8_costs_its_row_alone(bench):
    report = bench.load_file("x.csv", "title\nMühle Café\n".encode() + b"Zo\xeb\n", defaults=REQUIRED)
    assert (counts(report), report.findings[0].line, bench.records()[0]["title"]) == ((1, 0, 0, 1), 3, "Mühle Café")


def test_utf8_stays_utf8_whatever_is_named_or_came_before():
    assert Decoder("cp1250").decode("Mühle\n".encode(), True) == "Mühle\n"
    assert Decoder("cp1252").decode("Mühle ".encode() + b"Zo\xeb", True) == "Mühle Zoë"
    decoder = Decoder()
    chunks = ["Mühle\n".encode("cp1252"), "Zoë\n".encode("cp1252") + "Café\n".encode()[:4], "Café\n".encode()[4:]]
    assert "".join(map(decoder.decode, chunks)) == "Mühle\nZoë\nCafé\n"


def test_what_can_never_be_corrected_is_not_guessed(bench):
    path = bench.write("x.json", ndjson(work(title="Mühle")).encode("cp1252"))
    assert "--encoding windows-1252" in bench.index.load(path, keep_invalid=True).findings[1].message
    assert bench.index.load(path, encoding="windows-1252").added == 1
    assert bench.index.get(f"{BASE}/press/book").data["title"] == "Mühle"
    with pytest.raises(OpenIndexError, match="no encoding 'rot13'"):
        bench.index.load(path, encoding="rot13")


def test_turtle_in_a_code_page_survives_a_rebuild(bench):
    report = bench.load_file("x.ttl", '<urn:s> <urn:p> "Mühle" .'.encode("cp1252"))
    bench.index.rebuild()
    assert (bench.objects("urn:s", "<urn:p>"), report.findings[0].kind) == (["Mühle"], "not UTF-8")


def test_a_tap_in_a_code_page_or_a_workbook(cli, tmp_path):
    (tmp_path / "t.csv").write_bytes("propertyID;propertyLabel\r\ndct:title;Überschrift\r\n".encode("cp1252"))
    (tmp_path / "t.xlsx").write_bytes(
        workbook(Notes=[["x"]], TAP=[["propertyID", "propertyLabel"], ["dct:title", "Überschrift"]])
    )
    text, book = cli("shapes", "t.csv"), cli("shapes", "t.xlsx")
    assert '"Überschrift"' in text.out and "windows-1252" in text.err
    assert book.out.replace("t.xlsx", "t.csv") == text.out
