"""Reads a profile from a folder of the user's, or from the copy of its files that a store keeps."""

import tempfile
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from openindex_ld.errors import DefinitionError
from openindex_ld.findings import quoted
from openindex_ld.profiles import manifest as manifests
from openindex_ld.profiles.manifest import Table
from openindex_ld.profiles.profile import FILE_KEYS, MANIFEST, Files, Profile
from openindex_ld.profiles.registry import Profiles, built_in_names, profiles, reserved_paths
from openindex_ld.rdf.context import Context
from openindex_ld.shapes.lexicon_files import parse_lexicon
from openindex_ld.shapes.model import Definition
from openindex_ld.shapes.source_files import failures_explained, is_json, read_text, read_toml

# Each of these claims something that only one profile can have, such as a route or a file name.
_ONLY_BUILT_IN = (
    "iri_form",
    "shapes_name",
    "concepts",
    "recognise.default",
    "page.api",
    "page.form",
    "export.plain_ids",
)


def choose(given: str, known: Profiles) -> Profile:
    """What `--profile` names: a folder, a bundled profile, or one that the store has."""
    path = Path(given)
    if given in known:
        is_at_hand = given not in profiles() and (path / MANIFEST).exists()
    elif given in known.adoptable:
        is_at_hand = path.is_dir() and any(path.glob("*.toml"))
    else:
        is_at_hand = bool(given) and (path.suffix == ".toml" or path.is_dir())
    return read_folder(path) if is_at_hand else known.named(given)


def read_folder(path: Path) -> Profile:
    """Reads a profile, given its folder or its manifest."""
    if path.is_dir():
        found = [each for each in (path / MANIFEST, path / "manifest.toml") if each.exists()] or sorted(
            path.glob("*.toml")
        )
        if not found:
            raise DefinitionError(f"{path}: the folder has no {MANIFEST}. Write one; docs/own-profiles.md shows how.")
        path = found[0]
    given = read_toml(path)
    table = manifests.checked(given, path)
    _refuse_what_is_reserved(given, table, path)
    paths = {MANIFEST: path}
    for key in FILE_KEYS:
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
        return _read_files(tuple(files), str(path.parent))
    except DefinitionError as error:
        raise DefinitionError(str(error).replace(f"{MANIFEST}:", f"{path.name}:")) from None


@lru_cache(maxsize=64)
def read_copy(files: Files) -> Profile:
    return _read_files(files, "the store's copy of a profile")


def _read_files(files: Files, home: str) -> Profile:
    """From a copy of the files alone, so what a store keeps is enough. `home` stands for the folder in messages."""
    with tempfile.TemporaryDirectory(prefix="openindex-ld-profile-") as folder:
        for name, content in files:
            Path(folder, name).write_bytes(content)
        try:
            profile = Profile.read(Path(folder, MANIFEST), lambda _, name: Path(folder, name))
            # These read their files now, while the folder exists.
            definition, _ = profile.definition, profile.crosswalk_source
            _require_terms(profile.context, definition, definition.root or "", set())
        except DefinitionError as error:
            raise DefinitionError(str(error).replace(folder, home)) from None
    definition.notes = [note.replace(folder, home) for note in definition.notes]
    profile.files = files
    return profile


def _refuse_what_is_reserved(given: Table, table: Table, path: Path) -> None:
    for name in _ONLY_BUILT_IN:
        section, _, key = name.rpartition(".")
        if key in (given.get(section, {}) if section else given):
            raise DefinitionError(f"{path}: {name} is for the built-in profiles only. Remove it.")
    for key, taken in (("name", {*built_in_names(), "derived", "files"}), ("path", reserved_paths())):
        if table[key] in taken:
            raise DefinitionError(f"{path}: the {key} {quoted(table[key])} is reserved. Choose another.")


def _is_lexicon(path: Path) -> bool:
    with suppress(DefinitionError, OSError):
        return path.stat().st_size < 1 << 20 and bool(parse_lexicon(path, read_text(path)[0]))
    return False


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
