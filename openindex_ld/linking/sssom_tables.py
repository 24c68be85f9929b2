"""Writes SSSOM tables, and turns the IRIs in them to and from the prefixed names that SSSOM demands."""

import csv
import hashlib
import io
import re
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

from openindex_ld.linking.authorities import namespaces
from openindex_ld.linking.decisions import GRAPH, SEMAPV, SSSOM
from openindex_ld.linking.minting import Minter
from openindex_ld.rdf.prefixes import OI, PREFIXES
from openindex_ld.readers.sssom import COLUMNS, ID_COLUMNS
from openindex_ld.text import guarded, unguarded

LITERAL = "rdfs literal"
MANUAL = f"{SEMAPV}ManualMappingCuration"

Cells = dict[str, str]
"""One row, by column."""

_ALWAYS = (*COLUMNS[:6], "mapping_justification", "confidence")
_WITH_NAMES = (*ID_COLUMNS, "mapping_justification")
_SCHEMES = re.compile(r"[a-z][a-z0-9+.-]*://|(urn|did|info|tag|ark):", re.IGNORECASE)
_NAMESPACE = re.compile(r"(.*[/#:=])(?=.)", re.DOTALL)
# pandas, on which the reference implementation is built, reads these as empty cells.
_READ_AS_EMPTY = frozenset(("#N/A", "#NA", "<NA>", "N/A", "NA", "NULL", "NaN", "None", "n/a", "nan", "null"))


class Prefixes:
    """The prefixes of one table. Each that is written here can be read again without its declaration."""

    def __init__(
        self,
        minter: Minter,
        folders: Iterable[str],
        declared: dict[str, str],
        concepts: Callable[[], Iterable[str]] = list,
    ) -> None:
        """`folders` are the paths of the store's profiles, and `concepts` gives the IRIs of its concepts."""
        own = {folder: minter.mint(folder, "") for folder in folders} | {"local": f"{minter.base}/"}
        usual = {"sssom": SSSOM, "semapv": SEMAPV, "subjects": f"{OI}subjects/", "genres": f"{OI}genres/"}
        self._known = declared | {
            name: iri for name, iri in (own | PREFIXES | namespaces() | usual).items() if name not in declared
        }
        self._of_concepts = cache(lambda: {_name_for(space): space for space in {*map(_namespace, concepts())}})
        self.used = dict(declared)

    def expand(self, text: str) -> str | None:
        """The IRI for a prefixed name or an IRI. None if its prefix is unknown."""
        text = text[1:-1] if text.startswith("<") and text.endswith(">") else text
        prefix, colon, rest = text.partition(":")
        if prefix not in self._known and _SCHEMES.match(text):
            return text
        namespace = colon and (
            self._known.get(prefix) or self._known.get(prefix.lower()) or self._of_concepts().get(prefix)
        )
        if namespace:
            self.used[prefix] = namespace
        return namespace + rest if namespace else None

    def shorten(self, text: str) -> str:
        """A prefixed name for an IRI. One that is given stays."""
        iri = self.expand(text)
        if iri is None or not _SCHEMES.match(text.removeprefix("<")):
            return text.strip("<>")
        fitting = [name for name, space in self._known.items() if iri.startswith(space) and iri != space]
        name = max(fitting, key=lambda each: len(self._known[each]), default=None) or _name_for(_namespace(iri))
        self.used[name] = self._known.get(name) or _namespace(iri)
        return f"{name}:{iri[len(self.used[name]) :]}"

    def names(self) -> list[str]:
        return [*self._known]


def _namespace(iri: str) -> str:
    return found[1] if (found := _NAMESPACE.match(iri)) else iri


def _name_for(namespace: str) -> str:
    """Made from the namespace alone, as `doi_5c1e` is."""
    words = [word for word in re.findall("[a-z]{2,}", namespace.lower()) if word not in ("http", "https", "www", "urn")]
    return f"{words[0] if words else 'ns'}_{hashlib.sha256(namespace.encode()).hexdigest()[:4]}"


def cell_text(cell: str) -> str:
    """What `write_table` was given for a cell."""
    return cell[1:] if cell[:1] == "'" and cell[1:] in _READ_AS_EMPTY else unguarded(cell)


def as_table(rows: Iterable[dict[str, Any]], prefixes: Prefixes, minter: Minter) -> bytes:
    """A table of suggestions. Their keys that are no columns are left out."""
    return write_table([{name: str(row[name]) for name in COLUMNS if row.get(name)} for row in rows], prefixes, minter)


def write_table(rows: list[Cells], prefixes: Prefixes, minter: Minter, metadata: dict[str, Any] | None = None) -> bytes:
    """SSSOM/TSV. An id may be an IRI or a prefixed name. The columns of a decision are there even if they are empty."""
    import yaml  # Late, since most loads have no such table.

    filled = dict.fromkeys(name for row in rows for name, text in row.items() if text)
    header = [name for name in COLUMNS if name in filled or name in _ALWAYS]
    header += sorted(name for name in filled if name not in COLUMNS)
    body = io.StringIO()
    writer = csv.writer(body, delimiter="\t", lineterminator="\n")
    writer.writerow(map(guarded, header))
    writer.writerows([_cell(name, row.get(name, ""), prefixes) for name in header] for row in rows)
    digest = hashlib.sha256(body.getvalue().encode()).hexdigest()[:16]
    required = {"license": f"{SSSOM}license/unspecified", "mapping_set_id": f"{minter.graph(GRAPH)}#set-{digest}"}
    said = required | (metadata or {}) | {"curie_map": prefixes.used}
    block = yaml.safe_dump(said, width=1 << 20)
    return ("".join(f"#{line}\n" for line in block.splitlines()) + body.getvalue()).encode()


def _cell(name: str, text: str, prefixes: Prefixes) -> str:
    if text and (name in _WITH_NAMES or name.endswith("_id")):
        text = prefixes.shorten(text) if name in ID_COLUMNS else "|".join(map(prefixes.shorten, text.split("|")))
    return f"'{text}" if text in _READ_AS_EMPTY else guarded(text)
