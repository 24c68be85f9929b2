"""Which field each column of a table gives."""

import re
from collections import Counter
from dataclasses import dataclass

from openindex_ld.crosswalks import marc, marc_columns
from openindex_ld.crosswalks.crosswalk import Crosswalk, Join
from openindex_ld.crosswalks.targets import Target
from openindex_ld.readers.tables import column_key
from openindex_ld.text import fold

_SCHEMA = re.compile(r"^(dublin core|dcterms|dct|dc|bibo|o|item type metadata|schema) ?[:. ] ?")
_NOISE = re.compile(
    r"\((e?s|s?n)\)|\[([a-z]{2}( [a-z]{2})?)?\]|\biso( ?639(-[123])?)?\b|\bzine'?s?\b(?=.*\w)(?! name)|"
    r"(?<![0-9])[0-9]{1,2}\b"
)
# Any other aside may change the meaning, as in "Author (legal name)" and "Date (acquired)".
_HARMLESS_ASIDE = re.compile(
    r"\((optional|required|public|if (any|known|applicable)|approx\w*\.?|lcsh|cm|mm|in|inches|pages|year|code|english|"
    r"(last|first)( name)?,? (last|first)( name)?|[ymd]{1,4}([-/.][ymd]{1,4})*|e\.?g\b[^)]*|[^)]*separat[^)]*)\)"
)
_OR = re.compile(r"[/,&]| or | and ")


@dataclass
class Column:
    position: int
    heading: str
    target: Target | None = None
    join: tuple[Join, int] | None = None
    """The value that it is a part of, and which part."""
    tag: tuple[str, str] | None = None
    is_named: bool = False
    """The user's map names it."""
    is_fallback: bool = False

    @property
    def label(self) -> str:
        return self.heading or f"#{self.position + 1}"

    def answers_to(self, name: str) -> bool:
        """A map names a column by its heading, in any case, or by its position: `#1`."""
        return _exact(name) in (f"#{self.position + 1}", _exact(self.heading))


class Headings:
    def __init__(self, crosswalk: Crosswalk) -> None:
        self.crosswalk = crosswalk
        targets, aliases = crosswalk.targets, crosswalk.profile.manifest.aliases
        spellings = {label: target for target in targets.values() if (label := _label(target))}
        spellings |= {name.rpartition(".")[2]: target for name, target in targets.items() if target.part is None}
        spellings |= {alias: targets[key] for alias, key in aliases.items() if key in targets}
        self._known = {_key(text): target for text, target in (spellings | crosswalk.headers | targets).items()}
        self._by_name = {column_key(name): target for name, target in (spellings | targets).items()}
        self._fallbacks = {_key(text): target for text, target in crosswalk.fallback_headers.items()}
        self._joins = {
            _key(text): (join, n)
            for join in reversed(crosswalk.joins)
            for n, part in enumerate(join.parts)
            for text in part
        }
        self._named = {_exact(heading): target for heading, target in crosswalk.columns.items()}

    def columns(self, header: list[str]) -> list[Column]:
        has_tags = any(re.search(r"(?<![0-9])(245|100|001)(?![0-9])", heading) for heading in {*header})
        columns = [self._column(Column(position, heading), has_tags) for position, heading in enumerate(header)]
        given = Counter(target for column in columns for target in self.gives(column))
        for column in (each for each in columns if each.heading):
            target = next(filter(None, map(self._fallbacks.get, self._keys(column.heading))), None)
            if target and not column.is_named and not given[target]:
                given.subtract(self.gives(column))
                column.target, column.join, column.is_fallback = target, None, True
                given.update(self.gives(column))
        # A record has one id and one title, and a field that the map fills with one value takes no other column.
        crosswalk = self.crosswalk
        taken: dict[tuple[Target, int], Column] = {}
        for column in sorted(columns, key=lambda each: (not each.is_named, each.heading not in crosswalk.targets)):
            if (target := column.target) and not target.is_list and crosswalk.kind(target) != "prose":
                first = taken.setdefault((target, column.join[1] if column.join else 0), column)
                if first is not column and (
                    target in (crosswalk.id, crosswalk.title) or (first.is_named and not column.is_named)
                ):
                    column.target = column.join = None
        return columns

    def gives(self, column: Column) -> list[Target]:
        if column.tag is None:
            return [column.target] if column.target else []
        tag, code = column.tag
        rules = marc.rules_for(self.crosswalk, tag)
        return list(
            dict.fromkeys(
                target for target, rule in rules if code in rule.codes + "e4" * bool(rule.roles) or not rule.codes
            )
        )

    def _column(self, column: Column, has_tags: bool) -> Column:
        heading = column.heading
        for name in (f"#{column.position + 1}", _exact(heading)):
            if name in self._named:
                column.target, column.is_named = self._named[name], True
                return column
        if not 0 < len(heading) <= 80:
            return column
        if has_tags and (tag := marc_columns.tag_of(heading)):
            column.tag = tag
            return column
        for key in self._keys(heading):
            column.join = self._joins.get(key)
            column.target = (
                column.join[0].target if column.join else self._by_name.get(column_key(heading)) or self._known.get(key)
            )
            if column.target:
                break
        return column

    def _keys(self, heading: str) -> list[str]:
        """The whole heading; then the first of `Author/Editor`, if each of those is known."""
        whole = _HARMLESS_ASIDE.sub("", fold(heading[:100]))
        parts = list(map(_key, _OR.split(whole)))
        are_known = all(part in self._known or part in self._joins for part in parts)
        return list(filter(None, [_key(heading[:100]), _key(whole), *parts[:are_known]]))


def _label(target: Target) -> str:
    return target.field.checks[0].label if target.field.checks and target.part is None else ""


def _exact(heading: str) -> str:
    return heading if not heading or re.fullmatch("#[0-9]+", heading) else column_key(heading) or heading


def _key(heading: str) -> str:
    plain = _SCHEMA.sub("", fold(heading).replace("_", " ").replace("#", " number"))
    words = re.findall(r"[^\W_]+", _NOISE.sub(" ", plain))
    return re.sub("ies$", "y", "".join(words)).removesuffix("s")
