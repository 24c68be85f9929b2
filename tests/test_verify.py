"""`verify` names what is damaged or differs, and `rebuild` mends all that is derived."""

import json
import shutil
import sqlite3
from contextlib import closing, suppress

import pyoxigraph
import pytest
from support.catalogues import REQUIRED, map_record, profile_folder, table
from support.samples import BASE, edge, namespace, ndjson, node, work, zine

from openindex_ld import Index, OpenIndexError
from openindex_ld.store import checksums


@pytest.fixture
def full(bench):
    bench.load(namespace(), work(), zine("a", subject=["A"]), zine("b"), node(), node("b"), edge())
    bench.load(zine("a", title="Second", subject=["A"]))
    bench.load_file("terms.ttl", "<urn:s> <urn:p> [] .")
    assert bench.index.verify() == []
    bench.index.close()
    (bench.graph,) = (bench.index.path / "graphs").iterdir()
    return bench


def tamper(bench, sql):
    with closing(sqlite3.connect(bench.index.path / "ledger.sqlite3")) as ledger:
        for (name,) in ledger.execute("SELECT name FROM sqlite_schema WHERE type = 'trigger'").fetchall():
            ledger.execute(f"DROP TRIGGER {name}")
        assert ledger.execute(sql).rowcount
        ledger.commit()


def said(findings):
    return "\n".join(f"{each.file}: {each.message}" for each in findings)


def test_a_changed_byte_names_its_row(full, cli):
    ledger = full.index.path / "ledger.sqlite3"
    ledger.write_bytes(ledger.read_bytes().replace(b'"title": "Second"', b'"title": "Secont"'))
    status, out, _ = cli("verify", "--store", full.index.path)
    assert status == 1
    assert f"Row 8 of revisions, revision 2 of {BASE}/zines/a, does not match its SHA-256" in " ".join(out.split())
    with pytest.raises(OpenIndexError, match="backup"):
        full.index.rebuild()


@pytest.mark.parametrize(
    ("sql", "words"),
    [
        ("DELETE FROM revisions WHERE id = 3", "Row 3 of revisions is missing"),
        ("DELETE FROM revisions WHERE id = 8", f"The newest revision of {BASE}/zines/a is missing"),
        ("UPDATE revisions SET iri = iri || 'x' WHERE id = 4", "filed under another IRI"),
        ("UPDATE revisions SET envelope = '{' WHERE id = 5", f"revision 1 of {BASE}/nodes/a, cannot be read"),
        ("UPDATE revisions SET fingerprint = x'00' WHERE id = 2", "does not match its fingerprint"),
        ("UPDATE revisions SET grade = '\"' WHERE id = 2", "impossible grade"),
        ("UPDATE revisions SET profile = 'zinf' WHERE id = 4", "cannot be read"),
        ("UPDATE document_chunks SET bytes = x'00'", "the file terms.ttl"),
        ("UPDATE documents SET syntax = 'ttx'", "impossible syntax"),
        ("DELETE FROM documents", "Row 1 of documents is missing"),
    ],
)
def test_a_damaged_row_is_named_and_not_built_on(full, sql, words):
    before = full.quads()
    tamper(full, sql)
    with pytest.raises(OpenIndexError, match=words):
        full.index.rebuild()
    assert words in said(full.index.verify())
    assert full.quads() == before


def test_a_damaged_earlier_revision_does_not_stop_a_rebuild(full):
    before = full.quads()
    tamper(full, "UPDATE revisions SET text = x'7b' WHERE id = 3")
    full.index.rebuild()
    assert full.quads() == before
    assert f"revision 1 of {BASE}/zines/a, does not match" in said(full.index.verify())


@pytest.mark.parametrize("number", [1, 2])
def test_a_withdrawn_record_does_not_come_back(full, number):
    full.index.withdraw(f"{BASE}/zines/b", "Asked to")
    tamper(full, f"DELETE FROM revisions WHERE iri = '{BASE}/zines/b' AND number = {number}")
    with pytest.raises(OpenIndexError, match="backup"):
        full.index.rebuild()
    assert full.index.query(f"ASK {{ <{BASE}/zines/b> ?p ?o }}") is False


@pytest.mark.parametrize(
    "spoil", [lambda _: b"", lambda whole: whole.replace(b"CREATE TABLE facets", b"CREATE \xd4ABLE facets")]
)
def test_a_ledger_that_does_not_open_costs_no_graph(full, spoil):
    ledger = full.index.path / "ledger.sqlite3"
    ledger.write_bytes(spoil(ledger.read_bytes()))
    for use in (full.index.verify, full.index.rebuild, lambda: full.load(zine("c"))):
        with pytest.raises(OpenIndexError, match="Restore it from a backup"):
            use()
    assert full.graph.exists()


def test_any_blanked_page_of_the_ledger_is_found_or_unused(full, tmp_path):
    ledger = full.index.path / "ledger.sqlite3"
    whole, found = ledger.read_bytes(), 0
    before = full.exported("nquads"), full.records()
    for start in range(0, len(whole), 4096):
        full.index.close()
        ledger.write_bytes(whole[:start] + bytes(4096) + whole[start + 4096 :])
        try:
            is_found = bool(full.index.verify())
        except OpenIndexError as error:
            is_found = "backup" in str(error)
        found += is_found
        assert is_found or (full.exported("nquads"), full.records()) == before, start
    assert found > 30


@pytest.mark.parametrize(
    ("sql", "part"),
    [
        ("UPDATE records SET title = 'Other'", "the list of records"),
        ("UPDATE linked_data SET document = CAST('{}' AS BLOB)", "the records' JSON-LD"),
        ("DELETE FROM search WHERE rowid < 12", "the search index"),
        ("UPDATE facets SET records = 9", "the facets"),
        ("DELETE FROM about", "the subjects' links"),
        ("DROP TABLE about", "the subjects' links"),
        ("UPDATE search_data SET block = x'00010203' WHERE id > 10", "the search index"),
        ("UPDATE records SET facets = 'x y'", "the records' facets"),
        ("UPDATE statements SET needs_subject = 1", "the statements"),
    ],
)
def test_a_derived_table_is_checked_and_mended(full, sql, part):
    tamper(full, sql)
    assert f"differs from {part}. Run `openindex-ld rebuild`" in said(full.index.verify())
    full.index.rebuild()
    assert full.index.verify() == []


def largest_table(graph):
    return max(graph.glob("*.sst"), key=lambda path: path.stat().st_size)


def flip_bytes(graph):
    for path in graph.glob("*.sst"):
        content = bytearray(path.read_bytes())
        content[20] ^= 0xFF
        path.write_bytes(content)


DAMAGE = {
    "deleted": shutil.rmtree,
    "emptied": lambda graph: [path.unlink() for path in graph.iterdir()],
    "a table deleted": lambda graph: largest_table(graph).unlink(),
    "a table cut short": lambda graph: largest_table(graph).write_bytes(b"x"),
    "bytes flipped": flip_bytes,
    "the manifest cut short": lambda graph: [
        path.write_bytes(path.read_bytes()[:-200]) for path in graph.glob("MANIFEST-*")
    ],
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_graph_is_told_everywhere_and_mended(full, damage):
    before = full.quads()
    full.index.close()
    DAMAGE[damage](full.graph)
    assert "Run `openindex-ld rebuild`" in said(full.index.verify())
    for use in (
        lambda: full.index.query("SELECT * { ?s ?p ?o }"),
        lambda: full.exported("nquads"),
        lambda: full.exported("turtle"),
        lambda: full.load(zine("a", title="Third")),
    ):
        with pytest.raises(OpenIndexError, match="Run `openindex-ld rebuild`"):
            use()
    paths = ("/sparql?query=SELECT*{?s?p?o}", "/-/dump.nq.gz", "/-/fragments", "/.well-known/void", "/-/tree")
    assert {full.get(path).status_code for path in paths} == {503}
    assert {full.get(path).status_code for path in ("/zines/a", "/press/book", "/nodes/a", "/-/search?q=a")} == {200}
    full.index.rebuild()
    assert (full.index.verify(), full.quads()) == ([], before)


def test_damage_that_only_a_scan_meets_is_told_too(bench):
    bench.load(*(zine(f"z{n}") for n in range(300)))
    triples = int(*bench.values("SELECT (COUNT(*) AS ?n) { ?s ?p ?o }"))
    bench.index.store.close()
    for path in (bench.index.path / "graphs").glob("*/*.sst"):
        if (size := path.stat().st_size) > 20_000:
            with path.open("r+b") as file:
                file.seek(size // 2)
                file.write(b"rot")
    assert bench.index.query("ASK {}")
    assert len(bench.index.query("SELECT * { ?s ?p ?o }")) == triples  # The column index is whole.
    with Index(bench.index.path, column_index="off") as index:
        for use in (lambda: index.query("SELECT * { ?s ?p ?o }"), lambda: index.export(bench.folder / "a.nq")):
            with pytest.raises(OpenIndexError, match="Run `openindex-ld rebuild`"):
                use()
    assert not (bench.folder / "a.nq").exists()
    with suppress(OpenIndexError):  # A write may or may not meet the damage, but must not vouch for it.
        bench.load_file("a.nt", "<urn:s> <urn:p> <urn:o> .")
    assert "does not match its checksum" in said(bench.index.verify())


def test_a_graph_that_was_written_to_is_compared_with_the_ledger(full):
    engine = pyoxigraph.Store(full.graph)
    engine.update(f"DELETE WHERE {{ <{BASE}/zines/b> <http://schema.org/name> ?o }} ; INSERT DATA {{ <a:s> <a:p> 1 }}")
    engine.flush()
    del engine
    checksums.write(full.graph, {})
    text = said(full.index.verify())
    assert f"The graph lacks <{BASE}/zines/b> <http://schema.org/name>" in text
    assert "The graph holds, though the ledger does not, <a:s>" in text


def test_each_difference_from_a_checkout_is_named(full, cli):
    tree, store = full.folder / "tree", ("--store", full.index.path)
    full.index.export(tree, format="records")
    assert cli("verify", tree, *store)[:2] == (
        0,
        "Verified: the checksums hold, and the graph equals the ledger. The store equals the files.\n",
    )
    files = {json.loads(path.read_text()).get("title"): path for path in tree.rglob("*.json")}
    book, second = files[work()["title"]], files["Second"]
    book.write_text(json.dumps(work(title="Changed")))
    second.write_text(json.dumps(zine("a", subject=["A"])))
    (second.parent / "new.json").write_text(json.dumps(zine("new")))
    (second.parent / "broken.json").write_text("{")
    next(tree.rglob("*.ttl")).write_text("<urn:s> <urn:p> 2 .")
    full.load(zine("later"))
    full.index.withdraw(f"{BASE}/zines/b", "Asked to")
    found = full.index.verify(tree)
    for words in (
        f"{book}: {BASE}/press/book differs from the store's in title. A work is immutable",
        f"{second}: {BASE}/zines/a is an earlier revision than the store's",
        f"new.json: {BASE}/zines/new is not in the store",
        "broken.json: ",
        "This file differs",
        f"{BASE}/zines/later is in none of the files",
        f"{BASE}/zines/b was withdrawn",
    ):
        assert words in said(found)
    assert (len(found), cli("verify", tree, *store).status) == (7, 1)


def test_rdf_files_are_paired_one_to_one(bench):
    one, two = "<urn:s> <urn:p> 1 .", "<urn:s> <urn:p> 2 ."
    a, b, twin, named = (
        bench.write(f"f/{name}.ttl", text) for name, text in zip("abcd", (one, two, one, one), strict=True)
    )
    bench.index.load([a, b])
    bench.index.load(named, graph="urn:named")
    assert bench.index.verify([a, b, named]) == []
    assert [(each.file, each.kind) for each in bench.index.verify(a.parent)] == [(str(twin), "only in the files")]
    assert [each.record for each in bench.index.verify([a, b])] == ["urn:named"]
    for path, text in ((a, two), (b, one), (named, "")):
        path.write_text(f"{text} # edited" if path == named else text)
    found = bench.index.verify([a, b, named])
    assert [each.kind for each in found] == ["differs"] * 3
    assert "--graph urn:named" in found[2].message


def test_a_second_copy_in_a_checkout_must_be_one_that_the_store_had(bench):
    first, newer = zine(title="First"), node(updatedAt="2030-01-01T00:00:00Z")
    bench.load(first, zine(), newer)
    assert bench.index.verify(bench.write("a.ndjson", ndjson(first, zine(), newer))) == []
    older = node(label="Old", updatedAt="2029-01-01T00:00:00Z")
    found = bench.index.verify(bench.write("a.ndjson", ndjson(zine(title="Edited"), zine(), older)))
    assert [each.line for each in found] == [1, 3]
    assert ("differs from the store's in title" in found[0].message, "Export it" in found[1].message) == (True, True)


def test_files_are_read_as_the_load_read_them(bench):
    sheet = bench.write("zines.csv", table([["Title"], ["One"]]))
    maps, folder = bench.write("maps.ndjson", ndjson(map_record())), profile_folder(bench)
    bench.index.load(sheet, defaults=REQUIRED)
    assert bench.index.verify(sheet, defaults=REQUIRED) == []
    assert bench.index.verify(sheet) != []
    bench.index.load(maps, profile=folder)
    assert [each.record for each in bench.index.verify(maps)] == [bench.values("SELECT ?s { ?s a zine:Zine }")[0]]


def test_it_changes_nothing_and_needs_a_store(full, cli):
    def files():
        paths = (path for path in full.index.path.rglob("*") if path.is_file() and "sqlite3-" not in path.name)
        return {path: path.read_bytes() for path in paths}

    before = files()
    assert (cli("verify", "--store", full.index.path).status, files()) == (0, before)
    status, _, err = cli("verify", "--store", "elsewhere")
    assert (status, "There is no store" in err) == (2, True)
