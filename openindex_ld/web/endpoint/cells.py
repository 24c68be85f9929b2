"""Turns an RDF term into a cell of an HTML table."""

from typing import Any

from pyoxigraph import Literal, NamedNode, Triple

from openindex_ld.rdf.prefixes import shorten
from openindex_ld.web.pages.links import Link, Linker


def cell(term: Any, linker: Linker) -> Link:
    if isinstance(term, NamedNode):
        return Link(shorten(term.value) or term.value, linker.to(term.value).href)
    if isinstance(term, Literal):
        return Link(term.value, None, term.language or "")
    return Link("" if term is None else f"<<( {term} )>>" if isinstance(term, Triple) else str(term))
