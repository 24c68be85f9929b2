"""Lists a record's subjects and genres with their authorities, and the vocabulary that its profile names for each."""

from functools import lru_cache

from openindex_ld.linking.authorities import authority_iri
from openindex_ld.linking.subject_forms import subject_key
from openindex_ld.linking.subjects import ABOUT, GENRE, Heading, keywords_in
from openindex_ld.profiles.access_points import authorities_by_heading
from openindex_ld.profiles.profile import Profile
from openindex_ld.profiles.record import ExpandedRecord
from openindex_ld.rdf.terms import Triple
from openindex_ld.text import one_line


def headings_of(expanded: ExpandedRecord, triples: list[Triple]) -> list[Heading]:
    """Each subject and each genre once. `triples` are the record's own."""
    genre = _fields(expanded.profile)[GENRE]
    given, found = authorities_by_heading(expanded), {}
    for predicate, texts in ((ABOUT, keywords_in(triples)), (GENRE, expanded.texts(genre[0]) if genre else [])):
        for text in texts:
            heading = _heading(predicate, text)
            if heading.key in given and not heading.authorities:
                heading = heading._replace(authorities=given[heading.key])
            if heading.text:
                found[predicate, heading.key] = heading
    return list(found.values())


@lru_cache(maxsize=4096)
def _heading(predicate: str, text: str) -> Heading:
    """Records share their subjects, and a worker sends an object that they share only once."""
    key = subject_key(text := one_line(text))
    written = key.startswith(("http://", "https://")) and authority_iri("", "", text)
    return Heading(predicate, key, text, (written,) if written else ())


@lru_cache(maxsize=256)
def vocabulary_of(profile: Profile, predicate: str) -> str:
    """The IRI of the vocabulary that the profile's TAP names for its subjects, or its genres. It may be empty."""
    fields = filter(None, map(profile.root.fields.get, _fields(profile)[predicate]))
    return next((check.vocabulary for field in fields for check in field.checks if check.vocabulary), "")


@lru_cache(maxsize=256)
def _fields(profile: Profile) -> dict[str, list[str]]:
    manifest = profile.manifest
    genre = manifest.search.get("facets", {}).get("genre") if manifest.catalogued else None
    return {ABOUT: manifest.core.get("subjects", []), GENRE: [genre] if genre else []}
