"""Reads OpenDocument spreadsheets (.ods and flat .fods) and Excel 2003 XML, a row at a time.

calamine would drop their number formats and error cells, and odfpy holds the whole document in memory.
See OpenDocument 1.3, part 3, sections 9.1 (tables) and 16.29 (data styles).
"""

import datetime
import re
import zipfile
from bisect import bisect_right
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import IO
from xml.etree.ElementTree import Element, iterparse

from defusedxml import ElementTree as guarded

from openindex_ld.readers.workbook_cells import (
    Cells,
    Content,
    SheetEnd,
    cell_text,
    damaged,
    is_duration,
    no_workbook,
    without_escaped_letters,
)

_OFFICE, _TABLE, _TEXT, _STYLE, _NUMBER = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "table", "text", "style", "datastyle")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_SS, _EXCEL = "{urn:schemas-microsoft-com:office:spreadsheet}", "{urn:schemas-microsoft-com:office:excel}"

# Charts, tracked changes and links to other files have tables too, and are not among these.
_ODF_CONTAINERS = {
    *(_OFFICE + name for name in ("styles", "automatic-styles", "body", "spreadsheet")),
    *(_TABLE + name for name in ("table", "table-rows", "table-header-rows", "table-row-group")),
    *(_TABLE + name for name in ("table-columns", "table-header-columns", "table-column-group")),
}
_EXCEL_CONTAINERS = {_SS + name for name in ("Styles", "Worksheet", "Table")}
_DATE_PARTS = {f"{_NUMBER}day": "d", f"{_NUMBER}month": "m", f"{_NUMBER}year": "y"}
_SPACES = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}
_DURATION = re.compile(r"(-)?P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_ERROR = re.compile(r"#(N/A|DIV/0!|NAME\?|NULL!|NUM!|REF!|VALUE!)")
_BOOLEAN = "boolean"
_DAY_ZERO = datetime.datetime(1899, 12, 30)
_MOST_COLUMNS = 1 << 14


def read_ods(file: IO[bytes]) -> Content:
    reader = _OpenDocument()
    with zipfile.ZipFile(file) as archive:
        for name in ["styles.xml"] * ("styles.xml" in archive.namelist()) + ["content.xml"]:
            with archive.open(name) as part:
                yield from reader.read(part)


def read_fods(file: IO[bytes]) -> Content:
    return _OpenDocument().read(file)


def read_excel_xml(file: IO[bytes]) -> Content:
    formats: dict[str | None, str] = {}
    columns, line, is_hidden = _Columns(), 0, False
    for element in _elements(file, _EXCEL_CONTAINERS):
        tag = element.tag.removeprefix(_SS)
        if tag == "Style":
            own = element.find(f"{_SS}NumberFormat")
            code = formats.get(_ss(element, "Parent")) if own is None else _ss(own, "Format")
            formats[_ss(element, "ID")] = without_escaped_letters(code or "")
        elif tag == "Column":
            columns.add(None, int(_ss(element, "Index") or columns.count + 1) - 1 - columns.count)
            columns.add(_ss(element, "StyleID"), 1 + int(_ss(element, "Span") or 0))
        elif tag == "Row":
            line = _positive(_ss(element, "Index") or line + 1)
            yield Cells(line, _excel_row(element, formats, columns))
            line += _positive(1 + int(_ss(element, "Span") or 0)) - 1
        elif tag == f"{_EXCEL}WorksheetOptions":
            is_hidden = "Hidden" in element.findtext(f"{_EXCEL}Visible", "")
        elif tag == "Worksheet":
            yield SheetEnd(_ss(element, "Name") or "", is_hidden)
            columns, line, is_hidden = _Columns(), 0, False


def _elements(file: IO[bytes], containers: Collection[str]) -> Iterator[Element]:
    """Each child of the root or of a container, as it ends. It is then dropped, so memory stays flat."""
    # Programs that print their XML often leave an empty line above the declaration.
    head = file.read(1024)
    start = len(head) - len(head.lstrip())
    file.seek(start)
    next(guarded.iterparse(file, ("start",)))  # Refuses entities, which precede the root. It is too slow for the rest.
    file.seek(start)
    parents: list[Element] = []
    depth = 0
    for event, element in iterparse(file, ("start", "end")):
        if event == "start":
            if depth == len(parents) and (not depth or element.tag in containers):
                parents.append(element)
            depth += 1
            continue
        depth -= 1
        del parents[depth:]
        if depth and depth == len(parents):
            yield element
            parents[-1].remove(element)


def _positive(number: str | int) -> int:
    if int(number) < 1:
        raise damaged(f"{number} is given as a count or position")
    return int(number)


def _put(texts: list[str], column: int, text: str, times: int = 1) -> None:
    """Empty cells are only filled in before a text, since most rows end in a run of 16,000."""
    if column < len(texts) or column + times > _MOST_COLUMNS:
        raise damaged(f"a cell is out of order, or past column {_MOST_COLUMNS:,}")
    texts += [""] * (column - len(texts)) + [text] * times


class _Columns:
    """The style that each run of columns gives to cells without one."""

    def __init__(self) -> None:
        self.count = 0
        self._ends: list[int] = []
        self._styles: list[str | None] = []

    def add(self, style: str | None, times: int) -> None:
        self.count += times
        self._ends.append(self.count)
        self._styles.append(style)

    def style(self, column: int) -> str | None:
        at = bisect_right(self._ends, column)
        return self._styles[at] if at < len(self._styles) else None


class _OpenDocument:
    def __init__(self) -> None:
        self._formats: dict[str | None, str] = {}
        """Of each data style, as much of Excel's format code as `cell_text` looks at."""
        self._stands_for: dict[str | None, str | None] = {}
        self._cell_styles: dict[str | None, tuple[str | None, str | None]] = {}
        """The data style and the parent of each."""
        self._hidden: set[str | None] = set()
        self._columns = _Columns()

    def read(self, file: IO[bytes]) -> Content:
        line = 1
        for element in _elements(file, _ODF_CONTAINERS):
            tag = element.tag.removeprefix(_TABLE)
            if tag == "table-row":
                times = _positive(element.get(f"{_TABLE}number-rows-repeated", 1))
                yield Cells(line, self._row(element), times)
                line += times
            elif tag == "table-column":
                times = _positive(element.get(f"{_TABLE}number-columns-repeated", 1))
                self._columns.add(element.get(f"{_TABLE}default-cell-style-name"), times)
            elif tag == "table":
                yield SheetEnd(element.get(f"{_TABLE}name", ""), element.get(f"{_TABLE}style-name", "") in self._hidden)
                self._columns, line = _Columns(), 1
            elif tag in (f"{_OFFICE}text", f"{_OFFICE}presentation", f"{_OFFICE}drawing"):
                raise no_workbook(f"an OpenDocument {tag.removeprefix(_OFFICE)}")
            elif tag.startswith((_STYLE, _NUMBER)):
                self._note_style(element)

    def _note_style(self, style: Element) -> None:
        name = style.get(f"{_STYLE}name")
        if name is None:
            return
        if style.tag.startswith(_NUMBER):
            self._formats[name] = _format_code(style)
            # `mmmm yyyy;@` is written as a style for text, which refers to another for numbers.
            other = style.find(f"{_STYLE}map") if style.tag == f"{_NUMBER}text-style" else None
            self._stands_for[name] = name if other is None else other.get(f"{_STYLE}apply-style-name")
        elif style.get(f"{_STYLE}family") == "table-cell":
            self._cell_styles[name] = style.get(f"{_STYLE}data-style-name"), style.get(f"{_STYLE}parent-style-name")
        elif style.find(f"{_STYLE}table-properties[@{_TABLE}display='false']") is not None:
            self._hidden.add(name)

    def _format(self, style: str | None) -> str:
        for _ in range(20):  # Parents may form a ring.
            data_style, style = self._cell_styles.get(style, (None, None))
            if data_style or not style:
                break
        return self._formats.get(self._stands_for.get(data_style), "")

    def _row(self, row: Element) -> list[str]:
        texts: list[str] = []
        column, row_style = 0, row.get(f"{_TABLE}default-cell-style-name")
        for cell in row:
            if cell.tag in (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell"):
                times = _positive(cell.get(f"{_TABLE}number-columns-repeated", 1))
                value = _odf_value(cell)
                if not isinstance(value, str):
                    style = cell.get(f"{_TABLE}style-name") or row_style or self._columns.style(column)
                    value = _odf_text(value, self._format(style))
                if value:
                    _put(texts, column, value, times)
                column += times
        return texts


def _format_code(style: Element) -> str:
    if style.tag == f"{_NUMBER}boolean-style":
        return _BOOLEAN
    if style.get(f"{_NUMBER}truncate-on-overflow") == "false":
        return "[h]"
    parts = [part for part in style if part.tag.startswith(_NUMBER)]
    if [part.tag for part in parts] == [f"{_NUMBER}number"] and not len(parts[0]):
        number = parts[0]
        if number.get(f"{_NUMBER}decimal-places", "0") == "0" and number.get(f"{_NUMBER}grouping") != "true":
            return "0" * min(int(number.get(f"{_NUMBER}min-integer-digits", 0)), 255)
    return "".join(_DATE_PARTS.get(part.tag, "") for part in parts)


def _odf_value(cell: Element) -> object:
    """Comments and drawings have paragraphs too, but not directly in the cell."""
    paragraphs = ["".join(_pieces(each)) for each in cell if each.tag in (f"{_TEXT}p", f"{_TEXT}h")]
    shown, kind, formula = "\n".join(paragraphs), cell.get(f"{_OFFICE}value-type"), cell.get(f"{_TABLE}formula")
    if "error" in (kind, cell.get(f"{_CALC}value-type")) or (formula and _ERROR.fullmatch(shown)):
        return shown if _ERROR.fullmatch(shown) else "#N/A"  # For `Err:502`, and for a translation such as `#NV`.
    with suppress(KeyError, ValueError, OverflowError):  # What the cell shows is then the best that is known.
        if kind in ("float", "percentage", "currency"):
            number = float(cell.attrib[f"{_OFFICE}value"])
            # LibreOffice writes a truth value from Excel, and the result of `=A1>0`, as a number.
            is_truth = formula and number in (0, 1) and (shown.isalpha() or formula.endswith(("=TRUE()", "=FALSE()")))
            return bool(number) if is_truth else number
        if kind == "boolean":
            return cell.attrib[f"{_OFFICE}boolean-value"].lower() in ("true", "1")
        if kind == "date":
            return _moment(cell.attrib[f"{_OFFICE}date-value"])
        if kind == "time" and (found := _DURATION.fullmatch(cell.attrib[f"{_OFFICE}time-value"])):
            days, hours, minutes, seconds = (float(each or 0) for each in found.groups()[1:])
            return datetime.timedelta(days, round(seconds, 3), minutes=minutes, hours=hours) * (-1 if found[1] else 1)
    if formula and not kind and not paragraphs:
        return formula.removeprefix("of:")  # It was never computed.
    return cell.get(f"{_OFFICE}string-value") or shown or cell.get(f"{_OFFICE}value", "")


def _odf_text(value: object, number_format: str) -> str:
    if isinstance(value, float) and number_format == _BOOLEAN:
        value = bool(value)
    elif isinstance(value, datetime.timedelta) and not is_duration(number_format):
        with suppress(OverflowError):
            value = _DAY_ZERO + value if value.days else (_DAY_ZERO + value).time()
    return cell_text(value, number_format)


def _pieces(element: Element) -> Iterator[str]:
    yield element.text or ""
    for child in element:
        if child.tag in _SPACES:
            yield _SPACES[child.tag] * min(int(child.get(f"{_TEXT}c", 1)), 1 << 15)  # The most that Excel's cells hold.
        elif child.tag.startswith(_TEXT) and child.tag not in (f"{_TEXT}note", f"{_TEXT}ruby-text"):
            yield from _pieces(child)
        yield child.tail or ""


def _moment(text: str) -> datetime.datetime | datetime.time:
    """A time of day is written as one on the day from which the program counts."""
    moment = datetime.datetime.fromisoformat(text).replace(tzinfo=None)
    return moment.time() if text.startswith(("1899-12-30T", "1899-12-31T")) else moment


def _ss(element: Element, name: str) -> str | None:
    return element.get(_SS + name) or element.get(name)


def _excel_row(row: Element, formats: dict[str | None, str], columns: _Columns) -> list[str]:
    texts: list[str] = []
    column = 0
    for cell in row.iterfind(f"{_SS}Cell"):
        column = _positive(_ss(cell, "Index") or column + 1)
        if (data := cell.find(f"{_SS}Data")) is not None:
            style = _ss(cell, "StyleID") or _ss(row, "StyleID") or columns.style(column - 1)
            _put(texts, column - 1, _excel_text(data, formats.get(style, "")))
        column += int(_ss(cell, "MergeAcross") or 0)
    return texts


def _excel_text(data: Element, number_format: str) -> str:
    text, kind = "".join(data.itertext()), _ss(data, "Type")
    with suppress(ValueError):
        if kind == "Number":
            return cell_text(int(text) if text.isdigit() else float(text), number_format)
        if kind == "Boolean":
            return cell_text(bool(int(text)), "")
        if kind == "DateTime":
            return cell_text(_moment(text), number_format)
    return text
