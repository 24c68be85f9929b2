"""Writes Typesense documents, one per line, and their collection's schema.

The fields are those of the ZineCore2 guide, 3.
"""

import json
from collections.abc import Callable, Iterable
from typing import IO, Any

import orjson

from openindex_ld.export.descriptions import Description

# Each field's type, whether it is a facet, and its value.
_FIELDS: dict[str, tuple[str, bool, Callable[[Description], Any]]] = {
    "title": ("string", False, lambda each: each.title),
    "creator": ("string[]", True, lambda each: each.creators),
    "series_title": ("string[]", True, lambda each: each.facet("series")),
    "issue_designation": ("string", False, lambda each: ", ".join(each.of("issueDesignation", "issue"))),
    "subject": ("string[]", True, lambda each: each.facet("subject")),
    "genre": ("string[]", True, lambda each: each.facet("genre")),
    "date": ("string[]", False, lambda each: each.dates),
    "year": ("int32", True, lambda each: each.year if type(each.year) is int and abs(each.year) < 1 << 31 else None),
    "language": ("string[]", True, lambda each: each.languages),
    "place_of_publication": ("string[]", True, lambda each: each.facet("place")),
    "publisher": ("string[]", True, lambda each: each.publishers),
    "rights": ("string[]", True, lambda each: each.facet("rights")),
    "abstract": ("string", False, lambda each: "\n".join(each.of("abstract", "description")).strip()),
    "profile": ("string", True, lambda each: each.revision.profile),
    "grade": ("string", True, lambda each: each.revision.grade),
    "iri": ("string", False, lambda each: each.revision.iri),
}
_ALWAYS = ("title", "profile", "grade", "iri")


def write(descriptions: Iterable[Description], output: IO[bytes]) -> None:
    for each in descriptions:
        values = {name: value_of(each) for name, (_, _, value_of) in _FIELDS.items()}
        document = {"id": each.key("typesense")} | {
            name: value for name, value in values.items() if value or name in _ALWAYS
        }
        output.write(orjson.dumps(document, option=orjson.OPT_APPEND_NEWLINE))


def schema(profiles: frozenset[str]) -> bytes:
    """The body of `POST /collections`."""
    fields = [
        {"name": name, "type": kind, "facet": is_facet, "optional": name not in _ALWAYS}
        for name, (kind, is_facet, _) in _FIELDS.items()
    ]
    name = f"{min(profiles)}s" if len(profiles) == 1 else "records"
    return json.dumps({"name": name, "fields": fields}, indent=2).encode() + b"\n"
