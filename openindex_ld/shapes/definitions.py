"""Reads a TAP table or a lexicon, whichever a file holds."""

from pathlib import Path
from typing import Any
from urllib.parse import quote

from openindex_ld.rdf.context import Context
from openindex_ld.rdf.prefixes import RDF, XSD
from openindex_ld.shapes.lexicon import read_lexicon
from openindex_ld.shapes.model import IRI, Definition, Field
from openindex_ld.shapes.source_files import is_json, read_text
from openindex_ld.shapes.tap import read_tap

_NATIVE = {f"{XSD}string", f"{XSD}integer", f"{XSD}boolean", f"{RDF}langString", f"{RDF}JSON"}


def read_definition(
    path: Path, context: Context | None = None, prefixes: dict[str, str] | None = None, namespace: str | None = None
) -> Definition:
    """Reads a file as a `Definition`.

    A context ties JSON keys to predicates. Without one, each is named after the other.
    """
    namespace = namespace or f"urn:shapes:{quote(path.stem, errors='replace')}#"
    if not is_json(path):
        return read_tap(path, namespace, prefixes or {}, context)
    text, notes = read_text(path)
    definition = read_lexicon(path, text, namespace, context)
    definition.notes += notes
    return definition


def implied_context(definition: Definition) -> Context:
    """The context of a definition that was read without one."""
    terms: dict[str, Any] = {}
    for shape in definition.shapes.values():
        for key, field in shape.fields.items():
            if not key.startswith("@"):
                terms.setdefault(key, {"@id": field.predicate} | _coercion(field))
    return Context(terms, definition.source)


def _coercion(field: Field) -> dict[str, str]:
    check = field.checks[0]
    if IRI in check.node_kinds and not check.datatypes and not field.part and field.variants is None:
        return {"@type": "@id"}
    if check.datatypes == (f"{RDF}langString",) or check.languages:
        return {"@language": check.languages[0] if check.languages else "und"}
    if len(check.datatypes) == 1 and check.datatypes[0] not in _NATIVE:
        return {"@type": check.datatypes[0]}
    return {}
