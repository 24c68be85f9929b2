"""Options that several commands share."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from openindex_ld.cli.environment import setting
from openindex_ld.errors import OpenIndexError
from openindex_ld.limits import Limits

DEFAULT_STORE = Path("store")

Store = Annotated[Path, setting("store", metavar="DIR", help="The store's folder.")]
Paths = Annotated[list[str], Argument(metavar="PATH...", help="Files, folders, or - for standard input.")]
ProfileName = Annotated[
    str | None,
    Option("--profile", metavar="NAME|DIR", help="Read every record as this profile: a name, or a folder of your own."),
]
Defaults = Annotated[
    list[str] | None,
    Option("--default", metavar="FIELD=VALUE", help="For records without the field. Repeat it for more."),
]
MapFile = Annotated[Path | None, Option("--map", metavar="FILE", help="Which columns or MARC tags give which fields.")]
Encoding = Annotated[str | None, Option(metavar="NAME", help="The code page of files that are not Unicode.")]
HeldBy = Annotated[
    str | None,
    Option(
        "--held-by", metavar="ID", help="Give each record a holding at this repository, with its call number and shelf."
    ),
]
BaseUrl = Annotated[
    str | None,
    setting("base_url", metavar="URL", help="What the IRIs of a new store begin with. [default: https://openindex.id]"),
]
ReportFile = Annotated[
    Path | None, Option("--report", metavar="FILE", help="Write every finding to FILE.json, or as SHACL to FILE.ttl.")
]
Output = Annotated[Path | None, Option(metavar="PATH", help="Where to write. [default: standard output]")]
Prefixes = Annotated[Path | None, Option(metavar="FILE", help="Prefixes for a TAP table: CSV, TSV, Turtle or JSON.")]
ContextFile = Annotated[
    Path | None, Option(metavar="FILE", help="A JSON-LD context that ties JSON keys to the shapes' properties.")
]
AllowedServices = Annotated[
    list[str] | None,
    setting(
        "allow_service", "--allow-service", metavar="URL", help="An endpoint that SERVICE may ask. Repeat it for more."
    ),
]
AdminEmail = Annotated[
    str | None,
    setting("admin_email", metavar="ADDRESS", help="Whom harvesters and the endpoints that are asked may write to."),
]
ColumnIndex = Annotated[
    str | None,
    setting(
        "column_index",
        metavar="auto|off|always",
        help="When the column index answers a query: if that is faster, never, or whenever it can. [default: auto]",
    ),
]
Engine = Annotated[
    str | None,
    setting("engine", metavar="URL", help="Answer queries from this SPARQL endpoint, which `push` has filled."),
]


def limits_with(query_seconds: float | None) -> Limits:
    limits = Limits.from_environment()
    return limits if query_seconds is None else replace(limits, query_seconds=query_seconds)


def defaults_of(given: list[str] | None) -> dict[str, list[str]]:
    defaults: dict[str, list[str]] = {}
    for each in given or ():
        field, _, value = unicode_argument("--default", each).partition("=")
        defaults.setdefault(field.strip(), []).append(value)
    return defaults


def unicode_argument(name: str, text: str) -> str:
    """Python hands over the bytes of an argument that are not UTF-8 as lone surrogates."""
    try:
        text.encode()
    except UnicodeEncodeError:
        raise OpenIndexError(f"{name} is not UTF-8. Set the terminal to UTF-8 and try again.") from None
    return text
