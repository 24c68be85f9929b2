"""The product, installed away from its checkout."""

import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
import requests
from support.servers import serving

from openindex_ld import bundled

pytestmark = pytest.mark.on_disk


def run(*command, cwd=None):
    return subprocess.run(command, cwd=cwd, check=True, capture_output=True, text=True).stdout


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """A repository of the files that Git would commit, as they are now."""
    if not (shutil.which("git") and (bundled.ROOT / ".git").exists()):
        pytest.skip("this is not a Git checkout")
    folder = tmp_path_factory.mktemp("checkout")
    for name in run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=bundled.ROOT).split(
        "\0"
    ):
        if (bundled.ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(bundled.ROOT / name, folder / name)
    identity = ("-c", "user.name=Test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false")
    for step in (("init",), ("add", "."), (*identity, "commit", "-m", "Copy")):
        run("git", *step, cwd=folder)
    return folder


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demo_serves_from_an_installed_copy(checkout, tmp_path, source):
    if source == "wheel":
        run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, checkout)
    target = next(tmp_path.glob("*.whl")) if source == "wheel" else f"git+{checkout.as_uri()}"
    venv = tmp_path / "venv"
    run(sys.executable, "-m", "venv", "--without-pip", venv)
    # The dependencies are borrowed, so that the test needs no network. The checkout's own .pth file is not read.
    (packages,) = venv.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    run(
        venv / "bin/python",
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--no-index",
        "--ignore-installed",
        target,
    )
    root = run(venv / "bin/python", "-c", "from openindex_ld import bundled; print(bundled.ROOT)", cwd=tmp_path)
    assert Path(root.strip()).is_relative_to(venv.resolve())
    assert Path(root.strip()).with_name("py.typed").exists()

    (tmp_path / "scratch").mkdir()
    with serving("--demo", command=[venv / "bin/openindex-ld"], cwd=tmp_path, TMPDIR=str(tmp_path / "scratch")) as (
        url,
        server,
    ):
        for path in (
            "/",
            "/earthpress/tartarian-world",
            "/terms/",
            "/contexts/work.jsonld",
            "/-/static/style.css",
            "/-/search?q=a",
        ):
            assert requests.get(url + path).status_code == 200, path
        assert requests.get(f"{url}/sparql", {"query": "ASK { ?s a zine:Zine }"}).json()["boolean"] is True
    assert (server.returncode, list((tmp_path / "scratch").iterdir())) == (0, [])
