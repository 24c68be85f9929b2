"""Adds the links from a work to its namespace, and to it from the work that it supersedes."""

from openindex_ld.findings import quoted
from openindex_ld.linking.minting import Minter
from openindex_ld.profiles.record import ExpandedRecord, Statement
from openindex_ld.rdf.prefixes import DCTERMS, OI
from openindex_ld.rdf.terms import iri

REPLACED_BY = iri(f"{DCTERMS}isReplacedBy")


def link(expanded: ExpandedRecord, minter: Minter) -> None:
    namespace = minter.namespace(expanded.iri)
    expanded.link(f"{OI}namespace", namespace)
    for older in expanded.values("supersedes"):
        if type(older) is not str:
            continue
        path = expanded.path_of("supersedes")
        if older == expanded.iri:
            expanded.warn("not honoured", path, "names the work itself. Name the work that it corrects.")
        elif minter.namespace(older) != namespace or older == namespace:
            why = f"which is not a work of {namespace}. The claim is kept, but changes nothing about that record."
            expanded.warn("not honoured", path, f"is {quoted(older)}, {why}")
        else:
            successor = Statement(iri(older), REPLACED_BY, iri(expanded.iri), derived=True, needs_subject=True)
            expanded.statements.append(successor)
    if expanded.values("superseded_by"):
        why = "is kept, but supersedes nothing. Give the newer work relations.supersedes instead."
        expanded.warn("not honoured", expanded.path_of("superseded_by"), why)
