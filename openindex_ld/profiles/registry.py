"""The bundled profiles, and telling which one a record follows."""

import hashlib
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from openindex_ld import bundled
from openindex_ld.errors import OpenIndexError
from openindex_ld.findings import suggestion
from openindex_ld.linking.minting import Minter
from openindex_ld.linking.relations import read_at_uri
from openindex_ld.profiles.profile import Profile
from openindex_ld.rdf.prefixes import DEFAULT_BASE

MAPPING_VERSION = 2
"""Raise this with any change to the code that alters the triples or search entries of a stored record."""

_MANIFESTS = Path(__file__).parent / "manifests"
_NAMES = ("work", "namespace", "zine", "article", "node", "edge")


@cache
def profiles() -> dict[str, Profile]:
    return {name: Profile.from_file(_MANIFESTS / f"{name}.toml") for name in _NAMES}


def profile_named(name: str) -> Profile:
    if name not in profiles():
        raise OpenIndexError(f"There is no profile {name!r}.{suggestion(name, _NAMES)} Use one of {', '.join(_NAMES)}.")
    return profiles()[name]


@cache
def mapping_fingerprint() -> str:
    """Changes with anything that decides what is derived from a record, so a store knows to rebuild."""
    digest = hashlib.sha256(str(MAPPING_VERSION).encode())
    paths = sorted(bundled.ONTOLOGY.glob("*.ttl"))  # The vocabularies label the facets.
    for name, profile in profiles().items():
        paths += [_MANIFESTS / f"{name}.toml", profile.context_path, profile.source_path]
    for path in paths:
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def profile_of_context(context: object, minter: Minter) -> Profile | None:
    """The profile whose context a record names, or spells out."""
    if isinstance(context, list) and len(context) == 1:
        context = context[0]
    for profile in profiles().values():
        urls = [f"{base}/contexts/{profile.manifest.context}" for base in (DEFAULT_BASE, minter.base)]
        if context in (*urls, *profile.manifest.context_urls, profile.context.source):
            return profile
    return None


def recognise(record: dict[str, Any], envelope: dict[str, str], minter: Minter) -> Profile | None:
    """By what the record says it is, else by the profile that knows most of its keys."""
    if "@context" in record and (profile := profile_of_context(record["@context"], minter)):
        return profile
    if "$type" not in record and (at_uri := read_at_uri(envelope.get("uri", ""))):
        record = record | {"$type": at_uri.collection}
    for profile in profiles().values():
        if any(record.get(key) == value for key, value in profile.manifest.recognise.get("values", {}).items()):
            return profile
    return None if "$type" in record else _by_keys(tuple(record))


@lru_cache(maxsize=1024)
def _by_keys(keys: tuple[str, ...]) -> Profile | None:
    best, best_score = None, 0
    for profile in profiles().values():
        manifest = profile.manifest
        stems = [key.partition(".")[0] if manifest.flatten else key for key in keys]
        telling = sum(stem in manifest.recognise["keys"] for stem in stems)
        telling += 3 * sum(stem in manifest.flatten for stem in stems)
        telling += any({*together} <= {*keys} for together in manifest.recognise.get("together", ()))
        known = sum(
            stem in profile.context.terms or stem in manifest.aliases or stem in manifest.flatten for stem in stems
        )
        if telling and telling + known > best_score:
            best, best_score = profile, telling + known
    return best
