"""Puts records, RDF files and decisions into the graph and the derived tables, and takes them out again.

A load, a withdrawal and a rebuild all go through here, which is what keeps them equal.
"""

from collections.abc import Iterator
from itertools import islice

from openindex_ld.ingest.decision_rows import check_rows
from openindex_ld.ingest.derivation import Derived, Task, derive
from openindex_ld.limits import Limits
from openindex_ld.linking.chive import EDGE_GRAPH, INVERSE_OF, SYMMETRIC
from openindex_ld.linking.decisions import GRAPH as DECISIONS
from openindex_ld.linking.decisions import Decision
from openindex_ld.linking.subjects import EXACT_MATCH, concepts_in
from openindex_ld.rdf.terms import TYPE, Triple, iri, plain
from openindex_ld.readers import sssom
from openindex_ld.readers.decoding import Decoder
from openindex_ld.readers.rdf_files import read_rows
from openindex_ld.shapes.vocabularies import excerpt, ontology, with_ancestors
from openindex_ld.store import same_as
from openindex_ld.store.concept_index import BUNDLED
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
        if record:
            tx.held_records.note_revision(revision.iri)
        record = record or revision.id
        tx.record_links.put(record, derived.links)
        tx.record_links.note_change(revision, derived.entry.path)
        tx.held_records.note_holding(record, tx.profiles[revision.profile])
        tx.decision_writer.note([revision.iri])
        same_as.put(tx.connection, record, derived.same_as)
        tx.subject_links.put_headings(record, derived.headings)
        if derived.concepts:
            tx.subject_links.put_concepts(revision.iri, derived.concepts)
        tx.search_index.put(record, revision, derived.entry, caused, derived.document)
        # What others say about it: some held only with it present, some went with its old triples.
        for stated in tx.statements.about_record(revision.iri):
            if stated.needs_subject or stated.graph == graph:
                self._assert(stated)

    def take_out(self, revision: Revision, successor: Derived | None = None) -> int:
        """Takes back all that a record's current revision put in. Returns the record's id."""
        tx = self._tx
        entry = self.derive(revision).entry
        record, caused = tx.search_index.take_out(entry)
        tx.held_records.note_holding(record, tx.profiles[revision.profile])
        tx.decision_writer.note([revision.iri])
        same_as.take_out(tx.connection, record)
        tx.record_links.take_out(record)
        tx.record_links.note_change(revision, entry.path)
        tx.graph.remove_record(revision.iri, self._graph(revision.profile), successor.triples if successor else "")
        tx.subject_links.take_out_headings(record)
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
        if document.has_decisions:
            self.replace_document(None, document)
            return
        with tx.documents.content(document) as file:
            rows = read_rows(file, document.syntax, document.graph, blank_label(document.graph), is_admitted=True)
            quads = ((s, p, o, graph or iri(document.graph)) for s, p, o, graph in rows)
            wanted = (quad for quad in quads if only is None or quad[3] in only)
            while batch := list(islice(wanted, ROWS_AT_ONCE)):
                triples = [quad[:3] for quad in batch]
                tx.link_targets.note(targets_in(triples, tx.minter))
                if only is None:
                    tx.subject_links.put_concepts(_source(document), concepts_in(triples))
                tx.graph.add_rows(batch)

    def take_out_document(self, document: Document) -> None:
        """Removes an RDF file's quads. Files of quads can share a graph, so what the others put there is put back."""
        graphs = document.graphs
        self._put_decisions(document.graph, [])
        self._tx.subject_links.take_out_concepts(_source(document))
        for graph in graphs:
            self._tx.graph.clear(graph)
        for other in self._tx.documents.current():
            if other.graph != document.graph and graphs & other.graphs:
                self.put_document(other, graphs)

    def replace_document(self, held: Document | None, table: Document) -> None:
        """Puts a table of decisions in the place of the file of its name. Only the rows that differ are touched."""
        tx = self._tx
        if held and not held.has_decisions:
            self.take_out_document(held)
        with tx.documents.content(table) as file:
            read = sssom.read_table(file, Decoder(), Limits(record_bytes=1 << 30))
        rows = check_rows(read, tx.prefixes(read.metadata["curie_map"]), tx.minter)
        self._put_decisions(table.graph, [row.decision._replace(source=table.graph) for row in rows if row.decision])

    def settle(self) -> None:
        """The last steps of any write. Each depends on all that the write has changed, and on the step before."""
        tx = self._tx
        self._link_records()
        tx.graph.hand_over()
        for path, repositories in tx.held_records.settle():
            tx.search_index.put_holders(path, repositories)
        tx.decision_writer.note(tx.subject_links.concepts)
        for decision, is_in_force in tx.decision_writer.settle():
            self._apply(decision, is_in_force)
        self._link_subjects()
        if tx.subject_links.may_change_bundled_concepts():
            self._put_bundled_concepts()

    def _link_records(self) -> None:
        """Derives again each record that names one which this write has added, retitled or withdrawn."""
        for revision in self._tx.record_links.outdated():
            derived = self.derive(revision)
            self.put(revision, derived, self.take_out(revision, derived))

    def _link_subjects(self) -> None:
        graph, derived = self._tx.graph, self._graph(DERIVED)
        for predicate, added, removed in self._tx.subject_links.settle():
            for record, concept in removed:
                graph.remove_triple(None, derived, (iri(record), iri(predicate), iri(concept)))
            if added:
                text = "".join([f"<{record}> <{predicate}> <{concept}> .\n" for record, concept in added])
                graph.add_text((predicate, added[0]), derived, text)

    def _put_bundled_concepts(self) -> None:
        """A bundled concept is in the graph while a link or a decision names it, or a concept beneath it."""
        links, graph = self._tx.subject_links, self._graph(DERIVED)
        named, held = (
            links.linked_bundled_concepts() | self._tx.decision_writer.bundled_concepts(),
            links.bundled_concepts_in_graph(),
        )
        if (wanted := with_ancestors(named)) == held:
            return
        before, after = excerpt(held), excerpt(wanted)
        for triple in sorted(before - after):
            self._release(self._tx.statements.id_of(triple, graph))
        for triple in sorted(after - before):
            self._cause(triple, graph)
        self._tx.link_targets.note(targets_in(after - before, self._tx.minter))
        links.take_out_bundled_concepts(held - wanted)
        links.put_concepts(
            BUNDLED, concepts_in([each for concept in sorted(wanted - held) for each in ontology()[concept]])
        )

    def _put_decisions(self, source: str, decisions: list[Decision]) -> None:
        tx = self._tx
        held = dict(tx.decisions.in_table(source))
        gone, new = sorted(held.keys() - {*decisions}), [each for each in decisions if each not in held]
        for decision in gone:
            if held[decision]:
                self._apply(decision, False)
        tx.decision_writer.take_out(gone)
        tx.decision_writer.put(new)
        tx.subject_links.note_decisions(gone + new)

    def _apply(self, decision: Decision, is_in_force: bool) -> None:
        """A decision that is not in force is not in the graph at all: it may name a record that was withdrawn."""
        tx, graph = self._tx, self._graph(DECISIONS)
        triples = decision.links() + decision.description(plain(graph))
        for triple in triples:
            if is_in_force:
                self._cause(triple, graph)
            else:
                self._release(tx.statements.id_of(triple, graph))
        tx.link_targets.note(targets_in(triples, tx.minter))
        tx.subject_links.note_decisions([decision])

    def _cause(self, triple: Triple, graph: str, needs_subject: bool = False) -> int:
        stated = self._tx.statements.cause(triple, graph, needs_subject)
        if stated.causes == 1:
            self._note_match(stated)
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
            self._note_match(lapsed)
            for inverse in self._inverses_of(lapsed):
                self._release(self._tx.statements.id_of(inverse, self._graph(DERIVED)))
        return lapsed

    def _note_match(self, stated: CountedStatement) -> None:
        if stated.predicate == EXACT_MATCH:
            self._tx.subject_links.concepts.update((plain(stated.subject), plain(stated.object)))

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
