"""Splits text into the words that the search index holds, and turns a user's words into an FTS5 query."""

import re
from collections.abc import Sequence

import regex

from openindex_ld.text import fold

# Scripts that put no space between words. Each character is a token, so any substring is a phrase.
_UNSPACED = r"\p{Han}\p{Hiragana}\p{Katakana}\p{Hangul}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}ー"
_LETTER = r"\p{L}\p{N}\p{M}"
_TOKEN = regex.compile(rf"[[{_UNSPACED}]&&[{_LETTER}]]|[[{_LETTER}]--[{_UNSPACED}]]+", regex.VERSION1)
_TERM = regex.compile(rf"([[{_UNSPACED}]&&[{_LETTER}]]+)|([[{_LETTER}]--[{_UNSPACED}]]+)", regex.VERSION1)
_PHRASE = regex.compile(r'"([^"]*)"')
_MOST_TERMS = 32
# The marks come first, as one class, since `re` then skips quickly to the next of them.
_JOINER = re.compile(r"[',‐–-](?:(?<=\w')(?=\w)|(?<=[0-9][^'])(?=[0-9xX]))")
_SPLIT_WORD = re.compile(rf"\b\w++(?:(?:{_JOINER.pattern})\w++)+")
_ISBN = re.compile(r'(?<![^\s"])(?:97[89]-?)?(?:[0-9]-?){9}[0-9xX](?![^\s"])')
_DOI_LABEL = re.compile(r"(?:https?://(?:dx\.|www\.)?doi\.org/|\bdoi:\s*)(?=10\.)", re.IGNORECASE)
_BETWEEN_VALUES = " ¶ "
"""A token that no query can hold, so that a phrase stays within one value."""


def indexed(values: Sequence[str]) -> str:
    """The words of a field. Those that punctuation splits are also there whole: dont, 1000, an ISBN."""
    if (joined := " ".join(values)).isascii() and not _JOINER.search(joined):
        return _BETWEEN_VALUES.join(values)  # As below, in a third of the time.
    texts = [text if text.isascii() else fold(text) for text in values]
    whole = [_JOINER.sub("", word) for text in texts if _JOINER.search(text) for word in _SPLIT_WORD.findall(text)]
    return _BETWEEN_VALUES.join(text if text.isascii() else " ".join(_TOKEN.findall(text)) for text in texts + whole)


def count(text: str) -> int:
    return len(text.split() if text.isascii() else _TOKEN.findall(text))


def as_phrase(text: str) -> list[str]:
    """The terms that find every value which is this text: one phrase, or none if it has no words."""
    tokens = _TOKEN.findall(fold(text))[:_MOST_TERMS]
    return [f'"{" ".join(tokens)}"'] if tokens else []


def terms(query: str) -> list[str]:
    """The terms of a query, each one FTS5 phrase.

    Only letters and digits get through, so no query is a syntax error.
    """
    query = _ISBN.sub(lambda found: found.group().replace("-", ""), _DOI_LABEL.sub("", query))
    found = [" ".join(_TOKEN.findall(fold(phrase))) for phrase in _PHRASE.findall(query)]
    found = [f'"{phrase}"' for phrase in found if phrase]
    for unspaced, word in _TERM.findall(fold(_PHRASE.sub(" ", query))):
        # One letter begins too many words to mean any of them.
        found.append(f'"{" ".join(unspaced)}"' if unspaced else f'"{word}"*' if len(word) > 1 else f'"{word}"')
    return list(dict.fromkeys(found))[:_MOST_TERMS]
