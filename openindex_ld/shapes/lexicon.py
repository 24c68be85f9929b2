"""Reads an AT Protocol lexicon into a `Definition`. https://atproto.com/specs/lexicon"""

from pathlib import Path
from typing import Any
from urllib.parse import quote

from openindex_ld.errors import DefinitionError
from openindex_ld.findings import WARNING, quoted, suggestion
from openindex_ld.rdf.context import Context, Term
from openindex_ld.rdf.prefixes import OI, PREFIXES, RDF, XSD
from openindex_ld.rdf.terms import STRING, literal
from openindex_ld.shapes import lexicon_files
from openindex_ld.shapes.lexicon_files import PRIMARY_TYPES, find_neighbour, parse_lexicon
from openindex_ld.shapes.model import BLANK, IRI, Check, Definition, Field, Range, Shape
from openindex_ld.shapes.tap_cells import escape

Spec = dict[str, Any]

TYPE_KEY = "$type"
TYPE_PREDICATE = f"{OI}lexiconType"
_DATATYPES = {"string": (str, STRING), "integer": (int, f"{XSD}integer"), "boolean": (bool, f"{XSD}boolean")}
_TYPES = (*_DATATYPES, "array", "object", "params", "ref", "union", "unknown", "token", "bytes", "cid-link", "blob")
_LINK = {"type": "object", "required": ["$link"], "properties": {"$link": {"type": "string", "format": "cid"}}}


def read_lexicon(path: Path, text: str, namespace: str, context: Context | None) -> Definition:
    try:
        return _Reader(path, parse_lexicon(path, text), namespace).read(context)
    except RecursionError:
        raise DefinitionError(f"{path}: an array is defined by itself. Put an object between.") from None


class _Reader:
    def __init__(self, path: Path, document: Spec, namespace: str) -> None:
        self._path = path
        self._id: str = document["id"]
        self._documents: dict[str, Spec | None] = {self._id: document}
        self._definition = Definition(
            source=path.name,
            namespace=namespace,
            shapes={},
            root=None,
            prefixes=PREFIXES | {"lexicon": f"lex:{self._id}#"},
            lexicon_id=self._id,
        )

    def read(self, context: Context | None) -> Definition:
        definitions = (self._documents[self._id] or {})["defs"]
        self._outer = context if context and context.inherits else None
        for name in sorted(definitions, key=lambda name: name != "main"):
            spec = self._spec(name, definitions[name], PRIMARY_TYPES)
            if spec["type"] in ("record", "object"):
                self._object(name, spec, self._id, context if name == "main" else None)
            elif spec["type"] in PRIMARY_TYPES:
                self._messages(spec)
            else:
                self._fill(Field(key=name, predicate=""), name, spec, self._id, None)
        shapes = self._definition.shapes
        if root := next(iter(shapes), None):
            self._definition.root = root
            shapes[root].classes = [f"lex:{self._id}"]
        return self._definition

    def _messages(self, spec: Spec) -> None:
        """The objects that an XRPC method takes and gives."""
        bodies = {
            part: self._get("main", spec, part, dict, {}).get("schema") for part in ("input", "output", "message")
        }
        for part, body in (bodies | {"parameters": spec.get("parameters")}).items():
            if body is not None:
                self._fill(Field(key=part, predicate=""), f"main.{part}", body, self._id, None)

    def _object(self, name: str, spec: Spec, home: str, scope: Context | None) -> str:
        if name in self._definition.shapes:
            return name
        shape = self._definition.shapes[name] = Shape(name=name, note=self._get(name, spec, "description", str, ""))
        type_spec: Spec = {"type": "string"}
        if spec["type"] == "record":
            spec, type_spec = self._spec(f"{name}.record", spec.get("record")), type_spec | {"const": home}
            if spec["type"] != "object":
                raise self._error(f"{name}.record", 'its type must be "object".')
        required, nullable = (self._list(name, spec, key, str) for key in ("required", "nullable"))
        properties = {TYPE_KEY: type_spec} | self._get(name, spec, "properties", dict, {})
        for key in required:
            if key not in properties:
                raise self._error(name, f"{quoted(key)} is required but is no property. Define it.")
        for key, inner in properties.items():
            term = scope.terms.get(key) if scope else None
            default = TYPE_PREDICATE if key == TYPE_KEY else f"lex:{self._id}#{quote(key, safe='$')}"
            field = shape.fields[key] = Field(
                key=key,
                predicate=term.iri if term else default,
                required=key in required,
                nullable=key in nullable,
                lists=(),
            )
            self._fill(field, f"{name}.{key}", inner, home, term)
            field.checks[0].count = _count(field)
        return name

    def _fill(self, field: Field, place: str, spec: Any, home: str, term: Term | None) -> None:
        spec = self._spec(place, spec, ("record",) if field.checks else ())
        if not field.checks:
            field.checks.append(Check(note=self._get(place, spec, "description", str, "")))
        kind, check, scope = spec["type"], field.checks[0], (term.scope or self._outer) if term else None
        if kind == "array":
            field.lists = (*(field.lists or ()), self._range(place, spec, "minLength", "maxLength"))
            self._fill(field, place, spec.get("items"), home, term)
        elif kind == "ref":
            name, target, target_home = self._follow(place, self._get(place, spec, "ref", str, ""), home)
            self._fill(field, name, target or {"type": "unknown"}, target_home, term)
        elif kind == "token":
            check.datatypes, check.choices = (STRING,), (literal(self._full_name(place)),)
        elif kind in _DATATYPES:
            self._scalar(field, place, spec, term)
        elif kind == "unknown":
            field.opaque, check.datatypes = True, (f"{RDF}JSON",)
        else:
            check.node_kinds = frozenset([IRI, BLANK])
            if kind == "union":
                self._union(field, place, spec, home, scope)
            else:
                field.part = self._part(place, spec, home, scope)

    def _scalar(self, field: Field, place: str, spec: Spec, term: Term | None) -> None:
        check = field.checks[0]
        python_type, datatype = _DATATYPES[spec["type"]]
        # Where the context makes the text an IRI or a date, its format alone judges it.
        if not (term and term.coercion and "format" in spec):
            check.datatypes = (datatype,)
        allowed = self._list(place, spec, "enum", python_type)
        if "const" in spec:
            allowed = [self._get(place, spec, "const", python_type, None)]
        check.choices = tuple(literal(v if python_type is str else str(v).lower(), datatype) for v in allowed)
        for key, facet in (("minimum", "minInclusive"), ("maximum", "maxInclusive")):
            if key in spec:
                check.bounds[facet] = literal(str(self._get(place, spec, key, int, 0)), f"{XSD}integer")
        if size := self._range(place, spec, "minLength", "maxLength"):
            field.checks.append(Check(utf8_bytes=size, message=f"It may have {size.in_words('bytes')} in UTF-8."))
        check.graphemes = self._range(place, spec, "minGraphemes", "maxGraphemes")
        if name := self._get(place, spec, "format", str, ""):
            if name not in lexicon_files.NAMES:
                raise self._error(place, f"format is {quoted(name)}. Write one of {', '.join(lexicon_files.NAMES)}.")
            field.checks.append(lexicon_files.format_check(name))
        if known := self._list(place, spec, "knownValues", str):
            field.checks.append(Check(severity=WARNING, choices=tuple(map(literal, known)), examples=tuple(known)))

    def _part(self, place: str, spec: Spec, home: str, scope: Context | None) -> str:
        """An object, or one of the types that JSON writes as an object."""
        written = {"bytes": _bytes, "cid-link": lambda _: _LINK, "blob": _blob}.get(spec["type"])
        fields = self._definition.shapes[self._object(place, written(spec) if written else spec, home, scope)].fields
        if spec["type"] == "bytes" and len(fields["$bytes"].checks) == 1:
            size = self._range(place, spec, "minLength", "maxLength")
            message = f"Write base64{' of ' + size.in_words('bytes') if size else ''}."
            fields["$bytes"].checks.append(Check(pattern="^[A-Za-z0-9+/]*={0,2}$", base64_bytes=size, message=message))
        accepted = self._list(place, spec, "accept", str)
        if spec["type"] == "blob" and accepted and len(fields["mimeType"].checks) == 1:
            pattern = "|".join(escape(glob).replace(r"\*", ".*") for glob in accepted)
            message = f"The accepted types are {', '.join(accepted)}."
            fields["mimeType"].checks.append(Check(pattern=f"^({pattern})$", message=message))
        return place

    def _union(self, field: Field, place: str, spec: Spec, home: str, scope: Context | None) -> None:
        field.variants, field.closed_union = {}, self._get(place, spec, "closed", bool, False)
        for reference in self._list(place, spec, "refs", str):
            name, target, target_home = self._follow(place, reference, home)
            target = self._spec(name, target or {"type": "object"}, ("record",))
            if target["type"] not in ("object", "record"):
                raise self._error(place, f"{reference} is a {target['type']}. A union holds objects only.")
            field.variants[self._full_name(name)] = self._object(name, target, target_home, scope)

    def _follow(self, place: str, reference: str, home: str) -> tuple[str, Spec | None, str]:
        """The shape name, definition and lexicon id that a reference leads to."""
        nsid, _, name = reference.partition("#")
        nsid, name = nsid or home, name or "main"
        if nsid not in self._documents:
            self._documents[nsid] = find_neighbour(self._path, self._id, nsid)
        document = self._documents[nsid]
        if document is None:
            self._definition.notes.append(
                f"{self._path}: defs.{place}: {nsid} is not beside this file, so any object passes for it."
            )
        elif not reference or name not in document["defs"]:
            raise self._error(place, f"{quoted(reference)} is not defined.{suggestion(name, document['defs'])}")
        return (name if nsid == self._id else f"{nsid}#{name}", document["defs"][name] if document else None, nsid)

    def _full_name(self, name: str) -> str:
        return (name if "#" in name else f"{self._id}#{name}").removesuffix("#main")

    def _spec(self, place: str, spec: Any, also: tuple[str, ...] = ()) -> Spec:
        if not isinstance(spec, dict) or spec.get("type") not in (*_TYPES, *also):
            found = quoted(spec.get("type") if isinstance(spec, dict) else spec)
            raise self._error(place, f'the type is {found}. Give a "type", one of {", ".join(_TYPES)}.')
        return spec

    def _get(self, place: str, spec: Spec, key: str, kind: type, default: Any) -> Any:
        if key in spec and type(spec[key]) is not kind:
            wanted = {str: "a string", int: "an integer", bool: "a boolean", list: "an array", dict: "an object"}
            raise self._error(place, f"{key} is {quoted(spec[key])}. Write {wanted[kind]}.")
        return spec.get(key, default)

    def _list(self, place: str, spec: Spec, key: str, kind: type) -> list[Any]:
        return [self._get(place, {key: item}, key, kind, None) for item in self._get(place, spec, key, list, [])]

    def _range(self, place: str, spec: Spec, least: str, most: str) -> Range:
        for key in (least, most):
            if self._get(place, spec, key, int, 0) < 0:
                raise self._error(place, f"{key} is {quoted(spec[key])}. Write a length from 0.")
        return Range(spec.get(least), spec.get(most))

    def _error(self, place: str, message: str) -> DefinitionError:
        return DefinitionError(f"{self._path}: defs.{place}: {message}")


def _count(field: Field) -> Range:
    """What the number of triples must be. A graph holds a repeated item once, and an empty array not at
    all, so the exact length of an array is checked in the JSON."""
    lists = field.lists or ()
    present = field.required and not field.nullable and all(size.least for size in lists)
    return Range(1 if present else None, 1 if not lists else lists[0].most if len(lists) == 1 else None)


def _bytes(_: Spec) -> Spec:
    return {"type": "object", "required": ["$bytes"], "properties": {"$bytes": {"type": "string"}}}


def _blob(spec: Spec) -> Spec:
    size = {"type": "integer", "minimum": 0} | ({"maximum": spec["maxSize"]} if "maxSize" in spec else {})
    properties = {
        TYPE_KEY: {"type": "string", "const": "blob"},
        "ref": {"type": "cid-link"},
        "mimeType": {"type": "string"},
        "size": size,
    }
    return {"type": "object", "required": list(properties), "properties": properties}
