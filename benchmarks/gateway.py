"""/sparql beside `oxigraph serve-read-only` on the same files. docs/benchmarks.md has the method."""

import argparse
import gzip
import http.client
import json
import random
import socket
import statistics
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import quote, urlsplit

import catalogue
from harness import built_store, free_port, listed, medians, ours, rows
from real_engines import OXIGRAPH

from openindex_ld.rdf.prefixes import PREFIXES

RESULTS = "application/sparql-results+json"
QUERIES = sorted((Path(__file__).parent / "queries").glob("*.rq"))


class Mix:
    """The queries, with terms of the store in their blanks."""

    def __init__(self, store):
        self._terms = {
            "$WORK": [f"<{iri}>" for (iri,) in rows(store, "SELECT iri FROM records WHERE profile = 'work'")],
            "$NODE": [f"<{iri}>" for (iri,) in rows(store, "SELECT iri FROM records WHERE profile = 'node'")],
            "$TOP": [
                f"<{iri}>"
                for (iri,) in rows(store, "SELECT iri FROM records WHERE profile = 'node' ORDER BY id LIMIT 1")
            ],
            "$YEAR": [str(year) for year in range(1980, 2025)],
        }

    def query(self, path):
        text = path.read_text()
        for blank, terms in self._terms.items():
            text = text.replace(blank, random.choice(terms))
        return declared(text)


def declared(text):
    return "".join(f"PREFIX {prefix}: <{iri}>\n" for prefix, iri in PREFIXES.items() if f"{prefix}:" in text) + text


class Client:
    def __init__(self, url, seconds=None, **headers):
        self._connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=seconds)
        self._headers = {"Accept": RESULTS, **{name.replace("_", "-"): value for name, value in headers.items()}}

    def ask(self, query):
        """The milliseconds until the last byte, and the rows."""
        taken, response, body = self.get(f"/sparql?query={quote(query)}")
        assert response.status == 200, body[:500]
        results = json.loads(gzip.decompress(body) if response.getheader("Content-Encoding") else body)
        return taken, results["results"]["bindings"] if "results" in results else [results["boolean"]]

    def get(self, path, **headers):
        """The milliseconds until the last byte, the response and its body."""
        with suppress(ConnectionError):  # A server closes a connection that is idle for long.
            return self._get(path, headers)
        return self._get(path, headers)

    def _get(self, path, headers):
        try:
            started = time.perf_counter()
            self._connection.request("GET", path, headers=self._headers | headers)
            response = self._connection.getresponse()
            body = response.read()
        except (OSError, http.client.HTTPException):
            self._connection.close()
            raise
        return (time.perf_counter() - started) * 1000, response, body


@contextmanager
def bare(store):
    port, (graph,) = free_port(), (store / "graphs").iterdir()
    line = [OXIGRAPH, "serve-read-only", "-l", graph, "-b", f"127.0.0.1:{port}"]
    with subprocess.Popen(line, stderr=subprocess.DEVNULL) as server:
        try:
            while server.poll() is None:
                with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                    break
                time.sleep(0.1)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.terminate()


def in_turns(clients, query):
    """In a random order, since the second to ask finds the files' pages warm."""
    found = {name: clients[name].ask(query) for name in random.sample(list(clients), len(clients))}
    first, *others = (sorted(map(str, each)) for _, each in found.values())
    assert all(each == first for each in others), f"the servers disagree on {query}"
    return {name: taken for name, (taken, _) in found.items()}, len(first)


def measure_points(store, folder, options):
    mix, runs = Mix(store), {}
    with bare(store) as there, ours(store, folder, OPENINDEX_LD_CACHE_BYTES="0") as here:
        for path in filter(is_point, QUERIES):
            paths = listed(folder, path.stem, [f"/sparql?query={quote(mix.query(path))}" for _ in range(20_000)])
            runs |= {(path.stem, url): (url, paths, RESULTS, 1, 1) for url in (there, here)}
        found = medians(runs, options.rounds)
    print("Point queries under wrk: cache off, one connection. Target: 1.5 ms more")
    for name in dict.fromkeys(name for name, _ in runs):
        theirs, mine = found[name, there][1], found[name, here][1]
        print(f"  {name:<26}Oxigraph{theirs:>6.2f} ms, ours{mine:>6.2f} ms:{mine - theirs:>6.2f} ms more")


def is_point(path):
    return "look-up" in path.stem


def measure_latency(store, folder, options):
    mix = Mix(store)
    with bare(store) as there, ours(store, folder, OPENINDEX_LD_CACHE_BYTES="0") as here:
        clients = {"bare": Client(there), "ours": Client(here), "gzip": Client(here, Accept_Encoding="gzip")}
        print("\nFrom Python, in turns: cache off, one connection. Target: 1.15 times on queries over 20 ms")
        print(f"  {'':<26}{'rows':>8}{'Oxigraph':>12}{'ours':>12}{'more':>11}{'times':>7}{'with gzip':>11}")
        for path in QUERIES:
            runs = [
                in_turns(clients, mix.query(path)) for _ in range(options.rounds * (40 if is_point(path) else 1) + 1)
            ][1:]
            theirs, mine = (statistics.median(taken[name] for taken, _ in runs) for name in ("bare", "ours"))
            more = statistics.median(taken["ours"] - taken["bare"] for taken, _ in runs)
            plain, packed = (statistics.median(t[name] / t["bare"] for t, _ in runs) for name in ("ours", "gzip"))
            count = statistics.median_low(count for _, count in runs)
            times = f"{theirs:>9.2f} ms{mine:>9.2f} ms{more:>8.2f} ms"
            print(f"  {path.stem:<26}{count:>8,}{times}{plain:>7.2f}{packed:>11.2f}")


def measure_cache(store, folder, options):
    mix = Mix(store)
    queries = [mix.query(path) for path in QUERIES for _ in range(20 if is_point(path) else 1)]
    paths = listed(folder, "mix", [f"/sparql?query={quote(query)}" for query in queries])
    with bare(store) as there, ours(store, folder) as here:
        client = Client(here)
        for query in queries:
            client.ask(query)
        found = medians({"Oxigraph": (there, paths, RESULTS, 4, 10), "ours": (here, paths, RESULTS, 4, 10)}, 3, pause=3)
    print(f"\nCache on, four connections, {len(queries)} queries over and over. Target: 5 times")
    for name, (rate, _, _) in found.items():
        print(f"  {name:<10}{rate:>8,.0f}/s {rate / found['Oxigraph'][0]:>7.1f} times")


def measure_search(store, folder, options):
    titles = [title for (title,) in rows(store, "SELECT title FROM records WHERE profile = 'work'")]
    words = [random.choice(title.lower().split()) for title in random.sample(titles, options.rounds * 4)]
    indexed = "SELECT ?s ?t {{ ?s oi:search '\"{}\"' ; a schema:CreativeWork ; schema:name ?t }}"
    scanning = "SELECT ?s ?t {{ ?s a schema:CreativeWork ; schema:name ?t FILTER CONTAINS(LCASE(?t), '{}') }}"
    with ours(store, folder, OPENINDEX_LD_CACHE_BYTES="0") as here:
        client = Client(here)
        client.ask(indexed.format("warm"))
        runs = [[client.ask(query.format(word)) for query in (indexed, scanning)] for word in words]
    runs = [(len(found), searched, scanned) for (searched, found), (scanned, _) in runs]
    print("\nText search, for words drawn from titles. Target: 20 times faster than FILTER CONTAINS")
    for label, least, most in (
        ("any", 0, 1e9),
        ("up to 500", 0, 500),
        ("501 to 5,000", 501, 5000),
        ("more", 5001, 1e9),
    ):
        if chosen := [run for run in runs if least <= run[0] <= most]:
            _, searched, scanned = map(statistics.median, zip(*chosen, strict=True))
            ratio = statistics.median(run[2] / run[1] for run in chosen)
            times = f"{searched:>9.1f} ms against{scanned:>7.0f} ms{ratio:>7.1f} times"
            print(f"  matches: {label:<13}{len(chosen):>3} words{times}")


def measure_wholes(store, folder, options):
    print("\nMade once for each generation")
    with ours(store, folder) as here:
        for path in ("/.well-known/void", "/-/dump.nq.gz"):
            times = []
            for _ in range(2):
                started, connection = time.perf_counter(), http.client.HTTPConnection(urlsplit(here).netloc)
                connection.request("GET", path)
                size = len(connection.getresponse().read())
                times.append(time.perf_counter() - started)
            print(f"  {path:<20}{size / 1e6:>7.2f} MB: first in {times[0]:.1f} s, then in {times[1]:.3f} s")


MEASURES = {
    "points": measure_points,
    "latency": measure_latency,
    "cache": measure_cache,
    "search": measure_search,
    "joined": measure_wholes,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=100_000)
    parser.add_argument("--rounds", type=int, default=15)
    parser.add_argument("--only", choices=MEASURES)
    parser.add_argument("--folder", type=Path, help="keeps the store for the next run")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.folder or Path(scratch)
        store = built_store(folder, "mixed", options.records, catalogue.SHARES)
        for name, measure in MEASURES.items():
            if options.only in (None, name):
                random.seed(1)
                measure(store, folder, options)


if __name__ == "__main__":
    main()
