"""Prints the answer to a SELECT or ASK as a table. The `query` command imports it late, so that --help is quick."""

from itertools import chain, islice
from typing import Any

from pyoxigraph import Literal, NamedNode
from rich.cells import cell_len

from openindex_ld.cli.terminal import printable, tell
from openindex_ld.query import answers
from openindex_ld.query.spool import Answer
from openindex_ld.rdf.prefixes import shorten
from openindex_ld.text import counted

_MEASURED_ROWS, _WIDEST = 1000, 60


def print_table(answer: Answer) -> None:
    """No value is cut or wrapped, so that every row is one line for grep."""
    if answer.form == "ask":
        print(str(answers.boolean(answer)).lower())
        return
    columns, terms = answers.table(answer)
    rows = ([printable(_cell(term)) for term in row] for row in terms)
    first = list(islice(rows, _MEASURED_ROWS))
    widths = [min(_WIDEST, max(map(cell_len, column))) for column in zip(columns, *first, strict=True)]
    count = -2
    for row in chain([columns, ["-" * width for width in widths]], first, rows):
        print(
            "  ".join(cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)).rstrip()
        )
        count += 1
    tell(counted(count, "row"))


def _cell(term: Any) -> str:
    if isinstance(term, NamedNode):
        return shorten(term.value) or term.value
    return term.value if isinstance(term, Literal) else "" if term is None else str(term)
