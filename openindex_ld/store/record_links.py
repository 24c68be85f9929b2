"""Finds the stored records that a record names by their ids, and notices when those links have to change.

A record's triples hold its targets' IRIs and titles, so it is derived again when a target comes, changes or goes.
"""

from collections.abc import Iterator
from typing import Any

import orjson

from openindex_ld.profiles.expansion import expand_record
from openindex_ld.profiles.links import references_in
from openindex_ld.profiles.profile import Profile
from openindex_ld.profiles.record import ExpandedRecord, Links, Target
from openindex_ld.profiles.summary import with_issue
from openindex_ld.store.revisions import Revision
from openindex_ld.store.tables import Tables


def links_of(tables: Tables, profile: Profile, record: dict[str, Any]) -> Links:
    targets = tables.profiles.link_targets(profile)
    references = references_in(profile, record) if targets else ()
    return {(key, text): _target(tables, text, targets[key]) for key, text in references if key in targets}


def links_of_revision(tables: Tables, revision: Revision) -> Links:
    """The links of a stored revision. The text is not parsed in a store that has nothing to link it to."""
    profile = tables.profiles[revision.profile]
    return links_of(tables, profile, revision.value) if tables.profiles.link_targets(profile) else {}


def expand_stored(tables: Tables, revision: Revision, with_links: bool = True) -> ExpandedRecord:
    """Expands a stored record, from the ledger's JSON-LD where that will do.

    Only the profile, IRI, document and links may be relied on.
    """
    profile, links = tables.profiles[revision.profile], links_of_revision(tables, revision)
    is_as_stored = not tables.is_stale and (with_links or not any(links.values()))
    links = links if with_links else {}
    if is_as_stored and (stored := tables.revisions.linked_data(revision)):
        return ExpandedRecord(profile, revision.iri, document=orjson.loads(stored), links=links)
    return expand_record(profile, revision.value, revision.envelope, tables.minter, links)


def _target(tables: Tables, text: str, groups: list[list[Profile]]) -> Target | None:
    """By its IRI, its path or its id. The first group with such a record decides, and two in one group are a doubt."""
    own_path = (tables.minter.path(text) or text) if "/" in text else None
    for group in groups:
        names = {profile.name for profile in group}
        paths = {own_path, *(f"{profile.manifest.path}/{text}" for profile in group if profile.manifest.path)}
        found = [
            listed
            for listed in map(tables.listings.at, filter(None, paths))
            if listed and listed.profile in names and (listed.path.endswith(text) or listed.iri == text)
        ]
        if found:
            return None if found[1:] else Target(found[0].iri, with_issue(found[0].title or text, found[0].issue))
    return None


class RecordLinks:
    """The links with which each record was derived, as one write changes them."""

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._execute = tables.connection.execute
        self._changed: set[str] = set()
        """The texts by which a record could name one that this write has changed."""
        self._checks_all = False

    def put(self, record: int, links: Links) -> None:
        if links:
            rows = [(record, *reference, *(target or (None, None))) for reference, target in links.items()]
            self._tables.connection.executemany("INSERT INTO record_links VALUES (?, ?, ?, ?, ?)", rows)

    def take_out(self, record: int) -> None:
        self._execute("DELETE FROM record_links WHERE record = ?", (record,))

    def note_change(self, revision: Revision, path: str) -> None:
        """Notes that a record was added, revised or withdrawn."""
        if not self._checks_all and revision.profile in self._tables.profiles.linked_to:
            self._changed.update((revision.iri, path, path.partition("/")[2]))

    def check_all(self) -> None:
        """Has every record's links checked.

        This is for a rebuild, and for a new profile, whose records any stored text may name.
        """
        self._checks_all = True

    def outdated(self) -> Iterator[Revision]:
        """The records that were derived with other links than they have now."""
        tables, records = self._tables, set[tuple[int, str]]()
        for name, profile in tables.profiles.items() if self._checks_all else ():
            if tables.profiles.link_targets(profile):
                records.update(self._execute("SELECT id, path FROM records WHERE profile = ?", (name,)))
        for text in self._changed:
            sql = "SELECT id, path FROM record_links CROSS JOIN records ON id = record WHERE text = ?"
            records.update(self._execute(sql, (text,)))
        self._changed, self._checks_all = set(), False
        for record, path in sorted(records):
            revision = tables.revisions.newest(path)
            rows = self._execute("SELECT field, text, target, title FROM record_links WHERE record = ?", (record,))
            held = {(key, text): target and Target(target, title) for key, text, target, title in rows}
            if revision and held != links_of_revision(tables, revision):
                yield revision

    def missing(self, profile: str, key: str) -> tuple[int, str | None]:
        """How many records name, in this field, a record that the store lacks; and one such text."""
        sql = """SELECT count(DISTINCT record), min(text) FROM records CROSS JOIN record_links ON record = id
                 WHERE profile = ? AND field = ? AND target IS NULL"""
        return self._execute(sql, (profile, key)).fetchone()  # type: ignore[no-any-return]
