"""Folding text, so that spellings which people read as the same compare as equal."""

import unicodedata

import regex

# Accents of Latin, Greek and Cyrillic, and the optional vowel signs of Hebrew and Arabic. The marks
# of other scripts (Devanagari vowels, Japanese voicing) make a different word, and stay.
_ACCENTS = regex.compile(r"[\p{Mn}&&[\u0300-\u036f\u0591-\u05c7\u0610-\u065f\u0670]]", regex.VERSION1)
# Letters whose stroke or ligature Unicode does not decompose.
_LETTERS = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ð": "d", "ħ": "h", "ı": "i", "æ": "ae", "œ": "oe"})


def fold(text: str) -> str:
    """Without case, accents and differences of Unicode form."""
    if text.isascii():
        return text.lower()
    bare = _ACCENTS.sub("", unicodedata.normalize("NFKD", unicodedata.normalize("NFKC", text).casefold()))
    return unicodedata.normalize("NFC", bare.translate(_LETTERS))
