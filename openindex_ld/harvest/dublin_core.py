"""Maps a record of any profile to unqualified Dublin Core.

It is made from the one revision alone. What other records say of it, such as that it is superseded, would
change it without changing its datestamp, and no incremental harvest would notice. The one exception is the
title of a record that it names by its id: a creator called "agent_17" would be of no use.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple
from urllib.parse import unquote

from openindex_ld.export.descriptions import Description
from openindex_ld.profiles.expansion import triples_of
from openindex_ld.profiles.summary import titles_of
from openindex_ld.rdf.prefixes import BIBO, OI, SCHEMA, local_name
from openindex_ld.rdf.terms import TYPE, iri, literal, plain, read_literal
from openindex_ld.store.record_links import expand_stored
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
    expanded = expand_stored(tables, revision)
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
        "type": [record.type_in("dublin_core"), expanded.profile.manifest.label],
        "identifier": [revision.iri],
        "source": _containers(record),
        "relation": [target.iri for target in expanded.links.values() if target],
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
    linked = {text: target for (_, text), target in record.expanded.links.items() if target}
    names |= {iri(target.iri): literal(target.title) for target in linked.values()}
    for subject, predicate, value in triples:
        if subject != itself or predicate == TYPE or not (element := _element_of(plain(predicate))):
            continue
        if value.startswith(f"<{record.revision.iri}#") or (
            element == "contributor" and value in names
        ):  # A part is known by its name, or not at all.
            value = names.get(value, '""')
        if value[0] == '"':
            text, _, language = read_literal(value)
            yield Element(
                element, linked[text].title if element == "contributor" and text in linked else text.strip(), language
            )
        else:
            yield Element(element, plain(value))


@lru_cache(maxsize=1024)
def _element_of(predicate: str) -> str | None:
    return _BY_IRI.get(predicate) or _BY_LOCAL_NAME.get(local_name(predicate))


def _title(record: Description) -> str:
    expanded = record.expanded
    if ends := expanded.profile.manifest.page.ends:
        source, target = (unquote((expanded.text(key) or "").rpartition("/")[2]) for key in ends)
        return f"{source} {record.title} {target}"
    return next(iter(titles_of(expanded)), "")


def _containers(record: Description) -> list[str]:
    """An article's ISSN or ISBN names the journal or book around it."""
    if not record.export.in_container:
        return []
    book = record.of("bookTitle") if record.of("name") else []
    return book + [f"urn:{kind}:{number}" for kind in ("issn", "isbn") for number in record.identifiers(kind)]
