"""Random datasets, and random SPARQL queries that often match them. The same seed gives the same result."""

from dataclasses import dataclass
from itertools import count

from support.query_trees import COMPARISONS, PROLOGUE, Query, Writer, in_scope, is_variable, triple_patterns


def typed(datatype, spellings):
    return [f'"{each}"^^xsd:{datatype}' for each in spellings.split(" ")]


def quoted(*texts):
    return [f'"{text}"' for text in texts]


NODES = [":n0", ":n1", ":n2", ":n3", ":n4"]
BLANKS = ["_:s0", "_:s1"]
GRAPHS = [":g0", ":g1", ":g2", ":n0"]

# Each key is a predicate. These hold one type each, because a translator may choose its SQL by that type.
UNIFORM = {
    ":link": NODES,
    ":next": [*NODES, ":leaf", "<http://example.org/É%20x>"],
    "rdf:type": [":Book", ":Zine"],
    ":int": ["0", "1", "2", "3", "-1", "-7", "10"],
    ":dec": ["0.0", "1.0", "2.5", "-2.5", "0.1", "10.25", "-0.5"],
    ":dbl": ["0e0", "1e0", "2.5e0", "-1.5e0", "1e-1", "1e10", "3e0"],
    ":str": quoted("a", "ab", "abc", "B", "b a", "", "10", "é", "a_c", "en"),
    ":lang": ['"a"@en', '"ab"@en', '"B"@en', '"a"@fr', '"été"@fr', '"ab"@en-GB', '"Straße"@de', '""@en'],
    ":bool": ["true", "false"],
    ":date": typed("date", "2020-01-01 2020-02-29 1999-12-31 2021-06-15 0987-03-04"),
    ":time": typed("dateTime", "2020-01-01T00:00:00Z 2020-02-29T12:30:45Z 1999-12-31T23:59:59.5Z 2021-06-15T08:00:00Z"),
}
ODD_NUMBERS = [
    *typed("integer", "9223372036854775807 -9223372036854775808 9223372036854775808 9007199254740993 007 +1 x 1.5"),
    *typed("int", "1 -02"),
    *typed("nonNegativeInteger", "3"),
    *typed("unsignedLong", "18446744073709551615"),
    *typed("byte", "300"),
    *typed("decimal", "1.50 2 -.5 0.000000000000000001 0.1234567890123456789 99999999999999999999.5 1e0"),
    *typed("float", "1 0.1 2.5 -0 NaN INF 16777217"),
    *typed("double", "NaN INF -INF -0 1.0E0 1e300 1e-7 9007199254740992 abc"),
]
ODD_STRINGS = [
    *quoted("", " ", r"a\"b", "it's", r"a\\b", r"a\tb", r"a\nb", r"a\n", r"a\u0000b", "50%", "%", "_", "a.c", "a/b?c#"),
    *quoted("ß", "İ", "ΟΔΟΣ", "οδος", "ǅ", "e\u0301", "😀", "a😀b", "\uffee", "٣", "a\u00a0b", "\u212a"),
    *quoted(" 1 ", "1.5", "1e2", "true", "2020-01-01T00:00:00Z", "http://example.org/n1"),
    *['"İ"@tr', '"ΟΔΟΣ"@el', '"a"@EN-us', '"a"^^xsd:string'],
]
ODD_TIMES = [
    *typed("date", "2020-01-01Z 2020-01-01+14:00 2020-01-02-05:00 -0044-03-15 12020-01-01 2021-02-30"),
    *typed("dateTime", "2020-01-01T00:00:00 2020-01-01T01:00:00+01:00 2019-12-31T24:00:00 2020-01-01"),
    *typed("dateTime", "2020-01-01T00:00:00.000+00:00 2019-12-31T18:30:00.123456789-05:30 2021-06-15T08:00:00"),
    *typed("gYear", "2020 1999 2020Z"),
    *typed("gYearMonth", "2020-02"),
    *typed("time", "12:30:00"),
    *typed("duration", "P1Y P12M P30D"),
    *typed("dayTimeDuration", "PT24H -PT1H"),
    *typed("yearMonthDuration", "P1Y1M"),
]
ODD_OTHERS = ['"a"^^:unit', '"b"^^:unit', '"1"^^:other', *typed("boolean", "1 0 yes"), *typed("anyURI", "http://a/")]
MIXED = {
    ":ref": NODES + BLANKS * 2,
    ":num": ODD_NUMBERS + UNIFORM[":int"] + UNIFORM[":dec"] + UNIFORM[":dbl"],
    ":text": ODD_STRINGS + UNIFORM[":str"] + UNIFORM[":lang"],
    ":when": ODD_TIMES + UNIFORM[":date"] + UNIFORM[":time"],
}
MIXED[":any"] = [term for terms in MIXED.values() for term in terms] + (ODD_OTHERS + NODES + BLANKS + [":link"]) * 3
PREDICATES = UNIFORM | MIXED

# A variable's kind is a key of CONSTANTS, and an expression's family is a key of FAMILIES.
CONSTANTS = {kind: [term for term in terms if term not in BLANKS] for kind, terms in PREDICATES.items()}
CONSTANTS |= {"predicate": list(PREDICATES), "graph": GRAPHS}
ABSENT = [":absent", '"absent"', "42", "+2", "01", "1.50", '"a"@es']
FAMILIES = {
    "node": [":link", ":next", ":ref"],
    "integer": [":int"],
    "number": [":int", ":dec", ":dbl", ":num"],
    "string": [":str", ":lang", ":text"],
    "plain": [":str"],
    "moment": [":time", ":date", ":when"],
    "boolean": [":bool"],
    "any": [":any", *CONSTANTS],
}
FAMILY = {
    kind: family for family in ["any", "node", "number", "string", "moment", "boolean"] for kind in FAMILIES[family]
}
# The order and the sums of these kinds are fully defined.
EXACT_KINDS = [":int", ":dec", ":str", ":date", ":time", ":bool", ":link", ":next"]

# Arguments that are only interesting as one of a few constants.
ARGUMENTS = {
    "pattern": quoted(
        *["a", "^a", "b$", "^$", ".", "^.$", "a.b", "[a-c]+", "[^a]", "(a)(b)?", "a|B", "a*", "b{1,2}", ".+?", "a b"],
        *[r"\\w", r"^\\w+$", r"\\W", r"\\d", r"\\s", r"\\bb", r"\\p{Lu}", r"\\.", "^b", "ß", "σ", "k", "%", "_", "("],
    ),
    "flags": quoted("i", "i", "s", "m", "x", "q", "", "im", "z"),
    "replacement": quoted("", "x", "[$0]", "$1", "$2-$1", "é", r"\\$"),
    "range": quoted("en", "EN", "*", "fr", "en-gb", "e", ""),
    "tag": quoted("en", "fr", "en-GB", "", "not a tag"),
    "datatype": ["xsd:integer", "xsd:string", "xsd:decimal", "xsd:double", "xsd:boolean", "xsd:date", ":unit"],
    "address": quoted("http://example.org/n1", "http://example.org/absent", "no iri"),
}
SIGNATURES = {
    "node": "IRI address, URI node, IRI plain, DATATYPE any",
    "integer": "STRLEN string, STRLEN string, + integer integer, - integer integer, * integer integer, YEAR moment, "
    "MONTH moment, DAY moment, HOURS moment, MINUTES moment, xsd:integer number, xsd:integer any",
    "number": "+ number number, - number number, * number number, / number number, + number integer, - number integer, "
    "- number, + number, ABS number, CEIL number, FLOOR number, ROUND number, SECONDS moment, xsd:decimal number, "
    "xsd:double number, xsd:float number, xsd:decimal any, xsd:double any, xsd:float any",
    "plain": "STR any, STR any, STR number, STR node, LANG string, LANG any, xsd:string any, ENCODE_FOR_URI string, "
    "TZ moment, MD5 plain, SHA1 plain, SHA256 string, SHA384 plain, SHA512 plain",
    "string": "UCASE string, LCASE string, SUBSTR string integer, SUBSTR string integer integer, SUBSTR string number, "
    "CONCAT string string, CONCAT string plain string, CONCAT string, CONCAT, STRBEFORE string plain, "
    "STRAFTER string plain, STRBEFORE string string, STRAFTER string string, REPLACE string pattern replacement, "
    "REPLACE string pattern replacement flags, STRLANG plain tag",
    "moment": "xsd:dateTime moment, xsd:date moment, xsd:dateTime any",
    "boolean": "&& boolean boolean, || boolean boolean, || boolean any, && any boolean, ! boolean, ! any, isIRI any, "
    "isURI any, isBLANK any, isLITERAL any, isNUMERIC any, sameTerm any any, xsd:boolean any, CONTAINS string plain, "
    "STRSTARTS string plain, STRENDS string plain, CONTAINS string string, STRSTARTS string string, "
    "STRENDS string string, REGEX string pattern, REGEX string pattern flags, REGEX string plain, "
    "LANGMATCHES language range, = language tag, = type datatype",
    "any": "STRDT plain datatype, TIMEZONE moment, DATATYPE any, - moment moment",
    "language": "LANG string, LANG any",
    "type": "DATATYPE any, DATATYPE number",
}
FUNCTIONS = {family: [each.split() for each in text.split(", ")] for family, text in SIGNATURES.items()}
FUNCTIONS["number"] += FUNCTIONS["integer"]
FUNCTIONS["string"] += FUNCTIONS["plain"]


@dataclass(frozen=True, eq=False)
class Case:
    text: str
    tree: Query


def dataset(rng):
    """TriG with 60 to 150 quads, all in named graphs."""
    graphs = GRAPHS[: rng.choice([3, 4])]
    a, b, c, d = rng.sample(NODES, 4)
    # A diamond, closed into a cycle.
    triples = [(start, ":link", end) for start, end in [(a, b), (a, c), (b, d), (c, d), (d, a)]]
    for predicate, objects in PREDICATES.items():
        subjects = NODES + BLANKS if predicate in MIXED else NODES
        size = {":link": 2, ":any": 12}.get(predicate, 9 if predicate in MIXED else 7)
        # Some subjects get several values, and some get none.
        chosen = rng.sample(subjects, len(subjects) - rng.randrange(2))
        chosen = (chosen + rng.choices(chosen, k=size))[: size - rng.randrange(2)]
        triples += [(subject, predicate, rng.choice(objects)) for subject in chosen]
    # One graph is large, so that joins inside GRAPH find something.
    quads = [(graphs[0] if rng.random() < 0.7 else rng.choice(graphs[1:]), triple) for triple in triples]
    quads += [(rng.choice(graphs[1:]), triple) for triple in rng.sample(triples, 150 - len(triples))]
    return PROLOGUE + "".join(f"{graph} {{ {' '.join(triple)} }}\n" for graph, triple in quads)


def query(rng):
    tree = Generator(rng).query()
    return Case(PROLOGUE + Writer(rng).query(tree), tree)


class Generator:
    """Builds one query. `known` is always a list of variables that are worth mentioning, in scope or not."""

    def __init__(self, rng):
        self.rng = rng
        self.kinds = {"?unbound": ":any"}
        self.numbers = count()

    def chance(self, probability):
        return self.rng.random() < probability

    def pick(self, **weights):
        return self.rng.choices(list(weights), weights.values())[0]

    def some(self, items, most):
        return self.rng.sample(items, self.rng.randint(min(1, len(items)), min(most, len(items))))

    def fresh(self, kind):
        # The random letter keeps the order of first use apart from the alphabetical order.
        name = f"?{self.rng.choice('abcsxyZ')}{next(self.numbers)}"
        self.kinds[name] = kind
        return name

    def among(self, known, kinds):
        return [name for name in known if self.kinds[name] in kinds]

    def variable(self, known, kind, reuse):
        fitting = self.among(known, FAMILIES[FAMILY[kind]] if FAMILY[kind] == "node" or self.chance(0.2) else [kind])
        return self.rng.choice(fitting) if fitting and self.chance(reuse) else self.fresh(kind)

    def constant(self, kind):
        return self.rng.choice(ABSENT if self.chance(0.05) else CONSTANTS[kind])

    # Expressions

    def expression(self, known, family, depth):
        if family in ARGUMENTS:
            return self.rng.choice(ARGUMENTS[family])
        if family not in FAMILIES:
            return self.call(known, family, 1)
        if self.chance(0.04):
            family = "any"
        if depth <= 0:
            return self.operand(known, family)
        if self.chance(0.12):
            branches = [self.expression(known, family, self.rng.randrange(depth)) for _ in range(3)]
            if self.chance(0.5):
                return ("IF", self.expression(known, "boolean", depth - self.chance(0.6)), *branches[:2])
            return ("COALESCE", *branches[: self.rng.choice([0, 1, 2, 2, 2, 2, 3])])
        if family == "boolean" and self.chance(0.5):
            return self.test(known, depth)
        if family == "any" and self.chance(0.85):
            family = self.family(known)
        return self.call(known, family, depth)

    def family(self, known):
        return FAMILY[self.kinds[self.rng.choice(known or ["?unbound"])]]

    def operand(self, known, family):
        fitting = self.among(known, FAMILIES[family]) or self.among(known, [":any"])
        if self.chance(0.02):
            return "?unbound"
        if fitting and self.chance(0.85):
            return self.rng.choice(fitting)
        return self.constant(self.rng.choice(FAMILIES[family]))

    def call(self, known, family, depth):
        # Prefer a function that can take one of the variables. A call on constants alone tests little.
        for _ in range(4):
            name, *families = self.rng.choice(FUNCTIONS[family])
            if not families or families[0] not in FAMILIES or self.among(known, [":any", *FAMILIES[families[0]]]):
                break
        arguments = []
        for each in families:
            inner = depth - 1 if each == "boolean" else self.rng.randrange(depth)
            usable = known if not arguments or each == "boolean" or self.chance(0.5) else []
            arguments.append(self.expression(usable, each, inner))
        return (name, *arguments)

    def test(self, known, depth):
        variable = self.rng.choice(known or ["?unbound"])
        kind = self.kinds[variable]
        left = variable if self.chance(0.7) else self.expression(known, FAMILY[kind], depth - 1)
        match self.pick(comparison=12, member=3, bound=2, exists=1):
            case "member":
                members = [self.comparand(known, kind, 1) for _ in range(self.rng.choice([0, 1, 2, 2, 3, 3, 4]))]
                return (self.rng.choice(["IN", "NOT IN"]), left, *members)
            case "bound":
                return self.rng.choice([("BOUND", variable), ("!", ("BOUND", variable))])
            case "exists":
                return self.exists(known, 0)
        operators = ["=", "!=", "!="] if FAMILY[kind] in ("node", "any") and self.chance(0.8) else COMPARISONS
        others = known if self.chance(0.15) else [name for name in known if name != variable]
        return (self.rng.choice(operators), *self.rng.sample([left, self.comparand(others, kind, depth)], 2))

    def comparand(self, known, kind, depth):
        return self.constant(kind) if self.chance(0.5) else self.expression(known, FAMILY[kind], depth - 1)

    def exists(self, known, size):
        return (self.rng.choice(["EXISTS", "NOT EXISTS"]), self.selective_group(known, size))

    def selective_group(self, known, size):
        """Nearly every subject has every predicate, so a bare pattern would remove all rows or none."""
        group = self.group(known, size)
        own = [name for name in in_scope(group) if name not in known]
        return [*group, ("FILTER", self.test(own * 3 + known, 1))] if own and self.chance(0.6) else group

    def condition(self, known):
        tree = self.expression(known, "boolean", self.rng.choice([1, 1, 1, 2, 2, 3]))
        # Most random conditions are false for most rows, and an empty answer tests little.
        match self.pick(plain=11, negated=4, widened=5):
            case "negated":
                return ("!", tree)
            case "widened":
                return ("||", tree, self.test(known, 1))
        return tree

    def computed(self, known):
        """An expression and the kind of its values."""
        family = self.rng.choice([self.family(known), self.family(known), "boolean", "integer", "plain", "any"])
        tree = self.expression(known, family, self.rng.choice([0, 1, 1, 1, 1, 2, 2, 3]))
        kind = {"number": ":num", "string": ":text"}.get(family, FAMILIES[family][0])
        return tree, self.kinds[tree] if is_variable(tree) else kind

    # Patterns

    def path(self, depth):
        if depth == 0:
            return self.rng.choice([":link", ":link", ":next", ":next", ":ref", ":ref", ":any", "rdf:type", ":absent"])
        operator = self.rng.choice("//||^**++?!")
        if operator == "!":
            members = self.some([":link", ":next", ":any", "rdf:type"], 3)
            return ("!", [("^", member) if self.chance(0.3) else member for member in members])
        return (operator, *(self.path(self.rng.randrange(depth)) for _ in range(1 + (operator in "/|"))))

    def verb(self, known):
        """What stands in the predicate's place, and the kind of its objects."""
        predicate = self.rng.choice([*PREDICATES, *MIXED, ":link", ":link", ":int", ":int", ":str", ":lang"])
        if known and self.chance(0.15) and (kind := self.kinds[self.rng.choice(known)]) in PREDICATES:
            predicate = kind
        match self.pick(plain=80, path=11, path_to_value=3, variable=5, absent=0.5):
            case "path":
                return self.path(self.rng.choice([1, 1, 2, 3])), ":ref"
            case "path_to_value":
                return (self.rng.choice("//|"), self.path(self.rng.randrange(2)), predicate), predicate
            case "variable":
                return self.variable(known, "predicate", 0.3), ":any"
            case "absent":
                return ":absent", ":any"
        return predicate, predicate

    def properties(self, known):
        pairs = []
        for _ in range(self.rng.choice([1, 1, 1, 1, 2])):
            verb, kind = self.verb(known)
            pairs.append((verb, [self.object(known, kind) for _ in range(1 + self.chance(0.05))]))
        return pairs

    def object(self, known, kind):
        is_node = FAMILY[kind] == "node"
        if self.chance(0.07):
            nested = self.properties(known) if is_node and self.chance(0.7) else []
            return ("[]", f"_:b{next(self.numbers)}", nested)
        if self.chance(0.08 if is_node else 0.02):
            return self.constant(kind)
        return self.variable(known, kind, 0.1 if is_node else 0.25)

    def triples(self, known):
        subjects, label = [], f"_:b{next(self.numbers)}"
        for _ in range(self.rng.choice([1, 1, 1, 1, 2])):
            subject = self.variable(known, ":link", 0.95)
            match self.pick(variable=88, constant=6, blank=3, list=2, other=0.6):
                case "constant":
                    subject = self.rng.choice([*NODES, *NODES, ":absent", "1"])
                case "blank":
                    subject = label
                case "list":
                    subject = ("[]", f"_:b{next(self.numbers)}", self.properties(known))
                case "other":
                    subject = self.rng.choice(known or [subject])
            subjects.append((subject, self.properties([*known, *filter(is_variable, [subject])])))
            known = known + in_scope([("triples", subjects)])
        return ("triples", subjects)

    def values(self, known):
        variables = self.some(known, 2) if self.chance(0.7) else []
        if self.chance(0.3 if variables else 0.95):
            variables.append(self.fresh(self.rng.choice(list(PREDICATES))))
        rows = [
            [None if self.chance(0.25) else self.constant(self.kinds[name]) for name in variables]
            for _ in range(self.rng.choice([0, 1, 1, 2, 2, *[3, 4, 5, 6] * 4]))
        ]
        return ("VALUES", variables, rows)

    def group(self, outer, size):
        """A group with about `size` operators besides its first triples."""
        if self.chance(0.02):
            return []
        elements = [self.triples(outer)] if size == 0 or self.chance(0.75) else []
        while size > 0:
            inner = self.rng.randrange(size)
            element, used = self.element(outer, in_scope(elements), inner)
            # A filter applies to its whole group, wherever it stands.
            elements.insert(0 if element[0] == "FILTER" and self.chance(0.15) else len(elements), element)
            size -= 1 + used
            if self.chance(0.12 if in_scope(elements) else 0.8):
                elements.append(self.triples(outer + in_scope(elements)))
        return elements

    def element(self, outer, scope, size):
        """An element, and how many operators went into it."""
        known = outer + scope
        visible = scope if scope and self.chance(0.8) else known
        weights = {"UNION": 10, "GRAPH": 9, "SELECT": 9, "VALUES": 7, "nested": 4}
        dependent = {"FILTER": 22, "BIND": 18, "OPTIONAL": 19, "MINUS": 6, "EXISTS": 7}
        # These need something before them to be of much use.
        weights |= {name: weight * (1 if scope else 0.15) for name, weight in dependent.items()}
        match self.pick(**weights):
            case "FILTER":
                return ("FILTER", self.condition(visible)), 0
            case "BIND":
                tree, kind = self.computed(visible)
                return ("BIND", tree, self.variable([name for name in outer if name not in scope], kind, 0.6)), 0
            case "VALUES":
                return self.values(sorted(set(known))), 0
            case "EXISTS":
                element = ("FILTER", self.exists(known, size))
            case "UNION":
                branches = [self.group(known, size // 2)]
                for _ in range(self.rng.choice([1, 1, 1, 2])):
                    branches.append(self.group(known + in_scope(branches[0]), (size + 1) // 2))
                element = ("UNION", *branches)
            case "nested":
                element = ("UNION", self.group(known, size))
            case "GRAPH":
                name = self.variable(known, "graph" if self.chance(0.94) else ":link", 0.5)
                known = [*known, name] if self.chance(0.2) else known
                name = name if self.chance(0.6) else self.rng.choice([*GRAPHS, *[":g0"] * 8, ":absent"])
                element = ("GRAPH", name, self.group(known, size))
            case "SELECT":
                element = ("SELECT", self.select(known, size, exact=True))
            case "MINUS":
                element = ("MINUS", self.selective_group(known, size))
            case _:
                inner = self.group(known, size)
                if self.chance(0.3):
                    inner.append(("FILTER", self.condition(scope + in_scope(inner))))
                element = ("OPTIONAL", inner)
        return element, size

    # Queries. With `exact`, other operators will use the rows, so the generator tries to leave them no freedom.

    def aggregate(self, scope, exact):
        """An aggregate and the kind of its values."""
        name = self.pick(COUNT=6, SUM=3, AVG=2, MIN=3, MAX=3, SAMPLE=not exact, GROUP_CONCAT=2 * (not exact))
        family = {"SUM": "number", "AVG": "number", "GROUP_CONCAT": "string"}.get(name, "any")
        fitting = self.among(self.among(scope, EXACT_KINDS) if exact and name != "COUNT" else scope, FAMILIES[family])
        if fitting and self.chance(0.8):
            argument = self.rng.choice(fitting)
        elif exact or self.chance(0.3):
            name, argument = "COUNT", None
        else:
            argument = self.expression(scope, family, self.rng.randrange(2))
        if name == "COUNT" and self.chance(0.3):
            argument = None
        separator = self.rng.choice([None, *quoted(",", "", "' ")]) if name == "GROUP_CONCAT" else None
        kind = {"COUNT": ":int", "SUM": ":int", "AVG": ":dec"}.get(name) or self.kinds.get(str(argument), ":any")
        return ("aggregate", name, self.chance(0.25), argument, separator), kind

    def aggregate_test(self, scope):
        tree, kind = self.aggregate(scope, exact=True)
        operators = ["=", "!=", "!="] if FAMILY[kind] in ("node", "any") else [*COMPARISONS, ">", ">=", "!=", "!="]
        return (self.rng.choice(operators), tree, self.constant(kind))

    def add_grouping(self, tree, scope, exact):
        """Returns the expressions by which the groups can be ordered."""
        tree.keys = [(name, name) for name in self.some(scope, 2)] if self.chance(0.65) else []
        if self.chance(0.2):
            key, kind = self.computed(scope)
            # Oxigraph's parser loses the alias in GROUP BY (?a AS ?b).
            key = ("COALESCE", key) if isinstance(key, str) else key
            tree.keys.append((self.fresh(kind) if self.chance(0.85) else None, key))
        sortable = [name for name, _ in tree.keys if name]
        tree.columns = [(name, None) for name in sortable if self.chance(0.9)]
        for _ in range(self.rng.choice([0, 1, 1, 1, 2, 2, 3]) or not tree.columns):
            is_exact = exact or self.chance(0.35)
            value, kind = self.aggregate(scope, is_exact)
            if is_exact and self.chance(0.2):
                other = self.rng.choice([self.aggregate(scope, exact=True)[0], self.constant(":int")])
                value = (self.rng.choice(["+", "-", "*", "/", "COALESCE"]), value, other)
            tree.columns.append((self.fresh(kind), value))
            sortable += [tree.columns[-1][0]] * is_exact
        tree.having = [self.aggregate_test(scope) for _ in range(self.rng.choice([0] * 12 + [1, 1, 1, 2]))]
        return [*sortable, self.aggregate(scope, exact=True)[0]]

    def add_columns(self, tree, scope, outer):
        """Returns the expressions by which the rows can be ordered."""
        if self.chance(0.7) or not scope:
            names = [name for name in scope if name in outer][:1] + self.some(scope, 4)
            tree.columns = [(name, None) for name in dict.fromkeys(names + ["?unbound"] * self.chance(0.03))]
            while not tree.columns or self.chance(0.25):
                value, kind = self.computed(scope)
                tree.columns.append((self.fresh(kind), value))
                scope = [*scope, tree.columns[-1][0]]
        return [*scope, *tree.variables, self.computed(scope)[0]]

    def select(self, outer, size, exact, grouping=0.28):
        tree = Query(self.group(outer, size))
        scope = in_scope(tree.where)
        if self.chance(grouping):
            tree.distinct = self.chance(0.08)
            sortable = self.add_grouping(tree, scope, exact or tree.distinct)
        else:
            tree.distinct = self.chance(0.22)
            sortable = self.add_columns(tree, scope, outer)
            tree.values = self.values(scope) if self.chance(0.04) else None
        if self.chance(0.3):
            tree.order = [(key, self.chance(0.4)) for key in self.some(sortable, 3)]
        is_sortable = self.among(tree.variables, EXACT_KINDS) == tree.variables
        if self.chance(0.5 if tree.order else 0.1) and (is_sortable or not exact):
            tree.limit = self.rng.choice([None, 0, *[1, 2, 3, 5, 10] * 4])
            tree.offset = self.rng.choice([0, 0, 0, 0, 0, 1, 1, 2, 4])
            if exact:
                tree.order = [(key, descending) for key, descending in tree.order if key in tree.variables]
                tree.order += [(name, self.chance(0.3)) for name in tree.variables]
        return tree

    def template(self, scope):
        def term(kinds, *constants):
            fitting = scope if self.chance(0.15) else self.among(scope, kinds)
            return self.rng.choice(fitting if fitting and self.chance(0.75) else [*constants])

        return [
            (
                term(FAMILIES["node"], ":n0", "_:new", "_:new", "_:other"),
                [(term(["predicate"], ":made", "rdf:type"), [term(CONSTANTS, "1", '"a"@en', "_:new", "?unbound")])],
            )
            for _ in range(self.rng.randint(1, 3))
        ]

    def query(self):
        size = self.rng.choice([0, 0, 1, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 4, 4, 6, 9])
        form = self.pick(SELECT=84, ASK=6, CONSTRUCT=10)
        tree = self.select([], size, exact=form != "SELECT", grouping=0.28 * (form == "SELECT"))
        if form != "SELECT":
            scope = in_scope(tree.where)
            order = [(name, self.chance(0.3)) for name in scope if tree.limit is not None or tree.offset]
            tree = Query(tree.where, form, order=order, limit=tree.limit, offset=tree.offset, values=tree.values)
        if form == "CONSTRUCT":
            tree.template = self.template(scope)
            # Plain triples can be their own template, which is written CONSTRUCT WHERE.
            if [element[0] for element in tree.where] == ["triples"]:
                terms = [term for pattern in triple_patterns(tree.where[0][1]) for term in pattern]
                if all(isinstance(term, str) and not term.startswith("_:") for term in terms):
                    tree.template = tree.where[0][1]
        if self.chance(0.1):
            uses_graphs = "'GRAPH'" in repr(tree)
            tree.default_graphs = self.some([*GRAPHS, ":g0", ":absent"], 4) if self.chance(0.9) else []
            tree.named_graphs = self.some(GRAPHS[:3], 3) if self.chance(0.9 if uses_graphs else 0.2) else []
        return tree
