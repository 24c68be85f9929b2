"""Splits a column's heading into words, however a database wrote it.

Examples are `pubCity`, `zine_topics`, `issuenumber` and `Title[101]`.
"""

import re
from collections.abc import Iterable
from functools import cache, lru_cache
from typing import Any

from openindex_ld import bundled
from openindex_ld.shapes.source_files import read_toml
from openindex_ld.text import fold

Words = tuple[str, ...]

_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_PLURAL_ASIDE = re.compile(r"\((e?s|s?n)\)|['’]s\b")
_COUNT = re.compile(r"(\b(number|no|num|nr)\.?|#) ?of\b")
"""A number of issues is no issue number."""
_SHORT_WORDS = ("of", "no", "by", "id")
"""Any other word of two letters would turn up by chance within longer ones."""
_PERSONAL_WITHIN = re.compile("email|phone|address|donor|donat|borrow|privat|legalname|realname")


@cache
def lists() -> dict[str, Any]:
    """The content of heading-words.toml, with each run of words as a set."""
    source = read_toml(bundled.CROSSWALKS / "heading-words.toml")
    return {name: frozenset(given.split()) if type(given) is str else given for name, given in source.items()}


class HeadingWords:
    """The words of the headings that a crosswalk knows."""

    def __init__(self, headings: Iterable[str]) -> None:
        self._words = {word for heading in headings for word in words_apart(heading)}
        self._words.update(*(lists()[name] for name in ("filler", "personal", "housekeeping", "short")))
        self.words = lru_cache(maxsize=4096)(self._words_of)

    def telling(self, heading: str) -> Words:
        """A heading's words, without those that add nothing."""
        return tuple(word for word in self.words(heading) if word not in lists()["filler"])

    def is_personal(self, heading: str) -> bool:
        words = self.words(heading)
        return not lists()["personal"].isdisjoint(words) or _PERSONAL_WITHIN.search("".join(words)) is not None

    def is_housekeeping(self, heading: str) -> bool:
        return not lists()["housekeeping"].isdisjoint(self.words(heading))

    def _words_of(self, heading: str) -> Words:
        words = (each for word in words_apart(heading[:100]) for each in self._divided(word) or (word,))
        return tuple(lists()["short"].get(word, word) for word in words)

    def _divided(self, run: str) -> Words | None:
        """The fewest known words that spell a run of letters."""
        best: dict[int, Words] = {0: ()}
        for end in range(1, len(run) + 1):
            pieces = ((before, run[start:end]) for start, before in best.items())
            found = [
                (*before, word)
                for before, piece in pieces
                if (len(piece) > 2 or piece in _SHORT_WORDS) and (word := _singular(piece)) in self._words
            ]
            if found:
                best[end] = min(found, key=len)
        return best.get(len(run))


def words_apart(heading: str) -> list[str]:
    """A heading's words, in the singular and without numbers."""
    text = _PLURAL_ASIDE.sub("", fold(_HUMP.sub(" ", heading))).replace("_", " ")
    return [_singular(word) for word in re.findall(r"[^\W\d]+", _COUNT.sub(" count ", text).replace("#", " number "))]


def _singular(word: str) -> str:
    if len(word) < 4 or word.endswith(("ss", "us", "is", "series")):
        return word
    return re.sub("ies$", "y", word).removesuffix("s")
