"""Commands that are killed, interrupted or out of disk at random moments. The store must be wholly old or wholly new,
pass `verify`, and let the command finish. The tests run a few rounds of each."""

import argparse
import hashlib
import json
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import catalogue
from harness import COMMAND, size_of

from openindex_ld import Index

FAULTS = ("kill -9", "Ctrl+C", "full disk")
SHARES = {"first load": 2, "load": 6, "load with workers": 1, "withdraw": 5, "rebuild": 6}
_ON_A_SMALL_DISK = """size=$1 disk=$2 store=$3; shift 3
mount -t tmpfs -o "size=$size" tmpfs "$disk" && cp -a "$store" "$disk/store" || exit 99
"$@" --store "$disk/store"; status=$?
rm -r "$store" && cp -a "$disk/store" "$store" && exit $status"""


def can_fill_a_disk():
    """It takes a file system of its own, which a user namespace may mount."""
    probe = ["unshare", "-rm", "mount", "-t", "tmpfs", "tmpfs", tempfile.gettempdir()]
    return bool(shutil.which("unshare")) and subprocess.run(probe, capture_output=True).returncode == 0


def state(store):
    """All that a reader could tell of a store; None if it holds nothing."""
    if not (store / "FORMAT").exists():
        return None
    with Index(store) as index, index.store.generation() as (tables, graph):
        ledger = [(each.iri, each.number, each.sha256) for each in tables.revisions.current()]
        seen = (sorted(map(str, graph.oxigraph)), ledger, index.search()["total"], len(tables.documents.current()))
        return (tables.generation, hashlib.sha256(repr(seen).encode()).hexdigest()) if tables.generation else None


class Trial:
    """One command, on copies of one store."""

    def __init__(self, folder, name):
        # A shell's background job ignores Ctrl+C, and so would the commands that it starts.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        self.name = name
        self._old, self._store, self._disk = (folder / name / part for part in ("old", "store", "disk"))
        for path in (self._old, self._disk):
            path.mkdir(parents=True)
        records = list(catalogue.Catalogue().records(3200 if name == "load with workers" else 600))
        random.Random(1).shuffle(records)
        held, files = records[:150], folder / name / "files"
        revised = [record | {"title": "Revised"} for record in held if "genre" in record]
        files.mkdir()
        (files / "terms.ttl").write_text("<urn:example:s> <urn:example:p> [] .")
        for path, content in ((folder / "held.ndjson", held), (files / "new.ndjson", records[150:] + revised)):
            path.write_text("".join(json.dumps(record) + "\n" for record in content))
        if name != "first load":
            with Index(self._old) as index:
                index.load(folder / "held.ndjson")
        iri = next(record["openindex"] for record in held if "title" in record and "openindex" in record)
        self._arguments, self._again = {
            "withdraw": (["withdraw", iri, "--reason", "Testing"], lambda index: index.withdraw(iri, "Testing")),
            "rebuild": (["rebuild"], Index.rebuild),
        }.get(name, (["load", files], lambda index: index.load(files)))
        self._before = state(self._old)
        with self._started() as process:
            started = time.monotonic()
            assert process.wait() == 0, process.stderr.read()
        self._seconds, self._after = time.monotonic() - started, state(self._store)
        self._bytes = 3 * size_of(self._store) - size_of(self._old)
        assert self._after != self._before

    def check(self, fault, share):
        """`share` is how far into the command's time, or its need of space, the fault comes."""
        if fault == "full disk":
            status, said = self._on_a_small_disk(size_of(self._old) + 4096 + int(share**2 * self._bytes))
            assert status == 0 or (status == 2 and "free space" in said), (status, said)
        else:
            sent = signal.SIGKILL if fault == "kill -9" else signal.SIGINT
            with self._started() as process:
                time.sleep(share * self._seconds)
                process.send_signal(sent)
                said, status = process.communicate(timeout=120)[1], process.returncode
            assert status in (0, -sent, 128 + sent), (status, said)
        assert "Traceback" not in said and "panic" not in said, said
        found = state(self._store)
        assert found in ((self._after,) if status == 0 else (self._before, self._after)), (status, said)
        with Index(self._store) as index:
            assert found is None or index.verify() == []
            self._again(index)
        assert state(self._store)[1] == self._after[1]
        assert len(list((self._store / "graphs").iterdir())) == 1
        return "old" if found == self._before else "new" if status else "finished"

    def _started(self):
        """Returns once the command has the writer's lock, so that no fault is spent on Python's start."""
        self._reset()
        command = [*COMMAND, *self._arguments, "--store", self._store]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
        while process.poll() is None:
            with suppress(FileNotFoundError):
                if (self._store / "lock").read_text().strip() == str(process.pid):
                    break
            time.sleep(0.002)
        return process

    def _on_a_small_disk(self, size):
        self._reset()
        script = ["sh", "-c", _ON_A_SMALL_DISK, "sh", str(size), self._disk, self._store]
        done = subprocess.run(
            ["unshare", "-rm", *script, *COMMAND, *self._arguments], capture_output=True, text=True, timeout=120
        )
        return done.returncode, done.stderr

    def _reset(self):
        shutil.rmtree(self._store, ignore_errors=True)
        shutil.copytree(self._old, self._store)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=200, help="of each fault")
    parser.add_argument("--only", choices=FAULTS, nargs="+", default=FAULTS)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    if "full disk" in options.only and not can_fill_a_disk():
        sys.exit("A full disk needs `unshare -rm`, on Linux. Leave it out with --only.")
    rng, names = random.Random(options.seed), list(Counter(SHARES).elements())
    with tempfile.TemporaryDirectory() as scratch:
        trials = {name: Trial(Path(scratch), name) for name in SHARES}
        for fault in options.only:
            outcomes = Counter(trials[names[n % len(names)]].check(fault, rng.random()) for n in range(options.rounds))
            assert outcomes["finished"] < options.rounds, f"{fault} stopped no command"
            print(
                f"{fault:<10} {options.rounds} rounds, all verified and finished: {outcomes['old']} wholly old, "
                f"{outcomes['new']} wholly new, {outcomes['finished']} done before the fault",
                flush=True,
            )


if __name__ == "__main__":
    main()
