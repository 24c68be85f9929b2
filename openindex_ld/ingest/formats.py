"""Detects a file's format from its first bytes and its name."""

import re
from collections.abc import Iterator
from contextlib import suppress

from openindex_ld.ingest.options import Options
from openindex_ld.limits import Limits
from openindex_ld.readers import (
    dublin_core,
    marc_json,
    marc_records,
    marc_text,
    marc_xml,
    other_formats,
    sources,
    sssom,
    tables,
    workbooks,
    xml_records,
)
from openindex_ld.readers.decoding import Decoder, unicode_encoding
from openindex_ld.readers.dublin_core import DublinCoreRecord
from openindex_ld.readers.json_stream import Notice, Unreadable
from openindex_ld.readers.marc_records import MarcRecord
from openindex_ld.readers.rdf_files import syntax_of
from openindex_ld.readers.sources import Source
from openindex_ld.readers.streams import READ_ERRORS, Stream
from openindex_ld.readers.xml_stream import declared_encoding, root_of

JSON, TABLE, DECISIONS = "json", "table", "decisions"
MARC, MARC_XML, MARC_TEXT, MARC_JSON, DUBLIN_CORE = "marc", "marcxml", "mrk", "marc-json", "dc"
RESPONSE = "response"
"""Of OAI-PMH or SRU, where its start does not show what its records are."""
CATALOGUES = (MARC, MARC_XML, MARC_TEXT, MARC_JSON, DUBLIN_CORE, RESPONSE)
"""The formats that `read_catalogue` reads."""
READABLE = (
    "Give JSON, NDJSON, CSV, TSV, a workbook (.xlsx, .xls or .ods), MARC 21 (.mrc, .mrk, MARCXML or MARC-in-JSON), "
    "Dublin Core XML, RDF or SSSOM decisions, plain or gzipped."
)
HEAD_BYTES = 1 << 16

_IN_FOLDERS = {
    *(*sources.JSON_SUFFIXES, *sources.RDF_SUFFIXES, *tables.SUFFIXES),
    *(*marc_records.SUFFIXES, *marc_text.SUFFIXES, *marc_json.SUFFIXES),
}
_BUILDERS: dict[str, list[xml_records.Builder]] = {
    MARC_XML: [marc_xml.record_of],
    DUBLIN_CORE: [dublin_core.record_of],
    RESPONSE: [marc_xml.record_of, dublin_core.record_of],
}
_USES_RDF = re.compile(r"<([\w.-]+:)?RDF[\s>]|\w:(about|nodeID)\s*=|rdf:(Description|ID)\b")


def is_wanted(source: Source) -> bool:
    """Whether a file should be read. The lock file that Excel keeps beside an open workbook should not."""
    return source.named or (source.suffix in _IN_FOLDERS and not source.file_name.startswith("~$"))


def format_of(source: Source, head: bytes, has_profile: bool = False) -> str | None:
    """One of the names above, or an RDF syntax. With a profile, JSON is never taken for a format that is not read."""
    suffix = source.suffix
    if suffix not in (*sources.JSON_SUFFIXES, *sources.RDF_SUFFIXES) and sssom.is_sssom(source.file_name, head):
        return DECISIONS
    if workbooks.is_workbook(head):
        return TABLE
    if marc_records.is_iso_2709(head):
        return MARC
    if suffix == ".jsonld":
        return "jsonld"
    syntax = None if suffix in (*sources.JSON_SUFFIXES, *tables.SUFFIXES) else syntax_of(suffix, head[:4096])
    if syntax and suffix in sources.RDF_SUFFIXES:
        return syntax
    other = other_formats.identify(head)
    if other is other_formats.CSL_JSON and (has_profile or source.tree):
        other = None
    catalogue = _catalogue_of(suffix, head, syntax)
    # MARCXML is read out of whatever wraps it, such as METS.
    if catalogue and (other is None or catalogue == MARC_XML):
        return catalogue
    return None if other else _plain_format_of(source, head, syntax)


def _catalogue_of(suffix: str, head: bytes, syntax: str | None) -> str | None:
    text = head.decode(unicode_encoding(head), errors="ignore")
    root = root_of(text)
    is_response = root in xml_records.RESPONSES
    if syntax == "rdf" and not is_response and _USES_RDF.search(text):
        return None
    if marc_xml.is_marc_xml(text):
        return MARC_XML
    if is_response:
        return RESPONSE
    if root and dublin_core.is_dublin_core(text):
        return DUBLIN_CORE
    if text.lstrip().startswith(("{", "[", "```", "//", "/*", "#")) and marc_json.is_marc_json(text):
        return MARC_JSON
    # A cell or a literal may quote a whole record.
    may_be_marc = not syntax and suffix not in (*sources.JSON_SUFFIXES, *tables.SUFFIXES)
    if marc_text.is_marc_text(text, may_be_marc) or (suffix in marc_text.SUFFIXES and not text.strip()):
        return MARC_TEXT
    return MARC if may_be_marc and marc_records.has_iso_2709(head) else None


def _plain_format_of(source: Source, head: bytes, syntax: str | None) -> str | None:
    suffix = source.suffix
    text = head[:4096].decode(unicode_encoding(head), errors="replace").lstrip()
    if syntax == "ttl" and suffix == ".xml" and root_of(text):  # <a><b> begins as a triple does.
        return None
    if syntax or (suffix in tables.SUFFIXES and text.count("\0") < 10 + len(text) // 4):
        return syntax or TABLE
    if "\0" in text:
        return None
    if suffix in sources.JSON_SUFFIXES or text[:1] in ("", "{", "[") or "\n{" in text:
        return JSON if source.named or suffix != ".dat" else None
    return TABLE if source.named and re.search("[,;\t|]", text) and not text.startswith("<") else None


def read_catalogue(
    kind: str, stream: Stream, decoder: Decoder, options: Options
) -> Iterator[MarcRecord | DublinCoreRecord | Notice | Unreadable]:
    limits = options.limits
    items: Iterator[MarcRecord | DublinCoreRecord | Notice | Unreadable]
    if kind == MARC:
        items = marc_records.read_iso_2709(stream, options.encoding, limits.record_bytes)
    elif kind == MARC_TEXT:
        items = marc_text.read_marc_text(stream, decoder, limits.record_bytes)
    elif kind == MARC_JSON:
        items = marc_json.read_marc_json(stream, decoder, limits)
    else:
        declared = None if options.encoding else declared_encoding(stream.peek(200))
        items = xml_records.read_xml_records(
            stream, Decoder(declared) if declared else decoder, limits, _BUILDERS[kind]
        )
    return items


def why_not(head: bytes) -> str:
    if other := other_formats.identify(head):
        return other.explanation
    if root := root_of(head.decode(unicode_encoding(head), errors="replace")):
        return f"This is XML that begins with <{root[:40]}>, and is neither MARCXML, Dublin Core nor RDF. {READABLE}"
    return f"This is neither records nor RDF. {READABLE}"


def why_passed_over(head: bytes) -> str:
    """The end of a note about a file in a folder that `format_of` gave no format."""
    return _named(head) or "it is neither records nor RDF"


def why_not_wanted(source: Source, limits: Limits) -> str:
    """The end of a note about a file in a folder that is left out for its name."""
    with suppress(*READ_ERRORS), source.open(lambda _: None, limits) as stream:
        head = stream.peek(HEAD_BYTES)[:HEAD_BYTES]
        if format_of(source, head) in CATALOGUES:
            return "its name is not that of a file of records, though it begins like one. Name it to load it"
        if named := _named(head):
            return named
    return "its name is not that of a file of records"


def _named(head: bytes) -> str | None:
    other = other_formats.identify(head)
    return other and f"it is {other.name}, which is not read. Name it to be told how to convert it"
