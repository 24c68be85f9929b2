"""Defines `Definition`, the model of shapes, fields and constraints into which TAP tables and lexicons are read."""

from dataclasses import dataclass, field
from typing import NamedTuple

from openindex_ld.findings import VIOLATION, Severity
from openindex_ld.rdf.prefixes import OI

IRI, BLANK, LITERAL = "IRI", "BlankNode", "Literal"
RECOMMENDS = f"{OI}recommends"
"""Marks a property shape whose warnings do not lower a record's grade. SHACL processors pass over it."""


class Range(NamedTuple):
    least: int | None = None
    most: int | None = None

    def __bool__(self) -> bool:
        return self.least is not None or self.most is not None

    def holds(self, count: int) -> bool:
        return (self.least or 0) <= count and (self.most is None or count <= self.most)

    def in_words(self, unit: str) -> str:
        if self.least and self.most is not None:
            return f"{self.least:,} to {self.most:,} {unit}"
        return f"at least {self.least:,} {unit}" if self.least else f"at most {self.most:,} {unit}"


OPEN = Range()


@dataclass(kw_only=True)
class Check:
    """Constraints of one severity on one field: a row of a TAP, or one SHACL property shape.

    `choices`, `must_have` and `bounds` hold N-Triples terms.
    """

    severity: Severity = VIOLATION
    label: str = ""
    note: str = ""
    message: str = ""
    """The remedy, where the constraint itself would mean nothing to a reader."""
    count: Range = OPEN
    node_kinds: frozenset[str] = frozenset()
    datatypes: tuple[str, ...] = ()
    choices: tuple[str, ...] = ()
    must_have: tuple[str, ...] = ()
    pattern: str = ""
    ignore_case: bool = False
    excluded_pattern: str = ""
    languages: tuple[str, ...] = ()
    characters: Range = OPEN
    utf8_bytes: Range = OPEN
    base64_bytes: Range = OPEN
    graphemes: Range = OPEN
    bounds: dict[str, str] = field(default_factory=dict)
    """By facet: `minInclusive`, `maxExclusive` and so on."""
    shapes: tuple[str, ...] = ()
    """The value conforms to one of these."""
    format: str = ""
    """A lexicon's string format."""
    examples: tuple[str, ...] = ()
    vocabulary: str = ""
    """The IRI of the bundled vocabulary that this checks."""
    recommends: str = ""
    """The same, if it is only recommended."""


@dataclass(kw_only=True)
class Field:
    key: str
    predicate: str
    checks: list[Check] = field(default_factory=list)
    nest: str | None = None
    """The key of an object that groups this field with others, and is no resource itself."""
    required: bool = False
    nullable: bool = False
    lists: tuple[Range, ...] | None = None
    """The length of each level of JSON array around the values: () for none, None for either."""
    part: str | None = None
    """The shape of the object that the field holds."""
    variants: dict[str, str] | None = None
    """A union: the shape for each `$type`."""
    closed_union: bool = False
    opaque: bool = False
    """Any JSON object, kept whole as one literal."""

    @property
    def severity(self) -> Severity:
        return self.checks[0].severity if self.checks else VIOLATION


@dataclass(kw_only=True)
class Shape:
    name: str
    label: str = ""
    note: str = ""
    classes: list[str] = field(default_factory=list)
    """The shape applies to instances of these."""
    is_start: bool = False
    """With no class to go by, it applies to whatever has one of its properties."""
    fields: dict[str, Field] = field(default_factory=dict)
    id_key: str | None = None

    @property
    def types(self) -> list[str]:
        """The classes that a record needs for this shape to apply, and to hold."""
        demanded = (term[1:-1] for each in self.fields.values() for check in each.checks for term in check.must_have)
        return list(dict.fromkeys([*demanded, *self.classes]))


@dataclass(kw_only=True)
class Definition:
    """One TAP table or lexicon."""

    source: str
    """The name of its file."""
    namespace: str
    shapes: dict[str, Shape]
    root: str | None
    prefixes: dict[str, str]
    lexicon_id: str | None = None
    closed: bool = False
    """A record may hold no other keys."""
    open_group: str | None = None
    """The one nest of a closed record that takes any key."""
    lenient: bool = False
    """In a record, null means absent."""
    notes: list[str] = field(default_factory=list)
    """What was passed over in reading it."""
