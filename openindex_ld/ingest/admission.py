"""The admit stage of a load: compares each record with the store, and adds, revises or rejects it."""

import hashlib
import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from openindex_ld.crosswalks.defaults import Defaults
from openindex_ld.findings import VIOLATION, WARNING, Problem, field_name, grade
from openindex_ld.ingest import adoption, conflicts
from openindex_ld.ingest.catalogue_records import CatalogueRecord
from openindex_ld.ingest.derivation import Derived, Task
from openindex_ld.ingest.indexing import Indexer
from openindex_ld.ingest.options import Options
from openindex_ld.ingest.recognition import Incoming
from openindex_ld.ingest.report import Misfit, Outcome, Report, add_findings
from openindex_ld.profiles import expansion
from openindex_ld.profiles.own_shapes import OwnShapes
from openindex_ld.profiles.profile import Profile
from openindex_ld.profiles.record import ExpandedRecord
from openindex_ld.profiles.registry import is_bundled
from openindex_ld.progress import Progress
from openindex_ld.shapes.explain import MISSING
from openindex_ld.store.record_links import links_of
from openindex_ld.store.revisions import Revision
from openindex_ld.store.transaction import Transaction

if TYPE_CHECKING:
    from openindex_ld.ingest.holdings import Holdings


class Admission:
    """Decides, for each record of one load, whether it is added, revised, unchanged or rejected."""

    def __init__(
        self, tx: Transaction, options: Options, report: Report, defaults: Defaults, holdings: "Holdings | None" = None
    ) -> None:
        self._holdings = holdings
        self._defaults = defaults
        self._tx = tx
        self._options = options
        self._report = report
        self._indexer = Indexer(tx)
        self._waiting: dict[str, Incoming] = {}
        """By path, the last that is being derived."""
        self._reversions: dict[str, tuple[Incoming, Derived]] = {}
        self._seen: set[tuple[str, Profile]] = set()
        self._confirmed_by: dict[int, str] = {}
        """By the hash of its path, the file of this load that holds a stored record as it is."""
        self._checked_namespaces: set[str | None] = set()
        self._catalogues: dict[str, Counter[bool]] = defaultdict(Counter)
        """For each file that was read under the default profile: its rows, by whether they were rejected."""

    def has_line(self, text: str, file: str, chosen: Profile | None) -> bool:
        """Counts a line of a file as unchanged, if it is the very text of a current record."""
        found = self._tx.revisions.with_text(hashlib.sha256(text.encode(errors="surrogatepass")).digest())
        if (
            not found
            or found[0] in self._waiting
            or found[0] in self._reversions
            or (chosen and chosen.name != found[1])
        ):
            return False
        self._report.tally[found[1], "unchanged"] += 1
        self._confirmed_by[hash(found[0])] = file
        if self._holdings:
            self._holdings.note(self._tx.profiles[found[1]], found[0], file, None, None)
        return True

    def tasks_for(self, records: Iterable[Incoming]) -> Iterator[tuple[Incoming, Task]]:
        """Leaves out the records that the store has already: they need not be expanded."""
        for item in records:
            item.held, item.is_contested = self._tx.revisions.newest(item.path), item.path in self._waiting
            if not item.is_contested and self._passes_as_unchanged(item, item.held):
                continue
            self._waiting[item.path] = item
            if self._options.shapes:
                self._warn_if_unchecked(item, self._options.shapes)
            raw, profile = item.raw, item.expanded.profile
            links = links_of(self._tx, profile, raw.value)
            yield item, Task(profile, raw.value, raw.text, raw.envelope, links, raw.problems)

    def admit(self, item: Incoming, derived: Derived) -> None:
        if self._waiting[item.path] is item:
            del self._waiting[item.path]
        expanded = item.expanded
        expanded.problems = derived.problems
        held = self._tx.revisions.newest(item.path) if item.is_contested else item.held
        if item.is_contested and self._passes_as_unchanged(item, held):
            return
        outcome, remark = conflicts.compare(item.raw, expanded, item.fingerprint, held) if held else self._new(expanded)
        refusal = conflicts.unconfirmed_encoding(item.raw, expanded) if outcome != "unchanged" else None
        if refusal := refusal or (self._rival(item, held) if held and outcome == "revised" else None):
            outcome, remark = "rejected", refusal
        problems = expanded.problems + item.raw.remarks
        is_invalid = any(p.fatal or (p.severity == VIOLATION and not self._options.keep_invalid) for p in problems)
        if is_invalid or outcome == "rejected":
            if outcome != "rejected" and not any(p.fatal for p in problems):
                violations = (p for p in problems if p.severity == VIOLATION)
                self._report.obstacles.update(field_name(p.path) if p.kind == MISSING else None for p in violations)
            self._conclude(item, "rejected", remark)
            return
        if reversion := self._reversions.pop(item.path, None):
            self._give_way(reversion[0], item)
        if outcome == "unchanged":
            self._conclude(item, "unchanged", remark)
        elif held and self._tx.revisions.once_had(held.iri, item.fingerprint):
            # Files that hold several versions of a record must load again without going through them all
            # anew. So a return to an earlier version counts only if no later one follows in this load.
            self._reversions[item.path] = item, derived
        elif item.path:
            self._store(item, derived, held)
        else:
            self._conclude(item, "added", None)  # Under a user's own shapes, a record has no IRI.

    def finish(self) -> None:
        for item, derived in self._reversions.values():
            self._store(item, derived, self._tx.revisions.newest(item.path))

    def misfits(self) -> Iterator[Misfit]:
        """The catalogues that mostly failed under the default profile, if another profile might take them."""
        known, suggested = self._tx.profiles, self._report.table_profiles
        default, failed = (
            known.default.manifest,
            {each.file for each in self._report.findings if each.severity == VIOLATION},
        )
        for file in dict.fromkeys([*self._catalogues, *suggested]):
            rows = self._catalogues[file]
            name = suggested[file].name if file in suggested else default.recognise.get("instead", "")
            is_misfit = rows[True] > rows[False] if rows else file in failed
            instead = known.usable.get(name) if is_misfit else None
            if instead and is_bundled(instead) and not adoption.path_conflict(self._tx, instead):
                yield Misfit(file, default, rows[False], instead.manifest)

    def _passes_as_unchanged(self, item: Incoming, held: Revision | None) -> bool:
        """Counts it so, if the store has it and there is nothing to say of it."""
        raw = item.raw
        if held is None or raw.problems or raw.remarks or item.path in self._reversions:
            return False
        if conflicts.compare(raw, item.expanded, item.fingerprint, held) != ("unchanged", None):
            return False
        self._count(item, "unchanged")
        return True

    def _warn_if_unchecked(self, item: Incoming, shapes: OwnShapes) -> None:
        """Once for each file and profile. A record that no shape targets conforms, unchecked."""
        profile = item.expanded.profile
        if (item.file, profile) not in self._seen:
            self._seen.add((item.file, profile))
            triples = expansion.triples_of(
                expansion.expand_record(profile, item.raw.value, item.raw.envelope, self._tx.minter)
            )
            if not (shapes.judges(profile) and profile.validator.applies_to(triples)):
                message = (
                    f"No shape of {shapes.path.name} applies to this {profile.name}, so none of them checked it. "
                    f"To check such records, target {profile.manifest.types[-1]}."
                )
                add_findings(
                    self._report,
                    item.file,
                    item.raw,
                    item.expanded.name,
                    [Problem(WARNING, "nothing checked", message)],
                )

    def _rival(self, item: Incoming, held: Revision) -> Problem | None:
        """Why the stored record is another one, which this must not replace."""
        is_new = held.generation == self._tx.next_generation
        file = held.file if is_new else self._confirmed_by.get(hash(item.path), item.file)
        clash = (
            conflicts.other_file(item.raw.value, item.expanded, held.value, file, self._defaults.texts)
            if file != item.file
            else None
        )
        return clash or conflicts.other_catalogue(item.raw, item.expanded, held, self._defaults.texts)

    def _give_way(self, earlier: Incoming, later: Incoming) -> None:
        """A return to an old version is overtaken."""
        if earlier.file != later.file and (
            clash := conflicts.other_file(
                earlier.raw.value, earlier.expanded, later.raw.value, later.file, self._defaults.texts
            )
        ):
            self._conclude(earlier, "rejected", clash)
        else:
            self._count(earlier, "unchanged")

    def _new(self, expanded: ExpandedRecord) -> conflicts.Verdict:
        if self._is_unadopted(expanded.profile) and (why := adoption.path_conflict(self._tx, expanded.profile)):
            return "rejected", Problem(VIOLATION, "identifier taken", why, fatal=True)
        if expanded.name and expanded.identified and expanded.profile.manifest.iri_form:
            namespace = self._tx.minter.namespace(expanded.iri)
            if namespace not in self._checked_namespaces:
                if conflict := conflicts.namespace_conflict(self._tx, expanded):
                    return "rejected", conflict
                if grade(expanded.problems) != "C":
                    self._checked_namespaces.add(namespace)
        return "added", None

    def _is_unadopted(self, profile: Profile) -> bool:
        return bool(profile.files) and profile.name not in self._tx.profiles

    def _store(self, item: Incoming, derived: Derived, held: Revision | None) -> None:
        tx, raw, expanded = self._tx, item.raw, item.expanded
        if self._is_unadopted(expanded.profile):
            self._report.notes += adoption.adopt(tx, expanded.profile, Progress())
            self._checked_namespaces.clear()
        text, problems = raw.text.encode(), expanded.problems
        # A revision that names no repository stays in the one that the record came from.
        inherits = held and conflicts.did_of(held.envelope) and not conflicts.did_of(raw.envelope)
        envelope = {"uri": held.envelope["uri"]} if held and inherits else raw.envelope
        findings = [(p.severity, field_name(p.path), p.message) for p in problems]
        revision = tx.revisions.append(
            Revision(
                id=0,
                iri=expanded.iri,
                number=held.number + 1 if held else 1,
                generation=tx.next_generation,
                profile=expanded.profile.name,
                grade=derived.grade,
                withdrawal=None,
                fingerprint=item.fingerprint,
                sha256=hashlib.sha256(text).digest(),
                envelope_json=json.dumps(envelope) if envelope else "{}",
                findings_json=json.dumps(findings, ensure_ascii=False) if findings else "[]",
                file=item.file,
                line=raw.line,
                text=text,
            )
        )
        derived = derived if envelope == raw.envelope else self._indexer.derive(revision)
        self._indexer.put(revision, derived, self._indexer.take_out(held, derived) if held else None)
        tx.changed = True
        self._report.grades[derived.grade] += 1
        remark = None
        if held and held.generation == tx.next_generation:
            message = f"This replaces the record at {held.file}:{held.line}. If they are two, give each its own id."
            remark = Problem(WARNING, "same id twice", message, expanded.id_path)
        self._conclude(item, "revised" if held else "added", remark)

    def _conclude(self, item: Incoming, outcome: Outcome, remark: Problem | None) -> None:
        """A remark is about this load, not about the record, so it has no part in the grade."""
        expanded = item.expanded
        self._count(item, outcome)
        if problems := expanded.problems + item.raw.remarks + ([remark] if remark else []):
            add_findings(self._report, item.file, item.raw, expanded.name, problems)

    def _count(self, item: Incoming, outcome: Outcome) -> None:
        self._report.tally[item.expanded.profile.name, outcome] += 1
        if outcome == "unchanged":
            self._confirmed_by[hash(item.path)] = item.file
        if self._holdings and outcome != "rejected":
            copies = item.raw.copies if isinstance(item.raw, CatalogueRecord) else None
            self._holdings.note(item.expanded.profile, item.path, item.file, item.raw.line, copies)
        if not isinstance(item.raw, CatalogueRecord):
            return
        if self._options.profile is None and item.expanded.profile.manifest.recognise.get("default"):
            self._catalogues[item.file][outcome == "rejected"] += 1
        for source_row in item.raw.source_rows if outcome != "rejected" else ():
            self._tx.source_rows.append(source_row)
            self._tx.changed = True
