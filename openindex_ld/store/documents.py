"""Reads and writes the ledger's copies of loaded RDF files and tables of decisions."""

import hashlib
import json
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, NamedTuple

from openindex_ld.readers import sssom

_CHUNK_BYTES = 4 << 20


class Document(NamedTuple):
    """A row of the `documents` table."""

    id: int
    graph: str
    generation: int
    name: str
    origin: str
    syntax: str
    sha256: bytes
    quads: int
    graphs_json: str
    withdrawal: str | None

    @property
    def has_decisions(self) -> bool:
        """Whether it is a table of decisions. `quads` is then the number of its rows."""
        return self.syntax == sssom.SYNTAX

    @property
    def graphs(self) -> set[str]:
        return set(json.loads(self.graphs_json))


def blank_label(graph: str) -> str:
    """What the labels of a file's blank nodes begin with, to keep them apart from any other file's."""
    return f"f{hashlib.sha256(graph.encode()).hexdigest()[:12]}b"


class Documents:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def newest(self, graph: str) -> Document | None:
        sql = "SELECT * FROM documents WHERE graph = ? ORDER BY id DESC LIMIT 1"
        row = self._connection.execute(sql, (graph,)).fetchone()
        return Document(*row) if row else None

    def current(self) -> list[Document]:
        return [document for document in self.all_newest() if document.withdrawal is None]

    def all_newest(self) -> list[Document]:
        sql = "SELECT * FROM documents WHERE id IN (SELECT max(id) FROM documents GROUP BY graph) ORDER BY graph"
        return [Document(*row) for row in self._connection.execute(sql)]

    def append(self, document: Document, content: IO[bytes] | None) -> Document:
        sql = "INSERT INTO documents VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?)"
        document = document._replace(id=self._connection.execute(sql, document[1:]).lastrowid or 0)
        if content:
            content.seek(0)
            chunks = enumerate(iter(lambda: content.read(_CHUNK_BYTES), b""))
            rows = ((document.id, position, chunk) for position, chunk in chunks)
            self._connection.executemany("INSERT INTO document_chunks VALUES (?, ?, ?)", rows)
        return document

    @contextmanager
    def content(self, document: Document) -> Iterator[IO[bytes]]:
        sql = "SELECT bytes FROM document_chunks WHERE document = ? ORDER BY position"
        with tempfile.TemporaryFile() as file:
            for (chunk,) in self._connection.execute(sql, (document.id,)):
                file.write(chunk)
            file.seek(0)
            yield file
