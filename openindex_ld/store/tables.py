"""Gives access to all the ledger's tables through one SQLite connection."""

import sqlite3

from openindex_ld.linking.minting import Minter
from openindex_ld.linking.sssom_tables import Prefixes
from openindex_ld.profiles.registry import Profiles, mapping_fingerprint
from openindex_ld.store.concept_index import ConceptIndex
from openindex_ld.store.decisions import Decisions
from openindex_ld.store.documents import Documents
from openindex_ld.store.link_targets import LinkTargets
from openindex_ld.store.listings import Listings
from openindex_ld.store.revisions import Revision, Revisions
from openindex_ld.store.source_rows import SourceRows
from openindex_ld.store.statements import Statements
from openindex_ld.store.stored_profiles import read_profiles
from openindex_ld.store.subject_rules import SubjectRules


class Tables:
    """The ledger's tables on one connection, with the generation, base and profiles that they show."""

    def __init__(self, connection: sqlite3.Connection, identity: object = None) -> None:
        self.connection = connection
        self.identity = identity
        """Tells this ledger's file from another that was at the same path."""
        self.revisions = Revisions(connection)
        self.documents = Documents(connection)
        self.source_rows = SourceRows(connection)
        self.statements = Statements(connection)
        self.link_targets = LinkTargets(connection)
        self.listings = Listings(connection)
        self.concepts = ConceptIndex(connection)
        self.decisions = Decisions(connection)
        self.generation = 0
        self.minter = Minter()
        self.mapping = ""
        self._profiles: tuple[int, Profiles] | None = None
        self._rules: tuple[int, SubjectRules] | None = None
        self._has_decisions: tuple[int, bool] | None = None

    @property
    def profiles(self) -> Profiles:
        if self._profiles is None or self._profiles[0] != self.generation:
            self._profiles = self.generation, read_profiles(self.connection)
        return self._profiles[1]

    @property
    def subject_rules(self) -> SubjectRules:
        """For a reader: what they remember holds for one generation."""
        if self._rules is None or self._rules[0] != self.generation:
            self._rules = self.generation, SubjectRules(self.concepts, self.decisions, is_for_pages=True)
        return self._rules[1]

    @property
    def has_decisions(self) -> bool:
        """For a reader, as `subject_rules` is."""
        if self._has_decisions is None or self._has_decisions[0] != self.generation:
            self._has_decisions = self.generation, self.decisions.has_any()
        return self._has_decisions[1]

    @property
    def is_stale(self) -> bool:
        """Whether other profiles than today's derived the graph."""
        return self.generation > 0 and self.mapping != mapping_fingerprint()

    @property
    def published_at(self) -> str:
        sql = "SELECT max(published_at) FROM generations WHERE number = ?"
        return self.connection.execute(sql, (self.generation,)).fetchone()[0] or ""

    def prefixes(self, declared: dict[str, str] | None = None) -> Prefixes:
        """Those of a table of decisions for this store."""
        folders = filter(None, (profile.manifest.path for profile in self.profiles.usable.values()))
        return Prefixes(self.minter, folders, declared or {}, lambda: dict(self.concepts.sources()))

    def read_generation(self) -> None:
        sql = "SELECT number, base, mapping FROM generations ORDER BY number DESC LIMIT 1"
        if row := self.connection.execute(sql).fetchone():
            self.generation, base, self.mapping = row
            if base != self.minter.base:
                self.minter = Minter(base)

    def newest(self, iri: str) -> Revision | None:
        """The newest revision of the record that has exactly this IRI. It may be a tombstone."""
        revision = self.revisions.newest(self.minter.path(iri) or "")
        return revision if revision and revision.iri == iri else None
