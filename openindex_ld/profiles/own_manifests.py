"""The manifest of a user's own profile: checked, and completed from its context and shapes."""

import re
from dataclasses import fields
from pathlib import Path
from typing import Any, get_origin

from openindex_ld.errors import DefinitionError
from openindex_ld.findings import quoted, suggestion
from openindex_ld.linking.identifiers import READERS
from openindex_ld.linking.minting import RESERVED
from openindex_ld.profiles.profile import Manifest
from openindex_ld.profiles.registry import profiles
from openindex_ld.profiles.summary import FACETS
from openindex_ld.profiles.value_checks import CHECKS
from openindex_ld.rdf.context import Context
from openindex_ld.shapes.model import Definition

Table = dict[str, Any]

_NAME = re.compile("[a-z][a-z0-9_-]{0,39}")
_KINDS = {str: "a text in quotes", bool: "true or false", list: "a list of texts", dict: "a table"}
# The properties that feed the core unless the manifest says otherwise, by local name, the best first.
_CORE = {
    "title": ("title", "name", "prefLabel", "label", "headline"),
    "creators": ("creator", "author"),
    "publishers": ("publisher",),
    "dates": ("datePublished", "issued", "date", "dateCreated", "created"),
    "languages": ("language", "inLanguage"),
    "subjects": ("subject", "keywords", "keyword"),
}
_FACETS = {"genre": ("genre",), "rights": ("rights", "license"), "place": ("spatial",), "format": ("format",)}
_SECTIONS = {
    "core": (*_CORE, "identifiers"),
    "search": ("title", "creators", "subjects", "text", "issue", "facets", "searchable"),
    "recognise": ("values", "keys", "together"),
    "checks": (*CHECKS, "needs"),
}
# The check that the identifiers of the core get, unless the manifest says otherwise.
_IDENTIFIER_CHECKS = {"isbn": "isbn", "issn": "issn", "any": "identifier"}


def checked(given: Table, path: Path) -> Table:
    """With a list for each lone text that stands for one."""
    kinds = {each.name: get_origin(each.type) or each.type for each in fields(Manifest)}
    table = {}
    for key, value in given.items():
        if key not in kinds:
            raise DefinitionError(
                f"{path}: a manifest has no key {quoted(key)}.{suggestion(key, kinds)} Remove or correct it."
            )
        table[key] = _as(kinds[key] if kinds[key] in _KINDS else str, value, key, path)
    for key, example in (("name", "map"), ("context", "context.jsonld"), ("shapes", "tap.csv")):
        if not table.get(key):
            raise DefinitionError(f'{path}: {key} is missing. Add a line such as {key} = "{example}".')
    table.setdefault("path", f"{table['name']}s")
    files = (each.schema_name.partition(".")[0] for each in profiles().values())
    for key, taken in (("name", {*profiles(), *files, "derived", "files"}), ("path", RESERVED)):
        if not _NAME.fullmatch(table[key]):
            raise DefinitionError(
                f"{path}: {key} is {quoted(table[key])}. Use a-z, then up to 39 of a-z, 0-9, - and _."
            )
        if table[key] in taken:
            raise DefinitionError(f"{path}: the {key} {quoted(table[key])} is reserved. Choose another.")
    table["id"] = table.get("id") or ["id"]
    return table


def completed(table: Table, context: Context, definition: Definition, path: Path) -> Manifest:
    root = definition.shapes[definition.root or ""]
    label = table.get("label") or table["name"].replace("-", " ").replace("_", " ").capitalize()
    sections = _Sections(table, context, path)
    # One context may serve the record and its parts, whose `name` is no title.
    of_parts = {key for shape in definition.shapes.values() for key in shape.fields} - root.fields.keys()

    def keys_of(names: tuple[str, ...]) -> list[str]:
        found = (key for name in names for key in context.keys_by_local_name.get(name, ()) if key not in of_parts)
        return [
            key
            for key in found
            if context.terms[key].coercion != "@id" or (key in root.fields and root.fields[key].part)
        ][:1]

    core: Table = {name: found for name, wanted in _CORE.items() if (found := keys_of(wanted))}
    core |= sections.read("core")
    search = {
        "title": core.get("title", []),
        "subjects": core.get("subjects", []),
        "text": [
            key
            for key, term in context.terms.items()
            if term.iri[0] != "@"
            and term.coercion is None
            and key not in (*core.get("title", ()), *core.get("creators", ()), *core.get("subjects", ()))
        ],
        "facets": {
            name: found[0]
            for name, wanted in (_FACETS | {"subject": _CORE["subjects"]}).items()
            if (found := keys_of(wanted))
        },
    }
    is_lexicon = definition.lexicon_id is not None
    recognise: Table = {"keys": [key for key in root.fields if key not in table["id"]]}
    recognise |= {"values": {"$type": definition.lexicon_id}} if is_lexicon else {}
    usual: Table = {"label": label, "plural": f"{label}s", "revisable": True, "lenient": not is_lexicon}
    sections.check_spellings()
    identifiers = core.get("identifiers", {})
    checks = {name: identifiers[kind] for kind, name in _IDENTIFIER_CHECKS.items() if kind in identifiers}
    merged: Table = {
        "checks": checks | sections.read("checks"),
        "objects": sections.objects(),
        "core": core,
        "search": search | sections.read("search"),
        "recognise": recognise | sections.read("recognise"),
    }
    return Manifest(**usual | table | merged)


def _as(kind: Any, value: Any, name: str, path: Path) -> Any:
    value = [value] if kind is list and type(value) is str else value
    if type(value) is not kind or (kind is list and not all(type(item) is str for item in value)):
        raise DefinitionError(f"{path}: {name} is {quoted(str(value))}. Give {_KINDS[kind]}.")
    return value


class _Sections:
    def __init__(self, table: Table, context: Context, path: Path) -> None:
        self._table = table
        self._terms = context.terms
        self._path = path

    def read(self, section: str) -> Table:
        given = self._among(self._table.get(section, {}), section, _SECTIONS[section])
        return {key: self._value(key, value, f"{section}.{key}") for key, value in given.items()}

    def check_spellings(self) -> None:
        for alias, key in self._table.get("aliases", {}).items():
            self._fields(_as(str, key, f"aliases.{alias}", self._path), f"aliases.{alias}")
        for key, rules in self._table.get("parts", {}).items():
            self._among(rules, f"parts.{key}", ("text", "aliases"))
            aliases = _as(dict, rules.get("aliases", {}), f"parts.{key}.aliases", self._path)
            _as(list, [rules.get("text", ""), *aliases.values()], f"parts.{key}", self._path)

    def objects(self) -> Table:
        found = {}
        for key, rules in self._table.get("objects", {}).items():
            self._fields(key, "objects")
            given = {"text": None} | self._among(rules, f"objects.{key}", ("text", "also"))
            found[key] = {name: _as(list, each, f"objects.{key}.{name}", self._path) for name, each in given.items()}
        return found

    def _value(self, key: str, value: Any, name: str) -> Any:
        match key:
            case "searchable" | "values":
                return _as(bool if key == "searchable" else dict, value, name, self._path)
            case "issue":
                return self._fields(_as(str, value, name, self._path), name)[0]
            case "needs":
                pairs = _as(dict, value, name, self._path)
                self._fields([*pairs, *pairs.values()], name)
                return pairs
            case "keys":
                return _as(list, value, name, self._path)
            case "together":
                return [_as(list, each, name, self._path) for each in (value if type(value) is list else [value])]
            case "facets":
                given = self._among(
                    value, name, tuple(each for each in FACETS if each not in ("profile", "year", "language"))
                )
                return {facet: self._fields(_as(str, each, name, self._path), name)[0] for facet, each in given.items()}
            case "identifiers":
                return {
                    kind: self._fields(each, name) for kind, each in self._among(value, name, tuple(READERS)).items()
                }
        return self._fields(value, name)

    def _among(self, value: Any, name: str, known: tuple[str, ...]) -> Table:
        table: Table = _as(dict, value, name, self._path)
        for key in sorted(table.keys() - {*known}):
            raise DefinitionError(f"{self._path}: {name} has no key {quoted(key)}. Use one of {', '.join(known)}.")
        return table

    def _fields(self, value: Any, name: str) -> list[str]:
        keys: list[str] = _as(list, value, name, self._path)
        for key in (key for key in keys if key not in self._terms):
            hint = suggestion(key, self._terms) or " Define it there."
            raise DefinitionError(f"{self._path}: {name} names {quoted(key)}, which is no term of the context.{hint}")
        return keys
