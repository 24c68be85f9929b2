"""Records the subjects whose triples each generation changed, so that a push need not compare the whole graph.

The journal is kept only in a store that pushes, and is only ever a short cut: where a file is missing or damaged, the
push compares everything.
"""

import gzip
import re
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

PUSHES = "pushes"

_SUBJECT = re.compile(r"^[^ \n]+", re.MULTILINE)
"""An IRI may hold other white space."""


class GapError(Exception):
    pass


class Journal:
    """The file of the subjects that one write changes.

    It gets its name only after the commit, so a killed write leaves none.
    """

    def __init__(self, store: Path | None, generation: int) -> None:
        self._file: gzip.GzipFile | None = None
        self._last = ""
        if store is None:
            return
        self._path, self._draft = _location(store, generation), store / PUSHES / "draft.gz"
        with suppress(OSError):
            self._path.unlink(missing_ok=True)  # Of another history, if the ledger was restored.
            self._file = gzip.GzipFile(self._draft, "wb", compresslevel=1)

    def note(self, subject: object) -> None:
        if self._file and (term := str(subject)) != self._last:
            self._last = term
            self._write([term])

    def note_triples(self, text: str) -> None:
        if self._file:
            self._write(set(_SUBJECT.findall(text)))

    def keep(self) -> None:
        if self._file:
            with suppress(OSError):
                self._file.close()
                self._draft.replace(self._path)
                self._file = None

    def discard(self) -> None:
        if file := self._file:
            self._file = None
            with suppress(OSError):
                file.close()
            with suppress(OSError):
                self._draft.unlink()

    def _write(self, subjects: Iterable[str]) -> None:
        assert self._file
        try:
            self._file.write("".join([f"{subject}\n" for subject in subjects]).encode())
        except OSError:
            self.discard()


def touched(store: Path, generations: range) -> Iterator[str]:
    """The subjects that these generations changed, as N-Triples terms, perhaps repeated."""
    for generation in generations:
        try:
            if not (path := _location(store, generation)).stat().st_size:
                raise GapError
            with gzip.open(path, "rt", encoding="utf-8", newline="\n") as file:
                yield from (line[:-1] for line in file)
        except (OSError, EOFError, UnicodeError, zlib.error):
            raise GapError from None


def forget_up_to(store: Path, generation: int) -> None:
    for path in (store / PUSHES).glob("[0-9]*.gz"):
        if path.stem.isdecimal() and int(path.stem) <= generation:
            path.unlink(missing_ok=True)


def _location(store: Path, generation: int) -> Path:
    return store / PUSHES / f"{generation:06}.gz"
