"""The first release, run from this repository's history, to write stores as it did."""

import os
import subprocess
import sys
import tempfile
from contextlib import chdir, contextmanager
from pathlib import Path

COMMIT = "e521576"
ROOT = Path(__file__).parents[2]

_LOAD = """
import json, sys
from openindex_ld import Index
for store, path, options in json.load(sys.stdin):
    with Index(store) as index:
        index.load(path, keep_invalid=True, **options)
"""


def checked_out(folder):
    """False in a clone without the history."""
    archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, capture_output=True, check=False)
    if archive.returncode == 0:
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return archive.returncode == 0


def load(checkout, loads_as_json):
    """Each load is a store, a path and the options."""
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    subprocess.run(
        [sys.executable, "-c", _LOAD], input=loads_as_json.encode(), cwd=checkout, env=environment, check=True
    )


@contextmanager
def imported():
    """For a script: `import openindex_ld` gives the release, and the working folder is an empty one."""
    with tempfile.TemporaryDirectory() as checkout, tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        assert checked_out(checkout), f"this clone lacks the commit {COMMIT}"
        sys.path.insert(0, checkout)
        os.environ["PYTHONPATH"] = checkout
        import openindex_ld

        assert Path(openindex_ld.__file__).is_relative_to(checkout), "openindex_ld was imported too early"
        yield Path(checkout)


def anonymous(member):
    """A filter for archives. The engine's logs name its folders, and no reader needs them."""
    member.uid = member.gid = 0
    member.uname = member.gname = ""
    return None if Path(member.name).name.startswith("LOG") else member
