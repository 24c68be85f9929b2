"""The `verify` command."""

from typing import Annotated

from typer import Argument, Exit

from openindex_ld.cli import options
from openindex_ld.cli.terminal import print_wrapped


def verify(
    paths: Annotated[
        list[str] | None, Argument(metavar="[PATH]...", help="Files or folders that the store should equal.")
    ] = None,
    store: options.Store = options.DEFAULT_STORE,
    profile: options.ProfileName = None,
    default: options.Defaults = None,
    map_file: options.MapFile = None,
    encoding: options.Encoding = None,
    held_by: options.HeldBy = None,
) -> None:
    """Check the store's checksums, its graph against its ledger, and its ledger against any files."""
    from openindex_ld.cli.progress_bar import showing_progress
    from openindex_ld.index import Index
    from openindex_ld.text import counted

    with Index(store) as index, showing_progress() as index.progress:
        findings = index.verify(
            paths or (),
            profile=profile,
            defaults=options.defaults_of(default),
            map_file=map_file,
            encoding=encoding,
            held_by=held_by,
        )
    places = (":".join(str(part) for part in (each.file, each.line) if part) for each in findings)
    print_wrapped([f"{place}{': ' * bool(place)}{each.message}" for place, each in zip(places, findings, strict=True)])
    if faults := sum(each.severity == "violation" for each in findings):
        print(f"\nNot verified: {counted(faults, 'finding')}.")
        raise Exit(1)
    compared = "" if findings else ", and the graph equals the ledger"
    print(f"Verified: the checksums hold{compared}.{' The store equals the files.' * bool(paths)}")
