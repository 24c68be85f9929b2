"""Gathers the suggestions as the rows of an SSSOM table, which a curator corrects and loads."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

from openindex_ld.concepts.graph import ConceptGraph
from openindex_ld.curation.duplicates.candidates import DisjointSets
from openindex_ld.curation.duplicates.groups import Duplicate, probable_duplicates
from openindex_ld.curation.matches import preferred_label, probable_matches
from openindex_ld.curation.subjects import Candidate, unlinked
from openindex_ld.errors import OpenIndexError
from openindex_ld.findings import suggestion
from openindex_ld.linking.sssom_tables import LITERAL
from openindex_ld.linking.subjects import GENRE
from openindex_ld.profiles.summary import with_issue
from openindex_ld.rdf.prefixes import SAME_AS
from openindex_ld.store.tables import Tables
from openindex_ld.text import counted

Row = dict[str, Any]
"""By SSSOM's columns, with whole IRIs as the ids, and with its `kind`."""

_EXACT_FROM = 0.8


def suggest(
    graph: ConceptGraph, kind: str | None = None, limit: int | None = None, with_gaps: bool = False
) -> list[Row]:
    """`limit` holds for each kind. `with_gaps` adds a row with no object for each subject that has no candidate."""
    if kind is not None and kind not in KINDS:
        raise OpenIndexError(f"There is no kind {kind!r}.{suggestion(str(kind), KINDS)} Use one of {', '.join(KINDS)}.")
    return [
        {"kind": name} | row
        for name, rows in KINDS.items()
        if kind in (None, name)
        for row in islice((row for row in rows(graph) if with_gaps or row["object_id"]), limit)
    ]


def undecided_duplicates(tables: Tables) -> Iterator[Duplicate]:
    """Without the pairs that decisions join or part, directly or through other records."""
    decided = [each for each, _ in tables.decisions.where("predicate = ?", SAME_AS) if each.kind == "records"]
    joined = DisjointSets[str]()
    for each in (each for each in decided if not each.is_veto):
        joined.join(each.subject, each.object)
    vetoed = [(each.subject, each.object) for each in decided if each.is_veto]
    apart = {frozenset(map(joined.root, pair)) for pair in vetoed}
    for duplicate in probable_duplicates(tables, vetoed):
        if len(groups := frozenset(map(joined.root, duplicate[:2]))) == 2 and groups not in apart:
            yield duplicate


def _subjects(graph: ConceptGraph) -> Iterator[Row]:
    for use, candidates in unlinked(graph.tables):
        used = f"{'A genre of ' * (use.heading.predicate == GENRE)}{counted(use.records, 'record')}."
        subject = {"subject_id": "", "subject_label": use.heading.text, "subject_type": LITERAL, "records": use.records}
        for confidence, concept, reason in candidates or [Candidate(0, "", "")]:
            name = concept and preferred_label(graph, concept)
            yield subject | _rest("skos:closeMatch", concept, name, confidence, f"{used} {reason}".strip())


def _duplicates(graph: ConceptGraph) -> Iterator[Row]:
    def title(iri: str) -> str:
        listed = graph.tables.listings.at(graph.tables.minter.path(iri) or "")
        assert listed is not None
        facts = ", ".join(filter(None, ("; ".join(listed.creators[:2]), str(listed.year or ""))))
        return with_issue(listed.title, listed.issue) + f" ({facts})" * bool(facts)

    for record, other, confidence, reason in undecided_duplicates(graph.tables):
        row = _rest("schema:sameAs", other, title(other), confidence, reason)
        yield (
            {"subject_id": record, "subject_label": title(record)}
            | row
            | {"mapping_justification": "semapv:CompositeMatching"}
        )


def _concepts(graph: ConceptGraph) -> Iterator[Row]:
    for concept, other, confidence, reason, heading in probable_matches(graph):
        predicate = "skos:exactMatch" if confidence >= _EXACT_FROM else "skos:closeMatch"
        row = _rest(predicate, other, heading or preferred_label(graph, other), confidence, reason)
        yield {"subject_id": concept, "subject_label": preferred_label(graph, concept)} | row


def _rest(predicate: str, iri: str, label: str, confidence: float, comment: str) -> Row:
    return {
        "predicate_id": predicate,
        "predicate_modifier": "",
        "object_id": iri,
        "object_label": label,
        "mapping_justification": "semapv:LexicalMatching",
        "confidence": confidence,
        "comment": comment,
    }


KINDS: dict[str, Callable[[ConceptGraph], Iterator[Row]]] = {
    "subjects": _subjects,
    "duplicates": _duplicates,
    "concepts": _concepts,
}
