"""Mints a store's IRIs under its base URL, and gives the paths at which they resolve."""

import re
from dataclasses import dataclass
from urllib.parse import quote, unquote

from openindex_ld.errors import OpenIndexError
from openindex_ld.rdf.prefixes import DEFAULT_BASE
from openindex_ld.rdf.terms import is_iri
from openindex_ld.text import percent_encoded

ROUTE_PATHS = frozenset({"relations", "terms", "contexts", "shapes", "schema", "sparql", "api", "-", ".well-known"})
"""The first steps of the paths that the server answers itself."""
LONGEST_IRI = 2000
"""Browsers and proxies refuse addresses not much longer than this."""

_WEB_IRI = re.compile(r"(https?://[^/?#]+)([^?#]*)([?#].*)?", re.IGNORECASE)
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")


@dataclass(frozen=True, slots=True)
class Minter:
    base: str = DEFAULT_BASE

    @classmethod
    def for_base_url(cls, url: str | None) -> "Minter":
        if url is None:
            return cls()
        parts = _WEB_IRI.fullmatch(url)
        if not parts or parts[3] or "@" in parts[1] or not is_iri(url):
            raise OpenIndexError(f"The base URL {url!r} cannot begin an IRI. Give one like https://example.org.")
        return cls(parts[1].lower() + parts[2].rstrip("/"))

    def mint(self, folder: str, name: str) -> str:
        return f"{self.base}/{folder}/{percent_encoded(name)}"

    def relation(self, slug: str) -> str:
        return self.mint("relations", slug)

    def scheme(self, subkind: str) -> str:
        return self.mint("-/schemes", subkind)

    def graph(self, name: str) -> str:
        return self.mint("-/graphs", name)

    def file_graph(self, name: str) -> str:
        return self.mint("-/graphs/files", name)

    def is_own_graph(self, iri: str) -> bool:
        """Whether a graph name is kept for records and what is derived from them."""
        folder, _, name = iri.rpartition("/")
        return folder == f"{self.base}/-/graphs" and bool(name)

    def is_within_a_namespace(self, iri: str) -> bool:
        """Whether an IRI is ours, and goes further than `BASE/{namespace}`."""
        base = self.base if iri.startswith(f"{self.base}/") else DEFAULT_BASE
        return iri.startswith(f"{base}/") and "/" in iri[len(base) + 1 :].rstrip("/")

    def split(self, iri: str) -> tuple[str, str] | None:
        """An IRI's base and the rest of its path, still percent-encoded. None unless it is a plain web address."""
        if "?" in iri or "#" in iri:
            return None
        if iri.startswith(f"{self.base}/"):
            return self.base, iri[len(self.base) + 1 :]
        parts = _WEB_IRI.fullmatch(iri)
        return (parts[1], parts[2][1:]) if parts else None

    def path(self, iri: str) -> str | None:
        """Where an IRI resolves on any host, decoded as a WSGI server hands it over."""
        parts = self.split(iri)
        return unquote(parts[1]) if parts else None

    def namespace(self, iri: str) -> str | None:
        parts = self.split(iri)
        return f"{parts[0]}/{parts[1].partition('/')[0]}" if parts else None


def why_not_a_segment(name: str) -> str | None:
    """Why a name cannot be one step of a path that resolves."""
    if not name:
        return "it is empty"
    if name in (".", ".."):
        return "browsers read it as a step between folders"
    if _CONTROL.search(name):
        return "it holds a control character"
    if len(name) > LONGEST_IRI // 12 and len(quote(name, safe="")) > LONGEST_IRI:
        return f"it is longer than {LONGEST_IRI:,} characters once percent-encoded"
    return None
