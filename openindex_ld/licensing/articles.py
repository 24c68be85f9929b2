"""Reads the fields of an article that licensing rules test, in either spelling of the finc schema."""

import datetime
import re
from calendar import monthrange
from functools import cached_property
from typing import Any, NamedTuple

from openindex_ld.linking import identifiers
from openindex_ld.profiles import spelling
from openindex_ld.profiles.record import as_list
from openindex_ld.profiles.registry import profiles
from openindex_ld.profiles.rules.article import PROFILE


class Period(NamedTuple):
    """The first and last day that a year, a month or a day could mean."""

    first: datetime.date
    last: datetime.date


def period_of(text: str) -> Period | None:
    found = re.fullmatch(r"([0-9]{4})(?:-([0-9]{2})(?:-([0-9]{2})(?:[T ].*)?)?)?", text.strip())
    if found is None:
        return None
    year, month, day = (int(part) if part else None for part in found.groups())
    try:
        first, last_month = (
            datetime.date(year or 0, 1 if month is None else month, 1 if day is None else day),
            month or 12,
        )
        return Period(first, first.replace(month=last_month, day=day or monthrange(first.year, last_month)[1]))
    except ValueError:
        return None


def number_of(text: str) -> int | None:
    """The volume in `12`, `Vol. 12` or `12-13`."""
    found = re.search("[0-9]{1,9}", text)
    return int(found.group()) if found else None


def standard_number(text: str) -> str | None:
    """One spelling of an ISSN or an ISBN. A spreadsheet takes the zeros off an ISSN that has no hyphen."""
    text = text.strip()
    iri = identifiers.issn(text.zfill(8) if 5 <= len(text) < 8 and text[:-1].isdigit() else text) or identifiers.isbn(
        text
    )
    return iri and (identifiers.comparable(iri) or iri)


class Article:
    def __init__(self, record: dict[str, Any]) -> None:
        manifest = profiles()[PROFILE].manifest
        self.members = spelling.members(record, (), manifest.aliases, manifest)

    def texts(self, *keys: str) -> list[str]:
        values = (item for wanted in keys for key, value, _ in self.members if key == wanted for item in as_list(value))
        return [str(item).strip() for item in values if type(item) in (str, int)]

    @cached_property
    def standard_numbers(self) -> set[str]:
        return set(filter(None, map(standard_number, self.texts("rft.issn", "rft.eissn", "rft.isbn", "rft.eisbn"))))

    @cached_property
    def period(self) -> Period | None:
        return next(filter(None, map(period_of, self.texts("rft.date", "x.date"))), None)

    @cached_property
    def numbering(self) -> tuple[int | None, int | None]:
        """Volume and issue."""
        return number_of(" ".join(self.texts("rft.volume"))), number_of(" ".join(self.texts("rft.issue")))
