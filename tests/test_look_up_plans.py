"""A query that is rewritten as look-ups keeps its answer."""

from random import Random

import pytest
from pyoxigraph import Quad, RdfFormat, Store, parse
from support import columns, random_queries
from support.judging import Judge, read
from support.reference import BASE
from support.spoiling import TIMES

from openindex_ld.query.look_up_plans import LookUpPlanner
from openindex_ld.query.routing import Request
from openindex_ld.rdf.prefixes import XSD
from openindex_ld.sparql import parser, plan_writer, service_guard
from openindex_ld.sparql.algebra import UntranslatableError


def rewritten(text, rng, unordered=frozenset()):
    """With the parts in a random order. None where routing would not use it."""
    try:
        query = parser.parse(text, BASE)
        query.select = LookUpPlanner(lambda *_: rng.random(), unordered).select(query.select)
        text = plan_writer.written(query)
    except UntranslatableError:
        return None
    has_merge = query.dataset and len(set(query.dataset[0])) > 1
    return None if has_merge or service_guard.syntax_error(text, BASE) else text


@pytest.mark.parametrize("seed", range(round(4 * TIMES)))
def test_random_queries(seed):
    """OPENINDEX_LD_FUZZ_TIMES=125 asks 50,000."""
    rng = Random(seed)
    judge, wrong, judged = Judge(parse(random_queries.dataset(rng), RdfFormat.TRIG)), [], 0
    for _ in range(2000):
        case = random_queries.query(rng)
        if (text := rewritten(case.text, rng)) and not judge.may_abort_oxigraph(case):
            if problem := judge.problem(case, read(case, judge.store.query(text))):
                wrong.append((case.text, text, problem))
            if (judged := judged + 1) == 100:
                break
    assert (wrong, judged) == ([], 100)


@pytest.fixture(scope="module")
def shelves(tmp_path_factory):
    """A router and a store, in which each of many records has pages and times of mixed kinds."""
    lines = [
        f"""<a:{n}> <a:id> "k{n}" ; <a:page> 10, "5", 9, "iv", 100.5 ; <a:in> <a:all> ;
            <a:time> "2020-01-01T10:00:00+05:00"^^<{XSD}dateTime> ."""
        for n in range(3000)
    ]
    quads, store = list(parse(f"<a:g> {{ {' '.join(lines)} }}", RdfFormat.TRIG)), Store()
    store.extend(Quad(*quad.triple) for quad in quads)
    generation = columns.write_generation(tmp_path_factory.mktemp("shelves"), 1, quads, merges=True)
    return columns.router_at(generation, "auto"), store


def routed(shelves, selected, pattern, key='"k7"', more=""):
    query = f"SELECT {selected} {{ {pattern} . ?s <a:id> ?id FILTER (?id = {key}) }} {more}"
    return shelves[0].route(Request(query, BASE))


def test_numbers_among_strings_are_in_order(shelves):
    rows = shelves[1].query(routed(shelves, "?v", "?s <a:page> ?v", more="ORDER BY ?v").rewritten)
    assert [row[0].value for row in rows] == ["5", "iv", "9", "10", "100.5"]


@pytest.mark.parametrize(
    ("selected", "pattern", "more"),
    [
        ("?v", "?s <a:time> ?v", "ORDER BY ?v"),
        ("?v", "?s ?p ?v", "ORDER BY ?v"),
        ("(MIN(?v) AS ?first)", "?s <a:page> ?v", ""),
    ],
)
def test_what_oxigraph_may_misorder_is_left_to_sql(shelves, selected, pattern, more):
    assert routed(shelves, "?v", pattern).rewritten
    assert routed(shelves, selected, pattern, more=more).answer is not None


def test_a_frequent_term_is_not_looked_up(shelves):
    assert shelves[0].route(Request("SELECT ?s { ?s ?p ?o FILTER (?o = <a:all>) }", BASE)).answer is not None


def test_a_bad_constant_does_not_route_the_good_ones(shelves):
    assert not routed(shelves, "?v", "?s <a:page> ?v", r'"\uD800"').rewritten
    assert routed(shelves, "?v", "?s <a:page> ?v").rewritten


def test_an_invalid_call_stays_a_syntax_error(shelves):
    assert routed(shelves, "(REPLACE(?v, 'a', 'b') AS ?x)", "?s <a:page> ?v").rewritten
    assert routed(shelves, "(REPLACE(?v, 'a') AS ?x)", "?s <a:page> ?v").reason == "it has a syntax error"
