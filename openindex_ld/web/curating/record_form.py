"""Builds an HTML form from a profile's JSON Schema, and a record from the filled form."""

import json
from collections import defaultdict
from functools import cache
from typing import Any, NamedTuple

from openindex_ld.crosswalks.crosswalk import Crosswalk
from openindex_ld.linking.locales import language_tag
from openindex_ld.profiles.generated_files import files_of
from openindex_ld.profiles.profile import Profile
from openindex_ld.text import tidy

PREFIX = "zine."


class Control(NamedTuple):
    key: str
    label: str
    help: str
    is_required: bool
    is_list: bool
    is_prose: bool
    choices: list[str]


@cache
def controls(profile: Profile) -> list[Control]:
    schema, crosswalk = json.loads(files_of(profile)[profile.schema_name]), Crosswalk(profile)
    found = []
    for key, field in schema["properties"].items():
        if key in profile.manifest.extensions:
            continue
        value = field.get("items", field)
        choices = value.get("enum") or value.get("examples") or []
        is_prose = crosswalk.kind(crosswalk.targets[key]) == "prose"
        found.append(
            Control(
                key,
                field.get("title", key),
                field.get("description", ""),
                key in schema["required"],
                "items" in field,
                is_prose,
                choices,
            )
        )
    return sorted(found, key=lambda each: bool(each.choices))


def record_of(profile: Profile, pairs: list[tuple[str, str]]) -> dict[str, Any]:
    """The record that a filled form gives. Each line of a list's text is one value."""
    given = defaultdict(list)
    for name, text in pairs:
        given[name].append(tidy(text))
    record: dict[str, Any] = {}
    for control in controls(profile):
        texts = given[PREFIX + control.key]
        lines = (line.strip() for text in texts for line in text.split("\n"))
        if control.key in profile.manifest.core["languages"]:
            lines = (language_tag(line) or line for line in lines)
        if value := list(dict.fromkeys(filter(None, lines))) if control.is_list else "\n".join(texts).strip():
            record[control.key] = value
    return record
