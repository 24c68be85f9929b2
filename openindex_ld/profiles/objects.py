"""Objects that stand for a text, such as `{"code": "travel", "label": "Travel"}` for a subject.

A manifest's `objects` table gives, for a field, the `text` to make of an object, and `also` other keys that hold such.
"""

import re
from typing import Any

_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")


def has_objects(value: Any) -> bool:
    return type(value) is dict or (type(value) is list and dict in map(type, value))


def keys_in(template: str) -> list[str]:
    return _PLACEHOLDER.findall(template)


def as_texts(value: Any, templates: list[str], given: Any) -> Any:
    """With a text in place of each object, less those that repeat what is `given` in the field itself.

    An object that fits no template stays, so that it gets a finding.
    """
    known = {text.casefold() for text in (given if type(given) is list else [given]) if type(text) is str}
    found = []
    for item in _in_order(value) if type(value) is list else [value]:
        texts = [item] if type(item) is str else list(filter(None, (_filled(each, item) for each in templates)))
        if known.isdisjoint(text.casefold() for text in texts):
            found.append(texts[0] if texts else item)
    return found[0] if found and type(value) is not list else found


def _in_order(items: list[Any]) -> list[Any]:
    is_numbered = all(type(item) is dict and type(item.get("order")) is int for item in items)
    return sorted(items, key=lambda item: item["order"]) if is_numbered else items


def _filled(template: str, item: Any) -> str | None:
    texts = {key: _text_at(item, key) for key in keys_in(template)}
    return _PLACEHOLDER.sub(lambda found: texts[found[1]], template) if all(texts.values()) else None


def _text_at(item: Any, dotted: str) -> str:
    for key in dotted.split("."):
        item = item.get(key) if type(item) is dict else None
    return item.strip() if type(item) is str else ""
