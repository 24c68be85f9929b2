"""Finds entities by a DOI, an ISBN, an authority's id or an IRI."""

from collections.abc import Iterator

from openindex_ld.concepts import lookup
from openindex_ld.concepts.graph import ConceptGraph
from openindex_ld.linking import identifiers
from openindex_ld.linking.authorities import authority_iri
from openindex_ld.rdf.prefixes import SAME_AS

_DOI = "https://doi.org/"
_SURE_WAYS = ("iri", "at-uri", "id", "exactMatch")


def spellings(text: str) -> set[str]:
    """The IRIs that a text may stand for: a DOI, an ISBN in both its lengths, an authority's page or id."""
    system, _, identifier = text.partition(":")
    found = {identifiers.labelled(text), identifiers.isbn(text), authority_iri("", "", text) if "//" in text else None}
    found |= {authority_iri("wikidata", text, None), authority_iri(system.lower(), identifier, None)}
    sound = (iri for iri in found if iri and not identifiers.is_mistyped(iri))
    return {other for iri in sound for other in (iri, identifiers.other_isbn(iri)) if other}


class Identifiers:
    """Looks up the entities of one generation by identifier."""

    def __init__(self) -> None:
        self._by_doi: dict[str, list[str]] | None = None

    def find(self, graph: ConceptGraph, text: str) -> Iterator[tuple[str, bool]]:
        """IRIs, each with whether the text surely means it. A word or a bare number is no identifier."""
        if ":" not in text and not any(map(str.isdigit, text)):
            return
        yield text, True
        for target in spellings(text):
            yield target, True
            records = self._with_doi(graph, target) if target.startswith(_DOI) else graph.subjects(SAME_AS, target)
            yield from ((record, True) for record in records)
        found = {} if text.isdigit() else lookup.look_up(graph, text, by_local_names=False)
        yield from ((iri, way in _SURE_WAYS) for iri, way in found.items())

    def _with_doi(self, graph: ConceptGraph, doi: str) -> list[str]:
        """A DOI has no case, and the graph keeps the one in which it was loaded."""
        if self._by_doi is None:
            by_doi: dict[str, list[str]] = {}
            for record, target in graph.pairs(SAME_AS):
                if target.startswith(_DOI):
                    by_doi.setdefault(target.lower(), []).append(record)
            self._by_doi = by_doi
        return self._by_doi.get(doi.lower(), [])
