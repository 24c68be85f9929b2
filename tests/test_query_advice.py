"""What the error says to do when a query has passed the limit of time or memory."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.bench import Bench

from openindex_ld import Limits
from openindex_ld.sparql import advice

SIGNS = (
    "An EXISTS",
    "share no variable",
    "both ends",
    "SERVICE",
    "oi:search",
    "OFFSET",
    "ORDER BY",
    "aggregate",
    "DISTINCT",
)
SIGNS += ("LIMIT", "Match fewer", "less deeply", "Split")


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("SELECT * { ?s ?p ?o }", ["LIMIT"]),
        ("select * { ?s ?p 'ORDER BY' } limit 5", ["Match fewer"]),
        ("SELECT * { { SELECT ?s { ?s ?p ?o } LIMIT 5 } ?s ?q ?r }", ["LIMIT"]),
        ("ASK { ?s ?p ?o }", ["Match fewer"]),
        ("SELECT (count(*) AS ?n) { ?s ?p ?o }", ["aggregate"]),
        ("SELECT DISTINCT ?s { ?s ?p ?o } ORDER BY ?s", ["ORDER BY", "DISTINCT"]),
        ("SELECT * { ?s ?p ?o } LIMIT 10 OFFSET 900000", ["OFFSET"]),
        ("SELECT * { ?a :p ?x . ?b :p ?y FILTER (?x = ?y) } LIMIT 1", ["share no variable"]),
        ("ASK { ?a :p ?x OPTIONAL { ?b :p ?y } }", ["share no variable"]),
        ("ASK { { SELECT ?a { GRAPH ?g { ?a :p ?x . ?b :p ?y } } } }", ["share no variable"]),
        ("ASK { ?a :p ?x . ?b :p ?y . $x :q [ :r ?y ] }", ["Match fewer"]),
        ("ASK { ?a :p _:x . ?b :p _:x . :c :p ?z VALUES ?n { 1 2 } }", ["Match fewer"]),
        ("ASK { ?a :p ?b OPTIONAL { ?a :q ?x . ?b :q ?y } }", ["Match fewer"]),
        ("ASK { { ?a :p ?b } UNION { ?c :p ?d } }", ["Match fewer"]),
        ("CONSTRUCT { ?a :p 1 . ?b :p 2 } { ?a :q ?b }", ["LIMIT"]),
        ("CONSTRUCT WHERE { ?a :p 1 . ?b :p 2 }", ["share no variable", "LIMIT"]),
        ("ASK { ?a a :C ; (:p|^:p)+ ?b }", ["both ends"]),
        ("ASK { { SELECT * { ?a ?b ?c } } { SELECT * { ?d ?e ?f } } }", ["share no variable"]),
        ("ASK { ?s :p ?n FILTER NOT EXISTS { ?t :p ?m FILTER (?n = ?m) } }", ["An EXISTS"]),
        ("ASK { ?s :p ?n FILTER NOT EXISTS { ?t :p ?n FILTER (?s != ?t) } }", ["Match fewer"]),
        ("ASK { ?a :p+ ?c } VALUES ?a { :b }", ["Match fewer"]),
        ("ASK { ?a :p* :c . :d :p+ ?a . ?a :n +1 }", ["Match fewer"]),
        ("ASK { VALUES ?a { :c } ?a :p* ?b }", ["Match fewer"]),
        ("ASK { ?s :p ?o FILTER regex(?o, 'a') }", ["oi:search"]),
        ("ASK { ?s oi:search 'a' ; :p ?o FILTER CONTAINS(?o, 'a') }", ["Match fewer"]),
        ("SELECT * { SERVICE <urn:x> { ?s :p ?o FILTER CONTAINS(?o, 'a') } }", ["SERVICE"]),
        (f"ASK {'{' * 5000}", ["less deeply"]),
        (f"ASK {{ VALUES ?a {{ {'1 ' * 50_000} }} }}", ["Split"]),
    ],
    ids=lambda value: str(value)[:60],
)
def test_the_advice_fits_the_query(query, expected):
    said = advice.for_time(query)
    assert [sign for sign in SIGNS if sign in said] == expected


PIECES = (
    "SELECT CONSTRUCT { } ( ) [ ] ?a ?b _:c :p * + . ; , OPTIONAL UNION FILTER VALUES BIND GRAPH SERVICE OFFSET 1 '"
)


@given(st.lists(st.sampled_from(PIECES.split()), max_size=30))
def test_any_text_gets_advice(pieces):
    for text in (" ".join(pieces), f"ASK {{ {' '.join(pieces)} }}"):
        assert advice.for_time(text) and advice.for_memory(text)


def test_the_errors_carry_the_advice(demo):
    bench = Bench(demo.folder, limits=Limits(query_seconds=20, worker_memory_bytes=300 << 20))
    with bench.index:
        late = bench.ask("SELECT (COUNT(*) AS ?n) { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i }", timeout=0.2).json["detail"]
        large = bench.ask("SELECT * { ?a ?b ?c . ?d ?e ?f } ORDER BY ?c").json["detail"]
    assert all(words in late for words in ("?a and ?d share no variable", "a longer timeout, up to 20 s"))
    assert all(words in large for words in ("ORDER BY holds every match in memory", "raise the limit"))
    assert "a LIMIT" not in late + large
