"""Reads Excel's binary workbooks: .xls and .xlsb.

xlrd reads .xls, because it gives number formats and error cells. calamine gives neither: it drops the zero
of `0306406152`, adds a day to `March 2009`, and reads `#N/A` as empty. So it reads only what xlrd cannot.
"""

import datetime
import io
import struct
from contextlib import suppress
from typing import IO, Any

import xlrd

from openindex_ld.readers.decoding import Decoder
from openindex_ld.readers.workbook_cells import (
    PASSWORD,
    SAVE_AS,
    Cells,
    Content,
    SheetEnd,
    WorkbookError,
    cell_text,
    damaged,
    is_duration,
    no_workbook,
    without_escaped_letters,
)

_OTHER_DOCUMENTS = {
    "worddocument": "a Word document",
    "powerpoint document": "a PowerPoint presentation",
    "__properties_version1.0": "an Outlook message",
}
_WITHOUT_FORMATS = (
    "The number formats and error cells of this sheet cannot be read, so in any row a leading zero may be lost, "
    "or a month may have gained a day. Save the workbook as .xlsx, and load that."
)
_GAP = "A part of the file is blank, so rows or cells of this workbook may be missing. Load an undamaged copy."


def read_xls(file: IO[bytes]) -> Content:
    data = file.read()
    _refuse_other_documents(data)
    try:
        book = xlrd.open_workbook(
            file_contents=data,
            logfile=io.StringIO(),
            formatting_info=True,
            ragged_rows=True,
            on_demand=True,  # Keeps the stream, for `_has_gap`.
            # Some exporters give a sector to two streams. xlrd still checks the length of the workbook's stream.
            ignore_workbook_corruption=True,
        )
        sheets = book.sheets()
    except MemoryError:
        raise
    except Exception as error:  # xlrd also fails on parts that are not needed, such as drawings and named ranges.
        if str(error) == "Workbook is encrypted":
            raise WorkbookError(PASSWORD) from None
        try:
            yield from read_without_formats(io.BytesIO(data), f"The workbook may be damaged. {_WITHOUT_FORMATS}")
        except Exception:
            raise error from None
        return
    formats = [
        without_escaped_letters(getattr(book.format_map.get(style.format_key), "format_str", None) or "")
        for style in book.xf_list
    ]
    page, doubt = _guessed_code_page(book) if book.codepage is None else (None, None)
    doubt = _GAP if _has_gap(book) else doubt
    for sheet in sheets:
        for at in range(sheet.nrows):
            texts = [_text(sheet, at, column, formats) for column in range(sheet.row_len(at))]
            yield Cells(at + 1, [_decoded(text, page) for text in texts] if page else texts)
        yield SheetEnd(sheet.name, bool(sheet.visibility), doubt)


def read_without_formats(file: IO[bytes], doubt: str = _WITHOUT_FORMATS) -> Content:
    import python_calamine as calamine

    try:
        book = calamine.CalamineWorkbook.from_filelike(file)
        for at, about in enumerate(book.sheets_metadata):
            if about.typ == calamine.SheetTypeEnum.WorkSheet:
                for line, values in enumerate(book.get_sheet_by_index(at).to_python(skip_empty_area=False), 1):
                    yield Cells(line, [each if isinstance(each, str) else cell_text(each, "") for each in values])
                yield SheetEnd(about.name, about.visible != calamine.SheetVisibleEnum.Visible, doubt)
    except BaseException as error:
        if type(error).__name__ == "PanicException":  # It is no Exception, and cannot be imported.
            raise damaged(str(error)) from None
        raise


def _refuse_other_documents(data: bytes) -> None:
    """Other programs use the same container. Only its top level counts, since a letter may embed a workbook."""
    try:
        entries = xlrd.compdoc.CompDoc(data, logfile=io.StringIO()).dirlist
    except Exception:  # The oldest workbooks have no container, and damage is reported by the reader.
        return
    names = {entries[at].name.lower() for at in entries[0].children}
    if "encryptedpackage" in names:
        raise WorkbookError(PASSWORD)
    if names and not names & {"workbook", "book"}:
        if known := names & _OTHER_DOCUMENTS.keys():
            raise no_workbook(_OTHER_DOCUMENTS[min(known)])
        raise WorkbookError(
            "this is an OLE file, as old Office programs write, but it holds no Excel workbook. "
            f"Open it in the program that made it. {SAVE_AS}"
        )


def _has_gap(book: Any) -> bool:
    """The format has no checksum, and xlrd passes over the zeros that a failing disk or transfer leaves."""
    if book.mem is None:  # xlrd does not keep the stream of Excel 4 and older.
        return False
    at, depth = book.base, 0
    while at + 4 <= min(book.base + book.stream_len, len(book.mem)):
        code, length = struct.unpack_from("<HH", book.mem, at)
        if depth > 0 and code == length == 0:
            return True
        depth += (code in xlrd.biffh.bofcodes) - (code == xlrd.biffh.XL_EOF)
        at += 4 + length
    return False


def _guessed_code_page(book: Any) -> tuple[str, str | None]:
    """Export scripts write the formats before Excel 97 and name no code page. xlrd then reads Latin-1."""
    values = (value for sheet in book.sheets() for at in range(sheet.nrows) for value in sheet.row_values(at))
    decoder = Decoder()
    decoder.decode("".join(f"  {value}\n" for value in values if isinstance(value, str)).encode("latin-1"), final=True)
    page = decoder.guess or "windows-1252"
    return page, decoder.remark and (
        f"The workbook names no code page, and was read as {page}. "
        "If letters are wrong in any row, open it and save it as .xlsx."
    )


def _decoded(text: str, page: str) -> str:
    data = text.encode("latin-1")
    try:
        return data.decode()
    except UnicodeError:
        return data.decode(page, "replace")


def _text(sheet: Any, row: int, column: int, formats: list[str]) -> str:
    kind, value = sheet.cell_type(row, column), sheet.cell_value(row, column)
    if isinstance(value, str):
        return value
    if kind == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code.get(value, "#N/A"))
    if kind == xlrd.XL_CELL_BOOLEAN:
        return cell_text(bool(value), "")
    style = sheet.cell_xf_index(row, column)
    number_format = formats[style] if style < len(formats) else ""
    if kind == xlrd.XL_CELL_DATE:
        with suppress(OverflowError, ValueError):  # An ISBN in a column of dates stays a number.
            if is_duration(number_format):
                value = datetime.timedelta(milliseconds=round(value * 86_400_000))
            else:
                moment = xlrd.xldate_as_datetime(value, sheet.book.datemode)
                value = moment.time() if 0 <= value < 1 else moment
    return cell_text(value, number_format)
