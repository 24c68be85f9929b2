"""Chooses the format in which a resource is served, by the Accept header (RFC 9110, 12.5.1).

Werkzeug's `best_match` finds nothing for a type with parameters, for `q=.2`, or for an empty header.
"""

import re
from functools import lru_cache
from typing import NamedTuple

HTML = "text/html"

Offers = tuple[tuple[str, str], ...]
"""Media types, each with the name of the format that answers it, the server's favourite first."""

_QUOTED = re.compile(r'"(?:[^"\\]|\\.)*"?')
_WEIGHT = re.compile(r"\s*q\s*=\s*([0-9]*\.?[0-9]+|[0-9]+\.)\s*")
_LONGEST_HEADER = 4096


class _Range(NamedTuple):
    quality: float
    precision: int
    earliness: int


def best(header: str, offers: Offers) -> str | None:
    """The name of the format to send, or None if the client takes none of them."""
    return _best(header[:_LONGEST_HEADER], offers)


def names_html(header: str, others: Offers) -> bool:
    """Whether this is a browser: it asks for HTML by name, and before anything else on offer."""
    return HTML in header.lower() and best(header, ((HTML, "html"), *others)) == "html"


@lru_cache(maxsize=512)
def _best(header: str, offers: Offers) -> str | None:
    ranges = _ranges(header)
    if not ranges:
        return offers[0][1]
    winner, winning, refused = None, _Range(0, 0, 0), set()
    for media_type, name in offers:
        # The most precise range that covers a type gives its quality.
        found = ranges.get(media_type) or ranges.get(f"{media_type.partition('/')[0]}/*") or ranges.get("*/*")
        is_alias = next(first for first, each in offers if each == name) != media_type
        if found is None or name in refused or (is_alias and media_type not in ranges):
            continue
        if found.quality == 0 and media_type in ranges and not is_alias:
            refused.add(name)
        elif found.quality > 0 and found > winning:
            winner, winning = name, found
    return winner


def _ranges(header: str) -> dict[str, _Range]:
    ranges: dict[str, _Range] = {}
    for position, item in enumerate(_QUOTED.sub("", header.lower()).split(",")):
        media_type, *parameters = item.split(";")
        media_type = "*/*" if media_type.strip() == "*" else media_type.strip()
        if "/" in media_type:
            weights = [float(found[1]) for each in parameters if (found := _WEIGHT.fullmatch(each))]
            candidate = _Range(min(weights[0], 1) if weights else 1, 2 - media_type.count("*"), -position)
            ranges[media_type] = max(candidate, ranges.get(media_type, candidate))
    return ranges


MEDIA_TYPES = {
    "html": "text/html",
    "json": "application/json",
    "jsonld": "application/ld+json",
    "turtle": "text/turtle",
    "ntriples": "application/n-triples",
    "rdfxml": "application/rdf+xml",
    "original": "application/json",
    "ris": "application/x-research-info-systems",
}
PARAMETERS = {"html": "html", "json": "json", "jsonld": "ldjson", "turtle": "ttl", "ntriples": "nt", "rdfxml": "rdf"}
"""The value of `?format=` for each format that every resource has."""

FORMAT_NAMES = {parameter: name for name, parameter in PARAMETERS.items()} | {name: name for name in MEDIA_TYPES}
OFFERS = (
    *((MEDIA_TYPES[name], name) for name in PARAMETERS),
    ("application/xhtml+xml", "html"),
    ("application/x-turtle", "turtle"),
    ("text/n3", "turtle"),
)
