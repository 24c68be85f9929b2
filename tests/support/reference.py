"""A naive, bottom-up evaluator of https://www.w3.org/TR/sparql11-query/#sparqlDefinition over query trees.

Oxigraph only reads constants and applies one function at a time. A row is a dictionary from variables to terms, and
None stands for both an error and an unbound value.
"""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import combinations, product

from pyoxigraph import BlankNode, Literal, NamedNode, Store

from support.query_trees import COMPARISONS, PRECEDENCE, PREFIXES, PROLOGUE, is_variable, triple_patterns

XSD = PREFIXES["xsd"]
TRUE, FALSE, ZERO = Literal(True), Literal(False), Literal(0)
NUMERIC = ["integer", "decimal", "float", "double"]
MAX_ROWS, MAX_SORTED_ROWS, MAX_STEPS = 3000, 400, 200_000
BASE = "http://localhost/"
EMPTY = Store()


class Undetermined(Exception):
    """The query is too large, or goes on to compute with a value or a slice that the standard leaves open."""


@dataclass(eq=False)
class Choice:
    """An aggregate that has several correct values. It can be projected, but nothing can be computed from it."""

    description: str
    accepts: object

    def __str__(self):
        return self.description


def determined(value):
    if isinstance(value, Choice):
        raise Undetermined(f"uses {value}")
    return value


def one_of(values):
    values = set(values)
    return values.pop() if len(values) == 1 else Choice(f"one of {sorted(map(str, values))}", values.__contains__)


# Terms and functions


@lru_cache(maxsize=4096)
def constant(text):
    return next(EMPTY.query(f"{PROLOGUE} SELECT ?x {{ VALUES ?x {{ {text} }} }}"))[0]


def datatype(term):
    return term.datatype.value.removeprefix(XSD) if isinstance(term, Literal) else None


def is_string(term):
    return isinstance(term, Literal) and (bool(term.language) or datatype(term) == "string")


def is_boolean(term):
    return term in (TRUE, FALSE)


def boolean(value):
    return None if value is None else TRUE if value else FALSE


@lru_cache(maxsize=200_000)
def apply(name, *terms):
    if any(term is None for term in terms):
        return None
    if name in COMPARISONS and all(map(is_boolean, terms)):
        # Section 17.3 orders booleans, and Oxigraph does not.
        terms = [Literal(int(term == TRUE)) for term in terms]
    if name == "REPLACE" and apply("REGEX", Literal(""), terms[1], *terms[3:]) == TRUE:
        # XPath's error FORX0003, which Oxigraph does not raise.
        return None
    if name == "REPLACE" and isinstance(terms[2], Literal) and "$" in terms[2].value:
        # Oxigraph has Rust's notation, in which $$ is a dollar sign. With the flag q, XPath takes the text as it is.
        is_quoted, text = any("q" in flags.value for flags in terms[3:]), terms[2].value
        terms = [*terms[:2], Literal(text.replace("$" if is_quoted else "\\$", "$$")), *terms[3:]]
    # Behind a custom function, the arguments are safe from the optimiser, and can be blank nodes.
    arguments = [f"<urn:argument>({index})" for index in range(len(terms))]
    call = f" {name} ".join(arguments) if name in PRECEDENCE and len(terms) == 2 else f"{name}({', '.join(arguments)})"
    functions = {NamedNode("urn:argument"): lambda index: terms[int(index.value)]}
    return next(
        EMPTY.query(f"SELECT ({call} AS ?x) {{}}", base_iri=BASE, prefixes=PREFIXES, custom_functions=functions)
    )[0]


def connect(decisive, values):
    """`||` if True is decisive, and `&&` if False is (section 17.2)."""
    return decisive if decisive in values else None if None in values else not decisive


# Order (section 15.1)


def rank(term):
    return [type(None), BlankNode, NamedNode, Literal].index(type(term))


@lru_cache(maxsize=200_000)
def is_lower(a, b):
    if rank(a) != rank(b):
        return rank(a) < rank(b)
    # By section 17.3.1, Oxigraph's extensions of `<`, such as to dates, also decide the order.
    return a.value < b.value if isinstance(a, NamedNode) else apply("<", a, b) == TRUE


def precedes(first, second, order):
    """Whether one sort key must come before another. After equal but distinct terms, like 1 and 1.0, none must."""
    for a, b, (_, descending) in zip(first, second, order, strict=True):
        if a != b:
            return is_lower(b, a) if descending else is_lower(a, b)
    return False


@dataclass
class Table:
    """A query's rows before OFFSET and LIMIT. Bit j of `earlier[i]` says that row j must come before row i."""

    rows: list
    earlier: list

    def slice(self, offset, limit):
        end = len(self.rows) if limit is None else offset + limit
        order = sorted(range(len(self.rows)), key=lambda index: self.earlier[index].bit_count())
        for cut in (offset, end) if order[offset:end] else ():
            for i, j in product(order[:cut], order[cut:]):
                if not self.earlier[j] >> i & 1 and self.rows[i] != self.rows[j]:
                    raise Undetermined("slices among ties")
        return [self.rows[index] for index in order[offset:end]]


def sort(rows, keys, order, distinct):
    if distinct:
        groups = defaultdict(list)
        for row, key in zip(rows, keys, strict=True):
            groups[tuple(map(determined, row))].append(key)
        rows, keys = list(groups), [frozenset(each) for each in groups.values()]
    else:
        keys = [frozenset([key]) for key in keys]
    if not order:
        return Table(rows, [0] * len(rows))
    if len(rows) > MAX_SORTED_ROWS:
        raise Undetermined("too large")
    masks = Counter()
    for index, key in enumerate(keys):
        masks[key] |= 1 << index

    # DISTINCT keeps a row's first occurrence, so a row is earlier if it is ahead of every occurrence of the other.
    def is_earlier(these, those):
        return all(any(precedes(a, b, order) for a in these) for b in those)

    earlier = {key: sum(mask for other, mask in masks.items() if is_earlier(other, key)) for key in masks}
    return Table(rows, [earlier[key] for key in keys])


# Aggregates (section 18.5.1)


def total(terms, divisor=None):
    def add_up(ordered):
        result = reduce(lambda a, b: apply("+", a, b), ordered, ZERO)
        return apply("/", result, Literal(divisor)) if divisor else result

    if any(apply("isNUMERIC", term) != TRUE for term in terms):
        return None
    types, sizes = set(map(datatype, terms)), [abs(float(term.value)) for term in terms]
    is_floating = bool(types & {"float", "double"})
    is_small = sum(sizes) < (2**15 if is_floating else 2**62)
    if len(terms) < 2 or (is_small and not (is_floating and any(size * 256 % 1 for size in sizes))):
        return add_up(terms)
    # The order of the terms decides the rounding, and whether a partial sum overflows.
    rising = sorted(terms, key=lambda term: float(term.value.replace("NaN", "0")))
    orders = [terms, rising, rising[::-1], sorted(terms, key=lambda term: abs(float(term.value)))]
    orders += [
        sorted(each, key=lambda term: sign * NUMERIC.index(datatype(term))) for each in orders for sign in (1, -1)
    ]
    results = set(map(add_up, orders))
    if not is_floating and (exact := exact_total(terms, types)) is not None:
        results.add(apply("/", exact, Literal(divisor)) if divisor else exact)
    finite = [each for each in results if each is not None and math.isfinite(float(each.value))]
    if not is_floating or not finite:
        return one_of(results)
    error = len(terms) * sum(sizes) * (2**-23 if "float" in types else 2**-52) / (divisor or 1)

    def accepts(term):
        is_alike = datatype(term) == datatype(finite[0])
        return term in results or (is_alike and abs(float(term.value) - float(finite[0].value)) <= error)

    return Choice(f"about {finite[0]}", accepts)


def exact_total(terms, types):
    """The sum of integers and decimals, if Oxigraph can hold it, even where some partial sums overflow."""
    value = sum(Fraction(term.value) for term in terms)
    whole, fraction = divmod(int(abs(value) * 10**18), 10**18)
    text = f'"{"-" * (value < 0)}{whole}.{fraction:018}"^^xsd:decimal' if "decimal" in types else str(value)
    return apply("+", constant(text), ZERO)


def concatenation(parts, separator):
    if len(set(parts)) < 2:
        return Literal(separator.join(parts))
    pieces = Counter(part + separator for part in parts)
    # An empty piece fits anywhere.
    del pieces[""]

    def accepts(term):
        if datatype(term) != "string" or Counter(term.value + separator) != Counter("".join(pieces.elements())):
            return False
        text, seen, stack = term.value + separator, set(), [(0, tuple(pieces.values()))]
        while stack:
            start, left = stack.pop()
            if start == len(text):
                return True
            for index, piece in enumerate(pieces):
                if left[index] and text.startswith(piece, start):
                    state = (start + len(piece), (*left[:index], left[index] - 1, *left[index + 1 :]))
                    stack += [state] * (state not in seen)
                    seen.add(state)
        return False

    return Choice(f"{parts} joined by {separator!r} in any order", accepts)


# Patterns


def is_compatible(a, b):
    return all(determined(a[name]) == determined(b[name]) for name in a.keys() & b.keys())


class Graph:
    def __init__(self, triples):
        self.triples = list(dict.fromkeys(triples))
        self.nodes = list(dict.fromkeys(node for s, _, o in self.triples for node in (s, o)))
        self.edges = defaultdict(list)
        for s, p, o in self.triples:
            self.edges[p].append((s, o))


class Evaluation:
    """One evaluation of one query.

    Where the standard can be read in two ways, `reads(name)` says whether to take the second, and notes the name in
    `ambiguities`. `outer` holds the values that an enclosing EXISTS substitutes for variables.
    """

    def __init__(self, graphs, merge, query, readings=frozenset()):
        self.default, self.named = merge, graphs
        if query.default_graphs or query.named_graphs:
            sources = [graphs[name] for name in map(constant, query.default_graphs) if name in graphs]
            self.default = Graph(triple for graph in sources for triple in graph.triples)
            self.named = {name: graphs[name] for name in map(constant, query.named_graphs) if name in graphs}
        self.query, self.readings = query, readings
        self.ambiguities, self.paths, self.steps = set(), {}, 0
        self.sorted_terms = defaultdict(set)

    def reads(self, name):
        self.ambiguities.add(name)
        return name in self.readings

    def spend(self, steps, rows=()):
        self.steps += steps
        if self.steps > MAX_STEPS or len(rows) > MAX_ROWS:
            raise Undetermined("too large")

    def answer(self):
        """A Table for SELECT, a boolean for ASK, and a set of (subject, predicate, object) for CONSTRUCT."""
        query = self.query
        table = self.select(query, self.default, {})
        if query.form == "SELECT":
            return table
        if query.form == "ASK":
            return bool(table.rows[query.offset :][: query.limit])
        triples, variables = set(), query.variables
        for cells in table.slice(query.offset, query.limit):
            row = defaultdict(BlankNode, zip(variables, map(determined, cells), strict=True))
            for pattern in triple_patterns(query.template):
                s, p, o = (self.in_template(term, row) for term in pattern)
                if isinstance(s, NamedNode | BlankNode) and isinstance(p, NamedNode) and o is not None:
                    triples.add((s, p, o))
        return triples

    def in_template(self, term, row):
        """Section 16.2 replaces only variables and blank nodes, so a literal keeps its spelling."""
        if term[0] == "_":
            return row[term]
        value = self.value(term, row)
        if term[0] in "?$" or not isinstance(value, Literal):
            return value
        return next(iter(EMPTY.query(f"{PROLOGUE} CONSTRUCT {{ <a:s> <a:p> {term} }} {{}}"))).object

    def sorts_unordered_literals(self):
        """Whether an ORDER BY met literals, other than strings alone, that `<` does not put in one order."""
        columns = [[term for term in terms if isinstance(term, Literal)] for terms in self.sorted_terms.values()]
        return any(
            not is_lower(a, b) and not is_lower(b, a)
            for terms in columns
            if len(terms) > 2 and not all(map(is_string, terms))
            for a, b in combinations(terms, 2)
        )

    def truth(self, term):
        """The effective boolean value (section 17.2.2)."""
        if term is None or is_boolean(term):
            return term and term == TRUE
        if datatype(term) == "string":
            return bool(term.value)
        if is_string(term):
            return bool(term.value) if self.reads("a tagged string has a truth value, as before SPARQL 1.2") else None
        if apply("isNUMERIC", term) == TRUE:
            return apply("xsd:boolean", term) == TRUE
        if datatype(term) in [*NUMERIC, "boolean", "unsignedLong"]:
            # A valid number that is too long for Oxigraph is true.
            is_long = len(term.value) > 18 and term.value[-1].isdigit()
            return is_long if self.reads("an unreadable literal has a truth value, as before SPARQL 1.2") else None
        return None

    def value(self, tree, row, graph=None, members=None):
        """An expression's value. `members` are the rows of the group, for aggregates."""
        if isinstance(tree, str):
            return row.get(tree) if is_variable(tree) else constant(tree)

        def of(inner):
            return determined(self.value(inner, row, graph, members))

        match tree:
            case "aggregate", *parts:
                return self.aggregate(*parts, members, graph)
            case "EXISTS" | "NOT EXISTS" as name, group:
                return boolean(bool(self.group(group, graph, row)) == (name == "EXISTS"))
            case "BOUND", variable:
                return boolean(of(variable) is not None)
            case "COALESCE", *options:
                return next((term for term in map(of, options) if term is not None), None)
            case "IF", condition, then, otherwise:
                truth = self.truth(of(condition))
                return None if truth is None else of(then if truth else otherwise)
            case "!", operand:
                return apply("!", boolean(self.truth(of(operand))))
            case "||" | "&&" as name, *operands:
                return boolean(connect(name == "||", [self.truth(of(each)) for each in operands]))
            case "IN" | "NOT IN" as name, left, *options:
                tests = [apply("=" if name == "IN" else "!=", of(left), of(each)) for each in options]
                return boolean(connect(name == "IN", list(map(self.truth, tests))))
        return apply(tree[0], *map(of, tree[1:]))

    def holds(self, conditions, row, graph, members=None):
        return all(self.truth(determined(self.value(each, row, graph, members))) for each in conditions)

    def aggregate(self, name, distinct, argument, separator, rows, graph):
        terms = [determined(self.value(argument, row, graph)) if argument else frozenset(row.items()) for row in rows]
        terms = list(dict.fromkeys(terms)) if distinct else terms
        valid = [term for term in terms if term is not None]
        match name:
            case "COUNT":
                return Literal(len(valid))
            case "SUM" | "AVG":
                return total(terms, len(terms) if name == "AVG" else None)
            case "SAMPLE":
                return one_of(terms or [None])
            case "GROUP_CONCAT":
                if not all(map(is_string, terms)) and self.reads("GROUP_CONCAT applies STR"):
                    terms = [apply("STR", term) for term in terms]
                if not all(map(is_string, terms)):
                    return None
                return concatenation([term.value for term in terms], constant(separator or '" "').value)
        if not valid or (len(valid) < len(terms) and not (name == "MAX" and self.reads("MAX sorts errors lowest"))):
            return None
        valid = set(valid)
        self.spend(len(valid) ** 2 // 4)
        return one_of(a for a in valid if not any(is_lower(b, a) if name == "MIN" else is_lower(a, b) for b in valid))

    def path(self, tree, graph, start, end):
        """The (start, end) pairs of a path (section 18.4). None is a variable end."""
        key = (id(tree), graph, start, end)
        if key not in self.paths:
            pairs = self.walk(tree, graph, start, end)
            self.spend(len(pairs), pairs)
            self.paths[key] = [(s, o) for s, o in pairs if start in (None, s) and end in (None, o)]
        return self.paths[key]

    def walk(self, tree, graph, start, end):
        match tree:
            case str():
                return graph.edges[constant(tree)]
            case "^", inner:
                return [(s, o) for o, s in self.path(inner, graph, end, start)]
            case "|", left, right:
                return self.path(left, graph, start, end) + self.path(right, graph, start, end)
            case "/", left, right:
                onward = defaultdict(list)
                for middle, o in self.path(right, graph, None, end):
                    onward[middle].append(o)
                return [(s, o) for s, middle in self.path(left, graph, start, None) for o in onward[middle]]
            case "!", members:
                forward = {constant(each) for each in members if isinstance(each, str)}
                backward = {constant(each[1]) for each in members if not isinstance(each, str)}
                return self.other_edges(graph, forward) + [(s, o) for o, s in self.other_edges(graph, backward)]
        if start is None and end is not None:
            starts = self.reach(tree, end, lambda node: [s for s, _ in self.path(tree[1], graph, None, node)])
            return [(s, end) for s in starts]
        return [
            (s, o)
            for s in (graph.nodes if start is None else [start])
            for o in self.reach(tree, s, lambda node: [o for _, o in self.path(tree[1], graph, node, None)])
        ]

    def other_edges(self, graph, excluded):
        pairs = [(s, o) for s, p, o in graph.triples if excluded and p not in excluded]
        return list(dict.fromkeys(pairs)) if pairs and self.reads("a negated property set gives a set") else pairs

    def reach(self, tree, origin, step):
        found = list(dict.fromkeys([origin] * (tree[0] != "+") + step(origin)))
        for node in found if tree[0] != "?" else ():
            found += [each for each in dict.fromkeys(step(node)) if each not in found]
        return found

    def match(self, pattern, graph, outer):
        subject, verb, node = pattern
        s, o = (None if term[0] == "_" else determined(self.value(term, outer)) for term in (subject, node))
        if is_variable(verb):
            p = determined(outer.get(verb))
            found = [t for t in graph.triples if s in (None, t[0]) and p in (None, t[1]) and o in (None, t[2])]
        else:
            pattern, found = (subject, node), self.path(verb, graph, s, o)
            # Only a path of length zero can match a term that is not in the graph.
            is_substituted = found and all(term[0] in "?_" for term in pattern) and (s, o) != (None, None)
            if is_substituted and found[0][0] not in graph.nodes and self.reads("EXISTS joins with a path"):
                found = []
        names = [(i, term) for i, term in enumerate(pattern) if term[0] in "?_" and term not in outer]
        rows = [({name: terms[i] for i, name in names}, terms) for terms in found]
        return [row for row, terms in rows if all(row[name] == terms[i] for i, name in names)]

    def partners(self, left, right):
        """Each left row with the right rows that are compatible with it."""
        # Only for speed: rows that differ in a variable that all of them bind need no comparing.
        shared = [name for name in (right[0] if right else ()) if all(name in row for row in left + right)]
        index = defaultdict(list)
        for row in right if left else ():
            index[tuple(determined(row[name]) for name in shared)].append(row)
        for row in left:
            candidates = index[tuple(determined(row[name]) for name in shared)]
            self.spend(1 + len(candidates))
            yield row, [other for other in candidates if is_compatible(row, other)]

    def join(self, left, right):
        rows = []
        for row, others in self.partners(left, right):
            rows += [row | other for other in others]
            self.spend(0, rows)
        return rows

    def substitute(self, rows, outer):
        """Rows that bind a substituted variable in a way that substitution does not define."""
        if any(row.keys() & outer.keys() for row in rows) and self.reads("EXISTS leaves assigned variables alone"):
            return rows
        return [{k: v for k, v in row.items() if k not in outer} for row in rows if is_compatible(row, outer)]

    def group(self, elements, graph, outer):
        """Section 18.2.2.6."""
        rows = [{}]
        for element in elements:
            rows = self.extend(rows, element, graph, outer)
            self.spend(1 + len(rows), rows)
        conditions = [element[1] for element in elements if element[0] == "FILTER"]
        return [row for row in rows if self.holds(conditions, outer | row, graph)]

    def extend(self, rows, element, graph, outer):
        match element:
            case "FILTER", _:
                return rows
            case "BIND", tree, variable:
                rows = [bind(row, variable, self.value(tree, outer | row, graph)) for row in rows]
                return self.substitute(rows, outer)
            case "OPTIONAL", inner:
                conditions = [each[1] for each in inner if each[0] == "FILTER"]
                right, result = self.group([each for each in inner if each[0] != "FILTER"], graph, outer), []
                for row, others in self.partners(rows, right):
                    merged = [row | other for other in others]
                    result += [each for each in merged if self.holds(conditions, outer | each, graph)] or [row]
                return result
            case "MINUS", inner:
                # Substitution takes away the variables that the two sides would have shared.
                overlaps = bool(outer) and self.reads("EXISTS leaves its variables shared in MINUS")
                pairs = self.partners(rows, self.group(inner, graph, outer))
                return [
                    row for row, others in pairs if not any(overlaps or row.keys() & each.keys() for each in others)
                ]
        return self.join(rows, self.rows(element, graph, outer))

    def rows(self, element, graph, outer):
        match element:
            case "triples", subjects:
                rows = reduce(self.join, (self.match(each, graph, outer) for each in triple_patterns(subjects)))
                return [{name: term for name, term in row.items() if is_variable(name)} for row in rows]
            case "UNION", *groups:
                return [row for group in groups for row in self.group(group, graph, outer)]
            case "GRAPH", name, inner:
                if (fixed := self.value(name, outer)) is not None:
                    return self.group(inner, self.named[fixed], outer) if determined(fixed) in self.named else []
                parts = [self.join(self.group(inner, each, outer), [{name: iri}]) for iri, each in self.named.items()]
                return [row for part in parts for row in part]
            case "VALUES", variables, lines:
                table = [[cell and constant(cell) for cell in line] for line in lines]
            case "SELECT", query:
                variables, inner = query.variables, outer
                if outer and not self.reads("EXISTS substitutes a subquery's hidden variables"):
                    inner = {name: term for name, term in outer.items() if name in variables}
                if inner and self.reads("EXISTS joins with a subquery"):
                    inner = {}
                table = self.select(query, graph, inner).slice(query.offset, query.limit)
        rows = [{name: term for name, term in zip(variables, line, strict=True) if term is not None} for line in table]
        return self.substitute(rows, outer)

    def select(self, query, graph, outer):
        """Sections 18.2.4 and 18.2.5, up to the slice."""
        rows = self.group(query.where, graph, outer)
        if query.values:
            # The generator gives a closing VALUES only to queries without groups.
            rows = self.join(rows, self.rows(query.values, graph, outer))
        rows = [outer | row for row in rows]
        groups = [(row, None) for row in rows] if query.keys is None else self.grouped(query, rows, graph)
        variables, table, keys = query.variables, [], []
        for row, members in groups:
            for variable, tree in query.columns or []:
                row = bind(row, variable, self.value(tree, row, graph, members)) if tree else row
            table.append(tuple(map(row.get, variables)))
            keys.append(tuple(determined(self.value(tree, row, graph, members)) for tree, _ in query.order))
        self.spend(len(set(keys)) ** 2 // 4)
        for index, column in enumerate(zip(*keys, strict=True)):
            self.sorted_terms[query, index].update(column)
        return sort(table, keys, query.order, query.distinct)

    def grouped(self, query, rows, graph):
        groups = defaultdict(list, {} if query.keys else {(): []})
        for row in rows:
            groups[tuple(determined(self.value(tree, row, graph)) for _, tree in query.keys)].append(row)
        for key, members in groups.items():
            row = {name: term for (name, _), term in zip(query.keys, key, strict=True) if name and term is not None}
            if self.holds(query.having, row, graph, members):
                yield row, members


def bind(row, variable, term):
    return row if term is None else row | {variable: term}
