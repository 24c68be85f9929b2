"""Writes a plan of look-ups as SPARQL. Oxigraph keeps the order of patterns that are joined by LATERAL."""

from openindex_ld.rdf.terms import literal
from openindex_ld.sparql import calls
from openindex_ld.sparql.algebra import (
    Aggregate,
    Exists,
    Expression,
    Extend,
    Filter,
    Graph,
    Group,
    Loop,
    OptionalLoop,
    Path,
    Pattern,
    Query,
    Select,
    Triple,
    Union,
    UntranslatableError,
    Values,
    is_named,
    is_variable,
)

OWN_VARIABLE = "?_oi_"
"""The start of the names that the algebra's own variables get. The query must have no such name."""


def written(query: Query) -> str:
    default, named = query.dataset or ((), ())
    dataset = "".join(
        [*(f" FROM {each}" for each in {*default}), *(f" FROM NAMED {each}" for each in dict.fromkeys(named))]
    )
    if query.form == "SELECT":
        head = _projection(query.select)
    elif query.form == "CONSTRUCT":
        triples = (f"{_in_template(t.subject)} {t.predicate} {_in_template(t.object)}" for t in query.template)
        head = f"CONSTRUCT {{ {' . '.join(triples)} }}"
    else:
        head = "ASK"
    return f"BASE <{query.base}>\n{head}{dataset} {_body(query.select)}"


def _projection(select: Select) -> str:
    if not select.variables:
        raise UntranslatableError("it selects no variable")
    return f"SELECT {'DISTINCT ' * select.is_distinct}{' '.join(map(_term, select.variables))}"


def _body(select: Select) -> str:
    keys = "".join(
        f" {'DESC' if descends else 'ASC'}({each})" for key, descends in select.order for each in _sort_keys(key)
    )
    limit = "" if select.limit is None else f" LIMIT {select.limit}"
    offset = f" OFFSET {select.offset}" * bool(select.offset)
    return f"{_group(select.pattern)}{keys and f' ORDER BY{keys}'}{limit}{offset}"


def _sort_keys(key: Expression) -> list[str]:
    """Numbers are sorted apart. Oxigraph compares one with a string by their text, which gives no consistent order."""
    value = _expression(key)
    return [f"isNumeric({value})", value]


def _group(pattern: Pattern) -> str:
    return f"{{ {_pattern(pattern)} }}"


def _pattern(pattern: Pattern) -> str:
    match pattern:
        case Triple(subject, predicate, target):
            return f"{_term(subject)} {_path(predicate)} {_term(target)}"
        case Loop(parts):
            return "\nLATERAL ".join(map(_group, parts))
        case OptionalLoop(left, right, conditions):
            return f"{_group(left)}\nLATERAL {{ OPTIONAL {{ {_group(right)}{_filters(conditions)} }} }}"
        case Union(parts):
            return "\nUNION ".join(map(_group, parts))
        case Filter(inner, conditions):
            return _group(inner) + _filters(conditions)
        case Extend(inner, name, expression):
            return f"{_group(inner)} BIND({_expression(expression)} AS {_term(name)})"
        case Graph(name, inner):
            return f"GRAPH {name} {_group(inner)}"
        case Values(variables, rows):
            cells = " ".join(f"({' '.join(term or 'UNDEF' for term in row)})" for row in rows)
            return f"VALUES ({' '.join(variables)}) {{ {cells} }}"
        case Group(inner, keys, aggregates):
            grouped = " ".join(map(_term, keys))
            computed = " ".join(f"({_aggregate(each)} AS {_term(name)})" for name, each in aggregates.items())
            return f"SELECT {grouped} {computed} {_group(inner)}{grouped and f' GROUP BY {grouped}'}"
        case Select():
            return f"{_projection(pattern)} {_body(pattern)}"
    raise UntranslatableError("it is no plan of look-ups")


def _filters(conditions: list[Expression]) -> str:
    return "".join(f" FILTER({_expression(each)})" for each in conditions)


def _aggregate(aggregate: Aggregate) -> str:
    argument = "*" if aggregate.argument is None else _expression(aggregate.argument)
    call = f"{aggregate.name}({'DISTINCT ' * aggregate.is_distinct}{argument}"
    # Oxigraph would keep a language tag that all the values share.
    return f"STR({call}; SEPARATOR={literal(aggregate.separator)}))" if aggregate.name == "GROUP_CONCAT" else f"{call})"


def _expression(expression: Expression) -> str:
    if isinstance(expression, str):
        return _term(expression)
    if isinstance(expression, Exists):
        return f"EXISTS {_group(expression.pattern)}"
    return calls.written(expression.name, [*map(_expression, expression.arguments)])


def _path(path: Path | str) -> str:
    if isinstance(path, str):
        return path
    parts = [*map(_path, path.parts)]
    if path.operator in "!^":
        return f"({path.operator}({'|'.join(parts)}))"
    return f"({path.operator.join(parts)})" if path.operator in "/|" else f"({parts[0]}{path.operator})"


def _term(term: str) -> str:
    return OWN_VARIABLE + _label(term) if is_variable(term) and not is_named(term) else term


def _in_template(term: str) -> str:
    return term if _term(term) == term else f"_:b{_label(term)}"


def _label(variable: str) -> str:
    return variable[2:] if variable[2:].isdigit() else f"x{variable.encode().hex()}"
