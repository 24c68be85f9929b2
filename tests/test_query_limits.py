"""The workers: what one query can cost, and that it costs nobody else."""

import select
import socket
import sys
import threading
from contextlib import ExitStack, suppress
from itertools import count
from pathlib import Path
from urllib.parse import quote, urlsplit

import pytest
import requests
from support.bench import Bench
from support.samples import zine
from support.servers import serving, until

from openindex_ld import Limits, QueryError

RUNAWAY = "SELECT (COUNT(*) AS ?n) { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i }"
SLOW_TO_PARSE = f"ASK {{ FILTER({'!(' * 200}1{')' * 199}) }}"
"""The parser backtracks without end, and holds the interpreter's lock all the while."""
RECORD = "/earthpress/tartarian-world"

reads_proc = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")


def large(megabytes):
    numbers = " ".join(map(str, range(megabytes * 10)))
    hundred = "{ SELECT * { ?s oi:grade ?g } LIMIT 100 }"
    return f"SELECT * {{ VALUES ?n {{ {numbers} }} {hundred} BIND('{'x' * 1000}' AS ?x) }}"


def status(pid, field):
    with suppress(OSError):
        return Path(f"/proc/{pid}/status").read_text().partition(f"\n{field}:")[2].split()[0]
    return "Z"


def descendants(pid):
    children = [each.name for each in Path("/proc").glob("[0-9]*") if status(each.name, "PPid") == str(pid)]
    return [*children, *(each for child in children for each in descendants(child))]


def workers(pid):
    return [each for each in descendants(pid) if b"query.worker" in Path(f"/proc/{each}/cmdline").read_bytes()]


@pytest.mark.parametrize(
    ("query", "limits", "fault", "words"),
    [
        (RUNAWAY, {"query_seconds": 2}, "timeout", "time limit of 2 s"),
        (SLOW_TO_PARSE, {"query_seconds": 1}, "timeout", "OPENINDEX_LD_QUERY_SECONDS"),
        (f"ASK {{ FILTER({'(' * 50_000}1{')' * 50_000}) }}", {}, "invalid", "crashed Oxigraph"),
        (f"ASK {'{' * 400} ?s oi:search 'a' {'}' * 400}", {}, "invalid", "too deeply"),
        ("SELECT * { ?s ?p ?o }", {"result_bytes": 10_000}, "too-large", "OPENINDEX_LD_RESULT_BYTES"),
        ("ASK {}" + " " * 100, {"query_bytes": 100}, "too-long", "OPENINDEX_LD_QUERY_BYTES"),
        ("SELECT * { ?a ?b ?c . ?d ?e ?f } ORDER BY ?c", {"worker_memory_bytes": 300 << 20}, "crashed", "memory limit"),
    ],
    ids=["time", "parser", "crash", "nesting", "result", "text", "memory"],
)
def test_a_query_past_a_limit_costs_only_itself(demo, query, limits, fault, words):
    with Bench(demo.folder, limits=Limits(**limits)).index as index:
        with pytest.raises(QueryError, match=words) as raised:
            index.query(query)
        assert raised.value.fault == fault
        assert index.query("ASK { ?s oi:search 'history' }") is True


def test_a_request_can_only_lower_the_time_limit(demo):
    bench = Bench(demo.folder, limits=Limits(query_seconds=1))
    with bench.index:
        for asked, kept in (("0.2", "0.2 s"), ("3600", "1 s")):
            response = bench.ask(RUNAWAY, timeout=asked)
            assert (response.status_code, f"time limit of {kept}" in response.json["detail"]) == (503, True)
        assert bench.ask("ASK {}", timeout="soon").status_code == 400


def test_identifiers_resolve_while_every_worker_is_busy(demo):
    limits = {"OPENINDEX_LD_QUERY_WORKERS": "1", "OPENINDEX_LD_WAITING_QUERIES": "1"}
    with serving("--store", demo.index.path, "--query-timeout", "3", **limits) as (url, _):
        answers, refused = [], threading.Event()

        def run_away():
            answers.append(requests.get(f"{url}/sparql", {"query": RUNAWAY}))
            refused.set()

        threads = [threading.Thread(target=run_away) for _ in range(3)]
        for thread in threads:
            thread.start()
        refused.wait()
        assert requests.get(url + RECORD).status_code == 200
        assert [each.headers["Retry-After"] for each in answers] == ["5"]
        for thread in threads:
            thread.join()
        assert [each.status_code for each in answers] == [503] * 3


FEW = {"OPENINDEX_LD_QUERY_WORKERS": "1", "OPENINDEX_LD_WAITING_QUERIES": "20", "OPENINDEX_LD_DOWNLOADS": "2"}


def begun(stack, url, request):
    """A client that sends this much, and then neither sends nor reads."""
    client = stack.enter_context(socket.create_connection(("127.0.0.1", urlsplit(url).port)))
    client.sendall(request.encode())
    return client


def test_clients_that_stop_reading_hold_up_neither_queries_nor_identifiers(demo):
    with serving("--store", demo.index.path, **FEW) as (url, _):
        with ExitStack() as stack:
            request = f"GET /sparql?query={quote(large(30))} HTTP/1.1\r\nHost: a\r\n\r\n"
            statuses = [begun(stack, url, request).recv(12)[-3:] for _ in range(3)]
            assert statuses == [b"200", b"200", b"503"]
            assert requests.get(f"{url}/sparql", {"query": "ASK {}"}).status_code == 200
            assert requests.get(url + RECORD).status_code == 200
        until(lambda: requests.get(f"{url}/-/dump.nq.gz").status_code == 200)


def test_clients_that_stop_sending_do_not_hold_up_identifiers(demo):
    with serving("--store", demo.index.path, **FEW) as (url, _):
        with ExitStack() as stack:
            head = "POST /sparql HTTP/1.1\r\nHost: a\r\nContent-Type: application/sparql-query\r\nContent-Length: 99"
            stalled = [begun(stack, url, f"{head}\r\n\r\nASK") for _ in range(60)]
            until(lambda: len(select.select(stalled, [], [], 0)[0]) == 60 - 23)  # The others have every slot.
            assert requests.get(f"{url}/sparql", {"query": "ASK {}"}).status_code == 503
            assert requests.get(url + RECORD, timeout=20).status_code == 200
        until(lambda: requests.get(f"{url}/sparql", {"query": "ASK {}"}).status_code == 200)


def test_an_idle_worker_lets_go_of_an_old_generation(bench):
    bench.load(zine("first"))
    bench.index.query("ASK {}")
    keys = (f"z{number}" for number in count())
    until(lambda: bench.load(zine(next(keys))) and not (bench.index.path / "graphs/000001").exists())


@reads_proc
def test_a_large_result_is_not_held_in_the_web_process(demo):
    with serving("--store", demo.index.path) as (url, server):
        requests.get(f"{url}/sparql", {"query": "ASK {}"})
        web = status(workers(server.pid)[0], "PPid")
        before = int(status(web, "VmHWM"))
        with requests.post(f"{url}/sparql", {"query": large(200)}, headers={"Accept-Encoding": ""}, stream=True) as got:
            size = sum(map(len, got.iter_content(1 << 20)))
        assert size == int(got.headers["Content-Length"]) > 200e6
        assert (int(status(web, "VmHWM")) - before) * 1024 < size / 5


@reads_proc
def test_no_worker_outlives_a_server_that_is_killed(demo):
    with serving("--store", demo.index.path, "--query-timeout", "600") as (url, server), ExitStack() as stack:
        requests.get(f"{url}/sparql", {"query": "ASK {}"})
        for query in (RUNAWAY, SLOW_TO_PARSE):
            begun(stack, url, f"GET /sparql?query={quote(query)} HTTP/1.1\r\nHost: a\r\n\r\n")
        until(
            lambda: requests.get(f"{url}/sparql", {"query": "ASK { FILTER(RAND()) }", "timeout": 1}).status_code == 503
        )
        busy = workers(server.pid)
        server.kill()
        assert len(busy) == 2
        until(lambda: all(status(pid, "State") == "Z" for pid in busy))
