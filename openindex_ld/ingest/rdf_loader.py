"""Loads RDF files, or checks them against a user's shapes.

Each file becomes a named graph, whole or not at all, and loading it again replaces it.
"""

import hashlib
import json
import os
from itertools import count, takewhile
from pathlib import Path
from typing import IO
from urllib.parse import unquote_to_bytes

from openindex_ld.errors import OpenIndexError
from openindex_ld.findings import VIOLATION, WARNING, Finding, Severity, Trace, about_file
from openindex_ld.ingest.indexing import Indexer
from openindex_ld.ingest.options import Options
from openindex_ld.ingest.report import RDF_FILE, Outcome, Report
from openindex_ld.rdf.prefixes import shorten
from openindex_ld.rdf.terms import Triple, iri, is_iri, plain
from openindex_ld.readers.json_ld_losses import losses
from openindex_ld.readers.rdf_files import read_rows, read_rows_with_lines
from openindex_ld.readers.rdf_guards import RdfSyntaxError
from openindex_ld.readers.sources import Source
from openindex_ld.shapes.explain import explain
from openindex_ld.shapes.prefix_files import USUAL
from openindex_ld.shapes.validator import Result, Validator
from openindex_ld.store.documents import Document, blank_label
from openindex_ld.store.transaction import Transaction
from openindex_ld.text import counted


class RdfLoader:
    def __init__(self, tx: Transaction, options: Options, report: Report) -> None:
        self._tx = tx
        self._options = options
        self._report = report
        self.files = 0
        self._taken: set[str] = set()
        """The graphs of this load's files. No other file of the load may replace one."""
        graph = options.graph
        if graph is not None and not is_iri(graph):
            raise OpenIndexError(f"--graph {graph!r} is not an IRI. Give one like https://example.org/vocabulary.")
        if graph and tx.minter.is_own_graph(graph):
            raise OpenIndexError(f"--graph {graph} is kept for the store's own records. Choose another.")

    def offer(self, source: Source, syntax: str, content: IO[bytes]) -> None:
        self.files += 1
        if self._options.graph and self.files > 1:
            raise OpenIndexError(
                f"--graph names one graph, but {source.name} is a second RDF file. Load it on its own."
            )
        try:
            outcome = (
                self._check(source, syntax, content) if self._options.shapes else self._load(source, syntax, content)
            )
        except RdfSyntaxError as error:
            self._tell(source, VIOLATION, "invalid RDF", f"{error} Nothing of the file was loaded.", error.line)
            outcome = "rejected"
        self._report.tally[RDF_FILE, outcome] += 1

    def _check(self, source: Source, syntax: str, content: IO[bytes]) -> Outcome:
        assert self._options.shapes is not None
        base = self._tx.minter.file_graph(source.file_name)
        findings = check_rdf(source.name, content, syntax, base, self._options.shapes.validator)
        self._report.findings += findings
        self._warn_of_losses(source, syntax, content, base)
        return "rejected" if any(finding.severity == VIOLATION for finding in findings) else "added"

    def _load(self, source: Source, syntax: str, content: IO[bytes]) -> Outcome:
        tx = self._tx
        content.seek(0)
        digest = hashlib.file_digest(content, "sha256").digest()  # type: ignore[call-overload]
        origin = source.path.resolve().as_uri() if source.path else ""
        graph = self._options.graph or self._graph_in_tree(source) or self._graph_for(source, origin, digest)
        self._taken.add(graph)
        held = tx.documents.newest(graph)
        held = held if held and held.withdrawal is None else None
        if held and held.sha256 == digest:
            return "unchanged"
        quads, graphs, relative = 0, set(), None
        beside = f"<{tx.minter.file_graph('')}"
        for row in read_rows(content, syntax, graph, blank_label(graph)):
            quads += 1
            graphs.add(row[3] or iri(graph))
            relative = relative or next((term for term in row[:3] if term.startswith(beside)), None)
        if own := sorted(name for name in map(plain, graphs) if tx.minter.is_own_graph(name)):
            message = f"The file writes to {own[0]}, which is kept for records. Load the records themselves."
            self._tell(source, VIOLATION, "reserved graph", message)
            return "rejected"
        self._warn_of_losses(source, syntax, content, graph)
        if relative:
            message = f"A relative IRI was read as {plain(relative)}. If that is not meant, declare a base in the file."
            self._tell(source, WARNING, "relative IRI", message)
        if not quads:
            self._tell(source, WARNING, "empty file", "The file holds no triples. Check that it is the right one.")
        indexer = Indexer(tx)
        if held:
            indexer.take_out_document(held)
        document = Document(
            0,
            graph,
            tx.next_generation,
            source.file_name,
            origin,
            syntax,
            digest,
            quads,
            json.dumps(sorted(graphs)),
            None,
        )
        indexer.put_document(tx.documents.append(document, content))
        tx.changed = True
        where = f"the graph {graph}" if graphs <= {iri(graph)} else f"{counted(len(graphs), 'graph')}, known as {graph}"
        self._report.notes.append(f"{source.name}: {quads:,} triples {'replace' if held else 'in'} {where}")
        return "revised" if held else "added"

    def _graph_in_tree(self, source: Source) -> str | None:
        graph = source.tree.graph_of(source.path) if source.tree and source.path else None
        return graph if graph and is_iri(graph) and not self._tx.minter.is_own_graph(graph) else None

    def _graph_for(self, source: Source, origin: str, digest: bytes) -> str:
        """A file is known by its name, so a checkout can move. Two files of one name get a graph each."""
        name = source.file_name if source.path and source.size is not None else f"input-{digest.hex()[:12]}"
        same_name = []
        for number in count(1):
            graph = self._tx.minter.file_graph(name if number == 1 else f"{name}-{number}")
            if (held := self._tx.documents.newest(graph)) is None:
                break
            same_name.append(held)
        if equal := [held for held in same_name if held.sha256 == digest]:
            return max(equal, key=lambda held: held.origin == origin).graph
        free = [held for held in same_name if held.graph not in self._taken]
        if in_place := [held for held in free if held.origin == origin]:
            return max(in_place, key=lambda held: held.id).graph
        if moved := [held for held in free if not _exists(held.origin)]:
            message = f"An earlier {name}, which is no longer where it was, is replaced. To keep both, use --graph."
            self._tell(source, WARNING, "same file name", message)
            return max(moved, key=lambda held: _shared_end(held.origin, origin)).graph
        return graph

    def _warn_of_losses(self, source: Source, syntax: str, content: IO[bytes], base: str) -> None:
        for message in losses(content, base) if syntax == "jsonld" else ():
            self._tell(source, WARNING, "left out", message)

    def _tell(self, source: Source, severity: Severity, kind: str, message: str, line: int | None = None) -> None:
        self._report.findings.append(about_file(source.name, severity, kind, message, line))


def _shared_end(one: str, other: str) -> int:
    """How many of their last steps two paths have in common."""
    pairs = zip(reversed(one.split("/")), reversed(other.split("/")), strict=False)
    return len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))


def _exists(file_uri: str) -> bool:
    return Path(os.fsdecode(unquote_to_bytes(file_uri.removeprefix("file://")))).is_file()


def check_rdf(file: str, content: IO[bytes], syntax: str, base: str, validator: Validator) -> list[Finding]:
    """One finding for each SHACL result. The graphs of a file of quads are checked as one."""
    lines: dict[Triple, int] = {}
    subjects: dict[str, int] = {}
    for row, line in read_rows_with_lines(content, syntax, base):
        lines.setdefault(row[:3], line)
        subjects.setdefault(row[0], line)
    triples = [triple for triple in lines if not triple[2].startswith("<<")]  # SHACL 1.0 has no triple terms.
    if not validator.applies_to(triples):
        message = "No shape applies to the file, so nothing was checked. Compare its classes with the shapes' targets."
        return [about_file(file, WARNING, "nothing checked", message)]
    findings = []
    for result in validator.validate(triples, any(s[0] == "_" or o[0] == "_" for s, _, o in triples)):
        kind, message = explain(result, validator.shapes, _name)
        if result.details:
            message = f"In the value of {_name(result)}: {message}"
        findings.append(
            Finding(
                file=file,
                line=lines.get((result.focus, result.path or "", result.value or "")) or subjects.get(result.focus),
                record=plain(result.focus),
                field=_name(result) if result.path else None,
                severity=VIOLATION if result.is_violation else WARNING,
                message=message,
                kind=kind,
                trace=Trace(result.focus, result.path, result.value, result.shape, result.component),
            )
        )
    return findings


def _name(result: Result) -> str:
    return (shorten(plain(result.path), _PREFIXES) or plain(result.path)) if result.path else "The resource"


_PREFIXES = {prefix: namespace for prefix, namespace in USUAL.items() if prefix != "dcterms"}
