"""Reads an SSSOM table as its metadata and its rows: as TSV, or as a spreadsheet saves it in any format.

https://mapping-commons.github.io/sssom/spec-formats-tsv/
"""

import re
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

from openindex_ld.findings import quoted, suggestion
from openindex_ld.limits import Limits
from openindex_ld.readers import workbooks
from openindex_ld.readers.decoding import Decoder, unicode_encoding
from openindex_ld.readers.delimited import DELIMITERS, Row, Splitter, lines_of
from openindex_ld.readers.streams import stream_of
from openindex_ld.text import name_key, tidy

SYNTAX = "sssom.tsv"
ID_COLUMNS = ("subject_id", "predicate_id", "object_id")
COLUMNS = (
    *("subject_id", "subject_label", "subject_type", "predicate_id", "predicate_modifier", "object_id", "object_label"),
    *("object_type", "mapping_justification", "author_id", "mapping_date", "confidence", "comment"),
)
"""Those that are read or written here. A table may have others."""

_BY_KEY = {name_key(name): name for name in COLUMNS}
_NAME = re.compile(r"\.sssom\b[^.]*(\.(tsv|csv|txt|tab))*$|\.sssom\b.*\.(xls[xmb]?|f?ods)$", re.IGNORECASE)
_HEADING = r"""(?=(?:.*[,;|\t])?[ "]*{}[ _]id[ "]*(?:[,;|\t]|$))"""
_HEADER = re.compile(f"(?![#{{<]){_HEADING.format('predicate')}{_HEADING.format('object')}", re.IGNORECASE)
_PREFIX = re.compile(r"""\s+["']?([\w.-]+)["']?\s*:\s+["']?([a-z][\w+.-]*:[^\s"']+)["']?\s*""")


class SssomError(Exception):
    def __init__(self, line: int | None, message: str) -> None:
        super().__init__(message)
        self.line = line


class Table(NamedTuple):
    metadata: dict[str, Any]
    """Its `curie_map` maps texts to texts."""
    header: list[str]
    rows: list[Row]
    remarks: list[tuple[int, str]]
    """The line and the message of each warning."""


def is_sssom(file_name: str, head: bytes) -> bool:
    """By its name, or by a header within the first lines that are not comments."""
    if _NAME.search(file_name):
        return True
    lines = head.decode(unicode_encoding(head), errors="ignore").splitlines()
    first = [line[:2000] for line in lines if line.strip(' "\t,;') and not line.lstrip('"').startswith("#")][:3]
    return any(map(_HEADER.match, first))


def stored_name(file_name: str) -> str:
    """One name for a table, in whichever format it is saved."""
    return re.sub(r"(?i)\.sssom\.\w+$", f".{SYNTAX}", file_name)


def is_header(cells: list[str]) -> bool:
    return {*map(name_key, cells)} >= {"predicateid", "objectid"}


def read_table(file: IO[bytes], decoder: Decoder, limits: Limits) -> Table:
    """Raises SssomError, or WorkbookError."""
    above, header, rows = _parts(file, decoder, limits)
    names = [_BY_KEY.get(name_key(cell), tidy(cell)) for cell in header.cells]
    while names and not names[-1]:
        names.pop()
    for wanted in (["predicate_id"], ["object_id"], ["subject_id", "subject_label"]):
        if not any(name in names for name in wanted):
            near = suggestion(wanted[0], (name for name in names if name not in COLUMNS))
            raise SssomError(header.line, f"The header has no column {' or '.join(wanted)}.{near} Add or rename one.")
    if twice := next((name for name in names if name and names.count(name) > 1), None):
        raise SssomError(header.line, f"The header has the column {quoted(twice)} twice. Remove or rename one.")
    metadata, remarks = _metadata(above)
    if "predicate_modifier" in metadata:
        raise SssomError(
            1, "The header block has a predicate_modifier. Give it as a column, in each row that it is for."
        )
    tidied = (row._replace(cells=[tidy(cell) for cell in row.cells]) for row in rows if row.cells != header.cells)
    return Table(metadata, names, [row for row in tidied if row.fault or _is_filled(row, names)], remarks)


def _is_filled(row: Row, header: list[str]) -> bool:
    """A line that begins with # is a comment, unless that is a subject such as a hashtag."""
    is_comment = row.cells[:1] and row.cells[0].startswith("#") and (header[0] in ID_COLUMNS or not any(row.cells[1:]))
    return any(row.cells) and not is_comment


def _parts(file: IO[bytes], decoder: Decoder, limits: Limits) -> tuple[list[Row], Row, list[Row]]:
    """The rows above the header, the header, and the rows below it."""
    file.seek(0)
    is_workbook = workbooks.is_workbook(file.read(4096))
    file.seek(0)
    candidates: Iterator[Iterator[Row]]
    if is_workbook:
        candidates = (rows for _, is_hidden, rows in workbooks.sheets(file, limits) if not is_hidden)
    else:
        lines = list(lines_of(stream_of(file.read()), decoder, limits.record_bytes))
        candidates = (Splitter(mark, limits.record_bytes).rows(lines) for mark in dict.fromkeys("\t" + DELIMITERS))
    found = filter(None, map(_split_at_header, candidates))
    if first := next(found, None):
        if is_workbook and next(found, None):
            raise SssomError(None, "Several sheets hold decisions. Join them, or save each as a file of its own.")
        return first
    raise SssomError(
        None, f"No row names the columns of an SSSOM table. Begin with one such as: {', '.join(COLUMNS[:6])}."
    )


def _split_at_header(rows: Iterator[Row]) -> tuple[list[Row], Row, list[Row]] | None:
    above: list[Row] = []
    for row in rows:
        if sum(name_key(cell) in _BY_KEY for cell in row.cells) > 1 and not row.cells[0].startswith("#"):
            return above, row, list(rows)
        above.append(row)
    return None


def _metadata(above: list[Row]) -> tuple[dict[str, Any], list[tuple[int, str]]]:
    """A spreadsheet cuts the block's lines at commas, and a person may write any comment there."""
    import yaml  # Late, since most loads have no such table.

    texts = [(row.line, ",".join(row.cells).rstrip(", ").lstrip("\ufeff")) for row in above]
    remarks = [
        (line, "This row is above the header, and is not read. If it is a decision, move it.")
        for line, text in texts
        if text and not text.startswith("#")
    ]
    block = [text[1:] for _, text in texts if text.startswith("#")]
    try:
        said = yaml.load("\n".join(block), yaml.BaseLoader) or {}
    except (yaml.YAMLError, RecursionError):
        said = ""
    prefixes = said.get("curie_map") or {} if isinstance(said, dict) else None
    if not isinstance(prefixes, dict) or not all(type(each) is str for each in prefixes.values()):
        found = [_PREFIX.fullmatch(line) for line in block]
        others = [line.strip() for line, each in zip(block, found, strict=True) if not each and "curie_map" not in line]
        prefixes = {each[1]: each[2] for each in found if each}
        said = {"comment": " ".join(others)} if any(others) else {}
    return said | {"curie_map": prefixes}, remarks
