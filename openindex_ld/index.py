"""The Python API, on which the command line and the web server are built."""

import json
import os
import weakref
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, closing
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, Self

from pyoxigraph import NamedNode, Triple

from openindex_ld.concepts.graph import ConceptGraph
from openindex_ld.crosswalks.map_files import read_map
from openindex_ld.errors import OpenIndexError
from openindex_ld.findings import Finding
from openindex_ld.ingest import ledger_checks, maintenance, pipeline
from openindex_ld.ingest.options import Options
from openindex_ld.ingest.report import Report
from openindex_ld.limits import Limits, variable
from openindex_ld.linking.minting import Minter
from openindex_ld.linking.sssom_tables import as_table
from openindex_ld.outbound import check_admin_email
from openindex_ld.profiles.folders import choose
from openindex_ld.profiles.own_shapes import OwnShapes
from openindex_ld.profiles.registry import profiles
from openindex_ld.progress import Progress
from openindex_ld.query import answers
from openindex_ld.query.gateway import Gateway
from openindex_ld.query.jobs import Call
from openindex_ld.readers.decoding import checked_encoding
from openindex_ld.readers.sources import Source, find_sources
from openindex_ld.store import snapshots
from openindex_ld.store.folder import is_store
from openindex_ld.store.generations import damage_explained
from openindex_ld.store.revisions import Record
from openindex_ld.store.search import FILTERS
from openindex_ld.store.store import Store
from openindex_ld.store.tables import Tables
from openindex_ld.store.transaction import Transaction, writing
from openindex_ld.verify.checks import verify

StrPath = str | os.PathLike[str]
Name = str | NamedNode
Relations = Name | Iterable[Name] | None


class Index:
    """A store in a folder. The first load creates it. One object can serve many threads.

    `store`, `gateway` and `progress` are for the front ends, and are not part of the public API.
    """

    def __init__(
        self,
        path: StrPath,
        *,
        base_url: str | None = None,
        limits: Limits | None = None,
        allow_services: Iterable[str] = (),
        engine: str | None = None,
        admin_email: str | None = None,
        column_index: str | None = None,
    ) -> None:
        check_admin_email(admin_email)
        self.path = Path(path)
        self.limits = limits or Limits.from_environment()
        self.store = Store(self.path)
        admin_email = admin_email or os.environ.get(variable("admin_email"))
        column_index = column_index or os.environ.get(variable("column_index")) or "auto"
        self.gateway = Gateway(self.store, self.limits, allow_services, engine, admin_email, column_index)
        self.progress = Progress()
        self._minter = None if base_url is None else Minter.for_base_url(base_url)
        weakref.finalize(self, _close, self.store, self.gateway)

    def load(
        self,
        paths: StrPath | Iterable[StrPath],
        *,
        profile: StrPath | None = None,
        keep_invalid: bool = False,
        all_or_nothing: bool = False,
        graph: str | None = None,
        defaults: Mapping[str, str | Iterable[str]] | None = None,
        map_file: StrPath | None = None,
        encoding: str | None = None,
        held_by: str | None = None,
    ) -> Report:
        """Loads files and folders. Good records land together, and the report names the bad ones."""
        sources = self._sources(paths)
        options = self._options(profile, defaults, map_file, encoding, held_by)
        options = replace(options, keep_invalid=keep_invalid, all_or_nothing=all_or_nothing, graph=graph)
        is_new = not is_store(self.path)
        if is_new and options.profile is not None:
            choose(options.profile, profiles())  # So that a slip leaves no empty store behind.
        with self._writing(pipeline.minter_of_tree(sources) if is_new else None) as tx:
            return pipeline.load(tx, sources, options, self.progress)

    def validate(
        self,
        paths: StrPath | Iterable[StrPath],
        *,
        profile: StrPath | None = None,
        shapes: StrPath | None = None,
        defaults: Mapping[str, str | Iterable[str]] | None = None,
        map_file: StrPath | None = None,
        encoding: str | None = None,
        held_by: str | None = None,
    ) -> Report:
        """Checks files as a first load would, and writes nothing. It uses the store's base and profiles, if any."""
        sources = self._sources(paths)
        options = self._options(profile, defaults, map_file, encoding, held_by)
        options = replace(options, shapes=None if shapes is None else OwnShapes(Path(shapes)))
        minter, adopted = self._minter or pipeline.minter_of_tree(sources) or Minter(), []
        if is_store(self.path):
            with self.store.snapshot() as tables:
                minter, adopted = tables.minter if tables.generation else minter, tables.profiles.adopted
        return pipeline.validate(sources, minter, options, self.progress, adopted)

    def withdraw(self, iri: str, reason: str) -> bool:
        """Appends a tombstone. False if the record has one already."""
        self.store.require()
        with self._writing() as tx:
            maintenance.bring_up_to_date(tx, self.progress)
            withdrawn = maintenance.withdraw(tx, iri, reason)
            for note in maintenance.tables_naming(tx, iri):
                self.progress.note(note)
            maintenance.publish(tx, self.progress)
        return withdrawn

    def rebuild(self) -> int:
        """Derives the graph and the search index anew from the ledger. Returns the number of records."""
        self.store.require()
        with self._writing() as tx:
            records = maintenance.rebuild(tx, self.progress)
            maintenance.publish(tx, self.progress)
        return records

    def verify(
        self,
        paths: StrPath | Iterable[StrPath] = (),
        *,
        profile: StrPath | None = None,
        defaults: Mapping[str, str | Iterable[str]] | None = None,
        map_file: StrPath | None = None,
        encoding: str | None = None,
        held_by: str | None = None,
    ) -> list[Finding]:
        """What is damaged, and each difference from the files at `paths`. The keywords are those of their load."""
        self.store.require()
        sources, options = self._sources(paths), self._options(profile, defaults, map_file, encoding, held_by)
        if not sources and options != Options(limits=self.limits):
            raise OpenIndexError(
                "A profile, default, map, encoding or repository is for reading files. Name the files too."
            )
        # An open graph would hide a file that was deleted or replaced since.
        with closing(Store(self.path)) as store:
            return verify(store, sources, options, self.progress)

    def snapshot(self, path: StrPath) -> int:
        """Copies the store to a new folder, or refreshes an earlier snapshot of it. Returns the generation."""

        def faults(copy: Tables) -> Iterable[str]:
            return (each.message for each in ledger_checks.faults(copy, self.progress) if not each.is_history)

        with closing(Store(self.path)) as store:
            return snapshots.write(store, Path(path), self.limits.writer_wait_seconds, self.progress, faults)

    def push(
        self, url: str, *, update_url: str | None = None, graph_store_url: str | None = None, replace: bool = False
    ) -> dict[str, int]:
        """Brings an external engine's copy of the graph up to date. Returns the generation, and what was sent."""
        from openindex_ld.engines.push import PushOptions, push  # Late, since no other call needs an HTTP client.

        order = PushOptions(url=url, update_url=update_url, graph_store_url=graph_store_url, replace=replace)
        return push(self.store, order, self.limits, self.progress, self.gateway.contact.admin_email)._asdict()

    def get(self, iri: str, *, revision: int | None = None) -> Record | None:
        """The record at an IRI. None if there is no such record or revision, or the record is withdrawn."""
        with self.store.snapshot() as tables:
            found = tables.newest(iri)
            if found is None or found.withdrawal is not None:
                return None
            found = found if revision is None else tables.revisions.numbered(iri, revision)
        return found.as_record() if found else None

    def query(self, text: str, *, timeout: float | None = None) -> list[dict[str, Any]] | bool | list[Triple]:
        """Rows of pyoxigraph terms for SELECT, a bool for ASK, triples for CONSTRUCT and DESCRIBE."""
        self.store.require()
        answer = self.gateway.run(answers.for_reading(text), timeout)
        if answer.form != "select":
            return answers.boolean(answer) if answer.form == "ask" else list(answers.triples(answer))
        columns, rows = answers.table(answer)
        return [dict(zip(columns, row, strict=True)) for row in rows]

    def search(self, text: str = "", *, limit: int = 20, offset: int = 0, **facets: str) -> dict[str, Any]:
        """What /-/search gives as JSON. Each further keyword keeps the records with that value of a facet."""
        if unknown := sorted(facets.keys() - {*FILTERS}):
            raise OpenIndexError(f"There is no facet {unknown[0]!r}. Use one of {', '.join(FILTERS)}.")
        if limit < 0 or offset < 0:
            raise OpenIndexError("limit and offset cannot be negative.")
        with self.store.snapshot() as tables:
            filters = [(name, str(value)) for name, value in facets.items()]
            return self.store.search.run(tables, text, filters, limit, offset).as_json()

    def lookup(self, id: Name) -> dict[str, Any]:
        """The concepts known by an IRI, AT-URI, id, slug or external id. The traversals take these too."""
        return self._call("lookup", id=_text(id))

    def ancestors(self, id: Name, *, depth: int | None = None) -> dict[str, Any]:
        return self._call("ancestors", id=_text(id), depth=_bound("depth", depth))

    def descendants(self, id: Name, *, depth: int | None = None) -> dict[str, Any]:
        return self._call("descendants", id=_text(id), depth=_bound("depth", depth))

    def neighbours(self, id: Name, *, relation: Relations = None, depth: int | None = 1) -> dict[str, Any]:
        """The concepts linked to one.

        With no relation, by any link in either direction. `^part-of` follows a relation backwards.
        """
        return self._call("neighbours", id=_text(id), relations=_texts(relation), depth=_bound("depth", depth))

    def shortest_path(self, start: Name, end: Name, *, relation: Relations = None) -> dict[str, Any]:
        return self._call("path", start=_text(start), end=_text(end), relations=_texts(relation))

    def audit(self) -> dict[str, Any]:
        """What `audit --format json` gives."""
        self.store.require()
        return json.load(self.gateway.full_graph_job(Call("audit")).finished().open())  # type: ignore[no-any-return]

    def suggest(
        self, kind: str | None = None, *, output: StrPath | IO[bytes] | None = None, limit: int | None = None
    ) -> list[dict[str, Any]]:
        """Links for a curator to decide on, the most useful first, by SSSOM's columns. `output` gets them as a table.

        `kind` is subjects, duplicates or concepts. With none, each kind follows the other, and `limit` holds for each.
        """
        from openindex_ld.curation.suggestions import suggest  # Late, since RapidFuzz is slow to import.
        from openindex_ld.export.formats import opened

        limit = _bound("limit", limit)
        self.store.require()
        with self.store.generation() as (tables, graph), damage_explained(self.path):
            rows = suggest(ConceptGraph(tables, graph), kind, limit)
            table = b"" if output is None else as_table(rows, tables.prefixes(), tables.minter)
        if output is not None:
            with opened(Path(output) if isinstance(output, str | os.PathLike) else output) as file:
                file.write(table)
        return rows

    def export(
        self,
        output: StrPath | IO[bytes],
        *,
        format: str = "nquads",
        profile: str | Iterable[str] = (),
        grade: str | Iterable[str] = (),
    ) -> None:
        """Streams the records, or their graph, to a path or a binary file."""
        from openindex_ld.export.formats import export  # Late, since it imports the crosswalks.

        filters = ([given] if isinstance(given, str) else given for given in (profile, grade))
        export(self.store, format, Path(output) if isinstance(output, str | os.PathLike) else output, *filters)

    def close(self) -> None:
        """Ends the query workers and closes the store. A later call opens it again."""
        _close(self.store, self.gateway)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _call(self, name: str, **arguments: object) -> dict[str, Any]:
        return json.load(self.gateway.run(Call.of(name, **arguments)).body.open())  # type: ignore[no-any-return]

    def _writing(self, minter: Minter | None = None) -> AbstractContextManager[Transaction]:
        return writing(self.path, self._minter or minter, self.limits.writer_wait_seconds, self.progress.note)

    def _options(
        self,
        profile: StrPath | None,
        defaults: Mapping[str, str | Iterable[str]] | None,
        map_file: StrPath | None,
        encoding: str | None,
        held_by: str | None,
    ) -> Options:
        if held_by is not None:
            from openindex_ld.ingest.holdings import check_spelling  # Late, since it imports the crosswalks.

            check_spelling(held_by)
        return Options(
            limits=self.limits,
            profile=None if profile is None else os.fspath(profile),
            defaults=defaults or {},
            map_file=None if map_file is None else read_map(Path(map_file)),
            encoding=checked_encoding(encoding),
            held_by=held_by,
        )

    def _sources(self, paths: StrPath | Iterable[StrPath]) -> list[Source]:
        return find_sources([paths] if isinstance(paths, str | os.PathLike) else paths, leave_out=self.path)


def _bound(name: str, value: int | None) -> int | None:
    if value is not None and not (isinstance(value, int) and value > 0):
        raise OpenIndexError(f"{name} is {value!r}. Give a whole number from 1, or None for no limit.")
    return value


def _text(name: object) -> str:
    if not isinstance(name, str | NamedNode):
        raise OpenIndexError(f"{name!r} names no concept or relation. Give a text, or an IRI from a query.")
    return name if isinstance(name, str) else name.value


def _texts(relation: Relations) -> list[str]:
    is_one = isinstance(relation, str) or not isinstance(relation, Iterable)
    return [] if relation is None else [_text(each) for each in ([relation] if is_one else relation)]  # type: ignore[union-attr]


def _close(store: Store, gateway: Gateway) -> None:
    gateway.close()
    store.close()
