"""Runs a load through its stages: read, recognise, expand, validate, admit and publish."""

from collections.abc import Generator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace

from openindex_ld.crosswalks.defaults import Defaults
from openindex_ld.findings import quoted
from openindex_ld.ingest import maintenance
from openindex_ld.ingest.admission import Admission
from openindex_ld.ingest.adoption import adopt_for_load
from openindex_ld.ingest.options import Options
from openindex_ld.ingest.reading import Reader
from openindex_ld.ingest.recognition import recognise
from openindex_ld.ingest.report import Report, undo
from openindex_ld.ingest.workers import expand_and_validate
from openindex_ld.linking.minting import Minter
from openindex_ld.profiles.profile import Profile
from openindex_ld.progress import Progress
from openindex_ld.readers.records import RawRecord
from openindex_ld.readers.sources import Source
from openindex_ld.store.tables import Tables
from openindex_ld.store.transaction import Transaction, dry_run
from openindex_ld.text import counted


def load(
    tx: Transaction, sources: Sequence[Source], options: Options, progress: Progress, store: Tables | None = None
) -> Report:
    """Loads the sources. The stages are generators, so only a few batches are in memory.

    In a dry run, rows get the ids that they have in `store`.
    """
    report = Report(notes=list(options.shapes.notes) if options.shapes else [])
    maintenance.bring_up_to_date(tx, progress)
    chosen = adopt_for_load(tx, sources, options.profile, report.notes, progress)
    defaults = Defaults(options.defaults, [chosen] if chosen else tx.profiles.usable.values())
    with ExitStack() as stack:
        holdings = None
        if options.held_by is not None:
            from openindex_ld.ingest.holdings import Holdings  # Late, since it imports the crosswalks.

            holdings = Holdings(tx, store or tx, options.held_by, [source.name for source in sources], report)
            stack.callback(holdings.close)
            options = replace(options, held_by=holdings.repository)
        reader = Reader(tx, store or tx, chosen, defaults, options, report, progress)
        admission = Admission(tx, options, report, defaults, holdings)
        _admit(reader.records(sources, admission.has_line), admission, tx, defaults, options, report)
        report.misfits = list(admission.misfits())
        reader.finish(sources)
        if holdings:
            # The user's defaults and shapes are meant for the records in the files.
            plain, none = replace(options, shapes=None), Defaults({}, ())
            _admit(holdings.records(progress), Admission(tx, plain, report, none), tx, none, plain, report)
            report.notes[:0] = holdings.notes()

    report.notes[:0] = defaults.notes()
    order = {source.name: position for position, source in enumerate(sources)}
    report.findings.sort(key=lambda finding: (order[finding.file], finding.line or 0))
    if options.all_or_nothing and report.rejected:
        undo(report)
    elif tx.path:
        maintenance.publish(tx, progress)
        report.notes += _missing_targets(tx, report, options.held_by)
    return report


def _admit(
    read: Generator[tuple[str, RawRecord, Profile | None], None, None],
    admission: Admission,
    tx: Transaction,
    defaults: Defaults,
    options: Options,
    report: Report,
) -> None:
    recognised = recognise(read, tx, defaults, options.shapes, report)
    changed = admission.tasks_for(recognised)
    validated = expand_and_validate(changed, tx.minter, use_workers=options.shapes is None)
    with closing(read), closing(validated):
        for record, derived in validated:
            admission.admit(record, derived)
    admission.finish()


def validate(
    sources: Sequence[Source], minter: Minter, options: Options, progress: Progress, adopted: Sequence[Profile] = ()
) -> Report:
    """A load into a store that is thrown away, so that it finds just what a first load would."""
    with dry_run(minter, adopted) as tx:
        return load(tx, sources, options, progress)


def minter_of_tree(sources: Sequence[Source]) -> Minter | None:
    """A new store takes its base from an exported tree."""
    return next((Minter.for_base_url(source.tree.base) for source in sources if source.tree), None)


def _missing_targets(tx: Transaction, report: Report, held_by: str | None) -> list[str]:
    """Only for a field that is there to name a record. A creator is usually just a name.

    A missing repository that `held_by` names has a note of its own.
    """
    notes = []
    for name, profile in tx.profiles.items():
        is_loaded = report.tally[name, "added"] or report.tally[name, "revised"]
        for key in profile.manifest.heading_links if is_loaded else ():
            count, example = tx.record_links.missing(name, key)
            if count and example != held_by:
                notes.append(
                    f"The {key} of {counted(count, name)}, such as {quoted(example)}, is not linked yet. "
                    "The link is made when that record is loaded. If two records have the id, give the IRI."
                )
    return notes
