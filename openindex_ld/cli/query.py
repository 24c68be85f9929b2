"""The `query` command, and the table in which it prints an answer."""

import shutil
import sys
from itertools import chain, islice
from pathlib import Path
from typing import Annotated, Any

from pyoxigraph import Literal, NamedNode
from rich.cells import cell_len
from typer import Argument, Option

from openindex_ld.cli import options
from openindex_ld.cli.environment import setting
from openindex_ld.cli.terminal import printable, tell
from openindex_ld.errors import OpenIndexError
from openindex_ld.query import answers
from openindex_ld.query.spool import Answer
from openindex_ld.rdf.prefixes import shorten
from openindex_ld.text import counted


def query(
    text: Annotated[str, Argument(metavar="QUERY|@FILE", help="SPARQL; @FILE reads a file, and - standard input.")],
    store: options.Store = options.DEFAULT_STORE,
    format_name: Annotated[
        str,
        Option(
            "--format",
            metavar="FORMAT",
            help="table, json, xml, csv or tsv; for graphs, turtle, ntriples, jsonld, rdfxml, nquads or trig.",
        ),
    ] = "table",
    timeout: Annotated[
        float | None, setting("query_seconds", metavar="SECONDS", help="The time limit. [default: 30]")
    ] = None,
    services: options.AllowedServices = None,
    engine: options.Engine = None,
) -> None:
    """Ask the store a SPARQL query. The usual prefixes need no declaration."""
    from openindex_ld.index import Index
    from openindex_ld.query.jobs import Query
    from openindex_ld.rdf import formats

    as_table = format_name == "table"
    result_format = "json" if as_table else formats.result_format(format_name)
    graph_format = "turtle" if as_table else formats.graph_format(format_name)
    if not result_format and not graph_format:
        known = ", ".join(["table", *formats.RESULT_FORMATS, *formats.GRAPH_FORMATS])
        raise OpenIndexError(f"There is no format {format_name!r}. Use one of {known}.")
    with Index(store, limits=options.limits_with(timeout), allow_services=services or (), engine=engine) as index:
        index.store.require()
        answer = index.gateway.run(
            Query(text=_query_text(text), result_format=result_format, graph_format=graph_format)
        )
    if as_table and answer.form != "graph":
        print_table(answer)
        return
    shutil.copyfileobj(answer.body.open(), sys.stdout.buffer)
    if answer.format in ("json", "xml", "jsonld", "rdfxml") or answer.form == "ask":
        sys.stdout.buffer.write(b"\n")


def _query_text(argument: str) -> str:
    from openindex_ld.readers.decoding import decode_whole

    if argument != "-" and not argument.startswith("@"):
        if argument.endswith((".rq", ".sparql")) and " " not in argument:
            raise OpenIndexError(f"{argument} is not a query. To read the file, write @{argument}.")
        return options.unicode_argument("The query", argument)
    name = argument.removeprefix("@")
    try:
        text, note = decode_whole(sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes())
    except OSError as error:
        raise OpenIndexError(f"{name}: {error.strerror}. Check the path.") from None
    except ValueError as error:
        raise OpenIndexError(f"{name}: {error}") from None
    if note:
        tell(f"Note: {name}: {note}")
    return text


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
