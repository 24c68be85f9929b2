"""Turns a record's JSON into a JSON-LD document, and accounts for every value.

It also checks what the triples no longer show: arrays, null, graphemes, and what an `unknown` holds.

A JSON-LD processor drops unmapped keys and unusable IRIs without a word, and SHACL then sees nothing
wrong. Here each value either reaches the document or gets a finding.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import regex

from openindex_ld.findings import VIOLATION, WARNING, FieldPath, Problem, field_name, quoted, suggestion
from openindex_ld.linking.minting import Minter
from openindex_ld.profiles import spelling
from openindex_ld.profiles.profile import Profile
from openindex_ld.profiles.record import ExpandedRecord, Origin, as_list
from openindex_ld.profiles.spelling import Member
from openindex_ld.rdf import dates, numbers
from openindex_ld.rdf.context import Context, Term
from openindex_ld.rdf.expansion import Node
from openindex_ld.rdf.prefixes import RDF, SCHEMA, XSD, local_name
from openindex_ld.rdf.terms import STRING, is_iri, is_language_tag
from openindex_ld.shapes.explain import COUNT, MISSING, WRONG_TYPE
from openindex_ld.shapes.lexicon_files import repeats_a_subtag
from openindex_ld.shapes.model import OPEN, Field, Range, Shape

UNUSABLE_IRI = "unusable IRI"

_NOT_FROM_TEXT = (STRING, f"{XSD}boolean", f"{RDF}JSON", *numbers.INTEGERS, *numbers.FRACTIONS)


class JsonLdBuilder:
    def __init__(self, expanded: ExpandedRecord, minter: Minter) -> None:
        self._minter = minter
        self._expanded = expanded
        self._problems = expanded.problems
        self._manifest = expanded.profile.manifest
        self._definition = expanded.profile.definition
        self._infers = not self._manifest.explicit
        self._is_lexicon = self._definition.lexicon_id is not None
        self._loss = VIOLATION if self._manifest.closed else WARNING
        self._fragments: dict[str, int] = {}

    def fill(self, node: Node, members: list[Member], path: FieldPath, scope: Context, shape: Shape | None) -> None:
        origin = Origin(path, scope, {})
        self._expanded.origins.setdefault(node["@id"], origin)
        self._members(node, members, origin, shape, None)
        if shape and self._is_lexicon:
            self._problems += check_present(shape, origin.keys, path)

    def _members(
        self, node: Node, members: list[Member], origin: Origin, shape: Shape | None, nest: str | None
    ) -> None:
        scope, only_declared = origin.scope, shape is not None and (self._is_lexicon or self._manifest.closed)
        plain = _plain_fields(self._expanded.profile, scope, shape.name) if shape and nest is None else {}
        for key, value, path in members:
            # Most members are plain text, in which the checks below would find nothing.
            if key in plain and key not in origin.keys and _is_text(value, plain[key]):
                origin.keys[key] = path
                node[key] = value[:]
                continue
            term, field = scope.terms.get(key), shape.fields.get(key) if shape else None
            if self._infers and (key == "@type" or (term and term.iri == "@type")):
                self._types(node, value, path, scope)
            elif term and term.iri == "@nest" and nest is None:
                self._nest(node, key, value, path, origin, shape)
            elif nest and nest == self._manifest.open_group and not (term and term.nest == nest and _is_flat(value)):
                self._free_identifiers(value, path[1:])
            elif term is None or term.nest != nest or (only_declared and field is None and term.iri != "@id"):
                # A lexicon leaves the id to the record's key, but the IRI keeps it.
                if origin.path or key not in self._manifest.id:
                    self._unknown(key, path, scope, nest)
            elif term.iri != "@id":
                values = self._values(key, value, path, term, field, scope)
                if key in origin.keys:
                    self._given_twice(node, key, values, path, origin.keys[key], field)
                    continue
                origin.keys[key] = path
                is_list = bool(field.lists) if field and field.lists is not None else type(value) is list
                if values:
                    node[key] = values if is_list or len(values) > 1 else values[0]

    def _types(self, node: Node, value: Any, path: FieldPath, scope: Context) -> None:
        for name in as_list(value):
            held = node.get("@type", [])
            iri = scope.expand(name) if type(name) is str and ":" in name else f"{scope.vocab or ''}{name}"
            if type(name) is str and name in map(local_name, held):
                continue
            if type(name) is str and is_iri(iri):
                node["@type"] = list(dict.fromkeys([*held, iri]))
            else:
                self._lose(UNUSABLE_IRI, path, f"is {quoted(name)}, which names no class. Give its IRI.")

    def _nest(self, node: Node, key: str, value: Any, path: FieldPath, origin: Origin, shape: Shape | None) -> None:
        if type(value) is not dict:
            self._lose(WRONG_TYPE, path, f"is {quoted(value)}, but must be an object, in {{braces}}.")
            return
        group: Node = {}
        self._members(group, spelling.members(value, path, {}, self._manifest), origin, shape, key)
        if group:
            node[key] = group

    def _values(
        self, key: str, value: Any, path: FieldPath, term: Term, field: Field | None, scope: Context
    ) -> list[Any]:
        if field and field.lists is not None and not self._manifest.lenient and (field.lists or type(value) is list):
            self._problems += check_arrays(field, value, path, field.lists)
        if term.coercion == "@json":
            return [value]
        values = []
        for item, at in _flattened(value, path) if type(value) is list else ((value, path),):
            if self._manifest.lenient and spelling.is_absent(item):
                continue
            if item is None:
                self._problems += check_null(field, at) if field else ()
            elif (result := self._value(key, item, at, term, field, scope)) is not None:
                values.append(result)
        return values

    def _value(self, key: str, item: Any, path: FieldPath, term: Term, field: Field | None, scope: Context) -> Any:
        if field and field.opaque:
            self._problems += check_opaque(field, item, path)
            return {"@value": item, "@type": "@json"}
        is_link = self._infers and type(item) is str and term.coercion == "@id"
        if not is_link and (term.scope or (field and (field.part or field.variants is not None))):
            return self._part(key, item, path, term, field, term.scope or scope)
        if self._infers and _is_tagged_text(item):
            return item
        if self._infers and type(item) is int and field and f"{XSD}gYear" in field.checks[0].datatypes:
            item = str(item)
        if type(item) is dict:
            self._wrong(field, path, f"is the object {quoted(item)}, but must be a plain value. Remove the braces.")
            return None
        if type(item) is str:
            return self._text(item, path, term, field, scope)
        if self._manifest.lenient and type(item) is not bool and field and field.checks[0].datatypes == (STRING,):
            message = f"{field_name(path)} is the number {item}, and was read as text. Write it in quotes."
            self._problems.append(Problem(WARNING, "number for text", message, path))
            return str(item)
        if field and type(item) is not bool and (datatype := numbers.datatype_for(item, field.checks[0].datatypes)):
            return {"@value": numbers.lexical_form(item), "@type": datatype}
        return {"@value": item} if term.coercion else item

    def _text(self, text: str, path: FieldPath, term: Term, field: Field | None, scope: Context) -> Any:
        """Text that cannot be what the context makes of it stays text, where SHACL can see it."""
        if field and self._is_lexicon:
            self._problems += check_text(field, text, path)
        if term.coercion == "@id":
            if not is_iri(scope.expand(text)):
                remedy = "Give a whole address, such as https://example.org/a%20b, without spaces."
                self._lose(UNUSABLE_IRI, path, f"is {quoted(text)}, which is not an IRI. {remedy}")
                return {"@value": text}
        elif term.coercion:
            if dates.is_ill_formed(text, term.coercion):
                return {"@value": text}
        elif field and len(allowed := field.checks[0].datatypes) > 1 and (found := dates.datatype_of(text)) in allowed:
            return {"@value": text, "@type": scope.compact(found or "")}
        elif self._infers and field and (allowed := field.checks[0].datatypes) and f"{RDF}langString" not in allowed:
            # The shapes say what the context leaves open.
            if len(allowed) == 1 and allowed[0] not in _NOT_FROM_TEXT and not dates.is_ill_formed(text, allowed[0]):
                return {"@value": text, "@type": scope.compact(allowed[0])}
            return {"@value": text} if term.language else text
        return text

    def _part(self, key: str, item: Any, path: FieldPath, term: Term, field: Field | None, scope: Context) -> Any:
        rules = self._manifest.parts.get(key, {})
        shape_name = field.part if field else None
        if type(item) is str and "text" in rules:
            members: list[Member] = [(rules["text"], item, path)]
        elif type(item) is dict:
            members = spelling.members(item, path, rules.get("aliases", {}), self._manifest)
            if field and field.variants is not None:
                shape_name = field.variants.get(str(item.get("$type")))
                # An open union may hold types that no lexicon here describes.
                members = members if shape_name else [member for member in members if member[0] == "$type"]
            if self._manifest.lenient and not members:
                return None
        else:
            shape = self._definition.shapes.get(shape_name or "")
            example = next((name for name in shape.fields if name != "$type"), "…") if shape else "$type"
            self._wrong(field, path, f'is {quoted(item)}, but must be an object, such as {{"{example}": …}}.')
            return None
        node: Node = {"@id": self._given_id(members, scope) or self._fragment(term.local_name)}
        shape = self._definition.shapes.get(shape_name or "")
        if self._infers and shape and shape is not self._expanded.profile.root and shape.types:
            node["@type"] = shape.types
        self.fill(node, members, path, scope, shape)
        return node

    def _given_id(self, members: list[Member], scope: Context) -> str | None:
        id_key = scope.key_for("@id")
        for key, value, path in members:
            if key == id_key:
                iri = scope.expand(value) if type(value) is str else ""
                if not is_iri(iri) or iri.partition("#")[0] == self._expanded.iri:
                    why = "which is the record itself" if is_iri(iri) else "which is not an IRI"
                    self._lose(UNUSABLE_IRI, path, f"is {quoted(value)}, {why}. Give its own URL, or leave it out.")
                elif self._minter.is_within_a_namespace(iri):
                    # The part's name would be stated of that record, as a second title.
                    why = "which would be a record, not a namespace, so no link is made. Give the namespace's IRI."
                    if self._infers:
                        why = "which is a record, so no link is made. Give the IRI alone, under a term of the type @id."
                    message = f"{field_name(path)} is {quoted(value)}, {why}"
                    self._problems.append(Problem(WARNING, "not honoured", message, path))
                else:
                    return iri
        return None

    def _fragment(self, name: str) -> str:
        self._fragments[name] = number = self._fragments.get(name, 0) + 1
        return f"{self._expanded.iri}#{name}-{number}"

    def _free_identifiers(self, value: Any, path: FieldPath) -> None:
        """Any key may name a system of identifiers, so the key becomes data."""
        for item, at in _flattened(value, path):
            if type(item) is dict:
                for key, inner in item.items():
                    self._free_identifiers(inner, (*at, key))
            elif item is not None:
                compact = self._expanded.profile.context.compact
                part = {
                    "@id": self._fragment("identifier"),
                    "@type": [compact(f"{SCHEMA}PropertyValue")],
                    compact(f"{SCHEMA}propertyID"): ".".join(step for step in at if isinstance(step, str)),
                    compact(f"{SCHEMA}value"): item,
                }
                self._expanded.add(f"{SCHEMA}identifier", [part])

    def _given_twice(
        self, node: Node, key: str, values: list[Any], path: FieldPath, first: FieldPath, field: Field | None
    ) -> None:
        held = as_list(node.get(key, []))
        if field is None or field.lists != () or not held:
            node[key] = held + [value for value in values if value not in held]
        elif values != held:
            self._lose("given twice", path, f"is not used, since {field_name(first)} means the same. Keep one.")

    def _unknown(self, key: str, path: FieldPath, scope: Context, nest: str | None) -> None:
        known = [name for name, term in scope.terms.items() if term.nest == nest and name != key]
        if key in scope.terms and (home := scope.terms[key].nest):
            remedy = f" Move it into {home}."
        else:
            remedy = suggestion(key, known) or (f" The fields here are {', '.join(known)}." if len(known) < 6 else "")
        fate = "Remove it, or correct its name." if self._manifest.closed else "It stays in the record's text only."
        message = f"{quoted(field_name(path))} is not a field of the {self._manifest.name} profile.{remedy} {fate}"
        self._problems.append(Problem(self._loss, "unknown field", message, path))

    def _wrong(self, field: Field | None, path: FieldPath, predicate: str) -> None:
        if field:
            self._problems.append(problem(field, WRONG_TYPE, path, predicate))
        else:
            self._lose(WRONG_TYPE, path, predicate)

    def _lose(self, kind: str, path: FieldPath, predicate: str) -> None:
        self._problems.append(Problem(self._loss, kind, f"{field_name(path)} {predicate}", path))


@lru_cache(maxsize=1024)
def _plain_fields(profile: Profile, scope: Context, shape: str) -> dict[str, bool]:
    """The fields whose text goes into the document as it is, each with whether it takes a list."""
    if not profile.manifest.explicit or profile.definition.lexicon_id:
        return {}
    found = {}
    for key, field in profile.definition.shapes[shape].fields.items():
        term = scope.terms.get(key)
        if term is None or not term.is_plain or term.nest or term.scope:
            continue
        if field.opaque or field.part or field.variants is not None or len(field.checks[0].datatypes) > 1:
            continue
        if field.lists in (None, (), (OPEN,)):
            found[key] = bool(field.lists)
    return found


def _is_text(value: Any, as_a_list: bool) -> bool:
    """Whether it is one text or else a list of texts, and none is blank."""
    if not as_a_list:
        return type(value) is str and value.strip() != ""
    return type(value) is list and {*map(type, value)} == {str} and all(map(str.strip, value))


def _flattened(value: Any, path: FieldPath) -> Iterator[tuple[Any, FieldPath]]:
    if type(value) is not list:
        yield value, path
        return
    for position, item in enumerate(value):
        if type(item) is list:
            yield from _flattened(item, (*path, position))
        else:
            yield item, (*path, position)


def _is_tagged_text(value: Any) -> bool:
    """`{"@value": "Titel", "@language": "de"}`, which a profile takes unless it is `explicit`."""
    is_pair = type(value) is dict and value.keys() == {"@value", "@language"}
    return is_pair and all(type(each) is str for each in value.values()) and is_language_tag(value["@language"])


def _is_flat(value: Any) -> bool:
    return all(type(item) not in (dict, list) for item in as_list(value))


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
