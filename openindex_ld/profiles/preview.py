"""Checks and expands a few pasted records as a load would, for /-/validate. Nothing is stored."""

from itertools import islice
from typing import Any

from openindex_ld.findings import VIOLATION, Problem, field_name, grade, quoted
from openindex_ld.limits import Limits
from openindex_ld.linking.minting import Minter
from openindex_ld.profiles import expansion, privacy
from openindex_ld.profiles.registry import Profiles
from openindex_ld.profiles.validation import Candidate, check
from openindex_ld.rdf.terms import iri, literal
from openindex_ld.readers.json_stream import Notice, Unreadable
from openindex_ld.readers.json_values import Outline
from openindex_ld.readers.records import RawRecord, read_records
from openindex_ld.readers.streams import stream_of

MOST_RECORDS = 20

Result = dict[str, Any]


def preview_records(text: str, name: str | None, profiles: Profiles, minter: Minter, limits: Limits) -> Result:
    found = read_records(stream_of(text.encode()), limits, line_based=False)
    # A notice is about a file, such as that more pages follow it. Only the pasted records are judged here.
    items = list(islice((each for each in found if not isinstance(each, Notice)), MOST_RECORDS + 1))
    if len(items) > MOST_RECORDS:
        message = f"Only {MOST_RECORDS} records are checked here. For more, run `openindex-ld validate`."
        items[-1] = Unreadable(items[-1].line, "past a limit", message)
    items = items or [Unreadable(None, "empty", "There is no record. Give one, as a JSON object.")]
    records = [
        _refused(each) if isinstance(each, Unreadable) else _tried(each, name, profiles, minter) for each in items
    ]
    return {"valid": all(each["grade"] != "C" for each in records), "records": records}


def _refused(item: Unreadable) -> Result:
    finding = {"line": item.line, "field": None, "severity": VIOLATION, "message": item.message}
    return {"iri": None, "profile": None, "grade": "C", "findings": [finding], "triples": []}


def _tried(raw: RawRecord, name: str | None, profiles: Profiles, minter: Minter) -> Result:
    profile = profiles.named(name) if name else profiles.recognise(raw.value, raw.envelope, minter)
    if profile is None:
        keys = quoted(list(raw.value), 120)
        message = f"No profile fits a record with the keys {keys}. Choose one: {', '.join(profiles.usable)}."
        return _refused(Unreadable(raw.line, "unknown profile", message))
    if privacy.is_private(raw.value, profile.manifest):
        message = f"This {profile.name} is not public, so a load would skip it."
        return _refused(Unreadable(raw.line, "not public", message))
    raw = privacy.without_private_keys(raw, profile.manifest)
    expanded = expansion.expand_record(profile, raw.value, raw.envelope, minter)
    expanded.problems[:0] = raw.problems
    triples = expansion.triples_of(expanded)
    check([Candidate(raw.value, expanded, triples)], profile.validator)
    triples += [(iri(expanded.iri), iri(expansion.GRADE), literal(grade(expanded.problems)))]
    triples += [each[:3] for each in expanded.statements]
    outline = Outline(raw.text)
    problems = sorted(expanded.problems + raw.remarks, key=lambda each: each.severity != VIOLATION)

    def told(problem: Problem) -> Result:
        line = raw.line + outline.lines_to(problem.path)
        return {
            "line": line,
            "field": field_name(problem.path),
            "severity": problem.severity,
            "message": problem.message,
        }

    return {
        "iri": expanded.iri if expanded.identified else None,
        "profile": profile.name,
        "grade": grade(expanded.problems),
        "findings": [told(each) for each in problems],
        "triples": list(dict.fromkeys(triples)),
    }
