"""`snapshot`, `push`, and /sparql through an external engine. docs/benchmarks.md has the method."""

import argparse
import json
import os
import shutil
import statistics
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import catalogue
import real_engines
import requests
from gateway import QUERIES, Mix
from harness import COMMAND, built_store, cost, serving, size_of

from openindex_ld import Index
from openindex_ld.engines.marker import EngineIris

MERGE = EngineIris("https://openindex.id").merge[1:-1]
TURNS = 9


def revise(store, folder, count):
    with (folder / "records.ndjson").open() as lines:
        zines = [json.loads(line) for line in lines if '"genre"' in line][:count]
    text = "".join(json.dumps(each | {"title": f"{each['title']} {time.time()}"}) + "\n" for each in zines)
    (folder / "revised.ndjson").write_text(text)
    with Index(store) as index:
        assert index.load(folder / "revised.ndjson").revised == count


def measure_pushes(store, folder, url, records):
    def pushed():
        return cost(*COMMAND, "push", url, "--store", store)

    def revised(count):
        revise(store, folder, count)
        return pushed()

    first = pushed()
    rate, megabytes = records / first.seconds, first.peak_bytes / 1e6
    print(f"  Everything: {first.seconds:.0f} s, {rate:,.0f} records/s, {megabytes:.0f} MB")
    print(f"  pushes/: {size_of(store / 'pushes') / records:.0f} bytes a record")
    later = {"One revision": revised(1), "1,000 revisions": revised(1000)}
    with Index(store) as index:
        index.rebuild()
    for name, each in (later | {"Nothing, after a rebuild": pushed()}).items():
        print(f"  {name}: {each.seconds:.1f} s, {each.seconds / first.seconds:.1%} of the first")


def measure_queries(store, url):
    def seconds(session, address, **fields):
        for _ in range(2):  # The first fills the engine's cache, or whoever asks first would pay for all.
            started = time.perf_counter()
            response = session.post(address, fields, headers={"Accept": "application/sparql-results+json"})
        return time.perf_counter() - started if response.ok else None

    serve = ("-m", "openindex_ld", "serve", "--store", store, "--access-log", "off")
    with ExitStack() as stack:
        through = stack.enter_context(serving(*serve, "--engine", url, "--port"))
        embedded = stack.enter_context(serving(*serve, "--port", OPENINDEX_LD_CACHE_BYTES="0"))
        session = stack.enter_context(requests.Session())
        mix = Mix(store)
        for path in QUERIES:
            queries = [mix.query(path) for _ in range(TURNS)]
            ways = ((f"{through}/sparql", {}), (url, {"default-graph-uri": MERGE}), (f"{embedded}/sparql", {}))
            turns = [[seconds(session, address, query=query, **more) for address, more in ways] for query in queries]
            if None in turns[0]:
                print(f"  {path.stem}: refused")
                continue
            ours, ratios = statistics.median(turn[0] for turn in turns), [[a / b, a / c] for a, b, c in turns]
            direct, local = map(statistics.median, zip(*ratios, strict=True))
            print(f"  {path.stem}: {ours * 1000:.1f} ms, {direct:.2f} of the engine alone, {local:.2f} of the embedded")


def measure_snapshots(store, folder):
    first = cost(*COMMAND, "snapshot", folder / "snapshot", "--store", store)
    revise(store, folder, 1)
    again = cost(*COMMAND, "snapshot", folder / "snapshot", "--store", store)
    print(f"Snapshot: {first.seconds:.1f} s; refreshed after one revision: {again.seconds:.1f} s", flush=True)
    shutil.rmtree(folder / "snapshot")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=100_000)
    records = parser.parse_args().records
    os.environ |= real_engines.CREDENTIALS
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        store = built_store(folder, "records", records, catalogue.SHARES)
        measure_snapshots(store, folder)
        for start in (real_engines.virtuoso, real_engines.oxigraph):
            if start is real_engines.virtuoso and not real_engines.has_virtuoso():
                print(real_engines.NO_VIRTUOSO)
                continue
            print(start.__name__, flush=True)
            with start(folder / "engine") as engine:
                measure_pushes(store, folder, engine.url, records)
                measure_queries(store, engine.url)
            for used in (store / "pushes", folder / "engine"):
                shutil.rmtree(used)


if __name__ == "__main__":
    main()
