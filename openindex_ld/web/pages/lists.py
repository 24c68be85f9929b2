"""Builds one page of a list of records, with links to the pages before and after it."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from flask import Request

from openindex_ld.store.listings import ListEntry
from openindex_ld.store.tables import Tables
from openindex_ld.web.pages.links import Linker
from openindex_ld.web.parameters import whole_number

PAGE_SIZE = 50
_NAMED_CREATORS = 3


class Item(NamedTuple):
    text: str
    href: str | None
    kind: str
    detail: str


@dataclass(frozen=True)
class Listing:
    items: list[Item]
    total: int
    previous: str | None
    next: str | None


def byline(creators: list[str], most: int) -> str:
    return "; ".join(creators[:most]) + (" and others" if len(creators) > most else "")


def dotted(*parts: str | None) -> str:
    return " · ".join(part for part in parts if part)


def item_of(listed: ListEntry, linker: Linker) -> Item:
    link = linker.listed(listed)
    detail = dotted(
        byline(listed.creators, _NAMED_CREATORS), str(listed.year or ""), "superseded" * listed.is_superseded
    )
    return Item(link.text, link.href, linker.profiles[listed.profile or ""].manifest.label, detail)


def numbered(items: list[Item], total: int, number: int, address: str = "?") -> Listing:
    """A page of a list whose pages are asked for by their number."""
    previous, following = (f"{address}page={each}" for each in (number - 1, number + 1))
    return Listing(items, total, previous if number > 1 else None, following if number * PAGE_SIZE < total else None)


def listing_of(
    request: Request, tables: Tables, linker: Linker, column: Literal["profile", "namespace"], value: str
) -> Listing:
    page = tables.listings.page(
        column, value, PAGE_SIZE, whole_number(request, "after"), whole_number(request, "before")
    )
    return Listing(
        [item_of(listed, linker) for listed in page.items],
        page.total,
        f"?before={page.before}" if page.before else None,
        f"?after={page.after}" if page.after else None,
    )
