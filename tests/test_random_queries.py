"""The generator of random queries, and the judge of their answers, which other tests rely on."""

from random import Random

import pytest
from pyoxigraph import RdfFormat, parse
from support.judging import Judge, Solutions
from support.query_trees import PROLOGUE, Query, Writer
from support.random_queries import Case, dataset, query
from support.reference import constant

DATA = ':g { :a :v 1 ; :w "x" . :b :v 1 ; :w "y" . :c :v 2 ; :w "x" } :h { :a :v 1 . :a :d 0.1e0, 0.2e0, 0.3e0 }'


def pattern(path):
    return [("triples", [("?s", [(path, ["?o"])])])]


def aggregate(name, path):
    return Query(pattern(path), columns=[("?x", ("aggregate", name, False, "?o", None))], keys=[])


def case_of(tree):
    return Case(PROLOGUE + Writer(Random(0)).query(tree), tree)


def judge_of(trig):
    return Judge(parse(trig, RdfFormat.TRIG))


VALUES = Query(pattern(":v"), columns=[("?o", None)])
ORDERED = Query(pattern(":v"), columns=[("?s", None)], order=[("?o", False)])
SECOND = Query(pattern(":v"), columns=[("?s", None)], order=[("?o", False)], offset=1, limit=1)
FIRST = Query(pattern(":v"), columns=[("?s", None)], order=[("?o", True)], limit=1)


@pytest.mark.parametrize(
    ("tree", "right", "wrong"),
    [
        (VALUES, ["1|1|2", "2|1|1"], ["1|2", "1|2|2", "1|1|2|2", "1|1|2.0"]),
        (ORDERED, [":a|:b|:c", ":b|:a|:c"], [":a|:c|:b", ":c|:a|:b"]),
        (SECOND, [":a", ":b"], [":c", ":a|:b"]),
        (FIRST, [":c"], [":a"]),
        (aggregate("SAMPLE", ":v"), ["1", "2"], ["3", "UNDEF"]),
        (aggregate("GROUP_CONCAT", ":w"), ['"x x y"', '"x y x"'], ['"x y"', '"xx  y"', '"x x y"@en']),
        (aggregate("SUM", ":d"), ["0.6e0", "0.6000000000000001e0"], ["0.6", "0.6000001e0"]),
    ],
)
def test_the_judge_allows_only_what_the_standard_leaves_open(tree, right, wrong):
    judge, case = judge_of(PROLOGUE + DATA), case_of(tree)
    for answer in right + wrong:
        ours = Solutions(tree.variables, [(constant(cell),) for cell in answer.split("|")])
        assert (judge.verdict(case, ours) is None) == (answer in right), answer


def test_new_blank_nodes_may_have_any_label_but_must_be_distinct():
    judge = judge_of(PROLOGUE + DATA)
    case = case_of(Query(pattern(":v"), "CONSTRUCT", template=[("_:new", [(":v", ["?o"])])]))
    for labels, is_right in [("pqr", True), ("pqp", False)]:
        turtle = PROLOGUE + "_:{} :v 1 . _:{} :v 1 . _:{} :v 2 .".format(*labels)
        ours = [quad.triple for quad in parse(turtle, RdfFormat.TURTLE)]
        assert (judge.verdict(case, ours) is None) == is_right


def test_the_standard_wins_over_oxigraph():
    judge, case = judge_of(PROLOGUE + DATA), case_of(Query(pattern(("|", ":v", ":v")), columns=[("?o", None)]))
    assert judge.verdict(case, Solutions(["?o"], [(constant(cell),) for cell in "111122"])) is None
    assert judge.counts["Oxigraph departs"] == 1


def test_generated_queries_find_rows_and_the_reference_mostly_agrees_with_oxigraph():
    judge, with_rows = judge_of(dataset(Random(0))), 0
    for seed in range(300):
        case = query(Random(seed))
        assert case.text == query(Random(seed)).text
        if not judge.may_abort_oxigraph(case):
            answer = judge.oxigraph(case)
            with_rows += bool(answer.rows if case.tree.form == "SELECT" else answer)
            judge.verdict(case, answer)
    assert with_rows > 150
    assert judge.counts["correct"] > 260
