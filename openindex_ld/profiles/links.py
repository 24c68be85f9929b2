"""The links that works, nodes and edges give."""

from collections.abc import Callable

from openindex_ld.findings import WARNING, FieldPath, Problem, field_name, quoted
from openindex_ld.linking import relations
from openindex_ld.linking.authorities import MATCHES, authority_iri
from openindex_ld.linking.minting import Minter, why_not_a_segment
from openindex_ld.profiles.prepared import Prepared, Statement, texts_of
from openindex_ld.rdf.expansion import Node
from openindex_ld.rdf.prefixes import DCTERMS, OI, OWL, RDFS, SKOS
from openindex_ld.rdf.terms import TYPE, iri, literal

REPLACED_BY = iri(f"{DCTERMS}isReplacedBy")
INVERSE_OF, SYMMETRIC = iri(f"{OWL}inverseOf"), iri(f"{OWL}SymmetricProperty")
NOT_LINKED = "not linked"
_CHARACTERISTICS = ("symmetric", "transitive", "reflexive", "functional")


def _warn(prepared: Prepared, kind: str, path: FieldPath, predicate: str) -> None:
    prepared.problems.append(Problem(WARNING, kind, f"{field_name(path)} {predicate}", path))


def _work(prepared: Prepared, minter: Minter) -> None:
    namespace = minter.namespace(prepared.iri)
    prepared.link(f"{OI}namespace", namespace)
    for older in prepared.values("supersedes"):
        if type(older) is not str:
            continue
        path = prepared.path_of("supersedes")
        if older == prepared.iri:
            _warn(prepared, "not honoured", path, "names the work itself. Name the work that it corrects.")
        elif minter.namespace(older) != namespace or older == namespace:
            why = f"which is not a work of {namespace}. The claim is kept, but changes nothing about that record."
            _warn(prepared, "not honoured", path, f"is {quoted(older)}, {why}")
        else:
            successor = Statement(iri(older), REPLACED_BY, iri(prepared.iri), derived=True, needs_subject=True)
            prepared.statements.append(successor)
    if prepared.values("superseded_by"):
        why = "is kept, but supersedes nothing. Give the newer work relations.supersedes instead."
        _warn(prepared, "not honoured", prepared.path_of("superseded_by"), why)


def _node(prepared: Prepared, minter: Minter) -> None:
    subkind = prepared.text("subkind")
    if subkind and not why_not_a_segment(subkind):
        scheme = minter.scheme(subkind)
        prepared.link(f"{SKOS}inScheme", scheme)
        prepared.statements += [
            Statement(iri(scheme), TYPE, iri(f"{SKOS}ConceptScheme")),
            Statement(iri(scheme), iri(f"{SKOS}prefLabel"), literal(subkind)),
        ]
    relation = relations.relation_iri(prepared.text("slug") or "", minter) if subkind == "relation" else None
    if relation and relation not in relations.SKOS_INVERSES:
        prepared.statements += [
            _property(relation),
            Statement(iri(relation), iri(f"{RDFS}label"), literal(prepared.text("label") or ""), derived=True),
            Statement(iri(relation), iri(f"{RDFS}isDefinedBy"), iri(prepared.iri), derived=True),
        ]
    if relation and prepared.text("status") == "established":
        _characterise(prepared, relation, minter)
    if prepared.text("status") == "deprecated":
        prepared.add(f"{OWL}deprecated", [True])
    _follow(prepared, "subkindUri", f"{OI}subkindNode", minter)
    _follow(prepared, "deprecatedBy", f"{DCTERMS}isReplacedBy", minter)
    for external in prepared.values("externalIds"):
        _match(prepared, external)


def _characterise(prepared: Prepared, relation: str, minter: Minter) -> None:
    for metadata in (each for each in prepared.values("metadata") if type(each) is dict):
        kinds = [iri(f"{OWL}{name.title()}Property") for name in _CHARACTERISTICS if metadata.get(name) is True]
        prepared.statements += [Statement(iri(relation), TYPE, kind, derived=True) for kind in kinds]
        for slug in texts_of(metadata.get("inverseSlug", [])):
            if inverse := relations.relation_iri(slug, minter):
                prepared.statements.append(Statement(iri(relation), INVERSE_OF, iri(inverse), derived=True))
                prepared.statements += [] if inverse in relations.SKOS_INVERSES else [_property(inverse)]


def _match(prepared: Prepared, external: Node) -> None:
    system, identifier, uri, match_type = (
        next(iter(texts_of(external.get(key, []))), None) for key in ("system", "identifier", "uri", "matchType")
    )
    target = authority_iri(system or "", identifier or "", uri)
    path = prepared.origins[external["@id"]].path
    if target and (match_type or "close") in MATCHES:
        prepared.link(MATCHES[match_type or "close"], target)
    elif target:
        why = f"which SKOS does not have, so no link is made. Write one of {', '.join(MATCHES)}."
        _warn(prepared, NOT_LINKED, (*path, "matchType"), f"is {quoted(match_type)}, {why}")
    elif uri is not None:
        _warn(prepared, NOT_LINKED, (*path, "uri"), f"is {quoted(uri)}, which is not an IRI, so no link is made.")
    elif system and identifier is not None:
        why = f"from which no IRI of {quoted(system)} can be built, so no link is made. Correct it, or add a uri."
        _warn(prepared, NOT_LINKED, (*path, "identifier"), f"is {quoted(identifier)}, {why}")


def _edge(prepared: Prepared, minter: Minter) -> None:
    source = _follow(prepared, "sourceUri", f"{OI}source", minter)
    target = _follow(prepared, "targetUri", f"{OI}target", minter)
    _follow(prepared, "relationUri", f"{OI}relationNode", minter)
    if (slug := prepared.text("relationSlug")) is None:
        return
    relation = relations.relation_iri(slug, minter)
    if relation is None:
        _warn(prepared, NOT_LINKED, ("relationSlug",), f"cannot name a relation: {why_not_a_segment(slug)}.")
        return
    prepared.link(f"{OI}relation", relation)
    inverse = relations.SKOS_INVERSES.get(relation)
    if inverse is None:
        prepared.statements.append(_property(relation))
    if source and target and prepared.text("status") == "established":
        prepared.statements.append(Statement(iri(source), iri(relation), iri(target)))
        if inverse:
            prepared.statements.append(Statement(iri(target), iri(inverse), iri(source), derived=True))


def _property(relation: str) -> Statement:
    return Statement(iri(relation), TYPE, iri(f"{OWL}ObjectProperty"), derived=True)


def _follow(prepared: Prepared, key: str, predicate: str, minter: Minter) -> str | None:
    if (at_uri := prepared.text(key)) is None:
        return None
    target = relations.record_iri(at_uri, minter)
    if target is None:
        why = f"which is not the AT-URI of a node, so no link is made. Write at://{{did}}/{relations.NODES}/{{id}}."
        _warn(prepared, NOT_LINKED, (key,), f"is {quoted(at_uri)}, {why}")
    prepared.link(predicate, target)
    return target


LINKERS: dict[str, Callable[[Prepared, Minter], None]] = {"work": _work, "node": _node, "edge": _edge}
