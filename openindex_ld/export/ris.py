"""RIS, for reference managers."""

from collections.abc import Iterable
from typing import IO

from openindex_ld.export.citations import Article, ris_entry
from openindex_ld.export.descriptions import Description

_TYPES = {"work": "BOOK", "zine": "PAMP"}


def write(descriptions: Iterable[Description], output: IO[bytes]) -> None:
    for each in descriptions:
        entry = Article(each.expanded).ris() if each.revision.profile == "article" else _entry(each)
        output.write(f"{entry}\r\n".encode())


def _entry(each: Description) -> str:
    return ris_entry(
        [
            ("TY", [_TYPES.get(each.revision.profile, "GEN")]),
            ("ID", [each.expanded.name or ""]),
            ("AU", each.creators),
            ("A2", each.of("contributor")),
            ("TI", [each.title]),
            ("T3", each.facet("series")[:1]),
            ("PY", [str(each.year or "")]),
            (
                "DA",
                [
                    text.replace("-", "/") if len(text) in (7, 10) and text[4] == "-" else text
                    for text in each.dates[:1]
                    if text != str(each.year)
                ],
            ),
            ("IS", each.of("issueDesignation")),
            ("ET", ["; ".join(each.of("editionStatement", "bookEdition"))]),
            ("PB", ["; ".join(each.publishers)]),
            ("CY", ["; ".join(each.facet("place"))]),
            ("SN", [", ".join(each.identifiers("isbn") + each.identifiers("issn"))]),
            ("DO", each.identifiers("doi")[:1]),
            ("UR", each.urls()),
            ("LA", [", ".join(each.languages)]),
            ("KW", each.subjects),
            ("AB", each.of("abstract", "description")[:1]),
            ("N1", each.of("publicNotes")),
        ]
    )
