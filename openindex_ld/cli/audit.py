"""The `audit` command."""

import json
import sys
from collections.abc import Iterator
from typing import Annotated, Any

from typer import Exit, Option

from openindex_ld.cli import options
from openindex_ld.cli.terminal import print_wrapped
from openindex_ld.errors import OpenIndexError
from openindex_ld.findings import quoted
from openindex_ld.text import counted

_FINDINGS, _RESOURCES, _LINKS = 20, 3, 3


def audit(
    store: options.Store = options.DEFAULT_STORE,
    format_name: Annotated[str, Option("--format", metavar="FORMAT", help="text or json.")] = "text",
) -> None:
    """Check the graph as a whole: cycles, dangling edges, duplicates, unlinked subjects and more."""
    from openindex_ld.index import Index

    if format_name not in ("text", "json"):
        raise OpenIndexError(f"There is no format {format_name!r}. Use text or json.")
    with Index(store) as index:
        report = index.audit()
    if format_name == "json":
        sys.stdout.buffer.write(f"{json.dumps(report, indent=2, ensure_ascii=False)}\n".encode())
    else:
        print_wrapped([*_findings(report), *_links(report["links"]), *_totals(report)])
    if any(finding["severity"] == "violation" for finding in report["findings"]):
        raise Exit(1)


def _findings(report: dict[str, Any]) -> Iterator[str]:
    for check in (each for each in report["checks"] if each["findings"]):
        yield f"{check['title']}: {counted(check['findings'], check['severity'])}"
        findings = [each for each in report["findings"] if each["check"] == check["check"]][:_FINDINGS]
        is_one_remedy = len({each["remedy"] for each in findings}) == 1
        for finding in findings:
            yield f"  {finding['message']}"
            resources = [each for each in finding["resources"] if each not in finding["message"]]
            yield from (f"    {each}" for each in resources[:_RESOURCES])
            if len(resources) > _RESOURCES:
                yield f"    … and {len(resources) - _RESOURCES:,} more"
            if not is_one_remedy:
                yield f"    To do: {finding['remedy']}"
        if check["findings"] > _FINDINGS:
            yield f"  … and {check['findings'] - _FINDINGS:,} more. --format json lists them all."
        yield from [f"  To do: {findings[0]['remedy']}"] * is_one_remedy
        yield ""


def _links(links: dict[str, Any]) -> Iterator[str]:
    if links["uses"]:
        yield f"Links: {links['uses'] - links['unlinked']:,} of {counted(links['uses'], 'use')} of subjects and genres"
        for rule in (each for each in links["rules"] if each["uses"]):
            yield f"  Rule {rule['rule']}. {rule['title']}: {rule['uses']:,}"
            for each in [each for each in links["explained"] if each["rule"] == rule["rule"]][:_LINKS]:
                yield f"    {quoted(each['subject'])} ({each['records']:,}) is {each['concept']}, by {each['reason']}"
        yield from [f"  Vetoed: {counted(len(links['vetoed']), 'subject')}"] * bool(links["vetoed"])
        yield "  --format json explains every link."
        yield ""


def _totals(report: dict[str, Any]) -> Iterator[str]:
    yield f"{'Grades':<13}{'A':>10}{'B':>10}{'C':>10}"
    for profile, grades in report["grades"].items():
        yield f"{profile:<13}{''.join(f'{count:>10,}' for count in grades.values())}"
    severities = [finding["severity"] for finding in report["findings"]]
    yield ""
    told = ", ".join(counted(severities.count(name), name) for name in ("violation", "warning", "note"))
    yield f"{len(report['checks'])} checks: {told}"
