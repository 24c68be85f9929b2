"""Splits one cell into several values. A comma splits only where it cannot be part of a name or a heading."""

import re
from collections import Counter
from functools import cache

from openindex_ld import bundled
from openindex_ld.crosswalks import names
from openindex_ld.linking.locales import language_tag
from openindex_ld.shapes.source_files import read_toml
from openindex_ld.text import fold

_USUAL = re.compile(rf"(?:[;|\n]|\^\^){names.OUTSIDE_BRACKETS}")
_BY_KIND = {
    "prose": re.compile(r" \| |\|\||\^\^"),
    "statement": re.compile(r" \| |\|\||\^\^|\n|; ?(?=https?://)"),
    "title": re.compile(r" \| |\|\||\^\^|\n|;"),
    # A DOI or an address may hold a semicolon.
    "identifiers": re.compile(r"[|\n]|\^\^|;\s|;(?=https?://|\(|ISBN|97[89])|, ?(?=https?://|[0-9]{9})"),
    "languages": re.compile(rf"(?:[;|\n/+&]|\^\^|,(?! Modern)){names.OUTSIDE_BRACKETS}| (?:and|und|et|y|e) "),
}
_LISTED = ("names", "terms", "genres", "languages")
_SUBDIVIDED = re.compile(r"--|\betc\b")
_COMMA = re.compile(f",{names.OUTSIDE_BRACKETS}")
_QUOTED_LIST = re.compile(r'(?:(?:"[^"]++"|[^",]++)(?:, ?|$))++')
# A subject heading has subdivisions, or a year or an abbreviation after a comma.
_HEADING = re.compile(r"--|\betc\b|, ?(?:\d{4}|[A-Z]\.[A-Z]\.|Jr\b|Sr\b)")
_BULLET = re.compile(r"(?m)^[ \t]*(?:[-*–—] +|[•·▪●◦] *)")
_HASHTAGS = re.compile(r"(?:#[^\W\d][\w-]*,? *){2,}")


def split(text: str, kind: str, marks: list[str] | None = None, has_commas: bool = False) -> list[str]:
    """Splits a cell. Empty values keep their places. `marks` are the user's own, and then the only ones.

    `has_commas` says that the rest of the column shows commas to separate its values.
    """
    if marks is not None:
        return [each.strip() for each in re.split("|".join(map(re.escape, marks)), text)] if marks else [text]
    if kind == "languages" and (language_tag(text) or text.casefold() == "n/a"):
        return [text]
    if kind in _LISTED:
        text = _BULLET.sub("", text).replace(" • ", ";")
    if kind == "genres":
        text = text.replace(" / ", ";")
    values = [each.strip() for each in _BY_KIND.get(kind, _USUAL).split(text)]
    if kind not in ("names", "terms", "genres"):
        return values
    if len(values) == 1 and "," in text and '"' in text and _QUOTED_LIST.fullmatch(text):
        # A database quotes each choice that holds a comma.
        return [quoted or bare.strip() for quoted, bare in re.findall(r' ?"([^"]+)"|([^",]+)', text)]
    if kind == "names":
        return [name for value in values for name in names.people_in(value, has_commas)]
    if _HASHTAGS.fullmatch(text):
        return re.findall(r"[\w-]+", text)
    if has_commas:
        return [term for value in values for term in ([value] if _SUBDIVIDED.search(value) else _parts(value) or [""])]
    return _parts(text) if len(values) == 1 and "," in text and _are_terms(text, kind) else values


def are_comma_lists(cells: list[str]) -> bool:
    """Whether a column of terms plainly has commas between them, and nothing else."""
    if any(re.search(r"[;|]|\^\^|--", cell) for cell in cells):
        return False
    lists = [cell for cell in cells if "," in cell]
    uses = Counter(fold(part) for cell in {*cells} for part in _parts(cell))
    plain = sum(_are_terms(cell, "terms") or all(uses[fold(part)] > 1 for part in _parts(cell)) for cell in lists)
    return plain > max(1, len(lists) / 2)


def is_term(text: str) -> bool:
    """Whether a text is a well-known subject, genre or licence."""
    return fold(text) in _spellings()


def _parts(text: str) -> list[str]:
    return [part.strip() for part in _COMMA.split(text) if part.strip()]


def _are_terms(text: str, kind: str) -> bool:
    if _HEADING.search(text):
        return False
    parts = _parts(text)
    return kind == "genres" or len(parts) != 2 or parts[1][0].islower() or all(map(is_term, parts))


@cache
def _spellings() -> frozenset[str]:
    return frozenset(read_toml(bundled.CROSSWALKS / "known-terms.toml")["terms"])
