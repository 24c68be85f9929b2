"""Suggests concepts for the subjects and genres that link to none."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from rapidfuzz.distance import OSA

from openindex_ld.findings import quoted
from openindex_ld.linking.decisions import NO_TERM_FOUND
from openindex_ld.linking.subject_forms import other_numbers, parts_of, term_of
from openindex_ld.linking.subjects import ALTERNATE, GENRE, OPEN, PREFERRED, Heading, Label
from openindex_ld.profiles.headings import vocabulary_of
from openindex_ld.shapes.vocabularies import bundled_concepts, is_genre, is_subject
from openindex_ld.store.subject_rules import SubjectRules, Verdict, bundled_labels
from openindex_ld.store.tables import Tables
from openindex_ld.text import fold

_WORD = re.compile(r"\w+")
_ENDING = re.compile(r"(?<=\w{4})(?:is[mt]s?|istic|ical|ics?|ings?|ations?|ated?|ity|ness|ers?|ed|al|ies|[eisy]|es)$")
_FILLERS = frozenset(("a", "an", "and", "etc", "for", "in", "of", "on", "the", "to"))
_MOST_CANDIDATES, _WITHIN, _LEAST = 3, 0.1, 0.35
_LONGEST_PHRASE, _MOST_WORDS = 4, 20
_TYPO_FROM_LETTERS, _EDGE, _LARGEST_BUCKET = 6, 3, 200


class Use(NamedTuple):
    """A subject or genre, with the records that the rules treat alike."""

    heading: Heading
    records: int
    verdict: Verdict
    vocabulary: str


class Candidate(NamedTuple):
    confidence: float
    concept: str
    reason: str


def uses(tables: Tables) -> list[Use]:
    """Every subject and genre with its verdict, the commonest first."""
    rules, counts = SubjectRules(tables.concepts, tables.decisions), Counter[tuple[str, str, Verdict]]()
    examples: dict[tuple[str, str, Verdict], tuple[Heading, str]] = {}
    for heading, name, records in tables.concepts.heading_uses():
        profile = tables.profiles[name]
        counts[key := (heading.predicate, heading.key, rules.verdict(profile, heading))] += records
        vocabulary = vocabulary_of(profile, heading.predicate)
        if vocabulary or key not in examples:
            examples[key] = heading, vocabulary
    return [
        Use(examples[key][0], records, key[2], examples[key][1])
        for key, records in sorted(counts.items(), key=lambda each: (-each[1], each[0]))
    ]


def unlinked(tables: Tables) -> Iterator[tuple[Use, list[Candidate]]]:
    """Each that links to nothing, with its best candidates, which may be none. A decided pair is no candidate."""
    decided = defaultdict(set)
    for decision, _ in tables.decisions.where("term IS NOT NULL"):
        decided[decision.term].add(decision.object)
    subjects, genres = _indexes(tables)
    offered: set[tuple[str, str]] = set()
    for use in (use for use in uses(tables) if not use.verdict.meanings):
        term = term_of(use.heading.key)
        if NO_TERM_FOUND not in decided.get(term, ()):
            found = [Candidate(0.6, each, "Several concepts have this label.") for each in use.verdict.ambiguous]
            found += (genres if use.heading.predicate == GENRE else subjects).candidates(use.heading.key)
            # A decision holds for each spelling of its term, and for each part of a heading.
            parts = {term_of(part.key) for part in parts_of(use.heading.key)}
            closed = {concept for each in (term, *parts) for concept in decided.get(each, ())}
            best = _best([each for each in found if each.concept not in closed], use.vocabulary)
            yield use, [each for each in best if (term, each.concept) not in offered]
            offered.update((term, each.concept) for each in best)


def _best(found: list[Candidate], vocabulary: str) -> list[Candidate]:
    """A concept of the profile's own vocabulary is likelier to have the sense that its cataloguers mean."""
    best: dict[str, Candidate] = {}
    for each in found:
        bundled = bundled_concepts().get(each.concept)
        is_at_home = (bundled.scheme if bundled else "") == vocabulary
        each = each._replace(confidence=round(each.confidence * (1 if is_at_home else 0.8), 2))
        best[each.concept] = max(each, best.get(each.concept, each))
    ranked = sorted(best.values(), key=lambda each: (-each.confidence, each.concept))
    return [
        each for each in ranked[:_MOST_CANDIDATES] if each.confidence >= max(ranked[0].confidence - _WITHIN, _LEAST)
    ]


def _indexes(tables: Tables) -> tuple["_LabelIndex", "_LabelIndex"]:
    """The labels that are candidates for subjects, and for genres."""
    loaded = [label for label, standings in tables.concepts.labels() if standings == {OPEN} and label.rank <= ALTERNATE]
    labels = [label for label in loaded if label.concept not in bundled_concepts()]
    own = list(dict.fromkeys(label for alike in bundled_labels().values() for label in alike))
    return (
        _LabelIndex(labels + [label for label in own if is_subject(label.concept)]),
        _LabelIndex([label for label in own if is_genre(label.concept)]),
    )


class _LabelIndex:
    """Finds the labels that resemble a subject, by a bounded number of look-ups."""

    def __init__(self, labels: list[Label]) -> None:
        self._by_letters: dict[str, list[Label]] = defaultdict(list)
        self._by_stems: dict[tuple[str, ...], list[Label]] = defaultdict(list)
        self._by_edge: dict[tuple[str, int], list[str]] = defaultdict(list)
        for label in labels:
            if words := _words(label.key):
                if (letters := "".join(words)) not in self._by_letters:
                    for edge in _edges(letters):
                        self._by_edge[edge, len(letters)].append(letters)
                self._by_letters[letters].append(label)
                self._by_stems[_stems(words)].append(label)

    def candidates(self, key: str) -> Iterator[Candidate]:
        parts = [part.key for part in parts_of(key)]
        for text in parts:
            weight = 1 if text == key else 0.9 if text == parts[0] else 0.7
            for confidence, labels, how in self._alike(_words(text)):
                for label in labels[:_LARGEST_BUCKET]:
                    share = weight * (1 if label.rank == PREFERRED else 0.95)
                    yield Candidate(confidence * share, label.concept, f"{how} the label {quoted(label.text)}.")

    def _alike(self, words: list[str]) -> Iterator[tuple[float, list[Label], str]]:
        letters = "".join(words)
        yield 0.9, self._named(words), "It is"
        yield 0.75, self._by_stems.get(_stems(words), []), "Its words have the stems of"
        for edge in _edges(letters):
            buckets = (self._by_edge.get((edge, len(letters) + more), [])[:_LARGEST_BUCKET] for more in (-1, 0, 1))
            for other in (
                each for bucket in buckets for each in bucket if OSA.distance(each, letters, score_cutoff=1) == 1
            ):
                yield 0.7 if len(letters) > 7 else 0.5, self._by_letters[other], "It differs by one letter from"
        covered: set[int] = set()
        for size in range(min(len(words) - 1, _LONGEST_PHRASE), 0, -1):
            for start in range(len(words) - size + 1):
                places = {*range(start, start + size)}
                if not places <= covered and (labels := self._named(words[start : start + size])):
                    covered |= places
                    yield 0.25 + 0.45 * size / len(words), labels, "It contains"

    def _named(self, words: list[str]) -> list[Label]:
        forms = [words[-1], *other_numbers(words[-1])] if words else []
        start = "".join(words[:-1])
        return next(filter(None, (self._by_letters.get(start + form) for form in forms)), [])


def _words(key: str) -> list[str]:
    return [word for word in _WORD.findall(fold(term_of(key)))[:_MOST_WORDS] if word not in _FILLERS]


def _stems(words: list[str]) -> tuple[str, ...]:
    """In any order, as "Cookery, Vegan" has them."""
    return tuple(sorted(map(_stem, words)))


@lru_cache(maxsize=50_000)
def _stem(word: str) -> str:
    return _ENDING.sub("", word)


def _edges(letters: str) -> list[str]:
    """One typing error leaves the start of a long text as it was, or else its end."""
    is_long = len(letters) >= _TYPO_FROM_LETTERS and letters.isalpha()
    return [f"{letters[:_EDGE]}-", f"-{letters[-_EDGE:]}"] if is_long else []
