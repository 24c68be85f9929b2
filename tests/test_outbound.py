"""What our requests say of us, and the pauses that other servers ask for. Every server is a mock on loopback."""

import re
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from email.utils import formatdate

import pytest
import requests
from support.bench import Bench
from support.samples import BASE, zine
from support.servers import answering_from, listening_mock, serving

from openindex_ld import Index, Limits, OpenIndexError, QueryError
from openindex_ld.outbound import Pauses, pause_asked_for, user_agent
from openindex_ld.processes import SharedFile

RUNAWAY = "SELECT (COUNT(*) AS ?n) { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i }"
NOON = "Sun, 06 Nov 1994 12:00:00 GMT"


def asks(url, silent=""):
    return f"SELECT ?n {{ VALUES ?n {{ 1 }} SERVICE {silent} <{url}> {{ ?s ?p ?o }} }}"


def refusing(status=429, wait=120):
    return listening_mock(lambda to, _: to.reply(status, b"Slow down", Retry_After=wait))


@pytest.mark.parametrize(
    ("status", "headers", "seconds"),
    [
        (429, {"Retry-After": " 120 "}, 120),
        (503, {"Retry-After": "1.5"}, 2),
        (429, {"Retry-After": "30, 30"}, 30),
        (429, {"Retry-After": "0"}, 1),
        (429, {"Retry-After": "9" * 5000}, 86400),
        (429, {"Retry-After": "Sun, 06 Nov 1994 12:02:00 GMT", "Date": NOON}, 120),
        (503, {"Retry-After": "Sunday, 06-Nov-94 12:02:00 GMT", "Date": NOON}, 120),
        (429, {"Retry-After": "Sun Nov  6 12:02:00 1994", "Date": NOON}, 120),
        (429, {"Retry-After": NOON}, 1),
        *((429, {"Retry-After": odd}, 60) for odd in ("", "soon", "-5", "nan", "²", "Sun, 99 Nov 1994 12:00:00 GMT")),
        (429, {}, 60),
        (503, {}, None),
        (500, {"Retry-After": "5"}, None),
    ],
)
def test_the_length_of_a_pause(status, headers, seconds):
    assert pause_asked_for(status, headers) == seconds


def test_a_pause_is_never_shortened():
    file, urls = SharedFile(), ["http://a.example/", "http://a.example/?graph=b", "http://b.example/"]
    one, other = Pauses(file.descriptor, urls), Pauses(file.descriptor, urls[::-1])
    assert (one.begin(urls[0], 120), other.begin(urls[1], 5) > 100) == (120, True)
    assert [other.seconds_left(url) > 100 for url in urls] == [True, True, False]


@pytest.mark.parametrize(("status", "is_date"), [(429, False), (503, True)])
def test_an_endpoint_that_asks_for_a_pause_is_left_alone(demo, status, is_date):
    wait = formatdate(time.time() + 120, usegmt=True) if is_date else 120
    with refusing(status, wait) as (url, seen), listening_mock(answering_from("<a:s> <a:p> 1 .")) as (other, _):
        bench = Bench(demo.folder, allow_services=[url, other], limits=Limits(query_workers=1))
        with bench.index:
            for accept in ("*/*", "*/*", "text/html"):
                response = bench.ask(asks(url), accept)
                assert (response.status_code, url in response.text) == (503, True)
                assert 90 < int(response.headers["Retry-After"]) <= 120
                assert bench.ask(RUNAWAY, timeout=0.05).status_code == 503  # Its worker is replaced.
            with pytest.raises(QueryError, match="Try again in") as raised:
                bench.index.query(asks(url))
            assert raised.value.retry_seconds > 90
            assert bench.column(asks(url, "SILENT")) == bench.column(asks(other)) == ["1"]
    assert len(seen) == 1


def test_a_silent_clause_begins_a_pause_which_ends(demo):
    with refusing(wait=2) as (url, seen):
        bench = Bench(demo.folder, allow_services=[url])
        with bench.index:
            assert bench.column(asks(url, "SILENT")) == ["1"]
            response = bench.ask(asks(url))
            assert (response.status_code, len(seen)) == (503, 1)
            time.sleep(int(response.headers["Retry-After"]))
            bench.ask(asks(url))
            assert len(seen) == 2


def test_a_pause_holds_for_every_web_process_and_is_not_in_the_store(demo):
    def files():
        found = (each for each in demo.index.path.rglob("*") if each.is_file() and not each.name.endswith("-shm"))
        return {each: each.stat().st_size for each in found if each.stat().st_size}

    before = files()
    with refusing() as (url, seen):
        with serving("--store", demo.index.path, "--workers", 2, "--allow-service", url) as (here, _):

            def ask(_):
                return requests.get(f"{here}/sparql", {"query": asks(url)}).status_code

            statuses, end = {ask(0)}, time.monotonic() + 3  # The second web process may start later than the first.
            with ThreadPoolExecutor(4) as threads:
                while time.monotonic() < end:
                    statuses.update(threads.map(ask, range(20)))
        assert (statuses, len(seen), files()) == ({503}, 1, before)


def test_an_engine_may_ask_for_a_pause(bench):
    bench.load(zine())
    with refusing() as (url, seen):
        there = Bench(bench.folder, engine=f"{url}/sparql")
        with there.index:
            answers = [there.ask("ASK {}") for _ in range(2)]
        assert [(each.status_code, int(each.headers["Retry-After"]) > 90) for each in answers] == [(503, True)] * 2
        assert (len(seen), url in answers[0].text) == (1, False)
        with pytest.raises(OpenIndexError, match="Push again in 120 s"):
            bench.index.push(f"{url}/sparql")


@contextmanager
def noting_agents():
    agents = []

    def answer(handler, _):
        agents.append(re.sub(r"^openindex-ld/\S+ ", "", handler.headers["User-Agent"]))
        handler.reply(500, b"")

    with listening_mock(answer) as (url, _):
        yield url, agents


def test_the_user_agent_names_the_store_and_its_admin(bench, cli, monkeypatch):
    bench.load(zine())
    store, admin = ("--store", bench.index.path), ("--admin-email", "a@library.example")
    with noting_agents() as (url, agents):
        other = Bench(bench.folder, allow_services=[url])
        with other.index:
            other.ask(asks(url))
            assert agents.pop() == f"({BASE})"
            other.client_with(admin_email=admin[1]).get("/sparql", query_string={"query": asks(url)})
        with Index(bench.index.path, allow_services=[url], admin_email=admin[1]) as index:
            index.query(asks(url, "SILENT"))
        cli("query", asks(url), *store, *admin, "--allow-service", url)
        cli("query", "ASK {}", *store, *admin, "--engine", url)
        cli("push", url, *store, *admin)
        with serving(*store, *admin, "--allow-service", url) as (here, _):
            requests.get(f"{here}/sparql", {"query": asks(url)})
        monkeypatch.setenv("OPENINDEX_LD_ADMIN_EMAIL", admin[1])
        with Index(bench.index.path, allow_services=[url]) as index:
            index.query(asks(url, "SILENT"))
    assert agents == [f"({BASE}; a@library.example)"] * 7


def test_the_user_agent_is_safe_as_a_header():
    comment = user_agent("https://bücher.example/(a)", "李\\\r\nX: @b.example").partition(" ")[2]
    assert comment == "(https://b%C3%BCcher.example/%28a%29; %E6%9D%8E%5C%0D%0AX:%20@b.example)"
    with pytest.raises(OpenIndexError, match="not an address"):
        Index("unused", admin_email="root")
