"""Reads the MARC or Dublin Core records of an XML file: bare, or within an OAI-PMH or SRU response.

https://www.openarchives.org/OAI/openarchivesprotocol.html
"""

from collections.abc import Callable, Iterator, Sequence

from openindex_ld.findings import quoted
from openindex_ld.limits import Limits
from openindex_ld.readers import xml_stream
from openindex_ld.readers.decoding import Decoder
from openindex_ld.readers.dublin_core import DublinCoreRecord
from openindex_ld.readers.json_stream import Notice, Unreadable
from openindex_ld.readers.marc_records import MarcRecord
from openindex_ld.readers.other_formats import xml_format
from openindex_ld.readers.streams import Stream
from openindex_ld.readers.xml_stream import Element
from openindex_ld.text import counted, one_line

Item = MarcRecord | DublinCoreRecord | Notice | Unreadable
Builder = Callable[[Element], MarcRecord | DublinCoreRecord | Unreadable | None]

RESPONSES = ("OAI-PMH", "searchRetrieveResponse")
"""The root elements of OAI-PMH and SRU."""

_BESIDE_RECORDS = ("about", "setDescription", "Identify", "extraRecordData", "extraResponseData")
"""Dublin Core within these describes a record's metadata, a set or the repository."""
_OTHER_VERBS = ("Identify", "ListIdentifiers", "ListMetadataFormats", "ListSets")


def read_xml_records(stream: Stream, decoder: Decoder, limits: Limits, builders: Sequence[Builder]) -> Iterator[Item]:
    """Yields the records. Of several builders, the first to find a record reads the rest of the file."""
    reader, is_empty = _Reader(builders), True
    for item in xml_stream.scan(stream, decoder, limits, reader.on_close):
        is_empty = False
        yield item
    yield from reader.at_end(is_empty)


class _Reader:
    def __init__(self, builders: Sequence[Builder]) -> None:
        self._builders = builders
        self._envelope: Element | None = None
        """The OAI-PMH record whose header was read last."""
        self._identifier: str | None = None
        self._is_deleted = False
        self._records = self._deleted = 0
        self._unread: dict[str, Unreadable] = {}
        self._unfinished: Notice | None = None
        self._last_page: Element | None = None
        self._fault: Unreadable | None = None

    def on_close(self, element: Element) -> Item | None:
        for build in self._builders:
            if (item := build(element)) is not None:
                return self._record(element, item, build)
        if element.parent is None:
            if element.fault:
                self._fault = Unreadable(
                    element.line, "past a limit", f"No record was found. The XML is {element.fault}"
                )
            if element.name in RESPONSES and element is not self._last_page:
                self._unfinished = None  # Of pages joined into one file, only the last tells.
            return None
        read = _ENVELOPE_PARTS.get(element.name)
        return read(self, element, element.parent) if read else None

    def at_end(self, is_empty: bool) -> Iterator[Item]:
        for unread in self._unread.values():
            unread.message = f"The response has {counted(unread.count, 'record')} {unread.message}"
            yield unread
        if self._unfinished:
            yield self._unfinished
        if self._deleted and not self._records and not self._unread:
            message = "The response lists only deleted records, so there is nothing to load. Check its dates and set."
            yield Notice(None, "empty file", message)
        if is_empty and self._fault and not self._unread:
            yield self._fault

    def _record(self, element: Element, item: Item, build: Builder) -> Item | None:
        above = list(element.ancestors())
        if any(each.name in _BESIDE_RECORDS for each in above) or element.name == "about":
            element.is_record = False
            return None
        for each in above:
            each.holds_records = True
        if self._envelope in (element, *above):
            if self._is_deleted:
                return None
            if isinstance(item, DublinCoreRecord):
                item.identifier = self._identifier
        self._builders = [build]
        self._records += 1
        return item

    def header(self, header: Element, parent: Element) -> Item | None:
        if parent.name not in ("record", "ListIdentifiers") and "/OAI/" not in header.namespace:
            return None
        self._envelope = parent if parent.name != "ListIdentifiers" else None
        self._identifier = header.child_text("identifier") or None
        self._is_deleted = header.attributes.get("status", "").strip().lower() == "deleted"
        if not self._is_deleted:
            return None
        self._deleted += 1
        which = f"The record {quoted(self._identifier, 200)}" if self._identifier else "This record"
        message = f"{which} is marked as deleted by its repository, and is not loaded."
        return Notice(header.line, "deleted record", message, is_record=True, record_id=self._identifier)

    def metadata(self, metadata: Element, parent: Element) -> Item | None:
        is_oai = metadata.name == "metadata"
        is_wanted = parent is self._envelope and not self._is_deleted if is_oai else parent.name == "record"
        if metadata.holds_records or not is_wanted:
            return None
        if metadata.fault:
            return Unreadable(metadata.line, "past a limit", f"The record is {metadata.fault}")
        first = next(iter(metadata.children), None)
        again = "Harvest with metadataPrefix=oai_dc, or marc21" if is_oai else "Ask for recordSchema=marcxml or dc"
        if first is None and metadata.text.lstrip().startswith("<"):
            told = "as escaped text, which is not read. Ask for recordPacking=xml."
        elif first is None or first.name in ("dc", "record"):
            told = "with no Dublin Core or MARC fields. Check the source."
        else:
            # A file could have any number of names, and each would be kept until its end.
            name = xml_format(first.name) or (f"<{first.tag[:40]}>" if len(self._unread) < 10 else "another format")
            told = f"in {name}, which is not read. {again} if the server offers it."
        self._unread.setdefault(told, Unreadable(metadata.line, "unknown format", told, 0)).count += 1
        metadata.content.clear()
        return None

    def next_page(self, element: Element, parent: Element) -> Item | None:
        self._unfinished, self._last_page = None, [element, *element.ancestors()][-1]
        if token := element.text.strip():
            is_oai = element.name == "resumptionToken"
            how = f"verb={parent.name} and the resumptionToken" if is_oai else "the startRecord"
            message = (
                "The harvest is unfinished: this response is one page of a longer list. Unless you have the later "
                f"pages, ask the server again with {how} {quoted(token, 300)}, and so on to the last page."
            )
            self._unfinished = Notice(element.line, "unfinished harvest", message)
        return None

    def error(self, error: Element, parent: Element) -> Item | None:
        if parent.name not in ("OAI-PMH", "diagnostics"):
            return None
        code = error.attributes.get("code") or error.child_text("uri")
        if code == "noRecordsMatch":
            message = "The server found no records for the request (noRecordsMatch). Check its dates and set."
            return Notice(error.line, "empty file", message)
        said = one_line(error.child_text("message") or error.text)
        told = f"The server answered with the error {quoted(code)}{f', {quoted(said, 200)}' if said else ''}."
        message = f"{told} Correct the request, and harvest again."
        return (Notice if self._records else Unreadable)(error.line, "failed harvest", message)

    def other_verb(self, element: Element, parent: Element) -> Item | None:
        if parent.name != "OAI-PMH":
            return None
        message = f"This OAI-PMH response to {element.name} holds no records. Harvest with verb=ListRecords."
        return Unreadable(element.line, "unknown format", message)


_ENVELOPE_PARTS: dict[str, Callable[[_Reader, Element, Element], Item | None]] = {
    "header": _Reader.header,
    **dict.fromkeys(("metadata", "recordData"), _Reader.metadata),
    **dict.fromkeys(("resumptionToken", "nextRecordPosition"), _Reader.next_page),
    **dict.fromkeys(("error", "diagnostic"), _Reader.error),
    **dict.fromkeys(_OTHER_VERBS, _Reader.other_verb),
}
