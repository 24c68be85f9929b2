"""Rebuilds the derived data, withdraws records, and publishes the new generation at the end of every write."""

from collections.abc import Iterator
from contextlib import closing

from openindex_ld.errors import OpenIndexError, StoreError
from openindex_ld.ingest import ledger_checks
from openindex_ld.ingest.derivation import Task
from openindex_ld.ingest.indexing import Indexer
from openindex_ld.ingest.workers import expand_and_validate
from openindex_ld.profiles.registry import Profiles
from openindex_ld.progress import Progress
from openindex_ld.store.revisions import Revision
from openindex_ld.store.transaction import Transaction


def rebuild(tx: Transaction, progress: Progress) -> int:
    """Rebuilds, unless the ledger is damaged: the old graph and tables may be the last trace of what it held."""
    if faults := [each.message for each in ledger_checks.faults(tx, progress) if not each.is_history]:
        rest = ["`openindex-ld verify` names the rest."] * (len(faults) > 3)
        raise StoreError(" ".join([f"{tx.path}: the ledger is damaged.", *faults[:3], *rest, ledger_checks.RESTORE]))
    return derive_anew(tx, progress)


def derive_anew(tx: Transaction, progress: Progress) -> int:
    """Derives everything anew from the append-only tables. Returns the number of records.

    Nothing is validated again: a record keeps the grade with which it was admitted.
    """
    progress.stage("Rebuilding", tx.revisions.count() or None)
    tx.start_from_scratch()
    indexer, records, withdrawn = Indexer(tx), 0, []

    def tasks(rank: int) -> Iterator[tuple[tuple[int, Revision], Task]]:
        for record, revision in tx.revisions.all_newest():
            if _rank(tx.profiles, revision.profile) != rank:
                continue
            if revision.withdrawal is None:
                yield (record, revision), indexer.task_for(revision)
            else:
                withdrawn.append((record, revision))

    for rank in sorted({_rank(tx.profiles, name) for name in tx.profiles}):
        with closing(expand_and_validate(tasks(rank), tx.minter)) as results:
            for (record, revision), derived in results:
                indexer.put(revision, derived, record)
                records += 1
                progress.advance(1)
    for record, revision in withdrawn:
        indexer.put_tombstone(revision, record)
        progress.advance(1)
    for document in tx.documents.current():
        indexer.put_document(document)
    tx.search_index.finish()
    return records


def _rank(profiles: Profiles, name: str) -> int:
    """Agents come before zines, and zines before holdings, or each record that names another would be derived twice."""
    profile = profiles[name]
    return bool(profiles.link_targets(profile)) + profile.manifest.borrows_titles


def publish(tx: Transaction, progress: Progress) -> None:
    progress.stage("Publishing", None)
    if tx.changed:
        Indexer(tx).settle()
    tx.publish()


def bring_up_to_date(tx: Transaction, progress: Progress) -> None:
    """Derives everything anew if the built-in profiles have changed.

    Changes can be made in place only to a graph that today's profiles derived.
    """
    if tx.is_stale:
        progress.note("The profiles have changed since the graph was derived, so it is rebuilt first.")
        rebuild(tx, progress)


def withdraw(tx: Transaction, iri: str, reason: str) -> bool:
    """Appends a tombstone for a record, an RDF file or a table of decisions. False if there is one already."""
    if not reason.strip():
        raise OpenIndexError("The reason is empty. Say why: it is shown to everyone who asks for the IRI.")
    indexer = Indexer(tx)
    if revision := tx.newest(iri):
        if revision.withdrawal is not None:
            return False
        record = indexer.take_out(revision)
        indexer.put_tombstone(tx.revisions.append(revision.tombstone(reason, tx.next_generation)), record)
    elif document := tx.documents.newest(iri):
        if document.withdrawal is not None:
            return False
        indexer.take_out_document(document)
        tx.documents.append(document._replace(generation=tx.next_generation, withdrawal=reason), None)
    else:
        elsewhere = tx.revisions.newest(tx.minter.path(iri) or iri.lstrip("/"))
        hint = f"Did you mean {elsewhere.iri}?" if elsewhere else "Give the whole IRI, as the record's page shows it."
        raise OpenIndexError(
            f"{iri} is not a record, an RDF file's graph or a table of decisions in this store. {hint}"
        )
    tx.changed = True
    return True


def tables_naming(tx: Transaction, iri: str) -> list[str]:
    """A note for each table of decisions that names a withdrawn record, since an export still has those rows."""
    sources = {each.source for each, _ in (*tx.decisions.naming([iri]), *tx.decisions.on_parts_of(iri))}
    return [
        f"The table {tx.decisions.name_of(source)} names this record. Those rows are out of the graph, but "
        "`export --format records` still writes them. To prevent that, remove them and load the table again."
        for source in sorted(sources)
    ]
