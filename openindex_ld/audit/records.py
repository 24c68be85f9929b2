"""Checks catalogue records against each other: superseding, namespace claims and shared identifiers."""

from collections.abc import Iterator

from openindex_ld.audit.issues import Issue, cycles, grouped, listed, way
from openindex_ld.concepts.graph import ConceptGraph, Link
from openindex_ld.concepts.walks import breadth_first
from openindex_ld.linking.identifiers import comparable
from openindex_ld.rdf.prefixes import DCTERMS, OI, SAME_AS

_REPLACED_BY = f"{DCTERMS}isReplacedBy"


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


def shared_identifiers(graph: ConceptGraph) -> Iterator[Issue]:
    """Finds records that share an identifier.

    A correction repeats the identifiers of the work that it supersedes, so that one does not count. Records that a
    curator has compared are not reported again.
    """
    identifiers = ((comparable(target), record) for record, target in graph.pairs(SAME_AS))
    for identifier, records in grouped((key, record) for key, record in identifiers if key).items():
        if len(records) > 1:
            records = [
                each for each in records if graph.tables.newest(each) and not any(graph.objects(each, _REPLACED_BY))
            ]
            decided = (each for each, _ in graph.tables.decisions.naming(records) if each.kind == "records")
            among = {*records}
            compared = {end for each in decided if among >= (ends := {each.subject, each.object}) for end in ends}
            records = [] if among == compared else records
        if len(records) > 1:
            message = f"{identifier} identifies {len(records):,} records: {listed(graph, records)}."
            yield Issue(
                message,
                "They show each other's holdings. Confirm or deny that in a decision, or withdraw the duplicates. "
                "If an identifier is wrong, revise its record, or supersede its work.",
                records,
            )
