"""SPARQL queries as trees, and their text in varied surface syntax.

A variable, a constant or a blank node is its SPARQL text. Everything else is a tuple that starts with its operator:

    expression  (operator or function, *arguments), ("EXISTS", group),
                ("aggregate", name, distinct, argument, separator)
    path        ("/", a, b), ("|", a, b), ("^", a), ("*", a), ("+", a), ("?", a), ("!", [iri or ("^", iri)])
    node        ("[]", label, properties), where properties are [(path, [node])]
    element     ("triples", [(node, properties)]), ("FILTER", expression), ("BIND", expression, variable),
                ("OPTIONAL", group), ("MINUS", group), ("UNION", *groups), ("GRAPH", name, group),
                ("VALUES", variables, rows), ("SELECT", query)

A group is a list of elements. A UNION of one group is a plain nested group.
"""

import re
from dataclasses import dataclass, field

PREFIXES = {
    "": "http://example.org/",
    "xsd": "http://www.w3.org/2001/XMLSchema#",
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
}
PROLOGUE = "".join(f"PREFIX {prefix}: <{iri}>\n" for prefix, iri in PREFIXES.items())
COMPARISONS = ["=", "!=", "<", "<=", ">", ">="]
PRECEDENCE = {"||": 1, "&&": 2, **dict.fromkeys([*COMPARISONS, "IN", "NOT IN"], 3), "+": 4, "-": 4, "*": 5, "/": 5}
UNARY = 6


@dataclass(eq=False)
class Query:
    where: list
    form: str = "SELECT"
    columns: list | None = None  # (variable, expression or None); None stands for *
    distinct: bool = False
    keys: list | None = None  # (variable or None, expression); [] is one implicit group
    having: list = field(default_factory=list)
    order: list = field(default_factory=list)  # (expression, descending)
    offset: int = 0
    limit: int | None = None
    values: tuple | None = None
    template: list = field(default_factory=list)
    default_graphs: list = field(default_factory=list)
    named_graphs: list = field(default_factory=list)

    @property
    def variables(self):
        if self.columns is not None:
            return [variable for variable, _ in self.columns]
        # The standard gives * no order. This is Oxigraph's.
        return in_scope([*self.where, self.values] if self.values else self.where)


def is_variable(tree):
    return isinstance(tree, str) and tree[0] == "?"


def triple_patterns(subjects):
    """The plain (subject, path, object) patterns that `;`, `,` and `[]` abbreviate."""
    for subject, properties in subjects:
        if isinstance(subject, tuple):
            subject, properties = subject[1], subject[2] + properties
        for path, nodes in properties:
            for node in nodes:
                yield subject, path, node[1] if isinstance(node, tuple) else node
                yield from triple_patterns([(node, [])])


def in_scope(group):
    """The variables that a group may bind (section 18.2.1), sorted."""
    found = set()
    for element in group:
        match element:
            case "triples", subjects:
                found.update(term for pattern in triple_patterns(subjects) for term in pattern if is_variable(term))
            case "OPTIONAL" | "UNION", *groups:
                found.update(*map(in_scope, groups))
            case "GRAPH", name, inner:
                found.update(in_scope(inner), filter(is_variable, [name]))
            case "BIND", _, variable:
                found.add(variable)
            case "VALUES", variables, _:
                found.update(variables)
            case "SELECT", query:
                found.update(query.variables)
    return sorted(found)


class Writer:
    def __init__(self, rng):
        self.rng = rng
        # Most queries are written plainly, so that a failing one is easy to read.
        self.variety = rng.choice([0, 0, 0.1, 0.4])

    def varied(self, usual, *others):
        return self.rng.choice(others) if self.rng.random() < self.variety else usual

    def word(self, keyword):
        return self.varied(keyword, keyword.lower(), keyword.title())

    def term(self, text):
        if is_variable(text):
            return self.varied(text, "$" + text[1:])
        if re.fullmatch(r'"[^"\']*"', text):
            return self.varied(text, f"'{text[1:-1]}'", f'""{text}""', f"'''{text[1:-1]}'''")
        if name := re.fullmatch(r'(".*"\^\^)?(|xsd|rdf):(\w+)', text):
            return self.varied(text, f"{name[1] or ''}<{PREFIXES[name[2]]}{name[3]}>")
        return text

    def expression(self, tree, context=0):
        if isinstance(tree, str):
            return self.term(tree)
        level = PRECEDENCE.get(tree[0], UNARY + 1)
        match tree:
            case "!" | "+" | "-" as sign, operand:
                level, text = UNARY, f"{sign} {self.expression(operand, UNARY + 1)}"
            case "IN" | "NOT IN" as name, left, *members:
                text = f"{self.expression(left, level + 1)} {self.word(name)} {self.arguments(members)}"
            case "+" | "-" as sign, left, "1" | "2" | "3" as number:
                # Without the space, the sign becomes part of the number's token.
                text = f"{self.expression(left, level)} {sign}{self.rng.choice(['', ' '])}{number}"
            case operator, left, right if operator in PRECEDENCE:
                left = self.expression(left, level + (operator in COMPARISONS))
                text = f"{left} {operator} {self.expression(right, level + 1)}"
            case "EXISTS" | "NOT EXISTS" as name, group:
                text = f"{self.word(name)} {self.group(group)}"
            case "aggregate", name, distinct, argument, separator:
                inside = self.word("DISTINCT ") * distinct + (self.expression(argument) if argument else "*")
                inside += f"; {self.word('SEPARATOR')}={self.term(separator)}" if separator else ""
                text = f"{self.word(name)}({inside})"
            case name, *arguments:
                text = (self.term(name) if ":" in name else self.word(name)) + self.arguments(arguments)
        return f"({text})" if level < context else self.varied(text, text, f"({text})")

    def arguments(self, trees):
        return f"({', '.join(map(self.expression, trees))})"

    def alias(self, variable, tree):
        return f"({self.expression(tree)} {self.word('AS')} {self.term(variable)})"

    def path(self, tree, context=0):
        match tree:
            case "rdf:type":
                return self.varied("a", self.term(tree))
            case str():
                return self.term(tree)
            case "|" | "/" as operator, left, right:
                level = 1 if operator == "|" else 2
                text = self.path(left, level) + operator + self.path(right, level + 1)
            case "^", inner:
                level, text = 3, "^" + self.path(inner, 4)
            case "!", members:
                text = "|".join(map(self.path, members))
                level, text = 5, "!" + (text if len(members) == 1 else f"({text})")
            case modifier, inner:
                level, text = 4, self.path(inner, 5) + modifier
        return f"({text})" if level < context else text

    def node(self, tree):
        return self.term(tree) if isinstance(tree, str) else f"[{self.properties(tree[2])}]"

    def properties(self, pairs):
        return " ; ".join(f"{self.path(path)} {' , '.join(map(self.node, nodes))}" for path, nodes in pairs)

    def triples(self, subjects):
        return " . ".join(f"{self.node(subject)} {self.properties(pairs)}" for subject, pairs in subjects)

    def element(self, tree):
        keyword = self.word(tree[0])
        match tree:
            case "triples", subjects:
                return self.triples(subjects) + " ."
            case "FILTER", condition:
                return f"{keyword} {self.constraint(condition)}" + self.varied("", " .")
            case "BIND", value, variable:
                return keyword + self.alias(variable, value)
            case "UNION", *groups:
                return f" {keyword} ".join(map(self.group, groups))
            case "GRAPH", name, group:
                return f"{keyword} {self.term(name)} {self.group(group)}"
            case "VALUES", variables, rows:
                shape = self.varied("{}", "({})") if len(variables) == 1 else "({})"
                lines = [" ".join(self.term(cell or "UNDEF") for cell in row) for row in [variables, *rows]]
                return f"{keyword} {shape.format(lines[0])} {{ {' '.join(map(shape.format, lines[1:]))} }}"
            case "SELECT", query:
                return f"{{ {self.query(query)} }}"
        return f"{keyword} {self.group(tree[1])}"

    def constraint(self, tree):
        text = self.expression(tree)
        is_call = not isinstance(tree, str) and tree[0] not in PRECEDENCE and tree[0] != "!"
        return text if is_call and self.rng.random() < 0.5 else f"({text})"

    def group(self, elements):
        if len(elements) == 1 and elements[0][0] == "SELECT":
            return self.element(elements[0])
        gap = self.varied(" ", "\n", "\t", ' # } "FILTER ?x <\n')
        return "{ " + gap.join(map(self.element, elements)) + " }"

    def query(self, query):
        parts = [self.word(query.form)]
        if query.form == "SELECT":
            columns = [self.alias(name, tree) if tree else self.term(name) for name, tree in query.columns or []]
            parts += [self.word("DISTINCT")] * query.distinct + (columns or ["*"])
        where = self.varied(self.word("WHERE ") * (query.form != "ASK"), "")
        if query.form == "CONSTRUCT" and query.where == [("triples", query.template)]:
            where = self.word("WHERE ")
        elif query.form == "CONSTRUCT":
            parts.append(f"{{ {self.triples(query.template)} }}")
        parts += [f"{self.word('FROM')} {self.term(name)}" for name in query.default_graphs]
        parts += [f"{self.word('FROM NAMED')} {self.term(name)}" for name in query.named_graphs]
        return " ".join([*parts, where + self.group(query.where), *self.modifiers(query)])

    def modifiers(self, query):
        if query.keys:
            yield self.word("GROUP BY")
            for name, tree in query.keys:
                yield self.term(name) if name == tree else self.alias(name, tree) if name else self.constraint(tree)
        if query.having:
            yield from [self.word("HAVING"), *map(self.constraint, query.having)]
        if query.order:
            yield self.word("ORDER BY")
            for tree, descending in query.order:
                explicit = self.word("DESC" if descending else "ASC") + self.arguments([tree])
                bare = self.term(tree) if is_variable(tree) else self.constraint(tree)
                yield explicit if descending else self.varied(bare, explicit)
        cuts = [f"{self.word('LIMIT')} {query.limit}"] * (query.limit is not None)
        cuts += [f"{self.word('OFFSET')} {query.offset}"] * bool(query.offset)
        yield from self.varied(cuts, cuts[::-1])
        if query.values:
            yield self.element(query.values)
