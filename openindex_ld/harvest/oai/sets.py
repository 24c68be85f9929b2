"""The sets: one for each profile, and beneath `work` one for each namespace. No record ever leaves its sets."""

from collections.abc import Iterator
from urllib.parse import quote, unquote

from openindex_ld.store.newest_revisions import NewestRevision, NewestRevisions, Scope
from openindex_ld.store.tables import Tables

_WORK = "work"


def specs_of(revision: NewestRevision) -> list[str]:
    if revision.profile != _WORK:
        return [revision.profile]
    return [_WORK, _spec_of(revision.path.partition("/")[0])]


def scope_of(tables: Tables, spec: str) -> Scope | None:
    """None if there can be no such set. The empty spec is the whole repository."""
    if not spec:
        return Scope()
    if profile := tables.profiles.get(spec):
        return Scope(spec, "" if spec == "namespace" else profile.manifest.path)
    namespace = _namespace_of(spec)
    is_one = namespace and "/" not in namespace and _spec_of(namespace) == spec
    return Scope(_WORK, namespace) if is_one else None


def named_sets(tables: Tables, after: str = "") -> Iterator[tuple[str, str]]:
    """The spec and name of each. With `after`, those of the namespaces that follow that spec."""
    if not after:
        yield from ((name, profile.manifest.plural) for name, profile in tables.profiles.items())
    for first in NewestRevisions(tables.connection).folders(_namespace_of(after) if after else None):
        if first.profile == _WORK:
            namespace = first.path.partition("/")[0]
            record = tables.listings.at(namespace)
            yield _spec_of(namespace), (record and record.title) or namespace


def _spec_of(namespace: str) -> str:
    """Section 2.6 allows few characters, and % is not among them. So ~ does its work."""
    return f"{_WORK}:" + quote(namespace, safe="").replace("~", "%7E").replace("%", "~")


def _namespace_of(spec: str) -> str:
    return unquote(spec.partition(":")[2].replace("~", "%"))
