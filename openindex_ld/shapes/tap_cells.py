"""Turns the cells of one TAP row into a `Check`. https://www.dublincore.org/specifications/dctap/elements/"""

import re
from collections.abc import Callable
from decimal import Decimal

import regex

from openindex_ld.findings import VIOLATION, WARNING, Severity, quoted, suggestion
from openindex_ld.rdf import dates
from openindex_ld.rdf.prefixes import RDF, XSD
from openindex_ld.rdf.terms import iri, literal
from openindex_ld.readers.tables import BOOLEANS
from openindex_ld.shapes.model import BLANK, IRI, LITERAL, Check, Range
from openindex_ld.shapes.vocabularies import Vocabulary, vocabularies
from openindex_ld.text import name_key

FACETS = ("minLength", "maxLength", "minInclusive", "maxInclusive", "minExclusive", "maxExclusive", "pattern")
"""Constraint types that may also have a column of their own."""

_ESCAPES = {ord(mark): f"\\{mark}" for mark in "\\.^$|?*+()[]{}"}
_CONSTRAINT_TYPES = {name_key(name): name for name in (*FACETS, "picklist", "IRIstem", "languageTag", "vocabulary")}
_CONSTRAINT_TYPES |= {"regex": "pattern", "uristem": "IRIstem"}
_NODE_KINDS = {"iri": IRI, "uri": IRI, "bnode": BLANK, "blanknode": BLANK, "literal": LITERAL}
_SEVERITIES: dict[str, Severity] = {"violation": VIOLATION, "error": VIOLATION, "warning": WARNING, "info": WARNING}
_PATTERN_PIECE = re.compile(r"\{([0-9]+)(?:,[0-9]*)?\}|\\.|\[(?:\\.|[^\]\\])*+\]?|.", re.DOTALL)
_LARGEST_PATTERN = 100_000


class CellError(ValueError):
    def __init__(self, column: str, cell: str, remedy: str) -> None:
        super().__init__(f"{column} is {quoted(cell)}. {remedy}")


def alternatives(cell: str) -> list[str]:
    """The names in a cell. None of them can hold a space, so any usual separator will do."""
    return [name for name in re.split(r"[\s,;|]+", cell) if name]


def escape(text: str) -> str:
    """Text as a regular expression, in the notation that XPath, Rust, Python and JavaScript share."""
    return text.translate(_ESCAPES)


class Row:
    def __init__(self, cells: dict[str, str], resolve: Callable[[str, str], str], prefixes: set[str]) -> None:
        self._cells = cells
        self._resolve = resolve
        self._prefixes = prefixes

    def __getitem__(self, column: str) -> str:
        return self._cells.get(column, "")

    def iris(self, column: str) -> list[str]:
        return [self._resolve(column, name) for name in alternatives(self[column])]

    def boolean(self, column: str) -> bool | None:
        if self[column] and self[column].casefold() not in BOOLEANS:
            raise CellError(column, self[column], "Write TRUE or FALSE, or leave it empty.")
        return BOOLEANS.get(self[column].casefold())

    def checks(self, is_type: bool) -> list[Check]:
        check = Check(
            severity=self._severity() or VIOLATION,
            label=self["propertyLabel"],
            note=self["note"],
            count=self._count(),
            node_kinds=self._node_kinds() or frozenset([IRI] if is_type else []),
            datatypes=tuple(self.iris("valueDataType")),
        )
        for facet in FACETS:
            if self[facet]:
                self._apply_facet(check, facet, facet, self[facet])
        constraint, kind = self["valueConstraint"], self._constraint_type()
        if not constraint:
            return [check]
        if kind in ("", "picklist", "vocabulary") and (vocabulary := vocabularies().get(constraint.casefold())):
            return [check, self._vocabulary_check(vocabulary, check)]
        self._apply_constraint(check, kind, constraint)
        if is_type and check.choices:
            # A resource may have other classes too.
            check.must_have, check.choices = check.choices, ()
        return [check]

    def _severity(self) -> Severity | None:
        name = self["severity"].casefold().removeprefix("sh:")
        if name and name not in _SEVERITIES:
            raise CellError("severity", self["severity"], "Write Violation, Warning or Info.")
        return _SEVERITIES.get(name)

    def _count(self) -> Range:
        least = 1 if self.boolean("mandatory") else None
        most = 1 if self.boolean("repeatable") is False else None
        if self["minCount"]:
            least = _whole("minCount", self["minCount"])
        if self["maxCount"] not in ("", "*", "n"):
            most = _whole("maxCount", self["maxCount"])
        return Range(least, most)

    def _node_kinds(self) -> frozenset[str]:
        names = alternatives(re.sub(r"blank\s+node", "bnode", self["valueNodeType"].casefold()))
        if not {*names} <= {*_NODE_KINDS, "or"}:
            raise CellError("valueNodeType", self["valueNodeType"], "Write IRI, bnode or literal, or several.")
        return frozenset(_NODE_KINDS[name] for name in names if name != "or")

    def _constraint_type(self) -> str:
        given = self["valueConstraintType"]
        if given and name_key(given) not in _CONSTRAINT_TYPES:
            known = ", ".join(dict.fromkeys(_CONSTRAINT_TYPES.values()))
            raise CellError("valueConstraintType", given, f"Write one of {known}.")
        if given and not self["valueConstraint"]:
            raise CellError("valueConstraintType", given, "Fill in valueConstraint too, or empty both.")
        return _CONSTRAINT_TYPES.get(name_key(given), "")

    def _apply_constraint(self, check: Check, kind: str, constraint: str) -> None:
        if kind in FACETS:
            self._apply_facet(check, "valueConstraint", kind, constraint)
        elif kind == "IRIstem":
            check.pattern = f"^({'|'.join(map(escape, self.iris('valueConstraint')))})"
            check.node_kinds = check.node_kinds or frozenset([IRI])
        elif kind == "languageTag":
            check.languages = tuple(tag.removeprefix("@") for tag in alternatives(constraint))
            # The DCTAP primer pairs language tags with xsd:string, which in RDF can have none.
            check.datatypes = (f"{RDF}langString",) if check.datatypes else ()
        elif kind == "vocabulary":
            names = [vocabulary.name for vocabulary in vocabularies().values()]
            remedy = f"The known vocabularies are {', '.join(names)}.{suggestion(constraint, names)}"
            raise CellError("valueConstraint", constraint, remedy)
        else:
            is_list = kind == "picklist" or check.node_kinds == {IRI}
            values = _picklist(constraint) if is_list else [constraint]
            check.choices = tuple(self._term(value, check) for value in values)

    def _apply_facet(self, check: Check, column: str, facet: str, cell: str) -> None:
        if facet == "pattern":
            slashed = re.fullmatch(r"/(.+)/(i?)", cell)
            check.pattern, check.ignore_case = (slashed[1], bool(slashed[2])) if slashed else (cell, False)
            _compile(column, check.pattern)
        elif facet == "minLength":
            check.characters = check.characters._replace(least=_whole(column, cell))
        elif facet == "maxLength":
            check.characters = check.characters._replace(most=_whole(column, cell))
        elif (datatype := dates.datatype_of(cell)) and (datatype in check.datatypes or "-" in cell):
            check.bounds[facet] = literal(cell, datatype)
        elif re.fullmatch(r"[+-]?[0-9]{1,99}(\.[0-9]+)?([eE][+-]?[0-9]{1,2})?", cell):
            number = re.sub(r"\.0*$", "", f"{Decimal(cell):f}")
            check.bounds[facet] = literal(number, f"{XSD}decimal" if "." in number else f"{XSD}integer")
        else:
            raise CellError(column, cell, f"{facet} takes a number such as 1.5, or a date such as 2024-01-31.")

    def _term(self, value: str, check: Check) -> str:
        prefix, colon, rest = value.partition(":")
        looks_like_iri = colon and (prefix in self._prefixes or rest.startswith("//")) and " " not in value
        may_be_iri = IRI in check.node_kinds or not (check.node_kinds or check.datatypes)
        if may_be_iri and (looks_like_iri or check.node_kinds == {IRI}):
            return iri(self._resolve("valueConstraint", value))
        if tagged := re.fullmatch(r'"(.*)"(?:@([A-Za-z]+(?:-[A-Za-z0-9]+)*))?', value):
            value = tagged[1]
        typed = [datatype for datatype in check.datatypes if datatype != f"{RDF}langString"]
        return literal(value, typed[0] if typed else None, tagged[2] if tagged else None)

    def _vocabulary_check(self, vocabulary: Vocabulary, row_check: Check) -> Check:
        """A vocabulary is a recommendation, unless the row gives a severity."""
        check = Check(
            severity=self._severity() or WARNING,
            message=f"It is not a term of {vocabulary.name}, which is listed at {vocabulary.iri}.",
            vocabulary=vocabulary.iri,
            recommends="" if self._severity() else vocabulary.iri,
        )
        if row_check.node_kinds == {IRI}:
            check.choices = tuple(iri(concept.iri) for concept in vocabulary.concepts)
        else:
            spellings = {name.lower(): None for concept in vocabulary.concepts for name in concept.spellings}
            check.pattern, check.ignore_case = f"^({'|'.join(map(escape, spellings))})$", True
            check.examples = tuple(concept.label for concept in vocabulary.concepts)
        return check


def _picklist(cell: str) -> list[str]:
    """Values may hold spaces, so a space separates them only where nothing else does."""
    separator = next((mark for mark in "\n|;," if mark in cell), None)
    return [value.strip() for value in cell.split(separator) if value.strip()]


def _whole(column: str, cell: str) -> int:
    if not re.fullmatch(r"[0-9]{1,15}(\.0+)?", cell):
        raise CellError(column, cell, "Write a whole number.")
    return int(float(cell))


def _compile(column: str, pattern: str) -> None:
    try:
        if is_small := _unrolled_size(pattern) <= _LARGEST_PATTERN:
            regex.compile(pattern)
    except (regex.error, RecursionError, ValueError) as error:
        raise CellError(column, pattern, f"It is not a regular expression ({error}). Mend it.") from None
    if not is_small:
        remedy = f"Its repeats come to over {_LARGEST_PATTERN:,} characters, which is the limit. Use minLength."
        raise CellError(column, pattern, remedy)


def _unrolled_size(pattern: str) -> int:
    """`regex` writes out the least count of each repeat, so nested ones multiply the memory that it takes."""
    groups, last = [0], 0
    for piece in _PATTERN_PIECE.finditer(pattern):
        if piece[0] == "(":
            groups.append(0)
        elif piece[1]:
            groups[-1] += last * max(int(piece[1]) - 1, 0)
        else:
            last = groups.pop() if piece[0] == ")" and groups[1:] else 1
            groups[-1] += last
    return sum(groups)
