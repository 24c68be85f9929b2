"""Reads MARC from the .mrk files of MarcEdit and MARCMaker: a field to a line, as in `=245  10$aTitle`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from openindex_ld.findings import quoted
from openindex_ld.limits import larger_than
from openindex_ld.readers import marc_records
from openindex_ld.readers.decoding import NOT_DECODED, Decoder
from openindex_ld.readers.delimited import lines_of
from openindex_ld.readers.json_stream import Notice, Unreadable
from openindex_ld.readers.marc_mnemonics import spelled_out
from openindex_ld.readers.marc_records import Field, MarcRecord, control_field, data_field
from openindex_ld.readers.streams import Stream

SUFFIXES = {".mrk", ".mrk8"}

_START = re.compile(r"\s*=(?:LDR|[0-9]{3}|FMT)[ \t\xa0]")
_TWO_FIELDS = re.compile(r"(?:\A|[\r\n])=(?:LDR|00[01])  [^\r\n]*[\r\n]+=[0-9]{3}  ")
# The second form has lost its equals sign, and would otherwise be taken for the rest of the line above.
_FIELD = re.compile(r"[ \t]*=([0-9A-Za-z]{3})(?=\s|\Z)|([0-9]{3})(?=  [0-9\\ ]{2}\$)")
_BROKEN_FIELD = re.compile(r"=\w")
_GAP = re.compile(r"[ \xa0]{1,2}|\t|")
# Not every program writes {dollar}. A price is left whole, and so is "$1" where it is the code for East Asian script.
_PRICE = r"(?:(?<=...[ (])|(?<=\$c))\$[0-9]+\.[0-9]{2}(?![0-9])"
_SCRIPT = r"(?:(?<=/)|(?<=\$c))\$1(?:\$|\Z)"
_DELIMITER = re.compile(rf"(?=\$[^\s$])(?!{_PRICE}|{_SCRIPT})\$")
_BLANKS = str.maketrans("\\#_\xa0", "    ")
_LEADER_TAGS = ("LDR", "000")


@dataclass
class _Lines:
    """The lines of one record."""

    first: int
    fields: list[tuple[str, list[str]]] = field(default_factory=list)
    """A tag, and the lines that its text is wrapped over."""
    tags: set[str] = field(default_factory=set)
    size: int = 0
    is_double_spaced: bool = False
    fault: Unreadable | None = None

    def ends_before(self, tag: str, is_after_blank: bool) -> bool:
        """Either the leader or the blank line between two records may be missing."""
        has_leader = "LDR" in self.tags
        if tag == "LDR":
            return has_leader or is_after_blank or "245" in self.tags
        if is_after_blank and not self.is_double_spaced and len(self.fields) > 1:
            return tag <= "245" if "245" in self.tags else tag <= self.fields[-1][0]
        is_repeat = tag in ("001", "245") and tag in self.tags and "245" in self.tags
        return is_repeat and (is_after_blank or (tag == "001" and not has_leader))


def is_marc_text(text: str, is_likely: bool) -> bool:
    """Where the file's name does not speak against it, a heading may stand above the first record."""
    return bool(_START.match(text) or (is_likely and _TWO_FIELDS.search(text, 0, 4096)))


def read_marc_text(stream: Stream, decoder: Decoder, longest: int) -> Iterator[MarcRecord | Notice | Unreadable]:
    record: _Lines | None = None
    is_after_blank = is_in_stray_text = False
    for number, line in enumerate(lines_of(stream, decoder, longest), 1):
        line = marc_records.whole_characters(line.strip("\r\n\ufeff\x1a\x1d"))
        if not line.strip() or line.startswith("```"):
            is_after_blank = True
            continue
        if found := _FIELD.match(line):
            tag = (found[1] or found[2]).upper()
            tag = "LDR" if tag in _LEADER_TAGS else tag
            if record and record.ends_before(tag, is_after_blank):
                yield _record(record)
                record = None
            record = record or _Lines(number)
            record.is_double_spaced |= is_after_blank and len(record.fields) == 1
            record.tags.add(tag)
            record.fields.append((tag, [line[found.end() :]]))
        elif record and _BROKEN_FIELD.match(line) and not is_after_blank:
            message = f"Line {number} begins with {_shown(line)}, which is no tag. Write a field as =245  10$aTitle."
            record.fault = record.fault or Unreadable(number, "invalid MARC", message)
        elif record and not is_after_blank:
            record.fields[-1][1].append(line)
        else:
            if not is_in_stray_text:
                message = (
                    f"The text from {_shown(line)} to the next field is not read. Begin a field with = and its tag."
                )
                yield Notice(number, "not MARC", message)
            is_in_stray_text = is_after_blank = True
            continue
        is_after_blank = is_in_stray_text = False
        record.size += len(line.encode(errors="replace"))
        if record.size > longest:
            record.fault = Unreadable(record.first, "past a limit", f"The record is {larger_than(longest)}")
            record.fields = [(tag, []) for tag, _ in record.fields[-2:]]
    if record:
        yield _record(record)


def _record(lines: _Lines) -> MarcRecord | Unreadable:
    if lines.fault:
        return lines.fault
    record = MarcRecord(lines.first, [])
    for tag, wrapped in lines.fields:
        text = _unwrapped(wrapped)
        if tag == "001":  # Editors pad lines. A blank that belongs to the number is written as a backslash.
            text = text.rstrip(" \t")
        text = text[_GAP.match(text).end() :]  # type: ignore[union-attr]
        if tag == "LDR":
            record.leader = text.translate(_BLANKS)
        elif marc_records.is_control(tag) or not (tag.isdigit() or "$" in text):
            record.fields.append(control_field(tag, spelled_out(text.replace("\\", " "))))
        else:
            record.fields.append(_data_field(tag, text, record.doubts))
    record.doubts += marc_records.doubts_about(record.fields)
    return record


def _unwrapped(lines: list[str]) -> str:
    """Editors wrap at a space, and some drop it."""
    pieces = lines[:1]
    for line in lines[1:]:
        line = line.lstrip()
        pieces.append(line if line.startswith("$") or pieces[-1].endswith(" ") else f" {line}")
    return "".join(pieces)


def _data_field(tag: str, text: str, doubts: list[str]) -> Field:
    before, *parts = _DELIMITER.split(text)
    indicators = before.translate(_BLANKS)
    if len(before.strip()) <= 2:
        indicators = indicators.rstrip()[-2:] if len(indicators.rstrip()) > 2 else indicators
    else:
        has_indicators = re.match(r"[0-9 ]{2}", indicators) is not None
        indicators = indicators if has_indicators else ""
        parts.insert(0, f"a{before[2 * has_indicators :]}")
        doubts.append(f"Field {tag} has text before its first subfield, which was read as $a. Give it a code.")
    if tag == "010":  # Its number is padded with blanks. Elsewhere a backslash is meant.
        parts = [part.replace("\\", " ") for part in parts]
    indicators = NOT_DECODED.sub(" ", indicators)
    subfields = [(NOT_DECODED.sub("\ufffd", part[0]), spelled_out(part[1:])) for part in parts]
    return data_field(tag, indicators[:1], indicators[1:2], subfields)


def _shown(line: str) -> str:
    return quoted(line[:20].encode(errors="replace").decode())
