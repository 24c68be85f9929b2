"""MARC 21 in ISO 2709, as UTF-8 or MARC-8. A broken record costs only itself."""

import io
import logging
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import redirect_stderr, suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from openindex_ld.findings import quoted
from openindex_ld.limits import larger_than
from openindex_ld.readers import code_pages
from openindex_ld.readers.json_stream import Unreadable
from openindex_ld.readers.streams import Stream

SUFFIXES = {".mrc", ".marc", ".dat", ".xml", ".marcxml"}

_END_OF_RECORD, _END_OF_FIELD = b"\x1d", b"\x1e"
_BETWEEN_RECORDS = b"\r\n\t \0\x1a\xef\xbb\xbf"
_START = re.compile(rb"[0-9 ]{5}[ -~]{19}(?:[0-9A-Za-z]{3}[0-9]{9})+(?:\x1e|.{0,11}\Z)", re.DOTALL)
# MARC-8 puts an accent before its letter, so none can stand before anything else. Nor has it most of 0x80 to 0x9F.
_NOT_MARC_8 = re.compile(rb"[\xe0-\xfe](?![A-Za-z\xa1-\xfe])|[\x80-\x87\x8a-\x8c\x8f-\x9f]")
# Windows-1252 read as MARC-8 puts common accents on letters that take none: these stay apart in NFC.
_MISPLACED_ACCENT = re.compile("[a-z][\u0300-\u0303\u0307\u0308\u030a\u030c\u0315\u0324\u0328\u0332]")


class Field(NamedTuple):
    tag: str
    indicators: str
    subfields: list[tuple[str, str]]
    """Code and text. A control field has one, with no code."""


@dataclass
class MarcRecord:
    line: int
    """In ISO 2709, which has no lines, the number of the record."""
    fields: list[Field]
    doubts: list[str] = field(default_factory=list)
    leader: str = ""


def is_iso_2709(head: bytes) -> bool:
    return _START.match(head.lstrip(_BETWEEN_RECORDS)) is not None


def read_iso_2709(stream: Stream, encoding: str | None, longest: int) -> Iterator[MarcRecord | Unreadable]:
    """Records are found by their terminators, since a length in a leader is often wrong."""
    logging.getLogger("pymarc").setLevel(logging.ERROR)  # It warns of missing indicators, which do no harm.
    number, rest, is_marc_8 = 0, b"", not encoding
    while chunk := stream.read(1 << 18):
        if len(rest) > longest and _END_OF_RECORD not in chunk:
            continue
        *whole, rest = (rest[: longest + 1] + chunk).split(_END_OF_RECORD)
        for data in filter(None, (each.lstrip(_BETWEEN_RECORDS) for each in whole)):
            number += 1
            if len(data) > longest:
                yield Unreadable(number, "past a limit", f"Record {number} is {larger_than(longest)}")
            else:
                record = _record(number, data, encoding, is_marc_8)
                is_marc_8 = is_marc_8 and not (isinstance(record, MarcRecord) and record.doubts)
                yield record
    if rest.strip(_BETWEEN_RECORDS):
        message = f"Record {number + 1} has no end: the file is cut short. Export or copy it again."
        yield Unreadable(number + 1, "invalid MARC", message)


def fields_of(record: Any, decode: Callable[[Any], str] = str) -> list[Field]:
    """Of a record of pymarc's."""
    return [
        Field(each.tag, "  ", [("", decode(each.data) if each.data else "")])
        if each.control_field
        else Field(
            each.tag, f"{each.indicator1:1}{each.indicator2:1}", [(code, decode(text)) for code, text in each.subfields]
        )
        for each in record.fields
    ]


def _record(number: int, data: bytes, encoding: str | None, may_be_marc_8: bool) -> MarcRecord | Unreadable:
    """After a record in a code page, the rest of the file is not taken for MARC-8."""
    import pymarc

    try:
        with warnings.catch_warnings(action="ignore"):
            record = pymarc.Record(_with_true_lengths(data), to_unicode=False)
    except (pymarc.PymarcException, ValueError, IndexError):
        message = f"Record {number} is damaged: its directory does not fit its fields. Export it again."
        return Unreadable(number, "invalid MARC", message)
    # The leader is not believed: UTF-8 is often filed as MARC-8, and the other way round.
    if b"\x1b" not in data or not data.isascii():
        with suppress(UnicodeError):
            return MarcRecord(number, fields_of(record, bytes.decode))
    if (may_be_marc_8 or b"\x1b" in data) and (data[9:10] != b"a" or data.decode(errors="ignore").isascii()):
        with suppress(UnicodeError):
            return MarcRecord(number, fields_of(record, _from_marc_8))
    is_damaged_utf8 = data[9:10] == b"a" and not data.decode(errors="ignore").isascii()
    readings = (
        [(encoding, "")] if encoding else [] if is_damaged_utf8 else code_pages.readings(re.sub(rb"\x1f.", b" ", data))
    )
    if len(readings) == 1:
        page, words = readings[0]
        told = f"The record is neither UTF-8 nor MARC-8. It was read as {page}, which gives {quoted(words)}."
        told += " If that is wrong, name its --encoding."
        with suppress(UnicodeError):
            return MarcRecord(number, fields_of(record, lambda text: text.decode(page)), [] if encoding else [told])
    message = f"Record {number} is neither UTF-8 nor MARC-8. Export it again as UTF-8, or name its --encoding."
    return Unreadable(number, "not UTF-8", message)


def _with_true_lengths(data: bytes) -> bytes:
    """A file that was converted to another encoding keeps the lengths of the old one."""
    head, *fields = data.removesuffix(_END_OF_FIELD).split(_END_OF_FIELD)
    entries = sorted((int(head[at + 7 : at + 12]), head[at : at + 3]) for at in range(24, len(head), 12))
    directory, start = b"", 0
    for (_, tag), content in zip(entries, fields, strict=True):
        if len(content) > 9998 or start > 99999:
            raise ValueError
        directory += b"%b%04d%05d" % (tag, len(content) + 1, start)
        start += len(content) + 1
    leader = b"00000%b%05d%b" % (head[5:12], len(head) + 1, head[17:24])
    return _END_OF_FIELD.join([leader + directory, *fields, _END_OF_RECORD])


def _from_marc_8(data: bytes) -> str:
    """pymarc writes a space for a byte that it does not know, and says so only on standard error."""
    from pymarc import marc8_to_unicode

    if data.isascii() and b"\x1b" not in data:
        return data.decode()
    with redirect_stderr(io.StringIO()) as complaints:
        text = marc8_to_unicode(data)
    is_misread = _MISPLACED_ACCENT.search(text) and not code_pages.odd_words(data.decode("cp1252", "replace"))
    if complaints.getvalue() or (b"\x1b" not in data and (is_misread or _NOT_MARC_8.search(data))):
        raise UnicodeError
    return text
