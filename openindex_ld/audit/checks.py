"""Lists the audit's checks in one table, and runs them."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from openindex_ld.audit import edges, links, records, skos
from openindex_ld.audit.issues import Issue
from openindex_ld.concepts.graph import ConceptGraph
from openindex_ld.findings import VIOLATION, WARNING

NOTE = "note"


class Check(NamedTuple):
    name: str
    severity: str
    title: str
    run: Callable[[ConceptGraph], Iterator[Issue]]


CHECKS = (
    Check("hierarchy-cycle", VIOLATION, "Cycles in the hierarchy", skos.hierarchy_cycles),
    Check("dangling-edge", VIOLATION, "Dangling edges", edges.dangling),
    Check("functional-relation", VIOLATION, "Functional relations with several targets", edges.not_functional),
    Check("skos-s13", VIOLATION, "One label in two roles (SKOS S13)", skos.s13),
    Check("skos-s14", VIOLATION, "Several preferred labels in one language (SKOS S14)", skos.s14),
    Check("skos-s27", VIOLATION, "Related to a broader concept (SKOS S27)", skos.s27),
    Check("skos-s46", VIOLATION, "Both an exact and another match (SKOS S46)", skos.s46),
    Check("superseding-loop", VIOLATION, "Loops in superseding", records.superseding_loops),
    Check("superseding-fork", WARNING, "Forks in superseding", records.superseding_forks),
    Check("foreign-superseding", WARNING, "Works superseded from another namespace", records.foreign_claims),
    Check("undefined-relation", WARNING, "Relations with no relation node", edges.without_relation_node),
    Check("shared-exact-match", WARNING, "External ids that match several nodes exactly", skos.shared_exact_matches),
    Check("link-to-deprecated", WARNING, "Links to deprecated concepts", edges.to_deprecated),
    Check("shared-identifier", WARNING, "One DOI or ISBN under several records", records.shared_identifiers),
    Check("probable-duplicate", WARNING, "Records that seem to be one publication", links.probable_duplicates),
    Check("waiting-decision", WARNING, "Decisions that wait for something absent", links.waiting_decisions),
    Check("overruled-decision", WARNING, "Decisions that a veto overrules", links.overruled_decisions),
    Check("ambiguous-subject", WARNING, "Ambiguous subjects", links.ambiguous_subjects),
    Check("unlinked-subject", NOTE, "The most frequent unlinked subjects", links.unlinked_subjects),
)


def audit(graph: ConceptGraph) -> dict[str, Any]:
    found = {check: list(check.run(graph)) for check in CHECKS}
    return {
        "checks": [
            {"check": check.name, "severity": check.severity, "title": check.title, "findings": len(issues)}
            for check, issues in found.items()
        ],
        "findings": [
            {"check": check.name, "severity": check.severity, **issue._asdict()}
            for check, issues in found.items()
            for issue in issues
        ],
        "links": links.explained(graph),
        "grades": graph.tables.revisions.grades(),
    }
