"""A profile: its manifest, and the context and shapes that the manifest names."""

import tomllib
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from openindex_ld import bundled
from openindex_ld.linking.minting import Minter
from openindex_ld.rdf.context import Context
from openindex_ld.rdf.prefixes import DEFAULT_BASE
from openindex_ld.shapes.definitions import read_definition
from openindex_ld.shapes.model import Definition, Shape
from openindex_ld.shapes.shacl_writer import write_shacl
from openindex_ld.shapes.shapes_graph import ShapesGraph
from openindex_ld.shapes.source_files import read_context, read_toml
from openindex_ld.shapes.validator import Validator


@dataclass(frozen=True, kw_only=True)
class Manifest:
    """The keys of a manifest file; docs/profiles.md explains each."""

    name: str
    label: str = "Record"
    plural: str = "Records"
    context: str = ""
    context_urls: list[str] = field(default_factory=list)
    shapes: str = ""
    prefixes: str = ""
    crosswalk: str = ""
    types: list[str] = field(default_factory=list)
    path: str | None = None
    id: list[str] = field(default_factory=list)
    id_from_content: str | None = None
    revisable: bool = False
    updated: list[str] = field(default_factory=list)
    closed: bool = False
    open_group: str | None = None
    lenient: bool = False
    flatten: list[str] = field(default_factory=list)
    aliases: dict[str, str] = field(default_factory=dict)
    parts: dict[str, Any] = field(default_factory=dict)
    objects: dict[str, Any] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)
    extensions: list[str] = field(default_factory=list)
    checks: dict[str, Any] = field(default_factory=dict)
    recognise: dict[str, Any] = field(default_factory=dict)
    core: dict[str, Any] = field(default_factory=dict)
    search: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def object_keys(self) -> dict[str, str]:
        """The field for each key under which an object may stand for a text."""
        return {key: name for name, rules in self.objects.items() for key in (name, *rules.get("also", ()))}


def validator_of(definition: Definition, name: str) -> Validator:
    """`name` is for error messages."""
    return Validator(ShapesGraph(write_shacl(definition).encode(), name))


class Profile:
    """The shapes are generated from their source when first needed, so an edit there takes effect at once."""

    is_own = False

    def __init__(self, manifest: Manifest) -> None:
        self.manifest = manifest
        self.name = manifest.name

    @classmethod
    def from_file(cls, path: Path) -> "Profile":
        return cls(Manifest(**tomllib.loads(path.read_text(encoding="utf-8"))))

    @property
    def context_path(self) -> Path:
        return bundled.CONTEXTS / self.manifest.context

    @property
    def source_path(self) -> Path:
        return bundled.SHAPES / self.manifest.shapes

    @property
    def shacl_name(self) -> str:
        return f"{self.source_path.stem.removesuffix('-tap')}.shacl.ttl"

    @property
    def schema_name(self) -> str:
        return f"{self.source_path.stem.removesuffix('-tap')}.schema.json"

    @property
    def context_name(self) -> str:
        return self.manifest.context

    @property
    def list_path(self) -> str:
        return f"/-/{self.name}s"

    def has_context(self, context: object, minter: Minter) -> bool:
        """Whether a record's `@context` names this profile's, or spells it out."""
        if isinstance(context, list) and len(context) == 1:
            context = context[0]
        urls = [f"{base}/contexts/{self.context_name}" for base in (DEFAULT_BASE, minter.base)]
        return context in (*urls, *self.manifest.context_urls, self.context.source)

    @cached_property
    def crosswalk_source(self) -> dict[str, Any]:
        return read_toml(bundled.CROSSWALKS / self.manifest.crosswalk) if self.manifest.crosswalk else {}

    @cached_property
    def context(self) -> Context:
        return read_context(self.context_path)

    @cached_property
    def definition(self) -> Definition:
        return self.read_source(self.source_path)

    @property
    def root(self) -> Shape:
        return self.definition.shapes[self.definition.root or ""]

    @cached_property
    def validator(self) -> Validator:
        return validator_of(self.definition, self.definition.source)

    def read_source(self, path: Path, prefixes: dict[str, str] | None = None) -> Definition:
        """A TAP or lexicon as it applies to this profile's records."""
        manifest = self.manifest
        definition = read_definition(path, self.context, prefixes, f"{DEFAULT_BASE}/shapes/{self.shacl_name}#")
        definition.closed, definition.lenient = manifest.closed, manifest.lenient
        definition.open_group = manifest.open_group
        if definition.root and (definition.lexicon_id or not definition.shapes[definition.root].classes):
            definition.shapes[definition.root].classes = [self.context.expand(manifest.types[-1])]
        return definition
