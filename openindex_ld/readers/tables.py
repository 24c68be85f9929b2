"""Reads tables from CSV with any delimiter or from a workbook, and finds the header, which may be below a title."""

import re
import shutil
import tempfile
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from openindex_ld.limits import Limits
from openindex_ld.readers import workbooks
from openindex_ld.readers.decoding import NOT_DECODED, Decoder
from openindex_ld.readers.delimited import DELIMITERS, Row, Splitter, lines_of
from openindex_ld.readers.streams import Stream, stream_of
from openindex_ld.text import tidy

SUFFIXES = {".csv", ".tsv", ".tab", *workbooks.SUFFIXES}
BOOLEANS = dict.fromkeys(("true", "t", "yes", "y", "1", "x", "wahr", "ja", "vrai", "verdadero"), True)
BOOLEANS |= dict.fromkeys(("false", "f", "no", "n", "0", "falsch", "nein", "faux", "falso"), False)

Score = Callable[[list[str]], int]
"""How well a row's cells would serve as the header; 0 for not at all."""

IsSure = Callable[[list[str]], bool]
"""Whether a row that has a score could be nothing but a header."""

_HEADER_WITHIN_ROWS, _HEADER_WITHIN_LINES = 30, 300
_NO_CONTENT = re.compile(r"```\w*|\x1a")


@dataclass(frozen=True)
class Table:
    header_line: int
    header: list[str]
    rows: Iterator[Row]
    """With tidy cells. Empty rows and repeats of the header are left out."""
    merit: int
    """The header's score. If that is 0, `header` is only the likeliest row, for a message."""
    above: list[Row]
    sheet: str | None = None
    is_hidden: bool = False


def read_tables(
    stream: Stream, decoder: Decoder, score: Score | None, limits: Limits, is_sure: IsSure = bool
) -> Iterator[Table]:
    """One table for each header in a text or a workbook, the likeliest sheet first.

    With no `score`, there is no header.

    Raises WorkbookError.
    """
    if workbooks.is_workbook(stream.peek(4096)):
        with tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(stream, copy)
            sheets = [
                _tables(rows, score, is_sure, name, is_hidden)
                for name, is_hidden, rows in workbooks.sheets(copy, limits)
            ]
            firsts = [(table, rest) for rest in sheets if (table := next(rest, None))]
            for table, rest in sorted(firsts, key=lambda each: -each[0].merit):
                yield table
                yield from rest
        return
    lines = lines_of(stream, decoder, limits.record_bytes)
    first = list(islice(lines, _HEADER_WITHIN_LINES))

    def fit(splitter: Splitter) -> tuple[bool, int, int]:
        """With the wrong delimiter, a header's one long cell may still read like a heading."""
        table = next(_tables(splitter.rows(first), score, is_sure, None, False), None)
        return (table.merit > 0 and len(table.header) > 1, table.merit, len(table.header)) if table else (False, 0, 0)

    best = max((Splitter(delimiter, limits.record_bytes) for delimiter in DELIMITERS), key=fit)
    yield from _tables(best.rows(chain(first, lines)), score, is_sure, None, False)


def read_small_table(path: Path, score: Score) -> tuple[Table | None, list[Row], str | None]:
    """The first table that is recognised, its rows, and a note on its encoding.

    Raises OSError, or ValueError for the first row that cannot be read.
    """
    decoder = Decoder()
    found = read_tables(stream_of(path.read_bytes()), decoder, score, Limits.from_environment())
    if (table := next((each for each in found if each.merit), None)) is None:
        return None, [], None
    if NOT_DECODED.search("".join(table.header)):
        raise ValueError(f"line {table.header_line}: a byte of the header is not UTF-8. Save the file as UTF-8.")
    rows = list(table.rows)
    if broken := next((row for row in rows if row.fault or row.damage), None):
        raise ValueError(f"line {broken.line}: {broken.fault or broken.damage}".replace(", or name its --encoding", ""))
    if (following := next(found, None)) and following.sheet == table.sheet:
        raise ValueError(f"line {following.header_line}: a second header differs from the first. Keep one.")
    return table, rows, decoder.note


def _filled(rows: Iterable[Row]) -> Iterator[Row]:
    for row in rows:
        cells = [tidy(cell) if cell else cell for cell in row.cells]
        if row.fault or (any(cells) and not (_NO_CONTENT.fullmatch(cells[0]) and not any(cells[1:]))):
            yield row._replace(cells=cells)


def _tables(
    rows: Iterable[Row], score: Score | None, is_sure: IsSure, sheet: str | None, is_hidden: bool
) -> Iterator[Table]:
    """The header is the first row that comes near the best. Lists that were pasted together have more."""
    filled = _filled(rows)
    if not (first := list(islice(filled, _HEADER_WITHIN_ROWS))):
        return
    if score is None:
        yield Table(0, [""] * max(len(row.cells) for row in first), chain(first, filled), 1, [], sheet, is_hidden)
        return
    widths = [sum(map(bool, row.cells)) for row in first]
    # A record may have a cell that reads like a heading. Below a row as wide as itself, that is not enough.
    merits = [
        score(row.cells) if max(widths[:at], default=0) < widths[at] or is_sure(row.cells) else 0
        for at, row in enumerate(first)
    ]
    likeliest = next(at for at, width in enumerate(widths) if width * 2 > max(widths[:5]) or not max(widths[:5]))
    start = next((at for at, merit in enumerate(merits) if merit * 2 > max(merits)), likeliest)
    headers, above, rest = [first[start]], first[:start], chain(first[start + 1 :], filled)
    for header in headers:  # Grows as it is walked.
        below = _up_to_a_header(header, rest, lambda cells: score(cells) > 0 and is_sure(cells), headers)
        yield Table(header.line, header.cells, below, score(header.cells), above, sheet, is_hidden)
        above = []
        if sheet is None or score(header.cells):
            deque(below, maxlen=0)


def _up_to_a_header(header: Row, rows: Iterator[Row], is_header: IsSure, headers: list[Row]) -> Iterator[Row]:
    headings = {cell.casefold() for cell in header.cells if cell and not cell.isdigit()}
    for row in rows:
        if row.cells != header.cells:
            if len(headings.intersection(map(str.casefold, row.cells))) > 1 and is_header(row.cells):
                headers.append(row)
                return
            yield row
