"""Real processes that are killed, interrupted, out of disk or busy. benchmarks/ runs the same at length."""

import random
import re
import shutil
import subprocess
import sys

import faults
import pytest
from soak import Soak
from support.samples import ndjson, zine
from support.servers import COMMAND, until

from openindex_ld import bundled
from openindex_ld.store import compaction

pytestmark = [pytest.mark.on_disk, pytest.mark.skipif(sys.platform != "linux", reason="they read /proc")]


@pytest.fixture(scope="module", params=faults.SHARES)
def trial(request, tmp_path_factory):
    return faults.Trial(tmp_path_factory.mktemp("faults"), request.param)


@pytest.mark.parametrize("fault", faults.FAULTS)
def test_a_fault_leaves_the_store_old_or_new(trial, fault):
    if fault == "full disk" and not faults.can_fill_a_disk():
        pytest.skip("a small disk needs `unshare -rm`")
    rng = random.Random(f"{trial.name} {fault}")
    shares = [rng.uniform(0, 0.3)] + [rng.uniform(0.5, 1)] * (trial.name != "load with workers")
    for share in shares:
        trial.check(fault, share)


def test_ctrl_c_within_a_finaliser_still_stops_the_command(tmp_path):
    script = """import signal, time
from openindex_ld import Index
from openindex_ld.cli.main import main
class Dying:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)
def load(*_, **__):
    Dying()
    time.sleep(30)
Index.load = load
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job would ignore it.
main()"""
    line = [sys.executable, "-c", script, "load", bundled.DATA, "--store", tmp_path]
    done = subprocess.run(line, capture_output=True, text=True)
    assert (done.returncode, "Traceback" in done.stderr) == (130, False)


@pytest.mark.skipif(not shutil.which("strace"), reason="strace is not installed")
def test_what_is_published_was_synced_first(bench):
    bench.load(zine("old"))
    store, log = bench.index.path, bench.folder / "calls"
    shared = {path.name for path in (store / "graphs/000001").glob("*.sst")}
    trace = ["strace", "-fy", "-o", log, "-e", "trace=write,pwrite64,fsync,fdatasync"]
    subprocess.run([*trace, *COMMAND, "load", "-", "--store", store], input=ndjson(zine()).encode(), check=True)
    calls = [("sync" in call, path) for call, path in re.findall(r"(\w+)\(\d+<([^>]+)>", log.read_text())]
    commit = max(at for at, call in enumerate(calls) if call == (False, f"{store}/ledger.sqlite3-wal"))
    graph = store / "graphs/000002"
    files = [path for path in graph.iterdir() if path.name not in shared]
    assert len(files) > 10
    for path in (*files, graph, graph.parent):
        assert [is_sync for is_sync, name in calls[:commit] if name == str(path)][-1], path
    assert not [name for _, name in calls[commit:] if name.startswith(str(graph))]
    assert (True, f"{store}/ledger.sqlite3-wal") in calls[commit:]


def test_a_second_writer_says_whom_it_waits_for(bench):
    bench.load(zine("old"))
    command, lock = [*COMMAND, "load", "-", "--store", bench.index.path], bench.index.path / "lock"
    with subprocess.Popen(command, stdin=subprocess.PIPE, text=True) as first:
        until(lambda: lock.read_text().strip() == str(first.pid))
        with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as second:
            second.stdin.write(ndjson(zine("second")))
            second.stdin.close()
            waiting = second.stderr.readline()
            first.communicate(ndjson(zine("first")))
            assert (f"process {first.pid}" in waiting, second.wait()) == (True, 0)
    assert [each["id"] for each in bench.records()] == ["old", "first", "second"]


def test_loads_during_reads_and_runaway_queries(bench):
    bench.index.load(bundled.DATA)
    bench.index.close()
    soak = Soak(bench.folder, bench.index.path).run(seconds=0, least_loads=4)
    assert soak.failures == []
    assert len(soak.done) == 6


def test_small_loads_leave_few_files(bench):
    for number in range(25):
        bench.load(zine(f"z{number}"))
    (graph,) = (bench.index.path / "graphs").iterdir()
    assert len(list(graph.glob("*.sst"))) <= compaction._INDEXES * (compaction._MERGED_AT_LAYERS + 1)
