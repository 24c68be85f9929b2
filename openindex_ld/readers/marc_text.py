"""Reads MARC as MarcEdit and MARCMaker write it in .mrk files: a field to a line, with {mnemonics} for characters."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from html.entities import html5

from openindex_ld.findings import quoted
from openindex_ld.limits import larger_than
from openindex_ld.readers import marc_records
from openindex_ld.readers.decoding import NOT_DECODED, Decoder
from openindex_ld.readers.delimited import lines_of
from openindex_ld.readers.json_stream import Notice, Unreadable
from openindex_ld.readers.marc_records import Field, MarcRecord, control_field, data_field, from_marc_8
from openindex_ld.readers.streams import Stream

_SPELLED = re.compile(r"\{([A-Za-z0-9+#]{1,12})\}|&#([xX][0-9A-Fa-f]{1,6}|[0-9]{1,7});")
_CODE_POINT = re.compile(r"(?:[Uu]\+?|#?[xX])([0-9A-Fa-f]{4,6})|(0[0-9A-F]{3})")
_ACCENTS = (
    "hooka grave acute circ tilde macr breve dot uml caron ring llig rlig rcommaa dblac candra "
    "cedil ogon dotb dbldotb ringb dblunder under commab rcedil breveb ldbltil rdbltil"
)
"""In the order of their bytes in MARC-8, from 0xE0."""
_BYTES = {
    **{name: byte for byte, name in enumerate(_ACCENTS.split(), 0xE0)},
    **{"diaer": 0xE8, "hookr": 0xF1, "hookl": 0xF7, "commaa": 0xFE, "joiner": 0x8D, "nonjoin": 0x8E, "esc": 0x1B},
    **{"Lstrok": 0xA1, "Ostrok": 0xA2, "Dstrok": 0xA3, "THORN": 0xA4, "AElig": 0xA5, "OElig": 0xA6, "middot": 0xA8},
    **{"lstrok": 0xB1, "ostrok": 0xB2, "dstrok": 0xB3, "thorn": 0xB4, "aelig": 0xB5, "oelig": 0xB6, "inodot": 0xB8},
    **{"softsign": 0xA7, "mlprime": 0xA7, "hardsign": 0xB7, "mlPrime": 0xB7, "flat": 0xA9, "sharp": 0xC4},
    **{"mlrhring": 0xAE, "alif": 0xAE, "mllhring": 0xB0, "ayn": 0xB0, "scriptl": 0xC1, "phono": 0xC2},
    **{"Ohorn": 0xAC, "Uhorn": 0xAD, "ohorn": 0xBC, "uhorn": 0xBD},
    **{"dollar": 0x24, "bsol": 0x5C, "lcub": 0x7B, "rcub": 0x7D, "space": 0x20, "pipe": 0x7C},
    **{"spcirc": 0x5E, "spundscr": 0x5F, "spgrave": 0x60, "sptilde": 0x7E},
}
"""The names that HTML lacks, or gives another meaning. The rest are read as HTML's."""
_BYTES |= {f"{byte:02X}": byte for byte in (0x1B, 0x24, 0x5C, 0x7B, 0x7D, 0x88, 0x89, 0x8D, 0x8E, *range(0xA1, 0xFF))}
_SCRIPTS = {
    "latin": "(B",
    "cyril": "(N",
    "hebrew": "(2",
    "arab": "(3",
    "cjk": "$1",
    "greek": "g",
    "sub": "b",
    "super": "p",
}
"""What follows {esc} to change the character set."""
_MATHEMATICS = "\u2200"
"""From here on, HTML's names are words such as `and` and `part`, which a text may well have in braces."""


def spelled_out(text: str) -> str:
    """Replaces each mnemonic with its character.

    What is no known mnemonic stays as it is, since not every program escapes a brace.
    """
    if "{" not in text and "&#" not in text and "\x1b" not in text:
        return text
    if "{esc}" in text or "{1B}" in text or "\x1b" in text:
        with suppress(UnicodeError):
            return _SPELLED.sub(_in_other_script, from_marc_8(_SPELLED.sub(_as_byte, text).encode("latin-1")))
    pieces: list[str] = []
    accents, end = "", 0
    for found in (*_SPELLED.finditer(text), None):
        character, is_accent = _character(found) if found else ("", False)
        plain = text[end : found.start() if found else None] + ("" if is_accent else character)
        if plain:  # MARC-8 puts an accent before its letter, and Unicode after it.
            pieces += plain[0], accents, plain[1:]
            accents = ""
        accents += character * is_accent
        end = found.end() if found else end
    return unicodedata.normalize("NFC", "".join(pieces) + accents)


def _as_byte(found: re.Match[str]) -> str:
    return chr(_BYTES[found[1]]) if found[1] in _BYTES else _SCRIPTS.get(found[1], found[0])


def _in_other_script(found: re.Match[str]) -> str:
    return _character(found)[0]


def _character(found: re.Match[str]) -> tuple[str, bool]:
    """And whether it is an accent that waits for its letter."""
    from pymarc.marc8_mapping import CODESETS

    name, number = found.groups()
    if number:
        return _numbered(int(number[1:], 16) if number[0] in "xX" else int(number)), False
    if (byte := _BYTES.get(name)) is not None:
        if byte < 0x80:
            return _numbered(byte), False
        code, is_accent = CODESETS[0x45].get(byte, (0xFFFD, False))
        return "" if byte in (0x88, 0x89) else chr(code), bool(is_accent)
    if point := _CODE_POINT.fullmatch(name):
        return _numbered(int(point[1] or point[2], 16)), False
    if (known := html5.get(f"{name};", _MATHEMATICS)) < _MATHEMATICS:
        return known, False
    if name[0].isalpha() and _BYTES.get(name[1:], 0) >= 0xE0 and len(name) > 4:  # Such as {Scommab}.
        return name[0] + chr(CODESETS[0x45][_BYTES[name[1:]]][0]), False
    return found[0], False


def _numbered(code: int) -> str:
    is_character = (code >= 0x20 or code in (9, 10, 13)) and code <= 0x10FFFF and not 0xD800 <= code <= 0xDFFF
    return chr(code) if is_character else "\ufffd"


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
