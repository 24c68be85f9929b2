"""Loads the example queries. Each is a file whose first line is its title, in a folder named for its audience.

A second line `# Needs: PROFILE` keeps it off the home page of a store that has no such records.
"""

import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

from openindex_ld.text import percent_encoded

_FOLDER = Path(__file__).parents[1] / "examples"
_NEEDS = re.compile(r"^# Needs: (\w+)\n", re.MULTILINE)


class Example(NamedTuple):
    audience: str
    title: str
    text: str
    needs: list[str]


@cache
def examples() -> list[Example]:
    texts = {path: path.read_text(encoding="utf-8") for path in sorted(_FOLDER.glob("*/*.rq"))}
    return [
        Example(
            " ".join(path.parent.name.split("-")[1:]),
            text.partition("\n")[0].removeprefix("# "),
            _NEEDS.sub("", text),
            _NEEDS.findall(text),
        )
        for path, text in texts.items()
    ]


def links_query_path(iri: str) -> str:
    """The console, asked for every link of a resource. A valid IRI holds no `>`, so it cannot end its own term."""
    return percent_encoded(iri).join(_links_query())


@cache
def _links_query() -> list[str]:
    text = Path(__file__).with_name("links.rq").read_text(encoding="utf-8")
    return f"/sparql?query={percent_encoded(text.strip())}".split(percent_encoded("urn:resource"))
