"""The resolver, pages and search under wrk, beside a bare Flask route. docs/benchmarks.md has the method."""

import argparse
import random
import tempfile
from pathlib import Path
from urllib.parse import quote, urlsplit

import catalogue
from harness import HERE, built_store, listed, medians, rows, serving, wrk

JSON, JSON_LD, HTML = "application/json", "application/ld+json", "text/html"


def searches(store):
    """Known-item searches: words as they stand in random records, the commonest words included."""
    records = rows(store, "SELECT title, creators FROM records WHERE profile IN ('work', 'zine', 'article')")
    for title, creators in records:
        words, surname = title.lower().split(), creators.partition(",")[0]
        start = random.randrange(len(words))
        typed = random.choice(
            [
                words[start : start + 1],
                words[start : start + 2],
                [surname],
                [surname, words[start]],
                [max(words, key=len)[:5]],
            ]
        )
        yield f"/-/search?q={quote(' '.join(typed))}"


def ours(store, folder):
    return serving("-m", "openindex_ld", "serve", "--store", store, "--access-log", folder / "access.log", "--port")


def measure_records(folder, options):
    store = built_store(folder, "mixed", options.records, catalogue.SHARES)
    paths = listed(folder, "paths", [urlsplit(iri).path for (iri,) in rows(store, "SELECT iri FROM records")])
    with ours(store, folder) as url, serving(HERE / "bare_flask.py") as bare:
        targets = {"bare Flask": (bare, JSON), "JSON": (url, JSON), "JSON-LD": (url, JSON_LD), "HTML": (url, HTML)}
        for connections in options.connections:
            runs = {name: (at, paths, accept, connections, options.seconds) for name, (at, accept) in targets.items()}
            found = medians(runs, options.rounds)
            print(f"\nRandom records, {connections} connections")
            for (name, (rate, _, _)), target in zip(found.items(), ("", "70%", "35%", "35%"), strict=True):
                share = rate / found["bare Flask"][0]
                print(f"  {name:<12}{rate:>8,.0f}/s {share:>6.0%}  {target and 'target: ' + target}")


def measure_search(folder, options):
    store = built_store(folder, "mixed", options.records, catalogue.SHARES)
    paths = listed(folder, "paths", [urlsplit(iri).path for (iri,) in rows(store, "SELECT iri FROM records")])
    queries = listed(folder, "queries", list(searches(store)))
    with ours(store, folder) as url:
        runs = {
            "JSON look-up": (url, paths, JSON, 1, options.seconds),
            "search": (url, queries, JSON, 1, options.seconds),
        }
        cold = wrk(url, queries, JSON, 1, 5)
        wrk(url, queries, JSON, 1, 20)
        found = medians(runs, options.rounds) | {"search, first 5 s": cold}
    print("\nLatency, one connection. Target: the p95 of search under 20 times a look-up")
    _, usual, slow = found["JSON look-up"]
    for name, (_, median, p95) in found.items():
        ratios = f"{p95 / slow:5.1f} times the look-up's p95, {p95 / usual:5.1f} times its median"
        print(f"  {name:<18} median {median:5.2f} ms, p95 {p95:6.2f} ms: {ratios}")


def measure_namespaces(folder, options):
    store = built_store(folder, "works", options.records + 10, {"work": 1})
    cursors = rows(store, "SELECT id FROM records WHERE namespace = 'big'")
    small_store = built_store(folder, "few", 60, {"work": 1})
    with ours(store, folder) as url, ours(small_store, folder) as small:
        pages = {
            "10 works": (small, ["/small"]),
            "50 works, a full page": (small, ["/big"]),
            f"{options.records:,} works, first page": (url, ["/big"]),
            f"{options.records:,} works, any page": (url, [f"/big?after={cursor}" for (cursor,) in cursors]),
        }
        runs = {
            name: (at, listed(folder, f"pages{n}", paths), HTML, 1, options.seconds)
            for n, (name, (at, paths)) in enumerate(pages.items())
        }
        found = medians(runs, options.rounds)
    print("\nA namespace's page, one connection")
    for name, (_, median, _) in found.items():
        print(f"  {name:<28} median {median:5.2f} ms  {median / found['10 works'][1]:4.2f} times")


MEASURES = {"records": measure_records, "search": measure_search, "namespaces": measure_namespaces}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=100_000)
    parser.add_argument("--seconds", type=int, default=1, help="of each run")
    parser.add_argument("--rounds", type=int, default=15)
    parser.add_argument("--connections", type=int, nargs="+", default=[1, 16])
    parser.add_argument("--only", choices=MEASURES)
    parser.add_argument("--folder", type=Path, help="keeps the stores for the next run")
    options = parser.parse_args()
    random.seed(1)
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.folder or Path(scratch)
        for name, measure in MEASURES.items():
            if options.only in (None, name):
                measure(folder, options)


if __name__ == "__main__":
    main()
