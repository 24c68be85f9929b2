"""Tables as spreadsheets save them: CSV with any usual delimiter, or XLSX, perhaps with a title above the header."""

import re
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from openindex_ld.limits import Limits
from openindex_ld.readers import workbooks
from openindex_ld.readers.decoding import Decoder
from openindex_ld.readers.delimited import DELIMITERS, Row, Splitter, lines_of
from openindex_ld.readers.sources import Stream, stream_of
from openindex_ld.text import fold, tidy

SUFFIXES = {".csv", ".tsv", ".tab", ".xlsx", ".xlsm"}
BOOLEANS = dict.fromkeys(("true", "t", "yes", "y", "1", "x", "wahr", "ja", "vrai", "verdadero"), True)
BOOLEANS |= dict.fromkeys(("false", "f", "no", "n", "0", "falsch", "nein", "faux", "falso"), False)

Score = Callable[[list[str]], int]
"""How well a row's cells would serve as the header; 0 for not at all."""

_HEADER_WITHIN_ROWS, _HEADER_WITHIN_LINES = 30, 300
_NO_CONTENT = re.compile(r"```\w*|\x1a")


@dataclass(frozen=True)
class Table:
    header_line: int
    header: list[str]
    rows: Iterator[Row]
    """With tidy cells. Empty rows and repeats of the header are left out."""
    is_recognised: bool
    """If not, `header` is only the likeliest row, for a message."""
    rows_above: int = 0
    sheet: str | None = None


def column_key(name: str) -> str:
    """`Value Node Type`, `value_node_type` and `valueNodeType` are one column."""
    return re.sub(r"[\W_]+", "", fold(name))


def is_workbook(head: bytes) -> bool:
    return head.startswith((workbooks.ZIP, workbooks.OLD_EXCEL))


def read_tables(stream: Stream, decoder: Decoder, score: Score, longest: int) -> Iterator[Table]:
    """That of a text, or one for each sheet that is not empty. Raises WorkbookError."""
    head = stream.peek(4)
    if head.startswith(workbooks.OLD_EXCEL):
        raise workbooks.WorkbookError(f"this is an .xls workbook, or one with a password. {workbooks.SAVE_AS}")
    if is_workbook(head):
        with tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(stream, copy)
            for name, rows in workbooks.sheets(copy):
                yield from _table(rows, score, name)
        return
    lines = lines_of(stream, decoder, longest)
    first = list(islice(lines, _HEADER_WITHIN_LINES))
    splitters = [Splitter(delimiter, longest) for delimiter in DELIMITERS]
    best = max(
        splitters,
        key=lambda each: _header_among(list(islice(_filled(each.rows(first)), _HEADER_WITHIN_ROWS)), score)[0],
    )
    yield from _table(best.rows(chain(first, lines)), score, None)


def read_small_table(path: Path, score: Score) -> tuple[Table | None, list[Row], str | None]:
    """The first table that is recognised, its rows, and a note on its encoding.

    Raises OSError, or ValueError for the first row that cannot be read.
    """
    decoder, stream = Decoder(), stream_of(path.read_bytes())
    for table in read_tables(stream, decoder, score, Limits().record_bytes):
        if table.is_recognised:
            rows = list(table.rows)
            if broken := next((row for row in rows if row.fault), None):
                raise ValueError(f"line {broken.line}: {broken.fault}".replace(", or name its --encoding", ""))
            return (
                table,
                rows,
                decoder.guess
                and f"it is not UTF-8, and was read as {decoder.guess}. If that is wrong, save it as UTF-8.",
            )
    return None, [], None


def _filled(rows: Iterable[Row]) -> Iterator[Row]:
    for row in rows:
        cells = [tidy(cell) if cell else cell for cell in row.cells]
        if row.fault or (any(cells) and not (_NO_CONTENT.fullmatch(cells[0]) and not any(cells[1:]))):
            yield Row(row.line, cells, row.fault)


def _header_among(rows: list[Row], score: Score) -> tuple[tuple[int, int], int]:
    """The merit and position of the first row that scores best, or else of the widest."""
    merits = [(score(row.cells), 0) for row in rows]
    if not any(merit[0] for merit in merits):
        merits = [(0, sum(map(bool, row.cells))) for row in rows[:5]]
    best = max(merits, default=(0, 0))
    position = merits.index(best) if merits else 0
    return (best[0], len(rows[position].cells) if rows else 0), position


def _table(rows: Iterable[Row], score: Score, sheet: str | None) -> Iterator[Table]:
    filled = _filled(rows)
    if first := list(islice(filled, _HEADER_WITHIN_ROWS)):
        (merit, _), position = _header_among(first, score)
        line, header, _ = first[position]
        below = (row for row in chain(first[position + 1 :], filled) if row.cells != header)
        yield Table(line, header, below, merit > 0, position, sheet)
