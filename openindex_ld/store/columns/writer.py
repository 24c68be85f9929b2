"""Logs what a write does to the graph, and gives the new generation its column index.

A small write only extends the log of changes, and never loads DuckDB. Once the log is long, a child process merges it
into a new base.
"""

import errno
import gzip
import io
import json
import logging
import math
import os
import shutil
import subprocess
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import IO

from pyoxigraph import Quad

from openindex_ld import processes
from openindex_ld.rdf.terms import spelled
from openindex_ld.store import checksums, generations
from openindex_ld.store.columns import files
from openindex_ld.store.columns.files import Files, Manifest, UnusableError

WORK, LOG = "columns-work", "log.tsv"
"""A folder in the draft, which is gone before that is published."""
DISK_FULL = 28
"""The builder's exit code."""
_EMPTY = Manifest(files.VERSION, 0, 0, 0, 0, 0)
_MISREAD_IN_A_PATH = frozenset("?\\")
"""By DuckDB, which would write to another folder."""
_log = logging.getLogger(__name__)


def most_changes(base_quads: int) -> float:
    """Each query worker reads the whole log, and a merge rewrites the whole base. The root balances the two."""
    return 5000 + 50 * math.sqrt(base_quads)


class ColumnWriter:
    """Writes the column index of one draft."""

    def __init__(self, draft: Path) -> None:
        self._draft, self._work = draft, draft / WORK
        self._earlier: Files | None = None
        self._before = _EMPTY
        self._is_whole = True
        """Whether the earlier index and the log together hold the graph."""
        self._step = self._lines = self._longest = 0
        self._builder: subprocess.Popen[bytes] | None = None
        self._log: IO[bytes] = io.BytesIO()
        self.has_earlier_base = False

    def open(self, earlier: Path | None) -> None:
        """`earlier` is the generation that the draft was copied from."""
        try:
            self._earlier = Files(earlier) if earlier else None
        except UnusableError:
            self._is_whole = False
        self._before = self._earlier.manifest if self._earlier else _EMPTY
        self._step, self._longest = self._before.last_step, self._before.longest_line
        self._work.mkdir()
        self._log = (self._work / LOG).open("wb")

    def add_text(self, graph: str, triples: str) -> None:
        """Logs N-Triples that have no blank node."""
        end = self._end(graph, is_removal=False)
        lines, count = triples.replace(" .\n", end), triples.count("\n")
        quickly = lines.replace("> ", ">\t")
        if quickly.count("\t") != 4 * count:  # A literal holds those characters.
            quickly = "\n".join([line.replace(" ", "\t", 2) for line in lines.split("\n")])
        self._write(quickly, count, len(triples) + len(end))

    def add_rows(self, rows: Iterable[tuple[str, str, str, str]]) -> None:
        self._write_all([f"{s}\t{p}\t{o}{self._end(graph, is_removal=False)}" for s, p, o, graph in rows])

    def remove(self, quad: Quad) -> None:
        end = self._end(str(quad.graph_name), is_removal=True)
        self._write_all([f"{quad.subject}\t{quad.predicate}\t{spelled(quad.object)}{end}"])

    def start(self, every_quad: Callable[[], Iterable[Quad]]) -> None:
        """Writes the index, or starts the merge that `finish` waits for.

        `every_quad` gives the draft's named graphs. It is read only if the earlier index is missing or damaged.
        """
        self._log.flush()
        if not _MISREAD_IN_A_PATH.isdisjoint(str(self._draft.resolve())):
            return _log.warning("A store with ? or \\ in its path gets no column index, so large queries are slow.")
        changes = self._before.changes + self._lines
        must_merge = changes > most_changes(self._before.base_quads)
        try:
            if self._is_whole:
                return self._merge() if must_merge else self._extend(changes)
        except UnusableError:
            self._remove_files()
        self._earlier, self._before, self._is_whole, self._lines = None, _EMPTY, True, 0
        self._log.seek(0)
        self._log.truncate()
        rows = ((str(q.subject), str(q.predicate), spelled(q.object), str(q.graph_name)) for q in every_quad())
        while batch := list(islice(rows, 10_000)):
            self.add_rows(batch)
        return self.start(every_quad)

    def finish(self) -> None:
        if builder := self._builder:
            assert builder.stdout
            said = builder.stdout.read().decode(errors="replace").strip()
            if builder.wait() == DISK_FULL:
                raise OSError(errno.ENOSPC, said or os.strerror(errno.ENOSPC))
            if builder.returncode == 0:
                self._write_manifest(_EMPTY._replace(base_quads=int(said), longest_line=self._longest))
            else:
                self._remove_files()
                _log.warning(
                    "The column index was not built (%s), so large queries will be slow. The next write tries again.",
                    said or f"its process ended with status {builder.returncode}",
                )
        self.close()

    def close(self) -> None:
        if builder := self._builder:
            self._builder = None
            with builder:
                builder.kill()
        with suppress(OSError):  # The disk is full, and the write has failed for that already.
            self._log.close()
        shutil.rmtree(self._work, ignore_errors=True)

    def _remove_files(self) -> None:
        for file in self._draft.glob(f"{checksums.COLUMNS}*"):
            file.unlink()

    def _end(self, graph: str, is_removal: bool) -> str:
        self._step += self._step % 2 != is_removal
        return f"\t{graph}\t{self._step}\n"

    def _write_all(self, lines: list[str]) -> None:
        self._write("".join(lines), len(lines), max(map(len, lines), default=0))

    def _write(self, text: str, lines: int, longest: int) -> None:
        if self._is_whole:
            self._log.write(text.encode())
            self._lines += lines
            self._longest = max(self._longest, longest)

    def _extend(self, changes: int) -> None:
        held = b""
        if earlier := self._earlier:
            held = earlier.checked(files.CHANGES).read_bytes() if self._before.changes else b""
            for name in files.BASE if self._before.base_quads else ():
                if not (file := earlier.folder / name).is_file():
                    raise UnusableError(name)
                if not generations.linked(file, self._draft / name):
                    shutil.copyfile(file, self._draft / name)
        self.has_earlier_base = True
        if changes:
            added = gzip.compress((self._work / LOG).read_bytes(), compresslevel=1, mtime=0)
            (self._draft / files.CHANGES).write_bytes(held + added)
        self._write_manifest(self._before._replace(changes=changes, last_step=self._step, longest_line=self._longest))

    def _merge(self) -> None:
        base: Path | str = ""
        if earlier := self._earlier:
            self._log.write(earlier.changes())
            if self._before.base_quads:
                earlier.checked(files.TERMS)
                base = earlier.checked(files.DATABASE).parent.absolute()
        self._log.close()
        arguments = [self._draft.absolute(), base, self._longest]
        self._builder = processes.start("openindex_ld.store.columns.builder", arguments, stdout=subprocess.PIPE)

    def _write_manifest(self, manifest: Manifest) -> None:
        fields = manifest._replace(generation=int(self._draft.name))._asdict()
        (self._draft / files.MANIFEST).write_text(json.dumps(fields), encoding="ascii")
