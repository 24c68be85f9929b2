"""What a catalogue says of people that is not for the public: how to reach them, and who gave or sold a copy."""

import re

from openindex_ld.text import one_line

_EMAIL = r"(?:mailto:)?(?<![\w.+/-])[\w.+-]{1,64}(?:@| ?[\[(]at[\])] ?)[\w-]{1,63}(?:\.[\w-]{1,63}){0,4}\.[a-z]{2,12}\b"
_PHONE = (
    r"(?<![\w/.=-])(?:(?:1[-. ])?(?:\(\d{3}\) ?|\d{3}[-.])\d{3}[-.]\d{4}|\+\d{1,3}(?:[ .-]\(?\d{1,5}\)?){2,5}"
    r"|(?:tel|phone|fax)\b[.:]* ?[+(]?\d[\d ()/.-]{5,18}\d)(?![\w/-])"
)
_ADDRESS = re.compile(_EMAIL, re.IGNORECASE)
_CONTACT = re.compile(f"{_EMAIL}|{_PHONE}", re.IGNORECASE)
_OPENING = r"(?:^|(?<=[.;:!?\d]\s)|(?<=[\n(;])|(?<=\d,\s))"
_ACQUISITION = re.compile(
    rf"""{_OPENING} (?:an?\ |anonymous\ )?
        (?: (?:gift|donation)(?:\ (?:of|from|by)\b|[:;,]|\.?$) | gifted | donor: | bequest | submitted\ by
          | presented\ (?:by\b.{{1,200}}?\ )?to\ the\b
          | (?:purchased|acquired|bought|received)\ (?:from|at|by|with|via|through|in|on)\b
          | don\ de | dono\ di | regalo\ de )
      | \bdonated\b(?!\ to\ (?!the\ (?:library|archive|collection))) | \bbequeathed\b
      | \bgift\ (?:of|from)\ \ *(?:(?-i:[A-Z])|(?:the|an?|author|artist|editor|creator|publisher|anonymous|or)\b)
      | \bfrom\ the\ (?:\w+\ )?(?:library|collection|estate)\ of\b | \bformer(?:ly)?\ own(?:er|ed)\b
      | \b(?:geschenk|spende|schenkung|gespendet)\ von\b | \bdonad[oa]\ por\b | \bdonación\ de\b""",
    re.IGNORECASE | re.VERBOSE,
)
_END_OF_SENTENCE = re.compile(r"(?:[^\W\d]{4}|[0-9]{4})[.!?][\"”]? |[;\n] ?")


def has_contact(text: str) -> bool:
    return _CONTACT.search(text) is not None


def without_contacts(text: str, kind: str) -> str:
    """Running text shows where one stood. An identifier may look like a telephone number."""
    pattern = _ADDRESS if kind == "identifiers" else _CONTACT
    if not pattern.search(text):
        return text
    rest = one_line(re.sub(r"[<(\[] *[>)\]]", "", pattern.sub("", text))).strip(" ,;:/-")
    return pattern.sub("[…]", text) if rest and kind in ("prose", "statement") else rest


def without_acquisition(text: str) -> str:
    """All from the sentence that first names a gift or purchase: an initial's stop hides where it ends."""
    if not (found := _ACQUISITION.search(text)):
        return text
    ends = [end.end() for end in _END_OF_SENTENCE.finditer(text, 0, found.start())]
    return text[: max(ends, default=0)].rstrip("; \n")
