"""The column index as part of a store: it follows every write, and the store does without it."""

import json
import shutil
import subprocess
import sys

import pytest
from support.bench import Bench
from support.columns import engine_of, quads_of_index
from support.samples import zine

from openindex_ld import Index, OpenIndexError
from openindex_ld.store import checksums
from openindex_ld.store.columns import files, writer

TITLES = "SELECT ?title { ?zine dcterms:title ?title }"
ODD = r"""
@prefix : <urn:x:> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
:a :p "007"^^xsd:int, 7, "1.50"^^xsd:decimal, "1"^^xsd:boolean, "2020-01-01T00:00:00.000+00:00"^^xsd:dateTime,
  "2023-02-30"^^xsd:date, "x"^^xsd:string, "x"@pt-BR, "x"@ar--rtl, "", "> <", "a\tb\nc\rd\\e\"f",
  "\u0000\u000B\u007F\uFFFE",
  "\U0001F600\u2028", "\"@EN", "\"^^<a>", [ :p ( 1 ) ], <<( :a :p "01"^^xsd:integer )>> .
"""


@pytest.fixture
def bench(tmp_path):
    folder = tmp_path / "it's [a] *folder"
    bench = Bench(folder, column_index="always")
    with bench.index:
        yield bench


@pytest.fixture
def merging(monkeypatch):
    """Sets the number of changes past which a write merges."""
    return lambda most: monkeypatch.setattr(writer, "most_changes", lambda _: most)


def generation(bench):
    return max((bench.index.path / "graphs").iterdir())


def zines(*names):
    return [zine(id=name, title=name.title()) for name in names]


def is_whole(bench):
    return quads_of_index(bench) == bench.quads() and bench.index.verify() == []


@pytest.mark.parametrize("most", [0, 10**6])
def test_terms_are_spelled_as_oxigraph_stores_them(bench, merging, most):
    merging(most)
    bench.load_file("odd.ttl", ODD)
    bench.load(zine(title='A <b> "c"\tand\nd \\ \u000b'))
    assert is_whole(bench)
    response = bench.ask('ASK { ?s ?p 7, 1.5, true, "x"@PT-br, "\\u0000\\u000b\\u007f\\ufffe", "+7"^^xsd:long }')
    assert (engine_of(response), response.json["boolean"]) == ("duckdb", True)


def test_a_literal_longer_than_a_read_buffer(bench, merging):
    merging(0)
    bench.load_file("long.nt", f'<urn:s> <urn:p> "{"é" * 3_000_000}" .')
    bench.load(*zines("later"))
    assert bench.column("SELECT (STRLEN(?o) AS ?n) { <urn:s> <urn:p> ?o }") == ["3000000"]
    assert len(bench.ask("SELECT ?o (?o AS ?b) (STR(?o) AS ?c) { <urn:s> <urn:p> ?o }").data) > 18_000_000
    assert is_whole(bench)


def test_a_small_write_shares_the_base(bench, merging):
    merging(0)
    bench.load(*zines("one", "two"))
    base = (generation(bench) / files.DATABASE).stat().st_ino
    merging(10**6)
    bench.load(zine(id="one", title="Revised"), *zines("three"))
    assert (generation(bench) / files.DATABASE).stat().st_ino == base
    assert bench.column(TITLES) == ["Revised", "Three", "Two"]
    assert is_whole(bench)


def test_a_merge_keeps_no_trace_of_a_withdrawn_record(bench, merging):
    merging(0)
    bench.load(*zines("kept", "secret"))
    bench.index.withdraw(next(iri for iri in bench.values("SELECT ?s { ?s oi:grade [] }") if "secret" in iri), "Asked")
    assert b"Secret" not in (generation(bench) / files.TERMS).read_bytes()
    assert not (generation(bench) / files.CHANGES).exists()
    assert bench.column(TITLES) == ["Kept"]
    assert is_whole(bench)


def test_a_small_write_and_a_look_up_do_not_load_duckdb(bench, merging):
    merging(0)
    bench.load(*zines("one"))
    script = """import sys
from openindex_ld import Index
from openindex_ld.query.routing import Request, Router
index = Index(sys.argv[1])
assert index.load(sys.argv[2]).added == 1
router = Router("auto", 1 << 30)
router.move_to(max((index.path / "graphs").iterdir()))
assert "faster" in router.route(Request("SELECT * { <urn:s> ?p ?o }", "urn:")).reason
assert "duckdb" not in sys.modules"""
    more = bench.write("more.json", json.dumps(*zines("two")))
    subprocess.run([sys.executable, "-c", script, bench.index.path, more], check=True)


def spoil(path, how):
    content = path.read_bytes()
    if how == "removed":
        path.unlink()
    else:
        middle = len(content) // 2
        path.write_bytes(
            content[:middle] + (b"" if how == "cut" else bytes([content[middle] ^ 1]) + content[middle + 1 :])
        )


@pytest.mark.parametrize("how", ["removed", "cut", "altered"])
@pytest.mark.parametrize("name", [*files.BASE, files.CHANGES, files.MANIFEST])
def test_a_damaged_index_is_passed_over_and_reported(bench, merging, name, how):
    merging(0)
    bench.load(*zines("one"))
    merging(10**6)
    bench.load(*zines("two"))
    spoil(generation(bench) / name, how)
    assert (engine_of(bench.ask(TITLES)), bench.column(TITLES)) == ("oxigraph", ["One", "Two"])
    (finding,) = bench.index.verify()
    assert (finding.kind, finding.file) == ("damaged column index", str(generation(bench) / name))
    merging(0)
    bench.load(*zines("three"))  # A merge builds it anew from the graph.
    assert (engine_of(bench.ask(TITLES)), bench.column(TITLES)) == ("duckdb", ["One", "Three", "Two"])
    assert is_whole(bench)


@pytest.mark.parametrize("name", [files.DATABASE, files.TERMS])
def test_damage_under_a_running_worker(bench, merging, name):
    merging(0)
    bench.load(*zines("one"))
    assert engine_of(bench.ask(TITLES)) == "duckdb"
    spoil(generation(bench) / name, "cut")
    assert (engine_of(bench.ask(f"{TITLES} ")), bench.column(f"{TITLES} ")) == ("oxigraph", ["One"])


def test_a_write_does_not_vouch_for_a_damaged_base(bench, merging):
    merging(0)
    bench.load(*zines("one"))
    spoil(generation(bench) / files.TERMS, "altered")
    merging(10**6)
    bench.load(*zines("two"))
    assert [finding.kind for finding in bench.index.verify()] == ["damaged column index"]
    with pytest.raises(OpenIndexError, match="rebuild"):
        bench.index.snapshot(bench.folder / "copy")
    bench.index.rebuild()
    assert is_whole(bench)


def test_an_index_of_an_earlier_generation_is_not_trusted(bench):
    """A release without the index copies its files along."""
    bench.load(*zines("one"))
    earlier = {name: (generation(bench) / name).read_bytes() for name in (files.MANIFEST, files.CHANGES)}
    bench.load(*zines("two"))
    for name, content in earlier.items():
        (generation(bench) / name).write_bytes(content)
    checksums.write(generation(bench), {})
    assert (engine_of(bench.ask(TITLES)), bench.column(TITLES)) == ("oxigraph", ["One", "Two"])
    assert [(each.severity, each.kind) for each in bench.index.verify()] == [("warning", "no column index")]
    bench.load(*zines("three"))
    assert is_whole(bench)


def test_verify_compares_the_index_with_the_graph(bench, monkeypatch):
    bench.load(*zines("one"))
    with monkeypatch.context() as patch:
        patch.setattr(writer.ColumnWriter, "remove", lambda *_: None)
        bench.load(zine(id="one", title="Revised"))
    (finding,) = bench.index.verify()
    assert "The column index differs from the graph" in finding.message


def test_a_failed_build_costs_only_the_index(bench, merging, monkeypatch, caplog):
    merging(0)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "executable", shutil.which("false"))
        assert bench.load(*zines("one")).added == 1
    assert "The column index was not built" in caplog.text
    assert (engine_of(bench.ask(TITLES)), bench.column(TITLES)) == ("oxigraph", ["One"])
    bench.load(*zines("two"))
    assert is_whole(bench)


def test_a_path_that_duckdb_would_misread(tmp_path, merging, caplog):
    merging(0)
    with (bench := Bench(tmp_path / "what?", column_index="always")).index:
        bench.load(*zines("one"))
        assert "gets no column index" in caplog.text and bench.column(TITLES) == ["One"]


def test_a_snapshot_has_the_index(bench, merging, tmp_path):
    for most, name in ((0, "one"), (10**6, "two"), (0, "three")):
        merging(most)
        bench.load(*zines(name))
        bench.index.snapshot(tmp_path / "copy" / "store")
        copy = Bench(tmp_path / "copy", column_index="always")
        with copy.index:
            assert (engine_of(copy.ask(TITLES)), copy.column(TITLES)) == ("duckdb", bench.column(TITLES))
            assert is_whole(copy)


def test_an_unknown_setting_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENINDEX_LD_COLUMN_INDEX", "maybe")
    with pytest.raises(OpenIndexError, match=r"OPENINDEX_LD_COLUMN_INDEX.*'maybe'.*auto, off, always"):
        Index(tmp_path)
