"""The `Profile` class, which holds a manifest and the context, shapes and crosswalk that it names."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

from openindex_ld.errors import DefinitionError
from openindex_ld.linking.minting import Minter
from openindex_ld.profiles import manifest as manifests
from openindex_ld.profiles.manifest import Manifest
from openindex_ld.rdf.context import Context
from openindex_ld.rdf.prefixes import DEFAULT_BASE, OI, PREFIXES, SCHEMA, XSD
from openindex_ld.shapes.definitions import read_definition
from openindex_ld.shapes.model import Definition, Shape
from openindex_ld.shapes.prefix_files import USUAL, read_prefixes
from openindex_ld.shapes.shacl_writer import write_shacl
from openindex_ld.shapes.shapes_graph import ShapesGraph
from openindex_ld.shapes.source_files import read_context, read_toml
from openindex_ld.shapes.validator import Validator

MANIFEST = "profile.toml"
FILE_KEYS = ("context", "shapes", "prefixes", "crosswalk")
"""The keys of a manifest that name a file."""

Files = tuple[tuple[str, bytes], ...]
"""Names and contents, in order of name."""


def validator_of(definition: Definition, name: str) -> Validator:
    """The SHACL validator for a definition. `name` is for error messages."""
    return Validator(ShapesGraph(write_shacl(definition).encode(), name))


class Profile:
    """One type of record, with all that is needed to read, expand and validate it.

    The shapes are generated from their source when first needed, so an edit there takes effect at once.
    """

    def __init__(self, manifest: Manifest, context: Context, paths: dict[str, Path] | None = None) -> None:
        self.manifest = manifest
        self.name = manifest.name
        self.context = context
        self.paths = paths or {}
        """Where the manifest was read, and the file of each of `FILE_KEYS` that it has."""
        self.files: Files = ()
        """What a store copies when it adopts the profile. A built-in profile, which every store has, has none."""
        self._written = context

    @classmethod
    def read(cls, path: Path, locate: Callable[[str, str], Path]) -> "Profile":
        """Reads a profile. `path` is the manifest. `locate` gives the file for one of `FILE_KEYS` and its value."""
        table = manifests.checked(read_toml(path), path)
        paths = {MANIFEST: path} | {key: locate(key, table[key]) for key in FILE_KEYS if table.get(key)}
        context = written = read_context(paths["context"], inherits=not table.get("explicit"))
        prefixes, plain = _prefixes(written, paths), None
        types = [manifests.full_iri(name, USUAL | prefixes, "the type", path) for name in table.get("types", ())]
        if table.get("explicit"):
            table["types"] = list(map(written.compact, types))
        else:
            plain = read_definition(paths["shapes"], written, prefixes, _namespace(table["shapes_name"]))
            context = _completed(written, plain, table["id"][0])
            table["types"] = list(dict.fromkeys([*types, *_root(plain, paths["shapes"]).types]))
        if not table["types"]:
            raise DefinitionError(f'{path}: the records have no class. Add a line such as types = ["schema:Map"].')
        profile = cls(manifests.completed(table, context, plain, path), context, paths)
        profile._written = written
        return profile

    @property
    def shacl_name(self) -> str:
        return f"{self.manifest.shapes_name}.shacl.ttl"

    @property
    def schema_name(self) -> str:
        return f"{self.manifest.shapes_name}.schema.json"

    @property
    def context_name(self) -> str:
        return f"{self.name}.jsonld"

    @property
    def list_path(self) -> str:
        """Every profile is listed under /-/records/. A built-in one also has a shorter route."""
        return f"/-/records/{self.name}" if self.files else f"/-/{self.name}s"

    @cached_property
    def classes(self) -> list[str]:
        """The manifest's `types`, in full."""
        return list(map(self.context.expand, self.manifest.types))

    def has_context(self, context: object, minter: Minter) -> bool:
        """Whether a record's `@context` names this profile's, or spells it out."""
        if isinstance(context, list) and len(context) == 1:
            context = context[0]
        urls = [f"{base}/contexts/{self.context_name}" for base in (DEFAULT_BASE, minter.base)]
        return context in (*urls, *self.manifest.context_urls, self.context.source, self._written.source)

    @cached_property
    def crosswalk_source(self) -> dict[str, Any]:
        return read_toml(self.paths["crosswalk"]) if "crosswalk" in self.paths else {}

    @cached_property
    def definition(self) -> Definition:
        definition = self.read_source(self.paths["shapes"], _prefixes(self._written, self.paths))
        _root(definition, self.paths["shapes"])
        return definition

    @property
    def root(self) -> Shape:
        return self.definition.shapes[self.definition.root or ""]

    @cached_property
    def validator(self) -> Validator:
        return validator_of(self.definition, self.definition.source)

    def read_source(self, path: Path, prefixes: dict[str, str] | None = None) -> Definition:
        """A TAP or lexicon as it applies to this profile's records."""
        manifest = self.manifest
        definition = read_definition(path, self.context, prefixes, _namespace(manifest.shapes_name))
        definition.closed, definition.lenient = manifest.closed, manifest.lenient
        definition.open_group = manifest.open_group
        if definition.root and (definition.lexicon_id or not definition.shapes[definition.root].classes):
            definition.shapes[definition.root].classes = self.classes[-1:]
        return definition


def _namespace(shapes_name: str) -> str:
    return f"{DEFAULT_BASE}/shapes/{shapes_name}.shacl.ttl#"


def _prefixes(context: Context, paths: dict[str, Path]) -> dict[str, str]:
    return context.prefixes | (read_prefixes(paths["prefixes"]) if "prefixes" in paths else {})


def _root(definition: Definition, path: Path) -> Shape:
    if definition.root is None:
        raise DefinitionError(f"{path}: it defines no record. Give a lexicon whose main definition is one.")
    return definition.shapes[definition.root]


def _completed(written: Context, definition: Definition, id_key: str) -> Context:
    """With terms for the id, for a lexicon's own keys and for what `@vocab` covers, and the core's prefixes."""
    source: dict[str, Any] = {"@version": 1.1} | written.source
    for prefix in (name for name, iri in PREFIXES.items() if iri in (OI, SCHEMA, XSD)):
        if not any(term.iri.startswith(f"{prefix}:") for term in written.terms.values()):
            source.setdefault(prefix, PREFIXES[prefix])
    for shape in definition.shapes.values():
        is_blob = definition.lexicon_id is not None and shape.fields.keys() >= {"ref", "mimeType", "size"}
        for key, field in shape.fields.items():
            if key[0] == "$" or (is_blob and not written.vocab):
                source.setdefault(key, field.predicate)
            elif written.vocab and key[0] != "@" and (definition.lexicon_id or field.predicate == written.vocab + key):
                source.setdefault(key, written.vocab + key)
    source.setdefault(id_key, f"{OI}id")
    return Context(source, written.name, inherits=True)
