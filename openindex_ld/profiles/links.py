"""The links that works, nodes and edges give."""

from collections.abc import Callable

from openindex_ld.findings import WARNING, FieldPath, Problem, field_name, quoted
from openindex_ld.linking import chive
from openindex_ld.linking.authorities import MATCHES, authority_iri
from openindex_ld.linking.minting import Minter, why_not_a_segment
from openindex_ld.profiles.record import ExpandedRecord, Statement, texts_of
from openindex_ld.rdf.expansion import Node
from openindex_ld.rdf.prefixes import DCTERMS, OI, OWL, RDFS, SKOS
from openindex_ld.rdf.terms import TYPE, iri, literal

REPLACED_BY = iri(f"{DCTERMS}isReplacedBy")
INVERSE_OF, SYMMETRIC = iri(f"{OWL}inverseOf"), iri(f"{OWL}SymmetricProperty")
NOT_LINKED = "not linked"
_CHARACTERISTICS = ("symmetric", "transitive", "reflexive", "functional")


def _warn(expanded: ExpandedRecord, kind: str, path: FieldPath, predicate: str) -> None:
    expanded.problems.append(Problem(WARNING, kind, f"{field_name(path)} {predicate}", path))


def _work(expanded: ExpandedRecord, minter: Minter) -> None:
    namespace = minter.namespace(expanded.iri)
    expanded.link(f"{OI}namespace", namespace)
    for older in expanded.values("supersedes"):
        if type(older) is not str:
            continue
        path = expanded.path_of("supersedes")
        if older == expanded.iri:
            _warn(expanded, "not honoured", path, "names the work itself. Name the work that it corrects.")
        elif minter.namespace(older) != namespace or older == namespace:
            why = f"which is not a work of {namespace}. The claim is kept, but changes nothing about that record."
            _warn(expanded, "not honoured", path, f"is {quoted(older)}, {why}")
        else:
            successor = Statement(iri(older), REPLACED_BY, iri(expanded.iri), derived=True, needs_subject=True)
            expanded.statements.append(successor)
    if expanded.values("superseded_by"):
        why = "is kept, but supersedes nothing. Give the newer work relations.supersedes instead."
        _warn(expanded, "not honoured", expanded.path_of("superseded_by"), why)


def _node(expanded: ExpandedRecord, minter: Minter) -> None:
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
            _property(relation),
            Statement(iri(relation), iri(f"{RDFS}label"), literal(expanded.text("label") or ""), derived=True),
            Statement(iri(relation), iri(f"{RDFS}isDefinedBy"), iri(expanded.iri), derived=True),
        ]
    if relation and expanded.text("status") == "established":
        _characterise(expanded, relation, minter)
    if expanded.text("status") == "deprecated":
        expanded.add(f"{OWL}deprecated", [True])
    _follow(expanded, "subkindUri", f"{OI}subkindNode", minter)
    _follow(expanded, "deprecatedBy", f"{DCTERMS}isReplacedBy", minter)
    for external in expanded.values("externalIds"):
        _match(expanded, external)


def _characterise(expanded: ExpandedRecord, relation: str, minter: Minter) -> None:
    for metadata in (each for each in expanded.values("metadata") if type(each) is dict):
        kinds = [iri(f"{OWL}{name.title()}Property") for name in _CHARACTERISTICS if metadata.get(name) is True]
        expanded.statements += [Statement(iri(relation), TYPE, kind, derived=True) for kind in kinds]
        for slug in texts_of(metadata.get("inverseSlug", [])):
            if inverse := chive.relation_iri(slug, minter):
                expanded.statements.append(Statement(iri(relation), INVERSE_OF, iri(inverse), derived=True))
                expanded.statements += [] if inverse in chive.SKOS_INVERSES else [_property(inverse)]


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
        _warn(expanded, NOT_LINKED, (*path, "matchType"), f"is {quoted(match_type)}, {why}")
    elif uri is not None:
        _warn(expanded, NOT_LINKED, (*path, "uri"), f"is {quoted(uri)}, which is not an IRI, so no link is made.")
    elif system and identifier is not None:
        why = f"from which no IRI of {quoted(system)} can be built, so no link is made. Correct it, or add a uri."
        _warn(expanded, NOT_LINKED, (*path, "identifier"), f"is {quoted(identifier)}, {why}")


def _edge(expanded: ExpandedRecord, minter: Minter) -> None:
    source = _follow(expanded, "sourceUri", f"{OI}source", minter)
    target = _follow(expanded, "targetUri", f"{OI}target", minter)
    _follow(expanded, "relationUri", f"{OI}relationNode", minter)
    if (slug := expanded.text("relationSlug")) is None:
        return
    relation = chive.relation_iri(slug, minter)
    if relation is None:
        _warn(expanded, NOT_LINKED, ("relationSlug",), f"cannot name a relation: {why_not_a_segment(slug)}.")
        return
    expanded.link(f"{OI}relation", relation)
    inverse = chive.SKOS_INVERSES.get(relation)
    if inverse is None:
        expanded.statements.append(_property(relation))
    if source and target and expanded.text("status") == "established":
        expanded.statements.append(Statement(iri(source), iri(relation), iri(target)))
        if inverse:
            expanded.statements.append(Statement(iri(target), iri(inverse), iri(source), derived=True))


def _property(relation: str) -> Statement:
    return Statement(iri(relation), TYPE, iri(f"{OWL}ObjectProperty"), derived=True)


def _follow(expanded: ExpandedRecord, key: str, predicate: str, minter: Minter) -> str | None:
    if (at_uri := expanded.text(key)) is None:
        return None
    target = chive.record_iri(at_uri, minter)
    if target is None:
        why = f"which is not the AT-URI of a node, so no link is made. Write at://{{did}}/{chive.NODES}/{{id}}."
        _warn(expanded, NOT_LINKED, (key,), f"is {quoted(at_uri)}, {why}")
    expanded.link(predicate, target)
    return target


LINKERS: dict[str, Callable[[ExpandedRecord, Minter], None]] = {"work": _work, "node": _node, "edge": _edge}
