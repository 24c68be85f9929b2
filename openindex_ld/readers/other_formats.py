"""Recognises formats that cannot be loaded, so that the message can say what to convert them to."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple, TypeVar

from openindex_ld.readers.decoding import unicode_encoding
from openindex_ld.readers.json_stream import Unreadable
from openindex_ld.readers.marc_records import MarcRecord, other_format
from openindex_ld.readers.xml_stream import root_of
from openindex_ld.text import counted

Item = TypeVar("Item")


class Format(NamedTuple):
    name: str
    remedy: str
    roots: tuple[str, ...] = ()
    """Local names of the root element."""
    text: str | None = None
    """A pattern for the start of the text, after any white space. In it, each line ends with a line feed."""
    magic: bytes | None = None
    """A pattern for the first bytes."""

    @property
    def explanation(self) -> str:
        return f"This is {self.name}, which is not read. {self.remedy}"


_ZOTERO = "Import it into Zotero, export it from there as CSV, and load that."
_EXPORT = "Export the records from their catalogue as MARC 21, Dublin Core XML or CSV."
_SPREADSHEET = "Open it in LibreOffice Calc or Excel, and save it as .xlsx or as CSV."
_DOCUMENT = "Copy its records into a spreadsheet, one to a row, and save that as .xlsx or as CSV."
_UNPACK = "Unpack it, and load what it holds. Only gzip is unpacked on the way."
_STYLESHEET = "Convert it to MARCXML with {}, in MarcEdit or with xsltproc, and load that."
_CATMANDU = "Convert it to MARCXML with `catmandu convert MARC --type {} to MARC --type XML`, and load that."
_HEADING = r"(?:[^\n,;\t|]{0,200}\n){0,8}"
"""Databases put their name and the date above an export. A table's header would have a delimiter."""
_LEADER = r"[0-9 #^\\-]{5}[a-z][a-z][a-z #^\\-]"

FORMATS = (
    Format("UNIMARC", "Export the records as MARC 21, or convert them with USEMARCON and rules for UNIMARC."),
    Format("MODS", _STYLESHEET.format("the Library of Congress's MODS2MARC21slim.xsl"), ("mods", "modsCollection")),
    Format("METS", f"It wraps a description and its files. {_EXPORT}", ("mets",)),
    Format("an EAD finding aid", _STYLESHEET.format("MarcEdit's EADlitetoMARC21slimXML.xsl"), ("ead",)),
    Format("ONIX", _STYLESHEET.format("ONIX2MARC21slim.xsl"), ("ONIXMessage", "ONIXmessage")),
    Format("TEI", _EXPORT, ("TEI", "TEI.2", "teiCorpus")),
    Format("LIDO", _EXPORT, ("lido", "lidoWrap")),
    Format("PBCore", _EXPORT, ("pbcoreCollection", "pbcoreDescriptionDocument")),
    Format("EPrints XML", _EXPORT, ("eprints",)),
    Format("Crossref XML", _EXPORT, ("doi_batch", "doi_records", "crossref_result")),
    Format("DataCite XML", _EXPORT, text=r"<(?s:.{0,1000}?)<resource\s[^>]*datacite\.org/schema/kernel"),
    Format("a news feed in RSS or Atom", _EXPORT, ("rss", "feed")),
    Format("EndNote XML", _ZOTERO, text=r"(?:<\?xml[^>]*>\s*)?<xml>\s*<records>|<XML>\s*<RECORDS>"),
    Format("PubMed XML", _ZOTERO, ("PubmedArticleSet", "MedlineCitationSet")),
    Format("RIS", _ZOTERO, text=rf"{_HEADING}TY  ?- [A-Za-z]+ *\n+[A-Z][A-Z0-9]  ?-"),
    Format("MEDLINE, as PubMed exports it", _ZOTERO, text=r"PMID- ?[0-9]+ *\n"),
    Format("EndNote's tagged format", _ZOTERO, text=r"%[0A] [^\n]+\n+%[A-Z0-9@!] "),
    Format("RefWorks' tagged format", _ZOTERO, text=r"RT [A-Z][A-Za-z ,/]+\n(?:[A-Z][A-Z0-9] [^\n]*\n){2}"),
    Format("Web of Science's tagged format", _ZOTERO, text=r"FN [^\n]+\nVR 1\.0"),
    Format(
        "BibTeX",
        _ZOTERO,
        text=rf"(?:%[^\n]*\n\s*)*+{_HEADING}"
        r"@(?:[A-Za-z]+ ?[{{(][^\s,]*,\s*[\w-]+\s*=|(?i:comment|string|preamble) ?\{{)",
    ),
    Format(
        "PICA",
        _EXPORT,
        text=r"(?:SET: [^\n]*\s+(?:Eingabe: [^\n]*\s+)?)?[\x1d\x1e\n]*00[1-3][@A-Z] [$\x1fƒ]\w"
        r"|<(?s:.{0,2000}?)(?:/picaXML-v|/ppxml-)",
    ),
    Format("MAB", _EXPORT, ("datei", "datensatz"), text=r"(?:### )?[0-9]{5}[a-z]M2\.0"),
    Format("Aleph sequential MARC", _CATMANDU.format("ALEPHSEQ"), text=r"[0-9]{9} (?:FMT|LDR|[0-9]{3}).. L "),
    Format("MicroLIF", _CATMANDU.format("MicroLIF"), text=rf"(?:HDR[^\n]*\n)?LDR{_LEADER}[^\n]*\^\n"),
    Format(
        "TurboMARC",
        "Convert it with `yaz-marcdump -i turbomarc -o marcxml`.",
        text=r"<(?s:.{0,300}?)indexdata\.com/turbomarc",
    ),
    Format(
        "MARC in the line format of yaz-marcdump",
        "Convert it with `yaz-marcdump -i line -o marcxml`, and load that.",
        text=r"[0-9]{5}[a-z][ -~]{17,18}\n[0-9]{3} ",
    ),
    Format(
        "MARC as a catalogue displays it",
        "Export the records as MARC 21 (.mrc), MARCXML or MarcEdit's .mrk, and load that.",
        text=rf"(?:FMT[ \t]+\w\w\n)?(?:LDR|LEADER|Leader|000):?[ \t]+{_LEADER}[^\n]*\n+[0-9]{{3}}\b"
        r"|\*\*\* DOCUMENT BOUNDARY \*\*\*",
    ),
    Format(
        "HTML",
        f"If it holds a table: {_SPREADSHEET} If a download gave it, look for the link to the file itself.",
        ("html", "HTML"),
        text=r"(?i:<!doctype html|<(?:head|body|meta|table|style|div)[\s>](?s:.*?)<(?:tr|body|p)[\s>]"
        r"|MIME-Version: 1\.0\n(?s:.*?)<html)",
    ),
    Format("an Excel 2003 XML spreadsheet", _SPREADSHEET, ("Workbook",)),
    Format("a flat OpenDocument file", _SPREADSHEET, text=r"(?:<\?xml[^>]*>\s*)?<office:document\s"),
    Format(
        "FileMaker XML", "Export the records from FileMaker as .xlsx, and load that.", ("FMPXMLRESULT", "FMPDSORESULT")
    ),
    Format(
        "an SQL dump",
        "Restore it, and export the table of records as CSV.",
        text=r"(?:--\n)?-- (?:MySQL|MariaDB|phpMyAdmin SQL|PostgreSQL database) [Dd]ump",
    ),
    Format("a PDF document", _DOCUMENT, magic=rb"%PDF-[0-9]"),
    Format("an RTF document", _DOCUMENT, magic=rb"\{\\rtf1"),
    Format(
        "an SQLite database",
        'Export a table with `sqlite3 -header -csv FILE "SELECT * FROM name"`, and load that.',
        magic=rb"SQLite format 3\0",
    ),
    Format(
        "an Access database",
        "Export a table as CSV, from Access or with `mdb-export FILE TABLE`, and load that.",
        magic=rb"\0\x01\0\0Standard (?:Jet|ACE) DB",
    ),
    Format(
        "a dBase table",
        "Open it in LibreOffice Calc, and save it as .xlsx or as CSV.",
        magic=rb"[\x03\x04\x30-\x32\x83\x8b\xf5].[\x01-\x0c][\x01-\x1f].{28}[A-Za-z_].{9}\0[BCDFILMNTY]",
    ),
    Format("a Parquet table", "Export it as CSV, with DuckDB or pandas, and load that.", magic=rb"PAR1\x15"),
    Format("a tar archive", _UNPACK, magic=rb".{257}ustar(?:\0|  \0)"),
    Format(
        "a compressed file",
        _UNPACK,
        magic=rb"BZh[1-9]1AY&SY|\xfd7zXZ\0|7z\xbc\xaf\x27\x1c|Rar!\x1a\x07|\x28\xb5\x2f\xfd",
    ),
)
CSL_JSON = Format("CSL-JSON", _ZOTERO)

_BY_NAME = {each.name: each for each in FORMATS}
_BY_ROOT = {root: each for each in FORMATS for root in each.roots}
_CSL_START = re.compile(r'\s*(?:\[\s*|\{\s*"items"\s*:\s*\[\s*)?(?=\{)')
_CSL_TYPE = re.compile(
    r"article(?:-\w+)?|book|chapter|document|entry(?:-\w+)?|graphic|interview|manuscript|map|motion_picture|pamphlet"
    r"|paper-conference|periodical|post(?:-weblog)?|report|review(?:-book)?|song|speech|thesis|webpage|dataset|software"
)
_NOT_CSL = re.compile(r"[$@].*|creators?|finc\..*|rft\..*|namespace|openindex.*", re.IGNORECASE)


def identify(head: bytes) -> Format | None:
    """Identifies a format by a signature at the very start.

    So a table or a record which only mentions a format is left alone.
    """
    for each in FORMATS:
        if each.magic and re.match(each.magic, head, re.DOTALL):
            return each
    text = re.sub(r"\r+\n?", "\n", head.decode(unicode_encoding(head), errors="replace")).lstrip(" \t\n\ufeff")
    if text.startswith(("{", "[")):
        return CSL_JSON if _is_csl(text) else None
    by_text = (each for each in FORMATS if each.text and re.match(each.text, text[:8192]))
    return _BY_ROOT.get(root_of(text) or "") or next(by_text, None)


def xml_format(root: str) -> str | None:
    return _BY_ROOT[root].name if root in _BY_ROOT else {"RDF": "RDF/XML"}.get(root)


def only_marc_21(items: Iterable[Item]) -> Iterator[Item | Unreadable]:
    """Records in a format that only has MARC 21's structure give one message for them all."""
    others: dict[str, Unreadable] = {}
    for item in items:
        if isinstance(item, MarcRecord) and (name := other_format(item)):
            others.setdefault(name, Unreadable(item.line, "unknown format", "", 0)).count += 1
        else:
            yield item
    for name, unread in others.items():
        unread.message = (
            f"The file has {counted(unread.count, 'record')} in {name}, which is not read: its tags do not mean "
            f"what those of MARC 21 do. {_BY_NAME[name].remedy}"
        )
        yield unread


def _is_csl(text: str) -> bool:
    """`title`, `type` and `author` prove nothing. Only CSL has its dates and names in these objects."""
    if not re.search('"(?:date-parts|family|literal)"', text) or not (start := _CSL_START.match(text)):
        return False
    with suppress(ValueError, RecursionError):
        record = json.JSONDecoder().raw_decode(text, start.end())[0]
        if not _CSL_TYPE.fullmatch(str(record.get("type"))) or any(map(_NOT_CSL.fullmatch, record)):
            return False
        names = [each for key in ("author", "editor") if isinstance(record.get(key), list) for each in record[key]]
        parts = (record.get("issued"), record.get("accessed"), *names)
        return any(isinstance(each, dict) and each.keys() & {"date-parts", "family", "literal"} for each in parts)
    return False
