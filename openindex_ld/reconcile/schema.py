"""The service's types and properties. Their ids are IRIs; a request may shorten them with our prefixes."""

from typing import Any

from openindex_ld.concepts.graph import CONCEPT
from openindex_ld.rdf.prefixes import OI, PREFIXES, SCHEMA, ZINE, local_name, shorten

Json = dict[str, Any]

BATCH_SIZE, SUGGESTIONS = 100, 20
RECORD = f"{SCHEMA}CreativeWork"
PROFILE_TYPES = {"work": f"{OI}Work", "zine": f"{ZINE}Zine", "article": f"{OI}Article", "namespace": f"{OI}Namespace"}
TYPES = {CONCEPT: "Concept", RECORD: "Work, zine or article"} | {iri: local_name(iri) for iri in PROFILE_TYPES.values()}


def expanded(name: str) -> str:
    prefix, colon, local = name.partition(":")
    return PREFIXES[prefix] + local if colon and prefix in PREFIXES else name


def _named(names: dict[str, str]) -> dict[str, str]:
    return {expanded(name): label for name, label in names.items()}


CONCEPT_PROPERTIES = _named(
    {
        "skos:prefLabel": "Preferred label",
        "skos:altLabel": "Alternate label",
        "skos:definition": "Definition",
        "skos:broader": "Broader concept",
        "skos:narrower": "Narrower concept",
        "skos:related": "Related concept",
        "skos:exactMatch": "Exact match",
        "skos:closeMatch": "Close match",
        "skos:inScheme": "Concept scheme",
        "skos:notation": "Notation",
        "oi:slug": "Slug",
        "oi:status": "Status",
    }
)
RECORD_PROPERTIES = _named(
    {
        "schema:name": "Title",
        "schema:creator": "Creator or author",
        "oi:year": "Year",
        "schema:datePublished": "Date published",
        "schema:publisher": "Publisher",
        "schema:sameAs": "DOI, ISBN or other identifier",
        "schema:about": "About (concept)",
        "schema:keywords": "Subject as given",
        "schema:inLanguage": "Language",
        "dcterms:isReplacedBy": "Replaced by",
        "schema:license": "Licence",
        "oi:grade": "Grade",
    }
)
PROPERTIES = CONCEPT_PROPERTIES | RECORD_PROPERTIES


def property_name(iri: str) -> str:
    return PROPERTIES.get(iri) or shorten(iri) or iri


def value_type(iri: str) -> Json:
    """For a property whose values are entities of this service."""
    leads_to_concepts = local_name(iri) in ("broader", "narrower", "related", "about") and iri in PROPERTIES
    return {"type": {"id": CONCEPT, "name": TYPES[CONCEPT]}} if leads_to_concepts else {}


def as_json(names: dict[str, str]) -> list[Json]:
    return [{"id": iri, "name": name} for iri, name in names.items()]


def proposed_properties(kind: str, limit: int | None) -> Json:
    """Any type but those of records is a scheme of concepts."""
    is_record = expanded(kind) in (RECORD, *PROFILE_TYPES.values())
    names = RECORD_PROPERTIES if is_record else CONCEPT_PROPERTIES if kind else PROPERTIES
    return {"type": kind, "properties": as_json(names)[:limit]} | ({"limit": limit} if limit else {})
