"""Handles access points: the other forms and the authority IRIs of a record's names and subjects.

The manifest's `core.access_points` names the field that holds them, and the fields whose values they are about.
"""

from collections.abc import Iterable
from typing import NamedTuple

from openindex_ld.findings import quoted, suggestion
from openindex_ld.linking.authorities import authority_iri
from openindex_ld.linking.subject_forms import subject_key
from openindex_ld.profiles.record import NOT_LINKED, ExpandedRecord, as_list, texts_of
from openindex_ld.rdf.expansion import Node
from openindex_ld.rdf.prefixes import SAME_AS, SCHEMA

ALTERNATE_NAME = f"{SCHEMA}alternateName"


class AccessPoint(NamedTuple):
    variants: list[str]
    authorities: list[str]


def access_points(expanded: ExpandedRecord, key: str) -> list[AccessPoint]:
    """One access point for each text of a field. The list is empty if none of them has a variant or an authority."""
    if not (by_heading := _by_heading(expanded)) or key not in _fields(expanded):
        return []
    positions: dict[str, list[int]] = {}
    for position, text in enumerate(texts := expanded.texts(key)):
        positions.setdefault(text.strip(), []).append(position)
    found = [AccessPoint([], [])] * len(texts)
    for heading, places in positions.items():
        parts = by_heading.get(heading, [])
        if len(places) == 1:
            found[places[0]] = _merged(parts)
        elif len(places) == len(parts):  # Namesakes are told apart by their order, or not at all.
            for place, part in zip(places, parts, strict=True):
                found[place] = _merged([part])
    return found if any(map(any, found)) else []


def variants_of(expanded: ExpandedRecord, group: str) -> list[str]:
    """The other forms of the record's `names`, or of its `subjects`. A name that is a part holds its own."""
    manifest, found = expanded.profile.manifest, []
    for key in manifest.parts if group == "names" else ():
        scope = term.scope if (term := expanded.profile.context.terms.get(key)) else None
        if scope and (inner := scope.key_for(ALTERNATE_NAME)):
            found += [
                text for part in expanded.values(key) if type(part) is dict for text in texts_of(part.get(inner, []))
            ]
    if by_heading := _by_heading(expanded):
        keys = manifest.core["access_points"][group]
        headings = dict.fromkeys(text.strip() for key in keys for text in expanded.texts(key))
        found += _merged(part for heading in headings for part in by_heading.get(heading, ())).variants
    return found


def authorities_by_heading(expanded: ExpandedRecord) -> dict[str, tuple[str, ...]]:
    """The authority IRIs of each heading, by its key as a subject, and as each authority spells them in its RDF."""
    if not (by_heading := _by_heading(expanded)):
        return {}
    found: dict[str, set[str]] = {}
    for heading, parts in by_heading.items():
        spelled = (authority_iri("", "", each) for each in _merged(parts).authorities)
        found.setdefault(subject_key(heading), set()).update(filter(None, spelled))
    return {key: tuple(sorted(iris)) for key, iris in found.items()}


def add_access_points(expanded: ExpandedRecord) -> None:
    """Gives each creator's node its other names and its authorities, and warns of a heading that fits nothing."""
    if not (by_heading := _by_heading(expanded)):
        return
    compact, fields = expanded.profile.context.compact, _fields(expanded)
    points = access_points(expanded, next(iter(expanded.profile.manifest.core.get("creators", ())), ""))
    for creator, (variants, authorities) in zip(expanded.added(f"{SCHEMA}creator"), points, strict=False):
        if variants:
            creator[compact(ALTERNATE_NAME)] = variants
        if authorities:
            creator[compact(SAME_AS)] = [{"@id": iri} for iri in authorities]
    headings = {text.strip() for key in fields for text in expanded.texts(key)}
    for heading in (heading for heading in by_heading if heading not in headings):
        path = (*expanded.origins[by_heading[heading][0]["@id"]].path, "heading")
        remedy = (len(by_heading) < 100 and suggestion(heading, sorted(headings))) or " Write it just as it is there."
        expanded.warn(NOT_LINKED, path, f"is {quoted(heading)}, which is in none of {', '.join(fields)}.{remedy}")


def _fields(expanded: ExpandedRecord) -> list[str]:
    rules = expanded.profile.manifest.core["access_points"]
    return [*rules["names"], *rules["subjects"]]


def _by_heading(expanded: ExpandedRecord) -> dict[str, list[Node]]:
    found: dict[str, list[Node]] = {}
    rules = expanded.profile.manifest.core.get("access_points")
    for part in as_list(expanded.document[rules["field"]]) if rules and rules["field"] in expanded.document else ():
        for heading in texts_of(part.get("heading", []))[:1] if type(part) is dict and "@id" in part else ():
            found.setdefault(heading.strip(), []).append(part)
    return found


def _merged(parts: Iterable[Node]) -> AccessPoint:
    variants, authorities = [], []
    for part in parts:
        variants += texts_of(part.get("variants", []))
        # A text that is no IRI stands in the document as a value object.
        authorities += [each for each in as_list(part.get("authorities", [])) if type(each) is str]
    return AccessPoint(list(dict.fromkeys(variants)), list(dict.fromkeys(authorities)))
