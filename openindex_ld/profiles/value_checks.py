"""Checks what a TAP or lexicon cannot state: check digits, country codes, and a field that needs another.

A manifest's `checks` table says which fields get which checks. They give warnings.
"""

from collections.abc import Callable, Iterator

from openindex_ld.findings import WARNING, FieldPath, Problem, field_name, quoted
from openindex_ld.linking import identifiers
from openindex_ld.linking.locales import COUNTRIES
from openindex_ld.profiles.record import ExpandedRecord, as_list, texts_of

UNKNOWN_COUNTRY = "unknown country"

Fault = tuple[str, str] | None
"""The kind of finding, and what follows the value in its message."""


def check_values(expanded: ExpandedRecord) -> None:
    checks = expanded.profile.manifest.checks
    for name, keys in checks.items():
        for key in keys if name in CHECKS else ():
            for path, text in _texts(expanded, key):
                if fault := CHECKS[name](text):
                    expanded.warn(fault[0], path, f"is {quoted(text)}, {fault[1]}")
    for key, needed in checks.get("needs", {}).items():
        if expanded.values(key) and needed not in expanded.origins[expanded.iri].keys:
            message = (
                f"{needed} is missing, though {field_name(expanded.path_of(key))} is given. Add it, if there is one."
            )
            expanded.problems.append(Problem(WARNING, "incomplete", message, (needed,)))


def _texts(expanded: ExpandedRecord, key: str) -> Iterator[tuple[FieldPath, str]]:
    """Those of a field, or with `part.key` of a field of a part."""
    if key in expanded.profile.context.terms:
        yield from ((expanded.path_of(key), text) for text in expanded.texts(key))
        return
    outer, _, inner = key.partition(".")
    for part in (each for each in expanded.values(outer) if type(each) is dict and "@id" in each):
        path = (*expanded.origins[part["@id"]].path, inner)
        yield from ((path, text) for text in texts_of(as_list(part.get(inner, []))))


def _check_digit(iri: str | None) -> Fault:
    if iri is None or not identifiers.is_mistyped(iri):
        return None
    return "wrong check digit", f"whose check digit is wrong, so it links to nothing. Check the {iri[4:8].upper()}."


def _any_identifier(text: str) -> Fault:
    """An unlabelled number could be a barcode or a span of years. Only an ISBN of 13 digits shows what it is."""
    text = text.strip()
    if text.lower().startswith(("issn", "urn:issn")):
        return _check_digit(identifiers.issn(text))
    is_short_number = text[:1].isdigit() and sum(map(str.isdigit, text)) < 13
    return None if is_short_number else _check_digit(identifiers.labelled(text))


def _country(text: str) -> Fault:
    if text in COUNTRIES:
        return None
    meant = "GB" if text.upper() == "UK" else text.upper()
    remedy = f"Write {meant}." if meant in COUNTRIES else "Use one such as DE or US."
    return UNKNOWN_COUNTRY, f"which is not a country code of ISO 3166-1. {remedy}"


CHECKS: dict[str, Callable[[str], Fault]] = {
    "isbn": lambda text: _check_digit(identifiers.isbn(text.strip())),
    "issn": lambda text: _check_digit(identifiers.issn(text.strip())),
    "identifier": _any_identifier,
    "country": _country,
}
