"""Real engines as fixtures, and ways to see what they hold."""

import json
import secrets
from collections import Counter
from contextlib import contextmanager

import pyoxigraph as ox
import pytest
import real_engines
import requests

from openindex_ld import Index
from openindex_ld.engines.marker import EngineIris
from support.bench import Bench
from support.servers import listening_mock

MOST_ROWS = 20_000
"""Virtuoso's ResultSetMaxRows."""


@contextmanager
def started(name, folder):
    if name == "virtuoso" and not real_engines.has_virtuoso():
        pytest.skip(real_engines.NO_VIRTUOSO)
    if name == "oxigraph" and not real_engines.OXIGRAPH.exists():
        pytest.skip("The oxigraph command is not installed. pip install oxigraph")
    with real_engines.virtuoso(folder, MOST_ROWS) if name == "virtuoso" else real_engines.oxigraph(folder) as engine:
        yield engine


@contextmanager
def tenant(folder):
    """A store with a base of its own, so that many can share one engine."""
    base = f"https://{secrets.token_hex(4)}.example"
    bench = Bench(folder, base_url=base)
    bench.base, bench.names = base, EngineIris(base)
    with bench.index:
        yield bench


@contextmanager
def through(bench, url, **options):
    """The same store, with its queries answered there."""
    other = Bench(bench.folder, engine=url, **options)
    with other.index:
        yield other


def asked(engine, query):
    """Of the engine itself."""
    response = requests.post(engine.url, {"query": query}, headers={"Accept": "application/sparql-results+json"})
    assert response.status_code == 200, response.text
    return [{name: term["value"] for name, term in row.items()} for row in response.json()["results"]["bindings"]]


def update(engine, text):
    is_virtuoso = engine.sql_port is not None
    url = f"{engine.origin}/{'sparql-auth' if is_virtuoso else 'update'}"
    response = requests.post(url, {"update": text}, auth=requests.auth.HTTPDigestAuth("dba", "dba"))
    assert response.ok, response.text


def graphs_under(engine, base):
    query = f"SELECT DISTINCT ?g {{ GRAPH ?g {{ ?s ?p ?o }} FILTER STRSTARTS(STR(?g), '{base}') }}"
    return {row["g"].removeprefix(base) for row in asked(engine, query)}


def answer(index: Index, query):
    """Without regard to order, or to the labels of a CONSTRUCT's new blank nodes."""
    found = index.query(query)
    if isinstance(found, bool):
        return found
    if found and isinstance(found[0], ox.Triple):
        graph = ox.Dataset(ox.Quad(*triple) for triple in found)
        graph.canonicalize(ox.CanonicalizationAlgorithm.UNSTABLE)
        return Counter(map(str, graph))
    return Counter(json.dumps({name: str(term) for name, term in row.items()}) for row in found)


def assert_same_graphs(bench, url):
    with Index(bench.index.path, engine=url) as there:
        for query in ("SELECT * { GRAPH ?g { ?s ?p ?o } }", "SELECT * { ?s ?p ?o }"):
            theirs, ours = answer(there, query), answer(bench.index, query)
            assert (theirs - ours, ours - theirs) == (Counter(), Counter())


@contextmanager
def relay(engine, meddle):
    """A proxy before an engine. `meddle(handler, body, forward)` answers each request, perhaps by forwarding it."""

    def respond(handler, body):
        def forward(reply=True):
            names = ("Content-Type", "Accept", "Authorization")
            headers = {name: handler.headers[name] for name in names if name in handler.headers}
            found = requests.post(engine.origin + handler.path, body.encode(), headers=headers)
            kept = {name: found.headers[name] for name in ("Content-Type", "WWW-Authenticate") if name in found.headers}
            if reply or found.status_code == 401:
                handler.server_version = found.headers["Server"]
                handler.reply(found.status_code, found.content, **kept)
            return found

        meddle(handler, body, forward)

    with listening_mock(respond) as (origin, seen):
        yield engine.url.replace(engine.origin, origin), seen
