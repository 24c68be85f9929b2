"""Turns IRIs into links. A link to one of our resources stays on this server, and is made only if it would resolve."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple
from urllib.parse import quote, unquote

from openindex_ld.linking.authorities import authority_of
from openindex_ld.linking.chive import record_iri
from openindex_ld.linking.minting import Minter
from openindex_ld.profiles.summary import with_issue
from openindex_ld.rdf.prefixes import DEFAULT_BASE, OI, local_name, shorten
from openindex_ld.resolve.descriptions import describe
from openindex_ld.shapes.vocabularies import bundled_concepts, title_of
from openindex_ld.store.listings import ListEntry
from openindex_ld.store.same_as import agent_of, is_agent
from openindex_ld.store.tables import Tables
from openindex_ld.text import percent_encoded

_WEB_ADDRESS = re.compile(r"https?://[^\s/]", re.IGNORECASE)


class Link(NamedTuple):
    """Text, with or without somewhere to go."""

    text: str
    href: str | None = None
    note: str = ""
    variants: tuple[str, ...] = ()
    """Other forms of the text, such as a name in its own script."""
    authorities: tuple[tuple[str, str], ...] = ()
    """The name and address of each authority that has a record of it."""


def ascii_url(iri: str) -> str:
    """An IRI as an ASCII URL, since an HTTP header can hold nothing else."""
    return iri if iri.isascii() else quote(iri, safe="%/:?#[]@!$&'()*+,;=")


def local_path(minter: Minter, iri: str) -> str:
    parts = minter.split(iri)
    return f"/{ascii_url(parts[1])}" if parts else "/"


def is_web_address(text: str) -> bool:
    """Only these become live links: `javascript:` and `data:` are IRIs too."""
    return _WEB_ADDRESS.match(text) is not None


def heading(listed: ListEntry) -> str:
    """ZineCore2 guide, 4.3: a zine of a series is known by its issue."""
    title = listed.title or listed.path.rpartition("/")[2]
    return with_issue(title, listed.issue)


class Linker:
    def __init__(self, tables: Tables, root: str) -> None:
        self._tables = tables
        self._minter = tables.minter
        self._made: dict[str, Link] = {}
        self.root = root
        self.profiles = tables.profiles
        self.base = tables.minter.base

    def href(self, iri: str) -> str:
        """The address of an IRI that is known to resolve."""
        return self.root + local_path(self._minter, iri)

    def facet(self, name: str, value: str) -> str:
        """The search for every record with that value."""
        return f"{self.root}/-/search?{name}={percent_encoded(value)}"

    def agent(self, part: str, same_as: list[str]) -> str | None:
        """The address of the agent that a creator is, by a decision or an authority."""
        agent = agent_of(self._tables, part, same_as) if same_as and any(map(is_agent, self.profiles.adopted)) else None
        return agent and self.href(agent)

    def search(self, phrase: str) -> str:
        return self.facet("q", '"' + phrase.replace('"', " ") + '"')

    def scheme_of(self, concept: str) -> str:
        """A few words that tell concepts of one label apart: the vocabulary, or the file or node that declares it."""
        if concept in bundled_concepts():
            return title_of(bundled_concepts()[concept].scheme)
        if revision := self._tables.newest(concept):
            return (
                " ".join(filter(None, (str(revision.value.get("subkind") or ""), revision.profile)))
                if revision.withdrawal is None
                else ""
            )
        files = (self._tables.documents.newest(source[1:-1]) for source in self._tables.concepts.declared_by(concept))
        return next((file.name for file in files if file), authority_of(concept)[0] or "")

    def review(self, subject: str, concept: str, others: Iterable[str] = ()) -> Link:
        """A link to the form in which a curator decides on a link. `others` are the subject's other concepts."""
        also = "".join(f"&also={percent_encoded(each)}" for each in others if each != concept)
        return Link(
            "Review",
            f"{self.root}/-/suggestions?subject={percent_encoded(subject)}&concept={percent_encoded(concept)}{also}",
        )

    def query(self, text: str) -> str:
        return f"{self.root}/sparql?query={quote(text)}"

    def listed(self, listed: ListEntry) -> Link:
        text = heading(listed)
        if ends := self.profiles[listed.profile or ""].manifest.page.ends:
            revision = self._tables.revisions.newest(listed.path)
            text = self.between(listed.title, [revision.value.get(key) if revision else None for key in ends])
        return Link(text, self.href(listed.iri))

    def between(self, title: str, at_uris: Sequence[object]) -> str:
        """The heading of a record that joins two others."""
        return f"{self._end(at_uris[0])} → {title} → {self._end(at_uris[1])}"

    def to(self, iri: str) -> Link:
        """A link to an IRI, named by its title if it is ours, or a concept of a loaded file."""
        if iri not in self._made:
            self._made[iri] = self._link(iri)
        return self._made[iri]

    def _link(self, iri: str) -> Link:
        resource, _, fragment = iri.partition("#")
        path = self._minter.path(resource)
        is_ours = resource.startswith((f"{self._minter.base}/", f"{DEFAULT_BASE}/"))
        if path is not None:
            listed = self._tables.listings.at(path)
            if listed and listed.iri == resource and listed.profile:
                link = self.listed(listed)
                return link._replace(note=f"#{fragment}") if fragment else link
            described = describe(self._tables, path) if is_ours or "/" not in path else None
            if described and described.iri == resource:
                return Link(
                    described.title, self.root + ("/terms/" if resource == OI else local_path(self._minter, resource))
                )
        if self._tables.concepts.is_concept(iri):
            text, language = self._tables.concepts.names([iri]).get(iri) or (unquote(local_name(iri)) or iri, "")
            return Link(
                text, f"{self.root}/-/concept?iri={percent_encoded(iri)}", "" if language[:2] == "en" else language
            )
        if path is not None and is_ours:
            return Link(iri, None, "withdrawn" if listed and listed.iri == resource else "not in this store")
        return Link(shorten(iri) or iri, iri if is_web_address(iri) else None)

    def _end(self, at_uri: object) -> str:
        iri = record_iri(at_uri, self._minter) if isinstance(at_uri, str) else None
        listed = self._tables.listings.at(self._minter.path(iri) or "") if iri else None
        return heading(listed) if listed and listed.profile else "?"
