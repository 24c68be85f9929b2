"""Recognises the pages in which an API returns records, by what stands before and after their array."""

import json
import re
from typing import Any, NamedTuple

from openindex_ld.findings import quoted

_SCALAR = r'(?:"(?:[^"\\]|\\.)*"|null|[0-9]{1,20})'
_AROUND_RESULTS = ("count", "next", "previous")


class Layout(NamedTuple):
    opening: re.Pattern[str]
    """From the page's brace up to the array."""
    closing: re.Pattern[str]
    rule: str
    is_from_server: bool


def _member(*keys: str) -> str:
    return rf'"(?:{"|".join(keys)})"\s*:\s*{_SCALAR}\s*'


def _layout(before: str, array: str, others: tuple[str, ...], name: str, is_from_server: bool = True) -> Layout:
    opening = re.compile(rf'\{{\s*{before}"{array}"\s*:\s*(?=\[)')
    rule = f"{name} holds only {quoted(array)} and {', '.join(map(quoted, others))}"
    return Layout(opening, re.compile(rf"(?:,\s*{_member(*others)})*\}}"), rule, is_from_server)


_LAYOUTS = (
    _layout(rf"(?:{_member('cursor')},\s*)?", "records", ("cursor",), "a listRecords page", is_from_server=False),
    # Django REST framework's. A record might begin with "results", or with "count" and then "results".
    _layout(rf"(?:{_member(*_AROUND_RESULTS)},\s*){{2,3}}", "results", _AROUND_RESULTS, "a page of results"),
    _layout(
        r'"@context"\s*:\s*"https://zinecore\.org/v2/zine"\s*,\s*',
        "@graph",
        ("totalItems", "next", "previous"),
        "a page of ZineCore2 JSON-LD",
    ),
)
_ANY_OPENING = re.compile(r'\{\s*"(?:cursor|records|count|next|previous|@context)"')


def opening_at(text: str, at: int) -> tuple[Layout, str] | None:
    """The layout of the page that begins here, and its text up to the array."""
    for layout in _LAYOUTS if _ANY_OPENING.match(text, at) else ():
        if found := layout.opening.match(text, at):
            return layout, found.group()
    return None


def is_whole_page(value: Any) -> bool:
    if type(value) is not dict or type(value.get("results")) is not list:
        return False
    if value.keys() >= {*_AROUND_RESULTS}:  # A server may add more figures, such as the number of pages.
        return all(type(each) not in (dict, list) for key, each in value.items() if key != "results")
    return "next" in value and value.keys() <= {"results", *_AROUND_RESULTS}


def members_around(opening: str, closing: str) -> dict[str, Any]:
    """The members of a page whose array was read already. A page that is cut short has no closing."""
    try:
        return dict(json.loads(f"{opening}[]{closing or '}'}", strict=False))
    except ValueError:
        return {}


def about_the_next(members: dict[str, Any]) -> str:
    total = members.get("count", members.get("totalItems"))
    among = f" of {total:,} records" if type(total) is int else ""
    return (
        f"This is one page of a longer list{among}, and the next page is not in this file. "
        f"Unless you load that too, save {quoted(members['next'], 200)} and load it."
    )
