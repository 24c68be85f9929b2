"""Writes the exact texts of the records as a tree of files for Git. Loading the tree gives the same graph."""

import hashlib
import json
import re
import shutil
from pathlib import Path
from urllib.parse import unquote

from openindex_ld.errors import OpenIndexError
from openindex_ld.export.selection import Selection
from openindex_ld.profiles.profile import Profile
from openindex_ld.readers.sources import FILES, MARKER, PROFILES, Tree
from openindex_ld.store.folder import is_store
from openindex_ld.store.revisions import Revision
from openindex_ld.store.tables import Tables
from openindex_ld.text import fold

# The same on every file system: no capitals, no device of Windows, and nothing hidden or overlong.
_PORTABLE = re.compile(r"(?!(con|prn|aux|nul|com[0-9]|lpt[0-9])(\.|$))[a-z0-9_]([a-z0-9._-]{0,118}[a-z0-9_-])?")


def write(selection: Selection, folder: Path) -> None:
    """Writes the tree. Over an earlier export, it removes the files of what was withdrawn, and no other."""
    tables = selection.tables
    if is_store(folder):
        raise OpenIndexError(f"{folder} is a store. Name another folder for the records.")
    folder.mkdir(parents=True, exist_ok=True)
    tree = Tree.read(folder) if (folder / MARKER).exists() else Tree(folder, tables.minter.base)
    if tree.base != tables.minter.base:
        raise OpenIndexError(
            f"{folder} holds the records of {tree.base}. Name another folder for those of {tables.minter.base}."
        )
    for revision in tables.revisions.current():
        profile = tables.profiles[revision.profile]
        path = folder.joinpath(*_steps(profile, revision, tables))
        if selection.holds(revision):
            tree.profiles[profile.manifest.export.folder] = profile.name
            _put(path, _in_envelope(revision))
        elif revision.withdrawal is not None:
            path.unlink(missing_ok=True)
    for own in tables.profiles.adopted:
        if selection.is_everything or own.name in tree.profiles.values():
            for name, content in own.files:
                _put(folder / PROFILES / own.name / name, content)
    if selection.is_everything:
        _write_documents(tables, tree)
    _put(folder / MARKER, tree.text().encode())
    if not (folder / ".gitattributes").exists():
        _put(folder / ".gitattributes", b"# The texts are exact, so Git must not change their line ends.\n* -text\n")


def _write_documents(tables: Tables, tree: Tree) -> None:
    for document in tables.documents.all_newest():
        for name in [
            name for name, graph in tree.graphs.items() if graph == document.graph and Path(name).name == name
        ]:
            (tree.folder / FILES / name).unlink(missing_ok=True)
            del tree.graphs[name]
        if document.withdrawal is None:
            is_usual = document.graph == tables.minter.file_graph(document.name) and document.name.endswith(
                f".{document.syntax}"
            )
            name = (
                document.name
                if is_usual and _PORTABLE.fullmatch(document.name)
                else f"{_hashed(Path(document.name).stem, document.graph)}.{document.syntax}"
            )
            tree.graphs[name] = document.graph
            (tree.folder / FILES).mkdir(exist_ok=True)
            with tables.documents.content(document) as content, (tree.folder / FILES / name).open("wb") as file:
                shutil.copyfileobj(content, file)


def _steps(profile: Profile, revision: Revision, tables: Tables) -> list[str]:
    first, _, rest = (tables.minter.path(revision.iri) or "").partition("/")
    steps = [rest] if profile.manifest.path else [first, rest] if rest else [first]
    *folders, name = [step if _PORTABLE.fullmatch(step) else _hashed(unquote(step), step) for step in steps]
    return [profile.manifest.export.folder, *folders, f"{name}.json"]


def _hashed(hint: str, identity: str) -> str:
    return (
        f"{re.sub('[^a-z0-9]+', '-', fold(hint)).strip('-')[:80]}~{hashlib.sha256(identity.encode()).hexdigest()[:12]}"
    )


def _in_envelope(revision: Revision) -> bytes:
    """The graph has the record's AT-URI, which came beside its text."""
    if not revision.envelope:
        return revision.text
    return b'%b, "value": %b}\n' % (json.dumps(revision.envelope)[:-1].encode(), revision.text.strip())


def _put(path: Path, content: bytes) -> None:
    """A file that is the same is not touched, so Git need not read it again."""
    if not (path.is_file() and path.read_bytes() == content):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
