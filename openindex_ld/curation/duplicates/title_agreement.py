"""Tells how far two titles agree, and whether they can name the same issue."""

from itertools import accumulate, product
from typing import Literal, NamedTuple

from rapidfuzz.distance import OSA

from openindex_ld.curation.duplicates.titles import MOST_TYPOS, Reading, Title, word_set

_GENERIC = word_set(
    "untitled notitle titleunknown unknown unknowntitle untitledcomic ohnetitel sanstitre sintitulo none na zine zines "
    "fanzine minizine mini perzine art magazine comic comics comix minicomic flyer flier poster sticker stickers "
    "postcard pamphlet poem poems poetry selectedpoems collectedpoems gedichte stories shortstories essays letters "
    "works collectedworks selectedworks drawings photographs sketchbook songs notes news newsletter bulletin journal "
    "diary report annualreport proceedings catalog catalogue calendar program programme misc miscellaneous various "
    "editorial editorialboard editorsnote introduction preface foreword contents tableofcontents index abstracts "
    "frontmatter backmatter cover masthead review reviews bookreview bookreviews booksreceived letter lettertoeditor "
    "letterstoeditor correspondence reply response comment discussion conclusion erratum errata correction "
    "corrigendum obituary announcement announcements acknowledgments acknowledgements references bibliography "
    "vorwort einleitung inhalt rezensionen"
)


class Agreement(NamedTuple):
    letters: int
    """How many the two titles share. None count in a generic title."""
    typos: int
    subtitles: Literal["same", "dropped", "unmarked", "different"]
    """An unmarked one follows its title without any punctuation, so it may be a part of another title."""
    is_numbered: bool
    lone_dates: frozenset[str]
    """What one title says of its date, and the other does not."""


_AS_TYPOS = {"same": 0, "dropped": 2, "unmarked": 2, "different": 5}


def agreement(one: Title, other: Title, slack: int = 0) -> Agreement | None:
    """How far two titles agree, if they can name the same issue. `slack` allows that many more typos."""
    first, second = one[0], other[0]
    both_spell_numbers = first.has_number_words and second.has_number_words
    if both_spell_numbers and len(first.numbers) == len(second.numbers) and {*first.numbers} != {*second.numbers}:
        return None  # Or "Six" could pass for a typo in "Ten".
    found = [
        each._replace(typos=each.typos + left.typos + right.typos)
        for left, right in product(one, other)
        if (each := _agreement(left, right, slack))
    ]
    if not found and first.numbers == second.numbers and first.dates == second.dates:
        found = [each for pair in product(one, other) if (each := _with_unmarked_subtitle(*pair))]
    if not found:
        return None
    best = min(found, key=lambda each: (each.typos + _AS_TYPOS[each.subtitles], -each.letters))
    is_generic = any(_is_generic("".join(each.parts)) for each in (first, second))
    return best._replace(letters=0) if is_generic else best


def are_other_issues(one: Title, other: Title) -> bool:
    """Whether both name an issue, and not the same one."""
    first, second = one[0], other[0]
    if not (first.issue_dates <= second.issue_dates or second.issue_dates <= first.issue_dates):
        return True
    return bool(first.issue and second.issue) and first.issue != second.issue and first.numbers != second.numbers


def share_words(one: Title, other: Title) -> bool:
    """Whether most words of the shorter title proper are in the other title. That is enough beside an identifier."""
    shorter, longer = sorted((one[0], other[0]), key=lambda each: len(each.words))
    words, others = shorter.words.split(), {*longer.words.split()}
    return shorter.parts[0] == longer.parts[0] or 3 * sum(word in others for word in words) > 2 * len(words)


def _is_generic(letters: str) -> bool:
    return not letters or letters in _GENERIC


def _typos(one: str, other: str, slack: int) -> int | None:
    # Two characters are a whole word in Chinese or Japanese.
    length = max(len(one), len(other)) // (1 if one < "\u2e80" else 4)
    most = slack + (0 if length < 3 else 1 if length < 5 else MOST_TYPOS)
    distance = OSA.distance(one, other, score_cutoff=most)
    return distance if distance <= most else None


def _typos_by_part(one: tuple[str, ...], other: tuple[str, ...], slack: int) -> int | None:
    """Each part may have its own, but a short subtitle cannot borrow those that a long title is allowed."""
    if len(one) == len(other) and (len(one) == 1 or abs(len(one[0]) - len(other[0])) <= MOST_TYPOS):
        counts = [_typos(*pair, slack) for pair in zip(one, other, strict=True)]
        if None not in counts:
            return sum(filter(None, counts))
        return 0 if "".join(one) == "".join(other) else None
    typos = _typos("".join(one), "".join(other), slack)
    return None if typos and typos >= min(len(one[-1]), len(other[-1])) else typos


def _agreement(one: Reading, other: Reading, slack: int) -> Agreement | None:
    has_same_numbers = one.numbers == other.numbers or (
        sorted(one.numbers) == sorted(other.numbers)
        and (one.issue == other.issue or len(one.issue) != len(other.issue))
    )
    if not (has_same_numbers or one.issue == other.issue) or not (one.dates <= other.dates or other.dates <= one.dates):
        return None
    is_numbered = bool(one.numbering or other.numbering)
    lone_dates = frozenset() if is_numbered else one.dates ^ other.dates
    typos = _typos_by_part(one.parts, other.parts, slack)
    shorter, longer = sorted((one, other), key=lambda each: sum(map(len, each.parts)))
    letters = sum(map(len, shorter.parts))
    if typos is not None:
        if not has_same_numbers or (typos and _end_in_other_letters(one.words, other.words)):
            return None
        return Agreement(letters, typos, "same", is_numbered or bool(one.issue_dates & other.issue_dates), lone_dates)
    lone_dates &= longer.issue_dates | shorter.dates
    for count in range(1, len(longer.parts)):
        if (typos := _typos_by_part(shorter.parts, longer.parts[:count], slack)) is not None:
            return Agreement(letters, typos, "dropped", is_numbered, lone_dates)
    # The volumes of a set have titles of their own, so only an issue's number outweighs another subtitle.
    if "issue" in (one.numbering, other.numbering) and (typos := _typos(one.parts[0], other.parts[0], 0)) is not None:
        return Agreement(0 if _is_generic(one.parts[0]) else len(one.parts[0]), typos, "different", True, lone_dates)
    return None


def _end_in_other_letters(one: str, other: str) -> bool:
    """Hepatitis B is no slip for Hepatitis C."""
    return one[-2:-1] == other[-2:-1] == " " and one[-1] != other[-1]


def _with_unmarked_subtitle(one: Reading, other: Reading) -> Agreement | None:
    shorter, longer = sorted((one, other), key=lambda each: len(each.words))
    if len(longer.parts) > len(shorter.parts):
        return None
    letters, is_numbered = "".join(shorter.parts), bool(one.numbering or other.numbering)
    # A word or two more are as likely a sequel's.
    starts = list(accumulate(longer.words.split()))[: -1 if is_numbered else -3]
    typos = min((count for start in starts if (count := _typos(letters, start, 0)) is not None), default=None)
    if typos is None or _is_generic(letters):
        return None
    return Agreement(len(letters), typos + one.typos + other.typos, "unmarked", is_numbered, frozenset())
