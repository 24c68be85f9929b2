"""Writes JSON numbers under XML Schema's numeric datatypes. JSON-LD itself gives only integers and doubles."""

from decimal import Decimal

from openindex_ld.rdf.prefixes import XSD

INTEGERS = tuple(
    XSD + name
    for name in (
        *("integer", "int", "long", "short", "byte", "unsignedInt", "unsignedLong", "unsignedShort", "unsignedByte"),
        *("nonNegativeInteger", "positiveInteger", "nonPositiveInteger", "negativeInteger"),
    )
)
FRACTIONS = tuple(XSD + name for name in ("decimal", "double", "float"))


def datatype_for(number: float, allowed: tuple[str, ...]) -> str | None:
    """The first allowed datatype that holds numbers of this kind. None if that is JSON-LD's own, or there is none."""
    own, fitting = (INTEGERS[0], INTEGERS + FRACTIONS) if type(number) is int else (f"{XSD}double", FRACTIONS)
    return None if own in allowed else next((datatype for datatype in allowed if datatype in fitting), None)


def lexical_form(number: float) -> str:
    return f"{Decimal(repr(number)):f}"
