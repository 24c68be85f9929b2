"""Gathers what a concept's page shows, and lays out the drawing of its neighbourhood.

An identifier must resolve while every query worker is busy, so this runs in the web process, and bounds all it reads.
"""

import unicodedata
from itertools import accumulate, islice
from typing import NamedTuple
from urllib.parse import unquote

from openindex_ld.concepts import walks
from openindex_ld.concepts.graph import BROADER, NARROWER, ConceptGraph
from openindex_ld.concepts.graph import Link as Relation
from openindex_ld.linking.authorities import MATCHES, authority_of
from openindex_ld.rdf.prefixes import DCTERMS, OI, SKOS, local_name
from openindex_ld.shapes.vocabularies import is_genre
from openindex_ld.text import percent_encoded
from openindex_ld.web.pages.fields import Row, Section, in_words
from openindex_ld.web.pages.links import Link, Linker
from openindex_ld.web.pages.lists import Item, item_of

WIDTH, BOX_WIDTH, BOX_HEIGHT = 720, 204, 42
BOXES_A_SIDE = 8
_GAP = 8
_LABEL_COLUMNS, _CAPTION_COLUMNS = 25, 32


class Neighbour(NamedTuple):
    relation: str
    link: Link


class Box(NamedTuple):
    x: int
    y: int
    caption: str
    label: str
    link: Link
    line: str
    """An SVG path to the middle."""


class Drawing(NamedTuple):
    height: int
    middle: Box
    boxes: list[Box]
    left_out: int
    width: int = WIDTH
    box_width: int = BOX_WIDTH
    box_height: int = BOX_HEIGHT


def drawing(name: str, above: list[Neighbour], beside: list[Neighbour], below: list[Neighbour], total: int) -> Drawing:
    """Broader concepts go left and narrower ones right. The others fill the shorter side, and keep a few places."""
    room = BOXES_A_SIDE - min(len(beside), 4) // 2
    left, right = above[:room], below[:room]
    for neighbour in beside:
        if len(shorter := min(left, right, key=len)) < BOXES_A_SIDE:
            shorter.append(neighbour)
    height = max(len(left), len(right), 1) * (BOX_HEIGHT + _GAP)
    centre, middle_x = height // 2, (WIDTH - BOX_WIDTH) // 2
    boxes = []
    for column, x, own_end, middle_end in (
        (left, 1, 1 + BOX_WIDTH, middle_x),
        (right, WIDTH - BOX_WIDTH - 1, WIDTH - BOX_WIDTH - 1, middle_x + BOX_WIDTH),
    ):
        top, bend = centre - (len(column) * (BOX_HEIGHT + _GAP) - _GAP) // 2, (own_end + middle_end) // 2
        for at, (relation, link) in enumerate(column):
            y = top + at * (BOX_HEIGHT + _GAP)
            level = y + BOX_HEIGHT // 2
            line = f"M{middle_end} {centre}C{bend} {centre} {bend} {level} {own_end} {level}"
            text = link.text if link.href or not link.note else f"({link.note})"
            boxes.append(Box(x, y, _cut(relation, _CAPTION_COLUMNS), _cut(text, _LABEL_COLUMNS), link, line))
    middle = Box(middle_x, centre - BOX_HEIGHT // 2, "", _cut(name, _LABEL_COLUMNS - 2), Link(name), "")
    return Drawing(height, middle, boxes, total - len(boxes))


def _cut(text: str, columns: float) -> str:
    """SVG neither wraps text nor cuts it."""
    text = text[:200]
    fitting = sum(width <= columns for width in accumulate(map(_width, text)))
    return text if fitting == len(text) else f"{text[: fitting - 1].rstrip()}…"


def _width(character: str) -> float:
    if character in "mwMW@%" or unicodedata.east_asian_width(character) in "WF":
        return 1.9
    return 0.6 if character in " .,ijlt" else 1.3 if character.isupper() else 1.05


MOST_BENEATH = 10_000
_MOST_READ, _MOST_LINKS, _MOST_EDGES, _MOST_RECORDS = 20_000, 100, 50, 10
_MATCH_NAMES = {iri: f"{kind.capitalize()} match" for kind, iri in MATCHES.items()}
_EDGES_QUERY = """SELECT ?edge ?source ?relation ?target ?status ?weight WHERE {{
  <{}> ^oi:source|^oi:target ?edge .
  ?edge oi:source ?source ; oi:relation ?relation ; oi:target ?target ; oi:status ?status .
  OPTIONAL {{ ?edge oi:weight ?weight }}
}}"""


class Records(NamedTuple):
    heading: str
    total: int
    items: list[Item]
    href: str
    caveat: str = ""


class Edges(NamedTuple):
    rows: list[list[Link]]
    total: int
    href: str


class ConceptView(NamedTuple):
    paths: list[tuple[str, list[Link]]]
    has_more_paths: bool
    drawing: Drawing | None
    sections: list[Section]
    tree: Link | None
    records: list[Records]
    edges: Edges


def concept_view(graph: ConceptGraph, iri: str, linker: Linker) -> ConceptView:
    paths, has_more_paths = walks.paths_to_the_top(graph, iri)
    links = graph.links(iri, _MOST_READ)
    order = {target: at for at, target in enumerate(graph.names(link.target for link in links))}
    groups: dict[tuple[str, bool], list[str]] = {(BROADER, False): [], (NARROWER, False): []}
    for link in sorted(links, key=lambda link: (_relation_name(link), order[link.target])):
        groups.setdefault((link.relation, link.is_incoming), []).append(link.target)
    rows = [
        _row(graph, _relation_name(Relation(key[0], "", key[1])), targets, linker)
        for key, targets in groups.items()
        if targets
    ]
    neighbours = [
        [
            Neighbour(_relation_name(Relation(relation, "", incoming)).lower(), linker.to(each))
            for each in targets[: 2 * BOXES_A_SIDE]
        ]
        for (relation, incoming), targets in groups.items()
    ]
    # The first of each relation, then the second, so that one busy relation does not hide the others.
    beside = [each[at] for at in range(2 * BOXES_A_SIDE) for each in neighbours[2:] if at < len(each)]
    tree = Link("Browse the tree beneath it", f"{linker.root}/-/tree?top={percent_encoded(iri)}")
    return ConceptView(
        paths=sorted(
            ((ending, list(map(linker.to, way))) for way, ending in paths),
            key=lambda each: [link.text for link in each[1]],
        ),
        has_more_paths=has_more_paths,
        drawing=drawing(graph.name(iri).text, neighbours[0], beside, neighbours[1], len(links)) if links else None,
        sections=[Section("Linked concepts", rows), Section("In other vocabularies", _matches(graph, iri, linker))],
        tree=None if all(map(graph.is_dangling, groups[NARROWER, False])) else tree,
        records=[each for each in _records(graph, iri, linker) if each.total],
        edges=_edges(graph, iri, linker),
    )


def placement(graph: ConceptGraph, iri: str, linker: Linker) -> list[Row]:
    """Rows for the page's details."""
    schemes = {*graph.objects(iri, f"{SKOS}inScheme"), *graph.objects(iri, f"{SKOS}topConceptOf")}
    schemes.update(islice(graph.subjects(f"{SKOS}hasTopConcept", iri), _MOST_LINKS))
    names = graph.names(islice(schemes, _MOST_LINKS))
    rows = {
        "Scheme": [
            Link(name.text, f"{linker.root}/-/tree?scheme={percent_encoded(each)}") for each, name in names.items()
        ],
        "AT-URI": [Link(at_uri.text)] if (at_uri := graph.text(iri, f"{OI}atUri")) else [],
        "Replaced by": [linker.to(each) for each in islice(graph.objects(iri, f"{DCTERMS}isReplacedBy"), _MOST_LINKS)],
    }
    return [(label, links) for label, links in rows.items() if links]


def beneath(graph: ConceptGraph, iri: str) -> tuple[list[str], str]:
    """The nearest concepts beneath one, and a caveat if those are not all."""
    steps = walks.breadth_first(iri, walks.following(graph, NARROWER, MOST_BENEATH + 1))
    found = [step.link.target for step in islice(steps, MOST_BENEATH + 1)]
    caveat = f"Only the nearest {MOST_BENEATH:,} concepts beneath it are counted. A query can reach them all."
    return found[:MOST_BENEATH], caveat * (len(found) > MOST_BENEATH)


def _relation_name(link: Relation) -> str:
    name = _MATCH_NAMES.get(link.relation) or in_words(unquote(local_name(link.relation)))
    return f"“{name}” from" if link.is_incoming else name


def _row(graph: ConceptGraph, label: str, targets: list[str], linker: Linker) -> Row:
    more = [Link(f"… and {len(targets) - _MOST_LINKS:,} more")] * (len(targets) > _MOST_LINKS)
    shown = ((linker.to(each), graph.is_deprecated(each)) for each in targets[:_MOST_LINKS])
    return label, [
        *(link._replace(note="deprecated") if is_deprecated else link for link, is_deprecated in shown),
        *more,
    ]


def _matches(graph: ConceptGraph, iri: str, linker: Linker) -> list[Row]:
    rows = []
    for relation, label in _MATCH_NAMES.items():
        targets = sorted(islice(graph.objects(iri, relation), _MOST_LINKS))
        external = [each for each in targets if not graph.is_node_iri(each) and not graph.is_concept(each)]
        rows.append((label, [linker.to(each)._replace(note=authority_of(each)[0] or "") for each in external]))
    return [row for row in rows if row[1]]


def _records(graph: ConceptGraph, iri: str, linker: Linker) -> list[Records]:
    address = f"{linker.root}/-/about?concept={percent_encoded(iri)}"
    lower, caveat = beneath(graph, iri)
    found = []
    for heading, concepts, href, note in (
        ("of this genre" if is_genre(iri) else "about it", [iri], address, ""),
        (
            "of genres beneath it" if is_genre(iri) else "about concepts beneath it",
            lower,
            f"{address}&beneath=only",
            caveat,
        ),
    ):
        total, listed = graph.tables.concepts.records_about(concepts, _MOST_RECORDS)
        found.append(Records(heading, total, [item_of(each, linker) for each in listed], href, note))
    return found


def _edges(graph: ConceptGraph, iri: str, linker: Linker) -> Edges:
    edges = sorted({edge for end in ("source", "target") for edge in islice(graph.subjects(OI + end, iri), _MOST_READ)})
    rows = [_edge(graph, edge, linker) for edge in edges[:_MOST_EDGES]]
    rows.sort(
        key=lambda row: (row[0].href != linker.href(iri), row[1].text, row[0].text.casefold(), row[2].text.casefold())
    )
    return Edges(rows, len(edges), linker.query(_EDGES_QUERY.format(iri)))


def _edge(graph: ConceptGraph, edge: str, linker: Linker) -> list[Link]:
    def text(name: str) -> str:
        return found.text if (found := graph.text(edge, OI + name)) else ""

    source, target = (
        next(map(linker.to, graph.objects(edge, OI + end)), None) or Link(text(f"{end}Uri"))
        for end in ("source", "target")
    )
    return [
        source,
        Link(text("relationSlug") or "?", linker.href(edge)),
        target,
        Link(text("status")),
        Link(text("weight")),
    ]
