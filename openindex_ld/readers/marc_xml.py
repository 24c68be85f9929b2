"""MARCXML and MarcXchange: the `record` elements of a file, to records."""

import re

from openindex_ld.readers.json_stream import Unreadable
from openindex_ld.readers.marc_records import Field, MarcRecord, control_field, data_field, doubts_about
from openindex_ld.readers.xml_stream import Element

_NAMESPACES = ("http://www.loc.gov/MARC21/slim", "info:lc/xmlns/marcxchange-v1", "info:lc/xmlns/marcxchange-v2", "")
_PARTS = ("leader", "controlfield", "datafield")
_TELLING = re.compile(r"<([\w.-]+:)?(leader|controlfield|datafield)[\s>]")


def is_marc_xml(text: str) -> bool:
    return text.lstrip().startswith("<") and _TELLING.search(text) is not None


def record_of(element: Element) -> MarcRecord | Unreadable | None:
    """Of an element that has just closed. A record in another namespace is known by its fields."""
    if element.name in _PARTS and (parent := element.parent) and parent.name == "record":
        parent.is_record |= parent.namespace == element.namespace
    if element.name != "record" or not (element.is_record or _is_marc_by_name(element)):
        return None
    if element.fault:
        return Unreadable(element.line, "past a limit", f"The record is {element.fault}")
    namespaces = (*_NAMESPACES, element.namespace)
    parts = [
        each
        for each in element.descendants()
        if isinstance(each, Element) and each.name in _PARTS and each.namespace in namespaces
    ]
    try:
        fields = [_field(each, namespaces) for each in parts if each.name != "leader"]
    except (KeyError, ValueError):
        return Unreadable(element.line, "invalid MARC", "A field has no tag, or a subfield no code. Add it.")
    # Aleph writes the leader as a control field.
    leaders = (each.text for each in parts if each.name == "leader" or each.attributes["tag"] == "LDR")
    return MarcRecord(element.line, fields, doubts_about(fields), _without_layout(next(leaders, "")))


def _is_marc_by_name(record: Element) -> bool:
    """With no namespace, it may as well be the envelope of OAI-PMH or SRU."""
    if record.namespace not in _NAMESPACES or record.holds_records:
        return False
    return bool(record.namespace) or any(
        isinstance(each, Element) and each.name in _PARTS for each in record.descendants()
    )


def _field(element: Element, namespaces: tuple[str, ...]) -> Field:
    attributes = element.attributes
    if element.name == "controlfield":
        return control_field(attributes["tag"], element.text)
    subfields = [
        (each.attributes["code"], each.text)
        for each in element.children
        if each.name == "subfield" and each.namespace in namespaces and each.attributes["code"]
    ]
    return data_field(attributes["tag"], attributes.get("ind1", " "), attributes.get("ind2", " "), subfields)


def _without_layout(leader: str) -> str:
    """Blanks may stand for the record's length, so they are kept unless the leader was indented or trimmed."""
    leader = leader.strip() if "\n" in leader else leader
    return " " * 5 + leader if leader[:2].isalpha() and len(leader) < 20 else leader
