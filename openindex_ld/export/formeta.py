"""Writes Metafacture's formeta format: each record on a line, under its IRI. A list repeats its key."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import IO, Any

from openindex_ld.store.revisions import Revision

_ESCAPES = str.maketrans({"\\": "\\\\", "'": "\\'", "\n": "\\n", "\r": "\\r"})
_BARE = re.compile(r"[A-Za-z0-9_.$-]+")


def write(revisions: Iterable[Revision], output: IO[bytes]) -> None:
    for revision in revisions:
        output.write(f"{next(_items(revision.iri, revision.value))}\n".encode())


def _items(key: str, value: Any) -> Iterator[str]:
    name = key if _BARE.fullmatch(key) else _quoted(key)
    if type(value) is list:
        for item in value:
            yield from _items(key, item)
    elif type(value) is dict:
        yield f"{name} {{ {', '.join(item for member in value.items() for item in _items(*member))} }}"
    elif value is not None:
        yield f"{name}: {_quoted(value if type(value) is str else json.dumps(value))}"


def _quoted(text: str) -> str:
    return f"'{text.translate(_ESCAPES)}'"
