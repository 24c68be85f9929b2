"""Checks the links of subjects and records, and the curators' decisions, and explains each link of a subject."""

from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from typing import Any

from openindex_ld.audit.issues import Issue, listed, named
from openindex_ld.concepts.graph import ConceptGraph
from openindex_ld.curation import subjects
from openindex_ld.curation.suggestions import undecided_duplicates
from openindex_ld.findings import quoted
from openindex_ld.linking.decisions import NO_TERM_FOUND, Decision
from openindex_ld.linking.subjects import ABOUT, WORKFLOW
from openindex_ld.rdf.prefixes import local_name, shorten
from openindex_ld.store.decision_writer import overruled_by, why_waiting
from openindex_ld.store.subject_rules import RULES
from openindex_ld.text import counted

_MOST_UNLINKED = 25


@lru_cache(maxsize=1)
def _uses(graph: ConceptGraph) -> list[subjects.Use]:
    return subjects.uses(graph.tables)


def ambiguous_subjects(graph: ConceptGraph) -> Iterator[Issue]:
    for heading, records, (meanings, concepts, _), _ in _uses(graph):
        if concepts:
            message = (
                f"{quoted(heading.text)}, a subject of {counted(records, 'record')}, fits {len(concepts):,} concepts."
            )
            end = (
                f"A later rule links it to {listed(graph, (each.concept for each in meanings))}."
                if meanings
                else "It stays unlinked."
            )
            remedy = "Say in a decision which one it means, or that they match. `suggest` drafts both."
            yield Issue(f"{message} {end}", remedy, list(concepts))


def unlinked_subjects(graph: ConceptGraph) -> Iterator[Issue]:
    index = graph.tables.concepts
    unlinked = (use for use in _uses(graph) if use.heading.predicate == ABOUT and not any(use.verdict))
    for heading, records, *_ in islice(unlinked, _MOST_UNLINKED):
        message = f"{quoted(heading.text)}, a subject of {counted(records, 'record')}, fits no established concept."
        remedy = "Give it a concept in a decision, which `suggest` drafts, or load a concept with that label."
        if barred := index.named_by(heading.key):
            remedy = (
                "The concept with that label is not established, or is a relation. Establish it, or label another so."
            )
        if any(WORKFLOW in index.standings(each) for each in barred):
            remedy = (
                "The concept with that label is a term of Chive's own workflow. If it is meant, say so in a decision."
            )
        yield Issue(message, remedy, barred)


def probable_duplicates(graph: ConceptGraph) -> Iterator[Issue]:
    try:
        duplicates = list(undecided_duplicates(graph.tables))
    except MemoryError:  # This check takes the most memory, and the others must not be lost with it.
        duplicates = None
    if duplicates is None:
        message = "The records were not compared, since that needs more memory than a query may have."
        yield Issue(message, "Run `openindex-ld suggest --kind duplicates`, which has no such limit.", [])
    for record, other, _, reason in duplicates or ():
        message = f"{named(graph, record)} and {named(graph, other)} seem to be one publication. {reason}"
        remedy = "Say in a decision whether they are. `suggest --kind duplicates` drafts the table."
        yield Issue(message, remedy, [record, other])


def waiting_decisions(graph: ConceptGraph) -> Iterator[Issue]:
    tables = graph.tables
    for decision, _ in tables.decisions.where("NOT is_in_force"):
        is_of_an_authority = decision.is_veto and tables.concepts.is_cited(decision.object)
        if not is_of_an_authority and (why := why_waiting(tables, decision)):
            remedy = "Load what it names, or correct or remove the row, and load the table again."
            yield Issue(f"{_told(graph, decision)} waits. {why}", remedy, _ends(decision))


def overruled_decisions(graph: ConceptGraph) -> Iterator[Issue]:
    tables = graph.tables
    for decision, _ in tables.decisions.where("NOT is_in_force"):
        if veto := overruled_by(tables, decision):
            message = f"{_told(graph, decision)} has no effect. A veto in {tables.decisions.name_of(veto.source)} wins."
            yield Issue(message, "Remove one of the two rows, and load its table again.", _ends(decision))


def explained(graph: ConceptGraph) -> dict[str, Any]:
    """How many uses of subjects and genres each rule links, and each distinct link with its rule and reason."""
    uses = [] if graph.tables.is_stale else _uses(graph)
    _uses.cache_clear()
    by_rule = Counter[int]()
    for use in uses:
        by_rule[min((each.rule for each in use.verdict.meanings), default=0)] += use.records
    return {
        "uses": by_rule.total(),
        "unlinked": by_rule[0],
        "rules": [{"rule": rule, "title": title, "uses": by_rule[rule]} for rule, title in RULES.items()],
        "explained": [
            {"subject": heading.text, "property": local_name(heading.predicate), "records": records, **each._asdict()}
            for heading, records, verdict, _ in uses
            for each in verdict.meanings
        ],
        "vetoed": [
            {"subject": heading.text, "records": records, "concepts": list(verdict.vetoed)}
            for heading, records, verdict, _ in uses
            if verdict.vetoed and not verdict.meanings
        ],
    }


def _told(graph: ConceptGraph, decision: Decision) -> str:
    row = (
        decision.subject or quoted(decision.label),
        "Not" * decision.is_veto,
        shorten(decision.predicate),
        decision.object,
    )
    return f"In {graph.tables.decisions.name_of(decision.source)}, the decision {' '.join(filter(None, row))}"


def _ends(decision: Decision) -> list[str]:
    return [each for each in (decision.subject, decision.object) if each and each != NO_TERM_FOUND]
