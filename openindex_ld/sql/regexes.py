"""Recognises the regular expressions that DuckDB's RE2 reads just as Oxigraph does."""

import re
from typing import NamedTuple

_ESCAPED = r"\\[-.\\^$*+?()\[\]{}|/nrt]"
_MEMBER = rf"(?:[^\\\[\]&~^-]|{_ESCAPED})"
_CLASS = rf"\[\^?(?:{_MEMBER}(?:-{_MEMBER})?|\\[dw])+-?\]"
_ATOM = re.compile(rf"[^\\\[\](){{}}*+?|^$]|{_ESCAPED}|\\[dDwWsS]|{_CLASS}|\)")
_REPEAT = re.compile(r"(?:[*+?]|\{[1-9]?[0-9](?:,(?:[1-9]?[0-9])?)?\})\??")
_OTHER = re.compile(r"\((?:\?:)?|[|^$]|\\b")
_ASCII_ONLY = re.compile(r"\\[dDwWsSb]")
_GROUP = re.compile(r"\$([0-9])(?!\w)")
_MOST_CHARACTERS = 500
_WORDS = re.compile(r"[A-Za-z0-9 ,:;'-]+(?:\|[A-Za-z0-9 ,:;'-]+)*")


class Regex(NamedTuple):
    pattern: str
    needs_ascii: bool
    """RE2's classes and boundaries know only ASCII, and its tables of case may be of another Unicode version."""
    words: list[str]
    """If it only looks for one of some words, those."""
    groups: int


def for_re2(pattern: str, flags: str) -> Regex | None:
    if set(flags) - set("ism") or len(pattern) > _MOST_CHARACTERS:
        return None
    position, depth, pieces, counted = 0, 0, [], 0
    while position < len(pattern):
        found = _ATOM.match(pattern, position)
        repeat = found and _REPEAT.match(pattern, found.end())
        if not (found := found or _OTHER.match(pattern, position)):
            return None
        depth += (found[0][0] == "(") - (found[0] == ")")
        counted += bool(repeat and "{" in repeat[0] and found[0] == ")")
        if depth < 0 or counted:  # Either engine refuses a pattern that grows too large, at another size.
            return None
        # RE2's \s lacks the vertical tab.
        pieces += [{r"\s": r"[\t-\r ]", r"\S": r"[^\t-\r ]"}.get(found[0], found[0]), repeat[0] if repeat else ""]
        position = (repeat or found).end()
    needs_ascii = bool(_ASCII_ONLY.search(pattern))
    if depth or ("i" in flags and not _has_settled_case(pattern)):
        return None
    words = pattern.split("|") if _WORDS.fullmatch(pattern) else []
    return Regex(
        (f"(?{''.join(set(flags))})" if flags else "") + "".join(pieces), needs_ascii, words, pieces.count("(")
    )


def rewrite_for_re2(regex: Regex, replacement: str) -> str | None:
    """A replacement text in RE2's notation. The two engines may repeat a group, or find a boundary, differently."""
    numbers = [int(number) for number in _GROUP.findall(replacement)]
    is_plain = not re.search(r"[$\\]", _GROUP.sub("", replacement)) and r"\b" not in regex.pattern
    if not is_plain or (numbers and (max(numbers) > regex.groups or re.search(r"\)[*+]", regex.pattern))):
        return None
    return _GROUP.sub(r"\\\1", replacement)


def _has_settled_case(pattern: str) -> bool:
    """Latin, Greek and Cyrillic letters that no version of Unicode has paired anew, and scripts without case."""
    return not re.search(
        r"[^\x00-\u017f\u0391-\u03a9\u03ac-\u03af\u03b1-\u03ce\u0400-\u045f\u0590-\u109f\u3000-\u9fff]", pattern
    )
