"""The recognise stage of a load: gives each record its profile, its defaults and its IRI."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from openindex_ld.crosswalks.defaults import Defaults
from openindex_ld.findings import VIOLATION, WARNING, Problem, about_file, quoted
from openindex_ld.ingest.conflicts import withdraw_command
from openindex_ld.ingest.report import OUTCOMES, UNRECOGNISED, Report, add_findings
from openindex_ld.profiles import privacy
from openindex_ld.profiles.expansion import identified
from openindex_ld.profiles.identity import fingerprint
from openindex_ld.profiles.own_shapes import OwnShapes
from openindex_ld.profiles.profile import Profile
from openindex_ld.profiles.record import ExpandedRecord
from openindex_ld.readers.json_agents import LEFT_OUT
from openindex_ld.readers.records import RawRecord
from openindex_ld.store.revisions import Revision
from openindex_ld.store.transaction import Transaction


@dataclass(slots=True)
class Incoming:
    """A record on its way through a load."""

    file: str
    raw: RawRecord
    fingerprint: bytes
    path: str
    expanded: ExpandedRecord
    """Only as far as its IRI, until the admit stage adds its problems."""
    held: Revision | None = None
    """What the store has at its path."""
    is_contested: bool = False
    """An earlier record of this load has its path, so `held` may be out of date."""


def recognise(
    records: Iterable[tuple[str, RawRecord, Profile | None]],
    tx: Transaction,
    defaults: Defaults,
    shapes: OwnShapes | None,
    report: Report,
) -> Iterator[Incoming]:
    """Each record comes with its file, and with its profile if that is known already."""
    for file, raw, chosen in records:
        profile = chosen or _profile_of(raw, tx)
        if shapes:
            profile = shapes.profile_for(profile, raw.value, bool(chosen))
        if profile is None:
            _report_unknown(file, raw, tx, report)
            continue
        if profile.manifest.privacy:
            raw = privacy.without_private_keys(raw, profile.manifest)
            if privacy.is_private(raw.value, profile.manifest):
                _report_private(file, raw, profile, tx, report)
                continue
        raw = defaults.fill(raw, profile)
        expanded = identified(profile, raw.value, raw.envelope, tx.minter)
        yield Incoming(file, raw, fingerprint(raw.value), tx.minter.path(expanded.iri) or "", expanded)


def _profile_of(raw: RawRecord, tx: Transaction) -> Profile | None:
    profile = tx.profiles.recognise(raw.value, raw.envelope, tx.minter)
    if profile and (rivals := tx.profiles.rivals(profile, raw.value)):
        # It stays where it is, or a new profile would give a stored record a second IRI.
        return next((each for each in (profile, *rivals) if _stored(each, raw, tx)), profile)
    return profile


def _stored(profile: Profile, raw: RawRecord, tx: Transaction) -> Revision | None:
    return tx.newest(identified(profile, raw.value, raw.envelope, tx.minter).iri)


def _report_private(file: str, raw: RawRecord, profile: Profile, tx: Transaction, report: Report) -> None:
    kind, message = LEFT_OUT, f"This {profile.name} is not public, so it is not loaded."
    if (held := _stored(profile, raw, tx)) and held.withdrawal is None:
        kind = "record skipped, but still published"
        message += f" But the store has it. To take it down, run: {withdraw_command(held.iri, tx)}"
    report.tally[profile.name, "skipped"] += 1
    report.findings.append(about_file(file, WARNING, kind, message, raw.line))


def _report_unknown(file: str, raw: RawRecord, tx: Transaction, report: Report) -> None:
    if raw.value.get("lexicon") == 1 and "defs" in raw.value:
        report.notes.append(f"Passed over {file}: it is a lexicon, not a record.")
        return
    if raw.value.keys() | {"skipped"} == {*OUTCOMES, "findings"}:
        report.notes.append(f"Passed over {file}: it is the report of an earlier run.")
        return
    if "$type" in raw.value:
        cause = f"No profile has the $type {quoted(raw.value['$type'])}"
    else:
        cause = f"No profile fits a record with the keys {quoted(list(raw.value), 120)}"
    remedy = f"Name one with --profile: {', '.join(tx.profiles.usable)}, or a folder of your own."
    if raw.value.keys() >= {"leader", "fields"}:
        remedy = "This is MARC as JSON, among records of other kinds. Put it in a file of its own."
    if "@context" in raw.value:
        remedy += " Other JSON-LD loads as RDF if it is named .jsonld and spells out its context; none is fetched."
    report.tally[UNRECOGNISED, "rejected"] += 1
    add_findings(report, file, raw, None, [*raw.problems, Problem(VIOLATION, "unknown profile", f"{cause}. {remedy}")])
