"""Defines a curator's decision, which is one row of an SSSOM table, and gives its triples.

https://mapping-commons.github.io/sssom/spec-formats-rdf/
"""

import hashlib
import json
from typing import Literal, NamedTuple

from openindex_ld.linking.authorities import MATCHES
from openindex_ld.linking.chive import INVERSES
from openindex_ld.linking.subject_forms import subject_key, term_of
from openindex_ld.rdf.prefixes import DCTERMS, OWL, RDFS, SAME_AS
from openindex_ld.rdf.terms import TYPE, Triple, iri, literal

SSSOM, SEMAPV = "https://w3id.org/sssom/", "https://w3id.org/semapv/vocab/"
NO_TERM_FOUND = f"{SSSOM}NoTermFound"
GRAPH = "decisions"

SUBJECT_PREDICATES = tuple(MATCHES[name] for name in ("close", "exact", "broader"))
"""Each says that a record with the subject is about the concept."""

Kind = Literal["subject", "concepts", "records", "creator"]


class Decision(NamedTuple):
    source: str
    """The IRI by which the store knows its table."""
    subject: str
    """An IRI. It is empty if the decision is on a record's subject, which is a text."""
    label: str
    """That text, or the name of a creator. Else it is empty."""
    predicate: str
    is_veto: bool
    object: str
    details: str = "[]"
    """JSON: the predicate and the N-Triples object of what else the row says, such as its author."""

    @property
    def kind(self) -> Kind:
        if not self.subject:
            return "subject"
        return "concepts" if self.predicate != SAME_AS else "creator" if "#" in self.subject else "records"

    @property
    def term(self) -> str | None:
        return None if self.subject else term_of(subject_key(self.label))

    @property
    def question(self) -> tuple[str, ...]:
        """What it says yes or no to. It is the same for a row that is written the other way round."""
        if not self.subject:
            return self.term or "", self.object
        inverse = INVERSES.get(self.predicate, self.predicate)
        return min((self.subject, self.predicate, self.object), (self.object, inverse, self.subject))

    def links(self) -> list[Triple]:
        """What it states, and the inverse. The link of a subject is made by the rules, and a veto states nothing."""
        if self.is_veto or not self.subject or self.object == NO_TERM_FOUND:
            return []
        subject, value = iri(self.subject), iri(self.object)
        inverse = value, iri(INVERSES.get(self.predicate, self.predicate)), subject
        return [(subject, iri(self.predicate), value), *[inverse] * (self.kind != "creator")]

    def description(self, graph: str) -> list[Triple]:
        """The row itself, as an owl:Axiom."""
        pairs = [
            (f"{OWL}annotatedSource", self.subject and iri(self.subject)),
            (f"{SSSOM}subject_label", self.label and literal(self.label)),
            (f"{SSSOM}subject_type", "" if self.subject else iri(f"{RDFS}Literal")),
            (f"{OWL}annotatedProperty", iri(self.predicate)),
            (f"{SSSOM}predicate_modifier", iri(f"{SSSOM}NegatedPredicate") * self.is_veto),
            (f"{OWL}annotatedTarget", iri(self.object)),
            (f"{DCTERMS}isPartOf", iri(self.source)),
            *json.loads(self.details),
        ]
        axiom = iri(f"{graph}#{hashlib.sha256(json.dumps(self[:4] + self[5:6]).encode()).hexdigest()[:16]}")
        return [(axiom, TYPE, iri(f"{OWL}Axiom")), *((axiom, iri(name), value) for name, value in pairs if value)]
