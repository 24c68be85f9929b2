"""Worker processes and the short cuts of a load change how long a load takes, and nothing else."""

import subprocess
import sys

import pytest
from support.bench import Bench, counts
from support.catalogues import map_record, profile_folder
from support.samples import BASE, broken_records, ndjson, work, zine

from openindex_ld import bundled, processes
from openindex_ld.ingest import workers as pool
from openindex_ld.rdf.terms import TYPE
from openindex_ld.shapes.shapes_graph import ShapesGraph
from openindex_ld.shapes.validator import Validator


@pytest.fixture
def workers(monkeypatch):
    """Every batch of seven records goes to one of two workers. Gives what each answered."""
    answers, ask = [], pool._Worker._ask

    def asking(worker, request):
        answers.append((worker, answer := ask(worker, request)))
        return answer

    monkeypatch.setattr(pool._Worker, "_ask", asking)
    monkeypatch.setattr(pool, "_BATCH_RECORDS", 7)
    monkeypatch.setattr(pool, "_BATCHES_ALONE", 0)
    monkeypatch.setattr(processes, "cores", lambda: 3)
    return answers


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    """Gives a load, and what it comes to in one process."""
    bench = Bench(tmp_path_factory.mktemp("alone"))
    twice = [zine("twice", title=f"Take {n % 5}") for n in range(30)] + [work(title=f"{n}") for n in range(9)]
    files = [bundled.DATA, bench.write("odd.ndjson", ndjson(*broken_records(), *twice))]
    maps = bench.write("maps.ndjson", ndjson(*(map_record(f"m{n}") for n in range(20))))
    profile = profile_folder(bench)

    def load(into):
        with into.index as index:
            reports = index.load(files, keep_invalid=True), index.load(maps, profile=profile)
            told = [(counts(each), [(f.file, f.line, f.field, f.message) for f in each.findings]) for each in reports]
            return told, into.quads(), into.records(), index.search("history")

    return load, load(bench)


def test_workers_give_the_same_store_and_findings(alone, workers, bench):
    load, expected = alone
    assert load(bench) == expected
    assert len(workers) > 40
    assert all(answer for _, answer in workers)
    assert all(worker._process.returncode is not None for worker, _ in workers)
    assert (bench.index.rebuild(), bench.quads()) == (len(expected[2]), expected[1])


def test_a_killed_worker_loses_nothing(alone, workers, bench, monkeypatch, caplog):
    load, expected = alone
    ask = pool._Worker._ask

    def killing(worker, request):
        if len(workers) >= 6:
            worker._process.kill()
        return ask(worker, request)

    monkeypatch.setattr(pool._Worker, "_ask", killing)
    assert load(bench) == expected
    assert {bool(answer) for _, answer in workers} == {True, False}
    assert "A worker process was ended by signal 9, so this process does its work." in caplog.messages


def test_an_error_in_a_worker_is_logged_whole(workers, bench, monkeypatch, caplog):
    monkeypatch.setenv("PYTHONPATH", str(bench.folder))
    bench.write("orjson.py", "raise ImportError('a broken installation')")
    assert bench.load(*(zine(f"z{n}") for n in range(30))).added == 30
    assert len(caplog.messages) == 2
    assert all("status 1" in each and each.endswith("ImportError: a broken installation") for each in caplog.messages)


def test_a_script_without_a_main_guard_loads_once(bench):
    records = bench.write("many.ndjson", ndjson(*(zine(f"z{n}") for n in range(30))))
    script = f"""from openindex_ld import Index, processes
from openindex_ld.ingest import workers
workers._BATCH_RECORDS, workers._BATCHES_ALONE, processes.cores = 7, 0, lambda: 2
print(Index({str(bench.index.path)!r}).load({str(records)!r}))"""
    done = subprocess.run(
        [sys.executable, bench.write("script.py", script)], capture_output=True, text=True, check=True
    )
    assert (done.stdout, done.stderr) == (
        "Report(added=30, revised=0, unchanged=0, rejected=0, skipped=0, findings=<0 findings>)\n",
        "",
    )


@pytest.mark.parametrize("gap", [0, 10, 50])
def test_a_repeat_is_judged_alike_however_soon_it_comes(workers, bench, gap):
    warned, invalid = zine("warned", genre=["Odd"]), zine("invalid", rights=None)
    bench.load(invalid, keep_invalid=True)
    between = [zine(f"z{n}") for n in range(gap)]
    report = bench.load(warned, invalid | {"title": "Other"}, *between, warned, invalid)
    assert (counts(report), [each.line for each in report.findings]) == ((gap + 1, 0, 2, 1), [1, 2])


def test_a_known_line_is_unchanged_only_while_it_is_current(bench):
    first, second = zine(title="First"), zine(title="Second")
    bench.load(first)
    assert counts(bench.load(first)) == (0, 0, 1, 0)
    assert counts(bench.load(second)) == (0, 1, 0, 0)
    assert counts(bench.load(first)) == (0, 1, 0, 0)
    bench.load(zine(title="Third"), first)
    assert bench.records() == [first]
    assert counts(bench.load(first, profile="work")) == (0, 0, 0, 1)
    bench.index.withdraw(f"{BASE}/zines/z", "Asked to")
    assert [each.kind for each in bench.load(first).findings] == ["withdrawn"]


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux gives a thread a priority of its own.")
def test_a_large_load_leaves_the_priority_of_every_thread_alone(tmp_path):
    """RocksDB's background threads serve the whole process, so a change would outlast the load."""
    script = """import os, sys
from pathlib import Path
from openindex_ld import Index, bundled
from openindex_ld.store import graph_writer
graph_writer._BATCH_TRIPLES, graph_writer._BULK_FROM_TRIPLES = 400, 100
before = os.nice(0)
with Index(sys.argv[1]) as index:
    index.load(bundled.DATA)
    for thread in Path("/proc/self/task").iterdir():
        try:
            print((thread / "comm").read_text().strip(), os.getpriority(os.PRIO_PROCESS, int(thread.name)) - before)
        except OSError:  # The thread has ended.
            pass"""
    done = subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True, text=True, check=True)
    assert "rocksdb:low 0" in done.stdout
    assert {line.split()[-1] for line in done.stdout.splitlines()} == {"0"}


def test_a_load_of_json_imports_nothing_that_is_slow_and_of_no_use_to_it(bench):
    command = ["load", bench.write("one.ndjson", ndjson(zine(language=["en"]))), "--store", bench.index.path]
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "openindex_ld", *command], capture_output=True, text=True, check=True
    )
    assert [name for name in ("crosswalks.crosswalk", "rich.progress", "langcodes") if name in done.stderr] == []


@pytest.mark.parametrize(
    ("constraint", "is_simple"),
    [
        ("sh:property [ sh:path <a:p> ; sh:minCount 1 ]", True),
        ("sh:closed true", False),
        ("sh:property [ sh:path <a:p> ; sh:equals <a:q> ]", False),
        ("sh:property [ sh:path ( <a:p> <a:q> ) ; sh:minCount 1 ]", False),
        ("sh:property [ sh:path [ sh:inversePath <a:p> ] ; sh:minCount 1 ]", False),
        ("sh:targetSubjectsOf <a:q>", False),
    ],
)
def test_triples_are_kept_from_shacl_only_if_no_shape_can_reach_them(constraint, is_simple):
    shapes = f"@prefix sh: <http://www.w3.org/ns/shacl#> . <a:s> sh:targetClass <a:C> ; {constraint} ."
    predicates = Validator(ShapesGraph(shapes.encode(), "shapes")).predicates
    assert (TYPE in predicates and "<a:p>" in predicates) if is_simple else predicates is None
