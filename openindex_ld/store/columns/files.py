"""Names the column index's files in a generation, and reads the small ones.

The base is a DuckDB file, a list of terms and statistics. It never changes, so generations share it.
The changes since it was built are a log of lines: subject, predicate, object, graph and step, parted by tabs.
An even step adds the quad and an odd one removes it, and a quad's highest step decides.
"""

import gzip
import json
import re
from pathlib import Path
from typing import NamedTuple

from openindex_ld.store import checksums

DATABASE, TERMS, STATISTICS = BASE = checksums.COLUMN_BASE
CHANGES, MANIFEST = f"{checksums.COLUMNS}changes.gz", f"{checksums.COLUMNS}json"
VERSION = 1
"""Raised when the files or the order of terms change. An index of another version is built again by the next write."""


class UnusableError(Exception):
    """The generation has no column index that can be trusted. The message says why."""


class Manifest(NamedTuple):
    version: int
    generation: int
    """A release without the index copies these files into its next generation, where they would be out of date."""
    base_quads: int
    """0 if there is no base yet."""
    changes: int
    last_step: int
    longest_line: int


class Files:
    """The index's files in one generation, each checked against its checksum before it is used."""

    def __init__(self, generation: Path) -> None:
        self.folder = generation
        try:
            self.digests = checksums.listed(generation) or {}
        except OSError as error:
            raise UnusableError(f"{error.filename} cannot be read") from None
        if MANIFEST not in self.digests:
            raise UnusableError("the store has no column index")
        fields = json.loads(self.checked(MANIFEST).read_bytes())
        if (fields["version"], fields["generation"]) != (VERSION, int(generation.name)):
            raise UnusableError("another release wrote this generation")
        self.manifest = Manifest(**fields)

    def checked(self, name: str) -> Path:
        path = self.folder / name
        try:
            if checksums.of(path) == self.digests.get(name):
                return path
        except OSError:
            pass
        raise UnusableError(f"{path} is missing or damaged")

    def changes(self) -> bytes:
        return gzip.decompress(self.checked(CHANGES).read_bytes()) if self.manifest.changes else b""

    def base_identity(self) -> object:
        """Changes if the base is another, or has been written to."""
        try:
            found = [(self.folder / name).stat() for name in BASE if self.manifest.base_quads]
        except OSError as error:
            raise UnusableError(f"{error.filename} is missing") from None
        return [(each.st_ino, each.st_size, each.st_mtime_ns) for each in found], [*map(self.digests.get, BASE)]


def sql_steps(script: Path) -> dict[str, str]:
    """The parts of a script, each by the name in its `-- step:` line."""
    text = script.read_text(encoding="utf-8")
    return dict(re.findall(r"^-- step: (\w+)\n(.*?)(?=^-- step|\Z)", text, re.MULTILINE | re.DOTALL))
