"""Defines a record after expansion: its IRI, its JSON-LD document and its problems."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from openindex_ld.findings import WARNING, FieldPath, Problem, field_name
from openindex_ld.profiles.profile import Profile
from openindex_ld.rdf.context import Context
from openindex_ld.rdf.expansion import Node

NOT_LINKED = "not linked"


class Target(NamedTuple):
    """The stored record that a field names by its id."""

    iri: str
    title: str


Links = dict[tuple[str, str], Target | None]
"""By a field of the manifest's `links`, and one of its texts. None where the store has no such record."""


class Statement(NamedTuple):
    """A triple that a record causes about something else. Several records may cause the same one."""

    subject: str
    predicate: str
    object: str
    derived: bool = False
    """It goes to the derived graph, not to the record's own."""
    needs_subject: bool = False
    """It holds only while its subject is a record in the store."""


class Origin(NamedTuple):
    """Where the user wrote one node of the document."""

    path: FieldPath
    scope: Context
    keys: dict[str, FieldPath]
    """For each term that was given, the path under the user's own spelling."""


@dataclass(slots=True)
class ExpandedRecord:
    profile: Profile
    iri: str
    identified: bool = True
    """False if the record has no usable id. It then has a stand-in IRI, so that the rest can be checked."""
    name: str | None = None
    """The id by which the user knows the record."""
    id_path: FieldPath = ()
    document: Node = field(default_factory=dict)
    """JSON-LD under the profile's context."""
    problems: list[Problem] = field(default_factory=list)
    origins: dict[str, Origin] = field(default_factory=dict)
    statements: list[Statement] = field(default_factory=list)
    links: Links = field(default_factory=dict)

    def values(self, key: str) -> list[Any]:
        """The values of one of the record's fields, however many it has."""
        nests = self.profile.context.nests
        holder = self.document.get(nests[key], ()) if key in nests else self.document
        if key not in holder:
            return []
        value = holder[key]
        return value if type(value) is list else [value]

    def texts(self, key: str) -> list[str]:
        return texts_of(given) if (given := self.document.get(key) or self.values(key)) else []

    def text(self, key: str) -> str | None:
        return texts[0] if (texts := self.texts(key)) else None

    def shown(self, key: str, text: str) -> str:
        """A text of a field, or the title of the record whose id it is."""
        target = self.links.get((key, text))
        return target.title if target else text

    def added(self, predicate: str) -> list[Any]:
        """The values of a predicate, whether a field gives them or they were added."""
        context = self.profile.context
        key = context.key_for(predicate)
        return (self.values(key) if key else []) + as_list(self.document.get(context.compact(predicate), []))

    def add(self, predicate: str, values: list[Any]) -> None:
        """States something that is no field of the record, under a compact IRI, which no field can be."""
        if values:
            key = self.profile.context.compact(predicate)
            merged = as_list(self.document[key]) + values if key in self.document else values
            self.document[key] = merged[0] if len(merged) == 1 else merged

    def link(self, predicate: str, *iris: str | None) -> None:
        if iris:
            self.add(predicate, [{"@id": iri} for iri in dict.fromkeys(iris) if iri])

    def warn(self, kind: str, path: FieldPath, rest: str) -> None:
        """`rest` ends a sentence that begins with the field's name."""
        self.problems.append(Problem(WARNING, kind, f"{field_name(path)} {rest}", path))

    def path_of(self, key: str) -> FieldPath:
        return self.origins[self.iri].keys.get(key, (key,))


def as_list(value: Any) -> list[Any]:
    return value if type(value) is list else [value]


def texts_of(values: Any) -> list[str]:
    """The strings among JSON-LD values."""
    if type(values) is str:
        return [values]
    found = []
    for value in values if type(values) is list else (values,):
        if type(value) is str or (type(value) is dict and type(value := value.get("@value")) is str):
            found.append(value)
    return found
