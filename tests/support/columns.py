"""Column indexes of given quads, made by the product's writer but without a ledger."""

from collections import Counter
from contextlib import ExitStack
from random import Random
from unittest.mock import patch

from pyoxigraph import DefaultGraph, RdfFormat, parse

from openindex_ld.query.routing import Request, Router
from openindex_ld.rdf.terms import spelled
from openindex_ld.sql import join_order, joins, mappings, ordering, results, session
from openindex_ld.store import checksums
from openindex_ld.store.columns import writer
from support import random_queries
from support.judging import Judge
from support.reference import BASE

AS_IF_LARGE = [
    (mappings, "_SMALL_DOMAIN", 0),
    (mappings, "_ROWS_AT_ONCE", 7),
    (mappings, "_LONGEST_GAP", 3),
    (ordering, "_RANKED_UP_TO", 0),
    (join_order, "_MUCH_SMALLER", 1),
    (join_order, "_MULTIPLIED", 0),
    (joins, "_MUCH_LARGER", 1.1),
    (session, "_MOST_INLINE_ROWS", 0),
    (results, "_ROWS_AT_ONCE", 3),
]


def write_generation(folder, number, added, removed=(), merges=False):
    draft = folder / f"{number:06}"
    draft.mkdir()
    columns = writer.ColumnWriter(draft)
    columns.open(folder / f"{number - 1:06}" if number > 1 else None)
    for quad in removed:
        columns.remove(quad)
    columns.add_rows([(str(q.subject), str(q.predicate), spelled(q.object), str(q.graph_name)) for q in added])
    with patch.object(writer, "most_changes", lambda _: -1 if merges else 10**9):
        columns.start(list)
    columns.finish()
    checksums.write(draft, {})
    return draft


def router_at(generation, setting="always"):
    router = Router(setting, 1 << 30)
    router.move_to(generation)
    return router


def engine_of(response):
    return response.headers["Server-Timing"].partition(";")[0]


def quads_of_index(bench):
    """As `Bench.quads` spells them."""
    rows = router_at(max((bench.index.path / "graphs").iterdir())).index().every_quad()
    lines = "".join(f"{s} {p} {o} {graph} .\n" + f"{s} {p} {o} .\n" * is_first for s, p, o, graph, is_first in rows)
    quads = [str(quad) for quad in parse(lines, RdfFormat.N_QUADS)]
    assert len(quads) == len(set(quads))
    return set(quads)


def indexed(folder, quads, strangers, rng):
    """A router on some quads: all in a base, all in the log, or in both, with others that were removed again."""
    quads = sorted((quad for quad in quads if quad.graph_name != DefaultGraph()), key=str)
    history = rng.choice(["base", "base", "log", "both", "both", "merged"])
    if history in ("base", "log"):
        return router_at(write_generation(folder, 1, quads, merges=history == "base"))
    rng.shuffle(quads)
    cut, gone = len(quads) * 2 // 3, [quad for quad in strangers if quad not in quads]
    write_generation(folder, 1, quads[:cut] + gone, merges=True)
    write_generation(folder, 2, quads[cut:], gone + quads[:5])
    return router_at(write_generation(folder, 3, quads[:10], merges=history == "merged"))


def judged(folder, seed, count):
    """With every other seed, the few rows count as many, so that the ways for large data are taken."""
    with ExitStack() as stack:
        for module, name, value in AS_IF_LARGE * (seed % 2):
            stack.enter_context(patch.object(module, name, value))
        return _judged(folder, seed, count)


def _judged(folder, seed, count):
    """Asks random queries of one random dataset. Returns the wrong answers, a tally of the routes, and the judge."""
    rng = Random(seed)
    judge, other = (Judge(parse(random_queries.dataset(rng), RdfFormat.TRIG)) for _ in range(2))
    strangers = sorted((quad for quad in other.store if quad.graph_name != DefaultGraph()), key=str)[::3]
    router, wrong, tally = indexed(folder, judge.store, strangers, rng), [], Counter()
    while tally["judged"] < count:
        if not judge.can_judge(case := random_queries.query(rng)):
            continue
        routing = router.route(Request(case.text, BASE))
        if routing.answer is None:
            tally[routing.reason] += 1
            continue
        tally["judged"] += 1
        if problem := judge.verdict(case, routing.answer):
            wrong.append((case.text, problem))
    return wrong, tally, judge
