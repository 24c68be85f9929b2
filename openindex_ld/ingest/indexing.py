"""Puts records and RDF files into the graph and the derived tables, and takes them out again.

A load, a withdrawal and a rebuild all go through here, which is what keeps them equal.
"""

from collections.abc import Iterator
from itertools import islice

from openindex_ld.ingest.derivation import Derived, Task, derive
from openindex_ld.linking.chive import EDGE_GRAPH, INVERSE_OF, SYMMETRIC
from openindex_ld.linking.subjects import ABOUT, labels_in, standings_in
from openindex_ld.rdf.terms import TYPE, Triple, iri, plain
from openindex_ld.readers.rdf_files import read_rows
from openindex_ld.store.documents import Document, blank_label
from openindex_ld.store.graph_writer import ROWS_AT_ONCE
from openindex_ld.store.link_targets import targets_in
from openindex_ld.store.record_links import links_of
from openindex_ld.store.revisions import Revision
from openindex_ld.store.statements import CountedStatement, Statements
from openindex_ld.store.transaction import Transaction

DERIVED = "derived"


class Indexer:
    """Keeps the graph and the derived tables in step with the ledger during one write."""

    def __init__(self, transaction: Transaction) -> None:
        self._tx = transaction
        self._graphs: dict[str, str] = {}

    def derive(self, revision: Revision) -> Derived:
        return derive([self.task_for(revision)], self._tx.minter)[0]

    def task_for(self, revision: Revision) -> Task:
        profile, value = self._tx.profiles[revision.profile], revision.value
        links = links_of(self._tx, profile, value)
        return Task(profile, value, revision.text, revision.envelope, links, (), revision.grade)

    def put(self, revision: Revision, derived: Derived, record: int | None = None) -> None:
        """Adds a revision to the graph and the derived tables.

        `record` is the id of the record's first revision, if this is a later one.
        """
        tx, graph = self._tx, self._graph(revision.profile)
        tx.graph.add_text(revision.iri, graph, derived.triples)
        tx.link_targets.note(derived.targets)
        caused = [
            self._cause(each[:3], self._graph(DERIVED) if each.derived else graph, each.needs_subject)
            for each in derived.statements
        ]
        tx.record_links.put(record or revision.id, derived.links)
        tx.record_links.note_change(revision, derived.entry.path)
        tx.subject_links.put_subjects(record or revision.id, derived.subjects)
        if derived.concepts:
            tx.subject_links.put_concepts(revision.iri, *derived.concepts)
        tx.search_index.put(record or revision.id, revision, derived.entry, caused, derived.document)
        # What others say about it: some held only with it present, some went with its old triples.
        for stated in tx.statements.about_record(revision.iri):
            if stated.needs_subject or stated.graph == graph:
                self._assert(stated)

    def take_out(self, revision: Revision, successor: Derived | None = None) -> int:
        """Takes back all that a record's current revision put in. Returns the record's id."""
        tx = self._tx
        entry = self.derive(revision).entry
        record, caused = tx.search_index.take_out(entry)
        tx.record_links.take_out(record)
        tx.record_links.note_change(revision, entry.path)
        tx.graph.remove_record(revision.iri, self._graph(revision.profile), successor.triples if successor else "")
        tx.subject_links.take_out_subjects(record)
        if tx.profiles[revision.profile].manifest.concepts:
            tx.subject_links.take_out_concepts(revision.iri)
        for lapsed in filter(None, map(self._release, caused)):
            subject = self._live(plain(lapsed.subject).partition("#")[0])
            if subject and lapsed.graph == self._graph(subject.profile):
                # The subject's own record may state the very same triple.
                tx.graph.add_text(subject.iri, lapsed.graph, self.derive(subject).triples)
        return record

    def put_tombstone(self, revision: Revision, record: int) -> None:
        tx = self._tx
        last = tx.revisions.numbered(revision.iri, revision.number - 1)
        assert last is not None
        # Without its links, since nothing derives a tombstone again when their targets change.
        (derived,) = derive([self.task_for(last)._replace(links={})], tx.minter)
        tx.search_index.put_tombstone(record, revision, derived.entry)
        for stated in tx.statements.about_record(revision.iri):
            (self._retract if stated.needs_subject else self._assert)(stated)

    def put_document(self, document: Document, only: set[str] | None = None) -> None:
        tx = self._tx
        with tx.documents.content(document) as file:
            rows = read_rows(file, document.syntax, document.graph, blank_label(document.graph), is_admitted=True)
            quads = ((s, p, o, graph or iri(document.graph)) for s, p, o, graph in rows)
            wanted = (quad for quad in quads if only is None or quad[3] in only)
            while batch := list(islice(wanted, ROWS_AT_ONCE)):
                triples = [quad[:3] for quad in batch]
                tx.link_targets.note(targets_in(triples, tx.minter))
                if only is None:
                    tx.subject_links.put_concepts(_source(document), labels_in(triples), standings_in(triples))
                tx.graph.add_rows(batch)

    def take_out_document(self, document: Document) -> None:
        """Removes an RDF file's quads. Files of quads can share a graph, so what the others put there is put back."""
        graphs = document.graphs
        self._tx.subject_links.take_out_concepts(_source(document))
        for graph in graphs:
            self._tx.graph.clear(graph)
        for other in self._tx.documents.current():
            if other.graph != document.graph and graphs & other.graphs:
                self.put_document(other, graphs)

    def link_records(self) -> None:
        """Derives again each record that names one which this write has added, retitled or withdrawn."""
        for revision in self._tx.record_links.outdated():
            derived = self.derive(revision)
            self.put(revision, derived, self.take_out(revision, derived))

    def link_subjects(self) -> None:
        """The last step of any write: a link depends on every concept that its subject could mean."""
        graph, derived = self._tx.graph, self._graph(DERIVED)
        for record, concept, is_added in self._tx.subject_links.settle():
            triple = iri(record), iri(ABOUT), iri(concept)
            if is_added:
                graph.add((triple, derived), derived, [triple])
            else:
                graph.remove_triple((triple, derived), derived, triple)

    def _cause(self, triple: Triple, graph: str, needs_subject: bool = False) -> int:
        stated = self._tx.statements.cause(triple, graph, needs_subject)
        if stated.causes == 1:
            if not stated.needs_subject or self._live(plain(stated.subject)):
                self._assert(stated)
            for inverse in self._inverses_of(stated):
                self._tx.link_targets.note(targets_in([inverse], self._tx.minter))
                self._cause(inverse, self._graph(DERIVED))
        return stated.id

    def _release(self, statement: int) -> CountedStatement | None:
        """Returns the statement if that was its last cause."""
        if lapsed := self._tx.statements.release(statement):
            self._retract(lapsed)
            for inverse in self._inverses_of(lapsed):
                self._release(self._tx.statements.id_of(inverse, self._graph(DERIVED)))
        return lapsed

    def _inverses_of(self, stated: CountedStatement) -> list[Triple]:
        return list(_inverse_edges(self._tx.statements, stated, self._graph(EDGE_GRAPH), self._graph(DERIVED)))

    def _assert(self, stated: CountedStatement) -> None:
        self._tx.graph.add((stated.triple, stated.graph), stated.graph, [stated.triple])

    def _retract(self, stated: CountedStatement) -> None:
        self._tx.graph.remove_triple((stated.triple, stated.graph), stated.graph, stated.triple)

    def _live(self, record_iri: str) -> Revision | None:
        revision = self._tx.newest(record_iri)
        return revision if revision and revision.withdrawal is None else None

    def _graph(self, name: str) -> str:
        if name not in self._graphs:
            self._graphs[name] = iri(self._tx.minter.graph(name))
        return self._graphs[name]


def _source(document: Document) -> str:
    """In brackets, since a file's graph could be given the IRI of a node."""
    return iri(document.graph)


def _inverse_edges(
    statements: Statements, stated: CountedStatement, edge_graph: str, derived_graph: str
) -> Iterator[Triple]:
    """The inverse triples that a statement helps to cause.

    Each takes two statements: an edge, and a rule that its relation is symmetric or has an inverse. A triple is given
    once for each such partner that this statement has now.

    So what is counted in when a statement comes is counted out when it, or its partner, goes.
    """
    if stated.graph == edge_graph:
        relation = stated.predicate
        rules = statements.about(relation) + statements.with_predicate(INVERSE_OF, relation)
        for rule in {rule.id: rule for rule in rules if rule.graph == derived_graph}.values():
            yield from ((stated.object, to, stated.subject) for of, to in _pairs(rule) if of == relation)
    elif stated.graph == derived_graph:
        for of, to in _pairs(stated):
            edges = statements.with_predicate(of)
            yield from ((edge.object, to, edge.subject) for edge in edges if edge.graph == edge_graph)


def _pairs(rule: CountedStatement) -> list[tuple[str, str]]:
    """Each relation to which the rule gives an inverse, paired with that inverse."""
    if rule.predicate == INVERSE_OF:
        return [(rule.subject, rule.object), (rule.object, rule.subject)]
    return [(rule.subject, rule.subject)] if (rule.predicate, rule.object) == (TYPE, SYMMETRIC) else []
