"""Reads a title into its words and its issue, volume, date and edition, however a library wrote them."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Literal, NamedTuple

import regex
from rapidfuzz.distance import OSA

from openindex_ld.text import fold

MOST_TYPOS, DISTINCTIVE_LETTERS = 2, 12
_LONGEST = 500
_NOTHING: frozenset[str] = frozenset()
"""Shared, since each empty set takes 216 bytes."""


def word_set(words: str) -> frozenset[str]:
    return frozenset(words.split())


def _counted(words: str, first: int = 1, step: int = 1) -> dict[str, str]:
    return {word: str(first + step * at) for at, word in enumerate(words.split())}


_CARDINALS = _counted(
    "zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen sixteen seventeen "
    "eighteen nineteen",
    0,
)
_TENS = _counted("twenty thirty forty fifty sixty seventy eighty ninety", 20, 10)
_ORDINALS = _counted("first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth")
_NUMBER_WORDS = _CARDINALS | _TENS | _ORDINALS
# These are ordinary words in other languages, so they count only after a label.
_FOREIGN_NUMBERS = (
    _counted("eins zwei drei vier funf sechs sieben acht neun zehn")
    | _counted("un deux trois quatre cinq six sept huit neuf dix")
    | _counted("uno dos tres cuatro cinco seis siete ocho nueve diez")
)
_ROMAN = {
    tens + ones: str(10 * ten + one)
    for ten, tens in enumerate(("", "x", "xx", "xxx", "xl", "l", "lx", "lxx", "lxxx", "xc"))
    for one, ones in enumerate(("", "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix"))
    if tens + ones not in ("", "l", "li", "liv")
}
_SEASONS = {word: word for word in word_set("spring summer fall winter")} | {"autumn": "fall"}
SEASONS = frozenset(_SEASONS.values())
_MONTHS = word_set("january february march april may june july august september sept october november december")
_TIMES_OF_YEAR = _SEASONS | {spelling: month[:3] for month in _MONTHS for spelling in (month, month[:3])}

_VOLUME_LABELS = word_set("v vol vols volume volumen bd band jg jahrgang t tome tomo book")
_PART_LABELS = word_set("pt part parte partie teil chapter")
_ISSUE_LABELS = word_set("# n no nos nr num numb number numero nummer iss issue issues heft ausgabe episode")
_LABELS = _VOLUME_LABELS | _PART_LABELS | _ISSUE_LABELS
_ALSO_WORDS = word_set("book band part chapter tome t n")
_EDITION_LABELS = word_set("ed edn edition edicion aufl auflage printing")
_REVISIONS = word_set("rev revised reprint reprinted expanded updated enlarged abridged")

_ENGLISH_ARTICLES = word_set("the a an")
_SMALL_WORDS = _ENGLISH_ARTICLES | word_set("and und et")
_ARTICLES = word_set("le la les l un une el los las una il der die das ein eine")
_KINDS = word_set("zine zines fanzine magazine issue")
_DESIGNATING = _LABELS | _EDITION_LABELS | _REVISIONS | {*_NUMBER_WORDS, *_ROMAN}
_NOT_PLAIN = _DESIGNATING | _SMALL_WORDS | _ARTICLES | _KINDS

_BREAK = re.compile(r"[:;=–—]|--|\s[-/|~]|[-/]\s|\s[(\[]|(?:\.(?<=[^\W\d]{4}\.)\.*|\.(?<= [ix]\.)|[!?)\]])\s")
_FIGURE = r"#|[0-9]+(?:\.[0-9]+)*(?:(?:st|nd|rd|th|[a-f])\b)?"
_TOKEN = regex.compile(_FIGURE + r"|[[\p{L}\p{M}\p{N}]--[0-9]]+", regex.VERSION1)
_ASCII_TOKEN = re.compile(f"[a-z]+|{_FIGURE}")
_COPY_NOTE = re.compile(r" *[(\[](?:(?:copy|c\.) ?#?[0-9]{1,2}|(?:2nd|second|extra) copy|duplicate|photocopy)[)\]]")
_YEAR = re.compile(r"(?:1[89]|20)[0-9]{2}")


def _both_years(found: re.Match[str]) -> str:
    following = str(int(found[1]) + 1)
    return f"{found[1]} {following if following.endswith(found[2]) else found[2]}"


def _with_century(found: re.Match[str]) -> str:
    return f"{found[1] or ''} {19 if found[2] >= '50' else 20}{found[2]}"


_HAS_FIGURES, _ELISION = re.compile(r"[0-9]\W?[0-9]|[0-9] and a"), re.compile(r"\bl'")
_LABEL_MARK = re.compile(r"\b(vols?|volume|issue|number|part)[.:]+")
_FIGURES: list[tuple[re.Pattern[str], str | Callable[[re.Match[str]], str]]] = [
    (re.compile(r"(?<=[0-9]) +(?:and a half|1[/⁄]2\b)"), ".5"),
    (re.compile(r"(?<=[0-9]),(?=[0-9]{3}\b)"), ""),
    (re.compile(r"\b([12][0-9]{3}) ?[-–/] ?([0-9]{2})\b(?!-)"), _both_years),
    (re.compile(r"(?: '|\b(spring|summer|fall|autumn|winter) '?)([0-9]{2})\b"), _with_century),
    (re.compile(r"\b(part [0-9]+) of [0-9]+"), r"\1"),
]


class Reading(NamedTuple):
    """One way to read a title together with its issue."""

    parts: tuple[str, ...]
    """The letters of the title proper and of each subtitle. Numbers are left out, since a slip in one is no typo."""
    words: str
    numbers: tuple[str, ...] = ()
    issue: tuple[str, ...] = ()
    """The numbers that stay when a subtitle is dropped."""
    dates: frozenset[str] = frozenset()
    """Years, seasons and months."""
    issue_dates: frozenset[str] = frozenset()
    edition: frozenset[str] = frozenset()
    numbering: Literal["", "issue", "volume"] = ""
    """Empty if its numbers are only words of the title, as in "Two left feet"."""
    has_number_words: bool = False
    typos: int = 0
    """Those that this reading assumes."""


Title = tuple[Reading, ...]
"""The first reading has no articles, and digits for number words. The others allow for a typo in one of those."""


def read_title(title: str, issue: str | None = None, creators: str = "") -> Title:
    text = _folded(title)
    words = text.split()
    if (letters := "".join(words)).isalpha() and _NOT_PLAIN.isdisjoint(words):
        if not issue:
            return _with_mistyped_article(Reading((letters,), text))
        if len((reading := _issue_alone(issue)).parts) == 1:
            return _with_mistyped_article(Reading((letters,), text, *reading[2:]))
    parts = _parts(_without_responsibility(text, creators))
    designation = _parts(_folded(issue)) if issue else []
    reader = _Reader(parts, designation, is_literal=False)
    readings = _with_mistyped_article(reader.reading())
    return (*readings, _Reader(parts, designation, is_literal=True).reading()) if reader.has_left_out else readings


def _with_mistyped_article(reading: Reading) -> Title:
    """A title such as "Teh Moth" or "Themoth" is one slip from "The Moth", but three letters from "Moth"."""
    if "h" not in reading.words[:3] and reading.words[:1] != "t":
        return (reading,)
    first = reading.words.partition(" ")[0]
    length = 3 if first.startswith("the") and len(first) > 4 else len(first)
    if length > 4 or len(reading.parts[0]) < length + 3 or OSA.distance(first[:length], "the") > 1:
        return (reading,)
    parts = (reading.parts[0][length:], *reading.parts[1:])
    return reading, reading._replace(parts=parts, words=reading.words[length:].lstrip(), typos=1)


def dates_in(text: str) -> frozenset[str]:
    """The years, seasons and months that a date names."""
    tokens = [token for part in _parts(_folded(text)) for token in part]
    return frozenset(_TIMES_OF_YEAR.get(each, each) for each in tokens if each in _TIMES_OF_YEAR or _is_year(each))


def edition_in(statement: str) -> frozenset[str]:
    """An edition's number, and whether it is revised. A first edition seldom says so, and gives nothing."""
    tokens = [token for part in _parts(_folded(statement)) for token in part]
    numbers = (_NUMBER_WORDS.get(each) or _ROMAN.get(each) or _digits(each) for each in tokens if not _is_year(each))
    revised = ["revised"] if not _REVISIONS.isdisjoint(tokens) else []
    return frozenset([*filter(None, numbers), *revised]) - {"1"}


def _without_responsibility(text: str, creators: str) -> str:
    """ISBD puts the creators after a slash. A split zine has its other title there."""
    title, slash, rest = text.rpartition(" / ")
    if not slash:
        return text
    words, names = _TOKEN.findall(rest), {word for word in _TOKEN.findall(fold(creators)) if len(word) > 2}
    is_statement = "by" in words[:4] or not (names - _SMALL_WORDS).isdisjoint(words[:3])
    return title if is_statement and not any(map(_digits, words)) else text


def _parts(text: str) -> list[list[str]]:
    """The tokens of the title proper, and of each subtitle."""
    text = text.replace("&", " and ").replace("+", " and ")
    for pattern, replacement in _FIGURES if _HAS_FIGURES.search(text) else ():
        text = pattern.sub(replacement, text)
    if "'" in text:
        text = _ELISION.sub("l ", text).replace("'", "")
    if "." in text or ":" in text:
        text = _LABEL_MARK.sub(r"\1 ", text)
    tokens = _ASCII_TOKEN if text.isascii() else _TOKEN
    return list(filter(None, map(tokens.findall, _BREAK.split(text))))


@lru_cache(maxsize=4096)
def _issue_alone(issue: str) -> Reading:
    """As it is read beside a plain title."""
    return _Reader([["title"]], _parts(_folded(issue)), is_literal=False).reading()


def _folded(text: str) -> str:
    return _COPY_NOTE.sub("", fold(text[:_LONGEST].replace("½", " 1/2")))


def _digits(token: str) -> str:
    if not "0" <= token[0] <= "9":
        return ""
    number = token[:-2] if token.endswith(("st", "nd", "rd", "th")) else token
    return ".".join(each.lstrip("0") or "0" for each in number.split("."))


def _is_year(token: str) -> bool:
    return len(token) == 4 and _YEAR.fullmatch(token) is not None


def _is_label(word: str) -> bool:
    return word in _LABELS or any(
        word[0] == label[0] and OSA.distance(word, label) == 1 for label in ("issue", "number", "volume")
    )


class _Number(NamedTuple):
    value: str
    label: str
    is_in_field: bool
    is_of_subtitle: bool

    def repeats(self, other: "_Number") -> bool:
        is_of_volume = self.label in _VOLUME_LABELS, other.label in _VOLUME_LABELS
        return self.value == other.value and (is_of_volume[0] == is_of_volume[1] or not (self.label and other.label))


class _Reader:
    """Sorts the tokens of a title and its issue field into words, numbers, dates and an edition."""

    def __init__(self, title: list[list[str]], designation: list[list[str]], is_literal: bool) -> None:
        self.has_left_out = False
        self._is_literal, self._has_number_words = is_literal, False
        self._parts: list[list[str]] = []
        self._numbers: list[_Number] = []
        self._dates: dict[str, bool] = {}
        self._edition: set[str] = set()
        self._numbering: Literal["", "issue", "volume"] = ""
        self._all = [token for part in title for token in part]
        for part in title:
            self._read(part, is_field=False)
        for part in designation:
            self._read(part, is_field=True)

    def reading(self) -> Reading:
        numbers = self._in_order()
        issue_dates = [date for date, is_of_subtitle in self._dates.items() if not is_of_subtitle]
        # A title may be all numbers or small words: "1984", "The The".
        parts = self._parts or [[token for token in self._all if token not in _SMALL_WORDS][:1] or self._all]
        return Reading(
            parts=tuple(map("".join, parts)),
            words=" ".join(word for part in parts for word in part),
            numbers=tuple(step for each in numbers for step in each.value.split(".")),
            issue=tuple(step for each in numbers if not each.is_of_subtitle for step in each.value.split(".")),
            dates=frozenset(self._dates) or _NOTHING,
            issue_dates=frozenset(issue_dates) or _NOTHING,
            edition=frozenset(self._edition) or _NOTHING,
            numbering=self._numbering,
            has_number_words=self._has_number_words,
        )

    def _in_order(self) -> list[_Number]:
        """A volume before its issue, and only once what both the title and the field say."""
        numbers = self._numbers
        if len(numbers) < 2:
            return numbers
        in_field = [each for each in numbers if each.is_in_field]
        numbers = [each for each in numbers if each.is_in_field or not any(map(each.repeats, in_field))]
        first = next((at for at, each in enumerate(numbers) if each.label), 0)
        return numbers[:first] + sorted(numbers[first:], key=lambda each: each.label not in _VOLUME_LABELS)

    def _read(self, tokens: list[str], is_field: bool) -> None:
        is_designation = is_field or (bool(self._parts) and all(map(_may_designate, tokens)))
        if not is_designation and _DESIGNATING.isdisjoint(tokens) and "".join(tokens).isalpha():
            self._end_part(tokens)
            return
        tokens = self._without_edition(tokens)
        words: list[str] = []
        at = 0
        while at < len(tokens):
            token, following = tokens[at], tokens[at + 1 :]
            label = words[-1] if words and _may_be_number(token) and _is_label(words[-1]) else ""
            is_first = not (words or self._parts)
            is_of_subtitle = bool(self._parts) and not (is_designation or label)
            at += 1
            if _is_year(token) or (token in _TIMES_OF_YEAR and (is_designation or _leads_to_a_year(following))):
                self._dates[_TIMES_OF_YEAR.get(token, token)] = is_of_subtitle
                words = _without_labels(words) if label else words
            elif words and _are_initials(tokens[at - 2], token):
                words.append(token)
            elif value := self._number(token, following, bool(label) or is_designation, is_first):
                if token in _TENS and following and len(_CARDINALS.get(following[0], "")) == 1:
                    value, following, at = value[0] + _CARDINALS[following[0]], following[1:], at + 1
                is_last = _SMALL_WORDS.issuperset(following) and not is_first
                is_of_subtitle = is_of_subtitle and not (is_last and token not in _NUMBER_WORDS)
                self._numbers.append(_Number(value, label, is_field, is_of_subtitle))
                if (label or is_designation or is_last) and not is_of_subtitle:
                    self._numbering = "volume" if label in _VOLUME_LABELS | _PART_LABELS else "issue"
                if label:
                    self.has_left_out |= label in _ALSO_WORDS
                    self._end_part(words if self._is_literal and label in _ALSO_WORDS else _without_labels(words))
                    words = []
            else:
                words.append(token)
        self._end_part([word for word in words if not (is_designation and word in _LABELS)])

    def _number(self, token: str, following: list[str], is_expected: bool, is_first: bool) -> str:
        if digits := _digits(token):
            return digits
        if token == "v" and following and (_digits(following[0]) or following[0] in _ROMAN):
            return ""  # It stands for "volume".
        if token in _NUMBER_WORDS:
            if not is_expected:
                self._has_number_words = self.has_left_out = True
            return _NUMBER_WORDS[token] if is_expected or not self._is_literal else ""
        is_last = _SMALL_WORDS.issuperset(following) or following[0] in _LABELS
        if token in _ROMAN:
            return _ROMAN[token] if is_expected or len(token) > 1 or (is_last and not is_first) else ""
        if is_expected and is_last and (token in _FOREIGN_NUMBERS or (len(token) == 1 and "a" <= token <= "h")):
            return _FOREIGN_NUMBERS.get(token, token)
        return ""

    def _without_edition(self, tokens: list[str]) -> list[str]:
        end = next((at for at, each in enumerate(tokens, 1) if each in _EDITION_LABELS), 0)
        if not end and (self._parts or len(tokens) > 1) and tokens[-1] in _REVISIONS:
            self._edition |= edition_in(tokens[-1])
            return tokens[:-1]
        start = end - 1
        while start > 0 and _describes_an_edition(tokens[start - 1]):
            start -= 1
            if tokens[start] not in _REVISIONS and tokens[start] != "and":
                break
        if all(each in _EDITION_LABELS or each == "and" for each in tokens[max(start, 0) : end]):
            return tokens
        self._edition |= edition_in(" ".join(tokens[start:end]))
        return tokens[:start] + tokens[end:]

    def _end_part(self, words: list[str]) -> None:
        words = [word for word in words if word != "#"]
        start = 1 if words and words[0] in _ENGLISH_ARTICLES else 0
        words = kept = words[start : -1 if words and words[-1] == "the" else None]
        if not self._is_literal:
            kept = [word for word in words if word not in _SMALL_WORDS]
            while kept and (kept[-1] in _KINDS or kept[-1] in _ARTICLES) and (len(kept) > 1 or self._parts):
                kept.pop()
            kept = kept[1:] if len(kept) > 1 and kept[0] in _ARTICLES else kept
            self.has_left_out |= kept != words
        if kept:
            self._parts.append(kept)


def _may_be_number(token: str) -> bool:
    return token[0].isdigit() or token in _NUMBER_WORDS or token in _ROMAN or token in _FOREIGN_NUMBERS or not token[1:]


def _are_initials(one: str, other: str) -> bool:
    """The I of "F.B.I." is no numeral."""
    return len(one) == len(other) == 1 and (one + other).isalpha() and one != "v"


def _leads_to_a_year(tokens: list[str]) -> bool:
    """As the rest of "June 3, 1998" or of "May and June 1998" does."""
    rest = (each for each in tokens if each not in _TIMES_OF_YEAR and each != "and" and not 0 < len(_digits(each)) < 3)
    return _is_year(next(rest, ""))


def _may_designate(token: str) -> bool:
    return token[0].isdigit() or token in _LABELS or token in _CARDINALS or token in _ROMAN or token in _TIMES_OF_YEAR


def _describes_an_edition(token: str) -> bool:
    is_number = token in _ORDINALS or (token[0].isdigit() and not _is_year(token))
    return is_number or token in _REVISIONS or token == "and"


def _without_labels(words: list[str]) -> list[str]:
    """Two may stand together, as in "Issue no. 3"."""
    return words[:-2] if len(words) > 1 and words[-2] in ("issue", "no", "number", "vol", "volume") else words[:-1]
