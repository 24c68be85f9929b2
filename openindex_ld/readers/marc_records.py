"""Defines MARC records, and reads them from ISO 2709 in UTF-8 or MARC-8. A malformed record is reported and skipped."""

import io
import logging
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import redirect_stderr, suppress
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any, NamedTuple

from openindex_ld.findings import quoted
from openindex_ld.limits import larger_than
from openindex_ld.readers import code_pages
from openindex_ld.readers.decoding import NOT_DECODED
from openindex_ld.readers.json_stream import Notice, Unreadable
from openindex_ld.readers.streams import Stream
from openindex_ld.text import counted

SUFFIXES = {".mrc", ".marc", ".marc21", ".mrc8", ".dat", ".xml", ".marcxml"}

_END_OF_RECORD, _END_OF_FIELD = b"\x1d", b"\x1e"
_BETWEEN_RECORDS = b"\r\n\t \0\x1a\xef\xbb\xbf"
_START = re.compile(rb"[0-9 ]{5}[ -~]{19}(?:[0-9A-Za-z]{3}[0-9]{9})+(?:\x1e|.{0,11}\Z)", re.DOTALL)
_ENTRY = re.compile(rb"[0-9A-Za-z]{3}([0-9]{4})([0-9]{5})")
_END_OF_DIRECTORY = re.compile(rb"[0-9A-Za-z]{3}[0-9]{9}\x1e")
_LEADER = re.compile(rb"[0-9]{5}[a-z].{12,24}\Z", re.DOTALL)
_NON_SORT = re.compile("\udc88([^\x1e\x1f\udc88]*?)\udc89")
"""MARC-8's marks around an article, as they look when they are decoded as UTF-8."""
_HALF_CHARACTER = re.compile("[\ud800-\udc7f\udd00-\udfff]")
"""The surrogates that stand for no byte."""
_FEW_BYTES = 3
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
    """As the file has it, so it may be short or empty."""


def control_field(tag: str, text: str) -> Field:
    """As in ISO 2709, only the tags below 010 have a text outside subfields."""
    tag = _padded(tag)
    return Field(tag, "  ", [("", text)] if is_control(tag) else [])


def data_field(tag: str, first: str, second: str, subfields: list[tuple[str, str]]) -> Field:
    tag = _padded(tag)
    return Field(tag, "  ", [("", "")]) if is_control(tag) else Field(tag, f"{first:1}{second:1}", subfields)


def is_control(tag: str) -> bool:
    return tag < "010" and tag.isdigit()


def _padded(tag: str) -> str:
    """Raises ValueError for digits that make no number."""
    return f"{int(tag):03}" if tag.isdigit() and len(tag) != 3 else tag


def whole_characters(text: str) -> str:
    """JSON and UTF-16 can spell half of a character, which no later step could mend."""
    return text if text.isascii() else _HALF_CHARACTER.sub("\ufffd", text)


def doubts_about(fields: list[Field]) -> list[str]:
    spoiled = [each.tag for each in fields if any("\ufffd" in text for _, text in each.subfields)]
    return [f"Field {tag} has a character that cannot be read, shown as \ufffd. Correct it." for tag in spoiled]


def other_format(record: MarcRecord) -> str | None:
    """The name of a format that shares MARC 21's structure, but gives its tags other meanings."""
    tags = {each.tag for each in record.fields}
    if record.leader[6:10] == "M2.0" and "245" not in tags:
        return "MAB"
    if tags & {"003@", "021A"}:
        return "PICA"
    # UNIMARC has its title in 200, which MARC 21 does not define. Converters often overwrite its leader's "450 ".
    if (
        "200" in tags
        and "245" not in tags
        and (tags & {"101", "801"} or record.leader[20:24] != "4500" or "008" not in tags)
    ):
        return "UNIMARC"
    return None


def is_iso_2709(head: bytes) -> bool:
    return _START.match(head.lstrip(_BETWEEN_RECORDS)) is not None


def has_iso_2709(head: bytes) -> bool:
    """Whether a record begins somewhere, whatever its leader holds and whatever stands before it."""
    return b"\x1f" in head and _END_OF_DIRECTORY.search(head) is not None


def read_iso_2709(stream: Stream, encoding: str | None, longest: int) -> Iterator[MarcRecord | Notice | Unreadable]:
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
                junk, data = _with_whole_leader(data)
                if junk:
                    message = (
                        f"Record {number} comes after {counted(len(junk), 'byte')} of something else, left unread: "
                        f"{quoted(junk[:40].decode('ascii', 'replace'))}. If a record is missing, export it again."
                    )
                    yield Notice(number, "not MARC", message)
                record = _record(number, data, encoding, is_marc_8)
                is_marc_8 = is_marc_8 and not (isinstance(record, MarcRecord) and record.doubts)
                yield record
    if rest.strip(_BETWEEN_RECORDS):
        message = f"Record {number + 1} has no end: the file is cut short. Export or copy it again."
        yield Unreadable(number + 1, "invalid MARC", message)


def _fields_of(record: Any, decode: Callable[[bytes], str]) -> list[Field]:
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
    leader = data[:24].decode()
    # The leader is not believed: UTF-8 is often filed as MARC-8, and the other way round.
    if b"\x1b" not in data or not data.isascii():
        with suppress(UnicodeError):
            return MarcRecord(number, _fields_of(record, bytes.decode), [], leader)
    if (may_be_marc_8 or b"\x1b" in data) and (leader[9] != "a" or data.decode(errors="ignore").isascii()):
        with suppress(UnicodeError):
            return MarcRecord(number, _fields_of(record, from_marc_8), [], leader)
    is_damaged_utf8 = leader[9] == "a" and not data.decode(errors="ignore").isascii()
    readings = (
        [(encoding, "")] if encoding else [] if is_damaged_utf8 else code_pages.readings(re.sub(rb"\x1f.", b" ", data))
    )
    if len(readings) == 1:
        page, words = readings[0]
        told = f"The record is neither UTF-8 nor MARC-8. It was read as {page}, which gives {quoted(words)}."
        told += " If that is wrong, name its --encoding."
        with suppress(UnicodeError):
            fields = _fields_of(record, lambda text: text.decode(page))
            return MarcRecord(number, fields, [] if encoding else [told], leader)
    text = data.decode(errors="surrogateescape")
    if (unmarked := _NON_SORT.sub(r"\1", text)) != text and not _NON_SORT.search(unmarked):
        return _record(number, unmarked.encode(errors="surrogateescape"), encoding, may_be_marc_8)
    escaped = MarcRecord(number, _fields_of(record, lambda text: text.decode(errors="surrogateescape")), [], leader)
    if _is_mostly_utf8(text, is_declared=leader[9] == "a") or other_format(escaped):
        return escaped
    message = f"Record {number} is neither UTF-8 nor MARC-8. Export it again as UTF-8, or name its --encoding."
    return Unreadable(number, "not UTF-8", message)


def _is_mostly_utf8(text: str, is_declared: bool) -> bool:
    """Text in a code page has some sequences that are UTF-8 by chance, but more that are not."""
    bad = len(NOT_DECODED.findall(text))
    sound = len(text) - len(text.encode("ascii", "ignore")) - bad
    if is_declared:
        return bad <= max(sound, _FEW_BYTES) or (sound > 0 and bad * 50 <= len(text))
    return 0 < bad <= sound


def _with_whole_leader(data: bytes) -> tuple[bytes, bytes]:
    """What stands before the record, and the record with a leader of 24 ASCII bytes.

    The directory has an entry for each field, so its start can be counted back from its end.
    """
    found = _END_OF_DIRECTORY.search(data)
    start = found.end() - 1 - 12 * data.removesuffix(_END_OF_FIELD).count(_END_OF_FIELD, found.start()) if found else 0
    if not (found and (start == 24 or (start > 0 and _is_directory(data[start : found.end() - 1])))):
        return b"", _printable(data[:24]) + data[24:]
    leader = _LEADER.search(data, max(0, start - 30), start) if start != 24 else None
    begin = leader.start() if leader else max(0, start - 24)
    # A leader that does not begin with its length has lost the blanks that stood for it.
    whole = data[begin:start].ljust(24)[:24] if leader else data[begin:start].rjust(24)
    return data[:begin], _printable(whole) + data[start:]


def _is_directory(data: bytes) -> bool:
    """Whether each field begins where another ends, which digits read out of step do not give."""
    entries = sorted((int(start), int(length)) for length, start in _ENTRY.findall(data))
    starts = list(accumulate((length for _, length in entries[:-1]), initial=0))
    return len(entries) * 12 == len(data) and [start for start, _ in entries] == starts


def _printable(data: bytes) -> bytes:
    return re.sub(rb"[^ -~]", b" ", data)


def _with_true_lengths(data: bytes) -> bytes:
    """A file that was converted to another encoding keeps the lengths of the old one."""
    head, *fields = data.removesuffix(_END_OF_FIELD).split(_END_OF_FIELD)
    entries = sorted((int(head[at + 7 : at + 12]), head[at : at + 3]) for at in range(24, len(head), 12))
    directory, start = b"", 0
    for at, ((_, tag), content) in enumerate(zip(entries, fields, strict=True)):
        if not content.isascii() and not is_control(tag.decode()):
            # pymarc takes all before the first subfield for indicators, and fails unless that is ASCII.
            before, mark, after = content.partition(b"\x1f")
            if not before.isascii() and (len(before) <= 4 or not tag.isdigit()):
                fields[at] = _printable(before) + mark + after
        if len(content) > 9998 or start > 99999:
            raise ValueError
        directory += b"%b%04d%05d" % (tag, len(content) + 1, start)
        start += len(content) + 1
    leader = b"00000%b%05d%b" % (head[5:12], len(head) + 1, head[17:24])
    return _END_OF_FIELD.join([leader + directory, *fields, _END_OF_RECORD])


def from_marc_8(data: bytes) -> str:
    """Decodes MARC-8. pymarc writes a space for a byte that it does not know, and says so only on standard error."""
    from pymarc import marc8_to_unicode

    if data.isascii() and b"\x1b" not in data:
        return data.decode()
    with redirect_stderr(io.StringIO()) as complaints:
        # pymarc drops the non-sort marks, but among three-byte characters they put it out of step.
        text = marc8_to_unicode(data.translate(None, b"\x88\x89"))
    is_misread = _MISPLACED_ACCENT.search(text) and not code_pages.odd_words(data.decode("cp1252", "replace"))
    if complaints.getvalue() or (b"\x1b" not in data and (is_misread or _NOT_MARC_8.search(data))):
        raise UnicodeError
    return text
