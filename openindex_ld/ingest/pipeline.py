"""One load: each source goes to the reader that fits it."""

import shutil
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack

from openindex_ld.errors import OpenIndexError
from openindex_ld.findings import VIOLATION, WARNING, about_file
from openindex_ld.ingest.document_loader import DocumentLoader
from openindex_ld.ingest.options import Options
from openindex_ld.ingest.progress import Progress
from openindex_ld.ingest.record_loader import RecordLoader
from openindex_ld.ingest.report import UNRECOGNISED, Report
from openindex_ld.linking.minting import Minter
from openindex_ld.profiles.registry import profile_of_context
from openindex_ld.readers import sources
from openindex_ld.readers.decoding import unicode_encoding
from openindex_ld.readers.json_stream import Unreadable
from openindex_ld.readers.rdf_files import syntax_of
from openindex_ld.readers.records import RawRecord, read_records
from openindex_ld.readers.sources import Source, Stream
from openindex_ld.store.transaction import Transaction, dry_run

_READABLE = "Give JSON, NDJSON, Turtle, TriG, N-Triples, N-Quads, RDF/XML or JSON-LD, plain or gzipped."


def run(tx: Transaction, found: Sequence[Source], options: Options, progress: Progress) -> Report:
    return _Pipeline(tx, options, progress).run(found)


def validate(found: Sequence[Source], minter: Minter, options: Options, progress: Progress) -> Report:
    """A load into a store that is thrown away, so that it finds just what a first load would."""
    with dry_run(minter) as tx:
        return run(tx, found, options, progress)


class _Pipeline:
    def __init__(self, tx: Transaction, options: Options, progress: Progress) -> None:
        self._tx = tx
        self._options = options
        self._progress = progress
        self._report = Report(notes=list(options.shapes.notes) if options.shapes else [])
        self._records = RecordLoader(tx, options, self._report)
        self._documents = DocumentLoader(tx, options, self._report)

    def run(self, found: Sequence[Source]) -> Report:
        wanted = []
        for source in found:
            if source.named or source.suffix in (*sources.JSON_SUFFIXES, *sources.RDF_SUFFIXES, ".xml"):
                wanted.append(source)
            else:
                self._pass_over(source)
        sizes = [source.size for source in wanted]
        self._progress.stage("Reading", None if None in sizes else sum(filter(None, sizes)))
        for source in wanted:
            self._read(source)
        self._records.finish()
        report = self._report
        if not report.tally and not report.findings:
            raise OpenIndexError(f"Nothing to read in [{', '.join(source.name for source in found[:3])}]. {_READABLE}")
        if self._options.graph and not self._documents.files:
            report.notes.append(
                "--graph was not used: it names the graph of an RDF file, and records keep their profile's."
            )
        order = {source.name: position for position, source in enumerate(found)}
        report.findings.sort(key=lambda finding: (order[finding.file], finding.line or 0))
        return report

    def _read(self, source: Source) -> None:
        with ExitStack() as stack:
            try:
                stream = stack.enter_context(source.open(self._progress.advance))
                head = stream.peek(4096)[:4096]
                syntax = None if source.suffix in sources.JSON_SUFFIXES else syntax_of(source.suffix, head)
                if syntax or source.suffix == ".jsonld":
                    copy = stack.enter_context(tempfile.TemporaryFile())
                    shutil.copyfileobj(stream, copy)
            except sources.READ_ERRORS as error:
                self._refuse(source, Unreadable(None, "unreadable file", sources.explain_read_error(error)))
                return
            if source.suffix == ".jsonld" and self._holds_records(copy):
                copy.seek(0)
                self._read_records(source, copy)
            elif syntax or source.suffix == ".jsonld":
                self._documents.offer(source, syntax or "jsonld", copy)
            elif _may_be_json(source, head):
                self._read_records(source, stream)
            elif source.named:
                self._refuse(source, Unreadable(None, "unknown format", f"This is neither JSON nor RDF. {_READABLE}"))
            else:
                self._pass_over(source)

    def _read_records(self, source: Source, stream: Stream) -> None:
        item = None
        for item in read_records(stream, self._options.limits, source.suffix in sources.LINE_SUFFIXES):
            if isinstance(item, Unreadable):
                self._refuse(source, item)
            else:
                self._records.offer(source.name, item)
        if item is None:
            message = "The file holds no records. Check that it is the right one."
            self._report.findings.append(about_file(source.name, WARNING, "empty file", message))

    def _holds_records(self, file: Stream) -> bool:
        """A .jsonld file is RDF, unless it is plain records that at most name or repeat a context."""
        file.seek(0)
        first = next(read_records(file, self._options.limits, line_based=False), None)
        if not isinstance(first, RawRecord):
            return not (first and first.kind == "past a limit" and "larger" in first.message)
        record = first.value
        if "@graph" in record:
            return False
        is_iri_key = [":" in key for key in record if not key.startswith("@")]
        if "@context" not in record:
            return not all(is_iri_key)
        is_ours = profile_of_context(record["@context"], self._tx.minter) is not None
        is_named = type(record["@context"]) is str
        # The resolver's own JSON-LD has our context written out, and also keys that are no fields.
        return (is_ours and is_named) if any(is_iri_key) else (is_ours or is_named)

    def _pass_over(self, source: Source) -> None:
        self._report.notes.append(f"Passed over {source.name}: it is neither JSON nor RDF.")

    def _refuse(self, source: Source, unreadable: Unreadable) -> None:
        self._report.tally[UNRECOGNISED, "rejected"] += 1
        finding = about_file(source.name, VIOLATION, unreadable.kind, unreadable.message, unreadable.line)
        self._report.findings.append(finding)


def _may_be_json(source: Source, head: bytes) -> bool:
    text = head.decode(unicode_encoding(head), errors="replace").lstrip()
    if "\0" in text or text.startswith("PK\x03\x04"):
        return False
    return source.suffix in sources.JSON_SUFFIXES or text[:1] in ("", "{", "[") or "\n{" in text
