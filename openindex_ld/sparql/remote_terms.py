"""Makes RDF terms from those in another server's results, and respells the ones that Oxigraph would refuse.

Passing such a term on as it is would only move the failure to our own clients' parsers.
"""

import hashlib
import re
import secrets
from functools import lru_cache
from typing import Any
from urllib.parse import quote

from pyoxigraph import BaseDirection, BlankNode, Literal, NamedNode, Triple

from openindex_ld.findings import quoted
from openindex_ld.rdf.prefixes import RDF, XSD
from openindex_ld.rdf.terms import is_iri, is_language_tag

_ANY_URI = NamedNode(f"{XSD}anyURI")
_NEED_A_TAG = (f"{RDF}langString", f"{RDF}dirLangString")
_DIRECTIONS = {"ltr": BaseDirection.LTR, "rtl": BaseDirection.RTL}
_REGISTERED_TAGS = {"zh-classical": "lzh"}
"""Wikimedia's own code for Literary Chinese."""
_SURROGATE = re.compile(r"[\ud800-\udfff]")
_UP_TO_AN_IPV6_HOST = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*://\[[0-9A-Fa-f:.]+\]")
_DOUBTFUL = re.compile(r"%(?![0-9A-Fa-f]{2})|[^A-Za-z0-9%:/?@!$&'()*+,;=._~-]")


class InvalidIriError(ValueError):
    """No respelling makes an IRI of a term that should be one."""


class RemoteTerms:
    """The terms of one answer. A blank node's label means nothing beyond it."""

    def __init__(self, needs_iris: bool = False) -> None:
        """With `needs_iris`, an IRI that cannot be respelled is an error. Otherwise it becomes a literal."""
        self._needs_iris = needs_iris
        self._scope = secrets.token_bytes(8)

    def read(self, term: dict[str, Any]) -> Any:
        """Takes a term in the form that SPARQL's JSON results give it."""
        kind, value = term["type"], term["value"]
        if kind == "triple":
            return Triple(*(self.read(value[part]) for part in ("subject", "predicate", "object")))
        if not value.isascii():
            value = _SURROGATE.sub("\ufffd", value)
        if kind == "uri":
            if (iri := _iri(value)) is None and self._needs_iris:
                raise InvalidIriError(quoted(value))
            return iri or Literal(value, datatype=_ANY_URI)
        if kind == "bnode":  # Virtuoso's labels are none that Oxigraph takes.
            return BlankNode(f"r{hashlib.sha256(self._scope + value.encode()).hexdigest()[:24]}")
        if kind not in ("literal", "typed-literal"):
            raise KeyError(kind)
        if tag := term.get("xml:lang"):
            return Literal(value, language=_tag(tag), direction=_DIRECTIONS.get(term.get("its:dir", "")))
        return Literal(value, datatype=_datatype(term.get("datatype")))


def _iri(text: str) -> NamedNode | None:
    """With each character that cannot stand where it does percent-encoded. None if that makes no IRI of it."""
    try:
        return NamedNode(text)
    except ValueError:
        text = text.strip()
    host = found[0] if (found := _UP_TO_AN_IPV6_HOST.match(text)) else ""
    text = host + "#".join(_DOUBTFUL.sub(_encoded, part) for part in text[len(host) :].split("#", 1))
    return NamedNode(text) if is_iri(text) else None


def _encoded(found: re.Match[str]) -> str:
    is_allowed = not found[0].isascii() and is_iri(f"urn:x:{found[0]}")
    return found[0] if is_allowed else quote(found[0], safe="", errors="replace")


@lru_cache(maxsize=256)
def _datatype(text: str | None) -> NamedNode | None:
    return _iri(text) if text and text not in _NEED_A_TAG else None


@lru_cache(maxsize=1024)
def _tag(text: str) -> str:
    """A well-formed tag (BCP 47). What does not fit becomes private use, so that different tags still differ."""
    if is_language_tag(text):
        return text
    parts = re.findall(r"[a-z0-9]+", text[:100].lower())
    if registered := _REGISTERED_TAGS.get("-".join(parts)):
        return registered
    kept = next((count for count in range(len(parts), 0, -1) if is_language_tag("-".join(parts[:count]))), 0)
    start, rest = parts[:kept] or ["und"], re.findall(r"[a-z0-9]{1,8}", " ".join(parts[kept:]))
    return "-".join([*start, *(["x"] if rest and "x" not in start else []), *rest])
