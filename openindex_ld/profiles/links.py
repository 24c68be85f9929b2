"""Links a record to the stored records that it names by their ids, as its manifest's `links` table says."""

from typing import Any

from openindex_ld.profiles import spelling
from openindex_ld.profiles.core import NAME, name_of
from openindex_ld.profiles.profile import Profile
from openindex_ld.profiles.record import ExpandedRecord, as_list
from openindex_ld.rdf.prefixes import SCHEMA

SAME_AS = f"{SCHEMA}sameAs"


def references_in(profile: Profile, record: dict[str, Any]) -> list[tuple[str, str]]:
    """Each text that may be another record's id, with its field. A part counts by its name."""
    manifest, found = profile.manifest, []
    for key, value, _ in spelling.members(record, (), manifest.aliases, manifest):
        for item in as_list(value) if key in manifest.links else ():
            text = item.get(manifest.parts.get(key, {}).get("text")) if type(item) is dict else item
            if type(text) in (str, int):
                found.append((key, str(text)))
    return found


def add_links(expanded: ExpandedRecord) -> None:
    """A creator or publisher keeps its own node, which takes the target's name and is the same as the target."""
    context = expanded.profile.context
    for (key, text), target in expanded.links.items():
        if target is None:
            continue
        predicate, scope = expanded.profile.manifest.links[key].predicate, context.terms[key].scope or context
        parts = (each for each in expanded.added(predicate) if type(each) is dict and "@id" in each)
        named = [part for part in parts if name_of(part, scope) == text]
        for part in named:
            name, same_as = scope.key_for(NAME), scope.compact(SAME_AS)
            part[name if name in part else scope.compact(NAME)] = target.title
            part[same_as] = [*as_list(part.get(same_as, [])), {"@id": target.iri}]
        if not named:
            expanded.link(predicate, target.iri)
