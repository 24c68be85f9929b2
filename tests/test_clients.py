"""Real clients against a running server."""

import io
from collections import deque
from urllib.parse import parse_qsl, urldefrag, urljoin, urlsplit

import pytest
import rdflib
import requests
from pyld import jsonld
from pyoxigraph import RdfFormat, Store
from rdflib.compare import isomorphic
from support.pages import tree
from support.samples import BASE, zine
from support.servers import serving

KINDS = {
    "work": "/earthpress/tartarian-world",
    "superseded work": "/sample-press/field-guide",
    "namespace": "/earthpress",
    "namespace without a record": "/demo-literature",
    "zine": "/zines/sample-tezukuri-no-hon",
    "article": "/articles/demo-1-einstein1905a",
    "node": "/nodes/b20460b8-31a9-51d7-bd4f-0c363e1fad15",
    "edge": "/edges/7fcb119a-da73-51c9-9021-375bea30c88b",
    "relation": "/relations/influenced",
    "scheme": "/-/schemes/field",
    "graph": "/-/graphs/work",
    "ontology": "/terms/",
    "term": "/terms/grade",
    "vocabulary": "/terms/genres",
    "concept of a vocabulary": "/terms/genres/perzine",
}
FORMS = {"ldjson": "json-ld", "ttl": "turtle", "nt": "nt", "rdf": "xml"}


@pytest.mark.parametrize("kind", KINDS)
def test_rdflib_and_pyld_read_each_kind_of_iri(demo_url, kind):
    url = demo_url + KINDS[kind]
    graph = rdflib.Graph().parse(url)
    assert (rdflib.URIRef(BASE + KINDS[kind]), rdflib.RDF.type, None) in graph
    options = {"format": "application/n-quads", "documentLoader": jsonld.requests_document_loader()}
    assert isomorphic(graph, rdflib.Graph().parse(data=jsonld.to_rdf(url, options), format="nt"))
    for name, syntax in FORMS.items():
        assert isomorphic(graph, rdflib.Graph().parse(f"{url}?format={name}", format=syntax)), name


def test_every_form_of_every_record_holds_the_same_triples_as_the_graph(demo):
    whole, from_records = demo.index.store.graph(), Store()
    for iri in demo.values("SELECT ?s { ?s oi:grade [] }"):
        bodies = {name: demo.get(f"{urlsplit(iri).path}?format={name}").data for name in FORMS}
        first, *others = (rdflib.Graph().parse(data=bodies[name], format=syntax) for name, syntax in FORMS.items())
        assert all(isomorphic(first, other) for other in others), iri
        from_records.load(io.BytesIO(bodies["nt"]), RdfFormat.N_TRIPLES)
    in_graph = {quad.triple for quad in whole.oxigraph}
    resolved = {quad.triple for quad in from_records}
    assert resolved <= in_graph
    assert {triple.subject.value.split("/")[3] for triple in in_graph - resolved} == {"relations", "terms", "-"}


def is_worth_following(url):
    """Filters combine without end, so a search is followed two deep."""
    parts = urlsplit(url)
    if parts.path == "/-/fragments":
        return "page=" not in parts.query
    return parts.path != "/-/search" or len([name for name, _ in parse_qsl(parts.query) if name != "format"]) <= 2


def test_a_crawl_from_the_home_page_finds_no_broken_link(demo, demo_url):
    queue, seen = deque([(f"{demo_url}/", "")]), {f"{demo_url}/"}
    with requests.Session() as session:
        while queue:
            url, referrer = queue.popleft()
            response = session.get(url, headers={"Accept": "text/html,*/*;q=0.8"}, allow_redirects=False)
            assert response.status_code == 200, f"{url}, linked from {referrer}"
            if response.headers["Content-Type"].startswith("text/html"):
                for href in tree(response).xpath("//@href | //@src | //@action"):
                    target = urldefrag(urljoin(url, href)).url
                    if target.startswith(f"{demo_url}/") and target not in seen and is_worth_following(target):
                        seen.add(target)
                        queue.append((target, url))
    assert {demo_url + urlsplit(iri).path for iri in demo.values("SELECT ?s { ?s oi:grade [] }")} <= seen


def test_a_running_server_sees_a_load_and_takes_odd_paths(bench):
    bench.load(zine("first"))
    with serving("--store", bench.index.path) as (url, _):
        count = {"query": "SELECT ?s { ?s a zine:Zine }", "format": "csv"}
        assert len(requests.get(f"{url}/sparql", count).text.split()) == 2
        bench.load(zine("café"), zine("a/b"), zine("a%2Fb"))
        assert len(requests.get(f"{url}/sparql", count).text.split()) == 5
        for path, key in (("caf%C3%A9", "café"), ("a%2Fb", "a/b"), ("a%252Fb", "a%2Fb")):
            assert requests.get(f"{url}/zines/{path}?format=json").json()["id"] == key
        head, get = requests.head(f"{url}/zines/first"), requests.get(f"{url}/zines/first")
        assert int(head.headers["Content-Length"]) == len(get.content)
        assert requests.get(f"{url}/%ff%00?format=%ff").status_code == 400
