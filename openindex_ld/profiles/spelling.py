"""The other spellings that a profile reads: aliases, and objects that stand for dotted keys or for texts."""

from typing import Any

from openindex_ld.findings import FieldPath
from openindex_ld.profiles import objects
from openindex_ld.profiles.prepared import as_list
from openindex_ld.profiles.profile import Manifest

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
    if not objects.has_objects(value) and (key == name or key in manifest.aliases):
        return None
    templates = manifest.objects[name]["text"]
    if key == name:
        return name, objects.as_texts(value, templates, None), (key,)
    texts = objects.as_texts(value, templates, objects.as_texts(record.get(name), templates, None))
    return (name, texts, (key,)) if all(type(each) is str for each in as_list(texts)) else None


def is_absent(value: Any) -> bool:
    """What a lenient profile reads as no value."""
    if type(value) is str:
        return not value or value.isspace()
    return value is None or value == {} or (type(value) is list and all(map(is_absent, value)))
