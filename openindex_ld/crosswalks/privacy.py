"""Finds and removes personal details in catalogue text: contact details, and who gave or borrowed a copy."""

import re

from openindex_ld.text import one_line

_EMAIL = r"(?:mailto:)?(?<![\w.+/-])[\w.+-]{1,64}(?:@| ?[\[(]at[\])] ?)[\w-]{1,63}(?:\.[\w-]{1,63}){0,4}\.[a-z]{2,12}\b"
_PHONE = (
    r"(?<![\w/.=-])(?:(?:1[-. ])?(?:\(\d{3}\) ?|\d{3}[-. ])\d{3}[-. ]\d{4}|\+\d{1,3}(?:[ .-]\(?\d{1,5}\)?){2,5}"
    r"|0\d{4} \d{6}|(?:tel|phone|fax)\b[.:]* ?[+(]?\d[\d ()/.-]{5,18}\d)(?![\w/-])"
)
_STREET = r"\b\d{1,5} (?:[\w.]{1,20} ){1,3}(?:St|Street|Ave|Avenue|Rd|Road|Blvd|Dr|Drive|Lane|Ln)\b\.?"
_FLAT, _POSTCODE = r",? (?:Apt|Suite|#)\.? ?\w{1,5}", r"[\w ,.]{1,40}? \d{5}(?:-\d{4})?\b"
# A street alone may be the name of a club or a squat.
_POSTAL = rf"\bP\.? ?O\.? Box \d+(?:{_POSTCODE})?|{_STREET}(?:(?:{_FLAT})?{_POSTCODE}|{_FLAT})"
_ADDRESS = re.compile(_EMAIL, re.IGNORECASE)
_CONTACT = re.compile(f"{_EMAIL}|{_PHONE}|{_POSTAL}", re.IGNORECASE)
_IN_AN_IMPRINT = re.compile(rf"\([^()]{{0,40}}(?:{_STREET}|\bBox \d)[^()]{{0,100}}\)|{_CONTACT.pattern}", re.IGNORECASE)
_IN_A_SHELF = re.compile(rf"{_CONTACT.pattern}|{_STREET}.*", re.IGNORECASE)
_MAY_BE_A_CONTACT = re.compile(r"[@\d]|at[\])]")

# Each pattern is matched within one sentence, which may begin with the issue that it is about.
_OPENING = r"(?:^|(?<=\d\s)|(?<=\d,\s)|(?<=[(:])|(?<=:\s))"
_DONOR = re.compile(
    rf"""{_OPENING} (?: (?:anonymous\ )?(?:gift|donation)(?:\ (?:of|from|by)\b|[:;,]) | donor\ ?(?:[:-]|(?-i:[A-Z]))
          | submitted\ by\b.{{1,200}}\bon\ \d{{4}}- )
      | \bdonated\ by\b | [(,]\ ?(?:donor|former\ owner)\)?\.?$ | \b(?:real|legal)\ name(?::|\ is)?\ (?-i:[A-Z])""",
    re.IGNORECASE | re.VERBOSE,
)
_ACQUISITION = re.compile(
    rf"""{_DONOR.pattern}
      | {_OPENING} (?: donation\b | donated\b | gift\.?$ | gifted\ (?:by|to)\b | bequest\b
          | courtesy\ of\b | (?:submitted|given)\ by\b
          | (?:presented|given)\ (?:by\b.{{1,200}}?\ )?to\ the\b | former\ owner: | (?:checked\ out|lent|loaned)\ to\b
          | (?:purchased|acquired|bought|received|traded)(?:\ (?:from|at|by|with|via|through|in|on)\b|\.?$)
          | on\ loan\ (?:to|from)\b | borrowed\ by\b | don\ de\b | dono\ di\b | regalo\ de\b )
      | (?<=,\ )gift\ of\b | \bdonated\ (?:in\ \d|to\ the\ (?:library|archive|collection))
      | \b(?:bequeathed|formerly\ owned)\ by\b
      | \b(?:gift|donation)\ (?:of|from)\ +(?:(?-i:[A-Z])|or\b
          | (?:the\ |an?\ )?(?:author|artist|editor|creator|publisher) )
      | (?-i:[A-Z])\w+['’]s\ (?:gift|donation)(?:,|\.?$)
      | \bfrom\ (?-i:[A-Z])[\w.\ ]{{1,40}}['’]s\ (?:collection|library|estate)\b
      | \bfrom\ the\ (?:\w+\ )?(?:library|collection|estate)\ of\ (?-i:[A-Z])
      | \b(?:geschenk|spende|schenkung|gespendet)\ von\b | \bdonad[oa]\ por\b | \bdonación\ de\b""",
    re.IGNORECASE | re.VERBOSE,
)
_HOW_ACQUIRED = re.compile(r"\b(?:donat(?:ion|ed)|gift|purchased?|bought|traded?)\b", re.IGNORECASE)
_DEALING = re.compile(
    r"""\b(?: (?:lent|loaned|borrow(?:ed|er)|donor|donated|purchased|bought|price|barcode)\b
          | on\ loan\b | checked\ out\b | (?:gift|donation)\ (?:of|from)\b | ausgeliehen\b | prêté\b
          | (?:hold(?:\ shelf)?|held|reserved?|requested)\ (?:for|by)\b | (?:signed\ out|out\ (?:with|to))\b
          | (?:has|took)\ it\b | \w+['’]s\ (?:house|home|flat|apartment|place)\b )
      | [$£€]\ ?\d++(?:[.,]\d+)?+(?!\ [A-Z]{3}$) | \d\ ?(?:€|(?:EUR|USD|GBP)\b)""",
    re.IGNORECASE | re.VERBOSE,
)
_CLAUSE_START = re.compile(r"[;,(\[\n]|\. | [-–—] ")
# Not the stop of an initial or a title, which would leave half a name behind.
_SENTENCE = re.compile(r".*?(?:(?:[a-z]{3}|[0-9)])(?<!Prof)[.!?][\"”]? +(?=[A-Z])|; *|\n+|$)")


def has_contact(text: str) -> bool:
    return _CONTACT.search(text) is not None


def tells_how_acquired(text: str) -> bool:
    return _HOW_ACQUIRED.search(text) is not None


def without_contacts(text: str, kind: str) -> str:
    """Removes contact details. Running text shows where one stood. An identifier may look like a telephone number."""
    pattern = {"identifiers": _ADDRESS, "imprint": _IN_AN_IMPRINT, "shelf": _IN_A_SHELF}.get(kind, _CONTACT)
    if not (_MAY_BE_A_CONTACT.search(text) and pattern.search(text)):
        return text
    rest = one_line(re.sub(r"[<(\[] *[>)\]]", "", pattern.sub("", text))).strip(" ,;:/-")
    return pattern.sub("[…]", text) if rest and kind in ("prose", "statement") else rest


def without_dealings(text: str) -> str:
    """Cuts a short text about a copy before the clause that tells of a loan, a gift, a price or a barcode."""
    if found := _DEALING.search(text):
        starts = (each.start() for each in _CLAUSE_START.finditer(text, 0, found.start()))
        text = text[: max(starts, default=0)].rstrip()
    return without_donors(text, is_a_note=True)


def without_donors(text: str, is_a_note: bool) -> str:
    """Removes each sentence that names a donor. More wordings count in a note, which is often about the copy."""
    pattern, kept = _ACQUISITION if is_a_note else _DONOR, []
    for sentence in _SENTENCE.findall(text):
        if (found := pattern.search(sentence.strip())) is None:
            kept.append(sentence)
        elif (before := sentence.strip()[: found.start()]).endswith(", ") and len(re.findall("[a-z]{3,}", before)) > 2:
            kept.append(f"{before[:-2]}. ")
    return text if (rest := "".join(kept)) == text else rest.rstrip("; \n")
