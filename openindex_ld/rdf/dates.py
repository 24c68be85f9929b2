"""Finds the XML Schema datatype and the year of a date as cataloguers write it."""

import re
from collections.abc import Iterable

from openindex_ld.rdf.prefixes import XSD

# The calendar is in the pattern, so that SHACL, JSON Schema and Python share one test of a date.
_LEAP_YEAR = "([0-9]{2}(0[48]|[2468][048]|[13579][26])|([02468][048]|[13579][26])00)"
_MONTH_DAY = "((0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31)"
YEAR = "[0-9]{4}"
YEAR_MONTH = f"{YEAR}-(0[1-9]|1[0-2])"
DATE = f"({YEAR}-{_MONTH_DAY}|{_LEAP_YEAR}-02-29)"
DATE_TIME = rf"{DATE}T([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](\.[0-9]+)?"
ZONE = "(Z|[+-]((0[0-9]|1[0-3]):[0-5][0-9]|14:00))"

PATTERNS = {
    f"{XSD}gYear": YEAR,
    f"{XSD}gYearMonth": YEAR_MONTH,
    f"{XSD}date": DATE,
    f"{XSD}dateTime": f"{DATE_TIME}{ZONE}?",
}
# Clients that map dates to their language's own type, rdflib among them, have no year 0.
_COMPILED = {datatype: re.compile(f"(?!0000){pattern}") for datatype, pattern in PATTERNS.items()}
# Four digits on their own: not "1990s", and not the start of a range such as "1996-98" or "1996/7".
_YEAR_IN_TEXT = re.compile(r"(?<![0-9])([12][0-9]{3})(?![0-9]|'?s\b)")
# A cataloguer's year after one of another calendar, or after a misprint: "1378 [1999]", "1965 [i.e. 1998]".
_CORRECTED = re.compile(r"[0-9][^\[\]0-9–-]{0,20}(?:\[(?:i\. ?e\.,? ?)?|i\. ?e\.,? )([12][0-9]{3})\??\]?[-.]?$")
_COPYRIGHT = re.compile(r"(?<=[0-9\]?])[,; ]+\[?(?:[cp©℗]|copyright) ?[12][0-9]{3}\]?\.?$")
_ERAS_APART = range(542, 623)
"""How far a Buddhist, Islamic or Persian year lies from the Gregorian one."""
_SHORT_RANGE = re.compile(r"(?<![0-9])[12][0-9]{3} ?[-–/] ?[0-9]{1,2}(?![-/.0-9])")


def datatype_of(text: str) -> str | None:
    """The datatype for the precision of a date; None for free text."""
    for datatype, form in _COMPILED.items():
        if form.fullmatch(text):
            return datatype
    return None


def is_ill_formed(text: str, datatype: str) -> bool:
    return datatype in _COMPILED and not _COMPILED[datatype].fullmatch(text)


def single_year(texts: Iterable[str]) -> int | None:
    """The year that the dates name, if they name exactly one."""
    years, has_range = set(), False
    for text in texts:
        has_range = has_range or "-" in text or "–" in text
        if datatype_of(text):
            years.add(int(text[:4]))
        elif corrected := _CORRECTED.search(text[-60:]):
            years.add(int(corrected[1]))
        elif _SHORT_RANGE.search(text):
            return None
        else:
            years.update(map(int, _YEAR_IN_TEXT.findall(text[:-40] + _COPYRIGHT.sub("", text[-40:]))))
    if len(years) == 2 and max(years) - min(years) in _ERAS_APART and not has_range:
        years = {year for year in years if 1800 < year < 2200}
    return years.pop() if len(years) == 1 else None
