"""What a load is measured against: the usual Python stack, the engine alone, and Virtuoso."""

import shutil
import sys
import time
from collections import defaultdict
from contextlib import contextmanager

import pyshacl
import rdflib
import real_engines
from choices import prepared_records
from harness import cost
from pyld import jsonld

from openindex_ld import bundled

_BULK_LOAD = "import sys, pyoxigraph; pyoxigraph.Store(sys.argv[1]).bulk_load(path=sys.argv[2])"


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


@contextmanager
def virtuoso(quads):
    """Its address, and the seconds that its bulk loader and a checkpoint took."""
    folder = quads.with_suffix(".virtuoso")
    with real_engines.virtuoso(folder) as engine:
        started = time.perf_counter()
        engine.bulk_load(quads)
        yield engine.origin, time.perf_counter() - started
    shutil.rmtree(folder)
