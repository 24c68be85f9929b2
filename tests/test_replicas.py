"""Servers on read-only snapshots: equal ETags, refreshing, and the loss of one behind nginx."""

import os
import shlex
import shutil
import signal
import subprocess
import threading
from contextlib import ExitStack, contextmanager, suppress
from urllib.parse import urlencode, urlsplit

import pytest
import requests
from faults import can_fill_a_disk
from support.processes import needs_proc, web_workers
from support.proxies import deployment_blocks, documented_nginx, needs_nginx
from support.samples import BASE, ndjson, node, work
from support.servers import COMMAND, serving, until

from openindex_ld import Index, bundled, create_app
from openindex_ld.web.pages.examples import examples

pytestmark = [
    pytest.mark.on_disk,
    pytest.mark.skipif(not can_fill_a_disk(), reason="a read-only mount needs `unshare -rm`"),
]

BOOK = "/earthpress/tartarian-world"
COUNT = "SELECT (count(*) AS ?n) { ?s a oi:Work }"
PUBLIC = {"Host": "ids.example"}
RDF = ("application/ld+json", "text/turtle", "application/n-triples", "application/rdf+xml")
RESULTS = (
    "application/sparql-results+json, application/ld+json",
    "application/sparql-results+xml, application/rdf+xml",
    "text/csv, text/turtle",
)
UNORDERED = (
    "SELECT ?p (count(*) AS ?n) (sample(?o) AS ?one) { ?s ?p ?o } GROUP BY ?p",
    "SELECT DISTINCT ?a ?b { ?a skos:broader* ?b . ?a a skos:Concept }",
    "SELECT ?year (group_concat(?name) AS ?all) { ?s oi:year ?year ; schema:name ?name } GROUP BY ?year",
    "CONSTRUCT WHERE { ?s schema:creator ?c . ?c schema:name ?name }",
    f"DESCRIBE <{BASE}{BOOK}>",
    "ASK { ?s ?p ?o }",
)


def read_only(folder):
    """The command, in a namespace in which not even root can write to the folder."""
    script = 'mount --bind "$0" "$0" && mount -o remount,bind,ro "$0" && ! touch "$0/x" 2>/dev/null && exec "$@"'
    return ("unshare", "-rm", "sh", "-c", script, str(folder), *COMMAND)


@contextmanager
def reading(*askings, verify=True):
    """Each asks again and again in a thread of its own. Gives the results of each, an error as its text."""
    results, stop = [[] for _ in askings], threading.Event()

    def repeat(ask, own):
        with requests.Session() as session:
            session.trust_env, session.verify = False, verify
            while not stop.is_set():
                try:
                    result = ask(session)
                except (requests.RequestException, AssertionError) as error:
                    result = repr(error)
                own.append(result)

    threads = [threading.Thread(target=repeat, args=each) for each in zip(askings, results, strict=True)]
    for thread in threads:
        thread.start()
    try:
        yield results
    finally:
        stop.set()
        for thread in threads:
            thread.join()


def go_on(results, reads):
    """Until each reader has made so many more."""
    enough = [len(own) + reads for own in results]
    until(lambda: all(len(own) >= least for own, least in zip(results, enough, strict=True)), 120)


def failures(results):
    return [result for own in results for result in own if isinstance(result, str) or not result]


def ok(response):
    assert response.status_code == 200, response.text
    return response


def works(session, url):
    response = session.post(f"{url}/sparql", {"query": COUNT}, headers={"Accept": "text/csv"})
    return int(ok(response).text.split()[1])


@pytest.fixture(scope="module")
def replicas(demo, tmp_path_factory):
    """Each with a snapshot of its own, and with sets in another order."""
    with ExitStack() as stack:
        urls = []
        for seed in "12":
            demo.index.snapshot(folder := tmp_path_factory.mktemp("replica"))
            server = serving("--store", folder, command=read_only(folder), PYTHONHASHSEED=seed)
            urls.append(stack.enter_context(server)[0])
        yield urls


def addresses(index):
    """By the kind of response."""
    with index.store.snapshot() as tables:
        records = [urlsplit(revision.iri).path for revision in tables.revisions.current()]
    concepts = [f"id={path.rpartition('/')[2]}" for path in records if path.startswith("/nodes/")]
    rules = [rule.rule for rule in create_app(index).url_map.iter_rules() if rule.rule != "/sparql"]
    queries = [f"/sparql?{urlencode({'query': each.text})}" for each in examples()]
    queries += [f"/sparql?{urlencode({'query': text})}" for text in UNORDERED]
    searches = ["/-/search?q=history", "/-/search?q=the+o", "/-/search?profile=zine", "/-/search?language=en"]
    traversals = [rule for rule in rules if rule.startswith("/-/concepts/")]
    others = ["/.well-known/void", "/-/store?default", f"/-/store?graph={BASE}/-/graphs/work", "/-/fragments?page=2"]
    others += ["/-/fragments?predicate=http://schema.org/name"]
    rules += ["/-/changes?since=0", "/-/oai?verb=Identify", "/-/oai?verb=ListRecords&metadataPrefix=oai_dc"]
    return {
        "pages": [(path, "text/html") for path in [*records, "/demo-literature", "/terms/", "/terms/Work", *searches]],
        "json": [(path, "application/json") for path in [*records, *searches]],
        "rdf": [(path, kind) for path in [*records, "/terms/", *others] for kind in RDF],
        "results": [(path, kind) for path in queries for kind in RESULTS],
        "traversals": [(f"{rule}?{each}", "application/json") for rule in traversals for each in concepts[::4]],
        "routes": [
            (rule, kind) for rule in rules if "<" not in rule for kind in ("text/html", "application/json, */*")
        ],
    }


@pytest.mark.parametrize("kind", ["pages", "json", "rdf", "results", "traversals", "routes"])
def test_replicas_give_the_same_etags(demo, replicas, kind):
    compared, different = 0, set()
    with requests.Session() as session:
        for number, (path, accept) in enumerate(addresses(demo.index)[kind]):
            headers = PUBLIC | {"Accept": accept, "Accept-Encoding": ("gzip", "identity")[number % 2]}
            first, second = (session.get(url + path, headers=headers) for url in replicas)
            assert first.status_code == second.status_code < 500, path
            assert first.ok or kind in ("routes", "traversals"), path
            compared += "ETag" in first.headers
            if first.headers.get("ETag") != second.headers.get("ETag"):
                different.add(path)
    assert compared > 10
    assert different == set()


@pytest.mark.parametrize(
    "parameters",
    [
        {"query": UNORDERED[0], "format": "html"},
        {"format": "ttl"},
        {"format": "html"},
        {"query": "CONSTRUCT { [] a ?c } { ?s a ?c }", "format": "ttl"},
    ],
)
def test_the_endpoint_gives_the_same_etag_or_none(replicas, parameters):
    first, second = (ok(requests.get(f"{url}/sparql", parameters, headers=PUBLIC)) for url in replicas)
    assert first.headers.get("ETag") == second.headers.get("ETag")


def test_a_dump_begun_on_one_replica_goes_on_at_the_other(replicas):
    first, second = (f"{url}/-/dump.nq.gz" for url in replicas)
    etag, whole = requests.head(first).headers["ETag"], requests.get(first).content
    rest = requests.get(second, headers={"Range": "bytes=1000-", "If-Range": etag})
    assert (rest.status_code, rest.content) == (206, whole[1000:])


def test_a_read_only_snapshot_refuses_a_load_and_can_be_copied(demo, tmp_path):
    demo.index.snapshot(folder := tmp_path / "replica")

    def run(*arguments):
        return subprocess.run([*read_only(folder), *arguments, "--store", folder], capture_output=True, text=True)

    refused = run("load", bundled.DATA)
    assert (refused.returncode, "Read-only file system" in refused.stderr) == (2, True)
    assert run("snapshot", tmp_path / "again").returncode == 0
    with Index(tmp_path / "again") as again:
        assert again.verify() == []


@needs_nginx
@needs_proc
@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGTERM])
def test_no_read_fails_when_each_of_two_replicas_behind_nginx_ends_in_turn(demo, tmp_path, ending):
    taking, *starts = deployment_blocks("sh")[0].replace("/srv", str(tmp_path)).splitlines()
    subprocess.run([*COMMAND, *shlex.split(taking)[1:], "--store", demo.index.path], check=True)
    with ExitStack() as stack:

        def start(number, port=0):
            options = shlex.split(starts[number].partition("--port")[0])[2:]
            options += ["--port", port, "--access-log", tmp_path / f"{number}.log"]
            return stack.enter_context(serving(*options, command=read_only(tmp_path / "replica")))

        servers = [start(0), start(1)]
        url = stack.enter_context(documented_nginx(tmp_path, *(inner for inner, _ in servers)))

        def getting(path):
            return lambda session: (path, ok(session.get(url + path)).headers["ETag"])

        paths = [BOOK, f"{BOOK}?format=json", f"{BOOK}?format=ttl", "/-/search?q=history", "/.well-known/void"]
        askings = [*map(getting, paths), lambda session: works(session, url)]
        with reading(*askings, *askings, verify=str(tmp_path / "cert.pem")) as results:
            go_on(results, 20)
            for number, (inner, victim) in enumerate(servers):
                assert "POST /sparql" in (tmp_path / f"{number}.log").read_text()
                for pid in [victim.pid, *(web_workers(victim.pid) if ending == signal.SIGKILL else ())]:
                    with suppress(ProcessLookupError):
                        os.kill(pid, ending)
                assert victim.wait(30) == (-ending if ending == signal.SIGKILL else 0)
                go_on(results, 20)
                if number == 0:
                    start(0, urlsplit(inner).port)
                    go_on(results, 2)  # A request that found this one down must not find the other down too.
        assert requests.get(f"{url}/-/metrics", verify=str(tmp_path / "cert.pem")).status_code == 404
    assert failures(results) == []
    assert len({result for own in results for result in own}) == len(askings), "a path had two ETags"
    assert "Connection refused" in (tmp_path / "error.log").read_text()


def in_place(bench, served, number):
    bench.index.snapshot(served / "current")


def by_a_link(bench, served, number):
    bench.index.snapshot(served / "replica")
    script = deployment_blocks("sh")[1].replace("/srv", str(served)).replace("tuesday", f"day-{number}")
    subprocess.run(["sh", "-ec", script], check=True)


def asking_for_everything(url):
    return (
        lambda session: works(session, url),
        lambda session: "cannot be read" not in ok(session.get(f"{url}/nodes/a")).text,
        lambda session: bool(ok(session.get(f"{url}/-/search?q=book&format=json")).json()["total"]),
        lambda session: ok(session.get(f"{url}/-/health")).ok,
        lambda session: ok(session.get(f"{url}/press/w0?format=json")).ok,
    )


@pytest.mark.parametrize("refresh", [in_place, by_a_link])
def test_no_read_fails_while_a_replica_is_refreshed(bench, refresh):
    (served := bench.folder / "served").mkdir()
    bench.load(work("press/w0", title="A book"), node("a"))
    refresh(bench, served, 0)
    with serving("--store", served / "current", command=read_only(served)) as (url, _):
        with reading(*asking_for_everything(url)) as results:
            for number in range(1, 7):
                bench.load(work(f"press/w{number}"))
                refresh(bench, served, number)
                assert works(requests, url) == number + 1
                assert requests.get(f"{url}/-/health").json()["generation"] == number + 1
                shutil.rmtree(served / f"day-{number - 2}", ignore_errors=True)
                go_on(results, 5)
        if refresh is by_a_link:
            (served / "next").symlink_to("day-5")
            (served / "next").replace(served / "current")
            assert works(requests, url) == 6
    assert failures(results) == []


@pytest.mark.parametrize("is_read_only", [False, True])
def test_a_restored_snapshot_takes_loads_while_it_is_served(bench, is_read_only):
    bench.load(work("press/w0", title="A book"), node("a"))
    bench.index.snapshot(restored := bench.folder / "restored")
    with serving("--store", restored, command=read_only(restored) if is_read_only else COMMAND) as (url, _):
        askings = () if is_read_only else asking_for_everything(url)
        with Index(restored) as index, reading(*askings) as results:
            for number in (1, 2):
                assert works(requests, url) == number
                index.load(bench.write(f"{number}.json", ndjson(work(f"press/w{number}"))))
                assert ok(requests.get(f"{url}/press/w{number}"))
    assert failures(results) == []
