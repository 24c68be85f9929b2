"""Prefixes for TAP tables: the usual ones, and those of a user's file."""

import json
import re
from pathlib import Path
from typing import Any

from openindex_ld.errors import DefinitionError
from openindex_ld.findings import field_name
from openindex_ld.rdf.prefixes import DCTERMS, PREFIXES
from openindex_ld.rdf.terms import is_iri
from openindex_ld.readers import json_errors, json_values
from openindex_ld.readers.decoding import decode_whole

USUAL = PREFIXES | {
    "adms": "http://www.w3.org/ns/adms#",
    "bf": "http://id.loc.gov/ontologies/bibframe/",
    "bflc": "http://id.loc.gov/ontologies/bflc/",
    "dc": "http://purl.org/dc/elements/1.1/",
    "dcat": "http://www.w3.org/ns/dcat#",
    "dcmitype": "http://purl.org/dc/dcmitype/",
    "dct": DCTERMS,
    "dqv": "http://www.w3.org/ns/dqv#",
    "ex": "http://example.org/",
    "foaf": "http://xmlns.com/foaf/0.1/",
    "org": "http://www.w3.org/ns/org#",
    "prov": "http://www.w3.org/ns/prov#",
    "sdo": "https://schema.org/",
    "spdx": "http://spdx.org/rdf/terms#",
    "vcard": "http://www.w3.org/2006/vcard/ns#",
    "wdt": "http://www.wikidata.org/prop/direct/",
}

# A prefix and then an IRI, however they are set apart: cells of a table, Turtle, SPARQL or YAML.
_DECLARATION = re.compile(
    r"""(?:^|[\s,;"'])([A-Za-z][\w.-]*|(?=:)):?["']?:?[\s,;]+["'<]?([a-z][\w+.-]*:[^\s,;"'<>]+)"""
)


def read_text(path: Path) -> str:
    """The text of a TAP table, lexicon or prefix file."""
    try:
        return decode_whole(path.read_bytes())
    except OSError as error:
        raise DefinitionError(f"{path}: {error.strerror}. Check the path.") from None
    except ValueError as error:
        raise DefinitionError(f"{path}: {error}") from None


def parse_json(path: Path, text: str) -> Any:
    """A lexicon or a file of prefixes, read as strictly as a record is."""
    decoder = json_values.Decoder()
    try:
        document = decoder.decode(text)
    except json.JSONDecodeError as error:
        at, cause = json_errors.explain(error)
        line, column = json_values.lines_before(text, at) + 1, at - text.rfind("\n", 0, at)
        raise DefinitionError(f"{path}: this is not JSON: at line {line}, column {column}, {cause}") from None
    except json_values.UnusableNumberError as error:
        raise DefinitionError(f"{path}: {str(error)[:30]} is not a usable number. Correct it.") from None
    except RecursionError:
        raise DefinitionError(f"{path}: the JSON is nested too deeply. Flatten it.") from None
    if decoder.saw_duplicate:
        raise DefinitionError(f"{path}: {field_name(next(json_values.duplicate_keys(text)))} is given twice. Keep one.")
    return document


def read_prefixes(path: Path) -> dict[str, str]:
    text = read_text(path)
    found = _from_json(path, text) if text.lstrip().startswith("{") else _from_lines(text)
    prefixes = {prefix.removesuffix(":"): iri for prefix, iri in found.items() if is_iri(iri)}
    if not prefixes:
        raise DefinitionError(f"{path}: no prefixes found. Write one a line, as in: dct,{DCTERMS}")
    return prefixes


def _from_json(path: Path, text: str) -> dict[str, str]:
    document = parse_json(path, text)
    members = document["@context"] if isinstance(document.get("@context"), dict) else document
    return {key: value for key, value in members.items() if isinstance(value, str) and key[:1] != "@"}


def _from_lines(text: str) -> dict[str, str]:
    lines = text.splitlines()
    if turtle := [line for line in lines if re.match(r"\s*@?prefix\s+[\w.-]*:", line, re.IGNORECASE)]:
        lines = turtle
    return {found[1]: found[2] for line in lines if (found := _DECLARATION.search(line))}
