"""Defines the jobs that a query worker can run.

Equal jobs have equal answers within a generation, so a job is its own cache key.
"""

import json
from dataclasses import dataclass
from typing import get_args

COLUMN_INDEX, OXIGRAPH, EXTERNAL = "duckdb", "oxigraph", "external"
"""What can answer a query. An answer's facts name it as `engine`."""
PAGE_TRIPLES = 100
VALIDATE = "validate"
"""The call whose argument is a visitor's own record, which is never kept, not even in the cache."""


@dataclass(frozen=True, kw_only=True)
class Query:
    """A SPARQL query to run.

    Only the worker learns a query's form, so the job names a format for each; None refuses that form.
    """

    text: str
    result_format: str | None = "json"
    graph_format: str | None = "turtle"
    default_graphs: tuple[str, ...] = ()
    named_graphs: tuple[str, ...] = ()
    preview_rows: int | None = None
    """Stops after this many rows of TSV or N-Triples. The answer's facts then say `is_cut`."""
    explains: bool = False
    """The answer is a text that says which engine would answer, and how."""


@dataclass(frozen=True)
class GraphRead:
    graph: str | None
    """None for the default graph."""
    format: str


@dataclass(frozen=True)
class Fragment:
    """A page of a triple pattern, as N-Triples. The answer's facts give the pattern's `count`, and `has_more`."""

    pattern: tuple[str | None, str | None, str | None]
    """N-Triples terms."""
    page: int


@dataclass(frozen=True)
class Statistics:
    """The counts for VoID, as JSON."""


@dataclass(frozen=True)
class Dump:
    """Every named graph, as N-Quads."""


@dataclass(frozen=True)
class Call:
    """A call by name, such as a traversal or the audit, which `job_runner.Calls` answers with JSON."""

    name: str
    arguments: str = "{}"

    @classmethod
    def of(cls, name: str, /, **arguments: object) -> "Call":
        return cls(name, json.dumps(arguments))


Job = Query | GraphRead | Fragment | Statistics | Dump | Call
KINDS = {kind.__name__: kind for kind in get_args(Job)}

Version = tuple[object, int]
"""Which store, and which of its generations."""
