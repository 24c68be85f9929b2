"""Workbooks in the formats other than XLSX, made for the tests."""

import io
import struct
import zipfile
from pathlib import Path
from xml.sax.saxutils import escape

import xlwt
from xlwt.CompoundDoc import XlsDoc

SAVED = Path(__file__).parents[1] / "workbooks"
"""One invented workbook, as LibreOffice saves it in each format."""
_PREFIXES = {name: name for name in ("office", "table", "text", "style")} | {"number": "datastyle"}
_ODF = " ".join(f'xmlns:{key}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for key, name in _PREFIXES.items())
_SS = "urn:schemas-microsoft-com:office:spreadsheet"


def zipped(parts):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return saved.getvalue()


def ole(stream, name="Workbook"):
    saved = io.BytesIO()
    XlsDoc().save(saved, stream)
    entry = (name + "\0").encode("utf-16-le")
    data = saved.getvalue()
    at = data.rindex("Workbook".encode("utf-16-le"))
    return data[:at] + struct.pack("<64sH", entry, len(entry)) + data[at + 66 :]


def biff_record(code, data=b""):
    return struct.pack("<HH", code, len(data)) + data


def biff(rows):
    """The stream within an .xls file. A cell may be a pair of a value and its number format."""
    book = xlwt.Workbook()
    sheet = book.add_sheet("Zines")
    for line, row in enumerate(rows):
        for column, cell in enumerate(row):
            if isinstance(cell, tuple):
                sheet.write(line, column, cell[0], xlwt.easyxf(num_format_str=cell[1]))
            else:
                sheet.write(line, column, cell)
    return book.get_biff_data()


def xls(rows):
    return ole(biff(rows))


def bare_xls(rows, encoding="utf-8"):
    """As export scripts write it: no container, no styles and no code page."""
    cells = [(line, column, text.encode(encoding)) for line, row in enumerate(rows) for column, text in enumerate(row)]
    labels = [biff_record(0x204, struct.pack("<4H", line, at, 0, len(text)) + text) for line, at, text in cells]
    return biff_record(0x809, struct.pack("<4H", 0, 0x10, 0, 0)) + b"".join(labels) + biff_record(0x0A)


def xlsb(rows):
    def record(code, data=b""):
        assert len(data) < 128
        return (bytes([code]) if code < 128 else bytes([code & 127 | 128, code >> 7])) + bytes([len(data)]) + data

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    cells = b"".join(
        record(0, struct.pack("<I13x", line))
        + b"".join(record(6, struct.pack("<I4x", column) + wide(text)) for column, text in enumerate(row))
        for line, row in enumerate(rows)
    )
    size = record(0x94, struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1))
    sheet = record(0x9C, struct.pack("<II", 0, 1) + wide("rId1") + wide("Zines"))
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    link = f'<Relationships><Relationship Id="rId1" Type="{kinds}/{{}}" Target="{{}}"/></Relationships>'
    return zipped(
        {
            "_rels/.rels": link.format("officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": record(0x83) + record(0x8F) + sheet + record(0x90) + record(0x9D) + record(0x84),
            "xl/_rels/workbook.bin.rels": link.format("worksheet", "worksheets/sheet1.bin"),
            "xl/worksheets/sheet1.bin": record(0x81) + size + record(0x91) + cells + record(0x92) + record(0x82),
        }
    )


def odf_cell(text, attributes=""):
    return f"<table:table-cell {attributes}><text:p>{text}</text:p></table:table-cell>"


def odf_row(cells, times=1):
    return f'<table:table-row table:number-rows-repeated="{times}">{cells}</table:table-row>'


def odf_rows(rows):
    return "".join(odf_row("".join(odf_cell(escape(text)) for text in row)) for row in rows)


def odf(body, styles="", root="document"):
    return (
        f"<office:{root} {_ODF}><office:automatic-styles>{styles}</office:automatic-styles>"
        f"<office:body>{body}</office:body></office:{root}>"
    )


def fods(table, styles="", root="document"):
    body = f'<office:spreadsheet><table:table table:name="Zines">{table}</table:table></office:spreadsheet>'
    return odf(body, styles, root)


def ods(table, styles="", doctype=""):
    content = doctype + fods(table, styles, "document-content")
    return zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content})


def excel_rows(rows):
    cell = '<Cell><Data ss:Type="String">{}</Data></Cell>'
    return "".join(f"<Row>{''.join(cell.format(escape(text)) for text in row)}</Row>" for row in rows)


def excel_xml(table, styles="", options=""):
    return (
        f'<?xml version="1.0"?>\n<?mso-application progid="Excel.Sheet"?>\n<Workbook xmlns="{_SS}" xmlns:ss="{_SS}">'
        f'<Styles>{styles}</Styles><Worksheet ss:Name="Zines"><Table>{table}</Table>'
        f'<WorksheetOptions xmlns="urn:schemas-microsoft-com:office:excel">{options}</WorksheetOptions>'
        "</Worksheet></Workbook>"
    )
