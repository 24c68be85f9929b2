"""Describes the resources that have no record of their own.

These are terms, concept schemes, relations, graphs, and namespaces that are known only by their works.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from openindex_ld.linking.decisions import GRAPH as DECISIONS
from openindex_ld.rdf.prefixes import DCTERMS, DEFAULT_BASE, OI, RDFS, SCHEMA, SKOS, VOID, XSD
from openindex_ld.rdf.terms import TYPE, Triple, iri, literal, plain
from openindex_ld.resolve.serialising import as_json, as_node
from openindex_ld.shapes.vocabularies import bundled_concepts, ontology
from openindex_ld.store.tables import Tables

_LABELS = (iri(f"{RDFS}label"), iri(f"{SKOS}prefLabel"), iri(f"{SCHEMA}name"))


@dataclass
class Description:
    """A resource that has no record, with the triples that describe it."""

    iri: str
    kind: str
    statements: list[Triple]
    plain_json: dict[str, Any] | None = None

    @property
    def title(self) -> str:
        return label_in(self.statements, self.iri) or self.iri.rpartition("/")[2]

    def triples(self) -> list[Triple]:
        return self.statements

    def document(self) -> dict[str, Any]:
        return as_node(iri(self.iri), self.statements)

    def json(self) -> bytes:
        return as_json(self.plain_json or self.document())


def label_in(triples: list[Triple], subject: str) -> str | None:
    return next((plain(o) for s, p, o in triples if p in _LABELS and s[1:-1] == subject), None)


def describe(tables: Tables, path: str) -> Description | None:
    minter = tables.minter
    if path == "terms" or path.startswith("terms/"):
        return _term(OI if path == "terms" else f"{DEFAULT_BASE}/{path}")
    for folder, kind in (("relations", "Relation"), ("-/schemes", "Concept scheme")):
        if path.startswith(f"{folder}/"):
            subject = minter.mint(folder, path[len(folder) + 1 :])
            triples = [stated.triple for stated in tables.statements.about(iri(subject))]
            return Description(subject, kind, triples) if any(p == TYPE for _, p, _ in triples) else None
    if path.startswith("-/graphs/"):
        return _graph(tables, path.removeprefix("-/graphs/"))
    return _namespace(tables, path)


@lru_cache(maxsize=2048)
def _term(subject: str) -> Description | None:
    described = ontology()
    if subject not in described:
        return None
    triples = list(described[subject])
    in_scheme = (iri(f"{SKOS}inScheme"), iri(subject))
    for other, statements in described.items() if subject not in bundled_concepts() else ():
        is_our_term = subject == OI and "/" not in other[len(OI) :] and other != OI
        if is_our_term or any(statement[1:] == in_scheme for statement in statements):
            triples += statements
    kind = (
        "Vocabulary"
        if len(triples) > len(described[subject])
        else "Concept"
        if subject in bundled_concepts()
        else "Term"
    )
    return Description(subject, kind, triples)


def _graph(tables: Tables, name: str) -> Description | None:
    minter = tables.minter
    subject = minter.file_graph(name[6:]) if name.startswith("files/") else minter.graph(name)
    if name in tables.profiles:
        label, count = tables.profiles[name].manifest.plural, tables.listings.counts().get(name, 0)
        facts = [(f"{VOID}entities", literal(str(count), f"{XSD}integer"))]
    elif name == "derived":
        label, facts = (
            "Derived links",
            [(f"{DCTERMS}description", literal("What follows from the records' own claims."))],
        )
    elif name == DECISIONS and tables.has_decisions:
        label, facts = "Curators' decisions", [(f"{DCTERMS}description", literal("The decisions that are in force."))]
    elif (document := tables.documents.newest(subject)) and document.withdrawal is None:
        label, facts = (
            document.name,
            [
                (
                    f"{VOID}{'entities' if document.has_decisions else 'triples'}",
                    literal(str(document.quads), f"{XSD}integer"),
                )
            ],
        )
    else:
        return None
    facts = [(plain(TYPE), iri(f"{VOID}Dataset")), (f"{RDFS}label", literal(label)), *facts]
    facts.append((f"{VOID}sparqlEndpoint", iri(f"{minter.base}/sparql")))
    return Description(subject, "Named graph", [(iri(subject), iri(predicate), value) for predicate, value in facts])


def _namespace(tables: Tables, path: str) -> Description | None:
    subject, works = tables.listings.namespace(path) or ("", 0)
    if not works:
        return None
    name = _publisher_name(tables, path, subject) or path
    triples = [
        (iri(subject), TYPE, iri(f"{SCHEMA}Organization")),
        (iri(subject), TYPE, iri(f"{OI}Namespace")),
        (iri(subject), iri(f"{SCHEMA}name"), literal(name)),
    ]
    return Description(subject, "Namespace", triples, {"openindex": subject, "type": "namespace", "name": name})


def _publisher_name(tables: Tables, path: str, namespace: str) -> str | None:
    """What the namespace's own first works call it. A work from elsewhere has no say."""
    for listed in tables.listings.page("namespace", path, 3, None, None).items:
        publisher = revision.value.get("publisher") if (revision := tables.revisions.newest(listed.path)) else None
        if isinstance(publisher, dict) and publisher.get("id") == namespace and isinstance(publisher.get("name"), str):
            return str(publisher["name"])
    return None
