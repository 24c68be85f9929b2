"""Checks of works, zines and articles."""

from collections.abc import Iterator

from openindex_ld.audit.cycles import cycles
from openindex_ld.audit.issues import Issue, counted, grouped, listed
from openindex_ld.concepts.graph import ConceptGraph
from openindex_ld.findings import quoted
from openindex_ld.linking.identifiers import comparable
from openindex_ld.rdf.prefixes import DCTERMS, OI, SCHEMA

_REPLACED_BY = f"{DCTERMS}isReplacedBy"
_MOST_UNLINKED = 25


def superseding_loops(graph: ConceptGraph) -> Iterator[Issue]:
    for members, example in cycles(grouped(graph.pairs(_REPLACED_BY))):
        is_work = graph.has_type(members[0], f"{OI}Work")
        remedy = "Withdraw the work whose claim is wrong." if is_work else "Correct deprecatedBy in one of them."
        yield Issue(f"Each of these is replaced by the next: {' → '.join(example[:12])}.", remedy, members)


def superseding_forks(graph: ConceptGraph) -> Iterator[Issue]:
    for older, newer in grouped(graph.pairs(_REPLACED_BY)).items():
        if len(newer) > 1:
            message = f"{older} is superseded by {len(newer):,} records, so it has no one latest version."
            yield Issue(message, "Withdraw all of them but one. A later correction names the latest.", [older, *newer])


def foreign_claims(graph: ConceptGraph) -> Iterator[Issue]:
    namespace = graph.tables.minter.namespace
    for newer, older in sorted(graph.pairs(f"{DCTERMS}replaces")):
        if namespace(newer) != namespace(older) and graph.has_type(newer, f"{OI}Work"):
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
    unlinked = ((text, records) for key, text, records in index.subjects() if not index.named_by(key))
    for _, (text, records) in zip(range(_MOST_UNLINKED), unlinked, strict=False):
        message = f"{quoted(text)}, a subject of {counted(records, 'record')}, fits no established concept."
        yield Issue(message, "Add it to a concept as an alternate label, or load a concept for it.", [])


def shared_identifiers(graph: ConceptGraph) -> Iterator[Issue]:
    """A correction repeats the identifiers of the work that it supersedes, so that one does not count."""
    identifiers = ((comparable(target), record) for record, target in graph.pairs(f"{SCHEMA}sameAs"))
    for identifier, records in grouped((key, record) for key, record in identifiers if key).items():
        if len(records) > 1:
            records = [
                each for each in records if graph.tables.newest(each) and not any(graph.objects(each, _REPLACED_BY))
            ]
        if len(records) > 1:
            message = f"{identifier} identifies {len(records):,} records: {listed(graph, records)}."
            yield Issue(message, "Withdraw the duplicates, or correct the identifier where it is wrong.", records)
