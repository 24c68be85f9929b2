"""The `query` command."""

import shutil
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from openindex_ld.cli import options
from openindex_ld.cli.environment import setting
from openindex_ld.cli.terminal import tell
from openindex_ld.errors import OpenIndexError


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
    admin_email: options.AdminEmail = None,
    column_index: options.ColumnIndex = None,
    explain: Annotated[
        bool, Option("--explain", help="Show the column index's plan, or why Oxigraph answers, and not the result.")
    ] = False,
) -> None:
    """Ask the store a SPARQL query. The usual prefixes need no declaration."""
    from openindex_ld.cli.result_table import print_table
    from openindex_ld.index import Index
    from openindex_ld.query.jobs import Query
    from openindex_ld.rdf import formats

    as_table = format_name == "table"
    result_format = "json" if as_table else formats.result_format(format_name)
    graph_format = "turtle" if as_table else formats.graph_format(format_name)
    if not result_format and not graph_format:
        known = ", ".join(["table", *formats.RESULT_FORMATS, *formats.GRAPH_FORMATS])
        raise OpenIndexError(f"There is no format {format_name!r}. Use one of {known}.")
    limits = options.limits_with(timeout)
    with Index(
        store,
        limits=limits,
        allow_services=services or (),
        engine=engine,
        admin_email=admin_email,
        column_index=column_index,
    ) as index:
        index.store.require()
        answer = index.gateway.run(
            Query(text=_query_text(text), result_format=result_format, graph_format=graph_format, explains=explain)
        )
    if as_table and answer.form in ("select", "ask"):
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
