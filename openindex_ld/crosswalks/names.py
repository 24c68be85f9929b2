"""Parses people's names in a table: several in one cell, or one spread over several cells."""

import re
from collections import Counter

from openindex_ld.text import fold

OUTSIDE_BRACKETS = r"(?![^()]{0,100}\))"
_AFTER_A_NAME = r"(?:Jr|Sr|Esq|Ph\.? ?D|Inc|Ltd|eds?|editors?|et al|a\.?k\.?a|and others)\b|[A-Z]{2,4}(?:,|$)"
_COMMA = re.compile(rf",{OUTSIDE_BRACKETS}(?! ?(?:{_AFTER_A_NAME}))")
_AND = re.compile(rf"(?:,? (?:and|&|und|\+) | ?/ ?){OUTSIDE_BRACKETS}")
_OTHERS = re.compile(r",? (?:and others|et al\.?)$")
_WORD = r"[^\W\d][\w.'’-]*"
_PERSON = re.compile(rf"(?:{_WORD} ){{1,3}}{_WORD}(?: \([^()]*\)|, (?:Jr|Sr|et al)\.?)?")
_INVERTED = re.compile(rf"(?:(?i:van|von|de|le) )?{_WORD}, {_WORD}(?: {_WORD}){{0,2}}")
_GIVEN_NAME = re.compile(r"[A-Z][^\W\d]+(?<![^s]s)")
"""A plural is more likely part of a group's name."""
_PARTICLE = re.compile(r"(van|von|de|del|della|di|da|du|la|le|el) ", re.IGNORECASE)
_CORPORATE = re.compile(r"\b(of|for|the|against|et al|jr|sr|university|college|inc)\b", re.IGNORECASE)
_BODY = re.compile(
    r"\b(press|books|publishing|collective|project|society|cent(er|re)|committee|council|department|library|museum"
    r"|association|union|network|group|coalition|distro|records|services?|institute|school|company|co"
    r"|club|circle|brigade|youth|alliance|league|dept)\b",
    re.IGNORECASE,
)
_MOST_COMPARED = 50


def people_in(text: str, has_commas: bool) -> list[str]:
    """Splits a cell into names.

    `García Márquez, Gabriel José` is one person, unless the column has its names in the order they are spoken.
    """
    parts = [part.strip() for part in _COMMA.split(_OTHERS.sub("", text)) if part.strip()]
    if len(parts) > 2:
        parts[-1:] = [name for name in re.split(r"(?:^| )(?:and|&) ", parts[-1]) if name]
        may_be_a_body = _CORPORATE.search(text) and not all(" " in part for part in parts)
        is_list = all(map(_is_person, parts)) or (has_commas and not may_be_a_body and not re.search(r"\d{4}", text))
        if is_list and len({*parts}) == len(parts):
            return parts
    if len(joined := _AND.split(text)) > 1 and not _BODY.search(text):
        people = [name for each in joined for name in people_in(each, True)]
        # "Salt and Pepper" may be one name, and "Ines and Tom Okafor" share theirs.
        takes_given_names = has_commas and "/" not in text and " " in people[0]
        is_name = (
            _is_person(name) or _INVERTED.fullmatch(name)
            for name in people
            if not (takes_given_names and _GIVEN_NAME.fullmatch(name))
        )
        if all(is_name):
            return people
    is_pair = has_commas and len(parts) == 2 and not _PARTICLE.match(text)
    return parts if is_pair and all(map(_PERSON.fullmatch, parts)) else [text]


def are_in_spoken_order(cells: list[str]) -> bool | None:
    """Whether a column has `Ines Marlow` and not `Marlow, Ines`. None if it does not tell."""
    values = {value.strip() for cell in cells for value in re.split(r"[;|\n]", cell)}
    inverted = sum(bool(_INVERTED.fullmatch(value)) for value in values)
    spoken = sum(not _BODY.search(value) and all(map(_is_person, people_in(value, False))) for value in values)
    return spoken > 5 * inverted if spoken or inverted else None


def words_of(name: str) -> Counter[str]:
    return Counter(re.findall(r"\w+", fold(name)) or [name])


def is_among(name: str, words: Counter[str]) -> bool:
    """Whether a second form of a name has a word of the first, other than an initial."""
    own = words_of(name)
    return own <= words or any(len(word) > 1 and word in words for word in own)


def each_once(people: list[str]) -> list[str]:
    """The first spelling of each. A value that only strings others together is left out."""
    by_words: dict[frozenset[tuple[str, int]], str] = {}
    for name in people:
        by_words.setdefault(frozenset(words_of(name).items()), name)
    firsts = {name: Counter(dict(words)) for words, name in by_words.items()}
    if len(firsts) > _MOST_COMPARED:
        return list(firsts)

    def is_a_string_of_others(words: Counter[str]) -> bool:
        within = [other for other in firsts.values() if other < words and other.total() > 1]
        return len(within) > 1 and not (words - sum(within, Counter())).keys() - {"and", "und"}

    return [name for name, words in firsts.items() if not is_a_string_of_others(words)]


def _is_person(text: str) -> bool:
    return bool(_PERSON.fullmatch(text)) and not _PARTICLE.match(text) and not _CORPORATE.search(text)
