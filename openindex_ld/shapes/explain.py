"""Explains a SHACL result in plain words: what is there, what is wanted, and what to do."""

from collections.abc import Callable
from decimal import Decimal

from openindex_ld.findings import OTHER_TERM, quoted, suggestion
from openindex_ld.rdf.prefixes import RDF, XSD, local_name, shorten
from openindex_ld.rdf.terms import literal, plain, read_literal
from openindex_ld.shapes.model import RECOMMENDS
from openindex_ld.shapes.prefix_files import USUAL
from openindex_ld.shapes.shapes_graph import ShapesGraph
from openindex_ld.shapes.validator import Result

WRONG_TYPE, MISSING, COUNT = "wrong type", "missing", "wrong number of values"

_TYPES = {
    f"{XSD}string": "text, in quotes",
    f"{XSD}integer": "a whole number",
    f"{XSD}decimal": "a number",
    f"{XSD}boolean": "true or false",
    f"{XSD}gYear": "a year (YYYY)",
    f"{XSD}gYearMonth": "a month (YYYY-MM)",
    f"{XSD}date": "a calendar date (YYYY-MM-DD)",
    f"{XSD}dateTime": "a date and time (2025-01-31T09:30:00Z)",
    f"{RDF}langString": "text with a language tag",
    f"{RDF}JSON": "an object",
}
_NODE_KINDS = {"IRI": "an IRI", "BlankNode": "a blank node", "Literal": "a literal"}
_BOUNDS = {"MinInclusive": "at least", "MaxInclusive": "at most", "MinExclusive": "above", "MaxExclusive": "below"}


def explain(result: Result, shapes: ShapesGraph, name_of: Callable[[Result], str]) -> tuple[str, str]:
    """The kind of problem, and the message. `name_of` gives the user's name for a result's field."""
    if result.details:
        parts = [explain(detail, shapes, name_of) for detail in result.details]
        kind = next((kind for kind, _ in parts if kind != OTHER_TERM), OTHER_TERM)
        return kind, " ".join(dict.fromkeys(message for _, message in parts))
    component, shape = local_name(result.component).removesuffix("ConstraintComponent"), result.shape
    name, given = name_of(result), shapes.text(shape, "message")
    note = _sentence(given or shapes.text(shape, "description"))
    if about_all := _about_all_values(component, shape, shapes):
        return about_all[0], f"{name} {about_all[1]}{note}"
    if result.value is None:
        return "invalid value", f"{name} fails the {component} constraint.{note or ' Correct it.'}"
    kind, demand = _about_one_value(component, result.value, shape, shapes, bool(given))
    return OTHER_TERM if shapes.states(shape, RECOMMENDS) else kind, f"{name} is {show(result.value)}{demand}{note}"


def show(term: str) -> str:
    if term[0] != '"':
        return "a blank node" if term[0] == "_" else _name(term[1:-1])
    value, datatype, language = read_literal(term)
    if (number := _number(term)) is not None:
        return f"{number.normalize():f}"[:40]
    return value if datatype == f"{XSD}boolean" else quoted(value) + (f"@{language}" if language else "")


def _name(iri: str) -> str:
    return shorten(iri, USUAL) or quoted(iri, 120)


def _sentence(text: str) -> str:
    text = text.strip()
    return f" {text}{'' if text.endswith(('.', '!', '?')) else '.'}" if text else ""


def _number(term: str) -> Decimal | None:
    value, datatype, _ = read_literal(term) if term[0] == '"' else ("", "", None)
    if datatype in (f"{XSD}integer", f"{XSD}decimal", f"{XSD}double"):
        try:
            return number if (number := Decimal(value)).is_finite() and abs(number.adjusted()) < 40 else None
        except ArithmeticError:
            return None
    return None


def _listed(terms: list[str]) -> str:
    return ", ".join(map(show, terms[:20])) + (f" and {len(terms) - 20} more" if len(terms) > 20 else "")


def _about_all_values(component: str, shape: str | None, shapes: ShapesGraph) -> tuple[str, str] | None:
    match component:
        case "MinCount" if shapes.text(shape, "minCount") == "1":
            return MISSING, "is missing. Add it."
        case "MinCount":
            return COUNT, f"needs at least {shapes.text(shape, 'minCount')} values. Add more."
        case "MaxCount":
            return COUNT, f"has too many values. Keep at most {shapes.text(shape, 'maxCount')}."
        case "HasValue":
            return MISSING, f"must include {_listed(shapes.all(shape, 'hasValue'))}. Add it."
        case "QualifiedMinCount":
            wanted = [
                term for inner in shapes.all(shape, "qualifiedValueShape") for term in shapes.members(inner, "in")
            ]
            return (
                MISSING,
                f"must include {'one of ' + _listed(wanted) if wanted else 'more fitting values'}. Add one.",
            )
        case "UniqueLang":
            return COUNT, "has two values in one language. Keep one."
    return None


def _about_one_value(
    component: str, value: str, shape: str | None, shapes: ShapesGraph, has_message: bool
) -> tuple[str, str]:
    parameter = component[0].lower() + component[1:]
    if component in ("Datatype", "NodeKind", "Or") and (wanted := _wanted_types(component, shape, shapes)):
        return WRONG_TYPE, f", but must be {wanted}.{_rescaled(value, shape, shapes)}"
    if component in _BOUNDS:
        return "out of range", f", but must be {_BOUNDS[component]} {shapes.text(shape, parameter)}."
    if component in ("MinLength", "MaxLength"):
        limit = f"{'at least' if component == 'MinLength' else 'at most'} {shapes.text(shape, parameter)}"
        return "wrong length", f", of {len(plain(value)):,} characters, but must have {limit}."
    if component == "Or" and any(shapes.all(option, "sparql") for option in shapes.members(shape, "or")):
        return "wrong length", f", of {len(plain(value).encode()):,} bytes. Change its length."
    if component == "In":
        choices = shapes.members(shape, "in")
        hint = suggestion(plain(value), map(plain, choices))
        if _number(value) is not None and literal(plain(value)) in choices:
            hint = " Write it in quotes."
        return ("unknown value", f", which is not {'one of ' if len(choices) != 1 else ''}{_listed(choices)}.{hint}")
    if component == "Pattern" and shapes.text(shape, "flags") and has_message:
        return "unknown value", "."
    if component == "Pattern" and not has_message and not shapes.text(shape, "description"):
        return "wrong form", f", but must match the pattern {shapes.text(shape, 'pattern')}"
    demands = {
        "Pattern": ("wrong form", ", which is not in the right form."),
        "Not": ("wrong form", ", which is not allowed."),
        "LanguageIn": ("wrong language", f", but must be tagged {_listed(shapes.members(shape, 'languageIn'))}."),
        "Class": (WRONG_TYPE, f", but must be of the class {_listed(shapes.all(shape, 'class'))}."),
        "Node": ("invalid value", ", which does not have the required shape."),
        "Closed": ("unknown field", ", but the shape has no such property. Remove it."),
    }
    return demands.get(component, ("invalid value", f", which fails the {component} constraint."))


def _wanted_types(component: str, shape: str | None, shapes: ShapesGraph) -> str:
    wanted = []
    for option in shapes.members(shape, "or") if component == "Or" else [shape or ""]:
        if component != "NodeKind" and (datatype := shapes.text(option, "datatype")):
            wanted.append(_TYPES.get(datatype) or f"of the type {_name(datatype)}")
        elif kind := shapes.text(option, "nodeKind"):
            wanted += [_NODE_KINDS.get(name, name) for name in local_name(kind).split("Or")]
    return " or ".join(wanted)


def _rescaled(value: str, shape: str | None, shapes: ShapesGraph) -> str:
    """Lexicons have no fractions, so a share is written as a whole number out of 100 or 1000."""
    number, scale = _number(value), shapes.text(shape, "maxInclusive")
    if number is None or not 0 < number < 1 or scale not in ("100", "1000", "10000"):
        return ""
    return f" Multiply it by {scale}: write {round(number * int(scale))}."
