"""Gives the other forms in which a subject may match a label: its parts, its spelling, its singular or plural."""

import re
import tomllib
import unicodedata
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from openindex_ld.text import one_line

WORD_LISTS = Path(__file__).with_name("subjects.toml")
LISTS = tomllib.loads(WORD_LISTS.read_text(encoding="utf-8"))

_FORM_SUBDIVISIONS, _NOT_PLURALS = frozenset(LISTS["form_subdivisions"]), frozenset(LISTS["not_plurals"])
_PLURALS: dict[str, str] = LISTS["irregular_plurals"]
_SINGULARS = {plural: singular for singular, plural in _PLURALS.items()}
# A full stop stays before a digit or a word, as in "web 2.0" and ".net", and goes from "d.i.y." and "etc.".
_IGNORED = re.compile(r"""['’‘"“”!?]|(?<=\b[a-z])\.|\.(?!\w)|^[#*]""")
_SPACED = re.compile(r"(?<=\w)[-‐‑–_](?=\w)")
_SUBDIVISION = re.compile(r" ?(?:--+|—|::|[>|;]) ?| [-–] | ?: | (?=#\w)")
_OR, _AND = re.compile(" ?/ ?"), re.compile(",? and |,? ?& ?|, | \\+ ")
_NOUNS_IN_IC = tuple(LISTS["nouns_in_ic"])
_SHORTEST_WORD, _MOST_PARTS = 3, 20


class Part(NamedTuple):
    key: str
    pieces: list[str]
    """The terms that it lists, as "art/photography" and "health & sexuality" do."""
    least_linked: int
    """So many of them must link, or none does. "Rock and roll" and "Paris, Texas" only seem to be lists."""


def subject_key(text: str) -> str:
    """The key by which a subject matches a label.

    Case, spacing and Unicode form are folded. Accents are not: they can make another word.
    """
    if not text.isascii():
        text = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", text).casefold())
    return one_line(text.lower())


def term_of(key: str) -> str:
    """A key without the punctuation in which cataloguers differ: "self-care." is "self care"."""
    if key.replace(" ", "").isalnum():
        return key
    return one_line(_SPACED.sub(" ", _IGNORED.sub("", key)).replace("&", " and ")).strip(" ,;:") or key


@lru_cache(maxsize=4096)
def other_numbers(term: str) -> list[str]:
    """The term with its last word in the English plural or singular. If a has b among them, b has a."""
    start, space, word = term.rpartition(" ")
    singulars = [word[:-1], word[:-2], f"{word[:-3]}y"] if word.endswith("s") else []
    singulars += [_SINGULARS[word]] if word in _SINGULARS else []
    forms = [_plural(word), *(each for each in singulars if _plural(each) == word)]
    return [start + space + form for form in dict.fromkeys(forms) if form]


def _plural(word: str) -> str:
    if word in _PLURALS:
        return _PLURALS[word]
    if len(word) < _SHORTEST_WORD or not (word.isascii() and word.isalpha()) or word in _SINGULARS:
        return ""
    if word.endswith(("ss", "us", "x", "z", "ch", "sh", "gas", "lens")):
        plural = f"{word}es"
    elif word[-1] == "y" and word[-2] not in "aeiou":
        plural = f"{word[:-1]}ies"
    else:
        plural = "" if word[-1] == "s" or (word.endswith("ic") and not word.endswith(_NOUNS_IN_IC)) else f"{word}s"
    return "" if plural in _NOT_PLURALS else plural


@lru_cache(maxsize=4096)
def parts_of(key: str) -> list[Part]:
    """The parts of a heading such as "feminism--history". A plain subject has one, which is the whole."""
    if is_plain(key):
        return [Part(key, [], 2)]
    first, *rest = [each for each in _SUBDIVISION.split(key, _MOST_PARTS) if each] or [key]
    found = []
    for part in dict.fromkeys([first, *(each for each in rest if term_of(each) not in _FORM_SUBDIVISIONS)]):
        is_or = "/" in part
        pieces = (_OR if is_or else _AND).split(part, _MOST_PARTS)
        pieces = [each for each in pieces if len(each) >= _SHORTEST_WORD or not is_or] if pieces[1:] else []
        found.append(Part(part, pieces, 1 if is_or else 2))
    return found


def is_plain(key: str) -> bool:
    """Whether a subject is sure to have no parts, and to be its own term."""
    return key.replace(" ", "").isalnum() and " and " not in key


def terms_in(key: str) -> set[str]:
    """Every term whose labels or decisions can bear on a subject, but for their singulars and plurals."""
    if is_plain(key):
        return {key}
    return {term_of(each) for part in parts_of(key) for each in (key, part.key, *part.pieces)}
