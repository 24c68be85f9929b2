"""Reads the other spellings that a manifest allows: aliases, and objects that stand for dotted keys or for texts.

`{"code": "travel", "label": "Travel"}` may stand for a subject, for example.
"""

from typing import Any

from openindex_ld.findings import FieldPath
from openindex_ld.profiles.manifest import PLACEHOLDER, Manifest
from openindex_ld.profiles.record import as_list

Member = tuple[str, Any, FieldPath]
"""The profile's own key, the value, and the path under which the user wrote it."""


def members(record: dict[str, Any], path: FieldPath, aliases: dict[str, str], manifest: Manifest) -> list[Member]:
    """The members of an object. Those under the profile's own spelling come first, and win."""
    own: list[Member] = []
    other: list[Member] = []
    object_keys, ignored = ({}, []) if path else (manifest.object_keys, manifest.ignored)
    for key, value in record.items():
        if key in ignored:
            continue
        if key in object_keys and (member := _from_objects(record, key, manifest)):
            if member[1] != []:
                (own if member[0] == key else other).append(member)
        elif key in manifest.flatten and type(value) is dict:
            for inner, inner_value in value.items():
                dotted = inner if inner.startswith(f"{key}.") else f"{key}.{inner}"
                other.append((aliases.get(dotted, dotted), inner_value, (*path, key, inner)))
        elif key in aliases:
            other.append((aliases[key], value, (*path, key)))
        else:
            own.append((key, value, (*path, key)))
    found = own + other
    return [member for member in found if not is_absent(member[1])] if manifest.lenient else found


def _from_objects(record: dict[str, Any], key: str, manifest: Manifest) -> Member | None:
    """None leaves the key to be read as any other."""
    name, value = manifest.object_keys[key], record[key]
    if not has_objects(value) and (key == name or key in manifest.aliases):
        return None
    templates = manifest.objects[name]["text"]
    if key == name:
        return name, as_texts(value, templates, None), (key,)
    texts = as_texts(value, templates, as_texts(record.get(name), templates, None))
    return (name, texts, (key,)) if all(type(each) is str for each in as_list(texts)) else None


def is_absent(value: Any) -> bool:
    """What a lenient profile reads as no value."""
    if type(value) is str:
        return not value or value.isspace()
    if type(value) is list:
        return not value or (is_absent(value[0]) and all(map(is_absent, value[1:])))
    return value is None or value == {}


def has_objects(value: Any) -> bool:
    return type(value) is dict or (type(value) is list and dict in map(type, value))


def keys_in(template: str) -> list[str]:
    return PLACEHOLDER.findall(template)


def as_texts(value: Any, templates: list[str], given: Any) -> Any:
    """A value with a text in place of each object, less those that repeat what is `given` in the field itself.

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
    return PLACEHOLDER.sub(lambda found: texts[found[1]], template) if all(texts.values()) else None


def _text_at(item: Any, dotted: str) -> str:
    for key in dotted.split("."):
        item = item.get(key) if type(item) is dict else None
    return item.strip() if type(item) is str else ""
