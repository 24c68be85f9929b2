"""Digests the quads of a graph, and those of a column index, so that equal sets give equal numbers in one process."""

from pathlib import Path

from pyoxigraph import DefaultGraph, RdfFormat, Store, parse

from openindex_ld.rdf.terms import spelled
from openindex_ld.store.columns.files import Files
from openindex_ld.store.columns.statistics import Statistics

_MEMORY_BYTES = 1 << 30


class _LineSum:
    """A sum, so that the order of the lines does not count."""

    def __init__(self) -> None:
        self.sum = 0
        self._held: list[bytes] = []

    def write(self, data: bytes) -> int:
        whole, end, rest = bytes(data).rpartition(b"\n")
        if end:
            text, self._held = b"".join([*self._held, whole]).decode(), []
            lines = text.split("\n")
            self.sum += sum(map(hash, map(_respelled, lines) if "\\u" in text else lines))
        self._held.append(rest)
        return len(data)

    def flush(self) -> None:
        pass


def _respelled(line: str) -> str:
    """With the column index's escapes."""
    quad = next(parse(line, RdfFormat.N_QUADS, lenient=True))
    graph = "" if quad.graph_name == DefaultGraph() else f"{quad.graph_name} "
    return f"{quad.subject} {quad.predicate} {spelled(quad.object)} {graph}."


def digest_of_graph(oxigraph: Store) -> int:
    oxigraph.dump(lines := _LineSum(), RdfFormat.N_QUADS)  # type: ignore[arg-type]
    return lines.sum


def digest_of_column_index(generation: Path) -> int:
    from openindex_ld.store.columns.index import Base, ColumnIndex  # DuckDB is slow to import.

    files = Files(generation)
    index = ColumnIndex(Base(files, Statistics(files), _MEMORY_BYTES), files)
    return sum(
        hash(f"{s} {p} {o} {graph} .") + (is_in_default and hash(f"{s} {p} {o} ."))
        for s, p, o, graph, is_in_default in index.every_quad()
    )
