"""Example queries. Each is a file whose first line is its title."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

_FOLDER = Path(__file__).parents[1] / "examples"


class Example(NamedTuple):
    title: str
    text: str


@cache
def examples() -> list[Example]:
    texts = [path.read_text(encoding="utf-8") for path in sorted(_FOLDER.glob("*.rq"))]
    return [Example(text.partition("\n")[0].removeprefix("# "), text) for text in texts]


def links_query(iri: str) -> str:
    """A valid IRI holds no `>`, so it cannot end its own term."""
    patterns = f"  {{ <{iri}> ?property ?to }}\n  UNION\n  {{ ?from ?property <{iri}> }}"
    return f"SELECT ?from ?property ?to WHERE {{\n{patterns}\n}}\nLIMIT 1000"
