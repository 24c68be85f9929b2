"""Finds a concept's IRI from anything that it is known by: an AT-URI, id, slug, notation, label or external id."""

from collections.abc import Iterator
from typing import Any

from pyoxigraph import DefaultGraph, Literal, NamedNode

from openindex_ld.concepts.graph import ConceptGraph
from openindex_ld.linking.authorities import MATCHES, authority_iri
from openindex_ld.linking.chive import NODE_FOLDER, read_at_uri, record_iri
from openindex_ld.linking.minting import why_not_a_segment
from openindex_ld.linking.subject_forms import subject_key, term_of
from openindex_ld.rdf.prefixes import OI, PREFIXES, SCHEMA, SKOS, local_name
from openindex_ld.rdf.terms import is_iri
from openindex_ld.shapes.vocabularies import bundled_concepts
from openindex_ld.store.subject_rules import bundled_labels

_SURE_WAYS = ("iri", "at-uri", "id", "slug", "notation", "exactMatch", "label")


def look_up(graph: ConceptGraph, key: str, by_local_names: bool = True) -> dict[str, str]:
    """Each concept, with the way by which it was found. The surest ways come first."""
    found: dict[str, str] = {}
    for iri, way in _candidates(graph, key.strip(), by_local_names) if key.strip() else ():
        if iri not in found and graph.is_concept(iri):
            found[iri] = way
    # A bundled concept gives way to a loaded one, as it does for a subject.
    loaded = {iri: way for iri, way in found.items() if iri not in bundled_concepts() or way == "iri"}
    return loaded if any(way in _SURE_WAYS for way in loaded.values()) else found


def surest(graph: ConceptGraph, key: str) -> list[str]:
    """The concepts that the key stands for, not those that merely link to it. A current one outranks the deprecated."""
    found = look_up(graph, key)
    best = next((way for way in _SURE_WAYS if way in found.values()), None)
    concepts = sorted(iri for iri, way in found.items() if way == best)
    return [iri for iri in concepts if not graph.is_deprecated(iri)] or concepts


def _candidates(graph: ConceptGraph, key: str, by_local_names: bool) -> Iterator[tuple[str, str]]:
    minter = graph.tables.minter
    if is_iri(key):
        yield key, "iri"
    if (at_uri := read_at_uri(key)) and (iri := record_iri(key, minter)):
        # A node that was loaded bare has no repository to compare.
        held = graph.text(iri, f"{OI}atUri")
        if held is None or (read_at_uri(held.text) or at_uri).did == at_uri.did:
            yield iri, "at-uri"
    if not why_not_a_segment(key):
        yield minter.mint(NODE_FOLDER, key), "id"
    if by_local_names and "//" not in key:
        yield from ((iri, "slug") for iri in graph.subjects(f"{OI}slug", Literal(key)))
        # A notation usually has a datatype of its own, so each is read.
        notations: Any = graph.oxigraph.quads_for_pattern(None, NamedNode(f"{SKOS}notation"), None, DefaultGraph())
        named = (quad for quad in notations if isinstance(quad.subject, NamedNode) and isinstance(quad.object, Literal))
        yield from ((quad.subject.value, "notation") for quad in named if quad.object.value == key)
    yield from _by_external_id(graph, key)
    if by_local_names:
        yield from ((iri, "label") for iri in graph.tables.concepts.named_by(subject_key(key)))
        yield from ((each.concept, "label") for each in bundled_labels().get(term_of(subject_key(key)), ()))


def _by_external_id(graph: ConceptGraph, key: str) -> Iterator[tuple[str, str]]:
    system, _, identifier = key.partition(":")
    spellings = [
        authority_iri("", "", key),
        authority_iri(system.lower(), identifier, None),
        authority_iri("wikidata", key, None),
        PREFIXES[system] + identifier if system in PREFIXES else None,
    ]
    for predicate in MATCHES.values():
        for target in dict.fromkeys(each for each in spellings if each and is_iri(each)):
            yield from ((iri, local_name(predicate)) for iri in graph.subjects(predicate, target))
    # As the node wrote it, which also finds the ids of systems that have no IRIs.
    for wanted, text in ((None, key), (system.lower(), identifier)):
        for part in graph.subjects(f"{SCHEMA}identifier", Literal(text)) if text else ():
            given, match = (graph.text(part, OI + name) for name in ("system", "matchType"))
            if given and wanted in (None, given.text):
                yield (
                    part.partition("#")[0],
                    local_name(MATCHES.get(match.text if match else "close", MATCHES["close"])),
                )
