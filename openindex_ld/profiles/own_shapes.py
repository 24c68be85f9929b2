"""Applies the shapes that a user gives in place of the bundled ones: SHACL, a TAP table or a lexicon."""

from copy import copy
from functools import cached_property
from pathlib import Path
from typing import Any

from openindex_ld.errors import DefinitionError
from openindex_ld.profiles.generated_files import json_schema_of
from openindex_ld.profiles.manifest import Manifest
from openindex_ld.profiles.profile import Profile, validator_of
from openindex_ld.profiles.registry import profiles
from openindex_ld.readers.rdf_files import syntax_of
from openindex_ld.shapes.definitions import implied_context, read_definition
from openindex_ld.shapes.json_schema import write_json_schema
from openindex_ld.shapes.model import Definition
from openindex_ld.shapes.prefix_files import read_prefixes
from openindex_ld.shapes.shapes_graph import ShapesGraph
from openindex_ld.shapes.source_files import head_of, read_context
from openindex_ld.shapes.validator import Validator


class OwnShapes:
    def __init__(self, path: Path, prefixes: Path | None = None, context: Path | None = None) -> None:
        self.path = path
        self._prefixes = read_prefixes(prefixes) if prefixes else None
        self._profiles: dict[Profile | None, Profile] = {}
        head = head_of(path)
        suffix = path.suffix.lower()
        self._syntax = "jsonld" if suffix == ".jsonld" else syntax_of(suffix, head)
        self._context = read_context(context) if context else None
        self._plain = None if self._syntax else read_definition(path, self._context, self._prefixes)

    @cached_property
    def home(self) -> Profile | None:
        """The bundled profile of which this is the source, or an edited copy of it."""
        if self._plain is None or self._context:
            return None
        classes = self._plain.shapes[self._plain.root].classes if self._plain.root else []
        for profile in profiles().usable.values():
            if lexicon_id := self._plain.lexicon_id:
                if lexicon_id == profile.manifest.recognise.get("values", {}).get("$type"):
                    return profile
            elif profile.context.expand(profile.manifest.types[-1]) in classes:
                return profile
        return None

    @cached_property
    def definition(self) -> Definition:
        if self._plain is None:
            raise DefinitionError(f"{self.path}: this is RDF already. Give a TAP table or a lexicon.")
        return self.home.read_source(self.path, self._prefixes) if self.home else self._plain

    @property
    def notes(self) -> list[str]:
        return self._plain.notes if self._plain else []

    def json_schema(self) -> str:
        return json_schema_of(self.home, self.definition) if self.home else write_json_schema(self.definition)

    @cached_property
    def validator(self) -> Validator:
        """The validator for RDF files."""
        if self._syntax:
            return Validator(ShapesGraph(self.path.read_bytes(), str(self.path), self._syntax))
        return validator_of(self.definition, str(self.path))

    def profile_for(self, recognised: Profile | None, record: dict[str, Any], is_named: bool) -> Profile | None:
        """How a record is read under these shapes. `is_named` if the user chose `recognised`."""
        plain = self._plain
        if plain and plain.lexicon_id:
            if recognised and record.get("$type") not in (None, plain.lexicon_id):
                return recognised
            recognised = None
        elif plain and recognised and not is_named and not self.home and self._knows_better(recognised, record):
            recognised = None
        if recognised is None and self.home and plain and not plain.lexicon_id:
            recognised = self.home
        if recognised is None and (plain is None or plain.root is None):
            return None
        return self._profile(recognised)

    def judges(self, profile: Profile) -> bool:
        """False for a profile that keeps its bundled shapes, since these are meant for another."""
        return profile is self._profiles.get(None) or (
            profile in self._profiles.values() and (self.home is None or self.home.name == profile.name)
        )

    def _profile(self, recognised: Profile | None) -> Profile:
        if recognised not in self._profiles:
            self._profiles[recognised] = self._over(recognised) if recognised else self._implied()
        return self._profiles[recognised]

    def _knows_better(self, recognised: Profile, record: dict[str, Any]) -> bool:
        """A key such as `title` is enough to pass for a zine."""
        own, others = self._profile(None).context.terms, recognised.context.terms
        known = (others.keys() | recognised.manifest.aliases | {*recognised.manifest.flatten}) & record.keys()
        return self._context is not None or len(own.keys() & record.keys()) >= len(known)

    def _over(self, bundled: Profile) -> Profile:
        """The record is expanded as ever, and judged by these shapes."""
        profile = copy(bundled)
        vars(profile).pop("validator", None)
        if self._plain is None:
            profile.validator = self.validator
        elif self.home is bundled:
            profile.definition = self.definition
        elif self.home is None:
            profile.validator = validator_of(bundled.read_source(self.path, self._prefixes), str(self.path))
        return profile

    def _implied(self) -> Profile:
        """The record's keys are those that the table or lexicon itself names."""
        definition = read_definition(self.path, self._context, self._prefixes)
        root = definition.shapes[definition.root or ""]
        root.classes = root.classes or [f"{definition.namespace}Record"]
        manifest = Manifest(name=definition.lexicon_id or self.path.stem, types=root.types, explicit=True)
        profile = Profile(manifest, self._context or implied_context(definition))
        profile.definition = definition
        return profile
