"""Decodes the {mnemonics} and numeric references by which MARCMaker and MarcEdit spell characters."""

import re
import unicodedata
from contextlib import suppress
from html.entities import html5

from openindex_ld.readers.marc_records import from_marc_8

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
