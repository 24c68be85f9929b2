"""Runs an export: picks the writer for the format, and opens the output."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from openindex_ld.errors import OpenIndexError
from openindex_ld.export import dumps, formeta, records, ris, solr, spreadsheet, typesense
from openindex_ld.export.selection import Selection
from openindex_ld.findings import suggestion
from openindex_ld.store.generations import damage_explained
from openindex_ld.store.store import Store

_FROM_THE_LEDGER: dict[str, Callable[[Selection, IO[bytes]], object]] = {
    "csv": spreadsheet.write,
    "ris": lambda selection, output: ris.write(selection.descriptions(), output),
    "solr": lambda selection, output: solr.write(selection.descriptions(), output),
    "typesense": lambda selection, output: typesense.write(selection.descriptions(), output),
    "typesense-schema": lambda selection, output: output.write(typesense.schema(selection.profiles)),
    "formeta": lambda selection, output: formeta.write(selection.revisions(), output),
}
FORMATS = ("records", *dumps.FORMATS, *_FROM_THE_LEDGER)


def export(store: Store, name: str, output: Path | IO[bytes], profiles: Iterable[str], grades: Iterable[str]) -> None:
    if name not in FORMATS:
        raise OpenIndexError(
            f"There is no export format {name!r}.{suggestion(name, FORMATS)} Use one of {', '.join(FORMATS)}."
        )
    filters = frozenset(profiles), frozenset(grade.upper() for grade in grades)
    if name in dumps.FORMATS:
        with store.generation() as (tables, graph), opened(output) as file, damage_explained(store.path):
            dumps.write(graph, Selection(tables, *filters), name, file)
        return
    with store.snapshot() as tables:
        selection = Selection(tables, *filters)
        if name != "records":
            with opened(output) as file:
                _FROM_THE_LEDGER[name](selection, file)
        elif isinstance(output, Path):
            with _failures_explained(output):
                records.write(selection, output)
        else:
            raise OpenIndexError("The records format is a folder of files. Name it with --output.")
        if name == "typesense" and isinstance(output, Path) and _is_plain_file(output):
            with opened(output.with_suffix(".schema.json")) as file:
                file.write(typesense.schema(selection.profiles))


@contextmanager
def opened(output: Path | IO[bytes]) -> Iterator[IO[bytes]]:
    """Opens the output. A file takes its name only when it is whole, so a failure leaves the one before."""
    if not isinstance(output, Path):
        yield output
        return
    with _failures_explained(output):
        is_drafted = _is_plain_file(output) and os.access(output.parent, os.W_OK)
        draft = output.with_name(f".{output.name[:100]}.{os.getpid()}") if is_drafted else output
        try:
            with draft.open("wb") as file:
                yield file
            if is_drafted:
                if output.exists():
                    draft.chmod(output.stat().st_mode)
                draft.replace(output)
        finally:
            if is_drafted:
                draft.unlink(missing_ok=True)


def _is_plain_file(path: Path) -> bool:
    """Or one that is not there yet. Not a pipe, a device or a link to one."""
    return not path.is_symlink() and (path.is_file() or not path.exists())


@contextmanager
def _failures_explained(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OpenIndexError(f"{path}: {error.strerror or error}. Check the path and the free space.") from None
