"""A query worker: `python -m openindex_ld.query.worker STORE DESCRIPTOR MEMORY_BYTES SERVICE_BYTES [SERVICE]...`.

The engine has no time limit and can crash, so it runs here, where that costs one request.
"""

import contextlib
import json
import math
import pickle
import resource
import signal
import sys
import time
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from openindex_ld.errors import QueryError, StoreError
from openindex_ld.processes import exit_with_input, exit_with_parent
from openindex_ld.query.endpoints import Endpoints
from openindex_ld.query.jobs import DATA, DONE, FAILED, READY, Job
from openindex_ld.query.work import Work
from openindex_ld.store.store import Store

_MESSAGE_BYTES = 1 << 16
_PEAK_UNIT_BYTES = 1 if sys.platform == "darwin" else 1024


class _Sender:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._held = bytearray(DATA)

    def write(self, data: bytes) -> int:
        self._held += data
        if len(self._held) > _MESSAGE_BYTES:
            self.finish()
        return len(data)

    def flush(self) -> None:
        """The engine calls this when it likes, and the parent takes a short message for a short answer."""

    def finish(self) -> None:
        if len(self._held) > 1:
            self._connection.send_bytes(self._held)
            self._held = bytearray(DATA)


def _reply(work: Work, job: Job, seconds: float, connection: Connection) -> tuple[bytes, dict[str, Any]]:
    sender, started = _Sender(connection), time.monotonic()
    try:
        summary = work.do(job, sender, started + seconds)
    except (QueryError, StoreError) as error:
        return FAILED, {"message": str(error), "fault": getattr(error, "fault", None)}
    except MemoryError:
        raise
    except BaseException as error:  # A panic in the engine is no Exception.
        message = f"The engine failed on this query ({str(error)[:200]}). Write it another way."
        return FAILED, {"message": message, "fault": "crashed", "is_spent": True}
    sender.finish()
    return DONE, summary | {"seconds": time.monotonic() - started}


def main(path: str, descriptor: str, memory_bytes: str, service_bytes: str, *services: str) -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with contextlib.suppress(ValueError, OSError):  # The system's own limit may be lower already.
        resource.setrlimit(resource.RLIMIT_DATA, (int(memory_bytes), int(memory_bytes)))
    exit_with_input()
    exit_with_parent()
    store, connection = Store(Path(path)), Connection(int(descriptor))
    work = Work(store, Endpoints(services), int(service_bytes))
    with contextlib.suppress(StoreError):  # The first job will report it.
        store.graph()
    with contextlib.suppress(EOFError, ConnectionError):
        connection.send_bytes(READY)
        while True:
            job, seconds = pickle.loads(connection.recv_bytes())
            # The parent kills a late worker. This is for when the parent itself is stopped.
            signal.alarm(math.ceil(min(seconds + 2, 1 << 30)))
            outcome, summary = _reply(work, job, seconds, connection)
            signal.alarm(0)
            # The allocator keeps what a large query took, and the next one would have that much less.
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * _PEAK_UNIT_BYTES
            summary.setdefault("is_spent", peak > int(memory_bytes) // 2 and summary.get("seconds", 1) > 0.5)
            connection.send_bytes(outcome + json.dumps(summary).encode())


if __name__ == "__main__":
    main(*sys.argv[1:])
