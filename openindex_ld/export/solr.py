"""Writes documents for the `biblio` core of VuFind's Solr, one per line."""

from collections.abc import Iterable
from typing import IO, Any

import orjson

from openindex_ld.export.descriptions import Description
from openindex_ld.profiles.access_points import variants_of
from openindex_ld.text import fold, one_line


def write(descriptions: Iterable[Description], output: IO[bytes]) -> None:
    for each in descriptions:
        document = {name: value for name, value in _document(each).items() if value}
        output.write(orjson.dumps(document, option=orjson.OPT_APPEND_NEWLINE))


def _document(each: Description) -> dict[str, Any]:
    """A field that VuFind's schema gives one value has a text, and the others a list. It copies the authors'
    facet itself."""
    profile, export = each.expanded.profile, each.export
    subtitle, issue = _first(each.of("alternativeHeadline")), _first(each.of("issueDesignation"))
    title = each.title if subtitle in each.title else f"{each.title}: {subtitle}"
    genres, series = each.facet("genre"), each.facet("series")
    container = _first(each.of("journalTitle", "bookTitle")) if each.of("name") and export.in_container else ""
    formats = list(dict.fromkeys(map(one_line, each.expanded.texts(export.format))))
    searched = {
        "title": title,
        "title_alt": each.of("alternative"),
        "author": each.creators,
        "author2": each.of("contributor"),
        "publisher": each.publishers,
        "topic": each.subjects,
        "genre": genres,
        "series": series,
        "description": _first(each.of("abstract", "description")),
        "contents": each.of("tableOfContents"),
        "container_title": container,
        "isbn": each.identifiers("isbn"),
        "issn": each.identifiers("issn"),
        "doi_str_mv": each.identifiers("doi"),
    }
    return {
        "id": each.key("solr"),
        "record_format": "default",
        "format": formats or [each.type_in("solr") or profile.manifest.label],
        **searched,
        "title_short": each.title,
        "title_sub": subtitle,
        "title_full": f"{title}, {issue}" if issue else title,
        "title_sort": fold(title),
        "author_sort": fold(_first(each.creators)),
        "publishDate": [str(each.year)] if each.year else each.dates,
        "publishDateSort": str(each.year or ""),
        "edition": _first(each.of("editionStatement", "edition", "bookEdition")),
        "physical": each.of("extent", "physicalDimensions"),
        "language": each.language_names,
        "topic_facet": each.facet("subject"),
        "genre_facet": genres,
        "collection": each.facet("collection"),
        "institution": list(dict.fromkeys(text for key in export.institutions for text in each.expanded.texts(key))),
        "container_volume": _first(each.of("volume")),
        "container_issue": _first(each.of("issue")),
        "container_start_page": _first(each.of("pageStart")),
        "oclc_num": each.identifiers("oclc"),
        "url": each.urls(),
        "rights_str_mv": each.facet("rights"),
        "profile_str": profile.name,
        "grade_str": each.revision.grade,
        "fulltext": _first(each.of("text")),
        "allfields": [
            text for value in searched.values() for text in (value if type(value) is list else [value]) if text
        ]
        + variants_of(each.expanded, "names")
        + variants_of(each.expanded, "subjects"),
        "fullrecord": each.revision.text.decode(),
    }


def _first(texts: list[str]) -> str:
    return texts[0].strip() if texts else ""
