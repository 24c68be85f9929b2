"""Finds the files to read from the paths that a user names, and reads what an exported tree says of itself."""

import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from openindex_ld.errors import OpenIndexError
from openindex_ld.limits import Limits
from openindex_ld.readers.streams import Stream, unpacked

MARKER = ".openindex-ld"
PROFILES, FILES = "_profiles", "_files"
"""The folders of own profiles and of RDF files. No profile's name begins like these."""


@dataclass(frozen=True, eq=False)
class Tree:
    folder: Path
    base: str
    profiles: dict[str, str] = field(default_factory=dict)
    """By the name of the folder that holds its records."""
    graphs: dict[str, str] = field(default_factory=dict)
    """By the name of an RDF file."""

    @classmethod
    def read(cls, folder: Path) -> "Tree":
        try:
            said = json.loads((folder / MARKER).read_bytes())
            tree = cls(folder, said["base"], said["profiles"], said["graphs"])
            if all(type(each) is str for each in (tree.base, *tree.profiles.values(), *tree.graphs.values())):
                return tree
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            pass
        raise OpenIndexError(f"{folder / MARKER} is damaged. Restore it, or delete it and export again.")

    def text(self) -> str:
        said = {"base": self.base, "profiles": self.profiles, "graphs": self.graphs}
        return json.dumps(said, indent=2, sort_keys=True, ensure_ascii=False) + "\n"

    def profile_of(self, path: Path) -> str | None:
        return self.profiles.get(path.relative_to(self.folder).parts[0])

    def graph_of(self, path: Path) -> str | None:
        return self.graphs.get(path.name) if path.parent == self.folder / FILES else None

    def own_profiles(self) -> list[Path]:
        return sorted(path for path in (self.folder / PROFILES).glob("[!.]*") if path.is_dir())


LINE_SUFFIXES = {".ndjson", ".jsonl", ".ldj"}
JSON_SUFFIXES = {".json", ".jsonld", ".is", *LINE_SUFFIXES}
RDF_SUFFIXES = {".ttl", ".nt", ".nq", ".trig", ".n3", ".rdf", ".owl"}

STDIN = "-"


@dataclass(frozen=True)
class Source:
    name: str
    """As the user wrote it."""
    path: Path | None
    size: int | None
    named: bool = True
    """False for a file that was only found in a folder."""
    tree: Tree | None = None
    """The exported tree of records that it lies in."""

    @property
    def file_name(self) -> str:
        name = Path(self.name).name
        return name[:-3] if name.lower().endswith(".gz") else name

    @property
    def suffix(self) -> str:
        return Path(self.file_name).suffix.lower()

    @contextmanager
    def open(self, on_read: Callable[[int], None], limits: Limits | None = None) -> Iterator[Stream]:
        """The bytes, unzipped. `on_read` hears how many were taken from the file itself."""
        with ExitStack() as stack:
            file = sys.stdin.buffer if self.path is None else stack.enter_context(self.path.open("rb"))
            yield stack.enter_context(unpacked(file, on_read, limits))


def find_sources(paths: Iterable[str | os.PathLike[str]], leave_out: Path | None = None) -> list[Source]:
    """Every file that the paths name. A missing one stops the command before anything is read."""
    sources = []
    for given in [os.fspath(path) for path in paths]:
        path = Path(given)
        try:
            if given == STDIN:
                sources.append(Source(STDIN, None, None))
            elif given and path.is_dir():
                sources += _folder(path, leave_out)
            elif given:
                sources.append(_file(path, given, named=True))
            else:
                raise OpenIndexError("A path is empty. Name a file or folder, or - for standard input.")
        except OSError as error:
            hint = "Download it first." if "://" in given else "Check the path."
            raise OpenIndexError(f"{error.filename or given}: {error.strerror}. {hint}") from None
    return sources


def _file(path: Path, name: str, named: bool) -> Source:
    size = path.stat().st_size
    printable = os.fsencode(name).decode(errors="backslashreplace")
    return Source(printable, path, size if path.is_file() else None, named)


def _folder(folder: Path, leave_out: Path | None) -> list[Source]:
    seen = {leave_out.resolve()} if leave_out else set()
    found = list(_walk(folder, seen))
    if not found:
        raise OpenIndexError(f"{folder}: the folder has no files to read. Check the path.")
    return found


def _walk(folder: Path, seen: set[Path], tree: Tree | None = None) -> Iterator[Source]:
    if (real := folder.resolve()) in seen:
        return
    seen.add(real)
    if (folder / MARKER).is_file():
        tree = Tree.read(folder)
        seen.add(real / PROFILES)
    for path in sorted(folder.iterdir()):
        if path.name.startswith("."):
            continue
        if path.is_dir():
            yield from _walk(path, seen, tree)
        elif path.is_file() or not path.exists():
            yield replace(_file(path, str(path), named=False), tree=tree)
