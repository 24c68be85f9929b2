"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from openindex_ld.errors import OpenIndexError

DEFAULT_STORE = Path("store")
STORE_VARIABLE = "OPENINDEX_LD_STORE"

Store = Annotated[Path, Option(envvar=STORE_VARIABLE, metavar="DIR", help="The store's folder.")]
Paths = Annotated[list[str], Argument(metavar="PATH...", help="Files, folders, or - for standard input.")]
ProfileName = Annotated[
    str | None, Option("--profile", metavar="NAME", help="Read every record as this profile, without recognising it.")
]
BaseUrl = Annotated[
    str | None, Option(metavar="URL", help="What the IRIs of a new store begin with. [default: https://openindex.id]")
]
ReportFile = Annotated[
    Path | None, Option("--report", metavar="FILE", help="Write every finding to FILE.json, or as SHACL to FILE.ttl.")
]
Prefixes = Annotated[Path | None, Option(metavar="FILE", help="Prefixes for a TAP table: CSV, TSV, Turtle or JSON.")]
ContextFile = Annotated[
    Path | None, Option(metavar="FILE", help="A JSON-LD context that ties JSON keys to the shapes' properties.")
]
AllowedServices = Annotated[
    list[str] | None,
    Option("--allow-service", metavar="URL", help="An endpoint that SERVICE may ask. Repeat it for more."),
]


def unicode_argument(name: str, text: str) -> str:
    """Python hands over the bytes of an argument that are not UTF-8 as lone surrogates."""
    try:
        text.encode()
    except UnicodeEncodeError:
        raise OpenIndexError(f"{name} is not UTF-8. Set the terminal to UTF-8 and try again.") from None
    return text
