"""Finds which repositories hold a record, and keeps the search facet that says so.

A holding is a record of any profile whose manifest links it by holding:zine and holding:repository.
"""

import json
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from openindex_ld.profiles.profile import Profile
from openindex_ld.rdf.prefixes import HOLDING, REPO
from openindex_ld.store.facet_counts import HELD_BY
from openindex_ld.store.ledger import AMONG, optional_rows
from openindex_ld.store.listings import ListEntry
from openindex_ld.store.tables import Tables
from openindex_ld.text import fold, one_line

HELD, HOLDER = f"{HOLDING}zine", f"{HOLDING}repository"

_RECORDS_AT_ONCE = 2000


class Holding(NamedTuple):
    path: str
    record: str
    """The IRI of what is held."""
    repository: str | None
    """Its IRI, if the store has it."""
    name: str
    """The repository's name, or else its id."""
    key: str
    """Its id, which is the value of the facet."""


@lru_cache(maxsize=256)
def holding_fields(profile: Profile) -> tuple[str, str] | None:
    """The fields that name the record and the repository, if this is a profile of holdings."""
    fields = {link.predicate: key for key, link in profile.manifest.links.items()}
    return (fields[HELD], fields[HOLDER]) if HELD in fields and HOLDER in fields else None


def is_repository(profile: Profile) -> bool:
    return f"{REPO}Repository" in profile.classes


def has_holdings(tables: Tables) -> bool:
    return any(map(holding_fields, tables.profiles.adopted))


def holdings_of(tables: Tables, records: Iterable[str]) -> list[Holding]:
    """In order of the repositories' names. A repository that is withdrawn holds nothing."""
    sql = f"""SELECT path, held.target, holder.target, coalesce(holder.title, holder.text), holder.text
              FROM record_links AS held CROSS JOIN records ON id = held.record
              CROSS JOIN record_links AS holder ON holder.record = held.record
              WHERE held.target {AMONG} AND held.target IS NOT NULL
              AND +profile = ? AND held.field = ? AND holder.field = ?"""
    among = json.dumps([*records])
    found = [
        Holding(path, record, repository, name, repository_key(tables, repository or text))
        for profile in tables.profiles.adopted
        if (fields := holding_fields(profile))
        for path, record, repository, name, text in optional_rows(tables.connection, sql, among, profile.name, *fields)
    ]
    withdrawn = {key for key in {each.key for each in found if not each.repository} if _is_withdrawn(tables, key)}
    found = [each for each in found if each.repository or each.key not in withdrawn]
    return sorted(found, key=lambda each: (fold(each.name), each.path))


def repository_key(tables: Tables, text: str) -> str:
    """A repository's id, from its id or its IRI."""
    path = tables.minter.path(text) if "://" in text else None
    return (path and path.partition("/")[2]) or text


def repository_name(tables: Tables, key: str) -> str:
    return next((listed.title for listed in _repositories(tables, key) if listed.title), key)


def _is_withdrawn(tables: Tables, key: str) -> bool:
    return any(listed.profile is None for listed in _repositories(tables, key))


def _repositories(tables: Tables, key: str) -> Iterator[ListEntry]:
    paths = (f"{each.manifest.path}/{key}" for each in tables.profiles.adopted if is_repository(each))
    return filter(None, map(tables.listings.at, paths))


def repository_keys(tables: Tables, text: str) -> list[str]:
    """The values of the facet that a user means by an id, an IRI or a name."""
    sql = "SELECT key FROM facets WHERE name = ? AND records"
    keys = [key for (key,) in tables.connection.execute(sql, (HELD_BY,))]
    if (key := repository_key(tables, text)) in keys:
        return [key]
    return [key for key in keys if fold(one_line(text)) in (fold(key), fold(repository_name(tables, key)))]


class HeldRecords:
    """Notes the records whose holdings one write changes."""

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._iris: set[str] = set()

    def note_holding(self, record: int, profile: Profile) -> None:
        """To be called while the ledger has the holding's links."""
        if fields := holding_fields(profile):
            sql = "SELECT target FROM record_links WHERE record = ? AND field = ? AND target IS NOT NULL"
            self._iris.update(iri for (iri,) in self._tables.connection.execute(sql, (record, fields[0])))

    def note_revision(self, iri: str) -> None:
        """A record's search entry is made anew without the facet."""
        if has_holdings(self._tables):
            self._iris.add(iri)

    def settle(self) -> Iterator[tuple[str, set[str]]]:
        """The path of each such record, with the ids of the repositories that hold it now."""
        iris, self._iris = sorted(self._iris), set()
        for start in range(0, len(iris), _RECORDS_AT_ONCE):
            holders: dict[str, set[str]] = {iri: set() for iri in iris[start : start + _RECORDS_AT_ONCE]}
            for holding in holdings_of(self._tables, holders):
                holders[holding.record].add(holding.key)
            yield from ((self._tables.minter.path(iri) or "", keys) for iri, keys in holders.items())
