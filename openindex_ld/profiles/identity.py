"""Finds a record's id, and mints its IRI from it."""

import hashlib
import json
from typing import Any
from urllib.parse import unquote

from openindex_ld.findings import VIOLATION, FieldPath, Problem, field_name, quoted
from openindex_ld.linking.chive import read_at_uri
from openindex_ld.linking.minting import LONGEST_IRI, Minter, why_not_a_segment
from openindex_ld.profiles.profile import Profile
from openindex_ld.profiles.record import ExpandedRecord
from openindex_ld.profiles.registry import reserved_paths
from openindex_ld.profiles.spelling import Member, is_absent
from openindex_ld.rdf.prefixes import DEFAULT_BASE
from openindex_ld.rdf.terms import is_iri

_STAND_IN = "urn:openindex-ld:unidentified"
_CANONICAL = json.JSONEncoder(sort_keys=True, separators=(",", ":"))


def fingerprint(record: dict[str, Any]) -> bytes:
    """A hash that is the same for records that are equal as JSON values.

    IRIs are minted from it: it must never change.
    """
    return hashlib.sha256(_CANONICAL.encode(record).encode()).digest()


def id_from_content(prefix: str, record: dict[str, Any]) -> str:
    return prefix + fingerprint({name: value for name, value in record.items() if not is_absent(value)}).hex()[:20]


def identify(
    profile: Profile, record: dict[str, Any], members: list[Member], envelope: dict[str, str], minter: Minter
) -> ExpandedRecord:
    """Gives a record its IRI. An id that was taken from another field, or made up, is added to `members`."""
    manifest = profile.manifest
    if not manifest.id:
        return ExpandedRecord(profile, _STAND_IN)
    key = manifest.id[0]
    found = _first_of(manifest.id, members)
    if found is None and not manifest.explicit and (at_uri := read_at_uri(envelope.get("uri", ""))):
        found = ("", at_uri[2], ("uri",))
    if found is None and manifest.id_from_content:
        found = ("", id_from_content(manifest.id_from_content, record), (key,))
    if found is None:
        others = [*manifest.id, *(alias for alias, target in manifest.aliases.items() if target == key)]
        message = f"{key} is missing, so the record has no IRI. Add {' or '.join(others) if others[1:] else 'it'}."
        return _unidentified(profile, None, Problem(VIOLATION, "missing", message, (key,), fatal=True))
    _, value, path = found
    if found[0] != key:
        members.insert(0, (key, value, path))
    if manifest.lenient and type(value) is list and len(value) == 1:
        value = value[0]
    name = str(value) if type(value) in (str, int) else None
    if name is None:
        return _refuse(profile, None, value, path, "it is not text. Write it in quotes")
    if manifest.path is None:
        return _own_iri(profile, name, path, minter)
    if reason := why_not_a_segment(name):
        return _refuse(profile, name, value, path, f"{reason}. Choose another")
    return ExpandedRecord(profile, minter.mint(manifest.path, name), name=name, id_path=path)


def _first_of(keys: list[str], members: list[Member]) -> Member | None:
    for key in keys:
        for member in members:
            if member[0] == key:
                return member
    return None


def _own_iri(profile: Profile, iri: str, path: FieldPath, minter: Minter) -> ExpandedRecord:
    is_namespace, form = profile.manifest.is_namespace, f"{minter.base}/{profile.manifest.iri_form}"
    parts = minter.split(iri) if is_iri(iri) and len(iri) <= LONGEST_IRI else None
    if parts is None:
        return _refuse(profile, iri, iri, path, f"it must be a URL with no space, query or fragment. Write {form}")
    base, rest = parts
    segments = unquote(rest).split("/")
    if segments[0] in reserved_paths():
        return _refuse(profile, iri, iri, path, f"the namespace {segments[0]} is reserved. Choose another")
    if reason := next(filter(None, map(why_not_a_segment, segments)), None):
        return _refuse(profile, iri, iri, path, f"a step of its path cannot resolve: {reason}. Write {form}")
    if is_namespace != (len(segments) == 1) or "%2f" in rest.partition("/")[0].lower():
        return _refuse(profile, iri, iri, path, f"it is not the identifier of a {profile.name}. Write {form}")
    expanded = ExpandedRecord(profile, iri, name=iri, id_path=path)
    if base not in (minter.base, DEFAULT_BASE):
        rest = (
            f"is not under this store's base, {minter.base}, so it resolves here by its path alone. "
            f"If this store serves {base}, create it with --base-url {base}."
        )
        expanded.warn("under another base", path, rest)
    return expanded


def _refuse(profile: Profile, name: str | None, value: Any, path: FieldPath, why: str) -> ExpandedRecord:
    message = f"{field_name(path)} is {quoted(value)}, which cannot identify the record: {why}."
    return _unidentified(profile, name, Problem(VIOLATION, "unusable identifier", message, path, fatal=True))


def _unidentified(profile: Profile, name: str | None, problem: Problem) -> ExpandedRecord:
    return ExpandedRecord(profile, _STAND_IN, identified=False, name=name and name[:200], problems=[problem])
