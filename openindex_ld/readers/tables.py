"""Small tables, as spreadsheets save them: any usual delimiter, and perhaps a title above the header."""

import csv
import io
import re
from collections.abc import Callable
from dataclasses import dataclass

_DELIMITERS = ",\t;|"


@dataclass(frozen=True)
class Table:
    header_line: int
    header: list[str]
    rows: list[tuple[int, list[str]]]
    """The line on which each row begins, and its trimmed cells. Empty rows are left out."""


def column_key(name: str) -> str:
    """`Value Node Type`, `value_node_type` and `valueNodeType` are one column."""
    return re.sub(r"[\W_]+", "", name).casefold()


def read_table(text: str, is_header: Callable[[list[str]], bool]) -> Table | None:
    """The table under the first row that `is_header` accepts. Raises ValueError for broken quoting."""
    for delimiter in _DELIMITERS:
        rows, failure = _rows(text, delimiter)
        for position, (line, cells) in enumerate(rows):
            if is_header([column_key(cell) for cell in cells]):
                if failure:
                    raise ValueError(failure)
                return Table(line, cells, [row for row in rows[position + 1 :] if row[1] != cells])
    return None


def _rows(text: str, delimiter: str) -> tuple[list[tuple[int, list[str]]], str | None]:
    # The sentinel line is swallowed only by a quotation that is never closed.
    reader = csv.reader(io.StringIO(text + "\n\n", newline=""), delimiter=delimiter, skipinitialspace=True)
    rows, line, last = [], 1, [""]
    try:
        for last in reader:
            cells = [cell.strip().strip("\ufeff\u200b\x1a") for cell in last]
            if any(cells):
                rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        return rows, f"line {line}: {error}. Check the quotation marks."
    if last and rows:
        return rows, f"line {rows[-1][0]}: a quotation mark is never closed. Close it."
    return rows, None
