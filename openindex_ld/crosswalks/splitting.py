"""One cell to several values. A comma splits only where it cannot be part of a name or a heading."""

import re
from functools import cache

from openindex_ld.linking.languages import language_tag
from openindex_ld.shapes.vocabularies import vocabularies
from openindex_ld.text import fold

_OUTSIDE_BRACKETS = r"(?![^()]{0,100}\))"
_USUAL = re.compile(rf"(?:[;|\n]|\^\^){_OUTSIDE_BRACKETS}")
_BY_KIND = {
    "prose": re.compile(r" \| |\|\||\^\^"),
    "statement": re.compile(r" \| |\|\||\^\^|\n|; ?(?=https?://)"),
    "title": re.compile(r" \| |\|\||\^\^|\n|;"),
    # A DOI or an address may hold a semicolon.
    "identifiers": re.compile(r"[|\n]|\^\^|;\s|;(?=https?://|\(|ISBN|97[89])|, ?(?=https?://|[0-9]{9})"),
    "languages": re.compile(rf"(?:[;|\n/+&]|\^\^|,(?! Modern)){_OUTSIDE_BRACKETS}| (?:and|und|et|y|e) "),
}
_COMMA = re.compile(f",{_OUTSIDE_BRACKETS}")
_QUOTED_LIST = re.compile(r'(?:(?:"[^"]++"|[^",]++)(?:, ?|$))++')
# A subject heading has subdivisions, or a year or an abbreviation after a comma.
_HEADING = re.compile(r"--|\betc\b|, ?(?:\d{4}|[A-Z]\.[A-Z]\.|Jr\b|Sr\b)")
_PERSON = re.compile(r"(?:[^\W\d][\w.'’-]* ){1,3}[^\W\d][\w.'’-]*")
# The first word of a surname, or a word of a corporate name.
_NOT_A_PERSON = re.compile(
    r"^(van|von|de|del|della|di|da|du|la|le|el) |\b(of|for|the|et al|jr|sr|university|college|inc)\b", re.IGNORECASE
)


def split(text: str, kind: str, marks: list[str] | None = None) -> list[str]:
    """Empty values keep their places. `marks` are the user's own, and then the only ones."""
    if marks is not None:
        return [each.strip() for each in re.split("|".join(map(re.escape, marks)), text)] if marks else [text]
    if kind == "languages" and (language_tag(text) or text.casefold() == "n/a"):
        return [text]
    values = [each.strip() for each in _BY_KIND.get(kind, _USUAL).split(text)]
    if len(values) > 1 or "," not in text or kind not in ("names", "terms", "genres"):
        return values
    if '"' in text and _QUOTED_LIST.fullmatch(text):  # A database quotes each choice that holds a comma.
        return [quoted or bare.strip() for quoted, bare in re.findall(r' ?"([^"]+)"|([^",]+)', text)]
    parts = [part.strip() for part in _COMMA.split(text) if part.strip()]
    if kind == "names" and len(parts) > 2:
        parts[-1:] = [name for name in re.split(r"(?:^| )(?:and|&) ", parts[-1]) if name]
    return parts if (_are_names(parts) if kind == "names" else _are_terms(text, parts, kind)) else values


def is_term(text: str) -> bool:
    """Of any bundled vocabulary."""
    return fold(text) in _spellings()


def _are_names(parts: list[str]) -> bool:
    """`García Márquez, Gabriel José` has two parts, so it takes three whole names to tell."""
    return len({*parts}) == len(parts) > 2 and all(
        _PERSON.fullmatch(part) and not _NOT_A_PERSON.search(part) for part in parts
    )


def _are_terms(text: str, parts: list[str], kind: str) -> bool:
    if _HEADING.search(text):
        return False
    return kind == "genres" or len(parts) != 2 or parts[1][0].islower() or all(map(is_term, parts))


@cache
def _spellings() -> frozenset[str]:
    concepts = (concept for vocabulary in vocabularies().values() for concept in vocabulary.concepts)
    return frozenset(fold(spelling) for concept in concepts for spelling in concept.spellings)
