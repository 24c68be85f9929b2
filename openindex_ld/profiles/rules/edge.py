"""Adds the triple that a Chive edge asserts, and words the notice on its page."""

from openindex_ld.linking import chive
from openindex_ld.linking.minting import Minter, why_not_a_segment
from openindex_ld.profiles.record import NOT_LINKED, ExpandedRecord, Statement
from openindex_ld.profiles.rules.node import as_property, follow
from openindex_ld.rdf.prefixes import OI
from openindex_ld.rdf.terms import iri


def link(expanded: ExpandedRecord, minter: Minter) -> None:
    source = follow(expanded, "sourceUri", f"{OI}source", minter)
    target = follow(expanded, "targetUri", f"{OI}target", minter)
    follow(expanded, "relationUri", f"{OI}relationNode", minter)
    if (slug := expanded.text("relationSlug")) is None:
        return
    relation = chive.relation_iri(slug, minter)
    if relation is None:
        expanded.warn(NOT_LINKED, ("relationSlug",), f"cannot name a relation: {why_not_a_segment(slug)}.")
        return
    expanded.link(f"{OI}relation", relation)
    inverse = chive.SKOS_INVERSES.get(relation)
    if inverse is None:
        expanded.statements.append(as_property(relation))
    if source and target and expanded.text("status") == "established":
        expanded.statements.append(Statement(iri(source), iri(relation), iri(target)))
        if inverse:
            expanded.statements.append(Statement(iri(target), iri(inverse), iri(source), derived=True))


def notice(expanded: ExpandedRecord) -> str | None:
    is_deprecated = expanded.text("status") == "deprecated"
    return "This edge is deprecated, and is not asserted in the graph." if is_deprecated else None
