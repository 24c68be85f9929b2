"""Builds the top of a record's page, as the `page` table of its manifest lays it out."""

from dataclasses import dataclass, field
from typing import NamedTuple
from urllib.parse import unquote

from openindex_ld.linking.locales import language_name
from openindex_ld.profiles.core import names_in
from openindex_ld.profiles.manifest import CONTAINER, YEAR
from openindex_ld.profiles.record import ExpandedRecord, texts_of
from openindex_ld.profiles.rules import rules_of
from openindex_ld.profiles.rules.article import Citation
from openindex_ld.profiles.summary import facet_label, titles_of, with_issue
from openindex_ld.rdf.prefixes import DCTERMS, OI, SCHEMA
from openindex_ld.resolve.records import RecordResource
from openindex_ld.web.pages.fields import facet_link, links_of_field
from openindex_ld.web.pages.links import Link, Linker
from openindex_ld.web.pages.lists import dotted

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
    byline: list[Link] = field(default_factory=list)
    has_more_creators: bool = False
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
    expanded, profile = resource.expanded, resource.profile
    page, search, rules = profile.manifest.page, profile.manifest.search, rules_of(profile)
    languages, creators = texts_of(expanded.added(f"{SCHEMA}inLanguage")), _creators(expanded, linker)
    title = next(filter(str.strip, titles_of(expanded)), unquote(resource.iri.rpartition("/")[2]))
    header = Header(
        title=linker.between(title, list(map(expanded.text, page.ends))) if page.ends else title,
        language=languages[0] if len(languages) == 1 else "",
        byline=creators[:_NAMED_IN_BYLINE],
        has_more_creators=len(creators) > _NAMED_IN_BYLINE,
        lead=(expanded.text(page.lead) or "").strip(),
        notices=_notices(resource, linker),
    )
    facets = search.get("facets", {})
    tags = {name: facets[name] for name in page.tags if name in facets}
    header.genres, header.rights = (
        [facet_link(profile, name, text, linker) for text in expanded.texts(tags.get(name, ""))]
        for name in ("genre", "rights")
    )
    header.shown = (
        page.lead,
        *tags.values(),
        *(key for key in search["title"][:1] if expanded.texts(key) == [header.title]),
    )
    series, issue = expanded.texts(facets.get("series", "")), expanded.text(search.get("issue", ""))
    if series and issue:
        header.series = f"({series[0]}, {issue})"
    else:
        header.title = with_issue(header.title, issue)
    if page.series_link:
        hrefs = {each: facet_link(profile, "series", each, linker).href for each in series}
        header.actions = [Link(f"{page.series_link} {each}", href) for each, href in hrefs.items()]
    container = ""
    if rules.citation:
        article = rules.citation(expanded)
        header.citation, header.openurl, container = article.citation(), article.openurl(), article.container
    header.subline = dotted(*(container if key == CONTAINER else _fact(expanded, key) for key in page.subline))
    return header


def _creators(expanded: ExpandedRecord, linker: Linker) -> list[Link]:
    """Each with the first of its other forms, which is mostly the name in its own script."""
    for key in expanded.profile.manifest.core.get("creators", ()):
        if named := {*names_in(expanded, key)}:
            return [
                Link(f"{each.text} ({each.variants[0]})" if each.variants else each.text, each.href)
                for each in links_of_field(expanded, key, linker)
                if each.text in named
            ]
    return []


def _fact(expanded: ExpandedRecord, key: str) -> str:
    """One field, as the line beneath the title shows it."""
    profile = expanded.profile
    core, facets = profile.manifest.core, profile.manifest.search.get("facets", {})
    if key == YEAR:
        return dotted(*map(str, expanded.added(f"{OI}year")))
    texts = names_in(expanded, key)
    if key in core.get("languages", ()):
        return ", ".join(list(map(language_name, texts_of(expanded.added(f"{SCHEMA}inLanguage")))) or texts)
    if key in core.get("publishers", ()):
        return dotted(*texts)
    for facet in ("genre", "format"):
        if texts and key == facets.get(facet):
            return facet_label(profile, facet, texts[0])
    return (", " if key in core.get("dates", ()) else "; ").join(texts)


def _notices(resource: RecordResource, linker: Linker) -> list[Notice]:
    if resource.successors:
        links = [("Its successor is", linker.to(successor)) for successor in reversed(resource.successors)]
        if (last := resource.end_of_chain()) and last not in resource.successors:
            links.append(("The latest version is", linker.to(last)))
        # Versions often share a title, so each is shown with its path.
        links = [(words, link._replace(note=(link.href or "").rpartition("/")[2])) for words, link in links]
        return [Notice("This record has been superseded.", links)]
    if text := rules_of(resource.profile).notice(resource.expanded):
        replacements = resource.expanded.added(f"{DCTERMS}isReplacedBy")
        return [Notice(text, [("Use instead:", linker.to(each["@id"])) for each in replacements])]
    return []
