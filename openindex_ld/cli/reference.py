"""Generates the command reference from the commands: `python -m openindex_ld.cli.reference docs/commands.md`."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer

from openindex_ld.cli.main import app

_GENERATED = re.compile(
    r"(<!-- `make docs` writes from here\. -->\n).*(<!-- `make docs` writes to here\. -->)", re.DOTALL
)
_SAID_DEFAULT = re.compile(r" \[default: (.*)\]$")
_TOPICS = {
    "load": "[Loading](loading.md)",
    "validate": "[Shapes](shapes.md)",
    "serve": "[Serving](serving.md) and [Deployment](deployment.md)",
    "query": "[SPARQL](sparql.md)",
    "shapes": "[Shapes](shapes.md)",
    "export": "[Exports](exports.md)",
    "withdraw": "[Withdrawing](loading.md#withdrawing)",
    "audit": "[Audit](audit.md)",
    "suggest": "[Suggestions](links.md#suggestions)",
    "verify": "[Verifying](store.md#verifying)",
    "rebuild": "[Store](store.md)",
    "snapshot": "[Backup and repair](store.md#backup-and-repair)",
    "tag": "[Licensing](licensing.md)",
    "push": "[External engines](engines.md)",
}


def updated(page: str) -> str:
    """The page with a fresh reference between its two marks. The text around them stays."""
    commands = typer.main.get_command(app).commands  # type: ignore[attr-defined]
    lines = [line for name, command in commands.items() for line in _section(name, command)]
    page, found = _GENERATED.subn(lambda marks: "\n".join([marks[1], *lines, marks[2]]), page)
    if not found:
        raise ValueError("The page has lost the marks between which the reference goes.")
    return page


def _section(name: str, command: Any) -> Iterator[str]:
    arguments = [each.metavar for each in command.params if each.param_type_name == "argument"]
    yield from (
        f"## `{' '.join([name, *arguments])}`",
        "",
        f"{' '.join(command.help.split())} See {_TOPICS[name]}.",
        "",
    )
    rows = [_row(parameter) for parameter in command.params]
    yield from ("| argument or option | meaning | default | variable |", "|---|---|---|---|")
    yield from ("| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in rows)
    yield ""


def _row(parameter: Any) -> list[str]:
    meaning, *said = _SAID_DEFAULT.split(parameter.help)
    is_option = parameter.param_type_name == "option"
    usage = " ".join(filter(None, [is_option and parameter.opts[0], parameter.metavar]))
    if said:
        default = said[0]
    elif parameter.required:
        default = "required"
    else:
        default = f"`{parameter.default}`" if parameter.default else ""
    return [f"`{usage}`", meaning, default, f"`{parameter.envvar}`" if parameter.envvar else ""]


if __name__ == "__main__":
    file = Path(sys.argv[1])
    file.write_text(updated(file.read_text(encoding="utf-8")), encoding="utf-8")
