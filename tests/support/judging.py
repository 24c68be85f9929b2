"""Decides whether an answer to a generated query is one that SPARQL 1.1 allows."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import combinations

from pyoxigraph import BlankNode, DefaultGraph, Quad, Store

from support.reference import BASE, Choice, Evaluation, Graph, Undetermined

MAX_SEARCH_STEPS = 3_000_000


@dataclass
class Solutions:
    variables: list
    rows: list


def read(case, result):
    """A pyoxigraph result, which can be read only once, as Solutions, a boolean or a set of triples."""
    if case.tree.form == "SELECT":
        is_read = isinstance(result, Solutions)
        return result if is_read else Solutions(list(map(str, result.variables)), list(map(tuple, result)))
    return bool(result) if case.tree.form == "ASK" else set(map(tuple, result))


class Judge:
    """Judges answers over the named graphs of `quads`. The default graph is their merge.

    `store` holds the same data in Oxigraph. `counts` tallies the verdicts. With `ask_oxigraph`, Oxigraph is judged
    too, and `departures` collects its wrong answers as (case, difference).
    """

    def __init__(self, quads, ask_oxigraph=True):
        self.store = Store()
        self.store.extend(quad for quad in quads if quad.graph_name != DefaultGraph())
        triples = defaultdict(list)
        # Read back from the store, the literals are canonical.
        for quad in sorted(self.store, key=str):
            triples[quad.graph_name].append(tuple(quad.triple))
        self.graphs = {name: Graph(each) for name, each in triples.items()}
        self.merge = Graph(triple for each in triples.values() for triple in each)
        self.store.extend(Quad(*triple) for triple in self.merge.triples)
        self.ask_oxigraph, self.counts, self.departures = ask_oxigraph, Counter(), []
        self.case, self.evaluations = None, {}

    def evaluate(self, case, readings=frozenset()):
        """The reference's answer, or None if it has none, and the evaluation that led to it."""
        if case is not self.case:
            self.case, self.evaluations = case, {}
        if readings not in self.evaluations:
            evaluation = Evaluation(self.graphs, self.merge, case.tree, readings)
            try:
                self.evaluations[readings] = evaluation.answer(), evaluation
            except Undetermined:
                self.evaluations[readings] = None, evaluation
        return self.evaluations[readings]

    def can_judge(self, case):
        """False for the few queries that are too large, or that compute with a value that the standard leaves open."""
        return self.evaluate(case)[0] is not None

    def may_abort_oxigraph(self, case):
        """Oxigraph's order of mixed literals is not transitive. When Rust's sort notices, it aborts the process."""
        return not self.can_judge(case) or self.evaluate(case)[1].sorts_unordered_literals()

    def verdict(self, case, ours):
        """None if `ours` is a correct answer or cannot be judged, and otherwise what is wrong with it."""
        if not self.can_judge(case):
            self.counts["not judged"] += 1
            return None
        problem = self.problem(case, read(case, ours))
        self.counts["different" if problem else "correct"] += 1
        if not self.ask_oxigraph or self.may_abort_oxigraph(case):
            self.counts["Oxigraph not asked"] += 1
        elif departure := self.problem(case, self.oxigraph(case)):
            self.counts["Oxigraph departs"] += 1
            self.departures.append((case, departure))
        return problem

    def oxigraph(self, case):
        return read(case, self.store.query(case.text, base_iri=BASE))

    def problem(self, case, ours):
        expected, evaluation = self.evaluate(case)
        problem = difference(case, ours, expected, self.merge.nodes)
        if problem is None:
            return None
        # One reading can lead the evaluation to further ambiguities.
        further = [self.evaluate(case, frozenset([name]))[1].ambiguities for name in evaluation.ambiguities]
        names = sorted(evaluation.ambiguities.union(*further))
        for size in range(1, len(names) + 1):
            for readings in combinations(names, size):
                other = self.evaluate(case, frozenset(readings))[0]
                if other is not None and difference(case, ours, other, self.merge.nodes) is None:
                    return None
        return problem


def difference(case, ours, expected, stored):
    """What is wrong with an answer, given the reference's. Blank nodes in `stored` must keep their labels."""
    query = case.tree
    if query.form == "ASK":
        return None if ours == expected else f"expected {expected}, got {ours}"
    if query.form == "CONSTRUCT":
        return mismatch(without_labels(ours, set(stored)), without_labels(expected, set(stored)))
    if ours.variables != query.variables:
        return f"expected the variables {query.variables}, got {ours.variables}"
    size = len(expected.rows[query.offset :][: query.limit])
    has_choices = any(isinstance(cell, Choice) for row in expected.rows for cell in row)
    got, allowed = Counter(ours.rows), Counter(expected.rows)
    if not has_choices and (got - allowed or size == len(expected.rows)) and got != allowed:
        return mismatch(got, allowed if size == len(expected.rows) else got & allowed)
    if len(ours.rows) != size:
        return f"expected {size} rows, got {len(ours.rows)}"
    if not has_choices and not query.order:
        return None
    return misplaced(ours.rows, expected, query.offset)


def show(rows):
    return "; ".join(sorted(" ".join(map(str, row)) for row in rows)[:5]) or "none"


def mismatch(got, expected):
    if got == expected:
        return None
    missing, extra = expected - got, got - expected
    return f"{missing.total()} missing: {show(missing)}\n{extra.total()} unexpected: {show(extra)}"


def without_labels(triples, stored):
    """Describes each new blank node by its triples. That decides isomorphism, as a template has at most two."""
    around = defaultdict(list)
    for triple in triples:
        for node in {term for term in triple if isinstance(term, BlankNode) and term not in stored}:
            around[node].append(triple)

    def describe(term, depth):
        if term not in around:
            return str(term)
        lines = [["self" if t == term else describe(t, depth - 1) for t in each] for each in around[term] if depth]
        return f"[{', '.join(sorted(map(' '.join, lines)))}]"

    return Counter(tuple(describe(term, 2) for term in triple) for triple in triples)


def fits(row, pattern):
    return all(b.accepts(a) if isinstance(b, Choice) else a == b for a, b in zip(row, pattern, strict=True))


def misplaced(rows, table, offset):
    """Searches for a valid order of the whole table that has `rows` at `offset`. Sets of rows are bit masks."""
    size, earlier = len(table.rows), table.earlier
    later = [sum(1 << j for j in range(size) if earlier[j] >> i & 1) for i in range(size)] if any(earlier) else earlier
    matches = {row: [i for i, pattern in enumerate(table.rows) if fits(row, pattern)] for row in set(rows)}
    if unexpected := [row for row in rows if not matches[row]]:
        return f"unexpected: {show(unexpected)}\nexpected among: {show(table.rows)}"
    # A state has the rows placed so far, those that OFFSET must have skipped, and those that must still follow.
    stack, seen, furthest = [(0, 0, 0)], set(), 0
    while stack and len(seen) < MAX_SEARCH_STEPS:
        placed, skipped, pending = stack.pop()
        position = placed.bit_count()
        furthest = max(furthest, position)
        if position == len(rows):
            return None
        # Of rows that are alike in every way, trying one is enough.
        free = {
            (table.rows[i], earlier[i], later[i]): i for i in matches[rows[position]] if not (placed | skipped) >> i & 1
        }
        # The last is tried first: the row that can come earliest, and then the one that leaves the least choice.
        for i in sorted(free.values(), key=lambda i: (-earlier[i].bit_count(), -count_choices(table.rows[i]))):
            now = placed | 1 << i
            before, after = (skipped | earlier[i]) & ~now, (pending | later[i]) & ~now
            state = (now, before, after)
            has_room = before.bit_count() <= offset and (now | after).bit_count() <= size - offset
            if has_room and not before & after and state not in seen:
                seen.add(state)
                stack.append(state)
    reason = "the search for a valid order gave up at" if stack else "no valid order has"
    return f"{reason} row {furthest + 1}: {show([rows[furthest]])}"


def count_choices(row):
    return sum(isinstance(cell, Choice) for cell in row)
