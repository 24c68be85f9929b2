"""Keeps the ledger's index of subjects, genres and concepts, and with it schema:about and schema:genre.

A write notes what changed, and the links are settled once, when it is published.
"""

import json
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from openindex_ld.linking.decisions import Decision
from openindex_ld.linking.subject_forms import other_numbers, term_of, terms_in
from openindex_ld.linking.subjects import Concepts, Heading
from openindex_ld.shapes.vocabularies import bundled_concepts
from openindex_ld.store.concept_index import BUNDLED, TABLES
from openindex_ld.store.ledger import AMONG
from openindex_ld.store.subject_rules import SubjectRules, bundled_labels
from openindex_ld.store.tables import Tables

_RECORDS_AT_ONCE, _HEADINGS_AT_ONCE, _REMEMBERED_KEYS = 2000, 5000, 200_000


class Changes(NamedTuple):
    """What the graph must do with one predicate. Each link is the IRIs of a record and a concept."""

    predicate: str
    added: list[tuple[str, str]]
    removed: list[tuple[str, str]]


class SubjectLinks:
    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._execute, self._many = tables.connection.execute, tables.connection.executemany
        self._records: set[int] = set()
        self._terms: set[str] = set()
        """Those of the labels and decisions that this write has changed."""
        self.concepts: set[str] = set()
        """Those whose standing or exact matches this write has changed."""
        self._indexed_keys: set[str] = set()
        self._gained: set[str] = set()
        """The bundled concepts to which this write has added a link."""
        self._has_other_changes = False
        """Whether it has removed a link to one, or changed any decision."""
        self._waiting: dict[str, list[tuple[int, str, str]]] = {predicate: [] for predicate in TABLES}
        """The rows of headings that are not written yet. Many at once take half the time."""

    def put_headings(self, record: int, headings: list[Heading]) -> None:
        for predicate, key, text, authorities in headings:
            self._waiting[predicate].append((record, key, text))
            for authority in authorities:
                self._execute("INSERT OR IGNORE INTO authorities VALUES (?, ?, ?)", (record, key, authority))
            if key not in self._indexed_keys:
                self._index(key)
            self._records.add(record)
            if len(self._waiting[predicate]) >= _HEADINGS_AT_ONCE:
                self._write_headings()

    def take_out_headings(self, record: int) -> None:
        self._write_headings()
        for table in ("authorities", *(headings for headings, _ in TABLES.values())):
            self._execute(f"DELETE FROM {table} WHERE record = ?", (record,))
        self._records.add(record)

    def put_concepts(self, source: str, concepts: Concepts) -> None:
        """`source` is a node, an RDF file or `BUNDLED`."""
        labels, standings, matches = concepts
        self._many("INSERT INTO concept_labels VALUES (?, ?, ?, ?, ?, ?)", [(*each, source) for each in labels])
        self._many("INSERT INTO concept_standings VALUES (?, ?, ?)", [(*each, source) for each in standings])
        if source != BUNDLED:  # The rules know those concepts whether they are in the graph or not.
            terms = {label.key: term_of(label.key) for label in labels}
            rows = [(term, key) for key, term in terms.items() if term != key]
            self._many("INSERT OR IGNORE INTO label_terms VALUES (?, ?)", rows)
            self._many("INSERT INTO concept_matches VALUES (?, ?, ?)", [(*each, source) for each in matches])
            self._terms.update(terms.values())
            self.concepts.update((concept for concept, _ in standings), *matches)

    def take_out_concepts(self, source: str) -> None:
        keys = self._column("DELETE FROM concept_labels WHERE source = ? RETURNING key", source)
        concepts = self._column("DELETE FROM concept_standings WHERE source = ? RETURNING concept", source)
        matches = self._execute("DELETE FROM concept_matches WHERE source = ? RETURNING concept, match", (source,))
        self._terms.update(map(term_of, keys))
        self.concepts.update(concepts, *matches)

    def note_decisions(self, decisions: Iterable[Decision]) -> None:
        """Notes that decisions have come, gone or changed their effect. Only those on subjects have a term."""
        self._terms.update(each.term for each in decisions if each.term is not None)
        self._has_other_changes = True

    def settle(self) -> Iterator[Changes]:
        """Brings the tables of links up to date, and says what the graph must do."""
        self._write_headings()
        self._add_affected_records()
        records, self._records, self._terms, self.concepts = sorted(self._records), set(), set(), set()
        rules = SubjectRules(self._tables.concepts, self._tables.decisions)
        for start in range(0, len(records), _RECORDS_AT_ONCE):
            yield from self._settle(records[start : start + _RECORDS_AT_ONCE], rules)

    def may_change_bundled_concepts(self) -> bool:
        """False if the graph surely needs the same bundled concepts as before this write, once that is settled."""
        return self._has_other_changes or bool(self._gained and self._gained - self.bundled_concepts_in_graph())

    def linked_bundled_concepts(self) -> set[str]:
        among = json.dumps([*bundled_concepts()])
        sql = "SELECT value FROM json_each(?) WHERE EXISTS (SELECT 1 FROM {} WHERE concept = value)"
        return {concept for _, links in TABLES.values() for concept in self._column(sql.format(links), among)}

    def bundled_concepts_in_graph(self) -> set[str]:
        return set(self._column("SELECT concept FROM concept_standings WHERE source = ?", BUNDLED))

    def take_out_bundled_concepts(self, concepts: Iterable[str]) -> None:
        for table in ("concept_labels", "concept_standings"):
            self._execute(
                f"DELETE FROM {table} WHERE source = ? AND concept {AMONG}", (BUNDLED, json.dumps([*concepts]))
            )

    def _write_headings(self) -> None:
        for predicate, rows in self._waiting.items():
            if rows:
                self._many(f"INSERT INTO {TABLES[predicate][0]} VALUES (?, ?, ?)", rows)
                rows.clear()

    def _index(self, key: str) -> None:
        if len(self._indexed_keys) > _REMEMBERED_KEYS:
            self._indexed_keys.clear()
        self._indexed_keys.add(key)
        for term in terms_in(key) - {key}:
            self._execute("INSERT OR IGNORE INTO subject_terms VALUES (?, ?)", (term, key))

    def _add_affected_records(self) -> None:
        """Adds each record with a heading on which a changed concept, label or decision can bear."""
        if not self.concepts and not self._terms:
            return
        joined: set[str] = set()
        for concept in self.concepts:
            if concept not in joined:
                joined |= self._tables.concepts.exact_matches(concept)
        among = json.dumps([*joined])
        self._records.update(self._column(f"SELECT record FROM authorities WHERE iri {AMONG}", among))
        keys = self._column(f"SELECT key FROM concept_labels WHERE concept {AMONG}", among)
        terms = self._terms | {*map(term_of, keys)}
        if not joined.isdisjoint(bundled_concepts()):
            terms |= {
                term for term, labels in bundled_labels().items() if any(each.concept in joined for each in labels)
            }
        forms = [*terms, *(form for term in terms for form in other_numbers(term))]
        among = json.dumps(forms + self._column(f"SELECT key FROM subject_terms WHERE term {AMONG}", json.dumps(forms)))
        for headings, _ in TABLES.values():
            self._records.update(self._column(f"SELECT record FROM {headings} WHERE key {AMONG}", among))

    def _settle(self, records: list[int], rules: SubjectRules) -> Iterator[Changes]:
        among, profiles = json.dumps(records), self._tables.profiles
        listed = {
            row[0]: row[1:] for row in self._execute(f"SELECT id, iri, profile FROM records WHERE id {AMONG}", (among,))
        }
        wanted: dict[str, set[tuple[int, str]]] = {predicate: set() for predicate in TABLES}
        for record, headings in self._tables.concepts.headings_of(records).items():
            profile = profiles[listed[record][1]]
            for heading in headings:
                for meaning in rules.verdict(profile, heading).meanings:
                    wanted[heading.predicate].add((record, meaning.concept))
        for predicate, (_, table) in TABLES.items():
            held = set(self._execute(f"SELECT record, concept FROM {table} WHERE record {AMONG}", (among,)))
            added, removed = sorted(wanted[predicate] - held), sorted(held - wanted[predicate])
            self._many(f"INSERT INTO {table} VALUES (?, ?)", added)
            self._many(f"DELETE FROM {table} WHERE (record, concept) = (?, ?)", removed)
            self._gained |= {concept for _, concept in added} & bundled_concepts().keys()
            self._has_other_changes |= any(concept in bundled_concepts() for _, concept in removed)
            named = ([(listed[record][0], concept) for record, concept in links] for links in (added, removed))
            yield Changes(predicate, *named)

    def _column(self, sql: str, parameter: object) -> list[Any]:
        return [row[0] for row in self._execute(sql, (parameter,))]
