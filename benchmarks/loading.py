"""Loading beside other tools, in small pieces, and at ten times the size. docs/benchmarks.md has the method."""

import argparse
import json
import random
import shutil
import statistics
import tempfile
import time
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from urllib.parse import quote, urlsplit

import catalogue
import real_engines
import requests
import rivals
from gateway import QUERIES, Client, Mix, in_turns, is_point
from harness import COMMAND, UNCACHED, cost, listed, load, load_in_pieces, medians, ours, rows, show, size_of
from pyoxigraph import RdfFormat

from openindex_ld import Index, bundled


class Loaded:
    """A new store, loaded by the command."""

    def __init__(self, folder, name, count, shares=catalogue.SHARES):
        self.file, self.store, self.count = folder / f"{name}.ndjson", folder / name, count
        self.shares = shares
        catalogue.write(self.file, count, shares)
        shutil.rmtree(self.store, ignore_errors=True)
        self.seconds, self.peak_bytes = load(self.file, self.store)
        self.bytes = size_of(self.store)

    def describe(self):
        show(f"Loading {self.count:,} records", f"{self.seconds:.1f} s, {self.count / self.seconds:,.0f}/s")
        show("Peak memory of all processes", f"{self.peak_bytes / 1e6:,.0f} MB", target="under 2 GB")
        show("Disk", f"{self.bytes / self.count / 1e3:.1f} kB a record")
        show("  of it the ledger", f"{(self.store / 'ledger.sqlite3').stat().st_size / self.count / 1e3:.1f} kB")

    @cached_property
    def named_quads(self):
        with Index(self.store) as index:
            index.export(path := self.file.with_suffix(".named.nq"))
        return path

    @cached_property
    def all_quads(self):
        """With the default graph's copy of each."""
        with Index(self.store) as index, index.store.generation() as (_, graph):
            graph.oxigraph.dump(path := self.file.with_suffix(".all.nq"), RdfFormat.N_QUADS)
        return path


def one_turn(usual, folder):
    """Each comparison's label, unit and target, then our figure and theirs."""
    mixed, works = Loaded(folder, "again", usual.count), Loaded(folder, "only-works", usual.count, {"work": 1})
    # pySHACL is slowest on the shapes of nodes and edges, so works alone are its better case.
    for label, loaded in (("all profiles", mixed), ("works", works)):
        theirs = rivals.usual_stack(min(usual.count, 3000), loaded.shares)
        yield (f"Faster than the usual stack, {label}", "/s", "10, aim 20"), usual.count / loaded.seconds, theirs
    for label, quads in (("the store's quads", usual.all_quads), ("the named graphs", usual.named_quads)):
        yield (f"Slower than bulk_load of {label}", " s", "2, aim 1.25"), mixed.seconds, rivals.bulk_load(quads).seconds


def measure_rivals(usual, folder, options):
    print(f"\nBeside other tools, as the median of {options.turns} turns")
    for turns in zip(*(list(one_turn(usual, folder)) for _ in range(options.turns)), strict=True):
        headings, here, there = zip(*turns, strict=True)
        label, unit, target = headings[0]
        ratios = sorted(first / second for first, second in zip(here, there, strict=True))
        figures = f"{statistics.median(here):,.0f} against {statistics.median(there):,.0f}{unit}"
        show(label, figures, statistics.median(ratios), target)
        show("  from turn to turn", f"{ratios[0]:.2f} to {ratios[-1]:.2f}")
    again = load(usual.file, usual.store).seconds
    show("The same file again is faster", f"{again:.1f} s", usual.seconds / again, "10")
    verified = cost(*COMMAND, "verify", "--store", usual.store)
    show("verify takes", f"{verified.seconds:.1f} s, {verified.peak_bytes / 1e6:,.0f} MB", verified[0] / usual.seconds)


def compare_queries(store, clients, rounds, ask=in_turns, queries=QUERIES):
    """The second client's time, as a multiple of the first one's."""
    mix, (first, second) = Mix(store), clients
    for path in queries:
        runs = [ask(clients, mix.query(path))[0] for _ in range(rounds * (20 if is_point(path) else 1) + 1)][1:]
        figures = " against ".join(f"{statistics.median(run[name] for run in runs):.1f}" for name in (second, first))
        show(path.stem, f"{figures} ms", statistics.median(run[second] / run[first] for run in runs))


def measure_small(usual, folder, options):
    print(f"\nThe same records in {options.loads:,} loads, against one. Target: 1.5 times")
    store = folder / "pieces"
    shutil.rmtree(store, ignore_errors=True)
    times = load_in_pieces(usual.file, store, usual.count // options.loads)
    show("A load: median, longest", f"{statistics.median(times):.2f} s, {max(times):.1f} s")
    show("Disk", f"{size_of(store) / 1e6:,.0f} MB", size_of(store) / usual.bytes)
    with ours(usual.store, folder, **UNCACHED) as one, ours(store, folder, **UNCACHED) as many:
        compare_queries(store, {"one": Client(one), "many": Client(many)}, options.rounds)


def measure_virtuoso(usual, folder, options):
    if not real_engines.has_virtuoso():
        print(f"\n{real_engines.NO_VIRTUOSO}")
        return

    def ask(clients, query):
        """The two spell literals differently, so only the number of rows is compared."""
        found = {name: client.ask(query) for name, client in clients.items()}
        assert len({len(rows) for _, rows in found.values()}) == 1, query
        return {name: taken for name, (taken, _) in found.items()}, None

    print("\nOurs, against Virtuoso")
    with rivals.virtuoso(usual.named_quads) as (there, seconds), ours(usual.store, folder, **UNCACHED) as here:
        show("Loading", f"{usual.seconds:.1f} against {seconds:.1f} s", usual.seconds / seconds)
        # It refuses a path with neither end given.
        queries = [path for path in QUERIES if "closure" not in path.stem]
        compare_queries(usual.store, {"Virtuoso": Client(there), "ours": Client(here)}, options.rounds, ask, queries)


def measure_large(usual, folder, options):
    print("\nTen times the records")
    large, demo = Loaded(folder, "large", 10 * usual.count), folder / "demo"
    large.describe()
    show("Time for each record", "", large.seconds / 10 / usual.seconds, "1.5")
    compare_resolvers(usual.store, large.store, folder, options.rounds)
    shutil.rmtree(demo, ignore_errors=True)
    load(bundled.DATA, demo)
    new = [each for each in catalogue.Catalogue(seed=2).records(100 * options.rounds) if "genre" in each]

    def add_one(store, number):
        (folder / "one.json").write_text(json.dumps(new[number] | {"id": f"one-{number}"}))
        return load(folder / "one.json", store).seconds

    def start(store, path):
        started = time.perf_counter()
        with ours(store, folder) as url:
            requests.get(url + path, timeout=60).raise_for_status()
            return time.perf_counter() - started

    print("\nThe large store, against the demo")
    for label, measure, target in (
        ("Adding one record", add_one, "2"),
        ("From start to a first record", lambda store, _: start(store, "/zines/one-0"), "1"),
        ("From start to a first query", lambda store, _: start(store, f"/sparql?query={quote('ASK {}')}"), ""),
    ):
        runs = [(measure(large.store, number), measure(demo, number)) for number in range(options.rounds)]
        big, small = zip(*runs, strict=True)
        for average in (statistics.median, statistics.mean):
            figures = f"{average(big):.2f} against {average(small):.2f} s"
            show(f"{label}, {average.__name__}", figures, average(big) / average(small), target)
        show("  the longest", f"{max(big):.2f} against {max(small):.2f} s")


def compare_resolvers(usual, large, folder, rounds):
    accepts, runs = ("application/json", "application/ld+json", "text/html"), {}
    with ExitStack() as stack:
        for store in (usual, large):
            paths = listed(
                folder, f"{store.name}.paths", [urlsplit(iri).path for (iri,) in rows(store, "SELECT iri FROM records")]
            )
            url = stack.enter_context(ours(store, folder))
            runs |= {(accept, store): (url, paths, accept, 1, 1) for accept in accepts}
        found = medians(runs, rounds)
    for accept in accepts:
        big, small = found[accept, large][1], found[accept, usual][1]
        show(f"Resolving as {accept}", f"{big:.2f} against {small:.2f} ms", big / small, "1.3")


MEASURES = {"rivals": measure_rivals, "virtuoso": measure_virtuoso, "small": measure_small, "large": measure_large}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=100_000)
    parser.add_argument("--loads", type=int, default=1000, help="of the small ones")
    parser.add_argument("--turns", type=int, default=3, help="beside other tools")
    parser.add_argument("--rounds", type=int, default=12)
    parser.add_argument("--only", choices=MEASURES, nargs="*", default=MEASURES)
    parser.add_argument("--folder", type=Path, help="keeps the stores, for the other benchmarks")
    options = parser.parse_args()
    random.seed(1)
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.folder or Path(scratch)).resolve()
        folder.mkdir(exist_ok=True)
        usual = Loaded(folder, "mixed", options.records)
        usual.describe()
        for name in options.only:
            MEASURES[name](usual, folder, options)


if __name__ == "__main__":
    main()
