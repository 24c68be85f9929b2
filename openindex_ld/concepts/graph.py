"""Reads concepts, their labels and their links from one generation of the graph.

It uses only triple-pattern look-ups. None of them can run long, so pages can use them too.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple
from urllib.parse import unquote

from pyoxigraph import DefaultGraph, Literal, NamedNode, Quad

from openindex_ld.linking.authorities import MATCHES
from openindex_ld.linking.chive import INVERSES, NODE_FOLDER
from openindex_ld.rdf.prefixes import DCTERMS, OWL, RDF, RDFS, SCHEMA, SKOS, local_name
from openindex_ld.store.generations import PublishedGraph
from openindex_ld.store.tables import Tables
from openindex_ld.text import fold, one_line

A, CONCEPT = f"{RDF}type", f"{SKOS}Concept"
BROADER, NARROWER, RELATED = (SKOS + name for name in ("broader", "narrower", "related"))

_DEFAULT, _A = DefaultGraph(), NamedNode(A)
_NAMES = (f"{SKOS}prefLabel", f"{RDFS}label", f"{DCTERMS}title", f"{SCHEMA}name", f"{SKOS}notation")
_DEFINITIONS = (f"{SKOS}definition", f"{SKOS}scopeNote", f"{DCTERMS}description", f"{RDFS}comment")
_SCANNED_INCOMING = 300
_NAMED_FROM_THE_GRAPH = 500


class Name(NamedTuple):
    text: str
    language: str = ""
    is_label: bool = True
    """False if it has none, and the end of its IRI stands in."""


class Link(NamedTuple):
    relation: str
    target: str
    is_incoming: bool = False
    """The target has this relation to the concept, and the relation has no inverse."""


class ConceptGraph:
    """One generation of the graph, seen as concepts and the links between them."""

    def __init__(self, tables: Tables, graph: PublishedGraph) -> None:
        self.tables = tables
        self.oxigraph = graph.oxigraph
        self._graph = graph
        self._nodes = tables.minter.mint(NODE_FOLDER, "")
        self._own_relations = tables.minter.relation("")

    def terms(self, subject: str, predicate: str) -> Iterator[Any]:
        quads = self.oxigraph.quads_for_pattern(NamedNode(subject), NamedNode(predicate), None, _DEFAULT)
        return (quad.object for quad in quads)

    def objects(self, subject: str, predicate: str) -> Iterator[str]:
        return (term.value for term in self.terms(subject, predicate) if isinstance(term, NamedNode))

    def subjects(self, predicate: str, value: str | Literal, graph: str | None = None) -> Iterator[str]:
        term, name = NamedNode(value) if isinstance(value, str) else value, NamedNode(graph) if graph else _DEFAULT
        quads = self.oxigraph.quads_for_pattern(None, NamedNode(predicate), term, name)
        return (quad.subject.value for quad in quads if isinstance(quad.subject, NamedNode))

    def pairs(self, predicate: str, graph: str | None = None) -> Iterator[tuple[str, str]]:
        """Every link by a predicate. This one reads much of the graph."""
        name = NamedNode(graph) if graph else _DEFAULT
        for quad in self.oxigraph.quads_for_pattern(None, NamedNode(predicate), None, name):
            if isinstance(subject := quad.subject, NamedNode) and isinstance(value := quad.object, NamedNode):
                yield subject.value, value.value

    def text(self, subject: str, *predicates: str) -> Name | None:
        """The text of the first predicate that has one, in English or untagged if possible."""
        for predicate in predicates:
            texts = [term for term in islice(self.terms(subject, predicate), 500) if isinstance(term, Literal)]
            if texts := [text for text in texts if text.value.strip()]:
                best = min(
                    texts, key=lambda text: ((text.language or "en")[:2] != "en", text.language or "", text.value)
                )
                return Name(one_line(best.value), best.language or "")
        return None

    def has_type(self, iri: str, kind: str) -> bool:
        return Quad(NamedNode(iri), _A, NamedNode(kind), _DEFAULT) in self.oxigraph

    def has_link(self, subject: str, predicate: str, target: str) -> bool:
        return Quad(NamedNode(subject), NamedNode(predicate), NamedNode(target), _DEFAULT) in self.oxigraph

    def is_concept(self, iri: str) -> bool:
        return self.has_type(iri, CONCEPT)

    def is_deprecated(self, iri: str) -> bool:
        return any(getattr(term, "value", None) in ("true", "1") for term in self.terms(iri, f"{OWL}deprecated"))

    def definition(self, iri: str) -> str:
        return found.text if (found := self.text(iri, *_DEFINITIONS)) else ""

    def name(self, iri: str) -> Name:
        return self.names([iri])[iri]

    def names(self, iris: Iterable[str]) -> dict[str, Name]:
        """The name of each IRI, in order of name."""
        iris = set(iris)
        names = {iri: Name(*found) for iri, found in self.tables.concepts.names(iris).items()}
        for number, iri in enumerate(sorted(iris - names.keys())):
            found = self.text(iri, *_NAMES) if number < _NAMED_FROM_THE_GRAPH else None
            names[iri] = found or Name(unquote(local_name(iri)) or iri, "", False)
        return dict(sorted(names.items(), key=lambda each: (not each[1].is_label, fold(each[1].text), each[0])))

    def along(self, iri: str, relation: str, limit: int | None = None) -> list[str]:
        """The concepts that one relation leads to.

        A SKOS file often states one direction only, so the inverse is read too. A dangling edge leads nowhere.
        """
        found = dict.fromkeys(islice(self.objects(iri, relation), limit))
        if relation in INVERSES:
            found |= dict.fromkeys(islice(self.subjects(INVERSES[relation], iri), limit))
        return [each for each in list(found)[:limit] if not self.is_dangling(each)]

    def links(self, iri: str, limit: int | None = None) -> list[Link]:
        """A concept's links to other concepts.

        `limit` bounds what is read in each direction, of each relation for a busy concept.
        """
        links = [Link(relation, target) for relation, target in self._ends(iri, limit, is_incoming=False)]
        for relation, source in self._ends(iri, limit, is_incoming=True):
            if relation in INVERSES:
                links.append(Link(INVERSES[relation], source))
            elif relation not in self._mirrored:
                links.append(Link(relation, source, is_incoming=True))
        is_match = {*MATCHES.values()}.__contains__
        return [
            link
            for link in dict.fromkeys(links)
            if not is_match(link.relation) or self.is_concept(link.target) or self.is_node_iri(link.target)
        ]

    def is_node_iri(self, iri: str) -> bool:
        return iri.startswith(self._nodes)

    def is_dangling(self, iri: str) -> bool:
        """Whether an IRI is that of a node that was withdrawn or never loaded, which an edge may still name."""
        return self.is_node_iri(iri) and not self.is_concept(iri)

    def uses(self, predicate: str) -> bool:
        return next(self.oxigraph.quads_for_pattern(None, NamedNode(predicate), None, _DEFAULT), None) is not None

    def own_relations(self) -> list[str]:
        return list(self.subjects(A, f"{OWL}ObjectProperty", self.tables.minter.graph("derived")))

    def is_relation(self, iri: str) -> bool:
        return iri in INVERSES or iri.startswith(self._own_relations)

    def _ends(self, iri: str, limit: int | None, is_incoming: bool) -> Iterator[tuple[str, str]]:
        node = NamedNode(iri)
        subject, value = (None, node) if is_incoming else (node, None)
        quads = list(islice(self.oxigraph.quads_for_pattern(subject, None, value, _DEFAULT), _SCANNED_INCOMING))
        if len(quads) == _SCANNED_INCOMING:  # Most of them may be records about it.
            by_relation = (self.oxigraph.quads_for_pattern(subject, each, value, _DEFAULT) for each in self._relations)
            quads = [quad for found in by_relation for quad in islice(found, limit)]
        for quad in quads:
            end = quad.subject if is_incoming else quad.object
            if self.is_relation(relation := quad.predicate.value) and isinstance(end, NamedNode):
                yield relation, end.value

    @cached_property
    def _relations(self) -> list[NamedNode]:
        return [NamedNode(each) for each in (*INVERSES, *self.own_relations())]

    @cached_property
    def _mirrored(self) -> set[str]:
        """Relations whose incoming edges the derived graph already gives as outgoing ones."""
        derived = self.tables.minter.graph("derived")
        inverses = self.oxigraph.quads_for_pattern(None, NamedNode(f"{OWL}inverseOf"), None, NamedNode(derived))
        ends = {term.value for quad in inverses for term in (quad.subject, quad.object) if isinstance(term, NamedNode)}
        return ends | {*self.subjects(A, f"{OWL}SymmetricProperty", derived)}
