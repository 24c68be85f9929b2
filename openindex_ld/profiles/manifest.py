"""Reads and checks a profile's manifest, and fills in what it leaves out. docs/manifests.md explains each key."""

import re
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any, get_origin

from openindex_ld.errors import DefinitionError
from openindex_ld.findings import quoted, suggestion
from openindex_ld.linking.identifiers import READERS
from openindex_ld.rdf.context import Context
from openindex_ld.rdf.prefixes import PREFIXES, local_name
from openindex_ld.rdf.terms import is_iri
from openindex_ld.shapes.model import Definition
from openindex_ld.text import name_key

Table = dict[str, Any]

FACETS = ("profile", "genre", "subject", "language", "year", "rights", "place", "series", "collection", "format")
YEAR, CONTAINER = "@year", "@container"
"""What a page's subline may show beside fields."""
ANY_ITEM = "*"
"""As the target of a link: a record of any profile that is `catalogued`."""
PLACEHOLDER = re.compile(r"\{([^{}]*)\}")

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
    "core": (*_CORE, "identifiers", "access_points", "id_source"),
    "search": ("title", "creators", "subjects", "text", "issue", "facets", "searchable"),
    "recognise": ("values", "keys", "together", "surely", "unless", "tables", "default", "instead"),
    "checks": ("isbn", "issn", "identifier", "country", "needs"),
    "classes": ("field", "words", "components"),
    "privacy": ("drop", "public", "private"),
}
# The check that the identifiers of the core get, unless the manifest says otherwise.
_IDENTIFIER_CHECKS = {"isbn": "isbn", "issn": "issn", "any": "identifier"}


@dataclass(frozen=True, kw_only=True)
class Page:
    """The `page` table: how the site shows the records."""

    navigation: bool = True
    subline: list[str] = field(default_factory=list)
    lead: str = ""
    tags: list[str] = field(default_factory=list)
    series_link: str = ""
    hidden: list[str] = field(default_factory=list)
    spread: list[str] = field(default_factory=list)
    ends: list[str] = field(default_factory=list)
    links_first: bool = False
    api: str = ""
    form: bool = False


@dataclass(frozen=True, kw_only=True)
class Export:
    """The `export` table: what the records are in RIS, Solr and Dublin Core."""

    ris: str = ""
    solr: str = ""
    dublin_core: str = ""
    format: str = ""
    institutions: list[str] = field(default_factory=list)
    in_container: bool = False
    folder: str = ""
    plain_ids: list[str] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Link:
    """An entry of the `links` table: a field whose text may be the id of another record."""

    to: list[str] = field(default_factory=list)
    predicate: str = ""
    inverse: str = ""


@dataclass(frozen=True, kw_only=True)
class Manifest:
    """The settings of one profile, with everything that its manifest file leaves out filled in."""

    name: str
    label: str = "Record"
    plural: str = "Records"
    context: str = ""
    context_urls: list[str] = field(default_factory=list)
    shapes: str = ""
    shapes_name: str = ""
    prefixes: str = ""
    crosswalk: str = ""
    replaces: list[str] = field(default_factory=list)
    explicit: bool = False
    types: list[str] = field(default_factory=list)
    path: str | None = None
    iri_form: str = ""
    id: list[str] = field(default_factory=list)
    id_from_content: str | None = None
    revisable: bool = True
    updated: list[str] = field(default_factory=list)
    closed: bool = False
    open_group: str | None = None
    lenient: bool = False
    flatten: list[str] = field(default_factory=list)
    aliases: dict[str, str] = field(default_factory=dict)
    parts: dict[str, Any] = field(default_factory=dict)
    objects: dict[str, Any] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)
    extensions: list[str] = field(default_factory=list)
    catalogued: bool = True
    reconciled: bool = True
    concepts: bool = False
    heading: str = ""
    checks: dict[str, Any] = field(default_factory=dict)
    recognise: dict[str, Any] = field(default_factory=dict)
    core: dict[str, Any] = field(default_factory=dict)
    search: dict[str, Any] = field(default_factory=dict)
    classes: dict[str, Any] = field(default_factory=dict)
    privacy: dict[str, Any] = field(default_factory=dict)
    links: dict[str, Link] = field(default_factory=dict)
    page: Page = field(default_factory=Page)
    export: Export = field(default_factory=Export)

    @property
    def is_namespace(self) -> bool:
        return self.iri_form == "{namespace}"

    @property
    def in_namespace(self) -> bool:
        """Whether its records lie beneath a namespace, where a later one may supersede them."""
        return "/" in self.iri_form

    @property
    def borrows_titles(self) -> bool:
        """Its records' titles may be made from those of other records."""
        return bool(self.heading) or not self.links.keys().isdisjoint(self.search.get("title", ()))

    @cached_property
    def object_keys(self) -> dict[str, str]:
        """The field for each key under which an object may stand for a text."""
        return {key: name for name, rules in self.objects.items() for key in (name, *rules.get("also", ()))}

    @cached_property
    def id_keys(self) -> set[str]:
        """Every key of a record under which its id may stand."""
        spellings = (*self.aliases.items(), *self.object_keys.items())
        return {*self.id, *self.flatten, *(key for key, name in spellings if name in self.id)}

    @cached_property
    def privacy_keys(self) -> dict[str, set[str]]:
        """Each list of the `privacy` table, as keys for comparing."""
        return {section: {*map(name_key, self.privacy.get(section, ()))} for section in _SECTIONS["privacy"]}

    @cached_property
    def heading_links(self) -> list[str]:
        """The fields of `links` that stand in the heading. They are there to name a record."""
        return [key for key in self.links if f"{{{key}}}" in self.heading]

    def class_of(self, text: str) -> str | None:
        """The class that a value of `classes.field` names. An IRI counts by its last step."""
        return self._classes.get(name_key(local_name(text) if ":" in text and " " not in text else text))

    @cached_property
    def _classes(self) -> dict[str, str]:
        words = self.classes.get("words", {})
        return {name_key(word): name for name in words for word in (local_name(name), *words[name])}


def checked(given: Table, path: Path) -> Table:
    """The top level of a manifest, with a list for each lone text that stands for one."""
    table = _typed(given, Manifest, "", path)
    for key, example in (("name", "map"), ("context", "context.jsonld"), ("shapes", "tap.csv")):
        if not table.get(key):
            raise DefinitionError(f'{path}: {key} is missing. Add a line such as {key} = "{example}".')
    if "iri_form" not in table:
        table.setdefault("path", f"{table['name']}s")
    table.setdefault("shapes_name", table["name"])
    for key in ("name", "path"):
        if key in table and not _NAME.fullmatch(table[key]):
            raise DefinitionError(
                f"{path}: {key} is {quoted(table[key])}. Use a-z, then up to 39 of a-z, 0-9, - and _."
            )
    table["id"] = table.get("id") or ["id"]
    return table


def completed(table: Table, context: Context, definition: Definition | None, path: Path) -> Manifest:
    """What the manifest leaves out is inferred from the context and from `definition`, if there is one."""
    label = table.get("label") or table["name"].replace("-", " ").replace("_", " ").capitalize()
    sections = _Sections(table, context, path)
    given = {name: sections.read(name) for name in _SECTIONS}
    usual = _inferred(table, given["core"], context, definition) if definition else {}
    merged: Table = {name: usual.get(name, {}) | given[name] for name in _SECTIONS}
    merged["search"] = {"title": merged["core"].get("title", [])} | merged["search"]
    sections.check_spellings()
    sections.check_heading()
    if merged["classes"] and "field" not in merged["classes"]:
        raise DefinitionError(f'{path}: classes names no field. Add a line such as field = "type".')
    merged |= {
        "objects": sections.objects(),
        "links": sections.links(),
        "page": sections.page({"subline": [*merged["core"].get("publishers", ())[:1], YEAR]}),
        "export": sections.export({"folder": f"{table['name']}s"}),
    }
    is_lenient = definition is None or definition.lexicon_id is None
    defaults: Table = {"label": label, "plural": f"{label}s", "lenient": is_lenient}
    return Manifest(**defaults | table | merged)


def _inferred(table: Table, given_core: Table, context: Context, definition: Definition) -> dict[str, Table]:
    root = definition.shapes[definition.root or ""]
    # One context may serve the record and its parts, whose `name` is no title.
    of_parts = {key for shape in definition.shapes.values() for key in shape.fields} - root.fields.keys()

    def keys_of(names: tuple[str, ...]) -> list[str]:
        found = (key for name in names for key in context.keys_by_local_name.get(name, ()) if key not in of_parts)
        return [
            key
            for key in found
            if context.terms[key].coercion != "@id" or (key in root.fields and root.fields[key].part)
        ][:1]

    core: Table = {name: found for name, wanted in _CORE.items() if (found := keys_of(wanted))} | given_core
    search = {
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
    recognise: Table = {"keys": [key for key in root.fields if key not in table["id"]], "tables": True}
    recognise |= {"values": {"$type": definition.lexicon_id}} if definition.lexicon_id else {}
    identifiers = core.get("identifiers", {})
    checks = {name: identifiers[kind] for kind, name in _IDENTIFIER_CHECKS.items() if kind in identifiers}
    return {"core": core, "search": search, "recognise": recognise, "checks": checks}


def _typed(given: Any, model: type, section: str, path: Path) -> Table:
    """A table whose keys and types are the fields of a dataclass."""
    kinds = {each.name: get_origin(each.type) or each.type for each in fields(model)}
    table = {}
    for key, value in _as(dict, given, section, path).items():
        if key not in kinds:
            raise DefinitionError(
                f"{path}: {section or 'a manifest'} has no key {quoted(key)}.{suggestion(key, kinds)} "
                "Remove or correct it."
            )
        kind = dict if kinds[key] in (Page, Export) else kinds[key] if kinds[key] in _KINDS else str
        table[key] = _as(kind, value, f"{section}.{key}".removeprefix("."), path)
    return table


def _as(kind: Any, value: Any, name: str, path: Path) -> Any:
    value = [value] if kind is list and type(value) is str else value
    if type(value) is not kind or (kind is list and not all(type(item) is str for item in value)):
        raise DefinitionError(f"{path}: {name} is {quoted(str(value))}. Give {_KINDS[kind]}.")
    return value


class _Sections:
    """Checks the tables of a manifest. Each field that they name must be a term of the context."""

    def __init__(self, table: Table, context: Context, path: Path) -> None:
        self._table = table
        self._context = context
        self._path = path

    def read(self, section: str) -> Table:
        given = self._among(self._table.get(section, {}), section, _SECTIONS[section])
        return {key: self._value(key, value, f"{section}.{key}") for key, value in given.items()}

    def check_spellings(self) -> None:
        for alias, key in self._table.get("aliases", {}).items():
            self._field(key, f"aliases.{alias}")
        for key, rules in self._table.get("parts", {}).items():
            self._among(rules, f"parts.{key}", ("text", "aliases"))
            aliases = _as(dict, rules.get("aliases", {}), f"parts.{key}.aliases", self._path)
            _as(list, [rules.get("text", ""), *aliases.values()], f"parts.{key}", self._path)

    def check_heading(self) -> None:
        heading = self._table.get("heading", "")
        if heading and (
            not self._fields(PLACEHOLDER.findall(heading), "heading") or {*"{}"} & {*PLACEHOLDER.sub("", heading)}
        ):
            raise DefinitionError(f'{self._path}: heading is {quoted(heading)}. Name fields in it, as in "{{title}}".')

    def objects(self) -> Table:
        found = {}
        for key, rules in self._table.get("objects", {}).items():
            self._fields(key, "objects")
            given = {"text": None} | self._among(rules, f"objects.{key}", ("text", "also"))
            found[key] = {name: _as(list, each, f"objects.{key}.{name}", self._path) for name, each in given.items()}
        return found

    def links(self) -> dict[str, Link]:
        found = {}
        for key, rules in self._table.get("links", {}).items():
            name = f"links.{self._field(key, 'links')}"
            link = Link(**_typed(rules, Link, name, self._path))
            if not link.to or not link.predicate:
                raise DefinitionError(
                    f"{self._path}: {name} is incomplete. "
                    'Write it like { to = "agent:Agent", predicate = "schema:creator" }.'
                )
            to = [each if each == ANY_ITEM else self._iri(each, f"{name}.to") for each in link.to]
            found[key] = Link(to=to, predicate=self._iri(link.predicate, f"{name}.predicate"), inverse=link.inverse)
        return found

    def page(self, usual: Table) -> Page:
        page = Page(**usual | _typed(self._table.get("page", {}), Page, "page", self._path))
        self._fields([key for key in page.subline if key not in (YEAR, CONTAINER)], "page.subline")
        for name in ("lead", "hidden", "spread", "ends"):
            self._fields(getattr(page, name) or [], f"page.{name}")
        self._among(dict.fromkeys(page.tags), "page.tags", ("genre", "rights"))
        if len(page.ends) not in (0, 2):
            raise DefinitionError(f"{self._path}: page.ends must name two fields, the source and the target.")
        return page

    def export(self, usual: Table) -> Export:
        export = Export(**usual | _typed(self._table.get("export", {}), Export, "export", self._path))
        for name in ("format", "institutions"):
            self._fields(getattr(export, name) or [], f"export.{name}")
        if export.folder not in (usual["folder"], self._table.get("path")):  # Any other could be another profile's.
            raise DefinitionError(f"{self._path}: export.folder is {quoted(export.folder)}. Give the profile's path.")
        if export.ris and not re.fullmatch("[A-Z]{2,7}", export.ris):
            raise DefinitionError(f"{self._path}: export.ris is {quoted(export.ris)}. Give a RIS type, such as BOOK.")
        return export

    def _value(self, key: str, value: Any, name: str) -> Any:
        match key:
            case "searchable" | "tables" | "default":
                return _as(bool, value, name, self._path)
            case "values":
                return _as(dict, value, name, self._path)
            case "instead":
                return _as(str, value, name, self._path)
            case "keys" | "unless" | "drop" | "public" | "private" | "components":
                return _as(list, value, name, self._path)
            case "issue" | "field":
                return self._field(value, name)
            case "needs":
                pairs = _as(dict, value, name, self._path)
                self._fields([*pairs, *pairs.values()], name)
                return pairs
            case "together" | "surely":
                return [_as(list, each, name, self._path) for each in (value if type(value) is list else [value])]
            case "facets":
                own = tuple(each for each in FACETS if each not in ("profile", "year", "language"))
                return {facet: self._field(each, name) for facet, each in self._among(value, name, own).items()}
            case "identifiers":
                given = self._among(value, name, tuple(READERS))
                return {kind: self._fields(each, name) for kind, each in given.items()}
            case "access_points":
                given = self._among(value, name, ("field", "names", "subjects"))
                lists = {each: self._fields(given.get(each, []), name) for each in ("names", "subjects")}
                return {"field": self._field(given.get("field"), f"{name}.field"), **lists}
            case "words":
                words = _as(dict, value, name, self._path)
                return {self._class(each, name): _as(list, words[each], name, self._path) for each in words}
        return self._fields(value, name)

    def _among(self, value: Any, name: str, known: tuple[str, ...]) -> Table:
        table: Table = _as(dict, value, name, self._path)
        for key in sorted(table.keys() - {*known}):
            raise DefinitionError(f"{self._path}: {name} has no key {quoted(key)}. Use one of {', '.join(known)}.")
        return table

    def _field(self, value: Any, name: str) -> str:
        return self._fields(_as(str, value, name, self._path), name)[0]

    def _fields(self, value: Any, name: str) -> list[str]:
        """A check may name a field within a part, as `part.key`."""
        keys: list[str] = _as(list, value, name, self._path)
        terms = self._context.terms
        for key in keys:
            outer, _, inner = key.partition(".")
            scope = terms[outer].scope if name.startswith("checks.") and outer in terms else None
            if key not in terms and not (scope and inner in scope.terms):
                hint = suggestion(key, terms) or " Define it there."
                raise DefinitionError(
                    f"{self._path}: {name} names {quoted(key)}, which is no term of the context.{hint}"
                )
        return keys

    def _class(self, given: str, name: str) -> str:
        """As it can stand in the record's JSON-LD."""
        return self._context.compact(self._iri(given, name))

    def _iri(self, given: str, name: str) -> str:
        return full_iri(given, PREFIXES | self._context.prefixes if ":" in given else {}, f"in {name},", self._path)


def full_iri(name: str, prefixes: dict[str, str], what: str, path: Path) -> str:
    prefix, _, rest = name.partition(":")
    iri = prefixes[prefix] + rest if prefix in prefixes else name
    if not is_iri(iri) or not (prefix in prefixes or rest.startswith("//") or prefix == "urn"):
        raise DefinitionError(
            f"{path}: {what} {name!r} is no IRI. Write it in full, or declare its prefix in the context."
        )
    return iri
