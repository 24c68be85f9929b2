import compileall
import os
import shutil
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import pytest
import real_engines
from hypothesis import HealthCheck, settings
from support import engines
from support.bench import Bench
from support.corpus import ABSENT, CORPUS
from support.servers import serving

from openindex_ld import bundled
from openindex_ld.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")


RAM_DISK = Path("/dev/shm")
LONGEST_FIRST = ("oracles", "faults", "push", "replicas", "invariant", "w3c", "external_engine", "clients", "browser")
"""These files start first, so that no process is still busy with one when the others have finished."""


def pytest_sessionstart():
    # The tests start hundreds of processes. Under PYTHONDONTWRITEBYTECODE each would compile the package again.
    compileall.compile_dir(Path(bundled.__file__).parent, quiet=2)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    ranks = {f"test_{name}": rank for rank, name in enumerate(LONGEST_FIRST)}
    items.sort(key=lambda item: ranks.get(item.path.stem, len(ranks)))


class Run(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(scope="session", autouse=True)
def ram_folder(tmp_path_factory):
    """Moves temporary files to a RAM disk, since a small load spends half of its time waiting for a real one.

    It is None if TMPDIR names a place, or if there is no RAM disk with room.
    """
    if "TMPDIR" in os.environ or not os.access(RAM_DISK, os.W_OK) or shutil.disk_usage(RAM_DISK).free < 4 << 30:
        yield None
        return
    tmp_path_factory.getbasetemp()  # Fixes pytest's own folder on the real disk.
    with tempfile.TemporaryDirectory(dir=RAM_DISK) as folder, pytest.MonkeyPatch.context() as patch:
        patch.setenv("TMPDIR", folder)
        patch.setattr(tempfile, "tempdir", folder)
        yield folder


@pytest.fixture
def tmp_path(tmp_path, ram_folder, request):
    """On the RAM disk, unless the test is marked `on_disk`."""
    if ram_folder is None or request.node.get_closest_marker("on_disk"):
        yield tmp_path
    else:
        with tempfile.TemporaryDirectory(dir=ram_folder) as folder:
            yield Path(folder)


@pytest.fixture(scope="session")
def corpus():
    if not CORPUS.is_dir():
        pytest.skip(ABSENT)
    return CORPUS


@pytest.fixture
def bench(tmp_path):
    bench = Bench(tmp_path)
    with bench.index:
        yield bench


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """Shared, so no test may write to it."""
    bench = Bench(tmp_path_factory.mktemp("demo"))
    with bench.index:
        bench.report = bench.index.load(bundled.DATA)
        yield bench


@pytest.fixture(scope="session")
def demo_url(demo):
    with serving("--store", demo.index.path, "--port", 0) as (url, _):
        yield url


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("OPENINDEX_LD_STORE", raising=False)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["openindex-ld", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return Run(ended.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def oxigraph(tmp_path_factory):
    with engines.started("oxigraph", tmp_path_factory.mktemp("oxigraph")) as engine:
        yield engine


@pytest.fixture(scope="session")
def virtuoso(tmp_path_factory):
    with (
        engines.started("virtuoso", tmp_path_factory.mktemp("virtuoso")) as engine,
        pytest.MonkeyPatch.context() as patch,
    ):
        for name, value in real_engines.CREDENTIALS.items():
            patch.setenv(name, value)
        yield engine


@pytest.fixture(scope="session", params=["oxigraph", "virtuoso"])
def engine(request):
    return request.getfixturevalue(request.param)
