"""Validates a batch of records with SHACL, and traces each result back to the user's own field."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from openindex_ld.findings import VIOLATION, WARNING, FieldPath, Problem, Trace, field_name, field_of
from openindex_ld.linking.locales import language_tag
from openindex_ld.profiles.core import UNKNOWN_LANGUAGE
from openindex_ld.profiles.json_ld import UNUSABLE_IRI
from openindex_ld.profiles.record import NOT_LINKED, ExpandedRecord
from openindex_ld.profiles.value_checks import UNKNOWN_COUNTRY
from openindex_ld.rdf.prefixes import local_name, shorten
from openindex_ld.rdf.terms import Triple, plain
from openindex_ld.shapes.explain import COUNT, MISSING, WRONG_TYPE, explain
from openindex_ld.shapes.validator import Result, Validator

_ALIAS = "<urn:openindex-ld:check:"
_QUOTED_ALIAS = re.compile(f'"{_ALIAS[1:]}[0-9:]+"')
_ROOT_CAUSES = (WRONG_TYPE, UNUSABLE_IRI, "unusable identifier", UNKNOWN_LANGUAGE, MISSING, COUNT)


@dataclass(slots=True)
class Candidate:
    record: dict[str, Any]
    expanded: ExpandedRecord
    triples: list[Triple]


def check(candidates: Sequence[Candidate], validator: Validator) -> None:
    """Adds what SHACL finds to each record's problems."""
    data: list[Triple] = []
    aliases = [_isolate(number, candidate, validator.predicates, data) for number, candidate in enumerate(candidates)]
    results = defaultdict(list)
    for result in validator.validate(data):
        for number in _owners(result, candidates):
            results[number].append(result)
    for number, found in results.items():
        tracer = _Tracer(candidates[number], aliases[number], validator)
        expanded = candidates[number].expanded
        expanded.problems[:] = _without_echoes(expanded.problems, [tracer.problem(result) for result in found])


def _isolate(number: int, candidate: Candidate, read: set[str] | None, data: list[Triple]) -> dict[str, str]:
    """Renames a record's nodes. Two records of a batch may describe the same publisher, or be two
    revisions of one record, and neither may hide or cause a finding in the other."""
    root = f"<{candidate.expanded.iri}>"
    nodes = {f"<{node}>": f"{_ALIAS}{number}:{n}>" for n, node in enumerate(candidate.expanded.origins)}
    parts = nodes.copy()
    del parts[root]
    data += [(nodes.get(s, s), p, parts.get(o, o)) for s, p, o in candidate.triples if read is None or p in read]
    return nodes


def _owners(result: Result, candidates: Sequence[Candidate]) -> list[int]:
    if result.focus.startswith(_ALIAS):
        return [int(result.focus[len(_ALIAS) :].partition(":")[0])]
    # A user's own shapes may aim at a value, or at a part that was added to the record.
    return [n for n, each in enumerate(candidates) if any(result.focus in triple for triple in each.triples)]


class _Tracer:
    def __init__(self, candidate: Candidate, aliases: dict[str, str], validator: Validator) -> None:
        self._candidate = candidate
        self._nodes = {alias: node for node, alias in aliases.items()}
        self._shapes = validator.shapes

    def problem(self, result: Result) -> Problem:
        kind, message = explain(result, self._shapes, lambda each: field_name(self._path(each)) or "The record")
        message = _QUOTED_ALIAS.sub("an object", message)
        deepest = result
        while deepest.details:
            deepest = deepest.details[0]
        focus, value = (self._nodes.get(result.focus, result.focus), self._nodes.get(result.value or "", result.value))
        trace = Trace(focus, result.path, value, result.shape, result.component)
        return Problem(VIOLATION if result.is_violation else WARNING, kind, message, self._path(deepest), trace=trace)

    def _path(self, result: Result) -> FieldPath:
        origin = self._candidate.expanded.origins.get(plain(self._nodes.get(result.focus, "<>")))
        if result.path is None:
            return origin.path if origin else ()
        predicate = plain(result.path)
        key = origin.scope.key_for(predicate) if origin else None
        if origin is None or key is None:
            return (*(origin.path if origin else ()), shorten(predicate) or local_name(predicate))
        if key not in origin.keys:
            nest = origin.scope.terms[key].nest
            return (*origin.path, *([nest] if nest else []), key)
        return self._with_position(origin.keys[key], result.value)

    def _with_position(self, path: FieldPath, value: str | None) -> FieldPath:
        given: Any = self._candidate.record
        for step in path:
            given = (
                given[step]
                if type(given) is list and type(step) is int
                else given.get(step)
                if type(given) is dict
                else None
            )
        if value and type(given) is list:
            text = plain(value)
            for position, item in enumerate(given):
                if item == text or (type(item) is not str and str(item).lower() == text):
                    return (*path, position)
        return path


def _without_echoes(own: list[Problem], from_shacl: list[Problem]) -> list[Problem]:
    """One mistake, one finding: a value of the wrong type also fails its pattern, bounds and count."""
    causes: dict[FieldPath, set[str]] = defaultdict(set)
    for problem in own:
        if problem.kind in _ROOT_CAUSES:
            causes[problem.path].add(problem.severity)
            causes[(*field_of(problem.path), "")].add(problem.severity)
    languages = {problem.path for problem in own if problem.kind == UNKNOWN_LANGUAGE}
    from_shacl = [problem for problem in from_shacl if not _is_about_an_unknown_language(problem, languages)]
    kept = []
    for problem in sorted(from_shacl, key=lambda each: (each.kind != WRONG_TYPE, each.severity != VIOLATION)):
        known = causes[(*problem.path, "")] if problem.kind in (MISSING, COUNT) else causes[problem.path]
        if VIOLATION not in known and problem.severity not in known:
            kept.append(problem)
            if problem.kind == WRONG_TYPE:
                causes[problem.path].add(problem.severity)
    refused = {problem.path for problem in kept if problem.severity == VIOLATION}
    return [each for each in own if each.kind not in (NOT_LINKED, UNKNOWN_COUNTRY) or each.path not in refused] + kept


def _is_about_an_unknown_language(problem: Problem, fields: set[FieldPath]) -> bool:
    """That a text is no language says all: its form need not be faulted as well."""
    if problem.severity != WARNING or field_of(problem.path) not in fields:
        return False
    value = problem.trace.value if problem.trace else None
    return problem.kind == "wrong form" and value is not None and language_tag(plain(value)) is None
