"""Loads tables of decisions. Loading one again replaces it.

The ledger keeps a table's good rows as plain SSSOM/TSV with every prefix declared, however it was saved.
So a rebuild needs neither a spreadsheet reader nor the concepts that a prefix was recognised by.
"""

import hashlib
import io
from typing import IO

from openindex_ld.findings import VIOLATION, WARNING, Finding, Problem, about_file, field_name
from openindex_ld.ingest.decision_rows import CheckedRow, check_rows
from openindex_ld.ingest.file_graphs import FileGraphs
from openindex_ld.ingest.indexing import Indexer
from openindex_ld.ingest.options import Options
from openindex_ld.ingest.report import DECISION, Outcome, Report
from openindex_ld.linking.decisions import Decision
from openindex_ld.linking.sssom_tables import write_table
from openindex_ld.readers import sssom
from openindex_ld.readers.decoding import Decoder
from openindex_ld.readers.sources import Source
from openindex_ld.store.decision_writer import overruled_by, why_waiting
from openindex_ld.store.documents import Document
from openindex_ld.store.tables import Tables
from openindex_ld.store.transaction import Transaction
from openindex_ld.text import counted


class DecisionLoader:
    def __init__(self, tx: Transaction, store: Tables, options: Options, report: Report, graphs: FileGraphs) -> None:
        """In a dry run, `store` has the concepts by which an undeclared prefix is recognised."""
        self._tx = tx
        self._store = store
        self._options = options
        self._report = report
        self._graphs = graphs
        self._loaded: list[tuple[Source, int, Decision]] = []

    def offer(self, source: Source, content: IO[bytes], decoder: Decoder) -> None:
        self._graphs.count(source)
        report, minter = self._report, self._tx.minter
        try:
            table = sssom.read_table(content, decoder, self._options.limits)
        except sssom.SssomError as error:
            report.tally[DECISION, "rejected"] += 1
            message = f"{error} Nothing of the file was loaded."
            report.findings.append(about_file(source.name, VIOLATION, "invalid table", message, error.line))
            return
        report.findings += [
            about_file(source.name, WARNING, "row not read", text, line) for line, text in table.remarks
        ]
        prefixes = self._store.prefixes(table.metadata["curie_map"])
        rows = list(check_rows(table, prefixes, minter))
        for row in rows:
            self._tell(source, row.line, row.problems)
            if row.decision is None:
                report.tally[DECISION, "rejected" if row.problems[0].severity == VIOLATION else "unchanged"] += 1
        good = [row for row in rows if row.decision]
        if not rows:
            message = "The table holds no decisions. Check that it is the right one."
            report.findings.append(about_file(source.name, WARNING, "empty file", message))
        if good or not rows:  # A table that is wrong throughout must not take the place of a sound one.
            self._keep(source, good, write_table([row.cells for row in good], prefixes, minter, table.metadata))

    def finish(self) -> None:
        """Names the decisions that have no effect yet, now that all else of the load is in."""
        for source, line, decision in self._loaded if self._tx.path else ():
            if why := why_waiting(self._tx, decision):
                self._tell(
                    source, line, [Problem(WARNING, "decision waits", f"{why} The decision waits until that changes.")]
                )
            elif veto := overruled_by(self._tx, decision):
                message = f"A veto in {self._tx.decisions.name_of(veto.source)} says the opposite, and wins."
                self._tell(source, line, [Problem(WARNING, "decision overruled", f"{message} Remove one.")])

    def _keep(self, source: Source, rows: list[CheckedRow], text: bytes) -> None:
        tx = self._tx
        document, held = self._graphs.place(source, sssom.SYNTAX, hashlib.sha256(text).digest())
        now = [(row.line, row.decision._replace(source=document.graph)) for row in rows if row.decision]
        self._loaded += [(source, *each) for each in now]
        before = {each.question: each for each, _ in tx.decisions.in_table(document.graph)}
        for _, decision in now:
            earlier = before.pop(decision.question, None)
            outcome: Outcome = "added" if earlier is None else "unchanged" if earlier == decision else "revised"
            self._report.tally[DECISION, outcome] += 1
        if held and held.sha256 == document.sha256:
            return
        Indexer(tx).replace_document(held, tx.documents.append(document._replace(quads=len(rows)), io.BytesIO(text)))
        tx.changed = True
        self._report.notes.append(_note(source, document, len(rows), held is not None))
        if before:
            message = (
                f"This replaces the stored table of its name, which undoes {counted(len(before), 'decision')}. "
                "To add to a table instead, give the new rows a file of another name."
            )
            self._report.findings.append(about_file(source.name, WARNING, "decisions undone", message))

    def _tell(self, source: Source, line: int, problems: list[Problem]) -> None:
        self._report.findings += [
            Finding(
                file=source.name,
                line=line,
                record=None,
                field=field_name(each.path),
                severity=each.severity,
                message=each.message,
                kind=each.kind,
            )
            for each in problems
        ]


def _note(source: Source, document: Document, rows: int, is_again: bool) -> str:
    return f"{source.name}: {counted(rows, 'decision')} in the {'replaced ' * is_again}table {document.graph}"
