"""oi:search."""

import pytest
from support.samples import BASE, work, zine


def found(demo, words):
    return [each["id"] for each in demo.index.search(words, limit=200)["results"]]


@pytest.mark.parametrize("words", ["history", "origin spec", '"origin of"', "FEMINIS", 'Cut/Paste: no. 3 ("draft', "}"])
def test_it_finds_what_the_search_page_finds_in_the_same_order(demo, words):
    rows = demo.index.query(f"SELECT * {{ (?s ?score) oi:search '{words}' }}")
    assert [row["s"].value for row in rows] == found(demo, words)
    scores = [int(row["score"].value) for row in rows]
    assert scores == sorted(scores, reverse=True)


@pytest.mark.parametrize(
    "pattern",
    [
        "?s oi:search 'history' . ?s a oi:Work",
        "?s a oi:Work;oi:search'history';schema:name[].",
        "$s <https://openindex.id/terms/search> '''history'''@en ; a oi:Work ;",
        "(?s ?score) my:search ('history' 1000) ; a oi:Work FILTER (?score>0&&?score<99)",
        "?s a oi:Work FILTER EXISTS { ?s oi:search 'history' }",
        "?s a oi:Work OPTIONAL { (?s ?score) oi:search 'history' } FILTER BOUND(?score)",
        "?s a oi:Work MINUS { ?s a oi:Work MINUS { ?s oi:search 'history' } }",
        "{ SELECT ?s { { ?s oi:search 'history' } UNION { ?s oi:search 'zzzz' } } } ?s a oi:Work",
        "GRAPH ?g { VALUES ?q { 'history' 'zzzz' } ?s oi:search ?q ; a oi:Work }",
        "VALUES ?q { 'history' 'Snow (zzzz)' } LATERAL { ?s oi:search (?q 0000000000000000000099) } ?s a oi:Work",
        "?s a oi:Work LATERAL { ?s oi:search 'history' }",
        "?s a oi:Work ; oi:search 'history' BIND (<<( ?s <urn:a#b> ?s )>> AS ?t) OPTIONAL { ?s a* oi:search }",
        "?s a oi:Work ; schema:creator _:c . ?s oi:search 'history', 'hist' . _:c schema:position 1",
    ],
)
def test_it_joins_wherever_a_triple_can_stand(demo, pattern):
    expected = sorted({*found(demo, "history")} & {*demo.values("SELECT ?s { ?s a oi:Work }")})
    assert demo.column(f"PREFIX my: <{BASE}/terms/> SELECT ?s {{ {pattern} }}") == expected != []


@pytest.mark.parametrize(
    "query",
    [
        "PREFIX:<urn:> SELECT * FROM:a FROM:b { GRAPH:a { ?s ?p ?o } FILTERNOT EXISTS{ ?s ?p trueOPTIONAL{} } }",
        "PREFIX : <urn:> DESCRIBE:a",
        f"ASK {'{' * 400}{'}' * 400}",
    ],
    ids=["no spaces", "describe", "deep"],
)
def test_the_word_alone_changes_nothing(demo, query):
    assert demo.index.query(f"{query} # research") == demo.index.query(query)


def test_a_limit_keeps_the_best(demo):
    assert demo.column("SELECT ?s { ?s oi:search ('history' 3) }") == sorted(found(demo, "history")[:3])


def test_every_query_form(demo):
    assert demo.index.query("ASK { ?s oi:search 'history' }") and not demo.index.query("ASK { ?s oi:search '' }")
    for query in ("DESCRIBE ?s { ?s oi:search 'history' }", "CONSTRUCT { ?s a 1 } { ?s oi:search 'history' }"):
        assert {triple.subject.value for triple in demo.index.query(query)} == {*found(demo, "history")}


def test_the_name_elsewhere_is_just_a_name(demo):
    assert demo.column(
        "SELECT ?x { BIND ('?s oi:search \"a\"' AS ?x) OPTIONAL { oi:search ?p oi:search } } # oi:search"
    )
    assert demo.column("PREFIX oi: <urn:other:> SELECT ?s { ?s oi:search 'history' }") == []


@pytest.mark.parametrize(
    "pattern",
    [
        "?s oi:search 1.5, <urn:x>",
        "<urn:x> oi:search 'a'",
        "(?a ?b ?c) oi:search 'a'",
        "(?a ?a) oi:search 'a'",
        "?s oi:search ('a' 2.5)",
        "?s oi:search ?unbound",
        "?s schema:about/oi:search 'a'",
        "?s oi:search+ 'a'",
        "?s schema:about [ oi:search 'a' ]",
        "[ oi:search 'a' ] ?p ?o",
        "?s ?p ( [ oi:search 'a' ] )",
        "<< ?s oi:search 'a' >> ?p ?o",
    ],
)
def test_a_use_that_would_silently_match_nothing_is_refused(demo, pattern):
    response = demo.ask(f"SELECT * {{ {pattern} }}")
    assert (response.status_code, response.json["detail"].startswith("oi:search")) == (400, True)


def test_it_follows_loads_and_withdrawals_and_takes_many_matches(bench):
    query = "SELECT ?s { ?s oi:search 'muhle' ; a schema:CreativeWork }"
    bench.load(zine("a/ é", title="Mu\u0308hle"))
    assert bench.column(query) == [f"{BASE}/zines/a%2F%20%C3%A9"]
    bench.index.withdraw(f"{BASE}/zines/a%2F%20%C3%A9", "a test")
    bench.load(*(work(f"press/{number}", title="Mühle") for number in range(1100)))
    assert bench.column(query) == sorted(f"{BASE}/press/{number}" for number in range(1100))
