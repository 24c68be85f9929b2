"""Records, a batch at a time: recognised, expanded, validated, then admitted in the order they came."""

import hashlib
import json
from dataclasses import dataclass

from openindex_ld.crosswalks.defaults import Defaults
from openindex_ld.findings import VIOLATION, WARNING, Finding, Problem, field_name, grade, quoted
from openindex_ld.ingest import admission
from openindex_ld.ingest.derivation import Derived, Order
from openindex_ld.ingest.deriver import Deriver
from openindex_ld.ingest.indexing import Indexer
from openindex_ld.ingest.options import Options
from openindex_ld.ingest.report import OUTCOMES, UNRECOGNISED, Outcome, Report
from openindex_ld.ingest.row_ids import CatalogueRecord
from openindex_ld.profiles import expansion
from openindex_ld.profiles.identity import fingerprint
from openindex_ld.profiles.own_shapes import OwnShapes
from openindex_ld.profiles.profile import Profile
from openindex_ld.profiles.record import ExpandedRecord
from openindex_ld.readers.json_values import Outline
from openindex_ld.readers.records import RawRecord
from openindex_ld.shapes.explain import MISSING
from openindex_ld.store.revisions import Revision
from openindex_ld.store.transaction import Transaction


@dataclass(slots=True)
class _Item:
    file: str
    raw: RawRecord
    fingerprint: bytes
    path: str
    expanded: ExpandedRecord
    """Only as far as its IRI; its problems come with what is derived."""
    held: Revision | None
    is_contested: bool
    """An earlier record of this load has its path, so `held` may be out of date."""


class RecordLoader:
    def __init__(self, tx: Transaction, options: Options, report: Report, defaults: Defaults) -> None:
        self._defaults = defaults
        self._tx = tx
        self._options = options
        self._report = report
        self._indexer = Indexer(tx)
        self.deriver = Deriver(tx.minter, self._admit, may_fork=options.shapes is None)
        self._waiting: dict[str, _Item] = {}
        """By path, the last that is being derived."""
        self._reversions: dict[str, tuple[_Item, Derived]] = {}
        self._seen: set[tuple[str, Profile]] = set()
        self._confirmed_by: dict[int, str] = {}
        """By the hash of its path, the file of this load that holds a stored record as it is."""
        self._sound_namespaces: set[str | None] = set()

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
        return True

    def offer(self, file: str, raw: RawRecord, chosen: Profile | None) -> None:
        tx, profile = self._tx, self._profile(raw, chosen)
        if profile is None:
            self._unrecognised(file, raw)
            return
        raw = self._defaults.fill(raw, profile)
        expanded, _ = expansion.begin(profile, raw.value, raw.envelope, tx.minter)
        digest, path = fingerprint(raw.value), tx.minter.path(expanded.iri) or ""
        held, is_contested = tx.revisions.newest(path), path in self._waiting
        item = _Item(file, raw, digest, path, expanded, held, is_contested)
        if not is_contested and self._passes_as_unchanged(item, held):
            return
        self._waiting[path] = item
        if self._options.shapes:
            self._warn_if_unchecked(item, self._options.shapes)
        self.deriver.add(item, Order(profile, raw.value, raw.envelope, raw.problems), raw.text)

    def finish(self) -> None:
        self.deriver.finish()
        for item, derived in self._reversions.values():
            self._store(item, derived, self._tx.revisions.newest(item.path))

    def _passes_as_unchanged(self, item: _Item, held: Revision | None) -> bool:
        """Counts it so, if the store has it and there is nothing to say of it."""
        raw = item.raw
        if held is None or raw.problems or raw.remarks or item.path in self._reversions:
            return False
        if admission.compare(raw, item.expanded, item.fingerprint, held) != ("unchanged", None):
            return False
        self._count(item, "unchanged")
        return True

    def _profile(self, raw: RawRecord, chosen: Profile | None) -> Profile | None:
        tx, shapes = self._tx, self._options.shapes
        profile = chosen or tx.profiles.recognise(raw.value, raw.envelope, tx.minter)
        if profile and not chosen and (rivals := tx.profiles.rivals(profile, raw.value)):
            # It stays where it is, or a new profile would give a stored record a second IRI.
            profile = next((each for each in (profile, *rivals) if self._is_stored(each, raw)), profile)
        return shapes.profile_for(profile, raw.value, bool(chosen)) if shapes else profile

    def _is_stored(self, profile: Profile, raw: RawRecord) -> bool:
        return self._tx.newest(expansion.begin(profile, raw.value, raw.envelope, self._tx.minter)[0].iri) is not None

    def _unrecognised(self, file: str, raw: RawRecord) -> None:
        if raw.value.get("lexicon") == 1 and "defs" in raw.value:
            self._report.notes.append(f"Passed over {file}: it is a lexicon, not a record.")
            return
        if raw.value.keys() | {"skipped"} == {*OUTCOMES, "findings"}:
            self._report.notes.append(f"Passed over {file}: it is the report of an earlier run.")
            return
        if "$type" in raw.value:
            cause = f"No profile has the $type {quoted(raw.value['$type'])}"
        else:
            cause = f"No profile fits a record with the keys {quoted(list(raw.value), 120)}"
        remedy = f"Name one with --profile: {', '.join(self._tx.profiles)}, or a folder of your own."
        if raw.value.keys() >= {"leader", "fields"}:
            remedy = "This is MARC as JSON, among records of other kinds. Put it in a file of its own."
        if "@context" in raw.value:
            remedy += " Other JSON-LD loads as RDF if it is named .jsonld and spells out its context; none is fetched."
        self._report.tally[UNRECOGNISED, "rejected"] += 1
        self._tell(file, raw, None, [*raw.problems, Problem(VIOLATION, "unknown profile", f"{cause}. {remedy}")])

    def _warn_if_unchecked(self, item: _Item, shapes: OwnShapes) -> None:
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
                self._tell(item.file, item.raw, item.expanded.name, [Problem(WARNING, "nothing checked", message)])

    def _admit(self, item: _Item, derived: Derived) -> None:
        if self._waiting[item.path] is item:
            del self._waiting[item.path]
        expanded = item.expanded
        expanded.problems = derived.problems
        held = self._tx.revisions.newest(item.path) if item.is_contested else item.held
        if item.is_contested and self._passes_as_unchanged(item, held):
            return
        outcome, remark = admission.compare(item.raw, expanded, item.fingerprint, held) if held else self._new(expanded)
        refusal = admission.unconfirmed_encoding(item.raw, expanded) if outcome != "unchanged" else None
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

    def _rival(self, item: _Item, held: Revision) -> Problem | None:
        """Why the stored record is another one, which this must not replace."""
        is_new = held.generation == self._tx.next_generation
        file = held.file if is_new else self._confirmed_by.get(hash(item.path), item.file)
        clash = (
            admission.other_file(item.raw.value, item.expanded, held.value, file, self._defaults.texts)
            if file != item.file
            else None
        )
        return clash or admission.other_catalogue(item.raw, item.expanded, held, self._defaults.texts)

    def _give_way(self, earlier: _Item, later: _Item) -> None:
        """A return to an old version is overtaken."""
        if earlier.file != later.file and (
            clash := admission.other_file(
                earlier.raw.value, earlier.expanded, later.raw.value, later.file, self._defaults.texts
            )
        ):
            self._conclude(earlier, "rejected", clash)
        else:
            self._count(earlier, "unchanged")

    def _new(self, expanded: ExpandedRecord) -> admission.Verdict:
        if expanded.name and expanded.identified and expanded.profile.manifest.path is None:
            namespace = self._tx.minter.namespace(expanded.iri)
            if namespace not in self._sound_namespaces:
                if conflict := admission.namespace_conflict(self._tx, expanded):
                    return "rejected", conflict
                if grade(expanded.problems) != "C":
                    self._sound_namespaces.add(namespace)
        return "added", None

    def _store(self, item: _Item, derived: Derived, held: Revision | None) -> None:
        tx, raw, expanded = self._tx, item.raw, item.expanded
        text, problems = raw.text.encode(), expanded.problems
        # A revision that names no repository stays in the one that the record came from.
        inherits = held and admission.did_of(held.envelope) and not admission.did_of(raw.envelope)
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

    def _conclude(self, item: _Item, outcome: Outcome, remark: Problem | None) -> None:
        """A remark is about this load, not about the record, so it has no part in the grade."""
        expanded = item.expanded
        self._count(item, outcome)
        if problems := expanded.problems + item.raw.remarks + ([remark] if remark else []):
            self._tell(item.file, item.raw, expanded.name, problems)

    def _count(self, item: _Item, outcome: Outcome) -> None:
        self._report.tally[item.expanded.profile.name, outcome] += 1
        if outcome == "unchanged":
            self._confirmed_by[hash(item.path)] = item.file
        if outcome != "rejected" and isinstance(item.raw, CatalogueRecord) and item.raw.source_row:
            self._tx.source_rows.append(item.raw.source_row)
            self._tx.changed = True

    def _tell(self, file: str, raw: RawRecord, record: str | None, problems: list[Problem]) -> None:
        outline = Outline(raw.text)
        self._report.findings += [
            Finding(
                file=file,
                line=raw.line + outline.lines_to(problem.path),
                record=record,
                field=raw.columns.get(name := field_name(problem.path) or "", name) or None,
                severity=problem.severity,
                message=problem.message,
                kind=problem.kind,
                trace=problem.trace,
            )
            for problem in problems
        ]
