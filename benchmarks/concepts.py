"""What adding one concept costs beside a rebuild, and the curators' tools. docs/benchmarks.md has the method."""

import argparse
import json
import shutil
import statistics
import tempfile
import time
from pathlib import Path

import catalogue
from harness import built_store, rows

from openindex_ld import Index, Limits, create_app


def seconds(work, *arguments, **options):
    started = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - started


def add_concept(index, folder, key, label):
    record = {"$type": "pub.chive.graph.node", "id": key, "kind": "object", "label": label, "status": "established"}
    path = folder / "concept.json"
    path.write_text(json.dumps(record | {"createdAt": "2025-01-01T00:00:00Z"}))
    return seconds(index.load, path)


def measure_writes(index, folder):
    unlinked = "SELECT min(text), count(*) FROM subjects WHERE key NOT IN (SELECT key FROM concept_labels) GROUP BY key"
    subjects = rows(index.path, f"{unlinked} ORDER BY 2 DESC, 1")
    middle = len(subjects) // 2
    cases = {
        "that no record names": [(f"Unnamed {number}", 0) for number in range(5)],
        "for a median subject": subjects[middle : middle + 5],
        "for the commonest unlinked subject": subjects[:1],
    }
    times = {
        name: [
            add_concept(index, folder, f"{name}-{at}".replace(" ", "-"), label) for at, (label, _) in enumerate(labels)
        ]
        for name, labels in cases.items()
    }
    times["and renaming it"] = [add_concept(index, folder, "for-the-commonest-unlinked-subject-0", "Renamed")]
    cases["and renaming it"] = subjects[:1]
    rebuild = seconds(index.rebuild)
    print(f"A rebuild takes {rebuild:.0f} s. Adding one concept; target: under 2% of that")
    for name, taken in times.items():
        median = statistics.median(taken)
        print(f"  {name:<27}{cases[name][0][1]:>7,} links{median:>7.2f} s{median / rebuild:>8.2%}")


def measure_reads(index):
    client = create_app(index).test_client()
    ((top, path),) = rows(index.path, "SELECT iri, path FROM records WHERE profile = 'node' ORDER BY id LIMIT 1")
    titles = rows(index.path, "SELECT title FROM records WHERE profile = 'work' LIMIT 10")
    batch = {"queries": json.dumps({str(at): {"query": title[1:]} for at, (title,) in enumerate(titles)})}
    reads = {
        "the page of the top concept": lambda: client.get(f"/{path}"),
        "its descendants": lambda: client.get("/-/concepts/descendants", query_string={"id": top}),
        "reconciling ten titles": lambda: client.post("/-/reconcile", data=batch),
        "the audit": lambda: client.get("/-/audit"),
    }
    index.query("ASK {}")
    print("\nWith the result cache off")
    for name, read in reads.items():
        first, *later = (seconds(read) for _ in range(6))
        assert read().status_code == 200
        print(f"  {name:<30} first {first * 1000:>7,.0f} ms, then {statistics.median(later) * 1000:>5,.0f} ms")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=100_000)
    parser.add_argument("--folder", type=Path, help="keeps the store for the next run")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        shutil.copytree(
            built_store(options.folder or scratch, "mixed", options.records, catalogue.SHARES), scratch / "copy"
        )
        with Index(scratch / "copy", limits=Limits(cache_bytes=0)) as index:
            measure_writes(index, scratch)
            measure_reads(index)


if __name__ == "__main__":
    main()
