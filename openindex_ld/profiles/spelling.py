"""The other spellings that a profile reads: aliases, and objects that stand for dotted keys."""

from typing import Any

from openindex_ld.findings import FieldPath
from openindex_ld.profiles.profile import Manifest

Member = tuple[str, Any, FieldPath]
"""The profile's own key, the value, and the path under which the user wrote it."""


def members(record: dict[str, Any], path: FieldPath, aliases: dict[str, str], manifest: Manifest) -> list[Member]:
    """The members of an object. Those under the profile's own spelling come first, and win."""
    own: list[Member] = []
    other: list[Member] = []
    for key, value in record.items():
        if key in manifest.flatten and type(value) is dict:
            for inner, inner_value in value.items():
                dotted = inner if inner.startswith(f"{key}.") else f"{key}.{inner}"
                other.append((aliases.get(dotted, dotted), inner_value, (*path, key, inner)))
        elif key in aliases:
            other.append((aliases[key], value, (*path, key)))
        else:
            own.append((key, value, (*path, key)))
    found = own + other
    return [member for member in found if not is_absent(member[1])] if manifest.lenient else found


def is_absent(value: Any) -> bool:
    """What a lenient profile reads as no value."""
    if type(value) is str:
        return not value or value.isspace()
    return value is None or value == {} or (type(value) is list and all(map(is_absent, value)))
