"""Translates the operators and functions that SQL computes exactly, for the types that their arguments can have.

https://www.w3.org/TR/sparql11-query/#SparqlOps
"""

from collections.abc import Callable
from typing import Any

from openindex_ld.rdf.prefixes import XSD
from openindex_ld.rdf.terms import plain
from openindex_ld.sparql.algebra import Call, Expression
from openindex_ld.sql import ordering, regexes
from openindex_ld.sql.mappings import cases, evaluate
from openindex_ld.sql.rows import BOOLEAN, INTEGER, TERM, TEXT, TRUE, Rows, Value, boolean, integer, text, within
from openindex_ld.sql.session import Session
from openindex_ld.store.columns import terms

_RESOURCES = frozenset([terms.IRI, terms.BLANK])
_PLAIN = frozenset([terms.STRING])
_TIMES = {terms.LOCAL_TIME, terms.UTC_TIME}
_MIRRORED = {"=": "=", "<": ">", ">": "<", "<=": ">=", ">=": "<="}
_DATE_PARTS = {"YEAR": "1:4", "MONTH": "6:7", "DAY": "9:10"}
_TESTS = {"CONTAINS": "contains", "STRSTARTS": "starts_with", "STRENDS": "ends_with"}
# Letters whose case DuckDB may change otherwise than Unicode says: those that become two, such as ß, or depend on
# their place, such as Σ, and all that a version of Unicode may have added.
_NO_CASE = r"\x{0300}-\x{0344}\x{0590}-\x{109f}\x{2000}-\x{206f}\x{3000}-\x{9fff}\x{ac00}-\x{d7a3}"
_DOUBTFUL_CASE = {
    "LCASE": r"[^\x00-\x{12f}\x{131}-\x{17f}\x{391}-\x{3a1}\x{3a4}-\x{3ce}\x{400}-\x{45f}" + _NO_CASE + "]",
    "UCASE": r"[^\x00-\xde\xe0-\x{148}\x{14a}-\x{17f}\x{400}-\x{45f}" + _NO_CASE + "]",
}


class InexactError(Exception):
    """SQL might give another result than Oxigraph."""


def is_simple(term_type: str) -> bool:
    """Whether all terms of a type are valid, and no two have the same value."""
    return term_type in _RESOURCES or ordering.is_ordered(term_type)


def _strings(value: Value) -> frozenset[str]:
    """The types of a value that the functions on strings take."""
    if any(each.startswith(terms.DIRECTED) for each in value.types):
        raise InexactError
    return frozenset(filter(terms.is_string, value.types))


class Functions:
    """Translates one call and those within it. It may join tables to the rows."""

    def __init__(self, session: Session, rows: Rows, argument: Callable[[Expression, "Functions"], Value]) -> None:
        self._session, self._rows = session, rows
        self._translate = argument
        self.doubts: list[str] = []
        """The result is exact in the rows that meet none of these conditions."""

    def call(self, call: Call, only_truth_counts: bool = False) -> Value:
        name, arguments = call.name, call.arguments
        if name in _MIRRORED:
            return self._comparison(name, *arguments, only_truth_counts)  # type: ignore[call-arg, arg-type]
        if name == "!=":
            equal = self._comparison("=", *arguments, False)  # type: ignore[call-arg, arg-type]
            return equal._replace(sql=f"(NOT {equal.sql})")
        if name == "STRSTARTS" and (found := self._by_text(name, *arguments)):
            return found
        if (method := _METHODS.get(name)) is None:
            raise InexactError
        return method(self, name, *map(self._argument, arguments))

    def _argument(self, expression: Expression) -> Value:
        return self._translate(expression, self)

    def as_integer(self, value: Value) -> Value:
        """A value as a number, or NULL if it is a string or a resource."""
        if value.kind == INTEGER:
            return value
        if value.kind != TERM or not all(
            each in {terms.INTEGER, *_RESOURCES} or terms.is_string(each) for each in value.types
        ):
            raise InexactError
        if value.constant and value.types == {terms.INTEGER}:
            return integer(self._session.literal(INTEGER, terms.integer_of(value.constant)), True)
        found = self._text(value, value.types & {terms.INTEGER})
        return integer(f"TRY_CAST({found.sql} AS BIGINT)", found.is_certain)._replace(distinct=value.distinct)

    def as_string(self, value: Value) -> Value:
        """A value as a string in any language, or NULL if it is no string."""
        if value.kind == TEXT:
            return value
        if value.kind != TERM:
            return text("NULL::VARCHAR", False, True)
        return self._text(value, _strings(value))

    def _text(self, value: Value, types: frozenset[str]) -> Value:
        if not types:
            return text("NULL::VARCHAR", False, True)
        if value.constant:
            sql = self._session.parameter(plain(value.constant))
            return text(sql, True, value.domain.is_ascii, types)._replace(constant=value.constant)
        sql = f"{self._session.text_of(self._rows, value, types)}.text"
        return text(sql, value.is_certain and types >= value.types, value.domain.is_ascii, types)

    def _comparison(self, name: str, left: Expression, right: Expression, only_truth_counts: bool) -> Value:
        if found := self._by_text(name, left, right) or self._by_text(_MIRRORED[name], right, left):
            return found
        if found := self._spellings_compared(name, left, right):
            return found
        a, b = self._argument(left), self._argument(right)
        if a.constant:
            a, b, name = b, a, _MIRRORED[name]
        if a.kind == b.kind == TERM:
            if name == "=" and self.are_equal_by_id(a.types, b.types, only_truth_counts):
                return boolean(f"({a.sql} = {b.sql})", a.is_certain and b.is_certain)
            if b.constant and self._session.is_stored(a.domain):
                return self._to_constant(name, a, b.constant)
            if self._are_ranked(a, b) and all(map(ordering.is_ordered, a.types)):
                return self._ranks_compared(name, a, b)
        if all(each.kind == INTEGER or (each.kind == TERM and each.types == {terms.INTEGER}) for each in (a, b)):
            a, b = self.as_integer(a), self.as_integer(b)
        elif len(a.types) == 1 and a.types == b.types and all(map(terms.is_string, a.types)):
            a, b = self.as_string(a), self.as_string(b)
        else:
            raise InexactError
        return boolean(f"({a.sql} {name} {b.sql})", a.is_certain and b.is_certain)

    @staticmethod
    def are_equal_by_id(a: frozenset[str], b: frozenset[str], only_truth_counts: bool) -> bool:
        """Whether two terms are equal just if they are the same, and comparing them is no error that counts."""
        for types in (a, b):
            if types <= _RESOURCES or (only_truth_counts and all(t in _RESOURCES or terms.is_string(t) for t in types)):
                return True
        return all(map(is_simple, a | b)) and not (a | b) >= _TIMES

    def _are_ranked(self, a: Value, b: Value) -> bool:
        is_stored = all(each.kind == TERM and self._session.is_stored(each.domain) for each in (a, b))
        return is_stored and len(a.types) == 1 and a.types == b.types

    def _ranks_compared(self, name: str, a: Value, b: Value) -> Value:
        first, second = (each.sql if name == "=" else ordering.rank(self._session, self._rows, each) for each in (a, b))
        return boolean(f"({first} {name} {second})", a.is_certain and b.is_certain)

    def _spellings_compared(self, name: str, left: Expression, right: Expression) -> Value | None:
        """`STR(?a) < STR(?b)` compares ids, if both are IRIs or strings of one kind."""
        a, b = self._under_str(left), self._under_str(right)
        if a and b and self._are_ranked(a, b) and a.types.isdisjoint([terms.INTEGER, terms.BLANK, terms.TRIPLE]):
            return self._ranks_compared(name, a, b)
        return None

    def _under_str(self, expression: Expression) -> Value | None:
        if isinstance(expression, Call) and expression.name == "STR" and isinstance(expression.arguments[0], str):
            return self._rows.columns.get(expression.arguments[0])
        return None

    def _by_text(self, name: str, left: Expression, right: Expression) -> Value | None:
        """A test of how a variable's text begins or sorts, as ranges of ids."""
        if not isinstance(right, str) or right[0] != '"' or right[-1] != '"':
            return None
        value, types = self._under_str(left), None
        if name == "STRSTARTS" and isinstance(left, str) and (value := self._rows.columns.get(left)):
            types = _strings(value)
        if value is None or value.kind != TERM or not self._session.is_stored(value.domain):
            return None
        types = value.types - {terms.BLANK} if types is None else types
        if not types.isdisjoint([terms.INTEGER, terms.TRIPLE]):
            return None
        ranges = self._ranges(value.types - types, None)
        for term_type in types:
            for result, ids in self._split(name, term_type, plain(right)).items():
                ranges.setdefault(result, []).extend(ids)
        return boolean(
            cases(self._session, BOOLEAN, value.sql, ranges, None), value.is_certain and types == value.types
        )

    def _to_constant(self, name: str, value: Value, constant: str) -> Value:
        constant_type, key = terms.order_key(constant)
        if not is_simple(constant_type):
            raise InexactError
        doubtful = {t for t in value.types if not is_simple(t) or {t, constant_type} == _TIMES}
        doubtful |= value.types & _RESOURCES & {constant_type}
        if doubtful == value.types:
            raise InexactError
        if doubtful:
            self.doubts.append(within(value.sql, self._ranges(frozenset(doubtful), None).get(None, [])))
        # Terms of two simple types are never equal, and have no order.
        ranges = self._ranges(value.types - doubtful - {constant_type}, False if name == "=" else None)
        for result, ids in self._split(name, constant_type, key).items():
            ranges.setdefault(result, []).extend(ids)
        return boolean(cases(self._session, BOOLEAN, value.sql, ranges, None), value.is_certain and None not in ranges)

    def _ranges(self, types: frozenset[str], result: bool | None) -> dict[bool | None, list[range]]:
        return {result: [ids for each in types for ids in self._session.dictionary.ranges(each)]} if types else {}

    def _split(self, name: str, term_type: str, key: Any) -> dict[bool | None, list[range]]:
        """The ids of a type for which a comparison with a key is true, and those for which it is false."""
        after: Any = key + 1 if isinstance(key, int) else f"{key}\0"
        if name == "STRSTARTS":
            stem = key.rstrip("\U0010ffff")
            after = stem[:-1] + chr(ord(stem[-1]) + 1) if stem else None
        bounds = {"<": (None, key), "<=": (None, after), ">": (after, None), ">=": (key, None)}
        least, below = bounds.get(name, (key, after))
        ranges = self._session.dictionary.ranges
        before = [] if least is None else ranges(term_type, None, least)
        return {
            True: ranges(term_type, least, below),
            False: before + ([] if below is None else ranges(term_type, below)),
        }

    def _same_term(self, _: str, a: Value, b: Value) -> Value:
        if not a.kind == b.kind == TERM:
            raise InexactError
        return boolean(f"({a.sql} = {b.sql})", a.is_certain and b.is_certain)

    def _arithmetic(self, name: str, *values: Value) -> Value:
        a, *others = [self.as_integer(each).sql for each in values]
        sql = f"{a} {name} {others[0]}" if others else f"abs({a})" if name == "ABS" else f"{name} {a}"
        return integer(f"TRY({sql})")  # An overflow is an error.

    def _date_part(self, name: str, value: Value) -> Value:
        if value.kind != TERM or not value.types <= {terms.DATE, *_TIMES}:
            raise InexactError
        found = self._text(value, value.types)
        return integer(f"TRY_CAST(({found.sql})[{_DATE_PARTS[name]}] AS BIGINT)", found.is_certain)

    def _to_integer(self, _: str, value: Value) -> Value:
        if value.kind == INTEGER:
            return value
        if value.kind == BOOLEAN or not value.types <= {terms.STRING, terms.INTEGER}:
            raise InexactError
        digits = (value if value.kind == TEXT else self._text(value, value.types)).sql
        sql = f"CASE WHEN regexp_full_match({digits}, '[+-]?[0-9]+') THEN TRY_CAST({digits} AS BIGINT) END"
        return integer(sql)._replace(distinct=value.distinct)

    def _str(self, _: str, value: Value) -> Value:
        if value.kind != TERM:
            return text(f"({value.sql})::VARCHAR", value.is_certain, value.domain.is_ascii)
        if terms.TRIPLE in value.types:
            raise InexactError
        found = self._text(value, value.types - {terms.BLANK})
        return text(found.sql, found.is_certain, found.domain.is_ascii)

    def _length(self, _: str, value: Value) -> Value:
        found = self.as_string(value)
        return integer(f"length({found.sql})", found.is_certain)

    def _case(self, name: str, value: Value) -> Value:
        found = self.as_string(value)
        if not found.domain.is_ascii:
            self.doubts.append(f"regexp_matches({found.sql}, {self._session.parameter(_DOUBTFUL_CASE[name])})")
        return found._replace(sql=f"{'lower' if name == 'LCASE' else 'upper'}({found.sql})", constant=None)

    def _compatible(self, first: Value, second: Value) -> tuple[Value, Value]:
        """Two arguments of which the second has no language, or that of the first (17.4.3.1.2)."""
        a, b = self.as_string(first), self.as_string(second)
        if b.types != _PLAIN and (len(a.types) > 1 or a.types != b.types):
            raise InexactError
        return a, b

    def _test(self, name: str, first: Value, second: Value) -> Value:
        a, b = self._compatible(first, second)
        return boolean(f"{_TESTS[name]}({a.sql}, {b.sql})", a.is_certain and b.is_certain)

    def _part(self, name: str, first: Value, second: Value) -> Value:
        a, b = self._compatible(first, second)
        if a.types != _PLAIN:  # Then the result has a language only if there is a match.
            raise InexactError
        at = f"strpos({a.sql}, {b.sql})"
        part = f"left({a.sql}, {at} - 1)" if name == "STRBEFORE" else f"substring({a.sql}, {at} + length({b.sql}))"
        return text(f"CASE WHEN {at} = 0 THEN '' ELSE {part} END", a.is_certain and b.is_certain, a.domain.is_ascii)

    def _substring(self, _: str, value: Value, *numbers: Value) -> Value:
        if not all(each.constant and each.types == {terms.INTEGER} for each in numbers):
            raise InexactError
        bounds = [terms.integer_of(each.constant or "") for each in numbers]
        if not all(0 < each < 1 << 30 for each in bounds):
            raise InexactError
        found = self.as_string(value)
        return found._replace(sql=f"substring({found.sql}, {', '.join(map(str, bounds))})", constant=None)

    def _concat(self, _: str, *values: Value) -> Value:
        parts = [self.as_string(each) for each in values]
        if not any(each.types == _PLAIN for each in parts):  # Then the result may keep a language.
            raise InexactError
        is_certain, is_ascii = all(each.is_certain for each in parts), all(each.domain.is_ascii for each in parts)
        return text(f"({' || '.join(each.sql for each in parts)})", is_certain, is_ascii)

    def _regex(self, value: Value, pattern: Value, flags: Value | None) -> tuple[Value, regexes.Regex, str]:
        written = [self._written(each) if each else "" for each in (pattern, flags)]
        if (regex := regexes.for_re2(*written)) is None or not self._is(
            Call("REGEX", ('""', pattern.constant or "")), any
        ):
            raise InexactError
        found = self.as_string(value)
        if regex.needs_ascii and not found.domain.is_ascii:
            self.doubts.append(f"strlen({found.sql}) <> length({found.sql})")
        return found, regex, written[1]

    def _is(self, constant: Call, test: Callable[[list[str | None]], bool]) -> bool:
        return test(evaluate(constant, {}, self._session.base))

    def _written(self, value: Value) -> str:
        if not value.constant or value.types != _PLAIN:
            raise InexactError
        return plain(value.constant)

    def _matches(self, _: str, value: Value, pattern: Value, flags: Value | None = None) -> Value:
        found, regex, written_flags = self._regex(value, pattern, flags)
        parameter = self._session.parameter
        if 0 < len(regex.words) <= 4 and "i" not in written_flags:
            tests = [f"contains({found.sql}, {parameter(word)})" for word in regex.words]
            return boolean(f"({' OR '.join(tests)})", found.is_certain)
        return boolean(f"regexp_matches({found.sql}, {parameter(regex.pattern)})", found.is_certain)

    def _replace(self, _: str, value: Value, pattern: Value, replacement: Value, flags: Value | None = None) -> Value:
        new = self._written(replacement)
        found, regex, written_flags = self._regex(value, pattern, flags)
        matches_nothing = self._is(Call("REGEX", ('""', pattern.constant or "")), lambda results: TRUE in results)
        if matches_nothing or (rewrite := regexes.rewrite_for_re2(regex, new)) is None:
            raise InexactError
        parameter = self._session.parameter
        if len(regex.words) == 1 and "i" not in written_flags and "$" not in new:
            sql = f"replace({found.sql}, {parameter(regex.words[0])}, {parameter(new)})"
        else:
            sql = f"regexp_replace({found.sql}, {parameter(regex.pattern)}, {parameter(rewrite)}, 'g')"
        return text(sql, found.is_certain, found.domain.is_ascii and new.isascii(), found.types)


_METHODS: dict[str, Callable[..., Value]] = {
    **dict.fromkeys(("+", "-", "*", "ABS"), Functions._arithmetic),
    **dict.fromkeys(_DATE_PARTS, Functions._date_part),
    **dict.fromkeys(_TESTS, Functions._test),
    **dict.fromkeys(_DOUBTFUL_CASE, Functions._case),
    **dict.fromkeys(("STRBEFORE", "STRAFTER"), Functions._part),
    "SAMETERM": Functions._same_term,
    f"<{XSD}integer>": Functions._to_integer,
    "STR": Functions._str,
    "STRLEN": Functions._length,
    "SUBSTR": Functions._substring,
    "CONCAT": Functions._concat,
    "REGEX": Functions._matches,
    "REPLACE": Functions._replace,
}
