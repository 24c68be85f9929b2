"""What a load is measured against: the usual Python stack, the engine alone, and Virtuoso."""

import shutil
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import contextmanager

import pyshacl
import rdflib
from choices import prepared_records
from harness import cost, free_port
from pyld import jsonld

from openindex_ld import bundled

_BULK_LOAD = "import sys, pyoxigraph; pyoxigraph.Store(sys.argv[1]).bulk_load(path=sys.argv[2])"
_VIRTUOSO_SETTINGS = """[Database]
DatabaseFile = virtuoso.db
[Parameters]
ServerPort = 127.0.0.1:{sql}
DirsAllowed = ., {files}
NumberOfBuffers = 170000
MaxDirtyBuffers = 130000
DisableUnixSocket = 1
[HTTPServer]
ServerPort = 127.0.0.1:{http}
[SPARQL]
ResultSetMaxRows = 1000000
"""


def usual_stack(count, shares):
    """Records a second. It is given finished JSON-LD, a profile at a time, and keeps its graph in memory."""
    by_profile, store = defaultdict(list), rdflib.Graph()
    records = list(prepared_records(count, shares))
    for each in records:
        by_profile[each.profile].append(each.document)
    shapes = {profile: rdflib.Graph().parse(bundled.SHAPES / profile.shacl_name) for profile in by_profile}
    started = time.perf_counter()
    for profile, documents in by_profile.items():
        document = {"@context": profile.context.source, "@graph": documents}
        graph = rdflib.Graph().parse(data=jsonld.to_rdf(document, {"format": "application/n-quads"}), format="nt")
        conforms, _, said = pyshacl.validate(graph, shacl_graph=shapes[profile])
        assert conforms, said[:1000]
        store += graph
    return len(records) / (time.perf_counter() - started)


def bulk_load(quads):
    """Into a new store, in a process of its own."""
    folder = quads.with_suffix(".oxigraph")
    try:
        return cost(sys.executable, "-c", _BULK_LOAD, folder, quads)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def has_virtuoso():
    return all(map(shutil.which, ("virtuoso-t", "isql-vt")))


@contextmanager
def virtuoso(quads):
    """Its address, and the seconds that its bulk loader and a checkpoint took."""
    folder, sql, http = quads.with_suffix(".virtuoso"), free_port(), free_port()
    folder.mkdir()
    (folder / "virtuoso.ini").write_text(_VIRTUOSO_SETTINGS.format(sql=sql, http=http, files=quads.parent))

    def run(statements):
        line = ["isql-vt", f"127.0.0.1:{sql}", "dba", "dba", f"exec={statements}"]
        done = subprocess.run(line, capture_output=True, text=True, check=True)
        assert "Error" not in done.stderr, done.stderr

    line = ["virtuoso-t", "-f", "-c", "virtuoso.ini"]
    with subprocess.Popen(line, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as server:
        try:
            next(said for said in server.stderr if "Server online" in said)
            started = time.perf_counter()
            run(f"ld_dir('{quads.parent}', '{quads.name}', 'urn:unused'); rdf_loader_run(); checkpoint;")
            yield f"http://127.0.0.1:{http}", time.perf_counter() - started
        finally:
            server.kill()
    shutil.rmtree(folder)
