"""Answers one reconciliation query: finds candidates, compares their properties, scores them and picks the match."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from pyoxigraph import Literal

from openindex_ld.concepts import trees
from openindex_ld.concepts.graph import ConceptGraph
from openindex_ld.linking.authorities import MATCHES, authority_of
from openindex_ld.linking.locales import language_tag
from openindex_ld.rdf.dates import single_year
from openindex_ld.rdf.prefixes import SAME_AS, SCHEMA, local_name
from openindex_ld.rdf.terms import is_iri
from openindex_ld.reconcile import entities
from openindex_ld.reconcile.identifiers import spellings
from openindex_ld.reconcile.names import EntityIndexes, Entry, NameIndex, key_of, similarity, words_of
from openindex_ld.reconcile.schema import Json, expanded, types

_IDENTIFYING = (SAME_AS, MATCHES["exact"])
_DEFAULT_LIMIT, _LARGEST_LIMIT = 5, 100
_MOST_BY_PROPERTY, _MOST_CONDITIONS = 200, 20
_UNNAMED = 0.8
"""The likeness of a candidate that was found without a name."""

Condition = tuple[str, list[str]]


@dataclass
class _Candidate:
    entry: Entry
    likeness: float
    is_identified: bool = False
    agreements: int = 0
    conflicts: int = 0

    @property
    def is_hit(self) -> bool:
        return (self.is_identified or self.likeness == 1) and not self.conflicts

    @property
    def standing(self) -> tuple[bool, int, bool]:
        return self.is_identified, self.agreements, self.entry.is_preferred

    def score(self, conditions: int) -> float:
        score = 1 if self.is_identified else self.likeness * (1 if self.entry.is_preferred else 0.99)
        if conditions:
            score *= 0.85 + (0.15 * self.agreements - 0.25 * self.conflicts) / conditions
        return round(100 * score * (1 if self.entry.is_current or self.is_identified else 0.9), 1)


def reconcile(graph: ConceptGraph, directory: EntityIndexes, query: Json) -> list[Json]:
    text, conditions = _text(query.get("query")).strip()[:1000], _conditions(query.get("properties"))
    pools = names_of(graph, directory, query.get("type"))
    candidates = _candidates(graph, directory, pools, text, conditions)
    for candidate in candidates:
        verdicts = [agrees(graph, candidate.entry.iri, *condition) for condition in conditions]
        candidate.agreements, candidate.conflicts = verdicts.count(True), verdicts.count(False)
    match = _match(candidates)
    candidates.sort(
        key=lambda each: (each is not match, -each.score(len(conditions)), each.entry.text != text, each.entry)
    )
    limit = query.get("limit")
    limit = min(int(limit), _LARGEST_LIMIT) if isinstance(limit, int | float) and limit >= 1 else _DEFAULT_LIMIT
    results, ceiling = [], 100.0
    for each in candidates[:limit]:
        if summary := entities.summary(graph, each.entry.iri):
            schemes = [names.scheme for names in pools if names.scheme and each.entry.iri in names.by_iri]
            summary["type"] += [{"id": scheme, "name": trees.title(graph, scheme)} for scheme in schemes]
            ceiling = min(ceiling, each.score(len(conditions)))  # Nothing outscores the match.
            results.append(summary | {"score": ceiling, "match": each is match, "features": _features(each)})
    return results


def names_of(graph: ConceptGraph, directory: EntityIndexes, asked: Any) -> list[NameIndex]:
    """The name indexes of the types that the client asks for, or else of all types."""
    kinds = [expanded(_text(each)) for each in (asked if isinstance(asked, list) else [asked]) if _text(each)]
    wanted = kinds[:20] or types(graph.tables.profiles)
    return list(dict.fromkeys(names for kind in wanted for names in directory.names(graph, kind)))


def _text(value: Any) -> str:
    """A cell may be a number, and a value that was reconciled before is an object."""
    value = value.get("id") if isinstance(value, dict) else value
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value).lower() if isinstance(value, bool) else str(value) if isinstance(value, str | int | float) else ""


def _conditions(properties: Any) -> list[Condition]:
    conditions = []
    for each in properties[:_MOST_CONDITIONS] if isinstance(properties, list) else ():
        given = each.get("v") if isinstance(each, dict) else None
        texts = [text for value in (given if isinstance(given, list) else [given]) if (text := _text(value).strip())]
        if texts and is_iri(predicate := expanded(_text(each.get("pid")))):
            conditions.append((predicate, texts[:_MOST_CONDITIONS]))
    return conditions


def entry_of(pools: list[NameIndex], iri: str) -> Entry | None:
    return next((names.by_iri[iri] for names in pools if iri in names.by_iri), None)


def _by_name(pools: list[NameIndex], text: str) -> dict[str, _Candidate]:
    key = key_of(text)
    entries = {entry for names in pools for entry in (*names.like(key), *names.holding(key, 20), *names.within(key))}
    found = [_Candidate(entry, similarity(key, key_of(entry.text))) for entry in sorted(entries) if key and entry.text]
    found.sort(key=lambda each: (each.likeness, each.entry.is_preferred))
    return {each.entry.iri: each for each in found}


def _candidates(
    graph: ConceptGraph, directory: EntityIndexes, pools: list[NameIndex], text: str, conditions: list[Condition]
) -> list[_Candidate]:
    candidates = _by_name(pools, text) if text else {}

    def candidate(iri: str, likeness: float | None) -> _Candidate | None:
        if (entry := entry_of(pools, iri)) is None:
            return None
        likeness = likeness or similarity(key_of(text), key_of(entry.text))
        return candidates.setdefault(iri, _Candidate(entry, likeness))

    for iri, is_sure in islice(directory.identifiers.find(graph, text), _MOST_BY_PROPERTY):
        if found := candidate(iri, _UNNAMED):
            found.is_identified |= is_sure
    for predicate, texts in conditions:
        if predicate in _IDENTIFYING:
            identified = (iri for each in texts for iri, is_sure in directory.identifiers.find(graph, each) if is_sure)
            for found in filter(None, (candidate(iri, None if text else _UNNAMED) for iri in identified)):
                # An identifier beside a quite different name is more likely a slip than a match.
                found.is_identified |= found.likeness >= 0.5
        elif not text:
            for iri in islice(_having(graph, predicate, texts), _MOST_BY_PROPERTY):
                candidate(iri, _UNNAMED)
    return list(candidates.values())


def _having(graph: ConceptGraph, predicate: str, texts: list[str]) -> Iterator[str]:
    for text in texts:
        numbers = [Literal(int(text))] if text.isdecimal() and len(text) < 19 else []
        named = graph.subjects(f"{SCHEMA}name", Literal(text))
        values: list[str | Literal] = [*spellings(text), Literal(text), *numbers]
        for value in values + list(islice(named, _MOST_BY_PROPERTY)):
            yield from graph.subjects(predicate, value)


def _match(candidates: list[_Candidate]) -> _Candidate | None:
    """A near miss is never one: what was meant may not be in the store."""
    hits = [each for each in candidates if each.is_hit]
    hits = [each for each in hits if each.entry.is_current] or [each for each in hits if each.is_identified]
    hits.sort(key=lambda each: each.standing, reverse=True)
    return hits[0] if hits and (len(hits) == 1 or hits[0].standing > hits[1].standing) else None


def _features(candidate: _Candidate) -> list[Json]:
    return [
        {"id": "name_similarity", "value": round(candidate.likeness, 3)},
        {"id": "identifier_match", "value": candidate.is_identified},
        {"id": "properties_agreeing", "value": candidate.agreements},
        {"id": "properties_conflicting", "value": candidate.conflicts},
    ]


Verdict = bool | None

_ROLES = frozenset({"author", "editor", "illustrator", "translator", "b", "d", "ca", "fl"})


def agrees(graph: ConceptGraph, iri: str, predicate: str, given: list[str]) -> Verdict:
    values = entities.values(graph, iri, predicate)
    held = [str(part) for value in values for part in value.values()]
    compare = _COMPARISONS.get(predicate, _same_words)
    verdicts = {key_of(one) == key_of(other) or compare(one, other) for one in given for other in held}
    if True in verdicts:
        return True
    return False if False in verdicts and len(values) < entities.MOST_VALUES else None


def _same_words(given: str, held: str) -> Verdict:
    return words_of(key_of(given)) == words_of(key_of(held)) != []


def _same_name(given: str, held: str) -> Verdict:
    """In any order, with initials or without a first name. A near miss is another person."""

    def parts(text: str) -> list[str]:
        name, comma, rest = key_of(text).partition(",")
        if rest.count(","):  # A heading goes on with dates and a role: Darwin, Charles, 1809-1882, author.
            first, _, more = rest.partition(",")
            rest = " ".join([first, *(word for word in words_of(more) if word.isalpha() and word not in _ROLES)])
        return sorted(words_of(name) + [word for word in words_of(rest) if word.isalpha() or not comma], key=len)[::-1]

    shorter, longer = sorted((parts(given), parts(held)), key=len)
    whole = [word for word in shorter if len(word) > 1 and word in longer]
    for word in [*whole, *(word for word in shorter if word not in whole)]:
        fitting = [each for each in longer if each == word] or [
            each for each in longer if word[:1] == each or each[:1] == word
        ]
        if not fitting:
            return False
        longer.remove(fitting[0])
    return bool(whole)


def _same_year(given: str, held: str) -> Verdict:
    years = single_year([given]), single_year([held])
    return None if None in years else years[0] == years[1]


def _same_language(given: str, held: str) -> Verdict:
    tag = language_tag(given)
    return tag.partition("-")[0] == held.partition("-")[0] if tag else None


def _same_identifier(given: str, held: str) -> Verdict:
    """A DOI says nothing against an ISBN."""
    iris = spellings(given)
    if held.lower() in map(str.lower, iris) or (not iris and given.rpartition(":")[2] == local_name(held)):
        return True
    return False if any(authority_of(iri) == authority_of(held) for iri in iris) else None


_COMPARISONS: dict[str, Callable[[str, str], Verdict]] = {
    **dict.fromkeys(map(expanded, ("schema:creator", "schema:publisher", "dcterms:creator")), _same_name),
    **dict.fromkeys(map(expanded, ("oi:year", "schema:datePublished")), _same_year),
    **dict.fromkeys((expanded("schema:sameAs"), *MATCHES.values()), _same_identifier),
    expanded("schema:inLanguage"): _same_language,
}
