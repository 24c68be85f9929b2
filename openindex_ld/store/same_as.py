"""Finds what is the same: the records of one publication, a creator's agent, and an agent's records."""

import json
import sqlite3
from collections.abc import Iterable
from typing import NamedTuple

from openindex_ld.linking.identifiers import comparable, names_a_publication
from openindex_ld.profiles.profile import Profile
from openindex_ld.rdf.prefixes import AGENT, SAME_AS
from openindex_ld.rdf.terms import Triple, iri
from openindex_ld.store.ledger import AMONG, optional_rows
from openindex_ld.store.listings import COLUMNS, ListEntry
from openindex_ld.store.tables import Tables

MOST_RECORDS = 200
"""Of one publication. An identifier that a whole catalogue shares by mistake must not stall a page."""

_SAME_AS = iri(SAME_AS)


class SameRecord(NamedTuple):
    listed: ListEntry
    reason: str
    """The shared identifier, as an IRI. It is empty for a decision."""


def same_as_in(triples: Iterable[Triple]) -> set[tuple[str, str]]:
    """The rows of the `same_as` table for a record's own triples: each part, and what it is the same as."""
    return {
        (s[:-1].partition("#")[2], comparable(o[1:-1]) or o[1:-1])
        for s, p, o in triples
        if p == _SAME_AS and o[0] == "<"
    }


def put(connection: sqlite3.Connection, record: int, rows: set[tuple[str, str]]) -> None:
    for row in rows:
        connection.execute("INSERT INTO same_as VALUES (?, ?, ?)", (record, *row))


def take_out(connection: sqlite3.Connection, record: int) -> None:
    connection.execute("DELETE FROM same_as WHERE record = ?", (record,))


def is_agent(profile: Profile) -> bool:
    return f"{AGENT}Agent" in profile.classes


def same_publication(tables: Tables, start: ListEntry) -> list[SameRecord]:
    """The other records that identifiers and decisions join to one, directly or through each other.

    A record that a curator has set apart from this one is left out, with all that only it leads to.
    """
    found, asked = [SameRecord(start, "")], set[str]()
    seen = {start.iri}
    for each, _ in found:  # Grows as it is walked.
        joined, apart = _decided(tables, each.iri)
        if each.id == start.id:
            seen.update(apart)
        paths = map(tables.minter.path, joined)
        others = [SameRecord(listed, "") for path in paths if (listed := tables.listings.at(path or ""))]
        for target in _targets(tables, each.id):
            if target not in asked and names_a_publication(target):
                asked.add(target)
                others += [SameRecord(listed, target) for listed in _known_as(tables, [target])]
        for other in others:
            is_catalogued = tables.profiles[other.listed.profile or ""].manifest.catalogued
            if other.listed.iri not in seen and other.listed.iri not in apart and is_catalogued:
                seen.add(other.listed.iri)
                found.append(other)
        if len(found) > MOST_RECORDS:
            break
    return found[1 : MOST_RECORDS + 1]


def agent_of(tables: Tables, part: str, same_as: list[str]) -> str | None:
    """The agent that a creator is, given the IRIs that the record says it is the same as. Two agents are a doubt."""
    decided = [each for each, is_in_force in tables.decisions.where("subject = ?", part) if is_in_force]
    vetoed = {each.object for each in decided if each.is_veto}
    for iris in ([each.object for each in decided if not each.is_veto], same_as):
        iris = [each for each in iris if each not in vetoed]
        named = [listed for each in iris if (listed := tables.listings.at(tables.minter.path(each) or ""))]
        for candidates in ([each for each in named if each.iri in iris], _known_as(tables, iris)):
            agents = {each.iri for each in candidates if each.profile and is_agent(tables.profiles[each.profile])}
            if agents := agents - vetoed:
                return None if len(agents) > 1 else agents.pop()
    return None


def records_of_agent(
    tables: Tables, agent: ListEntry, limit: int, offset: int
) -> tuple[int, list[tuple[ListEntry, list[str]]]]:
    """How many records name an agent, and some of them in order of title, each with the fields that do."""
    shared = {target for target in _targets(tables, agent.id) if agent_of(tables, "", [target]) != agent.iri}
    among = json.dumps([agent.iri, *{*_targets(tables, agent.id)} - shared])
    part = "(SELECT iri FROM records WHERE id = record) || '#' || part"
    named = f"""SELECT record, field FROM record_links WHERE target = ?1
        UNION SELECT record, rtrim(part, '-0123456789') FROM same_as
              WHERE target IN (SELECT value FROM json_each(?2)) AND part != '' AND NOT EXISTS (
                  SELECT 1 FROM decisions WHERE subject = {part} AND is_in_force AND is_veto
                  AND +object IN (?1, target))
        UNION SELECT revisions.id, rtrim(substr(subject, instr(subject, '#') + 1), '-0123456789') FROM decisions
              CROSS JOIN revisions ON iri = substr(subject, 1, instr(subject, '#') - 1) AND number = 1
              WHERE object IN (SELECT value FROM json_each(?2)) AND is_in_force AND NOT is_veto"""
    sql = f"""SELECT {COLUMNS}, fields, count(*) OVER ()
              FROM (SELECT record, group_concat(field, ' ') AS fields FROM ({named}) GROUP BY 1)
              CROSS JOIN records ON id = record ORDER BY sort_key, issue_key, id LIMIT ?3 OFFSET ?4"""
    rows = optional_rows(tables.connection, sql, agent.iri, among, limit, offset)
    return rows[0][-1] if rows else 0, [(ListEntry(*row[:-2]), row[-2].split()) for row in rows]


def _targets(tables: Tables, record: int) -> list[str]:
    sql = "SELECT target FROM same_as WHERE record = ? AND part = ''"
    return [target for (target,) in optional_rows(tables.connection, sql, record)]


def _known_as(tables: Tables, iris: list[str]) -> list[ListEntry]:
    """The records that say they are the same as one of the IRIs."""
    sql = f"""SELECT {COLUMNS} FROM same_as CROSS JOIN records ON id = record
              WHERE target {AMONG} AND part = '' LIMIT {MOST_RECORDS + 1}"""
    return [ListEntry(*row) for row in optional_rows(tables.connection, sql, json.dumps(iris))] if iris else []


def _decided(tables: Tables, record: str) -> tuple[list[str], list[str]]:
    """The records that decisions join to one, and those that they set apart from it."""
    joined, apart = list[str](), list[str]()
    for each, is_in_force in tables.decisions.naming([record]) if tables.has_decisions else ():
        if is_in_force and each.kind == "records":
            (apart if each.is_veto else joined).append(each.object if each.subject == record else each.subject)
    return joined, apart
