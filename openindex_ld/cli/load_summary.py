"""Prints a load's report to the terminal: findings grouped by kind, then what became of the records."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator

from openindex_ld.cli.terminal import print_wrapped
from openindex_ld.findings import OTHER_TERM, VIOLATION, Finding, quoted
from openindex_ld.ingest.report import OUTCOMES, Report
from openindex_ld.rdf.terms import plain
from openindex_ld.text import counted

_EXAMPLES, _GROUPS, _NOTES, _TERMS = 3, 30, 10, 6
_LONGEST_MESSAGE = 600
_GRADES = {"A": "complete", "B": "with warnings", "C": "with violations"}


def print_summary(report: Report, stored: bool, is_written: bool) -> None:
    lines = [*_findings(report.findings, is_written), *_column_reports(report.column_reports), *report.notes[:_NOTES]]
    if len(report.notes) > _NOTES:
        lines.append(f"… and {len(report.notes) - _NOTES:,} more such notes.")
    print_wrapped([*lines, *([""] if report.notes else []), *_grades(report), *_outcomes(report, stored)])


def _findings(findings: list[Finding], is_written: bool) -> Iterator[str]:
    groups = defaultdict(list)
    for finding in (each for each in findings if each.kind != OTHER_TERM):
        groups[finding.severity, re.sub(r"\[\d+\]", "", finding.field or ""), finding.kind].append(finding)
    ordered = sorted(groups.items(), key=lambda group: (group[0][0] != VIOLATION, -len(group[1])))
    shown = 0
    for (severity, field, kind), group in ordered[:_GROUPS]:
        yield f"{counted(len(group), severity)}: {kind}{f' ({field})' if field else ''}"
        for finding in group[:_EXAMPLES]:
            place = f"{finding.file}:{finding.line}" if finding.line else finding.file
            is_whole = len(finding.message) <= _LONGEST_MESSAGE
            yield f"  {place}{f'  {finding.record}' if finding.record else ''}"
            yield f"    {finding.message[:_LONGEST_MESSAGE]}{'' if is_whole else '…'}"
            shown += is_whole
        if len(group) > _EXAMPLES:
            yield f"  … and {len(group) - _EXAMPLES:,} more"
        yield ""
    yield from _other_terms(findings)
    if shown < len(findings):
        lead = "The report lists" if is_written else "Add --report findings.json to list"
        yield f"{lead} {f'all {len(findings):,} findings' if findings[1:] else 'the finding'}."
        yield ""


def _other_terms(findings: list[Finding]) -> Iterator[str]:
    """A library's own terms are many, and no fault."""
    traces = [each.trace for each in findings if each.kind == OTHER_TERM]
    if terms := Counter(plain(trace.value) if trace and trace.value else "" for trace in traces):
        commonest = ", ".join(f"{quoted(term, 40)} ({count:,})" for term, count in terms.most_common(_TERMS))
        yield (
            f"{counted(len(traces), 'warning')}: terms outside the recommended vocabularies, which lower no grade. "
            f"The commonest: {commonest}."
        )
        yield ""


def _column_reports(column_reports: list[list[str]]) -> Iterator[str]:
    previous = None
    for heading, *lines in column_reports:
        yield from [f"{heading}, like the one before"] if lines == previous else [heading, *lines]
        yield ""
        previous = lines


def _grades(report: Report) -> Iterator[str]:
    if report.grades:
        told = (f"{count:,} {grade} ({_GRADES[grade]})" for grade, count in sorted(report.grades.items()))
        yield f"{'Grades':<13} {', '.join(told)}"


def _outcomes(report: Report, stored: bool) -> Iterator[str]:
    for kind in [*sorted({kind for kind, _ in report.tally}), None]:
        counts: dict[str, int] = {
            outcome: report.tally[kind, outcome] if kind else getattr(report, outcome) for outcome in OUTCOMES
        }
        skipped = counts.pop("skipped")
        if not stored:
            invalid = counts.pop("rejected")
            counts = {"valid": sum(counts.values()), "invalid": invalid}
        told = [f"{count:,} {outcome}" for outcome, count in counts.items() if count or not kind]
        yield f"{kind or 'Total':<13} {', '.join(told + [f'{skipped:,} skipped'] * bool(skipped))}"
