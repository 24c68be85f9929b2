"""Spoiled headers, and spellings of SERVICE."""

import gzip
import json
import re

import pytest
from hypothesis import assume
from pyoxigraph import RdfFormat, parse
from support.bench import Bench
from support.servers import listening_mock
from support.spoiling import fuzzed, spoil_bytes

from openindex_ld.rdf.prefixes import PREFIXES

HEADERS = {
    "Accept": b'text/turtle;q=0.9, application/ld+json;profile="a,b", text/csv, application/*;q=.2, */*;q=0.1',
    "Accept-Encoding": b"gzip;q=0.5, identity; q=0, br, *;q=1.0",
    "If-None-Match": b'W/"abc", "d,e", *',
}
PATHS = [
    *("/earthpress/tartarian-world", "/earthpress", "/sample-press/field-guide", "/earthpress/absent", "/sparql"),
    *("/sparql?query=ASK{}", "/sparql?query=SELECT*{?s?p?o}LIMIT 50", "/sparql?query=CONSTRUCT WHERE{?s?p?o}LIMIT 50"),
]


@fuzzed(300)
def test_spoiled_headers_get_an_answer_that_is_what_it_says(demo, random):
    names = random.sample(list(HEADERS), random.randint(1, 3))
    headers = {name: re.sub("[\r\n]", "", spoil_bytes(random, HEADERS[name]).decode("latin-1")) for name in names}
    path = random.choice(PATHS)
    response = demo.get(path, **headers)
    assert response.status_code in ((404, 406) if "absent" in path else (200, 304, 406))
    body = response.data
    if response.content_encoding:
        assert re.search(r"gzip|\*", headers["Accept-Encoding"], re.IGNORECASE)
        body = gzip.decompress(body)
    if response.status_code == 304:
        assert "*" in headers["If-None-Match"] and not body
    elif response.is_json:
        json.loads(body)
    elif response.mimetype == "text/turtle":
        list(parse(body, RdfFormat.TURTLE))


# A query is spoiled by whole tokens, and none has a slash, so the mock's is the only address that it can spell.
QUERIES = [
    "ASK { SERVICE URL { ?s ?p ?o } }",
    "SELECT * { ?s ?p 1 OPTIONAL { SERVICE SILENT URL { ?s ?p ?o } } } LIMIT 1",
    "PREFIX e: URL ASK { SERVICE e: { ?s ?p ?o } }",
    "PREFIX : URL CONSTRUCT { ?s ?p ?o } { SERVICE :x { ?s ?p ?o } }",
    "SELECT ?s { VALUES ?at { URL } LATERAL { SERVICE ?at { ?s ?p ?o } } }",
    "ASK { FILTER ( 1 < 2 ) FILTER EXISTS { SERVICE URL { } } FILTER ( 2 > 1 ) }",
    "SELECT ( ?a < '>' AS ?b ) { { SELECT * { SERVICE URL { SERVICE <urn:x:a> { } } } } }",
    "DESCRIBE ?s { BIND ( 'service' AS ?service ) { } UNION { SERVICE URL { ?s <urn:x:p> [ ] } } }",
]
SPELLINGS = [
    *(
        "SERVICE",
        "service",
        "sErViCe",
        "SERVICESILENT",
        "SERVICE#\r",
        f"SERVICE {'#' * 40}\n",
        "SERVICE#service\n",
        "ſervice",
        "SERVİCE",
    ),
    *(r"\u0053ERVICE", r"SERVIC\U00000045", "SER\u200dVICE", "1SERVICE", ".SERVICE", "trueSERVICE", "GRAPH"),
]
TOKENS = [
    *"{}()[]<>'\"#.;,\\\n\r\t\0\xa0\u2028",
    *("'''", '"""', "<<", ">>", "{|", "|}", "^^", "@en", "?", "1e", "_:b", "e:", "service:", "<urn:x:a>", "<urn:x:#>"),
    *(
        "#" * 40,
        r"\u0022",
        r"\u000A",
        r"\uD800",
        r"\UFFFFFFFF",
        "URL",
        "SILENT",
        "VALUES",
        "FILTER",
        "PREFIX",
        "SERVICE",
    ),
]


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    """A store that allows no endpoint, one that allows another, and a mock that neither may ask."""
    folder = tmp_path_factory.mktemp("guarded")
    with listening_mock() as (url, seen), listening_mock() as (allowed, _):
        benches = Bench(folder), Bench(folder, allow_services=[allowed])
        with benches[0].index, benches[1].index:
            benches[0].load_file("a.ttl", "<urn:x:a> <urn:x:p> 1 .")
            yield benches, f"<{url}/sparql>", seen


@fuzzed(400)
def test_no_spelling_of_service_reaches_an_endpoint_that_is_not_allowed(guarded, random):
    benches, iri, seen = guarded
    tokens = [random.choice(SPELLINGS) if each == "SERVICE" else each for each in random.choice(QUERIES).split()]
    for _ in range(random.choice((0, 1, 1, 2, 4))):
        at, other = random.randrange(len(tokens)), random.randrange(len(tokens))
        tokens[at : at + random.randint(0, 1)] = random.choice(([], [random.choice(TOKENS)], tokens[other : other + 3]))
    gaps = random.choices((" ", "", "\n", "#'\n"), (12, 4, 1, 1), k=len(tokens))
    text = "".join((iri if token == "URL" else token) + gap for token, gap in zip(tokens, gaps, strict=True))
    # The built-in prefixes and the store's own base stand for real hosts.
    assume(not any(f"{prefix}:" in text.replace(iri, "") for prefix in PREFIXES))
    response = random.choice(benches).ask(f"BASE <urn:x:base> {text}")
    assert seen == []
    assert response.status_code in (200, 400), response.text


def test_a_rule_of_comment_marks_after_service(guarded):
    benches, iri, seen = guarded
    response = benches[0].ask(f"ASK {{ ?s ?p 1SERVICE {'#' * 80}\n {iri} {{ }} }}")
    assert (response.status_code, seen) == (400, [])


def test_a_long_line_of_the_word_in_comments_is_no_runaway(guarded):
    response = guarded[0][0].client.post("/sparql", data={"query": "ASK { " + "service#" * 80_000})
    assert response.status_code == 400
