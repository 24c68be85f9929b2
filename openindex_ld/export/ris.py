"""Writes records as RIS, the citation format of reference managers."""

from collections.abc import Iterable
from typing import IO

from openindex_ld.export.descriptions import Description
from openindex_ld.profiles.rules import rules_of
from openindex_ld.text import one_line


def write(descriptions: Iterable[Description], output: IO[bytes]) -> None:
    for each in descriptions:
        cite = rules_of(each.expanded.profile).citation
        entry = ris_entry(cite(each.expanded).ris_fields()) if cite else _entry(each)
        output.write(f"{entry}\r\n".encode())


def ris_entry(fields: list[tuple[str, list[str]]]) -> str:
    """One RIS entry. A line break inside a value would begin another field, so none is written."""
    lines = ((tag, one_line(value)) for tag, values in fields for value in values)
    return "".join(f"{tag}  - {value}\r\n" for tag, value in lines if value) + "ER  - \r\n"


def _entry(each: Description) -> str:
    return ris_entry(
        [
            ("TY", [each.type_in("ris") or "GEN"]),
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
