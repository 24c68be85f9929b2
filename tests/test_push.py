"""`push`, to a real Virtuoso and a real `oxigraph serve`."""

import base64
import shutil
import subprocess
import threading

import pytest
import real_engines
from support import engines
from support.decisions import decide, means, same
from support.engines import answer, asked, assert_same_graphs, graphs_under, relay, tenant, through, update
from support.samples import article, edge, node, zine
from support.servers import COMMAND, listening_mock

from openindex_ld import Index, Limits, OpenIndexError, QueryError, bundled
from openindex_ld.engines import addresses, push_batches, updates
from openindex_ld.web.pages.examples import examples

SKOS = """@prefix skos: <http://www.w3.org/2004/02/skos/core#> . @prefix : <http://vocabulary.example/> .
:feminism a skos:Concept ; skos:prefLabel "Feminism"@en ; skos:note [ :text "a _:b ." ; :by [ :name "%s" ] ] ."""


@pytest.fixture
def own(tmp_path):
    with tenant(tmp_path) as bench:
        bench.load(zine("a"), zine("b"), article(), node("x"), node("y"), edge("x", "broader", "y"))
        yield bench


def test_the_examples_give_the_same_rows_after_a_push_a_revision_and_a_withdrawal(engine, tmp_path, cli):
    with tenant(tmp_path) as bench:
        # Works carry their own IRIs, so the demo's are moved to this store's base.
        for path in bundled.DATA.rglob("*json"):
            bench.write(
                f"data/{path.relative_to(bundled.DATA)}", path.read_text().replace("https://openindex.id", bench.base)
            )
        assert bench.index.load(tmp_path / "data").added == 161

        def rows():
            with through(bench, engine.url) as there:
                found = {each.title: answer(there.index, each.text) for each in examples()}
            assert found == {each.title: answer(bench.index, each.text) for each in examples()}
            assert all(found.values())
            assert_same_graphs(bench, engine.url)
            return found

        assert cli("push", engine.url).out.startswith("Sent 4,5")
        first = rows()
        assert cli("push", engine.url) == (0, "Nothing to send. The engine has generation 1.\n", "")

        a_zine = next(record for record in bench.records() if "genre" in record)
        physics = next(record for record in bench.records() if record.get("label") == "Physics")
        assert bench.load(a_zine | {"title": "Renamed 😀"}, physics | {"label": "Natural philosophy"}).revised == 2
        assert 0 < bench.index.push(engine.url)["triples"] < 400
        revised = rows()

        assert engine.url in cli("withdraw", f"{bench.base}/zines/{a_zine['id']}", "--reason", "The maker asked.").err
        assert "Removed" in cli("push", engine.url).out
        assert first != revised != rows()


def test_a_push_killed_at_any_request_is_finished_by_the_next(engine, tmp_path):
    """The engine carries out the request, and the push never hears of it."""
    with tenant(tmp_path) as bench:
        bench.load(*(zine(f"z{n}") for n in range(1300)))
        state = {"left": 0}
        started = threading.Event()

        def meddle(handler, body, forward):
            started.wait()
            is_due = state["left"] == 1
            if forward(reply=not is_due).status_code != 401:
                state["left"] -= 1
                if is_due:
                    state["process"].kill()

        def killed_at(request):
            started.clear()
            line = [*COMMAND, "push", url, "--store", bench.index.path]
            with subprocess.Popen(line, stdout=subprocess.DEVNULL) as process:
                state.update(left=request, process=process)
                started.set()
            assert process.returncode in (0, -9)
            return process.returncode != 0

        count = "SELECT (COUNT(*) AS ?n) (COUNT(DISTINCT ?o) AS ?objects) { %s { ?s ?p ?o } }"
        queries = [count % "", count % "GRAPH ?g", *(each.text for each in examples() if "LIMIT" not in each.text)]
        with relay(engine, meddle) as (url, _), through(bench, engine.url) as there:
            assert killed_at(10)
            held = int(asked(engine, count % f"GRAPH <{bench.base}/-/graphs/zine>")[0]["n"])
            assert 0 < held < int(bench.values(count % "")[0])
            assert there.ask("ASK {}").status_code == 503
            assert (
                0
                < bench.index.push(engine.url)["sent"]
                < len(bench.values("SELECT DISTINCT ?s ?g { GRAPH ?g { ?s ?p ?o } }"))
            )
            assert [answer(there.index, each) for each in queries] == [answer(bench.index, each) for each in queries]

            for request in range(2, 24, 2):
                bench.load(zine("z1", title=f"Title {request}"), zine(f"new{request}"))
                bench.index.withdraw(f"{bench.base}/zines/z{request}", "Gone.")
                killed_at(request)
                # Readers have all of a small change, or none of it.
                titles = there.column(f"SELECT ?t {{ <{bench.base}/zines/z1> schema:name ?t }}")
                has_new = there.index.query(f"ASK {{ <{bench.base}/zines/new{request}> ?p ?o }}")
                assert len(titles) == 1 and (titles == [f"Title {request}"]) == has_new
            bench.index.push(engine.url)
            assert [answer(there.index, each) for each in queries] == [answer(bench.index, each) for each in queries]
            assert there.column(f"SELECT ?t {{ <{bench.base}/zines/z1> schema:name ?t }}") == ["Title 22"]
        graphs = {"/-/graphs/zine", "/-/graphs/derived", "/-/engine/merge", "/-/engine/marker"}
        assert graphs_under(engine, bench.base) == graphs


def test_decisions_reach_the_engine_and_leave_it(oxigraph, own):
    own.index.push(oxigraph.url)
    for rows in ([same("zines:a", "zines:b"), means("feminism", "nodes:x")], []):
        decide(own, *rows)
        own.index.push(oxigraph.url)
        assert_same_graphs(own, oxigraph.url)
        assert ("/-/graphs/decisions" in graphs_under(oxigraph, own.base)) == bool(rows)


def test_the_examples_give_the_same_rows_after_a_killed_push(engine, demo, tmp_path):
    shutil.copytree(demo.index.path, tmp_path / "store")
    arrived, may_go_on = threading.Event(), threading.Event()

    def meddle(handler, body, forward):
        if "graphs%2Fwork" in handler.path:
            arrived.set()
            may_go_on.wait()
        else:
            forward()

    with relay(engine, meddle) as (url, _):
        with subprocess.Popen([*COMMAND, "push", url, "--replace", "--store", tmp_path / "store"]) as process:
            assert arrived.wait(60)
            process.kill()
        may_go_on.set()
    with Index(tmp_path / "store", engine=engine.url) as there:
        with pytest.raises(QueryError, match="only part"):
            there.query("ASK {}")
        there.push(engine.url)
        for example in examples():
            assert answer(there, example.text) == answer(demo.index, example.text), example.title


def test_rdf_files_and_their_blank_nodes_come_change_and_go(engine, own):
    own.load_file("skos.ttl", SKOS % "first")
    own.load_file("quads.nq", f'_:s <a:p> "in a blank graph" _:g .\n<a:s> <a:p> "shared" <{own.base}/named> .')
    own.index.push(engine.url)
    assert_same_graphs(own, engine.url)
    own.load_file("skos.ttl", SKOS % "second")
    assert own.index.push(engine.url)["sent"] == 1
    assert_same_graphs(own, engine.url)
    with own.index.store.snapshot() as tables:
        files = [document.graph for document in tables.documents.current()]
    for graph in files:
        own.index.withdraw(graph, "No longer kept.")
    own.index.push(engine.url)
    assert_same_graphs(own, engine.url)
    assert not any("file" in graph or "named" in graph for graph in graphs_under(engine, own.base))


def test_iris_with_other_white_space(engine, own):
    own.index.push(engine.url)
    for name in ("first", "second"):
        own.load_file("a.nt", f'<urn:夏目\u3000漱石> <urn:p> "{name}" .', graph=f"{own.base}/a\xa0b")
        own.index.push(engine.url)
        assert_same_graphs(own, engine.url)


def test_a_triple_that_the_engine_refuses_is_named(virtuoso, own):
    own.load_file("a.ttl", "<urn:a> <urn:p> 1, 2 . <urn:b> <urn:p> <<( <urn:s> <urn:p> 3 )>> .", graph=f"{own.base}/a")
    with pytest.raises(OpenIndexError, match=r"refuses the triple <urn:b> <urn:p> <<.*answered 500: .*withdraw"):
        own.index.push(virtuoso.url)
    own.index.withdraw(f"{own.base}/a", "The engine cannot hold it.")
    own.index.push(virtuoso.url)
    assert_same_graphs(own, virtuoso.url)


@pytest.mark.usefixtures("virtuoso")
def test_a_push_outlasts_a_crash_of_virtuoso(own, tmp_path):
    """It is killed as the block ends, and replays its log at the next start."""
    with real_engines.virtuoso(tmp_path / "engine") as engine:
        own.load(*(zine(f"z{n}") for n in range(50)))
        own.index.push(engine.url)
        own.load(*(zine(f"z{n}", title="Another") for n in range(50)))
        own.index.push(engine.url)
    with real_engines.virtuoso(tmp_path / "engine") as engine:
        assert_same_graphs(own, engine.url)


def test_a_value_is_replaced_by_an_equal_one(engine, own):
    """To Virtuoso, a year and its first day are one key."""
    dates = ["2009", "2009-01-01", "2009-01", "Spring 2009"]
    values = ["0", "false", "0.0", "'2020-01-01T12:00:00Z'^^xsd:dateTime", "'2020-01-01T13:00:00+01:00'^^xsd:dateTime"]
    for turn in range(3):
        own.load(*(zine(f"z{n}", date=[dates[(n + turn) % len(dates)]]) for n in range(40)))
        triples = "".join(f"<urn:s{n}> <urn:v> {values[(n + turn) % len(values)]}, 7, 'a' ." for n in range(40))
        own.load_file("a.ttl", f"PREFIX xsd: <http://www.w3.org/2001/XMLSchema#> {triples}", graph=f"{own.base}/a")
        own.index.push(engine.url)
        assert_same_graphs(own, engine.url)
    query = "SELECT * { ?s schema:datePublished ?date }"
    with through(own, engine.url) as there:
        assert answer(there.index, query) == answer(own.index, query)


def test_a_graph_that_begins_with_a_long_text(engine, own):
    own.load_file("a.nt", f'<urn:s> <urn:p> "{"é<" * 50_000}" .', graph=f"{own.base}/a")
    own.index.push(engine.url)
    assert_same_graphs(own, engine.url)


def test_odd_texts_stay_texts(engine, own):
    title = "a\" } ; DROP ALL #\n\\u0022 \t\x0b 😀 é <html><body> ''' _:x ."
    own.load(zine("café/ü%2F'", title=title))
    own.index.push(engine.url)
    own.load(zine("café/ü%2F'", title=f"{title}!"))
    own.index.push(engine.url)
    assert_same_graphs(own, engine.url)


@pytest.mark.parametrize("loss", [None, "missing", "cut", "empty", "rebuild"])
def test_the_journal_is_only_a_short_cut(oxigraph, own, monkeypatch, loss):
    own.index.push(oxigraph.url)
    own.load(zine("a", title="Another"), node("y", label="Feminism"))
    own.index.withdraw(f"{own.base}/edges/x-broader-y", "Wrong.")
    first, _ = sorted((own.index.path / "pushes").glob("*.gz"))
    if loss == "missing":
        first.unlink()
    elif loss == "rebuild":
        own.index.rebuild()
    elif loss:
        first.write_bytes(first.read_bytes()[:-6] if loss == "cut" else b"")
    scans, every = [], push_batches.Subjects.all
    monkeypatch.setattr(push_batches.Subjects, "all", lambda self: scans.append(1) or every(self))
    done = own.index.push(oxigraph.url)
    # The edge goes. The node takes the links of the bundled Feminism, which goes with its two parents and its scheme.
    assert (len(scans), done["sent"], done["removed"]) == (bool(loss), 4, 5)
    assert_same_graphs(own, oxigraph.url)
    assert not list((own.index.path / "pushes").glob("*.gz"))


def test_a_store_that_never_pushes_keeps_no_journal(own):
    assert not (own.index.path / "pushes").exists()


def test_two_engines_are_each_brought_up_to_date(oxigraph, own, tmp_path):
    with engines.started("oxigraph", tmp_path / "second") as second:
        for each in (oxigraph, second):
            own.index.push(each.url)
        for title in ("One", "Two"):
            own.load(zine("a", title=title), zine(title))
            own.index.push(oxigraph.url)
        assert len(list((own.index.path / "pushes").glob("*.gz"))) == 2
        own.index.push(second.url)
        assert_same_graphs(own, second.url)


def test_small_batches_and_pieces(engine, own, monkeypatch):
    for module, name, value in (
        (push_batches, "MOST_TRIPLES", 5),
        (updates, "_POST_BYTES", 900),
        (updates, "_CLEARED_AT_ONCE", 30),
    ):
        monkeypatch.setattr(module, name, value)
    own.index.push(engine.url)
    own.load(zine("a", creator=["One", "Two"]), zine("b", title="Other"), zine("c"))
    own.index.push(engine.url)
    assert_same_graphs(own, engine.url)
    update(engine, f"INSERT DATA {{ GRAPH <{own.base}/-/graphs/zine> {{ <a:stray> <a:p> 1 }} }}")
    own.index.push(engine.url, replace=True)
    assert_same_graphs(own, engine.url)
    assert len(list((own.index.path / "pushes").glob("*.sqlite3"))) == 1


def test_nothing_of_another_is_replaced_unasked(engine, own, tmp_path):
    theirs = f"{own.base}/theirs"
    update(engine, f"INSERT DATA {{ GRAPH <{theirs}> {{ <a:s> <a:p> 'secret' }} }}")
    own.index.push(engine.url)
    own.load_file("ours.ttl", "<a:s> <a:p> 'ours' .", graph=theirs)
    with pytest.raises(OpenIndexError, match=r"theirs> that no push put there.*--replace"):
        own.index.push(engine.url)
    with through(own, engine.url) as there:
        assert there.column(f"SELECT ?o {{ GRAPH <{theirs}> {{ ?s ?p ?o }} }}") == []
    assert asked(engine, f"SELECT ?o {{ GRAPH <{theirs}> {{ ?s ?p ?o }} }}") == [{"o": "secret"}]

    own.index.snapshot(tmp_path / "copy")
    with Index(tmp_path / "copy") as copy:
        with pytest.raises(OpenIndexError, match="no note of"):
            copy.push(engine.url)
        copy.push(engine.url, replace=True)
    assert_same_graphs(own, engine.url)


def test_an_engine_that_was_emptied_or_restored_is_noticed(own, tmp_path):
    port = real_engines.free_port()

    def push_to(folder):
        with real_engines.oxigraph(tmp_path / folder, port=port) as engine:
            done = own.index.push(engine.url)
            assert_same_graphs(own, engine.url)
        return done["sent"]

    everything = push_to("engine")
    shutil.copytree(tmp_path / "engine", tmp_path / "backup")
    own.load(zine("a", title="Later"))
    assert push_to("engine") == 1
    with pytest.raises(OpenIndexError, match="restored from a backup"):
        push_to("backup")
    assert push_to("empty") == everything


def test_a_ledger_that_was_restored_and_written_again(oxigraph, own, tmp_path):
    own.index.snapshot(tmp_path / "backup")
    own.load(zine("lost"))
    own.index.push(oxigraph.url)
    own.index.close()
    shutil.move(own.index.path / "pushes", tmp_path / "backup")
    shutil.rmtree(own.index.path)
    shutil.move(tmp_path / "backup", own.index.path)
    own.load(zine("instead"))
    own.index.push(oxigraph.url)
    assert_same_graphs(own, oxigraph.url)


def test_a_damaged_memory(oxigraph, own):
    own.index.push(oxigraph.url)
    next((own.index.path / "pushes").glob("*.sqlite3")).write_bytes(b"nonsense" * 1000)
    with pytest.raises(OpenIndexError, match=r"list of what was sent is damaged.*--replace"):
        own.index.push(oxigraph.url)
    own.index.push(oxigraph.url, replace=True)
    assert_same_graphs(own, oxigraph.url)


def test_any_of_an_engines_addresses_will_do(engine, own):
    paths = ("/sparql-auth", "/sparql-graph-crud-auth") if engine.sql_port else ("/store", "/update", "/sparql")
    for at, path in enumerate(("", "/", *paths)):
        own.load(zine(f"z{at}"))
        assert own.index.push(engine.origin + path)["sent"]
        assert_same_graphs(own, engine.origin + path)


@pytest.mark.parametrize(
    ("url", "headers", "query", "update", "graph_store"),
    [
        (
            "http://h/repositories/r",
            {},
            "/repositories/r",
            "/repositories/r/statements",
            "/repositories/r/rdf-graphs/service",
        ),
        ("https://c.eu-west-1.neptune.amazonaws.com:8182/sparql", {}, "/sparql", "/sparql", "/sparql/gsp/"),
        ("http://h/ds/query", {}, "/ds/query", "/ds/update", "/ds/data"),
        ("http://h/ds/sparql", {"Fuseki-Request-Id": "1"}, "/ds/sparql", "/ds/update", "/ds/data"),
        ("http://h/ds?key=1", {}, "/ds?key=1", "/ds?key=1", "/ds?key=1"),
    ],
)
def test_the_usual_places(url, headers, query, update, graph_store):
    found = addresses.for_queries(url), *addresses.for_writing(url, headers)
    assert [f"/{each.split('/', 3)[3]}" for each in found] == [query, update, graph_store]


def test_credentials(virtuoso, own, cli, monkeypatch):
    for password, words in ((None, "asks for credentials (401)"), ("wrong-wörd", "refuses the credentials (401)")):
        monkeypatch.setenv(addresses.USER, "dba" if password else "")
        monkeypatch.setenv(addresses.PASSWORD, password or "")
        run = cli("push", virtuoso.url)
        assert run.status == 2 and words in run.err and addresses.PASSWORD in run.err and "wrong" not in run.err
    run = cli("push", virtuoso.url.replace("//", "//dba:hidden@"))
    assert run.status == 2 and addresses.USER in run.err and "hidden" not in run.err


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({addresses.USER: "ü", addresses.PASSWORD: "p:é"}, f"Basic {base64.b64encode('ü:p:é'.encode()).decode()}"),
        ({addresses.USER: "", addresses.TOKEN: "abc.def\n"}, "Bearer abc.def"),
    ],
)
def test_basic_and_bearer(oxigraph, own, monkeypatch, variables, expected):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)

    def guard(handler, body, forward):
        return forward() if handler.headers["Authorization"] == expected else handler.reply(401, b"")

    with relay(oxigraph, guard) as (url, _):
        own.index.push(url)
        assert_same_graphs(own, url)


def test_failures_name_the_place_and_the_remedy(oxigraph, own, cli):
    def said(*arguments):
        run = cli("push", *arguments)
        assert (run.status, run.out) == (2, "")
        return run.err

    closed = f"http://127.0.0.1:{real_engines.free_port()}/sparql"
    assert f"The engine at {closed} cannot be reached (Connection refused)" in said(closed)
    assert "not a web address" in said("localhost:8890")
    assert "Give the address of its SPARQL endpoint" in said(f"{oxigraph.origin}/nothing")
    assert "--graph-store-url" in said(oxigraph.url, "--graph-store-url", f"{oxigraph.origin}/nothing")
    with listening_mock(lambda handler, _: handler.reply(200, b"<html>", Content_Type="text/html")) as (url, _):
        assert "text/html, not with SPARQL results" in said(url)
        assert "took a graph, but its queries do not show it" in said(oxigraph.url, "--graph-store-url", url)
        assert "took an update, but" in said(oxigraph.url, "--update-url", url)
    with listening_mock() as (elsewhere, seen):
        with listening_mock(lambda handler, _: handler.reply(307, b"", Location=elsewhere)) as (url, _):
            assert "redirects are not followed" in said(url)
        assert not seen
    assert cli("push", oxigraph.url).status == 0
    assert_same_graphs(own, oxigraph.url)


def test_an_engine_that_falls_silent(own):
    done = threading.Event()
    with (
        listening_mock(lambda *_: done.wait()) as (url, _),
        Index(own.index.path, limits=Limits(push_seconds=0.2)) as index,
    ):
        with pytest.raises(OpenIndexError, match=r"no answer within 0\.2 s.*OPENINDEX_LD_PUSH_SECONDS"):
            index.push(url)
        done.set()
