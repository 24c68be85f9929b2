"""A record of any profile in the terms that catalogues and search engines share."""

import hashlib
import re

from openindex_ld.linking import identifiers
from openindex_ld.linking.locales import language_name
from openindex_ld.profiles.record import ExpandedRecord, texts_of
from openindex_ld.profiles.summary import facet_label, names
from openindex_ld.rdf.prefixes import OI, SCHEMA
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
    def __init__(self, expanded: ExpandedRecord, revision: Revision, path: str) -> None:
        self.expanded = expanded
        self.revision = revision
        self._path = path
        titles = [text for key in expanded.profile.manifest.search.get("title", ()) for text in expanded.texts(key)]
        self.title = one_line(titles[0]) if titles else ""
        self.creators = names(expanded, f"{SCHEMA}creator")
        self.publishers = names(expanded, f"{SCHEMA}publisher")
        self.subjects = texts_of(expanded.added(f"{SCHEMA}keywords"))
        self.dates = texts_of(expanded.added(f"{SCHEMA}datePublished"))
        self.year: int | None = next(iter(expanded.added(f"{OI}year")), None)
        self.languages = texts_of(expanded.added(f"{SCHEMA}inLanguage"))

    @property
    def language_names(self) -> list[str]:
        return list(map(language_name, self.languages))

    def key(self, native: str) -> str:
        """An id that needs no escaping in a URL. Records of the `native` profile keep theirs, which has no dot."""
        steps = self._path.split("/")
        if not all(map(_SAFE_STEP.fullmatch, steps)) or (self.expanded.profile.manifest.path and len(steps) > 2):
            return f"{self.revision.profile}..{hashlib.sha256(self._path.encode()).hexdigest()[:24]}"
        return steps[1] if self.revision.profile == native else ".".join(steps)

    def facet(self, name: str) -> list[str]:
        """Under their vocabulary's labels."""
        key = self.expanded.profile.manifest.search.get("facets", {}).get(name)
        return (
            list(dict.fromkeys(facet_label(name, text, self.revision.profile) for text in self.expanded.texts(key)))
            if key
            else []
        )

    def of(self, *properties: str) -> list[str]:
        """The texts of the fields whose properties have these local names."""
        keys = self.expanded.profile.context.keys_by_local_name
        return [text for name in properties for key in keys.get(name, ()) for text in self.expanded.texts(key)]

    def identifiers(self, kind: str) -> list[str]:
        """Bare: `10.5555/x`, not its address."""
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
