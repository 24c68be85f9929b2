"""A query that is rewritten as look-ups keeps its answer."""

from random import Random

import pytest
from pyoxigraph import RdfFormat, parse
from support import random_queries
from support.judging import Judge, read
from support.reference import BASE
from support.spoiling import TIMES

from openindex_ld.query.look_up_plans import LookUpPlanner
from openindex_ld.sparql import parser, plan_writer, service_guard
from openindex_ld.sparql.algebra import UntranslatableError


def rewritten(text, rng):
    """With the parts in a random order. None where routing would not use it."""
    try:
        query = parser.parse(text, BASE)
        query.select = LookUpPlanner(lambda *_: rng.random()).select(query.select)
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
