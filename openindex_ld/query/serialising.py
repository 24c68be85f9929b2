"""Writes a query's result in the format that its job names."""

from typing import Any

from pyoxigraph import QueryBoolean, QuerySolutions, QueryTriples, serialize

from openindex_ld.errors import QueryError
from openindex_ld.query.jobs import Query
from openindex_ld.rdf.formats import GRAPH_FORMATS, RESULT_FORMATS, XmlFilter
from openindex_ld.rdf.prefixes import PREFIXES

_PREVIEW_BYTES = 2 << 20


class _CutError(Exception):
    pass


class _Preview:
    """Passes on whole lines, and stops Oxigraph once there are enough."""

    def __init__(self, output: Any, lines: int) -> None:
        self._output, self._lines, self._bytes = output, lines, _PREVIEW_BYTES
        self._held = b""
        self.is_cut = False

    def write(self, data: bytes) -> int:
        *whole, self._held = (self._held + data).split(b"\n")
        for line in whole:
            if self._lines <= 0 or self._bytes <= 0:
                self.is_cut = True
                raise _CutError
            self._lines -= 1
            self._bytes -= self._output.write(line + b"\n")
        return len(data)

    def flush(self) -> None:
        pass


def write_result(result: Any, query: Query, output: Any) -> dict[str, Any]:
    """Writes a result, and returns its form, format and facts."""
    form = {QuerySolutions: "select", QueryBoolean: "ask"}.get(type(result), "graph")
    formats, name = (GRAPH_FORMATS, query.graph_format) if form == "graph" else (RESULT_FORMATS, query.result_format)
    if name is None:
        offered = ", ".join(f"{key} ({each.media_type})" for key, each in formats.items())
        raise QueryError(f"This form of query cannot be answered in that format. Ask for one of {offered}.", "format")
    lines = query.preview_rows and query.preview_rows + (form == "select")
    preview = _Preview(output, lines) if lines and form != "ask" else None
    try:
        if form == "graph":
            write_graph(result, preview or output, name)
        else:
            result.serialize(XmlFilter(output.write) if name == "xml" else preview or output, formats[name].oxigraph)
    except _CutError:
        pass
    facts = {"is_cut": preview.is_cut} if preview else {}
    return {"form": form, "format": name, "facts": facts}


def write_graph(triples: Any, output: Any, name: str) -> None:
    rdf_format: Any = GRAPH_FORMATS[name].oxigraph
    output = XmlFilter(output.write) if name == "rdfxml" else output
    if name in ("turtle", "trig") or not isinstance(triples, QueryTriples):
        serialize(triples, output, rdf_format, prefixes=PREFIXES if name in ("turtle", "trig") else None)
    else:
        triples.serialize(output, rdf_format)
