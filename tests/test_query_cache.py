"""The result cache, and ETags."""

import pytest
from support.bench import Bench
from support.samples import zine

from openindex_ld import Limits

ZINES = "SELECT ?s { ?s a zine:Zine }"


def outcome(response):
    return response.headers["Cache-Status"].partition("; ")[2]


def test_an_answer_is_kept_until_the_next_load(bench):
    bench.load(zine("a"))
    first, second = bench.ask(ZINES), bench.ask(ZINES)
    assert (outcome(first), outcome(second), first.data) == ("fwd=miss", "hit", second.data)
    condition = {"If-None-Match": first.headers["ETag"]}
    assert bench.ask(ZINES, headers=condition).status_code == 304
    bench.load(zine("b"))
    third = bench.ask(ZINES, headers=condition)
    assert (third.status_code, outcome(third), len(third.json["results"]["bindings"])) == (200, "fwd=miss", 2)


def test_a_store_that_is_replaced_is_not_answered_from_the_cache(bench):
    bench.load(zine("a"))
    assert len(bench.column(ZINES)) == 1
    bench.index.path.rename(bench.folder / "old")
    bench.load(zine("b"), zine("c"))
    assert len(bench.column(ZINES)) == 2


def test_format_and_dataset_are_part_of_the_key(demo):
    asked = [{}, {"format": "csv"}, {"default-graph-uri": "urn:a"}, {"named-graph-uri": "urn:a"}]
    responses = [demo.ask(f"{ZINES} # the key", **parameters) for parameters in asked]
    assert [outcome(each) for each in responses] == ["fwd=miss"] * 4


@pytest.mark.parametrize("call", ["NOW()", "rand( )", "UUID()", "STRUUID ()", "BNODE()", "BNODE('a')", "RAND # a\n()"])
def test_what_can_change_by_itself_is_never_kept(demo, call):
    for _ in range(2):
        response = demo.ask(f"SELECT ({call} AS ?x) {{}}")
        assert (outcome(response), response.headers["Cache-Control"]) == ("fwd=bypass", "no-store")
        assert "ETag" not in response.headers


def test_those_words_alone_do_not_keep_a_query_out(demo):
    query = "SELECT ?now ?service { ?now <urn:uuid:1> ?service } # random"
    assert [outcome(demo.ask(query)) for _ in range(2)] == ["fwd=miss", "hit"]


def test_the_cache_is_bounded_in_bytes_and_drops_the_least_recently_used(demo):
    bench = Bench(demo.folder, limits=Limits(cache_bytes=100_000))

    def ask(number, size=4000):
        return outcome(bench.ask(f"SELECT ('{'x' * size}' AS ?v{number}) {{}}"))

    with bench.index:
        assert [ask(0, 20_000), ask(0, 20_000)] == ["fwd=miss"] * 2
        ask(0)
        assert {(ask(number), ask(0)) for number in range(1, 15)} == {("fwd=miss", "hit")}
        assert (ask(14), ask(1)) == ("hit", "fwd=miss")


def test_with_the_cache_off_etags_still_work(demo):
    bench = Bench(demo.folder, limits=Limits(cache_bytes=0))
    with bench.index:
        first = bench.ask(ZINES)
        second = bench.ask(ZINES, headers={"If-None-Match": first.headers["ETag"]})
    assert (outcome(second), second.status_code, first.headers["ETag"]) == (
        "fwd=miss",
        304,
        demo.ask(ZINES).headers["ETag"],
    )
