"""What the gateway asks of a worker, and what it gets back."""

from dataclasses import dataclass, field
from typing import IO, Literal

Form = Literal["select", "ask", "graph"]

# The first byte of each message from a worker.
DATA, DONE, FAILED = b"d", b"k", b"e"


@dataclass(frozen=True, kw_only=True)
class Request:
    """Only the worker learns a query's form, so the request names a format for each; None refuses that form."""

    text: str
    result_format: str | None = "json"
    graph_format: str | None = "turtle"
    default_graphs: list[str] = field(default_factory=list)
    named_graphs: list[str] = field(default_factory=list)
    seconds: float | None = None
    """Can only lower the limit."""


@dataclass(frozen=True)
class Answer:
    form: Form
    format: str
    body: IO[bytes]
    """Whole, and at its start. The caller closes it."""
    size: int
