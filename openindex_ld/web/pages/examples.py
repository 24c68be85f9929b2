"""Example queries. Each is a file whose first line is its title, in the folder of those it is for."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

from openindex_ld.text import percent_encoded

_FOLDER = Path(__file__).parents[1] / "examples"


class Example(NamedTuple):
    audience: str
    title: str
    text: str


@cache
def examples() -> list[Example]:
    texts = {path: path.read_text(encoding="utf-8") for path in sorted(_FOLDER.glob("*/*.rq"))}
    return [
        Example(" ".join(path.parent.name.split("-")[1:]), text.partition("\n")[0].removeprefix("# "), text)
        for path, text in texts.items()
    ]


def links_query_path(iri: str) -> str:
    """The console, asked for every link of a resource. A valid IRI holds no `>`, so it cannot end its own term."""
    return percent_encoded(iri).join(_links_query())


@cache
def _links_query() -> list[str]:
    text = Path(__file__).with_name("links.rq").read_text(encoding="utf-8")
    return f"/sparql?query={percent_encoded(text.strip())}".split(percent_encoded("urn:resource"))
