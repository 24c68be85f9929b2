"""What lists and the search index need of a record."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

from openindex_ld.profiles.access_points import variants_of
from openindex_ld.profiles.core import agents_of, name_of
from openindex_ld.profiles.record import ExpandedRecord, texts_of
from openindex_ld.rdf.prefixes import OI, SCHEMA, local_name
from openindex_ld.shapes.vocabularies import vocabularies
from openindex_ld.text import fold, one_line

FACETS = ("profile", "genre", "subject", "language", "year", "rights", "place", "series", "collection", "format")
_ROMAN = {"I": 1, "V": 5, "X": 10, "L": 50}
_NUMERAL = re.compile(r"([0-9]+)|\b([IVXL]+)\b")
_VOCABULARIES = {"genre": "zinecore2genres", "rights": "zinecore2rights", "subject": "anchorarchivesubjects"}


@dataclass(slots=True)
class Summary:
    title: str
    creators: list[str]
    year: int | None
    issue: str | None
    searchable: bool
    words: tuple[list[str], list[str], list[str], list[str]]
    """The title; other titles and names; subjects; other text."""
    facets: list[tuple[str, str]]


def summarise(expanded: ExpandedRecord) -> Summary:
    search = expanded.profile.manifest.search
    titles = _texts(expanded, search.get("title", ()))
    creators = names(expanded, f"{SCHEMA}creator")
    year = next((each for each in expanded.added(f"{OI}year") if type(each) is int and 0 < each < 10_000), None)
    facets = [("profile", expanded.profile.name), *([("year", str(year))] if year else [])]
    facets += [("language", tag) for tag in texts_of(expanded.added(f"{SCHEMA}inLanguage"))]
    for facet, key in search.get("facets", {}).items():
        facets += [(facet, facet_label(facet, text, expanded.profile.name)) for text in expanded.texts(key)]
    subjects = _texts(expanded, search.get("subjects", ()))
    return Summary(
        title=one_line(titles[0]) if titles else "",
        creators=creators,
        year=year,
        issue=expanded.text(search["issue"]) if "issue" in search else None,
        searchable=search.get("searchable", True),
        words=(
            titles[:1],
            titles[1:] + creators + _texts(expanded, search.get("creators", ())) + variants_of(expanded, "names"),
            subjects + variants_of(expanded, "subjects"),
            _texts(expanded, search.get("text", ())),
        ),
        facets=[(facet, label) for facet, label in facets if label],
    )


def names(expanded: ExpandedRecord, predicate: str) -> list[str]:
    """The names of the creators or publishers, in order."""
    context = expanded.profile.context
    if context.is_own:
        keys = expanded.profile.manifest.core.get(f"{local_name(predicate)}s", ())
        return next(filter(None, (agents_of(expanded, key) for key in keys)), [])
    key = context.key_for(predicate)
    scope = (context.terms[key].scope if key else None) or context
    return [name for part in expanded.added(predicate) if type(part) is dict and (name := name_of(part, scope))]


def facet_label(facet: str, text: str, profile: str) -> str:
    """A zine's term under its vocabulary's label, however it was spelled."""
    text = one_line(text)
    return _labels(facet).get(fold(text), text) if profile == "zine" or facet == "rights" else text


def issue_order(issue: str | None) -> str:
    """Sorts No. 2 before #10: by the numbers first, then by the words."""
    found = [digits.lstrip("0") or _arabic(roman) for digits, roman in _NUMERAL.findall(issue or "")]
    return f"{'.'.join(number.zfill(8) for number in found) or '~'} {fold(issue or '')}"


def _arabic(roman: str) -> str:
    values = [_ROMAN[letter] for letter in roman]
    return str(sum(-value if value < following else value for value, following in pairwise([*values, 0])))


@cache
def _labels(facet: str) -> dict[str, str]:
    vocabulary = vocabularies().get(_VOCABULARIES.get(facet, ""))
    concepts = vocabulary.concepts if vocabulary else ()
    return {fold(spelling): concept.label for concept in concepts for spelling in concept.spellings}


def _texts(expanded: ExpandedRecord, keys: Sequence[str]) -> list[str]:
    found: list[str] = []
    for key in keys:
        scope = expanded.profile.context.terms[key].scope if key in expanded.profile.context.terms else None
        if expanded.profile.is_own:
            found += agents_of(expanded, key)
        elif scope:
            found += filter(None, (name_of(part, scope) for part in expanded.values(key)))
        else:
            found += expanded.texts(key)
    return found
