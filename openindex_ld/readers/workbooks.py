"""Reads the sheets of a workbook as rows of text.

The format is detected from the content. XLSX is read here, and the other formats in `workbook_worker`.
"""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import IO, Any

from openindex_ld.limits import Limits, variable
from openindex_ld.readers import workbook_worker
from openindex_ld.readers.delimited import Row
from openindex_ld.readers.workbook_cells import PASSWORD, SAVE_AS, cell_text, explained, no_workbook
from openindex_ld.readers.workbook_cells import WorkbookError as WorkbookError

SUFFIXES = {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".fods"}

_HEAD_BYTES = 4096
_ZIP = b"PK\x03\x04"
# An OLE container, or the bare first record that Excel 2 to 4 and many export scripts write.
_XLS = re.compile(rb"\xd0\xcf\x11\xe0|\x09[\0\x02\x04\x08][\x04-\x14]\0..(\x05\0|\x10\0|\0\x01)", re.DOTALL)
_XML_ROOT = re.compile(rb"[\xef\xbb\xbf\xfe\xff\s]*+(?:<[?!][^<>]*+>?[\]>\s]*+)*+<([\w:]+)([^>]*)")
_OTHER_DOCUMENTS = {"word/document.xml": "a Word document", "ppt/presentation.xml": "a PowerPoint presentation"}
_SHEET_ROWS = 1 << 20
_ESCAPE = re.compile("_x(00[01][0-9A-F])_")


def is_workbook(head: bytes) -> bool:
    """Whether a file begins as a workbook does. So do other files in the same containers, which `sheets` then names."""
    return head.startswith(_ZIP) or _unzipped_kind(head) is not None


def sheets(file: IO[bytes], limits: Limits) -> Iterator[tuple[str, bool, Iterator[Row]]]:
    """The name of each sheet, whether it is hidden, and its rows. The file must be seekable."""
    file.seek(0)
    kind, size = _unzipped_kind(file.read(_HEAD_BYTES)), 0
    if kind is None:
        with _explained(), zipfile.ZipFile(file) as archive:
            size = _unpacked_size(archive, limits.unpacking_times)
            kind = _zipped_kind(archive)
    yield from _xlsx_sheets(file, size) if kind == "xlsx" else workbook_worker.sheets(kind, file, size, limits)


def _unzipped_kind(head: bytes) -> str | None:
    if _XLS.match(head):
        return "xls"
    if root := _XML_ROOT.match(head[:_HEAD_BYTES].replace(b"\0", b"")):  # Without the NULs of UTF-16.
        if root[1] == b"office:document":
            return "fods"
        if root[1].endswith(b"Workbook") and b"urn:schemas-microsoft-com:office:spreadsheet" in root[2]:
            return "xml"
    return None


def _zipped_kind(archive: zipfile.ZipFile) -> str:
    names = set(archive.namelist())
    if "xl/workbook.bin" in names:
        return "xlsb"
    if any(name.startswith("xl/") and name.endswith(".xml") for name in names):
        return "xlsx"
    if "encrypted-package" in names or b"encryption-data" in _start_of(archive, "META-INF/manifest.xml"):
        raise WorkbookError(PASSWORD)
    if _start_of(archive, "mimetype").startswith(b"application/vnd.sun.xml"):
        raise WorkbookError(f"this is a document of OpenOffice.org 1. Open it in LibreOffice. {SAVE_AS}")
    if "content.xml" in names:
        return "ods"
    if known := names & _OTHER_DOCUMENTS.keys():
        raise no_workbook(_OTHER_DOCUMENTS[min(known)])
    if any(name.endswith(("Index/Document.iwa", "Index.zip")) for name in names):
        raise WorkbookError(
            "this is a document of Apple Numbers or Pages. In Numbers, choose File > Export To, then Excel or CSV."
        )
    raise WorkbookError("this is a ZIP archive, not a workbook. Unpack it, and load the files in it.")


def _start_of(archive: zipfile.ZipFile, name: str) -> bytes:
    if name not in archive.namelist():
        return b""
    with archive.open(name) as part:
        return part.read(1 << 16)


def _unpacked_size(archive: zipfile.ZipFile, most_growth: int) -> int:
    members = archive.infolist()
    size = sum(member.file_size for member in members)
    if size > max(workbook_worker.ALWAYS_FINE, most_growth * sum(member.compress_size for member in members)):
        raise WorkbookError(
            f"the workbook unpacks to over {most_growth} times its size, which is the limit. "
            f"Save it as CSV, or raise {variable('unpacking_times')}."
        )
    return size


@contextmanager
def _explained() -> Iterator[None]:
    with explained(), warnings.catch_warnings(action="ignore"):  # About styles and extensions, which are not read.
        yield


def _xlsx_sheets(file: IO[bytes], size: int) -> Iterator[tuple[str, bool, Iterator[Row]]]:
    import openpyxl  # Slow to import, and most loads have no workbook.

    with _explained():
        # A formula stands for the value that was last computed; the second reading finds one that has none.
        books = [openpyxl.load_workbook(file, read_only=True, data_only=only) for only in (True, False)]
    for sheet, formulas in zip(*(book.worksheets for book in books), strict=True):
        yield sheet.title, sheet.sheet_state != "visible", _rows(sheet, formulas, size + 2 * _SHEET_ROWS)


def _rows(sheet: Any, formulas: Any, most_cells: int) -> Iterator[Row]:
    """A cell in the last column or row takes a few bytes, and stands for all the empty ones before it."""
    for each in (sheet, formulas):
        each.reset_dimensions()  # Some writers state a size of one cell.
    pairs = enumerate(zip(sheet.iter_rows(), formulas.iter_rows(), strict=True), 1)
    while True:
        with _explained():
            batch = list(islice(pairs, 20))  # Each may have 16,384 cells.
            most_cells -= sum(len(pair[0]) or 1 for _, pair in batch)
            if most_cells < 0:
                raise WorkbookError(
                    f"the sheet {sheet.title} is almost all empty cells. Delete the rows and columns past its table."
                )
            rows = [Row(number, list(map(_text, *pair))) for number, pair in batch if pair[0]]
        if not batch:
            return
        yield from rows


def _text(cell: Any, formula: Any) -> str:
    value = cell.value
    if value is None:
        # An empty text has the type "str". Otherwise a program wrote the formula, or took a text for one.
        return (
            str(formula.value)
            if formula.data_type == "f" and cell.data_type == "n" and isinstance(formula.value, str)
            else ""
        )
    if isinstance(value, str):
        return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), value)
    return cell_text(value, "" if isinstance(value, bool) else cell.number_format or "")
