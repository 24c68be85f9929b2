"""The `load` and `validate` commands."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from openindex_ld.cli import options
from openindex_ld.cli.push import remind_of_engines
from openindex_ld.errors import OpenIndexError

if TYPE_CHECKING:
    from openindex_ld.ingest.report import Report

RECORDS_REJECTED = 1


def load(
    paths: options.Paths,
    store: options.Store = options.DEFAULT_STORE,
    profile: options.ProfileName = None,
    base_url: options.BaseUrl = None,
    keep_invalid: Annotated[bool, Option("--keep-invalid", help="Admit records with violations, as grade C.")] = False,
    all_or_nothing: Annotated[bool, Option("--all-or-nothing", help="Load nothing if anything is rejected.")] = False,
    graph: Annotated[str | None, Option(metavar="IRI", help="The named graph for an RDF file.")] = None,
    default: options.Defaults = None,
    map_file: options.MapFile = None,
    encoding: options.Encoding = None,
    held_by: options.HeldBy = None,
    report: options.ReportFile = None,
) -> None:
    """Validate records and RDF files, and add the good ones to the store."""
    from openindex_ld.cli.progress_bar import showing_progress
    from openindex_ld.index import Index

    _check_report_file(report, [*paths, str(map_file or "")])
    if held_by is not None:
        from openindex_ld.ingest.holdings import check_spelling

        check_spelling(held_by)  # So that a slip leaves no empty store behind.
    with Index(store, base_url=base_url) as index, showing_progress() as index.progress:
        result = index.load(
            paths,
            profile=profile,
            keep_invalid=keep_invalid,
            all_or_nothing=all_or_nothing,
            graph=graph,
            defaults=options.defaults_of(default),
            map_file=map_file,
            encoding=encoding,
            held_by=held_by,
        )
    if result.added or result.revised:
        remind_of_engines(store)
    _conclude(result, report, store, paths)


def validate(
    paths: options.Paths,
    shapes: Annotated[
        Path | None, Option(metavar="FILE", help="SHACL, a TAP table or a lexicon, in place of the profile's shapes.")
    ] = None,
    prefixes: options.Prefixes = None,
    context: options.ContextFile = None,
    profile: options.ProfileName = None,
    base_url: options.BaseUrl = None,
    default: options.Defaults = None,
    map_file: options.MapFile = None,
    encoding: options.Encoding = None,
    held_by: options.HeldBy = None,
    report: options.ReportFile = None,
) -> None:
    """Read and check records as `load` does, with no store."""
    from openindex_ld.cli.progress_bar import showing_progress
    from openindex_ld.crosswalks.map_files import read_map
    from openindex_ld.ingest import pipeline
    from openindex_ld.ingest.options import Options
    from openindex_ld.limits import Limits
    from openindex_ld.linking.minting import Minter
    from openindex_ld.profiles.own_shapes import OwnShapes
    from openindex_ld.readers.decoding import checked_encoding
    from openindex_ld.readers.sources import find_sources

    _check_report_file(report, [*paths, *(str(path) for path in (shapes, prefixes, context, map_file) if path)])
    if (prefixes or context) and not shapes:
        raise OpenIndexError("--prefixes and --context go with --shapes. Name the shapes too.")
    chosen = Options(
        limits=Limits.from_environment(),
        profile=profile,
        defaults=options.defaults_of(default),
        map_file=read_map(map_file) if map_file else None,
        encoding=checked_encoding(encoding),
        held_by=held_by,
        shapes=OwnShapes(shapes, prefixes, context) if shapes else None,
    )
    sources = find_sources(paths)
    minter = (base_url is None and pipeline.minter_of_tree(sources)) or Minter.for_base_url(base_url)
    with showing_progress() as progress:
        result = pipeline.validate(sources, minter, chosen, progress)
    _conclude(result, report, None, paths)


def _check_report_file(path: Path | None, inputs: list[str]) -> None:
    """Before the work, so that no findings are lost to a slip in the name."""
    if path is None:
        return
    if path.suffix.lower() not in (".json", ".ttl"):
        raise OpenIndexError(f"--report {path}: the name must end in .json or .ttl.")
    if path.is_dir() or not path.parent.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise OpenIndexError(f"--report {path}: the file cannot be written. Check the folder and its permissions.")
    if any(path.resolve() == Path(given).resolve() for given in inputs):
        raise OpenIndexError(f"--report {path} would overwrite an input. Choose another name.")


def _conclude(report: "Report", path: Path | None, store: Path | None, inputs: list[str]) -> None:
    from openindex_ld.cli.load_summary import print_summary
    from openindex_ld.cli.next_step import print_next_step
    from openindex_ld.ingest.report import as_json, as_turtle

    if path:
        path.write_text(as_json(report) if path.suffix.lower() == ".json" else as_turtle(report), encoding="utf-8")
    print_summary(report, store is not None, is_written=path is not None)
    print_next_step(report, store, inputs)
    if report.rejected:
        raise Exit(RECORDS_REJECTED)
