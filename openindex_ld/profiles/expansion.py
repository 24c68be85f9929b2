"""Expands one record: from its JSON to its IRI, its JSON-LD document and its triples."""

from typing import Any

from openindex_ld.findings import VIOLATION, WARNING, Problem, quoted
from openindex_ld.linking.chive import read_at_uri
from openindex_ld.linking.minting import Minter
from openindex_ld.profiles import spelling
from openindex_ld.profiles.access_points import add_access_points
from openindex_ld.profiles.core import add_core
from openindex_ld.profiles.identity import identify
from openindex_ld.profiles.json_ld import JsonLdBuilder
from openindex_ld.profiles.links import add_links
from openindex_ld.profiles.profile import Profile
from openindex_ld.profiles.record import ExpandedRecord, Links, Statement, as_list
from openindex_ld.profiles.rules import rules_of
from openindex_ld.profiles.spelling import Member
from openindex_ld.profiles.value_checks import check_values
from openindex_ld.rdf.expansion import expand
from openindex_ld.rdf.prefixes import DEFAULT_BASE, OI, SAME_AS, local_name
from openindex_ld.rdf.terms import Triple, is_iri

GRADE = f"{OI}grade"


def identified(profile: Profile, record: dict[str, Any], envelope: dict[str, str], minter: Minter) -> ExpandedRecord:
    """Expands a record only as far as its IRI: enough to tell whether the store has the record already."""
    id_keys = profile.manifest.id_keys
    members = _members(profile, {key: record[key] for key in record if key in id_keys})
    return identify(profile, record, members, envelope, minter)


def expand_record(
    profile: Profile, record: dict[str, Any], envelope: dict[str, str], minter: Minter, links: Links | None = None
) -> ExpandedRecord:
    """Expands a record in full. `links` has the stored records that it names by their ids."""
    members = _members(profile, record)
    expanded = identify(profile, record, members, envelope, minter)
    expanded.links = links or {}
    expanded.document.update({"@id": expanded.iri, "@type": profile.manifest.types})
    fields = [member for member in members if member[0][:1] != "@" or not _keyword(expanded, member, minter)]
    JsonLdBuilder(expanded, minter).fill(expanded.document, fields, (), profile.context, profile.root)
    add_core(expanded)
    add_access_points(expanded)
    add_links(expanded)
    check_values(expanded)
    rules_of(profile).link(expanded, minter)
    if envelope:
        _envelope(expanded, envelope)
    return expanded


def triples_of(expanded: ExpandedRecord) -> list[Triple]:
    return expand(expanded.document, expanded.profile.context)


def split_triples(expanded: ExpandedRecord, triples: list[Triple]) -> tuple[list[Triple], list[Statement]]:
    """The triples about the record and its parts, and those about anything else, such as its publisher."""
    itself, parts = f"<{expanded.iri}>", f"<{expanded.iri}#"
    own, statements = [], list(expanded.statements)
    for triple in triples:
        if triple[0] == itself or triple[0].startswith(parts):
            own.append(triple)
        else:
            statements.append(Statement(*triple))
    return own, list(dict.fromkeys(statements))


def _members(profile: Profile, record: dict[str, Any]) -> list[Member]:
    return spelling.members(record, (), profile.manifest.aliases, profile.manifest)


def _keyword(expanded: ExpandedRecord, member: Member, minter: Minter) -> bool:
    """Takes care of a JSON-LD keyword at the top of a record. False leaves it to be an unknown field."""
    key, value, path = member
    profile = expanded.profile
    if key == "@context":
        if not profile.has_context(value, minter):
            ours = f"{DEFAULT_BASE}/contexts/{profile.context_name}"
            message = (
                f"@context is {quoted(value)}, which is not the context of the {profile.name} profile. "
                f"No context is ever fetched, so the keys may mean something else. Name {ours}, or remove it."
            )
            expanded.problems.append(Problem(VIOLATION, "unknown context", message, path))
        return True
    if key == "@id" and type(value) is str and is_iri(value):
        expanded.link(SAME_AS, None if value == expanded.iri else value)
        return True
    if not profile.manifest.explicit:
        return False
    own_types = [local_name(name) for name in profile.manifest.types]
    return key == "@type" and all(type(name) is str and local_name(name) in own_types for name in as_list(value))


def _envelope(expanded: ExpandedRecord, envelope: dict[str, str]) -> None:
    expanded.add(f"{OI}atUri", [envelope["uri"]])
    expanded.add(f"{OI}cid", [envelope["cid"]] if "cid" in envelope else [])
    lexicon_id = expanded.profile.definition.lexicon_id
    at_uri = read_at_uri(envelope["uri"])
    if lexicon_id and expanded.name and (at_uri is None or at_uri[1:] != (lexicon_id, expanded.name)):
        message = (
            f"uri is {quoted(envelope['uri'], 160)}, which does not end in {lexicon_id}/{expanded.name}. "
            "Links find a record by its id, so make the two agree."
        )
        expanded.problems.append(Problem(WARNING, "not linked", message, ("uri",)))
