"""Applies the five rules that say which concepts a subject or a genre means. docs/links.md states them.

A write stores only the links. A page and the audit explain one by applying the rules again.
"""

from collections.abc import Callable
from functools import cache, lru_cache
from typing import Generic, NamedTuple, TypeVar

from openindex_ld.findings import quoted
from openindex_ld.linking.decisions import NO_TERM_FOUND
from openindex_ld.linking.subject_forms import is_plain, other_numbers, parts_of, subject_key, term_of
from openindex_ld.linking.subjects import ALTERNATE, GENRE, OPEN, PREFERRED, Heading, Label
from openindex_ld.profiles.headings import vocabulary_of
from openindex_ld.profiles.profile import Profile
from openindex_ld.shapes.vocabularies import bundled_concepts, is_genre, title_of
from openindex_ld.store.concept_index import ConceptIndex, best_labelled
from openindex_ld.store.decisions import Decisions

DECISION, AUTHORITY, LABEL, OTHER_FORM, VOCABULARY = range(1, 6)
RULES = {
    DECISION: "A curator's decision",
    AUTHORITY: "The record's authority IRI",
    LABEL: "A label of a loaded concept",
    OTHER_FORM: "A part or another form of a label",
    VOCABULARY: "The profile's vocabulary",
}

_REMEMBERED, _REMEMBERED_FOR_PAGES = 200_000, 2000
_SMALL_GROUP = 10
_TERMS_FOR_A_LOOK_UP = 20
"""So many are read in the time that one look-up takes."""


class Meaning(NamedTuple):
    concept: str
    rule: int
    reason: str
    """For a reader, as a phrase."""


class Verdict(NamedTuple):
    meanings: tuple[Meaning, ...] = ()
    ambiguous: tuple[str, ...] = ()
    """The loaded concepts that have its label, if they are several and nothing joins them."""
    vetoed: tuple[str, ...] = ()
    """The concepts that a curator said it does not mean."""


_Row = TypeVar("_Row")
_Found = Callable[[str], Verdict]
_NOTHING = Verdict()


class _Sifted(Generic[_Row]):
    """A look-up by term. Most find nothing, so it reads the list of all terms once that has become the quicker way."""

    def __init__(self, look_up: Callable[[str], list[_Row]], terms: Callable[[int], set[str] | None]) -> None:
        """`terms` gives None if there are more than its argument."""
        self._look_up = look_up
        self._read_terms = terms
        self._terms: set[str] | None = None
        self._calls = 0

    def __call__(self, term: str) -> list[_Row]:
        self._calls += 1
        if self._terms is None and self._calls.bit_count() == 1:
            self._terms = self._read_terms(self._calls * _TERMS_FOR_A_LOOK_UP)
        return self._look_up(term) if self._terms is None or term in self._terms else []


class SubjectRules:
    """Gives the verdict on each heading. It remembers them, so it serves one state of the ledger only."""

    def __init__(self, concepts: ConceptIndex, decisions: Decisions, is_for_pages: bool = False) -> None:
        """Rules for pages last as long as a connection does, so they keep little."""
        remembering = lru_cache(_REMEMBERED_FOR_PAGES if is_for_pages else _REMEMBERED)
        self._concepts = concepts
        self._joined: dict[str, set[str]] = {}
        self._decided = remembering(decisions.on_term if is_for_pages else _Sifted(decisions.on_term, decisions.terms))
        self._labels = remembering(
            concepts.labels_with_term if is_for_pages else _Sifted(concepts.labels_with_term, concepts.terms)
        )
        self._standings = remembering(concepts.standings)
        self._verdict = remembering(self._apply)
        self._name_of = remembering(decisions.name_of)

    def verdict(self, profile: Profile, heading: Heading) -> Verdict:
        vocabulary = vocabulary_of(profile, heading.predicate)
        return self._verdict(heading.predicate == GENRE, vocabulary, heading.key, heading.authorities)

    def _apply(self, of_genre: bool, vocabulary: str, key: str, authorities: tuple[str, ...]) -> Verdict:
        decided = self._by_decision(of_genre, key, authorities)
        if decided.meanings or decided.vetoed:
            return decided
        if authorities:
            return Verdict(tuple(each for authority in authorities for each in self._by_authority(authority)))

        def loaded(text: str) -> Verdict:
            return _NOTHING if of_genre else self._by_label(text, "")

        def bundled(text: str) -> Verdict:
            return self._by_label(text, vocabulary) if vocabulary else _NOTHING

        def part(text: str) -> Verdict:
            found = self._by_decision(of_genre, text, ())
            found = found if found.meanings or found.vetoed else loaded(text)
            return found if found.meanings or found.vetoed else bundled(text)

        whole = loaded(key)
        if whole.meanings:
            return whole
        meanings, of_parts = bundled(key).meanings, () if is_plain(key) else _by_parts(key, part)
        # Rule 4 comes before rule 5, unless the whole is a term, which "rock and roll" is, and merely seems a list.
        if not meanings or (len(parts_of(key)) > 1 and any(each.rule < VOCABULARY for each in of_parts)):
            meanings = of_parts
        return Verdict(meanings, whole.ambiguous)

    def _by_decision(self, of_genre: bool, key: str, authorities: tuple[str, ...]) -> Verdict:
        if not (decided := self._decided(term_of(key))):
            return _NOTHING
        meanings, vetoed = [], []
        for decision, is_in_force in decided:
            # "Comics" may be both a subject and a genre, and a decision is on one of the two.
            if is_genre(decision.object) != of_genre and decision.object not in authorities:
                continue
            if not decision.is_veto and decision.object != NO_TERM_FOUND:
                reason = f"a curator's decision in {self._name_of(decision.source)}"
                meanings += [Meaning(decision.object, DECISION, reason)] * is_in_force
            elif is_in_force or decision.object in authorities:
                vetoed.append(decision.object)
        return Verdict(_each_once(meanings), (), tuple(sorted({*vetoed})))

    def _by_authority(self, authority: str) -> list[Meaning]:
        matches = sorted(self._exact_matches(authority) - {authority})
        return [Meaning(authority, AUTHORITY, "the authority that the record gives")] + [
            Meaning(each, AUTHORITY, f"an exact match of the record's authority {authority}")
            for each in matches
            if self._is_linkable(each, bundled_concepts()[each].scheme if each in bundled_concepts() else "")
        ]

    def _by_label(self, key: str, vocabulary: str) -> Verdict:
        """Among the loaded concepts, or one vocabulary's: as it is, then respelled, then in the other number."""
        term = term_of(key)
        alike = self._linkable(term, vocabulary)
        exact = [label for label in alike if label.key == key]
        labels = exact or alike
        if not labels:
            numbers = other_numbers(term)
            labels = [each for form in numbers for each in self._linkable(form, vocabulary) if _is_english(each)]
            vetoed = (each.object for form in numbers for each, _ in self._decided(form) if each.is_veto)
            if not labels or not {each.concept for each in labels}.isdisjoint(vetoed):
                return _NOTHING
        concepts = best_labelled(labels)
        if concepts[1:] and not self._exact_matches(concepts[0]).issuperset(concepts):
            return Verdict((), tuple(concepts))
        rule, meanings = VOCABULARY if vocabulary else LABEL if exact else OTHER_FORM, []
        for concept in concepts:
            label = min(each for each in labels if each.concept == concept)
            reason = f"{'its label' if exact else 'another form of its label'} {quoted(label.text)}"
            meanings.append(Meaning(concept, rule, f"{reason} in {title_of(vocabulary)}" if vocabulary else reason))
        return Verdict(tuple(meanings))

    def _exact_matches(self, iri: str) -> set[str]:
        """A group is walked once, however many of its members are asked about."""
        if iri in self._joined:
            return self._joined[iri]
        if len(group := self._concepts.exact_matches(iri)) > _SMALL_GROUP:
            self._joined |= dict.fromkeys(group, group)
        return group

    def _linkable(self, term: str, vocabulary: str) -> list[Label]:
        """A loaded file may give a bundled concept more labels, also hidden ones."""
        labels = self._labels(term) + (bundled_labels().get(term, []) if vocabulary else [])
        if not labels:
            return []
        usable = (label for label in labels if vocabulary or label.rank <= ALTERNATE)
        return [label for label in usable if self._is_linkable(label.concept, vocabulary)]

    def _is_linkable(self, iri: str, vocabulary: str) -> bool:
        if not vocabulary:
            return self._standings(iri) == {OPEN}
        concept = bundled_concepts().get(iri)
        return concept is not None and concept.scheme == vocabulary and self._standings(iri) <= {OPEN}


def _by_parts(key: str, found: _Found) -> tuple[Meaning, ...]:
    meanings = []
    for part in (each for each in parts_of(key) if each.pieces or each.key != key):
        verdicts = {} if part.key == key else {part.key: found(part.key)}
        if not any(any(each) for each in verdicts.values()):
            verdicts = {piece: found(piece) for piece in part.pieces}
            if sum(bool(each.meanings) for each in verdicts.values()) < part.least_linked:
                continue
        meanings += [
            Meaning(
                each.concept, OTHER_FORM if each.rule == LABEL else each.rule, f"the part {quoted(text)}: {each.reason}"
            )
            for text, verdict in verdicts.items()
            for each in verdict.meanings
        ]
    return _each_once(meanings)


def _each_once(meanings: list[Meaning]) -> tuple[Meaning, ...]:
    first: dict[str, Meaning] = {}
    for meaning in meanings:
        first.setdefault(meaning.concept, meaning)
    return tuple(first.values())


def _is_english(label: Label) -> bool:
    return label.language.partition("-")[0] in ("", "en")


@cache
def bundled_labels() -> dict[str, list[Label]]:
    """The labels of the bundled concepts, by term. A slug and a hidden label count as alternate ones."""
    found: dict[str, list[Label]] = {}
    for concept in bundled_concepts().values():
        for text in (*concept.spellings, *concept.hidden_labels):
            key, rank = subject_key(text), PREFERRED if text == concept.label else ALTERNATE
            found.setdefault(term_of(key), []).append(Label(concept.iri, key, rank, text, ""))
    # As a hashtag has them.
    return {term.replace(" ", ""): labels for term, labels in found.items()} | found
