"""Telling what a file holds, by how it begins and by its name."""

import re
from collections.abc import Iterator

from openindex_ld.ingest.options import Options
from openindex_ld.readers import marc_records, sources, tables, workbooks
from openindex_ld.readers.decoding import Decoder, unicode_encoding
from openindex_ld.readers.dublin_core import DublinCoreRecord
from openindex_ld.readers.json_stream import Notice, Unreadable
from openindex_ld.readers.marc_records import MarcRecord
from openindex_ld.readers.marc_xml import declared_encoding, is_marc_xml, read_marc_xml
from openindex_ld.readers.rdf_files import syntax_of
from openindex_ld.readers.sources import Source
from openindex_ld.readers.streams import Stream

JSON, TABLE, MARC, MARC_XML = "json", "table", "marc", "marcxml"
CATALOGUES = (MARC, MARC_XML)
"""The formats that `read_catalogue` reads."""
READABLE = "Give JSON, NDJSON, CSV, TSV, XLSX, MARC 21, MARCXML or RDF, plain or gzipped."
HEAD_BYTES = 1 << 16

_IN_FOLDERS = {*sources.JSON_SUFFIXES, *sources.RDF_SUFFIXES, *tables.SUFFIXES, *marc_records.SUFFIXES}


def is_wanted(source: Source) -> bool:
    """Not the lock file that Excel keeps beside an open workbook."""
    return source.named or (source.suffix in _IN_FOLDERS and not source.file_name.startswith("~$"))


def format_of(source: Source, head: bytes) -> str | None:
    """One of the names above, or an RDF syntax."""
    suffix = source.suffix
    if workbooks.is_workbook(head):
        return TABLE
    if marc_records.is_iso_2709(head):
        return MARC
    if suffix == ".jsonld":
        return "jsonld"
    syntax = None if suffix in (*sources.JSON_SUFFIXES, *tables.SUFFIXES) else syntax_of(suffix, head[:4096])
    if syntax != "rdf" and suffix not in sources.RDF_SUFFIXES and is_marc_xml(head):
        return MARC_XML
    text = head[:4096].decode(unicode_encoding(head), errors="replace").lstrip()
    if syntax or (suffix in tables.SUFFIXES and text.count("\0") < 10 + len(text) // 4):
        return syntax or TABLE
    if "\0" in text:
        return None
    if suffix in sources.JSON_SUFFIXES or text[:1] in ("", "{", "[") or "\n{" in text:
        return JSON if source.named or suffix != ".dat" else None
    return TABLE if source.named and re.search("[,;\t|]", text) and not text.startswith(("<", "=LDR")) else None


def read_catalogue(
    kind: str, stream: Stream, decoder: Decoder, options: Options
) -> Iterator[MarcRecord | DublinCoreRecord | Notice | Unreadable]:
    if kind == MARC:
        return marc_records.read_iso_2709(stream, options.encoding, options.limits.record_bytes)
    declared = None if options.encoding else declared_encoding(stream.peek(200))
    return read_marc_xml(stream, Decoder(declared) if declared else decoder, options.limits.record_bytes)


def why_not(head: bytes) -> str:
    if b"=LDR" in head[:10]:
        return "This is MarcEdit's text form of MARC. Compile it to a .mrc file there, and load that."
    return f"This is neither records nor RDF. {READABLE}"
