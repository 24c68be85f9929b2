"""What the benchmarks share: stores, servers and wrk."""

import os
import random
import shutil
import socket
import sqlite3
import statistics
import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import catalogue

from openindex_ld import Index
from openindex_ld.findings import OTHER_TERM

HERE = Path(__file__).parent
COMMAND = (sys.executable, "-m", "openindex_ld")
UNCACHED = {"OPENINDEX_LD_CACHE_BYTES": "0"}


class Process(NamedTuple):
    command: str
    resident_bytes: int
    own_bytes: int
    """Without the files that it has mapped, which the kernel can drop."""
    handles: int


def family(pid):
    """A process and all beneath it, from Linux's /proc."""
    folder = Path("/proc", str(pid))
    try:
        _, resident, mapped = (
            int(pages) * os.sysconf("SC_PAGESIZE") for pages in (folder / "statm").read_text().split()[:3]
        )
        itself = Process(
            (folder / "cmdline").read_text(), resident, resident - mapped, len(list((folder / "fd").iterdir()))
        )
        threads, children = list((folder / "task").iterdir()), []
    except OSError:
        return []
    for thread in threads:
        with suppress(OSError):
            children += (thread / "children").read_text().split()
    return [itself, *(each for child in children for each in family(child))]


class Cost(NamedTuple):
    seconds: float
    peak_bytes: int
    """Resident, of all its processes together."""


def cost(*command, **environment):
    """Runs a command to its end."""
    started, peak = time.perf_counter(), 0
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, env=os.environ | environment) as process:
        waiting = threading.Thread(target=process.wait)
        waiting.start()
        while waiting.is_alive():
            peak = max(peak, sum(each.resident_bytes for each in family(process.pid)))
            waiting.join(0.2)
    assert process.returncode == 0, command
    return Cost(time.perf_counter() - started, peak)


def load(file, store, **environment):
    return cost(*COMMAND, "load", file, "--store", store, **environment)


def load_in_pieces(file, store, size):
    """Loads a file `size` lines at a time, and returns the seconds that each load took."""
    piece, times = file.with_name("piece.ndjson"), []
    with file.open() as lines:
        while text := "".join(islice(lines, size)):
            piece.write_text(text)
            started = time.perf_counter()
            with Index(store) as index:
                index.load(piece)
            times.append(time.perf_counter() - started)
    return times


def show(label, figure, ratio=None, target=""):
    times = "" if ratio is None else f"{ratio:>8.2f} times"
    print(f"  {label:<44}{figure:>22}{times}{target and f'   target: {target}'}", flush=True)


def size_of(folder):
    return sum(-(-path.stat().st_size // 4096) * 4096 for path in folder.rglob("*") if path.is_file())


def free_port():
    """The port is left in TIME_WAIT. For a minute the system then gives it to no other process that asks for a free
    one, but a server can bind it by number with SO_REUSEADDR."""
    with socket.create_server(("127.0.0.1", 0)) as probe, socket.create_connection(probe.getsockname()):
        probe.accept()[0].close()
        return probe.getsockname()[1]


@contextmanager
def server(*command, **environment):
    """Its address and its process. The port is the command's last argument."""
    port = free_port()
    line = [sys.executable, *map(str, command), str(port)]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True, env=os.environ | environment) as process:
        try:
            next(line for line in process.stdout if line.startswith("Serving"))
            yield f"http://127.0.0.1:{port}", process
        finally:
            process.terminate()


@contextmanager
def serving(*command, **environment):
    with server(*command, **environment) as (url, _):
        yield url


def ours(store, folder, **environment):
    line = "-m", "openindex_ld", "serve", "--store", store, "--access-log", folder / "access.log", "--port"
    return serving(*line, **environment)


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
        # As in real catalogues, the zines have keywords of their own.
        assert not (faults := [each for each in report.findings if each.kind != OTHER_TERM]), faults[:3]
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
