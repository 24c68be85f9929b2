"""Supplies the prefixes for TAP tables: the usual ones, and those read from a user's file."""

import re
from pathlib import Path

from openindex_ld.errors import DefinitionError
from openindex_ld.rdf.prefixes import DCTERMS, PREFIXES
from openindex_ld.rdf.terms import is_iri
from openindex_ld.shapes.source_files import parse_json, read_text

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


def read_prefixes(path: Path) -> dict[str, str]:
    text, _ = read_text(path)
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
