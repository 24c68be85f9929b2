"""The profiles that a store knows, and telling which one a record follows."""

import hashlib
from collections.abc import Iterable
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from openindex_ld import bundled
from openindex_ld.errors import OpenIndexError
from openindex_ld.findings import suggestion
from openindex_ld.linking.chive import read_at_uri
from openindex_ld.linking.minting import Minter
from openindex_ld.profiles.profile import Profile

MAPPING_VERSION = 4
"""Raise this with any change to the code that alters the triples or search entries of a stored record."""

_MANIFESTS = Path(__file__).parent / "manifests"
_NAMES = ("work", "namespace", "zine", "article", "node", "edge")


class Profiles(dict[str, Profile]):
    """By name: the bundled ones, then a store's own. It is never changed once made."""

    def __init__(self, members: Iterable[Profile]) -> None:
        super().__init__((profile.name, profile) for profile in members)
        self._by_keys = lru_cache(maxsize=1024)(self._best_for)
        self._fitting = lru_cache(maxsize=1024)(self._with_nothing_missing)
        self._has_own = bool(self.own)

    @property
    def own(self) -> list[Profile]:
        return [profile for profile in self.values() if profile.is_own]

    def with_own(self, more: Iterable[Profile]) -> "Profiles":
        return Profiles([*self.values(), *more])

    def named(self, name: str) -> Profile:
        if name not in self:
            remedy = f"Use one of {', '.join(self)}, or the folder of a profile of your own."
            raise OpenIndexError(f"There is no profile {name!r}.{suggestion(name, self)} {remedy}")
        return self[name]

    def of_context(self, context: object, minter: Minter) -> Profile | None:
        return next((profile for profile in self.values() if profile.has_context(context, minter)), None)

    def recognise(self, record: dict[str, Any], envelope: dict[str, str], minter: Minter) -> Profile | None:
        """By what the record says it is, else by the profile that knows most of its keys."""
        if "@context" in record and (profile := self.of_context(record["@context"], minter)):
            return profile
        if "$type" not in record and (at_uri := read_at_uri(envelope.get("uri", ""))):
            record = record | {"$type": at_uri.collection}
        for profile in self.values():
            if any(record.get(key) == value for key, value in profile.manifest.recognise.get("values", {}).items()):
                return profile
        return None if "$type" in record else self._by_keys(tuple(record))

    def rivals(self, profile: Profile, record: dict[str, Any]) -> list[Profile]:
        """The other profiles that a record would do for, where it or they are own ones."""
        return (
            [each for each in self._fitting(tuple(record)) if each is not profile and (each.is_own or profile.is_own)]
            if self._has_own
            else []
        )

    def _best_for(self, keys: tuple[str, ...]) -> Profile | None:
        """An own profile takes a record from a bundled one if it knows more of its keys, or as many and lacks none."""
        scores = {profile: _score(profile, keys) for profile in self.values()}
        telling = [profile for profile in self.values() if scores[profile][0]]
        best = max((each for each in telling if not each.is_own), key=lambda each: sum(scores[each]), default=None)
        rest = ([best] if best else []) + [each for each in telling if each.is_own]
        return (
            max(rest, key=lambda each: (scores[each][1], each in self._fitting(keys)))
            if rest[1:]
            else next(iter(rest), None)
        )

    def _with_nothing_missing(self, keys: tuple[str, ...]) -> list[Profile]:
        return [
            profile
            for profile in self.values()
            if _score(profile, keys)[0]
            and {key for key, field in profile.root.fields.items() if field.required and key[0] != "@"}
            <= {profile.manifest.aliases.get(key, key) for key in keys}
        ]


def _score(profile: Profile, keys: tuple[str, ...]) -> tuple[int, int]:
    """How telling the keys are of the profile, and how many of them it knows."""
    manifest = profile.manifest
    stems = [key.partition(".")[0] if manifest.flatten else key for key in keys]
    telling = sum(stem in manifest.recognise["keys"] for stem in stems)
    telling += 3 * sum(stem in manifest.flatten for stem in stems)
    telling += any({*together} <= {*keys} for together in manifest.recognise.get("together", ()))
    return telling, sum(
        stem in profile.context.terms or stem in manifest.aliases or stem in manifest.flatten for stem in stems
    )


@cache
def profiles() -> Profiles:
    """The bundled ones."""
    return Profiles(Profile.from_file(_MANIFESTS / f"{name}.toml") for name in _NAMES)


@cache
def mapping_fingerprint() -> str:
    """Changes with anything bundled that decides what is derived from a record, so a store knows to rebuild."""
    digest = hashlib.sha256(str(MAPPING_VERSION).encode())
    paths = sorted(bundled.ONTOLOGY.glob("*.ttl"))  # The vocabularies label the facets.
    for name, profile in profiles().items():
        paths += [_MANIFESTS / f"{name}.toml", profile.context_path, profile.source_path]
    for path in paths:
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]
