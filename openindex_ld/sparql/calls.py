"""Writes a call of an operator or function as SPARQL, in a form that avoids Oxigraph's departures from the standard."""

import re

from openindex_ld.rdf.prefixes import XSD
from openindex_ld.rdf.terms import literal, plain
from openindex_ld.sparql.algebra import UntranslatableError

_OPERATORS = ("||", "&&", "=", "!=", "+", "-", "*", "/")
_ORDERINGS = ("<", ">", "<=", ">=")
_ERROR = "(1/0)"
_MOST_CHARACTERS = 100_000
_SPECIAL = re.compile(r"\\[\\$]|\$[0-9]+|[\\$]")
_PIECE = re.compile(r"\\.|\[(?:\\.|[^]])*\]|\(\??", re.DOTALL)


def written(name: str, arguments: list[str]) -> str:
    if sum(map(len, arguments)) > _MOST_CHARACTERS:
        raise UntranslatableError("an expression is too long")
    if name == "!" or (name in "+-" and len(arguments) == 1):
        return f"({name}({arguments[0]}))"
    if name in _OPERATORS:
        return f"({f' {name} '.join(arguments)})"
    if name in _ORDERINGS:  # Oxigraph has no order of booleans.
        a, b = arguments
        are_booleans = f"DATATYPE({a}) = <{XSD}boolean> && DATATYPE({b}) = <{XSD}boolean>"
        return f"COALESCE(IF({are_booleans}, IF({a}, 1, 0) {name} IF({b}, 1, 0), {_ERROR}), {a} {name} {b})"
    if name == "IN":
        return f"({arguments[0]} IN ({', '.join(arguments[1:])}))" if arguments[1:] else "false"
    return _replacing(*arguments) if name == "REPLACE" else f"{name}({', '.join(arguments)})"


def _replacing(text: str, pattern: str, replacement: str, flags: str = '""') -> str:
    """By XPath's fn:replace, in which a pattern that matches the empty string is an error."""
    if all(each[0] == each[-1] == '"' for each in (pattern, replacement, flags)):
        rewrite = _in_rusts_notation(plain(pattern), plain(replacement), plain(flags))
        replacement = _ERROR if rewrite is None else literal(rewrite)
    return f'IF(REGEX("", {pattern}, {flags}), {_ERROR}, REPLACE({text}, {pattern}, {replacement}, {flags}))'


def _in_rusts_notation(pattern: str, replacement: str, flags: str) -> str | None:
    """XPath's replacement text in the notation of Rust, which takes `$1st` for a name. None if it is not valid."""
    if "q" in flags:
        return replacement.replace("$", "$$")
    if not {"$", "\\"}.isdisjoint(_SPECIAL.findall(replacement)):
        return None
    highest = max(9, _PIECE.findall(pattern).count("("))

    def spelled(found: re.Match[str]) -> str:
        mark, rest = found[0][0], found[0][1:]
        if mark == "\\":
            return rest.replace("$", "$$")
        digits = max(count for count in range(1, 5) if int(rest[:count]) <= highest)
        return f"${{{int(rest[:digits])}}}{rest[digits:]}"

    return _SPECIAL.sub(spelled, replacement)
