"""Runs the application on Granian, and stops it without cutting requests short.

Granian closes the port and lets the requests in flight finish; this module handles the signals and cases that it leaves
open.
"""

import gc
import math
import multiprocessing
import os
import signal
import socket
import ssl
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from multiprocessing import resource_tracker
from pathlib import Path
from typing import Any

from flask import Flask
from granian.constants import Interfaces, SSLProtocols
from granian.log import LogLevels
from granian.server.mp import MPServer

from openindex_ld.errors import OpenIndexError
from openindex_ld.index import Index
from openindex_ld.limits import Limits
from openindex_ld.processes import SharedFile, exit_with_parent
from openindex_ld.web.app import application
from openindex_ld.web.settings import Settings
from openindex_ld.web.slots import most_slow_requests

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


_SPARE_THREADS = 8
"""For identifiers, while a thread waits on each query and download."""
_A_DAY = 86400
"""The longest wait for a shutdown. The system call overflows at 25 days."""


@dataclass(frozen=True)
class Listener:
    address: str
    port: int
    certificate: Path | None
    key: Path | None

    @classmethod
    def checked(cls, host: str, port: int, certificate: Path | None, key: Path | None) -> "Listener":
        """Checks that the server can listen there.

        Granian shares a port that another Granian has, and each would then answer some of the requests.
        """
        if key and not certificate:
            raise OpenIndexError("--tls-key goes with --tls-cert. Name the certificate too.")
        if certificate:
            _check_certificate(certificate, key or certificate)
        try:
            found = sorted(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM), key=lambda each: each[0])[0]
            with socket.create_server(found[4][:2], family=found[0]) as probe:
                address, port = probe.getsockname()[:2]
        except (OSError, UnicodeError) as error:
            cause = str(getattr(error, "strerror", None) or error).partition(" (")[0]
            raise OpenIndexError(f"Cannot listen on {host}:{port}: {cause}. Choose another --host or --port.") from None
        return cls(address, port, certificate, key or certificate)

    @property
    def reachable_address(self) -> str:
        return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.address, self.address)

    @property
    def url(self) -> str:
        host = self.reachable_address
        return f"{'https' if self.certificate else 'http'}://{f'[{host}]' if ':' in host else host}:{self.port}"


def run(
    index: Index,
    settings: Settings,
    listener: Listener,
    workers: int,
    on_ready: Callable[[], None],
    shutdown_seconds: float | None = None,
) -> None:
    """Serves the index's store, with its settings, until SIGINT or SIGTERM."""
    gateway = index.gateway
    load = partial(
        _application,
        index.path.absolute(),
        index.limits,
        gateway.endpoints.urls,
        gateway.engine,
        gateway.column_index,
        settings,
        SharedFile(),
        gateway.contact.pauses,
    )
    serve_application(load, index.limits, listener, workers, on_ready, shutdown_seconds)


def serve_application(
    load: Callable[[], Flask],
    limits: Limits,
    listener: Listener,
    workers: int,
    on_ready: Callable[[], None],
    shutdown_seconds: float | None = None,
) -> None:
    # A forked child would inherit Oxigraph's state without its threads.
    multiprocessing.set_start_method("spawn", force=True)
    # glibc would spread the threads over many heaps, and each would creep up to its own high-water mark.
    os.environ.setdefault("MALLOC_ARENA_MAX", "1")
    server = GracefulServer(
        "openindex_ld",
        address=listener.address,
        port=listener.port,
        interface=Interfaces.WSGI,
        workers=workers,
        blocking_threads=most_slow_requests(limits) + _SPARE_THREADS,
        websockets=False,
        respawn_failed_workers=True,
        workers_kill_timeout=math.ceil(min(shutdown_seconds or usual_seconds(limits), _A_DAY)),
        log_level=LogLevels.error,
        ssl_cert=listener.certificate,
        ssl_key=listener.key,
        ssl_protocol_min=SSLProtocols.tls12,
    )
    threading.Thread(target=_when_listening, args=(listener, on_ready), daemon=True).start()
    server.serve(target_loader=partial(_in_worker, load), wrap_loader=False)


def _in_worker(load: Callable[[], Flask]) -> Flask:
    exit_with_parent()
    # A page makes thousands of short-lived objects, and by default every 700 would start the collector.
    gc.set_threshold(20_000)
    return load()


def _application(
    store: Path,
    limits: Limits,
    services: tuple[str, ...],
    engine: str | None,
    column_index: str,
    settings: Settings,
    counters: SharedFile,
    pauses: SharedFile | None,
) -> Flask:
    index = Index(
        store,
        limits=limits,
        allow_services=services,
        engine=engine,
        admin_email=settings.admin_email,
        column_index=column_index,
    )
    index.gateway.contact.pauses = pauses
    index.gateway.start_workers()
    return application(index, settings, counters, is_own_server=True)


def _when_listening(listener: Listener, on_ready: Callable[[], None]) -> None:
    while True:
        try:
            socket.create_connection((listener.reachable_address, listener.port), timeout=1).close()
        except OSError:
            time.sleep(0.05)
        else:
            on_ready()
            return


def _check_certificate(certificate: Path, key: Path) -> None:
    for path in (certificate, key):
        if not path.is_file():
            raise OpenIndexError(f"{path}: there is no such file. Check the path.")
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password="")
    except OSError as error:
        raise OpenIndexError(
            f"{certificate} and {key} are not a certificate and its key ({getattr(error, 'reason', None) or error}). "
            "Give PEM files, the key without a passphrase."
        ) from None
