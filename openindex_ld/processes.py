"""Starts child processes, shares files with them, and makes sure that they never outlive their parent."""

import fcntl
import os
import select
import signal
import subprocess
import sys
import tempfile
import threading
import time
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

RARELY = (100_000, 20, 100)
"""Thresholds for the garbage collector. A load makes millions of objects and almost no cycles."""


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def start(
    module: str,
    arguments: Iterable[object] = (),
    pass_fds: Sequence[int] = (),
    stdout: int = subprocess.DEVNULL,
    stderr: int = subprocess.DEVNULL,
    settings: Mapping[str, str] | None = None,
) -> subprocess.Popen[bytes]:
    """Runs one of this package's modules, with a pipe at its standard input.

    `settings` are environment variables, which the user's own override.
    """
    search_path = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(Path(__file__).parents[1])]))
    return subprocess.Popen(
        # -P: a file in the user's folder must not shadow a module.
        [sys.executable, "-P", "-m", module, *map(str, arguments)],
        # NumPy would reserve memory for a thread on each core, and a query worker's limit counts it.
        env={**(settings or {}), **os.environ, "PYTHONPATH": search_path, "OPENBLAS_NUM_THREADS": "1"},
        pass_fds=pass_fds,
        stdin=subprocess.PIPE,
        stdout=stdout,
        stderr=stderr,
        process_group=0,  # Ctrl+C is for the parent, which ends its workers.
    )


class SharedFile:
    """An anonymous file, which leaves nothing behind. It can be passed to a process that is being spawned."""

    def __init__(self, handed: Any = None) -> None:
        self.descriptor: int = handed.detach() if handed else _nameless_file()
        weakref.finalize(self, os.close, self.descriptor)

    def __reduce__(self) -> tuple[Callable[..., "SharedFile"], tuple[Any]]:
        from multiprocessing import reduction  # Late, since only the server needs it.

        return SharedFile, (reduction.DupFd(self.descriptor),)


def _nameless_file() -> int:
    if hasattr(os, "memfd_create"):  # A replica may have no folder that it can write to.
        return os.memfd_create("openindex-ld")
    with tempfile.TemporaryFile() as file:
        return os.dup(file.fileno())


def exit_with_input() -> None:
    """Ends this process when the pipe at its standard input closes, as it does with the parent.

    Linux does it by the signal's default action, so it works while Oxigraph holds the interpreter's lock.
    """
    signal.signal(signal.SIGIO, signal.SIG_DFL)
    fcntl.fcntl(0, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(0, fcntl.F_SETFL, fcntl.fcntl(0, fcntl.F_GETFL) | os.O_ASYNC)
    if select.select([0], [], [], 0)[0]:
        os._exit(0)


def exit_with_parent() -> None:
    """Ends this process soon after its parent, however that ends."""

    def watch(parent: int) -> None:
        while os.getppid() == parent:
            time.sleep(0.25)
        os._exit(0)

    threading.Thread(target=watch, args=(os.getppid(),), daemon=True).start()
