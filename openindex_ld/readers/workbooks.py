"""The sheets of an XLSX workbook as rows of text."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import IO, Any

from openindex_ld.readers.delimited import Row

ZIP = b"PK\x03\x04"
OLD_EXCEL = b"\xd0\xcf\x11\xe0"
SAVE_AS = "Save it as .xlsx or as CSV."

_MOST_GROWTH, _ALWAYS_FINE = 200, 64 << 20
_ESCAPE = re.compile("_x(00[01][0-9A-F])_")


class WorkbookError(ValueError):
    pass


def sheets(file: IO[bytes]) -> Iterator[tuple[str, bool, Iterator[Row]]]:
    """The name of each, whether it is hidden, and its rows. The file must be seekable."""
    import openpyxl  # Slow to import, and most loads have no workbook.

    with _explained():
        _check_archive(file)
        # A formula stands for the value that was last computed; the second reading finds one that has none.
        books = [openpyxl.load_workbook(file, read_only=True, data_only=only) for only in (True, False)]
    for sheet, formulas in zip(*(book.worksheets for book in books), strict=True):
        yield sheet.title, sheet.sheet_state != "visible", _rows(sheet, formulas)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # About styles and extensions, which are not read.
            yield
    except WorkbookError:
        raise
    except Exception as error:  # openpyxl has no exception of its own for a damaged part.
        raise WorkbookError(f"the workbook is damaged ({str(error)[:100]}). Open it, and save it again.") from None


def _check_archive(file: IO[bytes]) -> None:
    with zipfile.ZipFile(file) as archive:
        members = archive.infolist()
        if not any(member.filename.startswith("xl/") and member.filename.endswith(".xml") for member in members):
            raise WorkbookError(
                f"this is a ZIP archive, but no XLSX workbook. Unpack it; or, if it is a spreadsheet: {SAVE_AS}"
            )
        size = sum(member.file_size for member in members)
        if size > max(_ALWAYS_FINE, _MOST_GROWTH * sum(member.compress_size for member in members)):
            raise WorkbookError(
                f"the workbook unpacks to over {_MOST_GROWTH} times its size, which is the limit. Save it as CSV."
            )


def _rows(sheet: Any, formulas: Any) -> Iterator[Row]:
    for each in (sheet, formulas):
        each.reset_dimensions()  # Some writers state a size of one cell.
    pairs = enumerate(zip(sheet.iter_rows(), formulas.iter_rows(), strict=True), 1)
    while True:
        with _explained():
            batch = [Row(number, list(map(_text, *pair))) for number, pair in islice(pairs, 500)]
        if not batch:
            return
        yield from batch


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
