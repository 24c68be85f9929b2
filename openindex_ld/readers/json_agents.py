"""Removes legal names and non-public people from the records of ZineCore2's server.

The server nests each agent whole in a zine, with its `legal_name`, and names even those who are not `public`.
A record's text is kept and served as it was loaded, so these have to go before anything else sees the record.
"""

import re
from collections.abc import Iterator
from typing import Any

from openindex_ld.findings import WARNING, FieldPath, Problem, field_name

LEFT_OUT = "personal details left out"
ANONYMOUS = "Anonymous"

_NAMES = ("creator", "contributor", "publisher")
_SETS = frozenset(f"zine{name}_set" for name in _NAMES)
_HOLDERS = frozenset({*_NAMES, *(f"{name}s" for name in _NAMES), *_SETS})
_ESCAPED_LETTER = re.compile(r"\\u00[5-7]")

Agents = list[tuple[FieldPath, dict[str, Any]]]


def nested_agents(record: dict[str, Any], text: str) -> Agents:
    """A record's agents that have a legal name or say whether they are public, each with its place."""
    if '"legal_name"' not in text and '"public"' not in text and not _ESCAPED_LETTER.search(text):
        return []
    return [
        (path, each)
        for path, each in _objects(record, ())
        if not _HOLDERS.isdisjoint(path) and is_agent(each, not _SETS.isdisjoint(path))
    ]


def is_agent(value: dict[str, Any], is_expected: bool = False) -> bool:
    return ("legal_name" in value or "public" in value) and (is_expected or "display_name" in value)


def is_hidden(agent: dict[str, Any]) -> bool:
    return str(agent.get("public")).lower() in ("false", "0", "no")


def remove_private(record: dict[str, Any], agents: Agents) -> list[Problem]:
    """Removes private names from the record, in place. No remark quotes what was removed."""
    remarks, hidden_names = [], []
    for path, agent in agents:
        if is_hidden(agent):
            hidden_names.append(agent.get("display_name"))
            agent.clear()
            agent["display_name"] = ANONYMOUS
            message = f'{field_name(path)} is not public, so it is left out, and the record says "{ANONYMOUS}".'
            remarks.append(Problem(WARNING, LEFT_OUT, message, path))
        elif agent.pop("legal_name", None):
            message = f"{field_name((*path, 'legal_name'))} is left out, since legal names are never published."
            remarks.append(Problem(WARNING, LEFT_OUT, message, (*path, "legal_name")))
    names = {name for name in hidden_names if type(name) is str}
    for _, zine in list(_objects(record, ())) if names else ():
        zine |= {key: _without(value, names) for key, value in zine.items() if key in _HOLDERS}
    return remarks


def _without(value: Any, names: set[str]) -> Any:
    """The server repeats each agent's name in a plain list."""
    if type(value) is list:
        return [_without(item, names) for item in value]
    return ANONYMOUS if type(value) is str and value in names else value


def _objects(value: Any, path: FieldPath) -> Iterator[tuple[FieldPath, dict[str, Any]]]:
    if type(value) is dict:
        yield path, value
    for step, inner in value.items() if type(value) is dict else enumerate(value) if type(value) is list else ():
        if type(inner) in (dict, list):
            yield from _objects(inner, (*path, step))
