"""Gives a stored record in the forms that the resolver serves: its JSON, its JSON-LD and its triples."""

import json
import math
from datetime import datetime
from typing import Any

from openindex_ld.profiles.core import named_parts
from openindex_ld.profiles.expansion import GRADE, triples_of
from openindex_ld.profiles.record import ExpandedRecord, as_list
from openindex_ld.profiles.rules.work import REPLACED_BY
from openindex_ld.rdf.prefixes import SAME_AS
from openindex_ld.rdf.terms import Triple, iri, plain
from openindex_ld.resolve.serialising import as_json
from openindex_ld.store.record_links import expand_stored
from openindex_ld.store.revisions import Revision
from openindex_ld.store.tables import Tables

_LONGEST_CHAIN = 1000


class RecordResource:
    """A stored record, as the resolver serves it.

    One that was asked for by its revision is `pinned`: it says nothing that later loads could change.
    """

    def __init__(self, tables: Tables, revision: Revision, pinned: bool = False) -> None:
        self.tables = tables
        self.revision = revision
        self.iri = revision.iri
        self.pinned = pinned
        self._expanded: ExpandedRecord | None = None
        self.profile = tables.profiles[revision.profile]
        is_open = self.profile.manifest.in_namespace and not pinned
        self.successors = self._successors(self.iri) if is_open else []
        """The works that supersede this one, the latest last."""

    def json(self) -> bytes:
        """The exact text, but for `superseded_by`, which section 7 of the resolution rules demands."""
        if not self.successors:
            return self.revision.text
        record = json.loads(self.revision.text)
        relations = record.get("relations")
        record["relations"] = (relations if isinstance(relations, dict) else {}) | {
            "superseded_by": self.successors[-1]
        }
        return as_json(record)

    def document(self) -> dict[str, Any]:
        return {"@context": self.expanded.profile.context.source, **self.expanded.document}

    def triples(self) -> list[Triple]:
        """The triples, expanded from the very document that is the JSON-LD, so every RDF form holds the same."""
        return triples_of(self.expanded)

    def own_fields(self) -> dict[str, Any]:
        """The record under the keys of its profile's standard, with each list a list."""
        terms, extensions = self.expanded.profile.context.terms, self.expanded.profile.manifest.extensions
        return {key: value for key, value in self.expanded.document.items() if key in terms and key not in extensions}

    @property
    def expanded(self) -> ExpandedRecord:
        # Not a cached_property: before Python 3.12 every instance of one shares a lock.
        if self._expanded is None:
            self._expanded = self._expand()
        return self._expanded

    def _links(self) -> dict[str, list[str]]:
        """The objects, by predicate, of the links that other records give this one."""
        if self.pinned:
            return {}
        if not self.profile.manifest.concepts:
            return {plain(REPLACED_BY): self.successors, **self.tables.concepts.links_of(self.iri)}
        links: dict[str, list[str]] = {}
        for stated in self.tables.statements.about(iri(self.iri)):
            if stated.object[0] == "<":
                links.setdefault(plain(stated.predicate), []).append(plain(stated.object))
        return links

    def _expand(self) -> ExpandedRecord:
        revision = self.revision
        expanded = expand_stored(self.tables, revision, with_links=not self.pinned)
        expanded.add(GRADE, [revision.grade])
        for predicate, iris in self._links().items():
            expanded.link(predicate, *iris)
        if self.tables.has_decisions and not self.pinned and not self.profile.manifest.concepts:
            _add_decided(expanded, self.tables)
        return expanded

    def end_of_chain(self) -> str | None:
        """The last of the successors' successors. None if there is none, or they go round in a circle."""
        seen, following = {self.iri}, self.successors
        while following and following[-1] not in seen and len(seen) <= _LONGEST_CHAIN:
            seen.add(last := following[-1])
            if not (following := self._successors(last)):
                return last
        return None

    def _successors(self, work: str) -> list[str]:
        found = [plain(term) for term in self.tables.statements.objects(iri(work), REPLACED_BY)]
        if len(found) > 1:
            found.sort(key=self._created)
        return found

    def _created(self, work: str) -> float:
        revision = self.tables.newest(work)
        try:
            return datetime.fromisoformat(revision.value["created_at"] if revision else "").timestamp()
        except (KeyError, TypeError, ValueError, OverflowError):
            return -math.inf


def _add_decided(expanded: ExpandedRecord, tables: Tables) -> None:
    """Adds the schema:sameAs links that decisions give the record and its creators."""
    decided = [each for each in tables.statements.about_record(expanded.iri) if each.predicate == iri(SAME_AS)]
    nodes = (
        {expanded.iri: expanded.document} | {part.node["@id"]: part.node for part in named_parts(expanded)}
        if decided
        else {}
    )
    key = expanded.profile.context.compact(SAME_AS)
    for stated in decided:
        node, link = nodes.get(plain(stated.subject), {}), {"@id": plain(stated.object)}
        if link not in (links := as_list(node.get(key, []))):
            node[key] = [*links, link]
