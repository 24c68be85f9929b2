"""A server under mixed reads, runaway queries and loads: its failures, memory and file handles. Linux only."""

import argparse
import json
import random
import statistics
import subprocess
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path
from urllib.parse import quote, urlsplit

import catalogue
import requests
from harness import COMMAND, built_store, family, rows, server

BATCH = 20
"""Each load revises this many zines, and adds as many. An answer with another number saw half of one."""
_EDITIONS = 'SELECT ?title (COUNT(*) AS ?n) { ?s schema:keywords "soak" ; schema:name ?title } GROUP BY ?title'
_RUNAWAYS = (
    "SELECT (COUNT(*) AS ?n) { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i }",
    "SELECT * { ?a ?b ?c . ?d ?e ?f } ORDER BY ?c ?f",
    "ASK { FILTER(" + "(" * 6000 + "1" + ")" * 6000 + ") }",
)


class Soak:
    def __init__(self, folder, store):
        self._folder, self._store = folder, store
        self._paths = [urlsplit(iri).path for (iri,) in rows(store, "SELECT iri FROM records")]
        self._words = [title.split()[0] for (title,) in rows(store, "SELECT title FROM records WHERE title != ''")]
        self.done, self.failures, self.delays, self.samples = Counter(), [], [], []

    def run(self, seconds, least_loads=1):
        self._load(0)
        line = ("-m", "openindex_ld", "serve", "--store", self._store, "--access-log", "off", "--port")
        with server(*line) as (self._url, process), ThreadPoolExecutor(6) as threads:
            end, self._is_over = time.monotonic() + seconds, False
            steps = (self._read, self._read, self._ask, self._run_away, self._write)
            running = [threads.submit(self._repeat, step, seed) for seed, step in enumerate(steps)]
            try:
                while (time.monotonic() < end or len(self.delays) < least_loads) and not any(
                    each.done() for each in running
                ):
                    time.sleep(1)
                    self.samples.append(_usage(process.pid))
            finally:
                self._is_over = True
            for each in running:
                each.result()
        return self

    def _repeat(self, step, seed):
        rng = random.Random(seed)
        with requests.Session() as session:
            for number in count(1):
                if self._is_over:
                    return
                step(session, rng, number)

    def _get(self, session, kind, path, accept="application/json"):
        response = session.get(self._url + path, headers={"Accept": accept}, timeout=120)
        self._note(kind, response.status_code == 200, f"{path}: {response.status_code} {response.text[:200]}")
        return response

    def _note(self, kind, is_right, what):
        self.done[kind] += 1
        if not is_right:
            self.failures.append(what)

    def _read(self, session, rng, _):
        accept = rng.choice(["application/json", "application/ld+json", "text/turtle", "text/html"])
        self._get(session, "identifiers", rng.choice(self._paths), accept)
        if rng.random() < 0.3:
            self._get(session, "searches", f"/-/search?q={quote(rng.choice(self._words))}")
            total = self._get(session, "searches", "/-/search?subject=soaked").json().get("total", -1)
            self._note("checks for half a load", total % BATCH == 0, f"search found {total}")

    def _ask(self, session, rng, _):
        query = f"SELECT * {{ <https://openindex.id{rng.choice(self._paths)}> ?p ?o }}"
        self._get(session, "queries", f"/sparql?query={quote(query)}")
        editions = self._editions(session)
        self._note("checks for half a load", list(editions.values()) == [BATCH], f"SPARQL found {editions}")

    def _editions(self, session):
        answer = self._get(session, "queries", f"/sparql?query={quote(_EDITIONS)}").json()
        return {row["title"]["value"]: int(row["n"]["value"]) for row in answer.get("results", {}).get("bindings", ())}

    def _run_away(self, session, rng, _):
        response = session.post(f"{self._url}/sparql", {"query": rng.choice(_RUNAWAYS), "timeout": 1}, timeout=120)
        self._note("runaway queries", response.status_code in (400, 503), f"a runaway: {response.status_code}")
        time.sleep(2)

    def _write(self, session, _, number):
        self._load(number)
        ended, title = time.monotonic(), f"Edition {number}"
        is_seen = self._get(session, "identifiers", "/zines/soak-0").json().get("title") == title
        self._note("loads", is_seen and title in self._editions(session), f"{title} was not seen at the first request")
        self.delays.append(time.monotonic() - ended)

    def _load(self, number):
        zine = {"title": f"Edition {number}", "creator": ["Unknown"], "genre": ["Perzine"], "date": ["2009"]}
        zine |= {"language": ["en"], "rights": ["Copyleft"]}
        records = [zine | {"id": f"soak-{n}", "subject": ["soak"]} for n in range(BATCH)]
        records += [zine | {"id": f"soaked-{number}-{n}", "subject": ["soaked"]} for n in range(BATCH)]
        (self._folder / "soak.json").write_text(json.dumps(records))
        command = [*COMMAND, "load", self._folder / "soak.json", "--store", self._store]
        subprocess.run(command, check=True, capture_output=True)


def _usage(pid):
    """Megabytes and file handles: of the web processes, then of them with their query workers."""
    members = family(pid)
    web = [each for each in members if "query.worker" not in each.command]
    return [
        figure
        for group in (web, members)
        for figure in (sum(each.own_bytes for each in group) >> 20, sum(each.handles for each in group))
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=600)
    parser.add_argument("--records", type=int, default=20_000)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        store = built_store(Path(scratch), "soak", options.records, catalogue.SHARES)
        soak = Soak(Path(scratch), store).run(options.seconds)
        generations = len(list((store / "graphs").iterdir()))
    print(", ".join(f"{number:,} {kind}" for kind, number in soak.done.items()))
    print(f"{len(soak.failures)} failures", *soak.failures[:10], sep="\n  ")
    print(f"A load was seen after a median of {statistics.median(soak.delays):.2f} s, at most {max(soak.delays):.2f} s")
    print(f"{generations} generations are left on the disk\n")
    print("Medians     web MB   handles    all MB   handles")
    size = len(soak.samples) // 5
    for part in range(5):
        columns = zip(*soak.samples[part * size : (part + 1) * size], strict=True)
        print(f"fifth {part + 1} " + "".join(f"{statistics.median(column):>10.0f}" for column in columns))


if __name__ == "__main__":
    main()
