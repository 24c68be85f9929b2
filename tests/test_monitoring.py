"""/-/health and /-/metrics."""

import os
import re
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests
from prometheus_client.parser import text_string_to_metric_families
from support.processes import is_alive, needs_proc, web_workers
from support.samples import BASE, work, zine
from support.servers import listening_mock, serving, until

from openindex_ld import Index, create_app
from openindex_ld.bundled import ROOT
from openindex_ld.processes import SharedFile
from openindex_ld.web.shared_counters import SharedCounters

BOOK = "/earthpress/tartarian-world"
ENDLESS = "SELECT (count(*) AS ?n) { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l }"
STRANGER = {"REMOTE_ADDR": "192.0.2.7"}


def samples(response):
    """By name without the prefix, and the values of the labels."""
    assert response.status_code == 200
    return {
        (sample.name.removeprefix("openindex_ld_"), *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(response.text)
        for sample in family.samples
    }


def named(found, name):
    return {key[1:]: value for key, value in found.items() if key[0] == name and value}


def test_health_and_the_gauges_follow_the_store(bench):
    bench.load(work(), work("press/other"), zine())
    health = bench.get("/-/health", "text/html")
    assert (health.json, health.headers["Cache-Control"]) == ({"status": "ok", "generation": 1}, "no-store")
    bench.index.withdraw(f"{BASE}/press/other", "Asked")
    assert bench.get("/-/health").json["generation"] == 2
    found = samples(response := bench.get("/-/metrics"))
    assert response.headers["Cache-Control"] == "no-store"
    assert named(found, "records") == {("work",): 1, ("zine",): 1}
    assert (found["records", "article"], found["generation",], found["healthy",]) == (0, 2, 1)
    assert abs(found["generation_timestamp_seconds",] - (bench.index.path / "graphs").stat().st_mtime) < 600


@pytest.mark.parametrize("lost", ["", "graphs", "ledger.sqlite3", "graphs/000001/*.sst"])
def test_a_store_that_is_not_whole_is_unhealthy_until_it_is_back(bench, lost):
    bench.load(work())
    assert bench.get("/-/health").status_code == 200
    path = next(bench.index.path.glob(lost)) if lost else bench.index.path
    shutil.move(path, bench.folder / "aside")
    health = bench.get("/-/health")
    assert (health.status_code, health.headers["Cache-Control"]) == (503, "no-store")
    assert str(bench.folder) not in health.text
    assert samples(bench.get("/-/metrics"))["healthy",] == 0
    shutil.move(bench.folder / "aside", path)
    assert bench.get("/-/health").status_code == 200


@pytest.mark.parametrize("prefix", ["", "/cat"])
def test_probes_are_answered_over_plain_http_from_anywhere(demo, prefix):
    client = demo.client_with(url_prefix="/cat")
    paths = ("/-/health", "/-/metrics", "/-/health/", "/-/search", BOOK)
    assert [client.get(prefix + path, environ_base=STRANGER).status_code for path in paths] == [200, 200, 308, 308, 308]
    assert (client.head("/-/health").status_code, client.post("/-/health").status_code) == (200, 405)


def test_an_engine_is_neither_asked_nor_named(demo):
    with listening_mock() as (url, seen), Index(demo.index.path, engine=f"{url}/sparql") as index:
        client = create_app(index).test_client()
        responses = [client.get(path) for path in ("/-/health", "/-/metrics")]
    assert [(each.status_code, "127.0.0.1" in each.text) for each in responses] == [(200, False)] * 2
    assert seen == []


def test_probes_are_answered_while_every_worker_and_the_queue_are_full(demo):
    limits = {"OPENINDEX_LD_QUERY_WORKERS": "1", "OPENINDEX_LD_WAITING_QUERIES": "2"}
    options = ("--store", demo.index.path, "--query-timeout", 600, "--shutdown-timeout", 1)
    with ThreadPoolExecutor(4) as pool, serving(*options, **limits) as (url, _):
        asked = [pool.submit(requests.get, f"{url}/sparql", {"query": ENDLESS}) for _ in range(4)]
        (refused,) = until(lambda: [each for each in asked if each.done()])
        assert refused.result().status_code == 503
        assert requests.get(f"{url}/-/health").status_code == 200
        assert named(samples(requests.get(f"{url}/-/metrics")), "queries_total") == {("busy",): 1}
        assert sum(each.done() for each in asked) == 1


def test_requests_are_counted_by_route_and_status_in_each_application_alone(demo):
    client, other = demo.client_with(url_prefix="/cat"), demo.client_with()
    for path in (
        BOOK,
        f"/cat{BOOK}",
        "/",
        "/cat/-/search?q=a",
        "/contexts/work.jsonld",
        "/contexts/x",
        "/-/records/absent",
    ):
        client.get(path)
    for number in range(20):
        client.get(f"/-/absent-{number}")
    client.open(BOOK, method="BREW")
    client.get(BOOK, environ_base=STRANGER)
    found = samples(client.get("/-/metrics"))
    assert named(found, "requests_total") == {
        ("identifier", "200"): 2,
        ("identifier", "308"): 1,
        ("identifier", "404"): 20,
        ("identifier", "405"): 1,
        ("/", "200"): 1,
        ("/-/search", "200"): 1,
        ("/contexts/", "200"): 1,
        ("/contexts/", "404"): 1,
        ("/-/records/", "404"): 1,
    }
    buckets = [value for key, value in found.items() if key[0].endswith("_bucket") and "identifier" in key]
    assert buckets == sorted(buckets)
    assert buckets[-1] == found["request_duration_seconds_count", "identifier"] == 24
    assert found["request_duration_seconds_sum", "identifier"] > 0
    assert named(samples(other.get("/-/metrics")), "requests_total") == {}


def test_queries_are_counted_by_outcome(demo):
    client, unique = demo.client_with(), "ASK { ?s oi:year 1859 } # counted"
    for query, timeout in ((unique, 30), (unique, 30), ("ASK {", 30), (ENDLESS, 0.2)):
        client.get("/sparql", query_string={"query": query, "timeout": timeout}, headers={"Accept": "*/*"})
    client.get("/sparql")
    outcomes = named(samples(client.get("/-/metrics")), "queries_total")
    assert outcomes == {("answered",): 1, ("cached",): 1, ("invalid",): 1, ("timeout",): 1}


def test_each_metric_is_documented(demo):
    served = set(re.findall(r"# TYPE (\w+)", demo.get("/-/metrics").text))
    assert served == set(re.findall(r"`(openindex_ld_\w+)`", (ROOT / "docs/deployment.md").read_text(encoding="utf-8")))


@needs_proc
def test_the_totals_cover_all_workers_and_outlive_one(demo):
    def ask(times):
        with ThreadPoolExecutor(6) as pool:
            assert all(pool.map(lambda _: requests.get(url + BOOK).ok, range(times)))

    def totals():
        return {samples(requests.get(f"{url}/-/metrics"))["requests_total", "identifier", "200"] for _ in range(12)}

    def is_listening(pid):
        with open(f"/proc/{pid}/net/tcp") as table:  # noqa: PTH123
            return sum(f":{int(url.rpartition(':')[2]):04X} 00000000:0000 0A" in line for line in table) == 2

    with serving("--store", demo.index.path, "--workers", 2) as (url, process):
        until(lambda: is_listening(process.pid))
        ask(150)
        assert totals() == {150}
        os.kill(victim := web_workers(process.pid)[0], signal.SIGKILL)
        until(lambda: victim not in web_workers(process.pid) and not is_alive(victim))
        until(lambda: len(web_workers(process.pid)) == 2 and is_listening(process.pid))
        ask(100)
        assert totals() == {250}


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_processes_forked_from_one_application_share_its_totals():
    counters, children = SharedCounters(SharedFile(), 512), []
    counters.add((511, 0.1))
    for _ in range(3):
        if not (pid := os.fork()):
            try:
                for _ in range(20_000):
                    counters.add((0, 1), (511, 2))
            finally:
                os._exit(0)
        children.append(pid)
    for pid in children:
        os.waitpid(pid, 0)
    assert (counters.totals()[0], counters.totals()[511]) == (60_000, pytest.approx(120_000.1, abs=1e-6))
