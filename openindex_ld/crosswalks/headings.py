"""Decides from each column's heading which field the column fills."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

from openindex_ld.crosswalks import marc, marc_columns
from openindex_ld.crosswalks.crosswalk import Crosswalk, Join
from openindex_ld.crosswalks.heading_words import HeadingWords, Words
from openindex_ld.crosswalks.targets import Target
from openindex_ld.text import fold, name_key

_SCHEMA = re.compile(r"^(dublin core|dcterms|dct|dc|bibo|o|item type metadata|schema) ?[:. ] ?", re.IGNORECASE)
_NOISE = re.compile(
    r"\((e?s|s?n)\)|\[([a-z]{2}( [a-z]{2})?)?\]|\biso( ?639(-[123])?)?\b|\bzine'?s?\b(?=.*\w)(?! name)|"
    r"(?<![0-9])[0-9]{1,2}\b|[\[(][0-9]+[\])]"
)
# Any other aside may change the meaning, as in "Author (legal name)" and "Date (acquired)".
_HARMLESS_ASIDE = re.compile(
    r"\((optional|required|public|if [^)]*|as (it )?appears[^)]*|from (the )?zine|person or \w+|approx\w*\.?|lcsh|"
    r"cm|mm|in|inches|pages|year|code|english|(last|first)( name)?,? (last|first)( name)?|"
    r"[ymd]{1,4}([-/.][ymd]{1,4})*|e\.?g\b[^)]*|[^)]*separat[^)]*)\)",
    re.IGNORECASE,
)
_OR = re.compile(r"[/,&]| or | and ")
_ORDER_OF_NAMES = re.compile(r"[ _](l-f|f-l|sort|display)$", re.IGNORECASE)
_ASKS_FOR_TITLE = re.compile(
    r"(?=.{,80}$)(what(['’]s| is) )?(the |your )?(zine(['’]s)? )?title( of (the |your |this )?\w+)?\??( \(.*\))?",
    re.IGNORECASE,
)
_MOST_WORDS = 8

Meaning = tuple[Target, tuple[Join, int] | None]


class CopyColumn(NamedTuple):
    """What a column gives to a holding."""

    fields: tuple[str, ...]
    """Only a column for a whole MARC field has several."""
    tag: tuple[str, str] | None = None
    label: str = ""
    """What its values count, such as `Box`."""
    repeat: int = 0
    """How many earlier columns have its heading, apart from a number."""
    order: int = 0
    """-1 for a call number's prefix, and 1 for its suffix."""
    is_named: bool = False
    is_fallback: bool = False
    is_doubtful: bool = False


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
    is_guess: bool = False
    """The heading is not a known one, though each of its words is."""
    is_doubtful: bool = False
    """The heading often means something else."""
    is_preferred: bool = False
    """In a row where it is filled, no other column gives its field."""
    spare: Target | None = None
    """The field that it also gives, in a row where nothing else does."""
    is_empty: bool = False
    is_personal: bool = False
    is_housekeeping: bool = False
    """It is about the library's copy or its database, not about the publication."""
    misfit: str | None = None
    """Why its values keep it from the field that its heading names."""
    has_commas: bool = False
    """Commas separate its values."""
    repeats: "Column | None" = None
    """An earlier column that names the same people in another way."""
    hides_if: frozenset[str] = frozenset()
    """The values in it that keep a row from the public."""
    copy: CopyColumn | None = None
    """Only in a load that makes holdings."""
    is_copy_turned_off: bool = False
    """It would give a holding a field, but the map leaves it out."""

    @property
    def label(self) -> str:
        return self.heading or f"#{self.position + 1}"

    def answers_to(self, name: str) -> bool:
        """A map names a column by its heading, in any case, or by its position: `#1`."""
        return _exact(name) in (f"#{self.position + 1}", _exact(self.heading))


Refuse = Callable[[list[Column]], None]
"""Takes its field from each column whose values do not fit it."""


class Headings:
    """Matches column headings to the fields of one profile."""

    def __init__(self, crosswalk: Crosswalk) -> None:
        self.crosswalk = crosswalk
        targets, aliases = crosswalk.targets, crosswalk.profile.manifest.aliases
        spellings = {label: target for target in targets.values() if (label := _label(target))}
        spellings |= {name.rpartition(".")[2]: target for name, target in targets.items() if target.part is None}
        spellings |= {alias: targets[key] for alias, key in aliases.items() if key in targets}
        headers = crosswalk.headers | crosswalk.preferred_headers
        self._preferred = {*map(_key, crosswalk.preferred_headers)}
        known = spellings | headers | targets
        self._known = {_key(text): target for text, target in known.items()}
        self._by_name = {name_key(name): target for name, target in (spellings | targets).items()}
        self._fallbacks = {_key(text): target for text, target in crosswalk.fallback_headers.items()}
        parts = [
            (text, join, n) for join in reversed(crosswalk.joins) for n, part in enumerate(join.parts) for text in part
        ]
        self._joins = {_key(text): (join, n) for text, join, n in parts}
        self._named = {_exact(heading): target for heading, target in crosswalk.columns.items()}
        self._doubtful = {_key(text): target for text, target in crosswalk.doubtful_headers.items()}
        meanings: dict[str, Meaning] = {text: (target, None) for text, target in known.items()}
        meanings |= {text: (join.target, (join, n)) for text, join, n in parts}
        self._lexicon = lexicon = HeadingWords(
            [*meanings, *crosswalk.doubtful_headers, *chain(*crosswalk.qualifiers.values())]
        )
        # Only a heading that loses no word stands for its words: "published in" says more than "in".
        plain = {
            text: meaning
            for text, meaning in meanings.items()
            if len(telling := lexicon.telling(text)) > 1 or telling == lexicon.words(text)
        }
        self._phrases = {tuple(sorted(lexicon.telling(text))): meaning for text, meaning in plain.items()}

    def columns(self, header: list[str], refuse: Refuse = lambda _: None) -> list[Column]:
        has_tags = _has_tags(header)
        columns = [self._column(Column(position, heading), has_tags) for position, heading in enumerate(header)]
        refuse(columns)
        self._drop_needless_guesses(columns)
        self._fall_back(columns, refuse)
        # A record has one id and one title, and a field that the map fills with one value takes no other column.
        crosswalk = self.crosswalk
        taken: dict[tuple[Target, int], Column] = {}
        for column in sorted(
            columns, key=lambda each: (not each.is_named, not each.is_preferred, each.heading not in crosswalk.targets)
        ):
            if (target := column.target) and not target.is_list and crosswalk.kind(target) != "prose":
                first = taken.setdefault((target, column.join[1] if column.join else 0), column)
                if first is not column and (
                    target in (crosswalk.id, crosswalk.title) or (first.is_named and not column.is_named)
                ):
                    is_other_title = target is crosswalk.title and not first.is_named
                    column.target, column.join = crosswalk.other_title if is_other_title else None, None
        return columns

    def column(self, heading: str) -> Column:
        """Judges a column by its heading alone."""
        column = self._column(Column(0, heading), has_tags=False)
        if not column.is_named:
            column.target = None if column.is_doubtful else column.target
            column.spare = self._fallback(heading)
        return column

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

    def _fallback(self, heading: str) -> Target | None:
        return next(filter(None, map(self._fallbacks.get, self._keys(heading))), None)

    def _fall_back(self, columns: list[Column], refuse: Refuse) -> None:
        """A form may ask "What is your zine's title?", and then its `Name` is a person's."""
        title, open_columns = self.crosswalk.title, [each for each in columns if each.heading and not each.is_named]
        asking = [each for each in open_columns if not each.target and _ASKS_FOR_TITLE.fullmatch(each.heading)]
        is_logged = any(re.search("modified|updated", each.heading, re.IGNORECASE) for each in columns)
        subtitle = next((each.join for each in columns if each.target is title and each.join and each.join[1]), None)
        given: Counter[Target | None] = Counter(
            each for column in columns for each in self.gives(column) if each is title or not column.is_empty
        )
        given[title] -= sum(each.join == subtitle for each in columns if subtitle)  # It is no title by itself.
        for column, target in [
            *((each, title) for each in asking),
            *((each, self._fallback(each.heading)) for each in open_columns),
        ]:
            if target is None or target is column.target:
                continue
            if is_logged and _key(column.heading) == "createdby":  # Who made the record, in a database that logs it.
                column.target, column.is_personal = None, True
            elif given[target]:
                column.spare = target if column.target else None
            else:
                given.subtract(self.gives(column))
                columns[column.position] = fallback = Column(column.position, column.heading, target, is_fallback=True)
                fallback.join = (subtitle[0], 0) if subtitle and target is title else None
                refuse([fallback])
                given.update(self.gives(fallback))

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
                column.join[0].target if column.join else self._by_name.get(name_key(heading)) or self._known.get(key)
            )
            if column.target:
                column.is_preferred = key in self._preferred
                return column
        if _SCHEMA.match(heading):
            column.target = self.crosswalk.dublin_core.get(_SCHEMA.sub("", heading).partition("[")[0].casefold())
            if column.target:
                return column
        column.is_personal = self._lexicon.is_personal(heading)
        column.is_housekeeping = self._lexicon.is_housekeeping(heading)
        if target := self._doubtful.get(_key(heading)):
            column.target, column.is_guess, column.is_doubtful = target, True, True
        elif not column.is_personal and (meaning := self._guess(heading)):
            column.target, column.join = meaning
            column.is_guess = True
        return column

    def _guess(self, heading: str) -> Meaning | None:
        """Every word must be known, since "Date added" is no date of publication."""
        plain = _HARMLESS_ASIDE.sub("", _SCHEMA.sub("", heading))
        words = self._lexicon.telling(_ORDER_OF_NAMES.sub("", plain))
        if meaning := self._meaning(words):
            return meaning
        for target, qualifiers in self.crosswalk.qualifiers.items():
            meaning = self._meaning(tuple(word for word in words if word not in qualifiers))
            if meaning and meaning[0] is target:
                return meaning
        if self._lexicon.is_housekeeping(heading):
            return None
        # The first of "Author/Organization" names the field, and so does "Subject" before the name of any vocabulary.
        first, mark = re.match(r"([^/(]*)(.?)", plain).groups()  # type: ignore[union-attr]
        meaning = self._meaning(self._lexicon.telling(first)) if mark else None
        return meaning if meaning and (mark == "/" or self.crosswalk.kind(meaning[0]) in ("terms", "genres")) else None

    def _meaning(self, words: Words) -> Meaning | None:
        """An id is never guessed."""
        meanings = self._meanings(words) if len(words) <= _MOST_WORDS else None
        targets = [target for target, _ in meanings or ()]
        if not meanings or self.crosswalk.id in targets:
            return None
        if len({*map(id, meanings)}) == 1:
            return meanings[0]
        beside = self.crosswalk.beside
        if target := next((each for each in targets if {*targets} <= {each, *beside.get(each, ())}), None):
            own = [meaning for meaning in meanings if meaning[0] is target]
            return own[0] if len(own) == 1 else (target, None)
        return None

    def _meanings(self, words: Words) -> list[Meaning] | None:
        """Of the longest known phrases that the words consist of."""
        for end in range(len(words), 0, -1):
            meaning = self._phrases.get(tuple(sorted(words[:end])))
            if meaning and (rest := self._meanings(words[end:]) if words[end:] else []) is not None:
                return [meaning, *rest]
        return None

    def _drop_needless_guesses(self, columns: list[Column]) -> None:
        """A guess may add subjects or notes, but not a second title, issue, date or language."""
        for column in (each for each in columns if each.is_guess):
            target = column.target
            if target is None or (kind := self.crosswalk.kind(target)) == "prose":
                continue
            if target.is_list and kind not in ("dates", "languages") and not column.is_doubtful:
                continue
            rivals = (
                each for each in columns if each is not column and not each.is_empty and target in self.gives(each)
            )
            if any(
                (not each.is_guess or (each.is_doubtful, each.position) < (column.is_doubtful, column.position))
                and (not each.join or not column.join or each.join == column.join)
                for each in rivals
            ):
                column.target = column.join = None

    def _keys(self, heading: str) -> list[str]:
        """The whole heading; then the first of `Author/Editor`, if each of those is known."""
        whole = _HARMLESS_ASIDE.sub("", fold(heading[:100]))
        parts = list(map(_key, _OR.split(whole)))
        are_known = all(part in self._known or part in self._joins for part in parts)
        return list(filter(None, [_key(heading[:100]), _key(whole), *parts[:are_known]]))


def _has_tags(header: list[str]) -> bool:
    """A database may number its fields from 100 too, but then the title's number is not 245."""
    numbers = {found for heading in {*header} for found in re.findall(r"(?<![0-9])(?:245|100|001)(?![0-9])", heading)}
    return "245" in numbers or (bool(numbers) and not any(re.match(r"(?i)title\W+[0-9]", each) for each in header))


def _label(target: Target) -> str:
    return target.field.checks[0].label if target.field.checks and target.part is None else ""


def _exact(heading: str) -> str:
    return heading if not heading or re.fullmatch("#[0-9]+", heading) else name_key(heading) or heading


def _key(heading: str) -> str:
    plain = _SCHEMA.sub("", fold(heading).replace("_", " ").replace("#", " number"))
    words = re.findall(r"[^\W_]+", _NOISE.sub(" ", plain))
    return re.sub("ies$", "y", "".join(words)).removesuffix("s")
