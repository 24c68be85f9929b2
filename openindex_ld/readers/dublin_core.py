"""Dublin Core XML."""

from dataclasses import dataclass, field


@dataclass
class DublinCoreRecord:
    line: int
    elements: list[tuple[str, str]]
    """The local name and text of each, in order. A qualifier follows a dot: `date.issued`."""
    identifier: str | None = None
    """From its OAI-PMH header."""
    doubts: list[str] = field(default_factory=list)
