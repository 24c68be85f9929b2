"""Reads and writes the description that an exported tree of records holds, so that loading it gives the same graph."""

import json
from dataclasses import dataclass, field
from pathlib import Path

from openindex_ld.errors import OpenIndexError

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
