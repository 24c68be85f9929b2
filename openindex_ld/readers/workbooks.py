"""The sheets of an XLSX workbook as rows of text."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import IO, Any

from openindex_ld.limits import Limits, variable
from openindex_ld.readers.delimited import Row
from openindex_ld.text import one_line

SUFFIXES = {".xlsx", ".xlsm"}
ZIP = b"PK\x03\x04"
OLD_EXCEL = b"\xd0\xcf\x11\xe0"
SAVE_AS = "Save it as .xlsx or as CSV."

_ALWAYS_FINE = 64 << 20
_SHEET_ROWS = 1 << 20
_ESCAPE = re.compile("_x(00[01][0-9A-F])_")


class WorkbookError(ValueError):
    pass


def is_workbook(head: bytes) -> bool:
    return head.startswith((ZIP, OLD_EXCEL))


def sheets(file: IO[bytes], limits: Limits) -> Iterator[tuple[str, bool, Iterator[Row]]]:
    """The name of each, whether it is hidden, and its rows. The file must be seekable."""
    import openpyxl  # Slow to import, and most loads have no workbook.

    file.seek(0)
    if file.read(4) == OLD_EXCEL:
        raise WorkbookError(f"this is an .xls workbook, or one with a password. {SAVE_AS}")
    with _explained():
        size = _unpacked_size(file, limits.unpacking_times)
        # A formula stands for the value that was last computed; the second reading finds one that has none.
        books = [openpyxl.load_workbook(file, read_only=True, data_only=only) for only in (True, False)]
    for sheet, formulas in zip(*(book.worksheets for book in books), strict=True):
        yield sheet.title, sheet.sheet_state != "visible", _rows(sheet, formulas, size + 2 * _SHEET_ROWS)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # About styles and extensions, which are not read.
            yield
    except WorkbookError:
        raise
    except Exception as error:  # openpyxl has no exception of its own for a damaged part.
        cause = error.__cause__ or error  # Its own message for that says only to see the cause.
        if type(cause).__module__.startswith("defusedxml"):
            raise WorkbookError(
                "the workbook declares XML entities, which could grow without end or name other files. "
                "No spreadsheet program writes them: ask for the file again, or for CSV."
            ) from None
        told = one_line(str(cause))[:100]
        raise WorkbookError(f"the workbook is damaged ({told}). Open it, and save it again.") from None


def _unpacked_size(file: IO[bytes], most_growth: int) -> int:
    with zipfile.ZipFile(file) as archive:
        members = archive.infolist()
        if not any(member.filename.startswith("xl/") and member.filename.endswith(".xml") for member in members):
            raise WorkbookError(
                f"this is a ZIP archive, but no XLSX workbook. Unpack it; or, if it is a spreadsheet: {SAVE_AS}"
            )
        size = sum(member.file_size for member in members)
        if size > max(_ALWAYS_FINE, most_growth * sum(member.compress_size for member in members)):
            raise WorkbookError(
                f"the workbook unpacks to over {most_growth} times its size, which is the limit. "
                f"Save it as CSV, or raise {variable('unpacking_times')}."
            )
    return size


def _rows(sheet: Any, formulas: Any, most_cells: int) -> Iterator[Row]:
    """A cell in the last column or row takes a few bytes, and stands for all the empty ones before it."""
    for each in (sheet, formulas):
        each.reset_dimensions()  # Some writers state a size of one cell.
    pairs = enumerate(zip(sheet.iter_rows(), formulas.iter_rows(), strict=True), 1)
    while True:
        with _explained():
            batch = list(islice(pairs, 100))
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
    """As the cell shows it, but dates as ISO 8601."""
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
    if isinstance(value, bool):
        return str(value).lower()
    shown = re.sub(r'\[[^\]]*\]|"[^"]*"', "", cell.number_format or "").lower()
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()[: 10 if "d" in shown or "y" not in shown else 7 if "m" in shown else 4]
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, int | float) and value % 1 == 0 and abs(value) < 1e18:
        return str(int(value)).zfill(len(shown) if not shown.strip("0") else 0)
    return str(value)
