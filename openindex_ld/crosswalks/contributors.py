"""Fills in the roles, dates, other forms and authorities of each name, for a profile whose names are objects."""

import re
from typing import Any

from openindex_ld.crosswalks import marc
from openindex_ld.crosswalks.crosswalk import Crosswalk
from openindex_ld.crosswalks.mending import marked
from openindex_ld.crosswalks.targets import Target

_YEAR = r"(?:(?:ca?\.|approximately) ?)?[0-9]{3,4}\??"
_LIFE = rf"{_YEAR} ?[-–] ?(?:{_YEAR})?|[-–]{_YEAR}|(?:b\.|d\.|fl\.|active) ?{_YEAR}(?:[-–]{_YEAR})?"
_ENDS_IN_DATES = re.compile(rf"(.*[^\W\d].*?)(?:, ({_LIFE})|,? \(({_LIFE})\))\.?")
_ENDS_IN_WORDS = re.compile(r"(.+?)(?:(?:,|(?<=[0-9]-)) ([^\W\d][^,()]{1,50}?)|,? [(\[]([^()\[\]]{2,50}?)\.?[)\]])\.?")
_SHORT_ROLES = {"ed": "editor", "eds": "editor", "hrsg": "editor", "comp": "compiler"}
_SHORT_ROLES |= {"tr": "translator", "trans": "translator", "ill": "illustrator", "illus": "illustrator"}
_LONGEST_NAME = 300


def complete(
    part: dict[str, Any], target: Target, entries: list[marc.Text], roles: list[str], crosswalk: Crosswalk
) -> None:
    """`entries` are the MARC fields that gave the name, and `roles` those that the headings of its columns say."""
    key = target.field.key
    has = {name.partition(".")[2] for name in crosswalk.targets if name.startswith(f"{target.key}.")}
    if entries:
        name, dates = part[key], next(filter(None, map(marc.life_of, entries)), "")
        name = name.removesuffix(f", {dates}")  # Namesakes were given their dates, to stay apart.
        roles = [role for each in entries for role in marc.roles_of(each, crosswalk)]
        roles = [_SHORT_ROLES.get(role.rstrip(".").casefold(), role) for role in roles]
    else:
        name, dates, written = _apart(part[key], crosswalk)
        roles = written + roles
    found = {
        "role": _distinct(roles),
        "dates": marked(dates),
        "variants": _distinct([each for entry in entries for each in entry.variants if each != name]),
        "authorities": list(dict.fromkeys(each for entry in entries for each in entry.authorities)),
    }
    if has >= {"role", "dates"}:
        part[key] = name
    part |= {inner: value for inner, value in found.items() if value and inner in has and inner not in part}


def _apart(text: str, crosswalk: Crosswalk) -> tuple[str, str, list[str]]:
    """`Darwin, Charles, 1809-1882, author` as library systems export it. Only a known role is taken for one."""
    name, roles = text, list[str]()
    if len(text) > _LONGEST_NAME:
        return text, "", []
    while found := _ENDS_IN_WORDS.fullmatch(name):
        words = (found[2] or found[3]).casefold()
        role = words if words in crosswalk.relators.values() else _SHORT_ROLES.get(words)
        if role is None or (found[2] and not found[2].islower()):  # "Marlow, Ed" is a person.
            break
        name, roles = found[1], [role, *roles]
    found = _ENDS_IN_DATES.fullmatch(name)
    return (found[1], found[2] or found[3], roles) if found else (name, "", roles)


def _distinct(texts: list[str]) -> list[str]:
    return list({text.casefold(): marked(text) for text in reversed(texts)}.values())[::-1]
