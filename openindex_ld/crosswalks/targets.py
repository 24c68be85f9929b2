"""Lists the targets of a profile: the places in its records that a column can fill."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from openindex_ld.profiles.profile import Profile
from openindex_ld.rdf.prefixes import local_name
from openindex_ld.shapes.model import Field


@dataclass(frozen=True, eq=False)
class Target:
    name: str
    """`title`, or `publisher.name` within a part."""
    field: Field
    part: Field | None = None

    @property
    def key(self) -> str:
        return (self.part or self.field).key

    @property
    def is_list(self) -> bool:
        return (self.part or self.field).lists != ()

    def put(self, record: dict[str, Any], values: list[Any]) -> None:
        """Within a list of parts, the nth value is the nth part's, and None skips one."""
        outer = self.part or self.field
        holder = record.setdefault(outer.nest, {}) if outer.nest else record
        if self.part is None:
            holder[self.key] = _shaped(outer, values)
        elif not outer.lists and len(values) == 1 and type(holder.get(self.key)) is not list:
            holder.setdefault(self.key, {})[self.field.key] = _shaped(self.field, values)
        else:
            held = holder.get(self.key, [])
            parts = holder[self.key] = held if type(held) is list else [held]
            parts += [{} for _ in values[len(parts) :]]
            for part, value in zip(parts, values, strict=False):
                part |= {} if value is None else {self.field.key: _shaped(self.field, [value])}


def _shaped(field: Field, values: list[Any]) -> Any:
    return values if field.lists or len(values) > 1 else values[0]


def targets_of(profile: Profile) -> dict[str, Target]:
    """A profile's targets, by name. The name of a part also stands for the part's own name."""
    found = {}
    for key, field in _fields(profile):
        if (shape := profile.definition.shapes.get(field.part or "")) is None:
            found[key] = Target(key, field)
            continue
        inner = [
            Target(f"{key}.{each.key}", each, field)
            for each in shape.fields.values()
            if _is_plain(each) and not each.part
        ]
        found |= {target.name: target for target in inner}
        names = [each for each in inner if local_name(each.field.predicate) in ("name", "label", "prefLabel", "title")]
        if names or len(inner) == 1:
            found[key] = (names or inner)[0]
    return found


def _fields(profile: Profile) -> Iterator[tuple[str, Field]]:
    fields, extensions = profile.root.fields, profile.manifest.extensions
    for key in (key for key in profile.manifest.id[:1] if key not in fields):
        yield key, Field(key=key, predicate="", lists=())
    yield from ((key, field) for key, field in fields.items() if _is_plain(field) and key not in extensions)
    if profile.manifest.explicit:
        return
    shaped = {key for shape in profile.definition.shapes.values() for key in shape.fields}
    for key, term in profile.context.terms.items():
        if key not in (*shaped, *profile.manifest.id[:1]) and term.iri[0] != "@" and not term.scope:
            yield key, Field(key=key, predicate=term.iri, nest=term.nest)


def _is_plain(field: Field) -> bool:
    return field.key[0] not in "@$" and not field.opaque and field.variants is None
