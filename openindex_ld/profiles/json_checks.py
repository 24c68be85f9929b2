"""Checks the parts of a record's JSON that its triples no longer show.

These are arrays and their length, null, graphemes, and what an `unknown` holds.
"""

from collections.abc import Iterator
from typing import Any

import regex

from openindex_ld.findings import VIOLATION, FieldPath, Problem, field_name, quoted
from openindex_ld.shapes.explain import COUNT, MISSING, WRONG_TYPE
from openindex_ld.shapes.lexicon_formats import repeats_a_subtag
from openindex_ld.shapes.model import Field, Range, Shape


def problem(field: Field | None, kind: str, path: FieldPath, predicate: str) -> Problem:
    return Problem(field.severity if field else VIOLATION, kind, f"{field_name(path)} {predicate}", path)


def check_arrays(field: Field, value: Any, path: FieldPath, lists: tuple[Range, ...]) -> Iterator[Problem]:
    if value is None:
        return
    if type(value) is not list:
        if lists:
            yield problem(field, WRONG_TYPE, path, f"is {quoted(value)}, but must be an array. Put it in [brackets].")
    elif not lists:
        yield problem(field, WRONG_TYPE, path, f"is {quoted(value)}, but must be one value. Remove the brackets.")
    else:
        if not lists[0].holds(len(value)):
            yield problem(field, COUNT, path, f"has {len(value)} items, but may have {lists[0].in_words('items')}.")
        for position, item in enumerate(value):
            if lists[1:] or type(item) is list:
                yield from check_arrays(field, item, (*path, position), lists[1:])


def check_null(field: Field, path: FieldPath) -> Iterator[Problem]:
    check = field.checks[0]
    is_free = not (check.datatypes or check.node_kinds or check.count or field.part or field.checks[1:])
    if not is_free and not (field.nullable and isinstance(path[-1], str)):
        remedy = "Give it a value" if field.required else "Give it a value, or leave it out"
        yield problem(field, WRONG_TYPE, path, f"is null. {remedy}.")


def check_text(field: Field, text: str, path: FieldPath) -> Iterator[Problem]:
    for check in field.checks:
        if check.graphemes and not check.graphemes.holds(count := len(regex.findall(r"\X", text))):
            allowed = check.graphemes.in_words("graphemes")
            yield problem(field, "wrong length", path, f"is {quoted(text)}, of {count}, but may have {allowed}.")
        if check.format == "language" and repeats_a_subtag(text):
            yield problem(field, "wrong form", path, f"is {quoted(text)}, which repeats a subtag. Give each once.")


def check_opaque(field: Field, value: Any, path: FieldPath) -> Iterator[Problem]:
    if type(value) is not dict or "$bytes" in value or "$link" in value or value.get("$type") == "blob":
        yield problem(field, WRONG_TYPE, path, f"is {quoted(value)}, but must be a plain object.")


def check_present(shape: Shape, given: dict[str, FieldPath], path: FieldPath) -> Iterator[Problem]:
    """A required field that may be null or an empty array has no triple for SHACL to count."""
    for key, field in shape.fields.items():
        if field.required and key not in given and not any(check.count.least for check in field.checks):
            yield problem(field, MISSING, (*path, key), "is missing. Add it.")
