"""A profile of the user's own: a folder of files, which a store keeps a copy of."""

import tempfile
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from openindex_ld.errors import DefinitionError
from openindex_ld.linking.minting import Minter
from openindex_ld.profiles import own_manifests
from openindex_ld.profiles.profile import Profile
from openindex_ld.profiles.registry import Profiles, profiles
from openindex_ld.rdf.context import Context
from openindex_ld.rdf.prefixes import DEFAULT_BASE, OI, PREFIXES, SCHEMA, XSD
from openindex_ld.rdf.terms import is_iri
from openindex_ld.shapes.definitions import read_definition
from openindex_ld.shapes.lexicon_files import parse_lexicon
from openindex_ld.shapes.model import Definition
from openindex_ld.shapes.prefix_files import USUAL, read_prefixes
from openindex_ld.shapes.source_files import failures_explained, is_json, read_context, read_text, read_toml

MANIFEST = "profile.toml"

Files = tuple[tuple[str, bytes], ...]
"""Names and contents, in order of name."""


class OwnProfile(Profile):
    """Always read from a copy of its `files` alone, so what a store remembers is enough to read it again."""

    is_own = True

    def __init__(self, files: Files, home: str) -> None:
        """`home` stands for the folder in messages."""
        self.files = files
        with tempfile.TemporaryDirectory(prefix="openindex-ld-profile-") as folder:
            for name, content in files:
                Path(folder, name).write_bytes(content)
            try:
                self._read(Path(folder))
            except DefinitionError as error:
                raise DefinitionError(str(error).replace(folder, home)) from None
        self.definition.notes = [note.replace(folder, home) for note in self.definition.notes]

    @property
    def context_name(self) -> str:
        return f"{self.name}.jsonld"

    @property
    def shacl_name(self) -> str:
        return f"{self.name}.shacl.ttl"

    @property
    def schema_name(self) -> str:
        return f"{self.name}.schema.json"

    @property
    def list_path(self) -> str:
        return f"/-/records/{self.name}"

    def has_context(self, context: object, minter: Minter) -> bool:
        return context == self._written or super().has_context(context, minter)

    def _read(self, folder: Path) -> None:
        path = folder / MANIFEST
        table = own_manifests.checked(read_toml(path), path)
        self.name, source, written = (
            table["name"],
            folder / table["shapes"],
            read_context(folder / table["context"], is_own=True),
        )
        prefixes = written.prefixes | (read_prefixes(folder / table["prefixes"]) if table.get("prefixes") else {})
        namespace = f"{DEFAULT_BASE}/shapes/{self.shacl_name}#"
        plain = read_definition(source, written, prefixes, namespace)
        if plain.root is None:
            raise DefinitionError(f"{source}: it defines no record. Give a lexicon whose main definition is one.")
        self._written, self.context = written.source, _completed(written, plain, table["id"][0])
        types = [_class(name, USUAL | prefixes, path) for name in table.get("types", ())]
        table["types"] = list(dict.fromkeys([*types, *plain.shapes[plain.root].types]))
        if not table["types"]:
            raise DefinitionError(f'{path}: the records have no class. Add a line such as types = ["schema:Map"].')
        self.manifest = own_manifests.completed(table, self.context, plain, path)
        self.definition = self.read_source(source, prefixes)
        _require_terms(self.context, self.definition, self.definition.root or "", set())
        self.crosswalk_source = read_toml(folder / table["crosswalk"]) if table.get("crosswalk") else {}


def choose(given: str, known: Profiles) -> Profile:
    """What `--profile` names: a bundled profile, a folder, or one that the store remembers."""
    path = Path(given)
    is_at_hand = bool(given) and (
        path.suffix == ".toml" or (path.is_dir() and (given not in known or (path / MANIFEST).exists()))
    )
    return read_folder(path) if is_at_hand and given not in profiles() else known.named(given)


def read_folder(path: Path) -> OwnProfile:
    """The folder, or its manifest."""
    if path.is_dir():
        found = [each for each in (path / MANIFEST, path / "manifest.toml") if each.exists()] or sorted(
            path.glob("*.toml")
        )
        if not found:
            raise DefinitionError(f"{path}: the folder has no {MANIFEST}. Write one; docs/own-profiles.md shows how.")
        path = found[0]
    table = own_manifests.checked(read_toml(path), path)
    paths = {MANIFEST: path}
    for key in ("context", "shapes", "prefixes", "crosswalk"):
        if name := table.get(key):
            if Path(name).name != name or name in ("..", MANIFEST) or "\0" in name:
                raise DefinitionError(
                    f"{path}: {key} is {name!r}. Keep the file beside the manifest, and give its name alone."
                )
            paths[name] = path.with_name(name)
    if is_json(paths[table["shapes"]]):
        paths |= {each.name: each for each in path.parent.glob("*.json") if _is_lexicon(each)}
    files = []
    for name, each in sorted(paths.items()):
        with failures_explained(each):
            files.append((name, each.read_bytes()))
    try:
        return OwnProfile(tuple(files), str(path.parent))
    except DefinitionError as error:
        raise DefinitionError(str(error).replace(f"{MANIFEST}:", f"{path.name}:")) from None


@lru_cache(maxsize=64)
def remembered(files: Files) -> OwnProfile:
    return OwnProfile(files, "the store's copy of a profile")


def _is_lexicon(path: Path) -> bool:
    with suppress(DefinitionError, OSError):
        return path.stat().st_size < 1 << 20 and bool(parse_lexicon(path, read_text(path)[0]))
    return False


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
    return Context(source, written.name, is_own=True)


def _class(name: str, prefixes: dict[str, str], path: Path) -> str:
    prefix, _, rest = name.partition(":")
    iri = prefixes[prefix] + rest if prefix in prefixes else name
    if not is_iri(iri) or not (prefix in prefixes or rest.startswith("//") or prefix == "urn"):
        raise DefinitionError(
            f"{path}: the type {name!r} is no IRI. Write it in full, or declare its prefix in the context."
        )
    return iri


def _require_terms(scope: Context, definition: Definition, name: str, seen: set[str]) -> None:
    """A property that no key gives would be missing from every record."""
    seen.add(name)
    for key, field in definition.shapes[name].fields.items():
        if key[0] not in "@$" and key not in scope.terms:
            line = f'"{key.rstrip("_")}": "{field.predicate}"'
            raise DefinitionError(
                f"{scope.name}: no term stands for a property of {definition.source}. "
                f"Add {line}, or correct the one that is meant."
            )
        if field.part and field.part not in seen and key in scope.terms:
            _require_terms(scope.terms[key].scope or scope, definition, field.part, seen)
