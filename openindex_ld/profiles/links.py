"""Links a record to the stored records that it names by their ids, as its manifest's `links` table says."""

from typing import Any

from openindex_ld.profiles import spelling
from openindex_ld.profiles.core import NAME, name_of
from openindex_ld.profiles.profile import Profile
from openindex_ld.profiles.record import ExpandedRecord, as_list
from openindex_ld.rdf.expansion import Node
from openindex_ld.rdf.prefixes import SAME_AS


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
    if not expanded.links:
        return
    profile = expanded.profile
    linked = [(key, text, target) for (key, text), target in expanded.links.items() if target]
    # Before any node is renamed: one agent's name may be another's id.
    nodes = {key: _nodes_by_name(expanded, key) for key in {key for key, _, _ in linked}}
    for key, text, target in linked:
        scope = profile.context.terms[key].scope or profile.context
        name, same_as = scope.key_for(NAME), scope.compact(SAME_AS)
        for node in nodes[key].get(text, ()):
            node[name if name and name in node else scope.compact(NAME)] = target.title
            node[same_as] = [*as_list(node.get(same_as, [])), {"@id": target.iri}]
        if text not in nodes[key]:
            expanded.link(profile.manifest.links[key].predicate, target.iri)


def _nodes_by_name(expanded: ExpandedRecord, key: str) -> dict[str | None, list[Node]]:
    context, found = expanded.profile.context, dict[str | None, list[Node]]()
    for node in expanded.added(expanded.profile.manifest.links[key].predicate):
        if type(node) is dict and "@id" in node:
            found.setdefault(name_of(node, context.terms[key].scope or context), []).append(node)
    return found
