"""Reads MARC records from the `record` elements of MARCXML and MarcXchange."""

import re
from collections.abc import Iterator

from openindex_ld.readers.json_stream import Unreadable
from openindex_ld.readers.marc_records import MarcRecord, control_field, data_field, doubts_about
from openindex_ld.readers.xml_stream import Element

_NAMESPACES = ("http://www.loc.gov/MARC21/slim", "info:lc/xmlns/marcxchange-v1", "info:lc/xmlns/marcxchange-v2", "")
_PARTS = ("leader", "controlfield", "datafield")
_TELLING = re.compile(r"<([\w.-]+:)?(leader|controlfield|datafield)[\s>]")


def is_marc_xml(text: str) -> bool:
    return text.lstrip().startswith("<") and _TELLING.search(text) is not None


def record_of(element: Element) -> MarcRecord | Unreadable | None:
    """The record in an element that has just closed. A record in another namespace is known by its fields."""
    if element.name in _PARTS and (parent := element.parent) and parent.name == "record":
        parent.is_record |= parent.namespace == element.namespace
    if element.name != "record" or not (element.is_record or _is_marc_by_name(element)):
        return None
    if element.fault:
        return Unreadable(element.line, "past a limit", f"The record is {element.fault}")
    try:
        return _record(element)
    except (KeyError, ValueError):
        return Unreadable(element.line, "invalid MARC", "A field has no tag, or a subfield no code. Add it.")


def _is_marc_by_name(record: Element) -> bool:
    """With no namespace, it may as well be the envelope of OAI-PMH or SRU."""
    if record.namespace not in _NAMESPACES or record.holds_records:
        return False
    return bool(record.namespace) or any(
        isinstance(each, Element) and each.name in _PARTS for each in record.descendants()
    )


def _record(element: Element) -> MarcRecord:
    """A text runs from the tag before it, as in pymarc. Stored ids are hashed from what that gives."""
    record = MarcRecord(element.line, [])
    field: dict[str, str] | None = None
    subfields: list[tuple[str, str]] = []
    code, is_text_lost = "", False
    for each, is_end, text in _tags(element, (*_NAMESPACES, element.namespace)):
        if is_end and each.name == "leader":
            record.leader = record.leader or _without_layout(text)
        elif is_end and field and each.name == "controlfield":
            made = control_field(field["tag"], text)
            record.fields.append(made if made.subfields else made._replace(subfields=subfields))
            if field["tag"] == "LDR":  # As Aleph writes it.
                record.leader = record.leader or text
            field = None
        elif is_end and field and code and each.name == "subfield":
            subfields.append((code, text))
            code = ""
        else:
            is_text_lost = is_text_lost or (field is not None and bool(text.strip()))
            if each.name == "subfield" and not is_end:
                code = each.attributes["code"]
            elif each.name in _PARTS[1:] and not is_end:
                field, subfields = {"ind1": " ", "ind2": " ", **each.attributes, "tag": each.attributes["tag"]}, []
            elif each.name == "datafield" and field:
                record.fields.append(data_field(field["tag"], field["ind1"], field["ind2"], subfields))
                field = None
    record.doubts = doubts_about(record.fields)
    if is_text_lost:
        record.doubts.append("A field has markup, or text outside its subfields, and part of it is left out. Mend it.")
    return record


def _tags(element: Element, namespaces: tuple[str, ...]) -> Iterator[tuple[Element, bool, str]]:
    """Each start and end tag within a record, whether it is an end tag, and the text before it."""
    waiting: list[tuple[Element | str, bool]] = [(each, False) for each in reversed(element.content)]
    texts: list[str] = []
    while waiting:
        each, is_end = waiting.pop()
        if isinstance(each, str):
            texts.append(each)
            continue
        if each.namespace in namespaces:
            yield each, is_end, "".join(texts)
            texts.clear()
        if not is_end:
            waiting.append((each, True))
            waiting += [(inner, False) for inner in reversed(each.content)]


def _without_layout(leader: str) -> str:
    """Blanks may stand for the record's length, so they are kept unless the leader was indented or trimmed."""
    leader = leader.strip() if "\n" in leader else leader
    return " " * 5 + leader if leader[:2].isalpha() and len(leader) < 20 else leader
