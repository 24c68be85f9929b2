"""Removes the punctuation that ISBD (the International Standard Bibliographic Description) puts between elements."""

import re

# A plus or a dash is a separator only after a space: LGBTQ+ and 1966- keep theirs.
_SEPARATOR = re.compile(r"(?:[/:;,=／：；，＝،؛]| \+| --?)$")
_DIRECTION_MARKS = "\u200e\u200f\u202a\u202b\u202c"
_ABBREVIATIONS = (
    "etc ca al jr sr dr mr mrs ms st inc co corp ltd bros dept univ assn pub ed eds rev enl no nos vol vols ill "
    "col port ports pp verl aufl hrsg "
    "ala ariz ark calif colo conn del fla ga ind kan ky la md mass mich minn miss mo mont neb nev okla ore pa "
    "tenn tex va vt wash wis "
    "wyo ont que alta sask vic eng"
)
_KEEPS_ITS_STOP = re.compile(
    rf"(\.\.|(?<![\w'’\u0300-\u036f\ufe20-\ufe2f])([^\W\d]|{_ABBREVIATIONS.replace(' ', '|')}))\.$", re.IGNORECASE
)
_NOT_KNOWN = re.compile(
    r"s\. ?[ln]\.?( : s\. ?n\.?)?|n\. ?[pd]\.?"
    r"|(\w+ (of \w+ )?)?(not identified|unknown|nicht ermittelbar|non identifiée?)"
    r"|o\. ?[OJ]\.?|[|u 0]+|9999|n/a",
    re.IGNORECASE,
)


def stripped(text: str) -> str:
    """A text without its last separator or full stop. The stop of an initial or an abbreviation stays."""
    text = text.strip().strip(_DIRECTION_MARKS)
    for _ in range(3):
        text = (text[:-3] + _SEPARATOR.sub("", text[-3:])).rstrip()
    return text[:-1].rstrip() if text.endswith(".") and not _KEEPS_ITS_STOP.search(text[-20:]) else text


def unbracketed(text: str) -> str:
    """Removes the brackets that mark what the cataloguer supplied. They often span several subfields."""
    text = stripped(text)
    if text.count("[") != text.count("]") or re.fullmatch(r"\[[^\[\]]*\][-?]?", text):
        return stripped(text.replace("[", "").replace("]", ""))
    return text


def says_nothing(text: str) -> bool:
    """Whether a text is `S.l.`, `publisher not identified` or the fill characters of a fixed field."""
    return _NOT_KNOWN.fullmatch(text) is not None


def heading(tag: str, subfields: list[tuple[str, str]]) -> str:
    """Joins a heading's subfields.

    Where the record has no punctuation, a full stop goes before a subordinate body or a work's title.
    """
    text = ""
    for code, part in subfields:
        needs_stop = tag[0] in "1678" and (code == "t" or (code == "b" and tag[1:] == "10"))
        text += (". " if needs_stop and (text[-1].isalnum() or text[-1] == ">") else " ") + part if text else part
    return text


def title(subfields: list[tuple[str, str]]) -> str:
    """`Title: subtitle. Part`, whether or not the record has punctuation."""
    text = mark = ""
    for code, part in subfields:
        if part.startswith(("= ", ": ", "; ")):  # Some catalogues put the mark before the subfield.
            mark, part = part[0], part[2:]
        if bare := stripped(part):
            usual = {";": "; "}.get(mark, ": ") if code in "bk" else ", " if mark == "," else ". "
            usual = " = " if mark == "=" else usual
            text += (" " if text.endswith((".", "?", "!")) and usual == ". " else usual if text else "") + bare
            mark = part.rstrip()[-1]
    return unbracketed(re.sub(" +([:;] )", r"\1", text)) if text else ""
