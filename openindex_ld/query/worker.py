"""A query worker: `python -m openindex_ld.query.worker`, with the arguments of `main`.

Oxigraph has no time limit and can crash, so it runs here, where that costs one request.
"""

import contextlib
import math
import resource
import signal
import socket
import sys
import time
from pathlib import Path
from typing import Any

from openindex_ld.engines.addresses import for_queries
from openindex_ld.errors import QueryError, StoreError
from openindex_ld.outbound import Outbound, Pauses
from openindex_ld.processes import exit_with_input, exit_with_parent
from openindex_ld.query.endpoints import Endpoints
from openindex_ld.query.job_runner import JobRunner
from openindex_ld.query.jobs import KINDS, Job, Version
from openindex_ld.query.routing import Router
from openindex_ld.query.wire import Wire
from openindex_ld.store.store import Store

_MESSAGE_BYTES = 1 << 16
_IDLE_SECONDS = 1


class _Sender:
    def __init__(self, wire: Wire) -> None:
        self._wire = wire
        self.held = b""

    def write(self, data: bytes) -> int:
        self.held += data
        if len(self.held) > _MESSAGE_BYTES:
            self._wire.send(None, self.held)
            self.held = b""
        return len(data)

    def flush(self) -> None:
        """Oxigraph calls this when it likes, and the parent takes a short message for a short answer."""


def _reply(work: JobRunner, job: Job, version: Version, seconds: float, sender: _Sender) -> dict[str, Any]:
    """The answer's summary, or a message and its fault."""
    started = time.monotonic()
    try:
        summary = work.do(job, version, sender, started + seconds)
    except (QueryError, StoreError) as error:
        summary, sender.held = {"message": str(error), "fault": getattr(error, "fault", None)}, b""
        summary["retry_seconds"] = getattr(error, "retry_seconds", None)
    except MemoryError:
        raise
    except BaseException as error:  # A panic in Oxigraph is no Exception.
        message = f"Oxigraph failed on this query ({str(error)[:200]}). Write it another way."
        summary, sender.held = {"message": message, "fault": "crashed", "is_spent": True}, b""
    summary["seconds"] = time.monotonic() - started
    return summary


def _peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def main(
    descriptor: str,
    pauses: str,
    email: str,
    path: str,
    memory_bytes: str,
    service_bytes: str,
    column_index: str,
    engine: str,
    *services: str,
) -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with contextlib.suppress(ValueError, OSError):  # The system's own limit may be lower already.
        resource.setrlimit(resource.RLIMIT_DATA, (int(memory_bytes), int(memory_bytes)))
    exit_with_input()
    exit_with_parent()
    store, wire = Store(Path(path)), Wire(socket.socket(fileno=int(descriptor)))
    endpoints = Endpoints(services)
    asked = [*map(endpoints.address, services), *([for_queries(engine)] if engine else [])]
    outbound = Outbound(email, Pauses(int(pauses), asked))
    work = JobRunner(store, endpoints, int(service_bytes), engine, outbound, Router(column_index, int(memory_bytes)))
    work.keep_up()
    with contextlib.suppress(EOFError, ConnectionError):
        wire.send("ready")
        while True:
            while not wire.waits_within(_IDLE_SECONDS):
                work.keep_up()
            (kind, fields, version, seconds), _ = wire.receive()
            # The parent kills a late worker. This is for when the parent itself is stopped.
            signal.alarm(math.ceil(min(seconds + 2, 1 << 30)))
            sender = _Sender(wire)
            summary = _reply(work, KINDS[kind](**fields), version, seconds, sender)
            signal.alarm(0)
            # The allocator keeps what a large query took, and the next one would have that much less.
            if summary["seconds"] > 0.5 and _peak_bytes() > int(memory_bytes) // 2:
                summary["is_spent"] = True
            wire.send(summary, sender.held)


if __name__ == "__main__":
    main(*sys.argv[1:])
