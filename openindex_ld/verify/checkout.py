"""Compares a store with the source files that it should hold. They are read just as a load would read them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from openindex_ld.findings import VIOLATION, Finding, quoted
from openindex_ld.ingest import pipeline
from openindex_ld.ingest.conflicts import changed_keys, did_of, is_older
from openindex_ld.ingest.options import Options
from openindex_ld.profiles.registry import newest_version
from openindex_ld.progress import Progress
from openindex_ld.readers.sources import Source
from openindex_ld.store.documents import Document
from openindex_ld.store.revisions import Revision
from openindex_ld.store.tables import Tables
from openindex_ld.store.transaction import dry_run

_EXPORT_OR_WITHDRAW = "Export it to the files, or withdraw it."


def differences(store: Tables, sources: Sequence[Source], options: Options, progress: Progress) -> list[Finding]:
    with dry_run(store.minter, store.profiles.adopted) as files:
        report = pipeline.load(files, sources, replace(options, keep_invalid=True), progress, store)
        progress.stage("Comparing the files", None)
        kept = {
            (each.file, each.message)
            for revision in files.revisions.current()
            if revision.grade == "C"
            for each in revision.findings
        }
        unread = [
            each for each in report.findings if each.severity == VIOLATION and (each.file, each.message) not in kept
        ]
        found = [*unread, *_records(store, files), *_documents(store, files, sources), *_profiles(store, files)]
    return sorted(found, key=lambda each: (not each.file, each.file, each.line or 0))


def _difference(file: str, line: int | None, record: str, kind: str, message: str) -> Finding:
    return Finding(file=file, line=line, record=record, field=None, severity=VIOLATION, message=message, kind=kind)


def _records(store: Tables, files: Tables) -> Iterator[Finding]:
    for given in files.revisions.current():
        if told := _compare(given, store.newest(given.iri), store):
            yield _difference(given.file, given.line, given.iri, told[0], f"{given.iri} {told[1]}")
        else:
            yield from _other_copies(given, store, files)
    for held in store.revisions.current():
        if held.withdrawal is None and files.newest(held.iri) is None:
            message = f"{held.iri} is in none of the files. It came from {held.file}. {_EXPORT_OR_WITHDRAW}"
            yield _difference("", None, held.iri, "only in the store", message)


def _other_copies(last: Revision, store: Tables, files: Tables) -> Iterator[Finding]:
    """Files may hold a record's earlier versions. One that the store never had is a difference."""
    for copy in filter(None, (files.revisions.numbered(last.iri, number) for number in range(1, last.number))):
        if not _is_earlier(copy, last, store):
            message = (
                f"{copy.iri} differs from the store's in {changed_keys(last.value, copy.value)}. "
                f"The copy at {last.file}:{last.line} does not. Remove one, or give each its own id."
            )
            yield _difference(copy.file, copy.line, copy.iri, "differs", message)


def _is_earlier(given: Revision, held: Revision, store: Tables) -> bool:
    updated = store.profiles[held.profile].manifest.updated
    return store.revisions.once_had(held.iri, given.fingerprint) or is_older(given.value, held.value, updated)


def _compare(given: Revision, held: Revision | None, store: Tables) -> tuple[str, str] | None:
    if held is None:
        return "only in the files", f"is not in the store. Load it{' with --keep-invalid' * (given.grade == 'C')}."
    if held.withdrawal is not None:
        return "withdrawn", f"was withdrawn ({quoted(held.withdrawal)}). Remove it from the files."
    owner, claimant = did_of(held.envelope), did_of(given.envelope)
    if owner and claimant and owner != claimant:
        return "differs", f"belongs to {owner} in the store, and to {claimant} here. Restore its uri."
    if held.fingerprint == given.fingerprint:
        return None
    keys = changed_keys(held.value, given.value)
    if _is_earlier(given, held, store):
        return "differs", f"is an earlier revision than the store's, and differs in {keys}. Export it again."
    is_revisable = store.profiles[held.profile].manifest.revisable
    remedy = "Load it, or restore the file." if is_revisable else f"A {held.profile} is immutable: restore the file."
    return "differs", f"differs from the store's in {keys}. {remedy}"


def _documents(store: Tables, files: Tables, sources: Sequence[Source]) -> Iterator[Finding]:
    """Each file is paired with at most one of the store's, by the surest likeness first."""
    held, given = store.documents.current(), files.documents.current()
    names = {source.path.resolve().as_uri(): source.name for source in sources if source.path} if given else {}

    def is_named_otherwise(stored: Document) -> bool:
        """By --graph, or because it came from a pipe."""
        return not stored.graph.startswith(store.minter.file_graph(stored.name))

    likenesses: tuple[Callable[[Document, Document], bool], ...] = (
        lambda file, stored: file.sha256 == stored.sha256 and file.graph == stored.graph,
        lambda file, stored: file.sha256 == stored.sha256 and file.name == stored.name,
        lambda file, stored: file.graph == stored.graph,
        lambda file, stored: file.name == stored.name,
        lambda file, stored: file.sha256 == stored.sha256 and is_named_otherwise(stored),
    )
    for is_like in likenesses:
        for file in list(given):
            if stored := next((each for each in held if is_like(file, each)), None):
                given.remove(file)
                held.remove(stored)
                if file.sha256 != stored.sha256:
                    option = "" if file.graph == stored.graph else f" with --graph {stored.graph}"
                    message = f"This file differs from the one in the store. Load it{option}."
                    yield _difference(names.get(file.origin, file.name), None, stored.graph, "differs", message)
    for file in given:
        message = "This file is not in the store. Load it."
        yield _difference(names.get(file.origin, file.name), None, file.graph, "only in the files", message)
    for stored in held:
        message = f"The file {stored.name} ({stored.graph}) is not among the files. {_EXPORT_OR_WITHDRAW}"
        yield _difference("", None, stored.graph, "only in the store", message)


def _profiles(store: Tables, files: Tables) -> Iterator[Finding]:
    for given in files.profiles.adopted:
        held = store.profiles.get(given.name)
        if not held or newest_version(held).files != given.files:
            message = f"The profile {given.name} is not as the store has it. Load the files, or restore the profile."
            yield _difference("", None, given.name, "differs", message)
