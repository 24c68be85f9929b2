"""Virtuoso and `oxigraph serve` on loopback, for the benchmarks and the tests."""

import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from harness import free_port

OXIGRAPH = Path(sys.executable).with_name("oxigraph")
NO_VIRTUOSO = "Virtuoso is not installed. On Debian: apt-get install virtuoso-opensource-7-bin"
CREDENTIALS = {"OPENINDEX_LD_ENGINE_USER": "dba", "OPENINDEX_LD_ENGINE_PASSWORD": "dba"}
"""Of a new Virtuoso database."""

_VIRTUOSO_SETTINGS = """[Database]
DatabaseFile = virtuoso.db
[Parameters]
ServerPort = 127.0.0.1:{sql}
DirsAllowed = ., {files}
NumberOfBuffers = 170000
MaxDirtyBuffers = 130000
DisableUnixSocket = 1
[HTTPServer]
ServerPort = 127.0.0.1:{http}
ServerThreads = 10
[SPARQL]
ResultSetMaxRows = {rows}
"""


class Running(NamedTuple):
    origin: str
    process: subprocess.Popen
    sql_port: int | None = None

    @property
    def url(self):
        return f"{self.origin}/{'sparql' if self.sql_port else 'query'}"

    def sql(self, statements):
        line = ["isql-vt", f"127.0.0.1:{self.sql_port}", "dba", "dba", f"exec={statements}"]
        done = subprocess.run(line, capture_output=True, text=True, check=True)
        assert "Error" not in done.stderr, done.stderr

    def bulk_load(self, quads):
        self.sql(f"ld_dir('{quads.parent}', '{quads.name}', 'urn:unused'); rdf_loader_run(); checkpoint;")


def has_virtuoso():
    return all(map(shutil.which, ("virtuoso-t", "isql-vt")))


@contextmanager
def virtuoso(folder, most_rows=1_000_000):
    """Its bulk loader may read the folder above."""
    sql, http = free_port(), free_port()
    folder.mkdir(exist_ok=True)
    settings = _VIRTUOSO_SETTINGS.format(sql=sql, http=http, files=folder.parent, rows=most_rows)
    (folder / "virtuoso.ini").write_text(settings)
    with _running(["virtuoso-t", "-f", "-c", "virtuoso.ini"], folder) as process:
        _wait_for(lambda: "Server online at" in (folder / "output").read_text(), process, folder)
        yield Running(f"http://127.0.0.1:{http}", process, sql)


@contextmanager
def oxigraph(folder, *options, port=None):
    port = port or free_port()
    folder.mkdir(exist_ok=True)
    with _running([OXIGRAPH, "serve", "-l", "data", "-b", f"127.0.0.1:{port}", *options], folder) as process:
        _wait_for(lambda: _listens(port), process, folder)
        yield Running(f"http://127.0.0.1:{port}", process)


@contextmanager
def _running(line, folder):
    with (
        (folder / "output").open("w") as output,
        subprocess.Popen(line, cwd=folder, stdout=output, stderr=output) as process,
    ):
        try:
            yield process
        finally:
            process.kill()


def _wait_for(condition, process, folder):
    deadline = time.monotonic() + 180
    while not condition():
        assert process.poll() is None and time.monotonic() < deadline, (folder / "output").read_text()
        time.sleep(0.05)


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
