"""Compares the names of two records' creators, however a library wrote them."""

import re
from itertools import product

from rapidfuzz.distance import OSA

from openindex_ld.crosswalks.values import is_placeholder
from openindex_ld.text import fold

_MOST_NAMES = 12
WORD, NUMBER = re.compile(r"[^\W\d_]+"), re.compile(r"[0-9]{1,6}")
_BETWEEN_NAMES, _QUALIFIER = re.compile(r"[\n;/&+|]| (?:and|und|with) "), re.compile(r"\([^()]*\)")
_NO_NAME = re.compile(
    r"(?:the|by|and|others?|eds|edt|edited|editors?|aut|authors?|creators?|artists?|ill|illus|illustrators?"
    r"|compilers?|comp|contributors?|writers?|publishers?|photographers?|translators?|hrsg|verfasser|zines?|zinester"
    r"|jr|sr|esq|born|anon|anonym|anonymous|anonyme|anonimo|unknown|unbekannt|various|multiple|misc|unnamed"
    r"|uncredited|unattributed|unidentified|none|not|no|listed|given|stated|identified|collective|staff)"
)
_ABBREVIATIONS = re.compile(r"\bet\.? al\b|\bed\.|, ed$|\b(?:b|d|ca?|fl)\. ?[0-9]|^n\. ?n\.$|'", re.MULTILINE)
Name = tuple[str, ...]


def names_of(creators: str) -> list[Name]:
    """The words of each name, without dates, roles and placeholders. A name in brackets may be another of its own."""
    lines = fold("\n".join(line for line in creators.split("\n")[:_MOST_NAMES] if not is_placeholder(line))[:1000])
    lines = _ABBREVIATIONS.sub("", lines.replace("(ed)", ""))
    texts = _BETWEEN_NAMES.split(_QUALIFIER.sub(" ", lines))
    texts += [text for text in _QUALIFIER.findall(lines) if " from " not in text]
    names = (tuple(word for word in WORD.findall(text) if not _NO_NAME.fullmatch(word)) for text in texts)
    return list(filter(None, names))[:_MOST_NAMES]


def _are_one_word(one: str, other: str) -> bool:
    """Chris may be Christopher."""
    shorter, longer = (one, other) if len(one) < len(other) else (other, one)
    is_short_form = len(shorter) > 2 and longer.startswith(shorter)
    may_have_a_typo = len(longer) > 3 or (len(shorter) == 3 and sorted(one) == sorted(other))
    return is_short_form or OSA.distance(one, other) <= may_have_a_typo + (len(shorter) > 7)


def _name_points(one: Name, other: Name) -> float | None:
    """Whatever the order of the words. The longer may be several names in one cell."""
    shorter, longer = sorted((one, other), key=lambda name: (len(name), sum(map(len, name))))
    letters = "".join(longer)
    if any("".join(shorter[at:] + shorter[:at]) == letters for at in range(len(shorter))):
        return 3 if len(longer) > 1 or len(letters) > 6 else 2.5
    rest, unmatched, whole_words = list(longer), [], 0
    for word in shorter:
        same = word if word in rest else next((each for each in rest if _are_one_word(word, each)), None)
        if same:
            rest.remove(same)
            whole_words += len(word) > 1
        else:
            unmatched.append(word)
    for word in unmatched:
        if initial := next((each for each in rest if each[0] == word[0] and 1 in (len(each), len(word))), None):
            rest.remove(initial)
        elif word not in ("".join(rest), "".join(each[0] for each in rest)):
            return 1.5 if whole_words > (1 if len(word) == 1 else 3) else None
    return 3 if whole_words > 1 else 2 + 0.5 * (len(shorter) > 1) if whole_words else 0.5


def creator_points(one: list[Name], other: list[Name]) -> float | None:
    """None if they plainly differ. One name in common is enough, since a library may give only the first."""
    if not one or not other:
        return 0
    return max(filter(None, (_name_points(*pair) for pair in product(one, other))), default=None)
