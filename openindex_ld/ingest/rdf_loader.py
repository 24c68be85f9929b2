"""Loads RDF files, or checks them against a user's shapes.

Each file becomes a named graph, whole or not at all, and loading it again replaces it.
"""

import hashlib
import json
from typing import IO

from openindex_ld.findings import VIOLATION, WARNING, Finding, Severity, Trace, about_file
from openindex_ld.ingest.file_graphs import FileGraphs
from openindex_ld.ingest.indexing import Indexer
from openindex_ld.ingest.options import Options
from openindex_ld.ingest.report import RDF_FILE, Outcome, Report
from openindex_ld.rdf.prefixes import shorten
from openindex_ld.rdf.terms import Triple, iri, plain
from openindex_ld.readers.json_ld_losses import losses
from openindex_ld.readers.rdf_files import read_rows, read_rows_with_lines
from openindex_ld.readers.rdf_guards import RdfSyntaxError
from openindex_ld.readers.sources import Source
from openindex_ld.shapes.explain import explain
from openindex_ld.shapes.prefix_files import USUAL
from openindex_ld.shapes.validator import Result, Validator
from openindex_ld.store.documents import blank_label
from openindex_ld.store.transaction import Transaction
from openindex_ld.text import counted


class RdfLoader:
    def __init__(self, tx: Transaction, options: Options, report: Report, graphs: FileGraphs) -> None:
        self._tx = tx
        self._options = options
        self._report = report
        self._graphs = graphs

    def offer(self, source: Source, syntax: str, content: IO[bytes]) -> None:
        self._graphs.count(source)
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
        document, held = self._graphs.place(source, syntax, digest)
        graph = document.graph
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
        document = document._replace(quads=quads, graphs_json=json.dumps(sorted(graphs)))
        indexer.put_document(tx.documents.append(document, content))
        tx.changed = True
        where = f"the graph {graph}" if graphs <= {iri(graph)} else f"{counted(len(graphs), 'graph')}, known as {graph}"
        self._report.notes.append(f"{source.name}: {quads:,} triples {'replace' if held else 'in'} {where}")
        return "revised" if held else "added"

    def _warn_of_losses(self, source: Source, syntax: str, content: IO[bytes], base: str) -> None:
        for message in losses(content, base) if syntax == "jsonld" else ():
            self._tell(source, WARNING, "left out", message)

    def _tell(self, source: Source, severity: Severity, kind: str, message: str, line: int | None = None) -> None:
        self._report.findings.append(about_file(source.name, severity, kind, message, line))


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
