"""Converts dates, as people and spreadsheets write them, to ISO 8601. What is no plain date stays as it is."""

import datetime
import re
from collections.abc import Iterable

from openindex_ld.text import fold

# English, German, French, Spanish, Italian, Portuguese and Dutch. Three letters or more of a name will do.
_MONTHS = (
    "january januar janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mars marzo marco maart",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_SEASONS = ("spring", "summer", "autumn", "fall", "winter")
_MIDNIGHT = re.compile(r"[ t](?:0?0:00(?::00(?:\.0+)?)?z?|12:00(?::00)? am)$")
_YEAR_FIRST = re.compile(
    r"([12]\d{3})(?:\.0+|[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)[.日]?|年(?:(\d\d?)月)?)?|([12]\d{3})(\d\d)(\d\d)"
)
_YEAR_LAST = re.compile(r"(\d\d?)([-/. ]) ?(\d\d?)\2 ?([12]\d{3})")
_MONTH_AND_YEAR = re.compile(r"(\d\d?)[-/. ]([12]\d{3})")
_DAY = r"(\d\d?)(?:st|nd|rd|th|er|\.)?"
_NAMED = re.compile(rf"(?:{_DAY}[- ](?:of |de )?)?([a-z]{{3,10}})\.?,?[- ](?:{_DAY},? )?(?:de )?([12]\d{{3}})")
_NAMED_YEAR_FIRST = re.compile(rf"([12]\d{{3}}),?[- ]([a-z]{{3,10}})\.?(?:[- ]{_DAY})?")
_SHORT_YEAR = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d\d|(\d\d?-)?[a-z]{3}-\d\d|\d\d?-[a-z]{3}")
_SERIAL = re.compile(r"([1-5]\d{4})(?:\.\d+)?")


def order_of(texts: Iterable[str]) -> str | None:
    """`dmy` or `mdy`, if some of these dates can be read only that way and none only the other."""
    orders = set()
    for text in texts:
        if found := _YEAR_LAST.fullmatch(_bare(text)):
            orders |= {order for order, at in (("dmy", 1), ("mdy", 3)) if int(found[at]) > 12}
    return orders.pop() if len(orders) == 1 else None


def names_a_time(text: str) -> bool:
    """Whether a text has a year, or a part of one, or a month or a season."""
    return any(
        len(word) > 1 if word.isdigit() else word in _SEASONS or (len(word) > 2 and _month(word))
        for word in re.findall(r"[0-9]+|[a-z]+", fold(text))
    )


def as_iso(text: str, order: str | None) -> tuple[str, str | None]:
    """The date, and any doubt about it: the rest of a sentence that begins with the text."""
    bare = _bare(text)
    try:
        if found := _YEAR_FIRST.fullmatch(bare):
            return _iso(*filter(None, found.groups())), None
        if found := _MONTH_AND_YEAR.fullmatch(bare):
            return _iso(found[2], found[1]), None
        if found := _YEAR_LAST.fullmatch(bare):
            first, mark, second, year = found.groups()
            order = order_of([text]) or order or ("dmy" if mark in ". " or int(first) == int(second) else None)
            if order is None:
                return (
                    text,
                    "could have the day or the month first, so it stays as written. "
                    'Give --map a file with date_order = "dmy" or "mdy".',
                )
            return _iso(year, *((second, first) if order == "dmy" else (first, second))), None
        if (found := _NAMED.fullmatch(bare)) and (month := _month(found[2])) and not (found[1] and found[3]):
            return _iso(*filter(None, (found[4], month, found[1] or found[3]))), None
        if (found := _NAMED_YEAR_FIRST.fullmatch(bare)) and (month := _month(found[2])):
            return _iso(*filter(None, (found[1], month, found[3]))), None
    except ValueError:
        return text, None if bare.isdigit() else "is no day of the calendar, so it stays as written. Correct it."
    if found := _SERIAL.fullmatch(bare):
        day = datetime.date(1899, 12, 30) + datetime.timedelta(int(found[1]))
        return day.isoformat(), f"was read as a spreadsheet's number for {day}. Format the column as dates."
    if _SHORT_YEAR.fullmatch(bare):
        return text, "has no year of four digits, so it stays as written. Format the column as YYYY-MM-DD."
    return text, None


def _bare(text: str) -> str:
    """Databases write zeros for a day or month that is not known."""
    return re.sub(r"(?<=^\d{4})-00-00$|(?<=^\d{4}-\d\d)-00$", "", _MIDNIGHT.sub("", fold(text)))


def _iso(*parts: str) -> str:
    year, month, day = [*map(int, parts), 1, 1][:3]
    return datetime.date(year, month, day).isoformat()[: 1 + 3 * len(parts)]


def _month(name: str) -> str | None:
    numbers = [str(number) for number, names in enumerate(_MONTHS, 1) if f" {name}" in f" {names}"]
    return numbers[0] if len(numbers) == 1 else None
