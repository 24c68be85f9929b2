"""The measurements behind the design choices of docs/architecture.md. docs/benchmarks.md has the method."""

import argparse
import json
import random
import statistics
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import quote, urlsplit

from catalogue import SHARES, Catalogue
from gateway import RESULTS, Mix
from harness import HERE, built_store, listed, rows, serving, wrk
from pyld import jsonld
from pyoxigraph import RdfFormat, Store, parse

from openindex_ld.linking.minting import Minter
from openindex_ld.profiles.expansion import expand_record, triples_of
from openindex_ld.profiles.registry import profiles
from openindex_ld.rdf.prefixes import PREFIXES

QUERIES = {
    "one record": "SELECT * { <https://openindex.id/big/work-77> ?p ?o }",
    "join": "SELECT * { ?s oi:year 1999 ; schema:name ?title ; schema:creator/schema:name ?name }",
    "aggregate": "SELECT ?year (COUNT(*) AS ?n) { ?s oi:year ?year } GROUP BY ?year",
}


def fastest(work, runs=3):
    def once():
        started = time.perf_counter()
        work()
        return time.perf_counter() - started

    return min(once() for _ in range(runs))


def prepared_records(count, shares=SHARES):
    minter = Minter()
    for record in Catalogue().records(count, shares):
        value, envelope = (record["value"], {"uri": record["uri"]}) if "value" in record else (record, {})
        yield expand_record(profiles().recognise(value, envelope, minter), value, envelope, minter)


def expansion(records):
    works = [each for each in records if each.profile.name == "work"][:1000]
    document = {"@context": works[0].profile.context.source, "@graph": [each.document for each in works]}
    ways = {
        "ours": lambda: [triples_of(each) for each in works],
        "Oxigraph": lambda: [str(quad) for quad in parse(json.dumps(document), RdfFormat.JSON_LD)],
        "PyLD": lambda: jsonld.to_rdf(document),
    }
    print("From JSON-LD to triples as text")
    for name, way in ways.items():
        print(f"  {name:<10}{len(works) / fastest(way):>8,.0f} records/s")


def default_graph(records, folder):
    rows = [(" ".join(triple), each.profile.name) for each in records for triple in triples_of(each)]
    named = "".join(f"{triple} <urn:graph:{graph}> .\n" for triple, graph in rows)
    merged = "".join(f"{triple} .\n" for triple, _ in rows)
    print(f"\nThe default graph of {len(rows):,} triples")
    for name, text, union in (("stored merge", named + merged, False), ("union flag", named, True)):
        store = Store(folder / name)
        started = time.perf_counter()
        store.bulk_load(text, RdfFormat.N_QUADS, lenient=True)
        store.optimize()
        loaded = time.perf_counter() - started
        size = sum(file.stat().st_size for file in (folder / name).iterdir())
        times = {label: timed(store, query, union) for label, query in QUERIES.items()}
        figures = ", ".join(f"{label} {seconds * 1000:.2f} ms" for label, seconds in times.items())
        print(f"  {name:<13} load {loaded:.1f} s, {size / 1e6:,.0f} MB; {figures}")


def timed(store, query, union):
    return fastest(lambda: list(store.query(query, prefixes=PREFIXES, use_default_graph_as_union=union)), 10)


def show_ratios(label, ratios):
    low, median, high = statistics.quantiles(ratios, n=4, method="inclusive")
    spread = f"quartiles {low:.2f} to {high:.2f}, range {min(ratios):.2f} to {max(ratios):.2f}"
    print(f"  {label:<28}{median:5.2f} times ({spread})", flush=True)


def measure_rdf(folder, options):
    records = list(prepared_records(options.graph_records))
    expansion(records)
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        default_graph(records, Path(scratch))


def measure_server(folder, options):
    """One server for each patch. Each round asks all of them, in a random order, and gives one ratio for each."""
    store = built_store(folder, "mixed", options.records, SHARES)
    records = listed(folder, "paths", [urlsplit(iri).path for (iri,) in rows(store, "SELECT iri FROM records")])
    mix, ask = Mix(store), HERE / "queries/3-look-up-ask.rq"
    queries = listed(folder, "asks", [f"/sparql?query={quote(mix.query(ask))}" for _ in range(5000)])
    workloads = {
        "JSON, 1 connection": (records, "application/json", 1),
        "JSON, 16 connections": (records, "application/json", 16),
        "ASK, 1 connection": (queries, RESULTS, 1),
    }
    with ExitStack() as stack:

        def start(name):
            environment = {"WITHOUT": name, "OPENINDEX_LD_CACHE_BYTES": "0"}
            if name == "shared_counters":
                environment["PROMETHEUS_MULTIPROC_DIR"] = stack.enter_context(tempfile.TemporaryDirectory())
            arguments = ("serve", "--store", store, "--access-log", folder / "access.log", "--port")
            return stack.enter_context(serving(HERE / "without.py", *arguments, **environment))

        # The server without "nothing" equals the usual one, so its ratio shows the noise.
        usual = start("nothing")
        others = {name: start(name) for name in ("nothing", "fast_path", "request_lock", "shared_counters")}
        urls = [usual, *others.values()]
        for label, workload in workloads.items():
            _warm_up, *rounds = (
                {url: wrk(url, *workload, 1)[0] for url in random.sample(urls, len(urls))}
                for _ in range(options.rounds + 1)
            )
            print(f"\n{label}: {statistics.median(rates[usual] for rates in rounds):,.0f}/s. That rate ÷ the rate")
            for name, url in others.items():
                show_ratios(f"without {name}", [rates[usual] / rates[url] for rates in rounds])


MEASURES = {"rdf": measure_rdf, "server": measure_server}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=100_000, help="to serve")
    parser.add_argument("--graph-records", type=int, default=20_000, help="in the default graph")
    parser.add_argument("--rounds", type=int, default=15, help="of one-second runs of wrk")
    parser.add_argument("--only", choices=MEASURES, nargs="*", default=MEASURES)
    parser.add_argument("--folder", type=Path, help="keeps the store for the next run")
    options = parser.parse_args()
    random.seed(1)
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.folder or Path(scratch)
        folder.mkdir(exist_ok=True)
        for name in options.only:
            MEASURES[name](folder, options)


if __name__ == "__main__":
    main()
