"""Writes the archive of today's store format, for test_store_formats.py."""

import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from support.released import anonymous
from support.samples import BASE, article, correction, edge, enveloped, namespace, ndjson, node, work, zine
from support.servers import COMMAND

from openindex_ld.store.folder import FORMAT

FIRST = (namespace(), work(), zine(title="First title"), zine("gone"), article(), enveloped(node()), node("b"), edge())
LOADS = (
    ndjson(*FIRST),
    ndjson(correction("press/v2", "press/book"), zine(title="Second title")),
    '<urn:s> <urn:p> "from a file" .',
)

with tempfile.TemporaryDirectory() as folder:
    for text in LOADS:
        subprocess.run([*COMMAND, "load", "-", "--store", "store"], input=text.encode(), cwd=folder, check=True)
    withdraw = ["withdraw", f"{BASE}/zines/gone", "--reason", "A sample", "--store", "store"]
    subprocess.run([*COMMAND, *withdraw], cwd=folder, check=True)
    with tarfile.open(Path(__file__).with_name(f"format-{FORMAT}.tar.gz"), "x:gz") as archive:
        archive.add(Path(folder, "store"), "store", filter=anonymous)
