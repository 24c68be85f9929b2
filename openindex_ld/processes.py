"""Child processes that never outlive the server."""

import os
import threading
import time


def exit_with_parent() -> None:
    """Ends this process soon after its parent, however that ends."""

    def watch(parent: int) -> None:
        while os.getppid() == parent:
            time.sleep(0.25)
        os._exit(0)

    threading.Thread(target=watch, args=(os.getppid(),), daemon=True).start()
