"""The links into and out of a resource."""

from itertools import islice
from urllib.parse import unquote

from pyoxigraph import DefaultGraph, NamedNode

from openindex_ld.linking.relations import SKOS_INVERSES
from openindex_ld.profiles.prepared import Prepared, as_list
from openindex_ld.rdf.prefixes import DCTERMS, OI, SCHEMA, SKOS, local_name
from openindex_ld.store.generations import GraphUnavailableError
from openindex_ld.store.store import Store
from openindex_ld.web.pages.fields import Section, in_words
from openindex_ld.web.pages.links import Link, Linker

MOST_SHOWN = 200
_TO_HERE = "Links to here"

_OUT = {
    f"{SCHEMA}sameAs": "Same as",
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
    f"{SCHEMA}isBasedOn": "Derived works",
    f"{SCHEMA}publisher": "Publisher of",
    f"{SKOS}inScheme": "Concepts",
}


def links_out(prepared: Prepared, linker: Linker) -> Section:
    """The links that are no field of the record: they were built from its fields, or come from edges."""
    context, rows, room = prepared.profile.context, [], MOST_SHOWN
    for key, values in prepared.document.items():
        if ":" not in key:
            continue
        targets = [
            value["@id"] for value in as_list(values) if type(value) is dict and len(value) == 1 and "@id" in value
        ]
        if targets and room > 0:
            predicate = context.expand(key)
            links = [linker.to(target) for target in dict.fromkeys(targets[:room])]
            rows.append((_OUT.get(predicate) or in_words(unquote(local_name(predicate))), sorted(links, key=_by_text)))
        room -= len(targets)
    return Section("Links from here", rows, f"Only the first {MOST_SHOWN} links are shown." if room < 0 else "")


def links_in(store: Store, generation: int, iri: str, linker: Linker) -> Section:
    """By a pattern look-up, which needs no query worker and cannot run long."""
    try:
        graph = store.graph_of(generation)
    except GraphUnavailableError:
        try:
            graph = store.graph()
        except GraphUnavailableError:
            return Section(_TO_HERE, [], "The graph cannot be read just now, so links to this page are not shown.")
    quads = list(islice(graph.engine.quads_for_pattern(None, None, NamedNode(iri), DefaultGraph()), MOST_SHOWN + 1))
    sources: dict[str, list[str]] = {}
    for quad in quads[:MOST_SHOWN]:
        subject, predicate = quad.subject, quad.predicate.value
        # The inverse of a SKOS relation is among the links out.
        if isinstance(subject, NamedNode) and subject.value != iri and predicate not in SKOS_INVERSES:
            sources.setdefault(predicate, []).append(subject.value)
    rows = [
        (
            _IN.get(predicate) or f"“{in_words(unquote(local_name(predicate)))}” from",
            sorted(map(linker.to, subjects), key=_by_text),
        )
        for predicate, subjects in sorted(sources.items())
    ]
    caveat = f"Only {MOST_SHOWN} of the links to this page are shown." if len(quads) > MOST_SHOWN else ""
    return Section(_TO_HERE, rows, caveat)


def _by_text(link: Link) -> str:
    return link.text.casefold()
