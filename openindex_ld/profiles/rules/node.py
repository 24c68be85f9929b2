"""Adds a Chive node's scheme, relation and external matches as triples, and words the notice on its page."""

from openindex_ld.findings import quoted
from openindex_ld.linking import chive
from openindex_ld.linking.authorities import MATCHES, authority_iri
from openindex_ld.linking.chive import INVERSE_OF
from openindex_ld.linking.minting import Minter, why_not_a_segment
from openindex_ld.profiles.record import NOT_LINKED, ExpandedRecord, Statement, texts_of
from openindex_ld.rdf.expansion import Node
from openindex_ld.rdf.prefixes import DCTERMS, OI, OWL, RDFS, SKOS
from openindex_ld.rdf.terms import TYPE, iri, literal

_CHARACTERISTICS = ("symmetric", "transitive", "reflexive", "functional")


def link(expanded: ExpandedRecord, minter: Minter) -> None:
    subkind = expanded.text("subkind")
    if subkind and not why_not_a_segment(subkind):
        scheme = minter.scheme(subkind)
        expanded.link(f"{SKOS}inScheme", scheme)
        expanded.statements += [
            Statement(iri(scheme), TYPE, iri(f"{SKOS}ConceptScheme")),
            Statement(iri(scheme), iri(f"{SKOS}prefLabel"), literal(subkind)),
        ]
    relation = chive.relation_iri(expanded.text("slug") or "", minter) if subkind == "relation" else None
    if relation and relation not in chive.SKOS_INVERSES:
        expanded.statements += [
            as_property(relation),
            Statement(iri(relation), iri(f"{RDFS}label"), literal(expanded.text("label") or ""), derived=True),
            Statement(iri(relation), iri(f"{RDFS}isDefinedBy"), iri(expanded.iri), derived=True),
        ]
    if relation and expanded.text("status") == "established":
        _characterise(expanded, relation, minter)
    if expanded.text("status") == "deprecated":
        expanded.add(f"{OWL}deprecated", [True])
    follow(expanded, "subkindUri", f"{OI}subkindNode", minter)
    follow(expanded, "deprecatedBy", f"{DCTERMS}isReplacedBy", minter)
    for external in expanded.values("externalIds"):
        _match(expanded, external)


def notice(expanded: ExpandedRecord) -> str | None:
    is_deprecated = expanded.text("status") == "deprecated" or expanded.text("deprecatedBy")
    return "This concept is deprecated." if is_deprecated else None


def _characterise(expanded: ExpandedRecord, relation: str, minter: Minter) -> None:
    for metadata in (each for each in expanded.values("metadata") if type(each) is dict):
        kinds = [iri(f"{OWL}{name.title()}Property") for name in _CHARACTERISTICS if metadata.get(name) is True]
        expanded.statements += [Statement(iri(relation), TYPE, kind, derived=True) for kind in kinds]
        for slug in texts_of(metadata.get("inverseSlug", [])):
            if inverse := chive.relation_iri(slug, minter):
                expanded.statements.append(Statement(iri(relation), INVERSE_OF, iri(inverse), derived=True))
                expanded.statements += [] if inverse in chive.SKOS_INVERSES else [as_property(inverse)]


def _match(expanded: ExpandedRecord, external: Node) -> None:
    system, identifier, uri, match_type = (
        next(iter(texts_of(external.get(key, []))), None) for key in ("system", "identifier", "uri", "matchType")
    )
    target = authority_iri(system or "", identifier or "", uri)
    path = expanded.origins[external["@id"]].path
    if target and (match_type or "close") in MATCHES:
        expanded.link(MATCHES[match_type or "close"], target)
    elif target:
        why = f"which SKOS does not have, so no link is made. Write one of {', '.join(MATCHES)}."
        expanded.warn(NOT_LINKED, (*path, "matchType"), f"is {quoted(match_type)}, {why}")
    elif uri is not None:
        expanded.warn(NOT_LINKED, (*path, "uri"), f"is {quoted(uri)}, which is not an IRI, so no link is made.")
    elif system and identifier is not None:
        why = f"from which no IRI of {quoted(system)} can be built, so no link is made. Correct it, or add a uri."
        expanded.warn(NOT_LINKED, (*path, "identifier"), f"is {quoted(identifier)}, {why}")


def as_property(relation: str) -> Statement:
    return Statement(iri(relation), TYPE, iri(f"{OWL}ObjectProperty"), derived=True)


def follow(expanded: ExpandedRecord, key: str, predicate: str, minter: Minter) -> str | None:
    if (at_uri := expanded.text(key)) is None:
        return None
    target = chive.record_iri(at_uri, minter)
    if target is None:
        why = f"which is not the AT-URI of a node, so no link is made. Write at://{{did}}/{chive.NODES}/{{id}}."
        expanded.warn(NOT_LINKED, (key,), f"is {quoted(at_uri)}, {why}")
    expanded.link(predicate, target)
    return target
