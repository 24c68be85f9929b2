"""Converts the text of a cell or a subfield to a field's JSON value."""

import re
import unicodedata
from decimal import Decimal
from typing import Any

from openindex_ld.crosswalks.splitting import is_term
from openindex_ld.linking.locales import language_tag
from openindex_ld.rdf import date_spellings, dates, numbers
from openindex_ld.rdf.prefixes import XSD
from openindex_ld.readers.tables import BOOLEANS
from openindex_ld.shapes.model import Field

Read = tuple[Any, str | None]
"""A value, or None; and any doubt about it, as the rest of a sentence that begins with the text."""

_PLACEHOLDER = re.compile(
    r"[\[(]?(?:[-–—?.]+|n/a|(?-i:NA)|n\.a\.|none|null|tbd|n\.? ?d\.?|s\.[dln]\.|undated|no date|no year"
    r"|not dated|none given|unk\.?"
    r"|(?:(?:city|place|location|date|year|publisher) )?"
    r"(?:unknown|not (?:known|listed|given|stated|applicable|available)))[\])]?(?: ?[:,;])?",
    re.IGNORECASE,
)
_MEASURE_OR_RANGE = re.compile(
    r"""[\d., x×/]+(?:in|ins|inch|inches|cm|mm|"|min|mins|minutes|oz|lbs?|pounds|k?g|[kmg]b)\.?"""
    r"|(?!1 ?[-–])\d+ ?[-–]+ ?\d+",
    re.IGNORECASE,
)
_WHOLE_AS_DECIMAL = re.compile(r"^([0-9]+)\.0$")
_DAY_AND_MONTH = re.compile(r"[0-9]{1,2}-(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)")
_NO_LANGUAGE = ("n/a", "na", "unk", "unknown", "tbd", "none", "?", "-")
"""Some of these are the codes of languages, but nobody who writes them means those."""
ERROR = re.compile(r"#(N/A|NULL!|DIV/0!|VALUE!|REF!|NAME\?|NUM!|SPILL!|ERROR!|#{3,})")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}(?:([,. '’])[0-9]{3})(?:\1[0-9]{3})*")
_NUMBER = re.compile(r"[-+]?[0-9]{1,30}(\.[0-9]{1,30})?([eE][-+]?[0-9]{1,2})?")
_ROUNDED = re.compile(r"[0-9](\.[0-9]+)?E\+[0-9]{2}")


def is_placeholder(text: str) -> bool:
    """Whether a text is `n/a`, `?`, `[city unknown]` or the like."""
    return _PLACEHOLDER.fullmatch(text) is not None


def is_no_page_count(text: str) -> bool:
    """Whether a text is a measure, or the pages that an article has within its journal."""
    return _MEASURE_OR_RANGE.fullmatch(text) is not None


def language_of(text: str) -> str | None:
    name = re.sub(r", Modern.*", "", unicodedata.normalize("NFKC", text).rstrip("."))
    if name.casefold() in ("bilingual", "multilingual", "multiple", "various"):
        return "mul"
    return "ase" if name == "ASL" else language_tag(name)


def read_value(text: str, field: Field, kind: str, date_order: str | None = None) -> Read:
    if ERROR.fullmatch(text):
        return None, "is a spreadsheet's error, so it is left out. Mend the cell."
    if (value := typed(text, field)) is not text:
        return value, None
    datatypes = field.checks[0].datatypes if field.checks else ()
    if kind == "dates" or (datatypes and all(each in dates.PATTERNS for each in datatypes)):
        if datatypes == (f"{XSD}dateTime",):
            return re.sub(r"(?<=^\d{4}-\d\d-\d\d) ", "T", text), None
        return date_spellings.as_iso(text, date_order)
    if kind == "languages":
        if text.casefold().rstrip(".") in _NO_LANGUAGE:
            return (
                None,
                "names no language, so it is left out. Write und if it is not known, or zxx if there are no words.",
            )
        return language_of(text) or text, None
    if kind in ("title", "imprint", "names", "number") and text.endswith((" /", " :", " ;", *"," * (kind != "title"))):
        text = text[:-1].rstrip()  # What a library system copies out of MARC.
    if kind == "identifiers" and re.fullmatch(r"\[[0-9Xx]*\]", text):
        return text[1:-1] or None, None
    if kind == "terms":  # LibraryThing's subdivisions, and Goodreads' shelves for what a reader has done.
        return None if text in ("to-read", "currently-reading") else text.replace(" > ", "--"), None
    if kind == "genres" and not is_term(text) and is_term(text.removesuffix("s")):
        return text.removesuffix("s"), None
    if kind == "number" and text.lower() in ("v.", "volume", "volumes", "p.", "pages"):
        return None, None  # What MARC has for a publication that is still appearing.
    if kind == "number" and (number := _number(text, is_whole=True)) is not None:
        return str(number), None
    if kind in ("code", "identifiers"):
        rounded = (
            "looks like a long number that a spreadsheet has rounded. Format the column as text, and enter it again."
        )
        return _WHOLE_AS_DECIMAL.sub(r"\1", text), rounded if _ROUNDED.fullmatch(text) else None
    return text, None


def checked(text: str, check: str | None) -> Read:
    """One value of a column that fits its field as a whole."""
    if check == "pages" and is_no_page_count(text) and not re.fullmatch(r"\d\d? ?[-–] ?\d\d?", text):
        return None, "is no number of pages, so it is left out."
    if check == "numbering" and _DAY_AND_MONTH.fullmatch(text):
        return text, "looks like a number such as 1-4 that a spreadsheet took for a date. Enter it again as text."
    return _WHOLE_AS_DECIMAL.sub(r"\1", text) if check == "numbering" else text, None


def typed(text: str, field: Field) -> Any:
    """A number or a boolean where the field takes one and the text is one. Otherwise the very same text."""
    datatypes = field.checks[0].datatypes if field.checks else ()
    if datatypes == (f"{XSD}boolean",):
        return BOOLEANS.get(text.casefold(), text)
    if datatypes and all(each in (*numbers.INTEGERS, *numbers.FRACTIONS) for each in datatypes):
        number = _number(text, is_whole=all(each in numbers.INTEGERS for each in datatypes))
        return text if number is None else number
    return text


def _number(text: str, is_whole: bool) -> int | float | None:
    """`1,200` is twelve hundred only where no fraction can be meant."""
    text = unicodedata.normalize("NFKC", text).replace("−", "-")
    whole, mark, fraction = re.match(r"(.*?)(?:([.,])([0-9]+))?$", text, re.DOTALL).groups()  # type: ignore[union-attr]
    if (found := _GROUPED.fullmatch(text)) and (is_whole or found[1] not in ".," or text.count(found[1]) > 1):
        text = text.replace(found[1], "")
    elif found and found[1] == ",":
        return None
    elif mark and (grouped := _GROUPED.fullmatch(whole)) and grouped[1] != mark:
        text = f"{whole.replace(grouped[1], '')}.{fraction}"
    elif mark == "," and (not is_whole or not fraction.strip("0")):
        text = f"{whole}.{fraction}"
    if not _NUMBER.fullmatch(text):
        return None
    number = Decimal(text)
    return int(number) if number == number.to_integral_value() else None if is_whole else float(number)
