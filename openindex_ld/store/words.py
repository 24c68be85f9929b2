"""Text as the search index holds it, and a user's words as an FTS5 query."""

import regex

from openindex_ld.text import fold

# Scripts that put no space between words. Each character is a token, so any substring is a phrase.
_UNSPACED = r"\p{Han}\p{Hiragana}\p{Katakana}\p{Hangul}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}ー"
_LETTER = r"\p{L}\p{N}\p{M}"
_TOKEN = regex.compile(rf"[[{_UNSPACED}]&&[{_LETTER}]]|[[{_LETTER}]--[{_UNSPACED}]]+", regex.VERSION1)
_TERM = regex.compile(rf"([[{_UNSPACED}]&&[{_LETTER}]]+)|([[{_LETTER}]--[{_UNSPACED}]]+)", regex.VERSION1)
_PHRASE = regex.compile(r'"([^"]*)"')
_MOST_TERMS = 32


def indexed(text: str) -> str:
    return text if text.isascii() else " ".join(_TOKEN.findall(fold(text)))


def terms(query: str) -> list[str]:
    """Each is one FTS5 phrase. Only letters and digits get through, so no query is a syntax error."""
    found = [" ".join(_TOKEN.findall(fold(phrase))) for phrase in _PHRASE.findall(query)]
    found = [f'"{phrase}"' for phrase in found if phrase]
    for unspaced, word in _TERM.findall(fold(_PHRASE.sub(" ", query))):
        # One letter begins too many words to mean any of them.
        found.append(f'"{" ".join(unspaced)}"' if unspaced else f'"{word}"*' if len(word) > 1 else f'"{word}"')
    return list(dict.fromkeys(found))[:_MOST_TERMS]
