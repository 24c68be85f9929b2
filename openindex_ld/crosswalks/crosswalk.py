"""Reads a crosswalk: the rules that say which column or MARC field fills which field of a profile.

A profile's own crosswalk overrides the bundled one that it extends, and a user's `--map` overrides both.
"""

import re
from dataclasses import dataclass
from functools import cache
from typing import Any

from openindex_ld import bundled
from openindex_ld.crosswalks.map_files import MapFile
from openindex_ld.crosswalks.splitting import split
from openindex_ld.crosswalks.targets import Target, targets_of
from openindex_ld.errors import DefinitionError
from openindex_ld.findings import quoted, suggestion
from openindex_ld.profiles.profile import Profile
from openindex_ld.shapes.source_files import read_toml
from openindex_ld.text import fold

KINDS = (
    "plain",
    "title",
    "names",
    "terms",
    "genres",
    "dates",
    "languages",
    "prose",
    "statement",
    "imprint",
    "number",
    "code",
    "identifiers",
)
CHECKS = ("any", "words", "names", "numbering", "dates", "languages", "pages", "size", "places")
HOLDING = "holding"
"""The profile of a library's copies, and the section of a crosswalk that says where a catalogue describes them."""
CALL_NUMBER, LOCATION, COPY_COUNT = "call_number", "location", "copy_count"
COPY_FIELDS = (CALL_NUMBER, LOCATION, COPY_COUNT, "condition", "access_status")
NOT_HELD = "not_held"
"""No field of a holding: it marks a copy as lost or withdrawn."""
_COPY_KEYS = (*COPY_FIELDS, NOT_HELD)
_COPY_SECTIONS = {
    "headers": _COPY_KEYS,
    "fallback_headers": _COPY_KEYS,
    "doubtful_headers": (LOCATION,),
    "words": ("qualifiers", "numbers", "containers", "shelves", "gone"),
    "marc": _COPY_KEYS,
    "fallback_marc": (CALL_NUMBER,),
}
_KINDS_IN_CORE = {
    "title": "title",
    "creators": "names",
    "subjects": "terms",
    "dates": "dates",
    "languages": "languages",
}
_SECTIONS = (
    "columns",
    "has_header",
    "headers",
    "fallback_headers",
    "joins",
    "kinds",
    "split",
    "marc",
    "fallback_marc",
    "date_order",
    "id_prefix",
)
_TABLES = (
    "doubtful_headers",
    "preferred_headers",
    "qualifiers",
    "beside",
    "checks",
    "privacy",
    "stand_ins",
    "skip_marc",
    "roles",
    "dublin_core",
    "relators",
    "heading_roles",
    HOLDING,
)
"""More sections. With a text for its value, such a key is a column's heading."""
_RULE = re.compile(r"([0-9]{3}|[A-Z]{3})(?: ([0-9*#]{2}))?(?: ?\$([a-z0-9$]+)|/([0-9]{1,2})(?:-([0-9]{1,2}))?)?")
_OWNERS = ("donor", "dnr", "former owner", "fmo", "owner", "own", "previous owner", "vorbesitzer", "ancien possesseur")
"""The roles of those who had the library's copy."""


@dataclass(frozen=True)
class Join:
    target: Target
    separator: str
    parts: list[list[str]]
    numbered: list[str]


@dataclass(frozen=True, kw_only=True)
class Rule:
    tag: str
    indicators: str = "**"
    codes: str = ""
    positions: slice | None = None
    unless: str = ""
    """A field with any of these subfields is passed over."""
    having: str = ""
    """A field without any of these is passed over."""
    roles: tuple[str, ...] = ()
    link: str = ""
    before: str = ""
    values: tuple[tuple[re.Pattern[str], str], ...] = ()
    """For a code: the text that each pattern stands for. A code that fits none gives nothing."""
    is_named: bool = False
    """The user's map gives it."""


class Crosswalk:
    """The merged rules for converting columns and MARC fields to the fields of one profile."""

    def __init__(self, profile: Profile, own: MapFile | None = None) -> None:
        self.profile = profile
        self.targets = targets_of(profile)
        self.columns: dict[str, Target | None] = {}
        """By heading, as the user wrote it."""
        self.headers: dict[str, Target] = {}
        self.fallback_headers: dict[str, Target] = {}
        self.doubtful_headers: dict[str, Target] = {}
        self.preferred_headers: dict[str, Target] = {}
        self.qualifiers: dict[Target, set[str]] = {}
        self.dublin_core: dict[str, Target] = {}
        self.beside: dict[Target, set[Target]] = {}
        self.checks: dict[Target, str] = {}
        self.privacy: dict[str, set[Target]] = {"contacts": set(), "donors": set(), "acquisitions": set()}
        self.stand_ins: dict[str, str] = {}
        self.skip_marc: dict[str, list[tuple[Rule, list[str]]]] = {}
        """By reason."""
        self.roles: dict[str, set[str]] = {"supporting": set(), "private": {*_OWNERS}}
        self.relators: dict[str, str] = {}
        """The role for each code of $4."""
        self.heading_roles: dict[str, str] = {}
        """The role for each word of a heading."""
        self.joins: list[Join] = []
        self.split: dict[Target, list[str]] = {}
        self.marc: dict[Target, list[Rule]] = {}
        self.fallback_marc: dict[Target, list[Rule]] = {}
        self.date_order: str | None = None
        self.id_prefix: str | None = None
        self.has_header = True
        self.copy_columns: dict[str, str] = {}
        """By heading, the holding's field that the map gives a column."""
        self.copy_texts: dict[str, dict[str, list[str]]] = {name: {} for name in _COPY_SECTIONS if "marc" not in name}
        self.copy_rules: dict[str, dict[str, list[Rule]]] = {"marc": {}, "fallback_marc": {}}
        self.has_own_copy_rules = bool(own and isinstance(own.content.get(HOLDING), dict))
        manifest = profile.manifest
        self._kinds = {
            self.targets[key]: kind
            for name, kind in _KINDS_IN_CORE.items()
            for key in manifest.core.get(name, ())
            if key in self.targets
        }
        self.title = next((target for target, kind in self._kinds.items() if kind == "title"), None)
        others = (
            each for each in self.targets.values() if each.is_list and each.field.predicate.endswith("/alternative")
        )
        self.other_title = next(others, None)
        self.id = self.targets[manifest.id[0]]
        self._file, extended = manifest.crosswalk, profile.crosswalk_source.get("extends")
        base = None if extended is None else _shared(self._one_of(extended, ("catalogue",), "extends"))
        self.is_marc_21 = base is not None and not (own and "marc" in own.content)
        """Otherwise the rules are the user's, and may be written for UNIMARC's tags."""
        self._is_own = False
        self._read(HOLDING, _shared("catalogue").content[HOLDING])  # Also for a crosswalk that extends none.
        for source in filter(None, (base, MapFile(manifest.crosswalk, profile.crosswalk_source), own)):
            self._file, self._is_own = source.name, source is own
            content = _for_fields(source.content, {*self.targets}) if source is base else source.content
            for key, value in content.items():
                if key != "extends" or source is own:
                    self._read(*(("columns", {key: value}) if self.is_heading(key, value) else (key, value)))

    @staticmethod
    def is_heading(key: str, value: Any) -> bool:
        """A map may name columns at its top, outside `[columns]`."""
        return key not in _SECTIONS and isinstance(value, str | None)

    def kind(self, target: Target) -> str:
        return self._kinds.get(target, "plain")

    def role_of(self, heading: str) -> str | None:
        """The role of the people in a column such as "Translated by"."""
        words = (
            re.findall(r"[^\W\d_]+", fold(re.sub("(?<=[a-z])(?=[A-Z])", " ", heading))) if self.heading_roles else ()
        )
        roles = {self.heading_roles.get(word) for word in words} - {None}
        # "Author/Editor" does not say which.
        return roles.pop() if len(roles) == 1 and not re.search(r"[/,&]| or | and ", heading) else None

    def pieces(self, text: str, target: Target, has_commas: bool = False) -> list[str]:
        """Splits a text into values.

        A field that may or may not repeat is split only where several values are plainly meant.
        """
        kind, term = self.kind(target), self.profile.context.terms.get(target.key)
        if term and term.coercion == "@id":
            kind = "identifiers"
        elif (target.part or target.field).lists is None and kind not in ("names", "terms", "genres", "languages"):
            kind = "prose"
        return split(text, kind, self.split.get(target), has_commas) if target.is_list else [text]

    def _read(self, section: str, given: Any) -> None:
        match section:
            case "columns":
                self._read_columns(given)
            case "headers" | "fallback_headers" | "doubtful_headers" | "preferred_headers" | "dublin_core":
                pairs = ((self._target(name), self._texts(texts, name)) for name, texts in self._table(given, section))
                getattr(self, section).update({text: target for target, texts in pairs for text in texts})
            case "joins":
                self.joins[:0] = map(self._join, given if isinstance(given, list) else [given])
            case "kinds":
                self._kinds |= {
                    self._target(name): self._one_of(kind, KINDS, name) for name, kind in self._table(given, section)
                }
            case "split":
                self.split |= {
                    self._target(name): list(filter(None, self._texts(marks, name)))
                    for name, marks in self._table(given, section)
                }
            case "marc" | "fallback_marc":
                for name, rules in self._table(given, section):
                    getattr(self, section)[self._target(name)] = list(
                        map(self._rule, rules if isinstance(rules, list) else [rules])
                    )
            case "date_order":
                self.date_order = self._one_of(given, ("dmy", "mdy"), section)
            case "has_header" if isinstance(given, bool):
                self.has_header = given
            case "id_prefix":
                self.id_prefix = "".join(self._texts(given, section))
            case _ if section in _TABLES:
                for name, value in self._table(given, section):
                    self._read_entry(section, name, value)
            case _:
                known = (*_SECTIONS, *_TABLES)
                raise self._error(
                    f"a crosswalk has no {quoted(section)}.{suggestion(section, known)} It may have {', '.join(known)}."
                )

    def _read_columns(self, given: Any) -> None:
        for heading, name in self._table(given, "columns"):
            self.copy_columns.pop(heading, None)
            if field := self._copy_field(name):
                self.copy_columns[heading] = field
            self.columns[heading] = self._target(name) if name and not field else None

    def _read_entry(self, section: str, name: str, given: Any) -> None:
        match section:
            case "beside":
                self.beside[self._target(name)] = {*map(self._target, self._texts(given, name))}
            case "qualifiers":
                self.qualifiers[self._target(name)] = {*self._texts(given, name)}
            case "checks":
                self.checks[self._target(name)] = self._one_of(given, CHECKS, name)
            case "privacy":
                fields = {*map(self._target, self._texts(given, name))}
                self.privacy[self._one_of(name, (*self.privacy,), "a key of privacy")] = fields
            case "stand_ins":
                self.stand_ins[self._target(name).key] = "".join(self._texts(given, name))
            case "skip_marc":
                places = self._table(given, f"skip_marc.{name}")
                self.skip_marc[name] = [(self._rule(rule), self._texts(values, rule)) for rule, values in places]
            case "relators":
                self.relators[name] = "".join(self._texts(given, name))
            case "heading_roles":
                self.heading_roles |= dict.fromkeys(self._texts(given, name), name)
            case "roles":
                self.roles[self._one_of(name, (*self.roles,), "a key of roles")] = {*self._texts(given, name)}
            case _ if section == HOLDING:
                self._read_copy_section(self._one_of(name, (*_COPY_SECTIONS,), f"a key of {HOLDING}"), given)

    def _read_copy_section(self, section: str, given: Any) -> None:
        """Each list replaces the bundled one. An empty list of headings or rules also empties its fallbacks."""
        for key, value in self._table(given, f"{HOLDING}.{section}"):
            self._one_of(key, _COPY_SECTIONS[section], f"a key of {HOLDING}.{section}")
            texts = self._texts(value, key)
            if section in self.copy_texts:
                self.copy_texts[section][key] = texts
            else:
                self.copy_rules[section][key] = list(map(self._copy_rule, texts))
            if not texts and section == "headers":
                self.copy_texts["fallback_headers"][key] = self.copy_texts["doubtful_headers"][key] = []
            elif not texts and section == "marc":
                self.copy_rules["fallback_marc"][key] = []

    def _copy_rule(self, given: str) -> Rule:
        if not (rule := self._rule(given)).codes or rule.indicators != "**":
            raise self._error(f'{quoted(given)} is no rule for a {HOLDING}. Give a tag and subfields, like "949$ab".')
        return rule

    def _copy_field(self, name: Any) -> str | None:
        """A profile's own field of the same name comes first, unless the map writes `holding.location`."""
        manifest = self.profile.manifest
        if not isinstance(name, str) or not manifest.catalogued or manifest.aliases.get(name, name) in self.targets:
            return None
        return field if (field := name.removeprefix(f"{HOLDING}.")) in _COPY_KEYS else None

    def _join(self, given: Any) -> Join:
        table = dict(self._table(given, "joins"))
        parts = table.get("parts")
        if not isinstance(parts, list) or table.keys() - {"field", "with", "parts", "numbered"}:
            raise self._error(
                'a join has a field, parts such as [["city"], ["country"]], and perhaps with and numbered.'
            )
        numbered = [*self._texts(table.get("numbered", []), "numbered"), *[""] * len(parts)]
        separator = "".join(self._texts(table.get("with", " "), "with"))
        return Join(
            self._target(table.get("field")), separator, [self._texts(part, "parts") for part in parts], numbered
        )

    def _rule(self, given: Any) -> Rule:
        table = given if isinstance(given, dict) else {"from": given}
        found = _RULE.fullmatch(str(table.get("from")))
        if not found or table.keys() - {"from", "unless", "having", "roles", "link", "before", "values"}:
            raise self._error(f'{quoted(str(given))} is no rule. Write one like "245$ab", "264 *1$c" or "008/35-37".')
        return Rule(
            tag=found[1],
            indicators=(found[2] or "**").replace("#", " "),
            codes=(found[3] or "").replace("$", ""),
            positions=slice(int(found[4]), int(found[5] or found[4]) + 1) if found[4] else None,
            roles=tuple(self._texts(table.get("roles", []), "roles")),
            values=tuple(map(self._code, self._table(table.get("values", {}), "values"))),
            is_named=self._is_own,
            **{key: "".join(self._texts(table.get(key, ""), key)) for key in ("unless", "having", "link", "before")},
        )

    def _code(self, entry: tuple[str, Any]) -> tuple[re.Pattern[str], str]:
        try:
            return re.compile(entry[0]), "".join(self._texts(entry[1], "values"))
        except re.error as error:
            raise self._error(f"{quoted(entry[0])} is no pattern ({error}). Write a code, or one like [ef].") from None

    def _target(self, name: Any) -> Target:
        key = self.profile.manifest.aliases.get(name, name) if isinstance(name, str) else ""
        if key not in self.targets:
            of_copies = [f"{HOLDING}.{each}" if "." in key else each for each in COPY_FIELDS]
            hint = suggestion(key, self.targets) or (key not in of_copies and suggestion(key, of_copies))
            hint = hint or f" Its fields are {', '.join(self.targets)}."
            raise self._error(f"the {self.profile.name} profile has no field {quoted(str(name))}.{hint}")
        return self.targets[key]

    def _table(self, given: Any, name: str) -> list[tuple[str, Any]]:
        if not isinstance(given, dict):
            raise self._error(f"{name} must be a table of its own, under [{name}].")
        return list(given.items())

    def _texts(self, given: Any, name: str) -> list[str]:
        texts = given if isinstance(given, list) else [given]
        if not all(isinstance(text, str) for text in texts):
            raise self._error(f"{name} is {quoted(str(given))}. Give a text in quotes, or a list of them.")
        return texts

    def _one_of(self, given: Any, known: tuple[str, ...], name: str) -> str:
        if given not in known:
            raise self._error(f"{name} is {quoted(str(given))}. Give one of {', '.join(known)}.")
        return str(given)

    def _error(self, message: str) -> DefinitionError:
        return DefinitionError(f"{self._file}: {message}")


@cache
def _shared(name: str) -> MapFile:
    return MapFile(f"{name}.toml", read_toml(bundled.CROSSWALKS / f"{name}.toml"))


def _for_fields(content: dict[str, Any], fields: set[str]) -> dict[str, Any]:
    """A shared crosswalk without what it says of fields that the profile lacks."""
    kept = {section: given for section, given in content.items() if section != HOLDING}
    for section, given in dict(kept).items():
        if section == "joins":
            kept[section] = [join for join in given if join["field"] in fields]
        elif section not in ("skip_marc", "roles", "relators"):
            entries = {key: value for key, value in given.items() if key in fields or section == "privacy"}
            if section in ("privacy", "beside"):
                entries = {key: [each for each in value if each in fields] for key, value in entries.items()}
            kept[section] = entries
    return kept
