"""Links and decisions: `suggest` beside a load, and loading ten decisions beside a rebuild.

python benchmarks/links.py [RECORDS]
python benchmarks/links.py --sample [SEED]    # prints 200 links of the public corpus, to be judged
"""

import os
import random
import statistics
import sys
import tempfile
import time
from pathlib import Path

import catalogue
from harness import COMMAND, HERE, cost, rows

from openindex_ld import Index

CORPUS = Path(os.environ.get("OPENINDEX_LD_CORPUS") or HERE / "../../shared/corpus")
HEADER = "subject_id\tsubject_label\tpredicate_id\tpredicate_modifier\tobject_id\n"
ROUNDS = 5


def link_rates(store):
    ((uses, with_subjects),) = rows(store, "SELECT count(*), count(DISTINCT record) FROM subjects")
    ((count, linked),) = rows(store, "SELECT count(*), count(DISTINCT record) FROM about")
    print(
        f"{linked / with_subjects:.0%} of the records with a subject link, by {count / uses:.2f} links for each subject"
    )


def tables_of_ten(store):
    """Each round decides on other things. The first table is what a curator would begin with, and the most work."""
    sql = """SELECT min(text) FROM subjects WHERE key {} IN (SELECT key FROM concept_labels)
             GROUP BY key ORDER BY count(*) DESC"""
    unlinked, linked = ([text for (text,) in rows(store, sql.format(word)) if "--" not in text] for word in ("NOT", ""))
    nodes, zines = (
        [iri for (iri,) in rows(store, f"SELECT iri FROM records WHERE profile = '{name}'")]
        for name in ("node", "zine")
    )
    rng = random.Random(1)
    commonest = [("", text, "skos:closeMatch", "", rng.choice(nodes)) for text in unlinked[:10]]
    mixed = [
        [
            *(("", text, "skos:closeMatch", "", rng.choice(nodes)) for text in rng.sample(unlinked[10:200], 4)),
            *(("", text, "skos:closeMatch", "Not", rng.choice(nodes)) for text in rng.sample(linked[20:200], 2)),
            *((rng.choice(nodes), "", "skos:exactMatch", "", rng.choice(nodes)) for _ in range(2)),
            *((rng.choice(zines), "", "schema:sameAs", "", rng.choice(zines)) for _ in range(2)),
        ]
        for _ in range(2 * ROUNDS)
    ]
    return [HEADER + "".join("\t".join(row) + "\n" for row in table) for table in (commonest, *mixed)]


def speed(folder, count):
    store, records = folder / "store", folder / "records.ndjson"
    catalogue.write(records, count)
    load = cost(*COMMAND, "load", "--store", store, records)
    link_rates(store)
    suggest = cost(*COMMAND, "suggest", "--store", store, "--output", folder / "suggested.sssom.tsv")
    rebuild = cost(*COMMAND, "rebuild", "--store", store)
    print(f"load {load.seconds:.1f} s; rebuild {rebuild.seconds:.1f} s")
    print(f"suggest {suggest.seconds:.1f} s, {suggest.peak_bytes >> 20} MB: {suggest.seconds / load.seconds:.0%} of it")
    files = []
    for number, table in enumerate(tables_of_ten(store)):
        files.append(folder / f"ten-{number}.sssom.tsv")
        files[-1].write_text(table, encoding="utf-8")

    def by_command(file):
        return cost(*COMMAND, "load", "--store", store, file).seconds

    def by_python(file):
        started = time.perf_counter()
        with Index(store) as index:
            assert index.load(file).added == 10
        return time.perf_counter() - started

    for name, load_one, chosen in (
        ("ten of mixed kinds, by the command", by_command, files[1 : ROUNDS + 1]),
        ("ten of mixed kinds, from Python", by_python, files[ROUNDS + 1 :]),
        ("the ten commonest unlinked subjects, by the command", by_command, files[:1]),
    ):
        ((before,),) = rows(store, "SELECT count(*) FROM about")
        seconds = statistics.median(map(load_one, chosen))
        ((after,),) = rows(store, "SELECT count(*) FROM about")
        print(f"{name}: {seconds:.2f} s, {seconds / rebuild.seconds:.1%} of the rebuild; {after - before:+,} links")


def sample(folder, seed):
    with Index(folder / "store") as index:
        index.load([CORPUS / name for name in ("zines", "finc", "chive", "skos")], keep_invalid=True)
        index.load([CORPUS / name for name in ("marc", "marc-general")], keep_invalid=True, profile="publication")
        link_rates(index.path)
        links = rows(
            index.path, "SELECT record, iri, title, concept FROM about JOIN records ON id = record ORDER BY 2, 4"
        )
        with index.store.snapshot() as tables:
            for number, (record, iri, title, concept) in enumerate(random.Random(seed).sample(links, 200), 1):
                profile, name = (
                    tables.profiles[tables.newest(iri).profile],
                    tables.concepts.names([concept]).get(concept),
                )
                subject = next(
                    heading.text
                    for heading in tables.concepts.headings_of([record])[record]
                    if any(each.concept == concept for each in tables.subject_rules.verdict(profile, heading).meanings)
                )
                print(number, title[:60], subject, name[0] if name else "", concept, sep="\t")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        numbers = [int(each) for each in sys.argv[1:] if each.isdigit()]
        if "--sample" in sys.argv:
            sample(Path(scratch), *numbers or [1])
        else:
            speed(Path(scratch), *numbers or [100_000])
