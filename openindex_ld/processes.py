"""Child processes that never outlive the server."""

import fcntl
import os
import select
import signal
import threading
import time


def exit_with_input() -> None:
    """Ends this process when the pipe at its standard input closes, as it does with the parent.

    Linux does it by the signal's default action, so it works while the engine holds the interpreter's lock.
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
