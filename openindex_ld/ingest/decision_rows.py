"""Checks each row of an SSSOM table, and turns it into a decision."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from openindex_ld.findings import VIOLATION, WARNING, Problem, quoted, suggestion
from openindex_ld.linking.authorities import authority_iri, authority_of, is_malformed
from openindex_ld.linking.chive import INVERSES, record_iri
from openindex_ld.linking.decisions import NO_TERM_FOUND, SSSOM, SUBJECT_PREDICATES, Decision
from openindex_ld.linking.minting import Minter
from openindex_ld.linking.sssom_tables import LITERAL, MANUAL, Cells, Prefixes, cell_text
from openindex_ld.rdf.prefixes import DCTERMS, OI, OWL, SAME_AS, XSD, shorten
from openindex_ld.rdf.terms import iri, is_iri, literal
from openindex_ld.readers.delimited import Row
from openindex_ld.readers.sssom import Table
from openindex_ld.text import name_key, one_line

_AUTHORED_BY = "http://purl.org/pav/authoredBy"
_PREDICATES = {shorten(each) or each: each for each in (*INVERSES, SAME_AS)}
_DAY = re.compile(r"([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})(?![0-9])")
_NUMBER = re.compile(r"([0-9]*[.,]?[0-9]+(?:[eE][+-]?[0-9]{1,2})?) ?(%?)")


class CheckedRow(NamedTuple):
    line: int
    decision: Decision | None
    """None if the row is rejected, or repeats another."""
    cells: Cells
    """As the ledger keeps them."""
    problems: list[Problem]


class _BadRowError(Exception):
    def __init__(self, column: str, message: str, kind: str = "bad decision") -> None:
        self.problem = Problem(VIOLATION, kind, message, (column,) if column else ())


def check_rows(table: Table, prefixes: Prefixes, minter: Minter) -> Iterator[CheckedRow]:
    """The decisions have no `source` yet."""
    earlier: dict[tuple[str, ...], tuple[int, bool]] = {}
    for row in table.rows:
        cells = {cell_text(name): cell_text(cell) for name, cell in zip(table.header, row.cells, strict=False) if name}
        if type(shared := table.metadata.get("mapping_date")) is str and not cells.get("mapping_date"):
            cells["mapping_date"] = shared
        reader = _RowReader(cells, prefixes, minter)
        try:
            _check_shape(row, table.header)
            decision = reader.decision()
            line, is_veto = earlier.setdefault(decision.question, (row.line, decision.is_veto))
            if is_veto != decision.is_veto:
                raise _BadRowError("predicate_modifier", f"Line {line} says the opposite. Remove one of the two.")
        except _BadRowError as error:
            yield CheckedRow(row.line, None, cells, [error.problem])
            continue
        if line == row.line:
            yield CheckedRow(row.line, decision, cells, reader.warnings)
        else:
            repeat = Problem(WARNING, "same decision twice", f"Line {line} says the same, so the two are one decision.")
            yield CheckedRow(row.line, None, cells, [repeat])


def _check_shape(row: Row, header: list[str]) -> None:
    if row.fault or row.damage:
        raise _BadRowError("", f"This row is not read: {row.fault or row.damage}", "broken row")
    if any(row.cells[len(header) :]):
        message = f"The row has {len(row.cells)} cells and the header {len(header)}. Remove the extra separator."
        raise _BadRowError("", message, "broken row")
    for number, (name, cell) in enumerate(zip(header, row.cells, strict=False), 1):
        # A veto would be read as its opposite.
        if cell.casefold() == "not" and name not in ("predicate_modifier", "subject_label", "object_label"):
            raise _BadRowError("", f"Column {number} says Not, which counts only under the heading predicate_modifier.")
        if cell and not name:
            raise _BadRowError("", f"Column {number} has a value and no heading. Give it one.", "broken row")


class _RowReader:
    """Reads one row. It rewrites in `cells` what SSSOM spells otherwise."""

    def __init__(self, cells: Cells, prefixes: Prefixes, minter: Minter) -> None:
        self._cells = cells
        self._prefixes = prefixes
        self._minter = minter
        self.warnings: list[Problem] = []

    def decision(self) -> Decision:
        cells, label = self._cells, one_line(self._cells.get("subject_label", ""))
        if "literal" in name_key(cells.get("object_type", "")):
            raise _BadRowError(
                "object_type", "The object is a text. Swap the two sides, so that the text is the subject."
            )
        is_text = "literal" in name_key(cells.get("subject_type", "")) or not cells.get("subject_id")
        if is_text and not label:
            remedy = "Give the subject's text in subject_label, or a concept or record in subject_id."
            raise _BadRowError("subject_label", f"The row has no subject. {remedy}")
        subject = "" if is_text else self._iri("subject_id")
        predicate, is_veto, value = self._predicate(is_text), self._is_veto(), self._iri("object_id")
        decision = Decision("", subject, label, predicate, is_veto, value, self._details())
        if is_text:
            cells |= {"subject_type": LITERAL, "subject_id": ""}
        if subject == value:
            raise _BadRowError("object_id", "The subject and the object are the same. Correct one, or remove the row.")
        if value == NO_TERM_FOUND and decision.kind not in ("subject", "concepts"):
            raise _BadRowError("object_id", "Only a subject or a concept can have no match. Remove the row.")
        if value == NO_TERM_FOUND and is_veto:
            raise _BadRowError(
                "predicate_modifier", "Not and NoTermFound together name no concept. Remove one of them."
            )
        if decision.kind == "records" and "#" in value:
            raise _BadRowError("object_id", "The object is a part of a record. A creator must be the row's subject.")
        if decision.kind == "creator" and not label:
            remedy = "Give the creator's name there, so that the decision cannot pass to another if the record changes."
            raise _BadRowError("subject_label", f"subject_label is empty. {remedy}")
        return decision if decision.kind in ("subject", "creator") else decision._replace(label="")

    def _iri(self, column: str) -> str:
        text = self._cells.get(column, "")
        example = "a whole IRI, as its page shows it, or a prefixed name such as subjects:feminism"
        if not text:
            raise _BadRowError(column, f"{column} is empty. Give {example}.")
        found = record_iri(text, self._minter) or self._prefixes.expand(text)
        prefix, colon, _ = text.partition(":")
        if found is None and colon and " " not in prefix:
            remedy = suggestion(prefix, self._prefixes.names()) + " Declare it in the curie_map, or give the whole IRI."
            raise _BadRowError(column, f"{column} has the prefix {quoted(prefix)}, which is not known.{remedy}")
        if found is None or not is_iri(found):
            raise _BadRowError(column, f"{column} is {quoted(text)}, which is not an IRI. Give {example}.")
        # The address of an authority's web page stands for its IRI.
        spelled = authority_iri("", "", found) or found
        if (term := spelled.removeprefix(f"{self._minter.base}/terms/")) != spelled:  # Where this store serves it.
            spelled = OI + term
        if is_malformed(spelled):
            name = authority_of(spelled)[0]
            raise _BadRowError(
                column, f"{column} is {quoted(text)}, which is no id of {name}. Copy the id from its page."
            )
        if spelled != found or text.startswith("at://"):
            self._cells[column] = spelled
        return spelled

    def _predicate(self, is_text: bool) -> str:
        text = self._cells.get("predicate_id", "")
        expanded = self._prefixes.expand(text) or ""
        found = expanded.replace("https://", "http://").replace(f"{OWL}sameAs", SAME_AS)
        allowed = {name: each for name, each in _PREDICATES.items() if not is_text or each in SUBJECT_PREDICATES}
        if found not in allowed.values():
            cause = "which does not say that a subject means a concept" if is_text else "which no decision can have"
            remedy = f"{suggestion(text, allowed)} Use one of {', '.join(allowed)}."
            if text in allowed:
                cause, remedy = f"which the table makes {expanded}", " Correct its prefix in the curie_map."
            raise _BadRowError("predicate_id", f"predicate_id is {quoted(text)}, {cause}.{remedy}")
        return found

    def _is_veto(self) -> bool:
        text = self._cells.get("predicate_modifier", "")
        if text.casefold() not in ("", "not"):
            raise _BadRowError(
                "predicate_modifier", f"predicate_modifier is {quoted(text)}. Write Not, or leave it empty."
            )
        self._cells["predicate_modifier"] = "Not" * bool(text)
        return bool(text)

    def _details(self) -> str:
        cells, pairs = self._cells, []
        cells["mapping_justification"] = cells.get("mapping_justification") or MANUAL
        for column, predicate in (
            ("mapping_justification", f"{SSSOM}mapping_justification"),
            ("author_id", _AUTHORED_BY),
        ):
            for text in filter(None, cells.get(column, "").split("|")):
                if (found := self._prefixes.expand(text.strip())) and is_iri(found):
                    pairs.append((predicate, iri(found)))
                else:
                    self._warn(column, "is not an IRI or a known prefixed name")
        if cells.get("confidence"):
            number = _NUMBER.fullmatch(cells["confidence"])
            value = float(number[1].replace(",", ".")) / (100 if number[2] else 1) if number else 2
            if value <= 1:
                cells["confidence"] = f"{value:g}"
                pairs.append((f"{SSSOM}confidence", literal(cells["confidence"], f"{XSD}double")))
            else:
                self._warn("confidence", "is not a number from 0 to 1")
        if day := _day(cells.get("mapping_date", "")):
            cells["mapping_date"] = day
            pairs.append((f"{DCTERMS}created", literal(day, f"{XSD}date")))
        elif cells.get("mapping_date"):
            self._warn("mapping_date", "is not a date written as 2026-03-31")
        return json.dumps(sorted({*pairs}))

    def _warn(self, column: str, cause: str) -> None:
        message = f"{column} is {quoted(self._cells[column])}, which {cause}. The decision counts without it."
        self.warnings.append(Problem(WARNING, "doubtful value", message, (column,)))


def _day(text: str) -> str | None:
    """Only with the year first. A spreadsheet's 04/03/2026 could be either of two days."""
    with suppress(ValueError):
        if found := _DAY.match(text):
            return str(date(*map(int, found.groups())))
    return None
