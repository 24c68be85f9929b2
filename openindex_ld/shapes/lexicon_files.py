"""Finds and checks lexicon documents. https://atproto.com/specs/lexicon#lexicon-files"""

import re
from pathlib import Path
from typing import Any

from openindex_ld.errors import DefinitionError
from openindex_ld.findings import quoted
from openindex_ld.shapes.lexicon_formats import NSID
from openindex_ld.shapes.source_files import parse_json, read_text

PRIMARY_TYPES = ("record", "query", "procedure", "subscription", "permission-set")
_FIELD_ONLY_TYPES = ("ref", "union", "unknown", "params")


def parse_lexicon(path: Path, text: str) -> dict[str, Any]:
    document = parse_json(path, text)
    if not isinstance(document, dict) or type(document.get("lexicon")) is not int or document["lexicon"] != 1:
        raise DefinitionError(f'{path}: this is not a lexicon. One is a JSON object with "lexicon": 1.')
    nsid, definitions = document.get("id"), document.get("defs")
    if not isinstance(nsid, str) or not re.fullmatch(NSID, nsid):
        raise DefinitionError(f"{path}: id is {quoted(nsid)}. Write an NSID, such as com.example.record.")
    if not isinstance(definitions, dict) or not definitions:
        raise DefinitionError(f'{path}: "defs" is missing or empty. Define at least one type.')
    for name, definition in definitions.items():
        kind = definition.get("type") if isinstance(definition, dict) else None
        if kind in _FIELD_ONLY_TYPES:
            raise DefinitionError(f"{path}: defs.{name}: the type {kind} cannot be named. Use it in a field.")
        if kind in PRIMARY_TYPES and name != "main":
            raise DefinitionError(f'{path}: defs.{name}: a {kind} must be the main definition. Name it "main".')
    return document


def find_neighbour(path: Path, own_id: str, wanted_id: str) -> dict[str, Any] | None:
    """Another lexicon: in the same folder, or where its id puts it in a tree of lexicons."""
    candidates = sorted(path.parent.glob("*.json"))
    depth = own_id.count(".")
    if depth < len(path.resolve().parents):
        candidates.insert(0, path.resolve().parents[depth] / f"{wanted_id.replace('.', '/')}.json")
    for candidate in candidates:
        try:
            document = parse_lexicon(candidate, read_text(candidate)[0])
        except DefinitionError:
            continue
        if document["id"] == wanted_id:
            return document
    return None
