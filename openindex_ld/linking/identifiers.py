"""Turns DOIs, ISBNs and the like into the IRIs by which other catalogues know them."""

import re
from collections.abc import Callable
from functools import lru_cache
from urllib.parse import quote, unquote

from openindex_ld.linking.authorities import authority_iri

_DOI = re.compile(r"(?:(https?://(?:dx\.|www\.)?doi\.org/)|doi:?\s*)?(10\.[0-9][0-9.]*(?:/|%2F)\S+)", re.IGNORECASE)
_ISBN = re.compile(r"(?:(?:urn:)?isbn(?:-1[03])?:?\s*)?([0-9][0-9 ‐‑–-]{8,16}[0-9X])(?:\s*\(.*\))?", re.IGNORECASE)
_NO_DIGIT = re.compile("[^0-9X]+")
_ISSN = re.compile(r"(?:(?:urn:)?issn:?\s*)?([0-9]{4})[ ‐‑–-]?([0-9]{3}[0-9X])", re.IGNORECASE)
_OCLC = re.compile(r"(?:\(OCoLC\)|oclc:?\s*)?(?:ocm|ocn|on)?0*([1-9][0-9]*)", re.IGNORECASE)
WORLDCAT = "http://www.worldcat.org/oclc/"
_WIKIDATA = re.compile(r"(?:https?://www\.wikidata\.org/(?:wiki|entity)/)?(Q[1-9][0-9]*)")


def bare_doi(text: str) -> str | None:
    """The DOI alone, from `10.…`, `doi:10.…` or a doi.org address."""
    found = _DOI.fullmatch(text)
    return found and (unquote(found[2]) if found[1] else found[2])


def doi(text: str) -> str | None:
    bare = bare_doi(text)
    return bare and "https://doi.org/" + quote(bare, safe="/:;()@!$&'*,=")


def isbn(text: str) -> str | None:
    found = _ISBN.fullmatch(text)
    digits = _NO_DIGIT.sub("", found[1].upper()) if found else ""
    return f"urn:isbn:{digits}" if len(digits) == 10 or (len(digits) == 13 and digits.isdigit()) else None


def is_mistyped(iri: str) -> bool:
    """Whether it is an ISBN (ISO 2108) or ISSN (ISO 3297) whose check digit is wrong. Such a number joins nothing."""
    return iri.startswith(("urn:isbn:", "urn:issn:")) and _has_wrong_check_digit(iri)


@lru_cache(maxsize=1024)  # Several steps ask about each record of a batch.
def _has_wrong_check_digit(iri: str) -> bool:
    digits = list(map("0123456789X".index, _NO_DIGIT.sub("", iri.upper())))
    if len(digits) == 13:
        return (sum(digits[::2]) + 3 * sum(digits[1::2])) % 10 != 0
    return sum(digit * weight for weight, digit in enumerate(reversed(digits), 1)) % 11 != 0


def other_isbn(iri: str) -> str | None:
    """The IRI of the same ISBN in its other length, if it has one (ISO 2108)."""
    if is_mistyped(iri):
        return None
    if found := re.fullmatch(r"urn:isbn:([0-9]{9})[0-9X]", iri):
        digits = f"978{found[1]}"
        return f"urn:isbn:{digits}{-sum(int(digit) * (1, 3)[at % 2] for at, digit in enumerate(digits)) % 10}"
    if found := re.fullmatch(r"urn:isbn:978([0-9]{9})[0-9]", iri):
        return f"urn:isbn:{found[1]}{'0123456789X'[sum(int(digit) * at for at, digit in enumerate(found[1], 1)) % 11]}"
    return None


def comparable(iri: str) -> str | None:
    """One spelling for a DOI, which has no case, or an ISBN. None for a mistyped ISBN, or any other IRI."""
    if iri.startswith("urn:isbn:") and not is_mistyped(iri):
        return (other_isbn(iri) if len(iri) == len("urn:isbn:") + 10 else None) or iri
    return iri.lower() if iri.startswith("https://doi.org/") else None


def names_a_publication(iri: str) -> bool:
    """Whether records that share the IRI describe one publication. An ISSN is shared by a serial's issues."""
    return iri.startswith(WORLDCAT) or comparable(iri) is not None


def issn(text: str) -> str | None:
    found = _ISSN.fullmatch(text)
    return found and f"urn:issn:{found[1]}-{found[2].upper()}"


def oclc(text: str) -> str | None:
    found = _OCLC.fullmatch(text)
    return found and WORLDCAT + found[1]


def wikidata(text: str) -> str | None:
    found = _WIKIDATA.fullmatch(text)
    return found and f"http://www.wikidata.org/entity/{found[1]}"


def orcid(text: str) -> str | None:
    return authority_iri("orcid", text, None)


def ror(text: str) -> str | None:
    return authority_iri("ror", text, None)


def labelled(text: str) -> str | None:
    """The IRI of an identifier that shows its kind, for a field that holds any kind.

    A bare number could be anything, and is not linked.
    """
    lowered = text.lower()
    for marks, read in ((("isbn", "urn:isbn", "978", "979"), isbn), (("ocolc", "(ocolc", "oclc", "ocm", "ocn"), oclc)):
        if lowered.startswith(marks):
            return read(text)
    return doi(text)


def unlabelled_isbn(text: str) -> str | None:
    """The 13-digit IRI of ten digits with an ISBN's check digit. One in eleven such numbers has that by chance."""
    found = isbn(text) if text[:1].isdigit() else None
    return found and comparable(found)


READERS: dict[str, Callable[[str], str | None]] = {
    "doi": doi,
    "isbn": isbn,
    "issn": issn,
    "oclc": oclc,
    "wikidata": wikidata,
    "orcid": orcid,
    "ror": ror,
    "any": labelled,
}
