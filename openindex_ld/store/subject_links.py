"""Keeps the ledger's index of concepts, their labels and the records about them, and with it schema:about.

A write notes what changed, and the links are settled once, when it is published.
"""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from openindex_ld.linking.subjects import ALTERNATE, HIDDEN, Label
from openindex_ld.store.listings import COLUMNS, ListEntry

_IS_LINKABLE = "(SELECT min(is_open) FROM concept_standings AS s WHERE s.concept = concept_labels.concept)"
_AMONG = "IN (SELECT value FROM json_each(?))"


class ConceptIndex:
    """Looks up concepts, labels and subjects in the ledger.

    A store that an earlier release derived lacks these tables until its next write. They then read as empty.
    """

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    @property
    def is_empty(self) -> bool:
        return not self._rows("SELECT 1 FROM subjects UNION ALL SELECT 1 FROM concept_standings LIMIT 1")

    def named_by(self, key: str, linkable_only: bool = True) -> list[str]:
        """The concepts that a subject could mean. It links only if there is one."""
        sql = f"SELECT rank, concept FROM concept_labels WHERE key = ? AND rank <= {ALTERNATE}"
        rows = sorted(set(self._rows(f"{sql} AND {_IS_LINKABLE}" if linkable_only else sql, key)))
        return [concept for rank, concept in rows if rank == rows[0][0]]

    def is_concept(self, iri: str) -> bool:
        return bool(self._rows("SELECT 1 FROM concept_standings WHERE concept = ? AND is_open LIMIT 1", iri))

    def names(self, iris: Iterable[str]) -> dict[str, tuple[str, str]]:
        """The best label of each that has one, and its language: preferred first, then English or untagged."""
        sql = f"""SELECT concept, text, language FROM concept_labels WHERE concept {_AMONG} AND rank != {HIDDEN}
                  ORDER BY rank DESC, language IN ('', 'en'), language LIKE 'en-%', language DESC, text DESC"""
        return {concept: (text, language) for concept, text, language in self._rows(sql, json.dumps(list(iris)))}

    def labels(self) -> list[tuple[Label, bool]]:
        """The labels of every concept, each with whether subjects may link to that concept.

        One with none has an empty one.
        """
        sql = """SELECT concept, coalesce(key, ''), coalesce(rank, 0), coalesce(text, ''), coalesce(language, ''), free
                 FROM (SELECT concept, min(is_open) AS free FROM concept_standings GROUP BY 1 HAVING max(is_open))
                 LEFT JOIN concept_labels USING (concept)"""
        return [(Label(*row[:5]), bool(row[5])) for row in self._rows(sql)]

    def concepts_of(self, record: str) -> list[str]:
        sql = "SELECT concept FROM about WHERE record = (SELECT id FROM revisions WHERE iri = ? AND number = 1)"
        return [row[0] for row in self._rows(sql, record)]

    def records_about(self, concepts: Iterable[str], limit: int, offset: int = 0) -> tuple[int, list[ListEntry]]:
        """How many records are about the concepts, and some of them in order of title."""
        among = json.dumps(list(concepts))
        chosen = f"SELECT DISTINCT record FROM about WHERE concept {_AMONG}"
        total = next(iter(self._rows(f"SELECT count(*) FROM ({chosen})", among)), (0,))[0]
        page = f"SELECT id FROM records WHERE id IN ({chosen}) ORDER BY sort_key, id LIMIT ? OFFSET ?"
        sql = f"SELECT {COLUMNS} FROM records WHERE id IN ({page}) ORDER BY sort_key, id"
        return total, [ListEntry(*row) for row in self._rows(sql, among, limit, offset)] if offset < total else []

    def subjects(self) -> list[tuple[str, str, int]]:
        """Each subject's key, a spelling of it and its number of records, the commonest first."""
        return self._rows("SELECT key, min(text), count(*) FROM subjects GROUP BY key ORDER BY 3 DESC, 1")

    def _rows(self, sql: str, *parameters: object) -> list[Any]:
        try:
            return self._connection.execute(sql, parameters).fetchall()
        except sqlite3.OperationalError as error:
            if str(error).startswith("no such table"):
                return []
            raise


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
