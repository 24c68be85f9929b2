"""Keeps the schema:about links from records to concepts up to date.

A write notes what changed, and the links are settled once, when it is published.
"""

import sqlite3
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from openindex_ld.linking.subjects import Label
from openindex_ld.store.concept_index import ConceptIndex


class Change(NamedTuple):
    record: str
    concept: str
    is_added: bool


class SubjectLinks:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self._records: set[int] = set()
        self._keys: set[str] = set()
        self._concepts: set[str] = set()

    def put_subjects(self, record: int, subjects: dict[str, str]) -> None:
        if subjects:
            rows = [(record, key, text) for key, text in subjects.items()]
            self._connection.executemany("INSERT INTO subjects VALUES (?, ?, ?)", rows)
            self._records.add(record)

    def take_out_subjects(self, record: int) -> None:
        self._connection.execute("DELETE FROM subjects WHERE record = ?", (record,))
        self._records.add(record)

    def put_concepts(self, source: str, labels: list[Label], standings: list[tuple[str, bool]]) -> None:
        """`source` is a node or an RDF file. One file may label a concept that another declares."""
        many = self._connection.executemany
        many("INSERT INTO concept_labels VALUES (?, ?, ?, ?, ?, ?)", [(*label, source) for label in labels])
        many("INSERT INTO concept_standings VALUES (?, ?, ?)", [(*standing, source) for standing in standings])
        self._keys.update(label.key for label in labels)
        self._concepts.update(concept for concept, _ in standings)

    def take_out_concepts(self, source: str) -> None:
        self._keys.update(self._column("DELETE FROM concept_labels WHERE source = ? RETURNING key", source))
        self._concepts.update(self._column("DELETE FROM concept_standings WHERE source = ? RETURNING concept", source))

    def settle(self) -> Iterator[Change]:
        """Brings the table of links up to date, and says what the graph must do."""
        for concept in self._concepts:
            self._keys.update(self._column("SELECT key FROM concept_labels WHERE concept = ?", concept))
        for key in self._keys:
            self._records.update(self._column("SELECT record FROM subjects WHERE key = ?", key))
        records, self._records, self._keys, self._concepts = sorted(self._records), set(), set(), set()
        named_by, execute = lru_cache(100_000)(ConceptIndex(self._connection).named_by), self._connection.execute
        for record in records:
            meanings = map(named_by, self._column("SELECT key FROM subjects WHERE record = ?", record))
            wanted = {concepts[0] for concepts in meanings if len(concepts) == 1}
            held = set(self._column("SELECT concept FROM about WHERE record = ?", record))
            if wanted != held:
                (iri,) = self._column("SELECT iri FROM records WHERE id = ?", record)
                for concept in wanted ^ held:
                    added = concept in wanted
                    sql = (
                        "INSERT INTO about VALUES (?, ?)"
                        if added
                        else "DELETE FROM about WHERE (record, concept) = (?, ?)"
                    )
                    execute(sql, (record, concept))
                    yield Change(iri, concept, added)

    def _column(self, sql: str, parameter: object) -> list[Any]:
        return [row[0] for row in self._connection.execute(sql, (parameter,))]
