"""Runs the jobs that read the whole graph: the dump, the audit and the VoID statistics.

Each runs once for each generation, in a worker of its own, with no limit on time or size.
"""

import math
import threading
from collections.abc import Iterator

from openindex_ld.errors import OpenIndexError, QueryError
from openindex_ld.query.jobs import Dump, Job, Version
from openindex_ld.query.pool import Worker
from openindex_ld.query.spool import SMALL_GZIP, Spool

_PIECE_BYTES = 1 << 18


class FullGraphJob:
    """A job that reads the whole graph in the background, and its result.

    It goes on whether or not anyone still waits for it.
    """

    def __init__(self, job: Job, version: Version, worker: Worker) -> None:
        self.version = version
        self.done = threading.Event()
        self.error: OpenIndexError | None = QueryError("Reading the whole graph failed. Try again later.", "crashed")
        self._body = Spool(SMALL_GZIP if isinstance(job, Dump) else 0, gzip_from_bytes=0)
        self.interrupt = worker.interrupt
        threading.Thread(target=self._make, args=(job, worker), daemon=True).start()

    def finished(self) -> Spool:
        self.done.wait()
        if self.error:
            raise self.error
        return self._body

    def as_it_grows(self) -> Iterator[bytes]:
        """Yields the result while it is being written.

        Raises if the work fails, so that the connection breaks and no client takes a part for the whole.
        """
        position = 0
        while True:
            was_done = self.done.is_set()
            if piece := self._body.piece(position, _PIECE_BYTES):
                position += len(piece)
                yield piece
            elif was_done:
                self.finished()
                return
            else:
                self.done.wait(0.2)

    def _make(self, job: Job, worker: Worker) -> None:
        try:
            self.version = worker.ask(job, self.version, self._body, math.inf, math.inf)["version"]
            self.error = None
        except OpenIndexError as error:
            cause, _, remedy = str(error).rpartition(". ")
            is_for_a_query = remedy in ("Narrow the query.", "Add a LIMIT.")
            self.error = QueryError(f"Reading the whole graph failed. {cause}.", "crashed") if is_for_a_query else error
        finally:
            worker.end()
            self.done.set()
