"""Shapes that contain themselves.

SHACL leaves recursion undefined, and both engines stop checking a level or two down. So where a
property always holds such a shape, the shape targets that property's objects instead, at any depth.
"""

from openindex_ld.findings import VIOLATION
from openindex_ld.shapes.model import Definition, Field


def is_recursive(definition: Definition, name: str) -> bool:
    reached: set[str] = set()
    waiting = [name]
    while waiting:
        for field in definition.shapes[waiting.pop()].fields.values():
            waiting += _held(field) - reached
            reached |= _held(field)
    return name in reached


def targeted_predicates(definition: Definition) -> dict[str, str]:
    """For each such property, the name of its shape."""
    fields = [field for shape in definition.shapes.values() for field in shape.fields.values()]
    targeted = {field.predicate: field.part for field in fields if field.part and is_recursive(definition, field.part)}
    for field in fields:
        if _held(field) != {targeted.get(field.predicate)} or not field.part or field.severity != VIOLATION:
            targeted.pop(field.predicate, None)
    return targeted


def _held(field: Field) -> set[str]:
    alternatives = (name for check in field.checks for name in check.shapes)
    return {*filter(None, [field.part]), *(field.variants or {}).values(), *alternatives}
