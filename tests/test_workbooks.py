"""Workbooks in each format: the same cells from all, and a plain message for what is not one."""

import csv
import datetime
import gzip
import io
import struct

import pytest
from support.bench import Bench, counts, told
from support.catalogues import REQUIRED, table, workbook
from support.workbooks import (
    SAVED,
    bare_xls,
    biff,
    biff_record,
    excel_rows,
    excel_xml,
    fods,
    odf,
    odf_cell,
    odf_row,
    odf_rows,
    ods,
    ole,
    xls,
    xlsb,
    zipped,
)

from openindex_ld.limits import Limits
from openindex_ld.readers.workbooks import WorkbookError, is_workbook, sheets

ROWS = [["ID", "Title", "Creator"], ["z1", "Mühle & Café", "Doe, Jane"], ["z2", "Second", "Zoë Sample"]]
CELLS = {
    **{"whole": "2009", "isbn": "9780306406157", "isbn0": "9780306406157", "padded": "0306406152", "fraction": "5.5"},
    **{"grouped": "1200", "percent": "0.25", "price": "3", "day": "2009-03-25", "short": "2009-03-25"},
    **{"month": "2009-03", "month in words": "2009-03", "year": "2009", "day and month": "2009-03-04"},
    **{"moment": "2009-03-25T14:30:05", "time": "14:30:00", "duration": "1 day, 2:05:00", "yes": "true", "no": "false"},
    **{"error": "#N/A", "division": "#DIV/0!", "sum": "3", "joined": "ab", "blank": "", "test": "true"},
    **{"computed day": "2009-03", "lines": "One\n\nTwo", "spaces": "a   b\tc", "digits": "007"},
    **{"scripts": "Mühle 猫 😀", "commented": "Shown", "linked": "Site", "merged": "Across"},
}


def read(content, **limits):
    file = io.BytesIO(content if isinstance(content, bytes) else content.encode())
    return [(name, is_hidden, list(rows)) for name, is_hidden, rows in sheets(file, Limits(**limits))]


def lines(content):
    return [(row.line, row.cells) for row in read(content)[0][2]]


def filled(cells):
    return {column: text for column, text in enumerate(cells) if text}


def titles(bench):
    return [each["title"] for each in bench.records()]


@pytest.mark.parametrize("name", ["cells.xlsx", "cells.xls", "cells-1904.xls", "cells.ods"])
def test_each_format_gives_the_same_cells(name):
    found = read((SAVED / name).read_bytes())
    wanted = {line: filled(["", *pair]) for line, pair in enumerate(CELLS.items(), 3)}
    wanted[35][4] = "After"
    assert {row.line: filled(row.cells) for row in found[0][2]} == wanted
    assert [(name, is_hidden, len(rows)) for name, is_hidden, rows in found] == [
        ("Cells", False, 33),
        ("Loans", True, 1),
        ("Chart", False, 0),
    ]


WAYS = {
    "a.xls": lambda: xls(ROWS),
    "a.xls.gz": lambda: gzip.compress(xls(ROWS)),
    "a.ods": lambda: ods(odf_rows(ROWS)),
    "a.fods": lambda: fods(odf_rows(ROWS)),
    "excel.xml": lambda: excel_xml(excel_rows(ROWS)),
    "printed-xml.xls": lambda: "\n" + excel_xml(excel_rows(ROWS)),
    "utf-16-xml.xls": lambda: excel_xml(excel_rows(ROWS)).encode("utf-16"),
    "bare.xls": lambda: bare_xls(ROWS),
    "really-xls.xlsx": lambda: xls(ROWS),
    "really-xls.csv": lambda: xls(ROWS),
    "really-xlsx.xls": lambda: workbook(Zines=ROWS),
    "really-ods.xls": lambda: ods(odf_rows(ROWS)),
    "really-tabs.xls": lambda: table(ROWS, delimiter="\t"),
    "really-unicode-tabs.XLS": lambda: table(ROWS, delimiter="\t").encode("utf-16"),
}


@pytest.mark.parametrize("name", WAYS)
def test_a_workbook_in_a_folder_loads_whatever_its_suffix(bench, name):
    bench.write(f"in/{name}", WAYS[name]())
    report = bench.index.load(bench.folder / "in", defaults=REQUIRED)
    assert (counts(report), report.findings) == ((2, 0, 0, 0), [])
    assert [[each["id"], each["title"], *each["creator"]] for each in bench.records()] == ROWS[1:]


def with_record(record):
    """Within the workbook's first part, in place of the author's name, so that no offset moves."""
    stream = biff(ROWS)
    at = stream.index(struct.pack("<HH", 0x5C, 112))
    return ole(stream[:at] + record + biff_record(0x7777, bytes(112 - len(record))) + stream[at + 116 :])


@pytest.mark.parametrize(
    ("name", "make"),
    [("a.xlsb", lambda: xlsb(ROWS)), ("short-palette.xls", lambda: with_record(biff_record(0x92, b"\x38\0")))],
)
def test_a_workbook_whose_formats_cannot_be_read_loads_with_one_warning(bench, name, make):
    report = bench.load_file(name, make(), defaults=REQUIRED)
    assert titles(bench) == ["Mühle & Café", "Second"]
    assert [(each.severity, "leading zero" in each.message) for each in report.findings] == [("warning", True)]


@pytest.mark.parametrize(
    ("title", "page"), [("“Mühle” – Café", "windows-1252"), ("Маленькая книга о большом городе", "windows-1251")]
)
def test_a_code_page_that_is_not_named_is_guessed_with_a_warning(bench, title, page):
    report = bench.load_file("a.xls", bare_xls([["Title"], [title]], page), defaults=REQUIRED)
    assert (titles(bench), [page in each.message for each in report.findings]) == ([title], [True])


def test_an_xls_with_a_blanked_part_is_warned_about(bench):
    stream = biff(ROWS)
    at = stream.rindex(struct.pack("<4H", 0xFD, 10, 1, 0))  # Where the second row's id and title begin.
    report = bench.load_file("a.xls", ole(stream[:at] + bytes(28) + stream[at + 28 :]), defaults=REQUIRED)
    assert titles(bench) == ["Second"]
    assert sum("may be missing" in each.message for each in report.findings) == 1


def test_an_error_cell_is_warned_about(bench):
    error = odf_cell("#N/A", 'table:formula="of:=NA()" office:value-type="float" office:value="0"')
    content = ods(odf_rows([["Title", "Pages"]]) + odf_row(odf_cell("T") + error))
    (finding,) = bench.load_file("a.ods", content, defaults=REQUIRED).findings
    assert (finding.line, finding.field, "spreadsheet's error" in finding.message) == (2, "Pages", True)


def test_odd_formats_of_xls():
    row = [(datetime.date(2009, 3, 1), r"mmmm\ \d\e\ yyyy"), (9780306406157, "dd/mm/yyyy"), (59, "d/m/yy"), (7, "@")]
    assert lines(xls([row])) == [(1, ["2009-03", "9780306406157", "1900-02-28", "7"])]


def test_repeated_and_grouped_rows_of_ods():
    gap = '<table:table-cell table:number-columns-repeated="{}"/>'.format
    twice = odf_cell("x", 'table:number-columns-repeated="2"')
    content = ods(
        f"<table:table-header-rows>{odf_rows([['a']])}</table:table-header-rows>"
        f"<table:table-row-group>{odf_row(gap(2) + twice + gap(16380), 2)}</table:table-row-group>"
        + odf_row(gap(16384), 1_000_000)
        + odf_rows([["z"]])
        + odf_row(gap(16384), 48_572)
    )
    assert lines(content) == [(1, ["a"]), (2, ["", "", "x", "x"]), (3, ["", "", "x", "x"]), (1_000_004, ["z"])]


def test_an_ods_cell_takes_its_format_from_its_column_and_its_style_s_parent():
    styles = (
        '<number:date-style style:name="N"><number:year/></number:date-style>'
        '<style:style style:name="Year" style:family="table-cell" style:data-style-name="N"/>'
        '<style:style style:name="ce1" style:family="table-cell" style:parent-style-name="Year"/>'
    )
    columns = '<table:table-column/><table:table-column table:default-cell-style-name="ce1"/>'
    cell = odf_cell("", 'office:value-type="date" office:date-value="1850-01-01"')
    assert lines(ods(columns + odf_row(cell * 3), styles)) == [(1, ["1850-01-01", "1850", "1850-01-01"])]


def test_only_a_cell_s_own_text_is_read():
    comment = "<office:annotation><text:p>Private</text:p></office:annotation>"
    chart = f"<table:shapes><table:table>{odf_rows([['Chart data']])}</table:table></table:shapes>"
    cells = odf_cell(f"<text:span>One{comment}</text:span><text:line-break/>two")
    cells += f'<table:table-cell>{comment}</table:table-cell><table:table-cell table:formula="of:=1+1"/>'
    cells += odf_cell("#NV", 'office:value-type="error"')
    assert lines(fods(chart + odf_row(cells))) == [(1, ["One\ntwo", "", "=1+1", "#N/A"])]


def test_cells_of_excel_2003_xml():
    style = '<Style ss:ID="{}"><NumberFormat ss:Format="{}"/></Style>'.format
    content = excel_xml(
        """<Column ss:Index="2" ss:StyleID="zeros"/><Row ss:Index="3">
        <Cell ss:Index="2" ss:MergeAcross="1"><Data ss:Type="Number">306406152</Data></Cell>
        <Cell ss:StyleID="month"><Data ss:Type="DateTime">2009-03-01T00:00:00.000</Data></Cell>
        <Cell><Data ss:Type="DateTime">1899-12-31T14:30:00.000</Data></Cell>
        <Cell><Data ss:Type="Boolean">1</Data></Cell><Cell><Data ss:Type="Error">#N/A</Data></Cell></Row>
        <Row ss:Span="1"/><Row><Cell><Comment><Data>Private</Data></Comment></Cell>
        <Cell><Data ss:Type="String"><B>One</B>&#10;two</Data></Cell></Row>""",
        style("zeros", "0000000000") + style("month", r"mmm\-yy"),
        "<Visible>SheetHidden</Visible>",
    )
    assert lines(content) == [(3, ["", "0306406152", "", "2009-03", "14:30:00", "true", "#N/A"]), (6, ["", "One\ntwo"])]
    assert read(content)[0][:2] == ("Zines", True)


@pytest.mark.parametrize(
    "head",
    [
        b'<html xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet"><x:ExcelWorkbook>',
        b"<Workbook><record>",
        "\t\tTitle\n".encode("utf-16-le"),
        b"Title\n<office:document>",
    ],
)
def test_text_that_is_no_workbook(head):
    assert not is_workbook(head)


def ring_of_sectors():
    """The stream is said to be short, and its chain of short sectors leads back to itself."""
    data = bytearray(xls(ROWS))
    root = data.rindex("Root Entry".encode("utf-16-le"))
    (fat,) = struct.unpack_from("<i", data, 76)
    data[512:1024] = bytes(512)
    struct.pack_into("<i", data, 512 + 512 * fat, -2)
    struct.pack_into("<ii", data, 60, 0, 1)
    struct.pack_into("<ii", data, root + 116, 1, 512)
    struct.pack_into("<ii", data, root + 128 + 116, 0, 100)
    return bytes(data)


LAUGHS = '<!DOCTYPE a [<!ENTITY a "ha"><!ENTITY b "&a;&a;">]>'
UNREADABLE = {
    "signature only": (lambda: b"\xd0\xcf\x11\xe0\0", "damaged"),
    "cut xlsx": (lambda: workbook(Zines=ROWS)[:2000], "damaged"),
    "cut xls": (lambda: xls(ROWS)[:2000], "damaged"),
    "cut fods": (lambda: fods(odf_rows(ROWS))[:-60], "damaged"),
    "no XML": (lambda: zipped({"content.xml": "x"}), "damaged"),
    "ring": (ring_of_sectors, "damaged"),
    "far cell": (lambda: xlsb([["a"] * 16_000, *[[]] * 5000, ["z"]]), "memory"),
    "far column": (lambda: ods(odf_row(odf_cell("x", f'table:number-columns-repeated="{10**9}"'))), "past column"),
    "many spaces": (lambda: ods(odf_row(odf_cell('<text:s text:c="99999"/>' * 100_000))), "memory"),
    "zip bomb": (lambda: zipped({"xl/workbook.xml": " " * (70 << 20)}), "the limit"),
    "ods bomb": (lambda: zipped({"content.xml": " " * (70 << 20)}), "the limit"),
    "repeated row": (lambda: ods(odf_row(odf_cell("x"), 10**12)), "UNPACKING_TIMES"),
    "shared text": (lambda: xls([["x" * 30_000] * 50] * 50), "UNPACKING_TIMES"),
    "ods entities": (lambda: ods(odf_row(odf_cell("&b;")), doctype=LAUGHS), "declares XML entities"),
    "fods entities": (lambda: LAUGHS + fods(odf_row(odf_cell("&b;"))), "declares XML entities"),
    "no title": (lambda: workbook(Zines=[["Who", "When"], ["a", "b"]]), "No column holds the title"),
    "xlsx password": (lambda: ole(b"x", "EncryptedPackage"), "remove the password"),
    "xls password": (lambda: with_record(biff_record(0x2F, bytes(6))), "remove the password"),
    "ods password": (
        lambda: zipped({"content.xml": "x", "META-INF/manifest.xml": "<manifest:encryption-data/>"}),
        "remove the password",
    ),
    "doc": (lambda: ole(b"x", "WordDocument"), "a Word document"),
    "other OLE": (lambda: ole(b"x", "Contents"), "holds no Excel workbook"),
    "docx": (lambda: zipped({"word/document.xml": "x"}), "a Word document"),
    "odt": (lambda: zipped({"content.xml": odf("<office:text/>")}), "an OpenDocument text"),
    "numbers": (lambda: zipped({"Index/Document.iwa": "x"}), "Export To"),
    "zip": (lambda: zipped({"zines.csv": "x"}), "Unpack it"),
}


@pytest.mark.parametrize("case", UNREADABLE)
def test_a_workbook_that_cannot_be_read(bench, case):
    make, words = UNREADABLE[case]
    report = bench.load_file("x.xlsx", make())
    assert (report.rejected, told(report)) == (1, [("violation", None)])
    assert words in report.findings[0].message


def test_the_limit_on_unpacking_can_be_raised():
    content = ods(odf_row(odf_cell("x" * 700_000), 100))
    with pytest.raises(WorkbookError, match="over 200 times"):
        read(content)
    assert len(read(content, unpacking_times=100_000)[0][2]) == 100


@pytest.mark.parametrize("make", [xls, lambda rows: ods(odf_rows(rows))], ids=["xls", "ods"])
def test_a_row_past_the_limit_is_skipped_alone(make):
    ((_, _, rows),) = read(make([["a"], ["é" * 600], ["c"]]), record_bytes=1000)
    assert [(row.line, row.cells) for row in rows] == [(1, ["a"]), (2, []), (3, ["c"])]
    assert "larger than 1,000 bytes" in rows[1].fault


def test_a_real_xls_gives_the_zines_of_its_csv(corpus, tmp_path):
    paths = corpus / "workbooks/qzap.xls", corpus / "zines/qzap.csv"
    with paths[1].open(encoding="utf-8", newline="") as file:
        wanted = {line: filled(cells) for line, cells in enumerate(csv.reader(file), 1)}
    assert {line: filled(cells) for line, cells in lines(paths[0].read_bytes())} == wanted
    records = []
    for path in paths:
        bench = Bench(tmp_path / path.name)
        with bench.index:
            bench.index.load(path, keep_invalid=True)
            records.append(bench.records())
    assert (len(records[0]), records[0]) == (411, records[1])
