"""Defines the types and properties that reconciliation offers.

Their ids are IRIs; a request may shorten them with our prefixes.
"""

from typing import Any

from openindex_ld.concepts.graph import CONCEPT
from openindex_ld.profiles.profile import Profile
from openindex_ld.profiles.registry import Profiles
from openindex_ld.rdf.prefixes import PREFIXES, SCHEMA, local_name, shorten

Json = dict[str, Any]

BATCH_SIZE, SUGGESTIONS = 100, 20
RECORD = f"{SCHEMA}CreativeWork"


def reconciled(profiles: Profiles, kind: str | None = None) -> list[Profile]:
    """The profiles whose records are entities of the service, or those that can give an entity of one type."""
    found = [profile for profile in profiles.values() if profile.manifest.reconciled]
    if kind == RECORD:
        return [profile for profile in found if profile.manifest.catalogued]
    return [profile for profile in found if kind is None or kind in profile.classes or kind in subtypes(profile)]


def subtypes(profile: Profile) -> dict[str, str]:
    """The classes that only some of a profile's records have, such as books among publications, with their names."""
    words = profile.manifest.classes.get("words", {})
    return {profile.context.expand(name): (words[name] or [local_name(name)])[0] for name in words}


def type_of(profile: Profile) -> Json:
    return {"id": profile.classes[-1], "name": profile.manifest.label}


def types(profiles: Profiles) -> dict[str, str]:
    """The names of the service's default types."""
    first, *others, last = (profile.manifest.label for profile in reconciled(profiles, RECORD))
    found = {CONCEPT: "Concept", RECORD: f"{', '.join([first, *map(str.lower, others)])} or {last.lower()}"}
    for profile in (*reconciled(profiles, RECORD), *reconciled(profiles)):
        found.setdefault(profile.classes[-1], profile.manifest.label)
    return found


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
    """The type of the values, for a property whose values are entities of this service."""
    leads_to_concepts = local_name(iri) in ("broader", "narrower", "related", "about") and iri in PROPERTIES
    return {"type": {"id": CONCEPT, "name": "Concept"}} if leads_to_concepts else {}


def as_json(names: dict[str, str]) -> list[Json]:
    return [{"id": iri, "name": name} for iri, name in names.items()]


def proposed_properties(profiles: Profiles, kind: str, limit: int | None) -> Json:
    """The properties to offer for a type.

    Any type but those of records is a scheme of concepts. A profile's own type also offers its fields.
    """
    own = reconciled(profiles, expanded(kind)) if expanded(kind) != CONCEPT else []
    names = dict(RECORD_PROPERTIES if own else CONCEPT_PROPERTIES if kind else PROPERTIES)
    for key, field in own[0].root.fields.items() if len(own) == 1 else ():
        if key[0] not in "@$" and field.predicate:
            names.setdefault(field.predicate, (field.checks and field.checks[0].label) or key)
    return {"type": kind, "properties": as_json(names)[:limit]} | ({"limit": limit} if limit else {})
