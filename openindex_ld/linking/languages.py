"""Languages as cataloguers write them, as BCP 47 tags."""

import re
from functools import lru_cache

from openindex_ld.text import fold

_TAG = re.compile(r"[A-Za-z]{2,3}([-_][A-Za-z0-9]{1,8})*")
_WITHDRAWN = ("iw", "in", "ji", "mo")


@lru_cache(maxsize=4096)
def language_tag(text: str) -> str | None:
    """`de` for de, DE, ger, deu, German or Deutsch. None for anything that is not one language."""
    import langcodes  # Its tables take a while to load, and many commands never need them.

    text = text.strip()
    if _TAG.fullmatch(text) and langcodes.tag_is_valid(text):
        # langcodes follows CLDR, which also replaces valid tags (tl by fil, sh by sr-Latn).
        keep = len(text) == 2 and text.lower() not in _WITHDRAWN
        return text.lower() if keep else langcodes.standardize_tag(text)
    if not 2 <= len(text) <= 60 or (text.isascii() and len(text) < 3):
        return None
    try:
        language = langcodes.find(text)
        # `find` also accepts a name followed by anything, such as "English and French".
        first_word = re.split(r"[\s,;/&+]+", text)[0]
        exact = fold(text) in (fold(language.display_name()), fold(language.autonym()))
        return language.to_tag() if exact or first_word == text else None
    except (LookupError, ValueError):
        return None


@lru_cache(maxsize=4096)
def language_name(tag: str) -> str:
    import langcodes

    return langcodes.Language.get(tag, normalize=False).display_name()
