"""The `tag` command."""

import datetime
import sys
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from openindex_ld.cli import options
from openindex_ld.cli.load import RECORDS_REJECTED
from openindex_ld.cli.terminal import tell
from openindex_ld.errors import OpenIndexError

_MOST_TOLD = 10


def tag(
    paths: options.Paths,
    rules: Annotated[
        Path, Option(metavar="FILE", help="For each library's ISIL, which articles it may offer: JSON or TOML.")
    ],
    date: Annotated[
        str | None, Option(metavar="YYYY-MM-DD", help="The day for which embargoes count. [default: today]")
    ] = None,
    encoding: options.Encoding = None,
    output: options.Output = None,
) -> None:
    """Give finc articles the ISILs of the libraries that license them, as NDJSON for `load`."""
    from collections import Counter

    from openindex_ld.export.formats import opened
    from openindex_ld.findings import WARNING, Finding
    from openindex_ld.licensing.rules import Rules
    from openindex_ld.licensing.tagging import Tagger
    from openindex_ld.limits import Limits
    from openindex_ld.readers.decoding import checked_encoding
    from openindex_ld.readers.sources import find_sources
    from openindex_ld.text import counted

    warnings: Counter[str] = Counter()

    def report(finding: Finding) -> None:
        warnings[finding.file] += finding.severity == WARNING
        if finding.severity != WARNING or warnings[finding.file] <= _MOST_TOLD:
            tell(f"{finding.file}{f':{finding.line}' if finding.line else ''}: {finding.severity}: {finding.message}")

    settings = {path.resolve() for path in (rules, output) if path}
    sources = [
        each for each in find_sources(paths) if each.named or not each.path or each.path.resolve() not in settings
    ]
    tagger = Tagger(Rules(rules, _day(date), report), Limits.from_environment(), checked_encoding(encoding), report)
    with opened(output or sys.stdout.buffer) as file:
        tagger.run(sources, file)
        if (
            tagger.unreadable
            and output
            and any(each.path and each.path.resolve() == output.resolve() for each in sources)
        ):
            raise OpenIndexError(
                f"{output} is left as it was, since its broken records would be lost. Mend them first."
            )
    for file_name, count in warnings.items():
        if count > _MOST_TOLD:
            tell(f"{file_name}: … and {count - _MOST_TOLD:,} more warnings.")
    for isil, count in tagger.by_isil.items():
        tell(f"{isil:<13} {counted(count, 'article')}")
    others = f"; {counted(tagger.others, 'other record')} passed through" if tagger.others else ""
    tell(
        f"{'Total':<13} {counted(tagger.articles, 'article')}, {tagger.untagged:,} for no library{others}; "
        f"{tagger.unreadable:,} not read"
    )
    if tagger.unreadable:
        raise Exit(RECORDS_REJECTED)


def _day(text: str | None) -> datetime.date:
    try:
        day = datetime.date.today() if text is None else datetime.date.fromisoformat(text)
    except ValueError:
        day = datetime.date.min
    if not 1000 <= day.year < 9000:
        raise OpenIndexError(f"--date is {text!r}. Write a day as YYYY-MM-DD.")
    return day
