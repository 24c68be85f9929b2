"""Reads Dublin Core records from XML.

Any element whose children are Dublin Core elements, or DSpace's `dcvalue`s, is a record.
"""

import re
from dataclasses import dataclass, field

from openindex_ld.readers.json_stream import Unreadable
from openindex_ld.readers.xml_stream import Element

_NAMESPACE = re.compile(r"https?://purl\.org/dc/(?:elements/1\.[01]|terms)", re.IGNORECASE)
_TELLING = re.compile(
    rf"""xmlns[\w:.-]*\s*=\s*["']{_NAMESPACE.pattern}|</(?:dc|dcterms):\w+>|<dcvalue\s|/OAI/2\.0/oai_dc/|/dspace/dim""",
    re.IGNORECASE,
)
_ELEMENTS = {
    *("title", "creator", "subject", "description", "publisher", "contributor", "date", "type", "format"),
    *("identifier", "source", "language", "relation", "coverage", "rights"),
}
_RELATION = re.compile(r"(?:is|has)[A-Z]\w+|references|replaces|requires|conformsTo|rightsHolder|spatial|temporal")
"""The refinements whose value may be described in turn."""
_OTHER_FORMATS = ("RDF", "mets", "mods", "DIDL")
"""They may quote Dublin Core, but hold more than it says."""


@dataclass
class DublinCoreRecord:
    line: int
    elements: list[tuple[str, str]]
    """The local name and text of each that has text, in order. A qualifier follows a dot: `date.issued`."""
    identifier: str | None = None
    """From its OAI-PMH header."""
    doubts: list[str] = field(default_factory=list)


def is_dublin_core(text: str) -> bool:
    return _TELLING.search(text) is not None


def record_of(element: Element) -> DublinCoreRecord | Unreadable | None:
    """The record in an element that has just closed, if it is one."""
    if not element.is_record:
        if (parent := element.parent) and not element.holds_records and _is_statement(element):
            parent.is_record = parent.is_record or not _is_term(parent)
        return None
    if _is_part_of_another(element) or (element.holds_records and element.fault):
        element.is_record = False
        return None
    if element.fault:
        return Unreadable(element.line, "past a limit", f"The record is {element.fault}")
    elements = [(_name(each), text) for each in element.children if (text := _value(each))]
    doubts = [
        f"The element {name} has a character that cannot be read, shown as \ufffd. Correct it."
        for name, text in elements
        if "\ufffd" in text
    ]
    return DublinCoreRecord(element.line, elements, doubts=doubts)


def _is_statement(element: Element) -> bool:
    if _is_dspace(element) or _NAMESPACE.match(element.namespace):
        return True
    # <dc xmlns="…/oai_dc/"><title> leaves the title in its wrapper's namespace.
    return element.name in _ELEMENTS and element.parent is not None and element.parent.name == "dc"


def _is_dspace(element: Element) -> bool:
    is_field = element.name == "dcvalue" or (element.name == "field" and "mdschema" in element.attributes)
    return is_field and "element" in element.attributes


def _is_term(element: Element) -> bool:
    """Not so a wrapper that is in Dublin Core's namespace only because that is the default."""
    return bool(
        _NAMESPACE.match(element.namespace) and (element.name in _ELEMENTS or _RELATION.fullmatch(element.name))
    )


def _is_part_of_another(element: Element) -> bool:
    """Within a record, only what has a title is a record too, as in a collection that describes itself."""
    above = list(element.ancestors())
    if any(_is_term(each) or each.name in _OTHER_FORMATS for each in (element, *above)):
        return True
    return any(each.is_record for each in above) and not (
        element.fault or any(_name(each) == "title" for each in element.children)
    )


def _name(element: Element) -> str:
    if not _is_dspace(element):
        return element.name[:1].lower() + element.name[1:] if _NAMESPACE.match(element.namespace) else element.name
    attributes = element.attributes
    schema = attributes.get("mdschema") or (element.parent.attributes.get("schema") if element.parent else None)
    parts = (None if schema in ("dc", "dcterms") else schema, attributes["element"], attributes.get("qualifier"))
    return ".".join(part for part in parts if part and part != "none")


def _value(element: Element) -> str:
    links = (value for key, value in element.attributes.items() if key.endswith((":resource", ":href")))
    if element.children and not any(isinstance(each, str) and each.strip() for each in element.content):
        return " ".join(filter(None, (each.text.strip() for each in element.children))) or next(links, "")
    return element.text.strip() or next(links, "")
