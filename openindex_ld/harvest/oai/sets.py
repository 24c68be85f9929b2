"""Defines the OAI-PMH sets: one for each profile and each namespace of works. No record ever leaves its sets."""

from collections.abc import Iterator
from urllib.parse import quote, unquote

from openindex_ld.store.newest_revisions import NewestRevision, NewestRevisions, Scope
from openindex_ld.store.tables import Tables


def specs_of(tables: Tables, revision: NewestRevision) -> list[str]:
    if not _has_namespaces(tables, revision.profile):
        return [revision.profile]
    return [revision.profile, _spec_of(revision.profile, revision.path.partition("/")[0])]


def scope_of(tables: Tables, spec: str) -> Scope | None:
    """The scope of a set, or None if there can be no such set. The empty spec is the whole repository."""
    if not spec:
        return Scope()
    if profile := tables.profiles.get(spec):
        return Scope(spec, "" if profile.manifest.is_namespace else profile.manifest.path)
    name, namespace = spec.partition(":")[0], _namespace_of(spec)
    is_one = _has_namespaces(tables, name) and namespace and "/" not in namespace and _spec_of(name, namespace) == spec
    return Scope(name, namespace) if is_one else None


def named_sets(tables: Tables, after: str = "") -> Iterator[tuple[str, str]]:
    """The spec and name of each set. With `after`, those of the namespaces that follow that spec."""
    if not after:
        yield from ((name, profile.manifest.plural) for name, profile in tables.profiles.items())
    for first in NewestRevisions(tables.connection).folders(_namespace_of(after) if after else None):
        if _has_namespaces(tables, first.profile):
            namespace = first.path.partition("/")[0]
            record = tables.listings.at(namespace)
            yield _spec_of(first.profile, namespace), (record and record.title) or namespace


def _has_namespaces(tables: Tables, profile: str) -> bool:
    return profile in tables.profiles and tables.profiles[profile].manifest.in_namespace


def _spec_of(profile: str, namespace: str) -> str:
    """Section 2.6 allows few characters, and % is not among them. So ~ does its work."""
    return f"{profile}:" + quote(namespace, safe="").replace("~", "%7E").replace("%", "~")


def _namespace_of(spec: str) -> str:
    return unquote(spec.partition(":")[2].replace("~", "%"))
