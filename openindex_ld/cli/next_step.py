"""Suggests the command to run after a load or a validation, and writes a draft `--map` file if one would help."""

import shlex
import sys
import tempfile
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from openindex_ld.cli.terminal import print_wrapped, printable
from openindex_ld.findings import VIOLATION
from openindex_ld.ingest.map_draft import MapDraft
from openindex_ld.ingest.report import Misfit, Report

_PROGRAM = "openindex-ld"
_ONLY_FOR_VALIDATE = ("--shapes", "--prefixes", "--context")
_FLAGS = ("--keep-invalid", "--all-or-nothing")
_MOST_DRAFTS = 20


def print_next_step(report: Report, store: Path | None, paths: list[str]) -> None:
    """Prints the suggested command.

    `store` is None after a validation. A command is never wrapped, so that it can be pasted.
    """
    arguments = sys.argv[2:]
    end = arguments.index("--") if "--" in arguments else len(arguments)  # No option can follow that.
    plain = list(_steps(report, store, arguments[:end]))
    steps = [(advice, command + arguments[end:] * (command[0] != "serve")) for advice, command in plain]
    if report.misfits and _can_load(arguments):
        if store and len({profile for profile, _ in report.tally}) > 1 and "--all-or-nothing" not in arguments:
            # The other records are stored, and a --default would change them.
            failed = dict.fromkeys(each.file for each in report.findings if each.severity == VIOLATION)
            advice, command = plain[-1]
            steps[-1] = advice, _only_for(list(failed), command, paths)
        names = dict.fromkeys(each.instead.name for each in report.misfits)
        groups = ([each for each in report.misfits if each.instead.name == name] for name in names)
        others = [_under_another_profile(group, store, arguments[:end], paths) for group in groups]
        # Nothing else would be good advice for a list of people or libraries.
        is_settled = all(each.file in report.table_profiles for each in report.misfits)
        steps = others if is_settled else [*steps[:-1], *others, *steps[-1:]]
    for advice, command in steps:
        print_wrapped(["", advice])
        print(printable(f"  {shlex.join([_PROGRAM, *command])}"))


def _can_load(arguments: list[str]) -> bool:
    return not any(each.startswith(_ONLY_FOR_VALIDATE) for each in arguments)


def _under_another_profile(
    misfits: list[Misfit], store: Path | None, arguments: list[str], paths: list[str]
) -> tuple[str, list[str]]:
    """For the catalogues that failed, and no other file: --profile applies to all that a command names."""
    _, tried, _, instead = misfits[0]
    files = [each.file for each in misfits]
    old, new = tried.plural.lower(), instead.plural.lower()
    advice = f"Most records of {files[0] if len(files) == 1 else f'{len(files)} files'} fail as {old}."
    if store and (admitted := sum(each.admitted for each in misfits)):
        advice += f" The store has the other {admitted:,} as {old}: withdraw those, or start a new store."
    advice += f" If they are not {old}, load them as {new}:"
    return advice, _only_for(files, ["load", *arguments, "--profile", instead.name], paths)


def _only_for(files: list[str], command: list[str], paths: list[str]) -> list[str]:
    """The same command with other files."""
    kept = [
        each
        for before, each in pairwise(command)
        if each not in paths or (before.startswith("--") and "=" not in before and before not in _FLAGS)
    ]
    return [command[0], *(f"./{file}" if file.startswith("-") and file != "-" else file for file in files), *kept]


def _steps(report: Report, store: Path | None, arguments: list[str]) -> Iterator[tuple[str, list[str]]]:
    again = ["load" if store else "validate", *arguments]
    # A catalogue's gaps are rarely mended row by row.
    stand_ins = {name: value for name, value in report.stand_ins.items() if name in report.obstacles}
    defaults = [each for name, value in stand_ins.items() for each in ("--default", f"{name}={value}")]
    keeps = ["--keep-invalid"] if report.column_reports and report.obstacles - {*stand_ins} else []
    can_load = _can_load(arguments)
    if draft := _write(report.map_draft):
        advice = f"To use the other columns, give them fields in {draft} and run:"
        yield advice, [*_without("--map", again), *defaults, *(keeps if store else ()), "--map", str(draft)]
    if (defaults or keeps) and can_load:
        means = ["--default fills a missing field with the value that you choose."] * bool(defaults)
        means += ["--keep-invalid admits incomplete records as grade C."] * bool(keeps)
        yield f"{' '.join(means)} Next, run:", ["load", *arguments, *defaults, *keeps]
    elif report.rejected and not (draft and not report.column_reports):
        yield "Next, correct what was rejected and run again:", again
    elif not report.rejected and store:
        yield "Next, to see the records in a browser:", ["serve", *["--store", str(store)] * (store != Path("store"))]
    elif not report.rejected and can_load:
        yield "Next, to store the records:", ["load", *arguments]


def _write(draft: MapDraft) -> Path | None:
    """Into the current folder, if that can be written to. A file that is there is never replaced."""
    if not draft.comments:
        return None
    stem = "columns" if draft.file == "-" else Path(draft.file).name.partition(".")[0][:100] or "columns"
    content = draft.text().encode(errors="replace")
    for folder in (Path(), Path(tempfile.gettempdir())):
        for number in range(1, _MOST_DRAFTS):
            path = folder / f"{stem}{f'-{number}' * (number > 1)}.map.toml"
            try:
                if path.is_file() and path.read_bytes() == content:
                    return path
                with path.open("xb") as file:
                    file.write(content)
            except FileExistsError:
                continue
            except OSError:
                break
            return path
    return None


def _without(option: str, arguments: list[str]) -> list[str]:
    pairs = zip(["", *arguments], arguments, strict=False)
    return [each for before, each in pairs if option not in (before, each.partition("=")[0])]
