"""The researchers' queries in mix/, through HTTP with our cache off: beside Virtuoso, at ten times the size, and after
many small loads. Also look-ups and loads beside the last release."""

import argparse
import http.client
import json
import os
import random
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote, urlencode

import answers
import catalogue
import real_engines
from gateway import QUERIES, RESULTS, Client, Mix, declared, is_point
from harness import HERE, UNCACHED, load, load_in_pieces, ours, show

from openindex_ld import Index

RELEASE = "e521576"
LOOK_UPS = 100
"""Of each kind, in each turn."""


def kept(path, build):
    """Builds what an earlier run has not left. It gets its name only when it is whole."""
    if not path.exists():
        print(f"Building {path}", file=sys.stderr, flush=True)
        partial = path.with_name(f"partial-{path.name}")
        shutil.rmtree(partial, ignore_errors=True)
        build(partial)
        partial.rename(path)
    return path


def records_file(folder, count):
    return kept(folder / f"mixed-{count}.ndjson", lambda path: catalogue.write(path, count))


def one_load(folder, count):
    return kept(folder / f"mixed-{count}", lambda path: load(records_file(folder, count), path))


def virtuoso_database(folder, count):
    def build(path):
        with Index(one_load(folder, count)) as index:
            index.export(quads := folder / f"mixed-{count}.nq")
        with real_engines.virtuoso(path) as engine:
            engine.bulk_load(quads)
        quads.unlink()

    return kept(folder / f"virtuoso-{count}", build)


def gateway(store, folder, options):
    limit = {"OPENINDEX_LD_QUERY_SECONDS": str(options.timeout)} if options.timeout else {}
    return ours(store, folder, **UNCACHED, **limit)


@dataclass
class Outcome:
    """What one endpoint made of one query."""

    rows: list | None = None
    engine: str = "-"
    failure: str | None = None
    times: list = field(default_factory=list)

    @property
    def ms(self):
        return statistics.median(self.times)

    @property
    def time_cell(self):
        return "failed" if self.failure else f"{self.ms:,.1f}"

    @property
    def rows_cell(self):
        return "-" if self.rows is None else f"{len(self.rows):,}"


class Endpoint:
    """`parameters` go with every request, and `at_first` only with the warm-up."""

    def __init__(self, url, parameters=(), at_first=()):
        self._client, self._parameters, self._at_first = Client(url, 120), [*parameters], [*at_first]

    def ask(self, query, outcome):
        """The first answer is the warm-up, whose rows are kept. The later ones are timed."""
        if outcome.failure:
            return
        is_first = outcome.rows is None
        parameters = [("query", query), *self._parameters, *(self._at_first if is_first else ())]
        accept = "application/n-triples" if answers.gives_triples(query) else RESULTS
        try:
            taken, response, body = self._client.get(f"/sparql?{urlencode(parameters, quote_via=quote)}", Accept=accept)
            if response.status != 200:
                outcome.failure = f"{response.status} {' '.join(body[:200].decode(errors='replace').split())}"
            elif response.getheader("X-SQL-State"):  # At its time limit, Virtuoso sends the rows it has with a 200.
                outcome.failure = response.getheader("X-SQL-Message", "a partial result")
            elif is_first:
                outcome.rows = answers.rows_of(query, body)
            else:
                outcome.times.append(taken)
            outcome.engine = "+".join(re.findall(r"(?:^|,)\s*([\w-]+)", response.getheader("Server-Timing", ""))) or "-"
        except (OSError, http.client.HTTPException, ValueError, SyntaxError) as error:
            outcome.failure = repr(error)


def in_turns(endpoints, options):
    """Each query's name, its text and an outcome for each endpoint. The order within a turn is random."""
    for path in options.queries:
        query, outcomes = declared(path.read_text()), [Outcome() for _ in endpoints]
        pairs = list(zip(endpoints, outcomes, strict=True))
        for _ in range(1 + options.turns):
            for endpoint, outcome in random.sample(pairs, len(pairs)):
                endpoint.ask(query, outcome)
        yield path.stem, query, outcomes


class Table:
    """The times of one endpoint as multiples of another's."""

    def __init__(self, title, first, second, last_column):
        self._sides, self._notes, self._count = (first, second), [], 0
        self.times = {}
        """Of the queries that both answered."""
        print(f"\n{title}")
        self._line("query", "rows", f"{first} ms", f"{second} ms", "ratio", "engine", last_column)

    @staticmethod
    def _line(name, rows, first, second, ratio, engine, last):
        print(f"  {name:<30}{rows:>10}{first:>15}{second:>15}{ratio:>8}  {engine:<10}{last}", flush=True)

    def add(self, name, first, second, last):
        self._count += 1
        failures = [(side, each.failure) for side, each in zip(self._sides, (first, second), strict=True)]
        self._notes += [f"{name} failed on {side}: {failure}" for side, failure in failures if failure]
        ratio = "-"
        if not (first.failure or second.failure):
            self.times[name], ratio = (first.ms, second.ms), f"{first.ms / second.ms:.2f}"
        self._line(name, first.rows_cell, first.time_cell, second.time_cell, ratio, first.engine, last)

    def compare(self, name, query, first, second):
        if first.rows is None or second.rows is None:
            self.add(name, first, second, "-")
            return
        if difference := answers.difference(query, first.rows, second.rows):
            self._notes.append(f"{name} differs: {difference[:600]}")
        self.add(name, first, second, "DIFFER" if difference else "agree")

    def finish(self, target):
        print("".join(f"\n  {note}" for note in self._notes))
        show("Answered by both, and so in the means", f"{len(self.times)} of {self._count}")
        if self.times:
            for label, mean in (("Geometric mean", statistics.geometric_mean), ("Arithmetic mean", statistics.mean)):
                first, second = map(mean, zip(*self.times.values(), strict=True))
                show(label, f"{first:,.1f} against {second:,.1f} ms", first / second, target.get(label, ""))


def virtuoso_endpoints(origin, our_url, options):
    """Virtuoso with a dataset of our graphs, and with none given, which adds its system graphs but can be faster."""
    _, found = Client(our_url).ask("SELECT ?g { GRAPH ?g {} }")
    dataset = [(name, row["g"]["value"]) for name in ("default-graph-uri", "named-graph-uri") for row in found]
    # A time limit might change how Virtuoso runs a query, so the timed requests have none.
    limit = [("timeout", round((options.timeout or 30) * 1000))]
    return Endpoint(origin, dataset, limit), Endpoint(origin, (), limit)


def best_of(query, mine, restricted, unrestricted):
    """The faster of Virtuoso's outcomes that have our answer. Without ours, that of the restricted one counts."""
    expected = restricted.rows if mine.rows is None else mine.rows
    if expected is None:
        return restricted
    answered = [each for each in (restricted, unrestricted) if not each.failure]
    right = [each for each in answered if not answers.difference(query, expected, each.rows)]
    return min(right, key=lambda each: each.ms, default=restricted)


def measure_virtuoso(folder, options):
    if not real_engines.has_virtuoso():
        print(f"\n{real_engines.NO_VIRTUOSO}")
        return
    store, database = one_load(folder, options.records), virtuoso_database(folder, options.records)
    with real_engines.virtuoso(database) as there, gateway(store, folder, options) as here:
        endpoints = [Endpoint(here), *virtuoso_endpoints(there.origin, here, options)]
        table = Table(f"Beside Virtuoso, on {options.records:,} records", "ours", "Virtuoso", "answers")
        for name, query, outcomes in in_turns(endpoints, options):
            table.compare(name, query, outcomes[0], best_of(query, *outcomes))
    table.finish({"Geometric mean": "1.0, aim 0.33"})
    slow = {name: (mine, theirs) for name, (mine, theirs) in table.times.items() if mine > max(100, 3 * theirs)}
    show("Over 100 ms and over 3 times Virtuoso's time", len(slow), target="0")
    for name, (mine, theirs) in slow.items():
        show(f"  {name}", f"{mine:,.0f} against {theirs:,.0f} ms", mine / theirs)


def measure_million(folder, options):
    few, many = options.records, 10 * options.records
    small, large = one_load(folder, few), one_load(folder, many)
    with gateway(large, folder, options) as here, gateway(small, folder, options) as there:
        table = Table("Ten times the records. Target: no failure", f"{many:,}", f"{few:,}", f"rows of {few:,}")
        for name, _, (big, usual) in in_turns([Endpoint(here), Endpoint(there)], options):
            table.add(name, big, usual, usual.rows_cell)
    table.finish({"Geometric mean": "12", "Arithmetic mean": "12"})


def measure_small_loads(folder, options):
    count, loads = options.records, options.loads
    whole, file = one_load(folder, count), records_file(folder, count)
    pieces = kept(folder / f"pieces-{count}-{loads}", lambda path: load_in_pieces(file, path, max(1, count // loads)))
    with gateway(pieces, folder, options) as here, gateway(whole, folder, options) as there:
        table = Table(f"{count:,} records in {loads:,} loads, against one", "many loads", "one load", "answers")
        for name, query, outcomes in in_turns([Endpoint(here), Endpoint(there)], options):
            table.compare(name, query, *outcomes)
    table.finish({"Geometric mean": "1.5", "Arithmetic mean": "1.5"})


def unpack_release(path):
    path.mkdir()
    archive = subprocess.run(["git", "archive", RELEASE], cwd=HERE.parent, stdout=subprocess.PIPE, check=True)
    subprocess.run(["tar", "-x", "-C", path], input=archive.stdout, check=True)


def running_from(source):
    """The environment in which the command is that of a source tree. `python -m` would prefer the working directory."""
    environment = {"PYTHONPATH": str(source), "PYTHONSAFEPATH": "1"}
    line = [sys.executable, "-c", "import openindex_ld; print(openindex_ld.__file__)"]
    found = subprocess.run(line, env=os.environ | environment, capture_output=True, text=True, check=True).stdout
    assert Path(found.strip()).parents[1] == source, found
    subprocess.run([sys.executable, "-m", "compileall", "-q", source / "openindex_ld"], check=True)
    return environment


def in_pairs(label, unit, sides, count, measure, warm_ups=0):
    """Shows the median ratio of the first side's figure to the second's. They alternate in going first."""
    runs = []
    for number in range(warm_ups + count):
        found = {side: measure(side, number) for side in list(sides)[:: -1 if number % 2 else 1]}
        runs.append([found[side] for side in sides])
    now, then = map(statistics.median, zip(*runs[warm_ups:], strict=True))
    ratio = statistics.median(first / second for first, second in runs[warm_ups:])
    show(label, f"{now:.2f} against {then:.2f} {unit}", ratio, "1.1")


def measure_release(folder, options):
    file, source = records_file(folder, options.records), kept(folder / f"source-{RELEASE}", unpack_release)
    now, then = (folder / f"release-{name}-{options.records}" for name in ("now", RELEASE))
    sides = {now: running_from(HERE.resolve().parent), then: running_from(source)}

    def load_all(store, _):
        shutil.rmtree(store, ignore_errors=True)
        return load(file, store, **sides[store]).seconds

    print(f"\nAgainst commit {RELEASE}")
    if pairs := options.pairs or int(not all(store.exists() for store in sides)):
        in_pairs(f"Loading {options.records:,} records", "s", sides, pairs, load_all)

    mix, count, warm_ups = Mix(now), LOOK_UPS * options.turns, 20
    with ours(now, folder, **UNCACHED, **sides[now]) as here, ours(then, folder, **UNCACHED, **sides[then]) as there:
        clients = {now: Client(here), then: Client(there)}
        for path in filter(is_point, QUERIES):
            queries = [mix.query(path) for _ in range(warm_ups + count)]
            in_pairs(path.stem, "ms", sides, count, lambda side, n, q=queries: clients[side].ask(q[n])[0], warm_ups)

    count, run = 3 * options.turns, time.time_ns()
    _, *zines = catalogue.Catalogue(seed=2).records(count + 1, {"zine": 1})

    def add_one(store, number):
        (folder / "one.json").write_text(json.dumps(zines[number] | {"id": f"one-{run}-{number}"}))
        return load(folder / "one.json", store, **sides[store]).seconds

    in_pairs("Adding one record", "s", sides, count, add_one, warm_ups=1)


MEASURES = {
    "virtuoso": measure_virtuoso,
    "million": measure_million,
    "small-loads": measure_small_loads,
    "release": measure_release,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=MEASURES, nargs="+", default=MEASURES)
    parser.add_argument("--folder", type=Path, help="keeps the stores for the next run; delete one to build it again")
    parser.add_argument("--records", type=int, default=100_000, help="`million` also loads ten times as many")
    parser.add_argument("--queries", type=Path, nargs="+", default=[HERE / "mix"], help="folders or .rq files")
    parser.add_argument("--turns", type=int, default=5, help="timed, after one warm-up")
    parser.add_argument("--timeout", type=int, help="seconds for a query, in place of the default limit")
    parser.add_argument("--loads", type=int, default=1000, help="of the small ones")
    parser.add_argument("--pairs", type=int, default=3, help="of loads beside the release; 0 reuses the last stores")
    options = parser.parse_args()
    if options.turns < 1:
        parser.error("--turns must be at least 1")
    options.queries = [
        path for given in options.queries for path in (sorted(given.glob("*.rq")) if given.is_dir() else [given])
    ]
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.folder or Path(scratch)).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        for name in options.only:
            random.seed(1)
            MEASURES[name](folder, options)


if __name__ == "__main__":
    main()
