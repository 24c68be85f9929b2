"""The measurements behind two choices of docs/architecture.md: our expansion, and the stored default graph."""

import argparse
import json
import tempfile
import time
from pathlib import Path

from catalogue import SHARES, Catalogue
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


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=20_000)
    records = list(prepared_records(parser.parse_args().records))
    expansion(records)
    with tempfile.TemporaryDirectory() as folder:
        default_graph(records, Path(folder))


if __name__ == "__main__":
    main()
