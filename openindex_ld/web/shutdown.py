"""Shuts the server down gracefully.

Granian closes the port and lets the requests in flight finish; this module handles the signals and cases that it leaves
open.
"""

import signal
import sys
import threading
import time
from multiprocessing import resource_tracker
from typing import Any

from granian.server.mp import MPServer

from openindex_ld.limits import Limits

_SENDING_SECONDS = 5
_SILENT_SECONDS = 1


def usual_seconds(limits: Limits) -> float:
    """The default time allowed for a shutdown. A query may wait for a worker as long as it may then run."""
    return 2 * limits.query_seconds + _SENDING_SECONDS


class GracefulServer(MPServer):
    def startup(self, *arguments: Any) -> None:
        """Ctrl+C reaches the whole process group. The workers inherit it blocked, and wait to be stopped by us:
        one that was still starting would print a traceback, and one that left first would count as a crash."""
        resource_tracker.ensure_running()  # Its start unblocks signals.
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            super().startup(*arguments)  # type: ignore[no-untyped-call]
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)

    def signal_handler_interrupt(self, number: int, frame: object) -> None:
        if self.interrupt_signal and number == signal.SIGINT:
            for worker in self.wrks:
                worker.kill()  # type: ignore[no-untyped-call]
        super().signal_handler_interrupt()  # type: ignore[no-untyped-call]

    def shutdown(self, exit_code: int = 0) -> None:
        if self.interrupt_signal:  # A supervisor may have sent its SIGTERM to the workers first.
            self.interrupt_children.clear()
        seconds, started = self.workers_kill_timeout or 0, time.monotonic()
        waiting = f"Waiting up to {seconds:g} s for the requests in flight. Ctrl+C stops at once."
        note = threading.Timer(_SILENT_SECONDS, print, [waiting], {"file": sys.stderr})
        note.start()
        try:
            super().shutdown(exit_code)  # type: ignore[no-untyped-call]
        finally:
            note.cancel()
        if time.monotonic() - started >= seconds:
            print(f"Stopped after {seconds:g} s with requests unfinished. Raise --shutdown-timeout.", file=sys.stderr)
