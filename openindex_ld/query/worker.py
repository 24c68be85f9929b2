"""A query worker: `python -m openindex_ld.query.worker STORE DESCRIPTOR MEMORY_BYTES`.

The engine has no time limit and can crash, so it runs here, where that costs one request.
"""

import contextlib
import json
import math
import resource
import signal
import sys
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from pyoxigraph import NamedNode, QueryBoolean, QueryTriples, serialize

from openindex_ld.errors import QueryError, StoreError
from openindex_ld.processes import exit_with_parent
from openindex_ld.query import guard
from openindex_ld.query.request import DATA, DONE, FAILED, Request
from openindex_ld.rdf.formats import GRAPH_FORMATS, RESULT_FORMATS, XmlFilter
from openindex_ld.rdf.prefixes import PREFIXES
from openindex_ld.store.generations import GraphUnavailableError
from openindex_ld.store.store import Store

_MESSAGE_BYTES = 1 << 18


class _Sender:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._held = bytearray(DATA)

    def write(self, data: bytes) -> int:
        self._held += data
        if len(self._held) > _MESSAGE_BYTES:
            self.flush()
        return len(data)

    def flush(self) -> None:
        if len(self._held) > 1:
            self._connection.send_bytes(self._held)
            self._held = bytearray(DATA)


def _answer(store: Store, request: Request, sender: _Sender) -> dict[str, str]:
    with store.snapshot() as tables:
        base = f"{tables.minter.base}/"
    guard.refuse_service(request.text, base)
    graph = store.graph()
    try:
        result = graph.engine.query(request.text, prefixes=PREFIXES, base_iri=base, **_dataset(request))
        form = "graph" if isinstance(result, QueryTriples) else "ask" if isinstance(result, QueryBoolean) else "select"
        formats, name = (
            (GRAPH_FORMATS, request.graph_format) if form == "graph" else (RESULT_FORMATS, request.result_format)
        )
        if name is None:
            offered = ", ".join(f"{key} ({each.media_type})" for key, each in formats.items())
            raise QueryError(
                f"This form of query cannot be answered in that format. Ask for one of {offered}.", "format"
            )
        output: Any = XmlFilter(sender.write) if name in ("xml", "rdfxml") else sender
        engine_format: Any = formats[name].engine
        if isinstance(result, QueryTriples):
            serialize(result, output, engine_format, prefixes=PREFIXES if name in ("turtle", "trig") else None)
        else:
            result.serialize(output, engine_format)
    except SyntaxError as error:
        raise guard.explain_syntax_error(request.text, error) from None
    except (OSError, RuntimeError, ValueError) as error:
        if "corrupt" in str(error).lower() or isinstance(error, FileNotFoundError):
            raise GraphUnavailableError(store.path, error) from None
        raise QueryError(f"The query cannot be evaluated: {error}") from None
    sender.flush()
    return {"form": form, "format": name}


def _dataset(request: Request) -> dict[str, Any]:
    """The protocol's parameters override the query's own FROM (SPARQL 1.1 Protocol, 2.1.4)."""
    if not request.default_graphs and not request.named_graphs:
        return {}
    try:
        return {
            "default_graph": [NamedNode(name) for name in dict.fromkeys(request.default_graphs)],
            "named_graphs": [NamedNode(name) for name in dict.fromkeys(request.named_graphs)],
        }
    except ValueError as error:
        raise QueryError(f"A graph parameter is not an IRI ({error}). Give the graph's whole IRI.") from None


def main(path: str, descriptor: str, memory_bytes: str) -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with contextlib.suppress(ValueError, OSError):  # The system's own limit may be lower already.
        resource.setrlimit(resource.RLIMIT_DATA, (int(memory_bytes), int(memory_bytes)))
    exit_with_parent()
    store, connection = Store(Path(path)), Connection(int(descriptor))
    with contextlib.suppress(EOFError, ConnectionError):
        while True:
            request = Request(**json.loads(connection.recv_bytes()))
            # The gateway kills a late worker. This is for when the gateway itself is gone.
            signal.alarm(min(math.ceil(request.seconds or 0) + 2, 1 << 30))
            try:
                reply = DONE + json.dumps(_answer(store, request, _Sender(connection))).encode()
            except (QueryError, StoreError) as error:
                reply = FAILED + json.dumps([str(error), getattr(error, "fault", None)]).encode()
            signal.alarm(0)
            connection.send_bytes(reply)


if __name__ == "__main__":
    main(*sys.argv[1:])
