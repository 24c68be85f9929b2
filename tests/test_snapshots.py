"""`snapshot`: a consistent, independent and checked copy, which a later one refreshes."""

import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing
from itertools import count

import pytest
from faults import can_fill_a_disk
from support.samples import BASE, ndjson, work, zine
from support.servers import COMMAND

from openindex_ld import Index, OpenIndexError, bundled
from openindex_ld.progress import Progress
from openindex_ld.store import snapshots

pytestmark = pytest.mark.on_disk

KILLED_AT_A_SYNC = """
import os, sys
from openindex_ld import Index
left, sync = int(sys.argv[1]), os.fsync
def fsync(descriptor):
    global left
    if (left := left - 1) < 0:
        os.kill(os.getpid(), 9)
    sync(descriptor)
os.fsync = fsync
Index(sys.argv[2]).snapshot(sys.argv[3])
"""


@pytest.fixture
def copy(bench):
    bench.load(work("press/first"))
    return bench.folder / "copy"


def works_in(path):
    """The ledger and the graph must agree."""
    with Index(path) as index, index.store.generation() as (tables, graph):
        (row,) = graph.oxigraph.query("SELECT (count(*) AS ?n) { ?s a <https://openindex.id/terms/Work> }")
        assert int(row[0].value) == tables.listings.counts()["work"]
        return int(row[0].value)


def findings_in(path):
    with Index(path) as index:
        return index.verify()


def files(folder):
    """Without those that SQLite makes for any reader."""
    found = (path for path in folder.rglob("*") if path.is_file() and not path.name.endswith(("-wal", "-shm")))
    return {path.relative_to(folder): path.read_bytes() for path in found}


def inodes(folder, pattern="*"):
    return {path.stat().st_ino for path in folder.rglob(pattern)}


def spoil(file):
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 0xFF
    file.write_bytes(content)


def test_a_snapshot_outlives_its_store_and_takes_loads(cli, tmp_path):
    cli("load", bundled.DATA)
    cli("withdraw", f"{BASE}/earthpress/tartarian-world", "--reason", "Asked")
    dump = cli("export").out
    assert cli("snapshot", "backups/monday") == (
        0,
        "Copied and checked: backups/monday holds generation 2 of store.\n",
        "",
    )
    assert not inodes(tmp_path / "store") & inodes(tmp_path / "backups")
    shutil.rmtree(tmp_path / "store")
    (tmp_path / "backups/monday").rename(tmp_path / "store")
    assert cli("export").out == dump
    with Index(tmp_path / "store") as index:
        (tmp_path / "new.json").write_text(ndjson(work()))
        assert index.load(tmp_path / "new.json").added == 1
        assert index.verify() == []


def test_loads_that_land_during_a_snapshot_are_not_in_it(bench, copy, monkeypatch):
    monkeypatch.setattr(snapshots, "_PAGES_AT_ONCE", 16)
    numbers = count()

    class Loading(Progress):
        def stage(self, name, total):
            bench.load(work(f"press/w{next(numbers)}"))
            self.is_ledger = "ledger" in name

        def advance(self, amount):
            if self.is_ledger:
                self.stage("ledger", None)

    with Index(bench.index.path) as index:
        index.progress = Loading()
        assert index.snapshot(copy) == 1
    assert works_in(bench.index.path) > 6
    assert (works_in(copy), findings_in(copy)) == (1, [])


def test_each_snapshot_beside_a_busy_writer_is_one_generation(bench, copy):
    writer = threading.Thread(target=lambda: [bench.load(work(f"press/w{n}")) for n in range(12)])
    writer.start()
    try:
        while writer.is_alive():
            assert bench.index.snapshot(copy) == works_in(copy)
    finally:
        writer.join()
    assert (bench.index.snapshot(copy), findings_in(copy)) == (13, [])


def test_a_refresh_keeps_unchanged_tables_and_drops_the_old_generation(bench, copy):
    bench.index.load(bundled.DATA)
    bench.index.snapshot(copy)
    tables, ledger = inodes(copy, "*.sst"), inodes(copy, "ledger*")
    bench.index.snapshot(copy)
    assert inodes(copy, "ledger*") == ledger
    with Index(copy) as reader:
        held = reader.store.graph()
        bench.load(zine())
        bench.index.snapshot(copy)
        assert tables & inodes(copy / "graphs/000003", "*.sst")
        assert len(held.oxigraph) < len(reader.store.graph().oxigraph)
    del held
    bench.index.snapshot(copy)
    assert [path.name for path in (copy / "graphs").iterdir()] == ["000003"]
    assert not inodes(copy) & inodes(bench.index.path)


def test_a_refresh_mends_the_snapshot(bench, copy):
    bench.index.snapshot(copy)
    spoil(next(copy.rglob("*.sst")))
    ledger = copy / "ledger.sqlite3"
    ledger.write_bytes(ledger.read_bytes().replace(b'"license"', b'"licence"'))
    bench.index.snapshot(copy)
    assert findings_in(copy) == []


def test_a_store_with_no_records_and_one_without_checksums(bench, copy):
    with Index(bench.folder / "empty") as empty:
        empty.load(bench.write("bad.json", '{"openindex": 1}'))
        assert empty.snapshot(bench.folder / "empty-copy") == 0
    assert findings_in(bench.folder / "empty-copy") == []
    next(bench.index.path.rglob("SHA256SUMS")).unlink()
    bench.index.snapshot(copy)
    assert findings_in(copy) == []
    assert "CURRENT" in next(copy.rglob("SHA256SUMS")).read_text()


def a_file(bench, copy):
    copy.write_text("mine")


def other_files(bench, copy):
    bench.write("copy/notes.txt", "mine")


def a_store(bench, copy):
    shutil.copytree(bench.index.path, copy)


def a_restored_snapshot(bench, copy):
    bench.index.snapshot(copy)
    with Index(copy) as restored:
        restored.withdraw(f"{BASE}/press/first", "Asked")


def a_restored_snapshot_that_lost_a_file(bench, copy):
    a_restored_snapshot(bench, copy)
    (copy / "FORMAT").unlink()


def a_snapshot_of_another_store(bench, copy):
    with Index(bench.folder / "other") as other:
        other.load(bundled.DATA / "namespaces")
        other.snapshot(copy)


def a_snapshot_from_after_the_store_was_rolled_back(bench, copy):
    bench.index.snapshot(bench.folder / "older")
    bench.load(zine())
    bench.index.snapshot(copy)
    shutil.rmtree(bench.index.path)
    (bench.folder / "older").rename(bench.index.path)


@pytest.mark.parametrize(
    ("prepare", "words"),
    [
        (a_file, "is a file"),
        (other_files, "is not a snapshot"),
        (a_store, "is not a snapshot"),
        (a_restored_snapshot, "has been written to"),
        (a_restored_snapshot_that_lost_a_file, "has been written to"),
        (a_snapshot_of_another_store, "another store"),
        (a_snapshot_from_after_the_store_was_rolled_back, "holds writes that"),
    ],
)
def test_what_is_not_its_own_is_left_alone(bench, copy, prepare, words):
    prepare(bench, copy)
    before = copy.read_bytes() if copy.is_file() else files(copy)
    with pytest.raises(OpenIndexError, match=f"{words}.* Name a new or empty folder"):
        bench.index.snapshot(copy)
    assert before == (copy.read_bytes() if copy.is_file() else files(copy))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("store",), "the store itself"),
        (("store/graphs/copy",), "inside it"),
        (("copy", "--store", "absent"), "There is no store"),
        (("records-0.ndjson/copy",), "Not a directory"),
    ],
)
def test_a_snapshot_that_cannot_be_taken_says_why(cli, copy, arguments, words):
    run = cli("snapshot", *arguments)
    assert (run.status, words in run.err, copy.exists()) == (2, True, False)


def a_spoiled_table(store):
    spoil(max(store.rglob("*.sst"), key=lambda path: (path.parent, path.name)))


def a_changed_record(store):
    with closing(sqlite3.connect(store / "ledger.sqlite3")) as ledger:
        ledger.executescript("DROP TRIGGER revisions_no_update; UPDATE revisions SET text = x'7b7d' WHERE id = 2")


def a_spoiled_page(store):
    with closing(sqlite3.connect(store / "ledger.sqlite3")) as ledger:
        (page,) = ledger.execute("SELECT rootpage FROM sqlite_schema WHERE name = 'subjects'").fetchone()
    with (store / "ledger.sqlite3").open("r+b") as file:
        file.seek((page - 1) * 4096)
        file.write(b"\xff" * 4096)


@pytest.mark.parametrize(
    ("damage", "words"), [(a_spoiled_table, "rebuild"), (a_changed_record, "Row 2"), (a_spoiled_page, "SQLite says")]
)
def test_a_damaged_store_does_not_replace_a_good_snapshot(bench, copy, damage, words):
    bench.index.snapshot(copy)
    before = files(copy)
    bench.index.load(bundled.DATA)
    bench.index.close()
    damage(bench.index.path)
    with pytest.raises(OpenIndexError, match=words):
        bench.index.snapshot(copy)
    assert files(copy) == before


@pytest.mark.parametrize("is_refresh", [False, True])
def test_killed_at_any_sync_it_is_old_or_new_or_plainly_unfinished(bench, copy, monkeypatch, is_refresh):
    start = bench.folder / "start"
    start.mkdir()
    if is_refresh:
        bench.index.snapshot(start)
    bench.load(work("press/second"))
    shutil.copytree(start, copy)
    synced = []
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", lambda descriptor: synced.append(os.fstat(descriptor).st_ino))
        bench.index.snapshot(copy)
    assert inodes(copy) - inodes(copy, "lock") - (inodes(copy, "[FS]*") if is_refresh else set()) <= set(synced)
    seen = set()
    for syncs in (0, len(synced) // 2, *range(len(synced) - 4, len(synced))):
        shutil.rmtree(copy)
        shutil.copytree(start, copy)
        command = [sys.executable, "-c", KILLED_AT_A_SYNC, str(syncs), bench.index.path, copy]
        assert subprocess.run(command).returncode == -signal.SIGKILL
        try:
            seen.add(works_in(copy))
        except OpenIndexError as error:
            seen.add(str(error).removeprefix(f"{copy} ").partition(".")[0])
            with pytest.raises(OpenIndexError, match="not finished"), Index(copy) as unfinished:
                unfinished.load(bundled.DATA)
        bench.index.snapshot(copy)
        assert works_in(copy) == 2
    assert seen == {2, 1 if is_refresh else "is a snapshot that is not finished"}


@pytest.mark.skipif(not can_fill_a_disk(), reason="a small disk needs `unshare -rm`")
@pytest.mark.parametrize("is_refresh", [False, True])
@pytest.mark.parametrize("full_at", ["graph", "ledger"])
def test_on_a_full_disk_it_says_so_and_gives_the_room_back(bench, copy, is_refresh, full_at):
    def size(folder):
        return sum(-(-len(content) // 4096) * 4096 for content in files(folder).values())

    start, disk, whole = (bench.folder / name for name in ("start", "disk", "whole"))
    start.mkdir()
    disk.mkdir()
    if is_refresh:
        bench.index.snapshot(start)
    bench.index.load(bundled.DATA)
    bench.index.snapshot(whole)
    room = size(start) + (size(whole / "graphs") + 100_000 if full_at == "ledger" else 100_000)
    script = """mount -t tmpfs -o size=$1 tmpfs disk && cp -a start/. disk && shift || exit 9
                "$@"; status=$?; cp -a disk copy; exit $status"""
    command = ["unshare", "-rm", "sh", "-c", script, "sh", str(room), *COMMAND, "snapshot", "disk", "--store", "store"]
    run = subprocess.run(command, cwd=bench.folder, capture_output=True, text=True)
    assert (run.returncode, run.stdout) == (2, "")
    assert run.stderr.startswith("Error: No snapshot was written to disk: ")
    assert ("database or disk is full" if full_at == "ledger" else "No space left") in run.stderr
    assert size(copy) <= size(start) + 4096
    assert works_in(copy) == 1 if is_refresh else not (copy / "FORMAT").exists()
