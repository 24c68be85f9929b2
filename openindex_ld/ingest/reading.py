"""The read stage of a load: gives each file to the reader that fits it, and reports what cannot be read."""

import codecs
import shutil
import tempfile
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from openindex_ld.crosswalks.defaults import Defaults
from openindex_ld.errors import OpenIndexError
from openindex_ld.findings import VIOLATION, WARNING, about_file
from openindex_ld.ingest import formats
from openindex_ld.ingest.catalogue_records import DecisionsError, Items, NoCatalogueError
from openindex_ld.ingest.decision_loader import DecisionLoader
from openindex_ld.ingest.file_graphs import FileGraphs
from openindex_ld.ingest.options import Options
from openindex_ld.ingest.rdf_loader import RdfLoader
from openindex_ld.ingest.report import UNRECOGNISED, Report
from openindex_ld.profiles.profile import Profile
from openindex_ld.progress import Progress
from openindex_ld.readers import sources, sssom, streams, workbooks
from openindex_ld.readers.decoding import Decoder, unicode_encoding
from openindex_ld.readers.json_stream import Notice, Unreadable
from openindex_ld.readers.records import RawRecord, read_records
from openindex_ld.readers.sources import Source
from openindex_ld.readers.streams import Stream
from openindex_ld.readers.workbooks import WorkbookError
from openindex_ld.store.tables import Tables
from openindex_ld.store.transaction import Transaction

if TYPE_CHECKING:
    from openindex_ld.ingest.catalogues import CatalogueReader

IsStored = Callable[[str, str, Profile | None], bool]
"""Given a line of JSON, its file and its profile if that is known: whether the store has that very text."""


class Reader:
    def __init__(
        self,
        tx: Transaction,
        store: Tables,
        chosen: Profile | None,
        defaults: Defaults,
        options: Options,
        report: Report,
        progress: Progress,
    ) -> None:
        self._tx = tx
        self._chosen = chosen
        self._options = options
        self._progress = progress
        self._report = report
        self._graphs = FileGraphs(tx, options.graph, report)
        self._rdf = RdfLoader(tx, options, report, self._graphs)
        self._decisions = DecisionLoader(tx, store, options, report, self._graphs)
        self._store, self._profiles, self._defaults = store, tx.profiles, defaults
        self._catalogues: CatalogueReader | None = None

    def records(
        self, found: Sequence[Source], is_stored: IsStored
    ) -> Generator[tuple[str, RawRecord, Profile | None], None, None]:
        """Each record with its file, and its profile if that is known. RDF and decisions are loaded here and now."""
        options, wanted = self._options, []
        if options.map_file:
            _ = self._catalogue_reader().candidates  # A slip in it stops the load before it starts.
        for source in (source for source in found if not self._is_a_setting(source)):
            if formats.is_wanted(source):
                wanted.append(source)
            else:
                self._pass_over(source, formats.why_not_wanted(source, options.limits))
        sizes = [source.size for source in wanted]
        self._progress.stage("Reading", None if None in sizes else sum(filter(None, sizes)))
        # Decisions go last, so that an undeclared prefix is recognised by a vocabulary of the same load.
        for source in sorted(wanted, key=lambda each: sssom.is_sssom(each.file_name, b"")):
            yield from self._read(source, is_stored)

    def finish(self, found: Sequence[Source]) -> None:
        """Says what can be said only once every file is read."""
        report, options = self._report, self._options
        if self._catalogues:
            self._catalogues.finish()
        self._decisions.finish()
        if not report.tally and not report.findings and not self._tx.changed:
            raise OpenIndexError(
                f"Nothing to read in [{', '.join(source.name for source in found[:3])}]. {formats.READABLE}"
            )
        if options.graph and not self._graphs.files:
            report.notes.append(
                "--graph was not used: it names the graph of an RDF file, and records keep their profile's."
            )
        if options.map_file and not self._catalogue_reader().has_read:
            report.notes.append("--map was not used: it is for tables, MARC and Dublin Core.")

    def _catalogue_reader(self) -> "CatalogueReader":
        if self._catalogues is None:
            from openindex_ld.ingest.catalogues import CatalogueReader  # Late, since JSON needs no crosswalk.

            filled = {each: self._defaults.fields_of(each) for each in self._profiles.usable.values()}
            self._catalogues = CatalogueReader(
                self._store, self._profiles, self._chosen, self._options, self._report, filled
            )
        return self._catalogues

    def _is_a_setting(self, source: Source) -> bool:
        """The map, or a file of the profile, in a folder that is being loaded."""
        if source.named or source.path is None:
            return False
        map_file, chosen = self._options.map_file, self._chosen
        if map_file and source.path.name == Path(map_file.name).name and source.path.samefile(map_file.name):
            return True
        content = dict(chosen.files).get(source.path.name) if chosen else None
        return content is not None and content == source.path.read_bytes()

    def _read(self, source: Source, is_stored: IsStored) -> Iterator[tuple[str, RawRecord, Profile | None]]:
        decoder = Decoder(self._options.encoding)
        with ExitStack() as stack:
            for item, profile in self._items(source, stack, decoder, is_stored):
                if isinstance(item, Notice):
                    if item.is_record:
                        self._report.tally[profile.name if profile else UNRECOGNISED, "skipped"] += 1
                    self._report.findings.append(about_file(source.name, WARNING, item.kind, item.message, item.line))
                elif isinstance(item, Unreadable):
                    self._report.tally[UNRECOGNISED, "rejected"] += item.count
                    self._report.findings.append(about_file(source.name, VIOLATION, item.kind, item.message, item.line))
                else:
                    item.guessed_encoding = decoder.guess if decoder.guess and not item.text.isascii() else None
                    yield source.name, item, profile
        if decoder.remark:
            self._report.findings.append(
                about_file(source.name, WARNING, "not UTF-8", decoder.remark[1], decoder.remark[0])
            )

    def _items(self, source: Source, stack: ExitStack, decoder: Decoder, is_stored: IsStored) -> Items:
        """A generator, so that a failure to read is never confused with one to write."""
        is_empty, unchanged = True, self._report.unchanged
        try:
            stream = stack.enter_context(source.open(self._progress.advance, self._options.limits))
            head = stream.peek(formats.HEAD_BYTES)
            kind = formats.format_of(source, head, self._chosen is not None)
            if kind == formats.DECISIONS or workbooks.is_workbook(head):
                stream = stack.enter_context(_copied(stream, None))
                stream.seek(0)
            if kind not in (None, formats.JSON, formats.TABLE, formats.DECISIONS, *formats.CATALOGUES):
                stream = stack.enter_context(_copied(stream, None if kind == "rdf" else decoder))
                decoder = Decoder()
                kind = formats.JSON if kind == "jsonld" and self._holds_records(stream) else kind
                stream.seek(0)
            try:
                items = self._reader(source, kind, stream, decoder, is_stored)
                for item in items or ():
                    is_empty = False
                    yield item
            except DecisionsError:
                kind = formats.DECISIONS
            if kind == formats.DECISIONS:
                self._decisions.offer(source, stream, decoder)
                return
        except streams.READ_ERRORS as error:
            yield Unreadable(None, "unreadable file", streams.explain_read_error(error)), None
        except (NoCatalogueError, WorkbookError) as error:
            if source.named or (isinstance(error, WorkbookError) and source.suffix in workbooks.SUFFIXES):
                yield (
                    Unreadable(
                        None, "unknown format", f"The file is not read. {str(error)[0].upper()}{str(error)[1:]}"
                    ),
                    None,
                )
            else:
                self._pass_over(source, "it is no table of records. Name it to be told why")
        else:
            if items is None and kind:
                self._rdf.offer(source, kind, stream)
            elif items is None and source.named:
                yield Unreadable(None, "unknown format", formats.why_not(head)), None
            elif items is None:
                self._pass_over(source, formats.why_passed_over(head))
            elif is_empty and self._report.unchanged == unchanged:
                message = "The file holds no records. Check that it is the right one."
                self._report.findings.append(about_file(source.name, WARNING, "empty file", message))

    def _reader(
        self, source: Source, kind: str | None, stream: Stream, decoder: Decoder, is_stored: IsStored
    ) -> Items | None:
        options = self._options
        match kind:
            case formats.JSON:
                in_tree = source.tree.profile_of(source.path) if source.tree and source.path else None
                profile = self._chosen or (self._tx.profiles.named(in_tree) if in_tree else None)
                may_be_stored = self._tx.generation and not options.defaults
                is_known = (lambda line: is_stored(line, source.name, profile)) if may_be_stored else None
                records = read_records(
                    stream, options.limits, source.suffix in sources.LINE_SUFFIXES, decoder, is_known
                )
                return ((record, profile) for record in records)
            case formats.TABLE:
                return self._catalogue_reader().from_table(source, stream, decoder)
            case str() if kind in formats.CATALOGUES:
                return self._catalogue_reader().from_records(
                    source, formats.read_catalogue(kind, stream, decoder, options)
                )
        return None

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
        is_ours = self._tx.profiles.of_context(record["@context"], self._tx.minter) is not None
        is_named = type(record["@context"]) is str
        # The resolver's own JSON-LD has our context written out, and also keys that are no fields.
        return (is_ours and is_named) if any(is_iri_key) else (is_ours or is_named)

    def _pass_over(self, source: Source, why: str) -> None:
        self._report.notes.append(f"Passed over {source.name}: {why}.")


@contextmanager
def _copied(stream: Stream, decoder: Decoder | None) -> Iterator[Stream]:
    """A copy that can be read twice. With a decoder, a code page becomes UTF-8 on the way."""
    head = stream.peek(4)
    with tempfile.TemporaryFile() as copy:
        if decoder is None or unicode_encoding(head) != "utf-8-sig" or head.startswith(codecs.BOM_UTF8):
            shutil.copyfileobj(stream, copy)
        else:
            while chunk := stream.read(1 << 20):
                copy.write(decoder.decode(chunk, final=not stream.peek(1)).encode(errors="surrogateescape"))
        yield copy
