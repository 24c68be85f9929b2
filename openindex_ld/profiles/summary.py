"""Summarises a record for lists, headings and the search index: its title, names, words and facets."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import pairwise

from openindex_ld.profiles.access_points import variants_of
from openindex_ld.profiles.core import names_in
from openindex_ld.profiles.manifest import PLACEHOLDER
from openindex_ld.profiles.profile import Profile
from openindex_ld.profiles.record import ExpandedRecord, texts_of
from openindex_ld.rdf.prefixes import OI, SCHEMA
from openindex_ld.shapes.vocabularies import GENRES, RIGHTS, SUBJECTS, vocabularies
from openindex_ld.text import fold, one_line

_NUMBER, _WORD = re.compile(r"\d+"), re.compile(r"\w+")
_ROMAN = {"I": 1, "V": 5, "X": 10, "L": 50}
_NUMERAL = re.compile(r"([0-9]+)|\b([IVXL]+)\b")
_YEAR, _IN_LANGUAGE = f"{OI}year", f"{SCHEMA}inLanguage"
_VOCABULARIES = {"genre": GENRES, "rights": RIGHTS, "subject": SUBJECTS}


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
    titles = titles_of(expanded)
    creators = names(expanded, "creators")
    year = _year(expanded)
    facets = [("profile", expanded.profile.name), *([("year", str(year))] if year else [])]
    facets += [("language", tag) for tag in texts_of(expanded.added(_IN_LANGUAGE)) if tag]
    for facet, key in search.get("facets", {}).items():
        for text in expanded.texts(key):
            if label := facet_label(expanded.profile, facet, text):
                facets.append((facet, label))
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
        facets=facets,
    )


def _year(expanded: ExpandedRecord) -> int | None:
    for each in expanded.added(_YEAR):
        if type(each) is int and 0 < each < 10_000:
            return each
    return None


def titles_of(expanded: ExpandedRecord) -> list[str]:
    """A record's titles, the main one first.

    The manifest's `heading` composes one for records that have none of their own.
    """
    manifest = expanded.profile.manifest

    def filled(placeholder: re.Match[str]) -> str:
        given = (value.get("@value") if type(value) is dict else value for value in expanded.values(placeholder[1]))
        return "; ".join(expanded.shown(placeholder[1], str(each)) for each in given if each is not None) or "?"

    composed = [PLACEHOLDER.sub(filled, manifest.heading)] if manifest.heading else []
    return composed + _texts(expanded, manifest.search.get("title", ()))


def names(expanded: ExpandedRecord, group: str) -> list[str]:
    """The names of the core's `creators` or `publishers`, in order."""
    for key in expanded.profile.manifest.core.get(group, ()):
        if found := names_in(expanded, key):
            return found
    return []


@lru_cache(maxsize=4096)
def facet_label(profile: Profile, facet: str, text: str) -> str:
    """A value as the vocabulary that the profile recommends labels it. A type is labelled by its class."""
    manifest = profile.manifest
    if manifest.classes and manifest.classes["field"] == manifest.search["facets"].get(facet):
        words = manifest.classes.get("words", {}).get(manifest.class_of(text))
        return words[0] if words else one_line(text)
    return vocabulary_label(facet, text) if _uses_vocabulary(profile, facet) else one_line(text)


def vocabulary_label(facet: str, text: str) -> str:
    """The vocabulary's label for a value, however it was spelled."""
    text = one_line(text)
    return _labels(facet).get(fold(text), text)


@lru_cache(maxsize=1024)
def _uses_vocabulary(profile: Profile, facet: str) -> bool:
    """Licences have the same names in every profile."""
    field = profile.root.fields.get(profile.manifest.search.get("facets", {}).get(facet, ""))
    vocabulary = vocabularies().get(_VOCABULARIES.get(facet, ""))
    return facet == "rights" or bool(
        field and vocabulary and any(check.recommends == vocabulary.iri for check in field.checks)
    )


def with_issue(title: str, issue: str | None) -> str:
    """Adds the issue to a title that does not show it already (ZineCore2 guide, 4.3)."""
    if not issue or _spaced(issue) in _spaced(title):
        return title
    numbers = _NUMBER.findall(issue)
    return title if numbers and _NUMBER.findall(title)[-len(numbers) :] == numbers else f"{title}, {issue}"


def _spaced(text: str) -> str:
    return f" {' '.join(_WORD.findall(text.casefold()))} "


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
    found, nests = [], expanded.profile.context.nests
    for key in keys:
        if key in expanded.document or key in nests:
            found += names_in(expanded, key)
    return found
