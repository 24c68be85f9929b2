"""Writes rows as a VALUES pattern that Oxigraph joins efficiently.

Its planner takes any pattern with a constant object to have 1,000 matches. It puts a longer VALUES after that
pattern, and then scans the VALUES once for each match. A subquery is never scanned again, and one that is
joined on two variables is taken to be a million times smaller, so the rows lead and the rest is looked up.
"""

import secrets
from collections.abc import Sequence
from typing import NamedTuple

from openindex_ld.rdf.prefixes import XSD
from openindex_ld.rdf.terms import literal

UNBOUND = "UNDEF"
LEADS_UP_TO_ROWS = 999
_BLANK = f"urn:x-blank:{secrets.token_hex(8)}:"

Row = Sequence[str]
"""Terms as N-Triples text, integers as digits, or UNBOUND."""


class Table(NamedTuple):
    variables: Sequence[str]
    rows: Sequence[Row]


def in_full(term: str) -> str | None:
    """A term of a row as N-Triples text, or None."""
    return term if term[0] in '<"_' else None if term == UNBOUND else literal(term, f"{XSD}integer")


def values(variables: Sequence[str], rows: Sequence[Row]) -> str:
    return f"VALUES ({_listed(variables)}) {{\n" + "".join([f"({' '.join(row)})\n" for row in rows]) + "}"


def table(variables: Sequence[str], rows: Sequence[Row]) -> str:
    blank = {at for row in rows for at, term in enumerate(row) if term[0] == "_"}
    if not blank:
        return leading(values(variables, rows), variables, len(rows))
    # VALUES cannot hold a blank node. Oxigraph's BNODE gives one node for one label.
    names = [_private(f"blank{at}") if at in blank else name for at, name in enumerate(variables)]
    stand_ins = [[f"<{_BLANK}{term[2:]}>" if term[0] == "_" else term for term in row] for row in rows]
    binds = [
        f'BIND(IF(isIRI(?{name}) && STRSTARTS(STR(?{name}), "{_BLANK}"), '
        f'BNODE(STRAFTER(STR(?{name}), "{_BLANK}")), ?{name}) AS ?{variable})'
        for name, variable in zip(names, variables, strict=True)
        if name != variable
    ]
    return leading(" ".join([values(names, stand_ins), *binds]), variables, len(rows))


def leading(pattern: str, variables: Sequence[str], rows: int) -> str:
    if rows > LEADS_UP_TO_ROWS and variables:
        a, b = _private("a"), _private("b")
        pattern = (
            f"{{ SELECT * {{ {pattern} BIND(0 AS ?{a}) BIND(0 AS ?{b}) }} }} "
            f"{{ SELECT * {{ VALUES (?{a} ?{b}) {{ (0 0) }} }} }}"
        )
    return f"{{ SELECT {_listed(variables) or '*'} {{ {pattern} }} }}"


def _listed(variables: Sequence[str]) -> str:
    return " ".join(f"?{name}" for name in variables)


def _private(name: str) -> str:
    return f"{name}_{secrets.token_hex(6)}"
