"""Keeps the ledger's decisions during a write, and works out which of them are in force.

A decision is in force while the store has all that it names, and no veto says the opposite.
"""

import json
from collections.abc import Iterable, Iterator

from openindex_ld.findings import suggestion
from openindex_ld.linking.authorities import is_of_an_authority
from openindex_ld.linking.decisions import NO_TERM_FOUND, Decision
from openindex_ld.linking.subject_forms import subject_key
from openindex_ld.linking.subjects import OPEN
from openindex_ld.profiles.core import named_parts
from openindex_ld.rdf.prefixes import DEFAULT_BASE
from openindex_ld.shapes.vocabularies import bundled_concepts
from openindex_ld.store.decisions import COLUMNS, Standing
from openindex_ld.store.ledger import AMONG
from openindex_ld.store.record_links import expand_stored
from openindex_ld.store.same_as import is_agent
from openindex_ld.store.tables import Tables

_MOST_NOTED = 20_000
_IS_THIS_ONE = f"({COLUMNS}) = (?, ?, ?, ?, ?, ?, ?) AND term IS ?"


class DecisionWriter:
    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._execute = tables.connection.execute
        self._iris: set[str] | None = set()
        """What this write has changed. None once it is quicker to check every decision."""
        self._changed: list[Decision] = []
        """Those that have come or gone. Each may overrule another, or be overruled."""

    def put(self, decisions: list[Decision]) -> None:
        rows = [(*each, each.term) for each in decisions]
        self._tables.connection.executemany("INSERT INTO decisions VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, 0)", rows)
        self._changed += decisions

    def take_out(self, decisions: list[Decision]) -> None:
        sql = f"DELETE FROM decisions WHERE {_IS_THIS_ONE}"
        self._tables.connection.executemany(sql, [(*each, each.term) for each in decisions])
        self._changed += decisions

    def note(self, iris: Iterable[str]) -> None:
        """Notes that records or concepts have come, changed or gone."""
        if self._iris is not None:
            self._iris.update(iris)
            self._iris = self._iris if len(self._iris) < _MOST_NOTED else None

    def settle(self) -> Iterator[Standing]:
        """Each decision that has come into force, or has gone out of it."""
        iris, self._iris, decisions = self._iris, set(), self._tables.decisions
        changed, self._changed = self._changed, []
        if not decisions.has_any():
            return
        if iris is None:
            affected = decisions.where()
        else:
            affected = decisions.naming(iris) + [each for iri in sorted(iris) for each in decisions.on_parts_of(iri)]
            affected += [each for decision in changed for each in decisions.with_ends_of(decision)]
        sql = f"UPDATE decisions SET is_in_force = ? WHERE {_IS_THIS_ONE}"
        for decision, was_in_force in dict.fromkeys(affected):
            is_in_force = not (why_waiting(self._tables, decision) or overruled_by(self._tables, decision))
            if is_in_force != was_in_force:
                self._execute(sql, (is_in_force, *decision, decision.term))
                yield decision, is_in_force

    def bundled_concepts(self) -> set[str]:
        """Those that a decision in force names."""
        among = json.dumps([*bundled_concepts()])
        sql = f"""SELECT subject, object FROM decisions
                  WHERE is_in_force AND NOT is_veto AND (subject {AMONG} OR object {AMONG})"""
        return {iri for row in self._execute(sql, (among, among)) for iri in row} & bundled_concepts().keys()


def overruled_by(tables: Tables, decision: Decision) -> Decision | None:
    """The veto that says the opposite."""
    if decision.is_veto:
        return None
    alike = (each for each, _ in tables.decisions.with_ends_of(decision))
    return next((each for each in alike if each.is_veto and each.question == decision.question), None)


def why_waiting(tables: Tables, decision: Decision) -> str | None:
    """What the store lacks for a decision, as a sentence."""
    if decision.kind in ("subject", "concepts"):
        return (decision.subject and _no_concept(tables, decision.subject)) or _no_concept(tables, decision.object)
    if decision.kind == "records":
        return _no_publication(tables, decision.subject) or _no_publication(tables, decision.object)
    return _no_creator(tables, decision) or _no_agent(tables, decision.object)


def _no_concept(tables: Tables, iri: str) -> str | None:
    """An authority such as Wikidata is never loaded whole, so its IRIs count as present."""
    if iri == NO_TERM_FOUND or iri in bundled_concepts() or is_of_an_authority(iri):
        return None
    if OPEN in tables.concepts.standings(iri):
        return None
    folder = iri.rstrip("/").rpartition("/")[0]
    slugs = [each.iri.rpartition("/")[2] for each in bundled_concepts().values() if each.scheme == folder]
    return _absent(tables, iri, "concept") + suggestion(iri.removeprefix(folder).strip("/"), slugs)


def _no_publication(tables: Tables, iri: str) -> str | None:
    found = tables.newest(iri)
    is_live = found and found.withdrawal is None and tables.profiles[found.profile].manifest.catalogued
    return None if is_live else _absent(tables, iri, "catalogued record")


def _no_agent(tables: Tables, iri: str) -> str | None:
    found = tables.newest(iri)
    if found is None and not iri.startswith((f"{tables.minter.base}/", f"{DEFAULT_BASE}/")):
        return None
    is_live = found and found.withdrawal is None and is_agent(tables.profiles[found.profile])
    return None if is_live else _absent(tables, iri, "agent")


def _no_creator(tables: Tables, decision: Decision) -> str | None:
    """The name is not quoted: the record may have been revised to remove it."""
    record = decision.subject.partition("#")[0]
    found = tables.newest(record)
    if found is None or found.withdrawal is not None:
        return _absent(tables, record, "record")
    names = {part.node["@id"]: part.name for part in named_parts(expand_stored(tables, found))}
    if decision.subject not in names:
        return f"The record has no creator {decision.subject}."
    if subject_key(names[decision.subject]) != subject_key(decision.label):
        return f"{decision.subject} has another name than the row's subject_label."
    return None


def _absent(tables: Tables, iri: str, kind: str) -> str:
    found = tables.revisions.newest(tables.minter.path(iri) or "")
    if found is None:
        return f"The store has no {kind} {iri}."
    if found.iri != iri:
        return f"The store has no {kind} {iri}. Did you mean {found.iri}?"
    return f"{iri} is withdrawn." if found.withdrawal else f"{iri} is of the {found.profile} profile, and no {kind}."
