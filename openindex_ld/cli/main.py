"""The `openindex-ld` command."""

import atexit
import gc
import io
import os
import signal
import sys
import threading
from contextlib import suppress
from typing import Annotated

import typer

from openindex_ld import __version__
from openindex_ld.cli import (
    audit,
    export,
    load,
    push,
    query,
    rebuild,
    serve,
    shapes,
    snapshot,
    suggest,
    tag,
    verify,
    withdraw,
)
from openindex_ld.cli.environment import Command
from openindex_ld.cli.terminal import printable
from openindex_ld.errors import OpenIndexError
from openindex_ld.processes import RARELY

COULD_NOT_RUN = 2

app = typer.Typer(
    name="openindex-ld",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit status: 0 done; 1 records rejected, or violations found; 2 could not run.",
)
for command in (
    *(load.load, load.validate, serve.serve, query.query),
    *(shapes.shapes, export.export, withdraw.withdraw, audit.audit, suggest.suggest),
    *(verify.verify, rebuild.rebuild, snapshot.snapshot, tag.tag, push.push),
):
    app.command(cls=Command)(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"openindex-ld {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Catalogue records in; a validated graph, permanent URIs and SPARQL out."""


def _repeat_lost_interrupt(lost: "sys.UnraisableHookArgs") -> None:
    """Python drops a Ctrl+C that falls into a finaliser. Sent again at once, it would fall into this hook."""
    if lost.exc_type is KeyboardInterrupt:
        again = threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT))
        again.daemon = True
        with suppress(RuntimeError):  # Python is ending anyway.
            again.start()
    else:
        sys.__unraisablehook__(lost)


def main() -> None:
    sys.unraisablehook = _repeat_lost_interrupt
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # NumPy would reserve memory for a thread on each core.
    if sys.argv[1:2] != ["serve"]:
        gc.set_threshold(*RARELY)
        atexit.register(gc.freeze)  # Or Python would search every module's objects for garbage as it ends.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A title must not stop a report in an ASCII locale.
    try:
        try:
            app(prog_name="openindex-ld")
        finally:
            sys.stdout.flush()
    except BrokenPipeError:  # The reader, such as `head`, has what it wanted.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (OpenIndexError, OSError) as error:
        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(COULD_NOT_RUN)
