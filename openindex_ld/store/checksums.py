"""Writes and checks the SHA-256 of each file of a generation, in a list that `sha256sum --check` reads too."""

import hashlib
from collections.abc import Iterator
from pathlib import Path

LIST = "SHA256SUMS"
TABLE = ".sst"
"""Oxigraph never changes such a file, so generations share them."""
COLUMNS = "columns."
"""The start of the names of the column index's files. Queries can do without them."""
COLUMN_BASE = (f"{COLUMNS}duckdb", f"{COLUMNS}terms", f"{COLUMNS}statistics")
"""These never change either."""


def files_of(generation: Path) -> list[Path]:
    """The files of a generation, without Oxigraph's log and lock, or the list of checksums."""
    return sorted(path for path in generation.iterdir() if not path.name.startswith(("LOG", "LOCK", LIST)))


def listed(generation: Path) -> dict[str, str] | None:
    """The listed checksums, by file name. A generation of format 1 may have no list."""
    try:
        lines = (generation / LIST).read_text(encoding="ascii", errors="replace").splitlines()
    except FileNotFoundError:
        return None
    return {line[66:]: line[:64] for line in lines}


def write(generation: Path, known: dict[str, str]) -> None:
    lines = [f"{known.get(path.name) or of(path)}  {path.name}\n" for path in files_of(generation)]
    (generation / LIST).write_text("".join(lines), encoding="ascii")


def faults(generation: Path, with_tables: bool) -> Iterator[tuple[Path, str]]:
    """Each file that is not as it was published, and what is wrong with it. Without `with_tables`, those are
    only looked for, and the column index is passed over."""
    for name, digest in (listed(generation) or {}).items():
        if not with_tables and name.startswith(COLUMNS):
            continue
        path = generation / name
        try:
            if not with_tables and path.suffix == TABLE:
                path.stat()
            elif of(path) != digest:
                yield path, "does not match its checksum"
        except (OSError, ValueError) as error:
            yield path, "is missing" if isinstance(error, FileNotFoundError) else "cannot be read"


def of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
