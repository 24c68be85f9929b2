"""Splits CSV and other delimited text into rows. A malformed row is reported, and the rest are still read.

Python's csv module would let a stray quotation mark swallow the rows below it, in silence, and its strict
mode refuses a space after a closing one.
"""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from openindex_ld.limits import larger_than
from openindex_ld.readers.decoding import NOT_DECODED, Decoder, explain_undecoded
from openindex_ld.readers.streams import Stream

DELIMITERS = ",\t;|"

_LINE = re.compile(r"[^\r\n]*(?:\r\r\n|\r\n|\r|\n)|[^\r\n]+")
_MOST_CELLS = 100_000
_MOST_TRIES = 200
"""How many cells of one row may span lines."""
_NEVER_CLOSED = 'a quotation mark is never closed. Close it, or write it twice ("") within quotes.'


class Row(NamedTuple):
    line: int
    cells: list[str]
    fault: str | None = None
    """Why it cannot be read, and the remedy."""
    doubt: str | None = None
    damage: str | None = None
    """What to say of a byte that is not UTF-8. The cells have a lone surrogate for each."""


def lines_of(stream: Stream, decoder: Decoder, longest: int) -> Iterator[str]:
    """The lines of a stream, with their line endings. One longer than `longest` is cut to just past that."""
    rest, is_over = "", False
    while not is_over:
        chunk = stream.read(1 << 18)
        is_over = not chunk
        text = decoder.decode(chunk, is_over)
        if chunk and len(rest) > longest and not (rest.endswith("\r") or "\n" in text or "\r" in text):
            continue
        lines = _LINE.findall(text)
        if lines and rest.endswith("\r") and lines[0] not in ("\n", "\r\n"):
            lines.insert(0, rest)
        elif rest:
            lines[:1] = [rest[: longest + 1] + "".join(lines[:1])]
        rest = lines.pop() if lines and not is_over and not lines[-1].endswith("\n") else ""
        yield from lines


class Splitter:
    def __init__(self, delimiter: str, longest: int) -> None:
        self._delimiter = delimiter
        self._longest = longest
        end = rf"({re.escape(delimiter)}|[\r\n]*\Z)"
        self._quoted = re.compile(rf'[ \ufeff]*"((?:[^"]++|"")*+)" *{end}')
        self._open = re.compile(r'[ \ufeff]*"(?:[^"]++|"")*+\Z')
        self._bare = re.compile(rf"([^{re.escape(delimiter)}\r\n]*){end}")

    def rows(self, lines: Iterable[str]) -> Iterator[Row]:
        source, number, width = iter(lines), 1, 0
        again: deque[str] = deque()
        while (first := again.popleft() if again else next(source, None)) is not None:
            taken, size, tries = [first], len(first), 0
            cells = self._cells(first) if '"' in first else first.rstrip("\r\n").split(self._delimiter)
            while cells is None and size <= self._longest and tries < _MOST_TRIES:
                if (line := again.popleft() if again else next(source, None)) is None:
                    break
                taken.append(line)
                size += len(line)
                if '"' in line.replace('""', ""):
                    cells, tries = self._cells("".join(taken)), tries + 1
            # Two stray marks, such as one for inches, would make one cell of the rows between them.
            are_rows = len(taken) > 1 < width and all(each.count(self._delimiter) == width - 1 for each in taken)
            if cells and not (are_rows and len(cells) != width):
                doubt = (
                    f"A quoted cell runs on to line {number + len(taken) - 1}, and its lines look like rows. "
                    "Check its quotation marks."
                )
                yield self._checked(number, cells, "".join(taken))._replace(doubt=doubt if are_rows else None)
                number, width = number + len(taken), max(width, len(cells)) if number < 30 else width
                continue
            again.extendleft(reversed(taken[1:]))
            # Most writers of TSV never quote, so there the mark is the cell's own.
            is_tsv = self._delimiter == "\t"
            yield (
                self._checked(number, first.rstrip("\r\n").split("\t"), first)
                if is_tsv
                else Row(number, [], _NEVER_CLOSED)
            )
            number += 1

    def _cells(self, text: str) -> list[str] | None:
        """None while a quotation is open, and no cells if one that spans lines ends in the middle of a cell."""
        cells, at = [], 0
        while True:
            if found := self._quoted.match(text, at):
                cells.append(found[1].replace('""', '"'))
            elif self._open.match(text, at):
                return None
            elif (found := self._bare.match(text, at)) and not _is_half_quoted(found[1]):
                cells.append(found[1])
            else:
                return []
            if found[2] != self._delimiter or len(cells) > _MOST_CELLS:
                return cells
            at = found.end()

    def _checked(self, number: int, cells: list[str], text: str) -> Row:
        if len(text) > self._longest:
            return Row(number, [], f"the row is {larger_than(self._longest)}")
        if len(cells) > _MOST_CELLS:
            return Row(number, [], f"the row has over {_MOST_CELLS:,} cells, which is the limit. Check its line ends.")
        found = None if text.isascii() else NOT_DECODED.search(text)
        return Row(number, cells, damage=found and "a" + explain_undecoded(text, found.start())[1:])


def _is_half_quoted(cell: str) -> bool:
    """`"Punk" and after` is a cell with marks of its own. `"Doe` is the start of one that was cut at its comma."""
    return cell.lstrip().startswith('"') and cell.count('"') % 2 == 1
