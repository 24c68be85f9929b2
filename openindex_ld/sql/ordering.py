"""Gives the SQL keys by which values sort as in ORDER BY.

https://www.w3.org/TR/sparql11-query/#modOrderBy
Where the standard leaves the order open, it is Oxigraph's: by lexical form, then datatype, then language.
"""

import heapq
import math
import re
from collections import defaultdict
from decimal import Decimal
from itertools import groupby
from struct import pack, unpack
from typing import Any

from openindex_ld.rdf.prefixes import XSD
from openindex_ld.rdf.terms import plain
from openindex_ld.sparql.algebra import Call, UntranslatableError
from openindex_ld.sql.mappings import Mapping, Terms, evaluate
from openindex_ld.sql.rows import TERM, Rows, Value
from openindex_ld.sql.session import Session
from openindex_ld.store.columns import terms

_NUMBERS = {f"{XSD}{name}" for name in ("integer", "decimal", "float", "double")}
_MOMENTS = {f"{XSD}{name}" for name in ("dateTime", "date", "time", "gYear", "gYearMonth")}
_OTHERS_BY_VALUE = ("uration", "gMonth", "gDay", "gMonthDay")
_MOMENT = re.compile(
    r"(?:(-?\d{4,})(?:-(\d\d)(?!:))?(?:-(\d\d)(?!:))?)?T?(?:(\d\d):(\d\d):([\d.]+))?(?:Z|([+-])(\d\d):(\d\d))?"
)
_PLAIN_DECIMAL = re.compile(r'"-?[0-9]{1,18}(?:\.[0-9]{1,18})?"\^\^' + re.escape(f"<{XSD}decimal>"))
_RANKED_UP_TO = 5000


def is_ordered(term_type: str) -> bool:
    """Whether the ids of a type's literals are in the order of `<`."""
    return term_type in terms.REGULAR or terms.is_string(term_type)


def keys(session: Session, rows: Rows, value: Value, prefers_one: bool = False) -> list[str]:
    if value.kind != TERM:
        return [value.sql]
    literals = value.types - {terms.BLANK, terms.IRI}
    if terms.TRIPLE in literals:
        raise UntranslatableError("it orders triple terms")
    if len(literals) < 2 and all(map(is_ordered, literals)) and session.is_stored(value.domain):
        return [rank(session, rows, value)]
    is_by_text = all(map(is_ordered, literals)) and terms.INTEGER not in literals
    is_by_text = is_by_text and not literals >= {terms.LOCAL_TIME, terms.UTC_TIME}
    if is_by_text and not (prefers_one and session.size_of(value.domain) <= _RANKED_UP_TO):
        alias = session.text_of(rows, value, value.types)
        return [f"{alias}.type[1]"] * (literals != value.types) + [f"{alias}.text", f"{alias}.type"]
    if (sql := rows.look_ups.get((value.sql, "ranked"))) is None:
        mapping = Mapping(session, rows, [value])
        sql = rows.look_ups[value.sql, "ranked"] = mapping.to_cells(TERM, _ranks(mapping.terms[0], session.base))
    return [sql]


def rank(session: Session, rows: Rows, value: Value) -> str:
    """A number that sorts as the dictionary does. The id alone does so if the term is in the base."""
    if value.types.isdisjoint(session.dictionary.added_types):
        return value.sql
    if (alias := rows.look_ups.get((value.sql, "rank"))) is None:
        alias = rows.look_ups[value.sql, "rank"] = session.name("r")
        table = f"{session.index.ranks} {alias}"
        rows.attach(table, len(session.dictionary.added), f"{alias}.id = {value.sql}", "LEFT")
    return f"coalesce({alias}.rank, {value.sql})"


def _ranks(column: Terms, base: str) -> list[int | None]:
    """Equal values get equal ranks.

    Oxigraph's order of mixed literals is not transitive. So each family of comparable ones is sorted apart,
    and the families are merged.
    """
    present = [term for term in column if term]
    types = list(map(terms.type_of, present))
    datatypes = list(map(terms.datatype_of, types))
    doubtful = [
        term
        for term, term_type in zip(present, types, strict=True)
        if term[0] == '"' and not is_ordered(term_type) and not _PLAIN_DECIMAL.fullmatch(term)
    ]
    compared = evaluate(Call("<", ("?term", "?term")), {"?term": doubtful}, base) if doubtful else []
    invalid = {term for term, result in zip(doubtful, compared, strict=True) if result is None}
    is_inexact = {name: f"{XSD}{name}" in datatypes for name in ("float", "double")}
    families: dict[str, list[tuple[Any, tuple[str, str, str], str]]] = defaultdict(list)
    for term, term_type, datatype in zip(present, types, datatypes, strict=True):
        spelling, is_valid = plain(term), term not in invalid
        by_text = term_type[0], spelling, term_type
        if is_valid and datatype.startswith(XSD) and datatype.endswith(_OTHERS_BY_VALUE):
            raise UntranslatableError(f"it orders values of <{datatype}>")
        if is_valid and datatype in _NUMBERS and (number := _number(spelling, datatype, is_inexact)) is not None:
            families["number"].append((number, by_text, term))
        elif is_valid and datatype in _MOMENTS and (seconds := _seconds(spelling)) is not None:
            families[datatype].append((seconds, by_text, term))
        else:
            families[""].append((by_text, by_text, term))
    ties = [[list(tie) for _, tie in groupby(sorted(family), lambda each: each[0])] for family in families.values()]
    merged = heapq.merge(*ties, key=lambda tie: tie[0][1])
    ranks = {term: at for at, tie in enumerate(merged) for _, _, term in tie}
    return [ranks[term] if term else None for term in column]


def _number(spelling: str, datatype: str, is_inexact: dict[str, bool]) -> tuple[Any, ...] | None:
    """Beside a float or a double, a decimal is compared as one. Large integers still differ from each other."""
    try:
        exact = Decimal(spelling)
    except ArithmeticError:
        return None
    if exact.is_nan():
        return None
    is_exact = datatype in (f"{XSD}integer", f"{XSD}decimal")
    rounded = float(exact)
    if datatype == f"{XSD}float" or (
        is_exact and is_inexact["float"] and not is_inexact["double"] and abs(exact) < 1 << 23
    ):
        rounded = (
            unpack("f", pack("f", rounded))[0] if abs(rounded) < 3.4028235e38 else math.copysign(math.inf, rounded)
        )
    is_rounded = not is_exact or (any(is_inexact.values()) and abs(exact) < 1 << 53)
    return rounded, Decimal(rounded) if is_rounded else exact


def _seconds(spelling: str) -> tuple[int, Decimal] | None:
    """A moment with no zone counts as UTC, which agrees with every comparison that has an answer."""
    if (found := _MOMENT.fullmatch(spelling)) is None:
        return None
    year, month, day = (int(part or 1) for part in found.group(1, 2, 3))
    hours, minutes, zone_hours, zone_minutes = (int(part or 0) for part in found.group(4, 5, 8, 9))
    year, month = (year - 1, month + 9) if month < 3 else (year, month - 3)  # So that a leap day is a year's last.
    days = 365 * year + year // 4 - year // 100 + year // 400 + (153 * month + 2) // 5 + day
    zone = (zone_hours * 60 + zone_minutes) * (-1 if found[7] == "-" else 1)
    return (days * 24 + hours) * 60 + minutes - zone, Decimal(found[6] or 0)
