"""A client that leaves takes its query with it, and one that stays gets its answer."""

import http.client
import socket
import sys
import threading
import time
from contextlib import ExitStack, closing, contextmanager
from urllib.parse import quote, urlsplit

import pytest
import requests
from support.bench import Bench
from support.servers import listening_mock, serving, until
from werkzeug.serving import make_server

from openindex_ld import Limits, create_app
from openindex_ld.errors import QueryError
from openindex_ld.query.waiting import WorkerQueue

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells of a closed connection")

RUNAWAY = "SELECT (COUNT(*) AS ?n) { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l }"


@pytest.fixture(scope="module")
def slow():
    """An endpoint that takes a while, and a query that waits for it."""

    def answer(handler, _):
        time.sleep(1.5)
        handler.reply(200, b'{"results": {"bindings": [{}]}}', Content_Type="application/json")

    with listening_mock(answer) as (url, _):
        yield url, f"ASK {{ SERVICE <{url}> {{ }} }}"


@contextmanager
def under_werkzeug(demo, service):
    limits = Limits(query_workers=1, query_seconds=600)
    with Bench(demo.folder, limits=limits, allow_services=[service]).index as index:
        server = make_server("127.0.0.1", 0, create_app(index), threaded=True)
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.port}"
        finally:
            server.shutdown()


@pytest.fixture(scope="module")
def granian(demo, slow):
    options = "--query-timeout", 600, "--allow-service", slow[0], "--trusted-proxy", "127.0.0.1"
    with serving("--store", demo.index.path, *options, OPENINDEX_LD_QUERY_WORKERS="1") as (url, _):
        yield url


@pytest.fixture(scope="module")
def werkzeug(demo, slow):
    with under_werkzeug(demo, slow[0]) as url:
        yield url


@pytest.fixture(params=["granian", "werkzeug"])
def url(request):
    return request.getfixturevalue(request.param)


def request_for(query, more=""):
    return f"GET /sparql?query={quote(query)} HTTP/1.1\r\nHost: a\r\nX-Forwarded-For: 192.0.2.1\r\n{more}\r\n".encode()


def sent(url, query, more="", source="127.0.0.1"):
    client = socket.create_connection(("127.0.0.1", urlsplit(url).port), 30, (source, 0))
    client.sendall(request_for(query, more))
    return client


def status_of(client):
    with closing(http.client.HTTPResponse(client)) as response:
        response.begin()
        response.read()
        return response.status


def abandoned(url):
    lines = requests.get(f"{url}/-/metrics").text.splitlines()
    return sum(float(line.split()[-1]) for line in lines if 'queries_total{outcome="abandoned"' in line)


def is_free(url):
    return requests.get(f"{url}/sparql", {"query": "ASK { FILTER (RAND() < 2) }", "timeout": 10}).status_code == 200


@pytest.mark.parametrize(("more", "seconds"), [("", 0), ("", 0.7), ("Accept: text/html\r\n", 0.3)])
def test_a_running_query_ends_with_its_client(url, more, seconds):
    assert is_free(url)
    with sent(url, RUNAWAY, more):
        time.sleep(seconds + 0.05)
    time.sleep(0.5)
    assert is_free(url)


def test_a_waiting_query_is_dropped_and_another_clients_goes_on(url):
    assert is_free(url)
    before = abandoned(url)
    with sent(url, RUNAWAY, source="127.0.0.2"):
        time.sleep(0.3)
        with sent(url, RUNAWAY):
            time.sleep(0.3)
        until(lambda: abandoned(url) == before + 1)
        time.sleep(0.7)
        assert abandoned(url) == before + 1
    until(lambda: abandoned(url) == before + 2)


def test_a_client_keeps_its_answer_when_another_at_its_address_leaves(url, slow):
    with sent(url, slow[1]) as staying:
        with sent(url, slow[1]):
            time.sleep(0.3)
        assert status_of(staying) == 200


def test_a_proxys_other_connections_do_not_keep_a_query_going(granian):
    with ExitStack() as stack:
        for _ in range(5):
            idle = stack.enter_context(sent(granian, "ASK {}"))
            assert status_of(idle) == 200
        stack.enter_context(socket.create_connection(("127.0.0.1", urlsplit(granian).port)))
        time.sleep(1)
        before = abandoned(granian)
        with sent(granian, RUNAWAY):
            time.sleep(0.7)
        until(lambda: abandoned(granian) == before + 1, 10)


def test_a_client_may_keep_its_connection_and_send_ahead(granian, slow):
    with sent(granian, "ASK {}") as client:
        assert status_of(client) == 200
        time.sleep(0.7)
        client.sendall(request_for(slow[1]))
        time.sleep(0.7)
        client.sendall(request_for(slow[1], "Connection: close\r\n"))
        assert b"".join(iter(lambda: client.recv(4096), b"")).count(b"HTTP/1.1 200") == 2


def test_a_client_that_only_stops_sending_gets_its_answer(werkzeug, slow):
    with sent(werkzeug, slow[1]) as client:
        client.shutdown(socket.SHUT_WR)
        assert status_of(client) == 200


def test_waiting_queries_keep_their_order():
    queue, served = WorkerQueue(1), []

    def wait(number):
        queue.wait(30, lambda: False)
        served.append(number)
        queue.give_back()

    assert (queue.take(), queue.take()) == (True, False)
    threads = [threading.Thread(target=wait, args=(number,)) for number in range(6)]
    for count, thread in enumerate(threads, 1):
        thread.start()
        until(lambda: len(queue._waiting) == count)  # noqa: B023 - it is called at once
    with pytest.raises(QueryError, match="came free"):
        queue.wait(0.25, None)
    queue.give_back()
    for thread in threads:
        thread.join()
    assert served == list(range(6))
