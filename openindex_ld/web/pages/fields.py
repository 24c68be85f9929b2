"""Turns a record's fields into the rows of its page, labelled and ordered by its TAP or lexicon."""

import json
import re
from functools import cache, lru_cache
from typing import Any, NamedTuple

from openindex_ld.linking import identifiers
from openindex_ld.linking.authorities import authority_of
from openindex_ld.linking.locales import language_name, language_tag
from openindex_ld.profiles.access_points import ALTERNATE_NAME, AccessPoint, access_points
from openindex_ld.profiles.core import NamedPart, name_of, named_parts
from openindex_ld.profiles.profile import Profile
from openindex_ld.profiles.record import ExpandedRecord, as_list, texts_of
from openindex_ld.profiles.summary import facet_label
from openindex_ld.rdf.context import Context, Term
from openindex_ld.rdf.prefixes import OI, SAME_AS, SCHEMA
from openindex_ld.store.search import CREATOR
from openindex_ld.text import one_line
from openindex_ld.web.pages.links import Link, Linker, is_web_address
from openindex_ld.web.pages.lists import dotted

Row = tuple[str, list[Link]]


class Section(NamedTuple):
    heading: str
    rows: list[Row]
    caveat: str = ""


_DATES, _ROLE = f"{OI}dates", f"{SCHEMA}roleName"
_CREATOR, _CONTRIBUTOR = f"{SCHEMA}creator", f"{SCHEMA}contributor"
_SHOWN_LAST = ("id", "finc.record_id", "source", "version", "schemaRevision")
_AUTHORITY_NAMES = {"wikidata": "Wikidata", "mesh": "MeSH", "fundref": "Crossref"}


@lru_cache(maxsize=1024)
def in_words(key: str) -> str:
    """`alternateLabels` as "Alternate labels"."""
    words = re.sub("(?<=[a-z])(?=[A-Z])|[_-]", " ", key).lower()
    words = re.sub(r"\b(uri|id|spdx|mime)(s?)\b", lambda found: found[1].upper() + found[2], words)
    return words[:1].upper() + words[1:]


@cache
def _plan(profile: Profile) -> dict[str, tuple[str, Term, str]]:
    """Label, term and treatment of each key: the name of a facet, or of a kind of identifier."""
    manifest, terms = profile.manifest, profile.context.terms
    treatments = {key: facet for facet, key in manifest.search.get("facets", {}).items()}
    treatments |= {key: f"id:{kind}" for kind, keys in manifest.core.get("identifiers", {}).items() for key in keys}
    treatments |= dict.fromkeys(manifest.core.get("languages", ()), "language")
    hidden = ["$type", *manifest.page.hidden]
    hidden += [manifest.core["access_points"]["field"]] if "access_points" in manifest.core else []
    labels = {key: field.checks[0].label for key, field in profile.root.fields.items()}
    if not manifest.explicit:  # Its context may map more than its shapes constrain.
        labels |= {key: "" for key, term in terms.items() if key not in labels and term.iri[0] != "@"}
    return {
        key: (labels[key] or in_words(key), terms[key], treatments.get(key, ""))
        for key in sorted(labels, key=lambda key: key in _SHOWN_LAST)
        if key in terms and key not in hidden
    }


def rows_of(expanded: ExpandedRecord, linker: Linker, leave_out: tuple[str, ...] = ()) -> list[Row]:
    document, manifest, rows = expanded.document, expanded.profile.manifest, []
    for key, (label, term, treatment) in _plan(expanded.profile).items():
        values = (document.get(term.nest, {}) if term.nest else document).get(key)
        if values is None or (key in leave_out and not access_points(expanded, key)):
            continue
        if term.scope and key in manifest.page.spread:
            rows += [
                row
                for part in filter(_is_part, as_list(values))
                for row in _part_rows(part, term.scope, expanded, linker)
            ]
        else:
            rows.append((label, links_of_field(expanded, key, linker, treatment)))
    compact = expanded.profile.context.compact
    for part in expanded.added(f"{SCHEMA}identifier") if expanded.profile.manifest.open_group else ():
        if _is_part(part) and (system := part.get(compact(f"{SCHEMA}propertyID"))):
            rows.append((system, [Link(_text(part[compact(f"{SCHEMA}value")]))]))
    return rows


def links_of_field(expanded: ExpandedRecord, key: str, linker: Linker, treatment: str = "") -> list[Link]:
    """One link for each value of a field."""
    term, values, links = expanded.profile.context.terms[key], expanded.values(key), []
    for value in values:
        if _is_part(value) and term.coercion != "@json":
            links.append(_part(value, term.scope or expanded.profile.context, expanded, linker))
        elif expanded.links and (target := expanded.links.get((key, _text(value)))):
            links.append(Link(target.title, linker.href(target.iri)))
        else:
            links.append(_value(value, term, treatment, expanded.profile, linker))
    if points := access_points(expanded, key):
        links = _with_access_points(links, values, points)
    is_creator = key == next(filter(expanded.values, expanded.profile.manifest.core.get("creators", ())), None)
    return _with_agents(links, expanded, linker, is_creator) if is_creator or term.iri == _CONTRIBUTOR else links


def _with_agents(links: list[Link], expanded: ExpandedRecord, linker: Linker, is_creator: bool) -> list[Link]:
    """Links each name to its agent. A creator that has none links to the search for exactly that name."""
    parts: dict[str, list[NamedPart]] = {}
    for part in named_parts(expanded, [_CREATOR if is_creator else _CONTRIBUTOR]):
        parts.setdefault(part.name, []).append(part)
    is_searched, found = is_creator and expanded.profile.manifest.search.get("searchable", True), []
    for link in links:
        href = link.href or (linker.facet(CREATOR, one_line(link.text)) if is_searched and link.text.strip() else None)
        authorities = link.authorities
        if namesakes := parts.get(link.text):
            node, _, same_as = namesakes.pop(0)
            href = linker.agent(node["@id"], same_as) or href
            authorities = _named([each for each in same_as if not each.startswith(f"{linker.base}/")])
        found.append(Link(link.text, href, link.note, link.variants, authorities))
    return found


def _with_access_points(links: list[Link], values: list[Any], points: list[AccessPoint]) -> list[Link]:
    """There is a link for each value, and an access point for each that is a text."""
    texts = (position for position, value in enumerate(values) if texts_of(value))
    for position, (variants, authorities) in zip(texts, points, strict=True):
        links[position] = links[position]._replace(variants=tuple(variants), authorities=_named(authorities))
    return links


def _named(authorities: list[str]) -> tuple[tuple[str, str], ...]:
    return tuple((_authority_name(iri), iri) for iri in authorities if is_web_address(iri))


def _authority_name(iri: str) -> str:
    name = authority_of(iri)[0]
    return _AUTHORITY_NAMES.get(name, name.upper()) if name else iri.split("/")[2].removeprefix("www.")


def _is_part(value: Any) -> bool:
    return type(value) is dict and "@id" in value


def _part_rows(part: dict[str, Any], scope: Context, expanded: ExpandedRecord, linker: Linker) -> list[Row]:
    return [
        (in_words(key), [_value(value, scope.terms[key], "", expanded.profile, linker) for value in as_list(values)])
        for key, values in part.items()
        if key in scope.terms and key != "$type"
    ]


@lru_cache(maxsize=256)
def _details(scope: Context) -> dict[str, str]:
    """The keys of a name's dates, roles, other forms and authorities, each with its predicate."""
    return {key: each for each in (_DATES, _ROLE, ALTERNATE_NAME, SAME_AS) if (key := scope.key_for(each))}


def _part(part: dict[str, Any], scope: Context, expanded: ExpandedRecord, linker: Linker) -> Link:
    name, explicit = name_of(part, scope), expanded.profile.manifest.explicit
    href = None if part["@id"].startswith(f"{expanded.iri}#") else linker.to(part["@id"]).href
    for target in filter(None, expanded.links.values()):
        if {"@id": target.iri} in as_list(part.get(scope.compact(SAME_AS), [])):
            href = linker.href(target.iri)
    if name and explicit:
        said = {predicate: texts_of(part[key]) for key, predicate in _details(scope).items() if key in part}
        if not said:
            return Link(name, href)
        note = dotted(*said.get(_DATES, ()), ", ".join(said.get(_ROLE, ())))
        return Link(name, href, note, tuple(said.get(ALTERNATE_NAME, ())), _named(said.get(SAME_AS, [])))
    given = {key: ", ".join(map(_text, as_list(value))) for key, value in part.items() if key in scope.terms}
    if name:
        return Link(name, href, "; ".join(f"{key}: {text}" for key, text in given.items() if text not in name))
    if "system" in given and explicit:
        return Link(f"{given['system']} {given.get('identifier', '')}", None, given.get("matchType", ""))
    return Link("; ".join(f"{key}: {text}" for key, text in given.items()))


def _value(value: Any, term: Term, treatment: str, profile: Profile, linker: Linker) -> Link:
    if type(value) is not str:
        return Link(_text(value))
    if term.coercion == "@id":
        return linker.to(value)
    if not treatment:
        return Link(value)
    if treatment == "language":
        tag = language_tag(value)
        return Link(language_name(tag), linker.facet("language", tag), value) if tag else Link(value)
    if treatment.startswith("id:"):
        target = identifiers.READERS[treatment[3:]](value.strip()) or value
        return Link(value, target if is_web_address(target) else None)
    return Link(value, facet_link(profile, treatment, value, linker).href)


def facet_link(profile: Profile, facet: str, value: str, linker: Linker) -> Link:
    """A link to the search for a facet's value, under its vocabulary's label."""
    label = facet_label(profile, facet, value)
    return Link(label, linker.facet(facet, label) if label else None)


def _text(value: Any) -> str:
    if _is_part(value):
        return ", ".join(_text(each) for key, inner in value.items() if key[0] not in "@$" for each in as_list(inner))
    value = value.get("@value") if type(value) is dict else value
    return value if type(value) is str else "yes" if value is True else "no" if value is False else json.dumps(value)
