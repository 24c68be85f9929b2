"""A page of a list of records."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from flask import Request

from openindex_ld.profiles.registry import profiles
from openindex_ld.store.listings import Listed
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


def item_of(listed: Listed, linker: Linker) -> Item:
    creators = listed.creators
    byline = "; ".join(creators[:_NAMED_CREATORS]) + (" and others" if len(creators) > _NAMED_CREATORS else "")
    link = linker.listed(listed)
    detail = " · ".join(filter(None, (byline, str(listed.year or ""), "superseded" * listed.is_superseded)))
    return Item(link.text, link.href, profiles()[listed.profile or ""].manifest.label, detail)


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
