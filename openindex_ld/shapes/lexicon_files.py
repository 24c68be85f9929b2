"""Finds and checks AT Protocol lexicon documents, and has their string formats as patterns.
https://atproto.com/specs/lexicon

No pattern looks ahead or back, since SHACL's regular expressions cannot.
"""

import re
from pathlib import Path
from typing import Any

from openindex_ld.errors import DefinitionError
from openindex_ld.findings import quoted
from openindex_ld.rdf import dates
from openindex_ld.shapes.model import Check, Range
from openindex_ld.shapes.source_files import parse_json, read_text

_LABEL = "[a-zA-Z0-9]([a-zA-Z0-9-]{0,61}[a-zA-Z0-9])?"
_TOP_LABEL = "[a-zA-Z]([a-zA-Z0-9-]{0,61}[a-zA-Z0-9])?"
_HANDLE = rf"({_LABEL}\.)+{_TOP_LABEL}"
_DID = "did:[a-z]+:[a-zA-Z0-9._:%-]*[a-zA-Z0-9._-]"
_RECORD_KEY = "[a-zA-Z0-9_~.:-]{1,512}"
NSID = rf"{_TOP_LABEL}(\.{_LABEL})+\.[a-zA-Z][a-zA-Z0-9]{{0,62}}"

# RFC 5646 section 2.1, with the primary subtag as AT Protocol has it: two or three small letters.
_PRIVATE_USE = "[xX](-[a-zA-Z0-9]{1,8})+"
_LANGUAGE = (
    "[a-z]{2,3}(-[a-zA-Z]{3}){0,3}(-[a-zA-Z]{4})?(-([a-zA-Z]{2}|[0-9]{3}))?"
    "(-([a-zA-Z0-9]{5,8}|[0-9][a-zA-Z0-9]{3}))*(-[0-9a-wyzA-WYZ](-[a-zA-Z0-9]{2,8})+)*"
    f"(-{_PRIVATE_USE})?|{_PRIVATE_USE}|i-[a-z]{{3,8}}|en-GB-oed|sgn-(BE-FR|BE-NL|CH-DE)"
)

# Pattern, pattern that must not match, longest length, and what to write instead.
_FORMATS: dict[str, tuple[str, str, int | None, str]] = {
    "at-identifier": (f"{_DID}|{_HANDLE}", "", 2048, "a DID or a handle, such as name.example.org"),
    "at-uri": (
        f"at://({_DID}|{_HANDLE})(/{NSID}(/{_RECORD_KEY})?)?",
        r"/\.\.?$",
        8192,
        "an AT-URI, such as at://did:web:example.org/com.example.record/key",
    ),
    "cid": ("[a-zA-Z0-9+=]{8,256}", "^Qm", None, "a version 1 CID"),
    "datetime": (
        dates.DATE_TIME + dates.ZONE,
        r"-00:00$|^0000-01-01T00:[0-9:.]+\+(0[1-9]|1)",
        64,
        "a date and time with its zone, such as 2025-01-31T09:30:00Z",
    ),
    "did": (_DID, "", 2048, "a DID, such as did:web:example.org"),
    "handle": (_HANDLE, "", 253, "a handle, such as name.example.org"),
    "language": (_LANGUAGE, "", None, "a BCP 47 language tag, such as pt-BR"),
    "nsid": (NSID, "", 317, "an NSID, such as com.example.record"),
    "record-key": (_RECORD_KEY, r"^\.\.?$", None, "a record key: 1 to 512 letters, digits or . - _ : ~"),
    "tid": ("[2-7a-j][2-7a-z]{12}", "", None, "a TID of 13 characters, such as 3jzfcijpj2z2a"),
    "uri": (r"[a-zA-Z][a-zA-Z0-9+.-]*:\S+", "", 8192, "an absolute URI, such as https://example.org/"),
}
NAMES = tuple(_FORMATS)


def format_check(name: str) -> Check:
    pattern, excluded, longest, wanted = _FORMATS[name]
    return Check(
        format=name,
        pattern=f"^({pattern})$",
        excluded_pattern=excluded,
        characters=Range(None, longest),
        message=f"Write {wanted}.",
    )


def repeats_a_subtag(tag: str) -> bool:
    """RFC 5646 section 2.2.9 forbids a variant or an extension twice, which no such pattern can say."""
    subtags = tag.lower().partition("-x-")[0].split("-")[1:]
    singletons = [subtag for subtag in subtags if len(subtag) == 1]
    before = subtags[: subtags.index(singletons[0])] if singletons else subtags
    once = singletons + [subtag for subtag in before if len(subtag) >= 4]
    return not tag.lower().startswith("x-") and len(set(once)) < len(once)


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
