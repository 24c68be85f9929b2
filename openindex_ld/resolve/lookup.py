"""Finds the resource at a request's path."""

from dataclasses import dataclass

from openindex_ld.resolve.descriptions import Description, describe
from openindex_ld.resolve.records import RecordResource
from openindex_ld.store.tables import Tables

Resource = RecordResource | Description


@dataclass(frozen=True)
class Withdrawn:
    iri: str
    reason: str


def find(tables: Tables, path: str, revision: int | None = None) -> Resource | Withdrawn | None:
    if path.endswith("/") and "/" not in path[:-1]:  # OpenIndex also writes a namespace as /earthpress/.
        path = path[:-1]
    newest = tables.revisions.newest(path)
    if newest and newest.withdrawal is None:
        chosen = newest if revision is None else tables.revisions.numbered(newest.iri, revision)
        return chosen and RecordResource(tables, chosen, pinned=revision is not None)
    # A namespace whose record is withdrawn still resolves for as long as it has works.
    if revision is None and (description := describe(tables, path)):
        return description
    if newest:
        return Withdrawn(newest.iri, newest.withdrawal or "")
    if path.startswith("-/graphs/files/"):
        document = tables.documents.newest(tables.minter.file_graph(path.removeprefix("-/graphs/files/")))
        if document and document.withdrawal is not None:
            return Withdrawn(document.graph, document.withdrawal)
    return None
