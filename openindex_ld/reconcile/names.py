"""Searches the names of entities, tolerating typos. A worker keeps each type's names for a generation."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import regex
from rapidfuzz import process
from rapidfuzz.distance import OSA

from openindex_ld.concepts import trees
from openindex_ld.concepts.graph import CONCEPT, ConceptGraph
from openindex_ld.linking.subjects import CLOSED, HIDDEN, PREFERRED
from openindex_ld.profiles.profile import Profile
from openindex_ld.rdf.prefixes import RDF
from openindex_ld.rdf.terms import is_iri
from openindex_ld.reconcile.identifiers import Identifiers
from openindex_ld.reconcile.schema import RECORD, reconciled
from openindex_ld.shapes.vocabularies import bundled_concepts
from openindex_ld.text import fold, one_line

_WORD = regex.compile(r"[\p{L}\p{N}\p{M}]+")
_NEAREST, _MOST_NAMESAKES = 40, 500
_LEAST_SIMILARITY = 0.55


class Entry(NamedTuple):
    iri: str
    text: str
    is_preferred: bool
    is_current: bool
    """Not deprecated, superseded or otherwise unfit to be chosen unseen."""


def key_of(text: str) -> str:
    """A name's key for comparing, without the punctuation that ends a field of a catalogue record."""
    key = one_line(fold(text[:1000]))
    return key.rstrip(" ./:;,=") or key


def words_of(key: str) -> list[str]:
    return list(_WORD.findall(key))


def similarity(one: str, other: str) -> float:
    """How alike two keys are, from 0 to 1. Only equal ones reach 1."""
    if one == other:
        return 1
    spelled = OSA.normalized_similarity(one, other)  # A swap of two letters is one edit.
    shorter, longer = sorted((words_of(one), words_of(other)), key=lambda words: (len(words), len("".join(words))))
    scores = [0.98 * spelled]
    if shorter and sorted(shorter) == sorted(longer):
        scores.append(0.9)
    elif OSA.distance(one, other, score_cutoff=1) == 1 and len(one) > 1:  # Much of a short name, but still one slip.
        scores.append(0.82 + 0.05 * spelled)
    elif shorter and all(any(each.startswith(word) for each in longer) for word in shorter):
        scores.append(0.6 + 0.1 * (longer[: len(shorter)] == shorter) + 0.1 * spelled)
    return max(scores)


class NameIndex:
    """A searchable index of the names of one type's entities."""

    def __init__(self, entries: list[Entry], scheme: str | None = None) -> None:
        self.scheme = scheme
        """The concept scheme that they are the members of, if any."""
        self.by_iri = {entry.iri: entry for entry in sorted(entries, key=lambda entry: entry.is_preferred)}
        self._entries = entries
        self._keys = [key_of(entry.text) for entry in entries]
        self._by_words: dict[str, list[Entry]] = {}
        for key, entry in zip(self._keys, entries, strict=True):
            self._by_words.setdefault(" ".join(words_of(key)), []).append(entry)

    def like(self, key: str) -> list[Entry]:
        options = {"scorer": OSA.normalized_similarity, "score_cutoff": _LEAST_SIMILARITY, "limit": _MOST_NAMESAKES}
        found = process.extract(key, self._keys, **options)  # type: ignore[call-overload]
        return [self._entries[at] for number, (_, score, at) in enumerate(found) if score == 1 or number < _NEAREST]

    def within(self, key: str) -> list[Entry]:
        """The names that are a run of the key's words, as a title is of one with its subtitle."""
        words = words_of(key)[:30]
        runs = (" ".join(words[start:end]) for start, end in combinations(range(len(words) + 1), 2))
        return [entry for run in runs if len(run) > 3 for entry in self._by_words.get(run, ())[:_NEAREST]]

    def holding(self, key: str, most: int) -> list[Entry]:
        """Names with every word of the key at the start of a word: first those that it begins, then the shortest."""
        words = [f" {word}" for word in words_of(key)]
        longest = max(words, key=len, default=" ")[1:] or key
        found = [
            (not each.startswith(key), len(each), each, at)
            for at, each in enumerate(self._keys)
            if longest in each
            and (each.startswith(key) or all(map(f" {' '.join(words_of(each))}".__contains__, words)))
        ]
        return [self._entries[at] for *_, at in sorted(found)[:most]]


class EntityIndexes:
    """Builds and keeps the indexes of names and identifiers for one generation."""

    def __init__(self) -> None:
        self.identifiers = Identifiers()
        self._names: dict[tuple[str | None, str | None], NameIndex] = {}
        """By a profile, and a class if only some of its records are meant; or by None and a scheme of concepts."""

    def names(self, graph: ConceptGraph, kind: str) -> Iterator[NameIndex]:
        """The name indexes for a type. An unknown type has none."""
        profiles = reconciled(graph.tables.profiles, kind)
        for profile in profiles:
            key = profile.name, None if kind == RECORD or kind in profile.classes else kind
            if key not in self._names:
                self._names[key] = NameIndex(_records(graph, profile, key[1]))
            yield self._names[key]
        if kind == CONCEPT or not profiles:
            if (None, kind) not in self._names and (entries := _concepts(graph, kind)):
                self._names[None, kind] = NameIndex(entries, None if kind == CONCEPT else kind)
            if (None, kind) in self._names:
                yield self._names[None, kind]


def _records(graph: ConceptGraph, profile: Profile, kind: str | None) -> list[Entry]:
    members = set(graph.subjects(f"{RDF}type", kind)) if kind else None
    titles = [row for row in graph.tables.listings.titles(profile.name) if members is None or row[0] in members]
    entries = [Entry(iri, title, True, not is_superseded) for iri, title, _, is_superseded in titles]
    return entries + [Entry(iri, f"{title}, {issue}", False, True) for iri, title, issue, _ in titles if issue]


def _concepts(graph: ConceptGraph, kind: str) -> list[Entry]:
    members = None if kind == CONCEPT else trees.whole(graph, kind) if is_iri(kind) else set()
    labels = graph.tables.concepts.labels() if members is None or members else []
    labels = [each for each in labels if members is None or each[0].concept in members]
    # A bundled concept gives way to a loaded one, as it does for a subject.
    loaded = {label.key for label, said in labels if CLOSED not in said and label.concept not in bundled_concepts()}
    return [
        Entry(label.concept, label.text, label.rank == PREFERRED, CLOSED not in standings)
        for label, standings in labels
        if label.concept not in bundled_concepts() or (label.key not in loaded and label.rank != HIDDEN)
    ]
