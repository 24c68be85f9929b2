"""Every demo and corpus record, held against PyLD and pySHACL."""

import copy
from collections import Counter, defaultdict
from functools import cache

import pyshacl
import pytest
import rdflib
from pyld import jsonld
from pyoxigraph import RdfFormat, parse
from rdflib.namespace import SH
from rdflib.plugins.sparql.processor import SPARQLProcessor, prepareQuery
from support import samples

from openindex_ld import Limits, bundled
from openindex_ld.ingest import pipeline
from openindex_ld.ingest.options import Options
from openindex_ld.linking.minting import Minter
from openindex_ld.profiles.expansion import expand_record, triples_of
from openindex_ld.profiles.registry import profiles
from openindex_ld.progress import Progress
from openindex_ld.rdf.terms import ntriples
from openindex_ld.readers.records import read_records
from openindex_ld.readers.sources import find_sources
from openindex_ld.shapes import validator

CORPUS_FILES = ("chive/nodes.ndjson", "chive/edges.ndjson", "finc", "zines/zinecore2-doc-example.json")


@pytest.fixture(scope="module", params=["demo", "corpus", "broken"])
def paths(request, tmp_path_factory):
    if request.param == "corpus":
        return [request.getfixturevalue("corpus") / name for name in CORPUS_FILES]
    if request.param == "demo":
        return [path for path in bundled.DATA.iterdir() if path.suffix != ".md"]
    path = tmp_path_factory.mktemp("broken") / "broken.ndjson"
    path.write_text(samples.ndjson(*samples.broken_records()), encoding="utf-8")
    return [path]


@pytest.fixture(autouse=True)
def each_query_parsed_once(monkeypatch):
    """pySHACL has rdflib parse a SPARQL constraint anew for every node, which takes most of its time."""
    ask, prepared = SPARQLProcessor.query, cache(prepareQuery)

    def query(self, text, initBindings=None, initNs=None, **options):
        # The shapes' constraints use no prefix that they do not declare.
        return ask(self, prepared(text) if isinstance(text, str) else text, initBindings, initNs, **options)

    monkeypatch.setattr(SPARQLProcessor, "query", query)


def expanded_records(paths):
    minter = Minter()
    for source in find_sources(paths):
        with source.open(lambda _: None) as stream:
            for raw in read_records(stream, Limits(), line_based=False):
                yield expand_record(
                    profiles().recognise(raw.value, raw.envelope, minter), raw.value, raw.envelope, minter
                )


def as_set(text):
    return set(parse(text, RdfFormat.N_QUADS))


def test_expansion_equals_pyld(paths):
    records = list(expanded_records(paths))
    assert len(records) >= 161
    for expanded in records:
        document = {"@context": expanded.profile.context.source, **copy.deepcopy(expanded.document)}
        expected = jsonld.to_rdf(document, {"format": "application/n-quads"})
        assert as_set(ntriples(triples_of(expanded))) == as_set(expected), expanded.iri


def findings_of(paths):
    report = pipeline.validate(find_sources(paths), Minter(), Options(limits=Limits()), Progress())
    return Counter((f.file, f.line, f.field, f.severity, f.message) for f in report.findings)


def test_findings_are_the_same_on_pyshacl(paths, monkeypatch):
    pytest.importorskip("shacl", reason="pySHACL is the only processor on this platform")
    ours = findings_of(paths)
    monkeypatch.setattr(validator, "fast_processor", lambda _: None)
    for profile in profiles().usable.values():
        monkeypatch.setattr(profile, "validator", type(profile).validator.func(profile))
    assert ours
    assert findings_of(paths) == ours


def test_plain_pyshacl_on_the_committed_shapes_finds_the_same(corpus):
    """With nothing of ours between the triples and pySHACL: the same nodes, properties and severities."""
    paths = [bundled.DATA, *(corpus / name for name in CORPUS_FILES)]
    sources = [source for source in find_sources(paths) if source.suffix != ".md"]
    report = pipeline.validate(sources, Minter(), Options(limits=Limits()), Progress())
    ours = {(f.trace.focus, f.trace.path, f.severity) for f in report.findings if f.trace}

    # Two files of the corpus share an id, and one graph would blend their records.
    layers, times_seen = defaultdict(rdflib.Graph), Counter()
    for expanded in expanded_records([source.name for source in sources]):
        layers[expanded.profile, times_seen[expanded.iri]].parse(data=ntriples(triples_of(expanded)), format="nt")
        times_seen[expanded.iri] += 1
    theirs = set()
    for (profile, _), data in layers.items():
        found = pyshacl.validate(data, shacl_graph=rdflib.Graph().parse(bundled.SHAPES / profile.shacl_name))[1]
        for result in found.objects(None, SH.result):
            focus, path, severity = (
                found.value(result, key) for key in (SH.focusNode, SH.resultPath, SH.resultSeverity)
            )
            theirs.add((focus.n3(), path.n3(), severity.fragment.lower()))
    assert len(ours) > 50
    assert ours == theirs
