"""Suggests matches between concepts of different schemes, and with the records' authorities, by their labels."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from openindex_ld.concepts.graph import ConceptGraph
from openindex_ld.findings import quoted
from openindex_ld.linking.chive import INVERSES
from openindex_ld.linking.decisions import NO_TERM_FOUND
from openindex_ld.linking.subject_forms import other_numbers, subject_key, term_of, terms_in
from openindex_ld.linking.subjects import ALTERNATE, OPEN, Label
from openindex_ld.rdf.prefixes import SKOS
from openindex_ld.shapes.vocabularies import bundled_concepts, is_genre
from openindex_ld.store.subject_rules import SubjectRules

_MOST_ALIKE = 12
"""A label that more concepts have, such as "General", tells nothing. The limit also keeps the work linear."""
_BY_RANKS = (0.9, 0.7, 0.5)


class Match(NamedTuple):
    concept: str
    other: str
    confidence: float
    reason: str
    heading: str = ""
    """What records call the other, if that is an authority and so has no label here."""


def probable_matches(graph: ConceptGraph) -> list[Match]:
    """Those that most records link to first, then the likeliest. Concepts that anything relates are left out."""
    index, schemes = graph.tables.concepts, _schemes(graph)
    decided = {frozenset((each.subject, each.object)) for each, _ in graph.tables.decisions.where("term IS NULL")}
    best: dict[tuple[str, str], Match] = {}
    for one, other in _alike(graph):
        pair = one.concept, other.concept
        if schemes[one.concept].isdisjoint(schemes[other.concept]) and _may_be_one_language(one, other):
            confidence = round(_BY_RANKS[one.rank + other.rank] - 0.1 * (one.key != other.key), 2)
            names = f"the label {quoted(one.text)}" if one.key == other.key else f"labels like {quoted(one.text)}"
            match = Match(*pair, confidence, f"Both have {names}.")
            best[pair] = max(match, best.get(pair, match))
    counts = Counter(index.link_counts())
    best |= {match[:2]: match for match in _with_authorities(graph)}
    found = [
        match
        for pair, match in best.items()
        if decided.isdisjoint((frozenset(pair), *(frozenset((each, NO_TERM_FOUND)) for each in pair)))
        and not _are_related(graph, *pair)
    ]
    return sorted(found, key=lambda each: (-each.confidence * (1 + counts[each.concept] + counts[each.other]), each))


def _with_authorities(graph: ConceptGraph) -> Iterator[Match]:
    """A heading with an authority links to that alone, unless the concept with its label is an exact match."""
    tables = graph.tables
    rules = SubjectRules(tables.concepts, tables.decisions)
    for heading, name, _ in tables.concepts.heading_uses(with_authorities=True):
        if len(heading.authorities) == 1 and terms_in(heading.key) == {term_of(heading.key)}:
            for concept, *_ in rules.verdict(tables.profiles[name], heading._replace(authorities=())).meanings:
                reason = f"Records give this authority for {quoted(heading.text)}, a label of the concept."
                # "Feminists" leads to Feminism, but is no exact match of it.
                term = term_of(subject_key(preferred_label(graph, concept)))
                is_same = term_of(heading.key) in (term, *other_numbers(term))
                yield Match(concept, heading.authorities[0], 0.9 if is_same else 0.6, reason, heading.text)


def preferred_label(graph: ConceptGraph, concept: str) -> str:
    """A bundled concept may not be in the graph yet."""
    return bundled_concepts()[concept].label if concept in bundled_concepts() else graph.name(concept).text


def _alike(graph: ConceptGraph) -> Iterator[tuple[Label, Label]]:
    groups = defaultdict(list)
    for label, standings in graph.tables.concepts.labels():
        if label.key and label.rank <= ALTERNATE and standings == {OPEN} and not is_genre(label.concept):
            term = term_of(label.key)
            groups[min([term, *other_numbers(term)], key=lambda each: (len(each), each))].append(label)
    for labels in groups.values():
        if len({label.concept for label in labels}) <= _MOST_ALIKE:
            # One label for each concept and language: a file may repeat it, or have it in hundreds of languages.
            few = sorted({(each.concept, each.language[:2]): each for each in sorted(labels, reverse=True)}.values())
            yield from ((one, other) for one, other in combinations(few, 2) if one.concept != other.concept)


def _schemes(graph: ConceptGraph) -> dict[str, set[str]]:
    """The schemes of each concept. One that names none is in the scheme of its file, or in that of all such nodes."""
    found = defaultdict(set)
    for concept, scheme in graph.pairs(f"{SKOS}inScheme"):
        found[concept].add(scheme)
    for concept, source in graph.tables.concepts.sources():
        if concept not in found:
            found[concept].add("" if source == concept else source)
    return found


def _may_be_one_language(one: Label, other: Label) -> bool:
    return not one.language or not other.language or one.language[:2] == other.language[:2]


def _are_related(graph: ConceptGraph, one: str, other: str) -> bool:
    is_stated = any(graph.has_link(*ends) for each in INVERSES for ends in ((one, each, other), (other, each, one)))
    return is_stated or other in graph.tables.concepts.exact_matches(one)
