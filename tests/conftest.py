import compileall
import sys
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


LONGEST_FIRST = ("faults", "push", "replicas", "invariant", "w3c", "external_engine", "clients", "oracles", "browser")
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
