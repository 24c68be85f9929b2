"""Shows progress on stderr: a bar on a terminal, or an occasional line in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from openindex_ld.cli.terminal import tell
from openindex_ld.progress import Progress

if TYPE_CHECKING:
    from rich import progress as bars

_SECONDS_BETWEEN_LINES = 10


class _Bar(Progress):
    def __init__(self, display: "bars.Progress") -> None:
        self._display = display
        self._task = display.add_task("Starting", total=None)

    def stage(self, name: str, total: int | None) -> None:
        self._display.remove_task(self._task)
        self._task = self._display.add_task(name, total=total)

    def advance(self, amount: int) -> None:
        self._display.advance(self._task, amount)

    def note(self, message: str) -> None:
        tell(message)


class _Lines(Progress):
    def __init__(self) -> None:
        self._last = time.monotonic()
        self.stage("", None)

    def stage(self, name: str, total: int | None) -> None:
        self._name, self._total, self._done = name, total, 0

    def advance(self, amount: int) -> None:
        self._done += amount
        if time.monotonic() - self._last > _SECONDS_BETWEEN_LINES:
            self._last = time.monotonic()
            tell(
                f"{self._name}: {self._done / self._total:.0%}"
                if self._total
                else f"{self._name}: {self._done:,} bytes"
            )

    def note(self, message: str) -> None:
        tell(message)


@contextmanager
def showing_progress() -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield _Lines()
        return
    from rich import progress as bars  # Late, since it is slow to import.
    from rich.console import Console

    columns = (
        bars.TextColumn("{task.description}"),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeRemainingColumn(),
    )
    with bars.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as display:
        yield _Bar(display)
