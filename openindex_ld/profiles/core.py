"""Adds the core, the properties that all catalogued records share, so that one query spans every profile.

The manifest says which fields feed it. A field that the context already maps to the core is left alone.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from openindex_ld.findings import quoted
from openindex_ld.linking import identifiers
from openindex_ld.linking.locales import language_tag
from openindex_ld.profiles.record import ExpandedRecord, as_list, texts_of
from openindex_ld.rdf import dates
from openindex_ld.rdf.context import Context
from openindex_ld.rdf.expansion import Node
from openindex_ld.rdf.prefixes import OI, SAME_AS, SCHEMA, XSD

NAME = f"{SCHEMA}name"
UNKNOWN_LANGUAGE = "unknown language"
_POSITION = f"{SCHEMA}position"
_PEOPLE = (f"{SCHEMA}creator", f"{SCHEMA}contributor")


class NamedPart(NamedTuple):
    node: Node
    name: str
    same_as: list[str]


def add_core(expanded: ExpandedRecord) -> None:
    core = expanded.profile.manifest.core
    _copy(expanded, core.get("title", ()), NAME)
    _copy(expanded, core.get("subjects", ()), f"{SCHEMA}keywords")
    _agents(expanded, core.get("creators", ()), "creator")
    _agents(expanded, core.get("publishers", ()), "publisher")
    _dates(expanded, core.get("dates", ()))
    _languages(expanded, core.get("languages", ()))
    _classes(expanded)
    for kind, keys in core.get("identifiers", {}).items():
        _identifiers(expanded, keys, identifiers.READERS[kind])


def _identifiers(expanded: ExpandedRecord, keys: list[str], read: Callable[[str], str | None]) -> None:
    iris = []
    for key in keys:
        for value in expanded.values(key):
            iri = read(str(value).strip())
            if iri and not (identifiers.is_mistyped(iri) or (iri.startswith("urn:isbn:") and _is_component(expanded))):
                iris.append(iri)
    if iris:
        expanded.link(SAME_AS, *iris)


def probable_isbns(expanded: ExpandedRecord) -> set[str]:
    """Those among identifiers of any kind, with or without a label. They may join two records, but give no triple."""
    keys = expanded.profile.manifest.core.get("identifiers", {}).get("any", ())
    if not keys or _is_component(expanded):
        return set()
    return {iri for key in keys for text in expanded.texts(key) if (iri := identifiers.unlabelled_isbn(text.strip()))}


def _is_component(expanded: ExpandedRecord) -> bool:
    """The ISBN of a chapter is that of the book around it."""
    components = expanded.profile.manifest.classes.get("components")
    return bool(components and any(name in expanded.document["@type"] for name in components))


def _classes(expanded: ExpandedRecord) -> None:
    """Adds the classes that the record's own type names."""
    if (manifest := expanded.profile.manifest).classes:
        classes = filter(None, map(manifest.class_of, expanded.texts(manifest.classes["field"])))
        expanded.document["@type"] = list(dict.fromkeys([*expanded.document["@type"], *classes]))


def _stated_name(part: Node, context: Context) -> str | None:
    for key in context.keys_for(NAME):
        if key in part and (names := texts_of(part[key])):
            return names[0]
    return None


def name_of(part: Node, context: Context) -> str | None:
    """The name of a creator or publisher, given or composed."""
    if (stated := _stated_name(part, context)) is not None:
        return stated
    name, family, given = (
        " ".join(
            text
            for each in local
            for key in context.keys_by_local_name.get(each, ())
            for text in texts_of(part.get(key, []))
        )
        for local in (("name", "label", "prefLabel"), ("familyName", "lastName"), ("givenName", "firstName"))
    )
    return name or ", ".join(filter(None, (family, given))) or None


def named_parts(expanded: ExpandedRecord, predicates: Iterable[str] = _PEOPLE) -> list[NamedPart]:
    """Each creator, and each contributor that has a node."""
    context, found = expanded.profile.context, []
    for predicate in predicates:
        key = context.key_for(predicate)
        scope = (key and context.terms[key].scope) or context
        keys = scope.keys_for(SAME_AS)
        for node in expanded.added(predicate):
            if type(node) is dict and "@id" in node and (name := name_of(node, scope)):
                given = (each for key in keys if key in node for each in as_list(node[key]))
                iris = (each.get("@id") if type(each) is dict else each for each in given)
                found.append(NamedPart(node, name, [*dict.fromkeys(each for each in iris if type(each) is str)]))
    return found


def names_in(expanded: ExpandedRecord, key: str) -> list[str]:
    """For a reader: each text of a field, each part's name, and for an id its record's title. No IRI is a name."""
    names = _as_written(expanded, key)
    return [expanded.shown(key, name) for name in names] if expanded.links and names else names


def _as_written(expanded: ExpandedRecord, key: str) -> list[str]:
    context, names = expanded.profile.context, []
    term = context.terms[key]
    for value in expanded.values(key):
        if type(value) is dict:
            if name := name_of(value, term.scope or context) if "@id" in value else "".join(texts_of(value)):
                names.append(name)
        elif type(value) is str and value and term.coercion != "@id":
            names.append(value)
    return names


def _add(expanded: ExpandedRecord, predicate: str, values: list[Any]) -> None:
    """A property that a user's context has a term for is theirs alone: their shapes would judge what we add."""
    if expanded.profile.manifest.explicit or not expanded.profile.context.key_for(predicate):
        expanded.add(predicate, values)


def _first_given(expanded: ExpandedRecord, keys: list[str]) -> str | None:
    for key in keys:
        if expanded.values(key):
            return key
    return None


def _maps_to(expanded: ExpandedRecord, key: str, predicate: str) -> bool:
    return expanded.profile.context.terms[key].iri == predicate


def _copy(expanded: ExpandedRecord, keys: list[str], predicate: str) -> None:
    if (key := _first_given(expanded, keys)) and not _maps_to(expanded, key, predicate):
        _add(expanded, predicate, expanded.texts(key))


def _agents(expanded: ExpandedRecord, keys: list[str], role: str) -> None:
    if (key := _first_given(expanded, keys)) is None:
        return
    context = expanded.profile.context
    scope, explicit = context.terms[key].scope, expanded.profile.manifest.explicit
    if scope and explicit:
        parts = expanded.values(key)
        for part in parts:
            if _stated_name(part, scope) is None and (name := _composed_name(part, scope)):
                part[scope.compact(NAME)] = name
    else:
        names = enumerate(_as_written(expanded, key), 1)
        # The user's own parts may be called #creator-1 already.
        stem = f"{role}-name" if f"{expanded.iri}#{role}-1" in expanded.origins else role
        parts = [{"@id": f"{expanded.iri}#{stem}-{n}", context.compact(NAME): name} for n, name in names]
        _add(expanded, SCHEMA + role, parts)
    # Triples have no order, so each creator states its place.
    for position, part in enumerate(parts if role == "creator" else (), 1):
        part[context.compact(_POSITION)] = position


def _composed_name(part: Node, scope: Context) -> str:
    def text(*predicates: str) -> str:
        found = (text for predicate in predicates for text in texts_of(part.get(scope.key_for(predicate) or "", [])))
        return next(found, "")

    given = text(f"{SCHEMA}givenName", f"{OI}initials", f"{OI}firstInitial")
    given = f"{given} {text(f'{SCHEMA}additionalName')}".strip()
    personal = filter(None, (text(f"{SCHEMA}familyName"), given, text(f"{SCHEMA}honorificSuffix")))
    return ", ".join(personal) or text(f"{SCHEMA}legalName")


def _dates(expanded: ExpandedRecord, keys: list[str]) -> None:
    if (key := _first_given(expanded, keys)) is None:
        return
    texts = [text.strip() for text in expanded.texts(key)] + [
        str(year) for year in expanded.values(key) if type(year) is int
    ]
    if not _maps_to(expanded, key, f"{SCHEMA}datePublished"):
        _add(expanded, f"{SCHEMA}datePublished", [_typed(text, expanded.profile.context) for text in texts])
    if year := dates.single_year(texts):
        _add(expanded, f"{OI}year", [year])


def _typed(text: str, context: Context) -> Any:
    datatype = dates.datatype_of(text)
    if datatype == f"{XSD}dateTime":
        text, datatype = text[:10], f"{XSD}date"
    return {"@value": text, "@type": context.compact(datatype)} if datatype else text


def _languages(expanded: ExpandedRecord, keys: list[str]) -> None:
    if (key := _first_given(expanded, keys)) is None:
        return
    tags = {text: language_tag(text) for text in expanded.texts(key)}
    _add(expanded, f"{SCHEMA}inLanguage", list(dict.fromkeys(filter(None, tags.values()))))
    for text, tag in tags.items():
        if tag is None:
            rest = f"is {quoted(text)}, which is not one known language. Use a code such as en."
            expanded.warn(UNKNOWN_LANGUAGE, expanded.path_of(key), rest)
