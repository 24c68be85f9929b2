"""Defines findings: the errors and warnings about an input, worded for the person who wrote it."""

import difflib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Severity = Literal["violation", "warning"]
VIOLATION: Severity = "violation"
WARNING: Severity = "warning"

OTHER_TERM = "term outside the vocabulary"
"""The kind of warning for a term that a recommended vocabulary lacks. Its trace's value is the term."""

FieldPath = tuple[str | int, ...]
"""Keys and list positions from the top of a record down to a value."""

_AS_JSON = json.JSONEncoder(ensure_ascii=False)


@dataclass(frozen=True, slots=True)
class Trace:
    """The SHACL result behind a finding, as N-Triples terms."""

    focus: str
    path: str | None
    value: str | None
    shape: str | None
    component: str


@dataclass(frozen=True, slots=True)
class Problem:
    """A finding that does not yet know its file."""

    severity: Severity
    kind: str
    message: str
    path: FieldPath = ()
    fatal: bool = False
    """Not even --keep-invalid can admit the record."""
    trace: Trace | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Finding:
    """One violation or warning, and where it is."""

    file: str
    line: int | None
    record: str | None
    field: str | None
    severity: Severity
    message: str
    kind: str = ""
    """A few words that findings of one sort share."""
    trace: Trace | None = None


def about_file(file: str, severity: Severity, kind: str, message: str, line: int | None = None) -> Finding:
    """A finding that belongs to no record."""
    return Finding(file=file, line=line, record=None, field=None, severity=severity, message=message, kind=kind)


def grade(problems: Iterable[Problem]) -> str:
    """Grades a record by its problems.

    A recommendation may be passed over, so a term outside a recommended vocabulary does not count.
    """
    severities = {each.severity for each in problems if each.kind != OTHER_TERM or each.severity == VIOLATION}
    return "C" if VIOLATION in severities else "B" if severities else "A"


def field_of(path: FieldPath) -> FieldPath:
    """A path without the list positions at its end."""
    while path and isinstance(path[-1], int):
        path = path[:-1]
    return path


def field_name(path: FieldPath) -> str | None:
    """A path written as `creators[0].name`. A last position is left off: the message quotes the value."""
    path = field_of(path)
    if not path:
        return None
    if len(path) == 1:
        return str(path[0])
    steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in path)
    return "".join(steps).removeprefix(".")


def quoted(value: object, width: int = 80) -> str:
    """A user's value as JSON, short enough for a message."""
    text = _AS_JSON.encode(value[: width + 1] if isinstance(value, str) else value)
    return text if len(text) <= width else text[: width - 1] + "…"


def suggestion(word: str, known: Iterable[str]) -> str:
    """' Did you mean "title"?', or nothing."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    close = difflib.get_close_matches(word[:100].casefold(), by_folded, n=1, cutoff=0.75)
    return f" Did you mean {quoted(by_folded[close[0]])}?" if close else ""
