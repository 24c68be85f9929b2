"""A store against the files that it should hold. They are read just as a load would read them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from openindex_ld.findings import VIOLATION, Finding, quoted
from openindex_ld.ingest import pipeline
from openindex_ld.ingest.admission import changed_keys, did_of
from openindex_ld.ingest.options import Options
from openindex_ld.ingest.progress import Progress
from openindex_ld.profiles.own_profiles import OwnProfile
from openindex_ld.readers.sources import Source
from openindex_ld.store.entries import Revision
from openindex_ld.store.tables import Tables
from openindex_ld.store.transaction import dry_run

_EXPORT_OR_WITHDRAW = "Export it to the files, or withdraw it."


def differences(store: Tables, sources: Sequence[Source], options: Options, progress: Progress) -> list[Finding]:
    with dry_run(store.minter) as files:
        for profile in store.profiles.own:
            assert isinstance(profile, OwnProfile)
            files.remember(profile)
        report = pipeline.run(files, sources, replace(options, keep_invalid=True), progress)
        progress.stage("Comparing the files", None)
        kept = {
            (each.file, each.message)
            for revision in files.entries.current()
            if revision.grade == "C"
            for each in revision.findings
        }
        unread = [
            each for each in report.findings if each.severity == VIOLATION and (each.file, each.message) not in kept
        ]
        found = [*unread, *_records(store, files), *_documents(store, files), *_profiles(store, files)]
    return sorted(found, key=lambda each: (not each.file, each.file, each.line or 0))


def _difference(file: str, line: int | None, record: str, kind: str, message: str) -> Finding:
    return Finding(file=file, line=line, record=record, field=None, severity=VIOLATION, message=message, kind=kind)


def _records(store: Tables, files: Tables) -> Iterator[Finding]:
    for given in files.entries.current():
        if told := _compare(given, store.newest(given.iri), store):
            yield _difference(given.file, given.line, given.iri, told[0], f"{given.iri} {told[1]}")
    for held in store.entries.current():
        if held.withdrawal is None and files.newest(held.iri) is None:
            message = f"{held.iri} is in none of the files. It came from {held.file}. {_EXPORT_OR_WITHDRAW}"
            yield _difference("", None, held.iri, "only in the store", message)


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
    if store.entries.once_had(held.iri, given.fingerprint):
        return "differs", f"is an earlier revision than the store's, and differs in {keys}. Export it again."
    is_revisable = store.profiles[held.profile].manifest.revisable
    remedy = "Load it, or restore the file." if is_revisable else f"A {held.profile} is immutable: restore the file."
    return "differs", f"differs from the store's in {keys}. {remedy}"


def _documents(store: Tables, files: Tables) -> Iterator[Finding]:
    """By content first, since --graph may have named the graph."""
    held, given = store.documents.current(), files.documents.current()
    for document in given:
        if all(each.sha256 != document.sha256 for each in held):
            is_held = any(each.graph == document.graph for each in held)
            fault = "differs from the one in the store" if is_held else "is not in the store"
            kind = "differs" if is_held else "only in the files"
            yield _difference(document.name, None, document.graph, kind, f"This RDF file {fault}. Load it.")
    for document in held:
        if all(each.sha256 != document.sha256 and each.graph != document.graph for each in given):
            message = f"The RDF file {document.name} ({document.graph}) is not among the files. {_EXPORT_OR_WITHDRAW}"
            yield _difference("", None, document.graph, "only in the store", message)


def _profiles(store: Tables, files: Tables) -> Iterator[Finding]:
    for given in files.profiles.own:
        held = store.profiles.get(given.name)
        if isinstance(given, OwnProfile) and not (isinstance(held, OwnProfile) and held.files == given.files):
            message = f"The profile {given.name} is not as the store has it. Load the files, or restore the profile."
            yield _difference("", None, given.name, "differs", message)
