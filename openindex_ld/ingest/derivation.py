"""Expands and validates one batch of records, giving each one's findings, triples and search entry.

No store is needed, so any process can do it, and the result is cheap to send.
"""

import contextlib
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import orjson

from openindex_ld.findings import VIOLATION, Problem, grade
from openindex_ld.linking.minting import Minter
from openindex_ld.linking.subjects import CLOSED, Concepts, Heading, concepts_in
from openindex_ld.profiles.core import probable_isbns
from openindex_ld.profiles.expansion import GRADE, expand_record, split_triples, triples_of
from openindex_ld.profiles.headings import headings_of
from openindex_ld.profiles.profile import Profile
from openindex_ld.profiles.record import Links, Statement
from openindex_ld.profiles.summary import summarise
from openindex_ld.profiles.validation import Candidate, check
from openindex_ld.rdf.terms import ntriples
from openindex_ld.readers.rdf_guards import LONGEST_TERM, TERM_TOO_LONG
from openindex_ld.store.link_targets import targets_in
from openindex_ld.store.same_as import same_as_in
from openindex_ld.store.search_index import Entry, entry_of

_SURELY_SHORT = LONGEST_TERM // 4


class Task(NamedTuple):
    profile: Profile
    value: dict[str, Any]
    text: str | bytes
    """It goes to a worker in place of the value, since it is quicker to parse than to pickle."""
    envelope: dict[str, str]
    links: Links
    problems: Sequence[Problem] = ()
    """Those that were found in reading it."""
    grade: str | None = None
    """That of a stored record, which is not validated again."""


class Derived(NamedTuple):
    problems: list[Problem]
    grade: str
    triples: str
    """About the record and its parts, as N-Triples."""
    statements: list[Statement]
    targets: set[str]
    links: Links
    headings: list[Heading]
    same_as: set[tuple[str, str]]
    concepts: Concepts | None
    entry: Entry
    document: bytes | None


def derive(tasks: Sequence[Task], minter: Minter) -> list[Derived]:
    candidates, unchecked = [], defaultdict(list)
    for task in tasks:
        expanded = expand_record(task.profile, task.value, task.envelope, minter, task.links)
        expanded.problems[:0] = task.problems
        triples = triples_of(expanded)
        candidates.append(Candidate(task.value, expanded, triples))
        if [o for _, _, o in triples if len(o) > _SURELY_SHORT and len(o.encode()) > LONGEST_TERM]:
            expanded.problems.append(Problem(VIOLATION, "past a limit", TERM_TOO_LONG, fatal=True))
        elif task.grade is None:
            unchecked[task.profile].append(candidates[-1])
    for profile, batch in unchecked.items():
        check(batch, profile.validator)
    return [_derived(candidate, task.grade, minter) for candidate, task in zip(candidates, tasks, strict=True)]


def _derived(candidate: Candidate, stored_grade: str | None, minter: Minter) -> Derived:
    expanded = candidate.expanded
    own, statements = split_triples(expanded, candidate.triples)
    its_grade, manifest = stored_grade or grade(expanded.problems), expanded.profile.manifest
    concepts = document = None
    if manifest.concepts:
        concepts = concepts_in(own)
        concepts.standings.extend([(expanded.iri, CLOSED)] * (expanded.text("status") is None))
    # orjson has no integers past 64 bits. A record with one is derived anew for each request.
    with contextlib.suppress(TypeError):
        document = orjson.dumps(expanded.document)
    return Derived(
        expanded.problems,
        its_grade,
        f'{ntriples(own)}<{expanded.iri}> <{GRADE}> "{its_grade}" .\n',
        statements,
        targets_in(own + [statement[:3] for statement in statements], minter),
        expanded.links,
        headings_of(expanded, own),
        same_as_in(own) | {("", isbn) for isbn in probable_isbns(expanded)},
        concepts,
        entry_of(
            summarise(expanded),
            minter.path(expanded.iri) or "",
            minter.namespace(expanded.iri) if manifest.in_namespace else None,
        ),
        document,
    )
