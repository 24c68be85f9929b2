"""Checks catalogue records against each other: superseding, namespace claims, subjects and shared identifiers."""

from collections.abc import Iterator
from itertools import islice

from openindex_ld.audit.issues import Issue, cycles, grouped, listed, way
from openindex_ld.concepts.graph import ConceptGraph, Link
from openindex_ld.concepts.walks import breadth_first
from openindex_ld.findings import quoted
from openindex_ld.linking.identifiers import comparable
from openindex_ld.rdf.prefixes import DCTERMS, OI, SAME_AS
from openindex_ld.text import counted

_REPLACED_BY = f"{DCTERMS}isReplacedBy"
_MOST_UNLINKED = 25


def superseding_loops(graph: ConceptGraph) -> Iterator[Issue]:
    for members, example in cycles(grouped(graph.pairs(_REPLACED_BY))):
        if graph.has_type(members[0], f"{OI}Work"):
            remedy = "Withdraw the work whose claim is wrong."
        else:
            remedy = (
                f"Correct {'deprecatedBy' if graph.is_node_iri(members[0]) else 'dcterms:isReplacedBy'} in one of them."
            )
        yield Issue(f"Each of these is replaced by the next: {way(example)}.", remedy, members)


def superseding_forks(graph: ConceptGraph) -> Iterator[Issue]:
    """Finds works with several successors. A fork is mended once one work supersedes all its branches."""
    successors = grouped(graph.pairs(_REPLACED_BY, graph.tables.minter.graph("derived")))
    for older in (older for older, newer in successors.items() if len(newer) > 1):
        later = (
            step.link.target
            for step in breadth_first(older, lambda of: [Link("", to) for to in successors.get(of, ())])
        )
        if len(latest := sorted(each for each in later if each not in successors)) > 1:
            remedy = "Load a correction that supersedes them all, or withdraw those that are wrong."
            yield Issue(f"{older} has {len(latest):,} latest versions.", remedy, [older, *latest])


def foreign_claims(graph: ConceptGraph) -> Iterator[Issue]:
    minter = graph.tables.minter
    homes = (minter.graph(name) for name, profile in graph.tables.profiles.items() if profile.manifest.in_namespace)
    for newer, older in sorted(pair for home in homes for pair in graph.pairs(f"{DCTERMS}replaces", home)):
        if minter.namespace(newer) != minter.namespace(older):
            message = f"{newer} claims to supersede {older}, of another namespace. The claim is not honoured."
            remedy = "Only that work's own namespace can supersede it. Ask its publisher, or withdraw the claim."
            yield Issue(message, remedy, [newer, older])


def ambiguous_subjects(graph: ConceptGraph) -> Iterator[Issue]:
    for key, text, records in graph.tables.concepts.subjects():
        if len(concepts := graph.tables.concepts.named_by(key)) > 1:
            message = f"{quoted(text)}, a subject of {counted(records, 'record')}, fits {len(concepts):,} concepts."
            yield Issue(f"{message} It stays unlinked.", "Rename or deprecate all but one of them.", concepts)


def unlinked_subjects(graph: ConceptGraph) -> Iterator[Issue]:
    index = graph.tables.concepts
    unlinked = (subject for subject in index.subjects() if not index.named_by(subject[0]))
    for key, text, records in islice(unlinked, _MOST_UNLINKED):
        message = f"{quoted(text)}, a subject of {counted(records, 'record')}, fits no established concept."
        remedy = "Add it to a concept as an alternate label, or load a concept for it."
        if barred := sorted(filter(graph.is_concept, index.named_by(key, linkable_only=False))):
            remedy = (
                "The concept with that label is not established, or is a relation. Establish it, or label another so."
            )
        yield Issue(message, remedy, barred)


def shared_identifiers(graph: ConceptGraph) -> Iterator[Issue]:
    """Finds records that share an identifier.

    A correction repeats the identifiers of the work that it supersedes, so that one does not count.
    """
    identifiers = ((comparable(target), record) for record, target in graph.pairs(SAME_AS))
    for identifier, records in grouped((key, record) for key, record in identifiers if key).items():
        if len(records) > 1:
            records = [
                each for each in records if graph.tables.newest(each) and not any(graph.objects(each, _REPLACED_BY))
            ]
        if len(records) > 1:
            message = f"{identifier} identifies {len(records):,} records: {listed(graph, records)}."
            yield Issue(
                message,
                "Withdraw the duplicates. If an identifier is wrong, revise its record, or supersede its work.",
                records,
            )
