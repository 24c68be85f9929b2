"""The first release, run from this repository's history, to write stores as it did."""

import os
import subprocess
import sys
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
