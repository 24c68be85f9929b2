"""What the benchmarks share: stores, servers and wrk."""

import os
import random
import shutil
import socket
import sqlite3
import statistics
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from pathlib import Path

import catalogue

from openindex_ld import Index

HERE = Path(__file__).parent


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def serving(*command, **environment):
    """The port is the command's last argument."""
    port = free_port()
    line = [sys.executable, *map(str, command), str(port)]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True, env=os.environ | environment) as server:
        try:
            next(line for line in server.stdout if line.startswith("Serving"))
            yield f"http://127.0.0.1:{port}"
        finally:
            server.terminate()


def wrk(url, paths, accept, connections, seconds):
    """Requests a second, and the median and 95th percentile of the latency in milliseconds."""
    if not shutil.which("wrk"):
        sys.exit("wrk is needed. On Debian: apt-get install wrk")
    options = ["-t1", f"-c{connections}", f"-d{seconds}s", "--timeout", "30s", "-s", HERE / "paths.lua"]
    start = str(random.randrange(100_000))
    output = subprocess.run(
        ["wrk", *options, url, "--", paths, accept, start], capture_output=True, text=True, check=True
    )
    *figures, errors = map(float, output.stdout.rpartition("RESULT")[2].split())
    if errors:
        sys.exit(f"{errors:.0f} requests failed:\n{output.stdout}")
    return figures


def built_store(folder, name, count, shares):
    store = folder / name
    if not store.exists():
        folder.mkdir(exist_ok=True)
        catalogue.write(folder / f"{name}.ndjson", count, shares)
        started = time.perf_counter()
        with Index(store) as index:
            report = index.load(folder / f"{name}.ndjson")
        assert not report.findings, report.findings[:3]
        print(f"Loaded {report.added:,} records in {time.perf_counter() - started:.0f} s", file=sys.stderr)
    return store


def rows(store, sql):
    with closing(sqlite3.connect(store / "ledger.sqlite3")) as ledger:
        return ledger.execute(sql).fetchall()


def listed(folder, name, paths):
    random.shuffle(paths)
    (folder / name).write_text("".join(f"{path}\n" for path in paths))
    return folder / name


def medians(runs, rounds, pause=0):
    """Each figure's median over the rounds. The runs take turns, so that a slow spell hits them alike.

    The pause lets a server finish the requests that a run left behind.
    """
    figures = {name: [] for name in runs}
    for arguments in runs.values():
        wrk(*arguments[:-1], 1)
    for _ in range(rounds):
        for name, arguments in runs.items():
            time.sleep(pause)
            figures[name].append(wrk(*arguments))
    return {name: [statistics.median(column) for column in zip(*found, strict=True)] for name, found in figures.items()}
