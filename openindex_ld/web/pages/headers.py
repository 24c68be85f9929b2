"""The top of a record's page, which differs by profile."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple
from urllib.parse import unquote

from openindex_ld.export.citations import Article, Citation
from openindex_ld.linking.locales import language_name
from openindex_ld.profiles.access_points import access_points
from openindex_ld.profiles.record import ExpandedRecord, texts_of
from openindex_ld.profiles.summary import facet_label, names
from openindex_ld.rdf.prefixes import DCTERMS, OI, SCHEMA
from openindex_ld.resolve.records import RecordResource
from openindex_ld.web.pages.fields import facet_link
from openindex_ld.web.pages.links import Link, Linker, with_issue
from openindex_ld.web.pages.lists import byline, dotted

_NAMED_IN_BYLINE = 12


class Notice(NamedTuple):
    heading: str
    links: list[tuple[str, Link]]
    """Each with the words that lead up to it."""


@dataclass
class Header:
    title: str
    series: str = ""
    language: str = ""
    byline: str = ""
    subline: str = ""
    lead: str = ""
    notices: list[Notice] = field(default_factory=list)
    genres: list[Link] = field(default_factory=list)
    rights: list[Link] = field(default_factory=list)
    actions: list[Link] = field(default_factory=list)
    citation: Citation | None = None
    openurl: str = ""
    shown: tuple[str, ...] = ()
    """The fields that the table below need not repeat."""


def header_of(resource: RecordResource, linker: Linker) -> Header:
    expanded = resource.expanded
    languages = texts_of(expanded.added(f"{SCHEMA}inLanguage"))
    titles = (expanded.text(key) for key in expanded.profile.manifest.search["title"])
    header = Header(
        title=next((title for title in titles if title and title.strip()), unquote(resource.iri.rpartition("/")[2])),
        language=languages[0] if len(languages) == 1 else "",
        byline=byline(_creators(expanded), _NAMED_IN_BYLINE),
    )
    _BY_PROFILE.get(expanded.profile.name, _own)(header, resource, linker)
    return header


def _creators(expanded: ExpandedRecord) -> list[str]:
    """Each with the first of its other forms, which is mostly the name in its own script."""
    for key in expanded.profile.manifest.core.get("creators", ()):
        if points := access_points(expanded, key):
            pairs = zip(expanded.texts(key), points, strict=True)
            return [f"{name} ({point.variants[0]})" if point.variants else name for name, point in pairs]
    return names(expanded, f"{SCHEMA}creator")


def _targets(expanded: ExpandedRecord, predicate: str) -> list[str]:
    return [value["@id"] for value in expanded.added(predicate)]


def _work(header: Header, resource: RecordResource, linker: Linker) -> None:
    expanded = resource.expanded
    header.subline = dotted(*names(expanded, f"{SCHEMA}publisher"), expanded.text("date_published"))
    if resource.successors:
        links = [("Its successor is", linker.to(successor)) for successor in reversed(resource.successors)]
        if (last := resource.end_of_chain()) and last not in resource.successors:
            links.append(("The latest version is", linker.to(last)))
        # Versions often share a title, so each is shown with its path.
        links = [(words, link._replace(note=(link.href or "").rpartition("/")[2])) for words, link in links]
        header.notices.append(Notice("This record has been superseded.", links))


def _namespace(header: Header, resource: RecordResource, _: Linker) -> None:
    header.lead, header.shown = resource.expanded.text("description") or "", ("description",)


def _zine(header: Header, resource: RecordResource, linker: Linker) -> None:
    """ZineCore2 guide, 4.3."""
    expanded = resource.expanded
    series, issue = expanded.text("series_title"), expanded.text("issue_designation")
    if series and issue:
        header.series = f"({series}, {issue})"
    else:
        header.title = with_issue(header.title, issue)
    genre, tags = expanded.text("genre"), texts_of(expanded.added(f"{SCHEMA}inLanguage"))
    header.subline = dotted(
        genre and facet_label("genre", genre, "zine"),
        ", ".join(expanded.texts("date")),
        ", ".join(map(language_name, tags) if tags else expanded.texts("language")),
        "; ".join(expanded.texts("place_of_publication")),
    )
    header.genres = [facet_link("genre", text, "zine", linker) for text in expanded.texts("genre")]
    header.rights = [facet_link("rights", text, "zine", linker) for text in expanded.texts("rights")]
    header.actions = [
        Link(f"All issues of {title}", facet_link("series", title, "zine", linker).href)
        for title in expanded.texts("series_title")
    ]
    header.lead, header.shown = expanded.text("abstract") or "", ("abstract", "genre", "rights")


def _article(header: Header, resource: RecordResource, _: Linker) -> None:
    article = Article(resource.expanded)
    header.subline = dotted(article.container, article.year)
    header.citation, header.openurl = article.citation(), article.openurl()
    header.lead, header.shown = (resource.expanded.text("abstract") or "").strip(), ("abstract",)


def _node(header: Header, resource: RecordResource, linker: Linker) -> None:
    expanded = resource.expanded
    header.subline = dotted(expanded.text("subkind"), expanded.text("status"))
    header.lead, header.shown = expanded.text("description") or "", ("description",)
    if expanded.text("status") == "deprecated" or expanded.text("deprecatedBy"):
        links = [("Use instead:", linker.to(target)) for target in _targets(expanded, f"{DCTERMS}isReplacedBy")]
        header.notices.append(Notice("This concept is deprecated.", links))


def _edge(header: Header, resource: RecordResource, linker: Linker) -> None:
    expanded = resource.expanded
    source, target = ([linker.to(iri) for iri in _targets(expanded, OI + end)] for end in ("source", "target"))
    ends = [links[0].text if links and links[0].href else "?" for links in (source, target)]
    header.title, header.subline = f"{ends[0]} → {header.title} → {ends[1]}", expanded.text("status") or ""
    if expanded.text("status") == "deprecated":
        header.notices.append(Notice("This edge is deprecated, and is not asserted in the graph.", []))


def _own(header: Header, resource: RecordResource, _: Linker) -> None:
    expanded = resource.expanded
    header.subline = dotted(*names(expanded, f"{SCHEMA}publisher"), *map(str, expanded.added(f"{OI}year")))
    header.shown = tuple(
        key for key in expanded.profile.manifest.search["title"] if expanded.texts(key) == [header.title]
    )


_BY_PROFILE: dict[str, Callable[[Header, RecordResource, Linker], None]] = {
    "work": _work,
    "namespace": _namespace,
    "zine": _zine,
    "article": _article,
    "node": _node,
    "edge": _edge,
}
