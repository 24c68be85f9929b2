"""The report of a load or a validation, and its JSON and Turtle forms."""

import json
from collections import Counter
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from openindex_ld.findings import VIOLATION, Finding, Problem, field_name
from openindex_ld.ingest.map_draft import MapDraft
from openindex_ld.profiles.manifest import Manifest
from openindex_ld.rdf.prefixes import OI, PREFIXES, SH, XSD
from openindex_ld.rdf.terms import TYPE, iri, is_iri, literal
from openindex_ld.rdf.turtle import Pairs, write_turtle
from openindex_ld.readers.json_values import Outline
from openindex_ld.readers.records import RawRecord
from openindex_ld.text import counted

Outcome = Literal["added", "revised", "unchanged", "rejected", "skipped"]
OUTCOMES: tuple[Outcome, ...] = ("added", "revised", "unchanged", "rejected", "skipped")
RDF_FILE, DECISION, UNRECOGNISED = "RDF file", "decision", "unrecognised"
"""What is counted beside the profiles."""

_FINDING_KEYS = ("file", "line", "record", "field", "severity", "message")


class Misfit(NamedTuple):
    """A catalogue that mostly failed under the default profile."""

    file: str
    tried: Manifest
    admitted: int
    """How many of its records the store has under that profile all the same."""
    instead: Manifest


@dataclass(repr=False)
class Report:
    """An RDF file counts as one record, and so does each row of a table of decisions."""

    findings: list[Finding] = field(default_factory=list)
    tally: Counter[tuple[str, Outcome]] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    """For the terminal: files passed over, and the graph that each RDF file became."""
    column_reports: list[list[str]] = field(default_factory=list)
    """For the terminal: the lines that say what became of each table's columns."""
    map_draft: MapDraft = field(default_factory=MapDraft)
    grades: Counter[str] = field(default_factory=Counter)
    """Of the records that were added or revised."""
    obstacles: set[str | None] = field(default_factory=set)
    """What rejected the records that an option could admit: each field that was missing, and None for anything else."""
    stand_ins: dict[str, str] = field(default_factory=dict)
    """What to suggest as a field's `--default`."""
    table_profiles: dict[str, Manifest] = field(default_factory=dict)
    """By file: a profile that a table's headings suggest, but which it is read as only on request."""
    misfits: list[Misfit] = field(default_factory=list)

    def __repr__(self) -> str:
        counts = ", ".join(f"{outcome}={self._total(outcome)}" for outcome in OUTCOMES)
        return f"Report({counts}, findings=<{counted(len(self.findings), 'finding')}>)"

    @property
    def added(self) -> int:
        return self._total("added")

    @property
    def revised(self) -> int:
        return self._total("revised")

    @property
    def unchanged(self) -> int:
        return self._total("unchanged")

    @property
    def rejected(self) -> int:
        return self._total("rejected")

    @property
    def skipped(self) -> int:
        return self._total("skipped")

    def _total(self, outcome: Outcome) -> int:
        return sum(count for (_, each), count in self.tally.items() if each == outcome)


def add_findings(report: Report, file: str, raw: RawRecord, record: str | None, problems: list[Problem]) -> None:
    """Each problem of a record, at its line and under the user's own name for its field."""
    outline = Outline(raw.text)
    report.findings += [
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


def undo(report: Report) -> None:
    """For --all-or-nothing: what would have landed did not."""
    held_back = sum(report.tally.pop(key) for key in list(report.tally) if key[1] in ("added", "revised"))
    report.grades.clear()
    report.notes = [f"Nothing was loaded, as --all-or-nothing asks: {held_back:,} good records were held back."]


def as_json(report: Report) -> str:
    findings = [{key: getattr(finding, key) for key in _FINDING_KEYS} for finding in report.findings]
    counts = {outcome: getattr(report, outcome) for outcome in OUTCOMES if outcome != "skipped" or report.skipped}
    document = counts | {"findings": findings}
    return json.dumps(document, indent=2, ensure_ascii=False) + "\n"


def as_turtle(report: Report) -> str:
    """https://www.w3.org/TR/shacl/#validation-report, by which a warning too means "does not conform"."""
    conforms = literal("false" if report.findings else "true", f"{XSD}boolean")
    pairs: Pairs = [(TYPE, iri(f"{SH}ValidationReport")), (iri(f"{SH}conforms"), conforms)]
    pairs += [(iri(f"{SH}result"), _result(finding)) for finding in report.findings]
    return write_turtle([("_:report", pairs)], PREFIXES)


def _result(finding: Finding) -> Pairs:
    name, trace = finding.record or finding.file, finding.trace
    values = {
        f"{SH}resultSeverity": iri(f"{SH}Violation" if finding.severity == VIOLATION else f"{SH}Warning"),
        f"{SH}focusNode": trace.focus if trace else iri(name) if is_iri(name) else literal(name),
        f"{SH}resultPath": trace and trace.path,
        f"{SH}value": trace and trace.value,
        f"{SH}sourceShape": trace and trace.shape,
        f"{SH}sourceConstraintComponent": iri(trace.component if trace else f"{OI}InputConstraintComponent"),
        f"{SH}resultMessage": literal(finding.message),
        f"{OI}file": literal(finding.file),
        f"{OI}line": literal(str(finding.line), f"{XSD}integer") if finding.line else None,
        f"{OI}field": finding.field and literal(finding.field),
    }
    return [(TYPE, iri(f"{SH}ValidationResult")), *((iri(name), value) for name, value in values.items() if value)]
