"""The ledger is the truth, and a generation is published whole or not at all."""

import shutil
import sqlite3
import subprocess
from contextlib import closing

import pytest
import requests
from support.bench import Bench
from support.samples import BASE, correction, edge, namespace, ndjson, node, work, zine
from support.servers import COMMAND, serving

from openindex_ld import Index, Limits, OpenIndexError
from openindex_ld.store import folder, graph_writer, transaction

pytestmark = pytest.mark.on_disk


def test_the_order_of_files_and_the_size_of_batches_do_not_matter(tmp_path, monkeypatch):
    records = [namespace(), work(), correction("press/v2", "press/book"), node(), node("b"), edge(), zine()]
    together, apart = Bench(tmp_path / "together"), Bench(tmp_path / "apart")
    for record in reversed(records):
        apart.load(record)
    monkeypatch.setattr(graph_writer, "_BATCH_TRIPLES", 20)
    monkeypatch.setattr(graph_writer, "_BULK_FROM_TRIPLES", 1)
    together.load(zine(title="Revised in the same load"), *records)
    assert together.quads() == apart.quads()


def test_rebuild_needs_nothing_but_the_ledger(bench):
    bench.load(work(), zine())
    bench.load_file("v.ttl", "<urn:s> <urn:p> [] .")
    before = bench.quads()
    bench.index.close()
    for path in (*bench.folder.glob("*.*"),):
        path.unlink()
    shutil.rmtree(bench.index.path / "graphs")
    with pytest.raises(OpenIndexError, match="Run `openindex-ld rebuild`"):
        bench.index.query("ASK {}")
    assert bench.get("/press/book").status_code == 200
    assert bench.index.rebuild() == 2
    assert bench.quads() == before


def test_a_load_that_fails_at_the_commit_point_leaves_the_old_store(bench, monkeypatch):
    bench.load(zine("old"))
    before = bench.quads()

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patched, pytest.raises(OpenIndexError, match="No space left"):
        patched.setattr(transaction, "_record_generation", full_disk)
        bench.load(zine("new"))
    assert (bench.quads(), bench.index.get(f"{BASE}/zines/new")) == (before, None)
    assert bench.load(zine("new")).added == 1


def test_a_killed_load_leaves_the_old_store_and_no_lock(bench):
    bench.load(zine("old"))
    before = bench.quads()
    command = [*COMMAND, "load", "-", "--store", bench.index.path]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as load:
        # More than a pipe holds, so the load is well under way when the write returns.
        load.stdin.write(ndjson(*(zine(f"z{n}", abstract="x " * 500) for n in range(1500))).encode())
        load.stdin.flush()
        with pytest.raises(OpenIndexError, match=f"process {load.pid} is writing"):
            Index(bench.index.path, limits=Limits(writer_wait_seconds=0.1)).rebuild()
        load.kill()
    assert bench.quads() == before
    assert bench.load(zine("z1")).added == 1


def test_readers_move_on_and_old_generations_go(bench):
    count = "SELECT ?s { ?s a zine:Zine }"
    bench.load(zine("a"))
    held = bench.index.store.graph()
    assert len(bench.index.query(count)) == 1
    Bench(bench.folder).load(zine("b"))
    assert len(bench.index.query(count)) == bench.index.search("zine")["total"] == 2
    assert len(list(held.oxigraph.query("SELECT ?s { ?s a <https://zinecore.org/v2/zine#Zine> }"))) == 1
    del held
    bench.index.close()
    bench.load(zine("c"))
    assert [path.name for path in (bench.index.path / "graphs").iterdir()] == ["000003"]


def test_the_ledger_is_append_only(bench):
    bench.load(zine())
    with closing(sqlite3.connect(bench.index.path / folder.LEDGER)) as ledger:
        for statement in ("DELETE FROM revisions", "UPDATE revisions SET grade = 'C'"):
            with pytest.raises(sqlite3.IntegrityError, match="append-only"):
                ledger.execute(statement)


def test_a_newer_format_is_refused_untouched(bench):
    bench.load(zine())
    bench.index.close()
    (bench.index.path / "FORMAT").write_text("openindex-ld store, format 99\n")

    def files():
        return {path: path.read_bytes() for path in bench.index.path.rglob("*") if path.is_file()}

    before = files()
    for use in (lambda: bench.load(zine("b")), bench.index.rebuild, bench.index.search):
        with pytest.raises(OpenIndexError, match="Upgrade openindex-ld"):
            use()
    assert files() == before


def test_a_folder_of_other_files_is_not_made_a_store(bench):
    bench.write("store/thesis.tex", "Mine")
    with pytest.raises(OpenIndexError, match="holds other files"):
        bench.load(zine())


def test_a_damaged_ledger_is_named(bench):
    bench.load(zine())
    bench.index.close()
    (bench.index.path / folder.LEDGER).write_bytes(b"not a database" * 100)
    with pytest.raises(OpenIndexError, match="the ledger is damaged"):
        bench.index.search()


def test_a_reader_follows_a_store_that_is_deleted_and_made_anew(bench):
    bench.load(zine("old"))
    assert (bench.get("/-/search?q=zine").status_code, bench.index.query("ASK { ?s oi:id 'old' }")) == (200, True)
    shutil.rmtree(bench.index.path)
    assert bench.get("/zines/old").status_code == 503
    Bench(bench.folder).load(zine("new"), zine("newer"))
    assert [bench.get(f"/zines/{key}").status_code for key in ("old", "new")] == [404, 200]
    assert (bench.index.search("zine")["total"], bench.index.query("ASK { ?s oi:id 'new' }")) == (2, True)


def test_a_server_starts_on_the_ledger_alone(bench):
    bench.load(zine())
    shutil.rmtree(bench.index.path / "graphs")
    with serving("--store", bench.index.path) as (url, _):
        paths = ("/zines/z", "/-/search?q=zine", "/sparql?query=ASK{}")
        assert [requests.get(url + path).status_code for path in paths] == [200, 200, 503]
