"""The top of a record's page, which differs by profile."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple
from urllib.parse import unquote

from openindex_ld.export.citations import Article, Citation
from openindex_ld.linking.languages import language_name
from openindex_ld.profiles.access_points import access_points
from openindex_ld.profiles.prepared import Prepared, texts_of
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
    prepared = resource.prepared
    languages = texts_of(prepared.added(f"{SCHEMA}inLanguage"))
    titles = (prepared.text(key) for key in prepared.profile.manifest.search["title"])
    header = Header(
        title=next((title for title in titles if title and title.strip()), unquote(resource.iri.rpartition("/")[2])),
        language=languages[0] if len(languages) == 1 else "",
        byline=byline(_creators(prepared), _NAMED_IN_BYLINE),
    )
    _BY_PROFILE.get(prepared.profile.name, _own)(header, resource, linker)
    return header


def _creators(prepared: Prepared) -> list[str]:
    """Each with the first of its other forms, which is mostly the name in its own script."""
    for key in prepared.profile.manifest.core.get("creators", ()):
        if points := access_points(prepared, key):
            pairs = zip(prepared.texts(key), points, strict=True)
            return [f"{name} ({point.variants[0]})" if point.variants else name for name, point in pairs]
    return names(prepared, f"{SCHEMA}creator")


def _targets(prepared: Prepared, predicate: str) -> list[str]:
    return [value["@id"] for value in prepared.added(predicate)]


def _work(header: Header, resource: RecordResource, linker: Linker) -> None:
    prepared = resource.prepared
    header.subline = dotted(*names(prepared, f"{SCHEMA}publisher"), prepared.text("date_published"))
    if resource.successors:
        links = [("Its successor is", linker.to(successor)) for successor in reversed(resource.successors)]
        if (last := resource.end_of_chain()) and last not in resource.successors:
            links.append(("The latest version is", linker.to(last)))
        # Versions often share a title, so each is shown with its path.
        links = [(words, link._replace(note=(link.href or "").rpartition("/")[2])) for words, link in links]
        header.notices.append(Notice("This record has been superseded.", links))


def _namespace(header: Header, resource: RecordResource, _: Linker) -> None:
    header.lead, header.shown = resource.prepared.text("description") or "", ("description",)


def _zine(header: Header, resource: RecordResource, linker: Linker) -> None:
    """ZineCore2 guide, 4.3."""
    prepared = resource.prepared
    series, issue = prepared.text("series_title"), prepared.text("issue_designation")
    if series and issue:
        header.series = f"({series}, {issue})"
    else:
        header.title = with_issue(header.title, issue)
    genre, tags = prepared.text("genre"), texts_of(prepared.added(f"{SCHEMA}inLanguage"))
    header.subline = dotted(
        genre and facet_label("genre", genre, "zine"),
        ", ".join(prepared.texts("date")),
        ", ".join(map(language_name, tags) if tags else prepared.texts("language")),
        "; ".join(prepared.texts("place_of_publication")),
    )
    header.genres = [facet_link("genre", text, "zine", linker) for text in prepared.texts("genre")]
    header.rights = [facet_link("rights", text, "zine", linker) for text in prepared.texts("rights")]
    header.actions = [
        Link(f"All issues of {title}", facet_link("series", title, "zine", linker).href)
        for title in prepared.texts("series_title")
    ]
    header.lead, header.shown = prepared.text("abstract") or "", ("abstract", "genre", "rights")


def _article(header: Header, resource: RecordResource, _: Linker) -> None:
    article = Article(resource.prepared)
    header.subline = dotted(article.container, article.year)
    header.citation, header.openurl = article.citation(), article.openurl()
    header.lead, header.shown = (resource.prepared.text("abstract") or "").strip(), ("abstract",)


def _node(header: Header, resource: RecordResource, linker: Linker) -> None:
    prepared = resource.prepared
    header.subline = dotted(prepared.text("subkind"), prepared.text("status"))
    header.lead, header.shown = prepared.text("description") or "", ("description",)
    if prepared.text("status") == "deprecated" or prepared.text("deprecatedBy"):
        links = [("Use instead:", linker.to(target)) for target in _targets(prepared, f"{DCTERMS}isReplacedBy")]
        header.notices.append(Notice("This concept is deprecated.", links))


def _edge(header: Header, resource: RecordResource, linker: Linker) -> None:
    prepared = resource.prepared
    source, target = ([linker.to(iri) for iri in _targets(prepared, OI + end)] for end in ("source", "target"))
    ends = [links[0].text if links and links[0].href else "?" for links in (source, target)]
    header.title, header.subline = f"{ends[0]} → {header.title} → {ends[1]}", prepared.text("status") or ""
    if prepared.text("status") == "deprecated":
        header.notices.append(Notice("This edge is deprecated, and is not asserted in the graph.", []))


def _own(header: Header, resource: RecordResource, _: Linker) -> None:
    prepared = resource.prepared
    header.subline = dotted(*names(prepared, f"{SCHEMA}publisher"), *map(str, prepared.added(f"{OI}year")))
    header.shown = tuple(
        key for key in prepared.profile.manifest.search["title"] if prepared.texts(key) == [header.title]
    )


_BY_PROFILE: dict[str, Callable[[Header, RecordResource, Linker], None]] = {
    "work": _work,
    "namespace": _namespace,
    "zine": _zine,
    "article": _article,
    "node": _node,
    "edge": _edge,
}
