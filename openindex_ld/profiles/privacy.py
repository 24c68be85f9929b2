"""Takes out of a record what its manifest's `privacy` table says must never be stored."""

import json
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any

from openindex_ld.findings import WARNING, FieldPath, Problem, field_name
from openindex_ld.profiles.manifest import Manifest
from openindex_ld.profiles.record import as_list
from openindex_ld.rdf.prefixes import local_name
from openindex_ld.readers.json_agents import ANONYMOUS, LEFT_OUT
from openindex_ld.readers.records import RawRecord
from openindex_ld.text import name_key

_YES, _NO = ("true", "1", "yes", "y"), ("false", "0", "no", "n")


def is_private(record: dict[str, Any], manifest: Manifest) -> bool:
    """A record that answers the question at all is public only if it plainly says so."""
    for section, allowed in (("public", _YES), ("private", _NO)):
        keys = manifest.privacy_keys[section]
        answers = (str(value).strip() for key, value in record.items() if _plain(key) in keys and value is not None)
        if any(answer and answer.lower() not in allowed for answer in answers):
            return True
    return False


def without_private_keys(raw: RawRecord, manifest: Manifest) -> RawRecord:
    """A record that loses anything is written anew. No remark quotes what was removed."""
    if not manifest.privacy:
        return raw
    remarks = list(_hide_names(raw.value, manifest))
    removed = list(_remove(raw.value, manifest.privacy_keys["drop"], ()))
    if not (remarks or removed or raw.problems):  # A duplicate key could hide one in the text.
        return raw
    remarks += [
        Problem(WARNING, LEFT_OUT, f"{field_name(path)} is left out, since such details are never published.", path)
        for path, value in removed
        if value
    ]
    return replace(raw, text=json.dumps(raw.value, ensure_ascii=False), remarks=raw.remarks + remarks)


def _hide_names(record: dict[str, Any], manifest: Manifest) -> Iterator[Problem]:
    """A creator or contributor that is an object can say that it is not public."""
    for key, value in record.items():
        name = manifest.parts.get(manifest.aliases.get(key, key), {}).get("text")
        for part in as_list(value) if name else ():
            if type(part) is dict and is_private(part, manifest):
                part.clear()
                part[name] = ANONYMOUS
                message = f'A name in {key} is not public, so it is left out, and the record says "{ANONYMOUS}".'
                yield Problem(WARNING, LEFT_OUT, message, (key,))


def _remove(value: Any, unwanted: set[str], path: FieldPath) -> Iterator[tuple[FieldPath, Any]]:
    for step, inner in list(value.items() if type(value) is dict else enumerate(value)):
        if type(step) is str and _plain(step) in unwanted:
            yield (*path, step), value.pop(step)
        elif type(inner) in (dict, list):
            yield from _remove(inner, unwanted, (*path, step))


@lru_cache(maxsize=1024)
def _plain(key: str) -> str:
    """`schema:legalName` is `legal_name`."""
    return name_key(local_name(key))
