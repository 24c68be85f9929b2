"""Reads a DCTAP table into a `Definition`. https://www.dublincore.org/specifications/dctap/primer/"""

import re
from pathlib import Path

from openindex_ld.errors import DefinitionError
from openindex_ld.findings import VIOLATION, quoted, suggestion
from openindex_ld.rdf.context import Context
from openindex_ld.rdf.prefixes import RDF, local_name
from openindex_ld.rdf.terms import is_iri, plain
from openindex_ld.readers import delimited
from openindex_ld.readers.tables import Table, read_small_table
from openindex_ld.shapes.model import OPEN, Check, Definition, Field, Shape
from openindex_ld.shapes.prefix_files import USUAL
from openindex_ld.shapes.source_files import failures_explained
from openindex_ld.shapes.tap_cells import FACETS, CellError, Row, alternatives
from openindex_ld.text import fold, name_key

_COLUMNS = {
    name_key(name): name
    for name in (
        *("shapeID", "shapeLabel", "propertyID", "propertyLabel", "mandatory", "repeatable", "note"),
        *("valueNodeType", "valueDataType", "valueConstraint", "valueConstraintType", "valueShape"),
        *("severity", "target", "minCount", "maxCount", *FACETS),
    )
} | {"notes": "note", "targetclass": "target"}
_SCHEMES = {"urn", "mailto", "tag", "info", "did", "lex"}
_TYPE = f"{RDF}type"


def read_tap(path: Path, namespace: str, prefixes: dict[str, str], context: Context | None) -> Definition:
    with failures_explained(path):
        table, rows, note = read_small_table(path, lambda cells: "propertyid" in map(name_key, cells))
    if table is None:
        raise DefinitionError(f"{path}: no propertyID column was found. A TAP table needs one in its header.")
    definition = _Reader(path, namespace, prefixes).read(table, rows)
    definition.notes += [f"{path}: {note}"] if note else []
    _name_keys(definition, context)
    return definition


class _Reader:
    def __init__(self, path: Path, namespace: str, prefixes: dict[str, str]) -> None:
        self._path = path
        self._definition = Definition(
            source=path.name, namespace=namespace, shapes={}, root=None, prefixes=USUAL | prefixes
        )
        self._unknown_prefixes: dict[str, int] = {}
        self._references: list[tuple[int, Field, Check, str]] = []
        self._line = 0

    def read(self, table: Table, rows: list[delimited.Row]) -> Definition:
        columns, shapes = self._columns(table), self._definition.shapes
        name, first_lines = "default", {}
        for line, cells, *_ in rows:
            self._line = line
            if any(cells[len(columns) :]):
                raise self._error("the row has more cells than the header. Quote a cell that holds a comma.")
            row = Row(dict(zip(columns, cells, strict=False)), self._resolve, {*self._definition.prefixes})
            name = row["shapeID"] or name
            if name not in shapes:
                first_lines[name] = line
            try:
                self._add(shapes.setdefault(name, Shape(name=name)), row)
            except CellError as error:
                raise self._error(str(error)) from None
        if self._unknown_prefixes:
            unknown = ", ".join(f"{prefix}: (line {line})" for prefix, line in self._unknown_prefixes.items())
            raise DefinitionError(f"{self._path}: unknown prefix {unknown}. Declare it with --prefixes FILE.")
        if not any(shape.fields for shape in shapes.values()):
            raise DefinitionError(f"{self._path}: no row has a propertyID. Add a row for each property.")
        self._note_likely_slips(first_lines)
        self._choose_targets(self._link_shapes())
        return self._definition

    def _note_likely_slips(self, first_lines: dict[str, int]) -> None:
        spellings: dict[str, str] = {}
        for name, line in first_lines.items():
            self._line = line
            if (earlier := spellings.setdefault(name_key(fold(name)), name)) != name:
                self._note(f"{quoted(name)} begins a new shape. If it is {quoted(earlier)}, spell it the same.")
            elif not self._definition.shapes[name].fields:
                self._note(f"the shape {quoted(name)} has no propertyID, so it checks nothing.")

    def _columns(self, table: Table) -> list[str]:
        self._line = table.header_line
        columns = []
        for heading in table.header:
            key = name_key(heading)
            for first, name in _COLUMNS.items():
                if key not in _COLUMNS and key.startswith(first) and key[len(first) :] in _COLUMNS:
                    raise self._error(
                        f"the heading {quoted(heading)} is two headings run together. "
                        f"Give {name} and {_COLUMNS[key[len(first) :]]} a column each."
                    )
            if key in _COLUMNS and _COLUMNS[key] in columns:
                raise self._error(f"there are two {_COLUMNS[key]} columns. Keep one.")
            if key and key not in _COLUMNS:
                self._note(f"the column {quoted(heading)} is not used.{suggestion(heading, _COLUMNS.values())}")
            columns.append(_COLUMNS.get(key, ""))
        return columns

    def _add(self, shape: Shape, row: Row) -> None:
        shape.label = shape.label or row["shapeLabel"]
        shape.classes += [name for name in row.iris("target") if name not in shape.classes]
        if not row["propertyID"]:
            if any(row[column] for column in ("mandatory", "valueDataType", "valueConstraint", "valueShape")):
                raise CellError("propertyID", "", "Name the property that this row constrains.")
            shape.note = shape.note or row["note"]
            return
        predicates = row.iris("propertyID")
        if len(predicates) != 1:
            raise CellError("propertyID", row["propertyID"], "Give each property a row of its own.")
        field = shape.fields.setdefault(predicates[0], Field(key="", predicate=predicates[0]))
        checks = row.checks(is_type=field.predicate == _TYPE)
        field.checks += checks
        field.required |= bool(checks[0].count.least) and checks[0].severity == VIOLATION
        if field.lists is None and (repeatable := row.boolean("repeatable")) is not None:
            field.lists = (OPEN,) if repeatable else ()
        if row["valueShape"]:
            self._references.append((self._line, field, checks[0], row["valueShape"]))

    def _link_shapes(self) -> set[str]:
        shapes, referred = self._definition.shapes, set()
        for line, field, check, cell in self._references:
            self._line = line
            names = [cell] if cell in shapes else alternatives(cell)
            if missing := [name for name in names if name not in shapes]:
                hint = suggestion(missing[0], shapes)
                self._note(f"valueShape {quoted(missing[0])} is not in this table, so it is not checked.{hint}")
            elif names:
                check.shapes = tuple(names)
                field.part = field.part or names[0]
                referred.update(names)
        return referred

    def _choose_targets(self, referred: set[str]) -> None:
        """A shape that is only the value of another applies through that one, with that row's severity."""
        shapes = [shape for shape in self._definition.shapes.values() if shape.fields]
        starts = [shape for shape in shapes if shape.name not in referred] or shapes[:1]
        self._definition.root = starts[0].name
        for shape in starts:
            if not shape.classes and _TYPE in shape.fields:
                shape.classes = [plain(term) for check in shape.fields[_TYPE].checks for term in check.must_have]
            shape.is_start = True

    def _resolve(self, column: str, name: str) -> str:
        prefix, colon, rest = name.partition(":")
        prefixes = self._definition.prefixes
        if name[0] == "<" and name[-1] == ">":
            iri = name[1:-1]
        elif rest.startswith("//") or (prefix in _SCHEMES and prefix not in prefixes):
            iri = name
        elif colon and prefix in prefixes:
            iri = prefixes[prefix] + rest
        elif colon and re.fullmatch(r"[\w.-]*", prefix):
            self._unknown_prefixes.setdefault(prefix, self._line)
            iri = self._definition.namespace
        else:
            iri = ""
        if not is_iri(iri):
            example = "xsd:string" if column == "valueDataType" else "dct:title"
            raise CellError(column, name, f"Write an IRI, or a prefixed name such as {example}.")
        return iri

    def _error(self, message: str) -> DefinitionError:
        return DefinitionError(f"{self._path}: line {self._line}: {message}")

    def _note(self, message: str) -> None:
        self._definition.notes.append(f"{self._path}: line {self._line}: {message}")


def _name_keys(definition: Definition, context: Context | None) -> None:
    """Gives each property its JSON key: the context's term for it, else its local name."""
    scopes: dict[str, Context | None] = {}
    waiting = [(definition.root or "", context)]
    while waiting:
        name, scope = waiting.pop()
        if name not in scopes:
            scopes[name] = scope
            for field in definition.shapes[name].fields.values():
                key = scope and scope.key_for(field.predicate)
                inner = scope.terms[key].scope if scope and key else None
                waiting += [(part, inner or scope) for check in field.checks for part in check.shapes]
    taken: dict[str, str] = {}
    for shape in definition.shapes.values():
        scope = scopes.get(shape.name, context)
        shape.id_key = scope.key_for("@id") if scope else None
        for field in shape.fields.values():
            if scope and (key := scope.key_for(field.predicate)):
                field.key, field.nest = key, scope.terms[key].nest
            else:
                field.key = "@type" if field.predicate == _TYPE else local_name(field.predicate)
                while taken.setdefault(field.key, field.predicate) != field.predicate or (
                    scope and field.key in scope.terms
                ):
                    field.key += "_"
        shape.fields = {field.key: field for field in shape.fields.values()}
