"""Lists the links into and out of a resource, for its page."""

from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from urllib.parse import unquote

from flask import Request
from pyoxigraph import DefaultGraph, NamedNode, Quad

from openindex_ld.concepts.graph import ConceptGraph
from openindex_ld.linking.chive import SKOS_INVERSES
from openindex_ld.linking.subjects import ABOUT, GENRE
from openindex_ld.profiles.record import ExpandedRecord, as_list
from openindex_ld.rdf.prefixes import DCTERMS, OI, OWL, RDFS, SAME_AS, SCHEMA, SKOS, local_name
from openindex_ld.store.generations import GraphUnavailableError
from openindex_ld.store.listings import ListEntry
from openindex_ld.store.same_as import records_of_agent
from openindex_ld.store.store import Store
from openindex_ld.store.tables import Tables
from openindex_ld.web.pages.fields import Section, in_words
from openindex_ld.web.pages.links import Link, Linker
from openindex_ld.web.pages.lists import PAGE_SIZE, Listing, item_of, numbered
from openindex_ld.web.parameters import whole_number

MOST_SHOWN = 200
_MOST_REVIEWED = 10
_TO_HERE = "Links to here"

_OUT = {
    SAME_AS: "Same as",
    f"{DCTERMS}isReplacedBy": "Replaced by",
    f"{SKOS}inScheme": "Scheme",
    f"{SKOS}broadMatch": "Broader match",
    f"{SKOS}narrowMatch": "Narrower match",
}
_IN = {
    f"{DCTERMS}replaces": "Named as superseded by",
    f"{DCTERMS}isReplacedBy": "Replaces",
    f"{OI}claimedSuccessor": "Named as successor by",
    f"{OI}relation": "Edges",
    f"{OI}relationNode": "Edges of this relation",
    f"{OI}source": "Edges from here",
    f"{OI}subkindNode": "Members",
    f"{OI}target": "Edges to here",
    f"{RDFS}isDefinedBy": "Defines",
    f"{SCHEMA}isBasedOn": "Derived works",
    f"{SCHEMA}publisher": "Publisher of",
    f"{SKOS}inScheme": "Concepts",
}
# The inverse of a SKOS relation is among the links out, and so is the link that a decision makes.
_NOT_SHOWN = {*SKOS_INVERSES, f"{OWL}annotatedSource", f"{OWL}annotatedTarget"}
_EDGE_ENDS = (f"{OI}source", f"{OI}target")
_TO_A_CONCEPT = (f"{DCTERMS}isReplacedBy", f"{OI}relationNode", f"{OI}subkindNode", f"{RDFS}isDefinedBy")


def links_out(expanded: ExpandedRecord, linker: Linker, shown: Collection[str] = ()) -> Section:
    """The links that are no field of the record: they were built from its fields, or come from edges.

    `shown` are the records of the same publication, which have a list of their own.
    """
    context, rows, room = expanded.profile.context, [], MOST_SHOWN
    in_fields = {context.compact(link.predicate) for link in expanded.profile.manifest.links.values()}
    for key, values in expanded.document.items():
        if ":" not in key or key in in_fields:
            continue
        targets = [
            value["@id"] for value in as_list(values) if type(value) is dict and len(value) == 1 and "@id" in value
        ]
        targets = (
            [each for each in targets if each not in shown] if shown and key == context.compact(SAME_AS) else targets
        )
        if targets and room > 0:
            predicate = context.expand(key)
            links = [linker.to(target) for target in dict.fromkeys(targets[:room])]
            rows.append((_OUT.get(predicate) or in_words(unquote(local_name(predicate))), sorted(links, key=_by_text)))
        room -= len(targets)
    return Section("Links from here", rows, f"Only the first {MOST_SHOWN} links are shown." if room < 0 else "")


def explained_links(tables: Tables, listed: ListEntry, expanded: ExpandedRecord, linker: Linker) -> list[list[Link]]:
    """A row for each link of a subject or genre, and for each that a curator has vetoed."""
    rows = []
    for heading in [] if tables.is_stale else tables.concepts.headings_of([listed.id]).get(listed.id, []):
        meanings, _, vetoed = tables.subject_rules.verdict(expanded.profile, heading)
        concepts = [each.concept for each in meanings[:_MOST_REVIEWED]]
        text = Link(heading.text, None, "genre" * (heading.predicate != ABOUT))
        rows += [
            [text, linker.to(concept), Link(f"Rule {rule}: {reason}"), linker.review(heading.text, concept, concepts)]
            for concept, rule, reason in meanings
        ]
        if vetoed and not meanings:
            rows.append([text, Link("None"), Link("Rule 1: a curator's veto"), Link("")])
    return rows[:MOST_SHOWN]


def records_of(request: Request, tables: Tables, agent: ListEntry, linker: Linker) -> Listing:
    """One page of the records that name an agent, each with the agent's part in it."""
    number = whole_number(request, "page") or 1
    total, found = records_of_agent(tables, agent, PAGE_SIZE, (number - 1) * PAGE_SIZE)
    items = []
    for listed, fields in found:
        links = tables.profiles[listed.profile or ""].manifest.links
        roles = ((field in links and links[field].inverse) or f"{in_words(field)} of" for field in sorted(fields))
        items.append(item_of(listed, linker)._replace(kind=", ".join(dict.fromkeys(roles))))
    return numbered(items, total, number)


def graph_or_none(store: Store, tables: Tables) -> ConceptGraph | None:
    """The graph, or None while it is missing: a page is then served from the ledger alone."""
    for opening in (partial(store.graph_of, tables.generation), store.graph):
        with suppress(GraphUnavailableError):
            return ConceptGraph(tables, opening())
    return None


def links_in(graph: ConceptGraph | None, iri: str, linker: Linker, is_shown: Callable[[Quad], bool]) -> Section:
    """The links to a resource, found by a pattern look-up, which needs no query worker and cannot run long.

    `is_shown` tells those that another part of the page has.
    """
    if graph is None:
        return Section(_TO_HERE, [], "The graph cannot be read just now, so links to this page are not shown.")
    found = islice(graph.oxigraph.quads_for_pattern(None, None, NamedNode(iri), DefaultGraph()), 5 * MOST_SHOWN)
    return _incoming((quad for quad in found if not is_shown(quad)), iri, linker)


def links_to_concept(graph: ConceptGraph, iri: str, linker: Linker) -> Section:
    """The links to a concept that the rest of its page does not show."""
    matching, node = graph.oxigraph.quads_for_pattern, NamedNode(iri)

    def is_other(quad: Quad) -> bool:
        predicate = quad.predicate.value
        is_our_record = predicate in (ABOUT, GENRE) and str(quad.subject).startswith(f"<{linker.base}/")
        return not (is_our_record or graph.is_relation(predicate) or predicate in (*_TO_A_CONCEPT, *_EDGE_ENDS))

    # Ours are asked for by name, since a busy concept's first links may all be edges and records.
    ours = (quad for each in _TO_A_CONCEPT for quad in matching(None, NamedNode(each), node, DefaultGraph()))
    others = filter(is_other, islice(matching(None, None, node, DefaultGraph()), 5 * MOST_SHOWN))
    return _incoming(chain(ours, others), iri, linker)


def _incoming(found: Iterator[Quad], iri: str, linker: Linker) -> Section:
    quads = list(islice(found, MOST_SHOWN + 1))
    inverses = {
        link.predicate: link.inverse for each in linker.profiles.values() for link in each.manifest.links.values()
    }
    sources: dict[str, list[str]] = {}
    for quad in quads[:MOST_SHOWN]:
        subject, predicate = quad.subject, quad.predicate.value
        if isinstance(subject, NamedNode) and subject.value != iri and predicate not in _NOT_SHOWN:
            record, _, part = subject.value.partition("#")
            # A creator's node is the same as an agent, and the reader wants the record that it is part of.
            if predicate == SAME_AS and inverses.get(role := SCHEMA + part.partition("-")[0]):
                sources.setdefault(role, []).append(record)
            else:
                sources.setdefault(predicate, []).append(subject.value)
    rows = [
        (
            _IN.get(predicate) or inverses.get(predicate) or f"“{in_words(unquote(local_name(predicate)))}” from",
            sorted(map(linker.to, dict.fromkeys(subjects)), key=_by_text),
        )
        for predicate, subjects in sorted(sources.items())
    ]
    caveat = f"Only {MOST_SHOWN} of the links to this page are shown." if len(quads) > MOST_SHOWN else ""
    return Section(_TO_HERE, rows, caveat)


def _by_text(link: Link) -> str:
    return link.text.casefold()
