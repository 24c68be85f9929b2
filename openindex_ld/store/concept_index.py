"""Looks up concepts, their labels and matches, and the records that link to them, in the ledger."""

import json
import sqlite3
from collections.abc import Iterable
from functools import cache, partial
from typing import NamedTuple

from openindex_ld.linking.subject_forms import term_of
from openindex_ld.linking.subjects import (
    ABOUT,
    ALTERNATE,
    CLOSED,
    EXACT_MATCH,
    GENRE,
    HIDDEN,
    OPEN,
    WORKFLOW,
    Heading,
    Label,
)
from openindex_ld.shapes.vocabularies import bundled_concepts, is_genre
from openindex_ld.store.ledger import AMONG, optional_rows
from openindex_ld.store.listings import COLUMNS, ListEntry

BUNDLED = "bundled"
"""The source of the labels and standing of a bundled concept, while it is in the graph."""
TABLES = {ABOUT: ("subjects", "about"), GENRE: ("genres", "genre_links")}
"""By predicate: the table of the records' headings, and that of their links."""

_MATCHES = f"""SELECT match FROM concept_matches WHERE concept = ?1
    UNION SELECT concept FROM concept_matches WHERE match = ?1
    UNION SELECT trim(object, '<>') FROM statements WHERE subject = '<' || ?1 || '>' AND predicate = '{EXACT_MATCH}'
    UNION SELECT trim(subject, '<>') FROM statements WHERE predicate = '{EXACT_MATCH}' AND object = '<' || ?1 || '>'"""


class HeadingUse(NamedTuple):
    heading: Heading
    profile: str
    records: int


class ConceptIndex:
    """Looks up concepts, labels and subjects in the ledger.

    A store that an earlier release derived lacks these tables until its next write. They then read as empty.
    """

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._rows = partial(optional_rows, connection)

    @property
    def is_empty(self) -> bool:
        return not self._rows("SELECT 1 FROM subjects UNION ALL SELECT 1 FROM concept_standings LIMIT 1")

    def named_by(self, key: str) -> list[str]:
        """The loaded concepts with that label: those that a subject could mean, else the current ones, else any."""
        labels = [
            label
            for label in self.labels_with([key])
            if label.rank <= ALTERNATE and OPEN in self.standings(label.concept)
        ]
        current = [label for label in labels if CLOSED not in self.standings(label.concept)]
        subjects = [label for label in current if WORKFLOW not in self.standings(label.concept)]
        return best_labelled(subjects or current or labels)

    def labels_with(self, keys: Iterable[str]) -> list[Label]:
        """The SKOS labels that nodes and files give, with one of these keys."""
        sql = f"""SELECT concept, key, rank, text, language FROM concept_labels
                  WHERE key = ? AND rank <= {HIDDEN} AND source != '{BUNDLED}'"""
        return [Label(*row) for key in keys for row in self._rows(sql, key)]

    def labels_with_term(self, term: str) -> list[Label]:
        keys = [key for (key,) in self._rows("SELECT key FROM label_terms WHERE term = ?", term)]
        return self.labels_with(keys + [term] * (term_of(term) == term))

    def terms(self, most: int) -> set[str] | None:
        """Every term that a label has, and some that none has. None if there are more than `most`."""
        rows = self._rows("SELECT key FROM concept_labels UNION ALL SELECT term FROM label_terms LIMIT ?", most + 1)
        return None if len(rows) > most else {term for (term,) in rows}

    def standings(self, iri: str) -> set[int]:
        """What nodes and files say of a concept. Subjects may link to it if that is only OPEN."""
        sql = f"SELECT is_open FROM concept_standings WHERE concept = ? AND source != '{BUNDLED}'"
        return {standing for (standing,) in self._rows(sql, iri)}

    def is_concept(self, iri: str) -> bool:
        """Whether it is a concept in the graph."""
        return bool(self._rows(f"SELECT 1 FROM concept_standings WHERE concept = ? AND is_open = {OPEN} LIMIT 1", iri))

    def sources(self) -> list[tuple[str, str]]:
        """Each concept, with each node or file that declares it."""
        return self._rows(f"SELECT concept, source FROM concept_standings WHERE is_open = {OPEN} ORDER BY 1, 2")

    def declared_by(self, iri: str) -> list[str]:
        sql = f"SELECT source FROM concept_standings WHERE concept = ? AND is_open = {OPEN} ORDER BY 1"
        return [source for (source,) in self._rows(sql, iri)]

    def exact_matches(self, iri: str) -> set[str]:
        """The IRI, and all that skos:exactMatch joins to it, which is symmetric and transitive (SKOS S44, S45)."""
        found, waiting = {iri}, [iri]
        while waiting:
            each = waiting.pop()
            new = {*(match for (match,) in self._rows(_MATCHES, each)), *_bundled_matches().get(each, ())} - found
            found |= new
            waiting += new
        return found

    def names(self, iris: Iterable[str]) -> dict[str, tuple[str, str]]:
        """The best label of each that has one, and its language: preferred first, then English or untagged."""
        sql = f"""SELECT concept, text, language FROM concept_labels WHERE concept {AMONG} AND rank != {HIDDEN}
                  ORDER BY rank DESC, language IN ('', 'en'), language LIKE 'en-%', language DESC, text DESC"""
        return {concept: (text, language) for concept, text, language in self._rows(sql, json.dumps(list(iris)))}

    def labels(self) -> list[tuple[Label, set[int]]]:
        """The labels of the graph's concepts, each with its concept's standings. An empty label stands for none."""
        sql = f"""SELECT concept, coalesce(key, ''), coalesce(rank, 0), coalesce(text, ''), coalesce(language, ''), said
                  FROM (SELECT concept, group_concat(DISTINCT is_open) AS said FROM concept_standings
                        GROUP BY 1 HAVING max(is_open = {OPEN}))
                  LEFT JOIN concept_labels USING (concept)"""
        return [(Label(*row[:5]), {*map(int, row[5].split(","))}) for row in self._rows(sql)]

    def links_of(self, record: str) -> dict[str, list[str]]:
        """The concepts of a record, by predicate."""
        sql = "SELECT concept FROM {} WHERE record = (SELECT id FROM revisions WHERE iri = ? AND number = 1)"
        return {
            predicate: [row[0] for row in self._rows(sql.format(links), record)]
            for predicate, (_, links) in TABLES.items()
        }

    def headings_of(self, records: list[int]) -> dict[int, list[Heading]]:
        """The subjects and genres of each record that has any."""
        among, given, found = json.dumps(records), dict[tuple[int, str], list[str]](), dict[int, list[Heading]]()
        for record, key, iri in self._rows(f"SELECT * FROM authorities WHERE record {AMONG} ORDER BY 1, 2, 3", among):
            given.setdefault((record, key), []).append(iri)
        for predicate, (headings, _) in TABLES.items():
            for record, key, text in self._rows(f"SELECT * FROM {headings} WHERE record {AMONG}", among):
                authorities = tuple(given.get((record, key), ())) if given else ()
                found.setdefault(record, []).append(Heading(predicate, key, text, authorities))
        return found

    def heading_uses(self, with_authorities: bool = False) -> list[HeadingUse]:
        """Each subject and genre, once for each profile and set of authorities with which it is used."""
        sql = """SELECT key, min(text), profile, count(*), {1} AS given
                 FROM {0} AS h CROSS JOIN records ON id = record WHERE {2} GROUP BY key, profile, given"""
        condition = "(record, key) IN (SELECT record, key FROM authorities)" if with_authorities else "TRUE"
        given = "(SELECT group_concat(iri, ' ') FROM authorities AS a WHERE (a.record, a.key) = (h.record, h.key))"
        given = given if self._rows("SELECT 1 FROM authorities LIMIT 1") else "NULL"
        return [
            HeadingUse(Heading(predicate, key, text, tuple(sorted((iris or "").split()))), profile, records)
            for predicate, (headings, _) in TABLES.items()
            for key, text, profile, records, iris in self._rows(sql.format(headings, given, condition))
        ]

    def is_cited(self, iri: str) -> bool:
        """Whether a record gives the IRI as the authority of a subject or genre."""
        return bool(self._rows("SELECT 1 FROM authorities WHERE iri = ? LIMIT 1", iri))

    def link_counts(self) -> dict[str, int]:
        """The number of records about each concept."""
        return dict(self._rows("SELECT concept, count(*) FROM about GROUP BY 1"))

    def records_about(self, concepts: Iterable[str], limit: int, offset: int = 0) -> tuple[int, list[ListEntry]]:
        """How many records link to the concepts, and some of them in order of title."""
        concepts = list(concepts)
        tables = ["about", *["genre_links"] * any(map(is_genre, concepts))]
        chosen = " UNION ".join(f"SELECT DISTINCT record FROM {table} WHERE concept {AMONG}" for table in tables)
        among = [json.dumps(concepts)] * len(tables)
        total = next(iter(self._rows(f"SELECT count(*) FROM ({chosen})", *among)), (0,))[0]
        page = f"SELECT id FROM records WHERE id IN ({chosen}) ORDER BY sort_key, id LIMIT ? OFFSET ?"
        sql = f"SELECT {COLUMNS} FROM records WHERE id IN ({page}) ORDER BY sort_key, id"
        return total, [ListEntry(*row) for row in self._rows(sql, *among, limit, offset)] if offset < total else []


def best_labelled(labels: list[Label]) -> list[str]:
    """The concepts whose label has the best rank."""
    best = min((label.rank for label in labels), default=0)
    return sorted({label.concept for label in labels if label.rank == best})


@cache
def _bundled_matches() -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for concept in bundled_concepts().values():
        for match in concept.exact_matches:
            found.setdefault(concept.iri, []).append(match)
            found.setdefault(match, []).append(concept.iri)
    return found
