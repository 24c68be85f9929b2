"""Takes out of a record what its manifest's `privacy` table says must never be stored."""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from openindex_ld.findings import WARNING, FieldPath, Problem, field_name
from openindex_ld.profiles.manifest import Manifest, squeezed
from openindex_ld.readers.json_agents import LEFT_OUT
from openindex_ld.readers.records import RawRecord

_YES = ("true", "1", "yes", "y", "")


def is_private(record: dict[str, Any], manifest: Manifest) -> bool:
    """Whether a record is marked as not public.

    A record that has the key at all is public only if it plainly says so, or says nothing.
    """
    wanted = manifest.privacy.get("public")
    answers = (value for key, value in record.items() if wanted and squeezed(key) == squeezed(wanted))
    return any(answer is not None and str(answer).strip().lower() not in _YES for answer in answers)


def without_private_keys(raw: RawRecord, manifest: Manifest) -> RawRecord:
    """Removes the private keys. A record that loses a key is written anew. No remark quotes what was removed."""
    unwanted = {*map(squeezed, manifest.privacy.get("drop", ()))}
    if not unwanted:
        return raw
    removed = list(_remove(raw.value, unwanted, ()))
    if not removed and not raw.problems:  # A duplicate key could hide one in the text.
        return raw
    remarks = [
        Problem(WARNING, LEFT_OUT, f"{field_name(path)} is left out, since such details are never published.", path)
        for path, value in removed
        if value
    ]
    return replace(raw, text=json.dumps(raw.value, ensure_ascii=False), remarks=raw.remarks + remarks)


def _remove(value: Any, unwanted: set[str], path: FieldPath) -> Iterator[tuple[FieldPath, Any]]:
    if type(value) is dict:
        for key in list(value):
            if squeezed(key) in unwanted:
                yield (*path, key), value.pop(key)
            else:
                yield from _remove(value[key], unwanted, (*path, key))
    elif type(value) is list:
        for position, item in enumerate(value):
            yield from _remove(item, unwanted, (*path, position))
