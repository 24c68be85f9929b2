"""Lists the bundled profiles and those of a store, and recognises which profile a record follows."""

import hashlib
from collections.abc import Iterable
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any

from openindex_ld import bundled
from openindex_ld.errors import OpenIndexError
from openindex_ld.findings import suggestion
from openindex_ld.linking.chive import read_at_uri
from openindex_ld.linking.minting import ROUTE_PATHS, Minter
from openindex_ld.linking.subject_forms import WORD_LISTS
from openindex_ld.profiles.manifest import ANY_ITEM
from openindex_ld.profiles.profile import MANIFEST, Files, Profile

MAPPING_VERSION = 6
"""Raise this with any change to the code that alters the triples or search entries of a stored record."""

_MANIFESTS = Path(__file__).parent / "manifests"
_BUILT_IN = ("work", "namespace", "zine", "article", "node", "edge")
"""Every store has these. Any other manifest ships a profile that a store adopts when it first uses it."""


class Profiles(dict[str, Profile]):
    """The profiles of one store, by name: the built-in ones, then the ones that it has adopted. It never changes."""

    def __init__(self, members: Iterable[Profile]) -> None:
        super().__init__((profile.name, profile) for profile in members)
        self.adopted = [profile for profile in self.values() if profile.files]
        self.link_targets = lru_cache(maxsize=64)(self._link_targets)
        self._by_keys = lru_cache(maxsize=1024)(self._best_for)
        self._rivals = lru_cache(maxsize=1024)(self._rivals_for)

    @cached_property
    def adoptable(self) -> dict[str, Profile]:
        """The bundled profiles whose name is still free here."""
        return {name: profile for name, profile in optional_profiles().items() if name not in self}

    @cached_property
    def usable(self) -> dict[str, Profile]:
        return {**self, **self.adoptable}

    @property
    def default(self) -> Profile:
        """What a table, MARC or Dublin Core is read as, unless the user names a profile."""
        return next(profile for profile in self.values() if profile.manifest.recognise.get("default"))

    @cached_property
    def linked_to(self) -> set[str]:
        """The names of the profiles whose records another record can name by their ids."""
        groups = (group for each in self.values() for groups in self.link_targets(each).values() for group in groups)
        return {profile.name for group in groups for profile in group}

    @cached_property
    def _telling_values(self) -> list[tuple[str, object, Profile]]:
        signs = {each: each.manifest.recognise.get("values", {}) for each in self.values()}
        return [(key, value, each) for each, values in signs.items() for key, value in values.items()]

    def with_adopted(self, more: Iterable[Profile]) -> "Profiles":
        """These profiles and more, in order of name, as they are read from the ledger."""
        adopted = {profile.name: profile for profile in (*self.adopted, *more)}
        return Profiles([*profiles().values(), *map(adopted.__getitem__, sorted(adopted))])

    def named(self, name: str) -> Profile:
        if name not in self.usable:
            remedy = f"Use one of {', '.join(self.usable)}, or the folder of a profile of your own."
            raise OpenIndexError(f"There is no profile {name!r}.{suggestion(name, self.usable)} {remedy}")
        return self.usable[name]

    def of_context(self, context: object, minter: Minter) -> Profile | None:
        return next((profile for profile in self.usable.values() if profile.has_context(context, minter)), None)

    def recognise(self, record: dict[str, Any], envelope: dict[str, str], minter: Minter) -> Profile | None:
        """A record's profile: the one that it says it follows, else the one that knows most of its keys."""
        if "@context" in record and (profile := self.of_context(record["@context"], minter)):
            return profile
        if "$type" not in record and (at_uri := read_at_uri(envelope.get("uri", ""))):
            record = record | {"$type": at_uri.collection}
        for key, value, profile in self._telling_values:
            if record.get(key) == value:
                return profile
        return None if "$type" in record else self._by_keys(tuple(record))

    def rivals(self, profile: Profile, record: dict[str, Any]) -> list[Profile]:
        """The other profiles under which the store may have the record, from before it could use this one."""
        if not self.adopted and not profile.files:
            return []
        return self._rivals(profile, tuple(record))

    def _rivals_for(self, profile: Profile, keys: tuple[str, ...]) -> list[Profile]:
        others = [each for each in self.values() if each is not profile and _score(each, keys)[0]]
        if is_bundled(profile):  # It may be newer than the store, so an incomplete record counts too.
            return others
        return [each for each in others if (each.files or profile.files) and _lacks_nothing(each, keys)]

    def _best_for(self, keys: tuple[str, ...]) -> Profile | None:
        """A profile takes a record from another if it knows more of its keys, or as many and lacks none."""
        scores = {profile: _score(profile, keys) for profile in self.usable.values()}
        telling = [profile for profile in scores if scores[profile][0]]

        def best_of(candidates: list[Profile]) -> Profile | None:
            if len(candidates) < 2:
                return next(iter(candidates), None)
            return max(candidates, key=lambda each: (scores[each][1], _lacks_nothing(each, keys)))

        built_in = sorted((each for each in telling if not each.files), key=lambda each: -sum(scores[each]))[:1]
        own = [each for each in telling if each.files and not is_bundled(each)]
        paths = {each.manifest.path for each in self.adopted if not is_bundled(each)}
        optional = [each for each in telling if is_bundled(each) and each.manifest.path not in paths]
        found = best_of(built_in + own)
        if found is not None and found in own:
            # The user's own profile gives way only if the record is incomplete there, and plainly fits better.
            better = (each for each in optional if scores[each][1] > scores[found][1] and _lacks_nothing(each, keys))
            return found if _lacks_nothing(found, keys) else next(better, found)
        sure = [each for each in own + optional if _is_sure(each, keys)]
        return best_of(sure or built_in + optional)

    def _link_targets(self, profile: Profile) -> dict[str, list[list[Profile]]]:
        """For each field that can link to a record of this store: the profiles of each class that it names."""
        # A title that holds another record's could go round in circles.
        titled = [each for each in self.values() if not each.manifest.borrows_titles]
        found = {
            key: [
                [each for each in titled if (each.manifest.catalogued if to == ANY_ITEM else to in each.classes)]
                for to in link.to
            ]
            for key, link in profile.manifest.links.items()
        }
        # A field of the heading counts even now, so that a load can say which of its ids name nothing.
        return {key: groups for key, groups in found.items() if any(groups) or key in profile.manifest.heading_links}


def _lacks_nothing(profile: Profile, keys: tuple[str, ...]) -> bool:
    required = {key for key, field in profile.root.fields.items() if field.required and key[0] != "@"}
    return required <= {profile.manifest.aliases.get(key, key) for key in keys}


def _is_sure(profile: Profile, keys: tuple[str, ...]) -> bool:
    return any({*together} <= {*keys} for together in profile.manifest.recognise.get("surely", ()))


def _score(profile: Profile, keys: tuple[str, ...]) -> tuple[int, int]:
    """How telling the keys are of the profile, and how many of them it knows."""
    manifest, signs = profile.manifest, profile.manifest.recognise
    is_sure = _is_sure(profile, keys)
    if not is_sure and any(key in keys for key in signs.get("unless", ())):
        return 0, 0
    stems = [key.partition(".")[0] if manifest.flatten else key for key in keys]
    telling = is_sure + sum(stem in signs.get("keys", ()) for stem in stems)
    telling += 3 * sum(stem in manifest.flatten for stem in stems)
    telling += any({*together} <= {*keys} for together in signs.get("together", ()))
    return telling, sum(
        stem in profile.context.terms or stem in manifest.aliases or stem in manifest.flatten for stem in stems
    )


@cache
def profiles() -> Profiles:
    """The built-in profiles, which a new store has."""
    return Profiles(_read_bundled(_MANIFESTS / f"{name}.toml") for name in _BUILT_IN)


@cache
def optional_profiles() -> dict[str, Profile]:
    """The bundled profiles that a store adopts, and keeps a copy of, when it first stores one of their records."""
    found = [_read_bundled(path) for path in sorted(_MANIFESTS.glob("*.toml")) if path.stem not in _BUILT_IN]
    for profile in found:
        named = {key if key == MANIFEST else path.name: path for key, path in profile.paths.items()}
        profile.files = tuple((name, _content(named[name])) for name in sorted(named))
    return {profile.name: profile for profile in found}


def is_bundled(profile: Profile) -> bool:
    """Whether it is an optional profile as it ships, and not a user's of the same name."""
    return profile.name in optional_profiles() and profile.files == optional_profiles()[profile.name].files


def newest_version(profile: Profile) -> Profile:
    """The bundled profile, if this is an unchanged copy of one of its earlier versions. Else the same profile."""
    shipped = optional_profiles().get(profile.name)
    return shipped if shipped and digest_of(profile.files) in shipped.manifest.replaces else profile


def digest_of(files: Files) -> str:
    """What `replaces`, in a manifest, calls a version of the profile."""
    return hashlib.sha256(repr(files).encode()).hexdigest()[:16]


def built_in_names() -> set[str]:
    """What the names of their served files begin with. No other profile can have one of these names."""
    return {name.split(".")[0] for each in profiles().values() for name in (each.name, each.manifest.shapes_name)}


@cache
def reserved_paths() -> frozenset[str]:
    """The first steps of a path that no namespace or profile can have, in any store."""
    return ROUTE_PATHS | {path for profile in profiles().values() if (path := profile.manifest.path)}


@cache
def mapping_fingerprint() -> str:
    """Changes with anything built in that decides what is derived from a record, so a store knows to rebuild."""
    digest = hashlib.sha256(str(MAPPING_VERSION).encode() + _content(WORD_LISTS))
    for content in map(_content, sorted(bundled.ONTOLOGY.glob("*.ttl"))):
        if b"a skos:ConceptScheme" in content:  # Subjects link to the vocabularies, which also label the facets.
            digest.update(content)
    for profile in profiles().values():
        for key in (MANIFEST, "context", "shapes"):
            digest.update(_content(profile.paths[key]))
    return digest.hexdigest()[:16]


def _read_bundled(path: Path) -> Profile:
    folders = {"context": bundled.CONTEXTS, "crosswalk": bundled.CROSSWALKS}
    return Profile.read(path, lambda key, name: folders.get(key, bundled.SHAPES) / name)


def _content(path: Path) -> bytes:
    """The same in a checkout with Windows line ends."""
    return path.read_bytes().replace(b"\r\n", b"\n")
