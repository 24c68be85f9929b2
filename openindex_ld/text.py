"""Tidies text, folds it for comparing, and percent-encodes it for URLs."""

import re
import unicodedata
from urllib.parse import quote

import regex

# Accents of Latin, Greek and Cyrillic, and the optional vowel signs of Hebrew and Arabic. The marks
# of other scripts (Devanagari vowels, Japanese voicing) make a different word, and stay.
# Invisible characters go too, with the ties of romanised Russian and Arabic's stretching stroke.
_ACCENTS = regex.compile(
    r"[[\p{Mn}&&[\u0300-\u036f\u0591-\u05c7\u0610-\u065f\u0670\ufe20-\ufe2f]]\p{Default_Ignorable_Code_Point}\u0640]",
    regex.VERSION1,
)
# Letters whose stroke or ligature Unicode does not decompose.
_LETTERS = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ð": "d", "ħ": "h", "ı": "i", "æ": "ae", "œ": "oe"})
_LETTERS |= dict.fromkeys(map(ord, "‘’ʹʺʻʼʾʿ"), "'")
_LEFTOVERS = {0: None, 0xFEFF: None, 0x0B: "\n", 0x0D: "\n", 0xA0: " ", 0x202F: " "}
# What a spreadsheet takes for the start of a formula, and the apostrophe that prevents it.
_GUARDED = tuple("=+-@＝＋－＠'")
_ESCAPES = [quote(chr(code), safe="") for code in range(128)]


def percent_encoded(text: str) -> str:
    """`quote(text, safe="")`, in under half its time: a page has dozens of such values."""
    return text.translate(_ESCAPES) if text.isascii() else quote(text, safe="")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def one_line(text: str) -> str:
    """A text trimmed, with each run of white space as one space."""
    return " ".join(text.split())


def tidy(text: str) -> str:
    """A cell or subfield without what programs leave in it: padding, NULs, no-break spaces, loose accents."""
    if text.isascii() and text.isprintable():
        return text.strip()
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").translate(_LEFTOVERS)).strip().strip("\u200b\x1a")


def guarded(text: str) -> str:
    """A text as a cell that no spreadsheet runs as a formula."""
    return "'" * text.startswith(_GUARDED) + text


def unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_GUARDED) else cell


def fold(text: str) -> str:
    """A text without case, accents and differences of Unicode form."""
    if text.isascii():
        return text.lower()
    bare = _ACCENTS.sub("", unicodedata.normalize("NFKD", unicodedata.normalize("NFKC", text).casefold()))
    return unicodedata.normalize("NFC", bare.translate(_LETTERS))


def name_key(name: str) -> str:
    """The key for comparing names of columns, fields or types: `Value Node Type` is `value_node_type`."""
    return re.sub(r"[\W_]+", "", fold(name))
