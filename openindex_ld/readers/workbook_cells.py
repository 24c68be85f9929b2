"""Turns a workbook's cells into text, and defines the errors that the readers of all workbook formats share."""

import datetime
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from openindex_ld.text import one_line

SAVE_AS = "Save it as .xlsx or as CSV."
PASSWORD = (
    "the file is protected by a password. Open it, remove the password and any protection of the workbook, "
    "and save it again."
)


class WorkbookError(ValueError):
    pass


class Cells(NamedTuple):
    """A row of a sheet, or a run of equal rows."""

    line: int
    texts: list[str]
    times: int = 1


class SheetEnd(NamedTuple):
    """Marks the end of a sheet.

    It follows the sheet's rows, because Excel 2003 XML says only there whether a sheet is hidden.
    """

    name: str
    is_hidden: bool
    doubt: str | None = None


Content = Iterator[Cells | SheetEnd]


def cell_text(value: object, number_format: str) -> str:
    """A cell's text as it is shown, but with dates as ISO 8601.

    Ids are hashed from this text, so it must not change.
    """
    if isinstance(value, bool):
        return str(value).lower()
    shown = re.sub(r'\[[^\]]*\]|"[^"]*"', "", number_format).lower()
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()[: 10 if "d" in shown or "y" not in shown else 7 if "m" in shown else 4]
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, int | float) and value % 1 == 0 and abs(value) < 1e18:
        return str(int(value)).zfill(len(shown) if not shown.strip("0") else 0)
    return str(value)


def without_escaped_letters(number_format: str) -> str:
    r"""The Spanish `mmmm\ \d\e\ yyyy` shows no day."""
    return re.sub(r"\\[A-Za-z]", " ", number_format)


def is_duration(number_format: str) -> bool:
    return re.search(r"\[(h+|m+|s+)\]", number_format, re.IGNORECASE) is not None


def no_workbook(what: str) -> WorkbookError:
    return WorkbookError(f"this is {what}, not a workbook. Copy its table into a spreadsheet. {SAVE_AS}")


def damaged(cause: str) -> WorkbookError:
    return WorkbookError(f"the workbook is damaged ({one_line(cause)[:100]}). Open it, and save it again.")


@contextmanager
def explained() -> Iterator[None]:
    try:
        yield
    except WorkbookError:
        raise
    except Exception as error:  # The libraries have no exception of their own for a damaged part.
        cause = error.__cause__ or error  # openpyxl's own message says only to see the cause.
        if type(cause).__module__.startswith("defusedxml"):
            raise WorkbookError(
                "the workbook declares XML entities, which could grow without end or name other files. "
                "No spreadsheet program writes them: ask for the file again, or for CSV."
            ) from None
        if isinstance(cause, MemoryError):
            raise damaged("it takes far more memory than a workbook of its size") from None
        raise damaged(str(cause) or "a part of it is malformed") from None
