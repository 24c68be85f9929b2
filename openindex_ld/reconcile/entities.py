"""Describes a concept or a record in the JSON of the Reconciliation API."""

from itertools import islice
from typing import Any

from pyoxigraph import Literal, NamedNode

from openindex_ld.concepts.graph import BROADER, CONCEPT, ConceptGraph
from openindex_ld.linking.chive import INVERSES
from openindex_ld.rdf.prefixes import OI, SCHEMA, XSD
from openindex_ld.rdf.terms import is_iri
from openindex_ld.reconcile.schema import Json, type_of
from openindex_ld.store.listings import ListEntry

MOST_VALUES = 1000


def _record(graph: ConceptGraph, iri: str) -> ListEntry | None:
    listed = graph.tables.listings.at(graph.tables.minter.path(iri) or "")
    is_live = listed and listed.iri == iri and listed.profile
    return listed if listed and is_live and graph.tables.profiles[listed.profile or ""].manifest.reconciled else None


def summary(graph: ConceptGraph, iri: str) -> Json | None:
    """An entity's id, name, description and types. None if it is neither a concept nor a record."""
    if record := _record(graph, iri):
        kind, name = type_of(graph.tables.profiles[record.profile or ""]), record.title or iri
        facts = ["; ".join(record.creators[:3]), record.issue, record.year, "superseded" * record.is_superseded]
    elif is_iri(iri) and graph.is_concept(iri):
        kind, name, status = {"id": CONCEPT, "name": "Concept"}, graph.name(iri).text, graph.text(iri, f"{OI}status")
        parents = ", ".join(each.text for each in graph.names(graph.along(iri, BROADER, 3)).values())
        standing = "deprecated" if graph.is_deprecated(iri) else status and status.text.replace("established", "")
        facts = [standing, parents and f"in {parents}", graph.definition(iri)[:300]]
    else:
        return None
    description = " · ".join(str(fact) for fact in facts if fact)
    return {"id": iri, "name": name, "description": description, "type": [kind]}


def values(graph: ConceptGraph, iri: str, predicate: str) -> list[Json]:
    """A property's values, as data extension gives them. A part of a record, such as a creator, is its name."""
    if not is_iri(iri) or not is_iri(predicate):
        return []
    terms = list(islice(graph.terms(iri, predicate), MOST_VALUES))
    if predicate in INVERSES:
        terms += map(NamedNode, graph.along(iri, predicate, MOST_VALUES))
    found = [_value(graph, term) for term in set(terms) if isinstance(term, NamedNode | Literal)]
    return [value for _, value in sorted(found, key=lambda each: (each[0], str([*each[1].values()][::-1])))]


def _value(graph: ConceptGraph, term: Any) -> tuple[int, Json]:
    """With its place among the others."""
    if isinstance(term, Literal):
        is_whole = (
            term.datatype.value == f"{XSD}integer" and len(term.value) < 19 and term.value.lstrip("-").isdecimal()
        )
        return 0, {"int": int(term.value)} if is_whole else {"str": term.value}
    if _record(graph, term.value) or graph.is_concept(term.value):
        return 0, {"id": term.value, "name": graph.name(term.value).text}
    name, position = graph.name(term.value), graph.text(term.value, f"{SCHEMA}position")
    place = int(position.text) if position and position.text.isdecimal() else 0
    return place, {"str": name.text if name.is_label else term.value}
