"""Shows who holds a record, the other records of its publication, and what a repository holds."""

from typing import NamedTuple

from flask import Request

from openindex_ld.rdf.prefixes import HOLDING
from openindex_ld.store.facet_counts import HELD_BY
from openindex_ld.store.holdings import Holding, has_holdings, holdings_of, repository_key
from openindex_ld.store.listings import ListEntry
from openindex_ld.store.record_links import expand_stored
from openindex_ld.store.same_as import MOST_RECORDS, SameRecord
from openindex_ld.store.search import Search
from openindex_ld.store.tables import Tables
from openindex_ld.web.pages.links import Link, Linker
from openindex_ld.web.pages.lists import PAGE_SIZE, Item, Listing, dotted, item_of, numbered
from openindex_ld.web.parameters import whole_number

_COLUMNS = {"Call number": f"{HOLDING}callNumber", "Location": f"{HOLDING}location", "Access": f"{HOLDING}accessStatus"}
_MOST_HOLDINGS, _MOST_CALL_NUMBERS = 200, 5


class HeldBy(NamedTuple):
    columns: list[str]
    rows: list[list[Link]]
    caveat: str


def held_by(tables: Tables, iri: str, same: list[SameRecord], linker: Linker) -> HeldBy | None:
    """The holdings of a record, and of the other records of its publication."""
    holdings = holdings_of(tables, [iri, *(each.listed.iri for each in same)]) if has_holdings(tables) else []
    holdings.sort(key=lambda each: each.record != iri)
    rows = [_row(tables, each, iri, linker) for each in holdings[:_MOST_HOLDINGS]]
    columns = [name for name in (rows[0] if rows else ()) if any(row[name].text for row in rows)]
    is_cut = len(holdings) > _MOST_HOLDINGS or len(same) == MOST_RECORDS
    caveat = f"Only {len(rows)} of the holdings are shown." * is_cut
    return HeldBy(columns, [[row[name] for name in columns] for row in rows], caveat) if rows else None


def other_records(same: list[SameRecord], linker: Linker) -> list[Item]:
    items = [(item_of(listed, linker), reason) for listed, reason in same]
    return [
        item._replace(detail=dotted(item.detail, f"shares {reason}" if reason else "by a curator's decision"))
        for item, reason in items
    ]


def held_records(request: Request, tables: Tables, search: Search, repository: str, linker: Linker) -> Listing:
    """One page of the records that a repository holds, each with its call numbers there."""
    number, key = whole_number(request, "page") or 1, repository_key(tables, repository)
    results = search.run(tables, "", [(HELD_BY, key)], PAGE_SIZE, (number - 1) * PAGE_SIZE)
    marks: dict[str, list[str]] = {}
    for holding in holdings_of(tables, (each.iri for each in results.items)):
        if holding.key == key and len(marks.get(holding.record, ())) < _MOST_CALL_NUMBERS:
            facts = _facts(tables, holding)[1]
            marks.setdefault(holding.record, []).append(
                ", ".join(filter(None, (facts["Call number"], facts["Location"])))
            )

    def item(listed: ListEntry) -> Item:
        plain = item_of(listed, linker)
        return plain._replace(detail=dotted(plain.detail, *dict.fromkeys(marks.get(listed.iri, ()))))

    return numbered(list(map(item, results.items)), results.total, number)


def _row(tables: Tables, holding: Holding, record: str, linker: Linker) -> dict[str, Link]:
    iri, facts = _facts(tables, holding)
    return {
        "Repository": Link(holding.name, holding.repository and linker.href(holding.repository)),
        **{name: Link(text) for name, text in facts.items()},
        "Catalogued as": Link("") if holding.record == record else linker.to(holding.record),
        "Holding": Link("Details", linker.href(iri)),
    }


def _facts(tables: Tables, holding: Holding) -> tuple[str, dict[str, str]]:
    """The holding's IRI, and its text for each column."""
    revision = tables.revisions.newest(holding.path)
    assert revision is not None
    expanded = expand_stored(tables, revision)
    keys = {name: expanded.profile.context.key_for(predicate) for name, predicate in _COLUMNS.items()}
    return revision.iri, {name: "; ".join(expanded.texts(key)) if key else "" for name, key in keys.items()}
