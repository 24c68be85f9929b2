"""A record of any profile as unqualified Dublin Core.

It is made from the one revision alone. What other records say of it, such as that it is superseded, would
change it without changing its datestamp, and no incremental harvest would notice.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple
from urllib.parse import unquote

from openindex_ld.export.descriptions import Description
from openindex_ld.profiles.expansion import triples_of
from openindex_ld.rdf.prefixes import BIBO, OI, SCHEMA, local_name
from openindex_ld.rdf.terms import TYPE, iri, plain, read_literal
from openindex_ld.resolve.records import RecordResource
from openindex_ld.store.revisions import Revision
from openindex_ld.store.tables import Tables

# By local name, so that the properties of an own profile are found in whatever vocabulary it uses.
_LOCAL_NAMES = {
    "title": "title name prefLabel headline alternative alternateName alternativeHeadline altLabel",
    "creator": "creator author",
    "subject": "subject keywords keyword",
    "description": "description abstract definition tableOfContents publicNotes",
    "publisher": "publisher",
    "contributor": "contributor editor translator illustrator",
    "date": "datePublished issued date dateCreated created",
    "type": "type genre",
    "format": "format encodingFormat extent medium physicalDimensions",
    "identifier": "identifier sameAs url",
    "source": "source",
    "language": "language inLanguage",
    "relation": "relation replaces isReplacedBy isBasedOn isPartOf hasPart isVersionOf references inScheme "
    "exactMatch closeMatch broadMatch narrowMatch relatedMatch",
    "coverage": "coverage spatial temporal spatialCoverage temporalCoverage",
    "rights": "rights license accessRights",
}
_BY_LOCAL_NAME = {name: element for element, names in _LOCAL_NAMES.items() for name in names.split()}
_BY_IRI = {
    **dict.fromkeys((f"{OI}source", f"{OI}target", f"{OI}seriesTitle", f"{OI}website"), "relation"),
    **dict.fromkeys((f"{OI}format", f"{OI}subkind"), "type"),
    f"{OI}journalTitle": "source",
    f"{BIBO}lccn": "identifier",
}


class Element(NamedTuple):
    name: str
    text: str
    language: str | None = None


def dublin_core(tables: Tables, revision: Revision) -> list[Element]:
    expanded = RecordResource(tables, revision, pinned=True).expanded
    record = Description(expanded, revision, tables.minter.path(revision.iri) or "")
    stated = list(_stated(record))
    languages = {(each.name, each.text): each.language for each in stated if each.language}
    # The shared core has these in order and normalised. The fields that fed it would only repeat them.
    instead = {
        "creator": record.creators,
        "publisher": record.publishers,
        "date": record.dates,
        "language": record.languages,
    }
    before = {
        "title": [_title(record)],
        "subject": record.subjects,
        "type": ["Text"] * (expanded.profile.name in ("work", "zine", "article")) + [expanded.profile.manifest.label],
        "identifier": [revision.iri],
        "source": _containers(record),
    }
    elements: list[Element] = []
    for name in _LOCAL_NAMES:
        texts = instead.get(name) or [*before.get(name, ()), *(each.text for each in stated if each.name == name)]
        unique = dict.fromkeys(text.strip() for text in texts)
        elements += [Element(name, text, languages.get((name, text))) for text in unique if text]
    return elements


def _stated(record: Description) -> Iterator[Element]:
    itself, triples = iri(record.revision.iri), triples_of(record.expanded)
    names = {subject: value for subject, predicate, value in triples if predicate == iri(f"{SCHEMA}name")}
    for subject, predicate, value in triples:
        if subject != itself or predicate == TYPE or not (element := _element_of(plain(predicate))):
            continue
        if value.startswith(f"<{record.revision.iri}#"):  # A part is known by its name, or not at all.
            value = names.get(value, '""')
        if value[0] == '"':
            text, _, language = read_literal(value)
            yield Element(element, text.strip(), language)
        else:
            yield Element(element, plain(value))


@lru_cache(maxsize=1024)
def _element_of(predicate: str) -> str | None:
    return _BY_IRI.get(predicate) or _BY_LOCAL_NAME.get(local_name(predicate))


def _title(record: Description) -> str:
    expanded = record.expanded
    if expanded.profile.name == "edge":
        source, target = (unquote((expanded.text(key) or "").rpartition("/")[2]) for key in ("sourceUri", "targetUri"))
        return f"{source} {record.title} {target}"
    keys = expanded.profile.manifest.search.get("title", ())
    return next((text for key in keys for text in expanded.texts(key)), "")


def _containers(record: Description) -> list[str]:
    """An article's ISSN or ISBN names the journal or book around it."""
    if record.revision.profile != "article":
        return []
    book = record.of("bookTitle") if record.of("name") else []
    return book + [f"urn:{kind}:{number}" for kind in ("issn", "isbn") for number in record.identifiers(kind)]
