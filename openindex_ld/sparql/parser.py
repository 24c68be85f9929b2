"""Parses a SELECT, ASK or CONSTRUCT query into its algebra.

https://www.w3.org/TR/sparql11-query/#convertGraphPattern

It reports no syntax error: Oxigraph judges every text. What it does not know, such as SPARQL 1.2, is untranslatable.
"""

from openindex_ld.rdf.prefixes import RDF
from openindex_ld.rdf.terms import TYPE, plain
from openindex_ld.sparql import algebra
from openindex_ld.sparql.algebra import (
    Aggregate,
    Call,
    Exists,
    Expression,
    Extend,
    Filter,
    Graph,
    Group,
    Join,
    LeftJoin,
    Minus,
    Path,
    Pattern,
    Query,
    Select,
    Triple,
    Union,
    UntranslatableError,
    Values,
)
from openindex_ld.sparql.term_reader import TermReader

_AGGREGATES = ("COUNT", "SUM", "AVG", "MIN", "MAX", "SAMPLE", "GROUP_CONCAT")
_AFTER_KEYS = ("", "HAVING", "ORDER", "LIMIT", "OFFSET", "VALUES")
_AFTER_TRIPLES = ("", ".", "{", "FILTER", "OPTIONAL", "MINUS", "GRAPH", "BIND", "VALUES")
_MOST_ROWS = 1 << 62


def parse(text: str, base: str, tables: dict[str, Values] | None = None) -> Query:
    """A VALUES whose first term is a key of `tables` stands for that table."""
    try:
        return _Parser(text, base, tables or {}).query()
    except RecursionError:
        raise UntranslatableError("it nests too deeply") from None


def _joined(*patterns: Pattern) -> Pattern:
    parts = [part for each in patterns for part in (each.parts if isinstance(each, Join) else [each])]
    return Join(parts)


def _conjuncts(expression: Expression) -> list[Expression]:
    if isinstance(expression, Call) and expression.name == "&&":
        return [each for argument in expression.arguments for each in _conjuncts(argument)]
    return [expression]


class _Parser(TermReader):
    def __init__(self, text: str, base: str, tables: dict[str, Values]) -> None:
        super().__init__(text, base)
        self._tables = tables
        self._aggregates: dict[str, Aggregate] = {}
        self._dataset: tuple[list[str], list[str]] = ([], [])

    def query(self) -> Query:
        self.prologue()
        form, template = self.word, []
        if form == "SELECT":
            select = self._select()
        elif self.accept("ASK"):
            select = self._modified(self._where(), [], False)
        elif self.accept("CONSTRUCT"):
            written = self._template() if self.word == "{" else None
            pattern = self._where()
            template = (
                [each for each in algebra.walk(pattern) if isinstance(each, Triple)] if written is None else written
            )
            names = sorted(name for name in algebra.mentioned(Join([*template])) if algebra.is_named(name))
            select = self._modified(pattern, [(name, None) for name in names], False)
        else:
            raise self.unknown()
        self.expect("")
        return Query(form, select, template, self._dataset if any(self._dataset) else None, self.base)

    def _template(self) -> list[Triple]:
        triples: list[Triple] = []
        with self.within("{"):
            while self.word:
                self._triples(triples)
                self.accept(".")
        return triples

    def _select(self) -> Select:
        self.expect("SELECT")
        outer, self._aggregates = self._aggregates, {}
        is_distinct = bool(self.accept("DISTINCT", "REDUCED"))
        projection: list[tuple[str, Expression | None]] | None = None if self.accept("*") else []
        while projection is not None and self.node.kind in ("variable", "("):
            if self.word == "(":
                with self.within("("):
                    expression = self._expression()
                    self.expect("AS")
                    projection.append((self.variable(), expression))
            else:
                projection.append((self.variable(), None))
        select = self._modified(self._where(), projection, is_distinct)
        self._aggregates = outer
        return select

    def _where(self) -> Pattern:
        while self.accept("FROM"):
            self._dataset[bool(self.accept("NAMED"))].append(self.iri())
        self.accept("WHERE")
        return self._group()

    def _modified(
        self, pattern: Pattern, projection: list[tuple[str, Expression | None]] | None, is_distinct: bool
    ) -> Select:
        """Reads the solution modifiers, and applies them in the order of 18.2.4."""
        pattern, keys = self._keys(pattern)
        having: list[Expression] = []
        if self.accept("HAVING"):
            while self.word not in _AFTER_KEYS:
                having += _conjuncts(self._primary())
        order = self._order()
        numbers = {}
        while word := self.accept("LIMIT", "OFFSET"):
            numbers[word] = min(int(self.take("number").text), _MOST_ROWS)
        if keys or self._aggregates:
            pattern = Group(pattern, keys, self._aggregates)
        if having:
            pattern = Filter(pattern, having)
        if self.accept("VALUES"):
            if isinstance(pattern, Group) or having:
                raise UntranslatableError("VALUES follows its grouping")
            pattern = _joined(pattern, self._values())
        if projection is None:
            projection = [(name, None) for name in sorted(algebra.in_scope(pattern)) if algebra.is_named(name)]
        for name, expression in projection:
            pattern = pattern if expression is None else Extend(pattern, name, expression)
        variables = [name for name, _ in projection]
        return Select(pattern, variables, is_distinct, order, numbers.get("OFFSET", 0), numbers.get("LIMIT"))

    def _keys(self, pattern: Pattern) -> tuple[Pattern, list[str]]:
        keys: list[str] = []
        if self.accept("GROUP"):
            self.expect("BY")
            while self.word not in _AFTER_KEYS:
                name = None
                if self.word == "(":
                    with self.within("("):
                        key = self._expression()
                        name = self.variable() if self.accept("AS") else None
                else:
                    key = self._primary()
                if name is None and isinstance(key, str) and algebra.is_variable(key):
                    keys.append(key)
                else:
                    keys.append(name or self.new_variable())
                    pattern = Extend(pattern, keys[-1], key)
        return pattern, list(dict.fromkeys(keys))

    def _order(self) -> list[tuple[Expression, bool]]:
        order = []
        if self.accept("ORDER"):
            self.expect("BY")
            while self.word not in _AFTER_KEYS:
                descends = self.accept("ASC", "DESC") == "DESC"
                order.append((self._primary(), descends))
        return order

    def _group(self) -> Pattern:
        pattern, conditions = self._group_and_filters()
        return Filter(pattern, conditions) if conditions else pattern

    def _group_and_filters(self) -> tuple[Pattern, list[Expression]]:
        pattern: Pattern = Join([])
        conditions: list[Expression] = []
        with self.within("{"):
            if self.word == "SELECT":
                return self._select(), []
            while self.word:
                if self.accept("FILTER"):
                    conditions += _conjuncts(self._primary())
                elif not self.accept("."):
                    pattern = self._element(pattern)
        return pattern.parts[0] if isinstance(pattern, Join) and len(pattern.parts) == 1 else pattern, conditions

    def _element(self, before: Pattern) -> Pattern:
        if self.accept("OPTIONAL"):
            return LeftJoin(before, *self._group_and_filters())
        if self.accept("MINUS"):
            return Minus(before, self._group())
        if self.accept("BIND"):
            with self.within("("):
                expression = self._expression()
                self.expect("AS")
                return Extend(before, self.variable(), expression)
        if self.accept("GRAPH"):
            return _joined(before, Graph(self.term(), self._group()))
        if self.accept("VALUES"):
            return _joined(before, self._values())
        if self.word == "{":
            groups = [self._group()]
            while self.accept("UNION"):
                groups.append(self._group())
            return _joined(before, Union(groups) if len(groups) > 1 else groups[0])
        triples: list[Triple] = []
        self._triples(triples)
        return _joined(before, *triples)

    def _values(self) -> Values:
        variables, rows = [], []
        is_single = self.word != "("
        if is_single:
            variables.append(self.variable())
        else:
            with self.within("("):
                while self.word:
                    variables.append(self.variable())
        with self.within("{"):
            while self.word:
                if is_single:
                    rows.append([self._value()])
                else:
                    with self.within("("):
                        rows.append([self._value() for _ in variables])
        if len(set(variables)) < len(variables):
            raise UntranslatableError("VALUES names a variable twice")
        first = rows[0][0] if rows and variables else None
        return self._tables.get(first or "") or Values(variables, rows)

    def _value(self) -> str | None:
        return None if self.accept("UNDEF") else self.term()

    def _triples(self, triples: list[Triple]) -> None:
        self._properties(self._graph_node(triples), triples)

    def _properties(self, subject: str, triples: list[Triple]) -> None:
        while self.word not in _AFTER_TRIPLES:
            predicate = self.variable() if self.node.kind == "variable" else self._path()
            while True:
                # Oxigraph's plan follows the order of the text, and routing follows Oxigraph's plan.
                inner: list[Triple] = []
                self._add(subject, predicate, self._graph_node(inner), triples)
                triples += inner
                if not self.accept(","):
                    break
            if not self.accept(";"):
                break
            while self.accept(";"):
                pass

    def _add(self, subject: str, predicate: Path | str, target: str, triples: list[Triple]) -> None:
        """Adds a triple, or those that a sequence or an inverse stands for (18.2.2.4)."""
        if isinstance(predicate, Path) and predicate.operator == "^":
            self._add(target, predicate.parts[0], subject, triples)
        elif isinstance(predicate, Path) and predicate.operator == "/":
            ends = [subject, *(self.new_variable() for _ in predicate.parts[1:]), target]
            for at, part in enumerate(predicate.parts):
                self._add(ends[at], part, ends[at + 1], triples)
        else:
            triples.append(Triple(subject, predicate, target))

    def _graph_node(self, triples: list[Triple]) -> str:
        if self.word == "[":
            with self.within("["):
                self._properties(node := self.new_variable(), triples)
            return node
        if self.word == "(":
            items = []
            with self.within("("):
                while self.word:
                    items.append(self._graph_node(triples))
            rest = f"<{RDF}nil>"
            for item in reversed(items):
                node = self.new_variable()
                triples += [Triple(node, f"<{RDF}first>", item), Triple(node, f"<{RDF}rest>", rest)]
                rest = node
            return rest
        return self.term()

    def _path(self, operators: str = "|/") -> Path | str:
        if not operators:
            return Path("^", (self._step(),)) if self.accept("^") else self._step()
        parts = [self._path(operators[1:])]
        while self.accept(operators[0]):
            parts.append(self._path(operators[1:]))
        return Path(operators[0], tuple(parts)) if len(parts) > 1 else parts[0]

    def _step(self) -> Path | str:
        step: Path | str
        if self.accept("!"):
            step = self._negated()
        elif self.word == "(":
            with self.within("("):
                step = self._path()
        else:
            step = self._predicate()
        if self.word == "+" and self.is_signed_number():
            raise UntranslatableError("a + may be part of a path or of a number")
        return Path(operator, (step,)) if (operator := self.accept("*", "+", "?")) else step

    def _negated(self) -> Path:
        forward: list[str] = []
        inverse: list[str] = []
        if self.word == "(":
            with self.within("("):
                while self.word:
                    (inverse if self.accept("^") else forward).append(self._predicate())
                    self.accept("|")
        else:
            (inverse if self.accept("^") else forward).append(self._predicate())
        ahead, back = Path("!", tuple(forward)), Path("^", (Path("!", tuple(inverse)),))
        return Path("|", (ahead, back)) if forward and inverse else back if inverse else ahead

    def _predicate(self) -> str:
        return TYPE if self.accept("A") else self.iri()

    def _expression(self, operators: str = "|&") -> Expression:
        if not operators:
            return self._comparison()
        parts = [self._expression(operators[1:])]
        while self.accept(operators[0]):
            self.expect(operators[0])
            parts.append(self._expression(operators[1:]))
        return Call(operators[0] * 2, tuple(parts)) if len(parts) > 1 else parts[0]

    def _comparison(self) -> Expression:
        left = self._arithmetic("+-")
        if operator := self.accept("=", "!", "<", ">"):
            operator += self.accept("=") if operator != "=" else ""
            return Call(operator, (left, self._arithmetic("+-")))
        if word := self.accept("IN", "NOT"):
            self.accept("IN")
            is_in = Call("IN", (left, *self._arguments()))
            return Call("!", (is_in,)) if word == "NOT" else is_in
        return left

    def _arithmetic(self, operators: str) -> Expression:
        def operand() -> Expression:
            return self._arithmetic("*/") if operators == "+-" else self._unary()

        left = operand()
        while operator := self.accept(*operators):
            left = Call(operator, (left, operand()))
        return left

    def _unary(self) -> Expression:
        if not self.is_signed_number() and (operator := self.accept("!", "+", "-")):
            return Call(operator, (self._unary(),))
        return self._primary()

    def _primary(self) -> Expression:
        if self.word == "(":
            with self.within("("):
                return self._expression()
        if self.node.kind != "word" or self.word in ("TRUE", "FALSE"):
            is_iri, term = self.node.is_iri, self.term()
            return Call(term, self._arguments()) if is_iri and self.word == "(" else term
        name = self.take("word").keyword
        if name in ("EXISTS", "NOT"):
            self.accept("EXISTS")
            exists = Exists(self._group())
            return Call("!", (exists,)) if name == "NOT" else exists
        return self._aggregate(name) if name in _AGGREGATES else Call(name, self._arguments())

    def _arguments(self) -> tuple[Expression, ...]:
        arguments = []
        with self.within("("):
            while self.word:
                arguments.append(self._expression())
                self.accept(",")
        return tuple(arguments)

    def _aggregate(self, name: str) -> str:
        with self.within("("):
            is_distinct = bool(self.accept("DISTINCT"))
            aggregate = Aggregate(name, None if self.accept("*") else self._expression(), is_distinct)
            if self.accept(";"):
                self.expect("SEPARATOR")
                self.expect("=")
                aggregate.separator = plain(self.term())
        variable = next((known for known, each in self._aggregates.items() if each == aggregate), None)
        self._aggregates[variable := variable or self.new_variable()] = aggregate
        return variable
