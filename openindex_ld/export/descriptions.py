"""Describes a record of any profile by the fields that RIS, Solr, Typesense and Dublin Core share."""

import hashlib
import re
from functools import cache

from openindex_ld import bundled
from openindex_ld.linking import identifiers
from openindex_ld.linking.locales import language_name
from openindex_ld.profiles.core import names_in
from openindex_ld.profiles.record import ExpandedRecord, texts_of
from openindex_ld.profiles.summary import facet_label, names, titles_of
from openindex_ld.rdf.prefixes import OI, SCHEMA, local_name
from openindex_ld.shapes.source_files import read_toml
from openindex_ld.store.revisions import Revision
from openindex_ld.text import one_line

_SAFE_STEP = re.compile(r"[A-Za-z0-9_-]{1,200}")
_PREFIXES = {
    "doi": "https://doi.org/",
    "isbn": "urn:isbn:",
    "issn": "urn:issn:",
    "oclc": "http://www.worldcat.org/oclc/",
}


class Description:
    """A record's title, creators, subjects and other common fields, whatever its profile."""

    def __init__(self, expanded: ExpandedRecord, revision: Revision, path: str) -> None:
        self.expanded = expanded
        self.revision = revision
        self._path = path
        self.export = expanded.profile.manifest.export
        self.title = one_line(next(iter(titles_of(expanded)), ""))
        self.creators = names(expanded, "creators")
        self.publishers = names(expanded, "publishers")
        self.subjects = texts_of(expanded.added(f"{SCHEMA}keywords"))
        self.dates = texts_of(expanded.added(f"{SCHEMA}datePublished"))
        self.year: int | None = next(iter(expanded.added(f"{OI}year")), None)
        self.languages = texts_of(expanded.added(f"{SCHEMA}inLanguage"))

    @property
    def language_names(self) -> list[str]:
        return list(map(language_name, self.languages))

    def type_in(self, format_name: str) -> str:
        """In `ris`, `solr` or `dublin_core`: as the manifest says, else by the record's most specific class."""
        common = self.expanded.profile.manifest.types
        names = map(local_name, [*self.expanded.document["@type"][len(common) :], *reversed(common)])
        by_class = (_types_by_class().get(name, {}).get(format_name) for name in names)
        return getattr(self.export, format_name) or next(filter(None, by_class), "")

    def key(self, format_name: str) -> str:
        """An id that needs no escaping in a URL. One profile of each format keeps its own ids, which have no dot."""
        steps = self._path.split("/")
        if not all(map(_SAFE_STEP.fullmatch, steps)) or (self.expanded.profile.manifest.path and len(steps) > 2):
            return f"{self.revision.profile}..{hashlib.sha256(self._path.encode()).hexdigest()[:24]}"
        return steps[1] if format_name in self.export.plain_ids else ".".join(steps)

    def facet(self, name: str) -> list[str]:
        """The values of a facet, under their vocabulary's labels."""
        key = self.expanded.profile.manifest.search.get("facets", {}).get(name)
        return (
            list(dict.fromkeys(facet_label(self.expanded.profile, name, text) for text in self.expanded.texts(key)))
            if key
            else []
        )

    def of(self, *properties: str) -> list[str]:
        """The texts of the fields whose properties have these local names."""
        expanded, context = self.expanded, self.expanded.profile.context
        keys = (key for name in properties for key in context.keys_by_local_name.get(name, ()))
        return [
            text
            for key in keys
            for text in (expanded.texts(key) if context.terms[key].coercion == "@id" else names_in(expanded, key))
        ]

    def identifiers(self, kind: str) -> list[str]:
        """The identifiers of one kind, bare: `10.5555/x`, not its address."""
        keys = self.expanded.profile.manifest.core.get("identifiers", {}).get(kind, ())
        given = self.of(kind, f"e{kind}") + [str(value) for key in keys for value in self.expanded.values(key)]
        iris = [identifiers.READERS[kind](text.strip()) for text in given]
        iris += [
            identifiers.labelled(text) or (identifiers.issn(text) if text[:4].lower() == "issn" else None)
            for text in self.of("identifier")
        ]
        found = (each for each in iris if each and each.startswith(_PREFIXES[kind]))
        return list(dict.fromkeys(identifiers.bare_doi(each) or each.removeprefix(_PREFIXES[kind]) for each in found))

    def urls(self) -> list[str]:
        addresses = (text for text in self.of("url", "identifier") if re.match(r"https?://\S+$", text))
        return list(dict.fromkeys([self.revision.iri, *addresses]))


@cache
def _types_by_class() -> dict[str, dict[str, str]]:
    return read_toml(bundled.CROSSWALKS / "classes.toml")
